"""Reading a table of claimed values, such as one copied from an article."""

import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ...instances.decoding import decode, read_bytes
from ...instances.formats.draft import number
from ...instances.formats.tables import workbook
from ...instances.formats.tables.cells import Row, some
from ...instances.formats.tables.headers import Rank, words_of
from ...instances.formats.tables.text import separator_of, split
from ...runtime.errors import InputError, shown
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


def _keyword(cell: str) -> str:
    """Return a header without regard to case, spacing and punctuation."""
    return " ".join(words_of(cell))


def _rank(cells: list[str]) -> Rank:
    """Return whether a row names the columns of a table of claims, as the rank of a header."""
    words = set(map(_keyword, cells))
    return Rank.CLEAR if "instance" in words and not words.isdisjoint(_VALUE_COLUMNS) else Rank.NONE


def _has_header(rows: Iterable[Row]) -> bool:
    """Return whether any of these rows is such a header."""
    return any(_rank(row.cells) for row in rows)


def read_claims(path: PathLike) -> Iterator[Claim]:
    """Yield the claim of each row. Without a column for the method, the file's name is taken."""
    rows = iter(_only_table(path))
    header = list(map(_keyword, next(row.cells for row in rows if _rank(row.cells))))
    column = next(name for name in _VALUE_COLUMNS if name in header)
    for place, cells, *_ in rows:  # these are the rows below the header
        if len(cells) > len(header):
            raise InputError(f"{place}: the cell {shown(cells[-1])} has no column.")
        row = dict(zip(header, cells, strict=False))
        value = _figure(row.get(column, ""), place)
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


def _only_table(path: PathLike) -> list[Row]:
    """Return the rows of the one table of claims in a text file or a workbook."""
    data = read_bytes(path)
    if data.startswith(workbook.MARK):
        sheets = workbook.sheets_of(data, lambda sheet: _has_header(sheet.rows))
        tables = [sheet.rows for sheet in sheets if _has_header(sheet.rows)]
    else:
        text = decode(data)
        separator, rank = separator_of(text, _rank)
        tables = [split(text, separator)] if rank else []
    if len(tables) != 1:
        raise InputError(
            "There must be one table with the columns instance and makespan, or objective_value."
        )
    # Each claim gets a row of its own, so one too many changes no other figure.
    hidden = [row.place for row in tables[0] if row.is_hidden]
    struck = [row.place for row in tables[0] if row.is_struck]
    for places, state in ((hidden, "hidden"), (struck, "struck through")):
        if places:
            log.warning("%s: %s: %s, but read.", path, some(places), state)
    return tables[0]


def _figure(text: str, place: str) -> float:
    """Read a number. A mean or a bound may have decimals.

    Exactly three of them are refused, as 1.234 could also mean 1234.
    """
    if re.fullmatch(r"\d{1,12}[.,](\d{1,2}|\d{4,})", text):
        figure = float(text.replace(",", "."))
        return int(figure) if figure.is_integer() else figure
    return number(text, place, signed=True)
