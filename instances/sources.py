"""From a path, a name, an open file or a frame to a draft. The content tells the format."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..runtime.errors import InputError
from ..runtime.output import PathLike
from . import bundled, public
from .decoding import decode, parse_json, read_bytes, read_upload
from .flags import TableFlags
from .formats import ampl, cota, course, native
from .formats.draft import Draft
from .formats.tables import reading, text, workbook
from .formats.tables.cells import Sheet
from .formats.tables.context import Context
from .formats.tables.headers import Rank
from .formats.tables.site import is_moving_times, matrix_in
from .labels import is_frame

_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"


def label_of(source: Any) -> str:
    """Return what to call a source in messages."""
    if isinstance(source, str | os.PathLike):
        return str(source)
    names = () if is_frame(source) else (getattr(source, key, None) for key in ("filename", "name"))
    return next((name for name in names if isinstance(name, str) and name), "instance")


def draft_of(
    source: Any, encoding: str | None, flags: TableFlags, given: Mapping[str, Any]
) -> Draft:
    """Return what a source says. `given` holds the settings that will override it."""
    context = Context(flags)
    if is_frame(source):
        rows = text.frame_rows(source, context.vocabulary)
        return reading.parse([Sheet("", rows)], given, context)
    if isinstance(source, str | os.PathLike):
        if public.is_name(str(source)) and not Path(source).is_file():
            return cota.draft_of(public.numbers_of(str(source)))
        data = read_bytes(_locate(source))
    else:
        content = read_upload(source)
        if isinstance(content, str):
            content = content.encode("utf-8", "surrogatepass")
            encoding = "utf-8"
        data = content

    if data.startswith(_OLD_WORKBOOK_MARK):
        raise InputError(
            "This is an .xls or password-protected workbook. Save it as plain xlsx or CSV."
        )
    if data.startswith(workbook.MARK):
        sheets = workbook.sheets_of(data, lambda sheet: reading.is_wanted(sheet, context))
        return reading.parse(sheets, given, context)
    is_named_json = label_of(source).lower().endswith(".json")
    return _parse(decode(data, encoding), is_named_json, given, context)


def _parse(content: str, is_named_json: bool, given: Mapping[str, Any], context: Context) -> Draft:
    """Parse a text, whose content tells its format. Its ending only chooses an error message."""
    fenced = re.fullmatch(r"(\s*)```[\w-]*[ \t]*(\n.*\n)```\s*", content, re.DOTALL)
    if fenced:  # as when it is copied from a page in Markdown
        content = fenced[1] + fenced[2]
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{"])', content):
        return native.parse(content)
    if cota.recognises(content):
        return cota.parse(content)

    # The less a text has of a table's header, the more of the other formats it is tried for.
    separator, rank = text.separator_of(content, context.vocabulary.rank)
    if rank < Rank.CERTAIN:
        inner = re.search(r'(?m)^[ \t]*(```|\{\s*")', content[:100_000])
        if inner:
            line = content.count("\n", 0, inner.start()) + 1
            raise InputError(
                f"Line {line}: JSON or a code fence begins here, amid other text. Keep only the "
                "data, which in JSON begins like this:\n"
                '  {"format": "crossdock-instance", "version": 1,\n'
                '   "inbound": {"North": {"bolts": 30}}, ...'
            )
        if ampl.recognises(content):
            return ampl.parse(content)
        if rank < Rank.CLEAR and course.recognises(content):
            return course.parse(content)
        if not rank and (is_named_json or content.lstrip().startswith("{")):
            return native.parse(content)
    return reading.parse([Sheet("", text.split(content, separator))], given, context)


def _locate(source: PathLike) -> Path:
    """Return the file of a path or of a bundled name. A file of that name comes first."""
    if os.path.isfile(source):  # noqa: PTH113 - Path.is_file raises on names that are too long
        return Path(source)
    if str(source) in bundled.bundled_names():
        return bundled.FOLDER / f"{source}.json"
    if not os.path.exists(source) and not Path(source).suffix:  # noqa: PTH110
        hint = "'crossdock list' shows the bundled ones."
        hint = public.NAMINGS.get(str(source).partition("-")[0], hint)
        raise InputError(f"There is no such file, and no bundled instance of that name. {hint}")
    return Path(source)


def moving_times_in(path: PathLike) -> object:
    """Return the table of moving times in a file: a workbook, JSON, or rows of numbers."""
    try:
        data = read_bytes(path)
        if data.startswith(workbook.MARK):
            sheets = workbook.sheets_of(data, lambda _: True)
            sheets = [sheet for sheet in sheets if is_moving_times(sheet.name)] or sheets
            if len(sheets) != 1:
                raise InputError("The workbook must have one sheet, or one named moving times.")
            return matrix_in(sheets[0].rows)
        content = decode(data)
        if content.lstrip().startswith("["):
            return parse_json(content)
        separator = next((mark for mark in "\t;,|" if mark in content), " ")
        return matrix_in(text.split(content, separator))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
