"""The tasks that look for better solutions of an extended model, once `auto` no longer leads."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Protocol

from ....heuristics.annealing.guided.rounds import GuidedChain
from ....heuristics.first_come import first_schedule
from ....models.extension.matrix.completion import as_it_is, from_proposal
from ....models.extension.matrix.neighbourhoods import Neighbourhoods
from ....rules.levels import Level
from ....rules.variants import Guide
from ....runtime.arrays import Array
from ....runtime.budget import Budget, OutOfTimeError
from ....runtime.tasks import Status, Steps
from ....schedules import Schedule
from ....schedules.assembly import stays_of
from ...options import Options
from ...run import Run
from ..search import AUTO, search_tasks
from .auto import Auto
from .bounding import Probing
from .problem import JUDGING_SECONDS, ModelTask

_MILD_RULE = 1.1  # the model's best value is within this factor of the instance's optimum


class _Search(ModelTask):
    """A search, which leaves more of the time to the proofs the longer no search has gained."""

    def weight(self) -> float:
        return super().weight() * self.problem.best.freshness()


class GuidedSearch(_Search):
    """One chain of the guided search, whose proposals the model judges.

    Attributes
    ----------
    rejected
        The latest proposal that the model has rejected or might route better, for a repair.
    """

    name = "guided search"

    def __init__(self, auto: Auto, guide: Guide, probing: Probing, number: int) -> None:
        super().__init__(auto.problem)
        self.rejected: Schedule | None = None
        self._auto = auto
        self._guide = guide
        self._probing = probing
        self._number = number
        self._probed: list[Level] = []
        self._steps = Steps(self._chain_steps(guide, number))

    def is_ready(self) -> bool:
        return not self._auto.leads

    def work(self) -> Status:
        # A limit that is not proven may be wrong, so every second chain does without it.
        probed = [level for level in self._probing.levels if level.bounds or self._number % 2 == 0]
        if probed != self._probed:
            self._probed = probed
            guide = self._guide._replace(levels=self._guide.levels + probed)
            self._steps = Steps(self._chain_steps(guide, self._number))
        return self._steps.step()

    def _chain_steps(self, guide: Guide, number: int) -> Iterator[None]:
        """Make the chain when it is first needed, as that loads its kernel, and step it."""
        seed = self.problem.solver.seed, number
        instance = self._auto.run.instance
        if guide.missing_prices or not self._auto.relaxed:
            instance = self.problem.model.instance
        yield from GuidedChain(instance, guide, seed, self._origin, self._propose).steps()

    def _origin(self) -> Array:
        """Return the stays of the best schedule of `auto`, from which the chain restarts."""
        run = self._auto.run
        return stays_of(run.instance, run.best.schedule or first_schedule(run.instance))

    def _propose(self, schedule: Schedule) -> None:
        """Have the model judge one of the chain's schedules."""
        columns = self.problem.columns
        budget = self.problem.best.budget.share(1, JUDGING_SECONDS)
        is_accepted = self.problem.offer(from_proposal(columns, schedule, budget), self.name)
        if not is_accepted or (columns.routes_matter and columns.instance.handover == "unit"):
            self.rejected = schedule


class OtherOptima(_Search):
    """Runs our own search again and again, from new seeds, once `auto` has proven its optimum.

    An instance has many optimal schedules. A rule that rejects one of them often accepts another,
    and that is then optimal for the model too. We try this only where the rule is seen to be mild:
    the model must already have a solution within a tenth of that optimum.
    """

    name = "other optima"
    share = 3.0

    def __init__(self, auto: Auto) -> None:
        super().__init__(auto.problem)
        self._auto = auto
        self._steps = Steps(self._searches())

    def is_ready(self) -> bool:
        best = self._auto.run.best
        so_far = self.problem.best.within
        is_likely = so_far.bound <= best.value and so_far.objective <= _MILD_RULE * best.value
        return best.closed and best.found and is_likely and not self._auto.leads

    def work(self) -> Status:
        try:
            return self._steps.step()
        except OutOfTimeError:
            return Status.FINISHED

    def _searches(self) -> Iterator[None]:
        """Search until a schedule meets the bound, have the model judge it, and begin again."""
        problem = self.problem
        proven = self._auto.run
        for seed in itertools.count(problem.solver.seed + 1):
            run = Run(proven.instance, AUTO, Options(seed=seed, threads=1))
            run.budget = Budget(parent=problem.best.budget)
            run.best.prove(proven.best.bound, proven.best.source)
            tasks = search_tasks(run)
            while tasks and not run.best.closed:
                tasks = [task for task in tasks if task.step() is not Status.FINISHED]
                yield
            if run.best.schedule:
                budget = problem.best.budget.share(1, JUDGING_SECONDS)
                problem.offer(as_it_is(problem.columns, run.best.schedule, budget), self.name)
            yield


class Source(Protocol):
    """Anything that may hold a schedule for a repair."""

    rejected: Schedule | None


class NeighbourhoodSearch(_Search):
    """Fix-and-optimise around the best solution, after any promising repair."""

    name = "neighbourhoods"
    share = 0.5

    def __init__(self, auto: Auto, sources: Sequence[Source]) -> None:
        super().__init__(auto.problem)
        self._auto = auto
        self._sources = sources
        self._neighbourhoods = Neighbourhoods(self.problem.columns, self.problem.solver.seed)
        self._tried: set[Schedule] = set()
        self._repairs: Iterator[Array | None] = iter(())

    def is_ready(self) -> bool:
        return not self._auto.leads and self.problem.has_warmed_up()

    def work(self) -> Status:
        best = self.problem.best
        if best.values is None:  # go on with the last repair, in ever larger neighbourhoods
            for found in self._repairs:
                self.problem.offer(found, "")
                return Status.WORKED
        values = self._next_to_repair()
        if values is not None:
            self._repairs = self._neighbourhoods.repairs(values, best.budget)
            self.problem.offer(next(self._repairs), "")
        elif best.values is not None:
            self.problem.offer(self._neighbourhoods.step(best.values, best.budget), self.name)
        else:
            return Status.WAITING
        return Status.WORKED

    def _next_to_repair(self) -> Array | None:
        """Return the values of a new rejected schedule, if it could beat the best solution."""
        columns = self.problem.columns
        for source in self._sources:
            schedule = source.rejected
            if schedule is None or schedule in self._tried:
                continue
            self._tried.add(schedule)
            values = columns.values_in(schedule)
            if columns.objective(values) < self.problem.best.overall.objective:
                return values
        return None
