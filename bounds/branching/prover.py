"""The prover: destructive lower bounds from a portfolio of branch-and-bound trees.

A destructive bound supposes that a schedule reaches some value, and derives a contradiction. The
next value is then a lower bound. See Klein and Scholl (1999), "Computing lower bounds by
destructive improvement: an application to resource-constrained project scheduling", European
Journal of Operational Research 112.

The prover works on two values at once. One is just below the incumbent's, and refuting it proves
the incumbent optimal. The other, the *trial value*, is a little above the bound, and refuting it
raises the bound. Each tree makes an attempt at each value, and a thread always takes the attempt
that promises to end first. A part of a tree that is refuted stays so for every lower value.

The rules that choose the trial value and share the time are our own heuristics. They decide how
soon a bound is found, and never whether it is valid.
"""

import logging
import threading
from collections.abc import Iterator

from ...runtime.budget import Budget, OutOfTimeError, UnsettledError
from ...runtime.clock import work_time
from ...schedules.incumbent import Incumbent
from .attempts import Attempt, PartSearch
from .outlook import Outlook
from .tree import Tree

log = logging.getLogger("crossdock")

_WORTH_OF_A_PROOF = 4  # a proof of optimality is worth this many times the work of a better bound
_ESTIMATE_SLACK = 2  # an attempt is within reach unless it needs this many times the time left
_FAR_SECONDS = 3600  # the outlook counts on no more time than this, even without a time limit

# The trial value's stride depends on a refutation's time, as a multiple of the previous one's.
_CHEAP_SECONDS = 0.03  # a quicker refutation counts as having taken this long
_WIDEN_RATIO = 2  # up to this multiple, the stride is doubled
_NARROW_RATIO = 4  # above this one, it is halved
_GIVE_UP_RATIO = 12  # above this one, plus the seconds below, the trial value is given up
_GIVE_UP_SECONDS = 1
_STAKED_SHARE = 0.2  # of the time that is left, which one trial value may use up,
_FAR_FROM_DONE = 1.5  # unless it is expected to need less than this multiple of that in all

_ENDED = object()  # what `next` returns for a search that has no more steps


