"""Rows of cells from an xlsx workbook, as a spreadsheet would show them.

The workbook is read as a stream. Otherwise openpyxl would make an object for every cell of a merged
range, of which a small file can name billions. In a stream it tells nothing of merged or hidden
cells, so those are taken from the sheet's XML.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, time
from itertools import islice
from typing import Any, NamedTuple

from ....runtime.errors import InputError
from ... import limits
from .cells import SPACES, TITLE_ROWS, Fault, Merged, Row, Sheet, trimmed

MARK = b"PK\x03\x04"  # how a workbook's bytes begin

IsWanted = Callable[[Sheet], bool]
_Rows = dict[int, Row]  # by their numbers in the sheet
_YES = rb"=[\"'](?:1|true)[\"']"


class _Traits(NamedTuple):
    """What a workbook holds beside plain values. Each is slow to read, and so is looked for."""

    has_formulas: bool
    is_uncomputed: bool  # its writer left the formulas to the next spreadsheet that opens it
    is_styled: bool  # it has errors, number formats or struck text


_SIGNS_OF_TRAITS = (
    rb"<(\w+:)?f[ >]",
    b"fullCalcOnLoad" + _YES,
    rb"t=[\"']e[\"']|numFmtId=[\"'][1-9]|<(\w+:)?strike",
)


def sheets_of(data: bytes, is_wanted: IsWanted) -> list[Sheet]:
    """Return every sheet that is not empty.

    `is_wanted` sees a sheet's top rows. A sheet that it does not want has only those.
    """
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            return list(_sheets(data, archive, is_wanted))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one error for a damaged file
        kind = type(error).__name__
        raise InputError(f"This is not a readable xlsx workbook ({kind}).") from None


def _traits_of(archive: zipfile.ZipFile) -> _Traits:
    """Return a workbook's traits, and refuse one that would take too much memory."""
    # zipfile never unpacks more than an entry declares.
    if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
        raise InputError(
            f"The workbook unpacks to more than the limit of {limits.UNPACKED_BYTES // 10**6} MB."
        )
    parts = [archive.read(entry) for entry in archive.infolist()]
    if any(b"<!ENTITY" in part for part in parts):
        raise InputError("The workbook defines XML entities, as no spreadsheet does.")
    return _Traits(*(any(re.search(sign, part) for part in parts) for sign in _SIGNS_OF_TRAITS))


def _sheets(data: bytes, archive: zipfile.ZipFile, is_wanted: IsWanted) -> Iterator[Sheet]:
    """Yield the sheets that `sheets_of` returns."""
    from openpyxl import load_workbook

    traits = _traits_of(archive)
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for worksheet in book.worksheets:
        place = f"Sheet {worksheet.title}, row" if len(book.worksheets) > 1 else "Row"
        stream = _numbered_rows(worksheet, place, traits.is_styled)
        rows = dict(islice(stream, TITLE_ROWS))
        top = Sheet(worksheet.title, list(rows.values()), worksheet.sheet_state != "visible")
        if not rows:
            continue
        if not is_wanted(top):
            yield top
            continue

        rows.update(stream)
        if traits.has_formulas:
            formulas = load_workbook(io.BytesIO(data), read_only=True)[worksheet.title]
            _check_formulas(worksheet, formulas, traits.is_uncomputed)
        xml = archive.read(worksheet._worksheet_path)
        used = {index for row in rows.values() for index, cell in enumerate(row.cells) if cell}
        _fill_merged(rows, used, xml)
        _mark_hidden(rows, xml)
        yield top._replace(rows=list(rows.values()), hidden_columns=_hidden_columns(used, xml))


def _numbered_rows(worksheet: Any, place: str, is_styled: bool) -> Iterator[tuple[int, Row]]:
    """Yield the number and the row of each row that is not empty."""
    worksheet.reset_dimensions()  # some programs state them wrongly
    count = 0
    for number, row in enumerate(worksheet.iter_rows(values_only=not is_styled), 1):
        count += len(row) + 10  # an empty row takes time too
        if count > limits.CELLS:
            raise InputError(
                f"Sheet {worksheet.title} has more cells than the limit of {limits.CELLS:,}."
            )
        cells = trimmed(list(map(_as_shown if is_styled else _as_text, row)))
        if cells:
            is_struck = is_styled and any(c.value is not None and c.font.strike for c in row)
            yield number, Row(f"{place} {number}", cells, is_struck=is_struck)


