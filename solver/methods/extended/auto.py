"""Our method `auto` beside an extended model, for its bounds and its schedules.

It solves the relaxed instance, with the windows that the model implies. For as long as the model
accepts its best schedule at the same value, `auto` *leads*, and little else is needed.
"""

import math

from ....heuristics.first_come import first_schedule, one_at_a_time
from ....models.extension.matrix.completion import as_it_is
from ....models.extension.relaxation import relaxed_instance, with_windows
from ....runtime.budget import Budget, OutOfTimeError
from ....runtime.tasks import Status, Task
from ....schedules import Schedule
from ...options import Options
from ...run import Run
from ..search import AUTO, auto_tasks
from .problem import JUDGING_SECONDS, ModelTask, Problem

_TRAILING_SHARE = 0.08  # of each of its tasks, once it no longer leads
_PATIENCE_SECONDS = 1.0  # for its first schedule, which deadlines can delay


class Auto(ModelTask):
    """The run of `auto`. As a task, it has the model judge each better schedule of that run.

    Attributes
    ----------
    relaxed
        The instance whose bounds hold for the model, if there is one. It has no further windows.
    run
        The run on that instance with its windows, or else on the model's own instance.
    may_lead
        Whether the model only adds rules to the instance, and keeps its objective.
    leads
        Whether the model has accepted the run's best schedule at the same value.
    rejected
        The latest schedule that the model has rejected or might route better, for a repair.
    """

    name = "auto"
    share = 0.3

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.relaxed = relaxed_instance(problem.model, problem.changes)
        instance = self.relaxed or problem.model.instance
        instance = with_windows(instance, problem.model, problem.changes, problem.stated)
        options = Options(seed=problem.solver.seed, threads=problem.solver.threads)
        self.run = Run(instance, AUTO, options)
        self.run.budget = Budget(parent=problem.best.budget)
        self.run.prove_closed_forms()
        self.may_lead = problem.changes.only_adds and problem.changes.keeps_objective
        self.leads = self.may_lead
        self.rejected: Schedule | None = None
        self._judged_value = math.inf

    @property
    def floor(self) -> int:
        """A bound on the instance's own objective in any solution of the model, or 0."""
        return self.run.best.bound if self.relaxed and self.run.best.found else 0

    def tasks(self) -> list[Task]:
        """Return the tasks of the run itself. This also finds its first schedules."""
        tasks: list[Task] = [_PartOfAuto(self, task) for task in auto_tasks(self.run)]
        self.pass_bound_on()
        return tasks

    def pass_bound_on(self) -> None:
        """Give the model's incumbent what the run's bound proves about the model."""
        if self.relaxed:
            best = self.run.best
            bound = (
                math.inf if best.infeasible else best.bound + self.problem.changes.objective_offset
            )
            self.problem.best.prove(bound, self.name, at_any_horizon=True)

    def work(self) -> Status:
        best = self.run.best
        value = best.value
        if value == self._judged_value:
            if not best.found and self.problem.best.budget.elapsed > _PATIENCE_SECONDS:
                self.leads = False
            if best.infeasible:
                self.leads = False
            return Status.FINISHED if best.closed and best.value == value else Status.WAITING
        is_first = self._judged_value == math.inf
        self._judged_value = value
        if self.problem.columns.is_complete:
            self._judge(best.schedule or first_schedule(self.run.instance))
        if best.found:
            self.leads = self.may_lead and self.problem.best.overall.objective <= value
        if is_first and self.problem.columns.is_complete and self.problem.best.values is None:
            self._accepts(one_at_a_time(self.problem.model.instance))
        return Status.WORKED

    def _judge(self, schedule: Schedule) -> None:
        """Offer a schedule to the model, and keep it for a repair if that could gain anything."""
        if not self._accepts(schedule) or self.problem.columns.routes_matter:
            self.rejected = schedule

    def _accepts(self, schedule: Schedule) -> bool:
        """Offer a schedule as it is, and return whether the model accepts it."""
        budget = self.problem.best.budget.share(0.2, JUDGING_SECONDS)
        return self.problem.offer(as_it_is(self.problem.columns, schedule, budget), "")


class _PartOfAuto(Task):
    """One of the run's own tasks, with less weight once `auto` no longer leads."""

    def __init__(self, auto: Auto, task: Task) -> None:
        self._auto = auto
        self._task = task

    def step(self) -> Status:
        if self._auto.run.best.closed:
            return Status.FINISHED
        try:
            return self._task.step()
        except OutOfTimeError:
            return Status.FINISHED
        finally:
            self._auto.pass_bound_on()

    def weight(self) -> float:
        problem = self._auto.problem
        # A good schedule of the instance is a good start too, if the objectives are the same.
        is_warming_up = problem.changes.keeps_objective and not problem.has_warmed_up()
        if self._auto.leads or is_warming_up:
            return self._task.weight()
        return self._task.weight() * _TRAILING_SHARE * problem.best.weight_of("auto")
