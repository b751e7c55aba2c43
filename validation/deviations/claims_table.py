"""Reading a table of claimed values, such as one copied from an article."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...instances.decoding import read_bytes
from ...instances.formats.draft import number
from ...instances.formats.tables.cells import Row, some
from ...instances.formats.tables.fixed_columns import records_in
from ...runtime.output import PathLike

_VALUE_COLUMNS = ("objective value", "makespan")
_BOUND_COLUMNS = ("lower bound", "lowerbound", "best bound", "bound", "lb")
_NO_FIGURE = ("", "-", "–", "n/a", "na", "nan", "none", "null")
log = logging.getLogger("crossdock")


class Claim(NamedTuple):
    """One row of a table: a value that a method is said to have reached on an instance."""

    place: str  # the file and the row, for messages
    instance: str | None
    method: str
    seconds: float | None
    column: str  # "makespan" or "objective value"
    value: float
    bound: float | None


def read_claims(path: PathLike) -> Iterator[Claim]:
    """Yield the claim of each row. Without a column for the method, the file's name is taken."""
    records = records_in(read_bytes(path), _is_header, "instance and makespan, or objective_value")
    _warn_of_marked_rows(path, [record.row for record in records])
    for (place, *_), row in records:
        column = next(name for name in _VALUE_COLUMNS if name in row)
        value = _figure(row[column], place)
        stated_bounds = [row.get(name, "") for name in _BOUND_COLUMNS]
        bounds = [_figure(text, place) for text in stated_bounds if text.lower() not in _NO_FIGURE]
        seconds = row.get("seconds", "").replace(",", ".")
        yield Claim(
            place=f"{Path(path).name}, {place.lower()}",
            instance=row.get("instance"),
            method=row.get("method") or Path(path).stem,
            seconds=float(seconds) if re.fullmatch(r"\d+(\.\d*)?", seconds) else None,
            column=column,
            value=value,
            bound=max(bounds, default=None),
        )


def _is_header(keywords: set[str]) -> bool:
    """Return whether a row names the columns of a table of claims."""
    return "instance" in keywords and not keywords.isdisjoint(_VALUE_COLUMNS)


def _warn_of_marked_rows(path: PathLike, rows: list[Row]) -> None:
    """Warn of rows that are hidden or struck through, but are read.

    Each claim gets a row of its own, so one too many changes no other figure.
    """
    hidden = [row.place for row in rows if row.is_hidden]
    struck = [row.place for row in rows if row.is_struck]
    for places, state in ((hidden, "hidden"), (struck, "struck through")):
        if places:
            log.warning("%s: %s: %s, but read.", path, some(places), state)


def _figure(text: str, place: str) -> float:
    """Read a number. A mean or a bound may have decimals.

    Exactly three of them are refused, as 1.234 could also mean 1234.
    """
    if re.fullmatch(r"\d{1,12}[.,](\d{1,2}|\d{4,})", text):
        figure = float(text.replace(",", "."))
        return int(figure) if figure.is_integer() else figure
    return number(text, place, signed=True)
