"""Running a user's heuristic in a process of its own, so that nothing it does can end the run."""

import contextlib
import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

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
from ...schedules.result import ModelProgress, Trace, headline
from ...schedules.variants import broken_rules, malformations
from ...solver.options import Options
from ...solver.run import CLOSED_FORMS, settings_of
from . import trial
from .answers import Answer, HeuristicError, by_name, by_position
from .judge import Judge, RejectedError

DEFAULT_SECONDS = 60.0
_SCORED_REPORTS = 6  # by an extended model, for the curve of convergence
_IMPORT_SECONDS = 20.0  # on top of the limit, for the file's own imports
_COMPILE_SECONDS = 60.0  # on top of the limit, as the process's clock stops while it compiles

Heuristic = UserFunction | Callable[..., object]


class _Call(NamedTuple):
    """One call of a heuristic. Of its reports, the last one is its answer."""

    reports: list[trial.Report]
    seconds: float
    evaluations: int


def label(heuristic: Heuristic) -> str:
    """Return the name under which a heuristic appears in tables."""
    if isinstance(heuristic, UserFunction):
        return str(heuristic)
    return getattr(heuristic, "__name__", "heuristic")


def run_function(
    heuristic: Heuristic,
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
    terms = trial.Terms(seconds, options.evaluations, lower_bound, options.routing or "dbr")
    streams = np.random.SeedSequence(options.seed).spawn(options.repetitions or 1)
    tally = _Tally(instance, terms.routing, is_judged=judge is not None)
    for call in _calls(heuristic, instance, streams, terms):
        tally.add(call)
    if not tally.schedules:
        raise HeuristicError(tally.last_miss)

    settings = settings_of(instance) | {"repetitions": len(streams), "time_limit": seconds}
    if tally.has_routed:
        settings["routing"] = terms.routing
    if options.evaluations:
        settings["evaluations"] = options.evaluations
    result = tally.result(label(heuristic), options.seed, settings)
    if judge is None:
        return [result]
    return _judged(judge, tally, result, options.time_limit)


class _Tally:
    """The checked answers of a heuristic's calls so far, and the record of how they improved.

    Attributes
    ----------
    schedules, values
        The schedule and its value, for each call that counts.
    answers
        Each answer that was reported or returned, with the seconds of all calls until then.
    has_routed
        Whether any call has answered with sequences, which we then routed.
    last_miss
        Why the latest call that does not count was left out.
    """

    def __init__(self, instance: Instance, routing: str, is_judged: bool) -> None:
        self.instance = instance
        self.answers: list[tuple[float, Answer]] = []
        self._is_judged = is_judged
        self.schedules: list[Schedule] = []
        self.values: list[int] = []
        self.has_routed = False
        self.last_miss = ""
        self._routing = routing
        self._bound_source = "workload" if runs("workload", instance) else "windows"
        self._bound = CLOSED_FORMS[self._bound_source](instance)
        self._history: list[Progress] = []
        self._traces: list[Trace] = []
        self._seconds = 0.0
        self._evaluations = 0

    def add(self, call: _Call) -> None:
        """Check a call's answer, and count its time and its evaluations."""
        answer = call.reports[-1].answer
        if not isinstance(answer, Schedule):
            self.has_routed = True
        try:
            schedule = self.schedule_of(answer)
        except CheckError as error:  # as with our own GA, such a repetition does not count
            self.last_miss = f"Its sequences miss a deadline. {error}"
        except InputError as error:
            raise HeuristicError(str(error)) from None
        else:
            self.schedules.append(schedule)
            self.values.append(objective_value(self.instance, schedule))
            if not self._is_judged:  # the model's objective counts then, and not these values
                self._record_progress(call, self.values[-1])
        for report in call.reports:
            if report.answer is not None:
                self.answers.append((round(self._seconds + report.seconds, 4), report.answer))
        self._seconds += call.seconds
        self._evaluations += call.evaluations

    def schedule_of(self, answer: Answer | None) -> Schedule:
        """Return an answer as a schedule. Under an extended model it need only be well formed."""
        if self._is_judged and isinstance(answer, Schedule):
            found = malformations(self.instance, answer)
            if not found:
                return answer
        return _checked(self.instance, answer, self._routing)

    def _record_progress(self, call: _Call, final_value: int) -> None:
        """Add a call's reports to the traces, which go by evaluations, and to the history."""
        points = list(_values(self.instance, call.reports[:-1], self._routing))
        points.append((call.reports[-1], final_value))
        if call.evaluations:
            trace = [(report.evaluations, value) for report, value in points]
            self._traces.append((*trace, (call.evaluations, final_value)))
        for report, value in points:
            if not self._history or value < self._history[-1].objective_value:
                seconds = round(self._seconds + report.seconds, 4)
                self._history.append(Progress(seconds, value, self._bound))

    def result(self, method: str, seed: int, settings: dict[str, Any]) -> Result:
        """Return one result for all the calls, with the best of their schedules."""
        best_value = min(self.values)
        best_schedule = self.schedules[self.values.index(best_value)]
        # A heuristic may have reported something better than it answered in the end.
        history = [point for point in self._history if point.objective_value >= best_value]
        return Result(
            instance=self.instance.name,
            method=method,
            schedule=best_schedule,
            broken_rules=broken_rules(self.instance, best_schedule),
            lower_bound=self._bound,
            bound_source=self._bound_source,
            seed=seed,
            settings=settings,
            versions=versions(),
            seconds=round(self._seconds, 4),
            history=tuple(history),
            objective=self.instance.objective,
            objective_value=best_value,
            repetition_values=tuple(self.values),
            evaluations=self._evaluations or None,
            traces=tuple(self._traces),
        )


def _judged(judge: Judge, tally: _Tally, result: Result, time_limit: float | None) -> list[Result]:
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
    judge: Judge, tally: _Tally, result: Result, time_limit: float | None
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


def _calls(
    heuristic: Heuristic,
    instance: Instance,
    streams: list[np.random.SeedSequence],
    terms: trial.Terms,
) -> Iterator[_Call]:
    """Call the heuristic with each random stream, in another process, and yield what it reported.

    The reports go through a file. So a process that had to be ended at the limit still leaves its
    answer, and a new process goes on with the next call.
    """
    worker = None
    seconds = min(terms.seconds, 1e9)  # a timeout must be finite
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        journal = Path(folder, "uses")
        try:
            for number, stream in enumerate(streams):
                if worker is None or worker.status is not None:
                    worker = Worker()
                    worker.call(trial.load, heuristic, journal, seconds=seconds + _IMPORT_SECONDS)
                path = Path(folder, str(number))
                patience = seconds + _COMPILE_SECONDS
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
    """Read one call from its file of reports. Raise `HeuristicError` if it gave no answer."""
    entries = trial.read_entries(path)
    has_ended = bool(entries) and entries[-1].answer is None
    seconds = min(entries[-1].seconds, terms.seconds) if has_ended else terms.seconds
    reports = [entry for entry in entries if entry.answer is not None]
    if reports:
        return _Call(reports, seconds, entries[-1].evaluations)
    limit = f"{terms.evaluations} evaluations" if seconds < terms.seconds else f"{seconds:g} s"
    raise HeuristicError(f"It gave no answer within the limit of {limit}.")


def _checked(instance: Instance, answer: Answer | None, routing: str) -> Schedule:
    """Return an answer as a feasible schedule. Two sequences are routed by the given rule."""
    if isinstance(answer, tuple):
        from ...heuristics import route  # this loads numba

        return route(instance, *by_name(instance, answer), routing)
    assert answer is not None
    found = check(instance, answer)
    if found:
        raise HeuristicError(f"Its schedule is infeasible. {summary(found)}")
    return answer


def _values(
    instance: Instance, reports: list[trial.Report], routing: str
) -> Iterator[tuple[trial.Report, int]]:
    """Yield each report that keeps the deadlines, with its value, which is worked out here."""
    evaluate = None
    for report in reports:
        answer = report.answer
        if isinstance(answer, tuple):
            from ...heuristics import evaluator  # this loads numba

            evaluate = evaluate or evaluator(instance, routing)
            try:
                value = evaluate(*by_position(instance, answer))
            except InputError as error:
                raise HeuristicError(f"One of its reports is no answer. {error}") from None
            if value <= evaluate.worst:
                yield report, value
        elif answer is not None:
            if any(each.rule != "deadline" for each in check(instance, answer)):
                _checked(instance, answer, routing)  # this raises the error
            if keeps_deadlines(instance, answer):
                yield report, objective_value(instance, answer)
