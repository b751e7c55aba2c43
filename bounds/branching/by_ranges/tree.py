"""Refuting a makespan of the paper's problem by ranges, where most goods have only one route."""

import numpy as np

from ....instances import Instance
from ....instances.queries import necessary_flows
from ....runtime.clock import work_time
from ..nodes import Scope
from ..sequences import Direction, Leaves, QueueTree
from ..tree import STEP_SECONDS, Tree
from . import splitting
from .kernel import ranges_for

_MOST_TIME = 50_000  # it keeps a table over all times


class ByRanges(QueueTree):
    """In one part. It is its own mirror image, so one direction is enough."""

    def __init__(self, direction: Direction) -> None:
        super().__init__(direction, 1)
        inbound, flows = direction.trucks.inbound, necessary_flows(direction.instance)
        self._flows = np.pad(flows, [(0, flows.shape[1]), (inbound, 0)])
        self._flows += self._flows.T

    def suits(self, value: int) -> bool:
        return value <= _MOST_TIME

    def leaves(self, scope: Scope) -> Leaves:
        trucks, margins = self.direction.trucks, self.direction.tables.margins
        ranges, root = ranges_for(trucks, self._flows, scope.horizon, margins)
        started = splitting.expected_starts(trucks, ranges.freed.shape[1])
        began = work_time()
        for starts in splitting.leaves(trucks, ranges, root, started):
            if starts is not None:
                inbound, outbound = map(np.argsort, np.split(starts, [trucks.inbound]))
                yield self._queues(inbound, outbound + trucks.inbound)
            elif work_time() - began > STEP_SECONDS:
                yield None
                began = work_time()


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    return [ByRanges(Direction(instance, mirror=False))]
