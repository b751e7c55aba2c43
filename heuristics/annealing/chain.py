"""Simulated annealing with restarts and reheating: the frame that all our searches share.

Simulated annealing makes random moves, and accepts one that raises the cost by d with probability
exp(−d / T), while the temperature T falls. Here T falls geometrically within a *round*. The time
limit is not known in advance, so a *chain* runs one round after another, each longer than the
last, up to a limit. A round either restarts from a new solution or reheats a good one.

Each search has a folder. Its kernels make a given number of moves at one temperature, and its
module `rounds` says what a round does.

The length of a round is its *effort*, in nominal seconds: the number of moves times an estimate
of the time for one move. No clock sets that length, so a seed fixes the course of a lone chain.

References
----------
Kirkpatrick, Gelatt and Vecchi (1983). Optimization by simulated annealing. Science 220, 671–680.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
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
    """One kind of search on one instance. It holds the data that its chains share and only read.

    Attributes
    ----------
    seed
        The seed from which each chain derives its own random stream.
    packer
        The source of balanced assignments of trucks to docks, if the run already has one.
    start
        The stays of a schedule to start from, by [truck, DOCK or START or END], if there is one.
    advice
        A start time for each truck, from the Lagrangian relaxation. The thread that solves that may
        set it while the chains run.
    """

    advice: Array | None = None

    def __init__(
        self,
        instance: Instance,
        seed: int,
        packer: Packer | None = None,
        start: Array | None = None,
    ) -> None:
        self.instance = instance
        self.seed = seed
        self.packer = packer
        self.start = start

    @cached_property
    def trucks(self) -> Trucks:
        """The instance in the form that kernels read."""
        return trucks_of(self.instance)

    def open(self, best: Incumbent, budget: Budget) -> None:  # noqa: B027
        """Offer constructed schedules before any chain runs. By default there are none."""

    @abstractmethod
    def chain(
        self, best: Incumbent, budget: Budget, number: int, moves: float = math.inf
    ) -> "Chain":
        """Return a new chain that offers its schedules to `best`, and stops after `moves` moves.

        Chains with different values of `number` draw different random numbers.
        """


class Chain(ABC):
    """A sequence of annealing rounds that runs on one thread. Subclasses define `_round`.

    Attributes
    ----------
    evaluations
        The number of moves made so far.
    gains
        How often the chain has found what it takes for an improvement of the incumbent. Where two
        searches compete, the one that gained last gets more of the time. Others need not count.
    """

    def __init__(
        self, search: Search, best: Incumbent, budget: Budget, number: int, moves: float
    ) -> None:
        self.evaluations = 0
        self.gains = 0
        self._instance = search.instance
        self._best = best
        self._budget = budget
        self._move_limit = moves
        self._rng = stream(search.seed, number)  # for kernels
        self._random = Random(int(self._rng[1]))  # for choices made in Python
        self._truck_count = len(search.trucks.handling)
        self._mean_load = float(search.trucks.handling.mean())  # the unit of temperature
        self._least_effort = 0.0  # subclasses raise it, so that large instances get enough moves

    def steps(self) -> Iterator[None]:
        """Run rounds until the incumbent meets the lower bound or the moves are spent.

        The generator yields every few milliseconds, so that the caller can stop it or share the
        thread with other work.
        """
        effort = max(tuning.FIRST_EFFORT, self._least_effort)
        for number in itertools.count():
            if self._is_finished:
                return
            yield from self._round(number, effort)
            effort = min(effort * tuning.EFFORT_GROWTH, tuning.MOST_EFFORT)

    @abstractmethod
    def _round(self, number: int, effort: float) -> Iterator[None]:
        """Run one round of about this effort. Rounds are numbered from 0."""

    @property
    def _is_finished(self) -> bool:
        """Whether the incumbent is proven optimal, or the chain has no moves left."""
        return self._best.closed or self.evaluations >= self._move_limit

    def _sweeps(self, effort: float, move_time: float) -> float:
        """Return the moves that the effort pays for, divided by the squared number of trucks.

        That is roughly how often each neighbour of a solution can be tried.
        """
        return effort / move_time / self._truck_count**2

    def _cooling(
        self, hot: float, cold: float, effort: float, move_time: float
    ) -> Iterator[tuple[float, int]]:
        """Yield a geometric cooling schedule, as pairs of a temperature and a number of moves.

        `hot` and `cold` are the first and last temperatures, as shares of the mean load, and
        `move_time` is the nominal time for one move. The moves are added to `evaluations` as they
        are handed out, so a caller that makes fewer must subtract the rest.
        """
        steps = max(tuning.FEWEST_TEMPERATURES, int(effort / tuning.STEP_EFFORT))
        moves_per_step = max(1, effort / steps / move_time)
        affordable_steps = int(effort / move_time) + 1  # each step takes at least one move
        for step in range(min(steps, affordable_steps)):
            if self._is_finished:
                return
            moves = int(min(moves_per_step, self._move_limit - self.evaluations))
            self.evaluations += moves
            progress = step / (steps - 1)
            yield self._mean_load * hot * (cold / hot) ** progress, moves
