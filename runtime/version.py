"""The versions of crossdock, and of the libraries on which its results depend."""

import functools
import hashlib
import platform
from importlib.metadata import version

from .folders import source_folders

__version__ = version("crossdock")

# HiGHS and CP-SAT are always named, as our own bounds may call on either.
_LIBRARIES = ("crossdock", "numpy", "numba", "pyomo", "highspy", "ortools")


@functools.cache
def versions() -> dict[str, str]:
    """The version of Python and of each library, by name, as a result records them."""
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


@functools.cache
def source_digest() -> str:
    """A digest of our source. Unlike the version, it changes with every edit and every commit."""
    digest = hashlib.sha256()
    for folder in source_folders():
        for path in sorted(folder.rglob("*.py"), key=lambda path: path.parts):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
