"""How large a big-M must be to switch off the rows that hold it.

Whoever writes ``shipped[i, j] <= model.big_m * opened[i, j]`` means that an open route may carry
any quantity. That is so only if big-M outweighs the most by which the rest of the row can fail.
We work that amount out from the ranges of the row's variables, which come from the model's own
rows (see `ranges`). Nothing is assumed about a variable for which those rows give no range.
"""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet

from ....runtime.budget import Budget
from ....runtime.errors import InputError
from ....runtime.linear_program import Program
from ...solvers.matrix import Form, Model, bounds_of, linear_form, objective_of
from ...solvers.ranges import finite_ranges
from ..changes import Changes
from ..expressions import depends, variables_in
from .inequalities import (
    Inequality,
    Linear,
    form_of,
    inequalities_by_difference,
    inequalities_by_size,
    plain_inequalities,
)

# These parts bound every time and flow of ours. They are few rows, and nearly always enough.
_BOUNDING_PARTS = ("skeleton", "loading_time", "supply_balance", "demand_balance")
_NOT_LINEAR = "it is not linear. Write a number that you know to be enough."
_INSTEAD = "Write model.big_m itself, and not pyo.value of it."
_NO_TWIN = f"its name or its variables change with the value of big-M. {_INSTEAD}"
_NOT_IN_STEP = f"its numbers do not grow in step with big-M, as when that is rounded. {_INSTEAD}"

_Ranges = Any  # maps each Pyomo variable to its least and its greatest value


class Need(NamedTuple):
    """The least value that M may have, and the row or the variable's bound that asks for it.

    Where no value is enough, `size` is infinite, and `cause` says why.
    """

    size: float = 0
    source: Any = None
    cause: str = ""


def fit_big_m(model: Model, changes: Changes, budget: Budget | None = None) -> None:
    """Make `model.big_m` outweigh every row that holds it, at the model's present horizon.

    Raises `InputError` for a row that no value is sure to outweigh, and `OutOfTimeError` if
    the budget ends first.
    """
    horizon, origin = model.horizon.value, model.crossdock_origin
    if horizon not in changes.big_m_by_horizon:
        rows = changes.rows if changes.keeps_ranges else _active_rows(model)
        sources = _holding(model.crossdock_headroom, rows)
        budget = budget or Budget()
        inequalities = _split_by_big_m(model, sources, budget)
        need = _need(model, changes, sources, inequalities, budget)
        changes.big_m_by_horizon[horizon] = _finite(need)
    needed = changes.big_m_by_horizon[horizon]
    model.crossdock_headroom = max(origin.headroom, needed - horizon)


def big_m_to_rebuild_with(model: Model, twins: Sequence[Model]) -> int:
    """The big-M for a function that takes it as a number, or `InputError` if none is enough.

    That function has made all these models, and was given other big-Ms for the twins: one that is
    larger by 1, and one that is far larger. The difference between a row and its twin shows where
    big-M stands. Both twins must show the same, or else the row is no linear function of big-M.
    """
    changes = Changes(model)
    suspects = changes.frozen.suspects if changes.frozen else []
    # The weights of an ordered set only order its variables.
    suspects = [source for source in suspects if source.ctype is not pyo.SOSConstraint]
    near, far = (_split_by_twin(model, twin, suspects) for twin in twins)
    sources = []
    inequalities: list[Inequality] = []
    for source, found, confirmed in zip(suspects, near, far, strict=True):
        for one, other in zip(found, confirmed, strict=True):
            difference = one.multiplier.plus(other.multiplier, -1)
            if any(
                abs(term) > 1e-6 for term in (difference.constant, *difference.factors.values())
            ):
                raise _refusal(source, _NOT_IN_STEP)
        if any(inequality.is_conditional for inequality in found):
            sources.append(source)
            inequalities += found
    return _finite(_need(model, changes, sources, inequalities, Budget()))


