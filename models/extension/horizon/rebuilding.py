"""Calling a user's function again for another horizon, where it has frozen the first."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from ....instances import Instance
from ....runtime.budget import Budget
from ....runtime.errors import whole_number
from ....schedules import Schedule
from ...formulations import build
from ...solvers.dispatch import MOST_HORIZON, Solver
from ...solvers.matrix import Model, bounds_of, linear_form, objective_of
from ..audit import apply
from ..changes import Changes
from ..following import audit_and_follow
from .big_m import big_m_to_rebuild_with
from .frozen import unwatched
from .widening import fitting_horizon, stated_horizon


class Extension:
    """A function `extend` on one instance.

    Attributes
    ----------
    model
        The model from the first call of `extend`.
    stated
        The horizon that is part of the problem, if any.
    """

    def __init__(
        self,
        instance: Instance,
        formulation: str,
        extend: Callable[[Any], object],
        horizon: int | None,
    ) -> None:
        self._instance = instance
        self._formulation = formulation
        self._extend = extend
        self.model = self._built(
            None if horizon is None else whole_number(horizon, "The horizon", 1)
        )
        with unwatched(self.model):
            self.stated = stated_horizon(self.model, horizon)
            self._frozen = self.model.crossdock_origin.watch.frozen(self.model) is not None
        self._takes_big_m = self.model.crossdock_origin.watch.unchecked_big_m is not None
        self._steady: set[str] | None = None

    def fitting(self, schedule: Schedule | None, solver: Solver, budget: Budget) -> Model:
        """Return a model with room for what the changes ask for, and for this schedule."""
        if not self._frozen:
            return self.model
        if self.stated:
            return self.at(self.stated, budget)
        with unwatched(self.model):
            horizon = fitting_horizon(self.model, Changes(self.model), solver, budget)
        return self.at(horizon + (schedule.makespan if schedule else 0), budget)

    def at(self, horizon: int, budget: Budget) -> Model:
        """Return a model that is built anew for this horizon.

        Return `self.model` if `extend` has frozen no number, sets its own horizon, or has an
        objective that changes with the horizon.
        """
        if not self._frozen:
            return self.model
        big_m = horizon + self.model.crossdock_origin.first_headroom
        if self._takes_big_m:
            probe = self._built(horizon, big_m)
            near = self._built(horizon, big_m + 1)
            far = self._built(horizon, big_m + MOST_HORIZON)
            with unwatched(probe), unwatched(near), unwatched(far):
                big_m = max(big_m, big_m_to_rebuild_with(probe, [near, far]))
        if self._steady is None:
            self._steady = self._steady_names(budget.share(0.1))
        model = self._built(horizon, big_m)
        with unwatched(model), unwatched(self.model):
            # Where the costs follow the horizon, another one would make another problem.
            if model.horizon.value != horizon or not _same_costs(model, self.model):
                return self.model
        model.crossdock_origin.watch.steady = self._steady
        model.crossdock_origin.watch.unchecked_big_m = None
        return model

    def _steady_names(self, budget: Budget) -> set[str]:
        """Return the names of the rows and variables that are the same at a few sampled horizons.

        The last sample is `MOST_HORIZON`, the largest horizon that is ever solved. We take the
        model at that horizon for the user's problem. Each such row is a row of that model, so a
        proof may rest on it. There are none where the model grows, as with a variable for each
        instant, since a name may then stand for something else.
        """
        with unwatched(self.model):
            forms = _forms(self.model)
            horizon = self.model.horizon.value
        growth = 2
        size = self.model.nvariables(), self.model.nconstraints()
        while horizon < MOST_HORIZON:
            horizon = min(horizon * growth, MOST_HORIZON)
            growth *= 8
            if budget.spent:
                return set()
            probe = self._built(horizon)
            with unwatched(probe):
                if (probe.nvariables(), probe.nconstraints()) != size:
                    return set()
                forms &= _forms(probe)
        return {name for name, *_ in forms}

    def _built(self, horizon: int | None, big_m: int | None = None) -> Model:
        """Return a new model with this horizon and big-M, to which `extend` has been applied."""
        model = build(self._instance, self._formulation)
        origin = model.crossdock_origin
        with unwatched(model):
            if horizon is not None:
                origin.horizon = horizon
                model.horizon = horizon
            if horizon is not None and big_m is not None:
                origin.headroom = big_m - horizon
                model.crossdock_headroom = origin.headroom
        apply(self._extend, model)
        with unwatched(model):
            audit_and_follow(model)
        return model


def _suspects(model: Model) -> list[Any]:
    """Return the rows and variables that may hold a frozen number."""
    frozen = model.crossdock_origin.watch.frozen(model)
    return frozen.suspects if frozen else []


def _forms(model: Model) -> set[tuple[Any, ...]]:
    """Return the name and the content of each linear row and each variable that may be frozen."""
    forms: set[tuple[Any, ...]] = set()
    for part in _suspects(model):
        if part.ctype is pyo.Var:
            forms.add((part.name, *bounds_of(part), part.value if part.fixed else None))
        elif part.ctype is pyo.Constraint and (form := linear_form(part)):
            forms.add((part.name, *(v.name for v in form.variables), *form.coefficients, *form[2:]))
    return forms


def _same_costs(one: Model, other: Model) -> bool:
    """Return whether the objectives agree, apart from linear costs of variables that one lacks."""
    forms = [generate_standard_repn(objective_of(m).expr, quadratic=False) for m in (one, other)]
    if str(forms[0].nonlinear_expr) != str(forms[1].nonlinear_expr):
        return False
    costs = []
    for form in forms:
        names = [variable.name for variable in form.linear_vars]
        costs.append({"": form.constant, **dict(zip(names, form.linear_coefs, strict=True))})
    return all(costs[0][name] == costs[1][name] for name in costs[0].keys() & costs[1].keys())
