"""What a user has done to a model, read from the model itself."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from ...instances import Instance
from ...instances.objectives import OBJECTIVES
from ...runtime.errors import InputError
from ..formulations import FORMULATIONS, HANDOVER
from ..skeleton import least_stay
from ..solvers.matrix import Model, bounds_of, linear_form, objective_of
from .expressions import mutable_parameters_in, variables_in
from .frozen import Frozen

HANDOVER_VARIABLES = {"event_time", "started", "present", "handed", "sent", "to_take"}


class Changes:
    """An audited model, against the one that `build` made.

    Attributes
    ----------
    rows
        The active constraints that are the user's own, or ours but edited.
    own_rows
        The same, without those of ours that changed only because a named expression did.
    moving_bounds
        The variables that have a bound which follows the horizon.
    limited
        Our variables that are fixed, or have other bounds or another domain.
    touched
        The names of our variables that any of this, or a new objective, is about.
    only_adds
        Whether every solution is a schedule of the instance, so that our bounds hold for it.
    keeps_ranges
        Whether times and flows keep the ranges for which our own rows' big-M was chosen.
    surcharge
        The least by which the objective exceeds the instance's own. −∞ unless that is plain.
    frozen
        What may hold the horizon as a number, if anything.
    closing_horizon
        A time by which some optimum ends, if there is any. Whoever has an argument sets it.
    big_m_by_horizon
        The big-M that the rows need, for each horizon for which `fit_big_m` has worked it out.
    """

    def __init__(self, model: Model) -> None:
        self._model, origin = model, model.crossdock_origin
        self.frozen: Frozen | None = origin.watch.frozen(model)
        self.closing_horizon: int | None = None
        self.big_m_by_horizon: dict[int, int] = {}
        built = {id(row): expr for rows in origin.parts.values() for row, expr in rows}
        active = list(model.component_data_objects(pyo.Constraint, active=True))
        self.rows = [row for row in active if built.get(id(row)) is not row.expr]
        self.own_rows = self.rows
        self.moving_bounds = [
            variable
            for variable in model.component_data_objects(pyo.Var, active=True)
            if depends(variable.lower, model.horizon) or depends(variable.upper, model.horizon)
        ]
        unedited = set(map(id, active)) - set(map(id, self.rows))
        self._intact = {
            part for part, rows in origin.parts.items() if all(id(r) in unedited for r, _ in rows)
        }
        # Our rows are written in these, so an edited one edits any of them.
        edited = any(named.expr is not expr for named, expr in origin.expressions)
        if edited:
            self.rows, self._intact = active, set()
        self.limited, widened = [], False
        for variables, interval in origin.variables.values():
            for variable in variables.values():
                if not _is_as_built(variable, interval):
                    self.limited.append(variable)
                    widened |= not _lies_within(variable.domain.get_interval(), interval)
        objective = objective_of(model)
        self.keeps_objective = objective.is_minimizing() and _same(objective.expr, origin.objective)
        self.surcharge = 0.0 if self.keeps_objective else -math.inf
        # The horizon may yet move, and the constant of an objective that holds it would move too.
        is_steady = not (self.frozen or depends(objective.expr, model.horizon))
        if objective.is_minimizing() and is_steady and not self.keeps_objective:
            self.surcharge = _least(objective.expr - origin.objective)
        self.touched = self._names(self.limited) | self._names(self._mentioned())
        exact = FORMULATIONS["exact" if model.instance.handover == "unit" else "yu"]
        self.only_adds = not widened and self.intact("skeleton", *(p.__name__ for p in exact))
        self.keeps_ranges = not widened and self.intact(
            "skeleton", "supply_balance", "demand_balance"
        )

    @property
    def counts_makespan(self) -> bool:
        return bool(self.keeps_objective and self._model.instance.objective == "makespan")

    def intact(self, *parts: str) -> bool:
        """Whether these parts are in the model, switched on and unedited."""
        return self._intact.issuperset(parts)

    def has_trucks(self, side: str) -> bool:
        """Whether the instance has any truck on this side."""
        return len(self._model.component(side)) > 0

    @property
    def spare_handover(self) -> list[Any]:
        """The handover parts' rows, if they are all as built and nothing else has a say in them."""
        parts = [part.__name__ for part in HANDOVER]
        if self.touched & HANDOVER_VARIABLES or not self.intact("skeleton", *parts):
            return []
        return [row for part in parts for row, _ in self._model.crossdock_origin.parts[part]]

    def _mentioned(self) -> Iterator[Any]:
        for component in [*self.rows, *[objective_of(self._model)] * (not self.keeps_objective)]:
            yield from variables_in(component.expr)
        for members in self._model.component_data_objects(pyo.SOSConstraint, active=True):
            yield from members.get_variables()

    def _names(self, variables: Iterable[Any]) -> set[str]:
        components = {id(variable.parent_component()) for variable in variables}
        ours = self._model.crossdock_origin.variables
        return {name for name, (component, _) in ours.items() if id(component) in components}


