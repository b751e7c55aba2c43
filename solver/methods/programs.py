"""The methods that hand a model to a solver: `mip`, and the rival `cpsat`."""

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
from ...schedules.objective import keeps_deadlines
from ..run import Run
from .search import packer_for, quick_schedule, settle_packing

log = logging.getLogger("crossdock")

_START_ITERATIONS = 300_000
# How long an extended model may overrun its limit. A solution is no schedule until Pyomo has
# evaluated it, and a bound needs a moment too. A model that is still being built is not waited for.
_SOLUTION_GRACE_SECONDS = 6.0
_BOUND_GRACE_SECONDS = 0.3


def mip(run: Run) -> None:
    from ...models.solvers.others import versions_with

    run.figures.update(model_status="unknown")
    run.versions = versions_with(run.options.mip_solver)
    if run.options.extend:
        _extended(run)
    else:
        # A relaxation's own optimum may lie below our bound, and is wanted.
        _base(run, with_floor=run.options.formulation == "exact")


def mip_alone(run: Run) -> None:
    """The MIP with no bound of ours as a floor, so that its optimum is a proof by other means."""
    run.figures.update(model_status="unknown")
    _base(run, with_floor=False)


def _base(run: Run, with_floor: bool) -> None:
    from ...models import formulations, solutions
    from ...models.solvers import dispatch
    from ...retiming.retime import offer_retimed

    options, best, name = run.options, run.best, run.options.formulation or "exact"
    instance = fewest_docks(run.instance)
    formulations.check_size(instance, formulations.FORMULATIONS[name])
    dispatch.check_horizon(best.bound if is_plain(instance) else serial_horizon(instance))
    quick_schedule(run, _START_ITERATIONS, 0.2)
    start = best.schedule
    model = formulations.build_base(instance, name, _horizon(instance, start), run.budget)
    if with_floor:
        formulations.set_floor(model, best.bound)
    if start:
        solutions.write_start(model, start)

    def prove(bound: float) -> None:
        if math.isfinite(bound):
            run.figures["model_bound"] = int(bound)
            best.prove(int(bound), name)

    solver = dispatch.Solver(options.mip_solver or "highs", run.threads, options.seed)
    outcome = dispatch.optimise(model, solver, run.budget.share(0.95), bool(start), prove)
    prove(outcome.bound)
    if outcome.infeasible:
        best.prove(worst_value(instance) + 1, name)
    if not outcome.found:
        return
    status = "optimal" if outcome.optimal else "feasible"
    run.figures.update(model_objective=round(outcome.objective), model_status=status)
    if name == "exact" or instance.handover == "truck":
        best.offer(solutions.read_schedule(model), wins_ties=True)
    # A relaxation's times are no schedule, but its queues, retimed and rerouted, are.
    if not best.closed:
        offer_retimed(instance, solutions.read_stays(model), best, run.budget)


def _horizon(instance: Instance, start: Schedule | None) -> int:
    """A time by which the start ends, and some optimum does, if there is any."""
    if start and instance.objective == "makespan":
        return start.makespan
    return max(serial_horizon(instance), start.makespan if start else 0)


def _first(instance: Instance) -> Schedule | None:
    return schedule if keeps_deadlines(instance, schedule := first_schedule(instance)) else None


def _extended(run: Run) -> None:
    """The user's problem. Only its own solution will do, and its bound says nothing of ours."""
    from ...models.extension.rebuilding import Extension
    from ...models.formulations import MOST_SIZE
    from ...models.solvers import dispatch, matrix
    from .extended import Extended

    def standing() -> Progress | None:
        verdict = work.standing.verdict if work.standing else SolverResult()
        if not (verdict.found and math.isfinite(verdict.bound)):
            return None
        return Progress(run.clock.elapsed, *(round(sense * figure) for figure in verdict[:2]))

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
    run.standing = standing
    run.grace_seconds = grace_seconds
    solution = work.solve()
    run.grace_seconds = lambda: _SOLUTION_GRACE_SECONDS
    # A model with a variable for each instant grows with its horizon.
    while work.wider and not run.budget.spent and model.nvariables() < MOST_SIZE / 4:
        if (model := source.at(work.wider, run.budget)) is source.model:
            break
        start = solution.schedule or options.start
        work = Extended(model, solver, source.stated, start, run.budget)
        wider = work.solve()
        if solution.objective is not None and (
            wider.objective is None or sense * wider.objective > sense * solution.objective + 1e-6
        ):
            break
        solution = wider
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
    """The model as `mip` would build it, with a horizon that a file can hold as a number."""
    from ...models import formulations
    from ...models.extension.changes import Changes
    from ...models.extension.frozen import unwatched
    from ...models.extension.horizon import fitting_horizon, set_horizon
    from ...models.extension.rebuilding import Extension
    from ...models.solvers import dispatch

    one_of(formulation, "formulation", formulations.FORMULATIONS)
    if extend is None and horizon is None:
        horizon = _horizon(instance, _first(instance))
        return formulations.build_base(instance, formulation, horizon, Budget())
    source = Extension(instance, formulation, extend or (lambda model: None), horizon)
    if (horizon := source.stated) is None:
        with unwatched(model := source.model):
            horizon = fitting_horizon(model, Changes(model), dispatch.Solver(), Budget())
        log.warning(
            "The file allows departures up to %d. Give --horizon if later ones could pay.", horizon
        )
    with unwatched(model := source.at(horizon, Budget())):
        set_horizon(model, Changes(model), horizon)
    return model


def cpsat(run: Run) -> None:
    from ...heuristics.cpsat import solve_cpsat

    run.best.offer(start := first_schedule(run.instance))
    settle_packing(run, packer_for(run, 0.1), run.budget.share(0.1))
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
