"""From a path to text, and from text to JSON values. Every reader goes through here."""

import json
import logging
import re
from pathlib import Path
from typing import Any, TypeVar

from ..runtime import guard
from ..runtime.errors import InputError, shown
from ..runtime.output import PathLike
from . import limits

log = logging.getLogger("crossdock")

Content = TypeVar("Content", bound=bytes | str)

_ASCII_IN_DISGUISE = ("utf-7", "hz")  # chardet would take a name such as ~{a~} for one of these


def read_bytes(path: PathLike) -> bytes:
    """Return the content of a file, and note it as an input, which no output may replace."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("There is no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read it: {getattr(error, 'strerror', error)}.") from None
    guard.note_input(path)
    return _within_limit(data)


def read_upload(source: Any) -> bytes | str:
    """Return the content of an open file, of a web framework's upload, or of bytes."""
    if isinstance(source, bytes | bytearray | memoryview):
        return _within_limit(bytes(source))
    # Some uploads wrap a file, and some have been read to their end on an earlier run of the page.
    file = getattr(source, "file", None) or source
    try:
        data = file.getvalue() if hasattr(file, "getvalue") else file.read(limits.FILE_BYTES + 1)
    except AttributeError:
        data = None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read it: {error}.") from None
    if not isinstance(data, bytes | str):
        raise InputError(f"Expected a path, an open file or a frame, not {shown(source)}.")
    return _within_limit(data)


def _within_limit(data: Content) -> Content:
    """Return a file's content, unless it is too large."""
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"The file is above the limit of {limits.FILE_BYTES // 10**6} MB.")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return the text of a file, with every kind of line end turned into a newline."""
    import chardet

    data = data.rstrip(b"\x1a")  # old editors close a file with Ctrl-Z
    if encoding is None:
        detected = chardet.detect(
            data, max_bytes=len(data) + 1, exclude_encodings=_ASCII_IN_DISGUISE
        )
        encoding = detected["encoding"]
        if encoding and not encoding.lower().startswith(("ascii", "utf")):
            log.warning("The file is read as %s. If names look odd, give --encoding.", encoding)
    if encoding is None:
        raise InputError("This is not a text file, or it holds control characters.")
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {shown(encoding)}.") from None
    except UnicodeError:
        raise InputError(f"The file is not valid {encoding} text. Give --encoding.") from None
    if "\0" in text:
        raise InputError("This is not a text file.")
    text = re.sub(r"\r\r?\n|\r", "\n", text.lstrip("\ufeff"))  # some programs double the return
    if not text.strip():
        raise InputError("The file is empty.")
    return text


def parse_json(text: str) -> Any:
    """Parse JSON, refusing deep nesting, and repeated keys, which json would drop in silence."""
    try:
        document = json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise InputError(
            f"Line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})."
        ) from None
    except RecursionError:
        raise _too_deep() from None
    except InputError:
        raise
    except ValueError:
        raise InputError("A number has thousands of digits.") from None
    level = [document]
    for _ in range(limits.NESTING):
        level = [
            child
            for value in level
            if isinstance(value, dict | list)
            for child in (value.values() if isinstance(value, dict) else value)
            if isinstance(child, dict | list)
        ]
    if level:
        raise _too_deep()
    return document


def check_header(document: Any, kind: str, newest: int) -> None:
    """Refuse a JSON document of another kind, or of a version that this release cannot know."""
    if not isinstance(document, dict):
        raise InputError(f"A {kind} file must hold one JSON object.")
    if document.get("format") != kind:
        found = f"is {shown(document['format'])}" if "format" in document else "is missing"
        raise InputError(f'"format" must be "{kind}", but {found}.')
    version = document.get("version")
    if isinstance(version, int | float) and version > newest:
        raise InputError(
            f"The file has version {shown(version)}, and this crossdock reads up to {newest}. "
            "Upgrade crossdock."
        )
    if isinstance(version, bool) or version not in range(1, newest + 1):
        raise InputError(f'"version" must be from 1 to {newest}, not {shown(version)}.')


def _too_deep() -> InputError:
    """Return the error for JSON that is nested too deeply."""
    return InputError(f"The JSON is nested deeper than the limit of {limits.NESTING} levels.")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return a JSON object as a dictionary, and refuse a key that appears twice."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"The key {shown(key)} appears twice in one object.")
        found[key] = value
    return found