def _is_as_built(variable: Any, interval: tuple[Any, ...]) -> bool:
    plain = not variable.fixed and variable.bounds == interval[:2]
    return plain and variable.domain.get_interval() == interval


def _lies_within(inner: tuple[Any, ...] | None, outer: tuple[Any, ...]) -> bool:
    """Each is a least value, a greatest and a step. All of ours begin at 0."""
    if inner is None or inner[0] is None or inner[0] < 0:
        return False
    whole = bool(inner[2]) and inner[0] % 1 == inner[2] % 1 == 0
    below = outer[1] is None or (inner[1] is not None and inner[1] <= outer[1])
    return below and (whole or not outer[2])


def _same(expression: Any, ours: Any) -> bool:
    """Whether it is our linear function, at any horizon."""
    if expression is ours:
        return True
    if mutable_parameters_in(expression):
        return False
    difference = generate_standard_repn(expression - ours, quadratic=False)
    return bool(difference.is_constant() and difference.constant == 0)


def depends(expression: object, parameter: object) -> bool:
    """Whether an expression is written with this mutable parameter."""
    if expression is None or isinstance(expression, int | float):
        return False
    return any(other is parameter for other in mutable_parameters_in(expression))


def with_windows(model: Model, changes: Changes, horizon: int | None) -> Instance:
    """The instance, with the arrivals and deadlines that limits on single times imply.

    A truck that may not leave before some time can as well dock only its least stay before.
    """
    limits: dict[int, tuple[float, float]] = {}
    for variable, lower, upper in _limits(model, changes):
        low, high = limits.get(id(variable), (0, math.inf))
        limits[id(variable)] = max(low, lower), min(high, upper)

    def window(variable: Any) -> tuple[float, float]:
        return limits.get(id(variable), (0, math.inf))

    instance: Instance = model.instance
    last = min(window(model.makespan)[1], horizon or math.inf)
    times: dict[str, dict[str, dict[str, int]]] = {}
    for side in ("inbound", "outbound"):
        stated = getattr(instance, f"{side}_times")
        times[f"{side}_times"] = own = {t: dict(stated.get(t, {})) for t in model.component(side)}
        for truck, options in own.items():
            stay = least_stay(model, side, truck)
            arrival, deadline = window(model.component(f"{side}_start")[truck])
            deadline += stay
            if side == "outbound":
                leaves = window(model.departure[truck])
                arrival, deadline = max(arrival, leaves[0] - stay), min(leaves[1], last)
            # Flow times count from the arrival, which must therefore stay as it is.
            if side == "inbound" or OBJECTIVES[instance.objective].target != "arrival":
                options["arrival"] = max(options.get("arrival", 0), math.ceil(arrival - 1e-4))
            if deadline < options.get("deadline", math.inf):
                options["deadline"] = math.floor(deadline + 1e-4)
    with contextlib.suppress(InputError):  # times beyond an instance's limits
        instance = instance.replace(**times)
    return instance


def _limits(model: Model, changes: Changes) -> Iterator[tuple[Any, float, float]]:
    """Bounds and rows on one variable, but for those that move with the horizon."""

    def moves(*expressions: object) -> bool:
        parameters = model.horizon, model.crossdock_headroom
        return any(depends(e, parameter) for e in expressions for parameter in parameters)

    frozen = set(map(id, changes.frozen.suspects if changes.frozen else ()))
    for variable in changes.limited:
        if id(variable) in frozen:
            continue
        if variable.fixed:
            yield variable, variable.value, variable.value
        elif not moves(variable.lower, variable.upper):
            yield variable, *bounds_of(variable)
    for row in changes.rows:
        form = id(row) not in frozen and linear_form(row)
        if form and len(form.variables) == 1 and not moves(row.expr):
            sides = (form.lower - form.constant, form.upper - form.constant)
            lower, upper = sorted(side / form.coefficients[0] for side in sides)
            if sides[0] <= sides[1] and lower < math.inf and upper > -math.inf:
                yield form.variables[0], lower, upper


def _least(expression: Any) -> float:
    """Its constant, if no other term can be negative."""
    form = generate_standard_repn(expression, quadratic=False)
    lows = (variable.domain.bounds()[0] for variable in form.linear_vars)
    is_plain = form.is_linear() and all(low is not None and low >= 0 for low in lows)
    return (
        float(form.constant) if is_plain and min(form.linear_coefs, default=0) >= 0 else -math.inf
    )
