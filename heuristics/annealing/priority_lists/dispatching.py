"""A dispatching rule for truck handover that knows due times and feeders.

It is a parallel schedule generation scheme: time runs forwards, and a dock that comes free takes
the best of the trucks that could start. A shipping dock takes the truck with the earliest modified
due date among those whose goods have crossed (Baker and Bertrand, 1982, "A dynamic priority rule
for scheduling against due-dates", Journal of Operations Management 3). A receiving dock takes the
truck that brings the most of what the most urgent outbound trucks lack. That rule is our own.

Only the order of the starts is used, so allowed docks, mixed docks and moving times by dock are
ignored.
"""

import heapq

import numpy as np

from ....rules.trucks import ARRIVAL, CHANGEOVER, Trucks
from ....runtime.arrays import Array, zeros

_INBOUND, _OUTBOUND = range(2)  # the sides
_LOOKAHEAD = 2  # a receiving dock looks at this many urgent trucks for each shipping dock
_PASSES_PER_TRUCK = 10  # about how often the waiting trucks are looked at, for each that is docked


def dispatching_work(trucks: Trucks) -> int:
    """Return about how many entries of the loads `dispatched_starts` looks at, at most."""
    count, products = trucks.units.shape
    outbound = count - trucks.inbound
    urgent = min(outbound, _LOOKAHEAD * trucks.docks[_OUTBOUND])
    return int(products * (trucks.inbound**2 * urgent // 2 + _PASSES_PER_TRUCK * outbound**2))


def dispatched_starts(trucks: Trucks, latest_starts: Array) -> Array:
    """Return a start for each truck. Each side must have a dock of its own."""
    terminal = _Terminal(trucks, latest_starts)
    free = [(0, side) for side in (_INBOUND, _OUTBOUND) for _ in range(trucks.docks[side])]
    while terminal.is_waiting.any():
        time, side = heapq.heappop(free)
        if not terminal.waiting_on(side).any():
            continue
        able = terminal.able_to_start(side, time)
        if not len(able):
            # Nothing changes until a truck arrives, goods cross, or the other side takes a truck.
            events = terminal.events_after(time)
            events += [later for later, other in free if other != side and later > time]
            heapq.heappush(free, (min(events, default=time + 1), side))
            continue
        truck = (
            terminal.best_inbound(able) if side == _INBOUND else terminal.best_outbound(able, time)
        )
        heapq.heappush(free, (terminal.dock(truck, time), side))
    return terminal.starts


class _Terminal:
    """The trucks that still wait, and the goods, as the rule goes through time."""

    def __init__(self, trucks: Trucks, latest_starts: Array) -> None:
        count = len(trucks.handling)
        self.is_waiting = np.ones(count, bool)
        self.starts = zeros(count)
        self._trucks = trucks
        self._latest_starts = latest_starts
        self._arrivals = trucks.times[ARRIVAL]
        self._jobs = trucks.handling + trucks.times[CHANGEOVER]
        self._is_inbound = np.arange(count) < trucks.inbound
        self._crossed = trucks.stock.copy()  # the units that have crossed, and are not taken
        self._expected = trucks.stock.copy()  # the same, with the loads that are under way
        self._under_way: list[tuple[int, int]] = []  # a heap of crossing times and their trucks

    def waiting_on(self, side: int) -> Array:
        """Return for each truck whether it is of this side, and has not docked."""
        waiting: Array = self.is_waiting & (self._is_inbound == (side == _INBOUND))
        return waiting

    def able_to_start(self, side: int, time: int) -> Array:
        """Go on to this time. Return the side's trucks that have arrived, and have their goods."""
        while self._under_way and self._under_way[0][0] <= time:
            _, source = heapq.heappop(self._under_way)
            self._crossed += self._trucks.units[source]
        arrived = np.flatnonzero(self.waiting_on(side) & (self._arrivals <= time))
        if side == _INBOUND:
            return arrived
        served: Array = arrived[(self._trucks.units[arrived] <= self._crossed).all(axis=1)]
        return served

    def events_after(self, time: int) -> list[int]:
        """Return the later arrivals, and the times at which goods will have crossed."""
        arrivals = self._arrivals[self._arrivals > time].tolist()
        return [*arrivals, *(crossing for crossing, _ in self._under_way)]

    def best_outbound(self, able: Array, time: int) -> int:
        """Return the truck with the earliest modified due date."""
        due_dates = np.maximum(self._latest_starts[able], time) + self._trucks.handling[able]
        return int(able[due_dates.argmin()])

    def best_inbound(self, able: Array) -> int:
        """Return the truck that brings the most of what is lacking, for its time at the dock.

        What is lacking is counted for the most urgent truck, for the two most urgent together, and
        so on. So a unit counts the more often, the sooner it is needed.
        """
        units = self._trucks.units
        outbound = np.flatnonzero(self.waiting_on(_OUTBOUND))
        urgency = np.maximum(self._latest_starts, self._arrivals)[outbound]
        urgent = outbound[np.argsort(urgency, kind="stable")][
            : _LOOKAHEAD * self._trucks.docks[_OUTBOUND]
        ]
        lacking = (units[urgent].cumsum(axis=0) - self._expected).clip(0).astype(units.dtype)
        relief = np.minimum(units[able, None], lacking).sum(axis=(1, 2))
        return int(able[(relief / self._jobs[able]).argmax()])

    def dock(self, truck: int, time: int) -> int:
        """Start a truck at this time, and return when its dock is free again."""
        units = self._trucks.units[truck]
        self.is_waiting[truck] = False
        self.starts[truck] = time
        if self._is_inbound[truck]:
            self._expected += units
            crossing = time + int(self._trucks.handling[truck]) + self._trucks.moving_time
            heapq.heappush(self._under_way, (crossing, truck))
        else:
            self._expected -= units
            self._crossed -= units
        return time + int(self._jobs[truck])
