"""Solving a model that a user has changed: our starts and bounds, and then the model itself."""

import contextlib
import logging
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace

from ...models.extension.audit import audit
from ...models.extension.big_m import reach_of_frozen_big_m
from ...models.extension.changes import Changes, depends, with_windows
from ...models.extension.columns import Columns
from ...models.extension.frozen import unwatched
from ...models.extension.gaps import closing_horizon
from ...models.extension.horizon import (
    beyond,
    bound_at_any_horizon,
    fitting_horizon,
    set_horizon,
    stated_horizon,
    widen,
    wider_horizon,
)
from ...models.extension.scoring import judged
from ...models.extension.solving import ModelSolution, conclusion, strengthened
from ...models.extension.temporary import restore, values_of
from ...models.extension.tidying import tidied
from ...models.extension.whole import Whole
from ...models.solvers.dispatch import MOST_HORIZON, Solver, check_horizon, optimise
from ...models.solvers.matrix import Model, objective_of
from ...models.solvers.others import versions_with
from ...rules.engines import ENGINES
from ...runtime import highs
from ...runtime.arrays import Array
from ...runtime.budget import Budget, OutOfTimeError, thread_count
from ...runtime.errors import whole_number
from ...runtime.solver_result import SolverResult
from ...schedules import Schedule
from ...schedules.checker import summary
from ..compiling_ahead import expect
from ..errors import ModelInterrupted
from ..options import Options
from ..run import Run
from ..starts import needs_retiming, retimed_start
from .limits import Limits
from .portfolio import Portfolio
from .search import AUTO
from .standing import Standing
from .weighted_steps import waiting

log = logging.getLogger("crossdock")

_WORTH_WIDENING = 8
_TIDYING_SHARE, _TIDYING_SECONDS = 0.05, 1.5
_RELAX_AFTER_SECONDS = 0.3


def solve_model(
    model: Model,
    *,
    time_limit: float | None = None,
    solver: str = "highs",
    horizon: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    start: Schedule | None = None,
) -> ModelSolution:
    """Solve a model from `build`, with whatever changes it has had.

    The solution's values are left in the model's variables.

    Parameters
    ----------
    solver
        ``"highs"``, ``"gurobi"``, ``"scip"`` or ``"cbc"``. Pyomo's others get a warning.
    horizon
        A time by which every truck must have left, as part of the problem. Assigning
        `model.horizon` says the same. By default there is none, and one that is safe is found.
        If the changes took `model.horizon` as a number, nothing is claimed beyond that number.
    start
        A schedule to improve on. If the model rejects it, a warning says why.

    Raises
    ------
    InputError
        If the model holds anything that the solver would miss or misread.
    CheckError
        If the solver's bound contradicts a solution.
    Interrupted
        On Ctrl-C. Its `result` is the best solution so far, whose values are in the model too.
    """
    chosen = Solver(solver, thread_count(threads), whole_number(seed, "The seed"))
    budget = Budget(time_limit)
    work = Extended(model, chosen, horizon, Options(start=start).checked().start, budget)
    # The work has a thread of its own, so that Ctrl-C cannot leave the model half changed.
    with ThreadPoolExecutor(1, "crossdock") as pool:
        solving = pool.submit(work.solve)
        interrupted = False
        while not solving.done():
            try:
                wait([solving], timeout=0.02)
            except KeyboardInterrupt:
                interrupted = True
                budget.cancel()
    solution = replace(solving.result(), versions=versions_with(solver))
    if interrupted:
        raise ModelInterrupted(solution)
    return solution


