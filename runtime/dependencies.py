"""The files on which a user's code depends: those that it imports, reads, lists or runs.

Python announces each of these to an audit hook (PEP 578). A stored run is stale once one of them
has changed, and no output may replace one. What a compiled library or another program opens by
itself is not announced.

A dependency has a name and a digest. The name is a file's path, or for an installed package,
`package:` and the name under which it is imported.
"""

import contextlib
import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import shutil
import site
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from . import guard
from .errors import WriteError
from .folders import PACKAGE, source_folders
from .own_files import digest_of

_INSTALLED = "package:"
_SYSTEM_FOLDERS = ("/dev", "/proc", "/sys")
_CACHE_ENDINGS = (".kernel", ".nbc", ".nbi")  # of compiled code, ours and numba's


class Use(NamedTuple):
    """One use of a file or a folder.

    `digest` is of what was read. It is None for a file that is written or missing, and for one that
    is installed, whose package is looked up later and off the user's clock.
    """

    path: str
    digest: str | None
    is_written: bool = False


# The uses by code that has run in this very process, in order. The values mean nothing.
own_uses: dict[Use, None] = {}
_listeners: list[Callable[[Use], object]] = []
_watchers: list[object] = []  # an entry for each block of `watching` that is under way
_in_hook = threading.local()


@contextlib.contextmanager
def watching() -> Iterator[None]:
    """Meanwhile a user's code runs in this process, and its uses of files are noted."""
    _install_hook()
    _watchers.append(None)
    try:
        yield
    finally:
        _watchers.pop()


