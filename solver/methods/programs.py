"""The methods that hand a model to a solver: `mip`, and the rival `cpsat`.

Pyomo, numba and OR-Tools take seconds to load, so each function imports what it needs of them.
"""

import logging
import math
from collections.abc import Callable
from typing import Any

from ...heuristics.first_come import first_schedule
from ...instances import Instance
from ...instances.instance import serial_horizon
from ...instances.queries import fewest_docks, is_plain, worst_value
from ...runtime.budget import Budget
from ...runtime.errors import one_of
from ...runtime.solver_result import SolverResult
from ...schedules import Progress, Schedule
from ...schedules.checker import require_feasible
from ...schedules.objective import keeps_deadlines
from ..run import Run
from .packing import pack_exactly, packer_for
from .search import quick_schedule

log = logging.getLogger("crossdock")

_START_ITERATIONS = 300_000  # of the search that gives the MIP its first solution
# How long an extended model may overrun its limit. A solution is no schedule until Pyomo has
# evaluated it, and a bound needs a moment too. A model that is still being built is not waited for.
_SOLUTION_GRACE_SECONDS = 6.0
_BOUND_GRACE_SECONDS = 0.3


def mip(run: Run) -> None:
    """Solve one of the formulations, or the user's extension of one."""
    from ...models.solvers.others import versions_with

    run.figures.update(model_status="unknown")
    run.versions = versions_with(run.options.mip_solver)
    if run.options.extend:
        _solve_extended(run)
    else:
        # A relaxation's own optimum may lie below our bound, and is wanted.
        _solve_formulation(run, with_our_bound=run.options.formulation == "exact")


def mip_alone(run: Run) -> None:
    """Solve the MIP without giving it our bound, so that its optimum is an independent proof."""
    run.figures.update(model_status="unknown")
    _solve_formulation(run, with_our_bound=False)


def _solve_formulation(run: Run, with_our_bound: bool) -> None:
    """Solve an unchanged formulation, from a schedule that a short search has found.

    With `with_our_bound`, the run's lower bound becomes a constraint on the objective.
    """
    from ...models import formulations, solutions, starts
    from ...models.solvers import dispatch
    from ...retiming.retime import offer_retimed

    options = run.options
    best = run.best
    name = options.formulation or "exact"
    instance = fewest_docks(run.instance)
    formulations.check_size(instance, formulations.FORMULATIONS[name])
    dispatch.check_horizon(best.bound if is_plain(instance) else serial_horizon(instance))

    quick_schedule(run, _START_ITERATIONS, 0.2)
    start = best.schedule
    if start:  # the horizon follows from it, so a faulty one could cut off the optimum
        require_feasible(run.instance, start, "The search before the MIP")
    model = formulations.build_base(instance, name, _horizon(instance, start), run.budget)
    if with_our_bound:
        formulations.set_lower_bound(model, best.bound)
    if start:
        starts.write_start(model, start)

    def prove(bound: float) -> None:
        if math.isfinite(bound):
            run.figures["model_bound"] = int(bound)
            best.prove(int(bound), name)

    solver = dispatch.Solver(options.mip_solver or "highs", run.threads, options.seed)
    result = dispatch.optimise(model, solver, run.budget.share(0.95), bool(start), prove)
    prove(result.bound)
    if result.infeasible:
        best.prove(worst_value(instance) + 1, name)
    if not result.found:
        return

    status = "optimal" if result.optimal else "feasible"
    run.figures.update(model_objective=round(result.objective), model_status=status)
    if name == "exact" or instance.handover == "truck":
        best.offer(solutions.read_schedule(model), wins_ties=True)
    # A relaxation's times are no schedule, but its queues, retimed and rerouted, are.
    if not best.closed:
        offer_retimed(instance, solutions.read_stays(model), best, run.budget)


def _horizon(instance: Instance, start: Schedule | None) -> int:
    """Return a time by which the start ends, and by which some optimum ends if there is one."""
    if start and instance.objective == "makespan":
        return start.makespan
    return max(serial_horizon(instance), start.makespan if start else 0)


def _feasible_first_schedule(instance: Instance) -> Schedule | None:
    """Return the first-come schedule, or None if it misses a deadline."""
    schedule = first_schedule(instance)
    return schedule if keeps_deadlines(instance, schedule) else None


