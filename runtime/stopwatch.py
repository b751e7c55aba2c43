"""Timing a user's code, without what it costs to start a process: imports, and numba's kernels."""

import builtins
import sys
import threading
import time
from typing import Any


class Stopwatch:
    """It stands still during imports, and while numba loads or compiles.

    It hooks into both for good, so it is only for a process that does nothing else.
    """

    def __init__(self) -> None:
        self._lock, self._depth, self._hears_numba = threading.Lock(), 0, False
        self._ran, self._since = 0.0, time.monotonic()
        self._import, builtins.__import__ = builtins.__import__, self._importing
        self._listen_to_numba()

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._ran + (0 if self._depth else time.monotonic() - self._since)

    def _step(self, step: int) -> None:
        with self._lock:
            now = time.monotonic()
            self._ran += 0 if self._depth else now - self._since
            self._depth, self._since = self._depth + step, now

    def _importing(self, *arguments: Any, **options: Any) -> Any:
        self._step(1)
        try:
            return self._import(*arguments, **options)
        finally:
            self._listen_to_numba()
            self._step(-1)

    def _listen_to_numba(self) -> None:
        event: Any = sys.modules.get("numba.core.event")
        if self._hears_numba or not hasattr(event, "end_event"):
            return
        self._hears_numba, step = True, self._step

        class Listener(event.Listener):  # type: ignore[misc]
            def on_start(self, _: object) -> None:
                step(1)

            def on_end(self, _: object) -> None:
                step(-1)

        event.register("numba:compiler_lock", Listener())
