"""An extended model as the yardstick: it gives the reference, and scores every schedule.

Pyomo takes seconds to load, so the functions that need it import the models themselves.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

from ...instances import Instance
from ...retiming.timetables.completion import SECONDS as COMPLETING_SECONDS
from ...retiming.timetables.completion import UNDECIDED, MisfitError, completed, faults_of_form
from ...runtime.budget import Budget
from ...runtime.errors import InputError
from ...runtime.output import PathLike
from ...schedules import Result, Schedule, Violation, objective_value
from ...schedules.checker import summary
from ...schedules.result import ModelProgress
from ...schedules.schedule import dock_rows
from ...schedules.timetable import Timetable
from ...schedules.variants import broken_rules
from ...solver import NoScheduleError, solve
from ...solver.extension_file import ExtensionFile, extension_file
from ...solver.options import Options
from ...solver.run import Monitor
from .repetitions import run_calls

if TYPE_CHECKING:
    from ...models import Score
    from ...models.extension.horizon.rebuilding import Extension

JUDGE_SECONDS = 60.0  # for the reference, and for each schedule


class RejectedError(Exception):
    """The model does not accept a schedule. The message names the constraints."""


@dataclass(frozen=True, eq=False)
class Judge:
    """A user's extension of the MIP, with the options under which it is solved.

    No two judges are equal, so one never gets a cached model that was built from an earlier file.

    Attributes
    ----------
    extend, horizon, mip_solver
        As in `solve`.
    retime
        Whether the model keeps only a schedule's dock queues, and chooses all the rest.
    """

    extend: Callable[[Any], object]
    horizon: int | None = None
    mip_solver: str | None = None
    retime: bool = False

    def solving(self, options: Options) -> Options:
        """Return the options changed so that they solve the model itself."""
        return replace(
            options,
            method="mip",
            extend=self.extend,
            horizon=self.horizon,
            mip_solver=self.mip_solver,
        )

    def check_data(self, instances: list[Instance]) -> None:
        """Read each instance's data, so that a fault in it shows before any long work."""
        for instance in instances:
            self.identity(instance)

    def identity(self, instance: Instance) -> list[object]:
        """Return all that a score is known to depend on. A stored run is keyed on it."""
        digest = self.extend.digest(instance.name) if isinstance(self.extend, ExtensionFile) else ""
        return [digest, self.horizon, self.mip_solver, self.versions, self.retime]

    @functools.cached_property
    def versions(self) -> dict[str, str]:
        """The versions of our libraries, and of the model's solver."""
        from ...models.solvers.others import versions_with

        return versions_with(self.mip_solver)

    def run_method(
        self,
        instance: Instance,
        options: Options,
        monitor: Monitor | None = None,
        seconds_in_all: float = math.inf,
    ) -> list[Result]:
        """Run one of our methods, and return a scored result for each call that the model accepts.

        Each result states the seconds of all calls together.
        """
        knows_the_rules = options.method == "mip"
        own_options = self.solving(options) if knows_the_rules else options
        # The best repetition by the instance's objective need not be the best by the model's.
        results = run_calls(instance, own_options, monitor, seconds_in_all, one_by_one=True)
        seconds = round(sum(result.seconds for result in results), 4)
        results = [replace(result, seconds=seconds) for result in results]
        if knows_the_rules:
            return results
        accepted: list[Result] = []
        for result in results:
            try:
                accepted.append(self.scored(instance, result, options.checked().time_limit))
            except RejectedError:  # as with a user's sequences, that repetition does not count
                if result is results[-1] and not accepted:
                    raise
        return accepted

    def maximises(self, instance: Instance) -> bool:
        """Return whether the model's objective is to be maximised."""
        from ...models.solvers.matrix import objective_of

        return not objective_of(_extension(self, instance, instance.name).model).is_minimizing()

    def counts_makespan(self, instance: Instance) -> bool:
        """Return whether the model's objective is still the makespan."""
        from ...models.extension.changes import Changes

        return Changes(_extension(self, instance, instance.name).model).counts_makespan

    def score(self, instance: Instance, schedule: Schedule, time_limit: float | None) -> "Score":
        """Return what the model makes of a schedule: its objective, or the rules that it breaks."""
        from ...models import score
        from ...models.solvers.dispatch import Solver

        extension = _extension(self, instance, instance.name)
        solver = self.mip_solver or "highs"
        model = extension.fitting(schedule, Solver(solver), Budget(time_limit))
        return score(
            model, schedule, time_limit=time_limit, solver=solver, horizon=extension.stated
        )

    def scored(self, instance: Instance, result: Result, time_limit: float | None) -> Result:
        """Return the result with its `model_objective`, and retimed if that is wanted.

        Raises `RejectedError` if the model does not accept the schedule.
        """
        seconds = JUDGE_SECONDS if time_limit is None else time_limit
        if self.retime:
            schedule, value = self._retimed(instance, result.schedule, seconds)
        else:
            schedule = result.schedule
            value = self._proven_value(instance, schedule, seconds)
        extension_name = Options(extend=self.extend).recorded()["extend"]
        return replace(
            result,
            schedule=schedule,
            objective_value=objective_value(instance, schedule),
            settings={**result.settings, "extend": extension_name},
            versions={**result.versions, **self.versions},
            broken_rules=broken_rules(instance, schedule),
            model_history=(ModelProgress(result.seconds, value, None),),
            traces=(),  # their values are those of the instance's objective
            model_objective=value,
            model_bound=None,
            model_status="feasible",
            repetition_values=(),
        )

    def completed(
        self, instance: Instance, timetable: Timetable, seconds: float | None
    ) -> Schedule:
        """Return the model's best schedule with these times, or raise `MisfitError`.

        The instance's rules cannot choose the docks and transfers, as the model may reject those,
        or value them worse than others that fit the same times.
        """
        from ...models.extension.audit import apply

        if timetable.transfers is not None:
            raise InputError(
                "With --extend, a schedule with transfers must give each dock and end too."
            )
        found = faults_of_form(instance, timetable)
        if found:
            raise MisfitError(found)

        def extend(model: Any) -> None:
            apply(self.extend, model)
            _keep_times(model, timetable)

        options = Options(time_limit=max(seconds or 0, JUDGE_SECONDS), threads=1)
        try:
            result = solve(instance, **vars(replace(self.solving(options), extend=extend)))
        except NoScheduleError as error:
            if error.status == "infeasible":
                raise MisfitError(_why_no_solution(instance, timetable)) from None
            raise MisfitError([Violation(UNDECIDED, str(error))]) from None
        if result.model_status != "optimal":
            doubt = f"The model's value at these times, {result.model_objective:g}, is unproven."
            raise MisfitError([Violation(UNDECIDED, doubt)])
        return result.schedule

    def _proven_value(self, instance: Instance, schedule: Schedule, seconds: float) -> float:
        """Return the model's objective for a schedule as it is. Refuse a value without a proof."""
        # However short the heuristics' time, a score needs its own.
        score = self.score(instance, schedule, max(seconds, JUDGE_SECONDS))
        if score.objective is None:
            verb = "rejects" if score.status == "infeasible" else "could not score"
            raise RejectedError(f"The model {verb} its schedule. {summary([*score.violations])}")
        if score.status != "optimal":
            raise RejectedError(
                f"The model accepts its schedule at {score.objective:g}, a value that is unproven."
            )
        return score.objective

    def _retimed(
        self, instance: Instance, schedule: Schedule, seconds: float
    ) -> tuple[Schedule, float]:
        """Solve the model with the schedule's dock queues fixed. Return a schedule and value."""
        from ...models.extension.audit import apply

        def extend(model: Any) -> None:
            apply(self.extend, model)
            _keep_queues(model, schedule)

        options = replace(self.solving(Options(time_limit=seconds, threads=1)), extend=extend)
        try:
            result = solve(instance, **vars(options))
        except NoScheduleError as error:
            raise RejectedError(f"The model cannot retime its dock queues. {error}") from None
        assert result.model_objective is not None
        return result.schedule, result.model_objective


