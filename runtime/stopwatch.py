"""Timing a user's code, without what it costs to start a process: imports, and numba's kernels."""

import builtins
import functools
import sys
from typing import Any

from .clock import Clock


@functools.cache
def stopwatch() -> Clock:
    """It hooks into imports and numba for good, so it is for a process that does nothing else."""
    clock, plain = Clock(), builtins.__import__

    @functools.cache
    def listen(event: Any) -> None:
        hooks = {"on_start": lambda *_: clock.hold(1), "on_end": lambda *_: clock.hold(-1)}
        event.register("numba:compiler_lock", type("Listener", (event.Listener,), hooks)())

    def importing(*arguments: Any, **options: Any) -> Any:
        if hasattr(event := sys.modules.get("numba.core.event"), "end_event"):
            listen(event)
        with clock.stopped():
            return plain(*arguments, **options)

    builtins.__import__ = importing
    importing("sys")
    return clock
