"""A primal heuristic: from a proposed start for each truck to a schedule.

The trucks are docked by list scheduling in the order of their starts, and the goods are then
routed. No truck is delayed for its goods, so a proposal that is short of them is dropped.
"""

from collections.abc import Iterator

import numpy as np

from ..instances import Instance
from ..rules.departures import passes, set_stay
from ..rules.orders import DOCK, END, ListScheduler, clear, park, scheduler_for, value_of_stays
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
        scheduler = scheduler_for(trucks)
        inventory = inventory_for(trucks)
        carrying = carrying_for(trucks)
        scheduler.order[:] = np.argsort(starts, kind="stable")
        cutoff = min(self._best.value - 1, trucks.worst_value)
        if keeps_starts(trucks, scheduler, inventory, carrying, writable(starts), cutoff):
            yield from offer_stays(
                self._instance, trucks, scheduler.stays, self._best, stream(0, 0)
            )


@kernel
def keeps_starts(
    trucks: Trucks,
    scheduler: ListScheduler,
    inventory: Inventory,
    carrying: Carrying,
    starts: Array,
    most: int,
) -> bool:
    """Dock the trucks of `scheduler.order` in turn, each as soon as can be from its proposed start.

    Returns whether the stays, which are left in `scheduler.stays`, have a value of at most `most`
    and pass the tests on the goods.
    """
    clear(scheduler)
    for truck in scheduler.order:
        park(trucks, scheduler, truck, starts[truck])
        set_stay(trucks, inventory, truck, scheduler.stays[truck, END])
        carrying.docks[truck] = scheduler.stays[truck, DOCK]
    if value_of_stays(trucks, scheduler.stays) > most or not passes(trucks, inventory):
        return False
    if trucks.extra_moving_times.size:
        return is_routable(trucks, carrying, inventory.end)
    return True
