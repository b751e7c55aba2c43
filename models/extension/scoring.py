"""Judging any schedule by a changed model."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo

from ...runtime.budget import Budget
from ...schedules import Schedule, Violation, check
from ...schedules.variants import broken_rules, malformations
from ..solutions import our_variables
from ..solvers.dispatch import Solver, optimise
from ..solvers.evaluation import outside_domain
from ..solvers.matrix import Model, objective_of
from ..starts import values_in
from .blame import blame
from .changes import HANDOVER_PARTS, HANDOVER_VARIABLES, Changes
from .conclusion import figure
from .following import audit_and_follow
from .horizon.big_m import horizon_needed, reach_of_frozen_big_m
from .horizon.frozen import unwatched
from .horizon.widening import fitting_horizon, set_horizon, stated_horizon
from .temporary import added_block, switched_off

_SCHEDULED = (
    "inbound_dock", "outbound_dock", "inbound_start", "outbound_start", "departure", "flow",
    "from_stock",
)  # fmt: skip
# The checker's rules on the times of single lots, which a model's variables do not show.
_RULES_ON_LOTS = ("moving-time", "at-dock", "one-at-a-time")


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
    broken_rules
        For a schedule that is accepted, the instance's rules that the model lets it break.
    """

    status: str
    objective: float | None = None
    violations: tuple[Violation, ...] = ()
    broken_rules: tuple[str, ...] = ()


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
    audit_and_follow(model)
    changes = Changes(model)
    violations = ruled_out(model, changes, schedule)
    if violations:
        return Score("infeasible", violations=tuple(violations))

    doubt = ""
    stated = stated_horizon(model, horizon)
    if stated is None:
        # The user's own times, such as a task after the last truck, get room beyond the schedule.
        last = schedule.makespan
        horizon = last + fitting_horizon(model, changes, solver, budget)
        needed = horizon_needed(model, changes, last)
        if math.isfinite(needed):
            horizon = max(horizon, int(needed))
        else:
            doubt = "it takes model.horizon for a big-M, but no horizon is sure to be enough."
    set_horizon(model, changes, stated or horizon or 0)
    verdict = judged(model, changes, schedule, solver, budget)
    if verdict.objective is not None:
        verdict = replace(verdict, broken_rules=broken_rules(model.instance, schedule))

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


def ruled_out(model: Model, changes: Changes, schedule: Schedule) -> list[Violation]:
    """Return the violations for which a schedule is rejected before the model's rows are asked.

    If the user has dropped or changed a rule, those are only what the rows could not see.
    """
    violations = check(model.instance, schedule)
    if changes.only_adds or not violations:
        return violations
    found = malformations(model.instance, schedule)
    if found:
        return found
    stocked = {index for index, _ in our_variables(model, "from_stock")}
    for source, target, product, *_ in schedule.transfers:
        is_known = (target, product) in stocked if source is None else False
        if not (is_known or (source, target, product) in model.routes):
            origin = "the opening stock" if source is None else source
            found.append(Violation("quantities", f"{product} cannot go from {origin} to {target}."))
    if _keeps_rules_on_lots(model, changes):
        found += [violation for violation in violations if violation.rule in _RULES_ON_LOTS]
    return found


def _keeps_rules_on_lots(model: Model, changes: Changes) -> bool:
    """Return whether the user has left the parts alone that stand for the rules on single lots."""
    if "event_time" not in model.crossdock_origin.variables:
        return True  # a relaxation of ours lacks them, but that changes no rule
    return changes.intact("loading_time", "supply_balance", "demand_balance", *HANDOVER_PARTS)


def judged(
    model: Model, changes: Changes, schedule: Schedule, solver: Solver, budget: Budget
) -> Score:
    """Score a schedule that is not `ruled_out`, at the model's present horizon.

    In the model an inbound truck leaves once it is empty, but in a schedule it may linger. Such a
    schedule is judged by its real stays, and also as if its trucks left at once. The worse score
    counts, so that no schedule can beat the model's own optimum.
    """
    real = _judged_once(model, changes, schedule, solver, budget, by_real_stays=True)
    if real.objective is None or not _lingering_trucks(model, changes, schedule):
        return real
    prompt = _judged_once(model, changes, schedule, solver, budget, by_real_stays=False)
    if prompt.objective is None:
        return prompt
    worse = max if objective_of(model).is_minimizing() else min
    status = "optimal" if real.status == prompt.status == "optimal" else "feasible"
    return Score(status, worse(real.objective, prompt.objective))


def _lingering_trucks(model: Model, changes: Changes, schedule: Schedule) -> list[str]:
    """Return the inbound trucks that stay for longer than their least handling time."""
    handling = dict(zip(model.inbound, changes.assignments.handling, strict=False))
    return [
        truck for truck, _, start, end in schedule.inbound if end - start > handling[truck].least
    ]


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
            return Score("infeasible", violations=blame(model, changes, budget))
    if not verdict.found:
        note = verdict.note or "No values were found in time for the model's other variables."
        return Score("unknown", violations=(Violation("model", note),))
    value = figure(int(objective_of(model).sense) * verdict.objective, verdict.unit)
    return Score("optimal" if verdict.optimal else "feasible", value)


def _fix(
    model: Model, changes: Changes, schedule: Schedule, undo: contextlib.ExitStack
) -> Iterator[Violation]:
    """Fix the schedule until `undo` closes, and name the variables that cannot take its values."""
    values = values_in(model, schedule)
    # The checker has seen the handovers, so there is no need to solve for them.
    has_seen_them = (
        _keeps_rules_on_lots(model, changes) and schedule.makespan <= model.horizon.value
    )
    spare = changes.spare_handover if has_seen_them else []
    undo.enter_context(switched_off(spare))
    limited = set(map(id, changes.limited))
    open_times = set(map(id, _times_of_unserved_trucks(model, schedule)))
    for name in (*_SCHEDULED, *(HANDOVER_VARIABLES if spare else ())):
        for _, variable in our_variables(model, name):
            if id(variable) in open_times:
                continue
            value = values[id(variable)]
            if variable.fixed:
                if abs(variable.value - value) > 1e-6:
                    fault = f"is fixed at {variable.value:.10g}"
                    yield Violation(variable.name, f"{fault}, but the schedule has {value}.")
                continue
            undo.callback(variable.unfix)
            variable.fix(value, True)
            may_be_outside = id(variable) in limited or (value < 0 and name in _SCHEDULED)
            if may_be_outside and outside_domain(variable):
                yield Violation(variable.name, f"its bounds or domain exclude the value {value}.")


def _times_of_unserved_trucks(model: Model, schedule: Schedule) -> Iterator[Any]:
    """Yield the variables for the times of the trucks that the schedule leaves out."""
    for i in set(model.inbound) - {visit.truck for visit in schedule.inbound}:
        yield model.inbound_start[i]
    for j in set(model.outbound) - {visit.truck for visit in schedule.outbound}:
        yield model.outbound_start[j]
        yield model.departure[j]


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
    lingering = set(_lingering_trucks(model, changes, schedule))
    for truck, _, start, end in schedule.inbound:
        named = model.inbound_end[truck]
        if named.expr is not built[id(named)]:
            stays.inbound_end[truck] = named == end
            continue
        stays.inbound_end[truck] = named.expr <= end
        if by_real_stays and truck in lingering:
            undo.callback(named.set_value, named.expr)
            named.set_value(model.inbound_start[truck] + (end - start))
            if changes.intact("last_unit"):  # which is about its unloading
                undo.enter_context(switched_off([model.last_unit[truck]]))
