"""From a path to text, and from text to JSON values. Every reader goes through here."""

import codecs
import contextlib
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

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_CODE_PAGES = re.compile("(?i)windows-|cp(874|9[345]|125)|shift|gb|big5|euc|koi8|tis")


def read_bytes(path: PathLike) -> bytes:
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
    """The content of an open file, of a web framework's upload, or of bytes."""
    if isinstance(source, bytes | bytearray | memoryview):
        return _within_limit(bytes(source))
    # Some uploads wrap a file, and some have been read to their end on an earlier run of the page.
    file = getattr(source, "file", None) or source
    try:
        whole = hasattr(file, "getvalue")
        data = file.getvalue() if whole else file.read(limits.FILE_BYTES + 1)
    except AttributeError:
        data = None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read it: {error}.") from None
    if not isinstance(data, bytes | str):
        raise InputError(f"Expected a path, an open file or a frame, not {shown(source)}.")
    return _within_limit(data)


def _within_limit(data: Content) -> Content:
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"The file is above the limit of {limits.FILE_BYTES // 10**6} MB.")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text of a file, with every kind of line end turned into a newline."""
    chosen = encoding or _marked_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {shown(encoding)}.") from None
    except UnicodeError as error:
        if chosen or not isinstance(error, UnicodeDecodeError):
            raise InputError(f"The file is not valid {chosen} text.") from None
        text = _legacy(data, error)
    # Old editors close a file with Ctrl-Z, and some CSV writers double the carriage return.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    if "\0" in text:
        raise InputError("This is not a text file.")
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
    return InputError(f"The JSON is nested deeper than the limit of {limits.NESTING} levels.")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"The key {shown(key)} appears twice in one object.")
        found[key] = value
    return found


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and separators leave every other byte zero.
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) // 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy(data: bytes, error: UnicodeDecodeError) -> str:
    """Bytes cannot prove a code page, so take the likeliest of the common ones, and say so."""
    import chardet

    lossy = data.decode("utf-8", "replace")
    invalid = lossy.count("\ufffd")
    if len(lossy) - len(lossy.encode("ascii", "ignore")) > 3 * invalid:
        line = len((data[: error.start] + b".").splitlines())
        raise InputError(f"Line {line}: the file is UTF-8, but for a stray byte here.")
    sample = b"\n".join(line for line in data[:2_000_000].splitlines() if not line.isascii())
    try:
        guess = chardet.detect(sample[:20_000])["encoding"] or ""
    except (RuntimeError, UnicodeError):  # chardet 7.0, on bytes that are no text
        guess = ""
    for encoding in (guess, "cp1252") if _CODE_PAGES.match(guess) else ("cp1252",):
        with contextlib.suppress(UnicodeError, LookupError):
            text = data.decode(encoding)
            log.warning(
                "The file is not UTF-8, so it is read as %s. If names look wrong, give --encoding.",
                encoding,
            )
            return text
    raise InputError("The file is in no encoding that we can tell. Give --encoding.")
