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

_SEAL_BYTES = 32  # a file begins with its digest: damaged machine code would load, and crash


class Cache(NullCache):  # type: ignore[misc]
    """One kernel's files, in the place of numba's cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def holds(self, types: tuple[Any, ...]) -> bool:
        return self._read(types) is not None

    @contextlib.contextmanager
    def claimed(self, types: tuple[Any, ...]) -> Iterator[None]:
        """Wait for any other process that compiles this kernel, where files can be locked."""
        with contextlib.ExitStack() as held:
            with contextlib.suppress(ImportError, OSError):
                import fcntl

                if path := self._path(types):
                    fcntl.flock(
                        held.enter_context(path.with_suffix(".lock").open("w")), fcntl.LOCK_EX
                    )
            yield

    def load_overload(self, types: tuple[Any, ...], context: Any) -> Any:
        context.refresh()
        data = self._read(types)
        return data and compiler.CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, types: tuple[Any, ...], result: Any) -> None:
        if not (path := self._path(types)):
            return warn_once("No cache folder is writable, so the next run compiles again.")
        data, draft = serialize.dumps(result._reduce()), path.with_suffix(f".{os.getpid()}")
        try:
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            draft.replace(path)
        except OSError as error:
            cause = error.strerror
            warn_once(f"Cannot write to the kernel cache ({cause}). The next run compiles again.")
            with contextlib.suppress(OSError):
                draft.unlink()

    def _read(self, types: tuple[Any, ...]) -> bytes | None:
        try:
            content = path.read_bytes() if (path := self._path(types)) else None
        except OSError:
            return None
        if content and hashlib.sha256(content[_SEAL_BYTES:]).digest() == content[:_SEAL_BYTES]:
            return content[_SEAL_BYTES:]
        if content is not None:
            warn_once("A file of the kernel cache is damaged, and is compiled again.")
        return None

    def _path(self, types: tuple[Any, ...]) -> Path | None:
        folder, name = cache_folder(), self._function.__name__
        return folder and folder / f"{name}-{key_of(self._function, tuple(types))}.kernel"


@functools.cache
def key_of(function: Callable[..., Any], types: tuple[Any, ...]) -> str:
    config, files = numba.config, set(Path(__file__).parent.glob("*.py"))
    machine = registry.cpu_target.target_context.codegen().magic_tuple()
    facts = [sys.version, numba.__version__, llvmlite.__version__, machine, function.__module__]
    facts += [config.BOUNDSCHECK, int(config.OPT), list(map(_layout, types))]
    reached = [function]
    for each in reached:
        files.add(Path(each.__code__.co_filename))
        for name, value in _globals_of(each):
            if isinstance(value, int | float | tuple | np.number):
                facts.append((name, value))
            elif (callee := getattr(value, "py_func", None)) and callee not in reached:
                reached.append(callee)
    sources = sorted(file.read_bytes() for file in files if file.is_file())
    return hashlib.sha256(repr(facts).encode() + b"".join(sources)).hexdigest()[:20]


def _globals_of(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """What its code may read: global names, and the attributes of modules among them."""
    codes, names = [function.__code__], list[str]()
    for code in codes:
        codes += (constant for constant in code.co_consts if isinstance(constant, CodeType))
        names += code.co_names
    spaces = [function.__globals__]
    spaces += [vars(v) for v in map(spaces[0].get, names) if isinstance(v, ModuleType)]
    return ((name, space[name]) for space in spaces for name in names if name in space)


def _layout(kind: Any) -> object:
    """A named tuple's type does not show the order of its fields."""
    parts = getattr(kind, "types", ())
    return str(kind), getattr(kind, "fields", ()), list(map(_layout, parts))
