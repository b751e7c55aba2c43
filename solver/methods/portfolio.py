"""The engines that work on an extended model's matrix, as tasks that share the threads.

`auto` solves the instance with the windows that the model implies. For as long as the model
accepts its best schedule, little else is needed. Otherwise the searches and the whole model take
over, and whichever gains gets more of the time.
"""

import math
from collections.abc import Callable, Iterator

from ...heuristics.annealing.guided.rounds import GuidedChain
from ...heuristics.first_come import first_schedule, one_at_a_time
from ...models.extension.changes import Changes
from ...models.extension.columns import Columns
from ...models.extension.guide import guide_for
from ...models.extension.neighbourhoods import Neighbourhoods
from ...models.extension.whole import ENGINES, HIGHS, Whole
from ...rules.engines import runs
from ...rules.levels import Level
from ...runtime import ortools
from ...runtime.arrays import Array
from ...runtime.budget import Budget, OutOfTimeError
from ...runtime.tasks import Status, Task, run_tasks
from ...schedules import Schedule
from ...schedules.assembly import stays_of
from ..run import Run
from .limits import Limits
from .search import auto_tasks
from .standing import Standing
from .weighted_steps import WAIT, WeightedSteps, waiting

_BEHIND = 0.08  # the claim to time of `auto` where it does not lead, and of others where it does
_WARM_UP_SECONDS = 0.1  # with 8 trucks. It grows with the cube of their number
_CPSAT_AFTER_SECONDS = 0.5  # from the warm-up's end. Most small models end sooner
_LONGER_TURNS, _LEAST_STALLED = 2.0, 0.3
_CHEAP_TURN_SECONDS = 0.6  # a dearer first turn must wait, and has less claim until it gains