@dataclass
class Extended:
    """One solve of a changed model.

    One thread at a time changes the model or its values. That is the thread that calls `solve`,
    except while it waits for the portfolio, whose only task on the model is `_relaxing`.

    The work has two parts. *Inside* the model's horizon it is solved as it stands, and for all that
    is *later* there is only a bound. Where the model took a number from us, `_frozen_at` is the
    latest departure for which that number is enough, and all beyond that counts as later.
    """

    model: Model
    solver: Solver
    horizon: int | None
    start: Schedule | None
    budget: Budget
    base: Run | None = None
    standing: Standing | None = None
    wider: int | None = None  # a horizon that could settle what a frozen one has left open
    _has_called_solver: bool = False

    @property
    def may_hold_a_solution(self) -> bool:
        """Whether a solution has been found, or may be inside a solver that has yet to answer."""
        has_values = self.standing is not None and self.standing.values is not None
        return has_values or self._has_called_solver

    def solve(self) -> ModelSolution:
        with unwatched(self.model):
            return self._concluded()

    def _concluded(self) -> ModelSolution:
        model, budget = self.model, self.budget
        audit(model)
        self._misfit = self.start if needs_retiming(model.instance, self.start) else None
        self._changes = changes = Changes(model)
        self._stated = horizon = stated_horizon(model, self.horizon)
        self._frozen_at = None
        if changes.frozen:
            reach = reach_of_frozen_big_m(model, changes)
            self._frozen_at = reach if reach < (horizon or math.inf) else None
            horizon = horizon or changes.frozen.horizon
        self._searching = budget  # less what is kept back, once that is known
        try:
            horizon = horizon or self._first_horizon()
            check_horizon(horizon)
            set_horizon(model, changes, horizon, budget)
            overall, inside = self._solve()
        except OutOfTimeError:
            overall = inside = SolverResult()
        solution = conclusion(
            model, overall, inside, self._stated, self._frozen_at, self._searching
        )
        settled = inside.infeasible or overall.met_by(inside.bound)
        if self._frozen_at is not None and settled and solution.status in ("feasible", "unknown"):
            within = overall._replace(bound=inside.bound)
            with strengthened(model, changes, self.base.best.bound if self.base else 0, False):
                found = wider_horizon(model, changes, within, self.solver, budget)
            self.wider = found[0] if found else None
        return solution

    def _first_horizon(self) -> int:
        """The horizon to begin with, where the problem has none."""
        model, changes = self.model, self._changes
        horizon = fitting_horizon(model, changes, self.solver, self.budget)
        horizon = max(horizon, self.start.makespan if self.start else 0)
        changes.closing_horizon = closing = closing_horizon(model, changes, self.budget)
        # The makespan limits itself. Other objectives would be solved twice, at two horizons.
        if closing and closing <= _WORTH_WIDENING * horizon and not changes.counts_makespan:
            horizon = max(horizon, min(closing, MOST_HORIZON))
        return horizon

    def _solve(self) -> tuple[SolverResult, SolverResult]:
        """The verdict at any horizon, and the verdict inside the model's own."""
        model, changes, began = self.model, self._changes, self.budget.elapsed
        columns = Columns(model, changes, self.budget)
        # Evaluating a solution and reading it take about as long as translating did.
        reading = min(1.5 * (self.budget.elapsed - began), self.budget.remaining / 2)
        margin = reading + min(_TIDYING_SHARE * self.budget.remaining, _TIDYING_SECONDS)
        budget, base = Budget(parent=self.budget, margin=margin), self._base()
        self._searching, horizon = budget, self._stated or changes.closing_horizon
        self.standing = standing = Standing(base.best, changes, columns, budget)
        if (horizon or math.inf) <= columns.horizon and self._frozen_at is None:
            standing.later = math.inf
        limits = Limits(model, changes, columns, base, standing, horizon)
        portfolio = Portfolio(base, changes, columns, standing, limits)
        portfolio.tasks += limits.tasks(portfolio.is_needed)
        try:
            if self._misfit:
                self.start = retimed_start(model.instance, self._misfit, budget)
            if self.start:
                self._try_start(self.start, portfolio, columns.tells_all)
            by_turns = self.solver.is_highs and columns.tells_all and not columns.doubt(self.solver)
            search = self._by_turns if by_turns else self._beside_the_solver
            inside, bound = search(portfolio, standing, columns)
        finally:
            standing.budget.cancel()
            base.clock.cancel()
        best = inside
        if not inside.met_by(standing.objective):
            best = self._loaded(standing, columns) or inside
        if best.found and columns.tells_all:
            best = self._tidied(columns, Budget(parent=self.budget, margin=reading)) or best
        unit, bound = columns.scaled.objective, max(bound, standing.verdict.bound)
        highs.consistent_bound(bound / unit, best.objective / unit)
        return SolverResult(best.objective, min(bound, best.objective), unit), inside

    def _tidied(self, columns: Columns, budget: Budget) -> SolverResult | None:
        """Put a tidier solution in the place of the one that the model holds."""
        with contextlib.suppress(OutOfTimeError):
            budget.check()
            if columns.horizon != self.model.horizon.value:
                columns = Columns(self.model, self._changes, budget)
            if columns.program.is_feasible(values := columns.held_values()):
                return self._load(tidied(columns, values, budget), columns)
        return None

    def _base(self) -> Run:
        """`auto` on the instance with the model's windows, for as long as it is given time."""
        instance = with_windows(self.model, self._changes, self._stated)
        base = Run(instance, AUTO, Options(seed=self.solver.seed, threads=self.solver.threads))
        expect(ENGINES["guided search"])
        base.budget = Budget(parent=self.budget)
        base.prove_closed_forms()
        self.base = base
        return base

    def _try_start(self, start: Schedule, portfolio: Portfolio, tells_all: bool) -> None:
        if tells_all and portfolio.offer(start):
            return
        score = judged(self.model, self._changes, start, self.solver, self.budget.share(0.2))
        if score.status == "infeasible":
            log.warning("The model rejects the start. %s", summary(list(score.violations)))

    def _by_turns(
        self, portfolio: Portfolio, standing: Standing, columns: Columns
    ) -> tuple[SolverResult, float]:
        """The verdict within the model's horizon, and a bound at any. The model holds the best."""
        model, changes, budget = self.model, self._changes, self._searching
        portfolio.add_whole(Whole(model, changes, columns))
        portfolio.tasks.append(self._relaxing(portfolio, standing))
        portfolio.work(self.solver.threads)
        held, inside = self._loaded(standing, columns), standing.inside
        highs.consistent_bound(inside.bound / inside.unit, inside.objective / inside.unit)
        inside = inside._replace(objective=held.objective if held else math.inf)
        is_closed = standing.verdict.optimal or standing.verdict.infeasible
        if standing.settled and standing.values is not None and not inside.optimal:
            return self._with_the_solver(standing, held, budget)  # Pyomo has found fault with it
        if is_closed or not standing.settled:
            return inside, standing.verdict.bound
        with strengthened(model, changes, standing.floor, warm=bool(held)):
            return self._widened(inside, self._later(budget), budget)

    def _relaxing(self, portfolio: Portfolio, standing: Standing) -> Iterator[float]:
        """Bounds from the model without its horizon. No other task changes the model."""
        model, changes, budget = self.model, self._changes, standing.budget
        yield from waiting(lambda: portfolio.is_warm() and budget.elapsed > _RELAX_AFTER_SECONDS)
        is_ours = changes.only_adds and changes.keeps_objective
        if not (is_ours or depends(objective_of(model).expr, model.horizon)):
            with strengthened(model, changes, standing.floor, warm=False):
                share = budget.share(0.1, 5)
                standing.prove(bound_at_any_horizon(model, changes, self.solver, share))
        yield from waiting(lambda: standing.inside.bound > standing.verdict.bound)
        with strengthened(model, changes, standing.floor, warm=False):
            standing.later = self._later(budget)

    def _beside_the_solver(
        self, portfolio: Portfolio, standing: Standing, columns: Columns
    ) -> tuple[SolverResult, float]:
        """A solver that the user has chosen, or that gets no sound matrix, has its own thread."""
        threads, budget = self.solver.threads, standing.budget
        portfolio.work(threads, portfolio.is_warm)
        if threads == 1 and columns.tells_all and math.isfinite(budget.remaining):
            first = budget.share(0.3)
            portfolio.work(1, lambda: first.spent)
        if standing.verdict.optimal or standing.verdict.infeasible or self._searching.spent:
            return SolverResult(), -math.inf
        held = self._loaded(standing, columns) if columns.tells_all else self._judged()
        budget = self._searching if standing.settled else budget
        with ThreadPoolExecutor(1, "crossdock") as pool:
            helping = pool.submit(portfolio.work, threads - 1) if threads > 1 else None
            try:
                found = self._with_the_solver(standing, held, budget)
            finally:
                standing.budget.cancel()
        if helping:
            helping.result()
        return found

    def _with_the_solver(
        self, standing: Standing, held: SolverResult | None, budget: Budget
    ) -> tuple[SolverResult, float]:
        model, changes = self.model, self._changes
        values, horizon = values_of(model), model.horizon.value
        self._has_called_solver = True
        with strengthened(model, changes, standing.floor, warm=bool(held)):
            later = self._later(budget)
            inside = optimise(model, self.solver, budget, bool(held))
            inside, bound = self._widened(inside, later, budget)
        if held and held.objective < inside.objective:
            set_horizon(model, changes, horizon)
            restore(values)
            inside = inside._replace(objective=held.objective)
        return inside, bound

    def _later(self, budget: Budget) -> float:
        """A bound on what the horizon cuts off."""
        if self._stated and self._frozen_at is None:
            return math.inf
        horizon = self.model.horizon.value if self._frozen_at is None else self._frozen_at
        return beyond(self.model, self._changes, horizon, self.solver, budget)

    def _widened(
        self, inside: SolverResult, later: float, budget: Budget
    ) -> tuple[SolverResult, float]:
        if not self._stated and self._frozen_at is None:
            self._has_called_solver = True
            inside, later = widen(self.model, self._changes, inside, later, self.solver, budget)
        return inside, min(inside.bound, later)

    def _loaded(self, standing: Standing, columns: Columns) -> SolverResult | None:
        return None if standing.values is None else self._load(standing.values, columns)

    def _load(self, values: Array, columns: Columns) -> SolverResult | None:
        """Put a solution of the matrix into the model, unless Pyomo finds fault with it."""
        before, horizon = values_of(self.model), self.model.horizon.value
        set_horizon(self.model, self._changes, columns.horizon)
        if columns.load(values):
            set_horizon(self.model, self._changes, horizon)
            restore(before)
            return None
        objective = objective_of(self.model)
        return SolverResult(int(objective.sense) * float(objective()))

    def _judged(self) -> SolverResult | None:
        """For a model that has no matrix: the better of the two schedules at hand, if accepted."""
        best, values, sense = None, values_of(self.model), int(objective_of(self.model).sense)
        for schedule in filter(None, (self.start, self.base.best.schedule if self.base else None)):
            score = judged(self.model, self._changes, schedule, self.solver, self.budget.share(0.2))
            if score.objective is not None and (
                not best or sense * score.objective < best.objective
            ):
                best, values = SolverResult(sense * score.objective), values_of(self.model)
        restore(values)
        return best
