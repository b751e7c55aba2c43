"""The Pyomo rows behind the helpers. Each call adds them to a block, and records their meaning."""

import math
from collections.abc import Iterator
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import (
    EqualityExpression,
    InequalityExpression,
    RangedExpression,
)

from ...runtime.errors import InputError, shown
from ..solvers.matrix import Form, Model
from .assignments import TIMES, is_assignable
from .expressions import (
    form_of_expression,
    is_integer_valued,
    mutable_parameters_in,
    named_expressions_in,
    variables_in,
)
from .meanings import (
    Conditional,
    Demand,
    LevelMeaning,
    Meaning,
    ProductMeaning,
    fixed_length,
    truck_of,
)
from .origin import BuiltRow
from .ranges import Range, range_by_bounds, range_of_variable


def block_named(model: Model, name: str) -> Any:
    """Return the helpers' block of this name. The first call with the name makes it."""
    block = model.component(name)
    if block is None and not hasattr(model, name):
        block = pyo.Block()
        model.add_component(name, block)
        block.rows = pyo.Constraint(pyo.Any)
        block.switches = pyo.VarList(within=pyo.Binary)
        block.integers = pyo.VarList(within=pyo.NonNegativeIntegers)
        block.products = pyo.Expression(pyo.Any)
    if not is_helper_block(block):
        raise InputError(f"The model already has something called {name}. Give another name.")
    return block


def is_helper_block(block: Any) -> bool:
    """Return whether a component is a block that a helper has made."""
    return isinstance(getattr(block, "switches", None), pyo.VarList)


def linear(expression: Any, what: str) -> Form:
    """Return an expression as a linear function. Raise `InputError` if it is none."""
    is_scalar = isinstance(expression, Real) or hasattr(expression, "is_numeric_type")
    if is_scalar and not getattr(expression, "is_indexed", bool)():
        form = form_of_expression(expression)
        if form is not None:
            return form
    raise InputError(f"{what} must be a linear expression, not {shown(str(expression))}.")


def range_of_amount(model: Model, amount: Any) -> Range:
    """Return the range of an amount. Refuse a decision that is not whole and bounded."""
    form = linear(amount, "An amount")
    if form.variables and not is_integer_valued(form):
        raise InputError(
            f"An amount that is a decision must be whole, unlike {shown(str(amount))}."
        )
    found = range_by_bounds(model, form)
    if math.isinf(found.most - found.least):
        raise InputError(f"The amount {shown(str(amount))} needs bounds on its variables.")
    return found


class RowWriter:
    """Adds the rows of one call of a helper to its block, and lists them in its meaning."""

    def __init__(self, model: Model, meaning: Meaning) -> None:
        self._model = model
        self._meaning = meaning
        self.label = ""  # it goes into the rows' names, for a reader of the violations

    def new_switch(self) -> Any:
        """Return a new binary variable."""
        self._meaning.switches.append(self._meaning.block.switches.add())
        return self._meaning.switches[-1]

    def new_integer(self) -> Any:
        """Return a new integer variable that is not negative."""
        self._meaning.integers.append(self._meaning.block.integers.add())
        return self._meaning.integers[-1]

    def add(self, constraint: Any) -> None:
        """Add a constraint. One between two numbers has already become True or False."""
        if isinstance(constraint, bool | np.bool_):
            if constraint:
                return
            never = self.new_switch()
            never.fix(0)
            constraint = never >= 1
        rows = self._meaning.block.rows
        index = f"{len(rows) + 1} {self.label}".strip()
        rows[index] = constraint
        self._meaning.rows.append(BuiltRow(rows[index], rows[index].expr))

    def add_if(self, conditions: list[Any], constraint: Any) -> None:
        """Add a constraint that binds only where each of the conditions is 1."""
        for excess in _excesses(constraint):
            number = _number_for_big_m(self._model, excess)
            row = _switched(excess, self._model.big_m if number is None else number, conditions)
            self.add(row)
            if not isinstance(row, bool | np.bool_):
                conditional = Conditional(self._meaning.rows[-1], conditions, excess, number)
                self._model.crossdock_origin.conditionals.append(conditional)


def _switched(excess: Any, big_m: Any, conditions: list[Any]) -> Any:
    """Return the row that holds an excess at or below 0 unless some condition is unmet."""
    return excess <= big_m * (len(conditions) - sum(conditions))


def _is_in_order(model: Model, demand: Demand) -> bool:
    """Return whether a span is sure not to end before it starts: a stay, or of a fixed length."""
    length = fixed_length(demand)
    return truck_of(model, demand) is not None if length is None else length >= 0


def write_level(model: Model, level: LevelMeaning) -> None:
    """Write the rows that keep a level within its limit. It is highest just after some rise."""
    level.assumed = [range_of_amount(model, demand.amount) for demand in level.demands]
    for demand, amounts in zip(level.demands, level.assumed, strict=True):
        if amounts.least < 0:
            raise InputError(
                f"The amount {shown(str(demand.amount))} could be either positive or negative, by "
                "the bounds of its variables. Give it as two changes."
            )
    writer = RowWriter(model, level)
    # A span that ends before it starts is never under way, and must not count as less than that.
    doubtful = {
        id(demand)
        for demand in level.demands
        if demand.start is not None and demand.end is not None and not _is_in_order(model, demand)
    }
    for rising, amounts in zip(level.demands, level.assumed, strict=True):
        if rising.start is None or amounts.most == 0:
            continue
        instant = rising.start
        writer.label = str(instant)
        terms = []
        for demand, its_amounts in zip(level.demands, level.assumed, strict=True):
            has_risen = 1 if demand is rising else _may_not_be_after(model, writer, demand, instant)
            has_fallen = _must_be_by(model, writer, demand, instant)
            if id(demand) in doubtful:
                writer.add(has_fallen <= has_risen)
            terms.append(_share(writer, demand, its_amounts, has_risen - has_fallen))
        writer.add(sum(terms) <= level.most)


