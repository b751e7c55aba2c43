"""The decoder for truck handover in SIMD vectors, where each side has like docks of its own.

It gives the stays of `rules.orders.place_full_loads`, several times as fast. All docks of a side
are compared at once, and so are all products. The inbound trucks are placed first, and are then
drawn on in the order of their ends.
"""

import math
from typing import NamedTuple

import numpy as np

from ....rules.orders import DOCK, END, START, ListScheduler
from ....rules.trucks import ARRIVAL, CHANGEOVER, Trucks
from ....runtime.arrays import Array, aligned, writable
from ....runtime.kernels import vectors
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.vectors import WIDTH, full, load, store

# One 32-bit integer ranks a dock, by a difference of times and then by its number.
_DOCK_BITS = 6
_MOST_TIME = 1 << 24
_CELLS_PER_LOAD = 12  # with more cells in the table for each load, it is mostly zeros, and slow


class Lanes(NamedTuple):
    """The instance in vectors, with working memory. It is empty where the decoder does not suit.

    Attributes
    ----------
    loads
        What each truck adds to the stock, by [truck, product], padded to whole vectors.
    stock
        The units at hand, with the opening stock in its second row.
    free
        When each dock of one side can take its next truck.
    by_end
        The inbound trucks in the order of their ends.
    """

    loads: Array
    stock: Array
    free: Array
    by_end: Array


def has_like_docks(trucks: Trucks) -> bool:
    """Return whether this decoder suits an instance, and is the faster one for it."""
    work = trucks.handling.sum() + trucks.times[CHANGEOVER].sum()
    cells = len(trucks.handling) * (_padded_products(trucks) - WIDTH)
    return bool(
        trucks.truck_handover
        and not trucks.mixed_docks
        and not len(trucks.allowed)  # which is also filled where there are moving times by dock
        and max(trucks.docks) <= 1 << _DOCK_BITS
        and trucks.times[ARRIVAL].max() + work + trucks.moving_time < _MOST_TIME
        and cells <= _CELLS_PER_LOAD * len(trucks.products)
    )


def _padded_products(trucks: Trucks) -> int:
    """Return the number of products, rounded up to whole vectors."""
    products: int = trucks.units.shape[1]
    return math.ceil(products / WIDTH) * WIDTH


def lanes_for(trucks: Trucks, has_tied_trucks: bool = False) -> Lanes:
    """Return the vectors for an instance, or empty ones if this decoder does not suit it.

    It chooses every dock freely, and so does not suit a list in which trucks are tied to docks.
    """
    count, products = trucks.units.shape
    width = _padded_products(trucks)
    suits = has_like_docks(trucks) and not has_tied_trucks
    loads = aligned(count * width * int(suits)).reshape(-1, width)
    stock = aligned(2 * width).reshape(2, width)
    if suits:
        is_inbound = np.arange(count) < trucks.inbound
        loads[:, :products] = np.where(is_inbound[:, None], trucks.units, -trucks.units)
        stock[1, :products] = trucks.stock
    return Lanes(loads, stock, aligned(1 << _DOCK_BITS), writable(range(trucks.inbound)))


@helper
def place_on_like_docks(trucks: Trucks, scheduler: ListScheduler, lanes: Lanes) -> None:
    """Compute `scheduler.stays` for a list in which all inbound trucks come first."""
    receiving_docks, shipping_docks = trucks.docks
    stays = scheduler.stays
    by_end = lanes.by_end
    _open_docks(lanes, receiving_docks)
    for position in range(trucks.inbound):
        truck = scheduler.order[position]
        _park(trucks, stays, lanes, receiving_docks, truck, 0)
        place = position
        while place and stays[by_end[place - 1], END] > stays[truck, END]:
            by_end[place] = by_end[place - 1]
            place -= 1
        by_end[place] = truck

    _open_docks(lanes, shipping_docks)
    width = lanes.stock.shape[1]
    for lane in range(0, width, WIDTH):
        store(lanes.stock, lane, load(lanes.stock, width + lane))
    drawn = 0
    goods_ready = 0
    for position in range(trucks.inbound, len(scheduler.order)):
        truck = scheduler.order[position]
        is_short = _add_load(lanes, truck)
        while is_short:
            source = by_end[drawn]
            drawn += 1
            is_short = _add_load(lanes, source)
            goods_ready = stays[source, END] + trucks.moving_time
        _park(trucks, stays, lanes, shipping_docks, truck, goods_ready)


@inlined
def _open_docks(lanes: Lanes, docks: int) -> None:
    """Make this many docks free from time 0. The lanes after them are never free."""
    for dock in range(-(-docks // WIDTH) * WIDTH):
        lanes.free[dock] = 0 if dock < docks else _MOST_TIME


@inlined
def _add_load(lanes: Lanes, truck: int) -> bool:
    """Add a truck's load to the stock, and return whether any product is then short."""
    width = lanes.stock.shape[1]
    signs = full(0)
    for lane in range(0, width, WIDTH):
        units = vectors.add(load(lanes.stock, lane), load(lanes.loads, truck * width + lane))
        store(lanes.stock, lane, units)
        signs = vectors.bitwise_or(signs, units)
    return bool(vectors.any_negative(signs))


@inlined
def _park(trucks: Trucks, stays: Array, lanes: Lanes, docks: int, truck: int, ready: int) -> None:
    """Put a truck at the free dock that has idled least, or else at the one that is free first."""
    ready = max(ready, trucks.times[ARRIVAL, truck])
    ranks = full(-1)
    for lane in range(0, docks, WIDTH):
        idle = vectors.subtract(full(ready), load(lanes.free, lane))
        # Read as unsigned, a negative idle time is huge. So a busy dock gets the second number.
        rank = vectors.minimum(idle, vectors.subtract(full(2 * _MOST_TIME), idle))
        rank = vectors.left_shift(rank, full(_DOCK_BITS))
        ranks = vectors.minimum(ranks, vectors.add(rank, vectors.add(vectors.arange(), full(lane))))
    best = vectors.least(ranks)
    dock = best % (1 << _DOCK_BITS)
    start = ready + max(0, (best >> _DOCK_BITS) - 2 * _MOST_TIME)
    end = start + trucks.handling[truck]
    stays[truck, DOCK] = dock
    stays[truck, START] = start
    stays[truck, END] = end
    vectors.put(lanes.free, dock, end + trucks.times[CHANGEOVER, truck])
