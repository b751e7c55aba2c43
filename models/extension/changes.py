"""What a user has done to a model, read from the model itself."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo

from ..formulations import FORMULATIONS, HANDOVER
from ..solvers.matrix import Model, objective_of
from .assignments import Assignments, assigned_expressions, is_assignable
from .expressions import depends, form_of_expression, mutable_parameters_in, variables_in
from .horizon.frozen import Frozen

HANDOVER_VARIABLES = {"event_time", "started", "present", "handed", "sent", "to_take"}
HANDOVER_PARTS = tuple(part.__name__ for part in HANDOVER)


class Changes:
    """An audited model, against the one that `build` made.

    Attributes
    ----------
    assignments
        The handling times, changeovers, moving times and demands.
    own_rows
        The active constraints that are the user's own, or ours but edited.
    rows
        The same. But if an expression was edited that is not meant to be assigned, such as
        `inbound_end`, these are all active constraints.
    moving_bounds
        The variables that have a bound which follows the horizon.
    limited
        Our variables that are fixed, or have other bounds or another domain.
    touched
        The names of our variables that any of this, or a new objective, is about.
    keeps_rules
        Whether every rule of the instance still stands, if perhaps with assigned numbers.
    keeps_ranges
        Whether times and flows keep the ranges for which our own rows' big-M was chosen.
    keeps_objective
        Whether the objective is the instance's own.
    objective_offset
        The least by which the objective exceeds the instance's own, or −∞ if that is not evident.
    frozen
        What may hold the horizon as a number, if anything.
    closing_horizon
        A time by which some optimum ends, if there is any. Whoever has an argument sets it.
    big_m_by_horizon
        The big-M that the rows need, for each horizon for which `fit_big_m` has worked it out.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.assignments = Assignments(model)
        self.frozen: Frozen | None = model.crossdock_origin.watch.frozen(model)
        self.closing_horizon: int | None = None
        self.big_m_by_horizon: dict[int, int] = {}
        self._read_rows()
        self._read_variables()
        self._read_objective()
        self.touched = self._family_names([*self.limited, *self._mentioned()])

        exact = FORMULATIONS["exact" if model.instance.handover == "unit" else "yu"]
        rules = [part.__name__ for part in exact]
        balances = ("supply_balance", "demand_balance")
        self.keeps_rules = not self._widens_a_domain and self.intact("skeleton", *rules)
        self.keeps_ranges = not self._widens_a_domain and self.intact("skeleton", *balances)

    @property
    def only_adds(self) -> bool:
        """Whether every solution is a schedule of the instance."""
        return self.keeps_rules and not self.assignments.names

    @property
    def counts_makespan(self) -> bool:
        """Whether the objective is the instance's own, and that is the makespan."""
        return bool(self.keeps_objective and self._model.instance.objective == "makespan")

    @property
    def spare_handover(self) -> list[Any]:
        """The handover parts' rows, if they are all as built and nothing else has a say in them."""
        if self.touched & HANDOVER_VARIABLES or not self.intact("skeleton", *HANDOVER_PARTS):
            return []
        parts = self._model.crossdock_origin.parts
        return [row for part in HANDOVER_PARTS for row, _ in parts[part]]

    def intact(self, *parts: str) -> bool:
        """Return whether these parts are in the model, switched on and unedited."""
        return self._intact_parts.issuperset(parts)

    def _read_rows(self) -> None:
        """Find the rows that are not as we built them, and the parts that are."""
        origin = self._model.crossdock_origin
        built = {id(row): expression for rows in origin.parts.values() for row, expression in rows}
        active = list(self._model.component_data_objects(pyo.Constraint, active=True))
        self.own_rows = [row for row in active if built.get(id(row)) is not row.expr]
        edited = [named for named, content in origin.expressions if named.expr is not content]
        self._intact_parts: set[str] = set()
        if not all(map(is_assignable, edited)):  # any of our rows may be written in that one
            self.rows = active
            return
        self.rows = self.own_rows
        unedited = set(map(id, active)) - set(map(id, self.own_rows))
        for part, rows in origin.parts.items():
            if all(id(row) in unedited for row, _ in rows):
                self._intact_parts.add(part)

    def _read_variables(self) -> None:
        """Find the variables whose bounds or domains are not as we built them."""
        model = self._model
        self.moving_bounds = [
            variable
            for variable in model.component_data_objects(pyo.Var, active=True)
            if depends(variable.lower, model.horizon) or depends(variable.upper, model.horizon)
        ]
        self.limited = []
        self._widens_a_domain = False
        for variables, interval in model.crossdock_origin.variables.values():
            for variable in variables.values():
                if _is_as_built(variable, interval):
                    continue
                self.limited.append(variable)
                if not _lies_within(variable.domain.get_interval(), interval):
                    self._widens_a_domain = True

    def _read_objective(self) -> None:
        """Compare the objective with the instance's own."""
        model = self._model
        objective = objective_of(model)
        ours = model.crossdock_origin.objective
        self.keeps_objective = objective.is_minimizing() and _is_same(objective.expr, ours)
        # The horizon may yet move, and the constant of an objective that holds it would move too.
        is_steady = not (self.frozen or depends(objective.expr, model.horizon))
        if self.keeps_objective:
            self.objective_offset = 0.0
        elif objective.is_minimizing() and is_steady:
            self.objective_offset = _evident_least(objective.expr - ours)
        else:
            self.objective_offset = -math.inf

    def _mentioned(self) -> Iterator[Any]:
        """Yield the variables of the user's rows, assignments and objective."""
        components = [*self.rows, *assigned_expressions(self._model)]
        if not self.keeps_objective:
            components.append(objective_of(self._model))
        for component in components:
            yield from variables_in(component.expr)
        for ordered_set in self._model.component_data_objects(pyo.SOSConstraint, active=True):
            yield from ordered_set.get_variables()

    def _family_names(self, variables: Iterable[Any]) -> set[str]:
        """Return the names of our families to which any of these variables belongs."""
        components = {id(variable.parent_component()) for variable in variables}
        ours = self._model.crossdock_origin.variables
        return {name for name, family in ours.items() if id(family.variables) in components}


def _is_as_built(variable: Any, interval: tuple[Any, ...]) -> bool:
    """Return whether a variable is free within the domain that has this interval."""
    is_free = not variable.fixed and variable.bounds == interval[:2]
    return is_free and variable.domain.get_interval() == interval


def _lies_within(inner: tuple[Any, ...] | None, ours: tuple[Any, ...]) -> bool:
    """Return whether a domain is a part of ours, which begins at 0.

    Each is a least value, a greatest value and a step, which is 0 for a continuous domain.
    """
    if inner is None:
        return False
    least, most, step = inner
    _, our_most, our_step = ours
    if least is None or least < 0:
        return False
    if our_most is not None and (most is None or most > our_most):
        return False
    is_integer = bool(step) and least % 1 == 0 and step % 1 == 0
    return is_integer or not our_step


def _is_same(expression: Any, ours: Any) -> bool:
    """Return whether an expression is our linear function, at any horizon."""
    if expression is ours:
        return True
    if mutable_parameters_in(expression):
        return False
    difference = form_of_expression(expression - ours)
    return difference is not None and not difference.variables and difference.constant == 0


def _evident_least(expression: Any) -> float:
    """Return an expression's constant if no other term can be negative, and otherwise −∞."""
    form = form_of_expression(expression)
    if form is None or min(form.coefficients, default=0) < 0:
        return -math.inf
    lower_ends = [variable.domain.bounds()[0] for variable in form.variables]
    if any(end is None or end < 0 for end in lower_ends):
        return -math.inf
    return float(form.constant)
