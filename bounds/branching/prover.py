"""The prover: refute one value after another, by whichever tree promises to end first.

Each tree is split into parts of about equal size. Threads share them, the finished ones tell
how long the rest will take, and a refuted part stays refuted for every lower value.
"""

import logging
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum

from ...runtime.budget import Budget, OutOfTimeError, UnsettledError
from ...runtime.clock import work_time
from ...schedules.incumbent import Incumbent
from .tree import PARTS, Tree

log = logging.getLogger("crossdock")

_CHEAP_SECONDS = 0.03
_WHOLE_SECONDS = 0.005  # a tree that ends so soon is not worth splitting
_WORTH_OF_A_PROOF = 4  # against a step of the bound
_OPEN_PARTS = 3  # in turn, so that one hard part does not stand for all
_FAR_SECONDS = 3600
_ENDED = object()

_Part = tuple[int | None, Iterator[None]]  # None is the whole tree


class Outlook(Enum):
    """What the prover's present work is likely to give in the time that is left."""

    PROOF, BOUND, OPEN, FAR, IDLE = range(5)


@dataclass(eq=False)
class _Attempt:
    """One tree's work on one value."""

    tree: Tree
    value: int
    fresh: list[int]
    expected: float  # seconds, from its earlier attempts
    paused: list[_Part] = field(default_factory=list)
    running: int = 0
    finished: int = 0
    seconds: float = 0.0
    stuck: bool = False  # at a leaf that cannot be settled

    @property
    def is_free(self) -> bool:
        return bool(self.fresh or self.paused) and not (self.tree.is_busy or self.stuck)

    @property
    def seconds_left(self) -> float:
        """An estimate, which grows for as long as no part ends."""
        if self.stuck:
            return math.inf
        begun = len(self.paused) + self.running
        each = max(0.0, self.seconds - _WHOLE_SECONDS) / (self.finished + max(begun, 1) / 2)
        return max(each * (len(self.fresh) + begun), 0 if self.finished else self.expected)


