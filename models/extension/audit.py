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
from .expressions import named_expressions_in, variables_in
from .origin import Origin, members_of

# The first three are solved and evaluated. The others only lend them values and structure.
_KNOWN = {
    "Constraint", "Objective", "SOSConstraint",
    "Block", "BooleanVar", "BuildAction", "BuildCheck", "Expression", "ExternalFunction", "Param",
    "Port", "RangeSet", "Set", "SetOf", "Suffix", "Var",
}  # fmt: skip
_HINTS = {"direction", "priority", "scaling_factor"}  # suffixes that cannot change an optimum


def apply(extend: Callable[..., object], model: Model, *data: object) -> None:
    """Call a user's function, which must change the model in place."""
    model.crossdock_origin.watch.is_on = True
    returned = extend(model, *data)
    is_lost = isinstance(returned, RelationalExpression) or inspect.isgenerator(returned)
    if isinstance(returned, ComponentBase):
        is_lost = returned.model() is not model
    if is_lost:
        raise InputError(
            f"The extension returned a {type(returned).__name__}, which is no part of the model. "
            "Change the model that it is given, in place."
        )


def require_ours(model: object) -> None:
    """Raise `InputError` unless `build` has made the model."""
    if not isinstance(getattr(model, "crossdock_origin", None), Origin):
        raise InputError("This needs a model made by crossdock.models.build.")


def audit(model: Model) -> None:
    """Raise `InputError` for anything in the model that a solver would miss or misread."""
    require_ours(model)
    _require_unchanged_data(model)
    _require_known_kinds(model)
    for named, built in model.crossdock_origin.expressions:
        if named.expr is not built:
            _require_no_circle(named)
    for variable in {id(variable): variable for variable in _variables(model)}.values():
        _require_usable(model, variable)


def _require_no_circle(named: Any) -> None:
    """Refuse a named expression that holds itself, which Pyomo would evaluate for ever."""
    if any(inner is named for inner in named_expressions_in(named.expr)):
        raise InputError(
            f"{named.name} is defined by itself. To build on its earlier value, write "
            f"{named.name}.expr on the right-hand side."
        )


def _require_unchanged_data(model: Model) -> None:
    """Refuse new values for our sets and data, and components that replace ours."""
    for name, (value, members) in model.crossdock_origin.data.items():
        now = getattr(model, name, None)
        if isinstance(value, ComponentBase):
            is_same = now is value and members_of(now) == members
        else:
            is_same = not isinstance(now, ComponentBase | NumericValue) and now == value
        if not is_same:
            raise InputError(
                f"model.{name} was changed or replaced, but the constraints are already built "
                "from it. Change the instance instead, as in instance.replace(moving_time=50), "
                "or assign to one truck's expression, as in model.inbound_handling_time[i] = 50. "
                "Give components of your own new names."
            )


def _require_known_kinds(model: Model) -> None:
    """Refuse a component or a suffix that would never reach the solver."""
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
    """Yield the model's variables, and any others that its constraints and objective mention."""
    yield from model.component_data_objects(pyo.Var, active=True)
    yield from variables_in(objective_of(model).expr)
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        yield from variables_in(constraint.expr)


def _require_usable(model: Model, variable: Any) -> None:
    """Refuse a variable of another model, or one whose domain no MIP solver takes."""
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
