"""The record of a model as `build` made it, against which a user's changes are read."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pyomo.environ as pyo

from ..solvers.matrix import Model
from .horizon.frozen import Watch


class BuiltRow(NamedTuple):
    """A constraint, with the expression that we gave it."""

    row: Any
    expression: Any

    def stands_in(self, model: Model) -> bool:
        """Return whether the row is still in this model, switched on and unedited."""
        row = self.row
        if row.parent_component() is None or row.model() is not model:
            return False
        return bool(row.active and row.expr is self.expression)


class Family(NamedTuple):
    """One of our indexed variables, with the least value, greatest value and step of its domain."""

    variables: Any
    interval: tuple[Any, ...]


class Origin:
    """The model as we built it. The model holds this, so a clone's points at the clone's parts.

    Attributes
    ----------
    horizon
        The value that we last gave `model.horizon`. Any other value is the user's.
    headroom, first_headroom
        The least by which big-M may exceed the horizon, and what our own rows need of that.
    watch
        Notices if the user's code takes the horizon or big-M as a number.
    objective
        The instance's own objective.
    expressions
        Each of our named expressions, with the content that we gave it.
    parts
        The rows of each of our parts, by its name.
    variables
        Our variables, by name.
    data
        Our sets, data and variables by name, each with its members if it is a set.
    conditionals, levels, products
        What the rows of the helpers mean. See `meanings`.
    """

    def __init__(self, model: Model) -> None:
        self.horizon = model.horizon.value
        self.headroom = model.crossdock_headroom.value
        self.first_headroom = self.headroom
        self.watch = Watch(model)
        self.objective = model.objective.expr
        self.expressions = [(e, e.expr) for e in model.component_data_objects(pyo.Expression)]
        self.parts: dict[str, list[BuiltRow]] = {}
        self.variables: dict[str, Family] = {}
        self.conditionals: list[Any] = []
        self.levels: list[Any] = []
        self.products: list[Any] = []
        self._constraints: list[Any] = []  # a row cannot be cloned once its constraint is collected
        self._note(model, "skeleton", set())

        self.data = {}
        for name in ("instance", "changeover_time", "moving_time", *model.component_map()):
            value = getattr(model, name)
            if getattr(value, "ctype", None) not in (pyo.Objective, pyo.Constraint):
                self.data[name] = value, members_of(value)

    def add_part(self, model: Model, part: Callable[[Model], None]) -> None:
        """Add one of our parts to the model, and record its rows and variables."""
        before = set(model.component_map())
        part(model)
        self._note(model, part.__name__, before)

    def _note(self, model: Model, part: str, before: set[str]) -> None:
        """Record the components that are not among those named `before` as this part's."""
        self.parts[part] = []
        for name, component in model.component_map().items():
            if name in before:
                continue
            if component.ctype is pyo.Constraint:
                self._constraints.append(component)
                self.parts[part] += [BuiltRow(row, row.expr) for row in component.values()]
            elif component.ctype is pyo.Var and len(component):
                domain = next(iter(component.values())).domain
                self.variables[name] = Family(component, domain.get_interval())


def members_of(value: Any) -> list[Any] | None:
    """Return the members of a Pyomo set, or None for anything else."""
    if getattr(value, "ctype", None) not in (pyo.Set, pyo.RangeSet):
        return None
    return [list(members) for members in value.values()] if value.is_indexed() else list(value)
