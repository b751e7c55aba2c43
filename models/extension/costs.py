"""A lower bound on a changed model's objective that is a sum of costs of single trucks.

A time with a cost counts as it stands. A variable with a cost, such as an earliness, is at least
what the rows say in which it stands beside one truck's time. Whatever else has a cost counts at
its cheapest. The truck's time is its start, or if it is outbound, its departure.
"""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

from ...instances.queries import times_of
from ..solvers.matrix import Model, bounds_of, linear_form, objective_of
from .changes import Changes, depends

_MOST_SCALE, _MOST_LINES, _MOST_VALUE = 10_000, 20, 2**44

_Line = tuple[Fraction, Fraction]  # a slope, and the value at the start 0


class TruckCosts(NamedTuple):
    """The objective, as a minimisation, is at least `offset` plus the costs over `scale`."""

    bends: list[list[tuple[int, int]]]  # [truck]: pairs of a start and its cost
    scale: int
    offset: float


def truck_costs(model: Model, changes: Changes, horizon: int) -> TruckCosts | None:
    """None if no truck's time has a cost. It holds for a change that only adds, and is not frozen.

    The bounds of variables must not follow the horizon, unless that is stated.
    """
    objective, stays = objective_of(model), times_of(model.instance).handling.tolist()
    if (form := linear_form(objective)) is None:
        return None
    # Each time, with its truck and by how much it follows that truck's start.
    times = {id(time): (n, 0) for n, time in enumerate(model.inbound_start.values())}
    departures = enumerate(model.departure.values(), len(times))
    times |= {id(time): (n, stays[n]) for n, time in departures}
    sense, floors = int(objective.sense), _floors(model, changes, times)
    offset, terms = sense * form.constant, list[tuple[int, list[_Line]]]()
    for variable, factor in zip(form.variables, form.coefficients, strict=True):
        cost, (lower, upper) = _exact(sense * factor), bounds_of(variable)
        if id(variable) in times:
            truck, lag = times[id(variable)]
            terms.append((truck, [(cost, cost * lag)]))
        elif cost > 0 and math.isfinite(lower) and len(by_truck := floors[id(variable)]) == 1:
            ((truck, lines),) = by_truck.items()
            lines = [(Fraction(0), _exact(lower)), *lines[:_MOST_LINES]]
            terms.append((truck, [(cost * slope, cost * value) for slope, value in lines]))
        else:
            offset += sense * factor * (lower if cost > 0 else upper)
    scale = math.lcm(*(slope.denominator for _, lines in terms for slope, _ in lines))
    if not terms or math.isinf(offset) or scale > _MOST_SCALE:
        return None
    bends = [
        _bends([lines for truck, lines in terms if truck == n], scale, horizon)
        for n in range(len(stays))
    ]
    size = sum(max(abs(cost) for _, cost in own) for own in bends)
    return TruckCosts(bends, scale, offset) if size < _MOST_VALUE else None


def _exact(number: float) -> Fraction:
    """0.1 is meant as a tenth."""
    near = Fraction(number).limit_denominator(_MOST_SCALE)
    return near if float(near) == number else Fraction(number)


def _floors(
    model: Model, changes: Changes, times: dict[int, tuple[int, int]]
) -> dict[int, dict[int, list[_Line]]]:
    """For each variable, and each truck, lines in its start below which the variable cannot lie."""
    floors: dict[int, dict[int, list[_Line]]] = defaultdict(lambda: defaultdict(list))
    ours = [row for row, _ in model.crossdock_origin.parts["departure_cost"]]
    for row in (row for row in (*changes.rows, *ours) if not depends(row.expr, model.horizon)):
        if (form := linear_form(row)) is None or len(form.variables) > 4:
            continue
        for sign, side in ((1, form.lower), (-1, form.upper)):
            factors = (sign * _exact(factor) for factor in form.coefficients)
            terms = list(zip(form.variables, factors, strict=True))
            timed = [(times[id(v)], factor) for v, factor in terms if id(v) in times]
            if math.isinf(side) or len(timed) != 1:
                continue
            ((truck, lag), pace), others = timed[0], [t for t in terms if id(t[0]) not in times]
            for variable, factor in others:
                most = _most([term for term in others if term[0] is not variable])
                if factor > 0 and most is not None:
                    least = sign * (_exact(side) - _exact(form.constant)) - most - pace * lag
                    floors[id(variable)][truck].append((-pace / factor, least / factor))
    return floors


def _most(terms: list[tuple[Any, Fraction]]) -> Fraction | None:
    ends = [(bounds_of(variable)[factor > 0], factor) for variable, factor in terms]
    if any(math.isinf(end) for end, _ in ends):
        return None
    return sum((_exact(end) * factor for end, factor in ends), Fraction(0))


def _bends(terms: list[list[_Line]], scale: int, horizon: int) -> list[tuple[int, int]]:
    """Of the sum of the terms, each of which is the highest of its lines, rounded down."""
    whole = [[(int(a * scale), math.floor(b * scale)) for a, b in lines] for lines in terms]
    starts = {0, horizon}
    for lines in whole:
        for (a, b), (c, d) in combinations(lines, 2):
            starts.update(((d - b) // (a - c) + more for more in (0, 1)) if a != c else ())
    return [
        (start, sum(max(a * start + b for a, b in lines) for lines in whole))
        for start in sorted(starts)
        if 0 <= start <= horizon
    ]
