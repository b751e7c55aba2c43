"""List scheduling by first come, first served, which gives a run its first schedule.

The inbound and then the outbound trucks are taken in order of arrival, and each gets the first dock
to come free that it may use. Goods are handed over first in, first out. No truck starts before it
has arrived, and nothing is loaded before it has crossed, so the schedule keeps every rule except
perhaps the deadlines.

This is plain Python, so that a run has a schedule before any kernel is loaded.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.instance import docks_differ
from ..instances.queries import (
    allowed_docks,
    changeovers_of,
    dock_pools,
    docks_by_side,
    moving_time_between,
    times_of,
)
from ..rules.stays import first_in_first_out, whole_truck_schedule
from ..runtime.arrays import Array
from ..schedules import Schedule
from ..schedules.assembly import STOCK, assemble

_NEVER = 2**62  # when a dock comes free for a truck that may not use it

# What one outbound truck gets. Each entry has an inbound truck or STOCK, a product and the units.
_Allocation = list[tuple[int, int, int]]


class _Stay(NamedTuple):
    """A truck's dock, as its side counts them from 0, and the times at which it is there."""

    dock: int
    start: int
    end: int


class _Lot(NamedTuple):
    """Units of one product that pass between two trucks, each numbered within its side."""

    inbound: int
    outbound: int
    product: int
    units: int
    unload_start: int
    load_start: int


def first_schedule(instance: Instance) -> Schedule:
    """Return the first-come-first-served schedule, with sequence-based routing (SBR).

    Inbound trucks have the mixed docks first. The schedule may miss deadlines.
    """
    builder = _ScheduleBuilder(instance)
    for inbound in builder.inbound_order:
        builder.unload(inbound)
    by_availability = sorted(builder.inbound_order, key=lambda truck: builder.available[truck])
    for outbound, allocation in builder.allocations(by_availability):
        builder.load(outbound, allocation)
    return builder.schedule()


def one_at_a_time(instance: Instance) -> Schedule:
    """Return a schedule with only one truck in the terminal at any time.

    Each truck takes the first dock that it may use, and each outbound truck follows the inbound
    trucks that it needs. Few limits on shared resources forbid this, so it is a likely start for an
    extended model. It may miss deadlines.
    """
    builder = _ScheduleBuilder(instance, one_at_a_time=True)
    for outbound, allocation in builder.allocations(builder.inbound_order):
        for inbound, _, _ in allocation:
            if inbound != STOCK and inbound not in builder.stays:
                builder.unload(inbound)
        builder.load(outbound, allocation)
    for inbound in builder.inbound_order:
        if inbound not in builder.stays:
            builder.unload(inbound)
    return builder.schedule()


class _ScheduleBuilder:
    """A schedule to which trucks are added in turn, each at the first allowed dock to come free.

    With `one_at_a_time`, a truck waits until all docks are free.

    Attributes
    ----------
    inbound_order
        The inbound trucks in order of arrival.
    stays
        The stays so far, by truck. Here trucks are numbered across both sides, inbound first.
    available
        For each inbound truck, the time from which its next unallocated unit can start to cross.
    """

    def __init__(self, instance: Instance, one_at_a_time: bool = False) -> None:
        self._instance = instance
        self._one_at_a_time = one_at_a_time
        self._truck_handover = instance.handover == "truck"
        self._inbound_count = len(instance.supply)

        times = times_of(instance)
        self._arrival = times.arrival.tolist()
        self._handling = times.handling.tolist()
        self._changeover = changeovers_of(instance).tolist()
        inbound_arrivals, outbound_arrivals = np.split(times.arrival, [self._inbound_count])
        self.inbound_order: list[int] = np.argsort(inbound_arrivals, kind="stable").tolist()
        self._outbound_order: list[int] = np.argsort(outbound_arrivals, kind="stable").tolist()

        pools = dock_pools(instance)
        self._inbound_docks, self._outbound_docks = docks_by_side(*pools)
        self._dock_free = np.zeros(sum(pools), np.int64)
        self._allowed = allowed_docks(instance) if docks_differ(instance) else None

        self.stays: dict[int, _Stay] = {}
        self.available = [0] * self._inbound_count
        self._lots: list[_Lot] = []

    def allocations(self, inbound_order: list[int]) -> Iterator[tuple[int, _Allocation]]:
        """Yield each outbound truck, in order of arrival, with the first goods still to be had."""
        return first_in_first_out(self._instance, inbound_order, self._outbound_order)

    def unload(self, inbound: int) -> None:
        """Add an inbound truck."""
        dock, start = self._first_free_dock(inbound)
        end = start + self._handling[inbound]
        self._add_stay(inbound, _Stay(dock, start, end))
        self.available[inbound] = end if self._truck_handover else start

    def load(self, outbound: int, allocation: _Allocation) -> None:
        """Add an outbound truck with its goods, whose inbound trucks must have been added."""
        truck = self._inbound_count + outbound
        dock, start = self._first_free_dock(truck)
        if self._truck_handover or self._one_at_a_time:
            start = max(start, self._all_crossed(allocation, dock))

        now = start
        for inbound, product, units in allocation:
            unload_start = 0
            if inbound != STOCK:
                unload_start = self.available[inbound]
                now = max(now, unload_start + self._instance.moving_time)
                if not self._truck_handover:
                    self.available[inbound] += units
            self._lots.append(_Lot(inbound, outbound, product, units, unload_start, now))
            now += units

        end = start + self._handling[truck] if self._truck_handover else now
        self._add_stay(truck, _Stay(dock, start, end))

    def schedule(self) -> Schedule:
        """Return the schedule, once every truck has been added."""
        stays = [self.stays[truck] for truck in range(len(self.stays))]
        if not self._truck_handover:
            inbound_stays = stays[: self._inbound_count]
            outbound_stays = stays[self._inbound_count :]
            return assemble(self._instance, inbound_stays, outbound_stays, self._lots)
        if not self._instance.moving_times:
            return whole_truck_schedule(self._instance, np.array(stays))
        # With moving times by dock, finding flows that fit the stays would need a kernel.
        flows = [(lot.inbound, lot.outbound, lot.product, lot.units) for lot in self._lots]
        return whole_truck_schedule(self._instance, np.array(stays), flows)

    def _all_crossed(self, allocation: _Allocation, dock: int) -> int:
        """Return when these goods reach a dock, if they cross only once their trucks have left."""
        latest = 0
        for inbound, _, _ in allocation:
            if inbound == STOCK:
                continue
            stay = self.stays[inbound]
            latest = max(latest, stay.end + moving_time_between(self._instance, stay.dock, dock))
        return latest

    def _docks_of(self, truck: int) -> Array:
        """Return the terminal's numbers for the docks of a truck's side."""
        return self._inbound_docks if truck < self._inbound_count else self._outbound_docks

    def _first_free_dock(self, truck: int) -> tuple[int, int]:
        """Return the truck's dock, as its side counts them from 0, and its earliest start there."""
        docks = self._docks_of(truck)
        if self._one_at_a_time:
            free = np.full(len(docks), self._dock_free.max())
        else:
            free = self._dock_free[docks]
        if self._allowed is not None:
            free[~self._allowed[truck, docks]] = _NEVER
        dock = int(free.argmin())
        return dock, max(int(free[dock]), self._arrival[truck])

    def _add_stay(self, truck: int, stay: _Stay) -> None:
        """Record a stay, and block its dock until the changeover after it has ended."""
        self.stays[truck] = stay
        dock = self._docks_of(truck)[stay.dock]
        self._dock_free[dock] = stay.end + self._changeover[truck]
