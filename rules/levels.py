"""Cumulative and reservoir constraints that a search keeps as it places trucks.

A level stands for a resource such as crews or floor space, and must stay within its capacity. A
truck raises a level once, lowers it once, or does both, each at a fixed delay after its start. A
level may also change at fixed times, as for a break.

Each level has a resource profile, which is the list of its changes by time. A truck is given the
first start at which it fits into all profiles, as in the serial schedule generation scheme
(Kolisch, 1996, "Serial and parallel resource-constrained project scheduling methods revisited",
European Journal of Operational Research).
"""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array, writable, zeros
from ..runtime.kernels.compiler import helper, inlined
from ..runtime.kernels.sequences import NEVER

LEVEL, RISE, ON, FALL, OFF, RISES_AT_END, FALLS_AT_END = range(7)  # the columns of `Levels.uses`
_TIME, _AMOUNT = range(2)  # the columns of `Levels.known` and `Levels.changes`


class Use(NamedTuple):
    """How one truck changes one level. Where an amount is 0, its delay means nothing.

    Attributes
    ----------
    rise, on
        The amount by which the level rises, and how long after the truck's start.
    fall, off
        The amount by which the level falls, and how long after the truck's start.
    rises_at_end, falls_at_end
        Whether that delay is tied to the truck's end. The delays are those of the truck's least
        handling time, so such a one grows if the truck takes longer.
    """

    rise: int
    on: int
    fall: int
    off: int
    rises_at_end: bool = False
    falls_at_end: bool = False


class Level(NamedTuple):
    """One cumulative or reservoir constraint.

    Attributes
    ----------
    uses
        The use of each truck that changes the level.
    fixed
        The changes at fixed times, as pairs of a time and an amount.
    most
        The capacity.
    bounds
        Whether lower bounds may rely on the level. For that it must still be kept when outbound
        stays are cut short at their beginning.
    amounts_by_mode
        For each truck whose amount depends on its mode, the amount in each mode.
    least_work
        The least total of amount times duration, over all modes. It is 0 where that is not known.
    """

    uses: dict[int, Use]
    fixed: list[tuple[int, int]]
    most: int
    bounds: bool
    amounts_by_mode: Mapping[int, list[int]] = MappingProxyType({})
    least_work: int = 0


class Levels(NamedTuple):
    """All levels and their resource profiles, as arrays for one thread.

    Attributes
    ----------
    first
        The uses of truck t are ``uses[first[t] : first[t + 1]]``.
    uses
        A row for each use, with its level and then the fields of `Use`.
    most
        The capacity of each level.
    begin, fixed, known
        The changes of level n at fixed times are ``known[begin[n] : fixed[n]]``, sorted by time.
    end, changes
        The profile of level n is ``changes[begin[n] : end[n]]``. It holds the changes at fixed
        times and those of the trucks placed so far, sorted by time.
    excess
        One value: the total by which the trucks that fitted nowhere exceed the capacities.
    """

    first: Array
    uses: Array
    most: Array
    begin: Array
    fixed: Array
    known: Array
    end: Array
    changes: Array
    excess: Array


def levels_for(levels: Sequence[Level], trucks: int) -> Levels:
    """Convert the levels of this many trucks to arrays, with no truck placed yet."""
    uses = sorted(
        (truck, number, *use)
        for number, level in enumerate(levels)
        for truck, use in level.uses.items()
    )
    table = writable(uses).reshape(-1, 2 + len(Use._fields))
    truck_of_use = table[:, 0]
    most_changes = [len(level.fixed) + 2 * len(level.uses) for level in levels]
    begin = writable(np.cumsum([0, *most_changes]))
    fixed = begin[:-1] + writable([len(level.fixed) for level in levels])
    known = zeros(begin[-1], 2)
    for number, level in enumerate(levels):
        known[begin[number] : fixed[number]] = writable(sorted(level.fixed)).reshape(-1, 2)
    return Levels(
        first=writable(np.searchsorted(truck_of_use, range(trucks + 1))),
        uses=writable(table[:, 1:]),
        most=writable([level.most for level in levels]),
        begin=begin,
        fixed=fixed,
        known=known,
        end=fixed.copy(),
        changes=known.copy(),
        excess=zeros(1),
    )


@helper
def clear_levels(levels: Levels) -> None:
    """Take all trucks out of the profiles, which leaves the changes at fixed times."""
    levels.excess[0] = 0
    for level in range(len(levels.most)):
        levels.end[level] = levels.fixed[level]
        for change in range(levels.begin[level], levels.fixed[level]):
            levels.changes[change, _TIME] = levels.known[change, _TIME]
            levels.changes[change, _AMOUNT] = levels.known[change, _AMOUNT]


@helper
def reserve_levels(levels: Levels, truck: int, start: int, longer: int) -> int:
    """Add the truck to the profiles at its first start, from `start` on, that keeps all levels.

    The truck stays `longer` than its least handling time. A level in which it never fits does not
    delay it, and adds to `levels.excess`. Returns the start.
    """
    uses = levels.uses[levels.first[truck] : levels.first[truck + 1]]
    previous_start = -1
    total_excess = 0
    # A delay for one level may break another, so repeat until none of them moves the start.
    while start != previous_start:
        previous_start = start
        total_excess = 0
        for use in uses:
            if use[RISE]:
                start, excess = _earliest_fit(levels, use, start, longer)
                total_excess += excess
    levels.excess[0] += total_excess
    for use in uses:
        on, off = _delays(use, longer)
        _insert_change(levels, use[LEVEL], start + on, use[RISE])
        _insert_change(levels, use[LEVEL], start + off, -use[FALL])
    return start


@inlined
def _delays(use: Array, longer: int) -> tuple[int, int]:
    """Return how long after its start a truck raises and lowers a level, if it stays longer."""
    return use[ON] + longer * use[RISES_AT_END], use[OFF] + longer * use[FALLS_AT_END]


@inlined
def _earliest_fit(levels: Levels, use: Array, start: int, longer: int) -> tuple[int, int]:
    """Find the first start, from `start` on, at which a use fits into its level's profile.

    Returns that start and 0. If there is none, returns `start` and the amount by which the use
    exceeds the capacity at the end of the profile.
    """
    level = use[LEVEL]
    changes = levels.changes[levels.begin[level] : levels.end[level]]
    on, off = _delays(use, longer)
    # A use that gives back less than it takes is treated as lasting for ever.
    duration = off - on if use[FALL] >= use[RISE] else NEVER
    rise_time = start + on
    # With this use, the level would be `excess` above its capacity from `since` to the next change.
    excess = use[RISE] - levels.most[level]
    since = -NEVER
    for change in range(len(changes)):
        time = changes[change, _TIME]
        if since >= rise_time + duration:
            return rise_time - on, 0
        if excess > 0 and time > since:
            rise_time = max(rise_time, time)
        since = time
        excess += changes[change, _AMOUNT]
    if excess > 0 and since < rise_time + duration:
        return start, excess
    return rise_time - on, 0


@inlined
def _insert_change(levels: Levels, level: int, time: int, amount: int) -> None:
    """Insert a change into the level's profile, in order of time, unless its amount is 0."""
    if not amount:
        return
    changes = levels.changes
    place = levels.end[level]
    while place > levels.begin[level] and changes[place - 1, _TIME] > time:
        changes[place, _TIME] = changes[place - 1, _TIME]
        changes[place, _AMOUNT] = changes[place - 1, _AMOUNT]
        place -= 1
    changes[place, _TIME] = time
    changes[place, _AMOUNT] = amount
    levels.end[level] += 1
