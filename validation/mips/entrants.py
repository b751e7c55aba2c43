"""The models that can be compared: our formulations, extensions of them, and a user's own."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import pyomo.environ as pyo

from ...instances import Instance
from ...models import build
from ...models.extension.changes import Changes
from ...models.extension.following import audit_and_follow
from ...models.extension.horizon.big_m import reach_of_frozen_big_m
from ...models.extension.horizon.frozen import unwatched
from ...models.extension.horizon.gaps import closing_horizon
from ...models.extension.horizon.rebuilding import Extension
from ...models.extension.horizon.widening import beyond, set_horizon
from ...models.solvers.dispatch import Solver
from ...models.solvers.matrix import Model
from ...runtime import dependencies
from ...runtime.budget import Budget
from ...runtime.errors import InputError, shown
from ...runtime.userfile import UserFunction, describe
from ..user_code.functions import Function

_HORIZON_SECONDS = 20.0  # to look beyond an extension's horizon
# What a solver would silently leave out, unless a transformation has replaced it.
_UNSOLVED_KINDS = ("Disjunct", "Disjunction", "LogicalConstraint", "Complementarity")


class Built(NamedTuple):
    """A model that is ready for a solver.

    `bound_beyond` holds for the solutions that a horizon of our choosing has cut off, as a
    minimisation. It is infinite where we have cut off none.
    """

    model: Model
    bound_beyond: float = math.inf


def ours(formulation: str, instance: Instance) -> Built:
    """Return one of our formulations as `build` gives it: with no cut, bound or start."""
    return Built(build(instance, formulation))


def extended(
    formulation: str, extend: Callable[[Any], object], horizon: int | None, instance: Instance
) -> Built:
    """Return a formulation with an extension.

    Unless one is stated, it has the horizon of the plain formulation, as the big-M bears on every
    figure that is compared. The extension may need a later one, so what lies beyond is bounded.
    """
    budget = Budget(_HORIZON_SECONDS)
    extension = Extension(instance, formulation, extend, horizon)
    with unwatched(extension.model):
        chosen = extension.stated or extension.model.horizon.value
    model = extension.at(chosen, budget)
    with unwatched(model):
        changes = Changes(model)
        set_horizon(model, changes, chosen)
        # A big-M that was copied as a number does not grow, and is only large enough so far.
        reach = reach_of_frozen_big_m(model, changes) if changes.frozen else math.inf
        if reach < chosen:
            return Built(model, beyond(model, changes, max(0, int(reach)), Solver(), budget))
        if extension.stated:  # the user's own horizon is a rule of the model
            return Built(model)
        # Some optimum may be known to end by a certain time, so that nothing later can be better.
        changes.closing_horizon = closing_horizon(model, changes, budget)
        return Built(model, beyond(model, changes, chosen, Solver(), budget))


def loaded(function: Function) -> Callable[..., object]:
    """Return a user's function, from its file if need be."""
    if not isinstance(function, UserFunction):
        return function
    try:
        with dependencies.watching():
            return function.load()
    except (Exception, SystemExit) as error:
        raise InputError(f"{function}: {describe(error)}") from None


def users(function: Callable[..., object], instance: Instance) -> Built:
    """Return the model that a user's function makes of an instance, as it stands."""
    try:
        with dependencies.watching():
            model: Any = function(instance)
    except (Exception, SystemExit) as error:
        raise InputError(f"It raised {describe(error)}") from None
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise InputError(f"It returned {shown(model)}, not a concrete Pyomo model.")

    if hasattr(model, "crossdock_origin"):  # its big-M must follow its changes
        with unwatched(model):
            audit_and_follow(model)
            set_horizon(model, Changes(model), model.horizon.value)
    for component in model.component_objects(active=True):
        if component.ctype.__name__ in _UNSOLVED_KINDS:
            raise InputError(
                f"{component.name} is a {component.ctype.__name__}, which a MIP solver would not "
                "see. Apply Pyomo's transformation to the model first."
            )
    return Built(model)