def _split_by_twin(model: Model, twin: Model, sources: list[Any]) -> list[list[Inequality]]:
    """Each source's inequalities, from how it differs in a twin that has another big-M."""
    number = pyo.value(model.big_m)
    step = pyo.value(twin.big_m) - number
    own = {variable.name: variable for variable in model.component_data_objects(pyo.Var)}
    twins = {part.name: part for part in twin.component_data_objects((pyo.Constraint, pyo.Var))}
    found: list[list[Inequality]] = []
    for source in sources:
        if source.name not in twins:
            raise _refusal(source, _NO_TWIN)
        form = form_of(source)
        other = form_of(twins[source.name])
        if form is None or other is None:
            if str(source.expr) != str(twins[source.name].expr):
                raise _refusal(source, _NOT_LINEAR)
            found.append([])
            continue
        if any(variable.name not in own for variable in other.variables):
            raise _refusal(source, _NO_TWIN)
        other = other._replace(variables=[own[variable.name] for variable in other.variables])
        found.append(list(inequalities_by_difference(source, form, other, number, step)))
    return found


def reach_of_frozen_big_m(model: Model, changes: Changes) -> int:
    """The latest departure up to which a model that took a number from us is as its author meant.

    That is the horizon of that moment, unless the number was a big-M that is too small for it.
    """
    assert changes.frozen
    frozen, number = changes.frozen, model.crossdock_origin.watch.unchecked_big_m
    if number is None:
        return frozen.horizon
    sources, inequalities = [], list[Inequality]()
    for row in frozen.rows:
        if row.ctype is pyo.SOSConstraint or depends(row.expr, model.horizon):
            continue
        if (form := linear_form(row)) is None:
            return 0
        if form.lower != form.upper:  # an equation is never switched off
            sources.append(row)
            inequalities += inequalities_by_size(row, form, number)

    def need_at(latest: int) -> float:
        with _temporarily(model.horizon, latest):
            return _need(model, changes, sources, inequalities, Budget()).size

    return _reach(frozen.horizon, number, need_at)


def reach_of_horizon(model: Model, changes: Changes, horizon: int) -> int:
    """The latest departure up to which this horizon cuts off no optimum.

    That is the horizon itself, unless the user's rows take it for a big-M, or bound a variable by
    it. It must then outweigh them, as any big-M must.
    """
    return _reach(horizon, horizon, lambda latest: horizon_needed(model, changes, latest))


def horizon_needed(model: Model, changes: Changes, latest: int) -> float:
    """The horizon that outweighs the user's rows and bounds, if all trucks leave by `latest`."""
    suspects = _holding(model.horizon, [*changes.own_rows, *changes.moving_bounds])
    sources = [source for source in suspects if _holds_the_horizon_itself(model, source)]
    if any(form_of(source) is None for source in sources):
        return math.inf
    headroom = model.crossdock_headroom
    with _temporarily(model.horizon, latest):
        forms = list(map(form_of, sources))
        # Big-M is the horizon plus the headroom, and must stay as it is.
        with _temporarily(model.horizon, latest + 1), _temporarily(headroom, headroom.value - 1):
            next_forms = list(map(form_of, sources))
        inequalities = _differences(sources, forms, next_forms, latest, Budget())
        return _need(model, changes, sources, inequalities, Budget()).size


def _holds_the_horizon_itself(model: Model, source: Any) -> bool:
    """Whether a row or a bound that depends on the horizon does so other than through big-M."""
    if source.ctype is pyo.Var:
        return True
    nodes = [source.expr]
    for node in nodes:
        if node is not model.big_m:
            nodes += getattr(node, "args", ())
    return any(node is model.horizon for node in nodes)


