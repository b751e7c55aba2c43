"""Telling whether a file is one that crossdock wrote, and that nobody has edited since.

A file that the user did not name may be replaced only if it is. A CSV file has no room for a mark,
so the digest of its content is remembered in the cache folder. Where that has been cleared, or is
another machine's, the file counts as the user's, which is the safe side.
"""

import contextlib
import hashlib
from pathlib import Path

from .folders import cache_folder


def digest_of(path: Path) -> str | None:
    """Return the SHA-256 digest of a file's content, or None if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


def remember(path: Path) -> None:
    """Note that crossdock has just written this file."""
    if mark := _mark_of(path):
        with contextlib.suppress(OSError):
            mark.parent.mkdir(exist_ok=True)
            mark.touch()


def is_ours_and_unedited(path: Path) -> bool:
    """Return whether crossdock has written a file with exactly this content."""
    mark = _mark_of(path)
    return mark is not None and mark.exists()


def _mark_of(path: Path) -> Path | None:
    """Return the path of the empty file in the cache that stands for this file's content."""
    folder, digest = cache_folder(), digest_of(path)
    return folder / "written" / digest if folder and digest else None