def judge_for(
    extend: str | Sequence[str] | Callable[[Any], object] | None = None,
    data: PathLike | None = None,
    horizon: int | None = None,
    mip_solver: str | None = None,
    retime: bool = False,
) -> Judge | None:
    """Return the judge that these arguments of `validate` describe, or None without `extend`."""
    if callable(extend) and data is not None:
        raise InputError("A function gets no data file. Let it look up model.instance.name.")
    function = extend if callable(extend) else extension_file(extend, data)
    if function is None and (horizon is not None or mip_solver or retime):
        raise InputError(
            "A horizon, a MIP solver and retiming are for an extension: give --extend."
        )
    Options(horizon=horizon).checked()
    return Judge(function, horizon, mip_solver, retime) if function else None


def schedule_for(
    instance: Instance,
    given: Schedule | Timetable,
    judge: Judge | None,
    seconds: float | None = None,
) -> Schedule:
    """Return a schedule as it is, and complete a timetable, by the judge's model if there is one.

    Under `retime` only the dock queues count, so the instance's own rules complete it.
    """
    if isinstance(given, Timetable) and judge and not judge.retime:
        return judge.completed(instance, given, seconds)
    return completed(instance, given, COMPLETING_SECONDS if seconds is None else seconds)


@functools.lru_cache(maxsize=1)
def _extension(judge: Judge, instance: Instance, name: str) -> "Extension":
    """Build the extended model. The name is part of the cache's key, as it chooses the data."""
    from ...models.extension.horizon.rebuilding import Extension

    return Extension(instance, "exact", judge.extend, judge.horizon)


