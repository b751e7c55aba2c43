"""The trucks' own options, such as arrivals and due times: their checks, and their arrays."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from ..runtime.arrays import Ints
from ..runtime.errors import InputError, one_of, shown, whole_number
from ..runtime.frozen import FrozenDict, frozen
from . import labels
from .options import LOAD, TABLE, TRUCK_OPTIONS
from .site import checked_docks

TruckTimes = Mapping[str, Mapping[str, Any]]  # whole numbers, but a tuple of them for "docks"


_NUMERIC_OPTIONS = [name for name in TRUCK_OPTIONS if TABLE[name].type is int]


class Times(NamedTuple):
    """Each numeric option of all trucks, inbound trucks first, with the defaults filled in."""

    arrival: Ints
    deadline: Ints
    due: Ints
    weight: Ints
    handling: Ints


def checked_times(
    given: Any, side: str, trucks: Sequence[str], loads: Ints, handover: str, docks: int
) -> TruckTimes:
    """Check the options of one side's trucks, which may use this many docks.

    Returns only the options that differ from their defaults, in the order of the trucks.
    """
    load_of = dict(zip(trucks, loads.tolist(), strict=True))
    stated = {}
    for truck, options in _entries(given, side):
        one_of(truck, f"{side} truck in {side}_times", load_of)
        stated[truck] = _checked_options(options, side, truck, handover, docks)

    times = {}
    for truck, load in load_of.items():
        own = _without_defaults(stated.get(truck, {}), load, docks)
        if load == 0 and "handling" not in own:
            raise InputError(
                f"{side.capitalize()} truck {truck} is empty: give it a load or remove it. Under "
                "truck handover, a handling time will also do."
            )
        if own:
            times[truck] = FrozenDict(own)
    return FrozenDict(times)


def tabulated(sides: Sequence[tuple[Sequence[str], Ints, TruckTimes]]) -> Times:
    """Build the arrays of all trucks' options from each side's trucks, loads and options."""
    columns: dict[str, list[int]] = {name: [] for name in _NUMERIC_OPTIONS}
    for trucks, loads, times in sides:
        for truck, load in zip(trucks, loads.tolist(), strict=True):
            own = times.get(truck, {})
            for name, default in _defaults(load).items():
                columns[name].append(own.get(name, default))
    return Times(**{name: frozen(column) for name, column in columns.items()})


def _defaults(load: int) -> dict[str, int]:
    """Return the defaults of the numeric options, for a truck with this many units."""
    defaults = {name: TABLE[name].default for name in _NUMERIC_OPTIONS}
    return {name: load if default is LOAD else default for name, default in defaults.items()}


def _without_defaults(stated: Mapping[str, Any], load: int, docks: int) -> dict[str, Any]:
    """Return those of a truck's options that change anything, in the order of the table."""
    own = {}
    for name, default in _defaults(load).items():
        if stated.get(name, default) != default:
            own[name] = stated[name]
    if 0 < len(stated.get("docks", ())) < docks:
        own["docks"] = stated["docks"]
    return own


def _checked_options(
    options: Any, side: str, truck: str, handover: str, docks: int
) -> dict[str, Any]:
    """Check the options of one truck, and return those that have a value."""
    checked = {}
    for name, value in options.items():
        is_gap = isinstance(value, Real) and value != value  # a frame's gap is NaN
        if value is not None and not is_gap:
            label = f"{side.capitalize()} truck {truck}"
            checked[name] = _checked(name, value, label, handover, docks)
    misplaced = sorted(name for name in checked if TABLE[name].outbound_only)
    if side == "inbound" and misplaced:
        raise InputError(
            f"Inbound truck {truck} has a {' and a '.join(misplaced)}, which only "
            "outbound trucks have. A time by which it must have left is a deadline."
        )
    return checked


def _entries(given: Any, side: str) -> list[tuple[str, Any]]:
    """Return each truck's name and options, from a mapping or a pandas frame."""
    if labels.is_frame(given):
        if not labels.labelled(given.index):
            raise InputError(f"The frame {side}_times needs the trucks' names as its index.")
        plain = given.astype(object).where(given.notna(), None)
        entries = list(plain.iterrows())
    elif given is None or isinstance(given, Mapping):
        entries = list((given or {}).items())
    else:
        raise InputError(
            f"{side}_times must map trucks to their options, as in "
            f'{{"North": {{"arrival": 30}}}}, not be {shown(given)}.'
        )
    for truck, options in entries:
        if not labels.is_keyed(options):
            raise InputError(
                f"{side}_times: truck {truck} must map options to numbers, as in "
                f'{{"arrival": 30}}, not be {shown(options)}.'
            )
    names = labels.distinct_names((truck for truck, _ in entries), f"{side} truck")
    return list(zip(names, (options for _, options in entries), strict=True))


def _checked(option: object, value: object, truck: str, handover: str, docks: int) -> Any:
    """Check one option's value against its row of the table, and return it in its plain type."""
    name = one_of(option, f"option of {truck[0].lower()}{truck[1:]}:", TRUCK_OPTIONS)
    row = TABLE[name]
    if name == "docks":
        return checked_docks(value, truck, docks)
    if row.needs_truck_handover and handover == "unit":
        raise InputError(
            f"{truck} has a {name} time, which needs truck handover (--handover truck). Under "
            "unit handover the time unit is the handling time of one unit, so the load decides."
        )
    return whole_number(value, f"{truck}: the {name}", row.least, row.most)
