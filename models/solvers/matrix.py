"""From a Pyomo model to the matrix that HiGHS reads, and from its solution back."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.errors import InputError
from ...runtime.linear_program import Program

Model = Any  # a Pyomo ConcreteModel; Pyomo has no type annotations


class Translation(NamedTuple):
    """A model's linear part as a matrix, with the Pyomo objects that its parts stand for."""

    program: Program
    variables: list[Any]  # of the columns
    constraints: list[Any]  # of the rows
    left_out: list[Any]  # the components that are not linear

    def current_values(self) -> Array:
        """Return the values that the variables hold, with NaN for none."""
        return np.array([variable.value for variable in self.variables], float)

    def load(self, values: Array) -> None:
        """Give the variables these values, by column."""
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(
                round(value) if variable.is_integer() else value, skip_validation=True
            )


def objective_of(model: Model) -> Any:
    """Return the model's one active objective."""
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        raise InputError(
            f"The model needs one active objective, but has {len(active)}. To change ours, "
            "assign the new expression to model.objective.expr."
        )
    return active[0]


def translate(model: Model, budget: Budget) -> Translation:
    """Return the model's linear part, as a minimisation. A maximised objective changes its sign."""
    variables: list[Any] = []
    column_of: dict[int, int] = {}  # by the variable's id
    left_out = list(model.component_data_objects(pyo.SOSConstraint, active=True))

    def columns_in(form: Form) -> list[int]:
        """Return the columns of a form's variables. A new variable gets the next column."""
        for variable in form.variables:
            if id(variable) not in column_of:
                column_of[id(variable)] = len(variables)
                variables.append(variable)
        return [column_of[id(variable)] for variable in form.variables]

    constraints: list[Any] = []
    rows: list[int] = []
    columns: list[int] = []
    values: list[float] = []
    row_lower = []
    row_upper = []
    for constraint in budget.over(model.component_data_objects(pyo.Constraint, active=True)):
        form = linear_form(constraint)
        if form is None:
            left_out.append(constraint)
            continue
        rows += [len(constraints)] * len(form.variables)
        columns += columns_in(form)
        values += form.coefficients
        row_lower.append(form.lower - form.constant)
        row_upper.append(form.upper - form.constant)
        constraints.append(constraint)

    objective = objective_of(model)
    form = linear_form(objective)
    if form is None:
        left_out.append(objective)
        form = Form([], [], 0.0)
    costly_columns = columns_in(form)
    cost = np.zeros(len(variables))
    cost[costly_columns] = form.coefficients

    ranges = list(map(bounds_of, variables))
    program = Program(
        cost=int(objective.sense) * cost,
        offset=int(objective.sense) * form.constant,
        lower=np.array([lower for lower, _ in ranges], float),
        upper=np.array([upper for _, upper in ranges], float),
        integer=np.array([variable.is_integer() for variable in variables], bool),
        entries=(np.array(rows, int), np.array(columns, int), np.array(values, float)),
        row_lower=np.array(row_lower, float),
        row_upper=np.array(row_upper, float),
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
    """Return a constraint or objective at the parameters' present values, if it is linear."""
    try:
        if component.ctype is pyo.Constraint:
            lower, body, upper = component.to_bounded_expression(evaluate_bounds=True)
        else:
            lower, body, upper = None, component.expr, None
        parsed = generate_standard_repn(body, quadratic=False)
        if not parsed.is_linear():
            return None
        form = Form([], [], float(parsed.constant), *_range(lower, upper))
        for variable, coefficient in zip(parsed.linear_vars, parsed.linear_coefs, strict=True):
            if coefficient:
                form.variables.append(variable)
                form.coefficients.append(float(coefficient))
        is_finite = math.isfinite(sum(form.coefficients) + form.constant)
        if not is_finite or math.isnan(form.lower) or math.isnan(form.upper):
            raise ValueError("it holds a number that is infinite or NaN.")
    except (ArithmeticError, TypeError, ValueError) as error:
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"{component.name} cannot be evaluated: {reason}") from None
    return form


def bounds_of(variable: Any) -> tuple[float, float]:
    """Return the least and the greatest value that a variable can take."""
    lower, upper = _range(*variable.bounds)
    if variable.is_integer():
        lower = math.ceil(lower - 1e-9) if math.isfinite(lower) else lower
        upper = math.floor(upper + 1e-9) if math.isfinite(upper) else upper
    return lower, upper


def _range(lower: float | None, upper: float | None) -> tuple[float, float]:
    """Return Pyomo's two limits, with infinity in the place of None."""
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
