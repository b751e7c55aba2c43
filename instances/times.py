"""The trucks' own options: arrivals, deadlines, due times, weights, handling times and docks."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from ..runtime.arrays import Ints
from ..runtime.errors import InputError, one_of, shown, whole
from ..runtime.frozen import FrozenDict, frozen
from . import labels, limits
from .site import checked_docks

TruckTimes = Mapping[str, Mapping[str, Any]]  # whole numbers, but a tuple of them for "docks"

UNSET = 2**40  # a deadline or due time that no truck can miss


class Times(NamedTuple):
    """Every truck's options, inbound trucks first, with the defaults filled in."""

    arrival: Ints
    deadline: Ints
    due: Ints
    weight: Ints
    handling: Ints


def checked_times(
    given: Any, side: str, trucks: Sequence[str], loads: Ints, handover: str, docks: int
) -> TruckTimes:
    """The options that differ from their defaults, in the order of the trucks."""
    load_of, found = dict(zip(trucks, loads.tolist(), strict=True)), {}
    for truck, options in _entries(given, side):
        one_of(truck, f"{side} truck in {side}_times", load_of)
        found[truck] = {
            option: _checked(option, value, f"{side.capitalize()} truck {truck}", handover, docks)
            for option, value in options.items()
            if value is not None
            and not (isinstance(value, Real) and value != value)  # a frame's gap is NaN
        }
        if side == "inbound" and (wrong := found[truck].keys() & {"due", "weight"}):
            raise InputError(
                f"Inbound truck {truck} has a {' and a '.join(sorted(wrong))}, which only "
                "outbound trucks have. A time by which it must have left is a deadline."
            )
    times: dict[str, FrozenDict] = {}
    for truck in trucks:
        stated, defaults = found.get(truck, {}), _defaults(load_of[truck])
        own = {o: stated[o] for o, usual in defaults.items() if stated.get(o, usual) != usual}
        if not (load_of[truck] or "handling" in own):
            raise InputError(
                f"{side.capitalize()} truck {truck} is empty: give it a load or remove it. Under "
                "truck handover, a handling time will also do."
            )
        own |= {"docks": stated["docks"]} if 0 < len(stated.get("docks", ())) < docks else {}
        times |= {truck: FrozenDict(own)} if own else {}
    return FrozenDict(times)


def tabulated(sides: Sequence[tuple[Sequence[str], Ints, TruckTimes]]) -> Times:
    """From each side's trucks, loads and options."""
    rows = [
        [times.get(truck, {}).get(option, usual) for option, usual in _defaults(load).items()]
        for trucks, loads, times in sides
        for truck, load in zip(trucks, loads.tolist(), strict=True)
    ]
    return Times(*map(frozen, zip(*rows, strict=True)))


def _defaults(load: int) -> dict[str, int]:
    return dict(zip(Times._fields, (0, UNSET, UNSET, 1, load), strict=True))


def _entries(given: Any, side: str) -> list[tuple[str, Any]]:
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
    name = one_of(option, f"option of {truck[0].lower()}{truck[1:]}:", (*Times._fields, "docks"))
    if name == "docks":
        return checked_docks(value, truck, docks)
    if name == "handling" and handover == "unit":
        raise InputError(
            f"{truck} has a handling time, which needs truck handover (--handover truck). Under "
            "unit handover the time unit is the handling time of one unit, so the load decides."
        )
    most = limits.WEIGHT if name == "weight" else limits.HORIZON
    least = {"handling": 1, "due": -limits.TIME}.get(name, 0)
    return whole(value, f"{truck}: the {name}", least, most)
