"""A translated model in the terms of a solver whose variables overload the operators."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr as nodes

from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.errors import InputError
from ...runtime.solver_result import Effort
from .matrix import Translation, bounds_of

_ARITHMETIC = (
    nodes.SumExpression,
    nodes.ProductExpression,
    nodes.DivisionExpression,
    nodes.PowExpression,
    nodes.NegationExpression,
)


class Problem(NamedTuple):
    """What a solver other than HiGHS is asked: to minimise the objective, divided by `unit`."""

    translation: Translation
    unit: float
    start: Array | None  # the values of the columns in a solution to start from
    tolerance: float  # by how much an integer variable may miss an integer
    threads: int
    seed: int
    budget: Budget
    effort: Effort


class Answer(NamedTuple):
    """What a call on a Pyomo model returns. The solution itself is in the model's variables.

    It becomes a `SolverResult` only when `dispatch` has checked that solution.
    """

    found: bool
    bound: float  # infinite if there is no solution, and minus infinity if nothing is proven


class Restated:
    """A model's variables, constraints and objective, as objects of Gurobi or SCIP.

    Parameters
    ----------
    new_variable
        Makes a variable of the solver from its two bounds, and whether it is an integer.
    total
        The solver's function for adding up terms.
    functions
        An object that has the solver's `exp`, `log` and so on as attributes.
    """

    def __init__(
        self,
        problem: Problem,
        new_variable: Callable[[float, float, bool], Any],
        total: Callable[[Any], Any],
        functions: Any,
    ) -> None:
        self._problem = problem
        self._new_variable = new_variable
        self._total = total
        self._functions = functions
        self._twins: dict[int, tuple[Any, Any]] = {}  # Pyomo's variable and the solver's, by id
        self.columns = list(map(self._twin, problem.translation.variables))

    def rows(self) -> Iterator[tuple[float, Any, float]]:
        """Yield each constraint's least value, expression and greatest value."""
        program = self._problem.translation.program
        terms: list[list[Any]] = [[] for _ in program.row_lower]
        for row, column, value in zip(*(part.tolist() for part in program.entries), strict=True):
            terms[row].append(value * self.columns[column])
        bodies = map(self._total, terms)
        yield from zip(program.row_lower.tolist(), bodies, program.row_upper.tolist(), strict=True)
        for row in self._left_out(pyo.Constraint):
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            yield (
                -math.inf if lower is None else lower,
                self._expression(body, row),
                math.inf if upper is None else upper,
            )

    def sets(self) -> Iterator[tuple[int, list[Any], list[float]]]:
        """Yield each SOS constraint's type, variables and weights."""
        for sos in self._left_out(pyo.SOSConstraint):
            items = list(sos.get_items())
            yield sos.level, [self._twin(v) for v, _ in items], [weight for _, weight in items]

    def objective(self) -> tuple[Any, bool]:
        """Return the objective's expression, and whether that is linear."""
        for objective in self._left_out(pyo.Objective):
            factor = int(objective.sense) / self._problem.unit
            return factor * self._expression(objective.expr, objective), False
        cost = self._problem.translation.program.cost / self._problem.unit
        return self._total(float(cost[c]) * self.columns[c] for c in np.flatnonzero(cost)), True

    def load(self, value_of: Callable[[Any], float]) -> None:
        """Give each of Pyomo's variables the value of its twin."""
        for variable, twin in self._twins.values():
            if not variable.fixed:
                variable.set_value(value_of(twin), skip_validation=True)

    def _left_out(self, kind: Any) -> list[Any]:
        """Return the components of this kind that the matrix does not hold."""
        return [part for part in self._problem.translation.left_out if part.ctype is kind]

    def _twin(self, variable: Any) -> Any:
        """Return the solver's variable for one of Pyomo's. The first call makes it."""
        if id(variable) not in self._twins:
            lower, upper = (
                (variable.value, variable.value) if variable.fixed else bounds_of(variable)
            )
            twin = self._new_variable(lower, upper, variable.is_integer())
            self._twins[id(variable)] = variable, twin
        return self._twins[id(variable)][1]

    def _expression(self, node: Any, component: Any) -> Any:
        """Return a Pyomo expression in the solver's terms. An error names the `component`."""
        if pyo.is_fixed(node):
            return pyo.value(node)
        if node.is_variable_type():
            return self._twin(node)
        if node.is_named_expression_type():
            return self._expression(node.expr, component)
        arguments = [self._expression(argument, component) for argument in node.args]
        if isinstance(node, _ARITHMETIC):
            return node._apply_operation(arguments)
        if isinstance(node, nodes.AbsExpression) and hasattr(arguments[0], "__abs__"):
            return abs(arguments[0])
        name = node.getname()
        if isinstance(node, nodes.UnaryFunctionExpression) and hasattr(self._functions, name):
            return getattr(self._functions, name)(*arguments)
        raise InputError(f"{component.name} holds {name}, which this solver cannot take.")
