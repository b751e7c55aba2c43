"""Solving a changed model as a whole, and saying what is proven about it."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo

from ...rules.engines import runs
from ...runtime.budget import Budget
from ...runtime.solver_result import SolverResult
from ...schedules import Schedule, check
from ...schedules.checker import summary
from .. import parts
from ..solutions import read_schedule
from ..solvers.matrix import Model, objective_of
from ..starts import renumber_docks
from .changes import Changes
from .temporary import added_block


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
        it is no schedule under the instance's rules, as with a relaxation.
    horizon
        The latest departure that the model allowed.
    note
        Why there is no schedule or no proof, if that is so.
    versions
        The versions of crossdock, its libraries and the solver, by name.
    """

    status: str
    objective: float | None
    bound: float | None
    schedule: Schedule | None
    horizon: int
    note: str = ""
    versions: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)


def safe_cuts(model: Model, changes: Changes) -> Iterator[Any]:
    """Those of our cuts that provably leave the changed model an optimum."""
    if not runs("safe cuts", model.instance):
        return
    if changes.only_adds:
        yield from parts.workload_rows(model).values()
    for side in symmetric_sides(changes):
        yield from parts.symmetry_rows(model, side)


def symmetric_sides(changes: Changes) -> list[str]:
    """Those whose own docks are still alike."""
    sides = ("inbound", "outbound") if changes.only_adds else ()
    return [
        side for side in sides if f"{side}_dock" not in changes.touched and changes.has_trucks(side)
    ]


@contextlib.contextmanager
def strengthened(model: Model, changes: Changes, floor: int, warm: bool) -> Iterator[None]:
    """Meanwhile the model has the safe cuts.

    `floor` bounds the instance's own objective. With `warm`, the variables hold a solution, which
    is renumbered to meet them.
    """
    with added_block(model, "cuts") as cuts:
        cuts.rows = pyo.ConstraintList()
        for row in safe_cuts(model, changes):
            cuts.rows.add(row)
        if changes.only_adds and floor:
            cuts.rows.add(model.crossdock_origin.objective >= floor)
        for side in symmetric_sides(changes) if warm else ():
            renumber_docks(model, side)
        yield


def conclusion(
    model: Model,
    overall: SolverResult,
    inside: SolverResult,
    horizon: int | None,
    frozen_at: int | None,
    budget: Budget,
) -> ModelSolution:
    """`inside` is the verdict within the model's horizon. Its variables hold the best solution.

    `horizon` is the one stated, and `frozen_at` an earlier one beyond which a number that the model
    took from us may be too small. That is 0 if it may be too small for any schedule.
    """
    limit = f"{frozen_at or model.horizon.value:,}"
    open_ended = (
        "but later ones are not ruled out. State a horizon to make that part of the problem."
    )
    if frozen_at is not None:
        open_ended = (
            "but later ones are not ruled out: the model took its horizon as a number, as GDP and "
            "pyo.value do. Assign model.horizon before that, or state one with your function."
        )
    within_horizon = f"It is optimal among schedules that end by {limit}, {open_ended}"
    none_within_horizon = f"No schedule ends by {limit}, {open_ended}"
    if frozen_at == 0:
        within_horizon = none_within_horizon = (
            "Nothing is proven: the model took its horizon as a number, in a big-M that may be "
            "too small for its rows. Write model.big_m itself, without pyo.value."
        )
    schedule, note = None, ""
    if overall.found:
        status = "optimal" if overall.optimal else "feasible"
        schedule, note = _schedule(model)
        if overall.met_by(inside.bound) and not overall.optimal:
            note += f" {within_horizon}"
    elif overall.infeasible:
        status = "infeasible"
        note = "The model is infeasible" + (
            f": no schedule ends by {horizon:,}." if horizon else "."
        )
    else:
        status = "unknown"
        if inside.infeasible:
            note = f"No solution was found. {none_within_horizon}"
        elif budget.remaining < 3:
            note = "No solution was found in time."
        elif not inside.note:
            note = "The solver found no solution. Is the objective bounded?"
    sense = int(objective_of(model).sense)
    bound = overall.objective if overall.optimal else overall.bound
    return ModelSolution(
        status=status,
        objective=figure(sense * overall.objective, overall.unit),
        bound=figure(sense * bound, overall.unit),
        schedule=schedule,
        horizon=model.horizon.value,
        note=f"{note} {inside.note}".strip(),
    )


def figure(value: float, unit: float) -> float | None:
    if not math.isfinite(value):
        return None
    return round(value) if abs(value - round(value)) < 1e-6 * min(unit, 1) else value


def _schedule(model: Model) -> tuple[Schedule | None, str]:
    """Nothing is repaired: a repair could break the user's constraints."""
    try:
        schedule = read_schedule(model)
    except ValueError as error:
        return None, str(error)
    if found := check(model.instance, schedule):
        return None, f"The solution is no schedule under the instance's rules. {summary(found)}"
    return schedule, ""
