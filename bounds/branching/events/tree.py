"""The event tree. Where a leaf is only a set of queues, the retimer settles it."""

from collections.abc import Iterator

import numpy as np

from ....instances import Instance
from ....instances.instance import docks_differ
from ....retiming.departures import Retimer
from ....retiming.settling import offer_stays
from ....rules.orders import DOCK, START
from ....rules.trucks import trucks_of
from ....runtime.budget import Budget
from ....runtime.kernels.randomness import stream
from ....schedules.incumbent import Incumbent
from ...starvation import common_units
from ..memory import memory_for
from ..nodes import tables_for
from ..pruning import LEAF
from ..tree import MEMORY_BYTES, Tree, stepped
from .kernel import State, branch_on_events, state_for, state_width

_MOST_QUEUES = 200_000


class EventTree(Tree):
    """In one part: the memory does most of the work, and parts would each redo it."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(1, threads=1)
        self._instance, self._trucks = instance, trucks_of(instance)
        self.tables = tables_for(self._trucks, common_units(instance))
        self.memory = memory_for(state_width(self._trucks), MEMORY_BYTES // 2, np.int64)
        self._settled: dict[bytes, int] = {}  # the highest value refuted, by queues

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        instance, trucks = self._instance, self._trucks
        state, retimer = state_for(trucks, value), None
        for status in stepped(branch_on_events, trucks, self.tables, state, self.memory):
            if status == LEAF and trucks.truck_handover and not trucks.extra_moving_times.size:
                yield from offer_stays(instance, trucks, state.stays.copy(), best, stream(0, 0))
            elif status == LEAF and self._settled.get(queues := self._queues(state), -1) < value:
                retimer = retimer or Retimer(instance, best, budget)
                yield from retimer.improve(state.stays, value)
                if len(self._settled) < _MOST_QUEUES:
                    self._settled[queues] = min(value, best.value - 1)
            if best.value <= value:
                return
            yield

    def _queues(self, state: State) -> bytes:
        trucks, docks = self._trucks, state.stays[:, DOCK]
        outbound = np.arange(len(docks)) >= trucks.inbound
        beyond = docks - np.where(outbound, *trucks.docks[::-1])
        docks = np.where(beyond >= 0, 3 * beyond, 3 * docks + 1 + outbound)
        order = np.lexsort((state.stays[:, START], docks))
        return np.array([order, docks[order]], np.int16).tobytes()


class AsIfAlike(EventTree):
    """A relaxation with a far smaller tree: any truck at any dock, and the least moving time."""

    def __init__(self, instance: Instance) -> None:
        times = {
            key: {
                truck: {option: own[option] for option in own.keys() - {"docks"}}
                for truck, own in getattr(instance, key).items()
            }
            for key in ("inbound_times", "outbound_times")
        }
        super().__init__(instance.replace(moving_time=instance.moving_time, **times))
        self._met = Incumbent(self._instance, Budget())

    def suits(self, value: int) -> bool:
        return value < self._met.value

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        return super().refute(value, part, self._met, budget)


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    return [EventTree(instance), *([AsIfAlike(instance)] if docks_differ(instance) else ())]
