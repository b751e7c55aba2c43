"""Refuting a makespan of the paper's problem by ranges, where most goods have only one route."""

import time

import numpy as np

from ...instances import Instance
from ...instances.queries import necessary_flows
from . import by_ranges
from .common import Scope
from .ranges import ranges_for
from .ways import STEP_SECONDS, BySides, Direction, Leaves

_MOST_TIME = 50_000  # it keeps a table over all times


class ByRanges(BySides):
    """In one part. It is its own mirror image, so one direction is enough."""

    def __init__(self, direction: Direction) -> None:
        super().__init__(direction, 1)
        inbound, flows = direction.trucks.inbound, necessary_flows(direction.instance)
        self._flows = np.pad(flows, [(0, flows.shape[1]), (inbound, 0)])
        self._flows += self._flows.T

    @property
    def is_busy(self) -> bool:
        return False

    def leaves(self, scope: Scope, given: tuple[int, ...] = ()) -> Leaves:
        trucks, margins = self.direction.trucks, self.direction.tables.margins
        ranges, root = ranges_for(trucks, self._flows, scope.horizon, margins)
        started = by_ranges.expected_starts(trucks, ranges.freed.shape[1])
        began = time.monotonic()
        for starts in by_ranges.leaves(trucks, ranges, root, started):
            if starts is not None:
                inbound, outbound = map(np.argsort, np.split(starts, [trucks.inbound]))
                yield self._queues(inbound, outbound + trucks.inbound)
            elif time.monotonic() - began > STEP_SECONDS:
                yield None
                began = time.monotonic()


def ways_by_ranges(instance: Instance, makespan: int) -> list[ByRanges]:
    return [ByRanges(Direction(instance, mirror=False))] if makespan <= _MOST_TIME else []
