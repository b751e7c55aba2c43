"""Capacity tests: the unplaced trucks of one side must fit into the time that its docks have left.

A side is a set of identical parallel machines, and a truck is a job as long as its stay plus the
changeover after it. No changeover is needed after a dock's last truck, so the docks are given that
much more time.

`has_time_for` is a form of energetic reasoning. It applies the bound of Carlier (1987), "Scheduling
jobs with release dates and tails on identical machines to minimize the makespan", European Journal
of Operational Research 29, to each set of trucks that are released last. `has_places` is a
cardinality bound, which counts the trucks that each dock can take.
"""

from ...rules.trucks import Trucks
from ...runtime.arrays import Array
from ...runtime.kernels.compiler import helper, inlined
from .nodes import Tables
from .pruning import CARDINALITY


@inlined
def has_time_for(
    loads: Array,
    changeover: int,
    waiting: Array,
    starts: Array,
    ends: Array,
    end: int,
    free: Array,
    from_end: bool,
) -> bool:
    """Return whether the docks have enough time for the work of the waiting trucks.

    The test is made for the k trucks that are released last, for every k. Each dock that serves
    any of them has its own first truck, and is of no use to them until that one can start.
    Pairing the docks and those starts in the order given yields the largest capacity, so the test
    holds for every assignment.

    Parameters
    ----------
    loads, starts
        Each truck's least stay, and its earliest start.
    changeover
        The changeover time.
    waiting
        The trucks to fit, in order of earliest start.
    ends, end
        A truck must leave by the later of `end` and its entry in `ends`, which may be empty.
    free
        For each dock, in ascending order, the time until which it is taken.
    from_end
        Whether the docks are filled backwards. `free` then says for how long before the end each
        one is taken.
    """
    work = 0
    for rank in range(len(waiting) - 1, -1, -1):
        truck = waiting[rank]
        work += loads[truck] + changeover
        if len(ends):
            end = max(end, ends[truck])
        capacity = 0
        for dock in range(min(len(free), len(waiting) - rank)):
            first_start = starts[waiting[rank + dock]]
            lost = free[dock] + first_start if from_end else max(free[dock], first_start)
            capacity += max(0, end + changeover - lost)
        if work > capacity:
            return False
    return True


@helper
def outbound_trucks_fit(
    trucks: Trucks,
    end: int,
    free: Array,
    heads: Array,
    waiting: Array,
    starts: Array,
    from_end: bool,
) -> bool:
    """Return whether the waiting outbound trucks pass `has_time_for`, if all must leave by `end`.

    Outbound trucks are numbered from 0 here, and none can leave before its entry in `heads`. Their
    earliest starts are written to `starts`. The other arguments are those of `has_time_for`.
    """
    loads = trucks.handling[trucks.inbound :]
    latest_departure = end - free[0] if from_end else end
    for target in waiting:
        starts[target] = heads[target] - loads[target]
        if heads[target] > latest_departure:
            return False
    no_ends = starts[:0]
    return has_time_for(
        loads, trucks.changeover_time, waiting, starts, no_ends, end, free, from_end
    )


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
    """Return whether the docks can take all unplaced trucks of `by_load`, and be done by `end`.

    If only the k shortest trucks fit on a dock, it takes at most k trucks, and so no more work than
    that of the k longest. Summed over the docks, both figures must suffice.

    `by_load` lists one side's trucks from the shortest to the longest, and `free` has the time at
    which each dock comes free. `totals` is scratch space.
    """
    # totals[k] becomes the work of the k shortest unplaced trucks. To avoid a branch, a placed
    # truck is entered too, but is not counted, and so the next truck overwrites it.
    count = 0
    totals[0] = 0
    for truck in by_load:
        totals[count + 1] = totals[count] + trucks.handling[truck] + trucks.changeover_time
        count += not placed[truck]

    closing_time = end + trucks.changeover_time - tables.margins[CARDINALITY]
    most_trucks = 0
    most_work = 0
    for dock in range(len(free)):
        capacity = closing_time - free[dock]
        fitting = 0
        while fitting < count and totals[fitting + 1] <= capacity:
            fitting += 1
        work_of_longest = totals[count] - totals[count - fitting]
        most_trucks += fitting
        most_work += min(max(capacity, 0), work_of_longest)
    return bool(most_trucks >= count and most_work >= totals[count])
