"""Refuting a makespan by links, or else finding a schedule that keeps it."""

from collections.abc import Iterator

from ....instances import Instance
from ....rules.links import Links, linked_schedule, links_of, queues_by_ends
from ....runtime.arrays import Array, zeros
from ....runtime.budget import Budget
from ....runtime.kernels.sequences import NEVER
from ....schedules.incumbent import Incumbent
from ..pruning import LEAF, TESTS
from ..tree import Tree, paced
from .kernel import branch_on_fixed_flows, state_for, with_room


class Descent:
    """One tree, for one makespan."""

    def __init__(self, links: Links, makespan: int, margins: Array | None = None) -> None:
        margins = zeros(len(TESTS)) if margins is None else margins
        self._links, self._state = links, state_for(links, makespan, margins)

    def explore(self, nodes: int) -> int:
        self._state = with_room(self._state)
        return branch_on_fixed_flows(self._links, self._state, nodes)

    def offer_leaf(self, instance: Instance, best: Incumbent) -> None:
        queues = queues_by_ends(self._links, self._state.docks, self._state.ends)
        best.offer(linked_schedule(instance, self._links, queues), queues)


class FixedFlowTree(Tree):
    """Where links are not the whole problem it gives only bounds, up to its own optimum."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(1)
        self._instance, self._links = instance, links_of(instance)
        self.margins = zeros(len(TESTS))
        self.met = NEVER  # the least makespan at which it has found a leaf

    def suits(self, value: int) -> bool:
        return value < self.met

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        descent = Descent(self._links, value, self.margins)
        for status in paced(descent.explore, 1):
            if status == LEAF:
                if self._links.whole:
                    descent.offer_leaf(self._instance, best)
                self.met = min(self.met, value)
                return
            yield


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    return [FixedFlowTree(instance)]
