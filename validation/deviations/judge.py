"""An extended model as the yardstick: it gives the reference, and scores every schedule."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

from ...instances import Instance
from ...runtime.budget import Budget
from ...runtime.errors import InputError
from ...runtime.output import PathLike
from ...schedules import Result, Schedule, objective_value
from ...schedules.checker import summary
from ...solver import NoScheduleError, solve
from ...solver.extension_file import ExtensionFile, extension_file
from ...solver.options import Options
from ...solver.run import Monitor
from .repetitions import run_calls

if TYPE_CHECKING:
    from ...models import Score
    from ...models.extension.rebuilding import Extension

JUDGE_SECONDS = 60.0  # for the reference, and for each schedule


class RejectedError(Exception):
    """The model does not accept a schedule. The message names the constraints."""


@dataclass(frozen=True, eq=False)
class Judge:
    """No two judges are equal, so one never gets a model that was built from an earlier file."""

    extend: Callable[[Any], object]
    horizon: int | None = None
    mip_solver: str | None = None
    retime: bool = False

    def solving(self, options: Options) -> Options:
        """The options that solve the model itself."""
        own: dict[str, Any] = {"horizon": self.horizon, "mip_solver": self.mip_solver}
        return replace(options, method="mip", extend=self.extend, **own)

    def check_data(self, instances: list[Instance]) -> None:
        """Read each instance's data, so that a fault in it shows before any long work."""
        for instance in instances:
            self.identity(instance)

    def identity(self, instance: Instance) -> list[object]:
        """All that a score depends on, where the extension is a file."""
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
        """Run one of our methods, and score each call's schedule. All get the seconds of all."""
        knows_the_rules = options.method == "mip"
        own_options = self.solving(options) if knows_the_rules else options
        results = run_calls(instance, own_options, monitor, seconds_in_all)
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
        from ...models.solvers.matrix import objective_of

        return not objective_of(_source(self, instance, instance.name).model).is_minimizing()

    def counts_makespan(self, instance: Instance) -> bool:
        from ...models.extension.changes import Changes

        return Changes(_source(self, instance, instance.name).model).counts_makespan

    def score(self, instance: Instance, schedule: Schedule, time_limit: float | None) -> "Score":
        from ...models import score
        from ...models.solvers.dispatch import Solver

        source, solver = _source(self, instance, instance.name), self.mip_solver or "highs"
        model = source.fitting(schedule, Solver(solver), Budget(time_limit))
        return score(model, schedule, time_limit=time_limit, solver=solver, horizon=source.stated)

    def scored(self, instance: Instance, result: Result, time_limit: float | None) -> Result:
        """The result with its `model_objective`, and with a retimed schedule if that is wanted."""
        seconds = JUDGE_SECONDS if time_limit is None else time_limit
        schedule, value = (self._retimed if self.retime else self._as_it_is)(
            instance, result.schedule, seconds
        )
        return replace(
            result,
            schedule=schedule,
            objective_value=objective_value(instance, schedule),
            settings={
                **result.settings,
                "extend": Options(extend=self.extend).recorded()["extend"],
            },
            versions={**result.versions, **self.versions},
            model_objective=value,
            model_bound=None,
            model_status="feasible",
            repetition_values=(),
        )

    def _as_it_is(
        self, instance: Instance, schedule: Schedule, seconds: float
    ) -> tuple[Schedule, float | None]:
        # However short the heuristics' time, a score needs its own.
        found = self.score(instance, schedule, max(seconds, JUDGE_SECONDS))
        if found.violations:
            verdict = "rejects" if found.status == "infeasible" else "could not score"
            raise RejectedError(f"The model {verdict} its schedule. {summary([*found.violations])}")
        if found.status != "optimal":
            raise RejectedError(
                f"The model accepts its schedule at {found.objective:g}, a value that is unproven."
            )
        return schedule, found.objective

    def _retimed(
        self, instance: Instance, schedule: Schedule, seconds: float
    ) -> tuple[Schedule, float | None]:
        from ...models.extension.audit import apply

        def extend(model: Any) -> None:
            apply(self.extend, model)
            _keep_queues(model, schedule)

        options = replace(self.solving(Options(time_limit=seconds, threads=1)), extend=extend)
        try:
            result = solve(instance, **vars(options))
        except NoScheduleError as error:
            raise RejectedError(f"The model cannot retime its dock queues. {error}") from None
        return result.schedule, result.model_objective


def judge_for(
    extend: str | Sequence[str] | Callable[[Any], object] | None = None,
    data: PathLike | None = None,
    horizon: int | None = None,
    mip_solver: str | None = None,
    retime: bool = False,
) -> Judge | None:
    if callable(extend) and data is not None:
        raise InputError("A function gets no data file. Let it look up model.instance.name.")
    function = extend if callable(extend) else extension_file(extend, data)
    if function is None and (horizon is not None or mip_solver or retime):
        raise InputError(
            "A horizon, a MIP solver and retiming are for an extension: give --extend."
        )
    Options(horizon=horizon).checked()
    return Judge(function, horizon, mip_solver, retime) if function else None


@functools.lru_cache(maxsize=1)
def _source(judge: Judge, instance: Instance, name: str) -> "Extension":
    """Equal instances of other names may have other data."""
    from ...models.extension.rebuilding import Extension

    return Extension(instance, "exact", judge.extend, judge.horizon)


def _keep_queues(model: Any, schedule: Schedule) -> None:
    import pyomo.environ as pyo

    rows = model.crossdock_queues = pyo.ConstraintList()
    instance, queues = model.instance, []
    for side, own in (("inbound", instance.receiving_docks), ("outbound", instance.shipping_docks)):
        for truck, dock, start, _ in getattr(schedule, side):
            rows.add(model.component(f"{side}_dock")[truck, dock] == 1)
            place = (side, dock) if dock <= own else ("mixed", dock - own)
            queues.append((start, place, side, truck))
    queues.sort(key=lambda stay: stay[0])
    for (_, dock, side, a), (_, other, other_side, b) in combinations(queues, 2):
        if dock == other and side == other_side:
            rows.add(model.component(f"{side}_before")[a, b] == 1)
        elif dock == other:
            unloads = side == "inbound"
            rows.add(model.unloads_first[(a, b) if unloads else (b, a)] == int(unloads))