def _keep_times(model: Any, timetable: Timetable) -> None:
    """Add constraints that keep each truck's start and end, and its dock if that is given."""
    from ...models import require, stays

    for side in ("inbound", "outbound"):
        appointments = {each.truck: each for each in getattr(timetable, side)}
        for stay in stays(model, side):
            _, dock, start, end = appointments[stay.truck]
            rows = [
                stay.start == start,
                stay.end == (start + stay.handling if end is None else end),
            ]
            if dock is not None:
                rows.append(stay.docks[dock] == 1)
            for row in rows:
                require(model, row, name="given_times")


def _why_no_solution(instance: Instance, timetable: Timetable) -> list[Violation]:
    """Say that the model has no solution at these times, and what the instance's rules show."""
    verdict = "it is proven that the model has no solution at these times."
    try:
        completed(instance, timetable)
    except MisfitError as error:
        return [Violation("model", verdict), *error.violations]
    cause = (
        "The instance's rules allow them. In the model, an inbound truck leaves once it is empty."
    )
    return [Violation("model", f"{verdict} {cause}")]


def _keep_queues(model: Any, schedule: Schedule) -> None:
    """Add constraints that keep each truck at its dock, and the trucks of each dock in order."""
    import pyomo.environ as pyo

    rows = pyo.ConstraintList()
    model.crossdock_queues = rows
    for queue in dock_rows(model.instance, schedule).values():
        for is_inbound, visit in queue:
            docks = model.inbound_dock if is_inbound else model.outbound_dock
            rows.add(docks[visit.truck, visit.dock] == 1)
        for (first_is_inbound, first), (second_is_inbound, second) in combinations(queue, 2):
            if first_is_inbound and second_is_inbound:
                rows.add(model.inbound_before[first.truck, second.truck] == 1)
            elif not first_is_inbound and not second_is_inbound:
                rows.add(model.outbound_before[first.truck, second.truck] == 1)
            elif first_is_inbound:  # only a mixed dock has trucks of both sides
                rows.add(model.unloads_first[first.truck, second.truck] == 1)
            else:
                rows.add(model.unloads_first[second.truck, first.truck] == 0)
