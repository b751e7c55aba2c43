"""The Python side of the fixed-flow tree, whose algorithm is described in `kernel`."""

from collections.abc import Iterator

from ....instances import Instance
from ....rules.links import linked_schedule, links_of, queues_by_ends
from ....runtime.arrays import zeros
from ....runtime.budget import Budget
from ....runtime.kernels.sequences import NEVER
from ....schedules.incumbent import Incumbent
from ..pruning import LEAF, TESTS
from ..tree import Tree, run_in_steps
from .kernel import branch_on_fixed_flows
from .state import state_for, with_spare_frame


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
        links = self._links
        state = state_for(links, value, self.margins)

        def explore(nodes: int) -> int:
            nonlocal state
            state = with_spare_frame(state)
            return branch_on_fixed_flows(links, state, nodes)

        for status in run_in_steps(explore, 1):
            if status == LEAF:
                if links.is_exact:
                    queues = queues_by_ends(links, state.docks, state.ends)
                    best.offer(linked_schedule(self._instance, links, queues), queues)
                self.met = min(self.met, value)
                return
            yield


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    """Build the one fixed-flow tree of an instance."""
    return [FixedFlowTree(instance)]
