"""`solve` and `bound`: an instance in, a checked result out, whatever the method."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ..heuristics import GASettings
from ..instances import Instance
from ..instances.queries import idle_options, is_plain
from ..rules.engines import runs
from ..runtime import notebook
from ..schedules import Progress, Result, Schedule
from ..schedules.result import headline
from ..schedules.timetable import Timetable
from .errors import Interrupted
from .methods import METHODS, completed, search
from .options import Options
from .run import Monitor, Run
from .starts import starting_schedule

log = logging.getLogger("crossdock")


class Bounds(dict[str, int]):
    """Lower bounds by name. `result` holds the best of them, and the best schedule that was met."""

    result: Result

    def _repr_html_(self) -> str:
        table = notebook.table(["bound", "value"], list(self.items()))
        if not hasattr(self, "result"):
            return notebook.html(table)
        return notebook.html(
            notebook.heading(f"Lower bounds of {self.result.instance}"),
            table,
            notebook.note(f"The best schedule met has the {headline(self.result)}."),
        )


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    formulation: str | None = None,
    routing: str | None = None,
    repetitions: int | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    ga: GASettings | None = None,
    start: Schedule | Timetable | Mapping[str, Any] | None = None,
    extend: Callable[[Any], object] | None = None,
    mip_solver: str | None = None,
    horizon: int | None = None,
    callback: Callable[[Progress], object] | None = None,
    monitor: Monitor | None = None,
) -> Result:
    """Find a schedule and a lower bound. The schedule has passed the checker.

    Parameters
    ----------
    method
        ``"auto"`` (search and prover together), ``"search"``, ``"hga"``, ``"mip"``, ``"ns"`` or
        ``"tnlsm"``. For benchmarks there are also ``"hga-plain"`` and ``"cpsat"``.
    time_limit
        Seconds for the whole call, but for the first compilation. By default 10 for `auto`
        and `search`, 60 for `mip` and `cpsat`, and none for the others. ``math.inf`` is none.
    threads
        By default, one for each core.
    formulation, mip_solver
        For `mip`: ``"exact"`` (the default), ``"tight"`` or ``"yu"``, and the solver:
        ``"highs"`` (the default), ``"gurobi"``, ``"scip"`` or ``"cbc"``.
    routing
        ``"dbr"`` (the default of `hga`) or ``"sbr"`` (that of `ns` and `tnlsm`).
    repetitions
        Independent runs, of which the best is returned: 5 for `hga`, 100 for `ns` and `tnlsm`.
        For `search` with `iterations` the default is 2. Without `iterations`, it is the number of
        chains of each kind, which share their best schedule.
    iterations
        The candidates to score in each repetition of `search`, `ns` or `tnlsm`. A run that
        no time limit cuts short repeats exactly, on any number of threads.
    evaluations
        As `iterations`, whose place it takes, but it also ends each repetition of `hga`.
    ga
        The settings of `hga`.
    start
        A schedule for `auto`, `search` or `mip` to improve on, or start times as `complete` takes
        them. If its times no longer fit the instance, it is retimed from its dock queues, with a
        warning. An extended model uses it as it is only if it accepts it, and otherwise tries to
        repair it.
    extend, horizon
        For `mip`: a function that changes the Pyomo model. See `crossdock.models.solve_model`.
        The result's `model_` figures are then about the changed problem, and its `lower_bound`
        and `status` still about the instance's own.
    callback
        Called in the caller's thread at each better value or bound. Return True to stop.
    monitor
        For a progress bar, such as `ProgressLine`. Called many times a second with the latest
        `Progress`, or None before the first, and the share of the run that is done.

    Raises
    ------
    InputError
        If an argument is unusable, or the model would be too large.
    Interrupted
        On Ctrl-C. It is a KeyboardInterrupt that carries the best result so far.
    NoScheduleError
        If deadlines or an extension allow no schedule, or none is found in time.
    """
    options = Options(
        method=method,
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        formulation=formulation,
        routing=routing,
        repetitions=repetitions,
        iterations=iterations,
        evaluations=evaluations,
        ga=ga,
        start=starting_schedule(instance, start, time_limit),
        extend=extend,
        mip_solver=mip_solver,
        horizon=horizon,
    )
    options = completed(options)
    run = Run(instance, METHODS[method], options)
    if extend is None:
        _warn_of_idle_options(instance)
    return run.supervise(monitor, callback)


def _warn_of_idle_options(instance: Instance) -> None:
    """Warn if the instance has due times or weights that its objective does not count."""
    words = {"due": "due times", "weight": "weights"}
    idle = [words[option] for option in idle_options(instance) if option in words]
    if idle:
        log.warning(
            "The objective %s takes no account of %s. To count them, give "
            "--objective total-tardiness.",
            instance.objective,
            " or ".join(idle),
        )


def bound(
    instance: Instance,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    monitor: Monitor | None = None,
) -> Bounds:
    """Return every lower bound on the objective by name, within the time limit (10 s by default).

    A bound that had no time is 0. Once the optimum is proven, the later ones keep the value that
    they start from. On Ctrl-C, the `Interrupted` holds them all as `bounds`. Where no schedule
    that keeps the deadlines is met, the `NoScheduleError` holds the best bound.
    """
    options = completed(Options(time_limit=time_limit, threads=threads))
    run = Run(instance, replace(METHODS["auto"], work=search.bounds_first), options)
    bounds = Bounds()
    try:
        bounds.result = run.supervise(monitor)
    except Interrupted as interrupted:
        bounds.result = interrupted.result
        interrupted.bounds = bounds
        raise
    finally:
        bounds.update(_bounds_by_name(run))
    return bounds


def _bounds_by_name(run: Run) -> dict[str, int]:
    """Return the value of each bound that applies to the instance, whether it has run or not."""
    instance = run.instance
    names = []
    if runs("workload", instance):
        names += ["workload", "starvation", "packing"]
    if not is_plain(instance):
        names.append("windows")
    if runs("union", instance):
        names.append("union")
    if runs("prices", instance):
        names.append("prices")

    # The other bounds start from `workload`, so one that has not run is shown with that value if
    # the optimum is proven. `starvation` includes `workload`, which is all of it that is valid with
    # handling times.
    bounds = {}
    for name in names:
        if name in run.bounds:
            bounds[name] = max(run.bounds[name], run.bounds.get("workload", 0))
        elif run.best.closed or name == "starvation":
            bounds[name] = run.bounds.get("workload", 0)
        else:
            bounds[name] = 0
    has_branched = run.best.closed or "branching" in run.bounds
    bounds["branching"] = run.best.bound if has_branched else 0
    return bounds
