"""Levels that a search must keep within their limits as it places trucks: crews, room, breaks.

A truck raises a level once, lowers it once, or both, each at some time after its start. A level
may also change at fixed times.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array, writable, zeros
from ..runtime.kernels.compiler import helper, inlined
from ..runtime.kernels.sequences import NEVER

LEVEL, RISE, ON, FALL, OFF = range(5)


class Use(NamedTuple):
    """With nothing to rise or fall by, the time means nothing."""

    rise: int
    on: int
    fall: int
    off: int


class Level(NamedTuple):
    uses: dict[int, Use]  # by truck
    fixed: list[tuple[int, int]]  # times and amounts
    most: int
    bounds: bool  # whether it is still kept where outbound stays are cut short at their beginning


class Levels(NamedTuple):
    first: Array  # [truck]: where its uses begin
    uses: Array  # [use]: LEVEL and so on
    most: Array  # [level]
    begin: Array  # [level]: where its changes begin
    fixed: Array  # [level]: where those at fixed times end
    known: Array  # [change]: a time and an amount, for those at fixed times
    end: Array  # [level]: where the changes so far end
    changes: Array  # the same for the trucks placed so far too, by time
    excess: Array  # one value: by how much trucks that found no room have passed the limits


def levels_for(levels: Sequence[Level], trucks: int) -> Levels:
    """For one thread."""
    uses = sorted((t, n, *use) for n, level in enumerate(levels) for t, use in level.uses.items())
    table = writable(uses).reshape(-1, 6)
    begin = writable(np.cumsum([0, *(len(each.fixed) + 2 * len(each.uses) for each in levels)]))
    known, fixed = zeros(begin[-1], 2), begin[:-1] + writable([len(e.fixed) for e in levels])
    for level, first, after in zip(levels, begin, fixed, strict=False):
        known[first:after] = writable(sorted(level.fixed)).reshape(-1, 2)
    first_use, most = np.searchsorted(table[:, 0], range(trucks + 1)), [e.most for e in levels]
    return Levels(
        writable(first_use), writable(table[:, 1:]), writable(most),
        begin, fixed, known, fixed.copy(), known.copy(), zeros(1),
    )  # fmt: skip


@helper
def clear_levels(levels: Levels) -> None:
    levels.excess[0] = 0
    for level in range(len(levels.most)):
        levels.end[level] = levels.fixed[level]
        for change in range(levels.begin[level], levels.fixed[level]):
            levels.changes[change, 0] = levels.known[change, 0]
            levels.changes[change, 1] = levels.known[change, 1]


@helper
def take_room(levels: Levels, truck: int, start: int) -> int:
    """Book the truck at its first start, from this one on, that keeps all levels. Returns that."""
    uses, before, excess = levels.uses[levels.first[truck] : levels.first[truck + 1]], -1, 0
    while start != before:
        before, excess = start, 0
        for use in uses:
            start, over = _room(levels, use, start) if use[RISE] else (start, 0)
            excess += over
    levels.excess[0] += excess
    for use in uses:
        _note(levels, use[LEVEL], start + use[ON], use[RISE])
        _note(levels, use[LEVEL], start + use[OFF], -use[FALL])
    return start


@inlined
def _room(levels: Levels, use: Array, start: int) -> tuple[int, int]:
    """The first start with room in one level. If there is none, the same, with the excess."""
    changes = levels.changes[levels.begin[use[LEVEL]] : levels.end[use[LEVEL]]]
    length = use[OFF] - use[ON] if use[FALL] >= use[RISE] else NEVER
    excess, rises = use[RISE] - levels.most[use[LEVEL]], start + use[ON]
    since = -NEVER
    for change in range(len(changes)):
        time = changes[change, 0]
        if since >= rises + length:
            return rises - use[ON], 0
        if excess > 0 and time > since:
            rises = max(rises, time)
        since, excess = time, excess + changes[change, 1]
    return (start, excess) if excess > 0 and since < rises + length else (rises - use[ON], 0)


@inlined
def _note(levels: Levels, level: int, time: int, amount: int) -> None:
    if amount:
        changes, place = levels.changes, levels.end[level]
        while place > levels.begin[level] and changes[place - 1, 0] > time:
            changes[place, 0], changes[place, 1] = changes[place - 1, 0], changes[place - 1, 1]
            place -= 1
        changes[place, 0], changes[place, 1] = time, amount
        levels.end[level] += 1
