"""Gurobi, through gurobipy."""

import math

import gurobipy
from gurobipy import GRB

from .restating import Answer, Problem, Restated

_WITH_A_BOUND = (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED)


def versions() -> dict[str, str]:
    """Return Gurobi's version, as a result records it."""
    return {"gurobi": ".".join(map(str, gurobipy.gurobi.version()))}


def solve(problem: Problem) -> Answer:
    """Solve the problem, and load the solution into Pyomo's variables."""
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        restated = _built(model, problem)
        settings = model.Params
        settings.Threads = problem.threads
        settings.Seed = problem.seed % 2_000_000_000
        settings.MIPGap = 0
        settings.IntFeasTol = problem.tolerance
        settings.NonConvex = 2

        root_bounds = [-math.inf]

        def watch(_: object, where: int) -> None:
            if where == GRB.Callback.MIP and model.cbGet(GRB.Callback.MIP_NODCNT) == 0:
                root_bounds.append(model.cbGet(GRB.Callback.MIP_OBJBND))
            if problem.budget.spent:
                model.terminate()

        for reductions in (1, 0):  # only without them can it tell infeasible from unbounded
            settings.DualReductions = reductions
            settings.TimeLimit = min(problem.budget.remaining, GRB.INFINITY)
            model.optimize(watch)
            if model.Status != GRB.INF_OR_UNBD:
                break

        if model.Status not in _WITH_A_BOUND:
            return Answer(False, math.inf if model.Status == GRB.INFEASIBLE else -math.inf)
        found = model.SolCount > 0
        if found:
            restated.load(lambda variable: variable.X)
        if not model.IsMIP:
            return Answer(found, model.ObjVal if model.Status == GRB.OPTIMAL else -math.inf)
        bound = getattr(model, "ObjBound", -math.inf)
        problem.effort.add(int(model.NodeCount), max(root_bounds) if model.NodeCount > 1 else bound)
        return Answer(found, bound)


def _built(model: gurobipy.Model, problem: Problem) -> Restated:
    """Put the problem into an empty Gurobi model."""

    def variable(lower: float, upper: float, is_integer: bool) -> gurobipy.Var:
        return model.addVar(lower, upper, vtype=GRB.INTEGER if is_integer else GRB.CONTINUOUS)

    def at_most_quadratic(expression: object) -> gurobipy.LinExpr:
        if not isinstance(expression, getattr(gurobipy, "NLExpr", ())):
            return gurobipy.LinExpr() + expression
        # Gurobi takes any other function only as the definition of a variable.
        value = variable(-math.inf, math.inf, False)
        model.addConstr(value == expression)
        return gurobipy.LinExpr(value)

    restated = Restated(problem, variable, gurobipy.quicksum, getattr(gurobipy, "nlfunc", None))
    for lower, expression, upper in restated.rows():
        body = at_most_quadratic(expression)
        if lower > -math.inf:
            model.addConstr(body == lower if lower == upper else body >= lower)
        if lower != upper and upper < math.inf:
            model.addConstr(body <= upper)
    for kind, members, weights in restated.sets():
        model.addSOS(kind, members, weights)
    model.setObjective(at_most_quadratic(restated.objective()[0]))
    if problem.start is not None:
        model.setAttr("Start", restated.columns, problem.start.tolist())
    return restated
