"""A model's rows as inequalities ``excess + M * multiplier <= 0``, where M is a large number.

Where the multiplier is 0, the row says that the excess is at most 0. Where it is negative, the
row is meant to be switched off. A row that holds no large number has no multiplier.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap

from ...solvers.matrix import Form, bounds_of, linear_form

_DIGITS = 9  # a difference of two floats is noise beyond these
_LEAST_SHARE = 0.01  # a smaller part of big-M counts as a number of the user's own


class Linear(NamedTuple):
    """A linear function. `factors` maps each Pyomo variable to its factor."""

    factors: Any
    constant: float

    def plus(self, other: "Linear", times: float) -> "Linear":
        """This function, plus this many times the other. Terms that cancel are left out."""
        factors = ComponentMap(self.factors)
        for variable, factor in other.factors.items():
            factors[variable] = round(factors.get(variable, 0) + times * factor, _DIGITS)
            if factors[variable] == 0:
                del factors[variable]
        return Linear(factors, round(self.constant + times * other.constant, _DIGITS))


NOTHING = Linear(ComponentMap(), 0.0)


class Inequality(NamedTuple):
    """One side of a constraint, or one bound of a variable. That is its `source`."""

    source: Any
    excess: Linear
    multiplier: Linear = NOTHING

    @property
    def is_conditional(self) -> bool:
        return bool(self.multiplier.factors or self.multiplier.constant)


def form_of(source: Any) -> Form | None:
    """A constraint, or the bounds of a variable, as they stand. None if that is not linear."""
    if source.ctype is not pyo.Var:
        return linear_form(source)
    if source.fixed:
        return Form([], [], source.value, *bounds_of(source))
    return Form([source], [1.0], 0.0, *bounds_of(source))


def plain_inequalities(source: Any, form: Form) -> Iterator[Inequality]:
    """The inequalities of a row in which every number is meant as it stands."""
    for sign, side in ((1, form.upper), (-1, form.lower)):
        if math.isfinite(side):
            factors = [sign * factor for factor in form.coefficients]
            by_variable = ComponentMap(zip(form.variables, factors, strict=True))
            yield Inequality(source, Linear(by_variable, sign * (form.constant - side)))


def inequalities_by_difference(
    source: Any, form: Form, later_form: Form, number: float, step: float = 1
) -> Iterator[Inequality]:
    """The inequalities of a row, from its forms where M is `number` and `number + step`."""
    before = plain_inequalities(source, form)
    after = plain_inequalities(source, later_form)
    for (_, left, _), (_, right, _) in zip(before, after, strict=True):
        multiplier = NOTHING.plus(right.plus(left, -1), 1 / step)
        yield Inequality(source, left.plus(multiplier, -number), multiplier)


def inequalities_by_size(source: Any, form: Form, number: float) -> Iterator[Inequality]:
    """The inequalities of a row in which M can only be told by its size, which is `number`.

    The row is on when every switch makes it as tight as it can be, and is meant to be off
    otherwise. To take a variable for a switch that is none can only raise the M that the row seems
    to need.
    """
    for _, function, _ in plain_inequalities(source, form):
        switches = ComponentMap()
        constant = 0.0
        for variable, factor in function.factors.items():
            lower, upper = bounds_of(variable)
            tightest = upper if factor > 0 else lower
            share = _share_of_big_m(variable, factor, number)
            if share and math.isfinite(tightest):
                switches[variable] = share
                constant -= share * tightest
        multiplier = Linear(switches, constant)
        yield Inequality(source, function.plus(multiplier, -number), multiplier)


def _share_of_big_m(variable: Any, factor: float, number: float) -> float:
    """Return how many times M a variable's factor seems to be, or 0 if it is no switch.

    The result is a round fraction, since the factor may also hold a small term of the row's own.
    """
    share = factor / number
    if variable.is_integer() and abs(share) >= 0.4:
        return round(2 * share) / 2
    if variable.is_binary() and abs(factor) >= max(2, _LEAST_SHARE * number):
        return 1 / round(1 / share)
    return 0.0
