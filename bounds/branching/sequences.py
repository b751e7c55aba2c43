"""What the two trees for instances without options share: a sequence for each side.

Two sequences are enough, by the usual argument for list scheduling on identical machines. Take any
schedule that ends by the horizon. Send its inbound trucks, in order of start, each to the first
dock to come free: none starts later than before. Do the same with the outbound trucks, backwards
from the horizon: none leaves earlier. So the old routing of the goods still fits.

A leaf is thus a set of dock queues. It has passed only necessary tests, and so is *settled*
afterwards: either a routing of the goods is found, or the retiming LP shows that none exists.
"""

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
from ..workload import Side, sides
from .nodes import tables_for
from .parts import Scope
from .tree import PARTS, Tree

# A tree is split where it has at least this many branches. With many to a part, the parts are even.
_LEAST_BRANCHES = 12 * PARTS

# Yields each set of queues that passes a tree's tests, and None every few milliseconds in between.
Leaves = Iterator[Queues | None]


class Direction:
    """An instance as a tree searches it: either as it is, or mirrored.

    The mirror has its sides swapped and time reversed. It has the same optimum, but either of the
    two may be far the faster to search.

    Attributes
    ----------
    instance
        The instance that is searched.
    trucks, tables
        The same as arrays, for the kernels.
    """

    def __init__(self, instance: Instance, mirror: bool) -> None:
        self._original = instance
        self._is_mirror = mirror
        self.instance = without_options(instance).mirror() if mirror else instance
        self.trucks = trucks_of(self.instance)
        self.tables = tables_for(self.trucks, common_units(self.instance))

    def settle(self, queues: Queues, most: int, best: Incumbent, budget: Budget) -> Iterator[None]:
        """Offer `best` a short schedule with these queues, unless provably none ends by `most`.

        The queues are those of the searched instance, and the schedule is one of the original. The
        iterator yields between steps of the work.
        """
        instance = self.instance
        plan = plan_of(self.trucks, queues)
        least = yield from least_makespan(self.trucks, plan, min(best.bound, most), most)

        # Look for a routing at the least makespan that the shortfall test allows. A local search
        # goes first, as it is cheaper than the LP.
        stays = packed_stays(instance, queues, least)
        build = yield from by_exchanges(instance, self.trucks, stays, stream(0, 0))
        schedule = build() if build else realise(instance, queues, least, budget)

        # That test is only necessary, so these queues may need longer.
        if not schedule and least < most:
            schedule = realise(instance, queues, most, budget)
            if schedule:
                schedule = shorten(instance, queues, least + 1, most, budget) or schedule

        if schedule:
            if self._is_mirror:
                schedule = mirrored(schedule)
            best.offer(schedule, queues_of(self._original, schedule))


def directions(instance: Instance) -> list[Direction]:
    """Return the instance as it is, and mirrored."""
    return [Direction(instance, mirror=False), Direction(instance, mirror=True)]


class QueueTree(Tree):
    """A tree whose leaves are dock queues. It settles those that a subclass enumerates."""

    def __init__(self, direction: Direction, parts: int = PARTS, threads: float = math.inf) -> None:
        super().__init__(parts, threads)
        self.direction = direction

    @abstractmethod
    def leaves(self, scope: Scope) -> Leaves:
        """Enumerate the sets of queues within the scope that pass the tree's tests."""

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        """Settle every leaf of the part that may have a makespan of at most `value`."""
        for queues in self.leaves(self.scope(value, part)):
            if queues:
                for _ in self.direction.settle(queues, value, best, budget):
                    pass  # a leaf is settled within one step of the tree
            yield

    def scope(self, makespan: int, part: int | None) -> Scope:
        """Return the scope of a search for this makespan in one part, or in all if that is None."""
        horizon = makespan - self.direction.trucks.moving_time
        if part is None or len(self.refuted) == 1:
            return Scope(horizon)
        return Scope(horizon, self._split_depth, PARTS, part)

    @cached_property
    def _split_depth(self) -> int:
        """The number of first inbound trucks that decide to which part a branch belongs."""
        inbound = self.direction.trucks.inbound
        receiving_docks, _ = self.direction.trucks.docks
        for depth in range(inbound):
            # The first trucks of all docks start together, and are tried in one order only.
            branches = math.perm(inbound, depth) // math.factorial(min(depth, receiving_docks))
            if branches >= _LEAST_BRANCHES:
                return depth
        return inbound

    def _queues(self, inbound: Array, outbound: Array) -> Queues:
        """Turn two sequences into dock queues, by sending each truck to the first free dock.

        `outbound` runs backwards in time, and its trucks are numbered after the inbound ones.
        """
        receiving, shipping = self._sides
        forwards = first_free_queues(inbound.tolist(), *receiving)
        backwards = first_free_queues((outbound - len(inbound)).tolist(), *shipping)
        return Queues(forwards, [queue[::-1] for queue in backwards])

    @cached_property
    def _sides(self) -> list[Side]:
        """For each side, the lengths of its jobs and the number of its docks."""
        return sides(self.direction.instance)
