"""The cache on disk that holds the kernels' machine code. No fault of it may end a run.

numba's own keys on a kernel's path and time stamp, and sees no change in a helper from another
file. Ours keys on content: that of each file with code that the kernel reaches, and the value of
each constant that this code reads. So an edit or a reinstall compiles only what has changed.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from numba.core import compiler, registry, serialize
from numba.core.caching import NullCache

from ..errors import warn_once
from ..folders import cache_folder

_DIGEST_BYTES = 32  # a file begins with its digest: damaged machine code would load, and crash


class Cache(NullCache):  # type: ignore[misc]
    """One kernel's files, in the place of numba's cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def holds(self, types: tuple[Any, ...]) -> bool:
        """Return whether the kernel is stored, undamaged, for arguments of these types."""
        return self._read(types) is not None

    @contextlib.contextmanager
    def claimed(self, types: tuple[Any, ...]) -> Iterator[None]:
        """Wait for any other process that compiles this kernel, where files can be locked."""
        with contextlib.ExitStack() as held:
            with contextlib.suppress(ImportError, OSError):
                import fcntl

                path = self._path(types)
                if path:
                    lock_file = held.enter_context(path.with_suffix(".lock").open("w"))
                    fcntl.flock(lock_file, fcntl.LOCK_EX)
            yield

    def load_overload(self, types: tuple[Any, ...], context: Any) -> Any:
        """Return the stored machine code to numba, or None if it has to compile."""
        context.refresh()
        data = self._read(types)
        if data is None:
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, types: tuple[Any, ...], result: Any) -> None:
        """Store what numba has compiled. A failure is only a warning."""
        path = self._path(types)
        if path is None:
            warn_once("No cache folder is writable, so the next run compiles again.")
            return
        data = serialize.dumps(result._reduce())
        draft = path.with_suffix(f".{os.getpid()}")
        try:
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            draft.replace(path)
        except OSError as error:
            cause = error.strerror
            warn_once(f"Cannot write to the kernel cache ({cause}). The next run compiles again.")
            with contextlib.suppress(OSError):
                draft.unlink()

    def _read(self, types: tuple[Any, ...]) -> bytes | None:
        """Return the stored data, or None if the file is missing or damaged."""
        path = self._path(types)
        if path is None:
            return None
        try:
            content = path.read_bytes()
        except OSError:
            return None
        digest = content[:_DIGEST_BYTES]
        data = content[_DIGEST_BYTES:]
        if hashlib.sha256(data).digest() != digest:
            warn_once("A file of the kernel cache is damaged, and is compiled again.")
            return None
        return data

    def _path(self, types: tuple[Any, ...]) -> Path | None:
        """Return the kernel's file for these types, or None if there is no folder for the cache."""
        folder = cache_folder()
        if folder is None:
            return None
        key = key_of(self._function, tuple(types))
        return folder / f"{self._function.__name__}-{key}.kernel"


@functools.cache
def key_of(function: Callable[..., Any], types: tuple[Any, ...]) -> str:
    """Return a digest of everything on which a kernel's machine code depends."""
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    facts = [sys.version, numba.__version__, llvmlite.__version__, processor, function.__module__]
    facts += [numba.config.BOUNDSCHECK, int(numba.config.OPT), list(map(_layout, types))]
    files = set(Path(__file__).parent.glob("*.py"))

    reached = [function]
    for caller in reached:  # the list grows while it is read: this is a breadth-first search
        files.add(Path(caller.__code__.co_filename))
        for name, value in _globals_of(caller):
            callee = getattr(value, "py_func", None)  # numba keeps a helper's source function here
            if isinstance(value, int | float | tuple | np.number):
                facts.append((name, value))
            elif callee and callee not in reached:
                reached.append(callee)

    sources = sorted(file.read_bytes() for file in files if file.is_file())
    return hashlib.sha256(repr(facts).encode() + b"".join(sources)).hexdigest()[:20]


def _globals_of(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """Yield the names and values of the globals and module attributes that a function may read."""
    names: list[str] = []
    codes = [function.__code__]
    for code in codes:  # the list grows by the code of nested functions
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        names += code.co_names

    namespaces = [function.__globals__]
    for name in names:
        value = function.__globals__.get(name)
        if isinstance(value, ModuleType):
            namespaces.append(vars(value))

    for namespace in namespaces:
        for name in names:
            if name in namespace:
                yield name, namespace[name]


def _layout(kind: Any) -> object:
    """Describe a numba type. Its name alone does not show the order of a named tuple's fields."""
    parts = getattr(kind, "types", ())
    return str(kind), getattr(kind, "fields", ()), list(map(_layout, parts))
