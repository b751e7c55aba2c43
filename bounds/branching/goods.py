"""How soon outbound trucks can have their goods, given the trucks placed so far.

These are single cuts of the shortfall test's flow network, solved for the time.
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
from .pruning import COVER, HEADS, LATER

_MOST_WORKERS = 4  # every subset of so many trucks at work is tried
_TIME_BITS = 30  # heads have 32 bits, so a later one is cut to this


class Goods(NamedTuple):
    placed: Array  # [truck]
    stock: Array  # [product]: in stock and on the placed inbound trucks, less the outbound
    demand: Array  # [product, outbound], in whole vectors
    lacking: Array  # [outbound]: what the stock does not hold of its load
    starts: Array  # scratch


def goods_for(trucks: Trucks) -> Goods:
    (count, products), demand = trucks.units.shape, trucks.units[trucks.inbound :].T
    lanes = np.zeros((products + 1, -(-demand.shape[1] // WIDTH) * WIDTH), np.int32)
    lanes[:products, : demand.shape[1]] = demand
    return Goods(zeros(count), trucks.stock.copy(), lanes[:products], lanes[products], zeros(count))


@inlined
def book(trucks: Trucks, goods: Goods, truck: int, sign: int) -> None:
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
    """From `time` on, when the goods of this truck and of all that have left can be unloaded.

    What the stock lacks without some trucks at work, these must have unloaded between them.
    """
    for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
        if trucks.units[truck, trucks.products[entry]] > goods.stock[trucks.products[entry]]:
            return NEVER
    workers = 0
    while workers < min(len(free), _MOST_WORKERS):
        if free[-1 - workers] - trucks.changeover_time <= time:
            break
        workers += 1
    deficit = add_load(trucks, goods.stock, truck, -1)
    subset = size = starts = 0
    for step in range(1, (1 << workers) + (workers > 0)):  # a Gray code, which ends at no truck
        bit = min(lowest_bit(step), workers - 1)
        subset ^= 1 << bit
        sign, source = 2 * (subset >> bit & 1) - 1, unloading[-1 - bit]
        deficit += add_load(trucks, goods.stock, source, -sign)
        size += sign
        starts += sign * (free[-1 - bit] - trucks.changeover_time - trucks.loads[source])
        if deficit:
            time = max(time, (starts + deficit + size - 1) // size + tables.margins[COVER])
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
    """At the next inbound start, each waiting truck has still to load what is not to be had.

    A head is a time before which the truck cannot leave, and none stays below `least`.
    `waiting` is sorted again, by earliest start.
    """
    latest = 1 << _TIME_BITS
    for block in range(0, len(heads), WIDTH):
        most = _lacking(trucks, goods, free, unloading, block)
        ceiling = left_shift(minimum(most, full(1)), full(_TIME_BITS))  # 0 if it lacks nothing
        head = minimum(excess(most, full(-min(free[0], latest) - tables.margins[HEADS])), ceiling)
        store(heads, block, maximum(maximum(load(heads, block), full(least)), head))
    _next_starts(trucks, tables, goods.placed, free, goods.starts)
    loads = trucks.loads[trucks.inbound :]
    for rank in range(len(waiting)):
        target = waiting[rank]
        later = _after_feeders(tables, goods.placed, goods.starts, target, goods.lacking[target])
        heads[target] = max(heads[target], min(later, latest))
        start = heads[target] - loads[target]
        while rank and heads[waiting[rank - 1]] - loads[waiting[rank - 1]] > start:
            waiting[rank] = waiting[rank - 1]
            rank -= 1
        waiting[rank] = target


@inlined
def _lacking(trucks: Trucks, goods: Goods, free: Array, unloading: Array, block: int) -> object:
    """What the stock lacks, or if more, what it lacks beyond all that a truck at work has given."""
    lanes, lacking = len(goods.lacking), full(0)
    for product in range(len(goods.stock)):
        wanted = load(goods.demand, product * lanes + block)
        lacking = add(lacking, excess(wanted, full(goods.stock[product])))
    store(goods.lacking, block, lacking)
    most = lacking
    for dock in range(1, len(free)):
        source, to_go = unloading[dock], free[dock] - trucks.changeover_time - free[0]
        if to_go <= 0:
            continue
        without = lacking
        for entry in range(trucks.product_starts[source], trucks.product_starts[source + 1]):
            product = trucks.products[entry]
            wanted, stock = load(goods.demand, product * lanes + block), goods.stock[product]
            more = excess(wanted, full(stock - trucks.units[source, product]))
            without = add(without, excess(more, excess(wanted, full(stock))))
        most = maximum(most, excess(without, full(trucks.loads[source] - to_go)))
    return most


@inlined
def _next_starts(trucks: Trucks, tables: Tables, placed: Array, free: Array, starts: Array) -> None:
    """The earliest starts of the next inbound trucks, if each is as short as the shortest left."""
    shortest = dock = reused = turn = 0
    for truck in tables.by_load[: trucks.inbound]:
        if placed[truck]:
            continue
        shortest = shortest or trucks.loads[truck] + trucks.changeover_time
        if dock < trucks.docks[0] and (turn == 0 or free[dock] <= starts[reused] + shortest):
            starts[turn], dock = free[dock], dock + 1
        else:
            starts[turn], reused = starts[reused] + shortest, reused + 1
        turn += 1


@inlined
def _after_feeders(tables: Tables, placed: Array, starts: Array, target: int, lacking: int) -> int:
    """A time before which an outbound truck that lacks so many units cannot leave.

    Until q more inbound trucks have started, at most its q − 1 best unplaced feeders help.
    """
    departure = turn = 0
    for source in tables.feeders[target]:
        if lacking <= 0:
            break
        if not placed[source]:
            departure = max(departure, starts[turn] + lacking + tables.margins[LATER])
            lacking, turn = lacking - tables.common[source, target], turn + 1
    return departure
