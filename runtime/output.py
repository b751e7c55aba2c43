"""Writing files so that a failure never leaves half of one, or destroys the old one."""

import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from . import guard
from .errors import InputError, WriteError

PathLike = guard.PathLike
PICTURES = (".png", ".svg", ".pdf")  # their endings


def ending(path: PathLike, endings: Collection[str]) -> str:
    """Return the path's ending in lower case, which must be one of `endings`."""
    suffix = Path(path).suffix.lower()
    if suffix not in endings:
        raise InputError(f"Cannot write {path}: the name must end in {', '.join(endings)}.")
    return suffix


def check_writable(path: PathLike, endings: Collection[str]) -> None:
    """Fail now, before any long work, if `path` could not be written afterwards."""
    ending(path, endings)
    with _draft(path):
        pass


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a temporary path with the same ending, which takes the place of `path` on success."""
    with _draft(path) as (draft, target):
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write a file in one piece."""
    with replacing(path) as draft:
        draft.write_bytes(data)


def write_text(path: PathLike, text: str) -> None:
    """Write a text file in one piece, in UTF-8 and with its line ends as they are."""
    write_bytes(path, text.encode())


@contextmanager
def _draft(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """Create an empty file beside the target, give both paths, and remove the draft afterwards.

    A link is followed, so that the file which it names is replaced. Any failure is a `WriteError`.
    """
    try:
        target = Path(os.path.realpath(path))
        if guard.is_input(path):
            raise WriteError(f"Cannot write {path}: {guard.CLASH}.")
        if not target.parent.is_dir():
            raise WriteError(f"Cannot write {path}: there is no folder {Path(path).parent}.")
        if target.exists() and not target.is_file():
            raise WriteError(f"Cannot write {path}: it is a folder or a device.")
        if target.exists() and not os.access(target, os.W_OK):
            raise WriteError(f"Cannot write {path}: it is read-only.")
        draft = target.with_name(f".{uuid.uuid4().hex}{Path(path).suffix.lower()}")
        draft.touch()
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError(f"Cannot write {path}: {error.strerror or error}.") from None
