"""An objective's targets and weights for the trucks of one instance."""

from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array, Ints
from .objectives import Objective
from .times import Times


class Costs(NamedTuple):
    """What the outbound trucks' departures cost: each weight × max(0, departure − target).

    The costs are summed if `is_sum`, and otherwise the largest counts.
    """

    target: Ints
    weight: Ints
    is_sum: bool

    def value(self, departures: Array) -> int:
        """Return the objective's value for these departures of the outbound trucks."""
        costs = self.weight * np.maximum(departures - self.target, 0)
        return int(costs.sum() if self.is_sum else costs.max(initial=0))


def costs_under(objective: Objective, times: Times, inbound_count: int) -> Costs:
    """Apply an objective to the trucks' times, in which the inbound trucks come first."""
    target = getattr(times, objective.target) if objective.target else np.zeros_like(times.arrival)
    weight = times.weight if objective.is_sum else np.ones_like(times.weight)
    return Costs(target[inbound_count:], weight[inbound_count:], objective.is_sum)
