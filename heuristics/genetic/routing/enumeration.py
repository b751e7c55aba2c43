"""Complete enumeration: the best value that a routing rule reaches from any pair of sequences.

This separates what a heuristic loses by its search from what it loses by its routing rule.
Permutations are generated in lexicographic order, by Algorithm L in section 7.2.1.2 of Knuth, The
Art of Computer Programming, volume 4A.
"""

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
_TOO_MANY_TRUCKS = 12  # its factorial exceeds MOST_PAIRS, so no larger one need be computed

# The pairs that are routed between two looks at the budget, on an instance with few products. With
# more products a routing takes longer, and the step is shorter in proportion.
_PAIRS_PER_STEP = 20_000
_FEW_PRODUCTS = 10


def best_routed(instance: Instance, routing: str, budget: Budget) -> int | None:
    """Route every pair of sequences by the named rule, and return the best value.

    Returns None if there are more than `MOST_PAIRS` pairs, if none keeps the deadlines, or if the
    budget ends first.
    """
    sizes = len(instance.supply), len(instance.demand)
    pairs = math.prod(math.factorial(min(size, _TOO_MANY_TRUCKS)) for size in sizes)
    if pairs > MOST_PAIRS:
        return None

    trucks = trucks_of(instance)
    stock = stock_for(trucks)
    inbound = np.arange(len(instance.supply), dtype=np.int64)
    outbound = np.arange(len(instance.demand), dtype=np.int64)
    step = max(1, _PAIRS_PER_STEP * _FEW_PRODUCTS // max(_FEW_PRODUCTS, len(instance.products)))
    best = NEVER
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
    """Route `count` successive pairs from the given one, and return their best value.

    The two sequences are left at the next pair, from which a further call can go on.
    """
    best = NEVER
    for _ in range(count):
        best = min(best, apply_rule(rule, trucks, stock, inbound, outbound))
        if not _next_permutation(inbound):
            _next_permutation(outbound)
    return best


@helper
def _next_permutation(sequence: Array) -> bool:
    """Step to the next permutation in lexicographic order, or from the last one to the first.

    Returns False in the latter case.
    """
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
