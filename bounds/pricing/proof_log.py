"""The proof log: the steps of a Lagrangian tree, kept so that a certificate can repeat them.

The log is itself a tree. Multipliers are followed by one entry, and a split by two. A split, and
multipliers that narrow some ranges, are essential: the steps after them rely on them. Other
multipliers only raise the bound, so a proof needs them only where it ends a branch with them.

The referee's work of checking a proof is counted in rows.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from ...runtime.arrays import Array

_WORK_PER_STEP = 6  # a step is as much work to check as this many further rows


class DualStep(NamedTuple):
    """A step that evaluates the Lagrangian dual.

    Attributes
    ----------
    rows
        The records of the rows with a nonzero multiplier.
    numerators, denominator
        The integer numerators of those multipliers, and their common denominator.
    """

    rows: Array
    numerators: Array
    denominator: int


class Split(NamedTuple):
    """A step that makes two cases: `truck` starts by `start`, or it starts later."""

    truck: int
    start: int


@dataclass
class _Tally:
    """The work of a whole log, which all its entries share."""

    work: int = 0


class ProofLog:
    """An entry of the proof log. It is empty until its node takes the next step.

    A new log is created without arguments, and its first entry stands for all of it.

    Attributes
    ----------
    step
        The step, once it is taken.
    children
        The entries that follow the step.
    bound
        The bound that the step proves, if that improves on the steps before it.
    is_essential
        Whether later steps rely on this one.
    work
        The work of checking the step.
    """

    __slots__ = ("_replaced_work", "_tally", "bound", "children", "is_essential", "step", "work")

    def __init__(self, tally: _Tally | None = None, replaced_work: int = 0) -> None:
        self.step: DualStep | Split | None = None
        self.children: tuple[ProofLog, ...] = ()
        self.bound = -math.inf
        self.is_essential = False
        self.work = 0
        self._tally = tally or _Tally()
        # The work of the step before, if that is not essential and so drops out with this step.
        self._replaced_work = replaced_work

    @property
    def total_work(self) -> int:
        """An estimate of the work of checking the whole log."""
        return self._tally.work

    def add_multipliers(self, step: DualStep, bound: int, narrows: bool) -> "ProofLog":
        """Record an evaluation of the dual, and return the entry for the node's next step."""
        self.step = step
        self.bound = bound
        self.is_essential = narrows
        self.work = len(step.rows) + _WORK_PER_STEP
        self._tally.work += self.work - self._replaced_work
        child = ProofLog(self._tally, 0 if narrows else self.work)
        self.children = (child,)
        return child

    def add_split(self, truck: int, start: int) -> "tuple[ProofLog, ...]":
        """Record a split, and return the entries for its earlier and its later half."""
        self.step = Split(truck, start)
        self.is_essential = True
        self._tally.work -= self._replaced_work
        self.children = (ProofLog(self._tally), ProofLog(self._tally))
        return self.children

    def best_bound(self, most_work: float) -> float:
        """Return the best bound that a part of the log proves within this much work of checking.

        The part grows from the first entry, always at the leaf with the lowest bound.
        """
        tie_breakers = count(1)
        work = self.work
        best = -math.inf
        leaves = [(self.bound, 0, self)]
        while True:
            bound, _, entry = heapq.heappop(leaves)
            if work <= most_work:
                best = bound
            # Past a step that is not essential, the work may fall below the limit again.
            if not entry.children or (work > most_work and entry.is_essential):
                return best
            if not entry.is_essential:
                work -= entry.work
            for child in entry.children:
                work += child.work
                heapq.heappush(leaves, (max(bound, child.bound), next(tie_breakers), child))

    def steps(self, bound: float) -> Iterator[tuple[DualStep | Split, bool]]:
        """Yield the steps that prove this bound, depth first, and whether each ends its branch."""
        stack = [self]
        while stack:
            entry = stack.pop()
            assert entry.step
            if entry.bound >= bound:
                yield entry.step, True
                continue
            if entry.is_essential:
                yield entry.step, False
            stack.extend(reversed(entry.children))
