"""Solving a model that a user has changed, without assuming anything about the change.

Big-M constraints need a horizon, and no horizon of ours is safe under every change. So the
search is split in two. Within the horizon, the model is solved as it is. Beyond it, a
relaxation without the big-M constraints gives a bound. The horizon grows until that bound
shows that nothing better lies beyond.
"""

import math
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_mutable_parameters

from ..instances.instance import serial_horizon
from ..runtime.budget import Budget, thread_count
from ..runtime.errors import InputError, whole
from ..schedules import Schedule, check
from ..schedules.checker import summary
from .highs import Outcome
from .matrix import Model, objective_of
from .solutions import read_schedule
from .solvers import MOST_HORIZON, Solver, optimise

_GROWTH = 4


@dataclass(frozen=True, kw_only=True)
class ModelSolution:
    """What `solve_model` found. Every figure is about the model as changed, not the base problem.

    Attributes
    ----------
    status
        ``"optimal"``, ``"feasible"`` (no proof), ``"infeasible"``, or ``"unknown"``
        (no solution was found, and none was ruled out).
    objective, bound
        The best solution's objective, and a proven bound on it. None where there is none.
    schedule
        The solution's own docks, times and flows, checked. None if there is no solution, or if
        it is no schedule under the base rules, as with a relaxation.
    horizon
        The latest departure that the model allowed.
    note
        Why there is no schedule or no proof, if that is so.
    """

    status: str
    objective: float | None
    bound: float | None
    schedule: Schedule | None
    horizon: int
    note: str = ""


def solve_model(
    model: Model,
    *,
    time_limit: float | None = None,
    solver: str = "highs",
    horizon: int | None = None,
    threads: int | None = None,
    seed: int = 0,
) -> ModelSolution:
    """Solve a model from `build`, with whatever changes it has had.

    The solution's values are left in the model's variables.

    Parameters
    ----------
    solver
        ``"highs"``, or any solver name that Pyomo knows, such as ``"scip_direct"``.
    horizon
        A time by which every truck must have left, as part of the problem. By default there
        is none, and one that is safe is found.
    """
    chosen = Solver(solver, thread_count(threads), whole(seed, "The seed"))
    return solve_changed(model, chosen, horizon, Budget(time_limit))


def solve_changed(
    model: Model, solver: Solver, horizon: int | None, budget: Budget
) -> ModelSolution:
    if getattr(model, "instance", None) is None:
        raise InputError("solve_model needs a model made by crossdock.models.build.")
    if horizon is None:
        inside, beyond = _widen(model, solver, budget)
    else:
        model.horizon = whole(horizon, "The horizon", 1)
        inside, beyond = optimise(model, solver, budget), math.inf
    overall = inside._replace(bound=min(inside.bound, beyond))
    limit = f"{model.horizon.value:,}"
    schedule, note = None, ""
    if inside.values is not None:
        status = "optimal" if overall.optimal else "feasible"
        schedule, note = _schedule(model)
        if inside.optimal and not overall.optimal:
            note += (
                f" No schedule that ends by {limit} is better, but later ones are not ruled out. "
                "State a horizon to make that part of the problem."
            )
    elif inside.infeasible:
        proven = horizon is None and overall.infeasible
        status = "infeasible"
        note = "The model is infeasible" + ("." if proven else f": no schedule ends by {limit}.")
    else:
        status = "unknown"
        note = (
            "No solution was found in time."
            if budget.remaining < 3
            else "The solver found no solution. Is the objective bounded?"
        )
    sense = int(objective_of(model).sense)
    objective, bound = (_figure(sense * value) for value in overall[1:])
    return ModelSolution(
        status=status,
        objective=objective,
        bound=bound,
        schedule=schedule,
        horizon=model.horizon.value,
        note=note.strip(),
    )


def _figure(value: float) -> float | None:
    if not math.isfinite(value):
        return None
    return round(value) if abs(value - round(value)) < 1e-6 else value


def fitting_horizon(model: Model, solver: Solver, budget: Budget) -> int:
    """Time to serve every truck in turn, after the latest departure that the changes ask for."""
    relaxation = _without_horizon(model)
    found = optimise(relaxation, solver, budget.share(0.25, 10)).values is not None
    latest = max(time.value or 0 for time in relaxation.departure.values()) if found else 0
    return serial_horizon(model.instance) + round(latest)


def _widen(model: Model, solver: Solver, budget: Budget) -> tuple[Outcome, float]:
    """The outcome within the last horizon tried, and a bound on all that lies beyond it."""
    model.horizon = horizon = fitting_horizon(model, solver, budget)
    beyond = _beyond(model, horizon, solver, budget)
    inside = optimise(model, solver, budget)
    while (inside.optimal or inside.infeasible) and beyond < inside.objective - 1e-6:
        # Solve again only with a horizon that could settle the matter, or else the widest.
        bound = beyond
        while bound < inside.objective and horizon < MOST_HORIZON and not budget.spent:
            horizon = min(horizon * _GROWTH, MOST_HORIZON)
            bound = _beyond(model, horizon, solver, budget)
            if inside.infeasible:
                break
        narrower = model.horizon.value
        if horizon == narrower or (inside.optimal and bound < inside.objective):
            break
        values = [(v, v.value) for v in model.component_data_objects(pyo.Var)]
        model.horizon = horizon
        wider = optimise(model, solver, budget, warm=True)
        if wider.objective > inside.objective or not (wider.infeasible or wider.values is not None):
            model.horizon = narrower
            for variable, value in values:
                variable.set_value(value, True)
            break
        inside, beyond = wider, bound
    return inside, beyond


def _beyond(model: Model, horizon: int, solver: Solver, budget: Budget) -> float:
    """A bound on every solution in which some truck leaves after the horizon."""
    relaxation = _without_horizon(model)
    late = relaxation.crossdock_beyond = pyo.Block()
    late.chosen = pyo.Var(relaxation.outbound, within=pyo.Binary)
    late.one = pyo.Constraint(expr=sum(late.chosen.values()) == 1)
    late.leaves = pyo.Constraint(
        relaxation.outbound,
        rule=lambda _, j: relaxation.departure[j] >= (horizon + 1) * late.chosen[j],
    )
    return optimise(relaxation, solver, budget.share(0.25, 10)).bound


def _without_horizon(model: Model) -> Model:
    """A copy without any constraint or variable bound that depends on the horizon."""
    copy = model.clone()

    def depends(expression: object) -> bool:
        return any(p is copy.horizon for p in identify_mutable_parameters(expression))

    if depends(objective_of(copy).expr):
        raise InputError("The objective depends on model.horizon, so a horizon must be stated.")
    for constraint in list(copy.component_data_objects(pyo.Constraint, active=True)):
        if depends(constraint.expr):
            constraint.deactivate()
    for variable in copy.component_data_objects(pyo.Var):
        if depends(variable.lower):
            variable.setlb(None)
        if depends(variable.upper):
            variable.setub(None)
    return copy


def _schedule(model: Model) -> tuple[Schedule | None, str]:
    """Nothing is repaired: a repair could break the user's constraints."""
    try:
        schedule = read_schedule(model)
    except ValueError as error:
        return None, str(error)
    if found := check(model.instance, schedule):
        return None, f"The solution is no schedule under the base rules. {summary(found)}"
    return schedule, ""
