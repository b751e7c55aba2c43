"""The tree by packings, on the instance and on its mirror."""

from functools import cached_property

import numpy as np

from ....instances import Instance
from ....schedules.schedule import Queues
from ...workload import overhead
from ..nodes import Scope
from ..pruning import LEAF
from ..sequences import Leaves, QueueTree, directions
from ..tree import Tree, stepped
from .kernel import explore_by_packings, state_for


class ByPackings(QueueTree):
    def suits(self, value: int) -> bool:
        """Packings are few only where the shipping docks have little time to spare."""
        jobs, docks = self._sides[1]
        spare = docks * (value - overhead(self.direction.instance)) - sum(jobs)
        return docks > 1 and spare < sum(jobs) / len(jobs) / 2

    @cached_property
    def depth(self) -> int:
        trucks = self.direction.trucks
        return len(trucks.loads) - trucks.inbound + min(super().depth, len(trucks.loads))

    def leaves(self, scope: Scope) -> Leaves:
        trucks = self.direction.trucks
        state = state_for(trucks, scope)
        for status in stepped(explore_by_packings, trucks, self.direction.tables, state):
            if status != LEAF:
                yield None
                continue
            order = np.argsort(state.inventory.start, kind="stable")
            queues = [order[state.dock[order] == dock] for dock in range(sum(trucks.docks))]
            yield Queues(
                [queue.tolist() for queue in queues[: trucks.docks[0]] if len(queue)],
                [(q - trucks.inbound).tolist() for q in queues[trucks.docks[0] :] if len(q)],
            )


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    return list(map(ByPackings, directions(instance)))
