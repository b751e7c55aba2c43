"""Rows of text cells from CSV, TSV or xlsx, and the header among them."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from ...runtime.errors import InputError
from ...runtime.sheets import unguard
from .. import limits

Row = tuple[str, list[str]]  # its place, such as "Line 3", and its cells
IsHeader = Callable[[list[str]], bool]

WORKBOOK_MARK = b"PK\x03\x04"
_TITLE_ROWS = 100  # the header must come within so many
_BLANKS = " \t\n\u00a0\u2007\u202f\u3000\u200b\ufeff"


def keyword(cell: str) -> str:
    """A header or direction, without regard to case, spacing and punctuation."""
    return re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", cell)).strip().casefold()


def text_rows(text: str, is_header: IsHeader) -> Iterator[Row] | None:
    """The rows, split by the separator that reveals a header. None if none does."""
    top = "\n".join(text[:2_000_000].split("\n", _TITLE_ROWS)[:_TITLE_ROWS])
    for separator in ",;\t| ":
        try:
            if any(is_header(cells) for _, cells in _split(top, separator)):
                return _split(text, separator)
        except InputError:
            continue
    return None


def _split(text: str, separator: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            if len(cells) > limits.PRODUCTS + 100:
                raise InputError(
                    f"Line {first}: more columns than the limit of {limits.PRODUCTS:,}."
                )
            if cells := _trimmed([unguard(cell.strip(_BLANKS)) for cell in cells]):
                yield f"Line {first}", cells
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {first}: {error}. Is a quotation mark left open?") from None


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def workbook_rows(data: bytes, is_header: IsHeader) -> Iterator[Row] | None:
    """The rows of the one sheet that has a header. None if none has."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            sheets = _sheets(data, is_header)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one error for a damaged file
        raise InputError(
            f"This is not a readable xlsx workbook ({type(error).__name__})."
        ) from None
    if len(sheets) > 1:
        raise InputError(f"The sheets {' and '.join(sheets)} each hold a table. Keep only one.")
    return iter(*sheets.values()) if sheets else None


def _sheets(data: bytes, is_header: IsHeader) -> dict[str, list[Row]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than an entry declares.
        if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to more than the limit of {limits.UNPACKED_BYTES // 10**6} "
                "MB."
            )
        formulas = False
        for entry in archive.infolist():
            content = archive.read(entry)
            if b"<!ENTITY" in content:
                raise InputError("The workbook defines XML entities, as no spreadsheet does.")
            formulas |= re.search(rb"<(\w+:)?f[ >]", content) is not None
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    found = {}
    for sheet in book.worksheets:
        if any(is_header(cells) for _, cells in islice(_cells(sheet), _TITLE_ROWS)):
            found[sheet.title] = list(_cells(sheet))
            if formulas:
                _check_formulas(sheet, load_workbook(io.BytesIO(data), read_only=True)[sheet.title])
    return found


def _cells(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    count = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(values) + 10
        if count > limits.CELLS:
            raise InputError(
                f"Sheet {sheet.title} has more cells than the limit of {limits.CELLS:,}."
            )
        if cells := _trimmed([_text(value) for value in values]):
            yield f"Row {number}", cells


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip(_BLANKS)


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
