"""The release-date tree: a bound from identical parallel machines with release dates, P|r|Cmax.

Take the trucks of one side as jobs, and the docks that they can use as machines. A job lasts for
the truck's stay and one changeover, and is released at the earliest start that `bounds/windows.py`
gives it. Every schedule of the cross-dock contains a schedule of these jobs, so a makespan that is
too short for them is refuted. The goods are otherwise dropped, so this tree finds no schedule.

With time running backwards from the trial makespan, release dates become deadlines, and
`due_packing` decides exactly whether the jobs meet them. For the machine problem, see Carlier
(1987), "Scheduling jobs with release dates and tails on identical machines to minimize the
makespan", European Journal of Operational Research 29. We do not use his algorithm.
"""

from collections.abc import Iterator

import numpy as np

from ....instances import Instance
from ....instances.queries import times_of, usable_docks
from ....runtime.arrays import zeros
from ....runtime.budget import Budget
from ....runtime.kernels.sequences import NEVER
from ....schedules.incumbent import Incumbent
from ...windows import earliest_ends, least_tail
from ..due_packing.state import DOCK_COUNT, FITS, JOB_COUNT, UNDECIDED, packing_for
from ..pruning import TESTS
from ..tree import Tree
from .kernel import branch_on_release_dates

_INBOUND, _OUTBOUND = range(2)
_NODES_PER_STEP = 20_000


class ReleaseDateTree(Tree):
    """The relaxation to one side, which is 0 for the inbound trucks and 1 for the outbound ones.

    Attributes
    ----------
    margins
        The margin of each pruning test, as in `branching/pruning.py`.
    met
        The least makespan at which the jobs are known to fit. Only lower ones can be refuted.
    """

    patience = 0.2

    def __init__(self, instance: Instance, side: int) -> None:
        super().__init__(1)
        inbound = len(instance.supply)
        trucks = slice(inbound) if side == _INBOUND else slice(inbound, None)
        stays = times_of(instance).handling[trucks]
        releases = earliest_ends(instance)[trucks] - stays
        tail = least_tail(instance) if side == _INBOUND else 0

        # Rising release dates are falling deadlines, which is the order that a packing needs.
        order = np.argsort(releases, kind="stable")
        self._jobs = stays[order] + instance.changeover_time
        self._docks = usable_docks(instance)[side]
        # A job's deadline is the makespan less its offset. The last changeover on a dock does not
        # count towards the makespan, but the time that the last inbound goods still need does.
        self._offsets = releases[order] - instance.changeover_time + tail
        self.margins = zeros(len(TESTS))
        self.met = NEVER

    def suits(self, value: int) -> bool:
        """Return whether this makespan might still be refuted."""
        return value < self.met

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        """Decide in short steps whether the jobs fit this makespan. If so, it no longer suits."""
        count = len(self._jobs)
        deadlines = np.maximum(value - self._offsets, 0)
        packing = packing_for(count, self._docks, int(deadlines[0]), self.margins)
        packing.durations[:count] = self._jobs
        packing.deadlines[:count] = deadlines
        packing.counters[JOB_COUNT] = count
        packing.counters[DOCK_COUNT] = self._docks

        status = branch_on_release_dates(packing, True, _NODES_PER_STEP)
        while status == UNDECIDED:
            yield
            status = branch_on_release_dates(packing, False, _NODES_PER_STEP)
        if status == FITS:
            self.met = min(self.met, value)


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    """Build one tree for each side that has trucks."""
    sides = {_INBOUND: instance.inbound_trucks, _OUTBOUND: instance.outbound_trucks}
    return [ReleaseDateTree(instance, side) for side, trucks in sides.items() if trucks]
