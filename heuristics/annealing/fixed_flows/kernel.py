"""Annealing on the dock queues of both sides, where links are the whole problem.

The cost is the sum of the amounts by which links overrun a horizon just below the best. The sides
take turns. In its turn, a side's trucks each have a vector of limits from their latest links, and
a move is scored on its two docks alone, from the last truck back to the first that can overrun.
"""

from typing import NamedTuple

import numpy as np

from ....rules.links import Links
from ....runtime.arrays import Array, aligned, writable, zeros
from ....runtime.kernels.bits import flip_bit, lowest_bit
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.randomness import below, tolerance, uniform
from ....runtime.kernels.sequences import NEVER, copy, sort_by
from ....runtime.kernels.vectors import WIDTH, add, excess, full, load, store, total
from ....schedules.schedule import Queues
from ..tuning import (
    FROM_LAST_FEW,
    LAST_FEW,
    LINK_INSERTIONS,
    LINK_NEAR,
    MOVES_IN_A_TURN,
    TAIL_SWAPS,
    TWO_FOR_ONE,
)

SIZE, LOAD, COST, WORST = range(4)
BEST, SIDE = range(2)
_NO_LIMIT = 2**31 - 1


class LinkState(NamedTuple):
    queues: Array  # [dock]: its trucks, the one that ends last first. Receiving docks come first
    docks: Array  # [dock, figure]
    limits: Array  # [truck, lane], flat: the horizon less the ends of its links, the least first
    keys: Array  # [truck]: minus its end
    order: Array  # each side's trucks, by key
    filled: Array  # [truck]: its lanes in use
    unfilled: Array  # the bit set of trucks with lanes to spare
    moved: Array  # room for two queues
    best_docks: Array  # [truck]
    best_ends: Array  # [truck]
    figures: Array  # the least horizon known, and the side whose turn it was


def link_state(links: Links, queues: Queues) -> LinkState:
    count, most = len(links.jobs), int(np.diff(links.first).max())
    rows, docks = zeros(sum(links.docks), most), zeros(sum(links.docks), 4)
    for side, own in enumerate(queues):
        for dock, queue in enumerate(own, side * links.docks[0]):
            trucks = writable(queue[:: 1 if side else -1]) + links.first[side]
            rows[dock, : len(trucks)] = trucks
            docks[dock, :COST] = len(trucks), links.jobs[trucks].sum()
    return LinkState(
        rows,
        docks,
        aligned(count * WIDTH),
        zeros(count),
        writable(range(count)),
        zeros(count),
        zeros(links.linked.shape[1]),
        zeros(2, most),
        zeros(count),
        zeros(count),
        writable([NEVER, 0]),
    )


@kernel
def anneal_links(
    links: Links, state: LinkState, margin: int, temperature: float, moves: int, rng: Array
) -> None:
    """Aims `margin` below the least horizon known, and keeps any state that beats that one."""
    turn = MOVES_IN_A_TURN * len(links.jobs)
    while moves > 0:
        side = state.figures[SIDE] = 1 - state.figures[SIDE]
        aim = state.figures[BEST] - margin
        calm = _set_limits(links, state, side, aim)
        _take_turn(links, state, side, aim, calm, temperature, min(turn, moves), rng)
        moves -= turn


@helper
def _set_limits(links: Links, state: LinkState, side: int, aim: int) -> int:
    """Returns an end up to which no truck of the side overruns."""
    other, first, last = 1 - side, links.first[side], links.first[side + 1]
    keys, filled, unfilled, limits = state.keys, state.filled, state.unfilled, state.limits
    for dock in range(other * links.docks[0], other * links.docks[0] + links.docks[other]):
        end = state.docks[dock, LOAD]
        for truck in state.queues[dock, : state.docks[dock, SIZE]]:
            keys[truck] = -end
            end -= links.jobs[truck]
    order = state.order[links.first[other] : links.first[other + 1]]
    sort_by(order, keys)
    for word in range(len(unfilled)):
        unfilled[word] = -1
    for truck in range(first, last):
        filled[truck] = 0
        store(limits, truck * WIDTH, full(_NO_LIMIT))
    for partner in order:
        for word in range(len(unfilled)):
            bits = links.linked[partner, word] & unfilled[word]
            while bits:
                truck = first + 64 * word + lowest_bit(bits)
                bits &= bits - 1
                limits[truck * WIDTH + filled[truck]] = aim + keys[partner]
                filled[truck] += 1
                if filled[truck] == WIDTH:
                    flip_bit(unfilled, truck - first)
    return int(max(0, aim + keys[order[0]]))


