"""The ways to refute a makespan: each tree, on the instance or on its mirror."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from ...instances import Instance
from ...instances.queries import without_options
from ...retiming.lp import realise, shorten
from ...retiming.settling import by_exchanges, least_makespan
from ...rules.docks import plan_of
from ...rules.stays import first_free_queues, packed_stays
from ...rules.trucks import Trucks, trucks_of
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.kernels.randomness import stream
from ...schedules.assembly import queues_of
from ...schedules.incumbent import Incumbent
from ...schedules.schedule import Queues, mirrored
from ..starvation import common_units
from ..workload import overhead, sides
from . import by_packings, by_sides, by_time
from .common import EXHAUSTED, LEAF, Scope, Tables, tables_for
from .memory import memory_for

PARTS = 128
MEMORY_BYTES = 400_000_000  # for all threads, on the instance and its mirror
STEP_SECONDS = 0.008  # shorter steps would wait too often for the interpreter's lock
_BRANCHES = 12 * PARTS  # above the depth at which a tree is split, so that the parts are even
_MOST_TRUCKS = 400  # for the trees in order of time
_MOST_SEQUENCES = 100_000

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


class Way(ABC):
    """One tree, in one part or in many."""

    def __init__(self, parts: int) -> None:
        self.refuted = [-1] * parts  # the highest value, for each part
        self.running = 0

    @property
    def is_busy(self) -> bool:
        """A tree of one part has one memory, and so one thread."""
        return bool(self.running) and len(self.refuted) == 1

    def parts_left(self, value: int) -> list[int]:
        return [part for part, most in enumerate(self.refuted) if most < value]

    def suits(self, value: int) -> bool:
        return True

    @abstractmethod
    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        """In short steps. Once they end, `best` is that good, or the part holds nothing that is.

        Or else the way no longer suits the value.
        """


def stepped(
    explore: Callable[..., int], trucks: Trucks, tables: Tables, *tree: object
) -> Iterator[int]:
    nodes = 1 + 1_000_000 // (100 + tables.common.size + len(trucks.products))
    return paced(partial(explore, trucks, tables, *tree), nodes)


def paced(explore: Callable[[int], int], nodes: int) -> Iterator[int]:
    """The status after each step, until the tree is exhausted. The first has so many nodes."""
    while True:
        began = time.monotonic()
        if (status := explore(nodes)) == EXHAUSTED:
            return
        if status != LEAF:
            nodes = 1 + int(nodes * min(4, STEP_SECONDS / (time.monotonic() - began + 1e-6)))
        yield status


class BySides(Way):
    def __init__(self, direction: Direction, parts: int = PARTS) -> None:
        super().__init__(parts)
        self.direction = direction

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        for queues in self.leaves(self.scope(value, part)):
            if queues:
                list(self.direction.settle(queues, value, best, budget))
            yield

    def _run(self, explore: Callable[..., int], *tree: object) -> Iterator[int]:
        return stepped(explore, self.direction.trucks, self.direction.tables, *tree)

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

    def leaves(self, scope: Scope, given: tuple[int, ...] = ()) -> Leaves:
        trucks = self.direction.trucks
        tree = by_sides.tree_for(trucks, scope, given)
        for status in self._run(by_sides.explore, tree):
            yield self._queues(*np.split(tree.chosen, [trucks.inbound])) if status == LEAF else None

    def _queues(self, inbound: Array, outbound: Array) -> Queues:
        """From the inbound sequence, and the outbound one backwards."""
        receiving, shipping = self._sides
        backwards = first_free_queues((outbound - len(inbound)).tolist(), *shipping)
        forwards = first_free_queues(inbound.tolist(), *receiving)
        return Queues(forwards, [queue[::-1] for queue in backwards])

    @cached_property
    def _sides(self) -> list[tuple[list[int], int]]:
        return sides(self.direction.instance)


class ByTime(BySides):
    def __init__(self, direction: Direction, threads: int) -> None:
        # With one dock a side the memory does most of the work, and parts would each redo it.
        single = direction.trucks.docks == (1, 1)
        super().__init__(direction, 1 if single else PARTS)
        threads = 1 if single else threads
        width, size = by_time.state_width(direction.trucks), MEMORY_BYTES // 2 // threads
        # A step borrows one, so that no two threads write to the same.
        self.memories: list[Array] = [memory_for(width, size) for _ in range(threads)]

    def leaves(self, scope: Scope, given: tuple[int, ...] = ()) -> Leaves:
        trucks, settled = self.direction.trucks, set[tuple[int, ...]]()
        tree = by_time.tree_for(trucks, scope)
        for status in self._run(self._explore, tree):
            inbound = tuple(tree.sequence[: trucks.inbound].tolist())
            if status == LEAF and inbound not in settled:
                # The order of departures that passed is the likeliest to be right.
                backwards = tree.chosen[: len(trucks.loads)][::-1]
                outbound = tuple(backwards[backwards >= trucks.inbound].tolist())
                yield from super().leaves(Scope(scope.horizon), inbound + outbound)
                yield from super().leaves(Scope(scope.horizon), inbound)
                if len(settled) < _MOST_SEQUENCES:
                    settled.add(inbound)
            yield None

    def _explore(self, trucks: Trucks, tables: Tables, tree: by_time.Tree, nodes: int) -> int:
        memory = self.memories.pop()
        try:
            return by_time.explore(trucks, tables, tree, memory, nodes)
        finally:
            self.memories.append(memory)


class ByPackings(BySides):
    def suits(self, value: int) -> bool:
        """Packings are few only where the shipping docks have little time to spare."""
        jobs, docks = self._sides[1]
        spare = docks * (value - overhead(self.direction.instance)) - sum(jobs)
        return docks > 1 and spare < sum(jobs) / len(jobs) / 2

    @cached_property
    def depth(self) -> int:
        trucks = self.direction.trucks
        return len(trucks.loads) - trucks.inbound + min(super().depth, len(trucks.loads))

    def leaves(self, scope: Scope, given: tuple[int, ...] = ()) -> Leaves:
        trucks = self.direction.trucks
        tree = by_packings.tree_for(trucks, scope)
        for status in self._run(by_packings.explore, tree):
            if status != LEAF:
                yield None
                continue
            order = np.argsort(tree.inventory.start, kind="stable")
            queues = [order[tree.dock[order] == dock] for dock in range(sum(trucks.docks))]
            yield Queues(
                [queue.tolist() for queue in queues[: trucks.docks[0]] if len(queue)],
                [(q - trucks.inbound).tolist() for q in queues[trucks.docks[0] :] if len(q)],
            )


def ways_for(instance: Instance, makespan: int, threads: int) -> list[Way]:
    """Those that suit the paper's problem, given a schedule's makespan, the likeliest first."""
    directions = [Direction(instance, mirror) for mirror in (False, True)]
    ways: list[Way] = [BySides(direction) for direction in directions]
    too_late = makespan + instance.changeover_time >= by_time.MOST_TIME
    if too_late or len(instance.supply) + len(instance.demand) > _MOST_TRUCKS:
        return ways
    in_time: list[Way] = [ByTime(direction, threads) for direction in directions]
    if directions[0].trucks.docks == (1, 1):
        return in_time
    return [*ways, *in_time, *map(ByPackings, directions)]
