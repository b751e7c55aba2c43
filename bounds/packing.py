"""The bound from sharing each side's trucks among its docks in the best possible way."""

import math
from collections.abc import Iterator
from random import Random

from ..instances import Instance
from ..runtime.budget import Budget, OutOfTimeError, UnsettledError
from .balancing import Packing, balance, fullest, longest_first
from .workload import machine_bound, overhead, sides

_STEPS_PER_JOB = 150


def packing(instance: Instance, time_limit: float | None = None) -> int:
    """As `workload`, but with the best way to share one side's whole trucks among its docks.

    If the time limit comes first, or the model is too large, this is the best bound on that
    way that was proven by then. It is never below `workload`.
    """
    packer = Packer(instance)
    budget = Budget(time_limit)
    packer.balance(budget)
    for _ in packer.steps(budget):
        pass
    return packer.bound


class Packer:
    """Closes in on both sides' packing problems, from below and from above."""

    def __init__(self, instance: Instance) -> None:
        self._sides, self._overhead = sides(instance), overhead(instance)
        self._floor = max(machine_bound(jobs, docks) for jobs, docks in self._sides)
        self.packings: list[Packing] = [longest_first(*side) for side in self._sides]

    @property
    def bound(self) -> int:
        return self._floor + self._overhead

    @property
    def ceiling(self) -> int:
        """The bound that the known packings would give, if they were optimal."""
        return max(self._fullest(0), self._fullest(1)) + self._overhead

    def balance(self, budget: Budget) -> None:
        """Improve the packings by the heuristic alone."""
        for side, (jobs, _) in enumerate(self._sides):
            steps = _STEPS_PER_JOB * len(jobs)
            self.packings[side] = balance(
                jobs, self.packings[side], self._goal(side), Random(0), steps, budget
            )

    def steps(self, budget: Budget) -> Iterator[None]:
        """Settle by arc-flow models what `balance` has left open. Yields after each model."""
        for side in sorted((0, 1), key=self._fullest, reverse=True):
            try:
                yield from self._close(side, budget)
            except (OutOfTimeError, UnsettledError):
                continue

    def _fullest(self, side: int) -> int:
        return fullest(self._sides[side][0], self.packings[side])

    def _goal(self, side: int) -> int:
        """A side need not be packed below the bound, and its totals are multiples of a unit."""
        jobs, docks = self._sides[side]
        unit = math.gcd(*jobs)
        self._floor = max(self._floor, -(-machine_bound(jobs, docks) // unit) * unit)
        return self._floor

    def _close(self, side: int, budget: Budget) -> Iterator[None]:
        jobs, docks = self._sides[side]
        # The heuristic is usually optimal, so try just below it first, and bisect if it is not.
        capacity = self._fullest(side) - 1
        while self._fullest(side) > self._floor:
            budget.check()
            from .arcflow import pack  # Pyomo takes half a second to import

            if found := pack(jobs, docks, capacity, budget):
                self.packings[side] = found
            else:
                self._floor = capacity + 1
            capacity = (self._floor + self._fullest(side) - 1) // 2
            yield