@helper
def _take_turn(
    links: Links,
    state: LinkState,
    side: int,
    aim: int,
    calm: int,
    temperature: float,
    moves: int,
    rng: Array,
) -> None:
    queues, docks, jobs = state.queues, state.docks, links.jobs
    first, count = side * links.docks[0], links.docks[side]
    for dock in range(first, first + count):
        docks[dock, COST] = _cost(jobs, state, calm, docks[dock, LOAD], dock, 0, 0, dock, 0, 0)
        docks[dock, WORST] = _worst(jobs, state, calm, dock)
    for _ in range(moves):
        a, b = first + below(rng, count), first + below(rng, count)
        size_a, size_b = docks[a, SIZE], docks[b, SIZE]
        if not size_a:
            continue
        p = below(rng, min(size_a, LAST_FEW) if uniform(rng) < FROM_LAST_FEW else size_a)
        near = uniform(rng) < LINK_NEAR
        q = min(max(p + below(rng, 3) - 1, 0), size_b) if near else below(rng, size_b + 1)
        kind, u, v = uniform(rng), 1, 1
        if kind < LINK_INSERTIONS:
            v = 0
        elif a != b and kind < LINK_INSERTIONS + TAIL_SWAPS:
            p, u, q, v = 0, p + 1, 0, q
        elif a != b and kind < LINK_INSERTIONS + TAIL_SWAPS + TWO_FOR_ONE:
            u = min(2, size_a - p)
        v = min(v, size_b - q)
        if a == b:
            q = min(q, size_a - 1)
            if p == q:
                continue
            _shift(queues[a], p, q, v)
            cost = _cost(jobs, state, calm, docks[a, LOAD], a, 0, 0, a, 0, 0)
            if not _accepts(cost - docks[a, COST], temperature, rng):
                _shift(queues[a], q, p, v)
                continue
            docks[a, COST] = cost
        else:
            gain = 0
            for place in range(p, p + u):
                gain -= jobs[queues[a, place]]
            for place in range(q, q + v):
                gain += jobs[queues[b, place]]
            cost = _cost(jobs, state, calm, docks[a, LOAD] + gain, a, p, u, b, q, v)
            other = _cost(jobs, state, calm, docks[b, LOAD] - gain, b, q, v, a, p, u)
            if not _accepts(cost + other - docks[a, COST] - docks[b, COST], temperature, rng):
                continue
            _exchange(state, a, p, u, b, q, v)
            docks[a, COST], docks[a, LOAD] = cost, docks[a, LOAD] + gain
            docks[b, COST], docks[b, LOAD] = other, docks[b, LOAD] - gain
            docks[b, WORST] = _worst(jobs, state, calm, b)
        docks[a, WORST] = _worst(jobs, state, calm, a)
        if aim + max(docks[a, WORST], docks[b, WORST]) < state.figures[BEST]:
            _keep_if_best(links, state, side, aim)


@inlined
def _accepts(rise: int, temperature: float, rng: Array) -> bool:
    """Most rises are hopeless, and need no logarithm."""
    return rise <= 0 or (rise < 10 * temperature and rise <= tolerance(rng, temperature))


@inlined
def _cost(
    jobs: Array,
    state: LinkState,
    calm: int,
    end: int,
    a: int,
    p: int,
    u: int,
    b: int,
    q: int,
    v: int,
) -> int:
    """Of dock a, if its u trucks from place p gave way to dock b's v trucks from place q."""
    overruns, place = full(0), 0
    while end > calm:
        theirs = (place >= p) & (place < p + v)
        shift = q - p if theirs else (u - v) * (place >= p)
        truck = state.queues[b if theirs else a, place + shift]
        overruns = add(overruns, excess(full(end), load(state.limits, truck * WIDTH)))
        end, place = end - jobs[truck], place + 1
    return int(total(overruns))


@inlined
def _worst(jobs: Array, state: LinkState, calm: int, dock: int) -> int:
    end, place, worst = state.docks[dock, LOAD], 0, 0
    while end > calm:
        truck = state.queues[dock, place]
        worst = max(worst, end - state.limits[truck * WIDTH])
        end, place = end - jobs[truck], place + 1
    return worst


@inlined
def _shift(queue: Array, source: int, target: int, swaps: int) -> None:
    truck = queue[source]
    step = target - source if swaps else (1 if source < target else -1)
    while source != target:
        queue[source] = queue[source + step]
        source += step
    queue[target] = truck


@inlined
def _exchange(state: LinkState, a: int, p: int, u: int, b: int, q: int, v: int) -> None:
    queues, docks, moved = state.queues, state.docks, state.moved
    if u == v:
        for k in range(u):
            queues[a, p + k], queues[b, q + k] = queues[b, q + k], queues[a, p + k]
        return
    rest_a, rest_b = docks[a, SIZE] - p, docks[b, SIZE] - q
    copy(moved[0], queues[a, p : p + rest_a])
    copy(moved[1], queues[b, q : q + rest_b])
    copy(queues[a, p:], moved[1, :v])
    copy(queues[a, p + v :], moved[0, u:rest_a])
    copy(queues[b, q:], moved[0, :u])
    copy(queues[b, q + u :], moved[1, v:rest_b])
    docks[a, SIZE] += v - u
    docks[b, SIZE] += u - v


@helper
def _keep_if_best(links: Links, state: LinkState, side: int, aim: int) -> None:
    for dock in range(side * links.docks[0], side * links.docks[0] + links.docks[side]):
        if aim + state.docks[dock, WORST] >= state.figures[BEST]:
            return
    for dock in range(len(state.docks)):
        end = state.docks[dock, LOAD]
        for truck in state.queues[dock, : state.docks[dock, SIZE]]:
            state.best_docks[truck], state.best_ends[truck] = dock, end
            end -= links.jobs[truck]
    worst = -NEVER
    for truck in range(links.first[side], links.first[side + 1]):
        worst = max(worst, state.best_ends[truck] - state.limits[truck * WIDTH])
    state.figures[BEST] = aim + worst
