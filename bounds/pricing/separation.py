"""Finding the rows that the trucks' spread breaks. A row that is missed only weakens the bound."""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, writable, zeros
from ...runtime.kernels.compiler import helper, inlined, kernel
from ...runtime.kernels.randomness import below, uniform
from ...runtime.kernels.sequences import NEVER, copy, sort_by
from .relaxation import Relaxation
from .rows import DIVISOR, FROM, GOODS, RESOURCE, SETS, UNTIL, counts_from, rounded, toggle
from .scan import Spread, delay_after
from .sheet import Sheet

_SLIGHT = 0.003  # of a typical weight
_SLIGHT_ROUNDING = 0.15
_MOST_WORK = 20_000_000  # of one call
_PRODUCTS_IN_A_STEP, _ROUNDINGS_TRIED, _DIVISORS, _ORDERINGS = 3, 4, 8, 6


class Search(NamedTuple):
    """Scratch."""

    counted: Array  # [truck]: the share of it that counts in the step, or the time that it has had
    members: Array  # trucks
    weights: Array  # [member]
    turned: Array  # [member]: whether it is complemented
    deficits: Array  # [product]
    products: Array
    row: Array


def search_for(relaxation: Relaxation, sheet: Sheet) -> Search:
    products, trucks = relaxation.loads.shape
    (members, weights, turned), order = zeros(3, trucks), writable(range(products))
    deficits, row = np.zeros(products), sheet.rows[0].copy()
    return Search(np.zeros(trucks), members, weights, turned, deficits, order, row)


@kernel
def separate(
    relaxation: Relaxation, sheet: Sheet, spread: Spread, search: Search, effort: float, rng: Array
) -> None:
    """Add broken rows to the sheet's, at the price 0. It must then be laid out again.

    `effort` is the share of the steps that get the slower searches. These also get that share of
    the trucks' likeliest events, where alone a row is broken once all starts are nearly fixed.
    """
    trucks, steps, offset = relaxation.trucks, relaxation.steps, below(rng, len(relaxation.steps))
    work = (
        (len(steps) + len(sheet.low)) * relaxation.loads.size * (1 if trucks.truck_handover else 4)
    )
    effort = min(effort, _MOST_WORK / work)
    for number in range(len(steps)):
        first, after = steps[(number + offset) % len(steps)]
        _try_resources(relaxation, sheet, spread, search, first, after)
        _try_volume(
            relaxation, sheet, spread, search, first if trucks.truck_handover else after - 1, after
        )
        if uniform(rng) > effort:
            continue
        if trucks.truck_handover:
            _try_loads(relaxation, sheet, spread, search, first, after, rng)
        else:
            _try_sets(relaxation, sheet, spread, search, after)
    for truck in range(len(sheet.low)):
        likeliest = sheet.first[truck]
        for point in range(sheet.first[truck], sheet.first[truck + 1]):
            likeliest = point if spread.shares[point] > spread.shares[likeliest] else likeliest
        start = sheet.points[likeliest]
        if uniform(rng) > effort or start >= steps[-1, 1]:
            continue
        _try_resources(relaxation, sheet, spread, search, start, start + 1)
        event = start + counts_from(relaxation, truck, 0)
        if not trucks.truck_handover:
            _try_sets(relaxation, sheet, spread, search, max(event, 1))
        elif truck >= trucks.inbound:
            _try_loads(relaxation, sheet, spread, search, event, event + 1, rng)
        else:
            _try_loads(relaxation, sheet, spread, search, event - 1, event, rng)


@inlined
def _lead(sheet: Sheet, spread: Spread, truck: int, instant: int) -> float:
    """For how long the truck has been there by then, on average."""
    mean = sheet.low[truck] + spread.delay[sheet.first[truck]]
    return float(instant - mean + delay_after(sheet, spread, truck, instant))


@inlined
def _started(sheet: Sheet, spread: Spread, truck: int, first: int, after: int) -> float:
    """The share of it that has started, on average over these instants."""
    later = delay_after(sheet, spread, truck, first) - delay_after(sheet, spread, truck, after)
    return 1 - later / (after - first)


