"""Looking into a Pyomo expression, from any thread.

Pyomo's own functions share one visitor among all callers, and fail if two threads use it at once.
That can happen even between two solves, as a build that overran its time limit is left to finish
in the background.
"""

import threading
from typing import Any

from pyomo.core.expr import visitor
from pyomo.repn import generate_standard_repn

from ..solvers.matrix import Form

_lock = threading.RLock()


def variables_in(expression: Any) -> list[Any]:
    """Return each variable of an expression, fixed ones included."""
    with _lock:
        return list(visitor.identify_variables(expression))


def mutable_parameters_in(expression: Any) -> list[Any]:
    """Return each mutable parameter of an expression."""
    with _lock:
        return list(visitor.identify_mutable_parameters(expression))


def depends(expression: object, parameter: object) -> bool:
    """Return whether an expression is written with this mutable parameter."""
    if expression is None or isinstance(expression, int | float):
        return False
    return any(other is parameter for other in mutable_parameters_in(expression))


def named_expressions_in(expression: Any) -> list[Any]:
    """Return each named expression within an expression, at any depth."""
    found = {}
    nodes = [expression]
    while nodes:
        node = nodes.pop()
        if id(node) in found or not hasattr(node, "is_named_expression_type"):
            continue
        if node.is_named_expression_type():
            found[id(node)] = node
        if node.is_expression_type():
            nodes.extend(node.args)
    return list(found.values())


def form_of_expression(expression: Any) -> Form | None:
    """Return an expression as a linear function, or None if it is not linear."""
    parsed = generate_standard_repn(expression, quadratic=False)
    if not parsed.is_linear():
        return None
    terms = [term for term in zip(parsed.linear_vars, parsed.linear_coefs, strict=True) if term[1]]
    return Form(
        [variable for variable, _ in terms], [factor for _, factor in terms], parsed.constant
    )


def is_integer_valued(form: Form) -> bool:
    """Return whether a linear function has integer variables and numbers only."""
    has_fractions = any(number % 1 for number in (form.constant, *form.coefficients))
    return not has_fractions and all(variable.is_integer() for variable in form.variables)
