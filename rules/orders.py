"""From one order of all trucks to their stays, under any options."""

from typing import NamedTuple

from ..runtime.arrays import Array, writable, zeros
from ..runtime.kernels.compiler import helper, inlined
from ..runtime.kernels.sequences import NEVER
from .levels import Levels, take_room
from .trucks import ARRIVAL, DEADLINE, Trucks, add_load, charged

ANY, OWN, MIXED, _ONLY = range(4)  # the docks among which a truck chooses
DOCK, START, END = range(3)


class Yard(NamedTuple):
    order: Array
    pool: Array  # [truck]
    stays: Array  # [truck]: DOCK as its side counts them from 0, START, END
    free: Array  # [dock]: receiving docks, then mixed, then shipping docks
    stock: Array  # [product]
    queue: Array  # scratch
    turns: Array  # scratch: [product] the turn of its present source, and then [dock] a time


def yard_for(trucks: Trucks) -> Yard:
    (count, products), docks = trucks.units.shape, sum(trucks.docks) + trucks.mixed_docks
    order, turns = writable(range(count)), zeros(products + docks)
    return Yard(
        order, zeros(count), zeros(count, 3), zeros(docks), zeros(products), zeros(count), turns
    )


@inlined
def clear(yard: Yard) -> None:
    for dock in range(len(yard.free)):
        yard.free[dock] = 0


@inlined
def docks_for(trucks: Trucks, truck: int, pool: int) -> tuple[int, int]:
    """The first dock of a pool and the one after its last. An empty pool stands for ANY."""
    mixed, shipping = trucks.docks[0], trucks.docks[0] + trucks.mixed_docks
    own = (0, mixed) if truck < trucks.inbound else (shipping, shipping + trucks.docks[1])
    if pool >= _ONLY:
        return pool - _ONLY, pool - _ONLY + 1
    if pool == OWN and own[0] < own[1]:
        return own
    if pool == MIXED and trucks.mixed_docks:
        return mixed, shipping
    return min(own[0], mixed), max(own[1], shipping)


@inlined
def only_dock(trucks: Trucks, truck: int, number: int) -> int:
    """The pool of one dock, as the truck's side counts them from 0."""
    if truck < trucks.inbound:
        return _ONLY + number
    beyond = number - trucks.docks[1]
    return _ONLY + trucks.docks[0] + (beyond if beyond >= 0 else trucks.mixed_docks + number)


@inlined
def dock_number(trucks: Trucks, truck: int, dock: int) -> int:
    """A side counts its own docks first, and then the mixed ones."""
    if truck < trucks.inbound:
        return dock
    beyond = dock - trucks.docks[0] - trucks.mixed_docks
    return beyond if beyond >= 0 else trucks.docks[1] + dock - trucks.docks[0]


@inlined
def may_use(trucks: Trucks, truck: int, dock: int) -> bool:
    """For a dock of its side."""
    return bool(not len(trucks.allowed) or trucks.allowed[truck, dock])


@inlined
def may_use_number(trucks: Trucks, truck: int, number: int) -> bool:
    """The same as its side counts them from 0."""
    return may_use(trucks, truck, only_dock(trucks, truck, number) - _ONLY)


@inlined
def _choice(trucks: Trucks, yard: Yard, truck: int) -> tuple[int, int]:
    """The docks of its pool. Where docks differ, that is one which it may use, or else ANY."""
    pool = yard.pool[truck]
    if len(trucks.allowed) and (pool < _ONLY or not trucks.allowed[truck, pool - _ONLY]):
        pool = ANY
    return docks_for(trucks, truck, pool)


@inlined
def best_dock(trucks: Trucks, yard: Yard, truck: int, ready: int) -> int:
    """Where it starts soonest. Of several docks, its side's own, and the last to come free."""
    first, after = _choice(trucks, yard, truck)
    best, least = first, NEVER
    for dock in range(first, after):
        mixed, wait = 0 <= dock - trucks.docks[0] < trucks.mixed_docks, yard.free[dock] - ready
        rank = 2 * wait + mixed + (2 << 34) if wait > 0 else (mixed << 34) - wait
        if rank < least and may_use(trucks, truck, dock):
            best, least = dock, rank
    return best


@inlined
def park(trucks: Trucks, yard: Yard, truck: int, ready: int) -> int:
    """Dock the truck for its least stay, as soon as can be from `ready` on. Returns its end."""
    ready = max(ready, trucks.times[ARRIVAL, truck])
    dock = best_dock(trucks, yard, truck, ready)
    start = max(ready, yard.free[dock])
    yard.stays[truck, DOCK], yard.stays[truck, START] = dock_number(trucks, truck, dock), start
    yard.stays[truck, END] = end = start + trucks.loads[truck]
    yard.free[dock] = end + trucks.changeover_time
    return int(end)


