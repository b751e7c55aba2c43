"""The least and the greatest value of a linear expression in a changed model.

A handling time such as 20·x₁ + 30·x₂ is never 0, and never 50, if a row says that x₁ + x₂ = 1. We
call such binaries a *choice*, and each of them an *option*. A truck's docks are a choice, and so
are the sizes of its team of workers.
"""

import functools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo

from ..solvers.matrix import Form, Model, bounds_of, linear_form
from .expressions import depends

_OUR_CHOICES = ("inbound_assignment", "outbound_assignment")


class Range(NamedTuple):
    """A least and a greatest value. Either may be infinite."""

    least: float
    most: float


def range_of_variable(model: Model, variable: Any) -> Range:
    """Return a variable's range: its bounds, and for a flow also what its truck brings."""
    if variable.fixed:
        return Range(variable.value, variable.value)
    least, most = bounds_of(variable)
    if variable.parent_component() is model.flow:
        inbound, _, product = variable.index()
        most = min(most, model.supply[inbound, product])
    return Range(least, most)


def range_by_bounds(model: Model, form: Form) -> Range:
    """Return the range of a linear function, if each variable may take any value of its own."""
    least = form.constant
    most = form.constant
    for variable, factor in zip(form.variables, form.coefficients, strict=True):
        ends = [factor * end for end in range_of_variable(model, variable)]
        least += min(ends)
        most += max(ends)
    return Range(least, most)


class _Equations(NamedTuple):
    """What the equations say, by a variable's id: its choice, or its value as a function of one."""

    choices: dict[int, list[Any]]
    definitions: dict[int, Form]


class Choices:
    """The choices of a model. They are read from its equations when they are first needed."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def range_of(self, form: Form) -> Range:
        """Return the range of a linear function, with exactly one option of each choice taken."""
        form = self._substituted(form)
        factors = dict(zip(map(id, form.variables), form.coefficients, strict=True))
        others = Form([], [], form.constant)
        choices = {}
        for variable in form.variables:
            options = self._equations.choices.get(id(variable))
            if options:
                choices[id(options)] = options
            else:
                others.variables.append(variable)
                others.coefficients.append(factors[id(variable)])
        least, most = range_by_bounds(self._model, others)
        for options in choices.values():
            values = [factors.get(id(option), 0) for option in options]
            least += min(values)
            most += max(values)
        return Range(least, most)

    def options_behind(self, form: Form) -> list[Any]:
        """Return the options of the one choice that decides a function. There may be none."""
        variables = self._substituted(form).variables
        options = self._equations.choices.get(id(variables[0]), []) if variables else []
        return options if self.values_by_option(form, options) else []

    def values_by_option(self, form: Form, options: list[Any]) -> list[float]:
        """Return a function's value under each option, or no values if more than that decides."""
        form = self._substituted(form)
        if not set(map(id, form.variables)) <= set(map(id, options)):
            return []
        return [form.constant + share for share in self.share_by_option(form, options)]

    def share_by_option(self, form: Form, options: list[Any]) -> list[float]:
        """Return what each option adds to a function, which may have other variables too."""
        form = self._substituted(form)
        factors = dict(zip(map(id, form.variables), form.coefficients, strict=True))
        return [factors.get(id(option), 0) for option in options]

    def _substituted(self, form: Form) -> Form:
        """Return the function with each variable that a choice defines written in its options."""
        variables = {}
        factors: dict[int, float] = defaultdict(float)
        constant = form.constant
        for variable, factor in zip(form.variables, form.coefficients, strict=True):
            definition = self._equations.definitions.get(id(variable), Form([variable], [1], 0))
            constant += factor * definition.constant
            for inner, share in zip(definition.variables, definition.coefficients, strict=True):
                variables[id(inner)] = inner
                factors[id(inner)] += factor * share
        return Form(list(variables.values()), list(factors.values()), constant)

    @functools.cached_property
    def _equations(self) -> _Equations:
        """The choices, and the variables that an equation ties to one choice."""
        forms = list(self._equation_forms())
        choices: dict[int, list[Any]] = {}
        for form in forms:
            is_sum_of_one = set(form.coefficients) == {form.lower - form.constant}
            is_new = all(v.is_binary() and id(v) not in choices for v in form.variables)
            if is_sum_of_one and is_new:
                choices.update(dict.fromkeys(map(id, form.variables), form.variables))

        definitions = {}
        for form in forms:
            terms = list(zip(form.variables, form.coefficients, strict=True))
            options = [(variable, factor) for variable, factor in terms if id(variable) in choices]
            others = [
                (variable, factor) for variable, factor in terms if id(variable) not in choices
            ]
            if len(others) == 1 and len({id(choices[id(option)]) for option, _ in options}) == 1:
                ((defined, own_factor),) = others
                definitions[id(defined)] = Form(
                    [option for option, _ in options],
                    [-factor / own_factor for _, factor in options],
                    (form.lower - form.constant) / own_factor,
                )
        return _Equations(choices, definitions)

    def _equation_forms(self) -> Iterator[Form]:
        """Yield the user's linear equations, and ours on the docks."""
        model = self._model
        parts = model.crossdock_origin.parts
        skipped = {id(row) for name in parts if name not in _OUR_CHOICES for row, _ in parts[name]}
        for row in model.component_data_objects(pyo.Constraint, active=True):
            if id(row) in skipped or not row.equality or depends(row.expr, model.horizon):
                continue
            form = linear_form(row)
            if form and form.variables:
                yield form
