"""Writing rows as CSV, TSV or xlsx, so that a spreadsheet never runs a name as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .errors import InputError
from .output import PathLike, write_bytes

ENDINGS = (".csv", ".tsv", ".xlsx")

Rows = Iterable[Sequence[object]]

# What a spreadsheet shows, and saves as CSV, where a formula has failed.
ERROR_VALUE = re.compile(r"#N/A|#NAME\?|#(?:REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!")

# CSV has no types, so such text gets a leading apostrophe, which `unguard` takes off again.
_RISKY = re.compile(rf"'*\s*([=+\-@]|(?:{ERROR_VALUE.pattern})\s*$)")
_MOST_ROWS = 1_048_576  # of a sheet in Excel
_MOST_COLUMNS = 16_384


def write_sheets(path: PathLike, sheets: Mapping[str, Rows]) -> None:
    """Write a workbook with these sheets, or a text file with their rows one after another."""
    write_bytes(path, render(path, sheets))


def render(path: PathLike, sheets: Mapping[str, Rows]) -> bytes:
    """Return the content that `write_sheets` gives the file at this path."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        return _workbook(path, sheets)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",", lineterminator="\n")
    for rows in sheets.values():
        writer.writerows(map(_guard, row) for row in rows)
    # Excel reads UTF-8 only after a byte-order mark, which other programs stumble over.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def unguard(text: str) -> str:
    """Take off the apostrophe that `write_sheets` puts before text that looks like a formula."""
    return text[1:] if text.startswith("'") and _RISKY.match(text) else text


def _guard(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _RISKY.match(cell) else cell


def _workbook(path: PathLike, sheets: Mapping[str, Rows]) -> bytes:
    """Return an .xlsx file, in which all text is stored as text, even if it begins with "="."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    tables = {title: list(rows) for title, rows in sheets.items()}
    for rows in tables.values():
        width = max(map(len, rows), default=0)
        if len(rows) > _MOST_ROWS or width > _MOST_COLUMNS:
            raise InputError(
                f"Cannot write {path}: the table has {len(rows):,} rows and {width:,} columns, "
                f"and a sheet holds {_MOST_ROWS:,} and {_MOST_COLUMNS:,}. Write it as .csv."
            )
    with io.BytesIO() as content:
        book = Workbook(write_only=True)
        for title, rows in tables.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for row in rows:
                cells = list(row)
                for column, value in enumerate(row):
                    if isinstance(value, str) and value.startswith(("=", "#")):
                        text_cell = WriteOnlyCell(sheet, value)
                        text_cell.data_type = "s"
                        cells[column] = text_cell
                sheet.append(cells)
        book.save(content)
        return content.getvalue()
