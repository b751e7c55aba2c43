"""Solving a model that a user has changed: our starts and bounds, and then the model itself."""

import contextlib
import logging
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ...bounds.levels import resources_of, work_over_capacity
from ...bounds.pricing.relaxation import Resource
from ...models.extension.audit import audit
from ...models.extension.changes import Changes, depends, with_windows
from ...models.extension.columns import Columns
from ...models.extension.costs import truck_costs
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
from ...models.extension.meanings import levels_in
from ...models.extension.scoring import judged
from ...models.extension.solving import ModelSolution, conclusion, strengthened
from ...models.extension.temporary import restore, values_of
from ...models.extension.tidying import tidied
from ...models.solvers.dispatch import MOST_HORIZON, Solver, Verdict, check_horizon, optimise
from ...models.solvers.matrix import Model, objective_of
from ...rules.engines import ENGINES, runs
from ...runtime import highs
from ...runtime.arrays import Array
from ...runtime.budget import Budget, OutOfTimeError, thread_count
from ...runtime.errors import whole
from ...schedules import Schedule
from ...schedules.checker import summary
from ..options import Options
from ..rehearsal import expect
from ..run import Run
from ..starts import is_misfit, retimed_start
from .portfolio import Portfolio
from .search import AUTO

log = logging.getLogger("crossdock")

