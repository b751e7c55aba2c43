"""Pseudocost branching, which chooses the truck whose range of starts is split.

A truck's pseudocost, for the earlier or the later half, is what its past splits have added to the
dual's value, for each unit of distance by which they moved its start. It predicts the gain of the
next split. See Achterberg, Koch and Martin (2005), "Branching rules revisited", Operations Research
Letters. The score is a product, as in Achterberg (2007), "Constraint Integer Programming". The
measure of distance and the prior are our own.
"""

import numpy as np

from ...runtime.arrays import Array
from .evaluation import DOWN_DISTANCE, EARLIEST, LATEST, UP_DISTANCE
from .nodes import Node

DOWN, UP = range(2)  # the earlier and the later half of a split

_DISTANCE_EXPONENT = 1.5  # the gain is taken to grow faster than the distance
_DISTANCES_PER_PRIOR = 20  # the prior weighs as much as the node's mean distance over this
_UNTRIED_OPTIMISM = 4  # the factor on the prior of a half that has not been tried
_TINY = 1e-9  # keeps a divisor above 0
_LEAST_GAIN = 1e-12  # lets one half decide where the other predicts no gain


def distances_of(node: Node) -> Array:
    """Return how far a split would move each start, as pseudocosts count it, by [half, truck]."""
    distances: Array = node.splits[DOWN_DISTANCE : UP_DISTANCE + 1] ** _DISTANCE_EXPONENT
    return distances


class Pseudocosts:
    """The total gains and distances of past splits, by [half, truck].

    Threads share them without a lock, since a lost update only changes a heuristic choice.
    """

    def __init__(self, trucks: int) -> None:
        self._gains = np.zeros((2, trucks))
        self._distances = np.zeros((2, trucks))

    def choose_truck(self, node: Node, distances: Array) -> int:
        """Return the unfixed truck with the largest product of its two halves' predicted gains."""
        mean_pseudocost = (self._gains.sum() + _TINY) / (self._distances.sum() + _TINY)
        prior_distance = distances.mean() / _DISTANCES_PER_PRIOR
        optimism = np.where(self._distances, 1, _UNTRIED_OPTIMISM)
        prior_gains = mean_pseudocost * prior_distance * optimism
        gains = distances * (self._gains + prior_gains) / (self._distances + prior_distance + _TINY)
        scores = (gains + _LEAST_GAIN).prod(axis=0)
        can_split = node.ranges[EARLIEST] < node.ranges[LATEST]
        return int(np.where(can_split, scores, -1).argmax())

    def record(self, half: int, truck: int, gain: float, distance: float) -> None:
        """Count what one half of a split has gained."""
        self._gains[half, truck] += gain
        self._distances[half, truck] += distance
