"""The repetitions of a user's heuristic, be it a function or a program, and their results."""

import contextlib
import json
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...instances import Instance
from ...runtime.errors import CheckError, InputError
from ...schedules import Result, Schedule, objective_value
from ...schedules.result import ModelProgress, headline
from ...schedules.variants import broken_rules
from ...solver.options import Options
from ...solver.run import settings_of
from ..deviations.judge import Judge, RejectedError
from .answers import HeuristicError
from .functions import Function, FunctionCaller, name_of
from .programs import Program, ProgramCaller
from .tally import Tally
from .trial import Terms

DEFAULT_SECONDS = 60.0
_SCORED_REPORTS = 6  # by an extended model, for the curve of convergence

Heuristic = Function | Program
Caller = FunctionCaller | ProgramCaller


def label(heuristic: Heuristic) -> str:
    """Return the name under which a heuristic appears in tables."""
    return str(heuristic) if isinstance(heuristic, Program) else name_of(heuristic)


def caller_of(heuristic: Heuristic) -> Caller:
    """Return what calls a heuristic. It keeps a process, and so must be closed."""
    return ProgramCaller(heuristic) if isinstance(heuristic, Program) else FunctionCaller(heuristic)


def run_heuristic(
    caller: Caller,
    instance: Instance,
    options: Options,
    lower_bound: float | None,
    judge: Judge | None = None,
) -> list[Result]:
    """Call a heuristic once for each repetition, each time with its own random stream and limits.

    Without a judge, the repetitions make one result. With one, there is a result for each
    repetition that counts. Raises `HeuristicError` if the heuristic fails, or none counts.
    """
    seconds = DEFAULT_SECONDS if options.time_limit is None else options.time_limit
    terms = Terms(seconds, options.evaluations, lower_bound, options.routing or "dbr")
    streams = np.random.SeedSequence(options.seed).spawn(options.repetitions or 1)
    tally = Tally(instance, terms.routing, judge)
    for stream in streams:
        call = caller.call(instance, stream, terms)
        try:
            tally.add(call)
        except HeuristicError as error:
            raise HeuristicError(f"{error}{call.log}") from None
    if not tally.schedules:
        raise HeuristicError(tally.last_miss)

    settings = settings_of(instance) | {"repetitions": len(streams), "time_limit": seconds}
    if tally.has_routed:
        settings["routing"] = terms.routing
    if options.evaluations:
        settings["evaluations"] = options.evaluations
    if caller.parameters:
        settings["parameters"] = json.dumps(caller.parameters)
    result = tally.result(caller.name, options.seed, settings)
    if judge is None:
        return [result]
    return _judged(judge, tally, result, options.time_limit)


def _judged(judge: Judge, tally: Tally, result: Result, time_limit: float | None) -> list[Result]:
    """Return a result for each schedule that the judge accepts. Equal ones are scored once."""
    scored: dict[Schedule, Result] = {}
    rejection = ""
    for schedule in dict.fromkeys(tally.schedules):
        try:
            scored[schedule] = _scored(judge, tally.instance, result, schedule, time_limit)
        except RejectedError as error:
            # Sequences cannot promise to obey the model, but a schedule does.
            if not tally.has_routed:
                raise HeuristicError(str(error)) from None
            rejection = str(error)
    if not scored:
        raise HeuristicError(rejection)
    earlier = list(_scored_reports(judge, tally, result, time_limit))
    sense = -1 if judge.maximises(tally.instance) else 1
    return [
        _with_earlier_progress(scored[schedule], earlier, sense)
        for schedule in tally.schedules
        if schedule in scored
    ]


def _scored(
    judge: Judge, instance: Instance, result: Result, schedule: Schedule, time_limit: float | None
) -> Result:
    """Return the result with another schedule, and with what the judge makes of that."""
    candidate = replace(
        result,
        schedule=schedule,
        objective_value=objective_value(instance, schedule),
        broken_rules=broken_rules(instance, schedule),
    )
    return judge.scored(instance, candidate, time_limit)


def _scored_reports(
    judge: Judge, tally: Tally, result: Result, time_limit: float | None
) -> Iterator[ModelProgress]:
    """Yield the model's value of a few of the reports, as each score is a solve of its own."""
    if judge.retime or len(tally.answers) <= len(tally.schedules):
        return
    stride = math.ceil(len(tally.answers) / _SCORED_REPORTS)
    for seconds, answer in tally.answers[::stride]:
        with contextlib.suppress(RejectedError, CheckError, InputError, HeuristicError):
            scored = _scored(judge, tally.instance, result, tally.schedule_of(answer), time_limit)
            yield ModelProgress(seconds, headline(scored).value, None)


def _with_earlier_progress(result: Result, earlier: list[ModelProgress], sense: int) -> Result:
    """Return the result with those earlier points that lead down to its own value."""
    (final,) = result.model_history
    history: list[ModelProgress] = []
    for point in earlier:
        is_gain = not history or sense * point.objective_value < sense * history[-1].objective_value
        if is_gain and sense * point.objective_value >= sense * final.objective_value:
            history.append(point)
    return replace(result, model_history=(*history, final))
