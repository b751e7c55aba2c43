"""The sequence-pair tree as the prover sees it. `kernel.py` describes the search."""

from ....instances import Instance
from ..parts import Scope
from ..pruning import LEAF
from ..sequences import Leaves, QueueTree, directions
from ..tree import Tree, run_kernel_in_steps
from .kernel import branch_on_sequence_pairs, state_for


class SequencePairTree(QueueTree):
    """The tree that builds the inbound sequence, and then the outbound one backwards."""

    def leaves(self, scope: Scope, prefix: tuple[int, ...] = ()) -> Leaves:
        """Enumerate the queues that pass all tests, on the branches that begin with `prefix`.

        A branch lists the inbound trucks in order of start, and then the outbound trucks from the
        last to leave to the first.
        """
        trucks = self.direction.trucks
        state = state_for(trucks, scope, prefix)
        for status in run_kernel_in_steps(
            branch_on_sequence_pairs, trucks, self.direction.tables, state
        ):
            if status == LEAF:
                inbound = state.chosen[: trucks.inbound]
                outbound = state.chosen[trucks.inbound :]
                yield self._queues(inbound, outbound)
            else:
                yield None


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    """Return a sequence-pair tree for the instance, and one for its mirror."""
    return [SequencePairTree(direction) for direction in directions(instance)]
