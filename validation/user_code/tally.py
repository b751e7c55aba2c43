"""Checking the answers of a user's heuristic, and adding them up to values and a history."""

import math
from collections.abc import Iterator
from typing import Any

from ...instances import Instance
from ...retiming.timetables.completion import MisfitError
from ...rules.engines import runs
from ...runtime.errors import CheckError, InputError
from ...runtime.version import versions
from ...schedules import Progress, Result, Schedule, check, objective_value
from ...schedules.checker import summary
from ...schedules.objective import keeps_deadlines
from ...schedules.result import Trace
from ...schedules.timetable import Timetable, outline
from ...schedules.variants import broken_rules, malformations
from ...solver.run import CLOSED_FORMS
from ..deviations.judge import Judge, schedule_for
from .answers import Answer, HeuristicError, by_name, by_position
from .trial import Call, Report

# Of one call's earlier schedules and start times, this many are checked, at even steps. Only those
# enter its curve of convergence.
_MOST_CHECKED = 100


class Tally:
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

    def __init__(self, instance: Instance, routing: str, judge: Judge | None) -> None:
        self.instance = instance
        self.answers: list[tuple[float, Answer]] = []
        self.schedules: list[Schedule] = []
        self.values: list[int] = []
        self.has_routed = False
        self.last_miss = ""
        self._routing = routing
        self._judge = judge
        self._bound_source = "workload" if runs("workload", instance) else "windows"
        self._bound = CLOSED_FORMS[self._bound_source](instance)
        self._history: list[Progress] = []
        self._traces: list[Trace] = []
        self._seconds = 0.0
        self._evaluations = 0

    def add(self, call: Call) -> None:
        """Check a call's answer, and count its time and its evaluations.

        Under an extended model the last report stands, as each value would take a solve.
        """
        standing = call.reports[-1]
        if call.best_stands and not self._judge:
            valued = list(self._with_values(call.reports))
            standing, _ = min(valued, key=lambda point: point[1], default=(standing, 0))
        if _is_sequences(standing.answer):
            self.has_routed = True
        try:
            schedule = self.schedule_of(standing.answer)
        except CheckError as error:  # as with our own GA, such a repetition does not count
            self.last_miss = f"Its sequences miss a deadline. {error}"
        except InputError as error:
            raise HeuristicError(str(error)) from None
        else:
            self.schedules.append(schedule)
            self.values.append(objective_value(self.instance, schedule))
            if not self._judge:  # the model's objective counts then, and not these values
                self._record_progress(call, standing, self.values[-1])
        for report in call.reports:
            self.answers.append((round(self._seconds + report.seconds, 4), report.answer))
        self._seconds += call.seconds
        self._evaluations += call.evaluations

    def schedule_of(self, answer: Answer) -> Schedule:
        """Return an answer as a feasible schedule, or one that is well formed under a judge.

        Two sequences are routed, and start times get docks and transfers.
        """
        if not isinstance(answer, Schedule | Timetable):
            from ...heuristics import route  # this loads numba

            return route(self.instance, *by_name(self.instance, answer), self._routing)
        try:
            schedule = schedule_for(self.instance, answer, self._judge)
        except MisfitError as error:
            raise HeuristicError(f"Its start times are not accepted. {error}") from None
        found = (malformations if self._judge else check)(self.instance, schedule)
        if found:
            raise HeuristicError(f"Its schedule is infeasible. {summary(found)}")
        return schedule

    def _with_values(self, reports: list[Report]) -> Iterator[tuple[Report, int]]:
        """Yield each report that keeps the deadlines, with its value. Its times are not checked."""
        evaluate = None
        for report in reports:
            if _is_sequences(report.answer):
                from ...heuristics import evaluator  # this loads numba

                evaluate = evaluate or evaluator(self.instance, self._routing)
                try:
                    value = evaluate(*by_position(self.instance, report.answer))
                except InputError as error:
                    raise HeuristicError(f"One of its reports is no answer. {error}") from None
                if value <= evaluate.worst:
                    yield report, value
                continue
            schedule = outline(self.instance, report.answer)
            if not all(type(visit.end) is int for visit in schedule.inbound + schedule.outbound):
                self.schedule_of(report.answer)  # this raises the checker's complaint
            if keeps_deadlines(self.instance, schedule):
                yield report, objective_value(self.instance, schedule)

    def _record_progress(self, call: Call, standing: Report, final_value: int) -> None:
        """Check a call's other reports, and add all to the traces and to the history."""
        others = [report for report in call.reports if report is not standing]
        timed = [report for report in others if not _is_sequences(report.answer)]
        sampled = timed[:: math.ceil(len(timed) / _MOST_CHECKED) or 1]
        sequences = [report for report in others if _is_sequences(report.answer)]
        points = list(self._with_values(sequences))
        for report, value in self._with_values(sampled):
            self.schedule_of(report.answer)
            points.append((report, value))
        points.append((standing, final_value))
        points.sort(key=lambda point: point[0].seconds)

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


def _is_sequences(answer: Answer) -> bool:
    """Return whether an answer is two sequences, and so has no times."""
    return not isinstance(answer, Schedule | Timetable)
