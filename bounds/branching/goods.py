"""Lower bounds on the departures of outbound trucks, from the goods that they must wait for.

A truck handles one unit in each unit of time. So an inbound truck that started at s has unloaded at
most t − s units by t, and an outbound truck that lacks u units at t cannot leave before t + u.
`rules/shortfall.py` turns this into a maximum flow. The bounds here are our own. They are single
cuts of that flow network, solved for the time, and so are weaker but far cheaper.

A *head* is a time before which an outbound truck cannot leave. So unlike the usual head in machine
scheduling, it bounds an end and not a start. A *source* is an inbound truck. A *target* is an
outbound truck, numbered from 0. The arguments `free` and `unloading` describe the receiving docks:
the times at which they come free, in ascending order, and the last truck of each.
"""

from typing import NamedTuple

import numpy as np

from ...rules.trucks import Trucks, add_load
from ...runtime.arrays import Array, zeros
from ...runtime.kernels.bits import lowest_bit
from ...runtime.kernels.compiler import helper, inlined
from ...runtime.kernels.sequences import NEVER
from ...runtime.kernels.vectors import (
    WIDTH,
    add,
    excess,
    full,
    left_shift,
    load,
    maximum,
    minimum,
    store,
)
from .nodes import Tables
from .pruning import COVER, FEEDERS, HEADS

_MOST_AT_WORK = 4  # the cover test tries every subset of up to this many inbound trucks

# Heads are kept in 32 bits, so later ones are cut to this time. They remain lower bounds.
_HEAD_BITS = 30
_LATEST_HEAD = 1 << _HEAD_BITS


class Goods(NamedTuple):
    """The trucks that are placed at the current node, and the goods that they leave in stock.

    Attributes
    ----------
    placed
        For each truck, 1 if it is placed and otherwise 0.
    stock
        For each product, the opening stock plus the whole loads of the placed inbound trucks, less
        those of the placed outbound trucks.
    demand
        The units wanted, by [product, target]. Rows are padded with zeros to a multiple of the
        vector width, so that a block of targets can be treated at once.
    lacking
        For each target, the units of its load that the stock does not hold. It is padded likewise,
        and `raise_heads` fills it in.
    starts
        Scratch space for one time for each truck.
    """

    placed: Array
    stock: Array
    demand: Array
    lacking: Array
    starts: Array


def goods_for(trucks: Trucks) -> Goods:
    """Return the goods at the root of a tree, where no truck is placed."""
    count, products = trucks.units.shape
    outbound = count - trucks.inbound
    padded = (outbound + WIDTH - 1) // WIDTH * WIDTH
    demand = np.zeros((products, padded), np.int32)
    demand[:, :outbound] = trucks.units[trucks.inbound :].T
    return Goods(
        placed=zeros(count),
        stock=trucks.stock.copy(),
        demand=demand,
        lacking=np.zeros(padded, np.int32),
        starts=zeros(count),
    )


@inlined
def book_truck(trucks: Trucks, goods: Goods, truck: int, sign: int) -> None:
    """Mark a truck as placed and update the stock, or undo that if `sign` is −1 and not 1."""
    goods.placed[truck] += sign
    add_load(trucks, goods.stock, truck, sign if truck < trucks.inbound else -sign)


@inlined
def covered_at(
    trucks: Trucks,
    tables: Tables,
    goods: Goods,
    free: Array,
    unloading: Array,
    truck: int,
    time: int,
) -> int:
    """Apply the cover test to an outbound truck that would leave at `time`.

    When it leaves, its goods and those of all trucks that left before must have been unloaded. Take
    any set S of inbound trucks that are still at work. If the stock has a deficit of d units
    without their loads, they must have unloaded d units between them. By a time t they have
    unloaded at most the sum of t − start over S. So the truck cannot leave before
    (d + the sum of their starts) / |S|.

    Returns the latest of these bounds and `time`, or NEVER if the placed trucks lack the goods.
    """
    for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
        product = trucks.products[entry]
        if trucks.units[truck, product] > goods.stock[product]:
            return NEVER

    # The trucks that are still at work are those on the last docks to come free.
    at_work = 0
    while at_work < min(len(free), _MOST_AT_WORK):
        if free[-1 - at_work] - trucks.changeover_time <= time:
            break
        at_work += 1

    # The sets are visited in the order of a Gray code, in which one truck joins or leaves at each
    # step. The last step leads back to the empty set, and so restores the stock.
    steps = 1 << at_work if at_work > 0 else 0
    deficit = add_load(trucks, goods.stock, truck, -1)
    members = 0  # bit k stands for the k-th dock from the last
    size = 0
    sum_of_starts = 0
    for step in range(1, steps + 1):
        bit = min(lowest_bit(step), at_work - 1)
        members ^= 1 << bit
        sign = 1 if (members >> bit) & 1 else -1
        source = unloading[-1 - bit]
        start = free[-1 - bit] - trucks.changeover_time - trucks.handling[source]
        deficit += add_load(trucks, goods.stock, source, -sign)
        size += sign
        sum_of_starts += sign * start
        if deficit:
            covered = (sum_of_starts + deficit + size - 1) // size  # rounded up
            time = max(time, covered + tables.margins[COVER])
    add_load(trucks, goods.stock, truck, 1)
    return time