@contextlib.contextmanager
def listening(listener: Callable[[Use], object]) -> Iterator[None]:
    """Meanwhile the listener is told of each use that is noted."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def note(use: Use) -> None:
    """Pass on a use, which may have been seen in another process."""
    if use.digest:
        protect(use.path)
    for listener in list(_listeners):
        listener(use)


def protect(path: str) -> None:
    """Tell the guard of an input. If it is an output too, that will be saved under another name."""
    with contextlib.suppress(WriteError):
        guard.note_input(path)


def dependencies_of(uses: Iterable[Use]) -> dict[str, str | None]:
    """The digest of each dependency, by name. A file that the code first writes is its output."""
    first_uses: dict[str, Use] = {}
    for use in uses:
        first_uses.setdefault(use.path, use)
    found: dict[str, str | None] = {}
    for path, digest, is_written in first_uses.values():
        if is_written:
            continue
        package = _package_of(Path(path))
        if package in _distributions():
            found[f"{_INSTALLED}{package}"] = _package_digest(package)
        elif package:  # it lies among the installed files, but no installer knows it
            found[path] = current_digest(path)
        else:
            found[path] = digest
    return found


def current_digest(name: str) -> str | None:
    """The digest that a dependency has now: of a package, a file, or the names in a folder."""
    if name.startswith(_INSTALLED):
        return _package_digest(name.removeprefix(_INSTALLED))
    if os.path.isdir(name):  # noqa: PTH112 - Path's own tests raise on names that are too long
        with contextlib.suppress(OSError):
            entries = sorted(entry.name for entry in Path(name).iterdir())
            return hashlib.sha256(ascii(entries).encode()).hexdigest()
    return digest_of(Path(name)) if os.path.isfile(name) else None  # noqa: PTH113


def forget_stale_modules() -> None:
    """Unload the users' modules if any of their files has changed since it was used.

    A Dask worker outlives an edit, and would go on with the module that it imported before.
    """
    if all(current_digest(use.path) == use.digest for use in own_uses if use.digest):
        return
    paths = {use.path for use in own_uses if use.digest}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and str(Path(file).absolute()) in paths:
            del sys.modules[name]
    for use in [use for use in own_uses if not _package_of(Path(use.path))]:
        del own_uses[use]


@functools.cache
def _install_hook() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    """The audit hook. It cannot be removed, so it does nothing unless code is being watched."""
    if not _watchers or event not in _FILES_OF_EVENT or getattr(_in_hook, "is_set", False):
        return
    caller = sys._getframe(1).f_globals.get("__name__", "")
    if event in ("os.listdir", "os.scandir") and "importlib" in caller:
        return  # an import lists every folder on the path, and depends on none of those lists
    _in_hook.is_set = True  # taking a digest opens a file too
    try:
        is_written = event == "open" and bool(arguments[2] & (os.O_WRONLY | os.O_CREAT))
        for file in _FILES_OF_EVENT[event](*arguments):
            if use := _use_of(file, is_written):
                own_uses[use] = None
                note(use)
    finally:
        _in_hook.is_set = False


def _use_of(file: object, is_written: bool) -> Use | None:
    """None for what is no dependency: Python itself, crossdock, caches and devices."""
    if not isinstance(file, str | bytes | os.PathLike):
        return None
    name = os.fsdecode(file)
    if name.endswith(".pyc"):
        with contextlib.suppress(ValueError):
            name = importlib.util.source_from_cache(name)
    path = Path(name).absolute()
    if package := _package_of(path):
        is_metadata = package.endswith(("-info", ".egg")) or package == "crossdock"
        return None if is_metadata else Use(str(path), None, is_written)
    is_covered = path == PACKAGE / "__init__.py" or any(
        map(path.is_relative_to, _library_folders())
    )
    if is_covered or path.suffix in _CACHE_ENDINGS:
        return None
    return Use(str(path), None if is_written else current_digest(str(path)), is_written)


def _files_of_command(words: Any, folder: Any = None) -> list[str]:
    """The program that a command runs, and those of its arguments that name files."""
    words = [words] if isinstance(words, str | bytes | os.PathLike) else list(words)
    words = list(map(os.fsdecode, words))
    words += [piece.strip("'\"") for word in words for piece in word.split()]  # for a shell
    paths = [str(Path(os.fsdecode(folder or ""), word)) for word in words]
    return [*filter(os.path.isfile, paths), *filter(None, map(shutil.which, words[:1]))]


# For each audit event, a function from its arguments to the files that it uses.
_FILES_OF_EVENT: dict[str, Callable[..., list[Any]]] = {
    "open": lambda path, *_: [path],
    "import": lambda module, path, *_: [path],  # only a compiled module has a path here
    "os.listdir": lambda path: [path or "."],
    "os.scandir": lambda path: [path or "."],
    "ctypes.dlopen": lambda path: [path],
    "os.system": _files_of_command,
    "subprocess.Popen": lambda program, words, folder, _: _files_of_command(words, folder),
}


@functools.cache
def _library_folders() -> list[Path]:
    """The folders whose files are covered by the versions of Python and crossdock, or by none."""
    standard = [Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")]
    return [*standard, *source_folders(), *map(Path, _SYSTEM_FOLDERS)]


@functools.cache
def _site_folders() -> list[Path]:
    return list(map(Path, [*site.getsitepackages(), site.getusersitepackages()]))


def _package_of(path: Path) -> str:
    """The top-level name under which an installed file lies, or nothing for any other file."""
    for folder in _site_folders():
        if path.is_relative_to(folder) and path != folder:
            top, *below = path.relative_to(folder).parts
            return top if below else top.partition(".")[0]
    return ""


@functools.cache
def _distributions() -> Mapping[str, list[str]]:
    return importlib.metadata.packages_distributions()


@functools.cache
def _package_digest(package: str) -> str:
    """A digest of a package's version and of its Python files, as its installer recorded them."""
    facts = []
    for name in sorted(set(_distributions().get(package, ()))):
        distribution = importlib.metadata.distribution(name)
        record = (distribution.read_text("RECORD") or "").splitlines()
        facts += [name, distribution.version]
        facts += sorted(line for line in record if ".py," in line and not line.startswith(".."))
    return hashlib.sha256("\n".join(facts).encode()).hexdigest()
