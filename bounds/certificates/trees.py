"""A case under a Lagrangian tree, and that tree's trail as a certificate's steps."""

import json
import math
from collections.abc import Iterator

import numpy as np

from ...instances import Instance
from ...instances.instance import options_of
from ...instances.queries import held_groups
from ...runtime.arrays import Array, writable
from ...runtime.budget import Budget
from ...runtime.tasks import WAIT, run_tasks
from .. import referee
from ..pricing.relaxation import Resource, docks_of, relaxation_of
from ..pricing.rows import DIVISOR, FROM, GOODS, RESOURCE, SETS, UNTIL
from ..pricing.trail import Prices, Split, Trail
from ..pricing.tree import PriceTree
from .certificate import Row, Step

_SECONDS_A_ROW, _SECONDS_A_CELL = 8e-6, 1e-6  # the referee's. A cell is one truck in one row
_MOST_SECONDS, _MOST_BYTES = 25, 16_000_000  # of a check, and of a file


class Forest:
    """Trees that refute a case together. Their check must fit into `checking`.

    A tree does not choose the trucks' docks. Where it is stuck, that choice is split first.
    """

    def __init__(
        self,
        instance: Instance,
        problem: referee.Problem,
        ceiling: int | None,
        threads: int,
        checking: Budget,
    ) -> None:
        self._instance, self._problem, self._ceiling = instance, problem, ceiling
        self._threads, self._checking, self._parts = threads, checking, list[Step | Grown]()

    @property
    def seconds(self) -> float:
        return sum(part.seconds for part in self._parts if isinstance(part, Grown))

    def refutes(self, case: referee.Case, budget: Budget) -> bool:
        tree = Grown(self._instance, self._problem, case, self._ceiling)
        tree.grow(self._threads, budget, self._checking, self.seconds)
        if tree.bound(math.inf) >= (self._ceiling or 1):
            self._parts.append(tree)
            return True
        if not (tree.is_stuck and (step := self._dock_split(case))):
            return False
        self._parts.append(step)
        halves = referee.cases_after(self._problem, case, None, step)
        return all(self.refutes(half, budget) for half in halves)

    def steps(self) -> Iterator[Step]:
        for part in self._parts:
            yield from part.steps(self._ceiling or 1) if isinstance(part, Grown) else [part]

    def _dock_split(self, case: referee.Case) -> Step | None:
        """The longest truck that has a choice goes to its side's first docks, or to the others."""
        problem, singly = self._problem, "docks" in options_of(self._instance)
        for n, truck in sorted(enumerate(problem.trucks), key=lambda each: -each[1].stay):
            own = problem.own[truck.side]
            for last in range(1, own + problem.mixed) if singly else [own] * (own > 0):
                if 0 != case[n][2] & problem.docks(truck.side, 1, last) != case[n][2]:
                    return ["split", n + 1, "docks", 1, last]
        return None


class Grown:
    """With a `ceiling`, costs count up to that. Without one, the bound 1 refutes the case."""

    def __init__(
        self, instance: Instance, problem: referee.Problem, case: referee.Case, ceiling: int | None
    ) -> None:
        self._instance, self._problem, self._trail = instance, problem, Trail()
        self._ceiling = ceiling or 1
        self._row_seconds = _SECONDS_A_ROW + len(case) * _SECONDS_A_CELL
        names = [len(json.dumps(product)) + 1 for product in instance.products]
        row_bytes = 45 + (sum(names) if problem.by_unit else max(names, default=0) + 2 * len(case))
        self._most_seconds = min(_MOST_SECONDS, _MOST_BYTES / row_bytes * self._row_seconds)
        stays = np.array([truck.stay for truck in problem.trucks])
        low, high = np.array([own[:2] for own in case]).T
        groups = _groups(problem, case)
        held = [(trucks + 1).tolist() for trucks, _ in held_groups(instance)]
        self._groups = [
            *(*referee.SIDES, "all")[: len(docks_of(instance)) - len(held)],
            *held,
            *groups,
        ]
        jobs, numbers = stays + problem.gap, np.arange(1, len(case) + 1)
        resources = [
            Resource(writable(np.isin(numbers, group)), 0 * jobs, jobs, docks)
            for group, docks in groups.items()
        ]
        costs = None if ceiling else [()] * len(case)
        relaxation = relaxation_of(instance, costs, resources, high + stays, writable(low))
        self._tree = PriceTree(relaxation, lambda: self._ceiling, trail=self._trail)
        self.is_stuck = False

    @property
    def seconds(self) -> float:
        """About how long the referee would take."""
        return self._trail.total * self._row_seconds

    def grow(self, threads: int, budget: Budget, checking: Budget, spent: float = 0) -> None:
        """Until `budget` ends, or the check, with `spent` more, would take all of `checking`."""

        def task() -> Iterator[float | None]:
            for works in self._tree.steps():
                if self.seconds + spent > min(checking.remaining, self._most_seconds):
                    growing.cancel()
                yield None if works else WAIT

        growing = Budget(parent=budget)
        run_tasks([task() for _ in range(threads)], threads, growing)
        self.is_stuck = not growing.spent and self._tree.bound < self._ceiling

    def bound(self, seconds: float) -> float:
        """The best whose check takes about so long at most."""
        return self._trail.best_bound(min(seconds, 1.2 * self._most_seconds) / self._row_seconds)

    def steps(self, bound: int) -> Iterator[Step]:
        for step, ends in self._trail.steps(bound):
            if isinstance(step, Split):
                yield ["split", step.truck + 1, "start", step.start]
            else:
                yield ["refute" if ends else "narrow", step.scale, list(self._rows(step))]

    def _rows(self, step: Prices) -> Iterator[Row]:
        products = np.array(self._instance.products, object)
        sets: Array = np.unpackbits(
            step.rows[:, SETS:].astype("<u4").view(np.uint8), 1, None, "little"
        )
        for price, row, members in zip(step.prices.tolist(), step.rows.tolist(), sets, strict=True):
            if row[RESOURCE] != GOODS:
                yield [price, "docks", self._groups[row[RESOURCE]], row[FROM], row[UNTIL]]
                continue
            named = products[members[: len(products)] > 0].tolist()
            times = [row[UNTIL]] if self._problem.by_unit else [row[FROM], row[UNTIL]]
            turned = (
                (np.flatnonzero(members[max(1, len(products)) :]) + 1).tolist()
                if row[DIVISOR]
                else []
            )
            yield [price, "goods", named, *times, *([row[DIVISOR], turned] if row[DIVISOR] else ())]


def _groups(problem: referee.Problem, case: referee.Case) -> dict[tuple[int, ...], int]:
    """Beyond the two sides: the trucks, by number, that are held to some docks, and how many."""
    sides, found = {truck.docks for truck in problem.trucks}, dict[tuple[int, ...], int]()
    held = {docks for _, _, docks in case} - sides
    for docks in sorted({a | b for a in held for b in held | sides} | (sides if held else set())):
        group = tuple(n for n, (_, _, own) in enumerate(case, 1) if own | docks == docks)
        if len(group) > docks.bit_count():
            found[group] = min(docks.bit_count(), found.get(group, len(group)))
    return found