def _solve_extended(run: Run) -> None:
    """Solve the user's changed model. Its bound is recorded apart from the instance's own."""
    from ...models.extension.rebuilding import Extension
    from ...models.formulations import MOST_SIZE
    from ...models.solvers import dispatch, matrix
    from .extended import Extended

    def model_progress() -> Progress | None:
        so_far = work.standing.verdict if work.standing else SolverResult()
        if not (so_far.found and math.isfinite(so_far.bound)):
            return None
        value = round(sense * so_far.objective)
        return Progress(run.clock.elapsed, value, round(sense * so_far.bound))

    def grace_seconds() -> float:
        if work.may_hold_a_solution:
            return _SOLUTION_GRACE_SECONDS
        return _BOUND_GRACE_SECONDS if work.standing else 0.0

    options = run.options
    assert options.extend is not None
    source = Extension(
        run.instance, options.formulation or "exact", options.extend, options.horizon
    )
    sense = int(matrix.objective_of(source.model).sense)
    solver = dispatch.Solver(options.mip_solver or "highs", run.threads, options.seed)
    model = source.fitting(options.start, solver, run.budget)
    work = Extended(model, solver, source.stated, options.start, run.budget)
    run.model_progress = model_progress
    run.grace_seconds = grace_seconds
    solution = work.solve()
    run.grace_seconds = lambda: _SOLUTION_GRACE_SECONDS

    # `work.wider` is a longer horizon that could improve the result, if there is one. The model is
    # then built and solved again, until it grows too large or the result gets worse.
    while work.wider and not run.budget.spent and model.nvariables() < MOST_SIZE / 4:
        model = source.at(work.wider, run.budget)
        if model is source.model:
            break
        start = solution.schedule or options.start
        work = Extended(model, solver, source.stated, start, run.budget)
        latest = work.solve()
        if solution.objective is not None and (
            latest.objective is None or sense * latest.objective > sense * solution.objective + 1e-6
        ):
            break
        solution = latest

    # `work.base` is the run of `auto` beside the model. Its bound counts if it had this instance.
    if work.base and work.base.instance == run.instance:
        run.best.prove(work.base.best.bound, work.base.best.source)
    run.figures.update(
        model_objective=solution.objective, model_bound=solution.bound, model_status=solution.status
    )
    run.note = solution.note
    if solution.schedule:
        run.best.offer(solution.schedule)
    elif solution.bound is not None:
        run.note += f" The bound on the model's objective is {solution.bound:g}."


def model_to_export(
    instance: Instance,
    formulation: str,
    extend: Callable[[Any], object] | None,
    horizon: int | None,
) -> Any:
    """Return the model as `mip` would build it, with a horizon that a file can hold as a number."""
    from ...models import formulations
    from ...models.extension.changes import Changes
    from ...models.extension.frozen import unwatched
    from ...models.extension.horizon import fitting_horizon, set_horizon
    from ...models.extension.rebuilding import Extension
    from ...models.solvers import dispatch

    one_of(formulation, "formulation", formulations.FORMULATIONS)
    if extend is None and horizon is None:
        horizon = _horizon(instance, _feasible_first_schedule(instance))
        return formulations.build_base(instance, formulation, horizon, Budget())

    source = Extension(instance, formulation, extend or (lambda model: None), horizon)
    horizon = source.stated
    if horizon is None:
        model = source.model
        with unwatched(model):
            horizon = fitting_horizon(model, Changes(model), dispatch.Solver(), Budget())
        log.warning(
            "The file allows departures up to %d. Give --horizon if later ones could pay.", horizon
        )
    model = source.at(horizon, Budget())
    with unwatched(model):
        set_horizon(model, Changes(model), horizon)
    return model


def cpsat(run: Run) -> None:
    """Solve a plain CP-SAT model, from the first-come schedule and with the packing bound."""
    from ...heuristics.cpsat import solve_cpsat

    start = first_schedule(run.instance)
    run.best.offer(start)
    pack_exactly(run, packer_for(run, 0.1), run.budget.share(0.1))
    horizon = _horizon(run.instance, run.best.schedule)
    solve_cpsat(
        fewest_docks(run.instance),
        start,
        horizon,
        run.best,
        run.budget,
        run.threads,
        run.options.seed,
    )
