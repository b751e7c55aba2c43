"""First schedules, in plain Python, so that a run has one before any kernel is loaded."""

from collections.abc import Iterator

import numpy as np

from ..instances import Instance
from ..instances.instance import docks_differ
from ..instances.queries import allowed_docks, dock_pools, times_of
from ..rules.stays import first_in_first_out, whole_truck_schedule
from ..schedules import Schedule
from ..schedules.assembly import STOCK, assemble

_Claims = list[tuple[int, int, int]]  # inbound truck, product and units


def first_schedule(instance: Instance) -> Schedule:
    """First come, first served, with SBR. Inbound trucks have the mixed docks first.

    It may miss deadlines.
    """
    day = _Day(instance)
    for i in day.sources:
        day.unload(i)
    day.sources.sort(key=day.frontier.__getitem__)
    for j, claims in day.claims():
        day.load(j, claims)
    return day.schedule()


def one_at_a_time(instance: Instance) -> Schedule:
    """Each at its first dock, and each outbound truck as soon as its goods are in.

    Few rules on what is shared forbid this. It may miss deadlines.
    """
    day = _Day(instance, alone=True)
    for j, claims in day.claims():
        for i in dict.fromkeys(i for i, _, _ in claims if i != STOCK and i not in day.stays):
            day.unload(i)
        day.load(j, claims)
    for i in day.sources:
        if i not in day.stays:
            day.unload(i)
    return day.schedule()


class _Day:
    """Each truck takes the first dock to come free that it may use. `alone`, it waits for all."""

    def __init__(self, instance: Instance, alone: bool = False) -> None:
        self._instance, self._alone, self._inbound = instance, alone, len(instance.supply)
        times, self._whole = times_of(instance), instance.handover == "truck"
        self._arrival, self._handling = times.arrival.tolist(), times.handling.tolist()
        self.sources, self._targets = (
            np.argsort(side, kind="stable").tolist()
            for side in np.split(times.arrival, [self._inbound])
        )
        receiving, shipping, mixed = dock_pools(instance)
        self._free = np.zeros(receiving + mixed + shipping, np.int64)
        docks = np.arange(len(self._free))
        self._docks = docks[: receiving + mixed], np.roll(docks[receiving:], -mixed)
        self._allowed = allowed_docks(instance) if docks_differ(instance) else None
        self.stays, self._lots = dict[int, tuple[int, int, int]](), list[tuple[int, ...]]()
        self.frontier = [0] * self._inbound  # from when each has goods that are not spoken for

    def claims(self) -> Iterator[tuple[int, _Claims]]:
        return first_in_first_out(self._instance, self.sources, self._targets)

    def unload(self, i: int) -> None:
        dock, start = self._first_free(i)
        self._stay(i, dock, start, start + self._handling[i])
        self.frontier[i] = start + self._handling[i] * self._whole

    def load(self, j: int, claims: _Claims) -> None:
        instance, truck, frontier = self._instance, self._inbound + j, self.frontier
        dock, start = self._first_free(truck)
        table, crossing = instance.moving_times, instance.moving_time
        for i, _, _ in claims if self._whole or self._alone else ():
            if i != STOCK:
                source, _, end = self.stays[i]
                start = max(start, end + (table[source][dock] if table else crossing))
        now = start
        for i, k, units in claims:
            now = max(now, 0 if i == STOCK else frontier[i] + crossing)
            self._lots.append((i, j, k, units, frontier[i], now))
            now += units
            frontier[i] += units * (i != STOCK and not self._whole)
        self._stay(truck, dock, start, start + self._handling[truck] if self._whole else now)

    def schedule(self) -> Schedule:
        stays, inbound = [self.stays[truck] for truck in range(len(self.stays))], self._inbound
        if not self._whole:
            return assemble(self._instance, stays[:inbound], stays[inbound:], self._lots)
        lots = [lot[:4] for lot in self._lots] if self._instance.moving_times else None
        return whole_truck_schedule(self._instance, np.array(stays), lots)

    def _first_free(self, truck: int) -> tuple[int, int]:
        """The dock as its side counts them from 0, and the start."""
        docks = self._docks[truck >= self._inbound]
        free = np.full(len(docks), self._free.max()) if self._alone else self._free[docks]
        if self._allowed is not None:
            free[~self._allowed[truck, docks]] = 2**62
        dock = int(free.argmin())
        return dock, max(int(free[dock]), self._arrival[truck])

    def _stay(self, truck: int, dock: int, start: int, end: int) -> None:
        self.stays[truck] = dock, start, end
        self._free[self._docks[truck >= self._inbound][dock]] = end + self._instance.changeover_time
