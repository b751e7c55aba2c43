"""Results that were made elsewhere: result files, which are checked, and claimed values."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...instances import Instance
from ...retiming.timetables.completion import MisfitError
from ...runtime.errors import InputError
from ...runtime.output import PathLike
from ...schedules import Progress, Result, Schedule, objective_value
from ...schedules.checker import summary
from ...schedules.claims import claimed_bounds, false_claims_on, violations
from ...schedules.document import Document, from_document, read_document
from ...schedules.result import FALLBACK, MODEL_OBJECTIVE, headline
from ...schedules.timetable import Timetable
from ...schedules.variants import broken_rules, malformations
from .claims_table import Claim, read_claims
from .judge import Judge, RejectedError, schedule_for
from .samples import ClaimedBound, Sample

log = logging.getLogger("crossdock")
_COURSE_KEYS = ("history", "traces", "seconds")


class ResultFile(NamedTuple):
    """A result file of any program, which has been read but not yet checked."""

    place: str  # the file's name, for messages
    instance: str | None
    method: str
    seconds: float | None
    document: Document
    schedule: Schedule | Timetable


Submission = ResultFile | Claim


def read_submissions(results: Iterable[PathLike], claims: Iterable[PathLike]) -> list[Submission]:
    """Read result files, or folders of them, and tables of claims."""
    found: list[Submission] = []
    for path in results:
        found += map(_read_result_file, _files(Path(path)))
    for path in claims:
        try:
            found += read_claims(path)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return [entry._replace(method=_printable(entry.method)) for entry in found]


def samples_for(
    instances: Sequence[Instance],
    submissions: list[Submission],
    judge: Judge | None,
    time_limit: float | None,
) -> list[list[Sample]]:
    """Return for each instance a sample of each method that was submitted for it.

    The time limit is for a judge that retimes the schedules, as it does those of other rows.
    """
    by_name = {instance.name: instance for instance in instances}
    only_name = instances[0].name if len(instances) == 1 else None
    # By instance, and then by the method and whether its values come with schedules.
    samples: dict[str, dict[tuple[str, bool], Sample]] = {name: {} for name in by_name}
    for entry in submissions:
        name = entry.instance or only_name
        if name not in by_name:
            log.warning(
                "%s is left out: its instance, %s, is not in this run.",
                entry.place,
                name or "unnamed",
            )
            continue
        is_checked = isinstance(entry, ResultFile)
        new_sample = Sample(entry.method, checked=is_checked)
        sample = samples[name].setdefault((entry.method, is_checked), new_sample)
        if entry.seconds is not None:
            sample.seconds = (sample.seconds or 0) + entry.seconds
        if isinstance(entry, ResultFile):
            _add_file(sample, by_name[name], entry, judge, time_limit)
        else:
            _add_claim(sample, by_name[name], entry, judge)
    if submissions and not any(samples.values()):
        raise InputError("None of the submitted results names an instance of this run.")
    return [list(methods.values()) for methods in samples.values()]


def _add_claim(sample: Sample, instance: Instance, claim: Claim, judge: Judge | None) -> None:
    """Add a claimed value to its sample. Refuse a makespan where another objective counts."""
    counts_makespan = judge.counts_makespan(instance) if judge else instance.objective == "makespan"
    if claim.column == "makespan" and not counts_makespan:
        raise InputError(
            f"{claim.place} claims a makespan, but the objective of {instance.name} is "
            f"{'that of the extended model' if judge else instance.objective}. Give its "
            "values in a column objective_value."
        )
    sample.values.append(claim.value)
    if claim.bound is not None:
        objective = MODEL_OBJECTIVE if judge else instance.objective
        sample.claimed_bounds.append(ClaimedBound(claim.place, objective, claim.bound, claim.value))


def _add_file(
    sample: Sample,
    instance: Instance,
    file: ResultFile,
    judge: Judge | None,
    time_limit: float | None,
) -> None:
    """Check a file's schedule, and add it to its sample. A fault becomes the sample's error."""
    try:
        schedule = schedule_for(instance, file.schedule, judge)
    except MisfitError as error:
        sample.error = sample.error or f"{file.place} is rejected. {error}"
        return
    if judge:  # which of the instance's rules still hold is then for the model to say
        found = malformations(instance, schedule)
        found += false_claims_on(instance, file.document, schedule)
    else:
        found = violations(instance, file.document, schedule)
    if found:
        sample.error = sample.error or f"{file.place} is rejected. {summary(found)}"
        return
    settings = file.document.get("settings")
    if isinstance(settings, dict) and FALLBACK in settings:
        cause = f"{sample.method} had no time to score a single candidate"
        sample.error = sample.error or f"{file.place} holds a fallback schedule: {cause}."
        return

    # Its own bounds are claims that we cannot prove, so they are not taken over.
    for key, bound in claimed_bounds(file.document).items():
        if key == "lower_bound":
            objective = file.document.get("objective") or instance.objective
            sample.claimed_bounds.append(ClaimedBound(file.place, objective, bound))
        elif judge:  # without one, we do not know the model that its bound is about
            sample.claimed_bounds.append(ClaimedBound(file.place, MODEL_OBJECTIVE, bound))

    result = Result(
        instance=instance.name,
        method=sample.method,
        schedule=schedule,
        lower_bound=0,
        objective=instance.objective,
        objective_value=objective_value(instance, schedule),
        broken_rules=broken_rules(instance, schedule),
    )
    if not judge:
        result = _with_history(result, file)
    else:
        try:
            result = judge.scored(instance, result, time_limit)
        except RejectedError as error:
            sample.error = sample.error or f"{file.place}: {error}"
            return
    sample.runs.append(result)
    sample.values.append(headline(result).value)


def _with_history(result: Result, file: ResultFile) -> Result:
    """Return a checked result with the course of the run that its file tells, for the curves.

    Only the last value has a schedule. So a point is left out if it claims more than that has.
    """
    final = result.objective_value
    try:
        told = from_document({key: file.document.get(key) for key in _COURSE_KEYS}, result.schedule)
    except InputError:  # another program may use these keys for its own ends
        return result
    if (file.document.get("objective") or result.objective) != result.objective:
        return result
    history: list[Progress] = []
    for seconds, value, _ in sorted(told.history):
        is_gain = not history or value < history[-1].objective_value
        if is_gain and value >= final and 0 <= seconds < math.inf:
            history.append(Progress(seconds, value, 0))
    seconds = max(told.seconds, history[-1].seconds if history else 0)
    if seconds and not (history and history[-1].objective_value == final):
        history.append(Progress(seconds, final, 0))
    traces = tuple(trace for trace in told.traces if min(value for _, value in trace) >= final)
    return replace(result, history=tuple(history), traces=traces, seconds=seconds)


def _files(path: Path) -> list[Path]:
    """Return the JSON files in a folder, or the path itself if it is no folder."""
    files = sorted(path.glob("*.json")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path}: the folder holds no .json file.")
    return files


def _read_result_file(path: Path) -> ResultFile:
    """Read a result file. If it names no method, its folder's name is taken."""
    document, schedule = read_document(path)
    instance = document.get("instance")
    seconds = document.get("seconds")
    return ResultFile(
        place=path.name,
        instance=None if instance is None else str(instance),
        method=str(document.get("method") or path.resolve().parent.name),
        seconds=seconds if isinstance(seconds, int | float) else None,
        document=document,
        schedule=schedule,
    )


def _printable(name: str) -> str:
    """Return a foreign name cut short, and with spaces for characters that cannot be shown."""
    return "".join(c if c.isprintable() else " " for c in name[:100])
