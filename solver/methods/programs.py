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
from ...schedules import Schedule
from ...schedules.checker import require_feasible
from ...schedules.objective import keeps_deadlines
from ..run import Run
from .packing import pack_exactly, packer_for
from .search import quick_schedule

log = logging.getLogger("crossdock")

_START_ITERATIONS = 300_000  # of the search that gives the MIP its first solution


def mip(run: Run) -> None:
    """Solve one of the formulations, or the user's extension of one."""
    from ...models.solvers.others import versions_with

    run.figures.update(model_status="unknown")
    run.versions = versions_with(run.options.mip_solver)
    if run.options.extend:
        from .extended.api import solve_extension

        solve_extension(run)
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


def model_to_export(
    instance: Instance,
    formulation: str,
    extend: Callable[[Any], object] | None,
    horizon: int | None,
) -> Any:
    """Return the model as `mip` would build it, with a horizon that a file can hold as a number."""
    from ...models import formulations
    from ...models.extension.changes import Changes
    from ...models.extension.horizon.frozen import unwatched
    from ...models.extension.horizon.rebuilding import Extension
    from ...models.extension.horizon.widening import fitting_horizon, set_horizon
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
