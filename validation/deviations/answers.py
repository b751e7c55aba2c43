"""What a user's heuristic may answer: a schedule, or two sequences of names or of positions."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ...instances import Instance
from ...runtime.errors import InputError, shown
from ...schedules import Result, Schedule

Sequences = tuple[list[Any], list[Any]]
Answer = Schedule | Sequences


class HeuristicError(Exception):
    """A user's heuristic gave no feasible schedule. The message says why."""


def by_name(instance: Instance, sequences: Sequences) -> Sequences:
    """What is not a list of positions is left as it is, for `route` to take or to refuse."""

    def named(sequence: list[Any], trucks: tuple[str, ...]) -> list[Any]:
        if not all(type(each) is int for each in sequence):
            return sequence
        if sorted(sequence) != list(range(len(trucks))):
            raise InputError(
                f"The sequence {shown(sequence)} holds neither truck names, which are text, nor "
                f"each position from 0 to {len(trucks) - 1} once."
            )
        names, as_text = [trucks[each] for each in sequence], list(map(str, sequence))
        if names != as_text and set(names) == set(as_text):
            raise InputError("These numbers could be names or positions. Give names, as text.")
        return names

    return named(sequences[0], instance.inbound_trucks), named(
        sequences[1], instance.outbound_trucks
    )


def by_position(instance: Instance, sequences: Sequences) -> Sequences:
    """A name that no truck has becomes −1."""

    def numbered(names: list[Any], trucks: tuple[str, ...]) -> list[int]:
        positions = {truck: position for position, truck in enumerate(trucks)}
        return [positions.get(name, -1) for name in names]

    inbound, outbound = by_name(instance, sequences)
    return numbered(inbound, instance.inbound_trucks), numbered(outbound, instance.outbound_trucks)


def plain(answer: object) -> Answer:
    """The answer in built-in types, which the parent can unpickle whatever the user's were."""
    if isinstance(answer, Result):
        answer = answer.schedule
    if isinstance(answer, Schedule):
        parts: Any = (answer.inbound, answer.outbound, answer.transfers)
        inbound, outbound, transfers = (
            [row._make(map(_atom, row)) for row in part] for part in parts
        )
        return Schedule(inbound, outbound, transfers)
    pair = list(answer) if isinstance(answer, tuple | list | np.ndarray) else []
    ordered = [
        s for s in pair if isinstance(s, Iterable) and not isinstance(s, str | set | Mapping)
    ]
    if len(ordered) == len(pair) == 2:
        return _listed(pair[0]), _listed(pair[1])
    raise HeuristicError(
        f"It returned {shown(answer)}, not a Schedule or two sequences of truck names."
    )


def _listed(sequence: Iterable[object]) -> list[Any]:
    if isinstance(sequence, np.ndarray) and sequence.ndim == 1 and sequence.dtype.kind in "iu":
        return list(sequence.tolist())
    return list(map(_atom, sequence))


def _atom(value: object) -> Any:
    if value is None:  # the opening stock
        return None
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return int(float(value)) if float(value).is_integer() else float(value)
    return str(value)
