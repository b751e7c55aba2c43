"""The data of the ready-made extensions, checked against the model."""

import contextlib
import math
import os
from typing import Any

from ..instances.clock import clock_of
from ..instances.formats.tables.times import DAY, time_in
from ..models.extension.helpers import Stay, stays
from ..models.skeleton import least_stay
from ..models.solvers.matrix import Model
from ..runtime.errors import InputError, one_of, shown, whole_number, within
from ..schedules import Result, Schedule, Visit
from ..schedules.document import read_document


def _listed(value: Any, length: int | None = None) -> bool:
    is_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    return is_list and length in (None, len(value))


def pairs(value: Any, what: str, example: str) -> list[tuple[Any, Any]]:
    if not (_listed(value) and all(_listed(pair, 2) for pair in value)):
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
    number = within(value, what, 0, 1e9)
    return int(number) if number.is_integer() else number


def stay_of(model: Model, truck: object, side: str) -> Stay:
    """Of a name that both sides have, the stay on this side. A number may stand for a name."""
    named = {stay.truck: stay for stay in (*stays(model), *stays(model, side))}
    return named[one_of(str(truck) if type(truck) is int else truck, "truck", named)]


def due_times(model: Model) -> dict[str, int]:
    due = {j: times["due"] for j, times in model.instance.outbound_times.items() if "due" in times}
    if not due:
        raise InputError("earliness needs due times, but no outbound truck has one.")
    return due


def by_docks(model: Model, matrix: Any) -> dict[tuple[int, int], float]:
    """By the docks' numbers, from 1."""
    rows, columns = len(model.receiving_docks), len(model.shipping_docks)
    if not (_listed(matrix, rows) and all(_listed(row, columns) for row in matrix)):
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
    """By side and truck."""
    if isinstance(plan, str | os.PathLike):
        plan = read_document(plan)[1]
    schedule, now = plan.schedule if isinstance(plan, Result) else plan, whole_number(now, "now")
    if not isinstance(schedule, Schedule):
        raise InputError(f"The plan must be a result, or its file, not {shown(plan)}.")
    known, past = {(stay.side, stay.truck): stay for stay in stays(model)}, {}
    for side in ("inbound", "outbound"):
        for visit in (visit for visit in getattr(schedule, side) if visit.start < now):
            said = f"In the plan, {side} truck {visit.truck} docks at {visit.start}"
            if (side, visit.truck) not in known:
                raise InputError(f"{said}, but the instance has no such truck.")
            if visit.dock not in known[side, visit.truck].docks:
                raise InputError(f"{said}, but the instance has no dock {visit.dock} for it.")
            times = getattr(model.instance, f"{side}_times").get(visit.truck, {})
            if visit.start < times.get("arrival", 0):
                raise InputError(f"{said}, but it arrives at {times['arrival']}.")
            empty = visit.start + least_stay(model, side, visit.truck)
            if side == "inbound" and empty < min(visit.end, now):
                raise InputError(f"{said} and lingers, but in the MIP it leaves once it is empty.")
            past[side, visit.truck] = visit
    return past
