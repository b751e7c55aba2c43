"""The data of the ready-made extensions, checked against the model."""

import contextlib
import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

from ..instances.clock import DAY, clock_of
from ..instances.formats.tables.times import time_in
from ..instances.limits import TIME
from ..models.extension.expressions import variables_in
from ..models.extension.helpers import Stay, stays
from ..models.solvers.matrix import Model
from ..runtime.errors import InputError, one_of, shown, whole_number, within
from ..schedules import Result, Schedule, Visit
from ..schedules.document import read_document
from ..schedules.timetable import Timetable, left_out, outline

_SIDES = ("inbound", "outbound")
_MOST_WORKERS = 1000


def _is_list(value: Any, length: int | None = None) -> bool:
    """Return whether a value is a list, a tuple or an array, and of this length if one is given."""
    is_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    return is_list and length in (None, len(value))


def _mapping(value: Any, what: str) -> Mapping[Any, Any]:
    """Return a value that must map names to data."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must map names to values, as in {{...}}, not be {shown(value)}.")
    return value


def _name(value: object) -> object:
    """Return a name, for which a number may stand."""
    return str(value) if type(value) is int else value


def pairs(value: Any, what: str, example: str) -> list[tuple[Any, Any]]:
    """Return a list of pairs. `what` and `example` are for the message if it is none."""
    if not (_is_list(value) and all(_is_list(pair, 2) for pair in value)):
        raise InputError(f"{what} must be a list of pairs, as in {example}, not {shown(value)}.")
    return [(first, second) for first, second in value]


def instant(model: Model, value: Any, what: str, sooner: bool = False) -> Any:
    """Return a time in the instance's units. A clock time is rounded up, or down if `sooner`."""
    if not isinstance(value, str):
        return value
    clock = clock_of(model.instance.clock)
    time = None
    with contextlib.suppress(InputError):
        time = time_in(value)
    if (
        clock is None
        or time is None
        or time.offset is not None
        or (time.day and not clock.is_dated)
    ):
        raise InputError(
            f"{what} must be a number, or a time on the instance's clock: {shown(value)}."
        )
    days = time.day - clock.zero.toordinal() if time.day else 0
    seconds = days * DAY + (time.seconds or 0) - clock.seconds(0)
    units = round(seconds / 60 / clock.minutes, 6)
    return math.floor(units) if sooner else math.ceil(units)


def cost(value: object, what: str) -> float:
    """Return a cost that is not negative, as an integer if it is one."""
    number = within(value, what, 0, 1e9)
    return int(number) if number.is_integer() else number


def stay_of(model: Model, truck: object, side: str) -> Stay:
    """Return a truck's stay. If both sides have that name, it is the stay on this side."""
    named = {stay.truck: stay for stay in (*stays(model), *stays(model, side))}
    return named[one_of(_name(truck), "truck", named)]


def arrival(model: Model, stay: Stay) -> int:
    """Return the time at which a truck arrives."""
    return int(getattr(model.instance, f"{stay.side}_times").get(stay.truck, {}).get("arrival", 0))


def by_truck(model: Model, value: Any, what: str) -> Iterator[tuple[Stay, Any]]:
    """Yield each truck's stay with its entry, from data by side and then by truck."""
    for side, entries in _mapping(value, what).items():
        named = {stay.truck: stay for stay in stays(model, one_of(side, "side", _SIDES))}
        for truck, entry in _mapping(entries, f"{what}, {side},").items():
            yield named[one_of(_name(truck), f"{side} truck", named)], entry


def times_by_dock(stay: Stay, times: Any) -> dict[int, int]:
    """Return a truck's handling time at each dock, by the dock's number."""
    what = f"The handling of {stay.side} truck {stay.truck}"
    if not _is_list(times, len(stay.docks)):
        raise InputError(
            f"{what} must be a list of {len(stay.docks)} times, one for each dock of its side with "
            f"mixed docks last, not {shown(times)}."
        )
    return {dock: whole_number(time, what, 1, TIME) for dock, time in enumerate(times, 1)}


def times_by_follower(model: Model, stay: Stay, times: Any) -> dict[str, int]:
    """Return the changeover from a truck to each other truck of its side that has one."""
    what = f"The changeover after {stay.side} truck {stay.truck}"
    trucks = list(model.component(stay.side))
    found = {}
    for name, time in _mapping(times, what).items():
        later = one_of(_name(name), f"{stay.side} truck", trucks)
        if later != stay.truck:  # no truck follows itself, so a full matrix may be given
            found[later] = whole_number(time, what, 0, TIME)
    return found


