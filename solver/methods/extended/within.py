"""Solving an extended model within one horizon, with all our engines on the shared threads."""

import logging
import math
from collections.abc import Callable

from ....models.extension.changes import Changes
from ....models.extension.conclusion import Findings
from ....models.extension.cuts import strengthened
from ....models.extension.horizon.widening import wider_horizon
from ....models.extension.matrix.columns import Columns
from ....models.extension.matrix.completion import as_it_is
from ....models.extension.matrix.crowding import may_crowd
from ....models.extension.matrix.full import FullMatrix
from ....models.extension.matrix.guide import guide_for
from ....models.extension.matrix.intervals import IntervalModel
from ....models.extension.matrix.tidying import tidied
from ....models.solvers.dispatch import Solver
from ....models.solvers.matrix import Model, objective_of
from ....rules.engines import ENGINES, runs
from ....runtime import highs
from ....runtime.arrays import Array
from ....runtime.budget import Budget
from ....runtime.solver_result import SolverResult
from ....runtime.tasks import Task, run_tasks
from ....schedules import Schedule
from ....schedules.checker import summary
from ...compiling_ahead import expect
from . import bounding, proving
from .auto import Auto
from .incumbent import ModelIncumbent
from .problem import Problem
from .searching import GuidedSearch, NeighbourhoodSearch, OtherOptima

log = logging.getLogger("crossdock")

_WARM_UP_SECONDS = 0.1  # with 8 trucks. It grows with the cube of their number
_WARM_UP_SHARE = 0.25  # of the time, at most
_TIDYING_SHARE = 0.05
_TIDYING_SECONDS = 1.5

_CPSAT_SHARE = 2.0  # of its main search, beside the other solvers
_CPSAT_NEIGHBOURHOODS = {"use_lns_only": True, "interleave_search": True}


