"""Packing job by job, with a memory of the docks' free times: for few docks with many jobs each.

A dock may as well serve its jobs by rising limit, so the docks are filled backwards, and a dock's
free time is where its earliest job so far must start.
"""

from ....runtime.arrays import Array
from ....runtime.kernels.bits import add_to_sums, greatest_sum
from ....runtime.kernels.compiler import helper, inlined
from ..memory import EFFORT, HORIZON, KEY, recalls, remember
from ..pruning import MEMORY, SUBSETS
from .room import COUNT, DOCKS, FAILS, FITS, LEVEL, TURN, UNDECIDED, WORDS, Packing


@helper
def begin_by_jobs(packing: Packing) -> None:
    jobs, limits, sums, count = packing.jobs, packing.limits, packing.sums, packing.figures[COUNT]
    words = min(sums.shape[1], limits[0] // 64 + 1)
    packing.rest[count] = limits[count] = 0
    for word in range(words):
        sums[count, word] = word == 0
    for rank in range(count - 1, -1, -1):
        packing.rest[rank] = packing.rest[rank + 1] + jobs[rank]
        add_to_sums(sums[rank][:words], sums[rank + 1], jobs[rank], limits[rank])
    for dock in range(packing.figures[DOCKS]):
        packing.free[0, dock] = limits[0]
    packing.figures[WORDS], packing.choice[0] = words, -1


@helper
def pack_by_jobs(packing: Packing, nodes: int) -> int:
    jobs, free, choice, state = packing.jobs, packing.free, packing.choice, packing.state
    rank, docks = packing.figures[LEVEL], packing.figures[DOCKS]
    while 0 <= rank < packing.figures[COUNT] and nodes:
        nodes -= 1
        place = choice[rank] + 1
        while 0 < place < docks and free[rank, place] == free[rank, place - 1]:
            place += 1
        if place >= docks or free[rank, place] < jobs[rank]:
            _describe(packing, rank)
            remember(packing.memory, state, len(state))
            rank -= 1
            continue
        choice[rank] = place
        _place(packing, rank, place)
        if _usable(packing, rank + 1) < packing.rest[rank + 1] + packing.margins[SUBSETS]:
            continue
        _describe(packing, rank + 1)
        if not recalls(packing.memory, state, len(state), packing.margins[MEMORY]):
            rank += 1
            choice[rank] = -1
    packing.figures[LEVEL] = rank
    return FAILS if rank < 0 else FITS if rank == packing.figures[COUNT] else UNDECIDED


@helper
def read_by_jobs(packing: Packing, fits: bool, docks: Array, ends: Array) -> None:
    """Unless it fits, each job takes the dock that is most free."""
    jobs, count, free = (
        packing.jobs,
        packing.figures[COUNT],
        packing.state[: packing.figures[DOCKS]],
    )
    for dock in range(len(free)):
        free[dock] = packing.limits[0]
    for rank in range(count):
        truck, chosen = packing.trucks[rank], 0
        for dock in range(len(free)):
            free[dock] = min(free[dock], packing.limits[rank])
            taken = packing.free[rank, packing.choice[rank]]
            if free[dock] == taken if fits else free[dock] > free[chosen]:
                chosen = dock
        docks[truck], ends[truck] = chosen, free[chosen]
        free[chosen] -= jobs[rank]


@inlined
def _place(packing: Packing, rank: int, place: int) -> None:
    before, after = packing.free[rank], packing.free[rank + 1]
    limit, left = packing.limits[rank + 1], before[place] - packing.jobs[rank]
    for dock in range(place):
        after[dock] = min(before[dock], limit)
    while place + 1 < packing.figures[DOCKS] and before[place + 1] > left:
        after[place] = min(before[place + 1], limit)
        place += 1
    after[place] = min(left, limit)
    for dock in range(place + 1, packing.figures[DOCKS]):
        after[dock] = min(before[dock], limit)


@inlined
def _usable(packing: Packing, rank: int) -> int:
    """The free time of all docks, each down to a load that the remaining jobs can give it."""
    usable = 0
    for dock in range(packing.figures[DOCKS]):
        free = packing.free[rank, dock]
        usable += greatest_sum(packing.sums[rank], free) if packing.figures[WORDS] else free
    return usable


@inlined
def _describe(packing: Packing, rank: int) -> None:
    state = packing.state
    state[HORIZON], state[KEY + 1] = 1, rank
    state[EFFORT] = state[KEY] = packing.figures[TURN]
    for dock in range(len(state) - KEY - 2):
        state[KEY + 2 + dock] = packing.free[rank, dock] if dock < packing.figures[DOCKS] else 0
