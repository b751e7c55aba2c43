"""SCIP, through PySCIPOpt. Its search has one thread."""

import contextlib
import math
from concurrent.futures import ThreadPoolExecutor, wait

import pyscipopt

from .restating import Answer, Problem, Restated

_WITH_A_BOUND = ("optimal", "timelimit", "userinterrupt")


def versions() -> dict[str, str]:
    """Return the versions of SCIP and of its Python interface, which are numbered apart."""
    model = pyscipopt.Model()
    numbers = model.getMajorVersion(), model.getMinorVersion(), model.getTechVersion()
    return {"scip": ".".join(map(str, numbers)), "pyscipopt": pyscipopt.__version__}


def solve(problem: Problem) -> Answer:
    """Solve the problem, and load the solution into Pyomo's variables."""
    model = pyscipopt.Model()
    model.hideOutput()
    restated = _built(model, problem)
    model.setParams(
        {
            "limits/time": min(problem.budget.remaining, 1e20),
            "misc/catchctrlc": False,
            "lp/threads": min(problem.threads, 64),
            "randomization/randomseedshift": problem.seed % 2**31,
        }
    )
    # SCIP works in a thread of its own, so that this one can see Ctrl-C and stop it.
    with ThreadPoolExecutor(1, "crossdock") as pool:
        solving = pool.submit(model.optimizeNogil)
        try:
            while wait([solving], 0.02).not_done and not problem.budget.spent:
                pass
        finally:
            while not solving.done():
                with contextlib.suppress(Exception):  # it cannot be asked at every stage
                    model.interruptSolve()
                wait([solving], 0.02)
    solving.result()
    problem.effort.add(model.getNTotalNodes(), min(model.getDualboundRoot(), model.getDualbound()))
    # "inforunbd" stands for infeasible or unbounded, and proves neither.
    status = model.getStatus()
    if status not in _WITH_A_BOUND:
        return Answer(False, math.inf if status == "infeasible" else -math.inf)
    found = model.getNSols() > 0
    if found:
        best = model.getBestSol()
        restated.load(lambda variable: model.getSolVal(best, variable))
    return Answer(found, model.getDualbound())


def _built(model: pyscipopt.Model, problem: Problem) -> Restated:
    """Put the problem into an empty SCIP model."""

    def finite(value: float) -> float | None:
        return value if math.isfinite(value) else None

    def variable(lower: float, upper: float, is_integer: bool) -> pyscipopt.Variable:
        return model.addVar(lb=finite(lower), ub=finite(upper), vtype="I" if is_integer else "C")

    restated = Restated(problem, variable, pyscipopt.quicksum, pyscipopt)
    for lower, expression, upper in restated.rows():
        if finite(lower) is not None or finite(upper) is not None:
            model.addCons(pyscipopt.ExprCons(expression, finite(lower), finite(upper)))
    for kind, members, weights in restated.sets():
        {1: model.addConsSOS1, 2: model.addConsSOS2}[kind](members, weights)
    objective, linear = restated.objective()
    if not linear:
        # SCIP's objective must be linear, so it minimises a variable that lies above ours.
        epigraph = variable(-math.inf, math.inf, False)
        model.addCons(objective <= epigraph)
        objective = epigraph
    model.setObjective(objective)
    if problem.start is not None:
        solution = model.createSol()
        for column, value in zip(restated.columns, problem.start.tolist(), strict=True):
            model.setSolVal(solution, column, value)
        model.addSol(solution)
    return restated