class Round:
    """The solve of a model at its present horizon. Making it translates the model to a matrix.

    `stated` and `frozen_at` are as in `Problem`. `on_change` is told each new value or bound.
    """

    def __init__(
        self,
        model: Model,
        changes: Changes,
        solver: Solver,
        budget: Budget,
        stated: int | None,
        frozen_at: int | None,
        on_change: Callable[[SolverResult], None],
    ) -> None:
        began = budget.elapsed
        columns = Columns(model, changes, budget)
        # Evaluating a solution and reading it take about as long as translating did.
        reading_seconds = min(1.5 * (budget.elapsed - began), budget.remaining / 2)
        tidying_seconds = min(_TIDYING_SHARE * budget.remaining, _TIDYING_SECONDS)
        self._tidying_budget = Budget(parent=budget, margin=reading_seconds)
        self._budget = Budget(parent=budget, margin=reading_seconds + tidying_seconds)

        best = ModelIncumbent(columns.scaled.objective, self._budget, on_change)
        warm_up = min(
            _WARM_UP_SECONDS * (columns.count / 8) ** 3, _WARM_UP_SHARE * budget.remaining
        )
        self.problem = Problem(model, changes, columns, solver, best, stated, frozen_at, warm_up)
        known_horizon = self.problem.known_horizon or math.inf
        if known_horizon <= columns.horizon and frozen_at is None:
            best.prove_beyond(math.inf)
        # Whether one call of a solver through Pyomo takes the place of HiGHS and CP-SAT in turns.
        self.calls_a_solver = bool(
            not solver.is_highs or not columns.is_complete or columns.doubt(solver)
        )
        self.auto = Auto(self.problem)
        self.rejected: Schedule | None = None  # the start, if the model does not accept it
        expect(ENGINES["guided search"])

    def offer_start(self, start: Schedule, warns: bool) -> None:
        """Offer a schedule to start from. One that the model rejects is left for a repair."""
        problem = self.problem
        if problem.columns.is_complete:
            values = as_it_is(problem.columns, start, self._budget.share(0.2))
            if problem.offer(values, ""):
                return
        score = proving.offer_through_pyomo(problem, start)
        if score.status == "infeasible":
            self.rejected = start
            if warns:
                log.warning("The model rejects the start. %s", summary(list(score.violations)))

    def solve(self) -> Findings:
        """Let the tasks work, and leave the best solution in the model's variables."""
        problem = self.problem
        best = problem.best
        try:
            run_tasks(self._tasks(), problem.solver.threads, best.budget)
        finally:
            best.budget.cancel()
            self.auto.run.clock.cancel()
        if best.within.is_settled and not best.overall.is_settled:
            proving.prove_beyond(self.auto, self._budget)
        timed_out = self._budget.spent

        objective, note = self._load_best()
        overall = best.overall
        # This raises an error if the bound exceeds the solution's value by more than noise.
        highs.consistent_bound(best.within.bound / overall.unit, objective / overall.unit)
        return Findings(
            overall=SolverResult(objective, min(overall.bound, objective), overall.unit),
            inside=best.within._replace(objective=objective, note=f"{note} {best.note}".strip()),
            stated=problem.stated,
            frozen_at=problem.frozen_at,
            timed_out=timed_out,
        )

    def wider_horizon(self, findings: Findings) -> int | None:
        """Return a horizon that could settle what this one has left open, if there is one."""
        problem = self.problem
        is_only_settled_inside = findings.inside.is_settled and not findings.overall.is_settled
        if not is_only_settled_inside or (problem.stated and problem.frozen_at is None):
            return None
        with strengthened(problem.model, problem.changes, self.auto.floor, warm=False):
            return wider_horizon(
                problem.model, problem.changes, findings.inside, problem.solver, self._budget
            )

    def _tasks(self) -> list[Task]:
        """Return all tasks. They read the Pyomo model now, while no other thread changes it."""
        problem = self.problem
        auto = self.auto
        columns = problem.columns
        threads = range(problem.solver.threads)
        tasks = [*auto.tasks(), auto]
        bounding.prove_energy_bound(auto)

        if columns.is_complete:
            probing = bounding.Probing(auto)
            if problem.changes.only_adds and may_crowd(problem.model, columns):
                tasks.append(probing)
            if auto.may_lead:
                tasks.append(OtherOptima(auto))
            chains = []
            if runs("guided search", auto.run.instance):
                guide = guide_for(problem.model, problem.changes, columns)
                chains = [GuidedSearch(auto, guide, probing, number) for number in threads]
            tasks += chains
            # Each of these may hold a rejected schedule to repair, such as the user's start.
            tasks.append(NeighbourhoodSearch(auto, [self, auto, *chains]))
        costs = bounding.costs_for(auto)
        if costs and problem.changes.assignments.demands:
            if runs("time-indexed LP", auto.run.instance):
                tasks.append(bounding.TimeIndexed(auto, costs))
        elif costs:
            prices = bounding.Prices(auto, costs)
            tasks += [bounding.Pricing(auto, prices) for _ in threads if prices.is_of_use]

        if self.calls_a_solver:
            return [*tasks, proving.ChosenSolver(auto)]
        intervals = IntervalModel(problem.model, problem.changes, columns)
        matrix = FullMatrix(problem.model, problem.changes, columns)
        # Under truck handover CP-SAT's LP pays for a sum of costs, and not for the makespan. Under
        # unit handover some models are proven only without the LP, and others only with it and on
        # the full matrix, so both are tried.
        has_lp = columns.instance.handover == "truck" and not problem.changes.counts_makespan
        main_search = proving.CpSat(auto, intervals, "CP-SAT", {"linearization_level": int(has_lp)})
        main_search.share *= _CPSAT_SHARE
        tasks.append(main_search)
        if columns.instance.handover == "unit":
            with_lp = {"linearization_level": 1}
            tasks.append(proving.CpSat(auto, matrix, "CP-SAT with its LP", with_lp))
        tasks.append(
            proving.CpSat(auto, intervals, "CP-SAT's neighbourhoods", _CPSAT_NEIGHBOURHOODS)
        )
        return [*tasks, proving.Highs(auto, matrix), proving.RelaxedModel(auto)]

    def _load_best(self) -> tuple[float, str]:
        """Put the best solution that Pyomo's own evaluation accepts into the model.

        Return its value, and what is wrong with any better one.
        """
        problem = self.problem
        note = ""
        for values in self._candidates():
            fault = problem.columns.load(values)
            if not fault:
                objective = objective_of(problem.model)
                return int(objective.sense) * float(objective()), note
            note = fault
        return math.inf, note

    def _candidates(self) -> list[Array]:
        """Return the solutions to try, best first. The first is a tidier twin of the best."""
        columns = self.problem.columns
        solutions = self.problem.best.solutions[::-1]
        can_tidy = solutions and columns.is_complete and not self._tidying_budget.spent
        if can_tidy and columns.program.is_feasible(solutions[0]):
            budget = self._tidying_budget.share(1, _TIDYING_SECONDS)
            return [tidied(columns, solutions[0], budget), *solutions]
        return solutions
