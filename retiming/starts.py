"""A primal heuristic: from a proposed start for each truck to a schedule.

The trucks are docked by list scheduling in the order of their starts, and the goods are then
routed. No truck is delayed for its goods, so a proposal that is short of them is dropped.
"""

from collections.abc import Iterator

import numpy as np

from ..instances import Instance
from ..rules.departures import passes, set_stay
from ..rules.orders import DOCK, END, Yard, clear, judge, park, yard_for
from ..rules.shortfall import Inventory, inventory_for
from ..rules.transportation import Carrying, carrying_for, is_routable
from ..rules.trucks import Trucks, trucks_of
from ..runtime.arrays import Array, writable
from ..runtime.kernels.compiler import kernel
from ..runtime.kernels.randomness import stream
from ..schedules.incumbent import Incumbent
from .settling import offer_stays


class Starts:
    """Turns proposed starts into schedules for an incumbent. Threads may share one object."""

    def __init__(self, instance: Instance, best: Incumbent) -> None:
        self._instance = instance
        self._best = best
        self._trucks = trucks_of(instance)

    def offer(self, starts: Array) -> Iterator[None]:
        """Offer a schedule with these starts, if one is found and it beats the incumbent.

        A truck that finds no dock free starts later. Yields between short steps of work.
        """
        trucks = self._trucks
        yard = yard_for(trucks)
        inventory = inventory_for(trucks)
        carrying = carrying_for(trucks)
        yard.order[:] = np.argsort(starts, kind="stable")
        cutoff = min(self._best.value - 1, trucks.worst_value)
        if keeps_starts(trucks, yard, inventory, carrying, writable(starts), cutoff):
            yield from offer_stays(self._instance, trucks, yard.stays, self._best, stream(0, 0))


@kernel
def keeps_starts(
    trucks: Trucks, yard: Yard, inventory: Inventory, carrying: Carrying, starts: Array, most: int
) -> bool:
    """Dock the trucks of `yard.order` in turn, each as soon as can be from its proposed start.

    Returns whether the stays, which are left in `yard.stays`, have a value of at most `most` and
    pass the tests on the goods.
    """
    clear(yard)
    for truck in yard.order:
        park(trucks, yard, truck, starts[truck])
        set_stay(trucks, inventory, truck, yard.stays[truck, END])
        carrying.docks[truck] = yard.stays[truck, DOCK]
    if judge(trucks, yard.stays) > most or not passes(trucks, inventory):
        return False
    if trucks.extra_moving_times.size:
        return is_routable(trucks, carrying, inventory.end)
    return True
