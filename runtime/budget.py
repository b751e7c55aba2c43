"""A time limit that can also be cancelled, shared by all the work of one call."""

import math
import os
from collections.abc import Iterable, Iterator
from typing import TypeVar

from .clock import limit_time
from .errors import whole_number, within

Item = TypeVar("Item")


class OutOfTimeError(Exception):
    """The budget ran out in a step that has no partial result to give."""


class UnsettledError(Exception):
    """More time would not help a step, as its program is too large or its numbers too poor."""


class Budget:
    """Seconds to spend from now on. `None` means no limit. Compiling does not count.

    A budget with a parent also ends when the parent does, or `margin` seconds before.
    """

    def __init__(
        self, seconds: float | None = None, parent: "Budget | None" = None, margin: float = 0.0
    ) -> None:
        self._seconds = math.inf if seconds is None else within(seconds, "The time limit", 0)
        self._parent = parent
        self._margin = margin
        self._started = limit_time()
        self._cancelled = False

    @property
    def elapsed(self) -> float:
        """The seconds since the budget was made."""
        return limit_time() - self._started

    @property
    def remaining(self) -> float:
        """The seconds that are left. They are infinite without a limit, and never negative."""
        if self._cancelled:
            return 0.0
        seconds = self._seconds - self.elapsed
        if self._parent:
            seconds = min(seconds, self._parent.remaining - self._margin)
        return max(0.0, seconds)

    @property
    def spent(self) -> bool:
        """Whether the time is over, or the budget has been cancelled."""
        return self.remaining == 0

    def cancel(self) -> None:
        """End this budget now, and with it all budgets that descend from it."""
        self._cancelled = True

    def check(self) -> None:
        """Raise `OutOfTimeError` if the budget is spent."""
        if self.spent:
            raise OutOfTimeError

    def over(self, items: Iterable[Item]) -> Iterator[Item]:
        """Yield the items of a long loop, and raise `OutOfTimeError` once the budget is spent."""
        for number, item in enumerate(items):
            if number % 256 == 0:
                self.check()
            yield item

    def share(self, fraction: float, most: float = math.inf) -> "Budget":
        """Return a budget for one step: a fraction of what remains, and at most `most` seconds."""
        return Budget(min(self.remaining * fraction, most), parent=self)


def thread_count(threads: int | None) -> int:
    """Return the threads asked for, or else one for each core that this process may use."""
    if threads is not None:
        return whole_number(threads, "The number of threads", 1, 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
