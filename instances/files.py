"""Reading and writing instances, in whichever format a file has."""

import fnmatch
import glob
import logging
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from numpy.typing import ArrayLike

from ..runtime import sheets
from ..runtime.errors import InputError, one_of, shown
from ..runtime.output import PathLike, ending, write_text
from . import bundled, public
from .decoding import decode, parse_json, read_bytes, read_upload
from .formats import ampl, cota, course, native
from .formats.draft import Draft
from .formats.tables import grid, reading, workbook, writing
from .formats.tables.account import listed
from .formats.tables.blocks import find_header
from .formats.tables.headers import Vocabulary, is_stock
from .formats.tables.site import is_site, matrix_in
from .instance import Instance, options_of, terminal
from .labels import is_frame
from .options import DEFAULTS, TRUCK_OPTIONS
from .rate import at_rate

log = logging.getLogger("crossdock")

_TEXT_FORMATS = {".json": native, ".txt": course, ".dat": ampl}
_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"
ENDINGS = (*_TEXT_FORMATS, *sheets.ENDINGS)


def read(
    source: PathLike | IO[Any] | bytes,
    *,
    receiving_docks: int | None = None,
    shipping_docks: int | None = None,
    changeover_time: int | None = None,
    moving_time: int | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    mixed_docks: int | None = None,
    handover: str | None = None,
    objective: str | None = None,
    surplus: bool | None = None,
    moving_times: PathLike | ArrayLike | None = None,
    unit_minutes: float | None = None,
) -> Instance:
    """Read an instance from a file, or by a bundled name such as ``"bench-07"``.

    Parameters
    ----------
    source
        A path, a bundled name, or a public one such as ``"cota-m4-30-155"``. A file of that name
        comes first. Or else an open file, an upload, a file's bytes, or a pandas frame.
    receiving_docks, shipping_docks, changeover_time, moving_time
        These override the file. What neither states is 1, 1, 75 and 100, with a warning.
    mixed_docks, handover, objective, surplus, moving_times
        These override the file too. See `Instance`. The last may be the path of a table.
    unit_minutes
        How long one unit takes. Under truck handover that gives each truck a handling time, if it
        has none. Under unit handover it becomes the time unit, to which all times are rounded.
    encoding
        The code page of a text file that is not Unicode.
    columns
        The roles of a table's columns, by header, where they are not what we would take them
        for: direction, truck, product, quantity, pallet, from, to, arrival, deadline, due,
        weight, handling, docks, date or ignore.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or holds no valid instance.
    """
    overrides: dict[str, Any] = {
        "receiving_docks": receiving_docks,
        "shipping_docks": shipping_docks,
        "changeover_time": changeover_time,
        "moving_time": moving_time,
        "mixed_docks": mixed_docks,
        "handover": handover,
        "objective": objective,
        "surplus": surplus,
        "moving_times": _matrix(moving_times),
    }
    overrides = {key: value for key, value in overrides.items() if value is not None}
    words, label = Vocabulary(columns), _label(source)
    try:
        draft = _draft(source, encoding, words, overrides)
        if unseen := [name for name in words.given if name.casefold() not in draft.headers]:
            log.warning("--column names %s, but %s has no such column.", listed(unseen), label)
        stated = _overridden(draft, overrides)
        stated.setdefault("name", _printable(Path(label).stem))
        instance = Instance(draft.loads["inbound"], draft.loads["outbound"], **stated)
        instance = instance if unit_minutes is None else at_rate(instance, unit_minutes, stated)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    stated |= {"moving_time": instance.moving_time} if "moving_times" in stated else {}
    if missing := {key: value for key, value in DEFAULTS.items() if key not in stated}:
        assumed = as_flags(missing)
        log.warning("%s does not state all docks and times. Using the defaults: %s", label, assumed)
    return instance


