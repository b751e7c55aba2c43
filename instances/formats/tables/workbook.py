"""Rows of text cells from an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from ....runtime.errors import InputError
from ... import limits
from .grid import SPACES, TITLE_ROWS, Fault, Row, Sheet, trimmed

MARK = b"PK\x03\x04"


def sheets(data: bytes, wanted: Callable[[str, list[Row]], bool]) -> list[Sheet]:
    """Every sheet that is not empty: whole if its name and top rows are wanted, else just those."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            return _sheets(data, wanted)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one error for a damaged file
        raise InputError(
            f"This is not a readable xlsx workbook ({type(error).__name__})."
        ) from None


def _sheets(data: bytes, wanted: Callable[[str, list[Row]], bool]) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than an entry declares.
        if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to more than the limit of {limits.UNPACKED_BYTES // 10**6} "
                "MB."
            )
        formulas = faults = False
        for entry in archive.infolist():
            content = archive.read(entry)
            if b"<!ENTITY" in content:
                raise InputError("The workbook defines XML entities, as no spreadsheet does.")
            formulas |= re.search(rb"<(\w+:)?f[ >]", content) is not None
            faults |= b't="e"' in content or b"t='e'" in content
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    found = []
    for sheet in book.worksheets:
        named = f"Sheet {sheet.title}, row" if len(book.worksheets) > 1 else "Row"
        cells = _cells(sheet, named, faults)
        rows = list(islice(cells, TITLE_ROWS))
        if wanted(sheet.title, rows):
            rows += cells
            if formulas:
                _check_formulas(sheet, load_workbook(io.BytesIO(data), read_only=True)[sheet.title])
        found += [Sheet(sheet.title, rows)] if rows else []
    return found


def _cells(sheet: Any, named: str, faults: bool) -> Iterator[Row]:
    """Only whole cells tell an error from text, and they are slow to read."""
    sheet.reset_dimensions()  # some programs state them wrongly
    count = 0
    for number, row in enumerate(sheet.iter_rows(values_only=not faults), 1):
        count += len(row) + 10
        if count > limits.CELLS:
            raise InputError(
                f"Sheet {sheet.title} has more cells than the limit of {limits.CELLS:,}."
            )
        if cells := trimmed(list(map(_text_or_fault if faults else _text, row))):
            yield f"{named} {number}", cells


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip(SPACES)


def _text_or_fault(cell: Any) -> str:
    return Fault(cell.value or "#N/A") if cell.data_type == "e" else _text(cell.value)


def _check_formulas(values: Any, formulas: Any) -> None:
    """A formula that no spreadsheet has computed would read as an empty cell."""
    formulas.reset_dimensions()
    for computed, written in zip(values.iter_rows(), formulas.iter_rows(), strict=False):
        for value, formula in zip(computed, written, strict=False):
            if formula.data_type == "f" and value.value is None and value.data_type == "n":
                raise InputError(
                    f"Cell {formula.coordinate} holds a formula with no value. "
                    "Open the file in a spreadsheet and save it."
                )
