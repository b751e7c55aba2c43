"""Packing dock by dock, by bin completion: for many docks with a few jobs each.

Sets of jobs are bit sets of their ranks. The next dock takes the most pressing job that is left,
with each set of others in turn that no other set dominates.
"""

from ....runtime.arrays import Array
from ....runtime.kernels.bits import highest_bit, lowest_bit
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.sequences import NEVER
from ..memory import EFFORT, HORIZON, KEY, recalls, remember
from ..pruning import MEMORY, ORDER, ROOM
from .room import COUNT, DOCKS, FAILS, FITS, LEVEL, TURN, UNDECIDED, Packing, has_room

MOST_JOBS = 62
# A frame: the jobs left as this dock began, those taken and still open, the work taken and
# passed over, the job that it must take, and the docks that come after it.
_LEFT, _TAKEN, _OPEN, _LOAD, _PASSED, _PRESSING, _OTHERS = range(7)


@helper
def begin_by_docks(packing: Packing) -> None:
    _begin_dock(packing, 0, (1 << packing.figures[COUNT]) - 1, packing.figures[DOCKS] - 1)
    for column in range(len(packing.state)):
        packing.state[column] = 0


@helper
def pack_by_docks(packing: Packing, nodes: int) -> int:
    jobs, limits, frames = packing.jobs, packing.limits, packing.frames
    top = packing.figures[LEVEL]
    for _ in range(3 * nodes):
        left, taken, still_open = frames[top, _LEFT], frames[top, _TAKEN], frames[top, _OPEN]
        load, passed = frames[top, _LOAD], frames[top, _PASSED]
        pressing, others = frames[top, _PRESSING], frames[top, _OTHERS]
        if still_open:
            rank = highest_bit(still_open)
            job, still_open = jobs[rank], still_open ^ (1 << rank)
            if rank != pressing and passed + job + packing.margins[ROOM] <= others * limits[rank]:
                frames[top, _OPEN], frames[top, _PASSED] = still_open, passed + job
                top += 1
            waits = jobs[pressing] * (rank > pressing)
            if load + job <= limits[rank] and (not waits or load + job + waits <= limits[pressing]):
                taken |= 1 << rank
                _set(frames[top], left, taken, still_open, load + job, passed, pressing, others)
                continue
        elif taken == left:
            packing.figures[LEVEL] = top
            return FITS
        elif not _is_dominated(packing, frames[top]) and _may_fit(packing, left ^ taken, others):
            _begin_dock(packing, top, left ^ taken, others - 1)
            continue
        top -= 1
        if top < 0:
            return FAILS
    packing.figures[LEVEL] = top
    return UNDECIDED


@helper
def read_by_docks(packing: Packing, docks: Array) -> None:
    for dock in range(packing.figures[DOCKS]):
        if packing.figures[DOCKS] - 1 - dock < packing.frames[packing.figures[LEVEL], _OTHERS]:
            return
        for rank in range(packing.figures[COUNT]):
            if packing.left[2, packing.figures[DOCKS] - 1 - dock] >> rank & 1:
                docks[packing.trucks[rank]] = dock


@inlined
def _begin_dock(packing: Packing, top: int, left: int, others: int) -> None:
    """A job presses if it is long and must start early."""
    most, pressing, bits = -NEVER, 0, left
    while bits:
        rank, bits = lowest_bit(bits), bits & (bits - 1)
        if 2 * packing.jobs[rank] - packing.limits[rank] > most:
            most, pressing = 2 * packing.jobs[rank] - packing.limits[rank], rank
    packing.left[2, others] = left
    _set(packing.frames[top], left, 0, left, 0, 0, pressing, others)


@inlined
def _set(frame: Array, a: int, b: int, c: int, d: int, e: int, f: int, g: int) -> None:
    frame[0], frame[1], frame[2], frame[3], frame[4], frame[5], frame[6] = a, b, c, d, e, f, g


@inlined
def _is_dominated(packing: Packing, frame: Array) -> bool:
    """Whether the dock could take one more job, or a longer one that must start no later."""
    jobs, limits, taken = packing.jobs, packing.limits, frame[_TAKEN]
    outside, latest, margin = (
        frame[_LEFT] ^ taken,
        limits[lowest_bit(taken)],
        packing.margins[ORDER],
    )
    while outside:
        new, outside = lowest_bit(outside), outside & (outside - 1)
        spare, inside = max(latest, limits[new]) - frame[_LOAD], taken ^ (1 << frame[_PRESSING])
        if jobs[new] <= spare + margin and _serves(packing, taken | 1 << new, margin):
            return True
        while inside:
            old, inside = lowest_bit(inside), inside & (inside - 1)
            gain = jobs[new] - jobs[old]
            pressed = 0 <= gain <= spare and limits[new] - gain <= limits[old]
            if (
                pressed
                and (gain or new > old)
                and _serves(packing, taken ^ 1 << new ^ 1 << old, margin)
            ):
                return True
    return False


@inlined
def _serves(packing: Packing, ranks: int, margin: int) -> bool:
    end = 0
    while ranks:
        rank = highest_bit(ranks)
        end, ranks = end + packing.jobs[rank], ranks ^ (1 << rank)
        if end > packing.limits[rank] + margin:
            return False
    return True


@inlined
def _may_fit(packing: Packing, ranks: int, docks: int) -> bool:
    """A state is remembered on entry: it cannot recur until it has failed."""
    state, left, count = packing.state, packing.left, 0
    state[HORIZON], state[KEY + 1], state[KEY + 2] = 1, ranks, docks
    state[EFFORT] = state[KEY] = packing.figures[TURN]
    if not docks or recalls(packing.memory, state, KEY + 3, packing.margins[MEMORY]):
        return False
    while ranks:
        rank, ranks = lowest_bit(ranks), ranks & (ranks - 1)
        left[0, count], left[1, count] = packing.jobs[rank], packing.limits[rank]
        count += 1
    if not has_room(left[0], left[1], count, docks, packing.margins[ROOM]):
        return False
    remember(packing.memory, state, KEY + 3)
    return True
