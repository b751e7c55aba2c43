"""All that works on an extended model beside its own solver, as tasks that share the threads.

`auto` solves the instance with the windows that the model implies. For as long as the model
accepts its best schedule, nothing else is needed. Otherwise a guided search and the MIP's
neighbourhoods take over.
"""

import functools
import math
import threading
from collections.abc import Callable, Iterator
from itertools import chain
from typing import TYPE_CHECKING

from ...heuristics.annealing.guided.rounds import GuidedChain
from ...heuristics.first_come import first_schedule
from ...instances.queries import times_of
from ...models.extension.changes import Changes
from ...models.extension.columns import Columns
from ...models.extension.costs import TruckCosts
from ...models.extension.guide import guide_for
from ...models.extension.neighbourhoods import Neighbourhoods
from ...models.solvers.dispatch import Verdict
from ...rules.engines import runs
from ...rules.levels import Level
from ...runtime.arrays import Array
from ...runtime.budget import Budget, OutOfTimeError
from ...runtime.tasks import WAIT, Task, run_tasks, waiting
from ...schedules import Schedule
from ...schedules.assembly import stays_of
from ..run import Run
from .search import auto_tasks

if TYPE_CHECKING:
    from ...bounds.pricing.relaxation import Resource
    from ...bounds.pricing.tree import PriceTree

_PRICES_AFTER_SECONDS, _NO_CEILING = 0.5, 2**46
# Claims to time: of `auto` where it does not lead, and of the search that made the last gain.
_BEHIND, _WINNER = 0.08, 3.0


