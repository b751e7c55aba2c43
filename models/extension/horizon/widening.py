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
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from ....runtime.budget import Budget
from ....runtime.errors import InputError, whole_number
from ....runtime.solver_result import SolverResult
from ...skeleton import before_horizon, everything_crosses
from ...solvers.dispatch import MOST_HORIZON, Solver, optimise
from ...solvers.matrix import Model, bounds_of, objective_of
from ..changes import Changes
from ..expressions import depends
from ..temporary import added_block, restore, switched_off, unbounded, values_of
from .big_m import fit_big_m, reach_of_horizon

_GROWTH = 4
# While these hold, an inbound truck that starts late makes some outbound truck leave late.
_LINKING_PARTS = ("supply_balance", "flow_needs_link")
_LINKS = {"unit": "transfer_time", "truck": "whole_trucks"}


def stated_horizon(model: Model, horizon: int | None) -> int | None:
    """Return the horizon that is part of the problem: the argument, or the model's own."""
    if model.horizon.value == model.crossdock_origin.horizon:
        return None if horizon is None else whole_number(horizon, "The horizon", 1)
    assigned = whole_number(model.horizon.value, "model.horizon", 1)
    if horizon not in (None, assigned):
        raise InputError(f"model.horizon is set to {assigned}, but the horizon given is {horizon}.")
    return assigned


def set_horizon(model: Model, changes: Changes, horizon: int, budget: Budget | None = None) -> None:
    """Move the horizon for our own ends, so that it is not taken for the user's next time."""
    if model.horizon.value != horizon:
        model.horizon = horizon
        model.crossdock_origin.horizon = horizon
    fit_big_m(model, changes, budget)


def fitting_horizon(model: Model, changes: Changes, solver: Solver, budget: Budget) -> int:
    """Return the time to serve all trucks in turn, after the latest that the changes ask for."""
    with _without_horizon(model, changes):
        found = optimise(model, solver, budget.share(0.1, 3)).found
        departures = [time.value or 0 for time in model.departure.values()]
    latest = max(departures, default=0) if found else 0
    return changes.assignments.serial_horizon() + max(0, round(latest))


def bound_at_any_horizon(model: Model, changes: Changes, solver: Solver, budget: Budget) -> float:
    """Return a bound for every horizon: the relaxation's, or what the variables' bounds give."""
    with _without_horizon(model, changes):
        objective = objective_of(model)
        least, _ = compute_bounds_on_expr(int(objective.sense) * objective.expr)
        return max(optimise(model, solver, budget).bound, -math.inf if least is None else least)


def wider_horizon(
    model: Model, changes: Changes, inside: SolverResult, solver: Solver, budget: Budget
) -> int | None:
    """Return a larger horizon beyond which nothing beats the solution within the present one.

    Without a solution, return the next horizon. Return None at the limit of time or horizon.
    """
    horizon: int = model.horizon.value
    while horizon < MOST_HORIZON and not budget.spent:
        enough = changes.closing_horizon or 0
        horizon = min(horizon * _GROWTH, enough if enough > horizon else MOST_HORIZON, MOST_HORIZON)
        if inside.infeasible or inside.met_by(beyond(model, changes, horizon, solver, budget)):
            return horizon
    return None


def beyond(model: Model, changes: Changes, horizon: int, solver: Solver, budget: Budget) -> float:
    """Return a bound on every solution that the horizon cuts off, unless one within is as good.

    A horizon of 0 stands for a model that may cut off any solution.
    """
    if horizon >= (changes.closing_horizon or math.inf):
        return math.inf
    horizon = reach_of_horizon(model, changes, horizon) if horizon else 0
    times = [
        *model.inbound_start.values(),
        *model.outbound_start.values(),
        *model.departure.values(),
    ]
    with _without_horizon(model, changes), added_block(model, "beyond") as block:
        # Where times may be negative, big-M can also cut off a solution that ends early.
        if horizon and all(bounds_of(time)[0] >= 0 for time in times):
            _require_a_late_truck(model, changes, block, horizon)
        return optimise(model, solver, budget.share(0.25, 10)).bound


def _require_a_late_truck(model: Model, changes: Changes, block: Any, horizon: int) -> None:
    """Add rows to the block which say that some truck does not keep within the horizon."""
    # Each candidate is one of our variables, and how long before the horizon it would have to be.
    candidates = [(departure, 0) for departure in model.departure.values()]
    is_linked = changes.intact(*_LINKING_PARTS, _LINKS[model.instance.handover])
    if not (is_linked and everything_crosses(model)):
        candidates += [
            (start, before_horizon(model, i)) for i, start in model.inbound_start.items()
        ]
    block.is_late = pyo.Var(range(len(candidates)), within=pyo.Binary)
    block.one_is_late = pyo.Constraint(expr=sum(block.is_late.values()) == 1)
    block.rows = pyo.ConstraintList()
    for (time, lead), is_late in zip(candidates, block.is_late.values(), strict=True):
        first_late_value = horizon + 1 if time.is_integer() else horizon
        block.rows.add(time + lead >= first_late_value * is_late)


@contextlib.contextmanager
def _without_horizon(model: Model, changes: Changes) -> Iterator[None]:
    """Within the block, drop each constraint and each bound that depends on the horizon."""
    if depends(objective_of(model).expr, model.horizon):
        raise InputError("The objective depends on model.horizon, so a horizon must be stated.")
    with contextlib.ExitStack() as undo:
        undo.callback(restore, values_of(model))
        # Without their big-M rows, the handover parts say nothing about any time.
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