def times_by_product(model: Model, times: Any, what: str) -> dict[str, int]:
    """Return a time for each of some products."""
    products = list(model.products)
    return {
        one_of(_name(product), "product", products): whole_number(time, f"{what} of {product}", 0)
        for product, time in _mapping(times, what).items()
    }


def pool_and_sizes(limits: Any) -> tuple[int, range]:
    """Return the number of workers, and the sizes that a team can have."""
    if not isinstance(limits, Mapping) or set(limits) != {"pool", "most"}:
        raise InputError(f'workers must be as in {{"pool": 8, "most": 3}}, not {shown(limits)}.')
    pool = whole_number(limits["pool"], "The pool of workers", 1, _MOST_WORKERS)
    most = whole_number(limits["most"], "The most workers at a truck", 1)
    return pool, range(1, min(most, pool) + 1)


def handling_to_replace(model: Model, stay: Stay, what: str) -> int:
    """Return a truck's handling time. Refuse if an extension cannot assign another."""
    if model.instance.handover != "truck":
        raise InputError(
            f"{what} changes handling times, which needs truck handover. Give --handover truck."
        )
    if variables_in(stay.handling):
        raise InputError(
            f"{what} cannot set the handling time of {stay.side} truck {stay.truck}, which is a "
            "decision already. workers and dock_handling have no meaning together."
        )
    return int(stay.handling())


def due_times(model: Model) -> dict[str, int]:
    """Return the due time of each outbound truck that has one."""
    due = {j: times["due"] for j, times in model.instance.outbound_times.items() if "due" in times}
    if not due:
        raise InputError("earliness needs due times, but no outbound truck has one.")
    return due


def by_docks(model: Model, matrix: Any) -> dict[tuple[int, int], float]:
    """Return a matrix of costs by the numbers of its two docks, which count from 1."""
    rows, columns = len(model.receiving_docks), len(model.shipping_docks)
    if not (_is_list(matrix, rows) and all(_is_list(row, columns) for row in matrix)):
        raise InputError(
            f"travel_cost must have {rows} × {columns} numbers: a row for each dock of an inbound "
            "truck, and a column for each dock of an outbound truck, with mixed docks last."
        )
    return {
        (a, b): cost(value, f"travel_cost, row {a}, column {b},")
        for a, row in enumerate(matrix, 1)
        for b, value in enumerate(row, 1)
    }


def visits_before(model: Model, plan: Any, now: int) -> dict[tuple[str, str], Visit]:
    """Return the plan's visits that start before `now`, by side and truck."""
    now = whole_number(now, "now")
    if isinstance(plan, str | os.PathLike):
        _, plan = read_document(plan)
    schedule = plan.schedule if isinstance(plan, Result) else plan
    if isinstance(schedule, Timetable):
        if "docks" in left_out(schedule):
            raise InputError("The plan must give each truck's dock, as the past cannot be chosen.")
        schedule = outline(model.instance, schedule)
    if not isinstance(schedule, Schedule):
        raise InputError(f"The plan must be a result, or its file, not {shown(plan)}.")
    known = {(stay.side, stay.truck): stay for stay in stays(model)}
    past = {}
    for side in _SIDES:
        for visit in getattr(schedule, side):
            if visit.start < now:
                _require_possible(model, known.get((side, visit.truck)), side, visit, now)
                past[side, visit.truck] = visit
    return past


def _require_possible(model: Model, stay: Stay | None, side: str, visit: Visit, now: int) -> None:
    """Refuse a past visit that the model could not have had."""
    said = f"In the plan, {side} truck {visit.truck} docks at {visit.start}"
    if stay is None:
        raise InputError(f"{said}, but the instance has no such truck.")
    if visit.dock not in stay.docks:
        raise InputError(f"{said}, but the instance has no dock {visit.dock} for it.")
    if visit.start < arrival(model, stay):
        raise InputError(f"{said}, but it arrives at {arrival(model, stay)}.")
    if side == "inbound" and not variables_in(stay.handling):
        is_empty_at = visit.start + stay.handling()
        if is_empty_at < min(visit.end, now):
            raise InputError(f"{said} and lingers, but in the MIP it leaves once it is empty.")