_MOST_BINARIES = 400  # beyond that, the whole model has no chance of a proof in minutes
_WORTH_WIDENING = 8
_TIDYING_SHARE, _TIDYING_SECONDS = 0.05, 1.5
_WARM_UP_SECONDS = 0.1  # with 8 trucks. It grows with the cube of their number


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
    """
    chosen, budget = (
        Solver(solver, thread_count(threads), whole(seed, "The seed")),
        Budget(time_limit),
    )
    return Extended(model, chosen, horizon, Options(start=start).checked().start, budget).solve()


@dataclass
class Extended:
    """One solve. Only the thread that calls `solve` changes the model or its values."""

    model: Model
    solver: Solver
    horizon: int | None
    start: Schedule | None
    budget: Budget
    base: Run | None = None
    portfolio: Portfolio | None = None
    wider: int | None = None  # a horizon that could settle what a frozen one has left open

    def solve(self) -> ModelSolution:
        with unwatched(self.model):
            return self._concluded()

    def _concluded(self) -> ModelSolution:
        model, budget = self.model, self.budget
        audit(model)
        self._misfit = self.start if is_misfit(model.instance, self.start) else None
        self._changes = changes = Changes(model)
        self._stated = horizon = stated_horizon(model, self.horizon)
        self._frozen_at = None
        if changes.frozen and changes.frozen.horizon < (horizon or math.inf):
            self._frozen_at = changes.frozen.horizon
        if (horizon := horizon or self._frozen_at) is None:
            horizon = fitting_horizon(model, changes, self.solver, budget)
            horizon = max(horizon, self.start.makespan if self.start else 0)
            changes.closing_horizon = closing = closing_horizon(model, changes)
            # The makespan limits itself. Other objectives would be solved twice, at two horizons.
            if closing and closing <= _WORTH_WIDENING * horizon and not changes.counts_makespan:
                horizon = max(horizon, min(closing, MOST_HORIZON))
        check_horizon(horizon)
        set_horizon(model, changes, horizon)
        self._searching = budget  # less what is kept back, once that is known
        try:
            overall, inside = self._solve()
        except OutOfTimeError:
            overall = inside = Verdict()
        solution = conclusion(
            model, overall, inside, self._stated, self._frozen_at, self._searching
        )
        settled = inside.infeasible or overall.met_by(inside.bound)
        if self._frozen_at and settled and solution.status in ("feasible", "unknown"):
            within = overall._replace(bound=inside.bound)
            with strengthened(model, changes, self.base.best.bound if self.base else 0, False):
                found = wider_horizon(model, changes, within, self.solver, budget)
            self.wider = found[0] if found else None
        return solution

    def _solve(self) -> tuple[Verdict, Verdict]:
        began = self.budget.elapsed
        columns = Columns(self.model, self._changes, self.budget)
        # Evaluating a solution and reading it take about as long as translating did.
        reading = min(1.5 * (self.budget.elapsed - began), self.budget.remaining / 2)
        margin = reading + min(_TIDYING_SHARE * self.budget.remaining, _TIDYING_SECONDS)
        budget, base = Budget(parent=self.budget, margin=margin), self._base()
        self._searching = budget
        levels = list(levels_in(self.model))
        self.portfolio = portfolio = Portfolio(base, self._changes, columns, levels, budget)
        if self._changes.only_adds and not self._changes.frozen:
            self._bound(portfolio, base, resources_of(base.instance, levels))
        try:
            if self._misfit:
                self.start = retimed_start(self.model.instance, self._misfit, budget)
            if self.start:
                self._try_start(self.start, portfolio, columns.tells_all)
            inside, whole_model = self._search(base, portfolio, columns)
        finally:
            portfolio.budget.cancel()
            base.clock.cancel()
        best = inside
        if not inside.met_by(portfolio.objective):
            best = self._loaded(portfolio, columns) or inside
        if best.found and columns.tells_all:
            best = self._tidied(columns, Budget(parent=self.budget, margin=reading)) or best
        unit, bound = columns.scaled.objective, max(whole_model, portfolio.verdict.bound)
        highs.agreed(bound / unit, best.objective / unit)
        return Verdict(best.objective, min(bound, best.objective), unit), inside

    def _bound(self, portfolio: Portfolio, base: Run, resources: list[Resource]) -> None:
        """`auto` bounds the instance's own problem, and this what the user has added."""
        changes, horizon = self._changes, self._stated or self._changes.closing_horizon
        if resources and changes.counts_makespan:
            portfolio.prove(work_over_capacity(base.instance, resources))
        is_new = resources or not changes.keeps_objective
        can_run = is_new and runs("prices for a model", base.instance)
        if horizon and can_run and (costs := truck_costs(self.model, changes, horizon)):
            expect(ENGINES["prices for a model"])
            portfolio.price(costs, resources, horizon)

    def _tidied(self, columns: Columns, budget: Budget) -> Verdict | None:
        """Put a tidier solution in the place of the one that the model holds."""
        with contextlib.suppress(OutOfTimeError):
            budget.check()
            if columns.horizon != self.model.horizon.value:
                columns = Columns(self.model, self._changes, budget)
            if columns.program.holds(values := columns.held_values()):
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
        if score.violations:
            log.warning("The model rejects the start. %s", summary(list(score.violations)))

    def _search(self, base: Run, portfolio: Portfolio, columns: Columns) -> tuple[Verdict, float]:
        """The whole model's verdict within its horizon, and its bound at any."""
        budget, threads, program = portfolio.budget, self.solver.threads, columns.program
        binaries = int((program.integer & (program.upper - program.lower == 1)).sum())
        has_chance = binaries <= _MOST_BINARIES or math.isinf(budget.remaining)
        has_chance |= not columns.tells_all
        warm_up, least = budget.share(0.25), _WARM_UP_SECONDS * (columns.count / 8) ** 3

        def warm() -> bool:
            stalled = warm_up.elapsed > least + 2 * portfolio.gained and not portfolio.auto_leads
            return stalled or warm_up.spent or (base.best.closed and not columns.tells_all)

        portfolio.tries_neighbourhoods = not has_chance
        portfolio.work(threads, warm)
        portfolio.tries_neighbourhoods = True
        if not has_chance:
            self._relax(base, portfolio)
            half = budget.share(0.4)
            portfolio.work(threads, lambda: half.spent and portfolio.values is None)
        if budget.spent:
            return Verdict(), -math.inf
        with ThreadPoolExecutor(1, "crossdock") as pool:
            helping = (
                pool.submit(portfolio.work, threads - 1, lambda: False) if threads > 1 else None
            )
            try:
                found = self._whole_model(base, portfolio, columns)
            finally:
                budget.cancel()
        if helping:
            helping.result()
        return found

    def _relax(self, base: Run, portfolio: Portfolio) -> None:
        """Some bound, where ours is not one and the whole model would give none."""
        model, changes = self.model, self._changes
        if not (changes.only_adds and changes.keeps_objective) and not depends(
            objective_of(model).expr, model.horizon
        ):
            with strengthened(model, changes, base.best.bound, warm=False):
                budget = portfolio.budget.share(0.1, 5)
                portfolio.prove(bound_at_any_horizon(model, changes, self.solver, budget))

    def _whole_model(
        self, base: Run, portfolio: Portfolio, columns: Columns
    ) -> tuple[Verdict, float]:
        model, changes, budget = self.model, self._changes, portfolio.budget
        held = self._loaded(portfolio, columns) if columns.tells_all else self._judged(base)
        values = values_of(model)
        with strengthened(model, changes, base.best.bound, warm=bool(held)):
            if self._frozen_at:
                later = beyond(model, changes, self._frozen_at, self.solver, budget)
                inside = optimise(model, self.solver, budget, bool(held))
            elif self._stated is None:
                inside, later = widen(model, changes, self.solver, budget, bool(held))
            else:
                inside, later = optimise(model, self.solver, budget, bool(held)), math.inf
        if held and held.objective < inside.objective and not columns.tells_all:
            set_horizon(model, changes, columns.horizon)
            restore(values)
            inside = inside._replace(objective=held.objective)
        return inside, min(inside.bound, later)

    def _loaded(self, portfolio: Portfolio, columns: Columns) -> Verdict | None:
        return None if portfolio.values is None else self._load(portfolio.values, columns)

    def _load(self, values: Array, columns: Columns) -> Verdict | None:
        """Put a solution of the matrix into the model, unless Pyomo finds fault with it."""
        before, horizon = values_of(self.model), self.model.horizon.value
        set_horizon(self.model, self._changes, columns.horizon)
        if columns.load(values):
            set_horizon(self.model, self._changes, horizon)
            restore(before)
            return None
        objective = objective_of(self.model)
        return Verdict(int(objective.sense) * float(objective()))

    def _judged(self, base: Run) -> Verdict | None:
        """For a model that has no matrix: the better of the two schedules at hand, if accepted."""
        best, values, sense = None, values_of(self.model), int(objective_of(self.model).sense)
        for schedule in filter(None, (self.start, base.best.schedule)):
            score = judged(self.model, self._changes, schedule, self.solver, self.budget.share(0.2))
            if score.objective is not None and (
                not best or sense * score.objective < best.objective
            ):
                best, values = Verdict(sense * score.objective), values_of(self.model)
        restore(values)
        return best
