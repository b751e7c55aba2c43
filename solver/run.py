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
from ..instances.instance import options_of, terminal
from ..instances.objectives import in_words
from ..rules.engines import require, runs
from ..runtime.budget import Budget, OutOfTimeError
from ..runtime.errors import CheckError, InputError, shown
from ..runtime.version import versions
from ..schedules import Progress, Result, Schedule, objective_value
from ..schedules.checker import require_feasible
from ..schedules.incumbent import Incumbent
from ..schedules.result import FALLBACK
from .options import Options
from .starts import is_misfit, retimed_start

log = logging.getLogger("crossdock")

_GRACE_SECONDS = 0.8  # for a method to notice that its time is over
_FINISH_SECONDS_PER_LOT = 4e-5  # to build, check and write the schedule


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` holds its best schedule so far, checked."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"interrupted at {in_words(result.objective)} {result.objective_value}")
        self.result = result
        self.bounds: Mapping[str, int] = {}  # from `bound`
        self.front: Any = None  # the `Front`, from `front`


class ModelInterrupted(Interrupted):
    """Ctrl-C stopped `solve_model`. `result` holds the `ModelSolution` so far."""

    result: Any

    def __init__(self, solution: Any) -> None:
        KeyboardInterrupt.__init__(self, f"interrupted at the objective {solution.objective}")
        self.result = solution
        self.bounds = {}
        self.front = None


class NoScheduleError(CheckError):
    """There is no schedule to return. The message says why.

    `status` is ``"infeasible"`` where that is proven, and otherwise ``"unknown"``. Any schedule
    would have a value of at least `lower_bound`, which `bound_source` proved.
    """

    status, lower_bound, bound_source = "unknown", 0, ""
    model_bound: float | None = None  # on an extended model's objective


# Is told, many times a second, the best so far and the share of the work that is done.
Monitor = Callable[[Progress | None, float], object]


@dataclass(frozen=True)
class Method:
    work: Callable[["Run"], None]
    defaults: Mapping[str, Any]  # of each option that it takes
    engine: str  # the most general that it runs, by its name in the table of engines
    # Others go on: the paper's methods for their full length, a MIP for its own figures.
    stops_at_bound: bool = False


class Run:
    """A method works on this in a thread of its own, while the caller's thread keeps the limits.

    `first_repetition` is the number of its first repetition, which chooses the random stream.
    """

    def __init__(
        self, instance: Instance, method: Method, options: Options, first_repetition: int = 0
    ) -> None:
        if not isinstance(instance, Instance):
            raise InputError(
                f"Expected an Instance, not {shown(instance)}: see crossdock.instances.read."
            )
        for engine in (method.engine, "first come"):
            require(engine, instance, f"The method {options.method}")
        self._misfit = is_misfit(instance, options.start)
        self.instance, self.method, self.options = instance, method, options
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
        self.figures: dict[str, Any] = {}  # the method's own fields of the result
        self.share = 0.0  # of the work that is done, where that is known
        self.note = ""  # what the user of an extended model should know
        self.standing: Callable[[], Progress | None] = lambda: None  # of an extended model
        self.grace_seconds: Callable[[], float] = lambda: 0.0 if options.extend else _GRACE_SECONDS
        self._cause = ""  # of missed deadlines

    def prove(self, source: str, bound: int) -> None:
        self.bounds[source] = bound
        self.best.prove(bound, source)

    def start(self) -> Schedule | None:
        """The caller's schedule, retimed if need be."""
        if self._misfit and self.options.start:
            return retimed_start(self.instance, self.options.start, self.budget)
        return self.options.start

    def prove_closed_forms(self) -> None:
        for name, bound in {
            "workload": workload,
            "starvation": starvation,
            "windows": windows,
        }.items():
            if runs(name, self.instance):
                self.prove(name, bound(self.instance))
        self._cause = missed_deadlines(self.instance) if "windows" in self.bounds else ""
        if self._cause:
            self.best.prove(self.best.value, "windows")

    def supervise(
        self, monitor: Monitor | None = None, callback: Callable[[Progress], object] | None = None
    ) -> Result:
        """Run the method, and return within the limits whatever it does.

        A method that overruns, say inside a solver's presolve, is left to end in the background.
        """
        failure: list[BaseException] = []
        history, limit, told = self.best.history, self.options.time_limit, 0

        def watch() -> None:
            nonlocal told
            while callback and told < len(history):
                told += 1
                if callback(history[told - 1]) is True:
                    self.budget.cancel()
            if monitor:
                share = max(self.share, min(1.0, self.clock.elapsed / limit) if limit else 0.0)
                monitor(self.standing() or (history[-1] if history else None), share)

        def work() -> None:
            try:
                if self.options.extend or not self.best.closed:
                    self.method.work(self)
            except OutOfTimeError:
                pass
            except BaseException as error:
                failure.append(error)
            finally:
                finished.set()

        finished, interrupted = threading.Event(), False
        try:
            self.prove_closed_forms()
            threading.Thread(target=work, name="crossdock-method").start()
            while not finished.wait(0.02) and not self.budget.spent:
                watch()
        except KeyboardInterrupt:
            interrupted = True
        finally:
            self.budget.cancel()
        while True:
            try:
                self._wait_out_the_grace(finished)
                if failure:
                    raise failure[0]
                result = self._result(interrupted)
                break
            except KeyboardInterrupt:  # a late or second Ctrl-C must not lose the schedule
                interrupted = True
                finished.set()
                failure.clear()
        if interrupted:
            raise Interrupted(result) if result else KeyboardInterrupt
        if result is None:
            raise self._no_schedule()
        if self.note:
            log.warning("%s", self.note)
        watch()
        return result

    def _wait_out_the_grace(self, finished: threading.Event) -> None:
        """Wait for the method to end, for as long as it is still worth waiting for."""
        began = time.perf_counter()
        while time.perf_counter() - began < self.grace_seconds():
            if finished.wait(0.02):
                return

    def _result(self, interrupted: bool) -> Result | None:
        fallback = None
        if not (self.best.found or self.options.extend or self.figures.get("evaluations")):
            fallback = first_schedule(self.instance)
            self.best.offer(fallback)
        if (schedule := self.best.schedule) is None:
            return None
        # The GA and its baselines, which search over two sequences, never look at that schedule.
        # The other methods start from it, so it is theirs as much as any.
        stands_in = schedule is fallback and self.method.engine == "two sequences"
        settings = settings_of(self.instance) | self.options.recorded()
        if stands_in:
            settings[FALLBACK] = "first come, first served"
            self.note = (
                f"{self.options.method} had no time to score a single candidate on "
                f"{self.instance.name}. The schedule is first come, first served."
            )
        require_feasible(self.instance, schedule, self.options.method)
        bound, source = self.best.bound, self.best.source
        return Result(
            instance=self.instance.name,
            method=self.options.method,
            schedule=schedule,
            lower_bound=bound,
            bound_source=source,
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
        best, name = self.best, self.instance.name
        if self.options.extend:
            infeasible = self.figures.get("model_status") == "infeasible"
            message = self.note or "No solution of the model was found in time. Give it more."
        elif infeasible := best.infeasible:
            cause = self._cause or f"No schedule keeps all deadlines (proved by {best.source})."
            message = f"{name} is infeasible. {cause}"
        else:
            advice = "Give it more time" if self.method.stops_at_bound else "Try the method auto"
            message = (
                f"{self.options.method} found no schedule of {name} that keeps all deadlines, and "
                f"none is ruled out. {advice}."
            )
        error = NoScheduleError(message)
        error.status = "infeasible" if infeasible else "unknown"
        error.lower_bound, error.bound_source = best.bound, best.source
        error.model_bound = self.figures.get("model_bound") if self.options.extend else None
        return error


def settings_of(instance: Instance) -> dict[str, Any]:
    """What a result records of its instance."""
    options = ", ".join(options_of(instance))
    settings = terminal(instance) | {f"clock_{k}": v for k, v in (instance.clock or {}).items()}
    if instance.moving_times:
        del settings["moving_time"]
    return settings | {k: v for k, v in (("surplus", instance.surplus), ("options", options)) if v}
