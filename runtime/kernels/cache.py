"""The cache on disk that holds the kernels' machine code. No fault of it may end a run."""

import contextlib
import functools
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

log = logging.getLogger("crossdock")

# Kernels freeze the constants that they import, so every file counts that one could come from.
_SOURCES = (
    "instances/*.py",
    "schedules/*.py",
    *(f"{package}/**/*.py" for package in ("runtime", "rules", "retiming", "bounds", "heuristics")),
)
_DIGEST_BYTES = 32


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder for this version of the kernels, if there is one.

    numba sees only changes in a kernel's own file, and would keep a caller whose callee
    has changed. So the folder's name is a digest of all kernel sources.
    """
    digest = hashlib.sha256(
        f"{sys.version} {numba.__version__} {llvmlite.binding.get_host_cpu_name()}"
        f" {numba.config.BOUNDSCHECK}".encode()
    )
    for pattern in _SOURCES:
        for source in sorted(Path(__file__).parents[2].glob(pattern)):
            digest.update(str(source).encode() + source.read_bytes())
    for base in _cache_homes():
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached kernels are code: never load them from another user's folder.
            if hasattr(os, "getuid") and base.stat().st_uid != os.getuid():
                continue
            folder = base / digest.hexdigest()[:16]
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_homes() -> list[Path]:
    chosen = [
        os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    ]
    home = os.path.expanduser("~/.cache")  # noqa: PTH111 - Path.home() raises where there is none
    user = os.getuid() if hasattr(os, "getuid") else ""
    folders = [Path(folder, "crossdock") for folder in [*chosen, home] if folder]
    return [
        *(folder for folder in folders if not str(folder).startswith("~")),
        Path(tempfile.gettempdir(), f"crossdock-{user}"),
    ]


def cache_in(folder: Path, function: Callable[..., Any]) -> Any:
    # numba picks the folder now, so the user's own kernels keep their setting.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        cache = _Cache(function)
    finally:
        numba.config.CACHE_DIR = theirs
    cache._cache_file.__class__ = _SealedFiles
    return cache


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling damaged bytes can raise anything
            _warn_once("A file of the kernel cache is damaged, and is compiled again.")
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception as error:  # it reads the index first, which may still be damaged
            cause = getattr(error, "strerror", None) or type(error).__name__
            _warn_once(f"Cannot write to the kernel cache ({cause}). The next run compiles again.")


class _SealedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each ends in its digest. Damaged machine code would unpickle well, and then crash."""

    def _dump(self, value: object) -> bytes:
        data: bytes = super()._dump(value)
        return data + hashlib.sha256(data).digest()

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        if hashlib.sha256(data[:-_DIGEST_BYTES]).digest() != data[-_DIGEST_BYTES:]:
            raise ValueError(name)
        return super()._load_data(name)


@functools.cache
def _warn_once(message: str) -> None:
    log.warning("%s", message)
