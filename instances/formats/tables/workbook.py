"""Rows of text cells from an xlsx workbook, as a spreadsheet would show them."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, time
from itertools import islice
from typing import Any, NamedTuple

from ....runtime.errors import InputError
from ... import limits
from .grid import SPACES, TITLE_ROWS, Fault, Merged, Row, Sheet, trimmed

MARK = b"PK\x03\x04"

_Numbered = tuple[int, list[str]]  # a row's number in the sheet, and its cells
_YES = rb"=[\"'](?:1|true)[\"']"


class _Traits(NamedTuple):
    """What a workbook holds beside plain values. Each is slow to read, and so is looked for."""

    formulas: bool
    uncomputed: bool  # its writer left the formulas to the next spreadsheet that opens it
    styled: bool  # it has errors, number formats or struck text, which only whole cells show


def sheets(data: bytes, wanted: Callable[[str, list[Row]], bool]) -> list[Sheet]:
    """Every sheet that is not empty: whole if its name and top rows are wanted, else just those."""
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            return _sheets(data, archive, wanted)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one error for a damaged file
        raise InputError(
            f"This is not a readable xlsx workbook ({type(error).__name__})."
        ) from None


def _traits(archive: zipfile.ZipFile) -> _Traits:
    # zipfile never unpacks more than an entry declares.
    if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
        raise InputError(
            f"The workbook unpacks to more than the limit of {limits.UNPACKED_BYTES // 10**6} MB."
        )
    marks = (
        rb"<(\w+:)?f[ >]",
        b"fullCalcOnLoad" + _YES,
        rb"t=[\"']e[\"']|numFmtId=[\"'][1-9]|<(\w+:)?strike",
    )
    found = [False] * len(marks)
    for entry in archive.infolist():
        content = archive.read(entry)
        if b"<!ENTITY" in content:
            raise InputError("The workbook defines XML entities, as no spreadsheet does.")
        found = [seen or bool(re.search(m, content)) for seen, m in zip(found, marks, strict=True)]
    return _Traits(*found)


def _sheets(
    data: bytes, archive: zipfile.ZipFile, wanted: Callable[[str, list[Row]], bool]
) -> list[Sheet]:
    traits = _traits(archive)
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    found = []
    for sheet in book.worksheets:
        named = f"Sheet {sheet.title}, row" if len(book.worksheets) > 1 else "Row"
        struck: list[int] = []
        rest = _cells(sheet, traits.styled, struck)
        rows = list(islice(rest, TITLE_ROWS))
        if not wanted(sheet.title, _placed(rows, named)):
            found += [Sheet(sheet.title, _placed(rows, named))] if rows else []
            continue
        rows += rest
        if traits.formulas:
            written = load_workbook(io.BytesIO(data), read_only=True)[sheet.title]
            _check_formulas(sheet, written, traits.uncomputed)
        # Read in a stream, openpyxl tells nothing of merged or hidden cells.
        xml = archive.read(sheet._worksheet_path)
        _fill_merged(rows, xml)
        hidden = set(_hidden_rows(xml))
        unseen = tuple(f"{named} {number}" for number, _ in rows if number in hidden)
        remarks = [f"{named} {number} is struck through, but is read." for number in struck[:3]]
        remarks += _hidden_parts(sheet, rows, xml)
        found.append(Sheet(sheet.title, _placed(rows, named), unseen, tuple(remarks)))
    return found


def _placed(rows: Iterable[_Numbered], named: str) -> list[Row]:
    return [(f"{named} {number}", cells) for number, cells in rows]


def _cells(sheet: Any, styled: bool, struck: list[int]) -> Iterator[_Numbered]:
    sheet.reset_dimensions()  # some programs state them wrongly
    count = 0
    for number, row in enumerate(sheet.iter_rows(values_only=not styled), 1):
        count += len(row) + 10
        if count > limits.CELLS:
            raise InputError(
                f"Sheet {sheet.title} has more cells than the limit of {limits.CELLS:,}."
            )
        if cells := trimmed(list(map(_styled_text if styled else _text, row))):
            if styled and any(cell.value is not None and cell.font.strike for cell in row):
                struck.append(number)
            yield number, cells


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip(SPACES)


def _styled_text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":
        return Fault(value or "#N/A")
    if isinstance(value, datetime):
        style = re.sub(r'"[^"]*"|\[[^\]]*\]|\\.', "", cell.number_format).lower()
        shows_day = "d" in style or "y" in style
        # A time of 24:00 or later is stored as a date, just after the workbook's first day.
        first = datetime(1904, 1, 1) if cell.parent.parent.epoch.year == 1904 else None
        days = (value - (first or datetime(1899, 12, 31))).days
        if days < 366 and (first or not shows_day):
            return f"{days} days, {value.time()}"
        if value.time() == time() and "h" not in style:
            return str(value.date())
    elif type(value) is int and re.fullmatch(r'00?(\\?:|":")?00', cell.number_format):
        return f"{value // 100:02}{':' * (':' in cell.number_format)}{value % 100:02}"
    return _text(value)


def _check_formulas(values: Any, formulas: Any, uncomputed: bool) -> None:
    """A formula that no spreadsheet has computed would read as an empty cell, or as 0."""
    formulas.reset_dimensions()
    for computed, written in zip(values.iter_rows(), formulas.iter_rows(), strict=False):
        for value, formula in zip(computed, written, strict=False):
            lacking = value.value is None and value.data_type == "n"
            if formula.data_type == "f" and (lacking or (uncomputed and not value.value)):
                raise InputError(
                    f"Cell {formula.coordinate} holds a formula with no value. "
                    "Open the file in a spreadsheet, recalculate it and save it."
                )


def _fill_merged(rows: list[_Numbered], xml: bytes) -> None:
    """A merged cell holds for each row that it spans, and a number or time for each column.

    Rows and columns with nothing else in them only give the cell its size.
    """
    from openpyxl.utils import range_boundaries

    spans = re.findall(rb"<(?:\w+:)?mergeCell [^>]*ref=[\"']([A-Z]+\d+:[A-Z]+\d+)", xml)
    used = {c for _, cells in rows for c, cell in enumerate(cells) if cell} if spans else set()
    numbered, work = dict(rows), 0
    for span in spans:
        left, top, right, bottom = range_boundaries(span.decode())
        text = "".join(numbered.get(top, [])[left - 1 : left])
        across = re.fullmatch(r"-?\d[\d\s.,:/-]*(days,[\d\s:.]*)?", text)
        columns = [c for c in range(left - 1, right if across else left) if c in used]
        if (work := work + (bottom - top + 1) * len(columns)) > limits.CELLS:
            raise InputError(f"More cells are merged than the limit of {limits.CELLS:,}.")
        for number in filter(numbered.__contains__, range(top, bottom + 1) if text else ()):
            cells = numbered[number]
            for column in columns[number == top :]:
                cells += [""] * (column + 1 - len(cells))
                cells[column] = Merged(text)


def _hidden_rows(xml: bytes) -> Iterator[int]:
    number = 0
    for tag in re.finditer(rb"<(?:\w+:)?row(?: [^>]*)?>", xml):
        stated = re.search(rb"\br=[\"'](\d+)", tag[0])
        number = int(stated[1]) if stated else number + 1
        if re.search(rb"\bhidden" + _YES + rb"|\bht=[\"']0[\"']", tag[0]):
            yield number


def _hidden_parts(sheet: Any, rows: list[_Numbered], xml: bytes) -> Iterator[str]:
    from openpyxl.utils import get_column_letter

    if sheet.sheet_state != "visible":
        yield f"The sheet {sheet.title} is hidden, but is read."
    for tag in re.findall(rb"<(?:\w+:)?col [^>]*hidden" + _YES + rb"[^>]*>", xml):
        span = dict(re.findall(rb"\b(min|max)=[\"'](\d+)", tag))
        first, last = int(span[b"min"]), int(span[b"max"])
        if any(any(cells[first - 1 : last]) for _, cells in rows):
            letters = ":".join(dict.fromkeys(map(get_column_letter, (first, last))))
            yield f"The hidden column {letters} of the sheet {sheet.title} is read like any other."
