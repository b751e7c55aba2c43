"""A horizon by which some optimum ends, from the argument that a long idle gap can be closed.

Take any solution, and sort its *points*: the starts, the departures and the makespan. Suppose that
beyond every constant in the model, two neighbouring points lie further apart than any lag in it.
Move all later points one unit earlier, and leave all else as it is. The result is still a schedule,
with the same docks, order and flows. If it also keeps the user's rows and costs no more, some
optimum has no such gap, and so ends by the last constant plus one lag for each point.

That is so where each row limits one point, or the distance between two, perhaps under a condition
with `model.big_m`, and where no point gains by being later.
"""

import math
from collections import Counter
from typing import Any

import pyomo.environ as pyo

from ...instances.instance import longest_move
from ...instances.queries import all_crosses, least_stays, times_of
from ...rules.engines import runs
from ...runtime.budget import Budget
from ..solvers.matrix import Model, bounds_of, linear_form, objective_of
from .changes import HANDOVER_VARIABLES, Changes, depends
from .expressions import mutable_parameters_in
from .helpers import TIMES

_Terms = dict[int, float]  # factors by the variable's id


class _NoArgumentError(Exception):
    """A row or a cost is not of a kind that the argument covers."""


def closing_horizon(model: Model, changes: Changes, budget: Budget | None = None) -> int | None:
    """Return a time by which some optimum ends, or None where the argument does not apply."""
    if not runs("closing horizon", model.instance):
        return None
    has_sets = next(model.component_data_objects(pyo.SOSConstraint, active=True), None) is not None
    if not changes.only_adds or changes.frozen or changes.touched & HANDOVER_VARIABLES or has_sets:
        return None
    try:
        reading = _Reading(model, changes, budget or Budget())
    except _NoArgumentError:
        return None
    # A variable of the user's may be a time too, such as the start of a break.
    for points in (reading.times, reading.times | reading.like_times()):
        try:
            return reading.horizon(points)
        except _NoArgumentError:
            continue
    return None


