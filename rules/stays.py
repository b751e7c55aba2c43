"""Placing trucks on docks in plain Python, for what must not wait for numba."""

import heapq
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..instances import Instance
from ..runtime.arrays import Ints, zeros
from ..schedules import Schedule
from ..schedules.assembly import assemble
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
    inbound, outbound = zeros(len(instance.supply), 3), zeros(len(instance.demand), 3)
    for dock, queue in enumerate(queues.inbound):
        start = 0
        for truck in queue:
            inbound[truck] = dock, start, start + instance.inbound_loads[truck]
            start = inbound[truck, 2] + instance.changeover_time
    for dock, queue in enumerate(queues.outbound):
        end = makespan
        for truck in reversed(queue):
            outbound[truck] = dock, end - instance.outbound_loads[truck], end
            end = outbound[truck, 1] - instance.changeover_time
    return np.concatenate([inbound, outbound])


def first_in_first_out(
    instance: Instance, sources: Sequence[int], targets: Iterable[int]
) -> Iterator[tuple[int, list[tuple[int, int, int]]]]:
    """Outbound trucks in turn take from inbound trucks in turn: which, the product, the units."""
    holders = [
        deque([turn, int(units[turn])] for turn in np.flatnonzero(units).tolist())
        for units in instance.supply[list(sources)].T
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


def whole_truck_schedule(instance: Instance, stays: Ints) -> Schedule:
    """Under truck handover, first in, first out routes any stays that can be routed at all."""
    inbound, outbound = np.split(stays, [len(instance.supply)])
    sources, targets = (
        np.argsort(times, kind="stable").tolist() for times in (inbound[:, 2], outbound[:, 1])
    )
    starts = inbound[:, 1].tolist(), outbound[:, 1].tolist()
    lots = (
        (i, j, k, units, starts[0][i], starts[1][j])
        for j, claims in first_in_first_out(instance, sources, targets)
        for i, k, units in claims
    )
    return assemble(instance, inbound.tolist(), outbound.tolist(), lots)
