"""The one place that calls HiGHS.

Models reach it as matrices, and not through Pyomo's own interface, because that one
swallows Ctrl-C with the incumbent, captures what other threads print, hangs when two solves
overlap, and passes only part of a starting solution.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np

from .arrays import Array
from .budget import Budget
from .clock import limit_time
from .errors import CheckError
from .linear_program import Program
from .solver_result import Effort, SolverResult

_GRACE_SECONDS = 0.6  # for HiGHS to notice that it must stop
_POLL_SECONDS = 0.05
_SMALL_LP = 3_000  # an LP with fewer columns ends so soon that callbacks would only slow it
# What noise may add to a bound on an integer objective. With times near 400,000 we have seen 0.001.
_BOUND_NOISE = 0.1
_STATUS = highspy.HighsModelStatus


def run(
    program: Program,
    budget: Budget,
    *,
    start: Array | None = None,
    options: dict[str, Any] | None = None,
    on_bound: Callable[[float], None] | None = None,
    with_multipliers: bool = False,
    effort: Effort | None = None,
) -> SolverResult:
    """Solve a program. When the budget ends, return the solution and bound found by then.

    A time limit does not count the compiling of kernels, but HiGHS's own clock does. If that stops
    HiGHS early, it is started again from its solution, so that it gets the full budget.

    Parameters
    ----------
    start
        A solution to start from, by column.
    options
        Options of HiGHS, by its own names.
    on_bound
        Called from HiGHS's thread with each better bound of a MIP.
    with_multipliers
        Whether to return an LP's duals, or its dual ray if it is infeasible.
    effort
        A tally to which the number of nodes and the bound at the root are added.
    """
    if budget.spent:
        return SolverResult()
    if not len(program.cost):
        return _result_without_columns(program)

    requests = _Requests(options or {}, on_bound, with_multipliers, effort or Effort())
    best, timed_out = _attempt(program, budget, start, requests)
    while timed_out and not budget.spent:
        if not limit_time.running.wait(_POLL_SECONDS):
            continue  # a kernel is still being compiled
        if best.values is not None:
            start = best.values
        latest, timed_out = _attempt(program, budget, start, requests)
        bound = max(best.bound, latest.bound)
        if latest.objective <= best.objective:
            best = latest
        best = best._replace(bound=consistent_bound(bound, best.objective))
    return best


def _result_without_columns(program: Program) -> SolverResult:
    """Solve a program that has no variables, on which HiGHS reports no status."""
    no_values = np.zeros(0)
    if program.is_feasible(no_values):
        return SolverResult(program.offset, program.offset, values=no_values)
    return SolverResult(bound=math.inf)


class _Requests(NamedTuple):
    """The arguments of `run` that are the same for each call of HiGHS."""

    options: dict[str, Any]
    on_bound: Callable[[float], None] | None
    with_multipliers: bool
    effort: Effort


def _attempt(
    program: Program, budget: Budget, start: Array | None, requests: _Requests
) -> tuple[SolverResult, bool]:
    """Call HiGHS once. Return its result, and whether its own time limit stopped it."""
    budget = Budget(parent=budget)
    highs = _load(program, start, {**requests.options, "time_limit": budget.remaining})
    watcher = _Watcher(program, budget, requests.on_bound)
    if program.integer.any():
        highs.cbMipInterrupt.subscribe(watcher.on_progress)
        highs.cbMipImprovingSolution.subscribe(watcher.on_solution)
    elif len(program.cost) > _SMALL_LP:
        highs.cbSimplexInterrupt.subscribe(watcher.on_iteration)
        highs.cbIpmInterrupt.subscribe(watcher.on_iteration)

    def work() -> SolverResult:
        highs.run()
        result = _result_of(highs, program, watcher.result.bound)
        nodes = max(0, highs.getInfo().mip_node_count)
        requests.effort.add(nodes, watcher.root_bound if nodes > 1 else result.bound)
        if requests.with_multipliers:
            result = result._replace(multipliers=_multipliers(highs, result))
        return result

    # HiGHS fixes its number of threads once for each calling thread, so each solve gets a new
    # one. That also leaves this thread free to see Ctrl-C, and to leave if HiGHS overruns.
    executor = ThreadPoolExecutor(1, "highs")
    solving = executor.submit(work)
    executor.shutdown(wait=False)
    try:
        while not solving.done() and not budget.spent:
            wait([solving], _POLL_SECONDS)
        wait([solving], _GRACE_SECONDS)
    finally:
        budget.cancel()
    if watcher.error:
        raise watcher.error
    if not solving.done():
        return _rounded(program, watcher.result), False
    return _rounded(program, solving.result()), highs.getModelStatus() == _STATUS.kTimeLimit


def gap_for(program: Program) -> float:
    """Return the absolute gap at which to stop. An integer value then meets the rounded bound."""
    return 0.99 - _BOUND_NOISE if program.has_integer_objective else 1e-9


def _load(program: Program, start: Array | None, options: dict[str, Any]) -> Any:
    """Return a new HiGHS object that holds the program, the options and the start."""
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
        self._program = program
        self._budget = budget
        self._on_bound = on_bound
        self.result = SolverResult()
        self.root_bound = -math.inf
        self.error: Exception | None = None  # what `on_bound` has raised

    def on_iteration(self, event: Any) -> None:
        """Stop HiGHS if the budget is spent."""
        if self._budget.spent:
            event.interrupt()

    def on_progress(self, event: Any) -> None:
        """Stop HiGHS if the budget is spent, and note its dual bound if that has risen."""
        self.on_iteration(event)
        bound = event.data_out.mip_dual_bound
        if self.result.bound < bound < math.inf:
            self.result = self.result._replace(bound=bound)
            if event.data_out.mip_node_count == 0:
                self.root_bound = bound
            try:
                if self._on_bound:
                    self._on_bound(round_bound(bound, self._program.has_integer_objective))
            except Exception as error:  # HiGHS would swallow it
                self.error = error
                self._budget.cancel()

    def on_solution(self, event: Any) -> None:
        """Keep a copy of HiGHS's new incumbent."""
        values = np.array(event.data_out.mip_solution)
        self.result = self.result._replace(values=values)


