"""What a file says, before defaults and overrides make an instance of it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from ...runtime.errors import InputError, shown
from .. import limits
from ..options import DEFAULTS

SIDES = ("inbound", "outbound")


@dataclass
class Draft:
    """The loads and the other arguments of `Instance`, as far as a file states them."""

    loads: dict[str, dict[str, Any]] = field(default_factory=lambda: {side: {} for side in SIDES})
    stated: dict[str, Any] = field(default_factory=dict)  # the name, docks, times and options
    product_columns: set[str] = field(default_factory=set)  # the headers, in a wide table
    account: str = ""  # of how a table was read

    def arguments(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """Return the arguments for `Instance`: what the file states, under the overrides."""
        stated = dict(self.stated)
        # Either way to give the moving time overrides both of the file's.
        if "moving_time" in overrides or "moving_times" in overrides:
            stated.pop("moving_time", None)
            stated.pop("moving_times", None)
        stated.update(overrides)
        if "moving_time" in stated and "moving_times" in stated:
            raise InputError("Give either a moving time or a table of moving times, not both.")
        return stated

    def missing_settings(self, overrides: Mapping[str, Any]) -> list[str]:
        """Return those of the four settings that bear on these trucks, but are stated nowhere."""
        settled = {*self.stated, *overrides}
        if not self.loads["inbound"]:
            settled.add("receiving_docks")
        if not self.loads["outbound"]:
            settled.add("shipping_docks")
        goods_cross = all(any(self.loads[side].values()) for side in SIDES)
        if "moving_times" in settled or not goods_cross:
            settled.add("moving_time")
        return [key for key in DEFAULTS if key not in settled]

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
    if re.fullmatch(r"\d+\.\d\d?\.\d+", text):
        return False  # it is a date
    return re.fullmatch(r"[-+\u2212]?\d[\d\s.,'\u2019]*([eE][-+]?\d+)?", text) is not None


def number(text: str, where: str, signed: bool = False) -> int:
    """Read a whole number as people write it: 48, 48.0, 48,0, 4.8e1 or 1 200.

    It may be negative only if `signed`. `where` names its place in an error.
    """
    if len(text) < 18 and text.isascii() and text.isdigit():
        return int(text)
    value = decimal(text, where)
    if value < 0 and not signed:
        raise InputError(f"{where}: {text.strip()} is negative.")
    if value != int(value):
        raise InputError(f"{where}: {text.strip()} is not a whole number.")
    return int(value)


def decimal(text: str, where: str) -> Decimal:
    """Read any number, with a point or a comma. Refuse one whose mark may separate thousands."""
    plain = text.strip().replace("\u2212", "-")
    if re.fullmatch(r"[+-]?(?!0)\d{1,3}[.,]\d{3}", plain):
        raise InputError(
            f"{where}: {shown(text)} is ambiguous, as its mark may separate thousands or decimals. "
            "Write the number without one."
        )
    # Marks that repeat, or that another mark follows, can only separate thousands.
    grouped = re.fullmatch(r"-?(?!0)\d{1,3}([\s'\u2019.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", plain)
    digits = (plain.replace(grouped[1], "") if grouped else plain).replace(",", ".")
    if len(digits) > 40 or not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", digits):
        raise InputError(f"{where}: expected a whole number, found {shown(text)}.")
    return Decimal(digits)
