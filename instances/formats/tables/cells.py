"""A sheet as rows of text cells, whichever kind of file it came from."""

from collections.abc import Iterable
from typing import NamedTuple

from ....runtime.errors import shown

TITLE_ROWS = 100  # the header must come within this many rows
SPACES = " \t\n\u00a0\u2007\u202f\u3000\u200b\ufeff"  # these are stripped from a cell's ends

# How people, R, pandas and databases write "no value".
_NO_VALUE = {
    "", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "none",
    "nil", "missing", "\\n",
}  # fmt: skip


class Row(NamedTuple):
    """A row that is not empty. It has no empty cells at its end."""

    place: str  # such as "Line 3", for messages
    cells: list[str]
    is_hidden: bool = False
    is_struck: bool = False


class Sheet(NamedTuple):
    """A workbook's sheet, or a whole text file, whose name is then empty."""

    name: str
    rows: list[Row]
    is_hidden: bool = False
    hidden_columns: tuple[int, ...] = ()  # from 0, and only those that hold anything


class Fault(str):
    """A cell such as #N/A, where a formula has failed. It is neither a name nor a number."""


class Merged(str):
    """A cell that repeats the one with which it is merged."""


def is_blank(cell: str) -> bool:
    """Return whether a cell is empty, or says that it has no value."""
    return cell.casefold() in _NO_VALUE


def filled(cells: Iterable[str]) -> list[str]:
    """Return the cells that have a value."""
    return [cell for cell in cells if not is_blank(cell)]


def trimmed(cells: list[str]) -> list[str]:
    """Take the empty cells off the end of a list, and return it."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


def some(texts: Iterable[str], most: int = 4) -> str:
    """Return the first few different texts, and say how many more there are."""
    different = list(dict.fromkeys(texts))
    listed = ", ".join(different[:most])
    if len(different) > most:
        listed += f" and {len(different) - most:,} more"
    return listed


def sample(cells: Iterable[str], most: int = 4) -> str:
    """Return the first few different cells in quotation marks, for a message."""
    return some((shown(str(cell)) for cell in dict.fromkeys(cells)), most)
