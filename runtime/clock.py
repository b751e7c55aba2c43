"""Clocks that can stand still, for all threads at once.

They read `perf_counter`, as `monotonic` ticks only every 16 ms on Windows before Python 3.13.
"""

import contextlib
import threading
import time
from collections.abc import Iterator


class Clock:
    """A clock in seconds, from an arbitrary start. Call it to read it.

    Several threads may pause it at once. It runs again when all of them have resumed it.

    Attributes
    ----------
    running
        An event that is set unless the clock stands still.
    """

    def __init__(self) -> None:
        self.running = threading.Event()
        self.running.set()
        self._lock = threading.Lock()
        self._pauses = 0
        self._seconds_before = 0.0  # the reading at the last pause
        self._resumed_at = time.perf_counter()

    def __call__(self) -> float:
        with self._lock:
            if self._pauses:
                return self._seconds_before
            return self._seconds_before + time.perf_counter() - self._resumed_at

    def pause(self) -> None:
        """Stop the clock until the matching call of `resume`."""
        with self._lock:
            if not self._pauses:
                self._seconds_before += time.perf_counter() - self._resumed_at
                self.running.clear()
            self._pauses += 1

    def resume(self) -> None:
        """End one pause."""
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self._resumed_at = time.perf_counter()
                self.running.set()

    @contextlib.contextmanager
    def stopped(self) -> Iterator[None]:
        """Pause the clock for the length of a `with` block."""
        self.pause()
        try:
            yield
        finally:
            self.resume()


limit_time = Clock()  # for time limits: it stands still while a kernel compiles
# For measuring work: it also stands still while a kernel loads, or a tree's memory grows.
# What other threads do meanwhile goes unmeasured, so it must not size their steps.
work_time = Clock()
