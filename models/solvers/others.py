"""Calling a solver other than HiGHS.

Gurobi, SCIP and CBC have drivers of ours, as Pyomo's interfaces to them fall short. Those cannot
be stopped from another thread, so Ctrl-C has to wait for the time limit. Those to Gurobi and SCIP
swallow all that the program prints meanwhile, the result included. The one to CBC rounds a solution
to eight digits, which our check of the rows then rejects. `tests/models/test_solvers.py` has a test
for each of these. Any other solver goes through Pyomo, with a warning.
"""

import contextlib
import importlib
import importlib.util
import math
import shutil
import subprocess

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from ...runtime.budget import Budget
from ...runtime.errors import InputError, shown, warn_once
from ...runtime.userfile import describe
from ...runtime.version import versions
from . import cbc
from .matrix import Model
from .restating import Answer, Problem

_MODULES = {"gurobi": "gurobipy", "scip": "pyscipopt"}
_INTERFACES = {"appsi", "direct", "persistent", "v2", "minlp"}  # words in Pyomo's names
# Any other solver's bound on a model that is not linear may be only a local one.
_GLOBAL = ("baron", "couenne", "cplex", "gurobi", "scip", "xpress")


def supported(name: str) -> str | None:
    """Return which of our four solvers is meant, by any of Pyomo's names, if it is installed."""
    solver = "_".join(word for word in name.split("_") if word not in _INTERFACES)
    if solver == "highs":
        return solver
    if solver == "cbc" and shutil.which("cbc"):
        return solver
    if solver in _MODULES and importlib.util.find_spec(_MODULES[solver]):
        return solver
    return None


def versions_with(name: str | None) -> dict[str, str]:
    """Return the versions that every result records, and that of the solver of this name."""
    solver = supported(name or "highs")
    if name is None or solver == "highs":
        return versions()
    if solver == "cbc":
        return versions() | {"cbc": cbc.version()}
    if solver:
        return {**versions(), **importlib.import_module(f".{solver}", __package__).versions()}
    for factory in (SolverFactory, pyo.SolverFactory):
        with contextlib.suppress(Exception):  # `solve_with` will say what is wrong with it
            if name in factory:
                return versions() | {name: ".".join(map(str, factory(name).version()))}
    return versions()


def solve_with(model: Model, name: str, problem: Problem) -> Answer:
    """Minimise with the solver of this name, and load the solution into the model's variables."""
    if problem.budget.spent:
        return Answer(False, -math.inf)
    solver = supported(name)
    try:
        if solver is None:
            return _through_pyomo(model, name, problem)
        if solver == "cbc":
            return cbc.solve(model, problem)
        found, bound = importlib.import_module(f".{solver}", __package__).solve(problem)
        return Answer(found, bound if bound == math.inf else _bound(bound))
    except InputError:
        raise
    except subprocess.TimeoutExpired:
        return Answer(False, -math.inf)
    except Exception as error:  # the solvers have no error in common
        raise InputError(f"{name} could not solve the model. {describe(error)}") from None


def _through_pyomo(model: Model, name: str, problem: Problem) -> Answer:
    """Call a solver through Pyomo, and drop its bound where that would be no proof."""
    seconds = problem.budget.remaining
    if name in SolverFactory:
        limit = Budget(seconds)
        answer = _modern(model, name, limit)
    else:
        limit = Budget(seconds if math.isinf(seconds) else max(1, int(seconds)))
        answer = _legacy(model, name, limit)
    is_linear = all(part.ctype is pyo.SOSConstraint for part in problem.translation.left_out)
    is_global = is_linear or name.removeprefix("appsi_").startswith(_GLOBAL)
    # Some call a model infeasible if their time ends during preprocessing.
    if not is_global or (answer.bound == math.inf and limit.spent):
        return answer._replace(bound=-math.inf)
    return answer


def _modern(model: Model, name: str, limit: Budget) -> Answer:
    """Call a solver of Pyomo's newer factory."""
    solver = SolverFactory(name)
    _require(name, bool(solver.available()))
    results = solver.solve(
        model,
        time_limit=limit.remaining if math.isfinite(limit.remaining) else None,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        **({"rel_gap": 0.0} if "rel_gap" in solver.config else {}),
    )
    if results.termination_condition == TerminationCondition.provenInfeasible:
        return Answer(False, math.inf)
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    return Answer(results.incumbent_objective is not None, _bound(results.objective_bound))


def _legacy(model: Model, name: str, limit: Budget) -> Answer:
    """Call a solver such as glpk, which only Pyomo's older factory has."""
    _require(name, name in pyo.SolverFactory and bool(pyo.SolverFactory(name).available(False)))
    seconds = {"timelimit": math.ceil(limit.remaining)} if math.isfinite(limit.remaining) else {}
    results = pyo.SolverFactory(name).solve(model, load_solutions=False, **seconds)
    if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return Answer(False, math.inf)
    if results.solver.termination_condition == pyo.TerminationCondition.unbounded:
        return Answer(False, -math.inf)
    found = len(results.solution) > 0
    if found:
        model.solutions.load_from(results)
    return Answer(found, _bound(results.problem.lower_bound))


def _bound(value: object) -> float:
    """Return a solver's bound, or minus infinity for whatever it gives when it has none."""
    return float(value) if isinstance(value, int | float) and abs(value) < 1e19 else -math.inf


def _require(name: str, available: bool) -> None:
    """Refuse a solver that is not installed, and warn of one that we do not support."""
    if not available:
        raise InputError(
            f"Pyomo finds no solver {shown(name)} on this machine. We support highs, gurobi "
            "(with gurobipy), scip (with pyscipopt) and cbc."
        )
    warn_once(
        f"{name} is not among the solvers that we support: highs, gurobi, scip and cbc. It gets "
        "no threads, seed or start, may ignore the time limit and Ctrl-C, and its bound is taken "
        "on trust."
    )