def _may_not_be_after(model: Model, writer: RowWriter, demand: Demand, instant: Any) -> Any:
    """Return a binary that must be 1 if the demand has started by the instant."""
    if demand.start is None:
        return 0
    switch = writer.new_switch()
    writer.add(instant + 1 - demand.start <= model.big_m * switch)
    return switch


def _must_be_by(model: Model, writer: RowWriter, demand: Demand, instant: Any) -> Any:
    """Return a binary that may be 1 only if the demand has ended by the instant."""
    if demand.end is None:
        return 0
    switch = writer.new_switch()
    writer.add(demand.end - instant <= model.big_m * (1 - switch))
    return switch


def _share(writer: RowWriter, demand: Demand, amounts: Range, sign: Any) -> Any:
    """Return a linear expression that is at least the amount times a sign of −1, 0 or 1."""
    if amounts.least == amounts.most:
        return amounts.most * sign
    part = writer.new_integer()
    if demand.start is None:  # the sign is −1 or 0
        writer.add(part <= demand.amount)
        writer.add(part <= -amounts.most * sign)
        return -part
    part.setub(amounts.most)
    writer.add(part >= demand.amount - amounts.most * (1 - sign))
    return part


def write_product(model: Model, product: ProductMeaning) -> None:
    """Write the rows for an amount times a duration, with the amount in binary digits."""
    start, end, amount = product.demand
    least, most = range_of_amount(model, amount)
    if least < 0:
        raise InputError(f"The amount {shown(str(amount))} could be negative.")
    product.assumed = [Range(least, most)]
    writer = RowWriter(model, product)
    value = least * (end - start)
    digits = []
    for place in range(int(most - least).bit_length()):
        digit = writer.new_switch()
        duration = writer.new_integer()
        writer.add_if([digit], duration >= end - start)
        digits.append(2**place * digit)
        value += 2**place * duration
    if digits:
        writer.add(least + sum(digits) == amount)
    product.value.set_value(value)


def rewrite_outdated(model: Model) -> None:
    """Write a helper's rows again if the range of an amount or a variable has since changed."""
    origin = model.crossdock_origin
    for position, conditional in enumerate(origin.conditionals):
        built, conditions, excess, number = conditional
        if number is None or not built.stands_in(model):
            continue
        if range_by_bounds(model, linear(excess, "A constraint")).most > number:
            built.row.set_value(_switched(excess, model.big_m, conditions))
            built = BuiltRow(built.row, built.row.expr)
            origin.conditionals[position] = Conditional(built, conditions, excess, None)
    for level in origin.levels:
        if not level.is_disjunction and _retire_if_outdated(model, level, level.demands):
            write_level(model, level)
    for product in origin.products:
        if _retire_if_outdated(model, product, [product.demand]):
            write_product(model, product)


def _retire_if_outdated(model: Model, meaning: Meaning, demands: list[Demand]) -> bool:
    """Switch off rows that assume other ranges than the amounts now have. Say whether it did."""
    if meaning.block.model() is not model or not meaning.block.active:
        return False
    if meaning.assumed == [range_of_amount(model, demand.amount) for demand in demands]:
        return False
    if not meaning.stands_in(model):
        raise InputError(
            f"The rows of {meaning.block.name} were edited, and the range of one of their amounts "
            "has changed since. Assign and bound the amounts before you call the helper."
        )
    for row, _ in meaning.rows:
        row.deactivate()
    meaning.rows = []
    meaning.switches = []
    meaning.integers = []
    return True


def _excesses(constraint: Any) -> Iterator[Any]:
    """Yield expressions that are all at most 0 exactly where the constraint holds."""
    if isinstance(constraint, bool | np.bool_):
        if not constraint:
            yield 1
    elif isinstance(constraint, EqualityExpression):
        left, right = constraint.args
        yield left - right
        yield right - left
    elif isinstance(constraint, InequalityExpression | RangedExpression):
        if constraint.strict not in (False, (False, False)):
            raise InputError("A MIP has no strict inequalities. Write a < b as a + 1 <= b.")
        for lower, higher in pairwise(constraint.args):
            yield lower - higher
    else:
        raise InputError(f"Expected a constraint, such as a <= b, not {shown(str(constraint))}.")


def _number_for_big_m(model: Model, excess: Any) -> float | None:
    """Return the most that the excess can be, and at least 0.

    Return None where that is likely to change. `model.big_m` then grows to outweigh the row.
    """
    form = linear(excess, "A constraint")
    most = form.constant
    has_open_time = False
    for variable, factor in zip(form.variables, form.coefficients, strict=True):
        reach = max(factor * end for end in range_of_variable(model, variable))
        if variable.parent_component().name in TIMES and reach > 0:
            has_open_time = True
        elif math.isinf(reach):
            raise InputError(f"{variable.name} needs a bound, as a big-M is worked out from it.")
        else:
            most += reach
    may_change = (
        has_open_time
        or mutable_parameters_in(excess)
        or any(variable.fixed for variable in variables_in(excess))
        or any(map(is_assignable, named_expressions_in(excess)))
    )
    return None if may_change else max(most, 0)
