"""The decorators for numba kernels.

Kernels allocate nothing: they work on arrays that the caller owns, and return scalars.
That lets them run without reference counting, which would dominate short functions that
take named tuples of arrays.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from ..errors import InputError
from .cache import cache_folder, cache_in

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)
    compiled = numba.njit(**_OPTIONS)(function)
    if folder := cache_folder():
        compiled._cache = cache_in(folder, function)
    return cast(Function, compiled)


def _refuse(*_: object) -> None:
    raise InputError("NUMBA_DISABLE_JIT is set, but our kernels only run compiled. Unset it.")


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a helper into its callers: a call would cost as much as its work."""
    compile_ = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(Function, compile_(function))


@contextmanager
def on_compilation(first: Callable[[], None]) -> Iterator[None]:
    """Call `first` when this thread begins to compile, as it does for what the cache lacks.

    Only numba knows what that is: it also tells processors apart, and files may be deleted.
    """
    waiting = {threading.get_ident()}

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if threading.get_ident() in waiting:
                waiting.clear()
                first()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
