"""What a Lagrangian tree has done, kept so that a certificate can repeat it."""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from ...runtime.arrays import Array

_ROWS_IN_A_STEP = 6  # a step is as much work to check as so many more rows


class Prices(NamedTuple):
    rows: Array
    prices: Array  # whole, over the scale
    scale: int


class Split(NamedTuple):
    truck: int
    start: int  # the last of the first half


class Trail:
    """A node's next step, once it is taken, and the trails after that.

    Work is counted in rows. Prices that narrow nothing count only where they end a trail.
    """

    __slots__ = ("_spare", "_total", "after", "bound", "matters", "step", "work")

    def __init__(self, total: list[int] | None = None, spare: int = 0) -> None:
        self.step: Prices | Split | None = None
        self.after: tuple[Trail, ...] = ()
        self.bound, self.matters, self.work = -math.inf, False, 0
        self._total, self._spare = total or [0], spare

    @property
    def total(self) -> int:
        """About the work of the whole tree."""
        return self._total[0]

    def priced(self, prices: Prices, bound: int, narrows: bool) -> "Trail":
        self.step, self.bound, self.matters = prices, bound, narrows
        self.work = len(prices.rows) + _ROWS_IN_A_STEP
        self._total[0] += self.work - self._spare
        self.after = (Trail(self._total, 0 if narrows else self.work),)
        return self.after[0]

    def split(self, truck: int, start: int) -> "tuple[Trail, ...]":
        self.step, self.matters = Split(truck, start), True
        self._total[0] -= self._spare
        self.after = Trail(self._total), Trail(self._total)
        return self.after

    def best_bound(self, most_work: float) -> float:
        """That of the largest part which takes no more work."""
        numbers, work, best = count(1), self.work, -math.inf
        ends = [(self.bound, 0, self)]
        while True:
            bound, _, trail = heapq.heappop(ends)
            best = bound if work <= most_work else best
            if not trail.after or (work > most_work and trail.matters):
                return best
            work += sum(each.work for each in trail.after) - trail.work * (not trail.matters)
            for each in trail.after:
                heapq.heappush(ends, (max(bound, each.bound), next(numbers), each))

    def steps(self, bound: float) -> Iterator[tuple[Prices | Split, bool]]:
        """Those that prove this bound, depth first, and whether each ends its trail."""
        trails = [self]
        while trails:
            trail = trails.pop()
            assert trail.step
            ends = trail.bound >= bound
            if ends or trail.matters:
                yield trail.step, ends
            trails += () if ends else reversed(trail.after)
