"""Timing a user's code, without what it costs to start a process: imports, and numba's kernels."""

import builtins
import functools
import sys
from typing import Any

from .clock import Clock, work_time


@functools.cache
def stopwatch() -> Clock:
    """Return a clock that stands still during imports, compilation and the loading of kernels.

    It hooks into the first two for good, so it is meant for a process that only runs a user's code.
    """
    clock = work_time
    plain_import = builtins.__import__

    def timed_import(*arguments: Any, **options: Any) -> Any:
        # numba may be imported at any time, or never, so each import looks for it.
        numba_events = sys.modules.get("numba.core.event")
        if hasattr(numba_events, "end_event"):  # the module has finished loading
            _pause_for_numba(clock, numba_events)
        with clock.stopped():
            return plain_import(*arguments, **options)

    builtins.__import__ = timed_import
    timed_import("sys")  # in case numba has been imported already
    return clock


@functools.cache
def _pause_for_numba(clock: Clock, numba_events: Any) -> None:
    """Pause the clock whenever numba holds its compiler's lock. The cache does this only once."""

    class Listener(numba_events.Listener):  # type: ignore[misc]
        def on_start(self, _event: object) -> None:
            clock.pause()

        def on_end(self, _event: object) -> None:
            clock.resume()

    numba_events.register("numba:compiler_lock", Listener())
