"""The best schedule and bound of a run so far, shared by its threads."""

import functools
import threading
from collections.abc import Callable

from ..instances import Instance
from ..instances.queries import worst_value
from ..runtime.budget import Budget
from .objective import keeps_deadlines, objective_value
from .result import Progress, progress
from .schedule import Queues, Schedule


class Incumbent:
    """Keeps what is offered if it is better, and ends the budget when bound and schedule meet.

    A schedule may be offered as a function that builds it. Most are soon beaten, and never built.
    Until there is one, `value` lies above any optimum, so a bound that meets it rules all out.
    """

    def __init__(
        self, instance: Instance, clock: Budget, stop_at_bound: Budget | None = None
    ) -> None:
        self._instance, self._worst = instance, worst_value(instance)
        self.value = self._worst + 1
        self.queues: Queues | None = None
        self.bound, self.source = 0, ""
        self.history: list[Progress] = []
        self._build: Callable[[], Schedule] | None = None
        self._clock, self._stop = clock, stop_at_bound
        self._lock = threading.Lock()
        self._parent: Incumbent | None = None

    @property
    def closed(self) -> bool:
        return self.bound >= self.value

    @property
    def found(self) -> bool:
        return self._build is not None

    @property
    def schedule(self) -> Schedule | None:
        return self._build() if self._build else None

    def offer(
        self, schedule: Schedule, queues: Queues | None = None, wins_ties: bool = False
    ) -> None:
        """A schedule that obeys every rule, but perhaps not the deadlines."""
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
        """A search's value. One above any optimum stands for missed deadlines, and is no value.

        It may well lie below `value`, since a start can be as poor as it likes.
        """
        if value <= self._worst:
            self._keep(value, build, queues, wins_ties)

    def _keep(
        self, value: int, build: Callable[[], Schedule], queues: Queues | None, wins_ties: bool
    ) -> None:
        with self._lock:
            better = value < self.value or not self.found
            if better or (wins_ties and value == self.value):
                self.value, self.queues = int(value), queues
                self._build = functools.cache(build)
            if better:
                self._record()
        if self._parent:
            self._parent.adopt(self)

    def prove(self, bound: int, source: str) -> None:
        with self._lock:
            if bound > self.bound or not self.source:
                self.bound, self.source = int(bound), source
                self._record()

    def fork(self) -> "Incumbent":
        """A copy that tells this one of its gains, but hears of no one else's."""
        child = Incumbent(self._instance, self._clock)
        child.adopt(self)
        child.prove(self.bound, self.source)
        child._parent = self
        return child

    def adopt(self, other: "Incumbent") -> None:
        if other._build:
            self._keep(other.value, other._build, other.queues, wins_ties=True)

    def _record(self) -> None:
        if self._build:
            figures = round(self._clock.elapsed, 4), self.value, self.bound
            self.history.append(progress(self._instance.objective, *figures))
        if self.closed and self._stop:
            self._stop.cancel()
