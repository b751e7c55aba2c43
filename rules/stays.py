"""Placing trucks on docks in plain Python, for what must not wait for numba."""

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
    """Each truck, in order, takes the first dock to come free. Yields it, the dock and its start.

    A job is a stay plus D, and `free` is a heap of times and docks.
    """
    for truck in order:
        start, dock = max(free[0][0], ready[truck] if ready else 0), free[0][1]
        heapq.heapreplace(free, (start + jobs[truck], dock))
        yield truck, dock, start


def first_free_queues(
    order: Iterable[int], jobs: Sequence[int], docks: int, ready: Sequence[int] = ()
) -> list[list[int]]:
    queues: list[list[int]] = [[] for _ in range(docks)]
    for truck, dock, _ in in_turn(order, jobs, [(0, dock) for dock in range(docks)], ready):
        queues[dock].append(truck)
    return queues


def packed_stays(instance: Instance, queues: Queues, makespan: int) -> Ints:
    """Each truck's dock, start and end: inbound trucks packed early, and outbound trucks late."""
    arrival, deadline, _, _, handling = (column.tolist() for column in times_of(instance))
    stays, gap = zeros(len(handling), 3), instance.changeover_time
    for dock, queue in enumerate(queues.inbound):
        free = 0
        for truck in queue:
            end = max(free, arrival[truck]) + handling[truck]
            stays[truck], free = (dock, end - handling[truck], end), end + gap
    for dock, queue in enumerate(queues.outbound):
        latest = makespan
        for truck in (len(instance.supply) + j for j in reversed(queue)):
            end = min(latest, deadline[truck])
            stays[truck], latest = (dock, end - handling[truck], end), end - handling[truck] - gap
    return stays


def first_in_first_out(
    instance: Instance, sources: Sequence[int], targets: Iterable[int]
) -> Iterator[tuple[int, list[tuple[int, int, int]]]]:
    """Outbound trucks in turn take from inbound trucks in turn: which, the product, the units.

    The opening stock comes first, as STOCK.
    """
    table, sources = (
        np.vstack([stock_of(instance), instance.supply[list(sources)]]),
        [STOCK, *sources],
    )
    holders = [
        deque([turn, int(units[turn])] for turn in np.flatnonzero(units).tolist())
        for units in table.T
    ]
    for j in targets:
        lots = []
        for k in np.flatnonzero(instance.demand[j]).tolist():
            missing = int(instance.demand[j, k])
            while missing:
                holder = holders[k][0]
                units = min(missing, holder[1])
                lots.append((holder[0], k, units))
                missing, holder[1] = missing - units, holder[1] - units
                if not holder[1]:
                    holders[k].popleft()
        yield j, [(sources[turn], k, units) for turn, k, units in sorted(lots)]


def whole_truck_schedule(
    instance: Instance, stays: Ints, lots: Iterable[Sequence[int]] | None = None
) -> Schedule:
    """Under truck handover, with these lots of inbound, outbound, product and units, or else ours.

    With one moving time, first in, first out routes any stays that can be routed at all.
    """
    inbound, outbound = np.split(stays, [len(instance.supply)])
    if lots is None and instance.moving_times:
        lots = _lots_by_ways(instance, stays)
    elif lots is None:
        sources, targets = (
            np.argsort(times, kind="stable").tolist() for times in (inbound[:, 2], outbound[:, 1])
        )
        claimed = first_in_first_out(instance, sources, targets)
        lots = ((i, j, k, units) for j, claims in claimed for i, k, units in claims)
    starts = inbound[:, 1].tolist(), outbound[:, 1].tolist()
    timed = ((*lot, starts[0][lot[0]], starts[1][lot[1]]) for lot in lots)
    return assemble(instance, inbound.tolist(), outbound.tolist(), timed)


def _lots_by_ways(instance: Instance, stays: Ints) -> Iterator[Sequence[int]]:
    from .transportation import carrying_for, route_product
    from .trucks import trucks_of

    carrying, inbound = carrying_for(trucks := trucks_of(instance)), len(instance.supply)
    carrying.docks[:] = stays[:, 0]
    ends = np.append(stays[:inbound, 2], stays[inbound:, 1] - instance.moving_time)
    for k, needs in enumerate(instance.demand.T):
        route_product(trucks, carrying, ends, k)
        for j in np.flatnonzero(needs).tolist():
            for i in np.flatnonzero(carrying.flow[j]).tolist():
                yield STOCK if i == inbound else i, j, k, int(carrying.flow[j, i])
