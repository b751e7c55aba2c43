"""One tree's attempt to refute one value: the parts that are left, and how long they will take.

The parts of a tree are of about equal size, so the time spent on the first ones predicts the rest.
Only the prover changes an attempt, and it holds its lock while it does.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ...runtime.budget import Budget
from ...schedules.incumbent import Incumbent
from .tree import PARTS, Tree

_UNSPLIT_SECONDS = 0.005  # a tree that ends so soon is not worth splitting
_OPEN_PARTS = 3  # this many parts take turns, so that one hard part does not stand for all


class PartSearch(NamedTuple):
    """A search that has begun: its part, or None for the whole tree, and its remaining steps."""

    part: int | None
    steps: Iterator[None]


@dataclass(eq=False)
class Attempt:
    """One tree's work on one value.

    Attributes
    ----------
    unopened
        The parts whose search has not begun.
    expected_seconds
        A guess at the time that the attempt takes, from the tree's attempt at a nearby value.
    paused
        The searches that wait for their next step, the longest waiting first.
    running
        The number of searches that threads are working on.
    finished
        The number of searches that have ended.
    seconds
        The time spent so far, summed over the threads.
    is_stuck
        Whether the tree has met a leaf that cannot be settled, and so cannot refute the value.
    """

    tree: Tree
    value: int
    unopened: list[int]
    expected_seconds: float
    paused: list[PartSearch] = field(default_factory=list)
    running: int = 0
    finished: int = 0
    seconds: float = 0.0
    is_stuck: bool = False

    @property
    def has_work(self) -> bool:
        """Whether one more thread could work on this attempt."""
        if self.is_stuck or self.tree.is_busy:
            return False
        return bool(self.unopened or self.paused)

    @property
    def seconds_left(self) -> float:
        """An estimate of the work that remains, which grows for as long as no part ends."""
        if self.is_stuck:
            return math.inf
        begun = len(self.paused) + self.running
        parts_done = self.finished + max(begun, 1) / 2  # a part that has begun counts as half done
        seconds_per_part = max(0.0, self.seconds - _UNSPLIT_SECONDS) / parts_done
        estimate = seconds_per_part * (len(self.unopened) + begun)
        return estimate if self.finished else max(estimate, self.expected_seconds)

    @property
    def total_seconds(self) -> float:
        """An estimate of the work from the attempt's beginning to its end."""
        return self.seconds + self.seconds_left

    def take(self, best: Incumbent, budget: Budget) -> PartSearch:
        """Hand a thread the search whose turn it is. The thread must `release` it after one step.

        The first search is of the whole tree, since a small tree ends sooner than its parts would.
        """
        self.running += 1
        self.tree.running += 1
        if self.paused:
            enough_are_open = len(self.paused) + self.running > _OPEN_PARTS
            is_unsplit = self.paused[0].part is None
            if enough_are_open or is_unsplit or not self.unopened:
                return self.paused.pop(0)
        is_first = len(self.unopened) == PARTS and self.running == 1 and self.seconds == 0
        part = None if is_first else self.unopened.pop()
        return PartSearch(part, self.tree.refute(self.value, part, best, budget))

    def release(self, seconds: float) -> None:
        """Record that a thread has ended a step, which took this many seconds."""
        self.running -= 1
        self.tree.running -= 1
        self.seconds += seconds

    def pause(self, search: PartSearch) -> None:
        """Queue a search for its next step. One of the whole tree is dropped if it takes long."""
        if search.part is not None or self.seconds < _UNSPLIT_SECONDS:
            self.paused.append(search)

    def finish(self, search: PartSearch) -> None:
        """Record that a search has refuted the value in its part, or in the whole tree."""
        self.finished += 1
        if search.part is None:
            parts = list(range(PARTS))
            self.unopened.clear()
        else:
            parts = [search.part]
        for part in parts:
            self.tree.refuted[part] = max(self.tree.refuted[part], self.value)

    def abandon(self) -> None:
        """Record that a thread's step has met a leaf that cannot be settled."""
        self.is_stuck = True
        self.tree.running -= 1
