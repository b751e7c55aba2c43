"""The JSON document of a result, as we write it and as other programs may.

`docs/formats.md` describes the keys. Every version that a release has written can be read.
"""

from pathlib import Path
from typing import Any

from ..instances.decoding import check_header, decode, parse_json, read_bytes
from ..instances.objectives import OBJECTIVES
from ..instances.options import LATEST_VERSION, SINGLE_VALUED, SWITCHED_OFF, TABLE, version_for
from ..runtime.errors import InputError, one_of, shown
from ..runtime.output import PathLike
from ..runtime.sheets import ENDINGS as TABLE_ENDINGS
from .entries import TRANSFER_KEYS, schedule_in
from .result import Progress, Result, Trace
from .schedule import Schedule
from .timetable import Timetable
from .truck_table import read_truck_table

FORMAT = "crossdock-result"
_VARIANT_VERSION = 4  # an earlier release would take a variant's schedule for the instance's
VERSION = max(LATEST_VERSION, _VARIANT_VERSION)

Document = dict[str, Any]
NUMBER = (int, float)  # the types of a number in JSON
_MAKESPANS = "repetition_makespans"  # the key of `repetition_values` where they are makespans
# The fields of a Result that a file may leave out, and their JSON types.
_OPTIONAL: dict[str, tuple[type, ...]] = {
    "bound_source": (str,),
    "model_objective": NUMBER,
    "model_bound": NUMBER,
    "model_status": (str,),
    "evaluations": (int,),
    "repeats": (int,),
    "search_seconds": NUMBER,
    "repetition_values": (list,),
    "interrupted": (bool,),
    "cut_short": (bool,),
    "seconds": NUMBER,
    "seed": (int,),
    "settings": (dict,),
    "versions": (dict,),
    "history": (list,),
    "traces": (list,),
    "model_variables": (dict,),
    "model_history": (list,),
    "broken_rules": (list,),
}


def to_document(result: Result) -> Document:
    """Return a result's document, in the lowest format version that holds it."""
    optional = {key: getattr(result, key) for key in _OPTIONAL}
    if result.objective == "makespan":
        optional[_MAKESPANS] = optional.pop("repetition_values")
    # A MIP that timed out has null figures, which is not the same as having none.
    kept = {"model_objective", "model_bound"} if result.model_status else set()
    stated = {
        key: value for key, value in optional.items() if key in kept or value not in (None, ())
    }
    if not result.model_variables:
        del stated["model_variables"]
    return {
        "format": FORMAT,
        "version": _version(result),
        "instance": result.instance,
        "method": result.method,
        "makespan": result.makespan,
        **objective_keys(result),
        "lower_bound": result.lower_bound,
        "status": result.status,
        **stated,
        "schedule": {
            "inbound": [visit._asdict() for visit in result.schedule.inbound],
            "outbound": [visit._asdict() for visit in result.schedule.outbound],
            "transfers": [
                dict(zip(TRANSFER_KEYS, lot, strict=True)) for lot in result.schedule.transfers
            ],
        },
    }


def objective_keys(result: Result) -> Document:
    """Return the keys that state the objective. A result without options has none."""
    if result.objective == "makespan" and "options" not in result.settings:
        return {}
    return {"objective": result.objective, "objective_value": result.objective_value}


def _version(result: Result) -> int:
    """Return the lowest format version that holds the result."""
    if result.broken_rules:
        return _VARIANT_VERSION
    stated = str(result.settings.get("options", "")).split(", ")
    options = [name for name in stated if name in TABLE]
    if any(lot.inbound is None for lot in result.schedule.transfers):
        options.append("stock")
    if objective_keys(result):
        options.append("objective")
    return version_for(options)


