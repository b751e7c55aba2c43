"""The Pareto front of the makespan and an instance's objective, by the epsilon-constraint method.

Each step minimises the objective under one deadline for all trucks. The deadline is put in the
widest gap of the front that is still open. The step's schedule may be a new point, and its lower
bound holds for every shorter makespan too.

References
----------
Haimes, Lasdon and Wismer (1971). On a bicriterion formulation of the problems of integrated system
identification and system optimization. IEEE Transactions on Systems, Man, and Cybernetics 1.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from ..instances import Instance
from ..instances.queries import all_crosses
from ..runtime import notebook
from ..runtime.budget import Budget
from ..runtime.errors import InputError
from ..runtime.output import PathLike
from ..schedules import Result, Schedule, objective_value
from ..schedules.checker import require_feasible
from .errors import Interrupted, NoScheduleError
from .methods import METHODS, completed
from .options import Options
from .run import Monitor, Run, settings_of

_SECONDS = 60.0
# A step first gets 1/20 of the time. That doubles whenever all open deadlines have been tried.
_FIRST_STEPS = 20

# Two deadlines stand for the ends of the front.
_MAKESPAN_ALONE = 0  # minimise the makespan, whatever the objective
_NO_DEADLINE = math.inf  # minimise the objective, whatever the makespan


@dataclass(frozen=True)
class Front:
    """What `front` returns.

    Attributes
    ----------
    points
        A result for each pair of makespan and value that no schedule found beats in both, by
        rising makespan. Their bounds and statuses are about the objective alone.
    complete
        Whether it is proven that these are all such pairs, among all schedules.
    """

    points: tuple[Result, ...]
    complete: bool
    interrupted: bool = False

    def plot(self, path: PathLike | None = None, *, ax: Any = None) -> Any:
        """Draw it on a matplotlib `ax`, or as a .png, .svg or .pdf file. Returns the axes."""
        from ..schedules.pictures import canvas, charts

        return canvas.show(partial(charts.trade_off, self.points, self._caption()), path, ax)

    def to_frame(self) -> Any:
        """A pandas frame with the makespan and the objective_value of each point."""
        return notebook.frame(["makespan", "objective_value"], self._pairs())

    def _caption(self) -> str:
        return "the complete front" if self.complete else "the best trade-offs found"

    def _pairs(self) -> list[tuple[int, int]]:
        return [(point.makespan, point.objective_value) for point in self.points]

    def _repr_html_(self) -> str:
        first = self.points[0]
        return notebook.html(
            notebook.heading(f"{first.instance}: {self._caption()}"),
            notebook.table(["makespan", first.objective], self._pairs()),
        )


def front(
    instance: Instance,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    monitor: Monitor | None = None,
) -> Front:
    """Trade the makespan against the instance's objective, within the time limit (60 s).

    Raises
    ------
    InputError
        If the objective is the makespan itself.
    Interrupted
        On Ctrl-C. It holds the points so far as `front`.
    NoScheduleError
        If the deadlines allow no schedule, or none is found in time.
    """
    limit = _SECONDS if time_limit is None else time_limit
    options = completed(Options(time_limit=limit, seed=seed, threads=threads))
    if not isinstance(instance, Instance) or instance.objective == "makespan":
        raise InputError(
            "A front sets the makespan against another objective. Give the instance one, as with "
            "--objective total-tardiness."
        )
    sweep = _Sweep(instance, options, Budget(options.time_limit), monitor)
    try:
        sweep.run()
    except KeyboardInterrupt:
        if not sweep.points:
            raise KeyboardInterrupt from None
        found = replace(sweep.front(), interrupted=True)
        interrupted = Interrupted(found.points[-1])
        interrupted.front = found
        raise interrupted from None
    return sweep.front()


class _Bound(NamedTuple):
    """A lower bound on the objective, and the name of what proved it."""

    value: int
    source: str


@dataclass
class _Sweep:
    """The search for a front.

    Attributes
    ----------
    points
        The nondominated schedules so far, by rising makespan.
    makespan_bound
        A lower bound on the makespan.
    bounds
        For each deadline, a lower bound on the objective of the schedules that keep it.
    tried
        The deadlines that have been solved with the present time for a step.
    """

    instance: Instance
    options: Options
    clock: Budget
    monitor: Monitor | None
    points: list[Result] = field(default_factory=list)
    makespan_bound: int = 0
    bounds: dict[float, _Bound] = field(default_factory=dict)
    tried: set[float] = field(default_factory=set)

    def run(self) -> None:
        """Take steps until the front is complete or the time is over, and at least one."""
        step_seconds = self.clock.remaining / _FIRST_STEPS
        failure = None
        while not (self.points or failure) or not (self.complete or self.clock.spent):
            deadline = self._next_deadline()
            if deadline is None:
                step_seconds *= 2
                self.tried.clear()
                continue
            self.tried.add(deadline)
            try:
                self._solve(deadline, min(step_seconds, self.clock.remaining))
            except NoScheduleError as error:
                if error.status == "infeasible":
                    raise
                failure = error
        if failure and not self.points:
            raise failure

    @property
    def complete(self) -> bool:
        """Whether the first point has the least makespan, and each is optimal up to the next."""
        if not self.points or self.makespan_bound != self.points[0].makespan:
            return False
        for point, following in pairwise(self.points):
            if not self._is_optimal(point, following.makespan - 1):
                return False
        return self._is_optimal(self.points[-1], _NO_DEADLINE)

    def front(self) -> Front:
        """Return the points so far, each with the bound that holds without a deadline."""
        bound = self.bounds.get(_NO_DEADLINE, _Bound(0, ""))
        seconds = round(self.clock.elapsed, 4)
        points = [
            replace(point, seconds=seconds, lower_bound=bound.value, bound_source=bound.source)
            for point in self.points
        ]
        return Front(tuple(points), self.complete)

    def _is_optimal(self, point: Result, deadline: float) -> bool:
        """Return whether it is proven that no schedule within the deadline has a lower value."""
        bounds = [bound.value for until, bound in self.bounds.items() if until >= deadline]
        return max(bounds, default=0) >= point.objective_value

    def _next_deadline(self) -> float | None:
        """Return the most promising deadline that is open and untried, or None if there is none."""
        points = self.points
        last_is_proven = points and self._is_optimal(points[-1], _NO_DEADLINE)
        if not last_is_proven and _NO_DEADLINE not in self.tried:
            return _NO_DEADLINE
        first_is_proven = points and self.makespan_bound == points[0].makespan
        if not first_is_proven and _MAKESPAN_ALONE not in self.tried:
            return _MAKESPAN_ALONE

        def area(gap: tuple[Result, Result]) -> int:
            left, right = gap
            return (right.makespan - left.makespan) * (left.objective_value - right.objective_value)

        for left, right in sorted(pairwise(points), key=area, reverse=True):
            last = right.makespan - 1
            if last in self.tried or self._is_optimal(left, last):
                continue
            # The steps in a gap take turns at halving it, and at trying to close it at once.
            inside = [until for until in self.tried if left.makespan <= until < last]
            middle = (int(max(inside, default=left.makespan - 1)) + last + 1) // 2
            if len(inside) % 2 or self._is_optimal(left, middle):
                return last
            return middle
        return None

    def _solve(self, deadline: float, seconds: float) -> None:
        """Run `auto` under this deadline, and record what it finds."""
        options = replace(self.options, time_limit=seconds, start=self._start_for(deadline))
        run = Run(_with_deadline(self.instance, deadline), METHODS["auto"], options)
        try:
            self._record(deadline, run.supervise(self._show))
        except Interrupted as interrupted:
            self._record(deadline, interrupted.result)
            raise

    def _start_for(self, deadline: float) -> Schedule | None:
        """Return the best schedule so far that keeps the deadline, or else the shortest one."""
        for point in reversed(self.points):
            if point.makespan <= deadline:
                return point.schedule
        return self.points[0].schedule if self.points else None

    def _show(self, *_: object) -> None:
        """Tell the caller's monitor the progress of the whole sweep, in place of one step's."""
        if self.monitor:
            self.monitor(None, min(1.0, self.clock.elapsed / (self.options.time_limit or math.inf)))

    def _record(self, deadline: float, result: Result) -> None:
        """Keep a step's bound and schedule, and drop the points that are now dominated."""
        if deadline == _MAKESPAN_ALONE:
            self.makespan_bound = max(self.makespan_bound, result.lower_bound)
        else:
            bound = _Bound(result.lower_bound, result.bound_source)
            self.bounds[deadline] = max(self.bounds.get(deadline, bound), bound)

        candidates = [*self.points, self._point(result)]
        candidates.sort(key=lambda point: (point.makespan, point.objective_value))
        points = candidates[:1]
        for point in candidates:
            if point.objective_value < points[-1].objective_value:
                points.append(point)
        self.points = points

    def _point(self, step: Result) -> Result:
        """Return a step's schedule as a checked result for the caller's own instance."""
        require_feasible(self.instance, step.schedule, "front")
        return Result(
            instance=self.instance.name,
            method="front",
            schedule=step.schedule,
            lower_bound=0,
            seed=self.options.seed,
            settings=settings_of(self.instance) | self.options.recorded(),
            versions=step.versions,
            objective=self.instance.objective,
            objective_value=objective_value(self.instance, step.schedule),
        )


def _with_deadline(instance: Instance, deadline: float) -> Instance:
    """Return the instance that a step solves."""
    if deadline == _NO_DEADLINE:
        return instance
    if deadline == _MAKESPAN_ALONE:
        return instance.replace(objective="makespan")
    # If all goods cross the dock, the last truck to leave is an outbound one.
    sides = ["outbound"] if all_crosses(instance) else ["inbound", "outbound"]
    changes = {f"{side}_times": _capped_times(instance, side, int(deadline)) for side in sides}
    return instance.replace(**changes)


def _capped_times(instance: Instance, side: str, deadline: int) -> dict[str, dict[str, object]]:
    """Return the options of a side's trucks, with no truck's deadline later than this one."""
    times = getattr(instance, f"{side}_times")
    capped = {}
    for truck in getattr(instance, f"{side}_trucks"):
        options = dict(times.get(truck, {}))
        options["deadline"] = min(options.get("deadline", deadline), deadline)
        capped[truck] = options
    return capped
