"""Tasks of an extended model's portfolio, which are generators that yield their own weights."""

from collections.abc import Callable, Iterator

from ...runtime.tasks import Status, Task

WAIT = -1.0  # a generator yields this in the place of a weight, if it has nothing to do just now


class WeightedSteps(Task):
    """A task that advances such a generator."""

    def __init__(self, steps: Iterator[float]) -> None:
        self._steps = steps
        self._weight = 1.0

    def step(self) -> Status:
        weight = next(self._steps, None)
        if weight is None:
            return Status.FINISHED
        if weight == WAIT:
            return Status.WAITING
        self._weight = weight
        return Status.WORKED

    def weight(self) -> float:
        return self._weight


def waiting(until: Callable[[], bool]) -> Iterator[float]:
    """Yield `WAIT` until the condition holds."""
    while not until():
        yield WAIT
