"""Changes of ours to a user's model that last for one solve, and leave it as it was."""

import contextlib
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from ..solvers.matrix import Model, bounds_of


@contextlib.contextmanager
def added_block(model: Model, purpose: str) -> Iterator[Any]:
    """Yield a new block of the model, and remove it afterwards."""
    block = pyo.Block()
    model.add_component(f"crossdock_{purpose}", block)
    try:
        yield block
    finally:
        model.del_component(block)


@contextlib.contextmanager
def switched_off(rows: list[Any]) -> Iterator[None]:
    """Switch these active rows off within the block."""
    try:
        for row in rows:
            row.deactivate()
        yield
    finally:
        for row in rows:
            row.activate()


@contextlib.contextmanager
def unbounded(variable: Any) -> Iterator[None]:
    """Free a variable within the block. It keeps only its sign, and whether it is an integer."""
    domain = variable.domain
    bounds = variable.lower, variable.upper
    was_fixed = variable.fixed
    may_be_negative = bounds_of(variable)[0] < 0
    try:
        if variable.is_continuous():
            variable.domain = pyo.Reals if may_be_negative else pyo.NonNegativeReals
        elif not variable.is_binary():
            variable.domain = pyo.Integers if may_be_negative else pyo.NonNegativeIntegers
        variable.bounds = None, None
        variable.fixed = False
        yield
    finally:
        variable.domain = domain
        variable.bounds = bounds
        variable.fixed = was_fixed


def values_of(model: Model) -> list[tuple[Any, Any]]:
    """Return each variable of the model, with its present value."""
    return [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]


def restore(values: list[tuple[Any, Any]]) -> None:
    """Give the variables the values that `values_of` returned."""
    for variable, value in values:
        variable.set_value(value, skip_validation=True)
