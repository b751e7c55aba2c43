"""The Python side of the event tree, whose algorithm is described in `kernel`.

It turns leaves into schedules. Where a leaf is only a set of dock queues, the retimer searches for
their departures.
"""

from collections.abc import Iterator

import numpy as np

from ....instances import Instance
from ....instances.instance import docks_differ
from ....instances.queries import terminal_docks
from ....retiming.departures import Retimer
from ....retiming.settling import offer_stays
from ....rules.orders import DOCK, START
from ....rules.trucks import Trucks, trucks_of
from ....runtime.budget import Budget
from ....runtime.kernels.randomness import stream
from ....schedules.incumbent import Incumbent
from ...starvation import common_units
from ..memory import GrowingMemory
from ..nodes import Tables, tables_for
from ..pruning import LEAF
from ..tree import MEMORY_BYTES, Tree, run_kernel_in_steps
from .kernel import branch_on_events
from .state import State, memory_layout, state_for

_MAX_REMEMBERED_QUEUES = 200_000


class EventTree(Tree):
    """The event tree as the prover runs it.

    It has one part and one thread: the memory does most of the work, and parts would each redo it.

    Attributes
    ----------
    tables
        What the kernel needs to know about the instance, with the margins of its tests.
    memory
        The refuted states, which are kept from one value to the next.
    """

    def __init__(self, instance: Instance) -> None:
        super().__init__(1, threads=1)
        self._instance = instance
        self._trucks = trucks_of(instance)
        self.tables = tables_for(self._trucks, common_units(instance))
        self.memory = GrowingMemory(memory_layout(self._trucks), MEMORY_BYTES, np.int64)
        # The highest value that the retimer has refuted for each set of queues. Many orders of
        # events lead to the same queues.
        self._refuted_queues: dict[bytes, int] = {}

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        """Search in short steps, until this value is refuted or `best` reaches it."""
        instance = self._instance
        trucks = self._trucks
        leaves_are_schedules = trucks.truck_handover and not trucks.extra_moving_times.size
        state = state_for(trucks, value)
        retimer = None  # most searches never reach a leaf
        for status in run_kernel_in_steps(self._explore, trucks, self.tables, state):
            if status == LEAF and leaves_are_schedules:
                yield from offer_stays(instance, trucks, state.stays.copy(), best, stream(0, 0))
            elif status == LEAF:
                queues = self._key_of_queues(state)
                if self._refuted_queues.get(queues, -1) < value:
                    if retimer is None:
                        retimer = Retimer(instance, best, budget)
                    yield from retimer.improve(state.stays, value)
                    if len(self._refuted_queues) < _MAX_REMEMBERED_QUEUES:
                        # If the retimer has found a schedule, only values below it are refuted.
                        self._refuted_queues[queues] = min(value, best.value - 1)
            if best.value <= value:
                return
            yield

    def _explore(self, trucks: Trucks, tables: Tables, state: State, nodes: int) -> int:
        """Run one step of the kernel, and return its status."""
        return branch_on_events(trucks, tables, state, self.memory.table(), nodes)

    def _key_of_queues(self, state: State) -> bytes:
        """Return a key that identifies the dock queues of a leaf, whatever their times."""
        docks = terminal_docks(self._instance, state.stays[:, DOCK])
        order = np.lexsort((state.stays[:, START], docks))
        return np.array([order, docks[order]], np.int32).tobytes()


class IdenticalDocksTree(EventTree):
    """The event tree on a relaxation: any truck at any dock of its side, at the least moving time.

    Where docks differ, this tree is far smaller than the exact one. Its schedules need not be
    feasible, so they go to an incumbent of its own, and only its refutations count.
    """

    def __init__(self, instance: Instance) -> None:
        super().__init__(_with_identical_docks(instance))
        self._relaxed_best = Incumbent(self._instance, Budget())

    def suits(self, value: int) -> bool:
        """Return whether the relaxation might still refute this value."""
        return value < self._relaxed_best.value

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        """Search in short steps, until this value is refuted or the relaxation reaches it."""
        return super().refute(value, part, self._relaxed_best, budget)


def _with_identical_docks(instance: Instance) -> Instance:
    """Return the instance without allowed docks, and with its least moving time for all docks."""
    changes = {}
    for side in ("inbound_times", "outbound_times"):
        changes[side] = {
            truck: {name: setting for name, setting in options.items() if name != "docks"}
            for truck, options in getattr(instance, side).items()
        }
    # `moving_time` is the least of the table of moving times. Setting it removes that table.
    return instance.replace(moving_time=instance.moving_time, **changes)


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    """Build the event tree, and where docks differ also its relaxation."""
    trees: list[Tree] = [EventTree(instance)]
    if docks_differ(instance):
        trees.append(IdenticalDocksTree(instance))
    return trees