def _result_of(highs: Any, program: Program, last_bound: float) -> SolverResult:
    """Read the result of a finished call. `last_bound` is the last that a callback saw."""
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _STATUS.kInfeasible:
        return SolverResult(bound=math.inf)
    if status == _STATUS.kUnboundedOrInfeasible:
        # If the columns' ranges bound the objective, the program cannot be unbounded.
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
        # HiGHS prunes by bounds that it rounds without allowing for noise. That is why
        # models/solvers/stages.py keeps large times continuous.
        bound = info.mip_dual_bound
    else:
        bound = info.objective_function_value
    return SolverResult(values=values, bound=bound if math.isfinite(bound) else -math.inf)


def _multipliers(highs: Any, result: SolverResult) -> Array | None:
    """Return the dual ray of an infeasible LP, or the duals of a solved one, if HiGHS has them."""
    if result.infeasible:
        _, has_ray, ray = highs.getDualRay()
        return np.array(ray) if has_ray else None
    if result.values is None:
        return None
    return np.array(highs.getSolution().row_dual)


def _rounded(program: Program, result: SolverResult) -> SolverResult:
    """Round away the solver's tolerances, which give values such as 196.999999."""
    bound = round_bound(result.bound, program.has_integer_objective)
    if result.values is None:
        return result._replace(bound=bound)
    values = np.where(program.integer, result.values.round(), result.values)
    objective = float(program.cost @ values + program.offset)
    # Rounding may break a row, and so give a value below the bound. Such a point is dropped here,
    # as it is no contradiction.
    if bound > objective and not program.is_feasible(values):
        return SolverResult(bound=bound)
    return SolverResult(
        objective, consistent_bound(bound, objective), values=values, multipliers=result.multipliers
    )


def consistent_bound(bound: float, objective: float) -> float:
    """Return the bound, lowered to a solution's value if tolerances have put it just above.

    A bound that lies further above is a false claim, and raises a `CheckError`.
    """
    if bound > objective + min(0.5, 1e-4 + 1e-6 * abs(objective)):
        claim = "there is no solution" if bound == math.inf else "none is that good"
        raise CheckError(
            f"The solver contradicts itself: a solution holds, yet its bound says that {claim}. "
            "Neither can be trusted. Try another solver, or smaller numbers."
        )
    return min(bound, objective)


def round_bound(bound: float, is_integer: bool) -> float:
    """Round up a bound on an integer objective, after taking off what tolerances may have added."""
    if is_integer and math.isfinite(bound):
        return float(math.ceil(bound - _BOUND_NOISE))
    return bound
