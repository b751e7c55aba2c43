"""Reading instances, in whichever format a file has, and finding them by name."""

import fnmatch
import glob
import logging
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from numpy.typing import ArrayLike

from ..runtime.errors import InputError, shown
from ..runtime.output import PathLike
from . import bundled, public
from .decoding import decode, parse_json, read_bytes, read_upload
from .formats import ampl, cota, course, native
from .formats.draft import Draft
from .formats.tables import grid, reading, workbook
from .formats.tables.account import listed
from .formats.tables.blocks import find_header
from .formats.tables.headers import Vocabulary, is_stock
from .formats.tables.site import is_site, matrix_in
from .instance import Instance
from .labels import is_frame
from .options import DEFAULTS
from .rate import at_rate
from .writing import as_flags

log = logging.getLogger("crossdock")

_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"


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
    words = Vocabulary(columns)
    label = _label(source)
    try:
        draft = _draft(source, encoding, words, overrides)
        unseen = [name for name in words.given if name.casefold() not in draft.headers]
        if unseen:
            log.warning("--column names %s, but %s has no such column.", listed(unseen), label)
        stated = _overridden(draft, overrides)
        stated.setdefault("name", _printable(Path(label).stem))
        instance = Instance(draft.loads["inbound"], draft.loads["outbound"], **stated)
        if unit_minutes is not None:
            instance = at_rate(instance, unit_minutes, stated)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None

    defaults = {key: value for key, value in DEFAULTS.items() if key not in stated}
    if "moving_times" in stated:
        defaults.pop("moving_time", None)
    if defaults:
        assumed = as_flags(defaults)
        log.warning("%s does not state all docks and times. Using the defaults: %s", label, assumed)
    return instance


def _overridden(draft: Draft, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments for `Instance`: what the file states, with the caller's overrides."""
    stated = dict(draft.stated)
    # Either way to give the moving time overrides both of the file's.
    if "moving_time" in overrides or "moving_times" in overrides:
        stated.pop("moving_time", None)
        stated.pop("moving_times", None)
    stated.update(overrides)
    if "moving_time" in stated and "moving_times" in stated:
        raise InputError("Give either a moving time or a table of moving times, not both.")

    # A table of trucks with times, but without any goods, only makes sense under truck handover.
    all_loads = [load for trucks in draft.loads.values() for load in trucks.values()]
    if draft.cells and not any(any(load.values()) for load in all_loads):
        stated.setdefault("handover", "truck")
    return stated


def _matrix(given: PathLike | ArrayLike | None) -> object:
    """Return the table of moving times. If it is given as a path, read it from that file."""
    if not isinstance(given, str | os.PathLike):
        return given
    try:
        data = read_bytes(given)
        if data.startswith(workbook.MARK):
            found = workbook.sheets(data, lambda *_: True)
            named = [sheet for sheet in found if is_site(sheet.name) and not is_stock(sheet.name)]
            candidates = named or found
            if len(candidates) != 1:
                raise InputError("The workbook must have one sheet, or one named moving times.")
            return matrix_in(candidates[0].rows)
        text = decode(data)
        if text.lstrip().startswith("["):
            return parse_json(text)
        separator = next((mark for mark in "\t;,|" if mark in text), " ")
        return matrix_in(grid.split(text, separator))
    except InputError as error:
        raise InputError(f"{given}: {error}") from None


def _label(source: Any) -> str:
    """Return what to call the source in messages."""
    if isinstance(source, str | os.PathLike):
        return str(source)
    names = () if is_frame(source) else (getattr(source, key, None) for key in ("filename", "name"))
    return next((name for name in names if isinstance(name, str) and name), "instance")


def _draft(source: Any, encoding: str | None, words: Vocabulary, given: reading.Given) -> Draft:
    """Return what a source says, whether it is a frame, a name, a path or an open file."""
    label = _label(source)
    if is_frame(source):
        return reading.parse([grid.Sheet("", grid.frame_rows(source))], words, given, label)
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
        found = workbook.sheets(
            data, lambda name, top: is_site(name) or find_header(name, top, words)[0] > 0
        )
        return reading.parse(found, words, given, label)
    return _parse(decode(data, encoding), label, words, given)


def _parse(text: str, label: str, words: Vocabulary, given: reading.Given) -> Draft:
    """Parse a text, whose content tells its format. The ending only chooses an error message."""
    fenced = re.fullmatch(r"(\s*)```[\w-]*[ \t]*(\n.*\n)```\s*", text, re.DOTALL)
    if fenced:  # as when it is copied from a page in Markdown
        text = fenced[1] + fenced[2]
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{"])', text):
        return native.parse(text)
    if cota.recognises(text):
        return cota.parse(text)
    # The rank says how surely the text has a table's header, from 0 for not at all to 3.
    rank, rows = grid.text_rows(text, words.rank)
    if rank < 3:
        inner = re.search(r'(?m)^[ \t]*(```|\{\s*")', text[:100_000])
        if inner:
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
    """Return the bundled or public names that match a pattern, or else the files that do."""
    if not isinstance(pattern, str):
        raise InputError(f"An instance is a name or a path, not {shown(pattern)}.")
    path = folder / pattern
    if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on names that are too long
        return [str(path)]
    if pattern == "cota-sample":
        return list(public.SAMPLE)
    known = public.names() if pattern.startswith("cota") else bundled.bundled_names()
    names = fnmatch.filter(known, pattern)
    if names:
        return names
    matches = [] if os.path.exists(path) else sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH110, PTH207
    unmatched = pattern if folder == Path() else str(path)
    return [str(folder / match) for match in matches] or [unmatched]


def _locate(source: PathLike) -> Path:
    """Return the file of a path or of a bundled name. A file of that name comes first."""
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
    """Return a file's name in a form that suits an instance."""
    return "".join(c if c.isprintable() else "_" for c in stem).strip() or "instance"