def _reach(horizon: int, number: int, need_at: Callable[[int], float]) -> int:
    """A latest departure, up to the horizon, at which `number` is large enough. 0 means none."""
    shortfall = need_at(horizon) - number
    if shortfall <= 0:
        return horizon
    # A row about times needs about 1 less for each unit by which all trucks leave sooner. One
    # that multiplies times needs them to be a fraction of the horizon. Any trial is safe.
    for latest in sorted({horizon - shortfall, horizon // 2, horizon // 8}, reverse=True):
        if latest >= 1 and need_at(int(latest)) <= number:
            return int(latest)
    return 0


def _finite(need: Need) -> int:
    """The size that is needed. Raises `InputError` if no size is enough."""
    if math.isinf(need.size):
        raise _refusal(need.source, need.cause)
    return int(need.size)


def _refusal(source: Any, cause: str) -> InputError:
    what = f"The bound of {source.name}" if source.ctype is pyo.Var else source.name
    return InputError(
        f"{what} holds model.big_m, but no big-M is sure to be large enough there: {cause}"
    )


def _active_rows(model: Model) -> list[Any]:
    return list(model.component_data_objects(pyo.Constraint, active=True))


def _holding(parameter: Any, sources: Iterable[Any]) -> list[Any]:
    """Those constraints, and those variables' bounds, that are written with this parameter."""

    def expressions(source: Any) -> tuple[Any, ...]:
        return (source.lower, source.upper) if source.ctype is pyo.Var else (source.expr,)

    return [s for s in sources if any(depends(each, parameter) for each in expressions(s))]


@contextlib.contextmanager
def _temporarily(parameter: Any, value: int) -> Iterator[None]:
    before = parameter.value
    parameter.set_value(value)
    try:
        yield
    finally:
        parameter.set_value(before)


def _split_by_big_m(model: Model, rows: list[Any], budget: Budget) -> list[Inequality]:
    """The inequalities of rows that hold `model.big_m`, with that as their M."""
    headroom = model.crossdock_headroom
    forms = list(map(form_of, budget.over(rows)))
    with _temporarily(headroom, headroom.value + 1):
        next_forms = list(map(form_of, budget.over(rows)))
    return _differences(rows, forms, next_forms, pyo.value(model.big_m), budget)


def _differences(
    sources: list[Any],
    forms: list[Form | None],
    next_forms: list[Form | None],
    number: float,
    budget: Budget,
) -> list[Inequality]:
    """The sources' inequalities, from their forms where M is `number`, and where it is 1 more."""
    inequalities: list[Inequality] = []
    for source, form, next_form in budget.over(zip(sources, forms, next_forms, strict=True)):
        if form is None or next_form is None:
            raise _refusal(source, _NOT_LINEAR)
        inequalities += inequalities_by_difference(source, form, next_form, number)
    return inequalities


def _need(
    model: Model,
    changes: Changes,
    sources: list[Any],
    inequalities: list[Inequality],
    budget: Budget,
) -> Need:
    """The least M that outweighs these inequalities, which are all that the sources say."""
    conditional = [inequality for inequality in inequalities if inequality.is_conditional]
    if not conditional:
        return Need()
    parts = model.crossdock_origin.parts
    few_rows = [row for name in _BOUNDING_PARTS for row, _ in parts.get(name, ()) if row.active]
    for rows, is_complete in (([*few_rows, *changes.rows], False), (_active_rows(model), True)):
        others = ComponentSet([*rows, *changes.moving_bounds]) - ComponentSet(sources)
        ranges = _ranges(model, sources, inequalities, list(others), is_complete, budget)
        need = max((_need_of(each, ranges) for each in conditional), key=lambda need: need.size)
        if math.isfinite(need.size):
            break
    return need


def _need_of(inequality: Inequality, ranges: _Ranges) -> Need:
    """The M that lets the row's multiplier decide, whatever the excess is.

    A negative multiplier must outweigh the greatest excess. A positive one is meant to be
    forbidden, so it should outweigh the least excess too. If that has no end, the row uses M as
    a value, as a penalty does, and is left to mean what it says.
    """
    least_excess, most_excess = _extremes(inequality.excess, ranges)
    least_multiplier, most_multiplier = _extremes(inequality.multiplier, ranges)
    amount = 0.0
    if least_multiplier < 0:
        amount = max(amount, most_excess)
    if most_multiplier > 0 and math.isfinite(least_excess):
        amount = max(amount, 1 - least_excess)
    if math.isfinite(amount):
        return Need(math.ceil(amount / _step(inequality.multiplier)), inequality.source)
    variable, end = next(
        (variable, "upper" if factor > 0 else "lower")
        for variable, factor in inequality.excess.factors.items()
        if math.isinf(ranges[variable][factor > 0])
    )
    cause = f"{variable.name} has no {end} bound, and the other rows imply none. Give it one."
    return Need(math.inf, inequality.source, cause)


def _extremes(function: Linear, ranges: _Ranges) -> tuple[float, float]:
    """The least and the greatest value of a linear function within the ranges."""
    least = most = function.constant
    for variable, factor in function.factors.items():
        lower, upper = ranges[variable]
        least += factor * (lower if factor > 0 else upper)
        most += factor * (upper if factor > 0 else lower)
    return least, most


def _step(multiplier: Linear) -> float:
    """At whole values of its variables, the multiplier is a multiple of this number."""
    numbers = [multiplier.constant, *multiplier.factors.values()]
    if all(number % 1 == 0 for number in numbers):
        return math.gcd(*map(int, numbers))
    fractions = [Fraction(number).limit_denominator(10**9) for number in numbers]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return math.gcd(*(int(fraction * denominator) for fraction in fractions)) / denominator


def _ranges(
    model: Model,
    sources: list[Any],
    inequalities: list[Inequality],
    others: list[Any],
    is_complete: bool,
    budget: Budget,
) -> _Ranges:
    """Ranges that hold some optimum, from the sources' inequalities and these other sources.

    Unless those are the complete model, only what they imply for every solution is used, since
    moving a variable could break a row that is left out.
    """
    objective = objective_of(model)
    cost = linear_form(objective) or Form([], [], 0.0)
    locked = ComponentSet() if cost.variables else ComponentSet(variables_in(objective.expr))
    for ordered_set in model.component_data_objects(pyo.SOSConstraint, active=True):
        locked.update(ordered_set.get_variables())
    with_big_m = ComponentSet(_holding(model.crossdock_headroom, others))
    inequalities = inequalities + _split_by_big_m(model, list(with_big_m), budget)
    for source in budget.over(others):
        if source in with_big_m:
            continue
        if form := form_of(source):
            inequalities += plain_inequalities(source, form)
        else:
            locked.update(variables_in(source.expr))

    # The bounds of a variable that is a source are among the inequalities already.
    restated = ComponentSet(source for source in [*sources, *others] if source.ctype is pyo.Var)
    stated = ComponentMap()
    for _, excess, multiplier in budget.over(inequalities):
        for variable in [*excess.factors, *multiplier.factors]:
            if variable not in stated:
                unbounded = -math.inf, math.inf
                stated[variable] = unbounded if variable in restated else bounds_of(variable)
        # `finite_ranges` sees only the excess. So it must not move the multiplier's variables, nor
        # any variable of a row that a positive multiplier can make tighter than its excess says.
        locked.update(multiplier.factors)
        if _extremes(multiplier, stated)[1] > 0:
            locked.update(excess.factors)

    lower, upper = finite_ranges(
        _program_of(inequalities, stated, cost, int(objective.sense)),
        conditional=np.array([inequality.is_conditional for inequality in inequalities]),
        locked=np.array([not is_complete or variable in locked for variable in stated], bool),
    )
    return ComponentMap(zip(stated, zip(lower.tolist(), upper.tolist(), strict=True), strict=True))


def _program_of(inequalities: list[Inequality], ranges: _Ranges, cost: Form, sense: int) -> Program:
    """The program with every row switched on, and a column for each variable of the ranges."""
    column = ComponentMap((variable, number) for number, variable in enumerate(ranges))
    terms = [
        (row, column[variable], factor)
        for row, inequality in enumerate(inequalities)
        for variable, factor in inequality.excess.factors.items()
    ]
    rows, columns, factors = np.reshape(terms, (-1, 3)).T
    costs = ComponentMap(zip(cost.variables, cost.coefficients, strict=True))
    lower, upper = np.array(list(ranges.values()), float).reshape(-1, 2).T
    return Program(
        cost=np.array([sense * costs.get(variable, 0.0) for variable in ranges]),
        lower=lower,
        upper=upper,
        integer=np.array([variable.is_integer() for variable in ranges], bool),
        entries=(rows.astype(int), columns.astype(int), factors),
        row_lower=np.full(len(inequalities), -np.inf),
        row_upper=np.array([-inequality.excess.constant for inequality in inequalities]),
    )
