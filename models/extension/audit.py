"""What a changed model may hold. Whatever is not listed here is refused, and never dropped."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.relational_expr import RelationalExpression

from ...runtime.errors import InputError
from ..solvers.evaluation import outside_domain
from ..solvers.matrix import Model, objective_of
from .expressions import variables_in
from .frozen import Watch

# The first three are solved and evaluated. The others only lend them values and structure.
_KNOWN = {
    "Constraint", "Objective", "SOSConstraint",
    "Block", "BooleanVar", "BuildAction", "BuildCheck", "Expression", "ExternalFunction", "Param",
    "Port", "RangeSet", "Set", "SetOf", "Suffix", "Var",
}  # fmt: skip
_HINTS = {"direction", "priority", "scaling_factor"}  # suffixes that cannot change an optimum


class Origin:
    """The model as `build` made it, to tell what has been changed since.

    The model holds it, so that a clone gets one that points at the clone's own components.
    """

    def __init__(self, model: Model) -> None:
        self.horizon = model.horizon.value
        self.headroom = self.first_headroom = model.crossdock_headroom.value
        self.watch = Watch()
        self.meanings: list[Any] = []  # of the helpers' rows
        self.objective = model.objective.expr
        self.expressions = [(e, e.expr) for e in model.component_data_objects(pyo.Expression)]
        self.parts: dict[str, list[tuple[Any, Any]]] = {}  # the rows of ours, with expressions
        self.variables: dict[str, tuple[Any, Any]] = {}  # each of ours, with its domain's interval
        self._owners: list[Any] = []  # rows cannot be cloned once their constraint is collected
        self._note(model, "skeleton", set())
        self.data = {
            name: (value, _members(value))
            for name in ("instance", "changeover_time", "moving_time", *model.component_map())
            if getattr(value := getattr(model, name), "ctype", None)
            not in (pyo.Objective, pyo.Constraint)
        }

    def add_part(self, model: Model, part: Callable[[Model], None]) -> None:
        before = set(model.component_map())
        part(model)
        self._note(model, part.__name__, before)

    def _note(self, model: Model, part: str, before: set[str]) -> None:
        self.parts[part] = []
        for name, component in model.component_map().items():
            if name not in before and component.ctype is pyo.Constraint:
                self._owners.append(component)
                self.parts[part] += [(row, row.expr) for row in component.values()]
            elif name not in before and component.ctype is pyo.Var and len(component):
                domain = next(iter(component.values())).domain
                self.variables[name] = component, domain.get_interval()


def apply(extend: Callable[..., object], model: Model, *data: object) -> None:
    """Call a user's function, which must change the model in place."""
    model.crossdock_origin.watch.on = True
    returned = extend(model, *data)
    loose = isinstance(returned, RelationalExpression) or inspect.isgenerator(returned)
    if isinstance(returned, ComponentBase):
        loose = returned.model() is not model
    if loose:
        raise InputError(
            f"The extension returned a {type(returned).__name__}, which is no part of the model. "
            "Change the model that it is given, in place."
        )


def audit(model: Model) -> None:
    """Raise `InputError` for anything in the model that a solver would miss or misread."""
    if not isinstance(getattr(model, "crossdock_origin", None), Origin):
        raise InputError("This needs a model made by crossdock.models.build.")
    _data_is_unchanged(model)
    _kinds_are_known(model)
    seen: set[int] = set()
    for variable in _variables(model):
        if id(variable) not in seen:
            seen.add(id(variable))
            _variable_is_known(model, variable)


def _members(value: Any) -> list[Any] | None:
    if getattr(value, "ctype", None) not in (pyo.Set, pyo.RangeSet):
        return None
    return [list(members) for members in value.values()] if value.is_indexed() else list(value)


def _data_is_unchanged(model: Model) -> None:
    for name, (value, members) in model.crossdock_origin.data.items():
        now = getattr(model, name, None)
        if isinstance(value, ComponentBase):
            same = now is value and _members(now) == members
        else:
            same = not isinstance(now, ComponentBase | NumericValue) and now == value
        if not same:
            raise InputError(
                f"model.{name} was changed or replaced, but the constraints are already built "
                "from it. Change the instance instead, as in instance.replace(moving_time=50), "
                "and give components of your own new names."
            )


def _kinds_are_known(model: Model) -> None:
    for block in model.block_data_objects(active=True):
        for component in block.component_objects(active=True, descend_into=False):
            kind = component.ctype.__name__
            if kind not in _KNOWN:
                raise InputError(
                    f"{component.name} is a {kind}, which a MIP solver cannot take. Write it as "
                    "constraints, or apply the Pyomo transformation that does so."
                )
            exported = kind == "Suffix" and component.export_enabled() and len(component)
            if exported and component.local_name not in _HINTS:
                raise InputError(
                    f"The suffix {component.name} is not passed to the solver. "
                    "Write what it means as constraints."
                )


def _variables(model: Model) -> Iterator[Any]:
    """Those of the model, and any others that its constraints and objective mention."""
    yield from model.component_data_objects(pyo.Var, active=True)
    yield from variables_in(objective_of(model).expr)
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        yield from variables_in(constraint.expr)


def _variable_is_known(model: Model, variable: Any) -> None:
    if variable.model() is not model:
        raise InputError(
            f"The variable {variable.name} is used, but is no part of the model. Was it never "
            "added, or replaced by another component of its name?"
        )
    if variable.fixed:
        if outside_domain(variable):
            raise InputError(
                f"{variable.name} is fixed at {variable.value}, outside its domain or bounds."
            )
    elif not (variable.is_continuous() or variable.is_integer()):
        raise InputError(
            f"The domain of {variable.name} is neither an interval nor a range of whole numbers, "
            "so a MIP solver cannot take it. Use a variable of your own, as in x == 45 * slot."
        )
