"""What the trees for the paper's problem share: their leaves are dock queues, for the LP."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

from ...instances import Instance
from ...instances.queries import without_options
from ...retiming.lp import realise, shorten
from ...retiming.settling import by_exchanges, least_makespan
from ...rules.docks import plan_of
from ...rules.stays import first_free_queues, packed_stays
from ...rules.trucks import trucks_of
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.kernels.randomness import stream
from ...schedules.assembly import queues_of
from ...schedules.incumbent import Incumbent
from ...schedules.schedule import Queues, mirrored
from ..starvation import common_units
from ..workload import sides
from .nodes import Scope, tables_for
from .tree import PARTS, Tree

_BRANCHES = 12 * PARTS  # above the depth at which a tree is split, so that the parts are even

# Yields every few milliseconds, and yields each set of queues that passes the tree's tests.
Leaves = Iterator[Queues | None]


class Direction:
    """The instance itself, or its mirror. Either may be far the faster to search."""

    def __init__(self, instance: Instance, mirror: bool) -> None:
        self.instance = without_options(instance).mirror() if mirror else instance
        self._mirror = mirror
        self._original, self.trucks = instance, trucks_of(self.instance)
        self.tables = tables_for(self.trucks, common_units(self.instance))

    def settle(self, queues: Queues, most: int, best: Incumbent, budget: Budget) -> Iterator[None]:
        """Offer a short schedule with these queues, unless provably none ends by `most`."""
        instance, plan = self.instance, plan_of(self.trucks, queues)
        least = yield from least_makespan(self.trucks, plan, min(best.bound, most), most)
        stays = packed_stays(instance, queues, least)
        build = yield from by_exchanges(instance, self.trucks, stays, stream(0, 0))
        found = build() if build else realise(instance, queues, least, budget)
        if not found and least < most and (found := realise(instance, queues, most, budget)):
            found = shorten(instance, queues, least + 1, most, budget) or found
        if found:
            found = mirrored(found) if self._mirror else found
            best.offer(found, queues_of(self._original, found))


def directions(instance: Instance) -> list[Direction]:
    return [Direction(instance, mirror) for mirror in (False, True)]


class QueueTree(Tree):
    def __init__(self, direction: Direction, parts: int = PARTS, threads: float = math.inf) -> None:
        super().__init__(parts, threads)
        self.direction = direction

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        for queues in self.leaves(self.scope(value, part)):
            if queues:
                list(self.direction.settle(queues, value, best, budget))
            yield

    @cached_property
    def depth(self) -> int:
        """The inbound trucks that decide to which part a branch belongs."""
        inbound, docks = self.direction.trucks.inbound, self.direction.trucks.docks[0]
        orders = (math.perm(inbound, d) // math.factorial(min(d, docks)) for d in range(inbound))
        return next((d for d, count in enumerate(orders) if count >= _BRANCHES), inbound)

    def scope(self, makespan: int, part: int | None) -> Scope:
        horizon = makespan - self.direction.trucks.moving_time
        return (
            Scope(horizon)
            if part is None or len(self.refuted) == 1
            else Scope(horizon, self.depth, PARTS, part)
        )

    @abstractmethod
    def leaves(self, scope: Scope) -> Leaves: ...

    def _queues(self, inbound: Array, outbound: Array) -> Queues:
        """From the inbound sequence, and the outbound one backwards."""
        receiving, shipping = self._sides
        backwards = first_free_queues((outbound - len(inbound)).tolist(), *shipping)
        forwards = first_free_queues(inbound.tolist(), *receiving)
        return Queues(forwards, [queue[::-1] for queue in backwards])

    @cached_property
    def _sides(self) -> list[tuple[list[int], int]]:
        return sides(self.direction.instance)
