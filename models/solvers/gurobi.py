"""Gurobi, through gurobipy."""

import math

import gurobipy
from gurobipy import GRB

from .restating import Problem, Restated

_WITH_A_BOUND = (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED)


def versions() -> dict[str, str]:
    return {"gurobi": ".".join(map(str, gurobipy.gurobi.version()))}


def solve(problem: Problem) -> tuple[bool, float]:
    """Whether a solution was loaded, and a bound."""
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        restated = _built(model, problem)
        settings = model.Params
        settings.Threads, settings.Seed = problem.threads, problem.seed % 2_000_000_000
        settings.MIPGap, settings.IntFeasTol, settings.NonConvex = 0, problem.tolerance, 2

        def watch(*_: object) -> None:
            if problem.budget.spent:
                model.terminate()

        for reductions in (1, 0):  # only without them can it tell infeasible from unbounded
            settings.DualReductions = reductions
            settings.TimeLimit = min(problem.budget.remaining, GRB.INFINITY)
            model.optimize(watch)
            if model.Status != GRB.INF_OR_UNBD:
                break
        if model.Status not in _WITH_A_BOUND:
            return False, math.inf if model.Status == GRB.INFEASIBLE else -math.inf
        if found := model.SolCount > 0:
            restated.load(lambda variable: variable.X)
        if not model.IsMIP:
            return found, model.ObjVal if model.Status == GRB.OPTIMAL else -math.inf
        return found, getattr(model, "ObjBound", -math.inf)


def _built(model: gurobipy.Model, problem: Problem) -> Restated:
    def variable(lower: float, upper: float, whole: bool) -> gurobipy.Var:
        return model.addVar(lower, upper, vtype=GRB.INTEGER if whole else GRB.CONTINUOUS)

    def at_most_quadratic(expression: object) -> gurobipy.LinExpr:
        if not isinstance(expression, getattr(gurobipy, "NLExpr", ())):
            return gurobipy.LinExpr() + expression
        model.addConstr((value := variable(-math.inf, math.inf, False)) == expression)
        return gurobipy.LinExpr(value)

    restated = Restated(problem, variable, gurobipy.quicksum, getattr(gurobipy, "nlfunc", None))
    for lower, expression, upper in restated.rows():
        body = at_most_quadratic(expression)
        if lower > -math.inf:
            model.addConstr(body == lower if lower == upper else body >= lower)
        if lower != upper < math.inf:
            model.addConstr(body <= upper)
    for kind, members, weights in restated.sets():
        model.addSOS(kind, members, weights)
    model.setObjective(at_most_quadratic(restated.objective()[0]))
    if problem.start is not None:
        model.setAttr("Start", restated.columns, problem.start.tolist())
    return restated
