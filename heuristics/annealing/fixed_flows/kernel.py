"""Simulated annealing on the dock queues of both sides, for truck handover with fixed flows.

`rules/links.py` restates this problem. Each side is a set of jobs on identical docks. Inbound jobs
are timed from the start, and outbound jobs backwards from the end. The queues meet a horizon if
and only if the ends of every two linked trucks add up to at most that horizon. In this module,
"end" and "last" always refer to a side's own direction of time.

The search aims at a horizon a little below the best one known. Its cost is the sum of the amounts
by which links overrun that aim. The sides take turns, as in block coordinate descent. While one
side stands still, each link is a due time for a truck of the other: the aim, less the end of the
linked truck. A turn is thus a total-tardiness problem on parallel machines. This scheme is our own.

Two things make a move cheap:

- A truck keeps only its WIDTH tightest due times, which one vector instruction compares with its
  end. The tightest is always among them, so the horizon of a solution is still exact.
- No truck that ends by the least of all due times can be late. So queues are stored with the last
  truck first, and a move is scored on its two docks alone, back to that *safe end*.

A move between docks exchanges two segments of their queues, one of which may be empty. In vehicle
routing that is known as a CROSS exchange.

References
----------
Taillard, Badeau, Gendreau, Guertin and Potvin (1997). A tabu search heuristic for the vehicle
routing problem with soft time windows. Transportation Science 31, 170–186.
"""

from typing import NamedTuple

import numpy as np

from ....rules.links import Links
from ....runtime.arrays import WORD_BITS, Array, aligned, writable, zeros
from ....runtime.kernels.bits import flip_bit, lowest_bit
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.randomness import below, tolerance, uniform
from ....runtime.kernels.sequences import NEVER, copy, sort_by
from ....runtime.kernels.vectors import WIDTH, add, excess, full, load, store, total
from ....schedules.schedule import Queues
from .. import tuning

SIZE, LOAD, COST, WORST = range(4)  # the columns of `LinkState.docks`
BEST_HORIZON, LAST_SIDE = range(2)  # the entries of `LinkState.progress`

_INBOUND = 0  # the number of that side
_NO_DUE_TIME = 2**31 - 1  # the largest value that a lane can hold
_ALL_BITS = -1
_HOPELESS_RISE = 10  # in temperatures. The Metropolis rule accepts it once in 22,000 times


class LinkState(NamedTuple):
    """The current queues, the due times of the side whose turn it is, and the best solution.

    Trucks and docks are numbered across both sides, with the inbound side first.

    Attributes
    ----------
    queues
        The trucks of each dock, by [dock, place]. Place 0 holds the truck that ends last.
    docks
        For each dock, the SIZE of its queue, the LOAD that is the sum of its jobs, the COST that is
        the sum of its trucks' overruns, and the WORST of those overruns.
    due_times
        WIDTH lanes for each truck, in one flat array, with the tightest due time first.
    negated_ends
        Minus the end of each truck, as a key that sorts the latest first.
    latest_first
        Each side's trucks, sorted by that key. It is kept because it changes little between turns.
    lanes_used
        The number of due times that each truck has been given.
    has_free_lane
        The bit set of the trucks that can take another due time, by their number on their side.
    scratch
        Room for two queues.
    best_docks, best_ends
        The dock and the end of each truck, in the best solution that this state has found.
    progress
        The BEST_HORIZON known, which the caller sets first, and the LAST_SIDE that had a turn.
    """

    queues: Array
    docks: Array
    due_times: Array
    negated_ends: Array
    latest_first: Array
    lanes_used: Array
    has_free_lane: Array
    scratch: Array
    best_docks: Array
    best_ends: Array
    progress: Array


class _Segment(NamedTuple):
    """The `length` trucks of a dock's queue from `place` on. If empty, it marks a gap."""

    dock: int
    place: int
    length: int


def link_state(links: Links, queues: Queues) -> LinkState:
    """Return the state from which `anneal_links` anneals these queues."""
    count = len(links.jobs)
    longest_queue = int(np.diff(links.first).max())
    places = zeros(sum(links.docks), longest_queue)
    docks = zeros(sum(links.docks), 4)
    for side, side_queues in enumerate(queues):
        first_dock = side * links.docks[_INBOUND]
        for dock, queue in enumerate(side_queues, first_dock):
            # Outbound time runs backwards, so there the first truck of a queue ends last.
            last_first = queue[::-1] if side == _INBOUND else queue
            trucks = writable(last_first) + links.first[side]
            places[dock, : len(trucks)] = trucks
            docks[dock, SIZE] = len(trucks)
            docks[dock, LOAD] = links.jobs[trucks].sum()
    _, words = links.linked.shape
    return LinkState(
        queues=places,
        docks=docks,
        due_times=aligned(count * WIDTH),
        negated_ends=zeros(count),
        latest_first=writable(range(count)),
        lanes_used=zeros(count),
        has_free_lane=zeros(words),
        scratch=zeros(2, longest_queue),
        best_docks=zeros(count),
        best_ends=zeros(count),
        progress=writable([NEVER, _INBOUND]),
    )


