"""The bound at given prices: each truck takes its cheapest start, and all capacity is paid back.

`exact` works that out in whole numbers, and is the only source of a bound. `smoothed` guides the
search for prices. It lets each truck spread over its starts, the more the higher the heat.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, zeros
from ...runtime.kernels.compiler import inlined, kernel, unordered
from .sheet import LEFT, RIGHT, ROW, Sheet, bucket_of

_ROOM = 2.0**61
_MOST_DENOMINATOR = 2**40


class Spread(NamedTuple):
    """By point, as the last scan left it."""

    costs: Array  # less that of the truck's earliest start
    shares: Array
    beyond: Array  # the share of all later points
    delay: Array  # by how much the truck starts later, on average, with earlier starts as 0
    whole_costs: Array  # of the exact scan, over its denominator
    whole_prices: Array  # [row]. After the last comes the denominator


def spread_for(sheet: Sheet) -> Spread:
    points = len(sheet.points)
    costs, shares, beyond, delay = np.zeros((4, points))
    return Spread(costs, shares, beyond, delay, zeros(points), zeros(len(sheet.prices)))


@inlined
def _price_points(sheet: Sheet, prices: Array, costs: Array) -> None:
    """In floating point or in whole numbers, as `prices` and `costs` are."""
    for point in range(sheet.first[-1]):
        costs[point] = 0
    ramps = sheet.ramps
    for ramp in range(sheet.sizes[1]):
        slope = prices[ramps[ramp, ROW]] * sheet.slopes[ramp]
        costs[ramps[ramp, LEFT]] += slope
        costs[ramps[ramp, RIGHT]] -= slope
    for truck in range(len(sheet.low)):
        own = costs[sheet.first[truck] : sheet.first[truck + 1]]
        points = sheet.points[sheet.first[truck] : sheet.first[truck + 1]]
        slope, level = own[0], own[0] * 0
        own[0] = level
        for point in range(1, len(own)):
            level += slope * (points[point] - points[point - 1])
            slope, own[point] = slope + own[point], level


@inlined
def _least(costs: Array) -> float:
    least = costs[0]
    for cost in costs:
        least = min(least, cost)
    return least  # type: ignore[no-any-return]


@unordered
def smoothed(
    sheet: Sheet, spread: Spread, prices: Array, heat: float, excess: Array
) -> tuple[float, float]:
    """The smoothed bound and the true one. `excess` gets by how much each row is broken."""
    true = bias = 0.0
    _price_points(sheet, prices, spread.costs)
    for row in range(sheet.sizes[0] + 1):
        true, excess[row] = true + prices[row] * sheet.base[row], sheet.base[row]
    for truck in range(len(sheet.low)):
        own = slice(sheet.first[truck], sheet.first[truck + 1])
        costs, shares, points = spread.costs[own], spread.shares[own], sheet.points[own]
        least, total = _least(costs), 0.0
        for point in range(len(costs)):
            shares[point] = _exponential((least - costs[point]) / heat)
            total += shares[point]
        true, bias = true + least, bias + heat * np.log(total)
        beyond, delay, later, mean = spread.beyond[own], spread.delay[own], 0.0, 0.0
        beyond[-1] = delay[-1] = 0
        for point in range(len(costs) - 1, 0, -1):
            later += shares[point] / total
            mean += later * (points[point] - points[point - 1])
            beyond[point - 1], delay[point - 1] = later, mean
    ramps, delay = sheet.ramps, spread.delay
    for ramp in range(sheet.sizes[1]):
        rise = delay[ramps[ramp, LEFT]] - delay[ramps[ramp, RIGHT]]
        excess[ramps[ramp, ROW]] += sheet.slopes[ramp] * rise
    return true - bias, true


@unordered
def _exponential(power: float) -> float:
    """Near enough, for a power of at most 0, and unlike the library's it fills vector lanes."""
    small = max(power / 64, -0.6)
    value = 1 + small + small * small / 2
    for _ in range(6):
        value *= value
    return value


@inlined
def delay_after(sheet: Sheet, spread: Spread, truck: int, start: int) -> float:
    """By how much the truck starts after this, on average, with earlier starts as 0."""
    if start <= sheet.low[truck]:
        return float(spread.delay[sheet.first[truck]] + (sheet.low[truck] - start))
    if start >= sheet.high[truck]:
        return 0.0
    point = sheet.buckets[truck, bucket_of(sheet, truck, start)]
    while sheet.points[point + 1] <= start:
        point += 1
    return float(spread.delay[point] - spread.beyond[point] * (start - sheet.points[point]))


@kernel
def exact(sheet: Sheet, spread: Spread, prices: Array, most: int, ranges: Array) -> int:
    """The bound at these prices, once they are rounded to fractions with one denominator.

    `ranges` gets each truck's first and last start that leaves a bound of at most `most`.
    """
    count, whole, priced = sheet.sizes[0], spread.whole_prices, 0.0
    for row in range(count):
        priced += prices[row] * sheet.span[row]
    # Prices that refute a node can be as large as they like. Any prices give a bound.
    shrunk = min(1.0, _ROOM / 2 / (priced + 1))
    size = shrunk * priced + sheet.span[count] + abs(float(most)) + 1
    if not size < _ROOM:
        return -(2**62)
    denominator = 1
    while 2 * denominator * size < _ROOM and denominator < _MOST_DENOMINATOR:
        denominator *= 2
    whole[count], total = denominator, denominator * sheet.base[count]
    for row in range(count):
        whole[row] = max(0, int(shrunk * prices[row] * denominator)) if sheet.span[row] else 0
        total += whole[row] * sheet.base[row]
    _price_points(sheet, whole, spread.whole_costs)
    for truck in range(len(sheet.low)):
        total += int(_least(spread.whole_costs[sheet.first[truck] : sheet.first[truck + 1]]))
    for truck in range(len(sheet.low) if total <= most * denominator else 0):
        own = slice(sheet.first[truck], sheet.first[truck + 1])
        costs, points = spread.whole_costs[own], sheet.points[own]
        dearest = int(_least(costs)) + most * denominator - total
        ranges[0, truck] = _first_within(costs, points, dearest, 0, 1)
        ranges[1, truck] = _first_within(costs, points, dearest, len(costs) - 1, -1)
    return int(-(-total // denominator))


@inlined
def _first_within(costs: Array, points: Array, dearest: int, point: int, step: int) -> int:
    """Coming from one end, the first start that costs no more than `dearest`."""
    if costs[point] <= dearest:
        return int(points[point])
    while costs[point] > dearest:
        point += step
    slope = (costs[point - step] - costs[point]) // abs(points[point] - points[point - step])
    return int(points[point] - step * ((dearest - costs[point]) // slope))


@kernel
def find_splits(sheet: Sheet, spread: Spread, last: int, splits: Array) -> None:
    """For each truck, its mean start, and how far it must move to stay up to that or to go beyond.

    A start after `last` counts as that.
    """
    for truck in range(len(sheet.low)):
        low, high = sheet.low[truck], sheet.high[truck]
        tail = delay_after(sheet, spread, truck, max(low, last))
        mean = low + spread.delay[sheet.first[truck]] - tail
        splits[0, truck], start = int(mean + 0.01), max(low, min(int(mean + 0.01), high - 1))
        splits[1, truck] = max(0.0, delay_after(sheet, spread, truck, start) - tail)
        splits[2, truck] = max(
            0.0, delay_after(sheet, spread, truck, start + 1) - tail + start + 1 - mean
        )
