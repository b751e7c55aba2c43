"""The shortfall test: a maximum flow that says whether the goods can be in place at one instant.

Take the moving time off the outbound side, and give every truck a window in which it works
without a pause. At an instant t, count the whole demand of each outbound truck whose window has
opened, and the whole supply of each inbound truck whose window has closed. Any product then in
deficit must be covered by the trucks at work, here called workers. An inbound worker has unloaded
t − start units of its choice, and an outbound worker may leave end − t units for later.

That is a flow from a source through the workers to the products::

    source --(the worker's time)--> worker --(its units of it)--> product --(the deficit)--> sink

What a maximum flow leaves uncovered is the shortfall. A positive shortfall proves that no routing
fits the windows. The converse does not hold, as each instant is tested by itself.

The test is our own. The flow starts greedily, and is completed along shortest augmenting paths
(Edmonds and Karp, 1972, "Theoretical improvements in algorithmic efficiency for network flow
problems", Journal of the ACM).
"""

from typing import NamedTuple

from ..runtime.arrays import Array, zeros
from ..runtime.kernels.compiler import helper, inlined
from .trucks import Trucks, most_at_work

# These stand in place of a node's predecessor in the search for an augmenting path.
_UNSEEN = -2
_SOURCE = -1
_NO_PATH = -1


class Inventory(NamedTuple):
    """The trucks' windows, and the flow network at the instant that was tested last.

    Callers set `start` and `end`. The other fields are working memory for one thread.

    Attributes
    ----------
    start, end
        Each truck's window.
    counted
        For each truck, 1 if its load is counted in `deficit`, and otherwise 0.
    deficit
        For each product, the counted demand less the counted supply and the opening stock.
    uncovered
        For each product, the part of its deficit that the flow does not cover.
    working
        The truck of each worker, in ascending order.
    spare
        The units that each worker can still cover.
    flow
        The units covered, by [worker, product]. Only the products of its truck are kept up to date.
    reached_by
        For each worker, the product before it on an augmenting path.
    giver
        For each product, the worker before it on an augmenting path.
    frontier
        The queue of workers in the breadth-first search.
    cut
        For each product, 1 if it is on the sink's side of the minimum cut that `falls_short`
        stored last, and otherwise 0.
    """

    start: Array
    end: Array
    counted: Array
    deficit: Array
    uncovered: Array
    working: Array
    spare: Array
    flow: Array
    reached_by: Array
    giver: Array
    frontier: Array
    cut: Array


def inventory_for(trucks: Trucks) -> Inventory:
    """Allocate an inventory in which no truck is counted yet."""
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
    """Return the number of units that no routing can have in place at this instant."""
    workers = _move_to(trucks, inventory, instant)
    return _maximum_flow(trucks, inventory, workers)


@inlined
def holds_up(trucks: Trucks, inventory: Inventory, instant: int) -> int:
    """Count the inbound workers that could lessen the shortfall if they had more time.

    `shortfall` must just have found one at this instant. They are the inbound workers on the sink's
    side of the minimum cut, which the last search for a path did not reach.
    """
    worker = 0
    count = 0
    for truck in range(trucks.inbound):
        if inventory.start[truck] < instant < inventory.end[truck]:
            if inventory.reached_by[worker] == _UNSEEN:
                count += 1
            worker += 1
    return count


@helper
def falls_short(trucks: Trucks, inventory: Inventory, instant: int, allowed: int) -> bool:
    """Return whether the shortfall at this instant is above `allowed` units.

    The cut that proved this last time often does so again, so it is tried before a maximum flow.
    """
    workers = _move_to(trucks, inventory, instant)
    if _shortfall_across_cut(trucks, inventory, workers) > allowed:
        return True
    if _maximum_flow(trucks, inventory, workers) <= allowed:
        return False
    for product in range(len(inventory.cut)):
        inventory.cut[product] = inventory.giver[product] == _UNSEEN
    return True


@inlined
def _shortfall_across_cut(trucks: Trucks, inventory: Inventory, workers: int) -> int:
    """Return a lower bound on the shortfall, from the products of the stored cut alone.

    It is their deficit, less the most that each worker could cover of it.
    """
    missing = 0
    for product in range(len(inventory.deficit)):
        # Multiplying by 0 or 1 keeps this hot loop free of branches.
        inventory.uncovered[product] = max(0, inventory.deficit[product]) * inventory.cut[product]
        missing += inventory.uncovered[product]
    for worker in range(workers):
        units = trucks.units[inventory.working[worker]]
        useful = 0
        for product in range(len(units)):
            useful += min(units[product], inventory.uncovered[product])
        missing -= min(useful, inventory.spare[worker])
    return missing


