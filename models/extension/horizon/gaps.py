"""A horizon by which some optimum ends, from the argument that a long idle gap can be closed.

Take any solution, and sort its *points*: the starts, the departures and the makespan. Suppose that
beyond every constant in the model, two neighbouring points lie further apart than any lag in it.
Move all later points one unit earlier, and leave all else as it is. The result is still a schedule,
with the same docks, order and flows. If it also keeps the user's rows and costs no more, some
optimum has no such gap, and so ends by the last constant plus one lag for each point.

That is so where each row limits one point, or the distance between two, perhaps under a condition
with `model.big_m`, and where no point gains by being later. A holding cost makes an inbound truck
gain by being later. But the trucks that take its goods leave later than it starts, and so move with
it. They save at least what it loses.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import pyomo.environ as pyo

from ....instances.instance import longest_move
from ....instances.queries import times_of
from ....rules.engines import runs
from ....runtime.budget import Budget
from ...skeleton import everything_crosses
from ...solvers.matrix import Model, bounds_of, linear_form, objective_of
from ..assignments import TIMES
from ..changes import HANDOVER_VARIABLES, Changes
from ..cuts import left_over
from ..expressions import depends, form_of_expression
from ..meanings import ProductMeaning, rows_of_levels, standing_levels
from ..ranges import Range, range_of_variable

_Terms = dict[int, float]  # factors by the variable's id
_NOISE = 1e-12  # as a share of a cost


class _NoArgumentError(Exception):
    """A row or a cost is not of a kind that the argument covers."""


class _Row(NamedTuple):
    """A sum of terms, and the range that it must keep."""

    terms: _Terms
    lower: float
    upper: float = math.inf


def closing_horizon(model: Model, changes: Changes, budget: Budget | None = None) -> int | None:
    """Return a time by which some optimum ends, or None where the argument does not apply."""
    if not runs("closing horizon", model.instance) or not changes.keeps_rules:
        return None
    has_sets = next(model.component_data_objects(pyo.SOSConstraint, active=True), None) is not None
    if changes.frozen or changes.moving_bounds or changes.touched & HANDOVER_VARIABLES or has_sets:
        return None
    try:
        argument = _Argument(model, changes, budget or Budget())
    except _NoArgumentError:
        return None
    # A variable of the user's may be a time too, such as the start of a break.
    for points in (argument.times, argument.times | argument.variables_like_times()):
        try:
            return argument.horizon(points)
        except _NoArgumentError:
            continue
    return None


class _Argument:
    """The user's costs and rows. Each row is kept as it reads where no big-M switches it off.

    Attributes
    ----------
    times
        The ids of our own variables for times.
    """

    def __init__(self, model: Model, changes: Changes, budget: Budget) -> None:
        self._model = model
        self._assignments = changes.assignments
        self._variables: dict[int, Any] = {}
        self._ours = {id(family.variables) for family in model.crossdock_origin.variables.values()}
        times = [variable for name in TIMES for variable in model.component(name).values()]
        self.times = set(self._terms(times, [1] * len(times)))

        objective = objective_of(model)
        form = None if depends(objective.expr, model.horizon) else linear_form(objective)
        if form is None:
            raise _NoArgumentError
        signed_costs = [int(objective.sense) * factor for factor in form.coefficients]
        self._costs = defaultdict(float, self._terms(form.variables, signed_costs))

        self._products = [each for each in model.crossdock_origin.products if each.stands_in(model)]
        rows = self._read_rows(changes, budget)
        uses = Counter(key for row in rows for key in row.terms)
        self._rows: list[_Row] = []  # each of these has a lower end only
        for row in rows:
            terms, lower, upper = self._without_slack(row, uses) if row.lower == row.upper else row
            self._rows.append(_Row(terms, lower))
            self._rows.append(_Row({key: -factor for key, factor in terms.items()}, -upper))

    def _terms(self, variables: list[Any], factors: Iterable[float]) -> _Terms:
        """Return factors by their variables' ids, and remember the variables."""
        self._variables.update({id(variable): variable for variable in variables})
        return dict(zip(map(id, variables), factors, strict=True))

    def _read_rows(self, changes: Changes, budget: Budget) -> list[_Row]:
        """Return the user's rows, with each read three times if it holds big-M."""
        model = self._model
        rows = changes.rows
        plain = [row for row in rows if not depends(row.expr, model.horizon)]
        plain_ids = set(map(id, plain))
        conditional = [row for row in rows if id(row) not in plain_ids]
        # The helpers use big-M only to switch rows off. The user's own rows must show that they do.
        by_helpers = rows_of_levels(standing_levels(model))
        doubtful = [row for row in conditional if id(row) not in by_helpers]

        without_big_m = self._read_at(doubtful, budget, later=0, big_m=0)
        if self._read_at(doubtful, budget, later=1, big_m=0) != without_big_m:
            raise _NoArgumentError  # the row holds the horizon itself
        with_big_m = self._read_at(doubtful, budget, later=0, big_m=1)
        if not all(map(self._only_loosens, without_big_m, with_big_m)):
            raise _NoArgumentError
        certain = plain + [row for row in conditional if id(row) in by_helpers]
        return without_big_m + self._read_at(certain, budget, later=0, big_m=0)

    def _read_at(self, rows: list[Any], budget: Budget, later: int, big_m: int) -> list[_Row]:
        """Return the rows as they read with this big-M, and with the horizon this much later."""
        model = self._model
        horizon = model.horizon.value
        headroom = model.crossdock_headroom.value
        model.horizon = horizon + later
        model.crossdock_headroom = big_m - horizon - later
        try:
            forms = [linear_form(row) for row in budget.over(rows)]
        finally:
            model.horizon = horizon
            model.crossdock_headroom = headroom
        found = []
        for form in forms:
            if form is None:
                raise _NoArgumentError
            terms = self._terms(form.variables, form.coefficients)
            found.append(_Row(terms, form.lower - form.constant, form.upper - form.constant))
        return found

    def _only_loosens(self, without: _Row, with_one: _Row) -> bool:
        """Return whether big-M eases a row by a whole multiple of one step, or not at all.

        The two rows are those with a big-M of 0 and of 1, so their difference is its multiplier.
        """
        if math.isfinite(without.lower) == math.isfinite(without.upper):
            return False
        if math.isfinite(without.lower):
            sign = 1
            constant = without.lower - with_one.lower
        else:
            sign = -1
            constant = with_one.upper - without.upper
        difference = Counter(with_one.terms)
        difference.subtract(without.terms)
        factors = {key: sign * factor for key, factor in difference.items() if factor}
        steps = set(map(abs, factors.values()))
        if len(steps) > 1 or not all(self._variables[key].is_binary() for key in factors):
            return False
        least = constant + sum(min(factor, 0) for factor in factors.values())
        return bool(least >= 0 and (not steps or least % steps.pop() == 0))

    def _is_theirs(self, key: int) -> bool:
        """Return whether a variable is one that the user or a helper has added."""
        return id(self._variables[key].parent_component()) not in self._ours

    def _without_slack(self, equation: _Row, uses: Counter[int]) -> _Row:
        """Turn an equation such as ``departure + early - late == due`` into an inequality.

        If a slack that stands in no other row rises with the equation's one time, the equation only
        limits that time from below. The slack then follows the time, and so its cost is the time's.
        """
        terms = equation.terms
        times = self.times & terms.keys()
        if len(times) != 1:
            return equation
        time = times.pop()
        for slack in terms:
            if uses[slack] != 1 or not self._is_theirs(slack):
                continue
            variable = self._variables[slack]
            lower, upper = bounds_of(variable)
            slopes = {key: -factor / terms[slack] for key, factor in terms.items()}
            can_follow = variable.is_continuous() or not any(slope % 1 for slope in slopes.values())
            if slopes[time] > 0 and can_follow and math.isfinite(lower) and math.isinf(upper):
                cost = self._costs[slack]
                for key, slope in slopes.items():
                    self._costs[key] += cost * slope
                others = {key: factor for key, factor in terms.items() if key != slack}
                side = equation.lower - terms[slack] * lower
                return _Row(others, side) if terms[time] > 0 else _Row(others, -math.inf, side)
        return equation

    def variables_like_times(self) -> set[int]:
        """Return the user's variables without an upper bound that stand in a row with a time."""
        beside = {key for row in self._rows if self.times & row.terms.keys() for key in row.terms}
        return {key for key in beside if self._is_theirs(key) and math.isinf(self._range(key).most)}

    def horizon(self, points: set[int]) -> int:
        """Return the closing horizon if these variables are the points that move."""
        model = self._model
        instance = model.instance
        assignments = self._assignments
        self._check_costs(points)
        handling = [quantity.most for quantity in assignments.handling]
        unloading = max(handling[: len(model.inbound)], default=0)
        loading = max(handling[len(model.inbound) :], default=0)
        pause = max(
            assignments.longest_changeover, assignments.longest_move, longest_move(instance)
        )
        lag: float = unloading + loading + pause
        lower_ends = [self._range(key).least for key in points]
        constant = max(int(times_of(instance).arrival.max()) + lag, *lower_ends)

        for terms, least, _ in self._rows:
            factors = sorted(factor for key, factor in terms.items() if key in points)
            if math.isinf(least) or self._gains_by_any_move(terms, points):
                continue
            for key, factor in terms.items():
                if key not in points:
                    least -= min(factor * end for end in self._range(key))
            if len(factors) == 1:
                constant = max(constant, least / factors[0])
            elif len(factors) == 2 and sum(factors) == 0:
                lag = max(lag, least / factors[1])
            else:
                raise _NoArgumentError
        if math.isinf(constant + lag):
            raise _NoArgumentError
        # The horizon must also leave this much after the last inbound start: see `before_horizon`.
        last_lag = model.moving_time if everything_crosses(model) else unloading
        return int(math.ceil(constant) + len(points) * (math.ceil(lag) + 1) + last_lag)

    def _gains_by_any_move(self, terms: _Terms, points: set[int]) -> bool:
        """Return whether a row's sum cannot fall, whichever points move earlier.

        If only our own times move, the makespan is the last point, and so is among those that do.
        """
        makespan = id(self._model.makespan)
        rising = [key for key, factor in terms.items() if key in points and factor > 0]
        if not rising:
            return True
        if points != self.times or makespan in rising:
            return False
        return sum(terms[key] for key in rising) + terms.get(makespan, 0) <= 0

    def _check_costs(self, points: set[int]) -> None:
        """Raise `_NoArgumentError` if moving some points earlier could cost more."""
        model = self._model
        costs = self._costs.copy()
        rate = max(
            [0.0]
            + [
                -costs[id(model.inbound_start[i])] / load
                for i, load in model.inbound_load.items()
                if load
            ]
        )
        if rate:  # take off a holding cost at this rate, as closing a gap never raises that
            self._check_missed_units(rate)
            for i, load in model.inbound_load.items():
                costs[id(model.inbound_start[i])] += rate * load
            for j, load in model.outbound_load.items():
                costs[id(model.departure[j])] -= rate * load
            costs[id(model.makespan)] -= rate * left_over(model)
        for j in model.outbound:  # an outbound truck's start moves only if its departure does
            costs[id(model.outbound_start[j])] += costs[id(model.departure[j])]
        if any(costs[key] < -_NOISE * abs(self._costs[key]) - _NOISE * rate for key in points):
            raise _NoArgumentError

    def _check_missed_units(self, rate: float) -> None:
        """Raise `_NoArgumentError` unless every missed unit costs this rate until the makespan.

        A missed unit stays behind, so its outbound truck does not move with its inbound one. But
        the time for which it stays then shrinks, if `unit_time` charges for that.
        """
        model = self._model
        for j in model.outbound:
            products = [k for k in model.products if (j, k) in model.demand]
            missed = sum(model.demand[j, k] - model.demand_to_meet[j, k] for k in products)
            if _is_zero(missed):
                continue
            if not any(self._charges(each, missed, j, rate) for each in self._products):
                raise _NoArgumentError

    def _charges(self, product: ProductMeaning, units: Any, truck: str, rate: float) -> bool:
        """Return whether a product charges at least this rate for units, from a departure on.

        The product is a sum of durations, each for 2ⁿ of the units. So the n-th must cost at least
        2ⁿ times the rate, and be free to fall when the gap closes.
        """
        model = self._model
        start, end, amount = product.demand
        if start is not model.departure[truck] or end is not model.makespan:
            return False
        if not _is_zero(amount - units) or product.assumed[0].least:
            return False
        for place, duration in enumerate(product.integers):
            rows = [
                row for row in self._rows if id(duration) in row.terms and row.lower > -math.inf
            ]
            is_free_to_fall = len(rows) == 1 and duration.bounds == (0, None) and not duration.fixed
            if not is_free_to_fall or self._costs[id(duration)] < rate * 2**place * (1 - _NOISE):
                return False
        return True

    def _range(self, key: int) -> Range:
        """Return the range of the variable with this id."""
        return range_of_variable(self._model, self._variables[key])


def _is_zero(expression: Any) -> bool:
    """Return whether an expression is 0, whatever its variables are."""
    form = form_of_expression(expression)
    return form is not None and not form.variables and form.constant == 0