class Prover:
    """Shares the time of any number of threads among the trees. Each thread iterates over `steps`.

    Bounds and schedules go to the incumbent `best`. `threads` is the number of threads, which
    tells how much work can be done within the budget.
    """

    def __init__(self, trees: list[Tree], best: Incumbent, budget: Budget, threads: int) -> None:
        self.trees = trees
        self._best = best
        self._budget = budget
        self._threads = threads
        self._began = work_time()

        self._lock = threading.Lock()  # guards all that follows, and the attempts themselves
        self._attempts: dict[int, list[Attempt]] = {}  # by the value to refute
        self._trial_value = best.bound
        self._stride = 1  # by how much the bound rises if the trial value is refuted
        self._last_seconds = _CHEAP_SECONDS  # the work that the last trial value took
        self._has_warned = False

    def steps(self) -> Iterator[Outlook]:
        """Do one thread's work, and yield the outlook after each step of a few milliseconds.

        The iterator ends when the bound meets the incumbent, or a step runs out of time.
        """
        while self.trees and not self._best.closed:
            with self._lock:
                attempt = self._choose_attempt()
                search = None if attempt is None else attempt.take(self._best, self._budget)
            if attempt is None or search is None:
                yield Outlook.IDLE  # the last parts are with other threads
                continue

            began = work_time()
            try:
                has_ended = next(search.steps, _ENDED) is _ENDED
            except OutOfTimeError:
                return
            except UnsettledError as cause:
                self._give_up(attempt, cause)
                continue
            with self._lock:
                self._record_step(attempt, search, has_ended, work_time() - began)
            yield self._outlook(attempt)

    def _choose_attempt(self) -> Attempt | None:
        """Return the attempt that promises the most for its time, or None if none has work."""
        proof_value = self._best.value - 1
        seconds_available = self._budget.remaining * self._threads
        self._update_attempts(proof_value, seconds_available)

        def cost(attempt: Attempt) -> float:
            seconds = attempt.seconds_left
            if attempt.value == proof_value and seconds < _ESTIMATE_SLACK * seconds_available:
                return seconds / _WORTH_OF_A_PROOF
            return seconds

        candidates = [
            attempt
            for attempts in self._attempts.values()
            for attempt in attempts
            if attempt.has_work and work_time() >= self._began + attempt.tree.patience
        ]
        return min(candidates, key=cost, default=None)

    def _update_attempts(self, proof_value: int, seconds_available: float) -> None:
        """Keep or begin the attempts at the trial value and `proof_value`, and drop the rest."""
        for value, attempts in self._attempts.items():
            attempts[:] = [attempt for attempt in attempts if attempt.tree.suits(value)]
        self._move_trial_value(seconds_available)
        values = (min(self._trial_value, proof_value), proof_value)
        self._attempts = {
            value: self._attempts.get(value) or self._new_attempts(value) for value in values
        }

    def _new_attempts(self, value: int) -> list[Attempt]:
        """Return an attempt at this value for each tree that suits it.

        Each is expected to take half as long as the tree's present attempt at the nearest value.
        """
        nearest = min(self._attempts, key=lambda other: abs(other - value), default=0)
        expected_seconds = {
            attempt.tree: attempt.total_seconds / 2
            for attempt in self._attempts.get(nearest, [])
            if not attempt.is_stuck
        }
        return [
            Attempt(tree, value, tree.parts_left(value), expected_seconds.get(tree, 0.0))
            for tree in self.trees
            if tree.suits(value)
        ]

    def _move_trial_value(self, seconds_available: float) -> None:
        """Choose a new trial value if the present one is refuted, reached or too hard.

        The work grows steeply towards the optimum. So the stride widens while refutations stay
        cheap, and narrows when they do not. It never spans more than half of the gap, rounded up.
        """
        bound = self._best.bound
        attempts = self._attempts.get(self._trial_value, [])
        seconds = min((attempt.total_seconds for attempt in attempts), default=0.0)
        is_too_hard = self._is_too_hard(attempts, seconds, seconds_available)

        if self._trial_value < bound:
            if seconds <= _WIDEN_RATIO * self._last_seconds:
                self._stride *= 2
            elif seconds > _NARROW_RATIO * self._last_seconds:
                self._stride = max(1, self._stride // 2)
            self._last_seconds = max(seconds, _CHEAP_SECONDS)
        elif self._trial_value >= self._best.value or is_too_hard:
            self._stride = max(1, (self._trial_value + 1 - bound) // 2)
        else:
            return

        half_of_gap = max(1, (self._best.value - bound + 1) // 2)
        self._stride = min(self._stride, half_of_gap)
        self._trial_value = bound + self._stride - 1

    def _is_too_hard(
        self, attempts: list[Attempt], seconds: float, seconds_available: float
    ) -> bool:
        """Return whether to give up a trial value, whose quickest attempt takes `seconds`."""
        if all(attempt.is_stuck for attempt in attempts):
            return True
        spent = sum(attempt.seconds for attempt in attempts)
        if spent <= self._last_seconds / 2:
            return False  # the estimates rest on too little work
        is_far_from_done = seconds >= _FAR_FROM_DONE * spent
        if self._stride > 1 and is_far_from_done and spent > _STAKED_SHARE * seconds_available:
            return True  # a nearer value must still have time
        tolerated = _GIVE_UP_RATIO * self._last_seconds + _GIVE_UP_SECONDS
        return seconds > min(tolerated, spent + seconds_available)

    def _record_step(
        self, attempt: Attempt, search: PartSearch, has_ended: bool, seconds: float
    ) -> None:
        """Take a search back from a thread, and raise the bound if its end allows that."""
        attempt.release(seconds)
        if attempt.value >= self._best.value or not attempt.tree.suits(attempt.value):
            return  # the search may have passed a solution, so its end would refute nothing
        if has_ended:
            attempt.finish(search)
            self._best.prove(min(attempt.tree.refuted) + 1, "branching")
        else:
            attempt.pause(search)

    def _give_up(self, attempt: Attempt, cause: UnsettledError) -> None:
        """End an attempt that cannot settle a leaf. Other trees and lower values go on."""
        with self._lock:
            if not self._has_warned:
                log.warning("The prover cannot settle some dock queues: %s.", cause)
                self._has_warned = True
            attempt.abandon()

    def _outlook(self, attempt: Attempt) -> Outlook:
        """Return what further work on this attempt is likely to give."""
        seconds_ahead = min(self._budget.remaining, _FAR_SECONDS)
        if attempt.seconds_left > _ESTIMATE_SLACK * seconds_ahead * self._threads:
            return Outlook.FAR
        if len(attempt.tree.refuted) == 1:
            # A tree in one part has no finished parts to judge by. It is taken to be making
            # progress.
            return Outlook.BOUND
        if not attempt.finished:
            return Outlook.OPEN
        if attempt.value + 1 >= self._best.value:
            return Outlook.PROOF
        return Outlook.BOUND
