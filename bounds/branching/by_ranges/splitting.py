"""The tree by ranges: each branch splits the range of one truck's start, on either side.

It works from both ends of the schedule at once, and never orders trucks that do not matter. Its
size depends on the choice of split, which rests on estimates and has no part in the proof.
"""

import math
from collections.abc import Iterator

import numpy as np

from ....rules.trucks import Trucks
from ....runtime.arrays import Array
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.sequences import NEVER, copy, sort_by
from .kernel import (
    EARLIEST,
    EMPTY,
    LATEST,
    NARROWED,
    PACKED,
    SETTLED,
    Ranges,
    can_start,
    has_goods,
    hold_back,
    narrow,
)

_NONE = -1
# Tuned on addressed-2, and on other seeds of its shape.
_SPLITS_TRIED, _LEAST_GAIN = 4, 0.01
_DAMPING, _SQUEEZE = 0.6, 0.3
_ORDERS_DRAWN = 2000


def leaves(trucks: Trucks, ranges: Ranges, root: Array, started: Array) -> Iterator[Array | None]:
    """Yields after each round of tests, and yields each packing's starts that pass them all."""
    nodes, seen = [root], set()
    while nodes:
        node = nodes.pop()
        while (status := narrow(trucks, ranges, node)) == NARROWED:
            yield None
        if status == EMPTY:
            continue
        is_leaf, truck, last = choose_split(trucks, ranges, started, node)
        if is_leaf and node[PACKED].tobytes() not in seen:
            seen.add(node[PACKED].tobytes())
            yield node[PACKED]
        if truck != _NONE:
            late = node.copy()
            node[LATEST, truck], late[EARLIEST, truck] = last, last + 1
            nodes += node, late
        yield None


def expected_starts(trucks: Trucks, times: int) -> Array:
    """[side, time]: how many trucks have started by then, on average over random orders."""
    rng, started = np.random.default_rng(0), np.zeros((2, times))
    sides = np.split(trucks.loads + trucks.changeover_time, [trucks.inbound])
    for counts, jobs, docks in zip(started, sides, trucks.docks, strict=True):
        free = np.zeros((_ORDERS_DRAWN, docks), np.int64)
        for turn in rng.permuted(np.tile(jobs, (_ORDERS_DRAWN, 1)), axis=1).T:
            counts += np.bincount(free[:, 0], minlength=times)[:times]
            free[:, 0] += turn
            free.sort(axis=1)
    started /= _ORDERS_DRAWN
    return started.cumsum(axis=1, out=started)


@kernel
def choose_split(
    trucks: Trucks, ranges: Ranges, started: Array, node: Array
) -> tuple[bool, int, int]:
    """Whether the packing is a leaf, the truck to split, if any, and its last early start."""
    packed = max(node[PACKED, 0], node[PACKED, -1]) < NEVER
    is_leaf = packed and has_goods(trucks, ranges, node[PACKED])
    truck, last = _by_gain(ranges, started, node)
    if truck == _NONE:
        truck, last = _by_fault(trucks, ranges, node)
    return is_leaf, truck, last


@inlined
def _by_gain(ranges: Ranges, started: Array, node: Array) -> tuple[int, int]:
    """The split that rules out most: the late share of one side, by the other side's loss."""
    best, chosen = _LEAST_GAIN, (_NONE, 0)
    for side in range(2):
        theirs = _packings(ranges, started, 1 - side, node[LATEST])
        for truck in range(ranges.first[side], ranges.first[side + 1]):
            low, high = node[EARLIEST, truck], node[LATEST, truck]
            if low == high:
                continue
            sooner = _packings_by(ranges, started, node, side, truck, low - 1) if low else 0.0
            own = _packings_by(ranges, started, node, side, truck, high)
            for number in range(1, _SPLITS_TRIED + 1):
                last = low + (high - low) * number // (_SPLITS_TRIED + 1)
                following = last + 1
                while following < high and not can_start(ranges, side, truck, following):
                    following += 1
                while last > low and not can_start(ranges, side, truck, last):
                    last -= 1
                status = hold_back(ranges, node, truck, following)
                if status == SETTLED:
                    continue
                kept = _packings(ranges, started, 1 - side, ranges.limits) / theirs
                early = _packings_by(ranges, started, node, side, truck, last)
                late_share = max(0.001, (own - early) / max(own - sooner, 1e-9 * own))
                gain = late_share * (1 - (status == NARROWED) * kept**_DAMPING)
                if gain > best:
                    best, chosen = gain, (truck, last)
    return chosen


@inlined
def _packings_by(
    ranges: Ranges, started: Array, node: Array, side: int, truck: int, latest: int
) -> float:
    copy(ranges.limits, node[LATEST])
    ranges.limits[truck] = latest
    return _packings(ranges, started, side, ranges.limits)


@helper
def _packings(ranges: Ranges, started: Array, side: int, latest: Array) -> float:
    """About how many the side has: each truck takes a turn that more pressed ones have left."""
    order, count = ranges.order[ranges.first[side] : ranges.first[side + 1]], 1.0
    for truck in order:
        ranges.keys[truck] = -latest[truck]
    sort_by(order, ranges.keys)
    for taken in range(len(order)):
        turns = started[side, max(0, latest[order[-1 - taken]])] - taken
        count *= turns if turns > 1 else math.exp(_SQUEEZE * (turns - 1))
    return count


@inlined
def _by_fault(trucks: Trucks, ranges: Ranges, node: Array) -> tuple[int, int]:
    """Of the trucks that the packing starts too late for the goods, the one furthest from early.

    If it is a leaf, any truck may be at fault. If all start at their earliest, no split can help.
    """
    starts, low = ranges.limits, node[EARLIEST]
    for truck in range(len(starts)):
        starts[truck] = min(max(node[PACKED, truck], low[truck]), node[LATEST, truck])
    falls_short = not has_goods(trucks, ranges, starts)
    furthest, chosen = 0, (_NONE, 0)
    for truck in range(len(starts)):
        start, starts[truck] = starts[truck], low[truck]
        if start > low[truck] and (not falls_short or has_goods(trucks, ranges, starts)):
            starts[truck] = start
            if start - low[truck] > furthest:
                furthest, chosen = start - low[truck], (truck, (low[truck] + start - 1) // 2)
    return chosen