@inlined
def park_within(trucks: Trucks, yard: Yard, levels: Levels | None, truck: int, ready: int) -> int:
    """The same, once the levels have room too."""
    if levels is not None:
        ready = max(ready, trucks.times[ARRIVAL, truck])
        ready = max(ready, yard.free[best_dock(trucks, yard, truck, ready)])
        ready = take_room(levels, truck, ready)
    return park(trucks, yard, truck, ready)


@helper
def make_servable(trucks: Trucks, yard: Yard) -> None:
    """Let outbound trucks, in their order, fall back behind the inbound trucks that they need."""
    for product in range(len(yard.stock)):
        yard.stock[product] = trucks.stock[product]
    waiting = served = placed = deficit = 0
    for position in range(len(yard.order)):
        truck = yard.order[position]
        if truck < trucks.inbound:
            yard.order[placed], placed = truck, placed + 1
            deficit += add_load(trucks, yard.stock, truck, 1)
        else:
            yard.queue[waiting], waiting = truck, waiting + 1
            if waiting == served + 1:
                deficit += add_load(trucks, yard.stock, truck, -1)
        while served < waiting and not deficit:  # the first in the queue has laid its claim
            yard.order[placed], placed, served = yard.queue[served], placed + 1, served + 1
            if served < waiting:
                deficit += add_load(trucks, yard.stock, yard.queue[served], -1)


@helper
def place_whole(trucks: Trucks, yard: Yard, levels: Levels | None) -> None:
    """Under truck handover, start each truck of a servable order as early as it can.

    First in, first out: an outbound truck waits until the supply covers the demand so far.
    """
    clear(yard)
    for product in range(len(yard.stock)):
        yard.stock[product], yard.turns[product] = trucks.stock[product], 0
    emptied = counted = ready = 0
    for truck in yard.order:
        if truck < trucks.inbound:
            end, rank = park_within(trucks, yard, levels, truck, 0), emptied
            while rank > counted and yard.stays[yard.queue[rank - 1], END] > end:
                yard.queue[rank], rank = yard.queue[rank - 1], rank - 1
            yard.queue[rank], emptied = truck, emptied + 1
            continue
        if trucks.extra_moving_times.size:
            counted = max(counted, _park_by_feeders(trucks, yard, levels, truck))
            continue
        deficit = add_load(trucks, yard.stock, truck, -1)
        while deficit:
            source, counted = yard.queue[counted], counted + 1
            deficit += add_load(trucks, yard.stock, source, 1)
            ready = max(ready, yard.stays[source, END] + trucks.moving_time)
        park_within(trucks, yard, levels, truck, ready)


@helper
def _park_by_feeders(trucks: Trucks, yard: Yard, levels: Levels | None, truck: int) -> int:
    """Where the goods of its very feeders are soonest. Returns how far down the queue they go."""
    stays, emptied, counted = yard.stays, yard.turns[len(yard.stock) :], 0
    for dock in range(len(trucks.extra_moving_times)):
        emptied[dock] = -NEVER
    for product in trucks.products[trucks.product_starts[truck] : trucks.product_starts[truck + 1]]:
        missing, turn = trucks.units[truck, product], yard.turns[product]
        while missing:
            if not yard.stock[product]:
                yard.stock[product], turn = trucks.units[yard.queue[turn], product], turn + 1
                continue
            units = min(missing, yard.stock[product])
            missing, yard.stock[product] = missing - units, yard.stock[product] - units
            if turn:
                dock, end = stays[yard.queue[turn - 1], DOCK], stays[yard.queue[turn - 1], END]
                emptied[dock] = max(emptied[dock], end + trucks.moving_time)
        yard.turns[product], counted = turn, max(counted, turn)
    first, after = _choice(trucks, yard, truck)
    best, soonest = first, NEVER
    for dock in range(first, after):
        start, number = trucks.times[ARRIVAL, truck], dock_number(trucks, truck, dock)
        for source in range(len(trucks.extra_moving_times)):
            start = max(start, emptied[source] + trucks.extra_moving_times[source, number])
        start = max(start, yard.free[dock])
        is_better = start < soonest or (start == soonest and yard.free[dock] > yard.free[best])
        if is_better and trucks.allowed[truck, dock]:
            best, soonest = dock, start
    pool, yard.pool[truck] = yard.pool[truck], _ONLY + best
    park_within(trucks, yard, levels, truck, soonest)
    yard.pool[truck] = pool
    return counted


@helper
def judge(trucks: Trucks, stays: Array) -> int:
    """The objective's value, or `trucks.worst_value` plus the time by which deadlines pass."""
    value = overrun = 0
    for truck in range(len(stays)):
        value = charged(trucks, value, truck, stays[truck, END])
        overrun += max(0, stays[truck, END] - trucks.times[DEADLINE, truck])
    return trucks.worst_value + overrun if overrun else value
