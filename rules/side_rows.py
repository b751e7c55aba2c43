"""Linear rules on docks, times and goods, which a user's model states and a search tries to obey.

A search chooses no routes, so the goods are taken to go first in, first out.
"""

from typing import NamedTuple

from ..runtime.arrays import Array, writable, zeros
from ..runtime.kernels.compiler import helper, inlined
from ..runtime.kernels.sequences import sort_by
from .orders import DOCK, END, START
from .trucks import Trucks

# What a term counts: a truck's start or end, 1 if it has some dock or starts before some other
# truck, the last departure, how soon an outbound truck could dock and wait for its goods, 1 if a
# truck feeds some other, or the units of a product that it does.
STARTS, ENDS, HAS_DOCK, PRECEDES, LAST, COULD_DOCK, FEEDS, SENDS = range(8)
KIND, TRUCK, OTHER, PRODUCT = range(4)


class SideRows(NamedTuple):
    """Each row wants the sum of its terms to reach `least`, and charges for what is short.

    A row may have offers, cheapest first. The first whose trucks are on its docks sets the price.
    """

    first: Array  # [row]: where its terms begin
    terms: Array  # [term]: KIND, TRUCK, OTHER (a dock from 0, a truck or D), and PRODUCT
    factors: Array  # [term]
    least: Array  # [row]
    price: Array  # [row]: in time units
    hard: int  # so many rows, the first, are constraints. The others are part of the objective
    first_offer: Array  # [row]
    offers: Array  # [offer]: twice a truck and its dock
    offer_price: Array  # [offer]


class Routes(NamedTuple):
    """For one thread. `units` is empty if no term needs it."""

    units: Array  # [outbound truck, entry]: of an inbound truck's product, by Trucks.first
    feeds: Array  # [outbound truck, inbound truck]
    entries: Array  # [inbound truck, product]
    order: Array  # the trucks, each side by its times
    times: Array  # [truck]
    taken: Array  # [2, product]: the turn of its source, and what is gone from that, less the stock


def routes_for(trucks: Trucks, rows: SideRows) -> Routes:
    (count, products), inbound = trucks.units.shape, trucks.inbound
    outbound = (count - inbound) * bool((rows.terms[:, KIND] >= FEEDS).any())
    entries = writable((trucks.units[:inbound] > 0).cumsum().reshape(inbound, products) - 1)
    tables = zeros(outbound, trucks.product_starts[inbound]), zeros(outbound, inbound), entries
    return Routes(*tables, writable(range(count)), zeros(count), zeros(2, products))


@helper
def route(trucks: Trucks, stays: Array, routes: Routes) -> None:
    inbound, turn, gone = trucks.inbound, routes.taken[0], routes.taken[1]
    for truck in range(len(stays)):
        routes.times[truck] = stays[
            truck, END if (truck < inbound) == trucks.truck_handover else START
        ]
    sort_by(routes.order[:inbound], routes.times)
    sort_by(routes.order[inbound:], routes.times)
    for product in range(len(turn)):
        turn[product], gone[product] = 0, -trucks.stock[product]
    for truck in routes.order[inbound:]:
        units, feeds = routes.units[truck - inbound], routes.feeds[truck - inbound]
        for entry in range(len(units)):
            units[entry] = 0
        for source in range(inbound):
            feeds[source] = 0
        for product in trucks.products[
            trucks.product_starts[truck] : trucks.product_starts[truck + 1]
        ]:
            stocked = min(trucks.units[truck, product], max(0, -gone[product]))
            missing, gone[product] = trucks.units[truck, product] - stocked, gone[product] + stocked
            while missing:
                source = routes.order[turn[product]]
                lot = min(missing, trucks.units[source, product] - gone[product])
                if lot:
                    units[routes.entries[source, product]], feeds[source] = lot, 1
                    missing, gone[product] = missing - lot, gone[product] + lot
                else:
                    turn[product], gone[product] = turn[product] + 1, 0


@inlined
def short_by(rows: SideRows, row: int, stays: Array, routes: Routes) -> float:
    short, inbound = rows.least[row], len(routes.entries)
    for term in range(rows.first[row], rows.first[row + 1]):
        kind, truck, other = (
            rows.terms[term, KIND],
            rows.terms[term, TRUCK],
            rows.terms[term, OTHER],
        )
        value = 0
        if kind <= ENDS:
            value = stays[truck, START if kind == STARTS else END]
        elif kind == HAS_DOCK:
            value = stays[truck, DOCK] == other
        elif kind == PRECEDES:
            value = stays[truck, START] <= stays[other, START]
        elif kind == COULD_DOCK:
            for each in range(inbound, len(stays)):
                if stays[each, DOCK] == stays[truck, DOCK] and stays[each, END] < stays[truck, END]:
                    value = max(value, stays[each, END] + other)
        elif kind == FEEDS:
            value = routes.feeds[other - inbound, truck]
        elif kind == SENDS:
            value = routes.units[other - inbound, routes.entries[truck, rows.terms[term, PRODUCT]]]
        else:
            for each in range(len(stays)):
                value = max(value, stays[each, END])
        short -= rows.factors[term] * value
    return float(short if short > 1e-6 else 0.0)


@helper
def charge(rows: SideRows, first: int, after: int, stays: Array, routes: Routes) -> float:
    total = 0.0
    for row in range(first, after):
        short = short_by(rows, row, stays, routes)
        if short:
            total += short * _price(rows, row, stays)
    return total


@inlined
def _price(rows: SideRows, row: int, stays: Array) -> float:
    for number in range(rows.first_offer[row], rows.first_offer[row + 1]):
        offer = rows.offers[number]
        if stays[offer[0], DOCK] == offer[1] and stays[offer[2], DOCK] == offer[3]:
            return float(rows.offer_price[number])
    return float(rows.price[row])
