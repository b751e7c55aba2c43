"""Bin completion: a dock-by-dock search for a packing, which suits many docks with few jobs each.

Docks are identical, so the next dock may as well take one chosen job, the *pivot*. The search tries
every undominated set of jobs that completes this dock, and goes on to the next dock with the rest.
See Korf (2002), "A new algorithm for optimal bin packing", Proceedings of AAAI-02.

The dominance rule is our adaptation to deadlines. A set is dominated if the dock could serve one
more job as well. It is also dominated if the dock could swap one of its jobs for another that is no
shorter and has no later a latest start: the job that goes out then fits where the other one was.

Sets of jobs are bit sets of their ranks. A dock decides on the jobs by rising deadline, which is
from the highest bit down, and is also the order in which it serves them.
"""

from ....runtime.arrays import Array
from ....runtime.kernels.bits import highest_bit, lowest_bit
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.sequences import NEVER
from ..memory import EFFORT, HORIZON, is_dominated, remember
from ..pruning import CAPACITY, MEMORY, ORDER
from .energetic import passes_energetic_test
from .state import (
    DEPTH,
    DOCK_COUNT,
    FAILS,
    FITS,
    JOB_COUNT,
    KEY_DOCKS,
    KEY_JOBS,
    KEY_SEARCH,
    LATER_DOCKS,
    OPEN,
    PIVOT,
    REMAINING_DEADLINES,
    REMAINING_DURATIONS,
    REMAINING_SETS,
    SEARCH_NUMBER,
    SKIPPED_WORK,
    TAKEN,
    TAKEN_WORK,
    UNDECIDED,
    UNPACKED,
    Packing,
)

MAX_JOBS = 62  # so that a set of jobs is a positive 64-bit integer
_STEPS_PER_NODE = 3  # a step here is cheaper than a node of `by_jobs`, in which effort is counted
_KEY_END = KEY_DOCKS + 1


@helper
def begin_by_docks(packing: Packing) -> None:
    """Set up the root, which is the first dock with all jobs to choose from."""
    all_jobs = (1 << packing.counters[JOB_COUNT]) - 1
    _begin_dock(packing, 0, all_jobs, packing.counters[DOCK_COUNT] - 1)
    # The memory compares whole rows, and this search writes only their first columns.
    for column in range(len(packing.memory_row)):
        packing.memory_row[column] = 0


@helper
def pack_by_docks(packing: Packing, nodes: int) -> int:
    """Continue the search for about this many nodes. Returns FITS, FAILS or UNDECIDED.

    Each step replaces the top frame by its children. The child that takes a job lies above the one
    that skips it, and so is searched first.
    """
    durations = packing.durations
    deadlines = packing.deadlines
    frames = packing.frames
    top = packing.counters[DEPTH]
    for _ in range(_STEPS_PER_NODE * nodes):
        unpacked = frames[top, UNPACKED]
        taken = frames[top, TAKEN]
        still_open = frames[top, OPEN]
        taken_work = frames[top, TAKEN_WORK]
        skipped_work = frames[top, SKIPPED_WORK]
        pivot = frames[top, PIVOT]
        later_docks = frames[top, LATER_DOCKS]

        if still_open:
            rank = highest_bit(still_open)
            still_open ^= 1 << rank
            duration = durations[rank]

            # All jobs skipped so far are due by this job's deadline, on the later docks.
            later_capacity = later_docks * deadlines[rank]
            if (
                rank != pivot
                and skipped_work + duration + packing.margins[CAPACITY] <= later_capacity
            ):
                frames[top, OPEN] = still_open
                frames[top, SKIPPED_WORK] = skipped_work + duration
                top += 1

            # The dock can take the job if it ends on time, and so does the pivot if that comes
            # later.
            end = taken_work + duration
            pivot_work = durations[pivot] if rank > pivot else 0
            if end <= deadlines[rank] and (pivot_work == 0 or end + pivot_work <= deadlines[pivot]):
                frames[top, UNPACKED] = unpacked
                frames[top, TAKEN] = taken | (1 << rank)
                frames[top, OPEN] = still_open
                frames[top, TAKEN_WORK] = end
                frames[top, SKIPPED_WORK] = skipped_work
                frames[top, PIVOT] = pivot
                frames[top, LATER_DOCKS] = later_docks
                continue
        elif taken == unpacked:
            packing.counters[DEPTH] = top
            return FITS
        elif not _is_dominated(packing, frames[top]):
            skipped = unpacked ^ taken
            if _needs_search(packing, skipped, later_docks):
                _begin_dock(packing, top, skipped, later_docks - 1)
                continue

        top -= 1
        if top < 0:
            return FAILS
    packing.counters[DEPTH] = top
    return UNDECIDED


