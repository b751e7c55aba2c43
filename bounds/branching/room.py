"""The work that is left must fit the docks: by its time, and by its number of trucks."""

from ...rules.trucks import Trucks
from ...runtime.arrays import Array
from ...runtime.kernels.compiler import helper, inlined
from .nodes import Tables
from .pruning import PLACES


@inlined
def has_room(
    loads: Array,
    gap: int,
    waiting: Array,
    starts: Array,
    ends: Array,
    end: int,
    free: Array,
    from_end: bool,
) -> bool:
    """Whether these trucks, given by earliest start, could leave by `end`, or any later `ends`.

    Among the trucks that can start last, each dock idles until its first one can. A dock is
    taken until its `free` time, or with `from_end`, for so long before the end.
    """
    work = 0
    for rank in range(len(waiting) - 1, -1, -1):
        work, room = work + loads[waiting[rank]] + gap, 0
        end = max(end, ends[waiting[rank]]) if len(ends) else end
        for dock in range(min(len(free), len(waiting) - rank)):
            start = starts[waiting[rank + dock]]
            room += max(0, end + gap - (free[dock] + start if from_end else max(free[dock], start)))
        if work > room:
            return False
    return True


@helper
def can_leave(
    trucks: Trucks,
    end: int,
    free: Array,
    heads: Array,
    waiting: Array,
    starts: Array,
    from_end: bool,
) -> bool:
    """The same for outbound trucks that cannot leave before their heads. It fills in `starts`."""
    loads = trucks.loads[trucks.inbound :]
    for target in waiting:
        starts[target] = heads[target] - loads[target]
        if heads[target] + free[0] * from_end > end:
            return False
    return has_room(loads, trucks.changeover_time, waiting, starts, starts[:0], end, free, from_end)


@helper
def has_places(
    trucks: Trucks,
    tables: Tables,
    by_load: Array,
    placed: Array,
    free: Array,
    end: int,
    totals: Array,
) -> bool:
    """Whether the unplaced ones of these trucks could leave the docks by `end`.

    A dock takes no more trucks than the lightest that fit, nor more work than as many heaviest.
    """
    count = totals[0] = 0
    for truck in by_load:
        totals[count + 1] = totals[count] + trucks.loads[truck] + trucks.changeover_time
        count += not placed[truck]
    end += trucks.changeover_time - tables.margins[PLACES]
    places = work = 0
    for dock in range(len(free)):
        room, fit = end - free[dock], 0
        while fit < count and totals[fit + 1] <= room:
            fit += 1
        places += fit
        work += min(max(room, 0), totals[count] - totals[count - fit])
    return bool(places >= count and work >= totals[count])
