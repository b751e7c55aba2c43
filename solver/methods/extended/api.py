"""The two calls that solve a changed model: `solve_model`, and `solve` with `extend`."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

from ....models.extension.audit import require_ours
from ....models.extension.conclusion import ModelSolution
from ....models.extension.horizon.rebuilding import Extension
from ....models.solvers.dispatch import Solver
from ....models.solvers.matrix import Model
from ....models.solvers.others import versions_with
from ....runtime.budget import Budget, thread_count
from ....runtime.errors import whole_number
from ....schedules import Progress, Schedule
from ...errors import ModelInterrupted
from ...options import Options
from ...run import Run
from .horizons import ExtendedSolve

# How long an extended model may overrun its limit. A solution is no schedule until Pyomo has
# evaluated it, and a bound needs a moment too. A model that is still being built is not waited for.
_SOLUTION_GRACE_SECONDS = 6.0
_BOUND_GRACE_SECONDS = 0.3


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
    require_ours(model)
    work = ExtendedSolve(model, chosen, budget, horizon, Options(start=start).checked().start)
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


def solve_extension(run: Run) -> None:
    """Build and solve a run's extended model. Its figures are kept apart from the instance's."""
    options = run.options
    assert options.extend is not None
    solver = Solver(options.mip_solver or "highs", run.threads, options.seed)
    extension = Extension(
        run.instance, options.formulation or "exact", options.extend, options.horizon
    )

    def rebuild(horizon: int) -> Model | None:
        model = extension.at(horizon, run.budget)
        return None if model is extension.model else model

    def model_progress() -> Progress | None:
        seconds, value, bound = work.history[-1] if work.history else (0.0, 0, None)
        return None if bound is None else Progress(seconds, round(value), round(bound))

    def grace_seconds() -> float:
        if work.auto is None:
            return 0.0
        return _SOLUTION_GRACE_SECONDS if work.may_hold_a_solution else _BOUND_GRACE_SECONDS

    model = extension.fitting(options.start, solver, run.budget)
    work = ExtendedSolve(model, solver, run.budget, extension.stated, options.start, rebuild)
    run.model_progress = model_progress
    run.grace_seconds = grace_seconds
    solution = work.solve()

    if work.auto and work.auto.instance == run.instance:
        run.best.prove(work.auto.best.bound, work.auto.best.source)
    run.figures.update(
        model_objective=solution.objective,
        model_bound=solution.bound,
        model_status=solution.status,
        model_variables=solution.variables,
        model_history=tuple(work.history),
    )
    run.note = solution.note
    if solution.broken_rules:
        run.variant = solution.schedule
    elif solution.schedule:
        run.best.offer(solution.schedule)
    elif solution.bound is not None:
        run.note += f" The bound on the model's objective is {solution.bound:g}."
