"""The rows that can be priced. Each holds at every instant, in every schedule.

A row is a short record, so that a node of the tree can keep its own. It is about one resource, or
about the goods of some products: no more of those are loaded than were in stock or have crossed.
It is summed over the instants from FROM to before UNTIL, but for goods under unit handover, where
it is about the time UNTIL alone.
"""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.kernels.compiler import helper, inlined
from .relaxation import Relaxation

# After these come two sets of bits: the products, and the trucks that a rounding complements.
RESOURCE, FROM, UNTIL, DIVISOR, SETS = range(5)
GOODS = 2**16  # in place of a resource


def rows_for(relaxation: Relaxation, count: int) -> Array:
    products, trucks = relaxation.loads.shape
    return np.zeros((count, SETS + (products + trucks + 31) // 32), np.uint32)


@inlined
def has(row: Array, member: int) -> bool:
    """Products are members from 0, and trucks after them."""
    return bool(row[SETS + (member >> 5)] >> (member & 31) & 1)


@inlined
def toggle(row: Array, member: int) -> None:
    row[SETS + (member >> 5)] ^= 1 << (member & 31)


@helper
def weigh(relaxation: Relaxation, row: Array, weights: Array) -> int:
    """Fill in each truck's weight in the row, and return its capacity for one instant."""
    if row[RESOURCE] != GOODS:
        for truck in range(len(weights)):
            weights[truck] = relaxation.weights[row[RESOURCE], truck]
        return int(relaxation.capacities[row[RESOURCE]])
    for truck in range(len(weights)):
        weights[truck] = 0
    stock = 0
    for product in range(len(relaxation.loads)):
        if has(row, product):
            loads, stock = relaxation.loads[product], stock + relaxation.trucks.stock[product]
            for truck in range(len(weights)):
                weights[truck] += loads[truck]
    for truck in range(relaxation.trucks.inbound):
        weights[truck] = -weights[truck]
    return _round(row, len(relaxation.loads), weights, stock) if row[DIVISOR] else stock


@inlined
def _round(row: Array, products: int, weights: Array, capacity: int) -> int:
    """Mixed-integer rounding. Under truck handover each load counts wholly or not at all."""
    divisor = int(np.int64(row[DIVISOR]))
    for truck in range(len(weights)):
        capacity -= weights[truck] * has(row, products + truck)
    rest = capacity % divisor
    capacity = rounded(capacity, divisor, rest)
    for truck in range(len(weights)):
        if has(row, products + truck):
            weights[truck] = -rounded(-weights[truck], divisor, rest)
            capacity += weights[truck]
        elif weights[truck]:
            weights[truck] = rounded(weights[truck], divisor, rest)
    return capacity


@inlined
def rounded(weight: int, divisor: int, rest: int) -> int:
    """It never falls as the weight rises, and is superadditive. So it keeps a row valid."""
    whole = weight // divisor
    return whole * (divisor - rest) + max(0, weight - whole * divisor - rest)


@inlined
def counts_from(relaxation: Relaxation, truck: int, units: int) -> int:
    """How long after its start a truck begins to give or take so many units of its load.

    An inbound truck unloads them first, and an outbound truck loads them last.
    """
    trucks = relaxation.trucks
    if truck < trucks.inbound:
        return int(trucks.moving_time + trucks.truck_handover * trucks.loads[truck])
    return 0 if trucks.truck_handover else int(trucks.loads[truck] - units)
