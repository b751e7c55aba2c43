"""The best value that a routing rule can reach from any pair of sequences."""

import math

import numpy as np

from ....instances import Instance
from ....rules.trucks import Trucks, trucks_of
from ....runtime.arrays import Array
from ....runtime.budget import Budget
from ....runtime.kernels.compiler import helper, kernel
from ....runtime.kernels.sequences import INVERSION, NEVER, rearrange
from .decoding import RULES, apply_rule
from .state import Stock, stock_for

MOST_PAIRS = 4_000_000
_STEP = 20_000


def best_routed(instance: Instance, routing: str, budget: Budget) -> int | None:
    """None if there are too many pairs, none keeps the deadlines, or the budget ends first."""
    counts = len(instance.supply), len(instance.demand)
    pairs = math.prod(math.factorial(min(count, 12)) for count in counts)
    if pairs > MOST_PAIRS:
        return None
    trucks, best = trucks_of(instance), NEVER
    inbound, outbound = (np.arange(count, dtype=np.int64) for count in counts)
    stock, step = stock_for(trucks), max(1, _STEP * 10 // max(10, len(instance.products)))
    for done in range(0, pairs, step):
        if budget.spent:
            return None
        count = min(step, pairs - done)
        best = min(best, _scan(RULES[routing], trucks, stock, inbound, outbound, count))
    return best if best <= trucks.worst_value else None


@kernel
def _scan(
    rule: int, trucks: Trucks, stock: Stock, inbound: Array, outbound: Array, count: int
) -> int:
    best = NEVER
    for _ in range(count):
        best = min(best, apply_rule(rule, trucks, stock, inbound, outbound))
        if not _advance(inbound):
            _advance(outbound)
    return best


@helper
def _advance(sequence: Array) -> bool:
    """Step to the next permutation in lexical order. False if that wraps round to the first."""
    last = len(sequence) - 1
    pivot = last - 1
    while pivot >= 0 and sequence[pivot] > sequence[pivot + 1]:
        pivot -= 1
    if pivot >= 0:
        larger = last
        while sequence[larger] < sequence[pivot]:
            larger -= 1
        sequence[pivot], sequence[larger] = sequence[larger], sequence[pivot]
    rearrange(sequence, INVERSION, pivot + 1, last)
    return pivot >= 0
