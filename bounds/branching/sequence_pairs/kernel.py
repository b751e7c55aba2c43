"""Branch and bound over pairs of sequences, without options: one side after the other.

The search is depth first, and decides whether a schedule can end by a given horizon. Its upper
levels build the inbound sequence by list scheduling: each truck goes to the first receiving dock to
come free. The lower levels do the same with the outbound trucks, backwards from the horizon.
`sequences.py` shows that this loses no schedule. The tree is our own.

Nodes are pruned by the heads of `goods.py` and the capacity tests of `capacity.py`. On the lower
levels all inbound times are known, so the maximum-flow test of `rules/shortfall.py` applies too.

A truck's *offset* is its distance from its own side's end of the schedule: an inbound truck's
start, or the time from an outbound truck's departure to the horizon. The moving time is taken off
all outbound times. A *target* is an outbound truck, numbered from 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....rules.shortfall import Inventory, falls_short, inventory_for
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.sequences import copy, sort_by
from ..capacity import has_places, outbound_trucks_fit
from ..goods import Goods, book_truck, goods_for, raise_heads
from ..nodes import NO_TRUCK, Tables, dock_inbound, may_place, occupy
from ..parts import Scope, is_outside_part
from ..pruning import CAPACITY, EXHAUSTED, LEAF, PAUSED, SHORTFALL

# The rows of `State.scratch`: for `has_places`, the targets' earliest starts, and targets by those.
_TOTALS, _STARTS, _BY_START = range(3)


class State(NamedTuple):
    """The path from the root to the current node. A node's level is its number of placed trucks.

    Attributes
    ----------
    scope
        The horizon, and the part of the tree to search.
    prefix
        The trucks that the first levels must place. It is empty for a search of all sequences.
    level
        One value: the level at which the search goes on.
    chosen
        The truck that was tried last at each level, or `NO_TRUCK`.
    goods
        The placed trucks and the stock, at the current node.
    offset
        The offset of each placed truck.
    free
        The offsets at which the docks come free, ascending, by [level, dock]. These are the
        receiving docks until all inbound trucks are placed, and the shipping docks from then on.
    unloading
        The last truck of each receiving dock, by [level, dock].
    heads
        The time before which an outbound truck cannot leave, by [level, target]. The last row is
        that of the complete inbound sequence, and holds for all lower levels.
    waiting
        All targets, in order of earliest start at the node where heads were last raised.
    inventory
        The working arrays of the shortfall test.
    scratch
        Scratch space, whose rows are named above.
    """

    scope: Scope
    prefix: Array
    level: Array
    chosen: Array
    goods: Goods
    offset: Array
    free: Array
    unloading: Array
    heads: Array
    waiting: Array
    inventory: Inventory
    scratch: Array


def state_for(trucks: Trucks, scope: Scope, prefix: Sequence[int] = ()) -> State:
    """Return the state of a search that stands at the root, and must begin with `prefix`."""
    count = len(trucks.handling)
    outbound = count - trucks.inbound
    receiving_docks, shipping_docks = trucks.docks
    goods = goods_for(trucks)
    heads = np.zeros((trucks.inbound + 1, len(goods.lacking)), np.int32)
    heads[0, :outbound] = trucks.handling[trucks.inbound :]
    return State(
        scope=scope,
        prefix=writable(prefix),
        level=zeros(1),
        chosen=np.full(count, NO_TRUCK, np.int64),
        goods=goods,
        offset=zeros(count),
        free=zeros(count + 1, max(receiving_docks, shipping_docks)),
        unloading=zeros(trucks.inbound + 1, receiving_docks),
        heads=heads,
        waiting=writable(range(outbound)),
        inventory=inventory_for(trucks),
        scratch=zeros(_BY_START + 1, count + 1),
    )


@kernel
def branch_on_sequence_pairs(trucks: Trucks, tables: Tables, state: State, nodes: int) -> int:
    """Continue the search for up to this many nodes, and return EXHAUSTED, PAUSED or LEAF.

    At a leaf, `state.chosen` holds the inbound sequence, and then the outbound one backwards.
    """
    level = state.level[0]
    for _ in range(nodes):
        truck = _next_truck(trucks, tables, state, level)
        if truck < 0:
            level -= 1
            if level < 0:
                return EXHAUSTED
            continue
        if is_outside_part(state.scope, state.chosen, level + 1):
            continue

        book_truck(trucks, state.goods, truck, 1)
        if level < trucks.inbound:
            passes = _place_inbound(trucks, tables, state, level, truck)
        else:
            passes = _place_outbound(trucks, tables, state, level, truck)
        if passes:
            if level + 1 == len(trucks.handling):
                state.level[0] = level
                return LEAF
            level += 1
    state.level[0] = level
    return PAUSED


@inlined
def _next_truck(trucks: Trucks, tables: Tables, state: State, level: int) -> int:
    """Take back the truck that was tried last at this level, and choose the next one.

    Returns that truck, or `NO_TRUCK` if all have been tried. It is also written to `state.chosen`.
    """
    previous = state.chosen[level]
    is_first_visit = previous < 0
    state.chosen[level] = NO_TRUCK
    if not is_first_visit and state.goods.placed[previous]:  # one of another part was never placed
        book_truck(trucks, state.goods, previous, -1)

    if level < len(state.prefix):
        if is_first_visit:
            state.chosen[level] = state.prefix[level]
        return int(state.chosen[level])

    # A side's trucks have the same range of numbers as its levels.
    is_inbound = level < trucks.inbound
    side_begin = 0 if is_inbound else trucks.inbound
    side_end = trucks.inbound if is_inbound else len(trucks.handling)
    first = max(side_begin, previous + 1)
    if is_first_visit and level > side_begin:
        # Trucks with the same offset are tried in order of their numbers only.
        predecessor = state.chosen[level - 1]
        if state.offset[predecessor] == state.free[level, 0]:
            first = max(side_begin, predecessor + 1)

    for truck in range(first, side_end):
        if may_place(tables, state.goods.placed, truck):
            state.chosen[level] = truck
            break
    return int(state.chosen[level])


@inlined
def _place_inbound(trucks: Trucks, tables: Tables, state: State, level: int, truck: int) -> bool:
    """Put an inbound truck on the first free dock, and return whether the node passes all tests."""
    receiving_docks, shipping_docks = trucks.docks
    horizon = state.scope.horizon
    state.offset[truck] = state.free[level, 0]
    dock_inbound(trucks, state.free, state.unloading, level, truck)
    if state.offset[truck] + trucks.handling[truck] > horizon:
        return False

    heads = state.heads[level + 1]
    copy(heads, state.heads[level])
    idle_docks = state.free[0][:shipping_docks]  # the root's row is all zeros
    if level + 1 == trucks.inbound:
        # From the next level on, `free` describes the shipping docks, which begin empty.
        for dock in range(state.free.shape[1]):
            state.free[level + 1, dock] = 0
        return _unplaced_outbound_fit(trucks, tables, state, idle_docks)

    free = state.free[level + 1][:receiving_docks]
    unloading = state.unloading[level + 1]
    raise_heads(trucks, tables, state.goods, free, unloading, state.waiting, heads, 0)
    end = horizon - tables.margins[CAPACITY]
    starts = state.scratch[_STARTS]
    if not outbound_trucks_fit(trucks, end, idle_docks, heads, state.waiting, starts, False):
        return False
    by_load = tables.by_load[: trucks.inbound]
    totals = state.scratch[_TOTALS]
    return has_places(trucks, tables, by_load, state.goods.placed, free, horizon, totals)


@inlined
def _place_outbound(trucks: Trucks, tables: Tables, state: State, level: int, truck: int) -> bool:
    """Let an outbound truck leave as late as it can, and return whether all tests are passed."""
    shipping_docks = trucks.docks[1]
    offset = state.free[level, 0]
    state.offset[truck] = offset
    departure = state.scope.horizon - offset
    if departure < state.heads[-1, truck - trucks.inbound]:
        return False

    free = state.free[level + 1][:shipping_docks]
    until = offset + trucks.handling[truck] + trucks.changeover_time
    occupy(state.free[level][:shipping_docks], free, 0, until)
    if not _unplaced_outbound_fit(trucks, tables, state, free):
        return False
    return _goods_are_in_place(trucks, tables, state, level)


@helper
def _unplaced_outbound_fit(trucks: Trucks, tables: Tables, state: State, free: Array) -> bool:
    """Return whether the unplaced outbound trucks pass both capacity tests.

    `free` says for how long before the horizon each shipping dock is taken.
    """
    loads = trucks.handling[trucks.inbound :]
    heads = state.heads[-1]
    starts = state.scratch[_STARTS]
    by_start = state.scratch[_BY_START]
    count = 0
    for target in state.waiting:
        if not state.goods.placed[trucks.inbound + target]:
            starts[target] = heads[target] - loads[target]
            by_start[count] = target
            count += 1
    unplaced = by_start[:count]
    sort_by(unplaced, starts)

    end = state.scope.horizon - tables.margins[CAPACITY]
    if not outbound_trucks_fit(trucks, end, free, heads, unplaced, starts, True):
        return False

    # Seen backwards from the horizon, the docks close at the earliest start of any of these trucks.
    # If no truck is left, this reads a stale entry, and the test passes whatever that is.
    last_offset = state.scope.horizon - starts[by_start[0]]
    by_load = tables.by_load[trucks.inbound :]
    totals = state.scratch[_TOTALS]
    return has_places(trucks, tables, by_load, state.goods.placed, free, last_offset, totals)


@inlined
def _goods_are_in_place(trucks: Trucks, tables: Tables, state: State, level: int) -> bool:
    """Run the shortfall test on the stretch of time that this level's outbound truck has decided.

    That stretch runs from the next outbound truck's departure to this one's. All unplaced trucks
    have left before it, whatever their order. It is tested at its beginning and at each inbound
    start within it. Returns whether there is no shortfall.
    """
    inventory = state.inventory
    horizon = state.scope.horizon
    for truck in range(len(trucks.handling)):
        if truck < trucks.inbound:
            start = state.offset[truck]
        elif state.goods.placed[truck]:
            start = horizon - state.offset[truck] - trucks.handling[truck]
        else:
            start = -trucks.handling[truck] - 1  # it has left before any instant that is tested
        inventory.start[truck] = start
        inventory.end[truck] = start + trucks.handling[truck]

    is_last = level + 1 == len(trucks.handling)
    earliest = 0 if is_last else horizon - state.free[level + 1, 0]
    latest = horizon - state.free[level, 0]
    allowed = -tables.margins[SHORTFALL]
    if 0 < earliest < latest and falls_short(trucks, inventory, earliest, allowed):
        return False
    for truck in range(trucks.inbound):
        instant = inventory.start[truck]
        if earliest < instant < latest and falls_short(trucks, inventory, instant, allowed):
            return False
    return True
