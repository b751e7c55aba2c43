"""A lower bound on a changed model's objective that is a sum of costs of single trucks.

The Lagrangian relaxation gives each truck one time, its start, and lets it stay only as long as it
must. A time with a cost counts as it stands. A variable with a cost, such as an earliness, is at
least what the rows say in which it stands beside one truck's time. Whatever else has a cost counts
at its cheapest.

An outbound truck may stay for longer than it must. Its stay is normally cut short at its beginning,
so that its departure is right, and a cost on its start is lost. Under truck handover it can be cut
at its end instead, if no departure gains by being later. The costs on both times then count.
"""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

from ..solvers.matrix import Form, Model, bounds_of, linear_form, objective_of
from .assignments import TIMES
from .changes import Changes
from .expressions import depends, variables_in
from .meanings import rows_of_levels

_MOST_SCALE = 10_000  # by which the costs are multiplied, to make their slopes integers
_MOST_LINES = 20  # for one variable
_MOST_VARIABLES = 4  # in a row that is read
_MOST_VALUE = 2**44


class TruckCosts(NamedTuple):
    """The objective, as a minimisation, is at least `offset` plus the costs over `scale`.

    Attributes
    ----------
    breakpoints
        For each truck, pairs of a start and its cost.
    makespan_cost
        The cost of one unit of the makespan, which neither the costs nor the offset include.
    cuts_stays_at_end
        Whether the costs hold only if outbound stays are cut short at their end.
    """

    breakpoints: list[list[tuple[int, int]]]
    scale: int
    offset: float
    makespan_cost: float
    cuts_stays_at_end: bool


class _Line(NamedTuple):
    """A linear function of a truck's start."""

    slope: Fraction
    intercept: Fraction


class _Term(NamedTuple):
    """A part of the objective, which is at least the highest of these lines in a truck's start."""

    truck: int
    lines: list[_Line]


class _Time(NamedTuple):
    """A variable for a time, as a truck's start plus a lag."""

    truck: int
    lag: int


def truck_costs(
    model: Model, changes: Changes, stays: list[int], horizon: int
) -> TruckCosts | None:
    """Return the costs of the trucks' starts, or None if the objective gives none of use.

    `stays` are the handling times of the relaxed instance. The model must keep the instance's
    rules, and no bound of a variable may be frozen or follow a horizon that is not stated.
    """
    objective = objective_of(model)
    form = linear_form(objective)
    if form is None:
        return None
    sense = int(objective.sense)
    departures = enumerate(model.departure.values(), len(model.inbound))
    times = {id(time): _Time(truck, 0) for truck, time in enumerate(model.inbound_start.values())}
    times |= {id(time): _Time(truck, stays[truck]) for truck, time in departures}
    starts = enumerate(model.outbound_start.values(), len(model.inbound))
    outbound_starts = {id(time): truck for truck, time in starts}
    floors = _floors(model, changes, times)

    terms = []
    start_terms = []
    offset = sense * form.constant
    makespan_cost = 0.0
    for variable, factor in zip(form.variables, form.coefficients, strict=True):
        cost = _as_fraction(sense * factor)
        lower, upper = bounds_of(variable)
        lines_by_truck = floors[id(variable)]
        if id(variable) in times:
            truck, lag = times[id(variable)]
            terms.append(_Term(truck, [_Line(cost, cost * lag)]))
        elif cost > 0 and id(variable) in outbound_starts:
            start_terms.append(_Term(outbound_starts[id(variable)], [_Line(cost, Fraction(0))]))
        elif cost > 0 and variable is model.makespan:
            makespan_cost = sense * factor
        elif cost > 0 and math.isfinite(lower) and len(lines_by_truck) == 1:
            ((truck, lines),) = lines_by_truck.items()
            lines = [_Line(Fraction(0), _as_fraction(lower)), *lines[:_MOST_LINES]]
            terms.append(_Term(truck, [_Line(cost * a, cost * b) for a, b in lines]))
        else:
            offset += sense * factor * (lower if cost > 0 else upper)

    outbound_lines = [
        line for truck, lines in terms if truck >= len(model.inbound) for line in lines
    ]
    can_cut_at_end = all(line.slope >= 0 for line in outbound_lines)
    cuts_at_end = bool(start_terms) and can_cut_at_end and model.instance.handover == "truck"
    if cuts_at_end:
        terms += start_terms
    else:  # such a start is then only known not to precede the truck's arrival
        for truck, (line,) in start_terms:
            name = model.outbound.at(truck - len(model.inbound) + 1)
            offset += float(line.slope) * model.instance.outbound_times.get(name, {}).get(
                "arrival", 0
            )

    scale = math.lcm(*(line.slope.denominator for term in terms for line in term.lines))
    if not terms or math.isinf(offset) or scale > _MOST_SCALE:
        return None
    breakpoints = [
        _breakpoints([term.lines for term in terms if term.truck == truck], scale, horizon)
        for truck in range(len(stays))
    ]
    if sum(max(abs(cost) for _, cost in own) for own in breakpoints) >= _MOST_VALUE:
        return None
    return TruckCosts(breakpoints, scale, offset, makespan_cost, cuts_at_end)