@kernel
def anneal_links(
    links: Links, state: LinkState, margin: int, temperature: float, moves: int, rng: Array
) -> None:
    """Make `moves` moves at one temperature, in turns that alternate between the sides.

    Each turn aims `margin` below the best horizon. A solution that beats that horizon is stored in
    the state, and lowers it.
    """
    turn_length = tuning.TURN_MOVES_PER_TRUCK * len(links.jobs)
    while moves > 0:
        side = 1 - state.progress[LAST_SIDE]
        state.progress[LAST_SIDE] = side
        aim = state.progress[BEST_HORIZON] - margin
        safe_end = _set_due_times(links, state, side, aim)
        _take_turn(links, state, side, aim, safe_end, temperature, min(turn_length, moves), rng)
        moves -= turn_length


@inlined
def _docks_of(links: Links, side: int) -> tuple[int, int]:
    """Return the first dock of a side, and the number after its last."""
    first = side * links.docks[_INBOUND]
    return first, first + links.docks[side]


@helper
def _set_due_times(links: Links, state: LinkState, side: int, aim: int) -> int:
    """Give each truck of the side the due times of its WIDTH latest linked trucks.

    Returns the safe end, up to which no truck of the side can overrun.
    """
    negated_ends = state.negated_ends
    lanes_used = state.lanes_used
    has_free_lane = state.has_free_lane
    due_times = state.due_times

    other_side = 1 - side
    first_dock, stop_dock = _docks_of(links, other_side)
    for dock in range(first_dock, stop_dock):
        end = state.docks[dock, LOAD]
        for truck in state.queues[dock, : state.docks[dock, SIZE]]:
            negated_ends[truck] = -end
            end -= links.jobs[truck]
    partners = state.latest_first[links.first[other_side] : links.first[other_side + 1]]
    sort_by(partners, negated_ends)

    first_truck = links.first[side]
    for word in range(len(has_free_lane)):
        has_free_lane[word] = _ALL_BITS
    for truck in range(first_truck, links.first[side + 1]):
        lanes_used[truck] = 0
        store(due_times, truck * WIDTH, full(_NO_DUE_TIME))

    # The latest partners come first, so each truck's lanes fill with its tightest due times.
    for partner in partners:
        for word in range(len(has_free_lane)):
            bits = links.linked[partner, word] & has_free_lane[word]
            while bits:
                truck = first_truck + WORD_BITS * word + lowest_bit(bits)
                bits &= bits - 1  # clears the lowest bit
                due_times[truck * WIDTH + lanes_used[truck]] = aim + negated_ends[partner]
                lanes_used[truck] += 1
                if lanes_used[truck] == WIDTH:
                    flip_bit(has_free_lane, truck - first_truck)
    return int(max(0, aim + negated_ends[partners[0]]))


@helper
def _take_turn(
    links: Links,
    state: LinkState,
    side: int,
    aim: int,
    safe_end: int,
    temperature: float,
    moves: int,
    rng: Array,
) -> None:
    """Make `moves` moves among the docks of one side, whose due times have been set."""
    docks = state.docks
    jobs = links.jobs
    first_dock, stop_dock = _docks_of(links, side)
    for dock in range(first_dock, stop_dock):
        docks[dock, COST] = _dock_cost(jobs, state, safe_end, dock)
        docks[dock, WORST] = _worst_overrun(jobs, state, safe_end, dock)

    for _ in range(moves):
        dock = first_dock + below(rng, links.docks[side])
        other_dock = first_dock + below(rng, links.docks[side])
        if docks[dock, SIZE] == 0:
            continue
        source, target = _draw_segments(docks, dock, other_dock, rng)
        if dock == other_dock:
            is_accepted = _try_within_dock(jobs, state, safe_end, source, target, temperature, rng)
        else:
            is_accepted = _try_exchange(jobs, state, safe_end, source, target, temperature, rng)
        if is_accepted:
            worst = max(docks[dock, WORST], docks[other_dock, WORST])
            if aim + worst < state.progress[BEST_HORIZON]:
                _store_if_best(links, state, side, aim)