def _overridden(draft: Draft, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Either way to give the moving time overrides both. Trucks with no goods at all are whole."""
    moving = {"moving_time", "moving_times"}
    stated = {k: v for k, v in draft.stated.items() if not (k in moving and moving & {*overrides})}
    if moving <= (stated := stated | dict(overrides)).keys():
        raise InputError("Give either a moving time or a table of moving times, not both.")
    if draft.cells and not any(
        any(load.values()) for s in draft.loads.values() for load in s.values()
    ):
        stated = {"handover": "truck"} | stated
    return stated


def _matrix(given: PathLike | ArrayLike | None) -> object:
    if not isinstance(given, str | os.PathLike):
        return given
    try:
        if (data := read_bytes(given)).startswith(workbook.MARK):
            found = workbook.sheets(data, lambda *_: True)
            named = [sheet for sheet in found if is_site(sheet.name) and not is_stock(sheet.name)]
            if len(named or found) != 1:
                raise InputError("The workbook must have one sheet, or one named moving times.")
            return matrix_in((named or found)[0].rows)
        if (text := decode(data)).lstrip().startswith("["):
            return parse_json(text)
        separator = next((mark for mark in "\t;,|" if mark in text), " ")
        return matrix_in(grid.split(text, separator))
    except InputError as error:
        raise InputError(f"{given}: {error}") from None


def write(instance: Instance, path: PathLike, *, layout: str = "long") -> None:
    """Write an instance, in the format that the path's ending names.

    The endings are .json, .csv, .tsv, .xlsx, .txt (the course format) and .dat (AMPL).
    A warning says what the format cannot hold.

    Parameters
    ----------
    layout
        For tables: ``"long"``, with a row for each truck and product, or ``"wide"``.
        For .txt, ``"cota"`` is the format of Cota et al., which is also used unasked for an
        instance that it holds whole.
    """
    suffix = ending(path, ENDINGS)
    layout = one_of(
        layout, "layout", (*writing.LAYOUTS, "cota") if suffix == ".txt" else writing.LAYOUTS
    )
    if suffix == ".txt" and (layout == "cota" or cota.holds(instance)):
        _write_cota(instance, path)
        return
    if suffix in sheets.ENDINGS:
        tables: dict[str, sheets.Rows] = {"loads": writing.render(instance, layout)}
        if suffix == ".xlsx" and instance.moving_times:
            tables["moving times"] = instance.moving_times
        sheets.write_sheets(path, tables)
    else:
        write_text(path, _TEXT_FORMATS[suffix].render(instance))
    if suffix != ".json":
        _tell_what_is_lost(instance, path, suffix)


def _tell_what_is_lost(instance: Instance, path: PathLike, suffix: str) -> None:
    is_table, held = suffix in sheets.ENDINGS, {*DEFAULTS} if suffix == ".dat" else set()
    held |= {"moving_time"} if instance.moving_times else set()
    flags = {key: value for key, value in terminal(instance).items() if key not in held}
    if flags := flags | ({"surplus": True} if instance.surplus and not instance.stock else {}):
        what = "the options" if suffix == ".dat" else "docks or times"
        log.warning("%s cannot hold %s. Read it with: %s", path, what, as_flags(flags))
    if not is_table and (lost := [o for o in options_of(instance) if o in TRUCK_OPTIONS]):
        log.warning("%s loses the trucks' %s. JSON and tables keep them.", path, ", ".join(lost))
    _tell_of_the_site(instance, path, suffix)


def _tell_of_the_site(instance: Instance, path: PathLike, suffix: str) -> None:
    is_table = suffix in sheets.ENDINGS
    lost = {
        "stock": instance.stock and not is_table,
        "moving times": instance.moving_times and suffix != ".xlsx",
        "clock": instance.clock and not (is_table and writing.holds_clock(instance)),
    }
    if any(lost.values()):
        named = " and the ".join(what for what in lost if lost[what])
        log.warning("%s loses the %s. JSON keeps everything.", path, named)


def _write_cota(instance: Instance, path: PathLike) -> None:
    write_text(path, cota.render(instance))
    if cota.holds(instance):
        return
    lost = [o for o in options_of(instance) if o in TRUCK_OPTIONS and o != "handling"]
    log.warning("%s loses the trucks' %s.", path, ", ".join(["names", "quantities", *lost]))
    _tell_of_the_site(instance, path, ".txt")
    held = {"receiving_docks": instance.receiving_docks, "shipping_docks": instance.shipping_docks}
    if flags := {k: v for k, v in terminal(instance).items() if (cota.TERMINAL | held).get(k) != v}:
        log.warning("%s cannot hold all settings. Read it with: %s", path, as_flags(flags))


def _label(source: Any) -> str:
    """What to call the source in messages."""
    if isinstance(source, str | os.PathLike):
        return str(source)
    names = () if is_frame(source) else (getattr(source, key, None) for key in ("filename", "name"))
    return next((name for name in names if isinstance(name, str) and name), "instance")


def _draft(source: Any, encoding: str | None, words: Vocabulary, given: reading.Given) -> Draft:
    label = _label(source)
    if is_frame(source):
        return reading.parse([grid.Sheet("", grid.frame_rows(source))], words, given, label)
    if isinstance(source, str | os.PathLike):
        if public.is_name(str(source)) and not Path(source).is_file():
            return cota.draft_of(public.numbers_of(str(source)))
        data = read_bytes(_locate(source))
    elif isinstance(content := read_upload(source), str):
        data, encoding = content.encode("utf-8", "surrogatepass"), "utf-8"
    else:
        data = content
    if data.startswith(_OLD_WORKBOOK_MARK):
        raise InputError(
            "This is an .xls or password-protected workbook. Save it as plain xlsx or CSV."
        )
    if data.startswith(workbook.MARK):
        found = workbook.sheets(
            data, lambda name, top: is_site(name) or find_header(name, top, words)[0] > 0
        )
        return reading.parse(found, words, given, label)
    return _parse(decode(data, encoding), label, words, given)


def _parse(text: str, label: str, words: Vocabulary, given: reading.Given) -> Draft:
    """Tell the format from the content. The ending only chooses the message if that fails."""
    if fenced := re.fullmatch(r"(\s*)```[\w-]*[ \t]*(\n.*\n)```\s*", text, re.DOTALL):
        text = fenced[1] + fenced[2]
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{"])', text):
        return native.parse(text)
    if cota.recognises(text):
        return cota.parse(text)
    rank, rows = grid.text_rows(text, words.rank)
    if rank < 3:
        if inner := re.search(r'(?m)^[ \t]*(```|\{\s*")', text[:100_000]):
            raise InputError(
                f"Line {text.count(chr(10), 0, inner.start()) + 1}: JSON or a code fence begins "
                "here, amid other text. Keep only the data, which in JSON begins like this:\n"
                '  {"format": "crossdock-instance", "version": 1,\n'
                '   "inbound": {"North": {"bolts": 30}}, ...'
            )
        if ampl.recognises(text):
            return ampl.parse(text)
        if rank < 2 and course.recognises(text):
            return course.parse(text)
        if not rank and (label.lower().endswith(".json") or text.lstrip().startswith("{")):
            return native.parse(text)
    return reading.parse([grid.Sheet("", rows)], words, given, label)


def expand(pattern: object, folder: Path = Path()) -> list[str]:
    """The bundled or public names that match a pattern, or else the files."""
    if not isinstance(pattern, str):
        raise InputError(f"An instance is a name or a path, not {shown(pattern)}.")
    path = folder / pattern
    if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on names that are too long
        return [str(path)]
    if pattern == "cota-sample":
        return list(public.SAMPLE)
    known = public.names() if pattern.startswith("cota") else bundled.bundled_names()
    if names := fnmatch.filter(known, pattern):
        return names
    matches = [] if os.path.exists(path) else sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH110, PTH207
    unmatched = pattern if folder == Path() else str(path)
    return [str(folder / match) for match in matches] or [unmatched]


def as_flags(values: Mapping[str, object]) -> str:
    flags = ((f"--{key.replace('_', '-')}", value) for key, value in values.items())
    return " ".join(flag if value is True else f"{flag} {value}" for flag, value in flags)


def _locate(source: PathLike) -> Path:
    if os.path.isfile(source):  # noqa: PTH113 - Path.is_file raises on names that are too long
        return Path(source)
    if str(source) in bundled.bundled_names():
        return bundled.FOLDER / f"{source}.json"
    if not os.path.exists(source) and not Path(source).suffix:  # noqa: PTH110
        hint = "'crossdock list' shows the bundled ones."
        hint = public.NAMING if str(source).startswith("cota") else hint
        raise InputError(f"There is no such file, and no bundled instance of that name. {hint}")
    return Path(source)


def _printable(stem: str) -> str:
    return "".join(c if c.isprintable() else "_" for c in stem).strip() or "instance"