class Prover:
    """Works on two values: one below the best schedule's, and a rung above the bound.

    The work grows steeply towards the optimum, so the rungs widen while they stay cheap, and
    one that turns out too far is given up.
    """

    def __init__(self, trees: list[Tree], best: Incumbent, budget: Budget, threads: int) -> None:
        self.trees, self._best, self._budget, self._threads = trees, best, budget, threads
        self._attempts: dict[int, list[_Attempt]] = {}  # by value
        self._rung, self._stride, self._last_seconds = best.bound, 1, _CHEAP_SECONDS
        self._lock, self._has_warned, self._began = threading.Lock(), False, work_time()

    def steps(self) -> Iterator[Outlook]:
        """One thread's work, in steps of a few milliseconds."""
        while self.trees and not self._best.closed:
            with self._lock:
                attempt = self._choose()
                work = attempt and self._take(attempt)
            if not (attempt and work):
                yield Outlook.IDLE  # the last parts are with other threads
                continue
            began = work_time()
            try:
                ended = next(work[1], _ENDED) is _ENDED
            except OutOfTimeError:
                return
            except UnsettledError as cause:
                self._give_up(attempt, cause)
                continue
            with self._lock:
                self._put_back(attempt, work, ended, work_time() - began)
            yield self._outlook(attempt)

    def _give_up(self, attempt: _Attempt, cause: UnsettledError) -> None:
        """This tree cannot refute this value. Other trees and lower values go on."""
        with self._lock:
            if not self._has_warned:
                log.warning("The prover cannot settle some dock queues: %s.", cause)
            self._has_warned = attempt.stuck = True
            attempt.tree.running -= 1

    def _outlook(self, attempt: _Attempt) -> Outlook:
        if attempt.seconds_left > 2 * min(self._budget.remaining, _FAR_SECONDS) * self._threads:
            return Outlook.FAR
        if len(attempt.tree.refuted) == 1:
            return Outlook.BOUND  # it has no parts to tell by, but is the best search there is, too
        if not attempt.finished:
            return Outlook.OPEN
        return Outlook.PROOF if attempt.value + 1 >= self._best.value else Outlook.BOUND

    def _choose(self) -> _Attempt | None:
        last, reach = self._best.value - 1, self._budget.remaining * self._threads
        for value, group in self._attempts.items():
            group[:] = [attempt for attempt in group if attempt.tree.suits(value)]
        self._move_rung(reach)
        old = self._attempts
        self._attempts = {
            m: old.get(m) or self._begin(m, old) for m in (min(self._rung, last), last)
        }

        def cost(attempt: _Attempt) -> float:
            proves = attempt.value == last and attempt.seconds_left < 2 * reach
            return attempt.seconds_left / (_WORTH_OF_A_PROOF if proves else 1)

        attempts = (attempt for group in self._attempts.values() for attempt in group)
        free = (a for a in attempts if a.is_free and work_time() >= self._began + a.tree.patience)
        return min(free, key=cost, default=None)

    def _begin(self, value: int, old: dict[int, list[_Attempt]]) -> list[_Attempt]:
        """Each tree is expected to take at least half of what it would for the nearest value."""
        nearest = min(old, key=lambda other: abs(other - value), default=0)
        earlier = (a for a in old.get(nearest, ()) if not a.stuck)
        took = {a.tree: (a.seconds + a.seconds_left) / 2 for a in earlier}
        return [
            _Attempt(tree, value, tree.parts_left(value), took.get(tree, 0.0))
            for tree in self.trees
            if tree.suits(value)
        ]

    def _move_rung(self, reach: float) -> None:
        attempts, bound = self._attempts.get(self._rung, []), self._best.bound
        seconds = min((a.seconds + a.seconds_left for a in attempts), default=0.0)
        spent = sum(attempt.seconds for attempt in attempts)
        too_far = seconds > min(12 * self._last_seconds + 1, spent + reach)
        too_far = all(a.stuck for a in attempts) or (too_far and spent > self._last_seconds / 2)
        if self._rung < bound:
            if seconds <= 2 * self._last_seconds:
                self._stride *= 2
            elif seconds > 4 * self._last_seconds:
                self._stride = max(1, self._stride // 2)
            self._last_seconds = max(seconds, _CHEAP_SECONDS)
        elif self._rung >= self._best.value or too_far:
            self._stride = max(1, (self._rung + 1 - bound) // 2)
        else:
            return
        self._stride = min(self._stride, max(1, (self._best.value - bound + 1) // 2))
        self._rung = bound + self._stride - 1

    def _take(self, attempt: _Attempt) -> _Part:
        attempt.running, attempt.tree.running = attempt.running + 1, attempt.tree.running + 1
        enough = len(attempt.paused) + attempt.running > _OPEN_PARTS or not attempt.fresh
        if attempt.paused and (enough or attempt.paused[0][0] is None):
            return attempt.paused.pop(0)
        whole = len(attempt.fresh) == PARTS and attempt.running == 1 and not attempt.seconds
        part = None if whole else attempt.fresh.pop()
        return part, attempt.tree.refute(attempt.value, part, self._best, self._budget)

    def _put_back(self, attempt: _Attempt, work: _Part, ended: bool, seconds: float) -> None:
        tree, part = attempt.tree, work[0]
        tree.running -= 1
        attempt.running, attempt.seconds = attempt.running - 1, attempt.seconds + seconds
        if attempt.value >= self._best.value or not tree.suits(attempt.value):
            return  # it may have passed a schedule, so its end would refute nothing
        if not ended:
            if part is not None or attempt.seconds < _WHOLE_SECONDS:
                attempt.paused.append(work)
            return
        attempt.finished += 1
        for refuted in range(PARTS) if part is None else [part]:
            tree.refuted[refuted] = max(tree.refuted[refuted], attempt.value)
        if part is None:
            attempt.fresh.clear()
        self._best.prove(min(tree.refuted) + 1, "branching")
