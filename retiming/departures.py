"""The best departures for given dock queues, under any objective, by branch and bound on boxes.

A box gives each truck a range of departures. Its optimistic corner has inbound trucks as early,
and outbound trucks as late, as the box allows. That is the best case for the goods, so if they
fall short there, they do so in the whole box. If no two trucks overlap at a dock in that corner,
and its value is within the cutoff, then the box holds a schedule exactly if transfers can be found
for the corner. Otherwise an outbound truck causes the overlap or the cost, and its range is
narrowed or halved.

Each search asks whether some value can be reached, and a bisection finds the least. The method is
our own.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.instance import serial_horizon
from ..instances.queries import terminal_docks
from ..rules.departures import earliest_departure, passes, set_stay
from ..rules.orders import DOCK, START
from ..rules.shortfall import Inventory, inventory_for
from ..rules.transportation import Carrying, carrying_for, is_routable, wait_for_goods
from ..rules.trucks import (
    ARRIVAL,
    CHANGEOVER,
    DEADLINE,
    Trucks,
    cost_of,
    latest,
    trucks_of,
    with_cost_of,
)
from ..runtime.arrays import Array, writable, zeros
from ..runtime.budget import Budget
from ..runtime.kernels.compiler import inlined, kernel
from ..runtime.kernels.randomness import stream
from ..runtime.kernels.sequences import copy
from ..schedules.incumbent import Incumbent
from .settling import offer_stays

MOST_TRUCKS = 400  # the largest instance that callers hand to a `Retimer`
_WORK_PER_STEP = 300_000  # in rough elementary operations, so that the kernel returns often

_EXHAUSTED, _PAUSED, _FOUND_CORNER = range(3)  # what `explore_boxes` returns
_LEFT_SHIFTED, _OPTIMISTIC = range(2)  # the rows of `Boxes.candidates`
_NO_TRUCK = -1


class Boxes(NamedTuple):
    """The dock queues, and the stack of a depth-first search over boxes.

    Attributes
    ----------
    order
        All trucks, in an order that agrees with every queue.
    predecessor
        For each truck, the one before it at its dock, or `_NO_TRUCK`.
    depth
        One value: the index of the box on top of the stack, or −1 if the stack is empty.
    low, high
        The earliest and the latest departures, by [depth, truck].
    candidates
        Two sets of departures to try to route, by [row, truck]: the last corner found, with every
        truck shifted as early as it goes, and that corner as it was.
    inventory, carrying
        Working memory for the two tests on the goods: the shortfall test, and the transportation
        problems that take its place where there are moving times by dock.
    """

    order: Array
    predecessor: Array
    depth: Array
    low: Array
    high: Array
    candidates: Array
    inventory: Inventory
    carrying: Carrying


class Retimer:
    """Finds the best schedule for one set of dock queues after another. It serves one thread."""

    def __init__(self, instance: Instance, best: Incumbent, budget: Budget) -> None:
        trucks = trucks_of(instance)
        count = len(trucks.handling)
        horizon = serial_horizon(instance)
        self._instance = instance
        self._best = best
        self._budget = budget
        self._trucks = trucks
        self._latest_departures = np.minimum(trucks.times[DEADLINE], horizon)
        work_per_node = count * max(count, len(trucks.products))
        self._nodes_per_step = 1 + _WORK_PER_STEP // work_per_node
        # Each level of the stack halves the range of one outbound truck.
        most_depth = (count - trucks.inbound) * horizon.bit_length() + 2
        self._boxes = Boxes(
            order=zeros(count),
            predecessor=zeros(count),
            depth=zeros(1),
            low=zeros(most_depth, count),
            high=zeros(most_depth, count),
            candidates=zeros(2, count),
            inventory=inventory_for(trucks),
            carrying=carrying_for(trucks),
        )

    def improve(self, stays: Array, cutoff: int) -> Iterator[None]:
        """Offer the best schedule with these stays' queues, unless none has a value up to `cutoff`.

        Yields between short steps of work. Raises `OutOfTimeError` or `UnsettledError` if the LP
        that routes the goods gives no answer.
        """
        docks = terminal_docks(self._instance, stays[:, DOCK])
        allowed = self._trucks.allowed
        if len(allowed) and not allowed[np.arange(len(docks)), docks].all():
            return
        self._set_queues(stays, docks)
        lower_bound = self._best.bound
        # The first trial asks for any gain at all, and the later ones bisect.
        trial = min(cutoff, self._best.value - 1)
        while lower_bound <= trial:
            is_reached = yield from self._reach(stays[:, DOCK], trial)
            if not is_reached:
                lower_bound = trial + 1
            upper_bound = min(cutoff, self._best.value - 1)
            trial = (lower_bound + upper_bound) // 2

    def _set_queues(self, stays: Array, docks: Array) -> None:
        """Store each truck's dock and its predecessor there. `docks` has the terminal's numbers."""
        boxes = self._boxes
        order = np.argsort(stays[:, START], kind="stable")
        boxes.order[:] = order
        boxes.carrying.docks[:] = stays[:, DOCK]
        last_at_dock: dict[int, int] = {}
        for truck, dock in zip(order.tolist(), docks[order].tolist(), strict=True):
            boxes.predecessor[truck] = last_at_dock.get(dock, _NO_TRUCK)
            last_at_dock[dock] = truck

    def _reach(self, docks: Array, cutoff: int) -> Generator[None, None, bool]:
        """Search for a schedule within the cutoff. Returns whether one was offered."""
        trucks = self._trucks
        boxes = self._boxes
        boxes.depth[0] = 0
        boxes.low[0] = 0
        boxes.high[0] = self._latest_departures
        while True:
            status = explore_boxes(trucks, boxes, cutoff, self._nodes_per_step)
            if status == _EXHAUSTED:
                return False
            if status == _FOUND_CORNER:
                for ends in boxes.candidates:
                    stays = writable(np.column_stack([docks, ends - trucks.handling, ends]))
                    is_routed = yield from offer_stays(
                        self._instance, trucks, stays, self._best, stream(0, 0), self._budget
                    )
                    if is_routed:
                        return True
            yield


@kernel
def explore_boxes(trucks: Trucks, boxes: Boxes, cutoff: int, nodes: int) -> int:
    """Go on with the search for departures with a value of at most `cutoff`, for `nodes` nodes.

    Returns `_FOUND_CORNER` if `boxes.candidates` is to be routed, `_EXHAUSTED` if no box is left,
    and otherwise `_PAUSED`.
    """
    for _ in range(nodes):
        depth = boxes.depth[0]
        if depth < 0:
            return _EXHAUSTED
        low, high = boxes.low[depth], boxes.high[depth]
        if not _propagate(trucks, boxes, low, high, cutoff) or not _goods_suffice(trucks, boxes):
            boxes.depth[0] -= 1
            continue
        truck = _branching_truck(trucks, boxes, low, high, cutoff)
        if truck == _NO_TRUCK:
            _store_candidates(trucks, boxes, low, high)
            boxes.depth[0] -= 1
            return _FOUND_CORNER
        if _raise_by_goods(trucks, boxes, low, high):
            continue
        # The early half goes on top of the stack, and the late half stays in this box's place.
        middle = (low[truck] + high[truck]) // 2
        copy(boxes.low[depth + 1], low)
        copy(boxes.high[depth + 1], high)
        boxes.high[depth + 1, truck] = middle
        low[truck] = middle + 1
        boxes.depth[0] = depth + 1
    return _PAUSED


@inlined
def _goods_suffice(trucks: Trucks, boxes: Boxes) -> bool:
    """Return whether the departures in the inventory pass the test on the goods."""
    if trucks.extra_moving_times.size:
        return is_routable(trucks, boxes.carrying, boxes.inventory.end)
    return passes(trucks, boxes.inventory)


@inlined
def _earliest_by_goods(trucks: Trucks, boxes: Boxes, truck: int, departure: int) -> int:
    """Return an outbound truck's first departure, from this one on, at which the goods suffice.

    All other trucks keep their departures in the inventory.
    """
    if not trucks.extra_moving_times.size:
        return earliest_departure(trucks, boxes.inventory, truck, departure)
    # The inventory holds the end of the truck's window, which lies a fixed time before it leaves.
    # So the departure is put off by as much as that end is.
    set_stay(trucks, boxes.inventory, truck, departure)
    end_before = boxes.inventory.end[truck]
    wait_for_goods(trucks, boxes.carrying, boxes.inventory.end, truck, shares=True)
    return int(departure + boxes.inventory.end[truck] - end_before)


@inlined
def _earliest_by_queue(trucks: Trucks, boxes: Boxes, ends: Array, truck: int) -> int:
    """Return the first departure that the truck's arrival and its predecessor's end allow."""
    predecessor = boxes.predecessor[truck]
    free = 0
    if predecessor != _NO_TRUCK:
        free = ends[predecessor] + trucks.times[CHANGEOVER, predecessor]
    return int(max(free, trucks.times[ARRIVAL, truck]) + trucks.handling[truck])


@inlined
def _propagate(trucks: Trucks, boxes: Boxes, low: Array, high: Array, cutoff: int) -> bool:
    """Narrow a box by the queues and the cutoff, in a forward and a backward pass.

    Returns whether any of the box is left. If so, the inventory holds its optimistic corner.
    """
    least_value = 0
    for truck in boxes.order:
        low[truck] = max(low[truck], _earliest_by_queue(trucks, boxes, low, truck))
        least_value = with_cost_of(trucks, least_value, truck, low[truck])
    if least_value > cutoff:
        return False
    for position in range(len(low) - 1, -1, -1):
        truck = boxes.order[position]
        high[truck] = min(high[truck], latest(trucks, truck, low[truck], least_value, cutoff))
        if low[truck] > high[truck]:
            return False
        predecessor = boxes.predecessor[truck]
        if predecessor != _NO_TRUCK:
            latest_start = high[truck] - trucks.handling[truck]
            latest_end = latest_start - trucks.times[CHANGEOVER, predecessor]
            high[predecessor] = min(high[predecessor], latest_end)
        departure = low[truck] if truck < trucks.inbound else high[truck]
        set_stay(trucks, boxes.inventory, truck, departure)
    return True


@inlined
def _branching_truck(trucks: Trucks, boxes: Boxes, low: Array, high: Array, cutoff: int) -> int:
    """Return a truck that makes the optimistic corner unusable, or else `_NO_TRUCK`.

    That is an outbound truck that would overlap the inbound truck after it at a mixed dock. Failing
    that, if the latest departures cost more than `cutoff`, it is the truck whose cost varies most.
    """
    value = 0
    widest = _NO_TRUCK
    widest_spread = 0
    for truck in boxes.order:
        predecessor = boxes.predecessor[truck]
        follows_outbound = truck < trucks.inbound and predecessor >= trucks.inbound
        if follows_outbound and _earliest_by_queue(trucks, boxes, high, truck) > low[truck]:
            return int(predecessor)
        value = with_cost_of(trucks, value, truck, high[truck])
        spread = cost_of(trucks, truck, high[truck]) - cost_of(trucks, truck, low[truck])
        if spread > widest_spread:
            widest = truck
            widest_spread = spread
    return widest if value > cutoff else _NO_TRUCK


@inlined
def _raise_by_goods(trucks: Trucks, boxes: Boxes, low: Array, high: Array) -> bool:
    """Raise each outbound truck's `low` to what the goods allow with all others at the corner.

    Returns whether any of them rose.
    """
    has_risen = False
    for truck in range(trucks.inbound, len(low)):
        if low[truck] < high[truck]:
            departure = _earliest_by_goods(trucks, boxes, truck, low[truck])
            if departure > low[truck]:
                has_risen = True
            low[truck] = departure
            set_stay(trucks, boxes.inventory, truck, high[truck])
    return has_risen


@inlined
def _store_candidates(trucks: Trucks, boxes: Boxes, low: Array, high: Array) -> None:
    """Store the optimistic corner, and the same with each truck in turn as early as it goes."""
    left_shifted = boxes.candidates[_LEFT_SHIFTED]
    for truck in boxes.order:
        boxes.candidates[_OPTIMISTIC, truck] = low[truck] if truck < trucks.inbound else high[truck]
        departure = _earliest_by_queue(trucks, boxes, left_shifted, truck)
        if truck >= trucks.inbound:
            departure = _earliest_by_goods(trucks, boxes, truck, departure)
        left_shifted[truck] = departure
        set_stay(trucks, boxes.inventory, truck, departure)
