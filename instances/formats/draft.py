"""What a file says, before defaults and overrides make an instance of it."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from ...runtime.errors import InputError, shown
from .. import limits

SIDES = ("inbound", "outbound")


class Day(NamedTuple):
    """A table's cell that may give the day of a time in its row."""

    text: str
    header: str
    sure: bool  # whether the header or the user says that it does


class Stated(NamedTuple):
    """A table's cell that gives a truck an option."""

    place: str
    side: str | None
    truck: str
    option: str
    text: str
    header: str
    doubtful: bool  # the header may mean something else
    day: Day | None


@dataclass
class Draft:
    """The loads and the other arguments of `Instance`, as far as a file states them."""

    loads: dict[str, dict[str, Any]] = field(default_factory=lambda: {side: {} for side in SIDES})
    stated: dict[str, Any] = field(default_factory=dict)  # the name, docks, times and options
    headers: set[str] = field(default_factory=set)  # of a table, in folded case
    cells: list[Stated] = field(default_factory=list)
    may_keep: bool = False  # whether a table's supply may exceed its demand

    def add(self, side: str, truck: str, product: str, units: int, where: str) -> None:
        """Record one quantity. A repeat could be a second pallet or a slip, so it is refused."""
        load = self.loads[side].setdefault(truck, {})
        if product in load:
            raise InputError(
                f"{where}: {side} truck {truck} lists product {product} again. "
                "Add the quantities up, or remove one."
            )
        if len(self.loads[side]) > limits.TRUCKS:
            raise InputError(f"{where}: more {side} trucks than the limit of {limits.TRUCKS:,}.")
        load[product] = units


def is_number(text: str) -> bool:
    """Return whether a text is meant as a number, be it one that `number` takes or not."""
    return re.fullmatch(r"[-+\u2212]?\d[\d\s.,'\u2019]*([eE][-+]?\d+)?", text) is not None


def number(text: str, where: str, signed: bool = False) -> int:
    """Read a whole number as people write it: 48, 48.0, 48,0, 4.8e1 or 1 200.

    It may be negative only if `signed`. `where` names its place in an error.
    """
    plain = text.strip().replace("\u2212", "-")
    if signed and re.match(r"-\d", plain):
        return -number(plain[1:], where)
    if len(plain) < 18 and plain.isascii() and plain.isdigit():
        return int(plain)
    if re.fullmatch(r"[+-]?(?!0)\d{1,3}[.,]\d{3}", plain):
        raise InputError(
            f"{where}: {shown(text)} is ambiguous, as its mark may separate thousands or decimals. "
            "Write the number without one."
        )
    # Marks that repeat, or that another mark follows, can only separate thousands.
    grouped = re.fullmatch(r"(?!0)\d{1,3}([\s'\u2019.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", plain)
    digits = (plain.replace(grouped[1], "") if grouped else plain).replace(",", ".")
    if len(digits) > 40 or not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", digits):
        raise InputError(f"{where}: expected a whole number, found {shown(text)}.")
    value = Decimal(digits)
    if value < 0:
        raise InputError(f"{where}: {plain} is negative.")
    if value != int(value):
        raise InputError(f"{where}: {plain} is not a whole number.")
    return int(value)
