"""What the solve of a changed model has found and proven, as a `ModelSolution`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import pyomo.environ as pyo

from ...runtime.solver_result import SolverResult
from ...schedules import Schedule
from ...schedules.variants import broken_rules
from ..solutions import read_schedule
from ..solvers.matrix import Model, objective_of
from .helper_rows import is_helper_block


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
        The solution's own docks, times and flows. None if there is no solution, or if it is no
        schedule at all, as with fractional times.
    broken_rules
        The instance's rules that the schedule does not keep, by the checker's names.
    variables
        The value of each variable that the user has added, by its name.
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
    broken_rules: tuple[str, ...] = ()
    variables: Mapping[str, float] = field(default_factory=dict, repr=False)
    versions: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Findings:
    """The outcome of a solve, as a minimisation.

    Attributes
    ----------
    overall, inside
        The best value, with a bound that holds at any horizon, and with one that holds within the
        model's own.
    stated
        The horizon that is part of the problem, if any.
    frozen_at
        An earlier horizon beyond which a number that the model took from us may be too small. It is
        0 if the number may be too small for any schedule.
    timed_out
        Whether the time ran out.
    """

    overall: SolverResult
    inside: SolverResult
    stated: int | None
    frozen_at: int | None
    timed_out: bool


def conclusion(model: Model, findings: Findings) -> ModelSolution:
    """Put the findings into words and figures. The model's variables hold the best solution."""
    overall = findings.overall
    sense = int(objective_of(model).sense)
    notes = [_what_is_open(model, findings), "" if overall.optimal else findings.inside.note]
    schedule = None
    if overall.found:
        try:
            schedule = read_schedule(model)  # nothing is repaired, as that could break a user's row
        except ValueError as error:
            notes.insert(0, str(error))
    return ModelSolution(
        status=_status(overall),
        objective=figure(sense * overall.objective, overall.unit),
        bound=figure(
            sense * (overall.objective if overall.optimal else overall.bound), overall.unit
        ),
        schedule=schedule,
        broken_rules=broken_rules(model.instance, schedule) if schedule else (),
        variables=_own_variables(model) if overall.found else {},
        horizon=model.horizon.value,
        note=" ".join(note for note in notes if note),
    )


def figure(value: float, unit: float) -> float | None:
    """Return a value as an integer if it is one but for noise, and None if it is infinite."""
    if not math.isfinite(value):
        return None
    return round(value) if abs(value - round(value)) < 1e-6 * min(unit, 1) else float(value)


def _status(overall: SolverResult) -> str:
    """Return the status that the value and the bound justify."""
    if overall.found:
        return "optimal" if overall.optimal else "feasible"
    return "infeasible" if overall.infeasible else "unknown"


def _what_is_open(model: Model, findings: Findings) -> str:
    """Say why there is no solution, or why a proof within the horizon is no proof."""
    overall = findings.overall
    inside = findings.inside
    if overall.found:
        is_only_inside = overall.met_by(inside.bound) and not overall.optimal
        claim = "It is optimal among schedules that end"
        return _up_to_the_horizon(model, findings, claim) if is_only_inside else ""
    if overall.infeasible and findings.stated:
        return f"The model is infeasible: no schedule ends by {findings.stated:,}."
    if overall.infeasible:
        return "The model is infeasible."
    if inside.infeasible:
        return f"No solution was found. {_up_to_the_horizon(model, findings, 'No schedule ends')}"
    if findings.timed_out:
        return "No solution was found in time."
    return "" if inside.note else "The solver found no solution. Is the objective bounded?"


def _up_to_the_horizon(model: Model, findings: Findings, claim: str) -> str:
    """Complete a claim that holds only up to some horizon, and say how to settle the rest."""
    if findings.frozen_at == 0:
        return (
            "Nothing is proven: the model took its horizon as a number, in a big-M that may be "
            "too small for its rows. Write model.big_m itself, without pyo.value."
        )
    if findings.frozen_at is None:
        return (
            f"{claim} by {model.horizon.value:,}, but later ones are not ruled out. State a "
            "horizon to make that part of the problem."
        )
    return (
        f"{claim} by {findings.frozen_at:,}, but later ones are not ruled out: the model took its "
        "horizon as a number, as GDP and pyo.value do. Assign model.horizon before that, or state "
        "one with your function."
    )


def _own_variables(model: Model) -> dict[str, float]:
    """Return the value of each variable that is neither ours nor a helper's, by its name."""
    ours = {id(family.variables) for family in model.crossdock_origin.variables.values()}
    values = {}
    for component in model.component_objects(pyo.Var, active=True):
        if id(component) in ours or is_helper_block(component.parent_block()):
            continue
        for variable in component.values():
            if variable.value is not None:
                values[variable.name] = figure(variable.value, 1) or 0
    return values
