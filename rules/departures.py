"""The earliest departure at which a truck passes the shortfall test, the others staying put.

Under truck handover the test is exact. A truck's window is then the one time unit before its
goods are ready, or before it needs them, so that no truck is ever at work.
"""

from ..runtime.kernels.compiler import helper, inlined
from ..runtime.kernels.sequences import NEVER
from .levels import Levels
from .orders import Yard, best_dock, clear, park_within
from .shortfall import Inventory, holds_up, shortfall
from .trucks import ARRIVAL, Trucks


@inlined
def set_stay(trucks: Trucks, inventory: Inventory, truck: int, departure: int) -> None:
    """A departure of NEVER takes the truck out."""
    _set_end(trucks, inventory, truck, departure - _lead(trucks, truck))


@inlined
def _lead(trucks: Trucks, truck: int) -> int:
    """By how much the truck's window ends before it leaves."""
    return int(
        (truck >= trucks.inbound)
        * (trucks.moving_time + trucks.truck_handover * trucks.loads[truck])
    )


@inlined
def _set_end(trucks: Trucks, inventory: Inventory, truck: int, end: int) -> None:
    inventory.start[truck] = end - (1 if trucks.truck_handover else trucks.loads[truck])
    inventory.end[truck] = end


@inlined
def _event(trucks: Trucks, inventory: Inventory, truck: int) -> int:
    """The instant at which this truck may bring a stock to its lowest."""
    if truck >= trucks.inbound:
        return int(inventory.end[truck])
    return NEVER if trucks.truck_handover else int(inventory.start[truck])


@helper
def passes(trucks: Trucks, inventory: Inventory) -> bool:
    """Whether there is no shortfall at any event. Every truck must have a stay."""
    for truck in range(len(trucks.loads)):
        instant = _event(trucks, inventory, truck)
        if instant < NEVER and shortfall(trucks, inventory, instant):
            return False
    return True


@helper
def covered_from(trucks: Trucks, inventory: Inventory, truck: int, departure: int) -> int:
    """Put the truck at the first departure, from this one on, with no shortfall as it leaves.

    The inbound trucks that have a stay must hold the goods of the outbound trucks that have one.
    """
    end = departure - _lead(trucks, truck)
    while True:
        _set_end(trucks, inventory, truck, end)
        missing = shortfall(trucks, inventory, end)
        if not missing:
            return end + _lead(trucks, truck)
        # Until another inbound truck joins them, only those that hold things up can help.
        pace, following = holds_up(trucks, inventory, end), NEVER
        for source in range(trucks.inbound):
            joins = inventory.end[source] if trucks.truck_handover else inventory.start[source]
            pace += joins == end and not trucks.truck_handover
            following = min(following, joins if joins > end else NEVER)
        end = min(following, end + (missing + pace - 1) // pace) if pace else following


@helper
def earliest_departure(trucks: Trucks, inventory: Inventory, truck: int, departure: int) -> int:
    """The same with no shortfall at any instant, as there must be none without this truck."""
    last = tested = -NEVER
    for other in range(trucks.inbound, len(trucks.loads)):
        if other != truck and inventory.end[other] < NEVER // 2:
            last = max(last, inventory.end[other])
    while True:
        departure = covered_from(trucks, inventory, truck, departure)
        end = inventory.end[truck]
        for other in range(len(trucks.loads)):
            instant = _event(trucks, inventory, other)
            if other != truck and max(tested, inventory.start[truck]) < instant <= max(end, last):
                missing = shortfall(trucks, inventory, instant)
                if missing:  # so much must be left for after this instant
                    later = max(inventory.end[truck], instant) + (
                        1 if trucks.truck_handover else missing
                    )
                    _set_end(trucks, inventory, truck, later)
        if inventory.end[truck] == end:
            return departure
        departure, tested = departure + inventory.end[truck] - end, max(end, last)


@helper
def place_units(trucks: Trucks, yard: Yard, inventory: Inventory, levels: Levels | None) -> None:
    """Under unit handover, let each truck of a servable order leave as early as it can."""
    clear(yard)
    for truck in yard.order:
        set_stay(trucks, inventory, truck, NEVER)
    for truck in yard.order:
        ready, load = trucks.times[ARRIVAL, truck], trucks.loads[truck]
        if truck >= trucks.inbound:
            ready = max(ready, yard.free[best_dock(trucks, yard, truck, ready)])
            ready = earliest_departure(trucks, inventory, truck, ready + load) - load
        set_stay(trucks, inventory, truck, park_within(trucks, yard, levels, truck, ready))
