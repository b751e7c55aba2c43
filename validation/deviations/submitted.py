"""Results that were made elsewhere: result files, which are checked, and claimed values."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...instances import Instance
from ...instances.decoding import decode, read_bytes
from ...instances.formats.draft import number
from ...instances.formats.tables import grid, workbook
from ...instances.formats.tables.account import some
from ...instances.formats.tables.headers import keyword
from ...runtime.errors import InputError, shown
from ...runtime.output import PathLike
from ...schedules import Result, Schedule, objective_value
from ...schedules.checker import summary
from ...schedules.claims import claimed_bounds, violations
from ...schedules.document import Document, read_document
from ...schedules.result import FALLBACK, MODEL_OBJECTIVE, headline
from .judge import Judge, RejectedError
from .samples import ClaimedBound, Sample

log = logging.getLogger("crossdock")

_VALUE_COLUMNS = ("objective value", "makespan")
_BOUND_COLUMNS = ("lower bound", "lowerbound", "best bound", "bound", "lb")
_NO_FIGURE = ("", "-", "–", "n/a", "na", "nan", "none", "null")


class Submission(NamedTuple):
    place: str
    instance: str | None
    method: str
    seconds: float | None = None
    claim: tuple[str, float] | None = None  # its column, and the value
    file: tuple[Document, Schedule] | None = None
    bound: float | None = None  # that a table claims beside the value


def read_submissions(results: Iterable[PathLike], claims: Iterable[PathLike]) -> list[Submission]:
    found = [_result(file) for path in results for file in _files(Path(path))]
    for path in claims:
        try:
            found += _claims(path)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return found


def samples_for(
    instances: Sequence[Instance],
    submissions: list[Submission],
    judge: Judge | None,
    time_limit: float | None,
) -> list[list[Sample]]:
    """For each instance, a sample for each method that was submitted for it.

    The time limit is for a judge that retimes the schedules, as it does those of other rows.
    """
    index = {instance.name: number for number, instance in enumerate(instances)}
    samples: list[dict[tuple[str, bool], Sample]] = [{} for _ in instances]
    for entry in submissions:
        name = entry.instance or (instances[0].name if len(instances) == 1 else None)
        if name not in index:
            log.warning(
                "%s is left out: its instance, %s, is not in this run.",
                entry.place,
                name or "unnamed",
            )
            continue
        checked = entry.file is not None
        sample = samples[index[name]].setdefault(
            (entry.method, checked), Sample(entry.method, checked=checked)
        )
        if entry.seconds is not None:
            sample.seconds = (sample.seconds or 0) + entry.seconds
        _add(sample, instances[index[name]], entry, judge, time_limit)
    if submissions and not any(samples):
        raise InputError("None of the submitted results names an instance of this run.")
    return [list(methods.values()) for methods in samples]


def _add(
    sample: Sample,
    instance: Instance,
    entry: Submission,
    judge: Judge | None,
    time_limit: float | None,
) -> None:
    if entry.claim:
        counts = judge.counts_makespan(instance) if judge else instance.objective == "makespan"
        if entry.claim[0] == "makespan" and not counts:
            raise InputError(
                f"{entry.place} claims a makespan, but the objective of {instance.name} is "
                f"{'that of the extended model' if judge else instance.objective}. Give its "
                "values in a column objective_value."
            )
        sample.values.append(entry.claim[1])
        if entry.bound is not None:
            objective = MODEL_OBJECTIVE if judge else instance.objective
            claimed = ClaimedBound(entry.place, objective, entry.bound, entry.claim[1])
            sample.claimed_bounds.append(claimed)
        return
    assert entry.file is not None
    if found := violations(instance, *entry.file):
        sample.error = sample.error or f"{entry.place} is rejected. {summary(found)}"
        return
    document = entry.file[0]
    if isinstance(settings := document.get("settings"), dict) and FALLBACK in settings:
        cause = f"{entry.method} had no time to score a single candidate"
        sample.error = sample.error or f"{entry.place} holds a fallback schedule: {cause}."
        return
    # Its own bounds are claims that we cannot prove, so they are not taken over.
    for key, bound in claimed_bounds(document).items():
        if key == "lower_bound":
            objective = document.get("objective") or instance.objective
            sample.claimed_bounds.append(ClaimedBound(entry.place, objective, bound))
        elif judge:  # without one, we do not know the model that its bound is about
            sample.claimed_bounds.append(ClaimedBound(entry.place, MODEL_OBJECTIVE, bound))
    result = Result(
        instance=instance.name,
        method=entry.method,
        schedule=entry.file[1],
        lower_bound=0,
        objective=instance.objective,
        objective_value=objective_value(instance, entry.file[1]),
    )
    try:
        sample.runs.append(judge.scored(instance, result, time_limit) if judge else result)
        sample.values.append(headline(sample.runs[-1]).value)
    except RejectedError as error:
        sample.error = sample.error or f"{entry.place}: {error}"


def _files(path: Path) -> list[Path]:
    files = sorted(path.glob("*.json")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path}: the folder holds no .json file.")
    return files


def _result(path: Path) -> Submission:
    document, schedule = read_document(path)
    instance, method, seconds = (document.get(key) for key in ("instance", "method", "seconds"))
    return Submission(
        path.name,
        None if instance is None else str(instance),
        _printable(str(method or path.resolve().parent.name)),
        seconds if isinstance(seconds, int | float) else None,
        file=(document, schedule),
    )


def _printable(name: str) -> str:
    return "".join(c if c.isprintable() else " " for c in name[:100])


def _is_header(cells: list[str]) -> bool:
    words = set(map(keyword, cells))
    return "instance" in words and not words.isdisjoint(_VALUE_COLUMNS)


def _has_header(rows: Iterable[grid.Row]) -> bool:
    return any(_is_header(cells) for _, cells in rows)


def _claims(path: PathLike) -> Iterator[Submission]:
    data = read_bytes(path)
    if data.startswith(workbook.MARK):
        sheets = workbook.sheets(data, lambda _, top: _has_header(top))
        sheets = [sheet for sheet in sheets if _has_header(sheet.rows)]
        tables = [sheet.rows for sheet in sheets]
        for sheet in sheets:
            hidden = [f"{some(sheet.hidden)}: hidden, but read."] if sheet.hidden else []
            for remark in (*hidden, *sheet.remarks):
                log.warning("%s: %s", path, remark)
    else:
        rank, lines = grid.text_rows(decode(data), lambda cells: 2 * _is_header(cells))
        tables = [lines] if rank else []
    if len(tables) != 1:
        raise InputError(
            "There must be one table with the columns instance and makespan, or objective_value."
        )
    rows = iter(tables[0])
    header = list(map(keyword, next(cells for _, cells in rows if _is_header(cells))))
    column = next(name for name in _VALUE_COLUMNS if name in header)
    for place, cells in rows:
        if len(cells) > len(header):
            raise InputError(f"{place}: the cell {shown(cells[-1])} has no column.")
        row = dict(zip(header, cells, strict=False))
        value = _figure(row.get(column, ""), place)
        stated_bounds = [row.get(name, "") for name in _BOUND_COLUMNS]
        bounds = [_figure(text, place) for text in stated_bounds if text.lower() not in _NO_FIGURE]
        seconds = row.get("seconds", "").replace(",", ".")
        yield Submission(
            f"{Path(path).name}, {place.lower()}",
            row.get("instance"),
            _printable(row.get("method") or Path(path).stem),
            float(seconds) if re.fullmatch(r"\d+(\.\d*)?", seconds) else None,
            claim=(column, value),
            bound=max(bounds, default=None),
        )


def _figure(text: str, place: str) -> float:
    """A mean or a bound may have decimals. Three of them could be thousands, and are refused."""
    if re.fullmatch(r"\d{1,12}[.,](\d{1,2}|\d{4,})", text):
        figure = float(text.replace(",", "."))
        return int(figure) if figure.is_integer() else figure
    return number(text, place, signed=True)
