from itertools import permutations, product

import numpy as np

import crossdock


def best_pair(instance, rng, trial):
    """Try every pair of sequences, so that only the routing rule is left to blame."""
    inbound_orders = permutations(range(len(instance.inbound_trucks)))
    outbound_orders = permutations(range(len(instance.outbound_trucks)))
    inbound, outbound = map(np.array, zip(*product(inbound_orders, outbound_orders), strict=True))
    best = crossdock.evaluator(instance, trial.routing)(inbound, outbound).argmin()
    return inbound[best], outbound[best]