@helper
def _begin(row: Array, resource: int, first: int, after: int) -> None:
    for column in range(len(row)):
        row[column] = 0
    row[RESOURCE], row[FROM], row[UNTIL] = resource, first, after


@helper
def _keep(sheet: Sheet, row: Array) -> None:
    count = sheet.sizes[0]
    for other in range(count):
        if sheet.rows[other, UNTIL] == row[UNTIL]:
            same = True
            for column in range(len(row)):
                same &= sheet.rows[other, column] == row[column]
            if same:
                return
    if count < len(sheet.rows):
        copy(sheet.rows[count], row)
        sheet.prices[count], sheet.sizes[0] = 0, count + 1


@helper
def _try_resources(
    relaxation: Relaxation, sheet: Sheet, spread: Spread, search: Search, first: int, after: int
) -> None:
    for resource in range(len(relaxation.capacities)):
        held, largest = 0.0, 0
        for truck in range(len(sheet.low)):
            weight, on = relaxation.weights[resource, truck], relaxation.on[resource, truck]
            if weight:
                largest, off = max(largest, abs(weight)), relaxation.off[resource, truck]
                held += weight * _started(sheet, spread, truck, first - on, after - on)
                if off < NEVER:
                    held -= weight * _started(sheet, spread, truck, first - off, after - off)
        if held > relaxation.capacities[resource] + _SLIGHT * largest:
            _begin(search.row, resource, first, after)
            _keep(sheet, search.row)


@helper
def _try_volume(
    relaxation: Relaxation, sheet: Sheet, spread: Spread, search: Search, first: int, after: int
) -> None:
    """All products together."""
    trucks, deficit = relaxation.trucks, 0.0
    for units in trucks.stock:
        deficit -= units
    for truck, units in enumerate(relaxation.volumes):
        on = counts_from(relaxation, truck, units)
        since = first - on if trucks.truck_handover else after - on - units
        share = _started(sheet, spread, truck, since, after - on)
        deficit += units * (share if truck >= trucks.inbound else -share)
    if deficit > _SLIGHT * max(1, relaxation.volumes[0]):
        _begin(search.row, GOODS, first, after)
        for product in range(len(relaxation.loads)):
            toggle(search.row, product)
        _keep(sheet, search.row)


@helper
def _try_loads(
    relaxation: Relaxation,
    sheet: Sheet,
    spread: Spread,
    search: Search,
    first: int,
    after: int,
    rng: Array,
) -> None:
    """Under truck handover: the products that fall shortest, and the best rounding of one."""
    trucks, deficits, products, taken = relaxation.trucks, search.deficits, search.products, 0.0
    for truck in range(len(sheet.low)):
        on = counts_from(relaxation, truck, 0)
        share = _started(sheet, spread, truck, first - on, after - on)
        search.counted[truck] = share if truck >= trucks.inbound else -share
        taken += max(0.0, search.counted[truck])
    if taken < _SLIGHT:
        return
    for product in range(len(deficits)):
        deficit, size = -float(trucks.stock[product]), 1e-9
        for truck in range(len(sheet.low)):
            units, share = relaxation.loads[product, truck], abs(search.counted[truck])
            deficit += units * search.counted[truck]
            size += float(units) * units * (share * (1 - share) + 0.01)
        deficits[product] = -deficit / np.sqrt(size)
    sort_by(products, deficits)
    for product in products[:_PRODUCTS_IN_A_STEP]:
        if deficits[product] < -_SLIGHT:
            _begin(search.row, GOODS, first, after)
            toggle(search.row, product)
            _keep(sheet, search.row)
    best = _SLIGHT_ROUNDING
    for product in products[:_ROUNDINGS_TRIED]:
        if deficits[product] < 1:
            best = _try_rounding(relaxation, search, product, first, after, best, rng)
    if best > _SLIGHT_ROUNDING:
        _keep(sheet, search.row)


