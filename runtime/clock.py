"""Clocks that can stand still, for all threads at once.

They read `perf_counter`, as `monotonic` ticks only every 16 ms on Windows before Python 3.13.
"""

import contextlib
import threading
import time
from collections.abc import Iterator


class Clock:
    """Calling it gives seconds, from any start. `running` is set unless it stands still."""

    def __init__(self) -> None:
        self.running, self._lock = threading.Event(), threading.Lock()
        self.running.set()
        self._holds, self._ran, self._since = 0, 0.0, time.perf_counter()

    def __call__(self) -> float:
        with self._lock:
            return self._ran + (0 if self._holds else time.perf_counter() - self._since)

    def hold(self, step: int) -> None:
        """It runs while the steps add up to 0."""
        with self._lock:
            now = time.perf_counter()
            self._ran += 0 if self._holds else now - self._since
            self._holds, self._since = self._holds + step, now
            (self.running.clear if self._holds else self.running.set)()

    @contextlib.contextmanager
    def stopped(self) -> Iterator[None]:
        self.hold(1)
        try:
            yield
        finally:
            self.hold(-1)


limit_time = Clock()  # for time limits: it stands still while a kernel compiles
work_time = Clock()  # for measuring work: also while one loads
