"""Judging any schedule by a changed model."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...runtime import highs
from ...runtime.arrays import Array
from ...runtime.budget import Budget, OutOfTimeError
from ...schedules import Schedule, Violation, check
from ..skeleton import least_stay
from ..solvers.dispatch import Solver, optimise
from ..solvers.evaluation import outside_domain
from ..solvers.matrix import Model, objective_of, translate
from ..solvers.scaling import scale
from ..starts import values_in
from .audit import audit
from .big_m import horizon_needed, reach_of_frozen_big_m
from .changes import HANDOVER_VARIABLES, Changes
from .frozen import unwatched
from .horizon import fitting_horizon, set_horizon, stated_horizon
from .solving import figure
from .temporary import added_block, switched_off

_SCHEDULED = (
    "inbound_dock", "outbound_dock", "inbound_start", "outbound_start", "departure", "flow",
)  # fmt: skip
_BLAME_OF_OURS = 1e4  # a row of ours is named only where none of the user's will do
_LONGEST_QUOTE = 100


@dataclass(frozen=True)
class Score:
    """What a model makes of a schedule.

    Attributes
    ----------
    status
        ``"optimal"`` if the schedule is accepted and `objective` is its value, or
        ``"infeasible"`` if it is rejected. If the model's other variables could not be settled,
        ``"feasible"`` (a better `objective` is not ruled out) or ``"unknown"``.
    violations
        Why it is not accepted: the instance's rules that it breaks, or else the model's.
    """

    status: str
    objective: float | None = None
    violations: tuple[Violation, ...] = ()


def score(
    model: Model,
    schedule: Schedule,
    *,
    time_limit: float | None = None,
    solver: str = "highs",
    horizon: int | None = None,
) -> Score:
    """Fix a schedule's docks, times and flows in a model from `build`, and solve for the rest.

    The values are left in the model's variables, but nothing stays fixed. The other arguments
    are those of `solve_model`.
    """
    with unwatched(model):
        return _score(model, schedule, Solver(solver), Budget(time_limit), horizon)


def _score(
    model: Model, schedule: Schedule, solver: Solver, budget: Budget, horizon: int | None
) -> Score:
    """Choose a horizon for the schedule, judge it there, and claim no more than that allows."""
    audit(model)
    changes = Changes(model)
    violations = check(model.instance, schedule)
    if violations:
        return Score("infeasible", violations=tuple(violations))

    doubt = ""
    stated = stated_horizon(model, horizon)
    if stated is None:
        # The user's own times, such as a task after the last truck, get room beyond the schedule.
        last = max(visit.end for visit in schedule.inbound + schedule.outbound)
        horizon = last + fitting_horizon(model, changes, solver, budget)
        needed = horizon_needed(model, changes, last)
        if math.isfinite(needed):
            horizon = max(horizon, int(needed))
        else:
            doubt = "it takes model.horizon for a big-M, but no horizon is sure to be enough."
    set_horizon(model, changes, stated or horizon or 0)
    verdict = judged(model, changes, schedule, solver, budget)

    reach = reach_of_frozen_big_m(model, changes) if changes.frozen else math.inf
    if reach < schedule.makespan <= (stated or math.inf):
        doubt = (
            "it took its horizon or big-M as a number, which may be too small for this schedule. "
            "Assign a later model.horizon before that."
        )
    if not doubt:
        return verdict
    if verdict.objective is None:
        return Score("unknown", violations=(Violation("model", doubt), *verdict.violations))
    return replace(verdict, status="feasible")


def judged(
    model: Model, changes: Changes, schedule: Schedule, solver: Solver, budget: Budget
) -> Score:
    """Score a checked schedule at the model's present horizon.

    In the model an inbound truck leaves once it is empty, but in a schedule it may linger. Such a
    schedule is judged by its real stays, and also as if its trucks left at once. The worse score
    counts, so that no schedule can beat the model's own optimum.
    """
    real = _judged_once(model, changes, schedule, solver, budget, by_real_stays=True)
    lingers = any(
        visit.end - visit.start > least_stay(model, "inbound", visit.truck)
        for visit in schedule.inbound
    )
    if real.objective is None or not lingers:
        return real
    prompt = _judged_once(model, changes, schedule, solver, budget, by_real_stays=False)
    if prompt.objective is None:
        return prompt
    worse = max if objective_of(model).is_minimizing() else min
    status = "optimal" if real.status == prompt.status == "optimal" else "feasible"
    return Score(status, worse(real.objective, prompt.objective))


def _judged_once(
    model: Model,
    changes: Changes,
    schedule: Schedule,
    solver: Solver,
    budget: Budget,
    by_real_stays: bool,
) -> Score:
    """Fix the schedule in the model, and solve for the other variables."""
    with contextlib.ExitStack() as undo:
        violations = tuple(_fix(model, changes, schedule, undo))
        if violations:
            return Score("infeasible", violations=violations)
        _fix_stays(model, changes, schedule, undo, by_real_stays)
        verdict = optimise(model, solver, budget)
        if verdict.infeasible:
            return Score("infeasible", violations=_blame(model, changes, budget))
    if not verdict.found:
        note = verdict.note or "No values were found in time for the model's other variables."
        return Score("unknown", violations=(Violation("model", note),))
    value = figure(int(objective_of(model).sense) * verdict.objective, verdict.unit)
    return Score("optimal" if verdict.optimal else "feasible", value)


def _fix(
    model: Model, changes: Changes, schedule: Schedule, undo: contextlib.ExitStack
) -> Iterator[Violation]:
    """Fix the schedule until `undo` closes, and name the variables that cannot take its values."""
    values, ours = values_in(model, schedule), model.crossdock_origin.variables
    # The checker has seen the handovers, so there is no need to solve for them.
    spare = changes.spare_handover if schedule.makespan <= model.horizon.value else []
    undo.enter_context(switched_off(spare))
    limited = set(map(id, changes.limited))
    for name in (*_SCHEDULED, *(HANDOVER_VARIABLES if spare else ())):
        for variable in ours[name][0].values() if name in ours else ():
            value = values[id(variable)]
            if variable.fixed:
                if abs(variable.value - value) > 1e-6:
                    fault = f"is fixed at {variable.value:.10g}"
                    yield Violation(variable.name, f"{fault}, but the schedule has {value}.")
                continue
            undo.callback(variable.unfix)
            variable.fix(value, True)
            if id(variable) in limited and outside_domain(variable):
                yield Violation(variable.name, f"its bounds or domain exclude the value {value}.")


def _fix_stays(
    model: Model,
    changes: Changes,
    schedule: Schedule,
    undo: contextlib.ExitStack,
    by_real_stays: bool,
) -> None:
    """Make the model's inbound trucks end when the schedule's do, until `undo` closes."""
    built = {id(named): expr for named, expr in model.crossdock_origin.expressions}
    stays = undo.enter_context(added_block(model, "stays"))
    stays.inbound_end = pyo.Constraint(model.inbound)
    for truck, _, start, end in schedule.inbound:
        named = model.inbound_end[truck]
        if named.expr is not built[id(named)]:
            stays.inbound_end[truck] = named == end
        elif by_real_stays and end - start > least_stay(model, "inbound", truck):
            undo.callback(named.set_value, named.expr)
            named.set_value(model.inbound_start[truck] + (end - start))
            if changes.intact("last_unit"):  # which is about its unloading
                undo.enter_context(switched_off([model.last_unit[truck]]))


def _blame(model: Model, changes: Changes, budget: Budget) -> tuple[Violation, ...]:
    """The rows that fail where the model's rows, together, fail by least."""
    unnamed = Violation("model", "no values of its other variables meet its constraints.")
    try:
        translation = translate(model, budget)
    except OutOfTimeError:
        return (unnamed,)
    scaled, theirs = scale(translation.program), set(map(id, changes.rows))
    blame = [1 if id(row) in theirs else _BLAME_OF_OURS for row in translation.constraints]
    values = highs.run(_elastic(scaled.program, np.array(blame)), budget.share(1, 10)).values
    if values is None:
        return (unnamed,)
    misses = values[len(scaled.columns) :].reshape(2, -1).sum(axis=0)
    found = [
        Violation(row.name, f"{_quoted(row)} is off by {miss * unit:.6g}.")
        for row, miss, unit in zip(translation.constraints, misses, scaled.rows, strict=True)
        if miss > 1e-6
    ]
    suspects = [Violation(part.name, "it may be what fails.") for part in translation.left_out]
    return tuple(found or suspects or [unnamed])


def _elastic(program: highs.Program, blame: Array) -> highs.Program:
    """Each row may be missed, in either direction, at a price."""
    rows, columns, values = program.entries
    count, slacks = len(program.cost), np.arange(2 * len(blame))
    return replace(
        program,
        cost=np.concatenate([np.zeros(count), blame, blame]),
        lower=np.pad(program.lower, (0, len(slacks))),
        upper=np.pad(program.upper, (0, len(slacks)), constant_values=np.inf),
        integer=np.pad(program.integer, (0, len(slacks))),
        entries=(
            np.append(rows, slacks % len(blame)),
            np.append(columns, count + slacks),
            np.append(values, np.repeat([1.0, -1.0], len(blame))),
        ),
    )


def _quoted(row: Any) -> str:
    text = " ".join(str(row.expr).split())
    return text if len(text) <= _LONGEST_QUOTE else "the constraint"
