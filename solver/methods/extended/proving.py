"""The tasks that hand an extended model, or a relaxation of it, to a solver."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

from ....models.extension.cuts import strengthened
from ....models.extension.expressions import depends
from ....models.extension.horizon.widening import beyond, bound_at_any_horizon
from ....models.extension.matrix.full import FullMatrix
from ....models.extension.matrix.intervals import IntervalModel
from ....models.extension.scoring import Score, judged
from ....models.solvers.dispatch import optimise
from ....models.solvers.matrix import objective_of
from ....runtime import ortools
from ....runtime.arrays import Array
from ....runtime.budget import Budget
from ....runtime.solver_result import SolverResult
from ....runtime.tasks import Status
from ....schedules import Schedule
from .auto import Auto
from .problem import LOADING_SECONDS, ModelTask, Problem

_SHARE_WHILE_AUTO_LEADS = 0.08
# A solver's first turn lasts for a fixed time, and longer for each entry of its matrix.
_FIRST_TURN_SECONDS = 0.3
_SECONDS_PER_ENTRY = 3e-5
_DELAY_PER_ENTRY = 4 * _SECONDS_PER_ENTRY  # on a large matrix, the searches go first for longer


class _Turns(ModelTask):
    """A solver on the full model. It cannot be paused, so it gets turns of doubling length.

    Each turn starts afresh from the best solution, with the best bound of `auto` as a cut.
    """

    def __init__(self, auto: Auto, first_seconds: float) -> None:
        super().__init__(auto.problem)
        self._auto = auto
        self._seconds = first_seconds
        self._seed = self.problem.solver.seed

    def weight(self) -> float:
        return super().weight() * (_SHARE_WHILE_AUTO_LEADS if self._auto.leads else 1)

    def work(self) -> Status:
        problem = self.problem
        best = problem.best
        is_last = best.budget.remaining < 2 * self._seconds
        turn = best.budget.share(1, math.inf if is_last else self._seconds)
        result = self.solve(best.values, self._auto.floor, self._seed, turn)
        # A solver that leaves half of its turn unused has stopped by itself, and not for the time.
        half_a_turn = self._seconds / 2
        has_stopped_early = turn.elapsed < half_a_turn and turn.remaining > half_a_turn
        problem.offer(result.values, self.name)
        best.prove(problem.columns.unscaled(result.bound), self.name, at_any_horizon=False)
        self._seconds *= 2
        self._seed += 1
        return self.give_up() if has_stopped_early else Status.WORKED

    def give_up(self) -> Status:
        """End the task, as the solver has stopped by itself."""
        return Status.FINISHED

    @abstractmethod
    def solve(self, best: Array | None, floor: int, seed: int, budget: Budget) -> SolverResult:
        """Take one turn, and return a solution and a bound in the matrix's units."""


class Highs(_Turns):
    """HiGHS on the full matrix. The larger that is, the longer it waits and the less it gets."""

    name = "HiGHS"

    def __init__(self, auto: Auto, matrix: FullMatrix) -> None:
        super().__init__(auto, _FIRST_TURN_SECONDS + _SECONDS_PER_ENTRY * matrix.size)
        self._matrix = matrix
        self._delay = _DELAY_PER_ENTRY * matrix.size
        self.share = _FIRST_TURN_SECONDS / self._seconds

    def is_ready(self) -> bool:
        return self.problem.has_warmed_up(self._delay)

    def solve(self, best: Array | None, floor: int, seed: int, budget: Budget) -> SolverResult:
        return self._matrix.solve_with_highs(best, floor, seed, budget)

    def give_up(self) -> Status:
        """End all tasks, as HiGHS has settled the model, or found its objective unbounded."""
        self.problem.best.budget.cancel()
        return Status.FINISHED


class CpSat(_Turns):
    """CP-SAT on the interval model or the full matrix, with these settings and on one thread."""

    def __init__(
        self, auto: Auto, model: IntervalModel | FullMatrix, name: str, settings: Mapping[str, Any]
    ) -> None:
        super().__init__(auto, _FIRST_TURN_SECONDS + _SECONDS_PER_ENTRY * model.size)
        self.name = name
        self.share = _FIRST_TURN_SECONDS / self._seconds
        self._model = model
        self._had_a_solution = False
        self._needs_a_solution = False
        self._settings = {"num_workers": 1, **settings}
        self._delay = LOADING_SECONDS + _DELAY_PER_ENTRY * model.size

    def is_ready(self) -> bool:
        if self._needs_a_solution and self.problem.best.values is None:
            return False
        return self.problem.has_warmed_up(self._delay) and ortools.is_available()

    def solve(self, best: Array | None, floor: int, seed: int, budget: Budget) -> SolverResult:
        self._had_a_solution = best is not None
        return self._model.solve_with_cpsat(best, floor, seed, budget, self._settings)

    def give_up(self) -> Status:
        """End the task, unless it had no solution. One may yet give the variables a range."""
        self._needs_a_solution = True
        return Status.FINISHED if self._had_a_solution else Status.WORKED


