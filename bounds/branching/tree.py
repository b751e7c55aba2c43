"""What the prover asks of a tree.

Each tree has a folder. Its `kernel` explores so many nodes and returns a status, and its `tree`
has a `Tree` that turns leaves into schedules, and `trees_for(instance, threads)`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial

from ...rules.trucks import Trucks
from ...runtime.budget import Budget
from ...runtime.clock import work_time
from ...schedules.incumbent import Incumbent
from .nodes import Tables
from .pruning import EXHAUSTED, LEAF

PARTS = 128
MEMORY_BYTES = 400_000_000  # for all threads, on the instance and its mirror
STEP_SECONDS = 0.008  # shorter steps would wait too often for the interpreter's lock


class Tree(ABC):
    """In one part or in many. One that has a single memory serves one thread at a time."""

    patience = 0.0  # seconds that it leaves to the others, so that small runs never load it

    def __init__(self, parts: int, threads: float = float("inf")) -> None:
        self.refuted = [-1] * parts  # the highest value, for each part
        self.running, self._threads = 0, threads

    @property
    def is_busy(self) -> bool:
        return self.running >= self._threads

    def parts_left(self, value: int) -> list[int]:
        return [part for part, most in enumerate(self.refuted) if most < value]

    def suits(self, value: int) -> bool:
        return True

    @abstractmethod
    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        """In short steps. Once they end, `best` is that good, or the part holds nothing that is.

        Or else the tree no longer suits the value.
        """


def stepped(
    explore: Callable[..., int], trucks: Trucks, tables: Tables, *state: object
) -> Iterator[int]:
    nodes = 1 + 1_000_000 // (100 + tables.common.size + len(trucks.products))
    return paced(partial(explore, trucks, tables, *state), nodes)


def paced(explore: Callable[[int], int], nodes: int) -> Iterator[int]:
    """The status after each step, until the tree is exhausted. The first has so many nodes."""
    while True:
        began = work_time()
        if (status := explore(nodes)) == EXHAUSTED:
            return
        if status != LEAF:
            nodes = 1 + int(nodes * min(4, STEP_SECONDS / (work_time() - began + 1e-5)))
        yield status
