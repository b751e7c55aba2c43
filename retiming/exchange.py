"""Routing by local search: trucks swap the order of two products until no stock is negative.

This answers the retiming LP's question in milliseconds, and at sizes that the LP cannot
reach. But it can only find a routing, and never prove that there is none.
"""

from typing import NamedTuple

import numpy as np

from ..rules.trucks import Trucks, most_at_work
from ..runtime.arrays import Array, Ints, zeros
from ..runtime.kernels.compiler import inlined, kernel
from ..runtime.kernels.randomness import below, uniform
from .timeline import Timeline


class Handling(NamedTuple):
    first: Array  # [truck]: its first interval between events
    last: Array
    row: Array  # [truck]: its row of `handled` for interval e is row + e
    handled: Array  # [row, product]
    stock: Array  # [product, interval]: at the interval's end
    working: Array  # [interval, ...]: the trucks at work across its end
    workers: Array  # [interval]: their number


def handling_for(trucks: Trucks, line: Timeline) -> Handling:
    """At first, inbound trucks unload their largest lots first, and outbound load them last."""
    products, intervals = trucks.units.shape[1], len(line.events) - 1
    handling = Handling(
        first=line.first,
        last=line.first + line.spans - 1,
        row=line.spans.cumsum() - line.spans - line.first,
        handled=np.zeros((line.spans.sum(), products), np.int32),
        stock=zeros(products, intervals),
        working=zeros(intervals, most_at_work(trucks)),
        workers=zeros(intervals),
    )
    for truck, units in enumerate(trucks.units):
        sign = 1 if truck < trucks.inbound else -1
        first, after = line.first[truck], line.first[truck] + line.spans[truck]
        order = np.argsort(-sign * units, kind="stable")
        begins = line.start[truck] + units[order].cumsum() - units[order]
        done = np.minimum(
            np.maximum(line.events[first : after + 1, None] - begins, 0), units[order]
        )
        handled = handling.handled[handling.row[truck] + first : handling.row[truck] + after]
        handled[:, order] = done[1:] - done[:-1]
        handling.stock[:, first:after] += sign * handled.T
        across = np.arange(first, after - 1)
        handling.working[across, handling.workers[across]] = truck
        handling.workers[across] += 1
    handling.stock[:, 0] += trucks.stock
    handling.stock.cumsum(axis=1, out=handling.stock)
    return handling


def handled_rows(handling: Handling) -> Ints:
    """Rows of interval, truck, product and units."""
    rows, products = np.nonzero(handling.handled)
    truck = np.searchsorted(handling.row + handling.first, rows, "right") - 1
    return np.column_stack(
        [rows - handling.row[truck], truck, products, handling.handled[rows, products]]
    )


@kernel
def exchange(trucks: Trucks, handling: Handling, tries: int, noise: float, rng: Array) -> bool:
    """Sweep over the shortages for about so many tries, and say whether none is left."""
    while tries > 0:
        shortages = 0
        for interval in range(len(handling.workers)):
            for product in range(len(handling.stock)):
                if handling.stock[product, interval] < 0:
                    if handling.workers[interval] == 0:
                        return False
                    truck = handling.working[interval, below(rng, handling.workers[interval])]
                    _relieve(trucks, handling, truck, product, interval, noise, rng)
                    shortages += 1
        if shortages == 0:
            return True
        tries -= shortages + handling.stock.size // 200
    return False


@inlined
def _nearest(handling: Handling, truck: int, product: int, interval: int, step: int) -> int:
    """The nearest interval with the product, after this one (step 1) or up to it (step −1)."""
    interval += step > 0
    while handling.first[truck] <= interval <= handling.last[truck]:
        if handling.handled[handling.row[truck] + interval, product]:
            return interval
        interval += step
    return -1


@inlined
def _relieve(
    trucks: Trucks,
    handling: Handling,
    truck: int,
    short: int,
    interval: int,
    noise: float,
    rng: Array,
) -> None:
    """Unload the short product sooner, or load it later, in exchange for the best other one.

    An exchange that only passes the shortage on is made too, and a harmful one now and then.
    """
    step = 1 if truck < trucks.inbound else -1
    here = _nearest(handling, truck, short, interval, step) if trucks.units[truck, short] else -1
    if here < 0:
        return
    row, stock = handling.row[truck], handling.stock
    wanted = min(-stock[short, interval], handling.handled[row + here, short])
    least_harm, best = np.inf, (0, 0, 0)
    products = trucks.products[trucks.product_starts[truck] : trucks.product_starts[truck + 1]]
    offset = below(rng, len(products))
    for entry in range(len(products)):
        other = products[(entry + offset) % len(products)]
        there = _nearest(handling, truck, other, interval, -step)
        if there < 0 or other == short:
            continue
        units = min(wanted, handling.handled[row + there, other])
        if stock[other, interval] > 0:
            units = min(units, stock[other, interval])
        harm = 0
        for between in range(min(here, there), max(here, there)):
            harm += min(units, max(0, units - stock[other, between]))
            harm -= min(units, max(0, -stock[short, between]))
        if harm / units < least_harm:
            least_harm, best = harm / units, (other, there, units)
    if least_harm > 0 and uniform(rng) >= noise / least_harm:
        return
    other, there, units = best
    for product, source, target in ((short, here, there), (other, there, here)):
        handling.handled[row + source, product] -= units
        handling.handled[row + target, product] += units
    for between in range(min(here, there), max(here, there)):
        stock[short, between] += units
        stock[other, between] -= units
