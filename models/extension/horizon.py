"""Finding a horizon for a changed model, and proving that nothing better lies beyond it.

Big-M constraints need a horizon, and no horizon of ours is safe under every change. So the
search is split in two. Within the horizon, the model is solved as it is. Beyond it, a
relaxation without the big-M constraints gives a bound. The horizon grows until that bound
shows that nothing better lies beyond, or until `gaps` shows that by an argument. Where the user's
code has frozen a horizon, that one cannot grow: see `frozen` and `rebuilding`.
"""

import contextlib
import math
from collections.abc import Iterator

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from ...instances.instance import serial_horizon
from ...instances.queries import all_crosses
from ...runtime.budget import Budget, OutOfTimeError
from ...runtime.errors import InputError, whole_number
from ...runtime.solver_result import GAP, SolverResult
from ..skeleton import before_horizon
from ..solvers.dispatch import MOST_HORIZON, Solver, optimise
from ..solvers.matrix import Model, bounds_of, objective_of
from .big_m import fit_big_m, reach_of_horizon
from .changes import Changes, depends
from .temporary import added_block, restore, switched_off, unbounded, values_of

_GROWTH = 4
# While these hold, an inbound truck that starts late makes some outbound truck leave late.
_LINKING_PARTS = ("supply_balance", "flow_needs_link")
_LINKS = {"unit": "transfer_time", "truck": "whole_trucks"}


def stated_horizon(model: Model, horizon: int | None) -> int | None:
    """The horizon that is part of the problem: the argument, or else one assigned to the model."""
    if model.horizon.value == model.crossdock_origin.horizon:
        return None if horizon is None else whole_number(horizon, "The horizon", 1)
    assigned = whole_number(model.horizon.value, "model.horizon", 1)
    if horizon not in (None, assigned):
        raise InputError(f"model.horizon is set to {assigned}, but the horizon given is {horizon}.")
    return assigned


def set_horizon(model: Model, changes: Changes, horizon: int, budget: Budget | None = None) -> None:
    """Move the horizon for our own ends, so that it is not taken for the user's next time."""
    if model.horizon.value != horizon:
        model.horizon = model.crossdock_origin.horizon = horizon
    fit_big_m(model, changes, budget)


def fitting_horizon(model: Model, changes: Changes, solver: Solver, budget: Budget) -> int:
    """Time to serve every truck in turn, after the latest departure that the changes ask for."""
    with _without_horizon(model, changes):
        found = optimise(model, solver, budget.share(0.1, 3)).found
        latest = max((time.value for time in model.departure.values()), default=0) if found else 0
    return serial_horizon(model.instance) + max(0, round(latest))


def bound_at_any_horizon(model: Model, changes: Changes, solver: Solver, budget: Budget) -> float:
    """Return a bound for every horizon: the relaxation's, or what the variables' bounds give."""
    with _without_horizon(model, changes):
        objective = objective_of(model)
        least, _ = compute_bounds_on_expr(int(objective.sense) * objective.expr)
        return max(optimise(model, solver, budget).bound, -math.inf if least is None else least)


def wider_horizon(
    model: Model, changes: Changes, inside: SolverResult, solver: Solver, budget: Budget
) -> tuple[int, float] | None:
    """Return a larger horizon beyond which nothing beats the incumbent, and the bound beyond it.

    Without an incumbent, return the next horizon. Return None at the limit of time or horizon.
    """
    horizon = model.horizon.value
    while horizon < MOST_HORIZON and not budget.spent:
        enough = changes.closing_horizon or MOST_HORIZON
        horizon = min(horizon * _GROWTH, MOST_HORIZON, enough if enough > horizon else MOST_HORIZON)
        bound = beyond(model, changes, horizon, solver, budget)
        if inside.infeasible or inside.met_by(bound):
            return horizon, bound
    return None


def widen(
    model: Model,
    changes: Changes,
    inside: SolverResult,
    later: float,
    solver: Solver,
    budget: Budget,
) -> tuple[SolverResult, float]:
    """Widen the horizon and solve again, until the result is proven or nothing is gained.

    `inside` is the result within the present horizon, and `later` a lower bound beyond it. Return
    the same two for the final horizon.
    """
    while (inside.optimal or inside.infeasible) and not inside.met_by(later):
        if not (found := wider_horizon(model, changes, inside, solver, budget)):
            break
        narrower, (horizon, bound) = model.horizon.value, found
        values = values_of(model)
        try:
            set_horizon(model, changes, horizon, budget)
            wider = optimise(model, solver, budget, warm=True)
        except OutOfTimeError:
            wider = SolverResult()
        no_worse = wider.found and wider.objective <= inside.objective + GAP * inside.unit
        if not (no_worse or (wider.infeasible and inside.infeasible)):
            set_horizon(model, changes, narrower)
            restore(values)
            break
        inside, later = wider, bound
    return inside, later


def beyond(model: Model, changes: Changes, horizon: int, solver: Solver, budget: Budget) -> float:
    """A bound on every solution that the horizon cuts off, unless one within it is as good.

    A horizon of 0 stands for a model that may cut off any solution.
    """
    if horizon >= (changes.closing_horizon or math.inf):
        return math.inf
    horizon = reach_of_horizon(model, changes, horizon) if horizon else 0
    times = [(time, horizon) for time in model.departure.values()]
    is_fixed_flow_problem = changes.intact(*_LINKING_PARTS, _LINKS[model.instance.handover])
    if not (is_fixed_flow_problem and all_crosses(model.instance)):
        times += [(t, horizon - before_horizon(model, i)) for i, t in model.inbound_start.items()]
    starts = [*model.inbound_start.values(), *model.outbound_start.values()]
    with _without_horizon(model, changes), added_block(model, "beyond") as late:
        # Where times may be negative, big-M can also cut off a solution that ends early.
        never_negative = all(bounds_of(t)[0] >= 0 for t in [*starts, *model.departure.values()])
        if horizon and never_negative:
            late.chosen = pyo.Var(range(len(times)), within=pyo.Binary)
            late.one = pyo.Constraint(expr=sum(late.chosen.values()) == 1)
            late.rows = pyo.ConstraintList()
            for (time, last), chosen in zip(times, late.chosen.values(), strict=True):
                first_late_value = last + 1 if time.is_integer() else last
                late.rows.add(time >= first_late_value * chosen)
        return optimise(model, solver, budget.share(0.25, 10)).bound


@contextlib.contextmanager
def _without_horizon(model: Model, changes: Changes) -> Iterator[None]:
    """Meanwhile, the model has no constraint or variable bound that depends on the horizon."""
    if depends(objective_of(model).expr, model.horizon):
        raise InputError("The objective depends on model.horizon, so a horizon must be stated.")
    with contextlib.ExitStack() as undo:
        undo.callback(restore, values_of(model))
        # What is left of these says nothing about any time.
        undo.enter_context(switched_off(changes.spare_handover))
        rows = model.component_data_objects(pyo.Constraint, active=True)
        undo.enter_context(switched_off([r for r in rows if depends(r.expr, model.horizon)]))
        if changes.frozen:
            undo.enter_context(switched_off([row for row in changes.frozen.rows if row.active]))
            for variable in changes.frozen.variables:
                undo.enter_context(unbounded(variable))
        for variable in changes.moving_bounds:
            for bound, setter in (
                (variable.lower, variable.setlb),
                (variable.upper, variable.setub),
            ):
                if depends(bound, model.horizon):
                    undo.callback(setter, bound)
                    setter(None)
        yield
