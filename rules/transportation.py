"""Whole trucks with moving times by dock, where first in, first out is no longer the best routing.

Given the stays and docks, each product is a transportation problem: an inbound truck can feed
those outbound trucks that its goods reach in time. `ends` are those of the shortfall test's
windows, so that the least moving time is already taken off.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array, zeros
from ..runtime.kernels.compiler import helper, inlined, kernel
from ..runtime.kernels.sequences import NEVER
from .trucks import Trucks

_UNSEEN = -1


class Carrying(NamedTuple):
    """The routing of one product. The sources are the inbound trucks, and then the stock."""

    docks: Array  # [truck]: as its side counts them from 0
    flow: Array  # [outbound truck, source]
    left: Array  # [source]
    reached_from: Array  # [source]: the outbound truck before it on a path
    gives_up: Array  # [truck]: the source before it on a path
    frontier: Array


def carrying_for(trucks: Trucks) -> Carrying:
    count, sources = len(trucks.loads), trucks.inbound + 1
    flow = np.zeros(
        ((count - trucks.inbound) * (trucks.extra_moving_times.size > 0), sources), np.int32
    )
    return Carrying(zeros(count), flow, zeros(sources), zeros(sources), zeros(count), zeros(count))


@inlined
def _there_at(trucks: Trucks, carrying: Carrying, ends: Array, source: int, target: int) -> int:
    if source == trucks.inbound:
        return -NEVER
    return int(
        ends[source] + trucks.extra_moving_times[carrying.docks[source], carrying.docks[target]]
    )


@helper
def is_routable(trucks: Trucks, carrying: Carrying, ends: Array) -> bool:
    """Whether every outbound truck can have its goods."""
    for product in range(len(trucks.stock)):
        if not _route(trucks, carrying, ends, product, -1, True):
            return False
    return True


@helper
def wait_for_goods(
    trucks: Trucks, carrying: Carrying, ends: Array, truck: int, shares: bool
) -> None:
    """Raise its end until it has its goods. If it `shares`, all others must keep having theirs.

    The inbound trucks that have a stay must hold enough, and the others must be served as it is.
    """
    for product in trucks.products[trucks.product_starts[truck] : trucks.product_starts[truck + 1]]:
        _route(trucks, carrying, ends, product, truck, shares)
        missing = _supply(trucks, carrying, ends, product, truck, trucks.units[truck, product])
        while missing and ends[truck] < NEVER // 2:
            following = NEVER
            for source in range(trucks.inbound):
                if trucks.units[source, product] and ends[source] < NEVER // 2:
                    there = _there_at(trucks, carrying, ends, source, truck)
                    following = min(following, there if there > ends[truck] else NEVER)
            ends[truck] = following
            missing = _supply(trucks, carrying, ends, product, truck, missing)


@kernel
def route_product(trucks: Trucks, carrying: Carrying, ends: Array, product: int) -> bool:
    """Fill in the rows of `flow` of those trucks that need it."""
    return _route(trucks, carrying, ends, product, -1, True)


@helper
def _route(
    trucks: Trucks, carrying: Carrying, ends: Array, product: int, without: int, shares: bool
) -> bool:
    """Start afresh, and if the product is shared, supply all outbound trucks but one."""
    inbound = trucks.inbound
    for source in range(inbound):
        carrying.left[source] = trucks.units[source, product]
    carrying.left[inbound] = trucks.stock[product]
    for target in range(inbound, len(ends)):
        for source in range(inbound + 1 if trucks.units[target, product] else 0):
            carrying.flow[target - inbound, source] = 0
    for target in range(inbound, len(ends) if shares else 0):
        units = trucks.units[target, product] * (target != without)
        if _supply(trucks, carrying, ends, product, target, units):
            return False
    return True


@helper
def _supply(
    trucks: Trucks, carrying: Carrying, ends: Array, product: int, truck: int, missing: int
) -> int:
    """Along augmenting paths. Returns what is still missing."""
    inbound, flow = trucks.inbound, carrying.flow
    while missing:
        last = _find_path(trucks, carrying, ends, product, truck)
        if last < 0:
            break
        units, target = min(missing, carrying.left[last]), carrying.reached_from[last]
        while target != truck:
            units = min(units, flow[target - inbound, carrying.gives_up[target]])
            target = carrying.reached_from[carrying.gives_up[target]]
        carrying.left[last] -= units
        missing, target = missing - units, carrying.reached_from[last]
        flow[target - inbound, last] += units
        while target != truck:
            source = carrying.gives_up[target]
            flow[target - inbound, source] -= units
            target = carrying.reached_from[source]
            flow[target - inbound, source] += units
    return missing


@inlined
def _find_path(trucks: Trucks, carrying: Carrying, ends: Array, product: int, truck: int) -> int:
    """A source with units left, to which this truck or one that makes way can turn. Or −1."""
    inbound = trucks.inbound
    for source in range(inbound + 1):
        holds = trucks.stock[product] if source == inbound else trucks.units[source, product]
        carrying.reached_from[source] = _UNSEEN if holds else truck
    for target in range(inbound, len(ends)):
        carrying.gives_up[target] = _UNSEEN if trucks.units[target, product] else 0
    carrying.frontier[0], carrying.gives_up[truck], visited, queued = truck, 0, 0, 1
    while visited < queued:
        target, visited = carrying.frontier[visited], visited + 1
        for source in range(inbound + 1):
            if carrying.reached_from[source] != _UNSEEN:
                continue
            if _there_at(trucks, carrying, ends, source, target) > min(ends[target], NEVER // 4):
                continue
            carrying.reached_from[source] = target
            if carrying.left[source]:
                return source
            for other in range(inbound, len(ends)):
                if carrying.gives_up[other] == _UNSEEN and carrying.flow[other - inbound, source]:
                    carrying.gives_up[other], carrying.frontier[queued] = source, other
                    queued += 1
    return -1
