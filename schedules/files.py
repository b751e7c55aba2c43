"""Results as JSON, ours and those of other programs, and schedules as spreadsheets."""

import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..instances import Instance
from ..instances.clock import Clock, checked_clock, clock_of
from ..instances.decoding import check_header, decode, parse_json, read_bytes
from ..instances.objectives import OBJECTIVES, in_words
from ..instances.options import SETTINGS, SWITCHED_OFF, TABLE, version_for
from ..runtime import own_files, sheets
from ..runtime.errors import CheckError, InputError, WriteError, one_of, shown
from ..runtime.output import PathLike, ending, write_text
from .checker import Violation, check
from .objective import value_under
from .result import Progress, Result, Trace
from .schedule import Schedule, Transfer, Visit, truck_table

FORMAT, VERSION = "crossdock-result", 3
ENDINGS = (".json", *sheets.ENDINGS)

Document = dict[str, Any]

TRANSFER_KEYS = ("from", "to", *Transfer._fields[2:])
_NAMES = {"truck", "from", "to", "product"}
_NUMBER = (int, float)
_MAKESPANS = "repetition_makespans"  # the key of `repetition_values` where they are makespans
# The fields of a Result that a file may leave out, and their JSON types.
_OPTIONAL: dict[str, tuple[type, ...]] = {
    "bound_source": (str,),
    "model_objective": _NUMBER,
    "model_bound": _NUMBER,
    "model_status": (str,),
    "evaluations": (int,),
    "repeats": (int,),
    "search_seconds": _NUMBER,
    "repetition_values": (list,),
    "interrupted": (bool,),
    "cut_short": (bool,),
    "seconds": _NUMBER,
    "seed": (int,),
    "settings": (dict,),
    "versions": (dict,),
    "history": (list,),
    "traces": (list,),
}


def read_result(path: PathLike) -> Result:
    """Read a result file. This does not check its schedule: `check` does.

    Its lower bound and status are the file's own claims, which nothing here verifies.
    """
    document, schedule = read_document(path)
    try:
        objective = document.get("objective") or "makespan"
        value = schedule.makespan if objective == "makespan" else document.get("objective_value")
        if value is None:
            raise InputError(f'A result for {objective} must state its "objective_value".')
        if found := list(_claims(document, schedule, objective, value)):
            raise InputError(str(found[0]))
        return from_document(document)
    except (InputError, CheckError) as error:
        raise InputError(f"{path}: {error}") from None


def write_result(result: Result, path: PathLike) -> None:
    """Write a result as .json, or its schedule as .xlsx, .csv or .tsv.

    A workbook has the sheets trucks, transfers and summary. A text table holds the trucks, and
    a second one beside it, NAME-transfers.csv, the transfers. A file of that name is replaced only
    if crossdock wrote it and nobody has edited it.
    """
    if not isinstance(result, Result):
        raise InputError(f"Expected a Result, as solve returns, not {shown(result)}.")
    if ending(path, ENDINGS) == ".json":
        write_text(path, json.dumps(to_document(result), ensure_ascii=False) + "\n")
        return
    schedule = result.schedule
    header, trucks = truck_table(schedule)
    tables: dict[str, Sequence[Any]] = {
        "trucks": [header, *trucks],
        "transfers": [TRANSFER_KEYS, *schedule.transfers],
    }
    if clock := _clock(result):
        tables = {name: _with_clock_times(rows, clock) for name, rows in tables.items()}
    if len(paths := result_paths(path)) == 1:
        facts = ("instance", "method", "makespan", "lower_bound", "bound_source", "status", "seed")
        summary = {key: getattr(result, key) for key in facts} | _objective(result)
        items = [("item", "value"), *(summary | dict(result.settings)).items()]
        sheets.write_sheets(path, {**tables, "summary": items})
    else:
        for file, (name, rows) in zip(paths, tables.items(), strict=True):
            sheets.write_sheets(file, {name: rows})
        own_files.remember(paths[1])


def _clock(result: Result) -> Clock | None:
    stated = {key: result.settings.get(f"clock_{key}") for key in ("zero", "minutes")}
    return clock_of(checked_clock(stated)) if stated["zero"] else None


