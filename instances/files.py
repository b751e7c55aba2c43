"""Reading instances, in whichever format a file has, and finding them by name."""

import fnmatch
import glob
import logging
import os
from collections.abc import Mapping, Sequence
from datetime import time
from pathlib import Path
from typing import IO, Any

from numpy.typing import ArrayLike

from ..runtime.errors import InputError, shown
from ..runtime.output import PathLike
from . import bundled, public
from .flags import table_flags
from .formats.draft import SIDES, Draft
from .formats.tables.doubts import ignoring
from .instance import Instance
from .options import DEFAULTS, TABLE, as_flags
from .quantities import ImbalanceError
from .rate import at_rate
from .settings_file import with_settings
from .sources import draft_of, label_of, moving_times_in

log = logging.getLogger("crossdock")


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
    only: Mapping[str, Any] | str | Sequence[str] | None = None,
    day_starts: str | time | None = None,
    replace: Mapping[str, str] | None = None,
    hidden: str | None = None,
    struck: str | None = None,
    side: str | None = None,
    skip_sheets: str | Sequence[str] | None = None,
    settings: PathLike | None = None,
) -> Instance:
    """Read an instance from a file, or by a bundled name such as ``"bench-07"``.

    Parameters
    ----------
    source
        A path, a bundled name, or a public one such as ``"cota-m4-30-155"``. A file of that name
        comes first. Or else an open file, an upload, a file's bytes, or a pandas frame.
    receiving_docks, shipping_docks, changeover_time, moving_time
        These override the file. A table with clock times must get them from one or the other.
        Elsewhere, what neither states is 1, 1, 75 and 100, with a warning.
    mixed_docks, handover, objective, surplus, moving_times
        These override the file too. See `Instance`. The last may be the path of a table.
    unit_minutes
        How long one unit takes. Under truck handover that gives each truck a handling time, if it
        has none. Under unit handover it becomes the time unit, to which all times are rounded.
    encoding
        The code page of a text file that is not Unicode.
    columns
        The roles of a table's columns, by header: direction, truck, product, quantity, pallet,
        from, to, arrival, deadline, due, weight, handling, docks, date or ignore. A role may have
        a unit, as in ``{"arrival_hour": "arrival:hours"}``.
    only
        The rows to keep, as in ``{"Status": "Confirmed"}`` or ``["truck!=Total"]``.
    day_starts
        A time such as ``"18:00"``. Times of day before it lie after midnight.
    replace
        Cells to be read as others, as in ``{"Pickup": "outbound", "1970-01-01": ""}``.
    hidden, struck
        ``"keep"`` or ``"skip"``, for what a workbook hides, and for rows that are struck through.
    side
        ``"inbound"`` or ``"outbound"``, for a table that gives its trucks no direction.
    skip_sheets
        The names of a workbook's sheets that are not to be read.
    settings
        A text file with any of these as flags, as on the command line. The arguments override it.

    Raises
    ------
    InputError
        If the file cannot be read, or holds no valid instance. Also if a table can be read in
        several ways. The message then lists every doubt, with the flag that settles it.
    """
    # These are the keyword arguments that the caller has given.
    arguments = {name: value for name, value in locals().items() if value is not None}
    arguments.pop("source", None)
    if settings is not None:
        arguments = with_settings(arguments, arguments.pop("settings"))
    if isinstance(arguments.get("moving_times"), str | os.PathLike):
        arguments["moving_times"] = moving_times_in(arguments["moving_times"])
    encoding = arguments.pop("encoding", None)
    unit_minutes = arguments.pop("unit_minutes", None)
    overrides = {name: arguments.pop(name) for name in TABLE if name in arguments}
    flags = table_flags(**arguments)

    label = label_of(source)
    try:
        draft = draft_of(source, encoding, flags, overrides)
        if draft.account:
            log.warning("How %s is read:\n%s", label, draft.account)
        stated = {"name": _printable(Path(label).stem), **draft.arguments(overrides)}
        instance = _instance(draft, stated)
        if unit_minutes is not None:
            instance = at_rate(instance, unit_minutes, stated)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None

    defaults = {key: DEFAULTS[key] for key in draft.missing_settings(overrides)}
    if defaults:
        assumed = as_flags(defaults)
        log.warning("%s does not state all docks and times. Using the defaults: %s", label, assumed)
    return instance


def _instance(draft: Draft, stated: Mapping[str, Any]) -> Instance:
    """Return a draft's instance. If the loads do not balance, add the likeliest causes."""
    try:
        return Instance(draft.loads["inbound"], draft.loads["outbound"], **stated)
    except ImbalanceError as error:
        sentences = [f"There are no {side} trucks." for side in SIDES if not draft.loads[side]]
        sentences.append(str(error))
        if error.product in draft.product_columns:
            sentences.append(f"If that column is no product, give {ignoring(error.product).flag}.")
        raise InputError(" ".join(sentences)) from None


def expand(pattern: object, folder: Path = Path()) -> list[str]:
    """Return the bundled or public names that match a pattern, or else the files that do."""
    if not isinstance(pattern, str):
        raise InputError(f"An instance is a name or a path, not {shown(pattern)}.")
    path = folder / pattern
    if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on names that are too long
        return [str(path)]
    if pattern in public.SAMPLES:
        return list(public.SAMPLES[pattern])
    # "sparse*" goes on matching a user's files, so a pattern for those names needs its hyphen.
    is_public = pattern.startswith(("cota", "sparse-"))
    known = public.names() if is_public else bundled.bundled_names()
    names = fnmatch.filter(known, pattern)
    if names:
        return names
    matches = [] if os.path.exists(path) else sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH110, PTH207
    unmatched = pattern if folder == Path() else str(path)
    return [str(folder / match) for match in matches] or [unmatched]


def _printable(stem: str) -> str:
    """Return a file's name in a form that suits an instance."""
    return "".join(c if c.isprintable() else "_" for c in stem).strip() or "instance"
