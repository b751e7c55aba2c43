"""One call of a method: its shared state, its supervision, and its checked result."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bounds import starvation, windows, workload
from ..bounds.windows import missed_deadlines
from ..heuristics.first_come import first_schedule
from ..instances import Instance
from ..instances.instance import options_of, require_instance, terminal
from ..rules.engines import require, runs
from ..runtime.budget import Budget, OutOfTimeError
from ..runtime.version import versions
from ..schedules import Progress, Result, Schedule, objective_value
from ..schedules.checker import require_feasible
from ..schedules.incumbent import Incumbent
from ..schedules.result import FALLBACK
from ..schedules.variants import broken_rules
from .errors import Interrupted, NoScheduleError
from .options import Options
from .starts import needs_retiming, retimed_start

log = logging.getLogger("crossdock")

# The bounds that take no search, by their names in the table of engines.
CLOSED_FORMS = {"workload": workload, "starvation": starvation, "windows": windows}

_GRACE_SECONDS = 0.8  # for a method to notice that its time is over
_FINISH_SECONDS_PER_LOT = 4e-5  # to build, check and write the schedule
_POLL_SECONDS = 0.02

# A monitor is told, many times a second, the best so far and the share of the work that is done.
Monitor = Callable[[Progress | None, float], object]
# A callback is told each better value or bound. It returns True to stop the run.
Callback = Callable[[Progress], object]


@dataclass(frozen=True)
class Method:
    """One method of `solve`.

    Attributes
    ----------
    work
        The function that does the work. It offers schedules and bounds to the run's incumbent.
    defaults
        The default of each option that the method takes.
    engine
        The most general engine that it runs. The method refuses what that engine refuses.
    stops_at_bound
        Whether the run ends as soon as its schedule is proven optimal. The paper's heuristics go
        on for their full length, and a MIP for its own objective and bound.
    """

    work: Callable[["Run"], None]
    defaults: Mapping[str, Any]
    engine: str
    stops_at_bound: bool = False


class Run:
    """The state of one solve. The method works on it in one thread, and the caller's supervises.

    Attributes
    ----------
    first_repetition
        The number of the run's first repetition, which chooses the random stream.
    clock
        The caller's time limit.
    budget
        The method's time. It ends a little before `clock`, to leave time for the result.
    best
        The incumbent: the best schedule and the best lower bound so far.
    bounds
        Each lower bound so far, by name.
    figures
        The fields of the `Result` that only this method fills in.
    share
        The share of the work that is done, where the method knows it.
    variant
        The solution of an extended model, if it breaks some of the instance's rules. The incumbent
        holds only schedules of the instance.
    note
        A warning for the user, which is given when the run ends.
    model_progress
        Returns the progress in an extended model's own objective, or None. `mip` replaces it.
    grace_seconds
        Returns how long to wait for the method once its time is over. `mip` replaces it.
    """

    def __init__(
        self, instance: Instance, method: Method, options: Options, first_repetition: int = 0
    ) -> None:
        require_instance(instance)
        for engine in (method.engine, "first come"):
            require(engine, instance, f"The method {options.method}")
        # An extended model may have other rules, and so judges the start itself.
        self._start_needs_retiming = not options.extend and needs_retiming(instance, options.start)

        self.instance = instance
        self.method = method
        self.options = options
        self.first_repetition = first_repetition
        self.versions = versions()
        self.threads = options.threads or 1

        self.clock = Budget(options.time_limit)
        lots = int(np.count_nonzero(instance.supply) + np.count_nonzero(instance.demand))
        margin = min(lots * _FINISH_SECONDS_PER_LOT, self.clock.remaining / 3)
        self.budget = Budget(parent=self.clock, margin=margin)
        stops_at_bound = method.stops_at_bound and not options.iterations
        self.best = Incumbent(instance, self.clock, self.budget if stops_at_bound else None)

        self.bounds: dict[str, int] = {}
        self.figures: dict[str, Any] = {}
        self.share = 0.0
        self.variant: Schedule | None = None
        self.note = ""
        self.model_progress: Callable[[], Progress | None] = lambda: None
        self.grace_seconds: Callable[[], float] = lambda: 0.0 if options.extend else _GRACE_SECONDS
        self._missed_deadlines = ""  # why the deadlines cannot be kept, if a closed form shows it
        self._told = 0  # how many entries of the history the callback has been given

    def prove(self, source: str, bound: int) -> None:
        """Record a lower bound under its name, and offer it to the incumbent."""
        self.bounds[source] = bound
        self.best.prove(bound, source)

    def start(self) -> Schedule | None:
        """Return the caller's starting schedule, if any, retimed if it no longer fits."""
        if self.options.start and self._start_needs_retiming:
            return retimed_start(self.instance, self.options.start, self.budget)
        return self.options.start

    def prove_closed_forms(self) -> None:
        """Compute each closed-form bound that is valid for the instance."""
        for name, bound in CLOSED_FORMS.items():
            if runs(name, self.instance):
                self.prove(name, bound(self.instance))
        if "windows" in self.bounds:
            self._missed_deadlines = missed_deadlines(self.instance)
        if self._missed_deadlines:
            # Without a schedule, the incumbent's value lies above any optimum. As a bound, it says
            # that the instance is infeasible.
            self.best.prove(self.best.value, "windows")

    def supervise(self, monitor: Monitor | None = None, callback: Callback | None = None) -> Result:
        """Run the method, and return within the limits whatever it does.

        A method that overruns, say inside a solver's presolve, is left to end in the background.
        """
        worker = _MethodThread(self)
        interrupted = False
        try:
            self.prove_closed_forms()
            worker.start()
            while not worker.finished.wait(_POLL_SECONDS) and not self.budget.spent:
                self._report(monitor, callback)
        except KeyboardInterrupt:
            interrupted = True
        finally:
            self.budget.cancel()

        while True:
            try:
                self._wait_for(worker)
                result = self._result(interrupted)
                break
            except KeyboardInterrupt:  # a late or second Ctrl-C must not lose the schedule
                interrupted = True
                worker.abandon()

        if interrupted:
            raise Interrupted(result) if result else KeyboardInterrupt
        if result is None:
            raise self._no_schedule()
        if self.note:
            log.warning("%s", self.note)
        self._report(monitor, callback)
        return result

    def _report(self, monitor: Monitor | None, callback: Callback | None) -> None:
        """Tell the callback each improvement that it has not seen, and the monitor the latest."""
        history = self.best.history
        while callback and self._told < len(history):
            progress = history[self._told]
            self._told += 1
            if callback(progress) is True:
                self.budget.cancel()
        if monitor:
            limit = self.options.time_limit
            time_share = min(1.0, self.clock.elapsed / limit) if limit else 0.0
            latest = history[-1] if history else None
            monitor(self.model_progress() or latest, max(self.share, time_share))

    def _wait_for(self, worker: "_MethodThread") -> None:
        """Wait for the method to end, within its grace period. Raise its error if it had one."""
        began = time.perf_counter()
        while time.perf_counter() - began < self.grace_seconds():
            if worker.finished.wait(_POLL_SECONDS):
                break
        if worker.error is not None:
            raise worker.error

    def _result(self, interrupted: bool) -> Result | None:
        """Check the best schedule and build the result. Return None if there is no schedule."""
        fallback = None
        if not (self.best.found or self.options.extend or self.figures.get("evaluations")):
            fallback = first_schedule(self.instance)
            self.best.offer(fallback)
        schedule = self.variant or self.best.schedule
        if schedule is None:
            return None

        settings = settings_of(self.instance) | self.options.recorded()
        # The GA and its baselines, which search over two sequences, never look at the fallback.
        # The other methods start from that schedule, so it is theirs as much as any.
        if schedule is fallback and self.method.engine == "two sequences":
            settings[FALLBACK] = "first come, first served"
            self.note = (
                f"{self.options.method} had no time to score a single candidate on "
                f"{self.instance.name}. The schedule is first come, first served."
            )

        if not self.variant:
            require_feasible(self.instance, schedule, self.options.method)
        return Result(
            instance=self.instance.name,
            method=self.options.method,
            schedule=schedule,
            broken_rules=broken_rules(self.instance, schedule) if self.variant else (),
            lower_bound=0 if self.variant else self.best.bound,
            bound_source="" if self.variant else self.best.source,
            seed=self.options.seed,
            settings=settings,
            versions=self.versions,
            seconds=round(self.clock.elapsed, 4),
            history=tuple(self.best.history),
            interrupted=interrupted,
            objective=self.instance.objective,
            objective_value=objective_value(self.instance, schedule),
            **self.figures,
        )

    def _no_schedule(self) -> NoScheduleError:
        """Return the error that says why the run has no schedule, and what it has proven."""
        best = self.best
        name = self.instance.name
        if self.options.extend:
            is_infeasible = self.figures.get("model_status") == "infeasible"
            message = self.note or "No solution of the model was found in time. Give it more."
        elif best.infeasible:
            is_infeasible = True
            proof = f"No schedule keeps all deadlines (proved by {best.source})."
            message = f"{name} is infeasible. {self._missed_deadlines or proof}"
        else:
            is_infeasible = False
            advice = "Give it more time" if self.method.stops_at_bound else "Try the method auto"
            message = (
                f"{self.options.method} found no schedule of {name} that keeps all deadlines, and "
                f"none is ruled out. {advice}."
            )

        error = NoScheduleError(message)
        error.status = "infeasible" if is_infeasible else "unknown"
        error.lower_bound = best.bound
        error.bound_source = best.source
        if self.options.extend:
            error.model_bound = self.figures.get("model_bound")
        return error


class _MethodThread(threading.Thread):
    """The thread in which a method works. It keeps the method's error for the caller's thread."""

    def __init__(self, run: Run) -> None:
        super().__init__(name="crossdock-method")
        self._run = run
        self.finished = threading.Event()
        self.error: BaseException | None = None

    def run(self) -> None:
        run = self._run
        try:
            # The closed forms may already have shown that there is no schedule. They say nothing
            # of an extended model, which may have dropped the deadlines.
            if run.options.extend or not run.best.closed:
                run.method.work(run)
        except OutOfTimeError:
            pass
        except BaseException as error:
            self.error = error
        finally:
            self.finished.set()

    def abandon(self) -> None:
        """Count the thread as finished, and forget its error, so that nothing waits for it."""
        self.finished.set()
        self.error = None


def settings_of(instance: Instance) -> dict[str, Any]:
    """Return what a result records of its instance: the terminal, the clock and the options."""
    settings = terminal(instance)
    if instance.moving_times:
        del settings["moving_time"]
    for name, value in (instance.clock or {}).items():
        settings[f"clock_{name}"] = value
    if instance.surplus:
        settings["surplus"] = instance.surplus
    options = options_of(instance)
    if options:
        settings["options"] = ", ".join(options)
    return settings