class Portfolio:
    """`tasks` may be added to, before the work."""

    def __init__(
        self, base: Run, changes: Changes, columns: Columns, standing: Standing, limits: Limits
    ) -> None:
        self._base, self._changes, self._columns = base, changes, columns
        self._standing, self._limits, self._budget = standing, limits, standing.budget
        self._warm_up, self._warm_since = self._budget.share(0.25), math.inf
        self._candidate: Array | None = None  # a schedule's values, to repair or to route anew
        self._offered, self._leads = math.inf, True
        self._turning = set[str]()  # the engines that are at the whole model
        self._near = Neighbourhoods(columns, base.options.seed)
        self.tasks = [self._of_auto(task) for task in auto_tasks(base)]
        if columns.tells_all:
            self.tasks += [self._offering(), self._falling_back(), *self._searches()]

    def is_warm(self) -> bool:
        """Whether the quick searches have had their chance to end the run."""
        now, closed = self._budget.elapsed, self._base.best.closed
        least = _WARM_UP_SECONDS * (self._columns.count / 8) ** 3
        stalled = now > least + 2 * self._standing.gained and (closed or not self._leads)
        if stalled or self._warm_up.spent or (closed and not self._columns.tells_all):
            self._warm_since = min(self._warm_since, now)
        return now >= self._warm_since

    def has_cpsat(self) -> bool:
        self.is_warm()
        return (
            self._budget.elapsed > self._warm_since + _CPSAT_AFTER_SECONDS
            and ortools.is_available()
        )

    def is_needed(self) -> bool:
        """Whether the model has rejected `auto`'s schedule, or has an objective of its own."""
        return not self._leads

    def add_whole(self, whole: Whole) -> None:
        self.tasks += [self._turns(whole, engine) for engine in ENGINES]

    def work(self, threads: int, until: Callable[[], bool] = lambda: False) -> None:
        def watching() -> Iterator[float]:
            while not until():
                self._standing.look()
                yield WAIT
            phase.cancel()

        phase = Budget(parent=self._budget)
        run_tasks(map(WeightedSteps, [*self.tasks, watching()]), threads, phase)

    def offer(self, schedule: Schedule, engine: str = "") -> bool:
        """Says whether the model accepts it: as it is, unless it comes from one of our engines."""
        values = self._columns.values_in(schedule)
        found = self._near.accepted(values, self._budget.share(1, 5), may_wait=bool(engine))
        if found is None or self._columns.routes_matter:
            self._candidate = values
        return self._standing.keep(found, engine)

    def _of_auto(self, task: Task) -> Iterator[float]:
        try:
            while not self._base.best.closed:
                status = task.step()
                if status is Status.FINISHED:
                    return
                if status is Status.WAITING:
                    yield WAIT
                else:
                    yield task.weight() * (1 if self._leads else _BEHIND)
        except OutOfTimeError:
            return

    def _offering(self) -> Iterator[float]:
        best = self._base.best
        if not best.found:
            self.offer(first_schedule(self._base.instance))
        while not (best.infeasible or (best.closed and best.value == self._offered)):
            if (value := best.value) != self._offered and (schedule := best.schedule):
                self._offered = value
                self.offer(schedule)
                kept = self._changes.only_adds and self._changes.keeps_objective
                self._leads = kept and self._standing.objective <= value
                yield 0.3
            else:
                self._leads &= best.found or self._budget.elapsed < 1
                yield WAIT
        self._leads &= best.found

    def _falling_back(self) -> Iterator[float]:
        yield from waiting(self.is_needed)
        values = self._columns.values_in(one_at_a_time(self._base.instance))
        self._standing.keep(self._near.accepted(values, self._budget.share(0.2, 5)), "")

    def _searches(self) -> Iterator[Iterator[float]]:
        seed, limits = self._base.options.seed, self._limits
        for number in range(self._base.threads):
            for engine, is_ready in (
                ("HiGHS nearby", self.is_warm),
                ("CP-SAT nearby", self.has_cpsat),
            ):
                near = Neighbourhoods(self._columns, seed + number + 1, "CP-SAT" in engine)
                yield self._search(self._improving(near, engine), engine, is_ready, 0.5)
            if runs("guided search", self._base.instance):
                told = self._guided(lambda: limits.told, number, "guided")
                yield self._search(told, "guided", lambda: not limits.are_proven, 1)
                found = self._guided(lambda: limits.told + limits.found, number, "within limits")
                yield self._search(found, "within limits", lambda: bool(limits.found), 1)

    def _search(
        self, steps: Iterator[bool], engine: str, is_ready: Callable[[], bool], share: float
    ) -> Iterator[float]:
        """The longer no search has gained, the more of the time is left to the proofs."""
        while True:
            yield from waiting(lambda: self.is_needed() and is_ready())
            if (works := next(steps, None)) is None:
                return
            fresh = (1 + 2 * self._standing.gained) / max(self._budget.elapsed, 1e-9)
            claim = share * self._standing.claim(engine) * min(1, max(fresh, _LEAST_STALLED))
            yield claim if works else WAIT

    def _guided(
        self, levels: Callable[[], list[Level]], number: int, engine: str
    ) -> Iterator[bool]:
        def propose(schedule: Schedule) -> None:
            self.offer(schedule, engine)

        def origin() -> Array:
            return stays_of(base.instance, base.best.schedule or first_schedule(base.instance))

        base = self._base
        (rows, counts), seed = guide_for(self._columns), (base.options.seed, number)
        if len(rows.least) or levels():
            chain = GuidedChain(base.instance, rows, levels(), counts, seed, origin, propose)
            yield from (True for _ in chain.steps())

    def _improving(self, near: Neighbourhoods, engine: str) -> Iterator[bool]:
        standing, budget = self._standing, self._budget
        while True:
            candidate, self._candidate = self._candidate, None
            if candidate is not None and self._columns.objective(candidate) < standing.objective:
                for found in near.repairs(candidate, budget):
                    standing.keep(found, "")
                    yield True
                    if standing.values is not None:
                        break
            elif standing.values is not None:
                standing.keep(near.step(standing.values, budget), engine)
            yield standing.values is not None

    def _turns(self, whole: Whole, engine: str) -> Iterator[float]:
        """A turn cannot be paused, so each starts afresh. None far outlasts the run so far.

        A second one runs beside it only if nothing has been gained for as long as it would last.
        """
        standing, budget, seconds = self._standing, self._budget, whole.least_seconds
        seed = self._base.options.seed
        yield from waiting(self.is_warm if engine == HIGHS else self.has_cpsat)
        wait = 2 * (1 + ENGINES.index(engine)) * (seconds - _CHEAP_TURN_SECONDS)
        usual = min(1, _CHEAP_TURN_SECONDS / seconds)
        yield from waiting(lambda: budget.elapsed > wait / (1 + 4 * (standing.values is None)))
        while True:
            while self._turning and budget.elapsed < standing.gained + seconds:
                yield WAIT
            self._turning.add(engine)
            turn = budget.share(1, seconds if 2 * seconds < budget.remaining else math.inf)
            known = standing.values, standing.floor, self._limits.cumulatives()
            bound = whole.turn(engine, *known, seed, turn, lambda v: standing.keep(v, engine))
            self._turning.remove(engine)
            standing.prove(bound, engine, only_inside=True)
            if turn.elapsed < seconds / 2 and turn.remaining > seconds / 2:
                if engine == HIGHS:  # as on an objective that is not bounded
                    budget.cancel()
                return
            seconds, seed = _LONGER_TURNS * seconds, seed + 1
            yield standing.claim(engine, usual) * (_BEHIND if self._leads else 1)
