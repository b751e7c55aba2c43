"""Packing each side of the fixed-flow tree on its docks, and shaving the trucks' deadlines.

Shaving, or probing, assumes an extreme value of a variable, and removes that value if a relaxation
then fails. See Martin and Shmoys (1996), "A new approach to computing optimal schedules for the
job-shop scheduling problem", Proceedings of IPCO V. Here a truck with the mark x caps the marks of
all its links at horizon − x. If their side then has no packing, the truck's mark must be below x.
"""

from ....rules.links import Links
from ....runtime.arrays import WORD_BITS, Array
from ....runtime.kernels.bits import has_bit, lowest_bit
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.sequences import NEVER, sort_by
from ..due_packing.energetic import passes_energetic_test
from ..due_packing.exact import begin_packing, pack, read_packing
from ..due_packing.state import DOCK_COUNT, FAILS, FITS, JOB_COUNT, Packing
from ..pruning import CAPACITY, PROBING
from .state import INBOUND, NONE, State

# These three were tuned on public instances of 20 and 30 inbound trucks, with seeds 21 to 25.
SHORT_SEARCH_NODES = 200  # for the exact packing search in a probe, or in one step of the tree
LONG_SEARCH_NODES = 15_000  # for that search at a node, before the tree goes on without its answer
_FEW_JOBS_PER_DOCK = 2.5  # up to here, the exact search pays in probes too

_STEP_GROWTH = 4  # of the galloping search for a cap
_DURATION_BITS = 31  # the low bits of a sort key, which hold a job's duration


