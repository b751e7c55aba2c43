"""A fast test that dock queues must pass: could the goods be in place at one instant?

Take the moving time off the outbound side, and give every truck a window in which it works
without a pause. At an instant t, outbound trucks whose window has opened lay claim to all of
their load, and inbound trucks whose window has closed have supplied all of theirs. Any product
then in deficit must be covered by the trucks at work: an inbound one has unloaded t − start
units of its choice, and an outbound one may leave end − t units for later. That is a maximum
flow. Whatever it leaves uncovered is a shortfall, and proves that no routing fits the windows.
"""

from typing import NamedTuple

from ..runtime.arrays import Array, zeros
from ..runtime.kernels.compiler import helper, inlined
from .trucks import Trucks, most_at_work

_UNSEEN, _SOURCE = -2, -1


class Inventory(NamedTuple):
    """The windows, and what follows from them at the instant that was last looked at."""

    start: Array
    end: Array
    counted: Array  # [truck]: whether its load is in `deficit`
    deficit: Array  # [product]
    uncovered: Array  # [product]
    working: Array  # [worker]: its truck
    spare: Array  # [worker]: the units that it can still cover
    flow: Array  # [worker, product]
    reached_by: Array  # [worker]: the product on the path to it
    giver: Array  # [product]: the worker on the path to it
    frontier: Array
    cut: Array  # [product]: whether it was among those that fell short last


def inventory_for(trucks: Trucks) -> Inventory:
    count, products = trucks.units.shape
    workers = most_at_work(trucks)
    return Inventory(
        start=zeros(count),
        end=zeros(count),
        counted=zeros(count),
        deficit=-trucks.stock,
        uncovered=zeros(products),
        working=zeros(workers),
        spare=zeros(workers),
        flow=zeros(workers, products),
        reached_by=zeros(workers),
        giver=zeros(products),
        frontier=zeros(workers),
        cut=zeros(products),
    )


@helper
def shortfall(trucks: Trucks, inventory: Inventory, instant: int) -> int:
    """The units that no routing can have in place at this instant."""
    return _maximum_flow(trucks, inventory, _take_stock(trucks, inventory, instant))


@inlined
def holds_up(trucks: Trucks, inventory: Inventory, instant: int) -> int:
    """After a shortfall at this instant, how many inbound trucks at work could lessen it."""
    worker = count = 0
    for truck in range(trucks.inbound):
        if inventory.start[truck] < instant < inventory.end[truck]:
            count += inventory.reached_by[worker] == _UNSEEN
            worker += 1
    return count


@helper
def falls_short(trucks: Trucks, inventory: Inventory, instant: int, allowed: int) -> bool:
    """Whether the shortfall is above so many units. The last cut to show one is tried first."""
    workers, missing = _take_stock(trucks, inventory, instant), 0
    for product in range(len(inventory.deficit)):
        inventory.uncovered[product] = max(0, inventory.deficit[product]) * inventory.cut[product]
        missing += inventory.uncovered[product]
    for worker in range(workers):
        units, held = trucks.units[inventory.working[worker]], 0
        for product in range(len(units)):
            held += min(units[product], inventory.uncovered[product])
        missing -= min(held, inventory.spare[worker])
    if missing > allowed:
        return True
    if _maximum_flow(trucks, inventory, workers) <= allowed:
        return False
    for product in range(len(inventory.cut)):
        inventory.cut[product] = inventory.giver[product] == _UNSEEN
    return True


@helper
def _maximum_flow(trucks: Trucks, inventory: Inventory, workers: int) -> int:
    """Cover what can be covered, and return the rest."""
    missing = 0
    for product in range(len(inventory.deficit)):
        inventory.uncovered[product] = max(0, inventory.deficit[product])
        missing += inventory.uncovered[product]
    for worker in range(workers):
        truck, spare = inventory.working[worker], inventory.spare[worker]
        for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
            product = trucks.products[entry]
            units = min(spare, min(trucks.units[truck, product], inventory.uncovered[product]))
            inventory.flow[worker, product] = units
            inventory.uncovered[product] -= units
            spare -= units
        missing -= inventory.spare[worker] - spare
        inventory.spare[worker] = spare
    while missing:
        product = _find_path(trucks, inventory, workers)
        if product < 0:
            break
        missing -= _augment(trucks, inventory, product)
    return missing


@inlined
def _take_stock(trucks: Trucks, inventory: Inventory, instant: int) -> int:
    """Bring the deficits up to date, and list the trucks at work. Returns their number."""
    workers = 0
    for truck in range(len(trucks.loads)):
        start, end = inventory.start[truck], inventory.end[truck]
        inbound = truck < trucks.inbound
        change = int(end <= instant if inbound else start < instant) - inventory.counted[truck]
        if change:
            inventory.counted[truck] += change
            sign = -change if inbound else change
            for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
                product = trucks.products[entry]
                inventory.deficit[product] += sign * trucks.units[truck, product]
        if (start < instant) & (instant < end):
            inventory.working[workers] = truck
            inventory.spare[workers] = instant - start if inbound else end - instant
            workers += 1
    return workers


@inlined
def _find_path(trucks: Trucks, inventory: Inventory, workers: int) -> int:
    """Search from workers with time to spare for an uncovered product. Returns it, or −1."""
    queued = 0
    for worker in range(workers):
        inventory.reached_by[worker] = _UNSEEN
        if inventory.spare[worker]:
            inventory.reached_by[worker], inventory.frontier[queued] = _SOURCE, worker
            queued += 1
    for product in range(len(inventory.giver)):
        inventory.giver[product] = _UNSEEN
    visited = 0
    while visited < queued:
        worker = inventory.frontier[visited]
        truck, visited = inventory.working[worker], visited + 1
        for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
            product = trucks.products[entry]
            if inventory.deficit[product] <= 0 or inventory.giver[product] != _UNSEEN:
                continue
            if inventory.flow[worker, product] == trucks.units[truck, product]:
                continue
            inventory.giver[product] = worker
            if inventory.uncovered[product]:
                return int(product)
            for other in range(workers):
                carries = trucks.units[inventory.working[other], product] > 0
                if (
                    carries
                    & (inventory.flow[other, product] > 0)
                    & (inventory.reached_by[other] == _UNSEEN)
                ):
                    inventory.reached_by[other], inventory.frontier[queued] = product, other
                    queued += 1
    return -1


@inlined
def _augment(trucks: Trucks, inventory: Inventory, last: int) -> int:
    """Push as much as possible along the path to a product. Returns the units."""
    units, product = inventory.uncovered[last], last
    while product != _SOURCE:
        worker = inventory.giver[product]
        room = trucks.units[inventory.working[worker], product] - inventory.flow[worker, product]
        product = inventory.reached_by[worker]
        held = inventory.spare[worker] if product == _SOURCE else inventory.flow[worker, product]
        units = min(units, min(room, held))
    inventory.uncovered[last] -= units
    product = last
    while product != _SOURCE:
        worker = inventory.giver[product]
        inventory.flow[worker, product] += units
        product = inventory.reached_by[worker]
        if product == _SOURCE:
            inventory.spare[worker] -= units
        else:
            inventory.flow[worker, product] -= units
    return int(units)
