"""Results as JSON, ours and those of other programs."""

import json
from collections.abc import Iterator
from typing import Any

from ..instances import Instance
from ..instances.decoding import check_header, decode, parse_json, read_bytes
from ..runtime.errors import CheckError, InputError, shown
from ..runtime.output import PathLike, ending, write_text
from .checker import Violation, check
from .result import Progress, Result
from .schedule import Schedule, Transfer, Visit

FORMAT, VERSION = "crossdock-result", 1
ENDINGS = (".json",)

Document = dict[str, Any]

TRANSFER_KEYS = ("from", "to", *Transfer._fields[2:])
_NAMES = {"truck", "from", "to", "product"}
_NUMBER = (int, float)
# The fields of a Result that a file may leave out, and their JSON types.
_OPTIONAL: dict[str, tuple[type, ...]] = {
    "bound_source": (str,),
    "model_objective": _NUMBER,
    "model_bound": _NUMBER,
    "model_status": (str,),
    "evaluations": (int,),
    "search_seconds": _NUMBER,
    "repetition_makespans": (list,),
    "interrupted": (bool,),
    "cut_short": (bool,),
    "seconds": _NUMBER,
    "seed": (int,),
    "settings": (dict,),
    "versions": (dict,),
    "history": (list,),
}


def read_result(path: PathLike) -> Result:
    """Read a result file. This does not check its schedule: `check` does."""
    document, schedule = read_document(path)
    try:
        if found := list(_claims(document, schedule)):
            raise InputError(str(found[0]))
        return from_document(document)
    except (InputError, CheckError) as error:
        raise InputError(f"{path}: {error}") from None


def write_result(result: Result, path: PathLike) -> None:
    """Write a result, in the format that the path's ending names."""
    ending(path, ENDINGS)
    write_text(path, json.dumps(to_document(result), ensure_ascii=False) + "\n")


def violations(instance: Instance, document: Document, schedule: Schedule) -> list[Violation]:
    """All that is wrong with a file's schedule, or with what the file claims about it."""
    return [*check(instance, schedule), *_claims(document, schedule)]


def to_document(result: Result) -> Document:
    optional = {key: getattr(result, key) for key in _OPTIONAL}
    # A MIP that timed out has null figures, which is not the same as having none.
    kept = {"model_objective", "model_bound"} if result.model_status else set()
    return {
        "format": FORMAT,
        "version": VERSION,
        "instance": result.instance,
        "method": result.method,
        "makespan": result.makespan,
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
    history = fields.pop("history", [])
    for point in history:
        if not isinstance(point, list) or [type(x) in _NUMBER for x in point] != [True] * 3:
            raise InputError('Each entry of "history" must be [seconds, makespan, lower_bound].')
    return Result(
        instance=_typed(document, "instance", (str,)) or "",
        method=_typed(document, "method", (str,)) or "",
        schedule=_schedule(document),
        lower_bound=_typed(document, "lower_bound", _NUMBER) or 0,
        history=tuple(map(Progress._make, history)),
        repetition_makespans=tuple(fields.pop("repetition_makespans", ())),
        **fields,
    )


def read_document(path: PathLike) -> tuple[Document, Schedule]:
    """Other programs may leave out all but the schedule, and add keys of their own."""
    try:
        document = parse_json(decode(read_bytes(path)))
        if isinstance(document, dict):
            document = {"format": FORMAT, "version": VERSION} | document
        check_header(document, FORMAT, VERSION)
        for key in ("makespan", "lower_bound"):
            _typed(document, key, _NUMBER)
        return document, _schedule(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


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
        row = []
        for key in keys:
            if not isinstance(entry, dict) or key not in entry:
                raise InputError(f'Entry {number} of "{part}" has no "{key}".')
            value = entry[key]
            if type(value) not in ((str, int) if key in _NAMES else _NUMBER):
                raise InputError(f'Entry {number} of "{part}": "{key}" cannot be {shown(value)}.')
            # Other languages write 120.0 for 120, and numbered trucks without quotes.
            if isinstance(value, float) and value.is_integer():
                value = int(value)
            row.append(str(value) if key in _NAMES else value)
        yield row


def _claims(document: Document, schedule: Schedule) -> Iterator[Violation]:
    makespan, bound, status = (document.get(key) for key in ("makespan", "lower_bound", "status"))
    if makespan is not None and makespan != schedule.makespan:
        yield Violation(
            "makespan", f"the file states {makespan}, but the last truck leaves at {schedule.makespan}."
        )
    if bound is not None and not bound <= schedule.makespan:
        yield Violation("lower-bound", f"{bound} lies above the makespan {schedule.makespan}.")
    if status is not None and (status == "optimal") != (bound == schedule.makespan):
        yield Violation(
            "status",
            f"it is {shown(status)} with lower bound {bound} and makespan {schedule.makespan}, "
            "but must be 'optimal' exactly when they are equal.",
        )
