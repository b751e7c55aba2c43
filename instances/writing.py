"""Writing instances. A file is read back before it is kept, so that nothing is lost unasked."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any

from ..runtime import sheets
from ..runtime.errors import InputError, one_of
from ..runtime.output import PathLike, ending, write_bytes
from .flags import TableFlags
from .formats import ampl, cota, course, native
from .formats.tables import writing
from .instance import Instance, options_of, terminal
from .options import DEFAULTS, TRUCK_OPTIONS, as_flags
from .sources import draft_of

log = logging.getLogger("crossdock")

ENDINGS = (".json", ".txt", ".dat", *sheets.ENDINGS)

# Of the options that no flag can give back, those that each format holds.
_DATA = (*TRUCK_OPTIONS, "stock", "moving_times")
_HOLDS = {
    ".xlsx": _DATA,
    ".csv": (*TRUCK_OPTIONS, "stock"),
    ".tsv": (*TRUCK_OPTIONS, "stock"),
    ".dat": (),
    "course": (),
    "cota": ("handling",),
}
_WORDS = {"stock": "the stock", "moving_times": "the moving times by dock"}


def write(instance: Instance, path: PathLike, *, layout: str = "long", lossy: bool = False) -> None:
    """Write an instance, in the format that the path's ending names.

    The endings are .json, .csv, .tsv, .xlsx, .txt (the course format) and .dat (AMPL). JSON and
    workbooks hold everything. For the others, a warning gives the flags to read them back with.

    Parameters
    ----------
    layout
        For tables: ``"long"``, with a row for each truck and product, or ``"wide"``.
        For .txt, ``"cota"`` is the format of Cota et al., which is also used unasked for an
        instance of which it loses nothing.
    lossy
        Whether to write the file even if it drops the stock, a truck's options or the moving times
        by dock.

    Raises
    ------
    InputError
        If the format would drop any of those, or cannot hold one of the names.
    """
    for warning in write_with_warnings(instance, path, layout, lossy):
        log.warning("%s", warning)


def write_with_warnings(instance: Instance, path: PathLike, layout: str, lossy: bool) -> list[str]:
    """Write an instance as `write` does, and return the warnings on what the file lacks."""
    suffix = ending(path, ENDINGS)
    layouts = (*writing.LAYOUTS, "cota") if suffix == ".txt" else writing.LAYOUTS
    layout = one_of(layout, "layout", layouts)
    if suffix == ".json":
        write_bytes(path, native.render(instance).encode())
        return []
    kind = suffix
    if suffix == ".txt":
        kind = "cota" if layout == "cota" or cota.holds(instance) else "course"

    lost = [name for name in options_of(instance) if name in _DATA and name not in _HOLDS[kind]]
    losses = _in_words(lost)
    if lost and not lossy:
        raise InputError(
            f"{path} would lose {losses}. Write .json or .xlsx, which hold everything, or give "
            "--lossy to drop that."
        )
    flags = _flags_to_read_back(instance, kind)
    data, has_clock = _content(instance, path, kind, layout, flags, is_whole=not lost)
    write_bytes(path, data)

    warnings = []
    if lost:
        warnings.append(f"{path} loses {losses}.")
    if instance.clock and not has_clock:
        warnings.append(f"{path} has times as plain numbers, without their clock.")
    if kind == "cota" and not cota.holds(instance):
        warnings.append(f"{path} keeps which trucks are linked, but no names or quantities.")
    if flags:
        warnings.append(f"{path} cannot hold docks or times. Read it with: {as_flags(flags)}")
    return warnings


def _in_words(options: list[str]) -> str:
    """Return the names of options, for a message about their loss."""
    of_trucks = ", ".join(name for name in options if name in TRUCK_OPTIONS)
    phrases = [f"the trucks' {of_trucks}"] if of_trucks else []
    return " and ".join(phrases + [_WORDS[name] for name in options if name in _WORDS])


def _flags_to_read_back(instance: Instance, kind: str) -> dict[str, Any]:
    """Return the settings that a file in this format lacks, and that flags can give back."""
    if kind == ".xlsx":
        return {}
    flags = terminal(instance)
    if instance.surplus and not (instance.stock and "stock" in _HOLDS[kind]):
        flags["surplus"] = True
    held: dict[str, Any] = {}
    if kind == ".dat":
        held = {key: flags[key] for key in DEFAULTS}
    elif kind == "cota":
        held = cota.TERMINAL | {key: flags[key] for key in ("receiving_docks", "shipping_docks")}
    return {key: value for key, value in flags.items() if held.get(key) != value}


def _content(
    instance: Instance,
    path: PathLike,
    kind: str,
    layout: str,
    flags: Mapping[str, Any],
    is_whole: bool,
) -> tuple[bytes, bool]:
    """Return the first rendering that reads back as the instance, and whether it keeps the clock.

    The formats without names, and a file that is allowed to lose data, are not held to that.
    """
    if kind in ("course", "cota"):
        return (cota if kind == "cota" else course).render(instance).encode(), False
    if kind == ".dat" and not is_whole:
        return ampl.render(instance).encode(), False
    if not is_whole:  # a text table holds all but the moving times by dock
        instance = instance.replace(moving_times=None)

    reason = "It would read back as another instance, as when a name begins or ends with a space."
    for data in _renderings(instance, path, kind, layout):
        try:
            draft = draft_of(data, "utf-8", TableFlags(), flags)
            again = Instance(*draft.loads.values(), **draft.arguments(flags))
        except InputError as error:
            reason = f"It would not read back. {error}"
            continue
        if again == instance and again.clock == instance.clock:
            return data, True
        if again == instance and again.clock is None and kind != ".xlsx":
            return data, False
    raise InputError(f"{path} cannot hold this instance, but JSON can. {reason}")


def _renderings(instance: Instance, path: PathLike, kind: str, layout: str) -> Iterator[bytes]:
    """Yield the ways to write an instance in a format that has names, the plainest first."""
    if kind == ".dat":
        yield ampl.render(instance).encode()
        return
    for tables in writing.renderings(instance, layout, is_workbook=kind == ".xlsx"):
        yield sheets.render(path, tables)
