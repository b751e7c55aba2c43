"""Solving an extended model at one horizon after another, until nothing better can lie beyond."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

from ....models.extension.changes import Changes
from ....models.extension.conclusion import Findings, ModelSolution, conclusion, figure
from ....models.extension.following import audit_and_follow
from ....models.extension.horizon.big_m import reach_of_frozen_big_m
from ....models.extension.horizon.frozen import unwatched
from ....models.extension.horizon.gaps import closing_horizon
from ....models.extension.horizon.widening import fitting_horizon, set_horizon, stated_horizon
from ....models.extension.scoring import ruled_out
from ....models.extension.temporary import restore, values_of
from ....models.formulations import MOST_SIZE
from ....models.solvers.dispatch import MOST_HORIZON, Solver, check_horizon
from ....models.solvers.matrix import Model, objective_of
from ....runtime.budget import Budget, OutOfTimeError
from ....runtime.errors import InputError
from ....runtime.solver_result import SolverResult
from ....schedules import Schedule
from ....schedules.result import ModelProgress
from ...run import Run
from ...starts import needs_retiming, retimed_start
from .within import Round

_WORTH_WIDENING = 8  # a closing horizon that is at most this many times as long is taken at once


class _Outcome(NamedTuple):
    """The solve within one horizon, and a wider one to try next, if any could help."""

    model: Model
    findings: Findings
    solution: ModelSolution
    wider_horizon: int | None


class ExtendedSolve:
    """One solve of a changed model. Other threads may read its attributes.

    Parameters
    ----------
    horizon
        The horizon that is part of the problem, if the caller states one.
    rebuild
        For a model that has frozen its horizon: a function that builds it anew for another.

    Attributes
    ----------
    history
        Each improvement of the model's objective or bound.
    auto
        The latest run of `auto` beside the model, once there is one.
    """

    def __init__(
        self,
        model: Model,
        solver: Solver,
        budget: Budget,
        horizon: int | None,
        start: Schedule | None,
        rebuild: Callable[[int], Model | None] = lambda horizon: None,
    ) -> None:
        self.history: list[ModelProgress] = []
        self.auto: Run | None = None
        self._model = model
        self._sense = int(objective_of(model).sense)
        self._solver = solver
        self._budget = budget
        self._horizon = horizon
        self._start = start
        self._rebuild = rebuild
        self._calls_a_solver = False

    @property
    def may_hold_a_solution(self) -> bool:
        """Whether a solution has been found, or may be inside a solver that has yet to answer."""
        return bool(self.history) or self._calls_a_solver

    def solve(self) -> ModelSolution:
        """Return the best solution. Its values are left in the variables of its model."""
        with unwatched(self._model):
            outcome = self._solve_at(self._model, None, self._start)
        while outcome.wider_horizon:
            wider = self._widened(outcome)
            if wider is None:
                break
            outcome = wider
        self._record(outcome.findings.overall)
        return outcome.solution

    def _widened(self, outcome: _Outcome) -> _Outcome | None:
        """Solve within the wider horizon. Return None, and leave all as it was, if that fails."""
        assert outcome.wider_horizon
        model = outcome.model
        try:
            if outcome.findings.frozen_at is not None:
                is_too_large = model.nvariables() > MOST_SIZE / 4
                model = None if is_too_large else self._rebuild(outcome.wider_horizon)
        except InputError:
            return None
        if model is None:
            return None
        with unwatched(model):
            narrower = model.horizon.value
            values = values_of(model)
            start = outcome.solution.schedule or self._start
            with contextlib.suppress(InputError):  # such as a big-M that has grown too large
                wider = self._solve_at(model, outcome.wider_horizon, start)
                if _is_progress(outcome.findings, wider.findings):
                    return wider
            set_horizon(model, Changes(model), narrower)
            restore(values)
        return None

    def _solve_at(self, model: Model, horizon: int | None, start: Schedule | None) -> _Outcome:
        """Solve within this horizon, or within a first one."""
        audit_and_follow(model)
        changes = Changes(model)
        is_first = horizon is None
        stated = stated_horizon(model, self._horizon)
        frozen_at = None
        if changes.frozen:
            reach = reach_of_frozen_big_m(model, changes)
            frozen_at = reach if reach < (stated or math.inf) else None
            horizon = changes.frozen.horizon
        if is_first and start:
            start = self._usable_start(model, changes, start)
        try:
            if not stated:
                changes.closing_horizon = closing_horizon(model, changes, self._budget)
            horizon = stated or horizon or self._first_horizon(model, changes)
            check_horizon(horizon)
            set_horizon(model, changes, horizon, self._budget)
            work = Round(
                model, changes, self._solver, self._budget, stated, frozen_at, self._record
            )
            self.auto = work.auto.run
            self._calls_a_solver = work.calls_a_solver
            if start:
                work.offer_start(start, warns=is_first)
            findings = work.solve()
        except OutOfTimeError:
            nothing = SolverResult()
            findings = Findings(
                overall=nothing, inside=nothing, stated=stated, frozen_at=frozen_at, timed_out=True
            )
            return _Outcome(model, findings, conclusion(model, findings), None)
        solution = conclusion(model, findings)
        try:
            return _Outcome(model, findings, solution, work.wider_horizon(findings))
        except OutOfTimeError:
            return _Outcome(model, findings, solution, None)

    def _usable_start(self, model: Model, changes: Changes, start: Schedule) -> Schedule | None:
        """Return the caller's start, retimed if it breaks a rule that the model is sure to have."""
        if ruled_out(model, changes, start) and needs_retiming(model.instance, start):
            return retimed_start(model.instance, start, self._budget)
        return start

    def _first_horizon(self, model: Model, changes: Changes) -> int:
        """Return the horizon to begin with, where the problem has none."""
        horizon = fitting_horizon(model, changes, self._solver, self._budget)
        horizon = max(horizon, self._start.makespan if self._start else 0)
        closing = changes.closing_horizon
        # The makespan limits itself. Other objectives would be solved twice, at two horizons.
        if closing and closing <= _WORTH_WIDENING * horizon and not changes.counts_makespan:
            horizon = max(horizon, min(closing, MOST_HORIZON))
        return horizon

    def _record(self, so_far: SolverResult) -> None:
        """Add the figures to the history if they are new. Calls never overlap."""
        value = figure(self._sense * so_far.objective, so_far.unit)
        bound = figure(self._sense * min(so_far.bound, so_far.objective), so_far.unit)
        if value is None or (self.history and self.history[-1][1:] == (value, bound)):
            return
        self.history.append(ModelProgress(round(self._budget.elapsed, 4), value, bound))


def _is_progress(earlier: Findings, later: Findings) -> bool:
    """Return whether a wider horizon gave a better solution, or is settled with one as good."""
    is_better = not earlier.overall.met_by(later.overall.objective)
    is_worse = not later.overall.met_by(earlier.overall.objective)
    return is_better or (later.inside.is_settled and not is_worse)
