"""What all kinds of chain share: their count of moves, and how they cool."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from ...schedules.incumbent import Incumbent
from . import tuning


class Annealer(ABC):
    def __init__(self, best: Incumbent, load: float, iterations: float) -> None:
        self.evaluations = 0
        self._best, self._load, self._iterations = best, load, iterations

    @abstractmethod
    def steps(self) -> Iterator[None]:
        """Yields every few milliseconds, until the bound is met or the iterations are spent."""

    @property
    def _over(self) -> bool:
        return self._best.closed or self.evaluations >= self._iterations

    def _cooling(
        self, hot: float, cold: float, effort: float, cost: float
    ) -> Iterator[tuple[float, int]]:
        """Temperatures, from shares of the mean load, and the moves to make at each."""
        steps = max(8, int(effort / tuning.STEP_EFFORT))
        moves = max(1, int(effort / steps / cost))
        for step in range(min(steps, int(effort / cost) + 1)):
            if self._over:
                return
            temperature = self._load * hot * (cold / hot) ** (step / (steps - 1))
            yield temperature, int(min(moves, self._iterations - self.evaluations))