def read_document(path: PathLike) -> tuple[Document, Schedule | Timetable]:
    """Read a result file or a table of trucks. Return its document and its unchecked schedule.

    Other programs may leave out all but the start times, and add keys of their own.
    """
    try:
        if Path(path).suffix.lower() in TABLE_ENDINGS:
            return read_truck_table(read_bytes(path))
        document = parse_json(decode(read_bytes(path)))
        stated_version = None
        if isinstance(document, dict):
            stated_version = document.get("version")
            document = {"format": FORMAT, "version": VERSION} | document
        check_header(document, FORMAT, VERSION)
        _settle_objective(document, stated_version)
        for key in ("makespan", "lower_bound", "objective_value"):
            _typed(document, key, NUMBER)
        return document, schedule_in(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def from_document(document: Document, schedule: Schedule) -> Result:
    """Return the result that a document describes. Its claims are taken as they stand."""
    given = {key: _typed(document, key, kinds) for key, kinds in _OPTIONAL.items()}
    fields = {key: value for key, value in given.items() if value is not None}
    makespans = _typed(document, _MAKESPANS, (list,))
    repetition_values = fields.pop("repetition_values", [])
    if makespans and document.get("objective") in (None, "makespan"):
        repetition_values = makespans
    history = fields.pop("history", [])
    for point in history:
        if not _is_list_of(point, NUMBER, 3):
            raise InputError('Each entry of "history" must be [seconds, value, lower_bound].')
    _check_model_fields(fields)
    return Result(
        instance=_typed(document, "instance", (str,)) or "",
        method=_typed(document, "method", (str,)) or "",
        schedule=schedule,
        lower_bound=_typed(document, "lower_bound", NUMBER) or 0,
        history=tuple(map(Progress._make, history)),
        objective=document.get("objective") or "makespan",
        objective_value=document.get("objective_value") or 0,
        repetition_values=tuple(repetition_values),
        traces=_traces(fields.pop("traces", [])),
        from_file=True,
        **fields,
    )


def stated_terminal(document: Document) -> dict[str, Any]:
    """Return the docks, times and options that a result says it was made with."""
    settings = document.get("settings")
    if not isinstance(settings, dict):
        return {}
    # A result of ours names only the options that are on.
    ours = SWITCHED_OFF if "receiving_docks" in settings else {}
    return ours | {key: settings[key] for key in (*SINGLE_VALUED, "surplus") if key in settings}


def _check_model_fields(fields: dict[str, Any]) -> None:
    """Raise `InputError` if one of the lists of an extended model's result is malformed."""
    for point in fields.get("model_history", ()):
        is_valid = _is_list_of(point, (*NUMBER, type(None)), 3) and None not in point[:2]
        if not is_valid:
            raise InputError('Each entry of "model_history" must be [seconds, value, bound].')
    if not all(isinstance(rule, str) for rule in fields.get("broken_rules", ())):
        raise InputError('"broken_rules" must be a list of names.')
    if not all(type(value) in NUMBER for value in fields.get("model_variables", {}).values()):
        raise InputError('"model_variables" must give a number for each name.')


def _traces(traces: list[Any]) -> tuple[Trace, ...]:
    """Return a document's traces as tuples. Raise `InputError` if one is empty or malformed."""
    for trace in traces:
        is_list = bool(trace) and isinstance(trace, list)
        if not is_list or not all(_is_list_of(point, (int,), 2) for point in trace):
            raise InputError('Each entry of "traces" must be a list of [evaluations, value].')
    return tuple(tuple((count, value) for count, value in trace) for trace in traces)


def _is_list_of(value: object, kinds: tuple[type, ...], length: int) -> bool:
    """Return whether a value is a list of this length, whose items have these types."""
    if not isinstance(value, list) or len(value) != length:
        return False
    return all(type(item) in kinds for item in value)


def _settle_objective(document: Document, version: object) -> None:
    """Make the key "objective" name one of our objectives, or None if the file does not say.

    Version 1 is about the makespan, and left the keys of version 2 free for any use. A file that
    states no version may use "objective" for its own ends.
    """
    if version == 1:
        document.update(objective="makespan", objective_value=None, repetition_values=None)
    elif version and "objective" in document:
        one_of(document["objective"], "objective", OBJECTIVES)
    elif document.get("objective") not in list(OBJECTIVES):  # a list takes unhashable values too
        document["objective"] = None


def _typed(document: Document, key: str, kinds: tuple[type, ...]) -> Any:
    """Return a key's value, or None without one. Raise `InputError` if it has another type."""
    value = document.get(key)
    if value is not None and type(value) not in kinds:
        raise InputError(f'"{key}" cannot be {shown(value)}.')
    return value
