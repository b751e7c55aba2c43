"""Running a user's heuristic in a process of its own, so that nothing it does can end the run."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...bounds import windows, workload
from ...instances import Instance
from ...rules.engines import runs
from ...runtime import dependencies
from ...runtime.errors import CheckError, InputError
from ...runtime.process import Worker, WorkerError
from ...runtime.userfile import UserFunction, describe
from ...runtime.version import versions
from ...schedules import Progress, Result, Schedule, check, objective_value
from ...schedules.checker import summary
from ...schedules.objective import keeps_deadlines
from ...schedules.result import Trace
from ...solver.options import Options
from ...solver.run import settings_of
from . import trial
from .answers import Answer, HeuristicError, by_name, by_position
from .judge import Judge, RejectedError

DEFAULT_SECONDS = 60.0
_IMPORT_SECONDS = 20.0  # on top of the limit, for the file's own imports
_COMPILE_SECONDS = 60.0  # on top of the limit, should the process fail to keep that itself

Heuristic = UserFunction | Callable[..., object]


class _Call(NamedTuple):
    reports: list[trial.Report]  # the last one stands
    seconds: float
    evaluations: int


def label(heuristic: Heuristic) -> str:
    return (
        str(heuristic)
        if isinstance(heuristic, UserFunction)
        else getattr(heuristic, "__name__", "heuristic")
    )


def run_function(
    heuristic: Heuristic,
    instance: Instance,
    options: Options,
    lower_bound: float | None,
    judge: Judge | None = None,
) -> list[Result]:
    """So many calls, each with its own random stream and limits.

    Without a judge they make one result, and with one there is a result for each that counts.
    """
    time_limit, routing = options.time_limit, options.routing or "dbr"
    seconds = DEFAULT_SECONDS if time_limit is None else time_limit
    terms = trial.Terms(seconds, options.evaluations, lower_bound, routing)
    streams = np.random.SeedSequence(options.seed).spawn(options.repetitions or 1)
    bound = workload if runs("workload", instance) else windows
    floor, missed, routed = bound(instance), "", False
    schedules: list[Schedule] = []
    history: list[Progress] = []
    traces: list[Trace] = []
    spent, evaluations = 0.0, 0
    for call in _calls(heuristic, instance, streams, terms):
        answer = call.reports[-1].answer
        routed |= not isinstance(answer, Schedule)
        try:
            schedules.append(_checked(instance, answer, routing))
        except CheckError as error:  # as with our own GA, such a repetition does not count
            missed = f"Its sequences miss a deadline. {error}"
        except InputError as error:
            raise HeuristicError(str(error)) from None
        else:
            points = list(_values(instance, call.reports[:-1], routing))
            points.append((call.reports[-1], objective_value(instance, schedules[-1])))
            trace = [(report.evaluations, value) for report, value in points]
            traces += [(*trace, (call.evaluations, trace[-1][1]))] if call.evaluations else []
            for report, value in points:
                if not history or value < history[-1].objective_value:
                    history.append(Progress(round(spent + report.seconds, 4), value, floor))
        spent, evaluations = spent + call.seconds, evaluations + call.evaluations
    if not schedules:
        raise HeuristicError(missed)
    settings: dict[str, Any] = {"repetitions": len(streams), "time_limit": seconds}
    settings |= {"routing": routing} if routed else {}
    settings |= {"evaluations": options.evaluations} if options.evaluations else {}
    values = tuple(objective_value(instance, schedule) for schedule in schedules)
    result = Result(
        instance=instance.name,
        method=label(heuristic),
        schedule=schedules[values.index(min(values))],
        lower_bound=floor,
        bound_source=bound.__name__,
        seed=options.seed,
        settings=settings_of(instance) | settings,
        versions=versions(),
        seconds=round(spent, 4),
        history=tuple(point for point in history if point.objective_value >= min(values)),
        objective=instance.objective,
        objective_value=min(values),
        repetition_values=values,
        evaluations=evaluations or None,
        traces=tuple(traces),
    )
    if judge is None:
        return [result]
    scored: dict[Schedule, Result] = {}
    for schedule, value in dict(zip(schedules, values, strict=True)).items():
        try:
            each = replace(result, schedule=schedule, objective_value=value)
            scored[schedule] = judge.scored(instance, each, time_limit)
        except RejectedError as error:  # sequences cannot promise to obey the model
            missed = str(error)
            if not routed:
                raise HeuristicError(missed) from None
    if not scored:
        raise HeuristicError(missed)
    return [scored[schedule] for schedule in schedules if schedule in scored]


def _calls(
    heuristic: Heuristic,
    instance: Instance,
    streams: list[np.random.SeedSequence],
    terms: trial.Terms,
) -> Iterator[_Call]:
    """A process that had to be ended has left its reports in a file, and a new one goes on."""
    worker, seconds = None, min(terms.seconds, 1e9)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        journal = Path(folder, "uses")
        try:
            for number, stream in enumerate(streams):
                if worker is None or worker.status is not None:
                    worker = Worker()
                    worker.call(trial.load, heuristic, journal, seconds=seconds + _IMPORT_SECONDS)
                path, patience = Path(folder, str(number)), seconds + _COMPILE_SECONDS
                try:
                    worker.call(trial.call, instance, stream, terms, path, seconds=patience)
                except WorkerError:
                    if not (worker.status == trial.OUT_OF_TIME or worker.overran):
                        raise
                    worker.close()
                yield _call_in(path, terms)
        except HeuristicError:
            raise
        except (WorkerError, InputError) as error:
            raise HeuristicError(str(error)) from None
        except Exception as error:  # a function that cannot be sent to another process
            raise HeuristicError(describe(error)) from None
        finally:
            if worker:
                worker.close()
            for use in trial.read_entries(journal):
                dependencies.note(use)


def _call_in(path: Path, terms: trial.Terms) -> _Call:
    entries = trial.read_entries(path)
    ended = bool(entries) and entries[-1].answer is None
    seconds = min(entries[-1].seconds, terms.seconds) if ended else terms.seconds
    if reports := [entry for entry in entries if entry.answer is not None]:
        return _Call(reports, seconds, entries[-1].evaluations)
    limit = f"{terms.evaluations} evaluations" if seconds < terms.seconds else f"{seconds:g} s"
    raise HeuristicError(f"It gave no answer within the limit of {limit}.")


def _checked(instance: Instance, answer: Answer | None, routing: str) -> Schedule:
    if isinstance(answer, tuple):
        from ...heuristics import route

        return route(instance, *by_name(instance, answer), routing)
    assert answer is not None
    if found := check(instance, answer):
        raise HeuristicError(f"Its schedule is infeasible. {summary(found)}")
    return answer


def _values(
    instance: Instance, reports: list[trial.Report], routing: str
) -> Iterator[tuple[trial.Report, int]]:
    """The value of each report, worked out here. One that misses a deadline has none."""
    evaluate = None
    for report in reports:
        if isinstance(answer := report.answer, tuple):
            from ...heuristics import evaluator

            evaluate = evaluate or evaluator(instance, routing)
            try:
                value = evaluate(*by_position(instance, answer))
            except InputError as error:
                raise HeuristicError(f"One of its reports is no answer. {error}") from None
            if value <= evaluate.worst:
                yield report, value
        elif answer is not None:
            if any(each.rule != "deadline" for each in check(instance, answer)):
                _checked(instance, answer, routing)
            if keeps_deadlines(instance, answer):
                yield report, objective_value(instance, answer)
