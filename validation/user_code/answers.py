"""What a user's heuristic may answer: a schedule, or two sequences of names or of positions."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ...instances import Instance
from ...runtime.errors import InputError, shown
from ...schedules import Result, Schedule, Transfer
from ...schedules.entries import schedule_in
from ...schedules.timetable import Appointment, Timetable, schedule_or_timetable

Sequences = tuple[list[Any], list[Any]]
Answer = Schedule | Timetable | Sequences


class HeuristicError(Exception):
    """A user's heuristic gave no feasible schedule. The message says why."""


class LoadingError(HeuristicError):
    """A user's function or program could not be started, so that no instance is to blame."""


class NoAnswerInTimeError(HeuristicError):
    """A user's function or program has reached its limit without an answer."""


def by_name(instance: Instance, sequences: Sequences) -> Sequences:
    """Return the two sequences with names in the place of positions.

    A sequence that is not all integers is left as it is, for `route` to take or to refuse.
    """
    inbound, outbound = sequences
    return _names(inbound, instance.inbound_trucks), _names(outbound, instance.outbound_trucks)


def _names(sequence: list[Any], trucks: tuple[str, ...]) -> list[Any]:
    """Return one side's sequence by name. Refuse numbers that could be read in two ways."""
    if not all(type(each) is int for each in sequence):
        return sequence
    if sorted(sequence) != list(range(len(trucks))):
        raise InputError(
            f"The sequence {shown(sequence)} holds neither truck names, which are text, nor "
            f"each position from 0 to {len(trucks) - 1} once."
        )
    names = [trucks[position] for position in sequence]
    as_text = list(map(str, sequence))
    if names != as_text and set(names) == set(as_text):
        raise InputError("These numbers could be names or positions. Give names, as text.")
    return names


def by_position(instance: Instance, sequences: Sequences) -> Sequences:
    """Return the two sequences as positions. A name that no truck has becomes −1."""

    def numbered(names: list[Any], trucks: tuple[str, ...]) -> list[int]:
        positions = {truck: position for position, truck in enumerate(trucks)}
        return [positions.get(name, -1) for name in names]

    inbound, outbound = by_name(instance, sequences)
    return numbered(inbound, instance.inbound_trucks), numbered(outbound, instance.outbound_trucks)


def plain(answer: object) -> Answer:
    """Return the answer in built-in types, which the parent process can always unpickle."""
    if isinstance(answer, Result):
        answer = answer.schedule
    if isinstance(answer, Schedule):
        return schedule_or_timetable(
            [Appointment._make(map(_plain_value, visit)) for visit in answer.inbound],
            [Appointment._make(map(_plain_value, visit)) for visit in answer.outbound],
            [Transfer._make(map(_plain_value, lot)) for lot in answer.transfers] or None,
        )
    sides: list[Any]
    if isinstance(answer, Mapping):
        sides = [answer.get("inbound"), answer.get("outbound")]
    else:
        sides = list(answer) if isinstance(answer, tuple | list | np.ndarray) else []
    if len(sides) == 2 and all(map(_is_ordered, sides)):
        sides = [side if isinstance(side, np.ndarray) else list(side) for side in sides]
        if not any(isinstance(each, Mapping) for side in sides for each in side[:1]):
            return _plain_list(sides[0]), _plain_list(sides[1])
    if isinstance(answer, Mapping):
        return _timetable_in(answer)
    if len(sides) == 2 and all(isinstance(side, Mapping) for side in sides):
        return _timetable_in({"inbound": sides[0], "outbound": sides[1]})
    raise HeuristicError(
        f"It returned {shown(answer)}, not a Schedule, start times or two sequences of trucks."
    )


def _timetable_in(document: Mapping[str, Any]) -> Schedule | Timetable:
    """Return the times in a dictionary. Raise `HeuristicError` if it holds none."""
    try:
        return schedule_in(document)
    except InputError as error:
        raise HeuristicError(str(error)) from None


def plain_number(answer: object) -> float:
    """Return a bound as an int or a float. Infinity claims that there is no schedule."""
    if isinstance(answer, np.ndarray) and answer.shape == ():
        answer = answer.item()
    if isinstance(answer, bool) or not isinstance(answer, Real) or math.isnan(answer):
        raise HeuristicError(f"It returned {shown(answer)}, not a number.")
    number: float = _plain_value(answer)
    return number


def _is_ordered(value: object) -> bool:
    """Return whether a value could be a sequence of trucks."""
    return isinstance(value, Iterable) and not isinstance(value, str | set | Mapping)


def _plain_list(sequence: Iterable[object]) -> list[Any]:
    """Return a sequence as a list of built-in values."""
    if isinstance(sequence, np.ndarray) and sequence.ndim == 1 and sequence.dtype.kind in "iu":
        return list(sequence.tolist())
    return list(map(_plain_value, sequence))


def _plain_value(value: object) -> Any:
    """Return a number as an int or a float, and anything else but None as text."""
    if value is None:  # the opening stock, or a dock or an end that is left out
        return None
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return int(float(value)) if float(value).is_integer() else float(value)
    return str(value)
