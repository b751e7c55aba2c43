"""Population annealing: several solutions cool together, and the better ones replace the worse.

A lone solution freezes into whichever valley it happens to be in. In a population, each fall of the
temperature is followed by a resampling. From the temperature T to T', a member gets copies in
proportion to exp(−p × (1/T' − 1/T) × its cost). So the effort moves to the deepest valleys while
there is still time to use it. The reference has p = 1. Our `SELECTION_PRESSURE` is lower, which
keeps the members diverse for longer. A population of one is plain simulated annealing.

References
----------
Hukushima and Iba (2003). Population annealing and its application to a spin glass. AIP Conference
Proceedings 690, 200–206.
"""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Array, writable
from .. import tuning

UNSCORED = -1.0  # the cost of a solution that has not been decoded


class Population(NamedTuple):
    """The members' solutions, each with the rows of `kernel.ListState`, and their costs."""

    solutions: Array
    costs: Array


def population_of(solution: Array, sweeps: float = 0) -> Population:
    """Return copies of a solution, as many as a round with these sweeps can anneal.

    Sweeps measure the length of a round, as `chain.py` defines.
    """
    size = int(np.clip(sweeps / tuning.SWEEPS_PER_MEMBER, 1, tuning.MOST_MEMBERS))
    return Population(writable([solution] * size), np.full(size, UNSCORED))


def resample(population: Population, warmer: float, colder: float, offset: float) -> None:
    """Replace the members by a sample of them, as the temperature falls from one to the other.

    The sample is systematic: its points are evenly spaced, from a random `offset` in [0, 1). So a
    member's number of copies differs by less than 1 from what its weight asks for.
    """
    costs = population.costs
    steepness = tuning.SELECTION_PRESSURE * (1 / colder - 1 / warmer)
    weights = np.exp(-steepness * (costs - costs.min()))
    points = (np.arange(len(costs)) + offset) / len(costs) * weights.sum()
    chosen = np.searchsorted(weights.cumsum()[:-1], points, side="right")
    population.solutions[:] = population.solutions[chosen]
    population.costs[:] = costs[chosen]
