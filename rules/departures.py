"""Earliest departures: how soon a truck can leave if all other trucks keep their times.

A departure is possible only if it passes the maximum-flow test of `shortfall.py`. The functions
here delay a truck until it does. Each delay is the least that could remove the shortfall at hand,
so no departure that passes is skipped. The method is our own.

The test works on a window for each truck. Under unit handover that is the truck's stay, with the
moving time taken off on the outbound side, and the test is only a necessary condition. Under truck
handover the window is the one time unit before the truck's goods are ready, or before it needs
them. No truck is then at work at an integer instant, and the test is exact.
"""

from ..runtime.kernels.compiler import helper, inlined
from ..runtime.kernels.sequences import NEVER
from .orders import ListScheduler, best_dock, clear, park_within
from .shortfall import Inventory, holds_up, shortfall
from .trucks import ARRIVAL, Trucks
from .variants import Variant

# A truck that is taken out leaves at NEVER, less some lead time. All real windows end before this.
_TAKEN_OUT = NEVER // 2


@inlined
def set_stay(trucks: Trucks, inventory: Inventory, truck: int, departure: int) -> None:
    """Set the truck's window from its departure. A departure of NEVER takes the truck out."""
    _set_window_end(trucks, inventory, truck, departure - _lead_time(trucks, truck))


@inlined
def _lead_time(trucks: Trucks, truck: int) -> int:
    """Return the time from the end of the truck's window to its departure."""
    if truck < trucks.inbound:
        return 0
    if trucks.truck_handover:
        return int(trucks.moving_time + trucks.handling[truck])
    return trucks.moving_time


@inlined
def _set_window_end(trucks: Trucks, inventory: Inventory, truck: int, end: int) -> None:
    """Move the truck's window so that it ends at `end`."""
    length = 1 if trucks.truck_handover else trucks.handling[truck]
    inventory.start[truck] = end - length
    inventory.end[truck] = end


@inlined
def _event(trucks: Trucks, inventory: Inventory, truck: int) -> int:
    """Return the instant at which this truck may bring a stock to its lowest, or NEVER if none."""
    if truck >= trucks.inbound:
        return int(inventory.end[truck])
    if trucks.truck_handover:
        return NEVER
    return int(inventory.start[truck])


@helper
def passes(trucks: Trucks, inventory: Inventory) -> bool:
    """Return whether there is no shortfall at any event. No truck may be taken out."""
    for truck in range(len(trucks.handling)):
        instant = _event(trucks, inventory, truck)
        if instant < NEVER and shortfall(trucks, inventory, instant):
            return False
    return True


@helper
def covered_from(trucks: Trucks, inventory: Inventory, truck: int, departure: int) -> int:
    """Delay an outbound truck from `departure` until there is no shortfall as its window ends.

    The inbound trucks that are not taken out must hold the goods of the outbound trucks that are
    not. Returns the new departure, and leaves the truck's window there.
    """
    end = departure - _lead_time(trucks, truck)
    while True:
        _set_window_end(trucks, inventory, truck, end)
        missing = shortfall(trucks, inventory, end)
        if not missing:
            return end + _lead_time(trucks, truck)
        # Until the next inbound truck begins to supply, the shortfall falls by at most one unit
        # per time unit for each truck that holds things up, or that begins at this instant.
        rate = holds_up(trucks, inventory, end)
        next_supply = NEVER
        for source in range(trucks.inbound):
            begins = inventory.end[source] if trucks.truck_handover else inventory.start[source]
            if begins == end and not trucks.truck_handover:
                rate += 1
            next_supply = min(next_supply, begins if begins > end else NEVER)
        if rate:
            time_to_cover = (missing + rate - 1) // rate
            end = min(next_supply, end + time_to_cover)
        else:
            end = next_supply


@helper
def earliest_departure(trucks: Trucks, inventory: Inventory, truck: int, departure: int) -> int:
    """Delay an outbound truck from `departure` until there is no shortfall at any instant.

    There must be no shortfall without this truck. Returns the new departure, and leaves the
    truck's window there.
    """
    last_end = -NEVER  # of the other outbound trucks
    for other in range(trucks.inbound, len(trucks.handling)):
        if other != truck and inventory.end[other] < _TAKEN_OUT:
            last_end = max(last_end, inventory.end[other])
    tested_until = -NEVER
    while True:
        departure = covered_from(trucks, inventory, truck, departure)
        end = inventory.end[truck]
        test_until = max(end, last_end)
        for other in range(len(trucks.handling)):
            instant = _event(trucks, inventory, other)
            if other != truck and max(tested_until, inventory.start[truck]) < instant <= test_until:
                missing = shortfall(trucks, inventory, instant)
                if missing:
                    # The truck must leave the missing units for after this instant.
                    delay = 1 if trucks.truck_handover else missing
                    later_end = max(inventory.end[truck], instant) + delay
                    _set_window_end(trucks, inventory, truck, later_end)
        if inventory.end[truck] == end:
            return departure
        departure += inventory.end[truck] - end
        tested_until = test_until


@helper
def place_units(
    trucks: Trucks, scheduler: ListScheduler, inventory: Inventory, variant: Variant | None
) -> None:
    """Schedule the priority list in turn under unit handover, each truck as early as it can be.

    The order must have been through `make_servable`. The result is in `scheduler.stays`.
    """
    clear(scheduler)
    for truck in scheduler.order:
        set_stay(trucks, inventory, truck, NEVER)
    for truck in scheduler.order:
        ready = trucks.times[ARRIVAL, truck]
        if truck >= trucks.inbound:
            load = trucks.handling[truck]
            ready = max(ready, scheduler.free[best_dock(trucks, scheduler, truck, ready)])
            ready = earliest_departure(trucks, inventory, truck, ready + load) - load
        departure = park_within(trucks, scheduler, variant, truck, ready)
        set_stay(trucks, inventory, truck, departure)
