"""Between the indices that solvers work with and a `Schedule` with names."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..instances import Instance
from ..runtime.arrays import Ints, writable
from .schedule import Queues, Schedule, Transfer, Visit

Stay = Sequence[int]  # a truck's dock (from 0), start and end
Lot = Sequence[int]  # inbound, outbound, product, quantity, unload_start, load_start
STOCK = -1  # in place of an inbound truck


def assemble(
    instance: Instance, inbound: Iterable[Stay], outbound: Iterable[Stay], lots: Iterable[Lot]
) -> Schedule:
    """Return the schedule with these stays and lots, with names in the place of indices.

    A lot is merged into an earlier one that it continues, without a pause, on both trucks.
    """
    merged: list[_GrowingLot] = []
    # Each lot so far, by its trucks and product, and the times at which another would continue it.
    by_end: dict[tuple[int, ...], _GrowingLot] = {}
    for source, target, product, units, unload_start, load_start in lots:
        if source == STOCK:  # stock is not unloaded
            unload_start = 0
            unload_end = 0
        else:
            unload_end = unload_start + units
        lot = by_end.pop((source, target, product, unload_start, load_start), None)
        if lot is None:
            lot = _GrowingLot(source, target, product, 0, unload_start, load_start)
            merged.append(lot)
        lot.quantity += units
        by_end[source, target, product, unload_end, load_start + units] = lot

    return Schedule(
        _visits(instance.inbound_trucks, inbound),
        _visits(instance.outbound_trucks, outbound),
        [lot.named(instance) for lot in merged],
    )


@dataclass(slots=True)
class _GrowingLot:
    """A lot by indices, whose quantity grows as others are merged into it."""

    source: int
    target: int
    product: int
    quantity: int
    unload_start: int
    load_start: int

    def named(self, instance: Instance) -> Transfer:
        """Return the lot with the names of its trucks and its product."""
        return Transfer(
            None if self.source == STOCK else instance.inbound_trucks[self.source],
            instance.outbound_trucks[self.target],
            instance.products[self.product],
            self.quantity,
            self.unload_start,
            self.load_start,
        )


def stays_of(instance: Instance, schedule: Schedule) -> Ints:
    """Return a row for each truck, inbound trucks first: its dock (from 0), start and end."""
    stays: list[Stay] = []
    for trucks, visits in (
        (instance.inbound_trucks, schedule.inbound),
        (instance.outbound_trucks, schedule.outbound),
    ):
        by_truck = {truck: (dock - 1, start, end) for truck, dock, start, end in visits}
        stays += [by_truck[truck] for truck in trucks]
    return writable(stays)


def queues_of(instance: Instance, schedule: Schedule) -> Queues:
    """Return the order of the trucks at each dock of a schedule."""
    return queues_in_stays(instance, stays_of(instance, schedule))


def queues_in_stays(instance: Instance, stays: Ints) -> Queues:
    """Return the order of the trucks at each dock, from the rows that `stays_of` gives."""
    inbound_count = len(instance.supply)
    return Queues(_side_queues(stays[:inbound_count]), _side_queues(stays[inbound_count:]))


def _side_queues(stays: Ints) -> list[list[int]]:
    """Return one side's trucks, numbered from 0, grouped by dock and in order of time."""
    rows = stays.tolist()
    by_dock: dict[int, list[int]] = {}
    for truck in sorted(range(len(rows)), key=lambda truck: rows[truck]):
        dock = rows[truck][0]
        by_dock.setdefault(dock, []).append(truck)
    return list(by_dock.values())


def _visits(trucks: Sequence[str], stays: Iterable[Stay]) -> list[Visit]:
    """Return one side's stays as visits, whose docks count from 1."""
    return [
        Visit(truck, int(dock) + 1, int(start), int(end))
        for truck, (dock, start, end) in zip(trucks, stays, strict=True)
    ]
