"""Noticing that a user's code has taken the horizon, or big-M, as a number.

Pyomo's GDP does so, and so does ``pyo.value(model.big_m)``. Whatever is written from then on
may hold that number, which stays as it is when the horizon moves. So beyond that horizon,
no proof may rest on it.

To see those readings, importing this module patches Pyomo's `ScalarParam` for the whole process.
"""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.param import ScalarParam

from ..solvers.matrix import Model

_WATCHED = ("horizon", "crossdock_headroom")
_DATA = (pyo.Param, pyo.Expression)
_KINDS = (pyo.Constraint, pyo.SOSConstraint, pyo.Objective, pyo.Var, *_DATA)


class Frozen(NamedTuple):
    """The horizon that was read, and the constraints and variables that may hold it."""

    horizon: int
    rows: list[Any]
    variables: list[Any]

    @property
    def suspects(self) -> list[Any]:
        return [*self.rows, *self.variables]


class Watch:
    """Keeps the model's state at the first reading. The model holds it, and a clone its own."""

    def __init__(self) -> None:
        self.on = False
        # The least big-M that was read, unless it is known to outweigh the rows that hold it.
        self.unchecked_big_m: int | None = None
        self.steady: set[str] = set()  # the names of components that are known not to hold it
        self._horizon = 0
        self._before: list[tuple[Any, object]] | None = None

    def note_reading(self, parameter: Any) -> None:
        model = parameter.parent_block()
        with self._off():
            if self._before is None:
                self._horizon, self._before = model.horizon.value, list(_states(model))
            self._horizon = min(self._horizon, model.horizon.value)
            if parameter is not model.horizon:
                big_m = pyo.value(model.big_m)
                self.unchecked_big_m = min(big_m, self.unchecked_big_m or big_m)

    def forget_if_unused(self, model: Model) -> None:
        if self.frozen(model) is None:
            self._before = None
            self.unchecked_big_m = None

    def frozen(self, model: Model) -> Frozen | None:
        """None if nothing was written after a reading, as when the model was only printed."""
        if self._before is None:
            return None
        before = {id(component): state for component, state in self._before}
        with self._off():
            now = list(_states(model))
        changed = [c for c, state in now if not _same(before.get(id(c)), state)]
        if not changed:
            return None
        if any(c.ctype in _DATA and id(c) in before for c in changed):
            # Any row or bound of the user's may be written in that.
            ours = {id(row) for rows in model.crossdock_origin.parts.values() for row, _ in rows}
            changed += [c for c, _ in now if id(c) not in ours]
        doubtful = [c for c in {id(c): c for c in changed}.values() if c.name not in self.steady]
        rows = [c for c in doubtful if c.ctype in (pyo.Constraint, pyo.SOSConstraint)]
        return Frozen(self._horizon, rows, [c for c in doubtful if c.ctype is pyo.Var])

    @contextlib.contextmanager
    def _off(self) -> Iterator[None]:
        was_on, self.on = self.on, False
        try:
            yield
        finally:
            self.on = was_on


@contextlib.contextmanager
def unwatched(model: Model) -> Iterator[None]:
    """Record no reading of the horizon or the big-M within the block."""
    if (origin := getattr(model, "crossdock_origin", None)) is None:
        yield
        return
    origin.watch.forget_if_unused(model)
    with origin.watch._off():
        yield


def _watch_of(parameter: Any) -> Watch | None:
    if parameter.local_name not in _WATCHED:
        return None
    origin = getattr(parameter.parent_block(), "crossdock_origin", None)
    return origin.watch if origin and origin.watch.on else None


def _get(parameter: Any, *arguments: Any, **options: Any) -> Any:
    if watch := _watch_of(parameter):
        watch.note_reading(parameter)
    return _plain_get(parameter, *arguments, **options)


def _set(parameter: Any, *arguments: Any, **options: Any) -> Any:
    if watch := _watch_of(parameter):
        model = parameter.parent_block()
        watch.forget_if_unused(model)
        if parameter is model.horizon:  # it is the user's now, even if its value stays the same
            model.crossdock_origin.horizon = None
    return _plain_set(parameter, *arguments, **options)


# A subclass will not do, as some of Pyomo's solver interfaces know a parameter by its exact type.
_plain_get, _plain_set = ScalarParam.__call__, ScalarParam.set_value
ScalarParam.__call__, ScalarParam.set_value = _get, _set


def _states(model: Model) -> Iterator[tuple[Any, object]]:
    for family in model.component_objects(_KINDS, active=True):
        constant = family.ctype is pyo.Param and not family.mutable
        if constant or family.name in _WATCHED:
            continue
        # The reading may come from the rule of a component that is only half built.
        with contextlib.suppress(AttributeError, ValueError):
            yield from ((c, _state(c)) for c in family.values() if getattr(c, "active", True))


def _state(component: Any) -> object:
    if component.ctype is pyo.Var:
        # Pyomo's hull transformation replaces a bound by its value.
        kinds = type(component.lower), type(component.upper)
        return component.bounds, kinds, component.value if component.fixed else None
    if component.ctype is pyo.Param:
        return (component(exception=False),)
    return () if component.ctype is pyo.SOSConstraint else component.expr


def _same(before: object, now: object) -> bool:
    return before is now or (isinstance(before, tuple) and isinstance(now, tuple) and before == now)
