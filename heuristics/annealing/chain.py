"""What all searches share: rounds of annealing, each longer than the last.

Each search has a folder. Its kernels make so many moves at one temperature, and its `rounds` says
what a round does. Effort is counted in moves, never in seconds, so a seed fixes the whole course.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import count
from random import Random

from ...bounds.packing import Packer
from ...instances import Instance
from ...rules.trucks import Trucks, trucks_of
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.kernels.randomness import stream
from ...schedules.incumbent import Incumbent
from . import tuning


class Search(ABC):
    """What the chains of one search share, and none changes. `start` holds stays to begin with.

    `advice` may come to hold a start for each truck, at which a relaxation finds it best off.
    """

    advice: Array | None = None

    def __init__(
        self,
        instance: Instance,
        seed: int,
        packer: Packer | None = None,
        start: Array | None = None,
    ) -> None:
        self.instance, self.seed, self.packer, self.start = instance, seed, packer, start

    @cached_property
    def trucks(self) -> Trucks:
        return trucks_of(self.instance)

    def open(self, best: Incumbent, budget: Budget) -> None:  # noqa: B027
        """Offer whatever is to be had before any chain runs."""

    @abstractmethod
    def chain(
        self, best: Incumbent, budget: Budget, number: int, moves: float = math.inf
    ) -> "Chain": ...


class Chain(ABC):
    """One thread's worth of search."""

    def __init__(
        self, search: Search, best: Incumbent, budget: Budget, number: int, moves: float
    ) -> None:
        self.evaluations, self._most_moves = 0, moves
        self.gains = 0  # the times that it has improved on the best
        self._instance, self._best, self._budget = search.instance, best, budget
        self._rng = stream(search.seed, number)
        self._random = Random(int(self._rng[1]))
        self._load = float(search.trucks.loads.mean())  # temperatures are shares of this
        self._least_effort = 0.0

    def steps(self) -> Iterator[None]:
        """Yields every few milliseconds, until the bound is met or the moves are spent."""
        effort = max(tuning.FIRST_EFFORT, self._least_effort)
        for number in count():
            if self._over:
                return
            yield from self._round(number, effort)
            effort = min(effort * tuning.GROWTH, tuning.MOST_EFFORT)

    @abstractmethod
    def _round(self, number: int, effort: float) -> Iterator[None]: ...

    @property
    def _over(self) -> bool:
        return self._best.closed or self.evaluations >= self._most_moves

    def _cooling(
        self, hot: float, cold: float, effort: float, cost: float
    ) -> Iterator[tuple[float, int]]:
        """Temperatures, and the moves to make at each, which count as made."""
        steps = max(8, int(effort / tuning.STEP_EFFORT))
        for step in range(min(steps, int(effort / cost) + 1)):
            if self._over:
                return
            moves = int(min(max(1, effort / steps / cost), self._most_moves - self.evaluations))
            self.evaluations += moves
            yield self._load * hot * (cold / hot) ** (step / (steps - 1)), moves
