"""The first compilation of a kernel: it is announced, off the clock, and one at a time."""

import contextlib
import gc
import logging
import threading
from collections.abc import Callable, Iterator

from .clock import limit_time

log = logging.getLogger("crossdock")

expected: set[str] = set()  # the names of the kernels that runs have said they may need
listeners: list[Callable[[], None]] = []  # each is called whenever a compilation begins
_begun: set[str] = set()  # the names of the kernels that this process has begun to compile
_lock = threading.RLock()


def progress() -> str:
    """Say how far the compiling has come, in words."""
    return f"kernel {len(_begun)} of up to {len(_begun | expected)}"


@contextlib.contextmanager
def compiling(name: str) -> Iterator[None]:
    """Stop all time limits, and tell the user, while the kernel of this name is compiled."""
    with limit_time.stopped(), _lock, contextlib.ExitStack() as undo:
        if name not in _begun:
            _begun.add(name)
            log.warning("Compiling, once: %s. This is outside the time limit.", progress())
        for listener in list(listeners):
            listener()
        if gc.isenabled():  # numba's many small objects would keep the garbage collector busy
            gc.disable()
            undo.callback(gc.enable)
        yield