def _with_clock_times(rows: Sequence[Any], clock: Clock) -> list[Sequence[object]]:
    """The last two columns are times."""
    header = [*rows[0], *(f"{name}_clock" for name in rows[0][-2:])]
    return [header, *([*row, *map(clock.cell, row[-2:])] for row in rows[1:])]


def result_paths(path: PathLike) -> list[Path]:
    """The files that `write_result` would write. Raises `WriteError` if one is the user's own."""
    file = Path(path)
    if ending(path, ENDINGS) not in (".csv", ".tsv"):
        return [file]
    transfers = file.with_stem(f"{file.stem}-transfers")
    if os.path.isfile(transfers) and not own_files.is_ours_and_unedited(transfers):  # noqa: PTH113
        raise WriteError(
            f"Cannot write {path}: its transfers would replace {transfers}, which has been edited, "
            "or was not written by crossdock on this machine. Move it, or choose another name."
        )
    return [file, transfers]


def violations(instance: Instance, document: Document, schedule: Schedule) -> list[Violation]:
    """All that is wrong with a file's schedule, or with what the file claims about it."""
    objective = document.get("objective") or instance.objective
    value = value_under(objective, instance, schedule)
    return [*check(instance, schedule), *_claims(document, schedule, objective, value)]


def claimed_bounds(document: Document) -> dict[str, float]:
    """The bounds that a file states. A schedule shows nothing about them."""
    stated = {key: document.get(key) for key in ("lower_bound", "model_bound")}
    return {key: bound for key, bound in stated.items() if bound and type(bound) in _NUMBER}


def stated_terminal(document: Document) -> dict[str, Any]:
    """The docks, times and options that a result says it was made with."""
    settings = document.get("settings")
    if not isinstance(settings, dict):
        return {}
    # A result of ours names only the options that are on.
    ours = SWITCHED_OFF if "receiving_docks" in settings else {}
    return ours | {key: settings[key] for key in (*SETTINGS, "surplus") if key in settings}


def _objective(result: Result) -> Document:
    """Nothing, for an instance with no option: its results are written as version 1."""
    if result.objective == "makespan" and "options" not in result.settings:
        return {}
    return {"objective": result.objective, "objective_value": result.objective_value}


def _version(result: Result) -> int:
    """Return the lowest format version that holds the result."""
    stated = str(result.settings.get("options", "")).split(", ")
    options = [name for name in stated if name in TABLE]
    if any(lot.inbound is None for lot in result.schedule.transfers):
        options.append("stock")
    if _objective(result):
        options.append("objective")
    return version_for(options)


def to_document(result: Result) -> Document:
    optional = {key: getattr(result, key) for key in _OPTIONAL}
    if result.objective == "makespan":
        optional[_MAKESPANS] = optional.pop("repetition_values")
    # A MIP that timed out has null figures, which is not the same as having none.
    kept = {"model_objective", "model_bound"} if result.model_status else set()
    return {
        "format": FORMAT,
        "version": _version(result),
        "instance": result.instance,
        "method": result.method,
        "makespan": result.makespan,
        **_objective(result),
        "lower_bound": result.lower_bound,
        "status": result.status,
        **{key: value for key, value in optional.items() if key in kept or value not in (None, ())},
        "schedule": {
            "inbound": [visit._asdict() for visit in result.schedule.inbound],
            "outbound": [visit._asdict() for visit in result.schedule.outbound],
            "transfers": [
                dict(zip(TRANSFER_KEYS, lot, strict=True)) for lot in result.schedule.transfers
            ],
        },
    }


def from_document(document: Document) -> Result:
    given = {key: _typed(document, key, kinds) for key, kinds in _OPTIONAL.items()}
    fields = {key: value for key, value in given.items() if value is not None}
    makespans = _typed(document, _MAKESPANS, (list,))
    repetition_values = fields.pop("repetition_values", [])
    if makespans and document.get("objective") in (None, "makespan"):
        repetition_values = makespans
    history = fields.pop("history", [])
    for point in history:
        if not isinstance(point, list) or [type(x) in _NUMBER for x in point] != [True] * 3:
            raise InputError('Each entry of "history" must be [seconds, value, lower_bound].')
    return Result(
        instance=_typed(document, "instance", (str,)) or "",
        method=_typed(document, "method", (str,)) or "",
        schedule=_schedule(document),
        lower_bound=_typed(document, "lower_bound", _NUMBER) or 0,
        history=tuple(map(Progress._make, history)),
        objective=document.get("objective") or "makespan",
        objective_value=document.get("objective_value") or 0,
        repetition_values=tuple(repetition_values),
        traces=_traces(fields.pop("traces", [])),
        from_file=True,
        **fields,
    )


