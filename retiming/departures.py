"""The best departures for given dock queues, under any objective, by branching on them.

A box holds a range for each truck's departure. Its most hopeful corner has inbound trucks as
early and outbound trucks as late as the box allows: if goods fall short there, they do in all of
it. If that corner is itself good enough, its routing decides. Otherwise the box is halved.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.instance import serial_horizon
from ..rules.departures import earliest_departure, passes, set_stay
from ..rules.orders import DOCK, START
from ..rules.shortfall import Inventory, inventory_for
from ..rules.transportation import Carrying, carrying_for, is_routable, wait_for_goods
from ..rules.trucks import ARRIVAL, DEADLINE, Trucks, charged, cost_of, latest, trucks_of
from ..runtime.arrays import Array, writable, zeros
from ..runtime.budget import Budget
from ..runtime.kernels.compiler import inlined, kernel
from ..runtime.kernels.randomness import stream
from ..runtime.kernels.sequences import copy
from ..schedules.incumbent import Incumbent
from .settling import offer_stays

MOST_TRUCKS = 400
_EXHAUSTED, _PAUSED, _CORNER = range(3)
_STEP_WORK = 300_000


class Boxes(NamedTuple):
    order: Array  # the trucks by start
    before: Array  # [truck]: the one before it at its dock, or −1
    depth: Array  # one value: the last box on the stack
    low: Array  # [depth, truck]
    high: Array
    corner: Array  # [2, truck]: the last corner drawn in as far as it goes, and as it was
    inventory: Inventory
    carrying: Carrying


class Retimer:
    """Settles one set of dock queues after another, for one thread."""

    def __init__(self, instance: Instance, best: Incumbent, budget: Budget) -> None:
        self._instance, self._best, self._budget = instance, best, budget
        self._trucks = trucks = trucks_of(instance)
        count, horizon = len(trucks.loads), serial_horizon(instance)
        depths = (count - trucks.inbound) * horizon.bit_length() + 2
        self._last = np.minimum(trucks.times[DEADLINE], horizon)
        self._nodes = 1 + _STEP_WORK // (count * max(count, len(trucks.products)))
        self._boxes = Boxes(
            order=zeros(count),
            before=zeros(count),
            depth=zeros(1),
            low=zeros(depths, count),
            high=zeros(depths, count),
            corner=zeros(2, count),
            inventory=inventory_for(trucks),
            carrying=carrying_for(trucks),
        )

    def improve(self, stays: Array, most: int) -> Iterator[None]:
        """Offer the best schedule with these stays' queues, unless none has a value up to `most`.

        Raises `OutOfTimeError` or `UnsettledError` where that stays open.
        """
        trucks, order = self._trucks, np.argsort(stays[:, START], kind="stable")
        last: dict[tuple[int, int], int] = {}
        if len(trucks.allowed) and not _keeps_to_docks(trucks, stays):
            return
        self._boxes.order[:], self._boxes.carrying.docks[:] = order, stays[:, DOCK]
        for truck, dock in zip(order.tolist(), stays[order, DOCK].tolist(), strict=True):
            side = int(truck >= trucks.inbound)
            key = (side, dock) if dock < trucks.docks[side] else (2, dock - trucks.docks[side])
            self._boxes.before[truck], last[key] = last.get(key, -1), truck
        low, trial = self._best.bound, min(most, self._best.value - 1)
        while low <= trial:
            if not (yield from self._reach(stays[:, DOCK], trial)):
                low = trial + 1
            trial = (low + min(most, self._best.value - 1)) // 2

    def _reach(self, docks: Array, most: int) -> Generator[None, None, bool]:
        boxes, trucks = self._boxes, self._trucks
        boxes.depth[0], boxes.low[0], boxes.high[0] = 0, 0, self._last
        while (status := explore_boxes(trucks, boxes, most, self._nodes)) != _EXHAUSTED:
            for ends in boxes.corner if status == _CORNER else ():
                stays = writable(np.column_stack([docks, ends - trucks.loads, ends]))
                rng, best = stream(0, 0), self._best
                if (yield from offer_stays(self._instance, trucks, stays, best, rng, self._budget)):
                    return True
            yield
        return False


def _keeps_to_docks(trucks: Trucks, stays: Array) -> bool:
    receiving, shipping = trucks.docks
    outbound, docks = np.arange(len(stays)) >= trucks.inbound, stays[:, DOCK]
    places = np.where(
        outbound, receiving + (docks - shipping) % (shipping + trucks.mixed_docks), docks
    )
    return bool(trucks.allowed[np.arange(len(stays)), places].all())


@kernel
def explore_boxes(trucks: Trucks, boxes: Boxes, most: int, nodes: int) -> int:
    for _ in range(nodes):
        depth = boxes.depth[0]
        if depth < 0:
            return _EXHAUSTED
        low, high = boxes.low[depth], boxes.high[depth]
        if not _narrow(trucks, boxes, low, high, most) or not _passes(trucks, boxes):
            boxes.depth[0] -= 1
            continue
        truck = _at_fault(trucks, boxes, low, high, most)
        if truck < 0:
            _draw_in(trucks, boxes, low, high)
            boxes.depth[0] -= 1
            return _CORNER
        if not _raise(trucks, boxes, low, high):
            copy(boxes.low[depth + 1], low)
            copy(boxes.high[depth + 1], high)
            boxes.high[depth + 1, truck] = middle = (low[truck] + high[truck]) // 2
            low[truck], boxes.depth[0] = middle + 1, depth + 1
    return _PAUSED


@inlined
def _passes(trucks: Trucks, boxes: Boxes) -> bool:
    if trucks.extra_moving_times.size:
        return is_routable(trucks, boxes.carrying, boxes.inventory.end)
    return passes(trucks, boxes.inventory)


@inlined
def _earliest(trucks: Trucks, boxes: Boxes, truck: int, departure: int) -> int:
    """From this departure on, with all other trucks where they are."""
    if not trucks.extra_moving_times.size:
        return earliest_departure(trucks, boxes.inventory, truck, departure)
    set_stay(trucks, boxes.inventory, truck, departure)
    before = boxes.inventory.end[truck]
    wait_for_goods(trucks, boxes.carrying, boxes.inventory.end, truck, True)
    return int(departure + boxes.inventory.end[truck] - before)


@inlined
def _soonest(trucks: Trucks, boxes: Boxes, ends: Array, truck: int) -> int:
    """The departure that its arrival and its dock allow."""
    before = boxes.before[truck]
    free = ends[before] + trucks.changeover_time if before >= 0 else 0
    return int(max(free, trucks.times[ARRIVAL, truck]) + trucks.loads[truck])


@inlined
def _narrow(trucks: Trucks, boxes: Boxes, low: Array, high: Array, most: int) -> bool:
    """By the queues and the objective. The inventory gets the hopeful corner, if any is left."""
    value = 0
    for truck in boxes.order:
        low[truck] = max(low[truck], _soonest(trucks, boxes, low, truck))
        value = charged(trucks, value, truck, low[truck])
    if value > most:
        return False
    for position in range(len(low) - 1, -1, -1):
        truck = boxes.order[position]
        high[truck] = min(high[truck], latest(trucks, truck, low[truck], value, most))
        if low[truck] > high[truck]:
            return False
        before = boxes.before[truck]
        if before >= 0:
            free = high[truck] - trucks.loads[truck] - trucks.changeover_time
            high[before] = min(high[before], free)
        end = low[truck] if truck < trucks.inbound else high[truck]
        set_stay(trucks, boxes.inventory, truck, end)
    return True


@inlined
def _at_fault(trucks: Trucks, boxes: Boxes, low: Array, high: Array, most: int) -> int:
    """An outbound truck that blocks an inbound one or costs too much at the corner, or else −1."""
    value, worst, excess = 0, -1, 0
    for truck in boxes.order:
        before = boxes.before[truck]
        if truck < trucks.inbound <= before and _soonest(trucks, boxes, high, truck) > low[truck]:
            return int(before)
        value = charged(trucks, value, truck, high[truck])
        more = cost_of(trucks, truck, high[truck]) - cost_of(trucks, truck, low[truck])
        if more > excess:
            worst, excess = truck, more
    return worst if value > most else -1


@inlined
def _raise(trucks: Trucks, boxes: Boxes, low: Array, high: Array) -> bool:
    """No truck leaves sooner than it could with all others at the corner. Says if that is news."""
    raised = False
    for truck in range(trucks.inbound, len(low)):
        if low[truck] < high[truck]:
            departure = _earliest(trucks, boxes, truck, low[truck])
            raised |= departure > low[truck]
            low[truck] = departure
            set_stay(trucks, boxes.inventory, truck, high[truck])
    return raised


@inlined
def _draw_in(trucks: Trucks, boxes: Boxes, low: Array, high: Array) -> None:
    """Note the corner, and the same with each truck in turn moved as early as it goes."""
    for truck in boxes.order:
        boxes.corner[1, truck] = low[truck] if truck < trucks.inbound else high[truck]
        end = _soonest(trucks, boxes, boxes.corner[0], truck)
        if truck >= trucks.inbound:
            end = _earliest(trucks, boxes, truck, end)
        boxes.corner[0, truck] = end
        set_stay(trucks, boxes.inventory, truck, end)
