"""Side constraints: linear rows on docks, times and goods, scored by a penalty function.

A user's model states the rows, and a search tries to obey them. Each row asks that a sum of terms
reach some value, and its penalty is its violation times a price. A search chooses no routes, so
the goods are taken to go first in, first out.
"""

from typing import NamedTuple

from ..runtime.arrays import Array, writable, zeros
from ..runtime.kernels.compiler import helper, inlined
from ..runtime.kernels.sequences import sort_by
from .orders import DOCK, END, START
from .trucks import Trucks

KIND, TRUCK, OTHER, PRODUCT = range(4)  # the columns of `SideRows.terms`

# The kinds of term, and what each stands for. Those from FEEDS on depend on the routing.
STARTS = 0  # the start of TRUCK
ENDS = 1  # the end of TRUCK
HAS_DOCK = 2  # 1 if TRUCK is at the dock with the number OTHER
PRECEDES = 3  # 1 if TRUCK starts no later than the truck OTHER
LAST = 4  # the last departure of any truck
COULD_DOCK = 5  # the end of the outbound truck before TRUCK at its dock plus OTHER, or else 0
FEEDS = 6  # 1 if TRUCK sends goods to the truck OTHER
SENDS = 7  # the units of PRODUCT that TRUCK sends to the truck OTHER
SENDS_ANY = 8  # 1 if there are any such units

_FIRST_TRUCK, _FIRST_DOCK, _SECOND_TRUCK, _SECOND_DOCK = range(4)  # columns of `SideRows.offers`
_TURN, _GONE = range(2)  # the rows of `Routes.taken`
_TOLERANCE = 1e-6  # a smaller violation is put down to rounding


class SideRows(NamedTuple):
    """Rows of the form: the sum of factor × term is at least `least`.

    A row's price may depend on the docks of two trucks. It then has offers, cheapest first, and
    the first offer whose trucks are at its docks sets the price.

    Attributes
    ----------
    first
        The terms of row r are ``terms[first[r] : first[r + 1]]``.
    terms
        Each term's KIND, TRUCK, OTHER and PRODUCT.
    factors
        Each term's coefficient.
    least
        Each row's right-hand side.
    price
        The penalty for one unit of each row's violation, in time units, where no offer applies.
    hard
        The number of rows, at the front, that are constraints. The others are in the objective.
    first_offer
        The offers of row r are ``offers[first_offer[r] : first_offer[r + 1]]``.
    offers
        For each offer, a truck and its dock, and then a second truck and its dock.
    offer_price
        Each offer's price.
    """

    first: Array
    terms: Array
    factors: Array
    least: Array
    price: Array
    hard: int
    first_offer: Array
    offers: Array
    offer_price: Array


class Routes(NamedTuple):
    """A first-in, first-out routing, with working memory for one thread.

    Attributes
    ----------
    units
        The units sent, by [outbound truck, entry]. It has no rows if no term needs the routing.
    feeds
        1 where goods pass, by [outbound truck, inbound truck]. It has as many rows as `units`.
    entries
        The entry of each load, by [inbound truck, product]. That is its index in `Trucks.products`.
    order
        The inbound and then the outbound trucks, each side sorted by `times`.
    times
        The time that decides each truck's turn.
    taken
        For each product, the place in `order` of the inbound truck whose turn it is, and the units
        gone from that truck. While opening stock is left, the latter is minus that stock.
    """

    units: Array
    feeds: Array
    entries: Array
    order: Array
    times: Array
    taken: Array


def routes_for(trucks: Trucks, rows: SideRows) -> Routes:
    """Allocate the routing that these rows need."""
    count, products = trucks.units.shape
    inbound = trucks.inbound
    needs_routing = (rows.terms[:, KIND] >= FEEDS).any()
    outbound = count - inbound if needs_routing else 0
    is_carried = trucks.units[:inbound] > 0
    return Routes(
        units=zeros(outbound, trucks.product_starts[inbound]),
        feeds=zeros(outbound, inbound),
        entries=writable(is_carried.cumsum().reshape(inbound, products) - 1),
        order=writable(range(count)),
        times=zeros(count),
        taken=zeros(2, products),
    )


