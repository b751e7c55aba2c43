"""The guard that keeps a command from writing over a file that it reads.

Every reader reports its file here, and every writer asks here first, so a new option that reads a
file is guarded without further thought. A command declares its outputs before it begins. A clash
then ends it as soon as the file is read, and not after a long solve.
"""

import contextlib
import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from .errors import WriteError

PathLike = str | os.PathLike[str]
CLASH = "this command also reads or writes that file"


class _FileSet:
    """A set of files, in which a link, or another spelling of a path, is the same file."""

    def __init__(self) -> None:
        self._by_name: dict[str, set[Path]] = defaultdict(set)

    def add(self, path: PathLike) -> None:
        real = Path(os.path.realpath(path))
        self._by_name[str(real).casefold()].add(real)

    def discard(self, path: PathLike) -> None:
        real = Path(os.path.realpath(path))
        self._by_name[str(real).casefold()].discard(real)

    def __contains__(self, path: PathLike) -> bool:
        real = Path(os.path.realpath(path))
        namesakes = list(self._by_name.get(str(real).casefold(), ()))
        with contextlib.suppress(OSError):  # only the file system knows whether case matters
            return real in namesakes or any(map(real.samefile, namesakes))
        return False


class Guard:
    """The files of one command. `undelivered` lists the outputs that it could not write."""

    def __init__(self) -> None:
        self.inputs = _FileSet()
        self.outputs = _FileSet()
        self.undelivered: list[Path] = []


_active: list[Guard] = []  # at most one, which all threads share


@contextlib.contextmanager
def guarding() -> Iterator[Guard]:
    """Guard the files that are read meanwhile. Inside another guard, that one goes on."""
    if _active:
        yield _active[0]
        return
    _active.append(Guard())
    try:
        yield _active[0]
    finally:
        _active.clear()


def note_input(path: PathLike) -> None:
    """Protect a file that is being read. Raises `WriteError` if it is a declared output."""
    for guard in _active:
        guard.inputs.add(path)
        if path in guard.outputs:
            raise WriteError(f"Cannot write an output there: {CLASH}.")


def release(path: PathLike) -> None:
    """Allow a file to be replaced although it was read, as a damaged one in a store may be."""
    for guard in _active:
        guard.inputs.discard(path)


def is_input(path: PathLike) -> bool:
    return any(path in guard.inputs for guard in _active)


def declare_output(path: PathLike) -> None:
    """Announce a file that will be written. Raises `WriteError` if it is announced twice."""
    for guard in _active:
        if path in guard.outputs:
            raise WriteError(f"Cannot write {path}: {CLASH}.")
        guard.outputs.add(path)


def note_undelivered(path: PathLike) -> None:
    for guard in _active:
        guard.undelivered.append(Path(path))