def missing_prices(model: Model, changes: Changes) -> dict[tuple[int, int], float]:
    """Return the least that a missed unit adds to the objective, for each demand that can vary.

    That is known where one variable decides the demand, and stands in no other demand and in no row
    with a time. `truck_costs` takes such a variable at its cheapest value, at which nothing is
    missed, so the price comes on top of its costs. For any other demand the price is 0.
    """
    objective = objective_of(model)
    form = linear_form(objective) or Form([], [], 0.0)
    costs = dict(zip(map(id, form.variables), form.coefficients, strict=True))
    demands = changes.assignments.demands
    uses = Counter(
        id(variable) for demand in demands.values() for variable in demand.form.variables
    )
    by_helpers = rows_of_levels(model.crossdock_origin.levels)
    for row in changes.rows:
        variables = [] if id(row) in by_helpers else variables_in(row.expr)
        if any(variable.parent_component().name in TIMES for variable in variables):
            uses.update(map(id, variables))
    prices = {}
    for entry, (demand, least, most) in demands.items():
        if least == most:
            continue
        prices[entry] = 0.0
        if len(demand.variables) == 1 and uses[id(demand.variables[0])] == 1:
            cost = int(objective.sense) * costs.get(id(demand.variables[0]), 0)
            prices[entry] = max(0.0, -cost / demand.coefficients[0])
    return prices


def _as_fraction(number: float) -> Fraction:
    """Return the fraction that a float is meant to be, such as a tenth for 0.1."""
    near = Fraction(number).limit_denominator(_MOST_SCALE)
    return near if float(near) == number else Fraction(number)


def _floors(
    model: Model, changes: Changes, times: dict[int, _Time]
) -> dict[int, dict[int, list[_Line]]]:
    """Return, by a variable's id and a truck, lines below which the variable cannot lie."""
    floors: dict[int, dict[int, list[_Line]]] = defaultdict(lambda: defaultdict(list))
    by_helpers = rows_of_levels(model.crossdock_origin.levels)
    ours = [row for row, _ in model.crossdock_origin.parts["departure_cost"]]
    for row in (*changes.rows, *ours):
        if id(row) in by_helpers or depends(row.expr, model.horizon):
            continue
        form = linear_form(row)
        if form is None or len(form.variables) > _MOST_VARIABLES:
            continue
        for sign, side in ((1, form.lower), (-1, form.upper)):
            if math.isfinite(side):
                for variable, truck, line in _floors_in(form, sign, side, times):
                    floors[id(variable)][truck].append(line)
    return floors


def _floors_in(
    form: Form, sign: int, side: float, times: dict[int, _Time]
) -> list[tuple[Any, int, _Line]]:
    """Return the floors that one side of a row gives, if the row holds exactly one time."""
    factors = [sign * _as_fraction(factor) for factor in form.coefficients]
    terms = list(zip(form.variables, factors, strict=True))
    timed = [(times[id(variable)], factor) for variable, factor in terms if id(variable) in times]
    if len(timed) != 1:
        return []
    ((time, time_factor),) = timed
    others = [term for term in terms if id(term[0]) not in times]
    least = sign * (_as_fraction(side) - _as_fraction(form.constant)) - time_factor * time.lag
    floors = []
    for variable, factor in others:
        most = _greatest_sum([term for term in others if term[0] is not variable])
        if factor > 0 and most is not None:
            line = _Line(-time_factor / factor, (least - most) / factor)
            floors.append((variable, time.truck, line))
    return floors


def _greatest_sum(terms: list[tuple[Any, Fraction]]) -> Fraction | None:
    """Return the most that these variables and factors can add up to, or None if it is endless."""
    total = Fraction(0)
    for variable, factor in terms:
        lower, upper = bounds_of(variable)
        end = upper if factor > 0 else lower
        if math.isinf(end):
            return None
        total += _as_fraction(end) * factor
    return total


def _breakpoints(terms: list[list[_Line]], scale: int, horizon: int) -> list[tuple[int, int]]:
    """Return the breakpoints of a sum of terms, scaled and rounded down to integers."""
    scaled = [[(int(a * scale), math.floor(b * scale)) for a, b in lines] for lines in terms]
    starts = {0, horizon}
    for lines in scaled:
        for (slope, intercept), (other_slope, other_intercept) in combinations(lines, 2):
            if slope != other_slope:
                crossing = (other_intercept - intercept) // (slope - other_slope)
                starts.update((crossing, crossing + 1))
    return [
        (
            start,
            sum(max(slope * start + intercept for slope, intercept in lines) for lines in scaled),
        )
        for start in sorted(starts)
        if 0 <= start <= horizon
    ]