@helper
def route(trucks: Trucks, stays: Array, routes: Routes) -> None:
    """Route the goods of these stays first in, first out, into `routes.units` and `routes.feeds`.

    Under truck handover, inbound trucks take turns by their ends, and outbound trucks by their
    starts. Under unit handover it is the other way round.
    """
    inbound = trucks.inbound
    for truck in range(len(stays)):
        is_inbound = truck < inbound
        column = END if is_inbound == trucks.truck_handover else START
        routes.times[truck] = stays[truck, column]
    sort_by(routes.order[:inbound], routes.times)
    sort_by(routes.order[inbound:], routes.times)
    for product in range(len(trucks.stock)):
        routes.taken[_TURN, product] = 0
        routes.taken[_GONE, product] = -trucks.stock[product]
    for truck in routes.order[inbound:]:
        _route_truck(trucks, routes, truck)


@inlined
def _route_truck(trucks: Trucks, routes: Routes, truck: int) -> None:
    """Give an outbound truck its goods from the opening stock, and then from the next sources."""
    turn = routes.taken[_TURN]
    gone = routes.taken[_GONE]
    units = routes.units[truck - trucks.inbound]
    feeds = routes.feeds[truck - trucks.inbound]
    for entry in range(len(units)):
        units[entry] = 0
    for source in range(trucks.inbound):
        feeds[source] = 0
    for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
        product = trucks.products[entry]
        from_stock = min(trucks.units[truck, product], max(0, -gone[product]))
        gone[product] += from_stock
        missing = trucks.units[truck, product] - from_stock
        while missing and turn[product] < trucks.inbound:
            source = routes.order[turn[product]]
            lot = min(missing, trucks.units[source, product] - gone[product])
            if lot:
                units[routes.entries[source, product]] = lot
                feeds[source] = 1
                missing -= lot
                gone[product] += lot
            else:
                turn[product] += 1
                gone[product] = 0


@inlined
def short_by(rows: SideRows, row: int, stays: Array, routes: Routes) -> float:
    """Return a row's violation: by how much its terms fall short of its right-hand side, or 0."""
    inbound = len(routes.entries)
    violation = rows.least[row]
    for term in range(rows.first[row], rows.first[row + 1]):
        kind = rows.terms[term, KIND]
        truck = rows.terms[term, TRUCK]
        other = rows.terms[term, OTHER]
        value = 0
        if kind <= ENDS:  # STARTS or ENDS
            value = stays[truck, START if kind == STARTS else END]
        elif kind == HAS_DOCK:
            value = 1 if stays[truck, DOCK] == other else 0
        elif kind == PRECEDES:
            value = 1 if stays[truck, START] <= stays[other, START] else 0
        elif kind == COULD_DOCK:
            for each in range(inbound, len(stays)):
                if stays[each, DOCK] == stays[truck, DOCK] and stays[each, END] < stays[truck, END]:
                    value = max(value, stays[each, END] + other)
        elif kind == FEEDS:
            value = routes.feeds[other - inbound, truck]
        elif kind >= SENDS:  # SENDS or SENDS_ANY
            entry = routes.entries[truck, rows.terms[term, PRODUCT]]
            units = routes.units[other - inbound, entry]
            value = units if kind == SENDS else min(units, 1)
        else:  # LAST
            for each in range(len(stays)):
                value = max(value, stays[each, END])
        violation -= rows.factors[term] * value
    return float(violation if violation > _TOLERANCE else 0.0)


@helper
def charge(rows: SideRows, first: int, after: int, stays: Array, routes: Routes) -> float:
    """Return the total penalty of the rows from `first` to before `after`."""
    total = 0.0
    for row in range(first, after):
        violation = short_by(rows, row, stays, routes)
        if violation:
            total += violation * _price(rows, row, stays)
    return total


@inlined
def _price(rows: SideRows, row: int, stays: Array) -> float:
    """Return the price of the row's first offer that applies, or else the row's own price."""
    for number in range(rows.first_offer[row], rows.first_offer[row + 1]):
        offer = rows.offers[number]
        if (
            stays[offer[_FIRST_TRUCK], DOCK] == offer[_FIRST_DOCK]
            and stays[offer[_SECOND_TRUCK], DOCK] == offer[_SECOND_DOCK]
        ):
            return float(rows.offer_price[number])
    return float(rows.price[row])
