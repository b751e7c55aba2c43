"""The Python side of the fixed-flow tree, whose algorithm is described in `kernel`."""

from collections.abc import Iterator

from ....instances import Instance
from ....rules.links import Links, linked_schedule, links_of, queues_by_ends
from ....runtime.arrays import Array, zeros
from ....runtime.budget import Budget
from ....runtime.kernels.sequences import NEVER
from ....schedules.incumbent import Incumbent
from ..pruning import LEAF, TESTS
from ..tree import Tree, run_in_steps
from .kernel import branch_on_fixed_flows
from .state import state_for, with_spare_frame


class Descent:
    """A search for a solution with at most one given makespan, which can pause and resume."""

    def __init__(self, links: Links, makespan: int, margins: Array | None = None) -> None:
        if margins is None:
            margins = zeros(len(TESTS))
        self._links = links
        self._state = state_for(links, makespan, margins)

    def explore(self, nodes: int) -> int:
        """Continue for about so many nodes. Returns LEAF, EXHAUSTED or PAUSED."""
        self._state = with_spare_frame(self._state)
        return branch_on_fixed_flows(self._links, self._state, nodes)

    def offer_leaf(self, instance: Instance, best: Incumbent) -> None:
        """Offer the leaf just found as a schedule. The links must state the problem exactly."""
        queues = queues_by_ends(self._links, self._state.docks, self._state.ends)
        best.offer(linked_schedule(instance, self._links, queues), queues)


class FixedFlowTree(Tree):
    """The fixed-flow tree as the prover runs it.

    Where the links state the problem exactly, a leaf is a schedule. Elsewhere they are a
    relaxation, and the tree only gives bounds, up to the optimum of that relaxation.

    Attributes
    ----------
    margins
        The margin of each pruning test, as in `branching/pruning.py`.
    met
        The least makespan at which a leaf was found. Only lower ones can be refuted.
    """

    def __init__(self, instance: Instance) -> None:
        super().__init__(1)
        self._instance = instance
        self._links = links_of(instance)
        self.margins = zeros(len(TESTS))
        self.met = NEVER

    def suits(self, value: int) -> bool:
        """Return whether this makespan might still be refuted."""
        return value < self.met

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        """Search in short steps, until this makespan is refuted or a leaf reaches it."""
        descent = Descent(self._links, value, self.margins)
        for status in run_in_steps(descent.explore, 1):
            if status == LEAF:
                if self._links.whole:
                    descent.offer_leaf(self._instance, best)
                self.met = min(self.met, value)
                return
            yield


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    """Build the one fixed-flow tree of an instance."""
    return [FixedFlowTree(instance)]
