"""Reading and writing results: as JSON, or with the schedule as a spreadsheet."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..instances.clock import checked_clock, clock_of
from ..runtime import own_files, sheets
from ..runtime.errors import CheckError, InputError, WriteError, shown
from ..runtime.output import PathLike, ending, write_text
from .claims import false_claims
from .document import Document, from_document, objective_keys, read_document, to_document
from .entries import TRANSFER_KEYS
from .result import Result
from .schedule import Schedule, truck_table

ENDINGS = (".json", *sheets.ENDINGS)


def read_result(path: PathLike) -> Result:
    """Read a result file. This does not check its schedule: `check` does.

    Its lower bound and status are the file's own claims, which nothing here verifies.
    """
    document, schedule = read_document(path)
    if not isinstance(schedule, Schedule):
        raise InputError(
            f"{path} leaves out docks, ends or transfers, which only its instance can give. "
            "Use crossdock.complete(instance, path)."
        )
    return result_of(document, schedule, path)


def result_of(document: Document, schedule: Schedule, path: PathLike) -> Result:
    """Return the result of a file's document and schedule, unless its figures contradict that."""
    try:
        objective = document.get("objective") or "makespan"
        value = schedule.makespan if objective == "makespan" else document.get("objective_value")
        if value is None:
            raise InputError(f'A result for {objective} must state its "objective_value".')
        found = list(false_claims(document, schedule, objective, value))
        if found:
            raise InputError(str(found[0]))
        return from_document(document, schedule)
    except (InputError, CheckError) as error:
        raise InputError(f"{path}: {error}") from None


def write_result(result: Result, path: PathLike) -> None:
    """Write a result as .json, or its schedule as .xlsx, .csv or .tsv.

    A workbook has the sheets trucks, transfers and summary, and one for the variables of an
    extended model. A text table holds the trucks, and a second one beside it, NAME-transfers.csv,
    the transfers. A file of that name is replaced only if crossdock wrote it and nobody has edited
    it.
    """
    if not isinstance(result, Result):
        raise InputError(f"Expected a Result, as solve returns, not {shown(result)}.")
    if ending(path, ENDINGS) == ".json":
        write_text(path, json.dumps(to_document(result), ensure_ascii=False) + "\n")
        return

    header, rows = truck_table(result.schedule)
    trucks = _with_clock_times([header, *rows], result)
    if result.broken_rules:  # a text table has no summary that could say so
        broken = ", ".join(result.broken_rules)
        trucks = [[*trucks[0], "schedule_breaks"], *([*row, broken] for row in trucks[1:])]
    transfers = _with_clock_times([TRANSFER_KEYS, *result.schedule.transfers], result)
    paths = result_paths(path)
    if len(paths) == 1:
        book = {"trucks": trucks, "transfers": transfers, "summary": _summary(result)}
        if result.model_variables:
            book["variables"] = [("variable", "value"), *result.model_variables.items()]
        sheets.write_sheets(path, book)
    else:
        trucks_path, transfers_path = paths
        sheets.write_sheets(trucks_path, {"trucks": trucks})
        sheets.write_sheets(transfers_path, {"transfers": transfers})
        own_files.remember(transfers_path)


def _summary(result: Result) -> list[Sequence[object]]:
    """Return the rows of a workbook's summary: the main figures and the settings."""
    keys = ("instance", "method", "makespan", "lower_bound", "bound_source", "status", "seed")
    items = {key: getattr(result, key) for key in keys}
    items.update(objective_keys(result))
    if result.model_status:
        keys_of_model = ("model_objective", "model_bound", "model_status")
        items.update({key: getattr(result, key) for key in keys_of_model})
    if result.broken_rules:
        items["broken_rules"] = ", ".join(result.broken_rules)
    items.update(result.settings)
    return [("item", "value"), *items.items()]


def _with_clock_times(table: list[Sequence[Any]], result: Result) -> list[Sequence[object]]:
    """Repeat a table's last two columns, which are times, as clock times, if there is a clock."""
    stated = {key: result.settings.get(f"clock_{key}") for key in ("zero", "minutes")}
    clock = clock_of(checked_clock(stated)) if stated["zero"] else None
    if clock is None:
        return table
    header, *rows = table
    longer: list[Sequence[object]] = [[*header, *(f"{name}_clock" for name in header[-2:])]]
    for row in rows:
        longer.append([*row, *map(clock.cell, row[-2:])])
    return longer


def result_paths(path: PathLike) -> list[Path]:
    """Return the files that `write_result` would write. Refuse if one is the user's own."""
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
