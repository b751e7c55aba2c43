"""The sequence-pair tree, on the instance and on its mirror."""

import numpy as np

from ....instances import Instance
from ..nodes import Scope
from ..pruning import LEAF
from ..sequences import Leaves, QueueTree, directions
from ..tree import Tree, stepped
from .kernel import branch_on_sequence_pairs, state_for


class SequencePairTree(QueueTree):
    def leaves(self, scope: Scope, given: tuple[int, ...] = ()) -> Leaves:
        """Only those that begin with the trucks given."""
        trucks = self.direction.trucks
        state = state_for(trucks, scope, given)
        for status in stepped(branch_on_sequence_pairs, trucks, self.direction.tables, state):
            yield (
                self._queues(*np.split(state.chosen, [trucks.inbound])) if status == LEAF else None
            )


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    return list(map(SequencePairTree, directions(instance)))