def _traces(traces: list[Any]) -> tuple[Trace, ...]:
    def is_pair(point: object) -> bool:
        return isinstance(point, list) and [type(x) for x in point] == [int, int]

    if not all(trace and isinstance(trace, list) and all(map(is_pair, trace)) for trace in traces):
        raise InputError('Each entry of "traces" must be a list of [evaluations, value].')
    return tuple(tuple((count, value) for count, value in trace) for trace in traces)


def read_document(path: PathLike) -> tuple[Document, Schedule]:
    """Other programs may leave out all but the schedule, and add keys of their own."""
    try:
        document = parse_json(decode(read_bytes(path)))
        stated = isinstance(document, dict) and document.get("version")
        if isinstance(document, dict):
            document = {"format": FORMAT, "version": VERSION} | document
        check_header(document, FORMAT, VERSION)
        _settle_objective(document, stated)
        for key in ("makespan", "lower_bound", "objective_value"):
            _typed(document, key, _NUMBER)
        return document, _schedule(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _settle_objective(document: Document, version: object) -> None:
    """Version 1 is about the makespan, and left the keys of version 2 free for any use."""
    if version == 1:
        document.update(objective="makespan", objective_value=None, repetition_values=None)
    elif version and "objective" in document:
        one_of(document["objective"], "objective", OBJECTIVES)
    elif document.get("objective") not in OBJECTIVES:
        document["objective"] = None


def _typed(document: Document, key: str, kinds: tuple[type, ...]) -> Any:
    value = document.get(key)
    if value is not None and type(value) not in kinds:
        raise InputError(f'"{key}" cannot be {shown(value)}.')
    return value


def _schedule(document: Document) -> Schedule:
    body = document.get("schedule")
    if not isinstance(body, dict):
        raise InputError('There is no "schedule" with "inbound", "outbound" and "transfers".')
    return Schedule(
        map(Visit._make, _rows(body, "inbound", Visit._fields)),
        map(Visit._make, _rows(body, "outbound", Visit._fields)),
        map(Transfer._make, _rows(body, "transfers", TRANSFER_KEYS)),
    )


def _rows(body: Document, part: str, keys: tuple[str, ...]) -> Iterator[list[Any]]:
    if not isinstance(body.get(part), list):
        raise InputError(f'The schedule has no list "{part}".')
    for number, entry in enumerate(body[part], 1):
        row: list[Any] = []
        for key in keys:
            if not isinstance(entry, dict) or key not in entry:
                raise InputError(f'Entry {number} of "{part}" has no "{key}".')
            if (value := entry[key]) is None and key == "from":  # the opening stock
                row.append(None)
                continue
            if type(value) not in ((str, int) if key in _NAMES else _NUMBER):
                raise InputError(f'Entry {number} of "{part}": "{key}" cannot be {shown(value)}.')
            # Other languages write 120.0 for 120, and numbered trucks without quotes.
            if isinstance(value, float) and value.is_integer():
                value = int(value)
            row.append(str(value) if key in _NAMES else value)
        yield row


def _claims(
    document: Document, schedule: Schedule, objective: str, value: float
) -> Iterator[Violation]:
    makespan, bound, status = (document.get(key) for key in ("makespan", "lower_bound", "status"))
    actual = f"{in_words(objective)} {value}"
    if makespan is not None and makespan != schedule.makespan:
        yield Violation(
            "makespan",
            f"the file states {makespan}, but the last truck leaves at {schedule.makespan}.",
        )
    if document.get("objective_value") not in (None, value):
        yield Violation(
            "objective-value",
            f"the file states {document['objective_value']}, but the schedule has {actual}.",
        )
    if bound is not None and not bound <= value:
        yield Violation("lower-bound", f"{bound} lies above the {actual}.")
    if status is not None and (status == "optimal") != (bound == value):
        yield Violation(
            "status",
            f"it is {shown(status)} with lower bound {bound} and {actual}, "
            "but must be 'optimal' exactly when they are equal.",
        )
