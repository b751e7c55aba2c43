"""Writing instances, with a warning about whatever the format cannot hold."""

import logging
from collections.abc import Mapping

from ..runtime import sheets
from ..runtime.errors import one_of
from ..runtime.output import PathLike, ending, write_text
from .formats import ampl, cota, course, native
from .formats.tables import writing
from .instance import Instance, options_of, terminal
from .options import DEFAULTS, TRUCK_OPTIONS

log = logging.getLogger("crossdock")

_TEXT_FORMATS = {".json": native, ".txt": course, ".dat": ampl}
ENDINGS = (*_TEXT_FORMATS, *sheets.ENDINGS)


def write(instance: Instance, path: PathLike, *, layout: str = "long") -> None:
    """Write an instance, in the format that the path's ending names.

    The endings are .json, .csv, .tsv, .xlsx, .txt (the course format) and .dat (AMPL).
    A warning says what the format cannot hold.

    Parameters
    ----------
    layout
        For tables: ``"long"``, with a row for each truck and product, or ``"wide"``.
        For .txt, ``"cota"`` is the format of Cota et al., which is also used unasked for an
        instance of which it loses nothing.
    """
    suffix = ending(path, ENDINGS)
    layouts = (*writing.LAYOUTS, "cota") if suffix == ".txt" else writing.LAYOUTS
    layout = one_of(layout, "layout", layouts)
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
    """Warn of the settings and options that a table, an AMPL file or a course file has lost."""
    held = set(DEFAULTS) if suffix == ".dat" else set()
    if instance.moving_times:
        held.add("moving_time")  # the table of moving times has a warning of its own
    flags = {key: value for key, value in terminal(instance).items() if key not in held}
    if instance.surplus and not instance.stock:
        flags["surplus"] = True
    if flags:
        what = "the options" if suffix == ".dat" else "docks or times"
        log.warning("%s cannot hold %s. Read it with: %s", path, what, as_flags(flags))

    lost = [option for option in options_of(instance) if option in TRUCK_OPTIONS]
    if lost and suffix not in sheets.ENDINGS:
        log.warning("%s loses the trucks' %s. JSON and tables keep them.", path, ", ".join(lost))
    _tell_of_the_site(instance, path, suffix)


def _tell_of_the_site(instance: Instance, path: PathLike, suffix: str) -> None:
    """Warn if the file has lost the stock, the table of moving times or the clock."""
    is_table = suffix in sheets.ENDINGS
    lost = []
    if instance.stock and not is_table:
        lost.append("stock")
    if instance.moving_times and suffix != ".xlsx":
        lost.append("moving times")
    if instance.clock and not (is_table and writing.holds_clock(instance)):
        lost.append("clock")
    if lost:
        log.warning("%s loses the %s. JSON keeps everything.", path, " and the ".join(lost))


def _write_cota(instance: Instance, path: PathLike) -> None:
    """Write the format of Cota et al., and warn of what it has lost."""
    write_text(path, cota.render(instance))
    if cota.holds(instance):
        return
    lost = ["names", "quantities"]
    lost += [name for name in options_of(instance) if name in TRUCK_OPTIONS and name != "handling"]
    log.warning("%s loses the trucks' %s.", path, ", ".join(lost))
    _tell_of_the_site(instance, path, ".txt")

    docks = {"receiving_docks": instance.receiving_docks, "shipping_docks": instance.shipping_docks}
    held = cota.TERMINAL | docks
    flags = {key: value for key, value in terminal(instance).items() if held.get(key) != value}
    if flags:
        log.warning("%s cannot hold all settings. Read it with: %s", path, as_flags(flags))


def as_flags(values: Mapping[str, object]) -> str:
    """Return settings as they would be typed on the command line."""
    words = []
    for key, value in values.items():
        words.append(f"--{key.replace('_', '-')}")
        if value is not True:
            words.append(str(value))
    return " ".join(words)
