"""What a user's heuristic may answer: a schedule, or two sequences of names or of positions."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ...instances import Instance
from ...runtime.errors import InputError, shown
from ...schedules import Result, Schedule, Transfer, Visit

Sequences = tuple[list[Any], list[Any]]
Answer = Schedule | Sequences


class HeuristicError(Exception):
    """A user's heuristic gave no feasible schedule. The message says why."""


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
        return Schedule(
            [Visit._make(map(_plain_value, visit)) for visit in answer.inbound],
            [Visit._make(map(_plain_value, visit)) for visit in answer.outbound],
            [Transfer._make(map(_plain_value, lot)) for lot in answer.transfers],
        )
    parts = list(answer) if isinstance(answer, tuple | list | np.ndarray) else []
    if len(parts) == 2 and all(map(_is_ordered, parts)):
        return _plain_list(parts[0]), _plain_list(parts[1])
    raise HeuristicError(
        f"It returned {shown(answer)}, not a Schedule or two sequences of truck names."
    )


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
    if value is None:  # the opening stock
        return None
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return int(float(value)) if float(value).is_integer() else float(value)
    return str(value)