def prove_beyond(auto: Auto, budget: Budget) -> None:
    """Bound the solutions that the horizon cuts off. This changes the model for a while."""
    problem = auto.problem
    horizon = problem.model.horizon.value if problem.frozen_at is None else problem.frozen_at
    if problem.stated and problem.frozen_at is None:
        return
    with strengthened(problem.model, problem.changes, auto.floor, warm=False):
        bound = beyond(problem.model, problem.changes, horizon, problem.solver, budget)
    problem.best.prove_beyond(bound)


class RelaxedModel(ModelTask):
    """Bounds from the model without its big-M rows: one at any horizon, and one beyond this one."""

    name = "relaxed model"

    def __init__(self, auto: Auto) -> None:
        super().__init__(auto.problem)
        self._auto = auto
        changes = self.problem.changes
        is_bounded_by_auto = auto.relaxed is not None and changes.keeps_objective
        follows_horizon = depends(objective_of(self.problem.model).expr, self.problem.model.horizon)
        self._needs_first_bound = not (is_bounded_by_auto or follows_horizon)

    def is_ready(self) -> bool:
        best = self.problem.best
        is_needed = self._needs_first_bound or best.within.bound > best.overall.bound
        return is_needed and self.problem.has_warmed_up(_FIRST_TURN_SECONDS)

    def work(self) -> Status:
        problem = self.problem
        budget = problem.best.budget
        if not self._needs_first_bound:
            prove_beyond(self._auto, budget)
            return Status.FINISHED
        self._needs_first_bound = False
        with strengthened(problem.model, problem.changes, self._auto.floor, warm=False):
            share = budget.share(0.1, 5)
            bound = bound_at_any_horizon(problem.model, problem.changes, problem.solver, share)
        problem.best.prove(bound, "", at_any_horizon=True)
        return Status.WORKED


class ChosenSolver(ModelTask):
    """One call of a solver through Pyomo, which ends the work within this horizon.

    That is a solver that the user has chosen, or HiGHS on a model that has no sound matrix.
    """

    name = "solver"

    def __init__(self, auto: Auto) -> None:
        super().__init__(auto.problem)
        self._auto = auto
        budget = self.problem.best.budget
        # With one thread, the searches can only have their time before the call.
        is_alone = self.problem.solver.threads == 1 and self.problem.columns.is_complete
        self._delay = 0.3 * budget.remaining if is_alone and budget.remaining < math.inf else 0.0

    def is_ready(self) -> bool:
        return self.problem.has_warmed_up(self._delay)

    def work(self) -> Status:
        problem = self.problem
        model = problem.model
        best = problem.best
        schedule = self._auto.run.best.schedule
        if schedule and not problem.columns.is_complete:
            offer_through_pyomo(problem, schedule)
        prove_beyond(self._auto, best.budget)
        values = best.values
        is_warm = values is not None and not problem.columns.load(values)
        with strengthened(model, problem.changes, self._auto.floor, is_warm):
            result = optimise(model, problem.solver, best.budget, is_warm)
        best.note = result.note
        if result.found:
            best.offer(problem.columns.held_values(), result.objective, self.name)
        best.prove(result.bound, self.name, at_any_horizon=False)
        best.budget.cancel()
        return Status.FINISHED


def offer_through_pyomo(problem: Problem, schedule: Schedule) -> Score:
    """Score a schedule in the Pyomo model, which this changes, and offer it if accepted."""
    budget = problem.best.budget.share(0.2)
    score = judged(problem.model, problem.changes, schedule, problem.solver, budget)
    objective = objective_of(problem.model)
    if score.objective is not None:  # the variables hold the solution in which no truck lingers
        value = int(objective.sense) * float(objective())
        problem.best.offer(problem.columns.held_values(), value, "")
    return score