@helper
def read_by_docks(packing: Packing, docks: Array) -> None:
    """Write each truck's dock, after the search has answered FITS.

    Each dock in turn is given all jobs that were left for it, so a job stays with the last of them.
    """
    dock_count = packing.counters[DOCK_COUNT]
    empty_docks = packing.frames[packing.counters[DEPTH], LATER_DOCKS]
    for dock in range(dock_count - empty_docks):
        unpacked = packing.remaining[REMAINING_SETS, dock_count - 1 - dock]
        for rank in range(packing.counters[JOB_COUNT]):
            if (unpacked >> rank) & 1:
                docks[packing.trucks[rank]] = dock


@inlined
def _begin_dock(packing: Packing, top: int, unpacked: int, later_docks: int) -> None:
    """Make the frame at `top` an empty dock that chooses among these jobs."""
    packing.remaining[REMAINING_SETS, later_docks] = unpacked
    frame = packing.frames[top]
    frame[UNPACKED] = unpacked
    frame[TAKEN] = 0
    frame[OPEN] = unpacked
    frame[TAKEN_WORK] = 0
    frame[SKIPPED_WORK] = 0
    frame[PIVOT] = _most_urgent(packing, unpacked)
    frame[LATER_DOCKS] = later_docks


@inlined
def _most_urgent(packing: Packing, jobs: int) -> int:
    """Return the rank of the job in this set whose duration most exceeds its latest start.

    A job that is long and must start early has few completions, and so makes a good pivot.
    """
    chosen = 0
    highest_urgency = -NEVER
    while jobs:
        rank = lowest_bit(jobs)
        jobs &= jobs - 1
        latest_start = packing.deadlines[rank] - packing.durations[rank]
        urgency = packing.durations[rank] - latest_start
        if urgency > highest_urgency:
            chosen = rank
            highest_urgency = urgency
    return chosen


@inlined
def _is_dominated(packing: Packing, frame: Array) -> bool:
    """Return whether a complete dock could add a job, or swap one for a harder one.

    The pivot is never swapped out.
    """
    durations = packing.durations
    deadlines = packing.deadlines
    margin = packing.margins[ORDER]
    taken = frame[TAKEN]
    last_deadline = deadlines[lowest_bit(taken)]
    skipped = frame[UNPACKED] ^ taken
    while skipped:
        new = lowest_bit(skipped)
        skipped &= skipped - 1
        with_new = taken | (1 << new)
        # The dock cannot grow by more than this, which saves most tests of a whole set.
        slack = max(last_deadline, deadlines[new]) - frame[TAKEN_WORK]
        if durations[new] <= slack + margin and _fits_one_dock(packing, with_new, margin):
            return True

        swappable = taken ^ (1 << frame[PIVOT])
        while swappable:
            old = lowest_bit(swappable)
            swappable &= swappable - 1
            growth = durations[new] - durations[old]
            if (
                0 <= growth <= slack
                and deadlines[new] - growth <= deadlines[old]  # the new job must start no later
                and (growth > 0 or new > old)  # equal jobs must not dominate each other
                and _fits_one_dock(packing, with_new ^ (1 << old), margin)
            ):
                return True
    return False


@inlined
def _fits_one_dock(packing: Packing, jobs: int, margin: int) -> bool:
    """Return whether one dock serves this set of jobs on time, by rising deadline."""
    end = 0
    while jobs:
        rank = highest_bit(jobs)
        jobs ^= 1 << rank
        end += packing.durations[rank]
        if end > packing.deadlines[rank] + margin:
            return False
    return True


@inlined
def _needs_search(packing: Packing, jobs: int, docks: int) -> bool:
    """Return whether packing these jobs on this many docks is new, and passes the energetic test.

    If so, the subproblem is stored as failed at once. That is safe, since the search cannot come to
    it again until it has failed.
    """
    row = packing.memory_row
    search = packing.counters[SEARCH_NUMBER]
    row[HORIZON] = 1  # marks the row as used
    row[EFFORT] = search  # so that the rows of earlier searches are the first to be replaced
    row[KEY_SEARCH] = search
    row[KEY_JOBS] = jobs
    row[KEY_DOCKS] = docks
    if docks == 0 or is_dominated(packing.memory, row, _KEY_END, packing.margins[MEMORY]):
        return False

    durations = packing.remaining[REMAINING_DURATIONS]
    deadlines = packing.remaining[REMAINING_DEADLINES]
    count = 0
    while jobs:
        rank = lowest_bit(jobs)
        jobs &= jobs - 1
        durations[count] = packing.durations[rank]
        deadlines[count] = packing.deadlines[rank]
        count += 1
    if not passes_energetic_test(durations, deadlines, count, docks, packing.margins[CAPACITY]):
        return False
    remember(packing.memory, row, _KEY_END)
    return True
