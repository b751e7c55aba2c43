"""Reading and writing instances, in whichever format a file has."""

import logging
import os
from pathlib import Path

from ..runtime.errors import InputError
from ..runtime.output import PathLike, ending, write_text
from . import bundled
from .decoding import decode, read_bytes
from .formats import course, native
from .formats.draft import Draft
from .instance import DEFAULTS, Instance

log = logging.getLogger("crossdock")

ENDINGS = (".json",)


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
    overrides = {key: value for key, value in zip(DEFAULTS, given, strict=True) if value is not None}
    try:
        path = _locate(source)
        draft = parse(read_bytes(path), path.suffix.lower(), encoding)
        stated = {"name": _printable(path.stem), **draft.stated, **overrides}
        instance = Instance(draft.loads["inbound"], draft.loads["outbound"], **stated)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if missing := [key for key in DEFAULTS if key not in stated]:
        assumed = ", ".join(f"--{key.replace('_', '-')} {DEFAULTS[key]}" for key in missing)
        log.warning("%s does not state all docks and times. Using the defaults: %s", source, assumed)
    return instance


def write(instance: Instance, path: PathLike) -> None:
    """Write an instance, in the format that the path's ending names."""
    ending(path, ENDINGS)
    write_text(path, native.render(instance))


def parse(data: bytes, suffix: str = "", encoding: str | None = None) -> Draft:
    """Tell the format from the content, and from the ending only where that fails."""
    text = decode(data, encoding)
    if text.lstrip().startswith(("{", "[")):
        return native.parse(text)
    if course.recognises(text):
        return course.parse(text)
    if suffix == ".json":
        return native.parse(text)
    raise InputError("This is neither our JSON nor the course text format.")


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
