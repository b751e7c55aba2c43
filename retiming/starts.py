"""From a start for each truck to a schedule, if docks and goods allow those very starts."""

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
    """For any number of threads."""

    def __init__(self, instance: Instance, best: Incumbent) -> None:
        self._instance, self._best, self._trucks = instance, best, trucks_of(instance)

    def offer(self, starts: Array) -> Iterator[None]:
        """A truck that finds no dock free starts later."""
        trucks, best = self._trucks, self._best
        yard, inventory = yard_for(trucks), inventory_for(trucks)
        yard.order[:] = np.argsort(starts, kind="stable")
        most = min(best.value - 1, trucks.worst_value)
        if keeps_starts(trucks, yard, inventory, carrying_for(trucks), writable(starts), most):
            yield from offer_stays(self._instance, trucks, yard.stays, best, stream(0, 0))


@kernel
def keeps_starts(
    trucks: Trucks, yard: Yard, inventory: Inventory, carrying: Carrying, starts: Array, most: int
) -> bool:
    """Whether the stays that they give have no shortfall, and a value of at most `most`."""
    clear(yard)
    for truck in yard.order:
        park(trucks, yard, truck, starts[truck])
        set_stay(trucks, inventory, truck, yard.stays[truck, END])
        carrying.docks[truck] = yard.stays[truck, DOCK]
    if judge(trucks, yard.stays) > most or not passes(trucks, inventory):
        return False
    return not trucks.extra_moving_times.size or is_routable(trucks, carrying, inventory.end)
