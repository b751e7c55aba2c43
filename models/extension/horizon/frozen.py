"""Noticing that a user's code has taken the horizon, or big-M, as a number.

Pyomo's GDP does so, and so does ``pyo.value(model.big_m)``. Whatever is written from then on
may hold that number, which stays as it is when the horizon moves. We say that it is *frozen*.
Beyond that horizon, no proof may rest on it.
"""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo

from ....runtime.errors import InputError
from ...solvers.matrix import Model

_WATCHED = ("horizon", "crossdock_headroom")
_DATA = (pyo.Param, pyo.Expression)
_ROWS = (pyo.Constraint, pyo.SOSConstraint)
_KINDS = (*_ROWS, pyo.Objective, pyo.Var, *_DATA)


class Frozen(NamedTuple):
    """The horizon that was read, and the constraints and variables that may hold it."""

    horizon: int
    rows: list[Any]
    variables: list[Any]

    @property
    def suspects(self) -> list[Any]:
        """The rows and the variables together."""
        return [*self.rows, *self.variables]


def horizon_parameter(value: int) -> Any:
    """Return the parameter for the horizon, which tells the model when the user assigns it."""
    return pyo.Param(initialize=value, mutable=True, validate=_on_assignment)


def _on_assignment(model: Model, value: object) -> bool:
    """Note that the user has assigned the horizon. Pyomo calls this to validate each new value."""
    origin = getattr(model, "crossdock_origin", None)
    if origin is not None and origin.watch.is_on:
        origin.watch.forget_if_unused(model)
        origin.horizon = None  # it is the user's now, even if its value stays the same
    return True


class _Readings(dict[None, Any]):
    """The table in which one of our two parameters keeps its value, and which sees it being read.

    Pyomo has no hook for a reading, and a subclass of its parameter will not do, as several of its
    solvers and transformations know a parameter by its exact type. But before each reading, a
    parameter asks whether its own table is empty.
    """

    count = 0

    def __bool__(self) -> bool:
        self.count += 1
        parameter = self[None]
        origin = getattr(parameter.parent_block(), "crossdock_origin", None)
        if origin is not None and origin.watch.is_on:
            origin.watch.note_reading(parameter)
        return True


def _is_no_reference() -> bool:
    """Return False. Pyomo takes a component whose table is no plain `dict` for a `Reference`."""
    return False


class Watch:
    """Keeps the model's state at the first reading. The model holds it, and a clone its own.

    Attributes
    ----------
    is_on
        Whether readings count. Our own do not.
    unchecked_big_m
        The least big-M that was read, unless it is known to outweigh the rows that hold it.
    steady
        The names of the components that are known not to hold a frozen number.
    """

    def __init__(self, model: Model) -> None:
        self.is_on = False
        self.unchecked_big_m: int | None = None
        self.steady: set[str] = set()
        self._horizon = 0
        self._states_before: list[tuple[Any, object]] | None = None
        for parameter in map(model.component, _WATCHED):
            parameter._data = _Readings(parameter._data)
            parameter.is_reference = _is_no_reference
            pyo.value(parameter)
            if not parameter._data.count:
                raise InputError(
                    "With this version of Pyomo, crossdock cannot see when the horizon is taken as "
                    "a number, and so could claim a false optimum. Upgrade crossdock."
                )

    def note_reading(self, parameter: Any) -> None:
        """Record that the horizon, or the headroom and so big-M, is being read."""
        model = parameter.parent_block()
        with self.paused():
            if self._states_before is None:
                self._horizon = model.horizon.value
                self._states_before = list(_states(model))
            self._horizon = min(self._horizon, model.horizon.value)
            if parameter is not model.horizon:
                big_m = pyo.value(model.big_m)
                self.unchecked_big_m = min(big_m, self.unchecked_big_m or big_m)

    def forget_if_unused(self, model: Model) -> None:
        """Forget the readings so far, if nothing has been written since."""
        if self.frozen(model) is None:
            self._states_before = None
            self.unchecked_big_m = None

    def frozen(self, model: Model) -> Frozen | None:
        """Return what was written after a reading, or None, as when the model was only printed."""
        if self._states_before is None:
            return None
        before = {id(component): state for component, state in self._states_before}
        with self.paused():
            now = list(_states(model))
        changed = {
            id(part): part for part, state in now if not _is_same(before.get(id(part)), state)
        }
        if not changed:
            return None
        if any(part.ctype in _DATA and key in before for key, part in changed.items()):
            # Any row or bound of the user's may be written in that parameter or expression.
            ours = {id(row) for rows in model.crossdock_origin.parts.values() for row, _ in rows}
            changed |= {id(part): part for part, _ in now if id(part) not in ours}
        suspects = [part for part in changed.values() if part.name not in self.steady]
        rows = [part for part in suspects if part.ctype in _ROWS]
        return Frozen(self._horizon, rows, [part for part in suspects if part.ctype is pyo.Var])

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Count no reading within the block."""
        was_on = self.is_on
        self.is_on = False
        try:
            yield
        finally:
            self.is_on = was_on


@contextlib.contextmanager
def unwatched(model: Model) -> Iterator[None]:
    """Record no reading of the horizon or the big-M within the block."""
    origin = getattr(model, "crossdock_origin", None)
    if origin is None:
        yield
        return
    origin.watch.forget_if_unused(model)
    with origin.watch.paused():
        yield


def _states(model: Model) -> Iterator[tuple[Any, object]]:
    """Yield each active part of the model that could come to hold a number, with its state."""
    for family in model.component_objects(_KINDS, active=True):
        is_constant = family.ctype is pyo.Param and not family.mutable
        if is_constant or family.name in _WATCHED:
            continue
        # The reading may come from the rule of a component that is only half built.
        with contextlib.suppress(AttributeError, ValueError):
            for part in family.values():
                if getattr(part, "active", True):
                    yield part, _state(part)


def _state(part: Any) -> object:
    """Return a row's or an expression's content, or a tuple of the numbers of anything else."""
    if part.ctype is pyo.Var:
        # Pyomo's hull transformation replaces a bound by its value, which only the type shows.
        kinds = type(part.lower), type(part.upper)
        return part.bounds, kinds, part.value if part.fixed else None
    if part.ctype is pyo.Param:
        return (part(exception=False),)
    return () if part.ctype is pyo.SOSConstraint else part.expr


def _is_same(before: object, now: object) -> bool:
    """Return whether two states are equal. Comparing expressions would make a constraint."""
    return before is now or (isinstance(before, tuple) and isinstance(now, tuple) and before == now)