@helper
def _try_rounding(
    relaxation: Relaxation,
    search: Search,
    product: int,
    first: int,
    after: int,
    best: float,
    rng: Array,
) -> float:
    """If some rounding of the product's row is broken by more than `best`, write it down.

    The weights of trucks in doubt are the divisors, and then each of them is complemented in turn.
    """
    count = doubtful = 0
    for truck in range(len(search.counted)):
        if relaxation.loads[product, truck]:
            search.members[count], count = truck, count + 1
            if 0.02 < abs(search.counted[truck]) < 0.98:
                other = below(rng, doubtful + 1)
                search.members[count - 1] = search.members[doubtful]
                search.members[doubtful] = search.members[other]
                search.members[other], doubtful = truck, doubtful + 1
    for member in range(count):
        truck = search.members[member]
        sign = -1 if truck < relaxation.trucks.inbound else 1
        search.weights[member] = sign * relaxation.loads[product, truck]
        search.turned[member] = abs(search.counted[truck]) > 0.5
    most, divisor, stock = -np.inf, 0, relaxation.trucks.stock[product]
    for member in range(min(doubtful, _DIVISORS)):
        breach = _breach(search, count, stock, abs(search.weights[member]))
        if breach > most:
            most, divisor = breach, abs(search.weights[member])
    for member in range(min(doubtful, 2 * _DIVISORS)):
        search.turned[member] ^= 1
        breach = _breach(search, count, stock, divisor)
        search.turned[member] ^= breach <= most
        most = max(most, breach)
    if most <= best:
        return best
    row = search.row
    _begin(row, GOODS, first, after)
    row[DIVISOR] = divisor
    toggle(row, product)
    for member in range(count):
        if search.turned[member]:
            toggle(row, len(search.deficits) + search.members[member])
    return most


@helper
def _breach(search: Search, count: int, capacity: int, divisor: int) -> float:
    """By how much a rounded row is broken, against the doubt about its trucks."""
    size = 1e-9
    for member in range(count):
        capacity -= search.weights[member] * search.turned[member]
    rest = capacity % divisor
    breach = -float(rounded(capacity, divisor, rest))
    for member in range(count):
        share, weight = abs(search.counted[search.members[member]]), search.weights[member]
        if search.turned[member]:
            share, weight = 1 - share, -weight
        weight = rounded(weight, divisor, rest)
        breach, size = breach + weight * share, size + weight**2.0 * (share * (1 - share) + 0.01)
    return float(breach / np.sqrt(size))


@helper
def _try_sets(
    relaxation: Relaxation, sheet: Sheet, spread: Spread, search: Search, instant: int
) -> None:
    """Under unit handover: the set of products that falls shortest at this time.

    The shortfall is supermodular in the set. So each pass adds the products in order of their mean
    deficits so far, which is the Frank-Wolfe method for the point of least norm.
    """
    trucks, deficits, products = relaxation.trucks, search.deficits, search.products
    slight, row = min(_SLIGHT * trucks.loads[0], 0.9), search.row
    best = slight
    _begin(row, GOODS, instant - 1, instant)
    for turn in range(_ORDERINGS):
        total, size = 0.0, 0
        for truck in range(len(sheet.low)):
            search.weights[truck] = 0
            search.counted[truck] = _lead(
                sheet, spread, truck, instant - counts_from(relaxation, truck, 0)
            )
        for rank in range(len(products)):
            product, growth = products[rank], -float(trucks.stock[products[rank]])
            for truck in range(len(sheet.low)):
                if relaxation.loads[product, truck]:
                    search.weights[truck] += relaxation.loads[product, truck]
                    units = search.weights[truck]
                    edge = counts_from(relaxation, truck, units) + units * (truck < trucks.inbound)
                    lead = _lead(sheet, spread, truck, instant - edge)
                    growth, search.counted[truck] = growth + lead - search.counted[truck], lead
            total += growth
            deficits[product] += (-growth - deficits[product]) * 2 / (turn + 2)
            if total > best:
                best, size = total, rank + 1
        for column in range(SETS, len(row) if size else 0):
            row[column] = 0
        for product in products[:size]:
            toggle(row, product)
        sort_by(products, deficits)
    if best > slight:
        _keep(sheet, row)
