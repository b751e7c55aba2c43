"""List scheduling and first-in, first-out routing in plain Python.

These serve the code that must answer before numba has loaded. An array of stays has a row for each
truck, inbound ones first, with its dock's number on its side, its start and its end.
"""

import heapq
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..instances import Instance
from ..instances.queries import stock_of, times_of
from ..runtime.arrays import Ints, zeros
from ..schedules import Schedule
from ..schedules.assembly import STOCK, assemble
from ..schedules.schedule import Queues


def in_turn(
    order: Iterable[int],
    jobs: Sequence[int],
    free: list[tuple[int, int]],
    ready: Sequence[int] = (),
) -> Iterator[tuple[int, int, int]]:
    """Let each truck of the order take the first dock to come free, once the truck is ready.

    A job is a stay plus the changeover time. `free` is a heap of pairs of a time and a dock, and
    is kept up to date. Yields each truck with its dock and its start.
    """
    for truck in order:
        free_from, dock = free[0]
        start = max(free_from, ready[truck] if ready else 0)
        heapq.heapreplace(free, (start + jobs[truck], dock))
        yield truck, dock, start


def first_free_queues(
    order: Iterable[int], jobs: Sequence[int], docks: int, ready: Sequence[int] = ()
) -> list[list[int]]:
    """Return the queues that list scheduling gives on this many docks, all free from time 0."""
    queues: list[list[int]] = [[] for _ in range(docks)]
    free = [(0, dock) for dock in range(docks)]
    for truck, dock, _ in in_turn(order, jobs, free, ready):
        queues[dock].append(truck)
    return queues


def packed_stays(instance: Instance, queues: Queues, makespan: int) -> Ints:
    """Return the stays with inbound trucks as early, and outbound trucks as late, as can be."""
    times = times_of(instance)
    arrival = times.arrival.tolist()
    deadline = times.deadline.tolist()
    handling = times.handling.tolist()
    stays = zeros(len(handling), 3)
    for dock, queue in enumerate(queues.inbound):
        free = 0
        for truck in queue:
            start = max(free, arrival[truck])
            end = start + handling[truck]
            stays[truck] = dock, start, end
            free = end + instance.changeover_time
    for dock, queue in enumerate(queues.outbound):
        latest_end = makespan
        for outbound_truck in reversed(queue):
            truck = len(instance.supply) + outbound_truck
            end = min(latest_end, deadline[truck])
            start = end - handling[truck]
            stays[truck] = dock, start, end
            latest_end = start - instance.changeover_time
    return stays


def first_in_first_out(
    instance: Instance, sources: Sequence[int], targets: Iterable[int]
) -> Iterator[tuple[int, list[tuple[int, int, int]]]]:
    """Let the outbound trucks `targets` in turn take their goods from the `sources` in turn.

    The opening stock goes first, as the source STOCK. Yields each outbound truck with its lots,
    as triples of a source, a product and units, in the order of the sources.
    """
    supplies = np.vstack([stock_of(instance), instance.supply[list(sources)]])
    source_at = [STOCK, *sources]
    # For each product, the turns of the sources that still hold some, with the units left.
    holders = [
        deque((turn, int(units[turn])) for turn in np.flatnonzero(units).tolist())
        for units in supplies.T
    ]
    for target in targets:
        lots = []
        for product in np.flatnonzero(instance.demand[target]).tolist():
            missing = int(instance.demand[target, product])
            while missing:
                turn, held = holders[product].popleft()
                units = min(missing, held)
                lots.append((turn, product, units))
                missing -= units
                if units < held:
                    holders[product].appendleft((turn, held - units))
        yield target, [(source_at[turn], product, units) for turn, product, units in sorted(lots)]


def whole_truck_schedule(
    instance: Instance, stays: Ints, lots: Iterable[Sequence[int]] | None = None
) -> Schedule:
    """Build a schedule from stays under truck handover.

    Each lot is an inbound truck, an outbound truck, a product and its units. If no lots are given,
    the goods are routed here, and the stays must allow that.
    """
    if lots is None:
        if instance.moving_times:
            lots = _lots_by_transportation(instance, stays)
        else:
            lots = lots_first_in_first_out(instance, stays)
    inbound_stays, outbound_stays = np.split(stays, [len(instance.supply)])
    unload_starts = {STOCK: 0} | dict(enumerate(inbound_stays[:, 1].tolist()))
    load_starts = [start for _, start, _ in outbound_stays.tolist()]
    timed_lots = (
        (source, target, product, units, unload_starts[source], load_starts[target])
        for source, target, product, units in lots
    )
    return assemble(instance, inbound_stays.tolist(), outbound_stays.tolist(), timed_lots)


def lots_first_in_first_out(instance: Instance, stays: Ints) -> Iterator[Sequence[int]]:
    """Yield the lots in which the goods that are ready first go to the truck that starts first.

    With a single moving time, this routes any stays that can be routed at all.
    """
    inbound = len(instance.supply)
    _, starts, ends = stays.T
    sources = np.argsort(ends[:inbound], kind="stable").tolist()
    targets = np.argsort(starts[inbound:], kind="stable").tolist()
    for target, lots in first_in_first_out(instance, sources, targets):
        for source, product, units in lots:
            yield source, target, product, units


def _lots_by_transportation(instance: Instance, stays: Ints) -> Iterator[Sequence[int]]:
    """Yield the lots for moving times by dock, from a transportation problem for each product."""
    # These load numba, which the rest of this module does without.
    from .transportation import carrying_for, route_product
    from .trucks import trucks_of

    inbound = len(instance.supply)
    docks, starts, ends = stays.T
    trucks = trucks_of(instance)
    carrying = carrying_for(trucks)
    carrying.docks[:] = docks
    window_ends = np.append(ends[:inbound], starts[inbound:] - instance.moving_time)
    for product, demands in enumerate(instance.demand.T):
        route_product(trucks, carrying, window_ends, product)
        for target in np.flatnonzero(demands).tolist():
            for source in np.flatnonzero(carrying.flow[target]).tolist():
                units = int(carrying.flow[target, source])
                yield STOCK if source == inbound else source, target, product, units