@helper
def raise_heads(
    trucks: Trucks,
    tables: Tables,
    goods: Goods,
    free: Array,
    unloading: Array,
    waiting: Array,
    heads: Array,
    least: int,
) -> None:
    """Raise the heads of the waiting targets, given that no inbound truck starts before `free[0]`.

    There are two bounds. What a target cannot have by that time, it has still to load afterwards.
    And what the stock lacks must come from inbound trucks that have yet to start. No head stays
    below `least`. The targets in `waiting` are then sorted again by earliest start.
    """
    next_start = min(free[0], _LATEST_HEAD) + tables.margins[HEADS]
    for block in range(0, len(heads), WIDTH):
        to_load = _still_to_load(trucks, goods, free, unloading, block)
        # Lane by lane, this is `next_start + to_load if to_load > 0 else 0`, up to _LATEST_HEAD.
        cap = left_shift(minimum(to_load, full(1)), full(_HEAD_BITS))
        head = minimum(excess(to_load, full(-next_start)), cap)
        known = maximum(load(heads, block), full(least))
        store(heads, block, maximum(known, head))

    _bound_next_starts(trucks, tables, goods.placed, free, goods.starts)
    loads = trucks.handling[trucks.inbound :]
    for rank in range(len(waiting)):
        target = waiting[rank]
        fed = _head_from_feeders(tables, goods.placed, goods.starts, target, goods.lacking[target])
        heads[target] = max(heads[target], min(fed, _LATEST_HEAD))

        # This is a step of insertion sort, which is quick as the order changes little.
        start = heads[target] - loads[target]
        position = rank
        while position > 0 and heads[waiting[position - 1]] - loads[waiting[position - 1]] > start:
            waiting[position] = waiting[position - 1]
            position -= 1
        waiting[position] = target


@inlined
def _still_to_load(
    trucks: Trucks, goods: Goods, free: Array, unloading: Array, block: int
) -> object:
    """Bound the units that cannot have reached each target by the next inbound start.

    The first bound is what the stock lacks, which is also written to `goods.lacking`. But the stock
    counts the whole load of a truck that is still at work. So each such truck gives another bound:
    what the stock lacks without it, less the number of units that it has had time to unload.

    Returns the largest bounds as a vector, for the `WIDTH` targets from number `block` on.
    """
    row_length = len(goods.lacking)
    lacking = full(0)
    for product in range(len(goods.stock)):
        wanted = load(goods.demand, product * row_length + block)
        lacking = add(lacking, excess(wanted, full(goods.stock[product])))
    store(goods.lacking, block, lacking)

    to_load = lacking
    for dock in range(1, len(free)):
        source = unloading[dock]
        still_on_board = free[dock] - trucks.changeover_time - free[0]
        if still_on_board <= 0:
            continue
        lacking_without = lacking
        for entry in range(trucks.product_starts[source], trucks.product_starts[source + 1]):
            product = trucks.products[entry]
            wanted = load(goods.demand, product * row_length + block)
            stock = goods.stock[product]
            short_with = excess(wanted, full(stock))
            short_without = excess(wanted, full(stock - trucks.units[source, product]))
            lacking_without = add(lacking_without, excess(short_without, short_with))
        unloaded = trucks.handling[source] - still_on_board
        to_load = maximum(to_load, excess(lacking_without, full(unloaded)))
    return to_load


@inlined
def _bound_next_starts(
    trucks: Trucks, tables: Tables, placed: Array, free: Array, starts: Array
) -> None:
    """Write to ``starts[q]`` a time before which at most q more inbound trucks have started.

    These are the starts of a list schedule in which every unplaced truck is as short as the
    shortest. As the jobs are equal, docks come free again in the order in which they were taken.
    """
    receiving_docks = trucks.docks[0]
    shortest_job = 0
    unused_dock = 0  # the first dock that has none of these trucks yet
    first_to_end = 0  # the first of these trucks whose dock has not been taken again
    turn = 0
    for truck in tables.by_load[: trucks.inbound]:
        if placed[truck]:
            continue
        if shortest_job == 0:
            shortest_job = trucks.handling[truck] + trucks.changeover_time
        if unused_dock < receiving_docks and (
            turn == 0 or free[unused_dock] <= starts[first_to_end] + shortest_job
        ):
            starts[turn] = free[unused_dock]
            unused_dock += 1
        else:
            starts[turn] = starts[first_to_end] + shortest_job
            first_to_end += 1
        turn += 1


@inlined
def _head_from_feeders(
    tables: Tables, placed: Array, starts: Array, target: int, lacking: int
) -> int:
    """Return a time before which a target cannot leave, if the stock lacks this many of its units.

    Before ``starts[q]``, at most q unplaced trucks have started, and they give no more than the
    target's q best feeders would. The rest has to be loaded after that time.
    """
    head = 0
    turn = 0
    for source in tables.feeders[target]:
        if lacking <= 0:
            break
        if not placed[source]:
            head = max(head, starts[turn] + lacking + tables.margins[FEEDERS])
            lacking -= tables.common_units[source, target]
            turn += 1
    return head
