"""From a Pyomo model to the matrix that HiGHS reads, and from its solution back."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.errors import InputError
from ...runtime.highs import Program

Model = Any  # a Pyomo ConcreteModel; Pyomo has no type annotations


class Translation(NamedTuple):
    program: Program
    variables: list[Any]  # of the columns
    constraints: list[Any]  # of the rows
    left_out: list[Any]  # the components that are not linear

    def current_values(self) -> Array:
        """The values that the variables hold, with NaN for none."""
        return np.array([variable.value for variable in self.variables], float)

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
    """The linear part of the model, as a minimisation. A maximised objective changes its sign."""
    variables: list[Any] = []
    column: dict[int, int] = {}
    left_out = list(model.component_data_objects(pyo.SOSConstraint, active=True))

    def indices(form: Form) -> list[int]:
        for variable in form.variables:
            if column.setdefault(id(variable), len(variables)) == len(variables):
                variables.append(variable)
        return [column[id(variable)] for variable in form.variables]

    constraints: list[Any] = []
    rows: list[int] = []
    columns: list[int] = []
    values: list[float] = []
    ranges = []
    for constraint in budget.over(model.component_data_objects(pyo.Constraint, active=True)):
        if (form := linear_form(constraint)) is None:
            left_out.append(constraint)
            continue
        rows += [len(constraints)] * len(form.variables)
        columns += indices(form)
        values += form.coefficients
        ranges.append([form.lower - form.constant, form.upper - form.constant])
        constraints.append(constraint)
    objective = objective_of(model)
    if (form := linear_form(objective)) is None:
        left_out.append(objective)
        form = Form([], [], 0.0)
    paid = indices(form)
    cost = np.zeros(len(variables))
    cost[paid] = form.coefficients
    lower, upper = np.array(list(map(bounds_of, variables)), float).reshape(-1, 2).T
    row_lower, row_upper = np.array(ranges, float).reshape(-1, 2).T
    program = Program(
        cost=int(objective.sense) * cost,
        offset=int(objective.sense) * form.constant,
        lower=lower.copy(),
        upper=upper.copy(),
        integer=np.array([variable.is_integer() for variable in variables], bool),
        entries=(np.array(rows, int), np.array(columns, int), np.array(values, float)),
        row_lower=row_lower.copy(),
        row_upper=row_upper.copy(),
    )
    return Translation(program, variables, constraints, left_out)


class Form(NamedTuple):
    """A linear function of Pyomo variables, and for a constraint the range that it must keep."""

    variables: list[Any]
    coefficients: list[float]
    constant: float
    lower: float = -math.inf
    upper: float = math.inf


def linear_form(component: Any) -> Form | None:
    """A constraint or objective at the parameters' present values. None if it is not linear."""
    try:
        lower, body, upper = (
            component.to_bounded_expression(evaluate_bounds=True)
            if component.ctype is pyo.Constraint
            else (None, component.expr, None)
        )
        form = generate_standard_repn(body, quadratic=False)
        if not form.is_linear():
            return None
        terms = [
            (v, float(c)) for v, c in zip(form.linear_vars, form.linear_coefs, strict=True) if c
        ]
        coefficients, constant = [c for _, c in terms], float(form.constant)
        sides = _range(lower, upper)
        if not math.isfinite(sum(coefficients) + constant) or any(map(math.isnan, sides)):
            raise ValueError("it holds a number that is infinite or NaN.")
    except (ArithmeticError, TypeError, ValueError) as error:
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"{component.name} cannot be evaluated: {reason}") from None
    return Form([variable for variable, _ in terms], coefficients, constant, *sides)


def bounds_of(variable: Any) -> tuple[float, float]:
    """The least and the greatest value that a variable can take."""
    lower, upper = _range(*variable.bounds)
    if variable.is_integer():
        lower = math.ceil(lower - 1e-9) if math.isfinite(lower) else lower
        upper = math.floor(upper + 1e-9) if math.isfinite(upper) else upper
    return lower, upper


def _range(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
