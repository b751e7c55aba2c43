"""The numbers of the docks, and the pools of docks among which a truck may choose.

A dock is identified in two ways. `dock` counts through the terminal: receiving docks, then mixed
docks, then shipping docks. `number` counts as a schedule does for one side: that side's own docks
from 0, and then the mixed ones. Stays hold the second kind, in their column DOCK.
"""

from ..runtime.kernels.compiler import inlined
from .trucks import Trucks

# A pool is the set of docks among which a truck chooses: all that serve its side, the side's own,
# or the mixed ones. The pool `ONLY + dock` holds that one dock.
ANY, OWN, MIXED, ONLY = range(4)


@inlined
def docks_for(trucks: Trucks, truck: int, pool: int) -> tuple[int, int]:
    """Return the first dock of a pool and the one after its last.

    If the terminal has no dock of the kind OWN or MIXED, that pool is taken as ANY.
    """
    if pool >= ONLY:
        return pool - ONLY, pool - ONLY + 1
    receiving_docks, shipping_docks = trucks.docks
    first_mixed = receiving_docks
    first_shipping = receiving_docks + trucks.mixed_docks
    if truck < trucks.inbound:
        first_own, after_own = 0, first_mixed
    else:
        first_own, after_own = first_shipping, first_shipping + shipping_docks
    if pool == OWN and first_own < after_own:
        return first_own, after_own
    if pool == MIXED and trucks.mixed_docks:
        return first_mixed, first_shipping
    return min(first_own, first_mixed), max(after_own, first_shipping)


@inlined
def only_dock(trucks: Trucks, truck: int, number: int) -> int:
    """Return the pool that holds only the dock with this number on the truck's side."""
    if truck < trucks.inbound:
        return ONLY + number
    receiving_docks, shipping_docks = trucks.docks
    if number >= shipping_docks:  # a mixed dock
        return ONLY + receiving_docks + number - shipping_docks
    return ONLY + receiving_docks + trucks.mixed_docks + number


@inlined
def dock_number(trucks: Trucks, truck: int, dock: int) -> int:
    """Return the number of a dock on the truck's side."""
    if truck < trucks.inbound:
        return dock
    receiving_docks, shipping_docks = trucks.docks
    first_shipping = receiving_docks + trucks.mixed_docks
    if dock >= first_shipping:
        return dock - first_shipping
    return shipping_docks + dock - receiving_docks


@inlined
def may_use(trucks: Trucks, truck: int, dock: int) -> bool:
    """Return whether the truck is allowed at this dock, which must be one that serves its side."""
    return bool(not len(trucks.allowed) or trucks.allowed[truck, dock])


@inlined
def may_use_number(trucks: Trucks, truck: int, number: int) -> bool:
    """Return whether the truck is allowed at the dock with this number on its side."""
    return may_use(trucks, truck, only_dock(trucks, truck, number) - ONLY)
