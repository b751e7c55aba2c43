"""Reading a table whose columns have fixed names, such as a timetable or a table of claims."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ....runtime.errors import InputError, shown
from ...decoding import decode
from . import workbook
from .cells import Row
from .headers import Rank, words_of
from .text import separator_of, split


class Record(NamedTuple):
    """A row below the header, with a cell for each column's keyword. `row` is the row as it was."""

    row: Row
    cells: dict[str, str]


def keyword(header: str) -> str:
    """Return a header without regard to case, spacing and punctuation."""
    return " ".join(words_of(header))


def records_in(data: bytes, is_header: Callable[[set[str]], bool], wanted: str) -> list[Record]:
    """Return the records of the one table in a text file or a workbook that has such a header.

    `is_header` is given the keywords of a row. `wanted` names the columns, for an error.
    """

    def rank(cells: list[str]) -> Rank:
        return Rank.CLEAR if is_header(set(map(keyword, cells))) else Rank.NONE

    def has_header(rows: Iterable[Row]) -> bool:
        return any(rank(row.cells) for row in rows)

    if data.startswith(workbook.MARK):
        sheets = workbook.sheets_of(data, lambda sheet: has_header(sheet.rows))
        tables = [sheet.rows for sheet in sheets if has_header(sheet.rows)]
    else:
        text = decode(data)
        separator, best_rank = separator_of(text, rank)
        tables = [split(text, separator)] if best_rank else []
    if not tables:
        raise InputError(
            f"There must be one table with the columns {wanted}. No row names them all."
        )
    if len(tables) > 1:
        raise InputError(f"There must be one table with the columns {wanted}, not several sheets.")

    rows = iter(tables[0])
    header = next(row for row in rows if rank(row.cells))
    keywords = list(map(keyword, header.cells))
    for name in filter(None, keywords):
        if keywords.count(name) > 1:
            raise InputError(f"{header.place}: two columns are called {shown(name)}.")
    return [_record(row, keywords) for row in rows]  # these are the rows below the header


def _record(row: Row, keywords: list[str]) -> Record:
    """Return a row by its columns. Those at its end that it leaves out are empty."""
    if len(row.cells) > len(keywords):
        raise InputError(f"{row.place}: the cell {shown(row.cells[-1])} has no column.")
    cells = dict.fromkeys(keywords, "")
    cells.update(zip(keywords, row.cells, strict=False))
    return Record(row, cells)
