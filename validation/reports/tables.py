"""A table for an article: its columns, and its cells as text. `table_files` writes it."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

Cell = str | float | None


class Column(NamedTuple):
    """A column's title, and how its cells are shown. Neighbours may have a `group` above them."""

    title: str
    style: str | None = None  # the format of its numbers; None for a column of text
    group: str = ""

    @property
    def full_title(self) -> str:
        """The title with its group, for the formats that have one line of titles."""
        return f"{self.group}: {self.title}" if self.group else self.title


@dataclass
class Table:
    """A table with its title and notes. The footer holds rows of means or totals.

    `marked` has the row and the column of each cell that is the best of its row, where the footer's
    rows count on from the others. A summary comes first on a terminal and in a report.
    """

    title: str
    columns: list[Column]
    rows: list[Sequence[Cell]]
    footer: list[Sequence[Cell]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    advice: str = ""  # on what to install: for the terminal, and not for an article
    marked: list[tuple[int, int]] = field(default_factory=list)
    is_summary: bool = False

    def groups(self) -> list[tuple[str, int]]:
        """Return each run of columns that have the same group, as its name and its length."""
        runs = groupby(column.group for column in self.columns)
        return [(name, len(list(run))) for name, run in runs]

    def all_texts(self, escape: Callable[[str], str], mark: str) -> list[list[str]]:
        """Return the rows and the footer as escaped text. A marked cell goes into `mark` at {}."""
        rows = [list(map(escape, row)) for row in self.texts(self.rows + self.footer)]
        for row, column in self.marked:
            rows[row][column] = mark.replace("{}", rows[row][column])
        return rows

    def texts(self, rows: list[Sequence[Cell]]) -> list[list[str]]:
        """Return these rows as text, with each number in its column's format."""
        return [
            [_text(cell, column.style) for cell, column in zip(row, self.columns, strict=True)]
            for row in rows
        ]

    def to_document(self) -> dict[str, object]:
        """Return the table for JSON, where each column is a pair of its title and its format."""
        columns = [(column.full_title, column.style) for column in self.columns]
        return asdict(self) | {"columns": columns}

    def without_empty_columns(self) -> "Table":
        """Return a copy without the columns in which no row has a value."""
        numbers = range(len(self.columns))
        kept = [number for number in numbers if any(row[number] is not None for row in self.rows)]
        return replace(
            self,
            columns=[self.columns[number] for number in kept],
            rows=[[row[number] for number in kept] for row in self.rows],
            footer=[[row[number] for number in kept] for row in self.footer],
        )


def summaries_first(tables: Sequence[Table]) -> list[Table]:
    """Return the tables in the order in which a reader wants them."""
    return sorted(tables, key=lambda table: not table.is_summary)


def _text(cell: Cell, style: str | None) -> str:
    """Return a cell as text. An empty one is a dash."""
    if cell is None:
        return "–"
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return format(cell, style or ".10g")
