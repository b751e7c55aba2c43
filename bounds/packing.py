"""The packing bound: each side's problem P||Cmax, solved exactly by bisection and bin packing.

The argument is that of `workload.py`, with the least total W of the busiest dock for which the jobs
can really be shared among the docks. A heuristic (`balancing.py`) gives an upper bound on W. A bin
packing model (`arcflow.py`) then decides whether the jobs fit into a smaller capacity. For this use
of bin packing see Dell'Amico, Iori, Martello and Monaci (2008), "Heuristic and exact algorithms for
the identical parallel machine scheduling problem", INFORMS Journal on Computing.
"""

import math
from collections.abc import Iterator
from random import Random

from ..instances import Instance
from ..runtime.budget import Budget, OutOfTimeError, UnsettledError
from .balancing import Packing, balance, fullest, longest_first
from .workload import divide_up, machine_bound, overhead, sides

_SIDES = (0, 1)  # inbound and outbound
_STEPS_PER_JOB = 150  # of the heuristic


def packing(instance: Instance, time_limit: float | None = None) -> int:
    """Return a bound on the makespan, from the best way to share a side's trucks among its docks.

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
    """Closes in on both sides' packing problems, from below and from above.

    Only the busier side sets the bound. So the sides share one lower bound on the busiest dock's
    total, and neither is packed more tightly than that.

    Attributes
    ----------
    packings
        The best known packing of the inbound side, and that of the outbound side.
    has_refuted
        Whether a model has shown a capacity to be too small, though the jobs' total would fit.
        The optimal packings are then usually very few.
    """

    def __init__(self, instance: Instance) -> None:
        self._sides = sides(instance)
        self._overhead = overhead(instance)
        self._lower_bound = max(machine_bound(jobs, docks) for jobs, docks in self._sides)
        self.packings: list[Packing] = [longest_first(jobs, docks) for jobs, docks in self._sides]
        self.has_refuted = False

    @property
    def bound(self) -> int:
        """The bound on the makespan that is proven so far."""
        return self._lower_bound + self._overhead

    @property
    def highest_bound(self) -> int:
        """The most that `bound` can become, which it does if the known packings are optimal."""
        return max(self._fullest(side) for side in _SIDES) + self._overhead

    def balance(self, budget: Budget) -> None:
        """Improve the packings by the heuristic, and round the bound up where the jobs allow."""
        for side, (jobs, docks) in enumerate(self._sides):
            # Every dock's total is a multiple of the jobs' greatest common divisor.
            divisor = math.gcd(*jobs)
            rounded_bound = divide_up(machine_bound(jobs, docks), divisor) * divisor
            self._lower_bound = max(self._lower_bound, rounded_bound)
            steps = _STEPS_PER_JOB * len(jobs)
            self.packings[side] = balance(
                jobs, self.packings[side], self._lower_bound, Random(0), steps, budget
            )

    def steps(self, budget: Budget) -> Iterator[None]:
        """Settle by arc-flow models what `balance` has left open. Yields after each model."""
        for side in sorted(_SIDES, key=self._fullest, reverse=True):
            try:
                yield from self._bisect(side, budget)
            except (OutOfTimeError, UnsettledError):
                continue

    def _fullest(self, side: int) -> int:
        """Return the total of the busiest dock in the side's best known packing."""
        return fullest(self._sides[side].jobs, self.packings[side])

    def _bisect(self, side: int, budget: Budget) -> Iterator[None]:
        """Try capacities until the side's packing meets the lower bound. Yields after each."""
        jobs, docks = self._sides[side]
        # The heuristic is usually optimal, so try just below it first, and bisect if it is not.
        capacity = self._fullest(side) - 1
        while self._fullest(side) > self._lower_bound:
            budget.check()
            from .arcflow import pack  # Pyomo takes half a second to import

            found = pack(jobs, docks, capacity, budget)
            if found is None:
                self._lower_bound = capacity + 1
                self.has_refuted = True
            else:
                self.packings[side] = found
            capacity = (self._lower_bound + self._fullest(side) - 1) // 2
            yield
