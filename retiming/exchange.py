"""Routing by a min-conflicts local search: trucks swap two products until no stock is negative.

The question is that of `lp.py`: given all stays, how much of each product does each truck handle
between two events? The search starts from any assignment that handles every load. Where a stock is
negative, a random truck at work unloads that product sooner, or loads it later, in exchange for the
product that suffers least. An exchange keeps each truck's load and its time in each interval, so
the assignment is feasible as soon as no stock is negative.

This takes milliseconds, and reaches sizes that the LP cannot. But it can only find a routing, and
never prove that there is none. The move is our own. The scheme is that of Minton, Johnston, Philips
and Laird (1992), "Minimizing conflicts: a heuristic repair method for constraint satisfaction and
scheduling problems", Artificial Intelligence.
"""

from typing import NamedTuple

import numpy as np

from ..rules.trucks import Trucks, most_at_work
from ..runtime.arrays import Array, Ints, zeros
from ..runtime.kernels.compiler import inlined, kernel
from ..runtime.kernels.randomness import below, uniform
from .timeline import Timeline

_NO_INTERVAL = -1
_STOCKS_PER_TRY = 200  # a sweep's look at this many stocks is charged as one try


class Handling(NamedTuple):
    """What each truck handles in each interval between two events, and the stocks that follow.

    Attributes
    ----------
    first, last
        Each truck's first and last interval.
    row
        The row of `handled` for truck t in interval e is ``row[t] + e``.
    handled
        The units unloaded or loaded, by [row, product].
    stock
        The stock at the end of an interval, by [product, interval].
    working, workers
        The trucks at work across the end of interval e are ``working[e, : workers[e]]``.
    """

    first: Array
    last: Array
    row: Array
    handled: Array
    stock: Array
    working: Array
    workers: Array


def handling_for(trucks: Trucks, line: Timeline) -> Handling:
    """Build the start of the search, in which each truck handles one product after another.

    Inbound trucks unload their largest lots first, and outbound trucks load theirs last.
    """
    _, products = trucks.units.shape
    intervals = len(line.events) - 1
    first_rows = line.spans.cumsum() - line.spans
    handling = Handling(
        first=line.first,
        last=line.first + line.spans - 1,
        row=first_rows - line.first,
        handled=np.zeros((line.spans.sum(), products), np.int32),
        stock=zeros(products, intervals),
        working=zeros(intervals, most_at_work(trucks)),
        workers=zeros(intervals),
    )
    for truck, units in enumerate(trucks.units):
        sign = 1 if truck < trucks.inbound else -1  # of its effect on the stocks
        first = line.first[truck]
        after = first + line.spans[truck]
        order = np.argsort(-sign * units, kind="stable")
        lots = units[order]
        lot_starts = line.start[truck] + lots.cumsum() - lots
        events = line.events[first : after + 1, None]
        done_by_event = np.minimum(np.maximum(events - lot_starts, 0), lots)
        handled = handling.handled[handling.row[truck] + first : handling.row[truck] + after]
        handled[:, order] = done_by_event[1:] - done_by_event[:-1]
        handling.stock[:, first:after] += sign * handled.T
        works_across = np.arange(first, after - 1)
        handling.working[works_across, handling.workers[works_across]] = truck
        handling.workers[works_across] += 1
    # So far `stock` holds the change in each interval.
    handling.stock[:, 0] += trucks.stock
    handling.stock.cumsum(axis=1, out=handling.stock)
    return handling


def handled_rows(handling: Handling) -> Ints:
    """Return all that is handled, as rows of an interval, a truck, a product and its units."""
    rows, products = np.nonzero(handling.handled)
    first_rows = handling.row + handling.first
    trucks = np.searchsorted(first_rows, rows, "right") - 1
    intervals = rows - handling.row[trucks]
    return np.column_stack([intervals, trucks, products, handling.handled[rows, products]])


@kernel
def exchange(trucks: Trucks, handling: Handling, tries: int, noise: float, rng: Array) -> bool:
    """Sweep over the negative stocks, and try an exchange for each, about `tries` times in all.

    The greater the `noise`, the more often a harmful exchange is accepted. Returns whether a sweep
    found no negative stock.
    """
    while tries > 0:
        shortages = 0
        for interval in range(len(handling.workers)):
            for product in range(len(handling.stock)):
                if handling.stock[product, interval] < 0:
                    if handling.workers[interval] == 0:
                        return False  # no exchange can change this stock
                    truck = handling.working[interval, below(rng, handling.workers[interval])]
                    _relieve(trucks, handling, truck, product, interval, noise, rng)
                    shortages += 1
        if shortages == 0:
            return True
        tries -= shortages + handling.stock.size // _STOCKS_PER_TRY
    return False


@inlined
def _nearest(handling: Handling, truck: int, product: int, interval: int, step: int) -> int:
    """Return the nearest interval in which the truck handles the product, or `_NO_INTERVAL`.

    The search begins at the end of `interval`, and goes forwards for a `step` of 1, or backwards
    for −1.
    """
    if step > 0:
        interval += 1
    while handling.first[truck] <= interval <= handling.last[truck]:
        if handling.handled[handling.row[truck] + interval, product]:
            return interval
        interval += step
    return _NO_INTERVAL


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
    """Try to lessen the shortage of the product `short` at the end of an interval by one exchange.

    The truck unloads that product sooner, or loads it later, in exchange for the other product
    with the least harm per unit. An exchange that only passes the shortage on is made too. A
    harmful one is made with the probability `noise` / harm per unit.
    """
    if not trucks.units[truck, short]:
        return
    step = 1 if truck < trucks.inbound else -1
    short_at = _nearest(handling, truck, short, interval, step)
    if short_at == _NO_INTERVAL:
        return
    row = handling.row[truck]
    stock = handling.stock
    wanted = min(-stock[short, interval], handling.handled[row + short_at, short])
    least_harm = np.inf
    best = (0, 0, 0)  # the other product, its interval, and the units
    products = trucks.products[trucks.product_starts[truck] : trucks.product_starts[truck + 1]]
    offset = below(rng, len(products))  # a random first product breaks ties
    for entry in range(len(products)):
        other = products[(entry + offset) % len(products)]
        other_at = _nearest(handling, truck, other, interval, -step)
        if other_at == _NO_INTERVAL or other == short:
            continue
        units = min(wanted, handling.handled[row + other_at, other])
        if stock[other, interval] > 0:
            units = min(units, stock[other, interval])
        # The harm is the shortage that the exchange causes, less the shortage that it removes.
        harm = 0
        for between in range(min(short_at, other_at), max(short_at, other_at)):
            harm += min(units, max(0, units - stock[other, between]))
            harm -= min(units, max(0, -stock[short, between]))
        if harm / units < least_harm:
            least_harm = harm / units
            best = (other, other_at, units)
    if least_harm > 0 and uniform(rng) >= noise / least_harm:
        return
    other, other_at, units = best
    handling.handled[row + short_at, short] -= units
    handling.handled[row + other_at, short] += units
    handling.handled[row + other_at, other] -= units
    handling.handled[row + short_at, other] += units
    for between in range(min(short_at, other_at), max(short_at, other_at)):
        stock[short, between] += units
        stock[other, between] -= units
