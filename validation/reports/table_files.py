"""Writing tables to a file: Markdown, LaTeX, a workbook, or text for a spreadsheet."""

import re
from collections.abc import Sequence
from pathlib import Path

from ...runtime import sheets
from ...runtime.output import PathLike, ending, write_text
from .latex import latex
from .tables import Cell, Table

ENDINGS = (".md", ".tex", *sheets.ENDINGS)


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
    rows: list[list[Cell]] = [[column.full_title for column in table.columns]]
    for row in table.rows + table.footer:
        rows.append([round(cell, 6) if isinstance(cell, float) else cell for cell in row])
    if table.marked:  # a number cannot carry a mark, so a further column names the best
        rows[0].append("Best")
        for number, cells in enumerate(rows[1:]):
            best = [table.columns[column].group for row, column in table.marked if row == number]
            cells.append("; ".join(best))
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

    lines = [f"### {escape(table.title)}", "", line([escape(c.full_title) for c in table.columns])]
    lines.append(line(["---:" if column.style is not None else "---" for column in table.columns]))
    lines += map(line, table.all_texts(escape, "**{}**"))
    return "\n".join(lines) + "\n" + "".join(f"\n{escape(note)}\n" for note in table.notes)
