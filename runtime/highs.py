"""The one place that calls HiGHS.

Models reach it as matrices, and not through Pyomo's own interface, because that one
swallows Ctrl-C with the incumbent, captures what other threads print, hangs when two solves
overlap, and passes only part of a starting solution.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from .arrays import Array
from .budget import Budget
from .clock import limit_time
from .errors import CheckError
from .solver_result import SolverResult

_GRACE_SECONDS = 0.6  # for HiGHS to notice that it must stop
_POLL_SECONDS = 0.05
_SMALL_LP = 3_000  # columns: it ends sooner than callbacks would pay for
_SLACK = 1e-5
# What noise may add to a bound on a whole objective. With times near 400,000 we have seen 0.001.
_BOUND_NOISE = 0.1
_STATUS = highspy.HighsModelStatus


@dataclass(frozen=True)
class Program:
    """Minimise ``cost @ x + offset``, with rows given by (row, column, value) triples."""

    cost: Array
    lower: Array
    upper: Array
    integer: Array
    entries: tuple[Array, Array, Array]
    row_lower: Array
    row_upper: Array
    offset: float = 0.0

    @property
    def whole_objective(self) -> bool:
        terms = np.append(self.cost, self.offset)
        return bool(self.integer[self.cost != 0].all() and (terms == terms.round()).all())

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def with_row(self, factors: Array, lower: float, upper: float) -> "Program":
        """`factors` has one for each column."""
        columns = np.flatnonzero(factors)
        return self.with_rows((0 * columns, columns, factors[columns]), [lower], [upper])

    def with_rows(self, entries: tuple[Array, Array, Array], lower: Any, upper: Any) -> "Program":
        """The new rows count from 0."""
        rows, columns, values = self.entries
        return replace(
            self,
            entries=(
                np.append(rows, entries[0] + len(self.row_lower)),
                np.append(columns, entries[1]),
                np.append(values, entries[2]),
            ),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def holds(self, values: Array) -> bool:
        """Whether these values meet every row and bound."""
        inside = (values >= self.lower - _SLACK) & (values <= self.upper + _SLACK)
        return bool(inside.all() and not self.broken(values).any())

    def broken(self, values: Array) -> Array:
        """For each row, whether these values fail it."""
        level = self._levels(values)
        failed: Array = (level < self.row_lower - _SLACK) | (level > self.row_upper + _SLACK)
        return failed

    def within(self, free: Array, values: Array) -> "Program":
        """The program in the free columns, the others having these values.

        Of the rows without a free column, only those that fail are left.
        """
        rows, columns, coefficients = self.entries
        fixed, kept = np.where(free, 0.0, values), free[columns]
        live = self.broken(fixed)
        live[rows[kept]] = True
        level = self._levels(fixed)
        rows, columns = (live.cumsum() - 1)[rows[kept]], (free.cumsum() - 1)[columns[kept]]
        return Program(
            cost=self.cost[free],
            lower=self.lower[free],
            upper=self.upper[free],
            integer=self.integer[free],
            entries=(rows, columns, coefficients[kept]),
            row_lower=(self.row_lower - level)[live],
            row_upper=(self.row_upper - level)[live],
            offset=self.offset + float(self.cost @ fixed),
        )

    def _levels(self, values: Array) -> Array:
        rows, columns, coefficients = self.entries
        return np.bincount(rows, coefficients * values[columns], len(self.row_lower))


def run(
    program: Program,
    budget: Budget,
    *,
    start: Array | None = None,
    options: dict[str, Any] | None = None,
    on_bound: Callable[[float], None] | None = None,
    with_multipliers: bool = False,
) -> SolverResult:
    """Solve a program. When the budget ends, return the solution and bound found by then.

    HiGHS's own clock runs on while a kernel compiles, and the budget's does not. If that stops
    it early, it goes on from its solution, so that no caller takes the stop for a verdict.
    """
    if budget.spent:
        return SolverResult()
    if not len(program.cost):  # HiGHS gives no verdict on a program without variables
        nothing, value = np.zeros(0), program.offset
        return (
            SolverResult(value, value, values=nothing)
            if program.holds(nothing)
            else SolverResult(bound=math.inf)
        )
    best, timed_out = _attempt(program, budget, start, options or {}, on_bound, with_multipliers)
    while timed_out and not budget.spent:
        if limit_time.running.wait(_POLL_SECONDS):
            start = start if best.values is None else best.values
            latest, timed_out = _attempt(
                program, budget, start, options or {}, on_bound, with_multipliers
            )
            bound = max(best.bound, latest.bound)
            best = min(latest, best, key=lambda outcome: outcome.objective)
            best = best._replace(bound=agreed(bound, best.objective))
    return best


def _attempt(
    program: Program,
    budget: Budget,
    start: Array | None,
    options: dict[str, Any],
    on_bound: Callable[[float], None] | None,
    with_multipliers: bool,
) -> tuple[SolverResult, bool]:
    """What one call of HiGHS gives, and whether its own time limit stopped it."""
    budget = Budget(parent=budget)
    highs = _load(program, start, {**options, "time_limit": budget.remaining})
    watcher = _Watcher(program, budget, on_bound)
    if program.integer.any():
        highs.cbMipInterrupt.subscribe(watcher.on_progress)
        highs.cbMipImprovingSolution.subscribe(watcher.on_solution)
    elif len(program.cost) > _SMALL_LP:
        highs.cbSimplexInterrupt.subscribe(watcher.on_iteration)
        highs.cbIpmInterrupt.subscribe(watcher.on_iteration)
    outcomes: list[SolverResult] = []

    def work() -> None:
        highs.run()
        outcome = _outcome(highs, program, watcher.outcome.bound)
        if with_multipliers:
            outcome = outcome._replace(multipliers=_multipliers(highs, outcome))
        outcomes.append(outcome)

    # HiGHS fixes its number of threads once for each calling thread, so each solve gets a new
    # one. That also leaves this thread free to see Ctrl-C, and to leave if HiGHS overruns.
    worker = threading.Thread(target=work, name="highs")
    worker.start()
    try:
        while worker.is_alive() and not budget.spent:
            worker.join(_POLL_SECONDS)
        worker.join(_GRACE_SECONDS)
    finally:
        budget.cancel()
    if not outcomes:
        return _tidy(program, watcher.outcome), False
    return _tidy(program, outcomes[0]), highs.getModelStatus() == _STATUS.kTimeLimit


def gap_for(program: Program) -> float:
    """How near its bound a solution must come. A whole objective then meets the rounded bound."""
    return 0.99 - _BOUND_NOISE if program.whole_objective else 1e-9


def _load(program: Program, start: Array | None, options: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    # The default relative gap would call a gap of 2 at 20,000 optimal.
    gaps = {"mip_rel_gap": 0.0, "mip_abs_gap": gap_for(program)}
    for name, value in {"output_flag": False, "threads": 1, **gaps, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS has no option {name} = {value!r}.")
    rows, columns, values = program.entries
    order = np.argsort(columns, kind="stable")
    status = highs.passModel(
        len(program.cost),
        len(program.row_lower),
        len(values),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        np.searchsorted(columns[order], np.arange(len(program.cost))),
        rows[order],
        values[order],
        program.integer,
    )
    if status == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused the model: a coefficient or bound is out of its range.")
    if start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = start
        highs.setSolution(solution)
    return highs


class _Watcher:
    """Callbacks that stop HiGHS, and keep what it has found in case it cannot be waited for."""

    def __init__(
        self, program: Program, budget: Budget, on_bound: Callable[[float], None] | None
    ) -> None:
        self._program, self._budget, self._on_bound = program, budget, on_bound
        self.outcome = SolverResult()

    def on_iteration(self, event: Any) -> None:
        if self._budget.spent:
            event.interrupt()

    def on_progress(self, event: Any) -> None:
        self.on_iteration(event)
        bound = event.data_out.mip_dual_bound
        if self.outcome.bound < bound < math.inf:
            self.outcome = self.outcome._replace(bound=bound)
            if self._on_bound:
                self._on_bound(round_bound(bound, self._program.whole_objective))

    def on_solution(self, event: Any) -> None:
        values = np.array(event.data_out.mip_solution)
        self.outcome = self.outcome._replace(values=values)


def _outcome(highs: Any, program: Program, last_bound: float) -> SolverResult:
    """What a finished call has found. `last_bound` is the last that its callbacks were told."""
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _STATUS.kInfeasible:
        return SolverResult(bound=math.inf)
    if status == _STATUS.kUnboundedOrInfeasible:
        limits = np.where(program.cost > 0, program.lower, program.upper)[program.cost != 0]
        return SolverResult(bound=math.inf if np.isfinite(limits).all() else -math.inf)
    if status not in (
        _STATUS.kOptimal,
        _STATUS.kTimeLimit,
        _STATUS.kInterrupt,
        _STATUS.kSolutionLimit,
    ):
        return SolverResult()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else None
    if status != _STATUS.kOptimal:
        # HiGHS rounds its final bound up without allowing for noise, from 6.0003 to 7.
        bound = min(last_bound, info.mip_dual_bound)
    elif program.integer.any():
        # It has pruned by that same rounding, which is why `stages` keeps large times continuous.
        bound = info.mip_dual_bound
    else:
        bound = info.objective_function_value
    return SolverResult(values=values, bound=bound if math.isfinite(bound) else -math.inf)


def _multipliers(highs: Any, outcome: SolverResult) -> Array | None:
    if not outcome.infeasible:
        return np.array(highs.getSolution().row_dual) if outcome.values is not None else None
    _, has_ray, ray = highs.getDualRay()
    return np.array(ray) if has_ray else None


def _tidy(program: Program, outcome: SolverResult) -> SolverResult:
    """Round away the solver's tolerances, which give values such as 196.999999."""
    bound = round_bound(outcome.bound, program.whole_objective)
    if outcome.values is None:
        return outcome._replace(bound=bound)
    values = np.where(program.integer, outcome.values.round(), outcome.values)
    objective = float(program.cost @ values + program.offset)
    if bound > objective and not program.holds(values):
        return SolverResult(bound=bound)
    return SolverResult(
        objective, agreed(bound, objective), values=values, multipliers=outcome.multipliers
    )


def agreed(bound: float, objective: float) -> float:
    """The bound, less what tolerances put above a solution. More than that is an error."""
    if bound > objective + min(0.5, 1e-4 + 1e-6 * abs(objective)):
        claim = "there is no solution" if bound == math.inf else "none is that good"
        raise CheckError(
            f"The solver contradicts itself: a solution holds, yet its bound says that {claim}. "
            "Neither can be trusted. Try another solver, or smaller numbers."
        )
    return min(bound, objective)


def round_bound(bound: float, whole: bool) -> float:
    """A bound on a whole objective rounds up, once what tolerances may add is taken off."""
    return float(math.ceil(bound - _BOUND_NOISE)) if whole and math.isfinite(bound) else bound