class Portfolio:
    """`values` holds the best solution of the matrix. `budget` ends once that meets the bound."""

    def __init__(
        self, base: Run, changes: Changes, columns: Columns, levels: list[Level], budget: Budget
    ) -> None:
        self._base, self._changes, self._columns, self._levels = base, changes, columns, levels
        self.budget, self._lock = Budget(parent=budget), threading.Lock()
        self.values: Array | None = None
        self.objective, self.gained, self._other_bound = math.inf, 0.0, -math.inf
        self.tries_neighbourhoods = False
        self._rejected: Array | None = None  # the values of a schedule that may be repaired
        self._offered, self._leads, self._winner = math.inf, True, ""
        self._near = Neighbourhoods(columns, base.options.seed)
        self._tasks: list[Task] = [self._of_auto(task) for task in auto_tasks(base)]
        if columns.tells_all:
            self._tasks += [self._offering(), *self._own_tasks()]

    @property
    def verdict(self) -> Verdict:
        bound, best = self._other_bound, self._base.best
        if self._changes.only_adds and best.closed and not best.found:
            bound = math.inf
        elif self._changes.only_adds and self._changes.keeps_objective:
            bound = max(bound, best.bound)
        return Verdict(self.objective, bound, self._columns.scaled.objective)

    @property
    def closed(self) -> bool:
        return self.verdict.optimal or self.verdict.infeasible

    @property
    def auto_leads(self) -> bool:
        """Whether all now rests on `auto`, and that has more to do."""
        return self._leads and not self._base.best.closed

    def work(self, threads: int, until: Callable[[], bool]) -> None:
        def watching() -> Iterator[float]:
            while not until():
                if self.closed:
                    self.budget.cancel()
                yield WAIT
            phase.cancel()

        phase = Budget(parent=self.budget)
        run_tasks([*self._tasks, watching()], threads, phase)

    def price(self, costs: TruckCosts, resources: "list[Resource]", horizon: int) -> None:
        """From now on, prices bound the objective. Some optimum must end by the horizon."""

        def ceiling() -> int:
            value = (self.objective - costs.offset) * costs.scale
            return math.ceil(min(value - 1e-6, _NO_CEILING))

        @functools.cache
        def tree() -> "PriceTree":
            from ...bounds.pricing.relaxation import relaxation_of
            from ...bounds.pricing.tree import PriceTree

            instance = self._base.instance
            return PriceTree(relaxation_of(instance, costs.bends, resources, horizon), ceiling)

        def pricing() -> Iterator[float]:
            yield from waiting(lambda: self.budget.elapsed > _PRICES_AFTER_SECONDS)
            with self._lock:
                steps = tree().steps()
            for works in chain(steps, [False]):
                if abs(bound := tree().bound) < _NO_CEILING:
                    self.prove(min(bound / costs.scale + costs.offset, self.objective))
                yield 1.0 if works else WAIT

        self._tasks += [pricing() for _ in range(self._base.threads)]

    def prove(self, bound: float) -> None:
        with self._lock:
            self._other_bound = max(self._other_bound, bound)

    def offer(self, schedule: Schedule, kind: str = "") -> bool:
        """Says whether the model accepts it as it is."""
        values = self._columns.values_in(schedule)
        if (found := self._near.accepted(values, self.budget.share(1, 5))) is None:
            self._rejected = values
        return self._keep(found, kind)

    def _keep(self, values: Array | None, kind: str) -> bool:
        if values is None:
            return False
        objective = self._columns.objective(values)
        with self._lock:
            if not self.verdict.met_by(objective) or self.values is None:
                self.gained, self._winner = self.budget.elapsed, kind
            if objective <= self.objective:
                self.values, self.objective = values, objective
        if self.closed:
            self.budget.cancel()
        return True

    def _of_auto(self, task: Task) -> Iterator[float]:
        try:
            while not self._base.best.closed and (claim := next(task, 0.0)) != 0:
                yield (claim or 1.0) * (1 if self._leads or claim == WAIT else _BEHIND)
        except OutOfTimeError:
            return

    def _offering(self) -> Iterator[float]:
        best = self._base.best
        if not best.found:
            self.offer(first_schedule(self._base.instance))
        while not (best.closed and (best.value == self._offered or not best.found)):
            if (value := best.value) != self._offered and (schedule := best.schedule):
                self._offered = value
                self.offer(schedule)
                kept = self._changes.only_adds and self._changes.keeps_objective
                self._leads = kept and self.objective <= value
                yield 0.3
            else:
                self._leads &= best.found or self.budget.elapsed < 1
                yield WAIT
        self._leads &= best.found

    def _own_tasks(self) -> Iterator[Task]:
        base, seed = self._base, self._base.options.seed
        rows, counts = guide_for(self._columns, float(times_of(base.instance).handling.mean()))
        for number in range(base.threads):
            near = Neighbourhoods(self._columns, seed + number + 1)
            yield self._when_needed(self._improving(near), "neighbourhoods")
            if (len(rows.least) or self._levels) and runs("guided search", base.instance):
                guided = GuidedChain(
                    base.instance,
                    rows,
                    self._levels,
                    counts,
                    (seed, number),
                    self._origin,
                    self._propose,
                )
                yield self._when_needed(guided.steps(), "guided")

    def _when_needed(self, steps: Iterator[None], kind: str) -> Iterator[float]:
        while True:
            if self._leads or (kind == "neighbourhoods" and not self._has_work()):
                yield WAIT
            else:
                next(steps)
                yield _WINNER if kind == self._winner else 1.0

    def _has_work(self) -> bool:
        return self.tries_neighbourhoods and not (self.values is None and self._rejected is None)

    def _origin(self) -> Array:
        instance = self._base.instance
        return stays_of(instance, self._base.best.schedule or first_schedule(instance))

    def _propose(self, schedule: Schedule) -> None:
        self.offer(schedule, "guided")

    def _improving(self, near: Neighbourhoods) -> Iterator[None]:
        while True:
            rejected, self._rejected = self._rejected, None
            if rejected is not None and self._columns.objective(rejected) < self.objective:
                for found in near.repairs(rejected, self.budget):
                    self._keep(found, "")
                    yield
                    if self.values is not None:
                        break
            elif self.values is not None:
                self._keep(near.step(self.values, self.budget), "neighbourhoods")
            yield