class _Reading:
    """The user's rows, each as ``sum of terms >= least``, where no big-M switches it off."""

    def __init__(self, model: Model, changes: Changes, budget: Budget) -> None:
        self._model, self._variables = model, dict[int, Any]()
        self._ours = {id(family) for family, _ in model.crossdock_origin.variables.values()}
        families = (model.component(name).values() for name in TIMES)
        self.times = set(self._terms(*zip(*((v, 1) for f in families for v in f), strict=True)))
        objective = objective_of(model)
        if depends(objective.expr, model.horizon) or (form := linear_form(objective)) is None:
            raise _NoArgumentError
        signed = [int(objective.sense) * factor for factor in form.coefficients]
        self._costs = Counter(self._terms(form.variables, signed))
        if changes.moving_bounds:
            raise _NoArgumentError
        rows = [self._row(row) for row in budget.over(changes.rows)]
        uses = Counter(key for terms, _, _ in rows for key in terms)
        self._rows: list[tuple[_Terms, float]] = []
        for terms, lower, upper in rows:
            if lower == upper:
                own = [key for key in terms if uses[key] == 1 and self._is_theirs(key)]
                lower, upper = self._with_slack(terms, lower, own)
            self._rows += [(terms, lower), ({k: -factor for k, factor in terms.items()}, -upper)]

    def _terms(self, variables: Any, factors: Any) -> _Terms:
        self._variables.update({id(variable): variable for variable in variables})
        return dict(zip(map(id, variables), factors, strict=True))

    def _row(self, row: Any) -> tuple[_Terms, float, float]:
        """With big-M as 0, which is all that counts of a row that it only ever loosens."""
        model, forms = self._model, []
        moving = [p for p in mutable_parameters_in(row.expr) if p is model.horizon]
        horizon, headroom = model.horizon.value, model.crossdock_headroom.value
        try:
            for later, big_m in ((0, 0), (0, 1), (1, 0))[: 3 if moving else 1]:
                model.horizon, model.crossdock_headroom = horizon + later, big_m - horizon - later
                if (form := linear_form(row)) is None:
                    raise _NoArgumentError
                sides = form.lower - form.constant, form.upper - form.constant
                forms.append((self._terms(form.variables, form.coefficients), *sides))
        finally:
            model.horizon, model.crossdock_headroom = horizon, headroom
        if moving and (forms[2] != forms[0] or not self._only_loosens(*forms[:2])):
            raise _NoArgumentError
        return forms[0]

    def _is_theirs(self, key: int) -> bool:
        return id(self._variables[key].parent_component()) not in self._ours

    def _only_loosens(self, without: tuple[Any, ...], with_one: tuple[Any, ...]) -> bool:
        """Whether big-M's multiplier is 0 or at least its least factor, and eases the row."""
        if math.isfinite(without[1]) == math.isfinite(without[2]):
            return False
        side, sign = (1, 1) if math.isfinite(without[1]) else (2, -1)
        factors = Counter(with_one[0])
        factors.subtract(without[0])
        factors = Counter({key: sign * factor for key, factor in factors.items() if factor})
        sizes, least = set(map(abs, factors.values())), sign * (without[side] - with_one[side])
        if len(sizes) > 1 or not all(self._variables[key].is_binary() for key in factors):
            return False
        least += sum(min(factor, 0) for factor in factors.values())
        return bool(least >= 0 and (not sizes or least % sizes.pop() == 0))

    def _with_slack(self, terms: _Terms, value: float, own: list[int]) -> tuple[float, float]:
        """An equation on one time, with a slack that rises with it, only limits that time below.

        The slack then follows the time, and so its cost is the time's.
        """
        if len(times := self.times & terms.keys()) == 1:
            time = times.pop()
            for slack in own:
                paces = {key: -factor / terms[slack] for key, factor in terms.items()}
                lower, upper = bounds_of(variable := self._variables[slack])
                follows = variable.is_continuous() or not any(pace % 1 for pace in paces.values())
                if paces[time] > 0 and follows and math.isfinite(lower) and math.isinf(upper):
                    cost, least = self._costs[slack], value - terms.pop(slack) * lower
                    self._costs.update({key: cost * pace for key, pace in paces.items()})
                    return (least, math.inf) if terms[time] > 0 else (-math.inf, least)
        return value, value

    def like_times(self) -> set[int]:
        """The user's variables without an upper bound that are in a row with a time."""
        beside = {key for terms, _ in self._rows if self.times & terms.keys() for key in terms}
        return {key for key in beside if self._is_theirs(key) and math.isinf(self._range(key)[1])}

    def horizon(self, points: set[int]) -> int:
        model, instance = self._model, self._model.instance
        self._check_costs(points)
        unloading, loading = (int(stays.max(initial=0)) for stays in least_stays(instance))
        lag: float = unloading + loading + max(instance.changeover_time, longest_move(instance))
        limits = (self._range(key)[0] for key in points)
        constant = max(int(times_of(instance).arrival.max()) + lag, *limits)
        for terms, least in self._rows:
            moved = sorted(factor for key, factor in terms.items() if key in points)
            if math.isinf(least) or not moved or moved[-1] < 0:
                continue
            others = ((key, factor) for key, factor in terms.items() if key not in points)
            least -= sum(min(factor * end for end in self._range(key)) for key, factor in others)
            if len(moved) == 1:
                constant = max(constant, least / moved[0])
            elif len(moved) == 2 and sum(moved) == 0:
                lag = max(lag, least / moved[1])
            else:
                raise _NoArgumentError
        if math.isinf(constant + lag):
            raise _NoArgumentError
        beyond = model.moving_time if all_crosses(instance) else unloading
        return int(math.ceil(constant) + len(points) * (math.ceil(lag) + 1) + beyond)

    def _check_costs(self, points: set[int]) -> None:
        """An outbound truck's start moves only if its departure does."""
        model, costs = self._model, self._costs.copy()
        for j in model.outbound:
            costs[id(model.outbound_start[j])] += costs[id(model.departure[j])]
        if any(costs[key] < 0 for key in points):
            raise _NoArgumentError

    def _range(self, key: int) -> tuple[float, float]:
        variable, model = self._variables[key], self._model
        if variable.fixed:
            return variable.value, variable.value
        lower, upper = bounds_of(variable)
        if variable.parent_component() is model.flow:
            upper = min(upper, model.supply[variable.index()[::2]])
        return lower, upper
