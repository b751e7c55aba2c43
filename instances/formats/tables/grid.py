"""Rows of text cells from CSV, TSV or a data frame."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from ....runtime.errors import InputError
from ....runtime.sheets import ERROR_VALUE, unguard
from ... import limits
from ...labels import labelled

Row = tuple[str, list[str]]  # its place, such as "Line 3", and its cells
# How surely these cells are a header: 0 for not at all.
Rank = Callable[[list[str]], int]

TITLE_ROWS = 100  # the header must come within so many
SPACES = " \t\n\u00a0\u2007\u202f\u3000\u200b\ufeff"
_NO_VALUE = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "<na>", "nan", "nat", "null"}
_NO_VALUE |= {"none", "nil", "missing", "\\n"}


class Sheet(NamedTuple):
    name: str  # empty for a text file
    rows: Iterable[Row]
    hidden: tuple[str, ...] = ()  # the places of rows that a spreadsheet does not show
    remarks: tuple[str, ...] = ()  # on what else it would show differently


class Fault(str):
    """A cell such as #N/A, where a formula has failed. It is neither a name nor a number."""


class Merged(str):
    """A cell that repeats the one with which it is merged."""


def is_blank(cell: str) -> bool:
    """Whether it says "no value", as people, R, pandas or a database write that."""
    return cell.casefold() in _NO_VALUE


def text_rows(text: str, rank: Rank) -> tuple[int, Iterator[Row]]:
    """The rank of the surest header, and the rows, split by the separator that reveals it."""
    top = "\n".join(text[:2_000_000].split("\n", TITLE_ROWS)[:TITLE_ROWS])

    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = [cells for _, cells in split(top, separator)]
        except InputError:
            return 0, 0
        best = max(map(rank, rows), default=0)
        return best, sum(len(cells) > 1 for cells in rows) if best < 2 else 0

    merits = {separator: merit(separator) for separator in ",;\t|"}
    separator = max(merits, key=merits.__getitem__)
    # Any sentence splits at its spaces, so they need a sure header, or a fair one and no rival.
    if (spaced := merit(" ")[0]) > merits[separator][0] and spaced > 1 + bool(merits[separator][0]):
        return spaced, split(text, " ")
    return merits[separator][0], split(text, separator)


def split(text: str, separator: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            if len(cells) > 2 * limits.PRODUCTS + 100:
                raise InputError(
                    f"Line {first}: more columns than the limit of {limits.PRODUCTS:,}."
                )
            if cells := trimmed([_typed(cell.strip(SPACES)) for cell in cells]):
                yield f"Line {first}", cells
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {first}: {error}. Is a quotation mark left open?") from None


def _typed(cell: str) -> str:
    return Fault(cell) if cell[:1] == "#" and ERROR_VALUE.fullmatch(cell) else unguard(cell)


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def frame_rows(frame: Any) -> Iterator[Row]:
    """A pandas frame as it would be saved, but for an index that only counts its rows."""
    text = frame.to_csv(index=labelled(frame.index), lineterminator="\n", float_format="%.15g")
    return split(text, ",")
