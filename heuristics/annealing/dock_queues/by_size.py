"""Schedules for thousands of trucks, at which size products even out by themselves.

What counts then is the rate of work. Small outbound trucks come first, as their many
changeovers let a stock build up, and last, so that the docks end together.
"""

from collections.abc import Iterator

import numpy as np

from ....instances import Instance
from ....runtime.arrays import writable
from ....schedules import Schedule
from ...genetic.routing.decoding import DBR, route_indices

_DRAWS, _MANY_TRUCKS = 3, 1000


def by_size(instance: Instance, seed: int) -> Iterator[Schedule]:
    """Outbound loads rise, over half of the trucks, and then fall. DBR routes them.

    Inbound trucks come at random: sorted, they would all change over at once.
    """
    if len(instance.supply) + len(instance.demand) < _MANY_TRUCKS:
        return
    rising = np.argsort(instance.outbound_loads, kind="stable")
    outbound = writable(np.concatenate([rising[::2], rising[1::2][::-1]]))
    rng = np.random.default_rng(seed)
    for _ in range(_DRAWS):
        yield route_indices(
            instance, writable(rng.permutation(len(instance.supply))), outbound, DBR
        )
