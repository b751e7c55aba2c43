"""Job-by-job depth-first search for a packing, which suits few docks with many jobs each.

A dock may as well serve its jobs by rising deadline. So the jobs are taken by falling deadline, and
each is put as late as it can go on one of the docks. A dock's *free time* is the start of its
earliest job so far: the dock is free from 0 until then. The future of a node depends only on the
next rank and on the sorted free times, which gives three ways to prune:

- Symmetry: of docks with equal free times, only one is tried.
- Subset sums: a dock can use no more of its free time than the largest sum of remaining durations
  that fits into it, and these amounts must cover the remaining work.
- Memoisation: a state that has failed is not searched again.

These are standard devices of exact bin packing and dynamic programming. Their combination is ours.
"""

from ....runtime.arrays import WORD_BITS, Array
from ....runtime.kernels.bits import add_to_sums, greatest_sum
from ....runtime.kernels.compiler import helper, inlined
from ..memory import EFFORT, HORIZON, is_dominated, remember
from ..pruning import MEMORY, SUBSET_SUMS
from .state import (
    DEPTH,
    DOCK_COUNT,
    FAILS,
    FITS,
    JOB_COUNT,
    KEY_DOCKS,
    KEY_JOBS,
    KEY_SEARCH,
    SEARCH_NUMBER,
    SUM_WORDS,
    UNDECIDED,
    Packing,
)

_NO_CHOICE = -1  # the position before the first, for a job that has tried no dock yet


@helper
def begin_by_jobs(packing: Packing) -> None:
    """Compute the remaining work and the subset sums at each rank, and set up the root."""
    durations = packing.durations
    deadlines = packing.deadlines
    sums = packing.subset_sums
    count = packing.counters[JOB_COUNT]
    words = min(sums.shape[1], deadlines[0] // WORD_BITS + 1)
    packing.counters[SUM_WORDS] = words

    # After the last job, no work is left and the only subset sum is 0.
    packing.work_from[count] = 0
    deadlines[count] = 0
    for word in range(words):
        sums[count, word] = 1 if word == 0 else 0
    for rank in range(count - 1, -1, -1):
        packing.work_from[rank] = packing.work_from[rank + 1] + durations[rank]
        add_to_sums(sums[rank][:words], sums[rank + 1], durations[rank], deadlines[rank])

    for dock in range(packing.counters[DOCK_COUNT]):
        packing.free[0, dock] = deadlines[0]
    packing.choices[0] = _NO_CHOICE


@helper
def pack_by_jobs(packing: Packing, nodes: int) -> int:
    """Continue the search for up to this many nodes. Returns FITS, FAILS or UNDECIDED."""
    free = packing.free
    choices = packing.choices
    row = packing.memory_row
    docks = packing.counters[DOCK_COUNT]
    rank = packing.counters[DEPTH]
    while 0 <= rank < packing.counters[JOB_COUNT] and nodes != 0:
        nodes -= 1
        position = choices[rank] + 1
        while 0 < position < docks and free[rank, position] == free[rank, position - 1]:
            position += 1

        # Free times fall, so if this dock is too full for the job, so are all later ones.
        if position >= docks or free[rank, position] < packing.durations[rank]:
            _write_memory_row(packing, rank)
            remember(packing.memory, row, len(row))
            rank -= 1
            continue

        choices[rank] = position
        _place_job(packing, rank, position)
        if (
            _usable_time(packing, rank + 1)
            < packing.work_from[rank + 1] + packing.margins[SUBSET_SUMS]
        ):
            continue
        _write_memory_row(packing, rank + 1)
        if not is_dominated(packing.memory, row, len(row), packing.margins[MEMORY]):
            rank += 1
            choices[rank] = _NO_CHOICE

    packing.counters[DEPTH] = rank
    if rank < 0:
        return FAILS
    return FITS if rank == packing.counters[JOB_COUNT] else UNDECIDED


@helper
def read_by_jobs(packing: Packing, fits: bool, docks: Array, ends: Array) -> None:
    """Write each truck's dock, and its end if every job is as late as it can be.

    With `fits`, this replays the choices of the search, which knows a dock only by its free time.
    Otherwise each job takes the dock with the most free time.
    """
    free = packing.memory_row[: packing.counters[DOCK_COUNT]]
    for dock in range(len(free)):
        free[dock] = packing.deadlines[0]
    for rank in range(packing.counters[JOB_COUNT]):
        chosen = 0
        for dock in range(len(free)):
            free[dock] = min(free[dock], packing.deadlines[rank])
            if fits:
                if free[dock] == packing.free[rank, packing.choices[rank]]:
                    chosen = dock
            elif free[dock] > free[chosen]:
                chosen = dock
        truck = packing.trucks[rank]
        docks[truck] = chosen
        ends[truck] = free[chosen]
        free[chosen] -= packing.durations[rank]


@inlined
def _place_job(packing: Packing, rank: int, position: int) -> None:
    """Fill in the free times of the next rank, with this job on the dock at that position.

    They stay in falling order, and are capped at the next deadline, after which no time is of use.
    """
    before = packing.free[rank]
    after = packing.free[rank + 1]
    next_deadline = packing.deadlines[rank + 1]
    start = before[position] - packing.durations[rank]
    for dock in range(position):
        after[dock] = min(before[dock], next_deadline)
    while position + 1 < packing.counters[DOCK_COUNT] and before[position + 1] > start:
        after[position] = min(before[position + 1], next_deadline)
        position += 1
    after[position] = min(start, next_deadline)
    for dock in range(position + 1, packing.counters[DOCK_COUNT]):
        after[dock] = min(before[dock], next_deadline)


@inlined
def _usable_time(packing: Packing, rank: int) -> int:
    """Return the docks' total free time, each rounded down to a subset sum of the jobs left."""
    usable = 0
    for dock in range(packing.counters[DOCK_COUNT]):
        free = packing.free[rank, dock]
        if packing.counters[SUM_WORDS] > 0:
            usable += greatest_sum(packing.subset_sums[rank], free)
        else:
            usable += free
    return usable


@inlined
def _write_memory_row(packing: Packing, rank: int) -> None:
    """Write the state at this rank into `memory_row`. All of it is key, so only equals match."""
    row = packing.memory_row
    search = packing.counters[SEARCH_NUMBER]
    row[HORIZON] = 1  # marks the row as used
    row[EFFORT] = search  # so that the rows of earlier searches are the first to be replaced
    row[KEY_SEARCH] = search
    row[KEY_JOBS] = rank
    for dock in range(len(row) - KEY_DOCKS):
        is_in_use = dock < packing.counters[DOCK_COUNT]
        row[KEY_DOCKS + dock] = packing.free[rank, dock] if is_in_use else 0
