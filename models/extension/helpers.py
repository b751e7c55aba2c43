"""Common rules for an extension to call. Each adds plain Pyomo rows to a block called `name`."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, pairwise
from numbers import Real
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import (
    EqualityExpression,
    InequalityExpression,
    RangedExpression,
)
from pyomo.repn import generate_standard_repn

from ...runtime.errors import InputError, one_of, shown, whole_number, within
from ..solvers.matrix import Model, bounds_of
from .expressions import mutable_parameters_in, variables_in

TIMES = ("inbound_start", "outbound_start", "departure", "makespan")
_SIDES = {"inbound": ("inbound_end", "receiving"), "outbound": ("departure", "shipping")}


class Stay(NamedTuple):
    """A truck at its dock, from `start` until `end`, which are the model's own expressions.

    `docks` maps the number of each dock of its side to the variable that puts the truck there.
    """

    side: str
    truck: str
    start: Any
    end: Any
    load: int
    docks: Mapping[int, Any]


class Meaning(NamedTuple):
    """Some rows, with their expressions and variables, keep a level at or below `most`."""

    changes: list[tuple[Any, float]]
    most: float
    block: Any
    rows: list[tuple[Any, Any]]
    switches: list[Any]


def stays(model: Model, side: str | None = None) -> list[Stay]:
    """The stays of all trucks, inbound ones first, or those of one side."""
    found = []
    for name in _SIDES if side is None else [one_of(side, "side", _SIDES)]:
        start, load, dock = (model.component(f"{name}_{x}") for x in ("start", "load", "dock"))
        end, docks = model.component(_SIDES[name][0]), model.component(f"{_SIDES[name][1]}_docks")
        found += [
            Stay(name, t, start[t], end[t], load[t], {d: dock[t, d] for d in docks})
            for t in model.component(name)
        ]
    return found


def require(model: Model, constraint: Any, *, name: str = "required") -> None:
    """Add a constraint, such as ``stay.start >= 600``."""
    _add(_block(model, name), "", constraint)


def if_then(model: Model, condition: Any, constraint: Any, *, name: str = "if_then") -> None:
    """Where the condition holds, the constraint must too. The big-M is worked out for you.

    Parameters
    ----------
    condition
        A binary variable, or a sum of them that is worth 0 or 1, such as ``1 - model.link[i, j]``.
        Of a list of these, all must hold.
    constraint
        A linear equation or inequality. Your own variables in it need bounds.
    """
    conditions = list(condition) if isinstance(condition, list | tuple) else [condition]
    for each in conditions:
        if not _is_whole(each, "A condition", binary=True):
            raise InputError(f"A condition must be made of binaries, not be {shown(str(each))}.")
    _unless(model, _block(model, name), "", len(conditions) - sum(conditions), constraint)


def no_overlap(model: Model, first: Any, second: Any, gap: int = 0, *, name: str = "apart") -> None:
    """One of the two ends at least `gap` before the other starts.

    Each is a `Stay`, or a pair of a start and an end, which may be numbers.
    """
    (start, end), (other_start, other_end) = map(_span, (first, second))
    block, gap = _block(model, name), whole_number(gap, "The gap")
    label = " and ".join(each.truck for each in (first, second) if isinstance(each, Stay))
    changes = [(start, 1.0), (end + gap, -1), (other_start, 1), (other_end + gap, -1)]
    with _meaning(model, block, changes, 1):
        before = block.switches.add()
        _unless(model, block, label, 1 - before, end + gap <= other_start)
        _unless(model, block, label, before, other_end + gap <= start)


def at_most(model: Model, limit: int, spans: Iterable[Any], *, name: str = "at_most") -> None:
    """At no instant are more than `limit` of these under way. One may start as another ends.

    Each is a `Stay`, or a pair of a start and an end.
    """
    changes = [change for span in spans for change in zip(_span(span), (1, -1), strict=True)]
    level(model, changes, whole_number(limit, f"The limit of {name}"), name=name)


def level(
    model: Model, changes: Iterable[tuple[Any, float]], most: float, *, name: str = "level"
) -> None:
    """A level that starts at 0, and rises and falls, never exceeds `most`.

    Each change is a time and an amount. What is freed at an instant can be taken at that instant.
    """
    block, most = _block(model, name), within(most, f"The limit of {name}", 0)
    changes = [_change(change) for change in changes]
    with _meaning(model, block, changes, most):
        _level_rows(model, block, changes, most)


@contextlib.contextmanager
def _meaning(model: Model, block: Any, changes: list[Any], most: float) -> Iterator[None]:
    """Note what the rows mean that are added meanwhile."""
    rows, switches = len(block.rows), len(block.switches)
    yield
    added = [(row, row.expr) for row in islice(block.rows.values(), rows, None)]
    own = list(islice(block.switches.values(), switches, None))
    model.crossdock_origin.meanings.append(Meaning(changes, most, block, added, own))


def _level_rows(model: Model, block: Any, changes: list[tuple[Any, float]], most: float) -> None:
    for number, (instant, rise) in enumerate(changes):
        if rise <= 0:  # a level is highest just after a rise
            continue
        label, terms = str(instant), []
        for time, amount in changes[:number] + changes[number + 1 :]:
            terms.append(amount * (counted := block.switches.add()))
            if amount > 0:
                _unless(model, block, label, counted, time >= instant + 1)
            else:
                _unless(model, block, label, 1 - counted, time <= instant)
        _add(block, label, rise + sum(terms) <= most)


def _span(span: Any) -> tuple[Any, Any]:
    if isinstance(span, Stay):
        return span.start, span.end
    if not isinstance(span, list | tuple) or len(span) != 2:
        raise InputError(f"Expected a stay, or a start and an end, not {shown(span)}.")
    start, end = (_time(time) for time in span)
    if isinstance(start, Real) and isinstance(end, Real) and not start < end:
        raise InputError(f"The span from {start} to {end} must end after it starts.")
    return start, end


def _change(change: Any) -> tuple[Any, float]:
    if not isinstance(change, list | tuple) or len(change) != 2:
        raise InputError(f"A change is a time and an amount, not {shown(change)}.")
    return _time(change[0]), within(change[1], "An amount", -1e15, 1e15)


def _time(time: Any) -> Any:
    """A later time must be later by 1 or more."""
    if not hasattr(time, "is_potentially_variable"):
        return whole_number(time, "A time", -(2**40))
    if not _is_whole(time, "A time"):
        raise InputError(f"A time must be whole, but {shown(str(time))} need not be.")
    return time


def _is_whole(expression: Any, what: str, binary: bool = False) -> bool:
    form = _linear(expression, what)
    fits = all(v.is_binary() if binary else v.is_integer() for v in form.linear_vars)
    return fits and not any(number % 1 for number in (form.constant, *form.linear_coefs))


def _linear(expression: Any, what: str) -> Any:
    usable = isinstance(expression, Real) or hasattr(expression, "is_numeric_type")
    if usable and not getattr(expression, "is_indexed", bool)():
        form = generate_standard_repn(expression, quadratic=False)
        if form.is_linear():
            return form
    raise InputError(f"{what} must be a linear expression, not {shown(str(expression))}.")


def _block(model: Model, name: str) -> Any:
    """Calls with one name share a block."""
    if (block := model.component(name)) is None and not hasattr(model, name):
        model.add_component(name, block := pyo.Block())
        block.rows, block.switches = pyo.Constraint(pyo.Any), pyo.VarList(within=pyo.Binary)
    if not isinstance(getattr(block, "switches", None), pyo.VarList):
        raise InputError(f"The model already has something called {name}. Give another name.")
    return block


def _add(block: Any, label: str, constraint: Any) -> None:
    """Rows are named for a reader of the violations. One between numbers is true or false."""
    index = f"{len(block.rows) + 1} {label}".strip()
    if constraint is False:
        (never := block.switches.add()).fix(0)
        constraint = never >= 1
    if constraint is not True:
        block.rows[index] = constraint


def _unless(model: Model, block: Any, label: str, excuses: Any, constraint: Any) -> None:
    """The constraint holds unless `excuses`, a whole number, is 1 or more."""
    for excess in _excesses(constraint):
        if (most := _big_m(model, excess)) is not None:
            _add(block, label, excess <= most * excuses)


def _excesses(constraint: Any) -> Iterator[Any]:
    """Expressions that are at most 0 exactly where the constraint holds."""
    if isinstance(constraint, bool):
        yield from [] if constraint else [1]
    elif isinstance(constraint, EqualityExpression):
        yield from (sign * (constraint.args[0] - constraint.args[1]) for sign in (1, -1))
    elif isinstance(constraint, InequalityExpression | RangedExpression):
        if constraint.strict not in (False, (False, False)):
            raise InputError("A MIP has no strict inequalities. Write a < b as a + 1 <= b.")
        yield from (low - high for low, high in pairwise(constraint.args))
    else:
        raise InputError(f"Expected a constraint, such as a <= b, not {shown(str(constraint))}.")


def _big_m(model: Model, excess: Any) -> Any:
    """The most that the excess can be. None if that is 0 or less.

    `model.big_m` grows with the horizon, and to outweigh whatever else is in the row.
    """
    form = _linear(excess, "A constraint")
    most, follows = form.constant, False
    for variable, factor in zip(form.linear_vars, form.linear_coefs, strict=True):
        reach = max(factor * end for end in bounds_of(variable))
        family = variable.parent_component()
        if any(family is model.component(name) for name in TIMES) and reach > 0:
            follows = True
        elif family is model.flow and math.isinf(reach):
            most += factor * model.supply[variable.index()[::2]]
        elif math.isinf(reach):
            raise InputError(f"{variable.name} needs a bound, as a big-M is worked out from it.")
        else:
            most += reach
    # Parameters and fixed variables may have other values by the time of the solve.
    follows = follows or bool(mutable_parameters_in(excess))
    if follows or any(variable.fixed for variable in variables_in(excess)):
        return model.big_m
    return most if most > 0 else None
