"""A table for an article, and its files: CSV, xlsx, Markdown and LaTeX."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from ...runtime import sheets
from ...runtime.output import PathLike, ending, write_text

ENDINGS = (".md", ".tex", *sheets.ENDINGS)

Cell = str | float | None


class Column(NamedTuple):
    """A column's title, and how its cells are shown."""

    title: str
    style: str | None = None  # the format of its numbers; None for a column of text


@dataclass
class Table:
    """A table with its title and notes. The footer holds rows of means or totals."""

    title: str
    columns: list[Column]
    rows: list[Sequence[Cell]]
    footer: list[Sequence[Cell]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    advice: str = ""  # on what to install: for the terminal, and not for an article

    def texts(self, rows: list[Sequence[Cell]]) -> list[list[str]]:
        """Return these rows as text, with each number in its column's format."""
        return [
            [_text(cell, column.style) for cell, column in zip(row, self.columns, strict=True)]
            for row in rows
        ]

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


def write_tables(tables: list[Table], path: PathLike) -> None:
    """Write tables in the format that the path's ending names.

    A CSV or TSV file holds the first table alone, without notes, so that programs can read it.
    """
    suffix = ending(path, ENDINGS)
    if suffix == ".md":
        write_text(path, "\n".join(map(markdown, tables)))
    elif suffix == ".tex":
        write_text(path, "\n".join(map(latex, tables, _labels(Path(path).stem, tables))))
    elif suffix == ".xlsx":
        book = {}
        for number, table in enumerate(tables, 1):
            # Excel allows a sheet's name 31 characters, and few signs.
            name = re.sub(r"[^\w ]", "", table.title)[:27].strip()
            book[f"{number} {name}"] = _sheet_rows(table) + [[note] for note in table.notes]
        sheets.write_sheets(path, book)
    else:
        sheets.write_sheets(path, {table.title: _sheet_rows(table) for table in tables[:1]})


def _sheet_rows(table: Table) -> list[list[Cell]]:
    """Return a table's header, rows and footer for a spreadsheet, where numbers stay numbers."""
    rows: list[list[Cell]] = [[column.title for column in table.columns]]
    for row in table.rows + table.footer:
        rows.append([round(cell, 6) if isinstance(cell, float) else cell for cell in row])
    return rows


def _labels(stem: str, tables: list[Table]) -> list[str]:
    """Return LaTeX labels: the file's name for the first table, with a number for the others."""
    name = "-".join(re.findall("[A-Za-z0-9]+", stem)) or "crossdock"
    return [f"tab:{name}", *(f"tab:{name}-{number}" for number in range(2, len(tables) + 1))]


def markdown(table: Table) -> str:
    """Return a table in Markdown, in which no name is taken for markup."""

    def escape(text: str) -> str:
        return re.sub(r"[\\`*_<>\[\]|$&~]", r"\\\g<0>", " ".join(text.split()))

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    lines = [f"### {escape(table.title)}", "", line([escape(c.title) for c in table.columns])]
    lines.append(line(["---:" if column.style is not None else "---" for column in table.columns]))
    lines += (line(list(map(escape, row))) for row in table.texts(table.rows + table.footer))
    return "\n".join(lines) + "\n" + "".join(f"\n{escape(note)}\n" for note in table.notes)


_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row, these two would belong to the \\ before them
    "*": "{*}",
    "≥": r"$\geq$",
    "×": r"$\times$",
    "−": "$-$",
    "–": "--",
}


def latex(table: Table, label: str) -> str:
    """Return a table in LaTeX that needs no package. A wide one reaches into both margins."""
    alignments = ["l" if column.style is None else "r" for column in table.columns]
    body = table.texts(table.rows)
    titles = []
    for number, column in enumerate(table.columns):
        width = max((len(row[number]) for row in body), default=0)
        titles.append(_latex_title(column.title, alignments[number], width))

    lines = [
        r"\begin{table}",
        r"\centering\small\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{_latex_text(table.title)}}}",
        rf"\label{{{label}}}",
        r"\smallskip",
        r"\makebox[\linewidth]{%",
        rf"\begin{{tabular}}{{{''.join(alignments)}}}",
        r"\hline",
        " & ".join(titles) + r" \\",
        r"\hline",
    ]
    for rows in (body, table.texts(table.footer)):
        if rows:
            lines += [" & ".join(map(_latex_text, row)) + r" \\" for row in rows]
            lines.append(r"\hline")
    lines.append(r"\end{tabular}}\smallskip")
    lines += [rf"\par {_latex_text(note)}" for note in table.notes]
    lines.append(r"\end{table}")
    return "\n".join(lines) + "\n"


def _latex_text(text: str) -> str:
    """Escape a text for LaTeX, on one line."""
    return " ".join(text.split()).translate(str.maketrans(_LATEX))


def _latex_title(title: str, alignment: str, width: int) -> str:
    """Return a column's title, on several lines if it is wider than the column's cells."""
    lines = textwrap.wrap(title, max(1, width, *map(len, title.split())), break_on_hyphens=False)
    if len(lines) < 2:
        return _latex_text(title)
    stacked = r"\\".join(rf"\strut {_latex_text(line)}" for line in lines)
    return rf"\shortstack[{alignment}]{{{stacked}}}"


def _text(cell: Cell, style: str | None) -> str:
    """Return a cell as text. An empty one is a dash."""
    if cell is None:
        return "–"
    if isinstance(cell, str):
        return cell
    return format(cell, style or ".10g")