@helper
def shave(links: Links, state: State, deadlines: Array) -> bool:
    """Lower the deadlines by probing, side after side, until none changes.

    Returns False if a side fails the energetic test, so that the node has no solution.
    """
    margin = state.packing.margins[PROBING]
    side = INBOUND
    settled_sides = 0
    while settled_sides < 2:
        settled_sides += 1
        other = 1 - side
        _sort_side(links, state, deadlines, other)
        if not _may_fit(links, state, deadlines, other, NONE, 0):
            return False

        # A cap needs no probe if these ends already keep it.
        safe_ends = state.ends if _last_packing_fits(links, state, deadlines, other) else deadlines
        for truck in range(links.first[side], links.first[side + 1]):
            cap = state.horizon - (deadlines[truck] - links.offsets[truck])
            safe_cap = greatest_linked_mark(links, safe_ends, other, truck)
            if cap >= safe_cap or _may_fit(links, state, deadlines, other, truck, cap):
                continue

            # Find the least cap that passes. It is mostly near, so gallop before bisecting.
            failed_cap = cap
            step = 1
            while failed_cap + 1 < safe_cap:
                trial = min(failed_cap + step, (failed_cap + safe_cap) // 2)
                if _may_fit(links, state, deadlines, other, truck, trial):
                    safe_cap = trial
                else:
                    failed_cap = trial
                    step *= _STEP_GROWTH
            deadlines[truck] -= max(0, safe_cap - cap + margin)
            if margin >= 0:  # otherwise shaving is switched off, and would never settle
                settled_sides = 1
        side = other
    return True


@helper
def pack_both_sides(links: Links, state: State, deadlines: Array) -> bool:
    """Give each side a packing that meets the deadlines, or a guess if the search takes too long.

    Returns False if a side is proven to have no packing.
    """
    for side in range(2):
        _sort_side(links, state, deadlines, side)
        if _last_packing_fits(links, state, deadlines, side):
            continue
        load_side(links, state, deadlines, side, NONE, 0)
        begin_packing(state.packing)
        status = pack(state.packing, LONG_SEARCH_NODES)
        if status == FAILS:
            return False
        state.is_packed[side] = status == FITS
        read_packing(state.packing, status == FITS, state.docks, state.ends)
    return True


@inlined
def greatest_linked_mark(links: Links, ends: Array, side: int, truck: int) -> int:
    """Return the greatest mark among the truck's links, which are on `side`, given their ends."""
    greatest = -NEVER
    for word in range(links.linked.shape[1]):
        bits = links.linked[truck, word]
        while bits:
            link = links.first[side] + WORD_BITS * word + lowest_bit(bits)
            bits &= bits - 1
            greatest = max(greatest, ends[link] - links.offsets[link])
    return greatest


@helper
def load_side(
    links: Links, state: State, deadlines: Array, side: int, probed: int, cap: int
) -> None:
    """Make one side the problem in `state.packing`. Its part of `state.order` must be sorted.

    Unless `probed` is NONE, the marks of that truck's links are capped at `cap`.
    """
    packing = state.packing
    first = links.first[side]
    count = 0
    # A capped job moves back in the order. Deferring it until the deadlines have fallen to the cap
    # keeps the insertions short.
    deferred = state.scratch[first:]
    deferred_count = 0
    for truck in state.order[first : links.first[side + 1]]:
        deadline = deadlines[truck]
        # `&` avoids a branch that is hard to predict.
        if probed != NONE and has_bit(links.linked[probed], truck - first) & (deadline > cap):
            deferred[deferred_count] = truck
            deferred_count += 1
            continue
        if deadline <= cap:
            count = _insert_capped(links, packing, deadlines, deferred[:deferred_count], cap, count)
            deferred_count = 0
        count = _insert_job(packing, count, truck, links.jobs[truck], deadline)
    count = _insert_capped(links, packing, deadlines, deferred[:deferred_count], cap, count)
    packing.counters[JOB_COUNT] = count
    packing.counters[DOCK_COUNT] = links.docks[side]


@inlined
def _insert_capped(
    links: Links, packing: Packing, deadlines: Array, trucks: Array, cap: int, count: int
) -> int:
    """Add these trucks to the `count` jobs so far, with capped marks. Returns the new count."""
    for truck in trucks:
        deadline = min(deadlines[truck], cap + links.offsets[truck])
        count = _insert_job(packing, count, truck, links.jobs[truck], deadline)
    return count


@inlined
def _insert_job(packing: Packing, count: int, truck: int, duration: int, deadline: int) -> int:
    """Add a job to the `count` jobs so far, by falling deadline. Returns the new count."""
    rank = count
    while rank > 0 and packing.deadlines[rank - 1] < deadline:
        packing.trucks[rank] = packing.trucks[rank - 1]
        packing.durations[rank] = packing.durations[rank - 1]
        packing.deadlines[rank] = packing.deadlines[rank - 1]
        rank -= 1
    packing.trucks[rank] = truck
    packing.durations[rank] = duration
    packing.deadlines[rank] = deadline
    return count + 1


@helper
def _sort_side(links: Links, state: State, deadlines: Array, side: int) -> None:
    """Sort a side's part of `state.order` by falling deadline.

    Ties go to the longest job, with which a packing is decided soonest.
    """
    keys = state.scratch
    for truck in range(links.first[side], links.first[side + 1]):
        keys[truck] = -(deadlines[truck] << _DURATION_BITS) - links.jobs[truck]
    sort_by(state.order[links.first[side] : links.first[side + 1]], keys)


@helper
def _may_fit(
    links: Links, state: State, deadlines: Array, side: int, probed: int, cap: int
) -> bool:
    """Test a side, loaded as by `load_side`. Returns False only if it has no packing."""
    load_side(links, state, deadlines, side, probed, cap)
    packing = state.packing
    count = packing.counters[JOB_COUNT]
    docks = packing.counters[DOCK_COUNT]
    margin = packing.margins[CAPACITY]
    if not passes_energetic_test(packing.durations, packing.deadlines, count, docks, margin):
        return False
    if probed == NONE or count > _FEW_JOBS_PER_DOCK * docks:
        return True
    begin_packing(packing)
    return pack(packing, SHORT_SEARCH_NODES) != FAILS


@inlined
def _last_packing_fits(links: Links, state: State, deadlines: Array, side: int) -> bool:
    """Return whether the side's last packing is feasible, and meets these deadlines too."""
    fits = state.is_packed[side] != 0
    for truck in range(links.first[side], links.first[side + 1]):
        fits &= state.ends[truck] <= deadlines[truck]  # avoids a branch in a hot loop
    return bool(fits)
