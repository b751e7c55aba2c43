"""The rows: constraints that hold in every schedule, and that the relaxation dualises.

A row of a resource says that no more is held than its capacity. A row of goods says that no more
of a set of products is loaded than was in stock or has crossed. A row is summed over the instants
from FROM to before UNTIL. The exception is a row of goods under unit handover, which is about the
time UNTIL alone.

Under truck handover a load counts wholly or not at all. A row of goods is then a knapsack
constraint, and its mixed-integer roundings (MIR) hold too. See Marchand and Wolsey (2001),
"Aggregation and mixed integer rounding to solve MIPs", Operations Research.

A row is stored as a short record of 32-bit words, and not as coefficients, so that each node of
the tree can afford its own rows.
"""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.kernels.compiler import helper, inlined
from .relaxation import Relaxation

# The words of a record. DIVISOR is that of the rounding, or 0 for none. The words from SETS on are
# a bit set. Its members are the row's products, numbered from 0, and then the trucks that the
# rounding complements, numbered from the number of products.
RESOURCE, FROM, UNTIL, DIVISOR, SETS = range(5)
GOODS = 2**16  # the RESOURCE of a row of goods

_WORD_SHIFT = 5
_WORD_BITS = 1 << _WORD_SHIFT


def empty_rows(relaxation: Relaxation, count: int) -> Array:
    """Allocate the records of `count` rows."""
    products, trucks = relaxation.loads.shape
    set_words = (products + trucks + _WORD_BITS - 1) // _WORD_BITS
    return np.zeros((count, SETS + set_words), np.uint32)


@inlined
def has_member(row: Array, member: int) -> bool:
    """Return whether a product or a truck is in the row's bit set."""
    word = row[SETS + (member >> _WORD_SHIFT)]
    bit = member & (_WORD_BITS - 1)
    return bool((word >> bit) & 1)


@inlined
def toggle_member(row: Array, member: int) -> None:
    """Add a product or a truck to the row's bit set, or remove it if it is there."""
    bit = member & (_WORD_BITS - 1)
    row[SETS + (member >> _WORD_SHIFT)] ^= 1 << bit


@helper
def expand_row(relaxation: Relaxation, row: Array, weights: Array) -> int:
    """Fill in each truck's weight in the row, and return the row's capacity for one instant.

    In a row of goods, inbound trucks have negative weights and the capacity is the opening stock.
    """
    if row[RESOURCE] != GOODS:
        for truck in range(len(weights)):
            weights[truck] = relaxation.weights[row[RESOURCE], truck]
        return int(relaxation.capacities[row[RESOURCE]])

    for truck in range(len(weights)):
        weights[truck] = 0
    stock = 0
    products = len(relaxation.loads)
    for product in range(products):
        if has_member(row, product):
            stock += relaxation.trucks.stock[product]
            loads = relaxation.loads[product]
            for truck in range(len(weights)):
                weights[truck] += loads[truck]
    for truck in range(relaxation.trucks.inbound):
        weights[truck] = -weights[truck]
    if row[DIVISOR]:
        return _round_row(row, products, weights, stock)
    return stock


@inlined
def _round_row(row: Array, products: int, weights: Array, capacity: int) -> int:
    """Replace the weights by those of the row's MIR inequality, and return its capacity.

    A complemented truck's variable x is replaced by 1 − x before the rounding, and back after it.
    """
    divisor = int(np.int64(row[DIVISOR]))
    for truck in range(len(weights)):
        if has_member(row, products + truck):
            capacity -= weights[truck]
    remainder = capacity % divisor
    capacity = mir_function(capacity, divisor, remainder)
    for truck in range(len(weights)):
        if has_member(row, products + truck):
            weights[truck] = -mir_function(-weights[truck], divisor, remainder)
            capacity += weights[truck]
        elif weights[truck]:
            weights[truck] = mir_function(weights[truck], divisor, remainder)
    return capacity


@inlined
def mir_function(weight: int, divisor: int, remainder: int) -> int:
    """Return a weight after mixed-integer rounding, scaled so that it is an integer.

    `remainder` is the row's capacity modulo the divisor. The function is nondecreasing and
    superadditive, so a row stays valid if it is applied to all weights and to the capacity.
    """
    quotient = weight // divisor
    return quotient * (divisor - remainder) + max(0, weight - quotient * divisor - remainder)


@inlined
def goods_offset(relaxation: Relaxation, truck: int, units: int) -> int:
    """Return how long after its start a truck begins to supply or to take `units` of its load.

    Under unit handover, an inbound truck is taken to unload those units first, and an outbound
    truck to load them last. No other order makes a row smaller, so the row holds for every order.
    """
    trucks = relaxation.trucks
    handling_time = trucks.handling[truck]
    if truck < trucks.inbound:
        if trucks.truck_handover:
            return int(handling_time + trucks.moving_time)
        return int(trucks.moving_time)
    if trucks.truck_handover:
        return 0
    return int(handling_time - units)