@inlined
def _move_to(trucks: Trucks, inventory: Inventory, instant: int) -> int:
    """Bring the deficits up to date for this instant, and list its workers. Returns their number.

    Only trucks that enter or leave the count touch the deficits, so a nearby instant is cheap.
    """
    workers = 0
    for truck in range(len(trucks.handling)):
        start, end = inventory.start[truck], inventory.end[truck]
        is_inbound = truck < trucks.inbound
        counts = end <= instant if is_inbound else start < instant
        change = int(counts) - inventory.counted[truck]
        if change:
            inventory.counted[truck] += change
            sign = -change if is_inbound else change
            for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
                product = trucks.products[entry]
                inventory.deficit[product] += sign * trucks.units[truck, product]
        if (start < instant) & (instant < end):  # `&` saves a branch in this hot loop
            inventory.working[workers] = truck
            inventory.spare[workers] = instant - start if is_inbound else end - instant
            workers += 1
    return workers


@helper
def _maximum_flow(trucks: Trucks, inventory: Inventory, workers: int) -> int:
    """Cover as much of the deficits as the workers can. Returns the units left uncovered."""
    missing = 0
    for product in range(len(inventory.deficit)):
        inventory.uncovered[product] = max(0, inventory.deficit[product])
        missing += inventory.uncovered[product]
    for worker in range(workers):
        missing -= _cover_greedily(trucks, inventory, worker)
    while missing:
        product = _find_path(trucks, inventory, workers)
        if product == _NO_PATH:
            break
        missing -= _augment(trucks, inventory, product)
    return missing


@inlined
def _cover_greedily(trucks: Trucks, inventory: Inventory, worker: int) -> int:
    """Set a worker's first flow, by covering its products in turn. Returns the units covered."""
    truck = inventory.working[worker]
    spare = inventory.spare[worker]
    for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
        product = trucks.products[entry]
        units = min(spare, min(trucks.units[truck, product], inventory.uncovered[product]))
        inventory.flow[worker, product] = units
        inventory.uncovered[product] -= units
        spare -= units
    covered = inventory.spare[worker] - spare
    inventory.spare[worker] = spare
    return int(covered)


@inlined
def _find_path(trucks: Trucks, inventory: Inventory, workers: int) -> int:
    """Search breadth first for a path from a worker with time to spare to an uncovered product.

    Returns that product, or `_NO_PATH`. The path is left in `giver` and `reached_by`.
    """
    queued = 0
    for worker in range(workers):
        inventory.reached_by[worker] = _UNSEEN
        if inventory.spare[worker]:
            inventory.reached_by[worker] = _SOURCE
            inventory.frontier[queued] = worker
            queued += 1
    for product in range(len(inventory.giver)):
        inventory.giver[product] = _UNSEEN
    visited = 0
    while visited < queued:
        worker = inventory.frontier[visited]
        visited += 1
        truck = inventory.working[worker]
        for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
            product = trucks.products[entry]
            if inventory.deficit[product] <= 0 or inventory.giver[product] != _UNSEEN:
                continue
            if inventory.flow[worker, product] == trucks.units[truck, product]:
                continue
            inventory.giver[product] = worker
            if inventory.uncovered[product]:
                return int(product)
            # The product is covered, but whoever covers it could be relieved for something else.
            for other in range(workers):
                carries = trucks.units[inventory.working[other], product] > 0
                covers = inventory.flow[other, product] > 0
                is_unseen = inventory.reached_by[other] == _UNSEEN
                if carries & covers & is_unseen:  # `&` saves two branches in this hot loop
                    inventory.reached_by[other] = product
                    inventory.frontier[queued] = other
                    queued += 1
    return _NO_PATH


@inlined
def _augment(trucks: Trucks, inventory: Inventory, last: int) -> int:
    """Push as much flow as fits along the path to the product `last`. Returns the units pushed."""
    # Walk back along the path once to find its bottleneck, and once more to change the flow.
    units = inventory.uncovered[last]
    product = last
    while product != _SOURCE:
        worker = inventory.giver[product]
        unused = trucks.units[inventory.working[worker], product] - inventory.flow[worker, product]
        product = inventory.reached_by[worker]
        freed = inventory.spare[worker] if product == _SOURCE else inventory.flow[worker, product]
        units = min(units, min(unused, freed))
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
