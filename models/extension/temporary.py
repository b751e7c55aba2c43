"""Changes of ours to a user's model that last for one solve, and leave it as it was."""

import contextlib
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from ..solvers.matrix import Model, bounds_of


@contextlib.contextmanager
def added_block(model: Model, purpose: str) -> Iterator[Any]:
    model.add_component(f"crossdock_{purpose}", block := pyo.Block())
    try:
        yield block
    finally:
        model.del_component(block)


@contextlib.contextmanager
def switched_off(rows: list[Any]) -> Iterator[None]:
    """The rows must be active."""
    try:
        for row in rows:
            row.deactivate()
        yield
    finally:
        for row in rows:
            row.activate()


@contextlib.contextmanager
def unbounded(variable: Any) -> Iterator[None]:
    """Meanwhile it is not fixed, and keeps only its sign, and whether it is whole or binary."""
    domain, lower, upper, fixed = variable.domain, variable.lower, variable.upper, variable.fixed
    try:
        if not variable.is_binary():
            signed = (pyo.NonNegativeReals, pyo.NonNegativeIntegers), (pyo.Reals, pyo.Integers)
            variable.domain = signed[bounds_of(variable)[0] < 0][variable.is_integer()]
        variable.bounds, variable.fixed = (None, None), False
        yield
    finally:
        variable.domain, variable.bounds, variable.fixed = domain, (lower, upper), fixed


def values_of(model: Model) -> list[tuple[Any, Any]]:
    return [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]


def restore(values: list[tuple[Any, Any]]) -> None:
    for variable, value in values:
        variable.set_value(value, skip_validation=True)
