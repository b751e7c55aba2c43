"""What the prover asks of a tree, and how a tree's kernel is run in short steps.

Each tree has a folder. Its `kernel` module explores a given number of nodes and returns a status.
Its `tree` module has a `Tree` that turns leaves into schedules, and `trees_for(instance, threads)`.
The folder `lagrangian` uses `bounds/pricing` in place of a kernel. `due_packing` is no tree, but a
subproblem of the fixed-flow and release-date trees.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial

from ...rules.trucks import Trucks
from ...runtime.budget import Budget
from ...schedules.incumbent import Incumbent
from .nodes import Tables
from .pruning import EXHAUSTED, LEAF

PARTS = 128  # the number of parts of a tree that is split
# For the refuted states of one tree, over all its threads. A run has at most two trees that keep
# any: on the instance and its mirror, or on the instance and its relaxation.
MEMORY_BYTES = 200_000_000
STEP_SECONDS = 0.008  # shorter steps would wait too often for the interpreter's lock

# The size of a first step is a guess, in array entries visited. Later steps are sized by the clock.
_FIRST_STEP_ENTRIES = 1_000_000
_FIXED_ENTRIES_PER_NODE = 100
_MOST_STEP_GROWTH = 4  # a few cheap nodes say little about those that follow
_LEAST_STEP_SECONDS = 1e-5  # avoids a division by zero where the clock is coarse


class Tree(ABC):
    """A branch-and-bound search that decides whether any schedule reaches a given value.

    Parameters
    ----------
    parts
        The number of parts that can be searched independently. It is 1 or `PARTS`.
    threads
        The most threads that may work on the tree at once. A tree that has a single memory of
        refuted states can serve only one.

    Attributes
    ----------
    patience
        The seconds that the prover gives to the other trees before it first tries this one, so
        that short runs never load its kernels.
    refuted
        The highest value that has been refuted in each part, or −1. The prover keeps it.
    running
        The number of threads at work on the tree. The prover keeps it too.
    """

    patience = 0.0

    def __init__(self, parts: int, threads: float = math.inf) -> None:
        self.refuted = [-1] * parts
        self.running = 0
        self._threads = threads

    @property
    def is_busy(self) -> bool:
        """Whether the tree has as many threads as it can serve."""
        return self.running >= self._threads

    def parts_left(self, value: int) -> list[int]:
        """Return the parts in which this value has not been refuted yet."""
        return [part for part, highest in enumerate(self.refuted) if highest < value]

    def suits(self, value: int) -> bool:
        """Return whether the tree may be able to refute this value.

        A tree that searches a relaxation cannot, once it has found a relaxed solution that good.
        """
        return True

    @abstractmethod
    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        """Search one part, or the whole tree if `part` is None, for a schedule of at most `value`.

        The iterator yields every few milliseconds. When it ends, one of three things holds: `best`
        has such a schedule, the tree no longer `suits` the value, or the part has no such schedule.
        """


def run_kernel_in_steps(
    explore: Callable[..., int], trucks: Trucks, tables: Tables, *state: object
) -> Iterator[int]:
    """Run the kernel ``explore(trucks, tables, *state, nodes)`` through `run_in_steps`.

    The larger the instance, the fewer nodes the first step has.
    """
    entries_per_node = _FIXED_ENTRIES_PER_NODE + tables.common_units.size + len(trucks.products)
    first_nodes = 1 + _FIRST_STEP_ENTRIES // entries_per_node
    return run_in_steps(partial(explore, trucks, tables, *state), first_nodes)


def run_in_steps(explore: Callable[[int], int], nodes: int) -> Iterator[int]:
    """Call ``explore(nodes)`` until the tree is exhausted, and yield each PAUSED or LEAF.

    `nodes` is the size of the first step. Later ones are scaled to take about `STEP_SECONDS`.
    That is real time. Our own clocks may be stopped by another thread, and a step that seemed to
    take no time would make the next ones far too long.
    """
    while True:
        began = time.perf_counter()
        status = explore(nodes)
        if status == EXHAUSTED:
            return
        if status != LEAF:  # a step that stops at a leaf does not tell how long its nodes take
            seconds = time.perf_counter() - began + _LEAST_STEP_SECONDS
            nodes = 1 + int(nodes * min(_MOST_STEP_GROWTH, STEP_SECONDS / seconds))
        yield status
