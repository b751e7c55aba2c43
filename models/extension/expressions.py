"""Finding the variables and parameters in a Pyomo expression, from any thread.

Pyomo's own functions share one visitor among all callers, and fail if two threads use it at once.
That can happen even between two solves, as a build that overran its time limit is left to finish
in the background.
"""

import threading
from typing import Any

from pyomo.core.expr import visitor

_lock = threading.RLock()


def variables_in(expression: Any) -> list[Any]:
    """Return each variable of an expression, fixed ones included."""
    with _lock:
        return list(visitor.identify_variables(expression))


def mutable_parameters_in(expression: Any) -> list[Any]:
    """Return each mutable parameter of an expression."""
    with _lock:
        return list(visitor.identify_mutable_parameters(expression))