def _as_text(value: object) -> str:
    """Return a cell's value as text."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip(SPACES)


def _as_shown(cell: Any) -> str:
    """Return a cell as text. Its number format counts where that bears on its meaning."""
    value = cell.value
    if cell.data_type == "e":
        return Fault(value or "#N/A")
    if isinstance(value, datetime):
        return _moment_as_shown(cell)
    if type(value) is int and re.fullmatch(r'00?(\\?:|":")?00', cell.number_format):
        colon = ":" if ":" in cell.number_format else ""
        return f"{value // 100:02}{colon}{value % 100:02}"
    if type(value) in (int, float) and cell.number_format == "0.00" and round(value, 2) == value:
        return f"{value:.2f}"  # 8.00 may be a time of day
    return _as_text(value)


def _moment_as_shown(cell: Any) -> str:
    """Return a cell that is stored as a date and a time, but may show only one of them."""
    moment = cell.value
    style = re.sub(r'"[^"]*"|\[[^\]]*\]|\\.', "", cell.number_format).lower()
    shows_day = "d" in style or "y" in style

    # A time of 24:00 or later is stored as a date, just after the workbook's first day.
    counts_from_1904 = cell.parent.parent.epoch.year == 1904
    first_day = datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 31)
    days = (moment - first_day).days
    if days < 366 and (counts_from_1904 or not shows_day):
        return f"{days} days, {moment.time()}"
    if moment.time() == time() and "h" not in style:
        return str(moment.date())
    return str(moment)


def _check_formulas(values: Any, formulas: Any, is_uncomputed: bool) -> None:
    """Refuse a formula that no spreadsheet has computed. It would read as empty, or as 0."""
    formulas.reset_dimensions()
    for computed, written in zip(values.iter_rows(), formulas.iter_rows(), strict=False):
        for cell, formula in zip(computed, written, strict=False):
            has_no_value = cell.value is None and cell.data_type == "n"
            if formula.data_type == "f" and (has_no_value or (is_uncomputed and not cell.value)):
                raise InputError(
                    f"Cell {formula.coordinate} holds a formula with no value. "
                    "Open the file in a spreadsheet, recalculate it and save it."
                )


def _fill_merged(rows: _Rows, used: set[int], xml: bytes) -> None:
    """Repeat a merged cell in each row that it spans, and a number or time in each column.

    Rows and columns with nothing else in them only give the cell its size. `used` holds the columns
    that have something in them.
    """
    from openpyxl.utils import range_boundaries

    work = 0
    for span in re.findall(rb"<(?:\w+:)?mergeCell [^>]*ref=[\"']([A-Z]+\d+:[A-Z]+\d+)", xml):
        left, top, right, bottom = range_boundaries(span.decode())
        text = "".join(rows[top].cells[left - 1 : left]) if top in rows else ""
        if not text:
            continue
        # Words are merged across columns only to make room for them, as in a heading.
        is_figure = re.fullmatch(r"-?\d[\d\s.,:/-]*(days,[\d\s:.]*)?", text)
        columns = sorted(used.intersection(range(left - 1, right if is_figure else left)))
        work += (bottom - top + 1) * len(columns)
        if work > limits.CELLS:
            raise InputError(f"More cells are merged than the limit of {limits.CELLS:,}.")
        for number in rows.keys() & range(top, bottom + 1):
            cells = rows[number].cells
            cells += [""] * (columns[-1] + 1 - len(cells))
            for column in columns[1:] if number == top else columns:
                cells[column] = Merged(text)


def _mark_hidden(rows: _Rows, xml: bytes) -> None:
    """Mark the rows that are hidden, as by a filter, or have no height."""
    number = 0
    for tag in re.findall(rb"<(?:\w+:)?row(?: [^>]*)?>", xml):
        stated = re.search(rb"\br=[\"'](\d+)", tag)
        number = int(stated[1]) if stated else number + 1
        if number in rows and re.search(rb"\bhidden" + _YES + rb"|\bht=[\"']0[\"']", tag):
            rows[number] = rows[number]._replace(is_hidden=True)


def _hidden_columns(used: set[int], xml: bytes) -> tuple[int, ...]:
    """Return those of the columns in use that are hidden."""
    hidden = []
    for tag in re.findall(rb"<(?:\w+:)?col [^>]*hidden" + _YES + rb"[^>]*>", xml):
        span = dict(re.findall(rb"\b(min|max)=[\"'](\d+)", tag))
        hidden += [index for index in used if int(span[b"min"]) <= index + 1 <= int(span[b"max"])]
    return tuple(sorted(hidden))
