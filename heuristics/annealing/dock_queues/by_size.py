"""A constructive heuristic of our own for thousands of trucks, which orders them by their loads.

At that size the supply and demand of each product even out by themselves, and what counts is the
rate of work. Small outbound trucks come first, because their many changeovers let a stock build
up. They also come last, so that the docks end together. Inbound trucks come in random order: if
they were sorted, all receiving docks would change over at the same time.
"""

from collections.abc import Iterator

import numpy as np

from ....instances import Instance
from ....runtime.arrays import writable
from ....schedules import Schedule
from ...genetic.routing.decoding import DBR, route_indices

_FEWEST_TRUCKS = 1000
_INBOUND_SEQUENCES = 3


def schedules_by_size(instance: Instance, seed: int) -> Iterator[Schedule]:
    """Yield a few schedules in which outbound loads rise and then fall, by dock-based routing.

    They differ in the inbound sequence. A small instance gets none.
    """
    if len(instance.supply) + len(instance.demand) < _FEWEST_TRUCKS:
        return
    by_load = np.argsort(instance.outbound_loads, kind="stable")
    rising = by_load[::2]
    falling = by_load[1::2][::-1]
    outbound = writable(np.concatenate([rising, falling]))
    rng = np.random.default_rng(seed)
    for _ in range(_INBOUND_SEQUENCES):
        inbound = writable(rng.permutation(len(instance.supply)))
        yield route_indices(instance, inbound, outbound, DBR)
