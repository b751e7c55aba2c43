"""The tree by sides, on the instance and on its mirror."""

import numpy as np

from ....instances import Instance
from ..nodes import Scope
from ..pruning import LEAF
from ..sequences import Leaves, QueueTree, directions
from ..tree import Tree, stepped
from .kernel import explore_by_sides, state_for


class BySides(QueueTree):
    def leaves(self, scope: Scope, given: tuple[int, ...] = ()) -> Leaves:
        """Only those that begin with the trucks given."""
        trucks = self.direction.trucks
        state = state_for(trucks, scope, given)
        for status in stepped(explore_by_sides, trucks, self.direction.tables, state):
            yield (
                self._queues(*np.split(state.chosen, [trucks.inbound])) if status == LEAF else None
            )


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    return list(map(BySides, directions(instance)))