@inlined
def _draw_segments(
    docks: Array, dock: int, other_dock: int, rng: Array
) -> tuple[_Segment, _Segment]:
    """Draw a move, as a segment of each dock's queue. The first segment is never empty.

    The move is an insertion (one truck for none), a swap of the two queues' tails, an exchange of
    two trucks for one, or a swap of two trucks. Within one dock it is an insertion or a swap.
    """
    size = docks[dock, SIZE]
    other_size = docks[other_dock, SIZE]
    # The last trucks of a queue are the ones that overrun, so they are moved most often.
    places = min(size, tuning.LAST_FEW) if uniform(rng) < tuning.LAST_FEW_CHANCE else size
    place = below(rng, places)
    if uniform(rng) < tuning.LINK_NEAR_CHANCE:
        offset = below(rng, 3) - 1  # −1, 0 or 1
        other_place = min(max(place + offset, 0), other_size)
    else:
        other_place = below(rng, other_size + 1)

    length = 1
    other_length = 1
    draw = uniform(rng)
    up_to_tail_swaps = tuning.LINK_INSERTION_CHANCE + tuning.TAIL_SWAP_CHANCE
    if draw < tuning.LINK_INSERTION_CHANCE:
        other_length = 0
    elif dock != other_dock and draw < up_to_tail_swaps:
        length = place + 1
        other_length = other_place
        place = 0
        other_place = 0
    elif dock != other_dock and draw < up_to_tail_swaps + tuning.TWO_FOR_ONE_CHANCE:
        length = min(2, size - place)
    other_length = min(other_length, other_size - other_place)
    return _Segment(dock, place, length), _Segment(other_dock, other_place, other_length)


@inlined
def _try_within_dock(
    jobs: Array,
    state: LinkState,
    safe_end: int,
    source: _Segment,
    target: _Segment,
    temperature: float,
    rng: Array,
) -> bool:
    """Make a swap or insertion in one queue, and undo it unless it is accepted.

    Returns whether it was accepted.
    """
    docks = state.docks
    dock = source.dock
    target_place = min(target.place, docks[dock, SIZE] - 1)
    if source.place == target_place:
        return False
    is_swap = target.length > 0
    _move_truck(state.queues[dock], source.place, target_place, is_swap)
    cost = _dock_cost(jobs, state, safe_end, dock)
    if not _accepts(cost - docks[dock, COST], temperature, rng):
        _move_truck(state.queues[dock], target_place, source.place, is_swap)
        return False
    docks[dock, COST] = cost
    docks[dock, WORST] = _worst_overrun(jobs, state, safe_end, dock)
    return True


@inlined
def _try_exchange(
    jobs: Array,
    state: LinkState,
    safe_end: int,
    source: _Segment,
    target: _Segment,
    temperature: float,
    rng: Array,
) -> bool:
    """Score the exchange of two docks' segments, and make it if it is accepted.

    Returns whether it was accepted.
    """
    docks = state.docks
    load_change = _load_of(jobs, state, target) - _load_of(jobs, state, source)
    source_load = docks[source.dock, LOAD] + load_change
    target_load = docks[target.dock, LOAD] - load_change
    source_cost = _cost_after(jobs, state, safe_end, source_load, source, target)
    target_cost = _cost_after(jobs, state, safe_end, target_load, target, source)
    rise = source_cost + target_cost - docks[source.dock, COST] - docks[target.dock, COST]
    if not _accepts(rise, temperature, rng):
        return False
    _exchange(state, source, target)
    docks[source.dock, LOAD] = source_load
    docks[target.dock, LOAD] = target_load
    docks[source.dock, COST] = source_cost
    docks[target.dock, COST] = target_cost
    docks[source.dock, WORST] = _worst_overrun(jobs, state, safe_end, source.dock)
    docks[target.dock, WORST] = _worst_overrun(jobs, state, safe_end, target.dock)
    return True


@inlined
def _accepts(rise: int, temperature: float, rng: Array) -> bool:
    """Apply the Metropolis rule. Most rises are hopeless, and are refused without a logarithm."""
    if rise <= 0:
        return True
    return rise < _HOPELESS_RISE * temperature and rise <= tolerance(rng, temperature)


