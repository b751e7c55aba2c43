"""The trucks' modes as arrays, such as the sizes of a team of workers.

A mode sets a truck's handling time, its cost, and what it takes of each level. The search chooses a
mode for each truck, as multi-mode project scheduling does (Bouleimen and Lecocq, 2003).
"""

from typing import NamedTuple

import numpy as np

from ....rules.levels import FALL, LEVEL, RISE, Levels
from ....rules.trucks import Trucks
from ....rules.variants import Guide
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import inlined


class Modes(NamedTuple):
    """The modes of all trucks.

    Attributes
    ----------
    counts
        The number of each truck's modes.
    choosers
        The trucks that have more than one.
    handling, costs
        The handling time and the cost, by [truck, mode].
    amounts
        The amount of each row of `Levels.uses`, by [use, mode]. It is −1 where no mode changes it.
    """

    counts: Array
    choosers: Array
    handling: Array
    costs: Array
    amounts: Array


def modes_for(guide: Guide, levels: Levels) -> Modes:
    """Convert a guide's modes to arrays."""
    counts = writable([len(modes) for modes in guide.modes])
    handling = zeros(len(counts), counts.max())
    costs = np.zeros(handling.shape)
    amounts = zeros(len(levels.uses), counts.max()) - 1
    for truck, modes in enumerate(guide.modes):
        handling[truck, : len(modes)] = [mode.handling for mode in modes]
        costs[truck, : len(modes)] = [mode.cost for mode in modes]
        for use in range(levels.first[truck], levels.first[truck + 1]):
            by_mode = guide.levels[levels.uses[use, LEVEL]].amounts_by_mode.get(truck, [])
            amounts[use, : len(by_mode)] = by_mode
    return Modes(counts, writable(np.flatnonzero(counts > 1)), handling, costs, amounts)


@inlined
def apply_modes(trucks: Trucks, levels: Levels, modes: Modes, chosen: Array) -> float:
    """Set the handling times and the levels' amounts for these modes, and return their cost."""
    cost = 0.0
    for truck in modes.choosers:
        mode = chosen[truck]
        trucks.handling[truck] = modes.handling[truck, mode]
        cost += modes.costs[truck, mode]
        for use in range(levels.first[truck], levels.first[truck + 1]):
            if modes.amounts[use, mode] >= 0:
                levels.uses[use, RISE] = modes.amounts[use, mode]
                levels.uses[use, FALL] = modes.amounts[use, mode]
    return cost
