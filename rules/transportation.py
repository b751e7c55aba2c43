"""Routing as a transportation problem, for truck handover with moving times by dock.

Where the moving time depends on the docks, first in, first out may miss a feasible routing. Given
the stays and docks, each product is a transportation problem of its own, in which an inbound truck
can feed those outbound trucks that its goods reach in time. Only feasibility matters, so it is
solved as a maximum flow by augmenting paths (Ford and Fulkerson, 1956, "Maximal flow through a
network", Canadian Journal of Mathematics).

Throughout, `ends` are the ends of the shortfall test's windows: an inbound truck's departure, and
an outbound truck's start less the least moving time.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array, zeros
from ..runtime.kernels.compiler import helper, inlined, kernel
from ..runtime.kernels.sequences import NEVER
from .trucks import Trucks

_UNSEEN = -1  # in place of a predecessor: the search for a path has not come here
_NO_PATH = -1
_NO_TRUCK = -1

# A truck that is taken out ends near NEVER. These two lie between that and all real times.
_TAKEN_OUT = NEVER // 2
_LATEST_DELIVERY = NEVER // 4


class Carrying(NamedTuple):
    """The routing of one product. The sources are the inbound trucks, and then the opening stock.

    Attributes
    ----------
    docks
        Each truck's dock, as the number on its side. The caller sets these.
    flow
        The units sent, by [outbound truck, source], with the outbound trucks numbered from 0. Only
        the rows of trucks that need the product are up to date.
    left
        The units that each source still holds.
    reached_from
        For each source, the outbound truck that would take more from it on an augmenting path.
    gives_up
        For each outbound truck, the source from which it would take less on an augmenting path.
    frontier
        The queue of outbound trucks in the breadth-first search.
    """

    docks: Array
    flow: Array
    left: Array
    reached_from: Array
    gives_up: Array
    frontier: Array


def carrying_for(trucks: Trucks) -> Carrying:
    """Allocate a routing for one thread. Without moving times by dock, `flow` has no rows."""
    count = len(trucks.handling)
    sources = trucks.inbound + 1
    targets = count - trucks.inbound if trucks.extra_moving_times.size else 0
    return Carrying(
        docks=zeros(count),
        flow=np.zeros((targets, sources), np.int32),
        left=zeros(sources),
        reached_from=zeros(sources),
        gives_up=zeros(count),
        frontier=zeros(count),
    )


@inlined
def _delivery_time(
    trucks: Trucks, carrying: Carrying, ends: Array, source: int, target: int
) -> int:
    """Return the least end that an outbound truck must have to take goods from this source."""
    if source == trucks.inbound:  # the opening stock
        return -NEVER
    extra_time = trucks.extra_moving_times[carrying.docks[source], carrying.docks[target]]
    return int(ends[source] + extra_time)


@helper
def is_routable(trucks: Trucks, carrying: Carrying, ends: Array) -> bool:
    """Return whether every outbound truck can have its goods in time."""
    for product in range(len(trucks.stock)):
        if not _route(trucks, carrying, ends, product, _NO_TRUCK, True):
            return False
    return True


@helper
def wait_for_goods(
    trucks: Trucks, carrying: Carrying, ends: Array, truck: int, shares: bool
) -> None:
    """Raise `ends[truck]` until this outbound truck can have its goods, or to NEVER if it cannot.

    If it `shares`, all other outbound trucks must keep having theirs, which must be possible
    without this one. Otherwise they are ignored.
    """
    for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
        product = trucks.products[entry]
        _route(trucks, carrying, ends, product, truck, shares)
        missing = _supply(trucks, carrying, ends, product, truck, trucks.units[truck, product])
        while missing and ends[truck] < _TAKEN_OUT:
            next_delivery = NEVER
            for source in range(trucks.inbound):
                if trucks.units[source, product] and ends[source] < _TAKEN_OUT:
                    delivery = _delivery_time(trucks, carrying, ends, source, truck)
                    if delivery > ends[truck]:
                        next_delivery = min(next_delivery, delivery)
            ends[truck] = next_delivery
            missing = _supply(trucks, carrying, ends, product, truck, missing)


@kernel
def route_product(trucks: Trucks, carrying: Carrying, ends: Array, product: int) -> bool:
    """Route one product into `carrying.flow`. Returns whether all of its demand is met."""
    return _route(trucks, carrying, ends, product, _NO_TRUCK, True)


@helper
def _route(
    trucks: Trucks, carrying: Carrying, ends: Array, product: int, without: int, shares: bool
) -> bool:
    """Reset a product's flow, and if `shares`, supply all outbound trucks but the one `without`.

    Returns False as soon as one of them cannot be supplied, and otherwise True.
    """
    inbound = trucks.inbound
    for source in range(inbound):
        carrying.left[source] = trucks.units[source, product]
    carrying.left[inbound] = trucks.stock[product]
    for target in range(inbound, len(ends)):
        if trucks.units[target, product]:
            for source in range(inbound + 1):
                carrying.flow[target - inbound, source] = 0
    if not shares:
        return True
    for target in range(inbound, len(ends)):
        demand = 0 if target == without else trucks.units[target, product]
        if _supply(trucks, carrying, ends, product, target, demand):
            return False
    return True


@helper
def _supply(
    trucks: Trucks, carrying: Carrying, ends: Array, product: int, truck: int, missing: int
) -> int:
    """Send up to `missing` units to an outbound truck. Returns the units that are still missing."""
    while missing:
        source = _find_path(trucks, carrying, ends, product, truck)
        if source == _NO_PATH:
            break
        missing -= _augment(trucks, carrying, truck, source, missing)
    return missing


@inlined
def _find_path(trucks: Trucks, carrying: Carrying, ends: Array, product: int, truck: int) -> int:
    """Search breadth first for an augmenting path from an outbound truck to a source with units.

    The truck may take units that another truck has now, if that one can turn to another source.
    Returns the last source, or `_NO_PATH`. The path is left in `reached_from` and `gives_up`.
    """
    inbound = trucks.inbound
    # Whoever has nothing to do with the product counts as seen, for which any other value will do.
    for source in range(inbound + 1):
        holds = trucks.stock[product] if source == inbound else trucks.units[source, product]
        carrying.reached_from[source] = _UNSEEN if holds else truck
    for target in range(inbound, len(ends)):
        carrying.gives_up[target] = _UNSEEN if trucks.units[target, product] else 0
    carrying.gives_up[truck] = 0
    carrying.frontier[0] = truck
    queued = 1
    visited = 0
    while visited < queued:
        target = carrying.frontier[visited]
        visited += 1
        for source in range(inbound + 1):
            if carrying.reached_from[source] != _UNSEEN:
                continue
            delivery = _delivery_time(trucks, carrying, ends, source, target)
            if delivery > min(ends[target], _LATEST_DELIVERY):
                continue
            carrying.reached_from[source] = target
            if carrying.left[source]:
                return source
            for other in range(inbound, len(ends)):
                if carrying.gives_up[other] == _UNSEEN and carrying.flow[other - inbound, source]:
                    carrying.gives_up[other] = source
                    carrying.frontier[queued] = other
                    queued += 1
    return _NO_PATH


@inlined
def _augment(trucks: Trucks, carrying: Carrying, truck: int, last: int, missing: int) -> int:
    """Push up to `missing` units along the path from the source `last`. Returns the units."""
    inbound = trucks.inbound
    flow = carrying.flow
    # Walk back along the path once to find its bottleneck, and once more to change the flow.
    units = min(missing, carrying.left[last])
    target = carrying.reached_from[last]
    while target != truck:
        source = carrying.gives_up[target]
        units = min(units, flow[target - inbound, source])
        target = carrying.reached_from[source]
    carrying.left[last] -= units
    target = carrying.reached_from[last]
    flow[target - inbound, last] += units
    while target != truck:
        source = carrying.gives_up[target]
        flow[target - inbound, source] -= units
        target = carrying.reached_from[source]
        flow[target - inbound, source] += units
    return int(units)
