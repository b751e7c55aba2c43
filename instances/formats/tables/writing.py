"""An instance as the sheets of a long or a wide table."""

from collections.abc import Iterator
from typing import Any

from ...clock import Clock, clock_of
from ...instance import Instance, loads, options_of, terminal
from ...options import TRUCK_OPTIONS
from ..draft import SIDES
from . import settings
from .headers import INSTANTS, LITERAL

LAYOUTS = ("long", "wide")

Rows = list[list[object]]


def renderings(instance: Instance, layout: str, is_workbook: bool) -> Iterator[dict[str, Rows]]:
    """Yield ways to write an instance, by sheet. The first that reads back equal is to be used.

    Plain headers come before those that settle every doubt, and clock times before numbers.
    """
    clock = clock_of(instance.clock)
    for cell_clock in (clock, None) if clock else (None,):
        for is_explicit in (False, True):
            sheets = {"loads": _loads(instance, layout, cell_clock, is_explicit)}
            if is_workbook:
                sheets[settings.SHEET] = _settings(instance, states_clock=cell_clock is None)
            if is_workbook and instance.moving_times:
                sheets["moving times"] = [list(row) for row in instance.moving_times]
            yield sheets


def _loads(instance: Instance, layout: str, clock: Clock | None, is_explicit: bool) -> Rows:
    """Return the table of trucks, with their options and loads, and the opening stock."""
    options = [name for name in options_of(instance) if name in TRUCK_OPTIONS]
    labelled_loads: list[tuple[list[object], Any]] = []
    for side, trucks in zip(SIDES, loads(instance), strict=True):
        times = getattr(instance, f"{side}_times")
        for truck, load in trucks.items():
            cells = [_cell(name, times.get(truck, {}).get(name), clock) for name in options]
            labelled_loads.append(([side, truck, *cells], load))
    if instance.stock:
        labelled_loads.append((["stock", None, *(None for _ in options)], instance.stock))

    header = ["direction", "truck", *options]
    if layout == "long":
        header += ["product", "quantity"]
    if is_explicit:
        header = list(map(_explicit, header))
    rows: Rows = []
    if layout == "long":
        for labels, load in labelled_loads:
            rows += [[*labels, *lot] for lot in load.items() or [(None, None)]]
    else:
        header += [f"{name} (product)" if is_explicit else name for name in instance.products]
        for labels, load in labelled_loads:
            rows.append([*labels, *(load.get(name, 0) for name in instance.products)])
    return [list(header), *rows]


def _explicit(header: str) -> str:
    """Return one of our headers in the form that leaves no doubt about its cells."""
    if header in ("truck", "product", *INSTANTS):
        return f"{header} ({LITERAL})"
    return "objective weight" if header == "weight" else header


def _cell(option: str, value: Any, clock: Clock | None) -> object:
    """Return the cell for one of a truck's options."""
    if value is None:
        return None
    if option == "docks":
        return " ".join(map(str, value))
    return clock.cell(value) if clock and option in INSTANTS else value


def _settings(instance: Instance, states_clock: bool) -> Rows:
    """Return the rows of all that the table of trucks does not hold."""
    values = {"name": instance.name, **terminal(instance)}
    if instance.moving_times:
        del values["moving_time"]
    if instance.surplus:
        values["surplus"] = "yes"
    if instance.clock and states_clock:
        values["clock_zero"] = instance.clock["zero"]
        values["clock_minutes"] = instance.clock["minutes"]
    rows: Rows = [[key.replace("_", " "), value] for key, value in values.items()]
    return [["setting", "value"], *rows]
