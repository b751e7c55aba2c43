"""Random instances for the tests."""

import numpy as np

from crossdock.instances import Instance


def from_lots(seed, inbound, outbound, products, lots, most=4, **terminal):
    """An instance made of random lots, at least one for each truck."""
    rng = np.random.default_rng(seed)
    supply, demand = np.zeros((inbound, products), int), np.zeros((outbound, products), int)
    for lot in range(max(lots, inbound, outbound)):
        product, units = rng.integers(products), rng.integers(1, most + 1)
        supply[lot if lot < inbound else rng.integers(inbound), product] += units
        demand[lot if lot < outbound else rng.integers(outbound), product] += units
    return Instance(supply, rng.permutation(demand), name=f"case-{seed}", **terminal)


def tiny(seed, most_trucks=3, most=3):
    """Small enough for the time-indexed oracle."""
    rng = np.random.default_rng([1, seed])
    inbound, outbound = rng.integers(2, most_trucks + 1, 2)
    return from_lots(
        seed,
        inbound,
        outbound,
        products=rng.integers(2, 6),
        lots=most_trucks + rng.integers(2, 5),
        most=most,
        receiving_docks=rng.choice([1, 2, 2, 3]),
        shipping_docks=rng.choice([1, 2, 2, 3]),
        changeover_time=rng.integers(0, 4),
        moving_time=rng.integers(0, 3),
    )


def any_shape(seed):
    """Corner cases come often: one truck, idle docks, D or V of 0, many products, huge lots."""
    rng = np.random.default_rng([2, seed])
    inbound, outbound = rng.choice([1, 2, 5, 9, 33, 70], 2)
    products = rng.choice([1, 3, 8, 65, 140])
    return from_lots(
        seed,
        inbound,
        outbound,
        products,
        lots=rng.integers(1, 3 * products + 20),
        most=rng.choice([1, 5, 60, 30_000, 1_000_000]),
        receiving_docks=rng.choice([1, 2, 3, 80]),
        shipping_docks=rng.choice([1, 2, 5, 80]),
        changeover_time=rng.choice([0, 1, 75]),
        moving_time=rng.choice([0, 7, 100]),
    )
