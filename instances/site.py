"""Checks of what tells a terminal's docks apart, and of its opening stock."""

from collections.abc import Iterable
from typing import Any

from ..runtime.errors import InputError, shown, whole_number
from . import labels, limits

Matrix = tuple[tuple[int, ...], ...]


def checked_stock(given: Any) -> dict[str, int]:
    """Check an opening stock, and return it without zeros."""
    if given is None:
        return {}
    if not labels.is_keyed(given):
        raise InputError(
            f'The stock must map products to units, as in {{"A": 5}}, not be {shown(given)}.'
        )
    entries = list(given.items())
    names = labels.distinct_names((name for name, _ in entries), "product")
    stock = {}
    for name, (_, given_units) in zip(names, entries, strict=True):
        units = whole_number(given_units, f"The stock of product {name}", 0, limits.UNITS)
        if units:
            stock[name] = units
    return stock


def checked_docks(given: Any, truck: str, docks: int) -> tuple[int, ...]:
    """Check the docks that a truck may use, of this many on its side, and return them sorted."""
    if isinstance(given, str):
        raise InputError(f"{truck}: the docks must be a list, as in [1, 3], not {shown(given)}.")
    numbers = given if isinstance(given, Iterable) else [given]
    allowed = sorted({whole_number(number, f"{truck}: a dock's number", 1) for number in numbers})
    if not allowed:
        raise InputError(f"{truck} may use no dock. Leave its docks out to allow all.")
    if allowed[-1] > docks:
        raise InputError(
            f"{truck} may use dock {allowed[-1]}, but its side's docks run from 1 to {docks}."
        )
    return tuple(allowed)


def checked_moving_times(given: Any, rows: int, columns: int, handover: str) -> Matrix:
    """Check a table of moving times, which must have this many rows and columns."""
    if handover != "truck":
        raise InputError("Moving times by dock need truck handover (--handover truck).")
    whole_number(rows * columns, "The number of moving times", 1, limits.CELLS)
    shape = (
        f"need {rows} × {columns} numbers: a row for each dock of an inbound truck, and a column "
        "for each dock of an outbound truck, with mixed docks last"
    )
    table = _listed(given.to_numpy() if labels.is_frame(given) else given)
    if table is None or len(table) != rows:
        found = f"are {shown(given)}" if table is None else f"have {len(table)} rows"
        raise InputError(f"The moving times {found}, but {shape}.")
    checked = []
    for a, row in enumerate(table, 1):
        cells = _listed(row)
        if cells is None or len(cells) != columns:
            found = f"is {shown(row)}" if cells is None else f"has {len(cells)} cells"
            raise InputError(f"Row {a} of the moving times {found}, but they {shape}.")
        what = f"The moving time in row {a}, column"
        checked.append(
            tuple(whole_number(c, f"{what} {b}", 0, limits.TIME) for b, c in enumerate(cells, 1))
        )
    return tuple(checked)


def _listed(given: Any) -> list[Any] | None:
    """Return a list, a tuple or an array as a list, and None for anything else."""
    is_array = bool(getattr(given, "shape", None))
    return list(given) if is_array or isinstance(given, list | tuple) else None
