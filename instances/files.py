"""Reading and writing instances, in whichever format a file has."""

import logging
import os
import re
from collections.abc import Mapping
from pathlib import Path

from ..runtime import sheets
from ..runtime.errors import InputError, one_of
from ..runtime.output import PathLike, ending, write_text
from . import bundled
from .decoding import decode, read_bytes
from .formats import ampl, course, grid, native, table
from .formats.draft import Draft
from .instance import DEFAULTS, Instance, terminal

log = logging.getLogger("crossdock")

_TEXT_FORMATS = {".json": native, ".txt": course, ".dat": ampl}
_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"
ENDINGS = (*_TEXT_FORMATS, *sheets.ENDINGS)


def read(
    source: PathLike,
    *,
    receiving_docks: int | None = None,
    shipping_docks: int | None = None,
    changeover_time: int | None = None,
    moving_time: int | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read an instance from a file, or by a bundled name such as ``"bench-07"``.

    Parameters
    ----------
    source
        A path or a bundled name. A file of that name comes first.
    receiving_docks, shipping_docks, changeover_time, moving_time
        These override the file. What neither states is 1, 1, 75 and 100, with a warning.
    encoding
        The code page of a text file that is not Unicode.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or holds no valid instance.
    """
    given = (receiving_docks, shipping_docks, changeover_time, moving_time)
    overrides = {
        key: value for key, value in zip(DEFAULTS, given, strict=True) if value is not None
    }
    try:
        path = _locate(source)
        draft = parse(read_bytes(path), path.suffix.lower(), encoding)
        stated = {"name": _printable(path.stem), **draft.stated, **overrides}
        instance = Instance(draft.loads["inbound"], draft.loads["outbound"], **stated)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if missing := {key: value for key, value in DEFAULTS.items() if key not in stated}:
        assumed = as_flags(missing)
        log.warning(
            "%s does not state all docks and times. Using the defaults: %s", source, assumed
        )
    return instance


def write(instance: Instance, path: PathLike, *, layout: str = "long") -> None:
    """Write an instance, in the format that the path's ending names.

    The endings are .json, .csv, .tsv, .xlsx, .txt (the course format) and .dat (AMPL).
    A warning says what the format cannot hold.

    Parameters
    ----------
    layout
        For tables: ``"long"``, with a row for each truck and product, or ``"wide"``.
    """
    suffix, layout = ending(path, ENDINGS), one_of(layout, "layout", table.LAYOUTS)
    if suffix in sheets.ENDINGS:
        sheets.write_sheets(path, {"loads": table.render(instance, layout)})
    else:
        write_text(path, _TEXT_FORMATS[suffix].render(instance))
    if suffix not in (".json", ".dat"):
        log.warning(
            "%s cannot hold docks or times. Read it with: %s", path, as_flags(terminal(instance))
        )


def parse(data: bytes, suffix: str = "", encoding: str | None = None) -> Draft:
    """Tell the format from the content. The ending only chooses the message if that fails."""
    if data.startswith(_OLD_WORKBOOK_MARK):
        raise InputError(
            "This is an .xls or password-protected workbook. Save it as plain xlsx or CSV."
        )
    if data.startswith(grid.WORKBOOK_MARK):
        return table.parse(grid.workbook_rows(data, table.is_header) or iter(()))
    text = decode(data, encoding)
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{"])', text):
        return native.parse(text)
    if rows := grid.text_rows(text, table.is_header):
        return table.parse(rows)
    if ampl.recognises(text):
        return ampl.parse(text)
    if course.recognises(text):
        return course.parse(text)
    if suffix == ".json" or text.lstrip().startswith("{"):
        return native.parse(text)
    if suffix in sheets.ENDINGS:
        return table.parse(iter(()))
    raise InputError(
        "This is none of our formats: JSON, a table with the columns direction and truck, "
        "the course text format, or AMPL data."
    )


def as_flags(values: Mapping[str, object]) -> str:
    return " ".join(f"--{key.replace('_', '-')} {value}" for key, value in values.items())


def _locate(source: PathLike) -> Path:
    if os.path.isfile(source):  # noqa: PTH113 - Path.is_file raises on names that are too long
        return Path(source)
    if str(source) in bundled.bundled_names():
        return bundled.FOLDER / f"{source}.json"
    if not os.path.exists(source) and not Path(source).suffix:  # noqa: PTH110
        raise InputError(
            "There is no such file, and no bundled instance of that name. "
            "'crossdock list' shows the bundled ones."
        )
    return Path(source)


def _printable(stem: str) -> str:
    return "".join(c if c.isprintable() else "_" for c in stem).strip() or "instance"
