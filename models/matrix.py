"""From a Pyomo model to the matrix that HiGHS reads, and from its solution back."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from ..runtime.arrays import Array
from ..runtime.budget import Budget
from ..runtime.errors import InputError
from . import highs
from .highs import Outcome, Program

Model = Any  # a Pyomo ConcreteModel; Pyomo has no type annotations


class Translation(NamedTuple):
    program: Program
    variables: list[Any]

    def current_values(self) -> Array | None:
        """The values that the variables hold, if they are a solution."""
        if any(variable.value is None for variable in self.variables):
            return None
        values = np.array([variable.value for variable in self.variables], float)
        return values if self.program.holds(values) else None

    def load(self, values: Array) -> None:
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(round(value) if variable.is_integer() else value, True)


def objective_of(model: Model) -> Any:
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        raise InputError(
            f"The model needs one active objective, but has {len(active)}. To change ours, "
            "assign the new expression to model.objective.expr."
        )
    return active[0]


def translate(model: Model, budget: Budget) -> Translation:
    """The model as a minimisation. A maximised objective changes its sign."""
    for kind in model.collect_ctypes(active=True):
        if kind.__name__ in ("SOSConstraint", "Disjunct", "Disjunction", "LogicalConstraint"):
            raise InputError(f"HiGHS cannot take a {kind.__name__}: reformulate it as linear rows.")
    variables: list[Any] = []
    column: dict[int, int] = {}

    def linear(component: Any, expression: Any) -> tuple[list[int], list[float], float]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"{component.name} is not linear, so HiGHS cannot solve the model.")
        for variable in form.linear_vars:
            if column.setdefault(id(variable), len(variables)) == len(variables):
                variables.append(variable)
        return [column[id(v)] for v in form.linear_vars], form.linear_coefs, form.constant

    rows: list[int] = []
    columns: list[int] = []
    values: list[float] = []
    ranges = []
    for row, constraint in enumerate(model.component_data_objects(pyo.Constraint, active=True)):
        if row % 256 == 0:
            budget.check()
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        indices, coefficients, constant = linear(constraint, body)
        rows += [row] * len(indices)
        columns += indices
        values += coefficients
        ranges.append([side - constant for side in _range(lower, upper)])
    objective = objective_of(model)
    indices, coefficients, constant = linear(objective, objective.expr)
    cost = np.zeros(len(variables))
    cost[indices] = coefficients
    lower, upper = np.array([_range(*v.bounds) for v in variables], float).reshape(-1, 2).T
    row_lower, row_upper = np.array(ranges, float).reshape(-1, 2).T
    program = Program(
        cost=int(objective.sense) * cost,
        offset=int(objective.sense) * float(constant),
        lower=lower.copy(),
        upper=upper.copy(),
        integer=np.array([variable.is_integer() for variable in variables], bool),
        entries=(np.array(rows, int), np.array(columns, int), np.array(values, float)),
        row_lower=row_lower.copy(),
        row_upper=row_upper.copy(),
    )
    return Translation(program, variables)


def solve_whole_flows_last(program: Program, budget: Budget, **arguments: Any) -> Outcome:
    """Solve with quantities and times continuous, and make them whole afterwards.

    Branching on the binaries alone is much faster, its bound is valid, and whole values at the
    same objective nearly always exist. Only where they do not is the full program solved.
    """
    binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
    loose = replace(program, integer=binary | (program.integer & (program.cost != 0)))
    first = highs.run(
        loose, budget.share(max(0.9, 1 - 2 / max(budget.remaining, 1e-9))), **arguments
    )
    best = _kept(program, Outcome(bound=first.bound), arguments.get("start"))
    if first.values is not None and not best.optimal:
        fixed = replace(
            program,
            lower=np.where(binary, first.values, program.lower),
            upper=np.where(binary, first.values, program.upper),
        )
        best = _kept(program, best, highs.run(fixed, budget).values)
    if first.optimal and not best.optimal:
        full = highs.run(program, budget, **{**arguments, "start": best.values})
        best = _kept(program, best._replace(bound=max(best.bound, full.bound)), full.values)
    return best


def _kept(program: Program, best: Outcome, values: Array | None) -> Outcome:
    """The better of two solutions. One that held only within big-M tolerances is dropped."""
    if values is None or not program.holds(values):
        return best
    objective = float(program.cost @ values + program.offset)
    if objective >= best.objective:
        return best
    # A bound above a solution can only come from numerical trouble, and proves nothing.
    trusted = best.bound <= objective + 1e-6 * max(1.0, abs(objective))
    return Outcome(values, objective, min(best.bound, objective) if trusted else -math.inf)


def _range(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
