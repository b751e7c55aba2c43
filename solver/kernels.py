"""The first compilation: all of a method's kernels at once, announced, and off the clock."""

import contextlib
import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass

from ..instances import Instance
from ..runtime.budget import Budget

log = logging.getLogger("crossdock")

_ANNOUNCEMENT = "Compiling the %s kernels (%s). This is outside the time limit."
_lock = threading.Lock()
TINY = Instance([[2, 1], [1, 2]], [[3, 0], [0, 3]])


@dataclass(eq=False)
class Kernels:
    """A group of kernels, and a function that calls each of them once."""

    name: str
    call_each: Callable[[], None]
    _ready: bool = False

    def load(self, clock: Budget) -> None:
        """On the clock, which stops if one turns out to need compiling."""
        from ..runtime.kernels.cache import cache_folder
        from ..runtime.kernels.compiler import on_compilation

        def stop_the_clock() -> None:
            unwritable = "for this run, as no cache folder is writable"
            when = "once; they are cached" if cache_folder() else unwritable
            log.warning(_ANNOUNCEMENT, self.name, when)
            stopped.enter_context(clock.paused())

        if self._ready:
            return
        with contextlib.ExitStack() as stopped:
            if not _lock.acquire(blocking=False):  # another run may be compiling
                with clock.paused():
                    _lock.acquire()
            stopped.callback(_lock.release)
            with on_compilation(stop_the_clock):
                self.call_each()
            self._ready = True
