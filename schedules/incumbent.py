"""The best schedule and bound of a run so far, shared by its threads."""

import functools
import threading
from collections.abc import Callable
from typing import NamedTuple

from ..instances import Instance
from ..instances.queries import worst_value
from ..runtime.budget import Budget
from .objective import keeps_deadlines, objective_value
from .result import Progress
from .schedule import Queues, Schedule


class _Best(NamedTuple):
    """A schedule's value, its dock queues if known, and the function that builds it."""

    value: int
    queues: Queues | None = None
    build: Callable[[], Schedule] | None = None


class Incumbent:
    """Keeps what is offered if it is better, and ends the budget when bound and schedule meet.

    A schedule may be offered as a function that builds it. Most are soon beaten, and never built.
    Until there is one, `value` lies above any optimum, so a bound that meets it rules all out.

    Any thread may read it without the lock. The best schedule and its value are replaced together,
    in one assignment, so that neither is ever seen without the other.
    """

    def __init__(
        self, instance: Instance, clock: Budget, stop_at_bound: Budget | None = None
    ) -> None:
        self._instance = instance
        self._worst = worst_value(instance)  # no optimum lies above this
        self._best = _Best(self._worst + 1)
        self.bound = 0
        self.source = ""  # the name of what proved the bound
        self.history: list[Progress] = []
        self._clock = clock
        self._stop = stop_at_bound
        self._lock = threading.Lock()
        self._parent: Incumbent | None = None

    @property
    def value(self) -> int:
        """The best schedule's value, or a number above any optimum if there is none yet."""
        return self._best.value

    @property
    def queues(self) -> Queues | None:
        """The best schedule's dock queues, if they were offered with it."""
        return self._best.queues

    @property
    def closed(self) -> bool:
        """Whether nothing is left to do: the schedule is optimal, or none can exist."""
        return self.bound >= self.value

    @property
    def infeasible(self) -> bool:
        """Whether the bound lies above any optimum, which proves that there is no schedule.

        This reads the bound alone. "Closed and not found" would be two readings, between which
        another thread could find the optimum.
        """
        return self.bound > self._worst

    @property
    def found(self) -> bool:
        """Whether there is a schedule."""
        return self._best.build is not None

    @property
    def schedule(self) -> Schedule | None:
        """The best schedule, if there is one. It is built when it is first read."""
        build = self._best.build
        return build() if build else None

    def offer(
        self, schedule: Schedule, queues: Queues | None = None, wins_ties: bool = False
    ) -> None:
        """Keep a schedule if it is the best so far. With `wins_ties`, an equal value will do.

        It must obey every rule but the deadlines. One that misses a deadline is dropped.
        """
        if keeps_deadlines(self._instance, schedule):
            value = objective_value(self._instance, schedule)
            self._keep(value, lambda: schedule, queues, wins_ties)

    def promise(
        self,
        value: int,
        build: Callable[[], Schedule],
        queues: Queues | None = None,
        wins_ties: bool = False,
    ) -> None:
        """Offer a schedule by its value, with a function that builds it.

        A search marks missed deadlines by a value above any optimum. Such an offer is dropped, even
        if the incumbent is a caller's start that is worse still.
        """
        if value <= self._worst:
            self._keep(value, build, queues, wins_ties)

    def _keep(
        self, value: int, build: Callable[[], Schedule], queues: Queues | None, wins_ties: bool
    ) -> None:
        """Store a schedule if it is better, and pass it on to the parent, if this is a fork."""
        with self._lock:
            better = value < self.value or not self.found
            if better or (wins_ties and value == self.value):
                self._best = _Best(int(value), queues, functools.cache(build))
            if better:
                self._record()
        if self._parent:
            self._parent.adopt(self)

    def prove(self, bound: int, source: str) -> None:
        """Keep a valid lower bound if it is the best so far. `source` names what proved it."""
        with self._lock:
            if bound > self.bound or not self.source:
                self.bound = int(bound)
                self.source = source
                self._record()

    def fork(self) -> "Incumbent":
        """Return a copy that passes its schedules on to this one, but hears of no one else's."""
        child = Incumbent(self._instance, self._clock)
        child.adopt(self)
        child.prove(self.bound, self.source)
        child._parent = self
        return child

    def adopt(self, other: "Incumbent") -> None:
        """Take over another incumbent's schedule, if it is at least as good."""
        best = other._best
        if best.build:
            self._keep(best.value, best.build, best.queues, wins_ties=True)

    def _record(self) -> None:
        """Note an improvement in the history, and end the budget if nothing is left to do."""
        if self.found:
            seconds = round(self._clock.elapsed, 4)
            self.history.append(Progress(seconds, self.value, self.bound))
        if self.closed and self._stop:
            self._stop.cancel()
