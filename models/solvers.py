"""Solving a formulation, with HiGHS or with any other solver that Pyomo knows."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from ..runtime.budget import Budget, OutOfTimeError
from ..runtime.errors import InputError, shown
from .highs import Outcome, round_bound
from .matrix import Model, Translation, objective_of, solve_whole_flows_last, translate

# Above this, big-M × the tightest tolerance that HiGHS handles well nears a time unit.
MOST_HORIZON = 5_000_000


class Solver(NamedTuple):
    name: str = "highs"
    threads: int = 1
    seed: int = 0


def optimise(
    model: Model,
    solver: Solver,
    budget: Budget,
    warm: bool = False,
    on_bound: Callable[[float], None] | None = None,
) -> Outcome:
    """Solve the model as a minimisation, and leave the best solution in its variables.

    With `warm`, HiGHS starts from the values that the variables hold.
    """
    check_horizon(model.horizon.value)
    try:
        if solver.name != "highs":
            return _with_pyomo(model, solver, budget)
        translation = translate(model, budget)
    except OutOfTimeError:
        return Outcome()
    options = {
        "threads": solver.threads,
        "random_seed": solver.seed % 2**31,
        "mip_feasibility_tolerance": min(1e-6, 0.05 / pyo.value(model.big_m)),
    }
    start = translation.current_values() if warm else None
    outcome = solve_whole_flows_last(
        translation.program, budget, start=start, options=options, on_bound=on_bound
    )
    if outcome.values is not None:
        translation.load(outcome.values)
    return outcome


def check_horizon(horizon: int) -> None:
    if horizon > MOST_HORIZON:
        raise InputError(
            f"A MIP with times up to {horizon:,} cannot be solved reliably; the limit is "
            f"{MOST_HORIZON:,}. Use coarser units, or --method auto, which needs no big-M."
        )


def _with_pyomo(model: Model, solver: Solver, budget: Budget) -> Outcome:
    budget.check()
    limit = budget.remaining if math.isfinite(budget.remaining) else None
    solve = _modern if solver.name in SolverFactory else _legacy
    found, bound = solve(model, solver.name, limit)
    sense = int(objective_of(model).sense)
    if bound is None or math.isnan(bound):
        bound = -sense * math.inf
    try:
        translation: Translation | None = translate(model, Budget())
    except InputError:  # a model that is not linear, which this solver may well take
        translation = None
    bound = round_bound(sense * bound, bool(translation and translation.program.whole_objective))
    if not found:
        return Outcome(bound=bound)
    for variable in model.component_data_objects(pyo.Var):
        if variable.is_integer() and variable.value is not None:
            variable.set_value(round(variable.value), True)
    values = translation.current_values() if translation else np.zeros(0)
    if values is None:
        return Outcome(bound=bound)
    objective = sense * float(pyo.value(objective_of(model)))
    return Outcome(values, objective, min(bound, objective))


def _modern(model: Model, name: str, limit: float | None) -> tuple[bool, float | None]:
    """Whether a solution was loaded, and the bound in the objective's own sense."""
    solver = SolverFactory(name)
    if not solver.available():
        raise _missing(name)
    gaps = {"rel_gap": 0.0} if "rel_gap" in solver.config else {}
    results = solver.solve(
        model,
        time_limit=limit,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        **gaps,
    )
    if results.termination_condition == TerminationCondition.provenInfeasible:
        return False, int(objective_of(model).sense) * math.inf
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    return results.incumbent_objective is not None, _finite(results.objective_bound)


def _legacy(model: Model, name: str, limit: float | None) -> tuple[bool, float | None]:
    """Solvers such as cbc, which only Pyomo's older factory has."""
    if name not in pyo.SolverFactory or not pyo.SolverFactory(name).available(False):
        raise _missing(name)
    seconds = {} if limit is None else {"timelimit": max(1, int(limit))}
    results = pyo.SolverFactory(name).solve(model, load_solutions=False, **seconds)
    sense = int(objective_of(model).sense)
    if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return False, sense * math.inf
    if found := len(results.solution) > 0:
        model.solutions.load_from(results)
    return found, _finite(results.problem.lower_bound if sense > 0 else results.problem.upper_bound)


def _finite(bound: object) -> float | None:
    return float(bound) if isinstance(bound, int | float) and abs(bound) < 1e19 else None


def _missing(name: str) -> InputError:
    return InputError(f"Pyomo finds no solver {shown(name)} on this machine.")