@inlined
def _load_of(jobs: Array, state: LinkState, segment: _Segment) -> int:
    """Return the sum of the jobs in a segment."""
    work = 0
    for place in range(segment.place, segment.place + segment.length):
        work += jobs[state.queues[segment.dock, place]]
    return work


@inlined
def _dock_cost(jobs: Array, state: LinkState, safe_end: int, dock: int) -> int:
    """Return the sum of the overruns at a dock, with its queue as it stands."""
    nothing = _Segment(dock, 0, 0)
    return _cost_after(jobs, state, safe_end, state.docks[dock, LOAD], nothing, nothing)


@inlined
def _cost_after(
    jobs: Array, state: LinkState, safe_end: int, new_load: int, leaving: _Segment, coming: _Segment
) -> int:
    """Return the sum of the overruns at a dock, if its segment `leaving` gave way to `coming`.

    `new_load` is the dock's load after that change. The queues are only read.
    """
    overruns = full(0)
    end = new_load
    place = 0  # in the queue as it would be
    while end > safe_end:
        # The arithmetic on booleans avoids branches, which would be unpredictable here.
        is_changed = place >= leaving.place
        is_coming = is_changed & (place < leaving.place + coming.length)
        own_shift = (leaving.length - coming.length) * is_changed
        shift = coming.place - leaving.place if is_coming else own_shift
        truck = state.queues[coming.dock if is_coming else leaving.dock, place + shift]
        overruns = add(overruns, excess(full(end), load(state.due_times, truck * WIDTH)))
        end -= jobs[truck]
        place += 1
    return int(total(overruns))


@inlined
def _worst_overrun(jobs: Array, state: LinkState, safe_end: int, dock: int) -> int:
    """Return the most by which a truck at the dock misses its tightest due time, or 0."""
    worst = 0
    end = state.docks[dock, LOAD]
    place = 0
    while end > safe_end:
        truck = state.queues[dock, place]
        worst = max(worst, end - state.due_times[truck * WIDTH])
        end -= jobs[truck]
        place += 1
    return worst


@inlined
def _move_truck(queue: Array, source: int, target: int, is_swap: bool) -> None:
    """Move the truck at place `source` to place `target`, by a swap or else by an insertion."""
    truck = queue[source]
    if is_swap:
        queue[source] = queue[target]
    else:
        step = 1 if source < target else -1
        while source != target:
            queue[source] = queue[source + step]
            source += step
    queue[target] = truck


@inlined
def _exchange(state: LinkState, one: _Segment, other: _Segment) -> None:
    """Exchange two segments of different docks, and update the sizes of both queues."""
    # Each view runs from the beginning of its segment to the end of the row.
    one_queue = state.queues[one.dock, one.place :]
    other_queue = state.queues[other.dock, other.place :]
    if one.length == other.length:
        for place in range(one.length):
            one_queue[place], other_queue[place] = other_queue[place], one_queue[place]
        return

    one_size = state.docks[one.dock, SIZE] - one.place
    other_size = state.docks[other.dock, SIZE] - other.place
    one_copy = state.scratch[0]
    other_copy = state.scratch[1]
    copy(one_copy, one_queue[:one_size])
    copy(other_copy, other_queue[:other_size])
    copy(one_queue, other_copy[: other.length])
    copy(one_queue[other.length :], one_copy[one.length : one_size])
    copy(other_queue, one_copy[: one.length])
    copy(other_queue[one.length :], other_copy[other.length : other_size])
    state.docks[one.dock, SIZE] += other.length - one.length
    state.docks[other.dock, SIZE] += one.length - other.length


@helper
def _store_if_best(links: Links, state: LinkState, side: int, aim: int) -> None:
    """Store the current solution and its horizon, if every dock of the side beats the best one."""
    first_dock, stop_dock = _docks_of(links, side)
    for dock in range(first_dock, stop_dock):
        if aim + state.docks[dock, WORST] >= state.progress[BEST_HORIZON]:
            return
    for dock in range(len(state.docks)):
        end = state.docks[dock, LOAD]
        for truck in state.queues[dock, : state.docks[dock, SIZE]]:
            state.best_docks[truck] = dock
            state.best_ends[truck] = end
            end -= links.jobs[truck]
    # WORST stops at 0, but the horizon may lie below the aim, so it is computed from all trucks.
    lateness = -NEVER
    for truck in range(links.first[side], links.first[side + 1]):
        lateness = max(lateness, state.best_ends[truck] - state.due_times[truck * WIDTH])
    state.progress[BEST_HORIZON] = aim + lateness
