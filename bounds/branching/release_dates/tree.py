"""Refuting a makespan by one side's docks. It drops the goods, and so finds no schedule."""

from collections.abc import Iterator

import numpy as np

from ....instances import Instance
from ....instances.queries import times_of, usable_docks
from ....runtime.arrays import zeros
from ....runtime.budget import Budget
from ....runtime.kernels.sequences import NEVER
from ....schedules.incumbent import Incumbent
from ...windows import earliest_ends, least_tail
from ..due_packing.room import COUNT, DOCKS, FAILS, FITS, packing_for
from ..pruning import TESTS
from ..tree import Tree
from .kernel import branch_on_release_dates

_NODES = 20_000


class ReleaseDateTree(Tree):
    patience = 0.2

    def __init__(self, instance: Instance, side: int) -> None:
        super().__init__(1)
        stays, starts = times_of(instance).handling, earliest_ends(instance)
        stays, starts = (np.split(a, [len(instance.supply)])[side] for a in (stays, starts - stays))
        order, gap = np.argsort(starts, kind="stable"), instance.changeover_time
        self._jobs, self._docks = stays[order] + gap, usable_docks(instance)[side]
        self._offsets = starts[order] - gap + (0 if side else least_tail(instance))
        self.margins, self.met = zeros(len(TESTS)), NEVER  # the least makespan at which all fit

    def suits(self, value: int) -> bool:
        return value < self.met

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        count, limits = len(self._jobs), np.maximum(value - self._offsets, 0)
        packing = packing_for(count, self._docks, int(limits[0]), self.margins)
        packing.jobs[:count], packing.limits[:count] = self._jobs, limits
        packing.figures[[COUNT, DOCKS]] = count, self._docks
        status = branch_on_release_dates(packing, True, _NODES)
        while status not in (FAILS, FITS):
            yield
            status = branch_on_release_dates(packing, False, _NODES)
        if status == FITS:
            self.met = min(self.met, value)


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    return [ReleaseDateTree(instance, side) for side in (0, 1)]
