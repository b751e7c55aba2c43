"""Rows of cells from CSV, TSV or a data frame."""

import csv
import io
from collections.abc import Callable
from typing import Any

from ....runtime.errors import InputError
from ....runtime.sheets import ERROR_VALUE, unguard
from ... import limits
from ...labels import labelled
from .cells import SPACES, TITLE_ROWS, Fault, Row, trimmed
from .headers import TRUCK_ROLES, Rank, Vocabulary

_SEPARATORS = ",;\t|"
_TOP_CHARACTERS = 2_000_000


def separator_of(text: str, rank_of: Callable[[list[str]], Rank]) -> tuple[str, Rank]:
    """Return the separator under which a header shows most clearly, and that header's rank."""
    top = "\n".join(text[:_TOP_CHARACTERS].split("\n", TITLE_ROWS)[:TITLE_ROWS])

    def merit(separator: str) -> tuple[Rank, int]:
        """Return the best rank of a row. Unless it is clear, the rows that split break a tie."""
        try:
            rows = split(top, separator)
        except InputError:
            return Rank.NONE, 0
        best = max((rank_of(row.cells) for row in rows), default=Rank.NONE)
        if best >= Rank.CLEAR:
            return best, 0
        return best, sum(len(row.cells) > 1 for row in rows)

    separator = max(_SEPARATORS, key=merit)
    rank, _ = merit(separator)

    # Any sentence splits at its spaces. So they need a certain header, or a clear one and no rival.
    rank_by_spaces, _ = merit(" ")
    needed = Rank.CERTAIN if rank else Rank.CLEAR
    if rank_by_spaces > rank and rank_by_spaces >= needed:
        return " ", rank_by_spaces
    return separator, rank


def split(text: str, separator: str) -> list[Row]:
    """Return the rows of a text, without the empty ones."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    line = 1
    try:
        for fields in reader:
            if len(fields) > 2 * limits.PRODUCTS + 100:
                raise InputError(
                    f"Line {line}: more columns than the limit of {limits.PRODUCTS:,}."
                )
            cells = trimmed([_cell(field) for field in fields])
            if cells:
                rows.append(Row(f"Line {line}", cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {line}: {error}. Is a quotation mark left open?") from None
    return rows


def _cell(field: str) -> str:
    """Return a field as a cell: without spaces around it, and marked if it is an error."""
    cell = field.strip(SPACES)
    if cell.startswith("#") and ERROR_VALUE.fullmatch(cell):
        return Fault(cell)
    return unguard(cell)


def frame_rows(frame: Any, vocabulary: Vocabulary) -> list[Row]:
    """Return a pandas frame as it would be saved, but without an index that only numbers rows."""
    index = frame.index
    has_trucks = any(vocabulary.role(str(header)) in TRUCK_ROLES for header in frame.columns)
    is_filtered = has_trucks and not index.name and index.dtype.kind in "iu"
    keeps_index = labelled(index) and not is_filtered
    return split(frame.to_csv(index=keeps_index, lineterminator="\n", float_format="%.15g"), ",")
