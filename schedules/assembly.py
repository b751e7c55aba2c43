"""Between the indices that solvers work with and a `Schedule` with names."""

from collections.abc import Iterable, Sequence

from ..instances import Instance
from ..runtime.arrays import Ints, writable
from .schedule import Queues, Schedule, Transfer, Visit

Stay = Sequence[int]  # a truck's dock (from 0), start and end
Lot = Sequence[int]  # inbound, outbound, product, quantity, unload_start, load_start
STOCK = -1  # in place of an inbound truck


def assemble(
    instance: Instance, inbound: Iterable[Stay], outbound: Iterable[Stay], lots: Iterable[Lot]
) -> Schedule:
    """Name everything, and merge each lot into one that it continues on both trucks."""
    merged: list[list[int]] = []
    open_ends: dict[tuple[int, ...], list[int]] = {}
    for i, j, k, units, unload, load in lots:
        unload *= i != STOCK
        lot = open_ends.pop((i, j, k, unload, load), None)
        if lot is None:
            merged.append(lot := [i, j, k, 0, unload, load])
        lot[3] += units
        open_ends[i, j, k, unload + units * (i != STOCK), load + units] = lot
    sources, targets, products = (
        (*instance.inbound_trucks, None),
        instance.outbound_trucks,
        instance.products,
    )
    return Schedule(
        _visits(instance.inbound_trucks, inbound),
        _visits(targets, outbound),
        (Transfer(sources[i], targets[j], products[k], *rest) for i, j, k, *rest in merged),
    )


def stays_of(instance: Instance, schedule: Schedule) -> Ints:
    """Each truck's dock (from 0), start and end, inbound trucks first."""
    stays: list[Stay] = []
    for trucks, visits in (
        (instance.inbound_trucks, schedule.inbound),
        (instance.outbound_trucks, schedule.outbound),
    ):
        by_truck = {truck: (dock - 1, start, end) for truck, dock, start, end in visits}
        stays += map(by_truck.__getitem__, trucks)
    return writable(stays)


def queues_of(instance: Instance, schedule: Schedule) -> Queues:
    return queues_in_stays(instance, stays_of(instance, schedule))


def queues_in_stays(instance: Instance, stays: Ints) -> Queues:
    sides = []
    for side in (stays[: len(instance.supply)].tolist(), stays[len(instance.supply) :].tolist()):
        by_dock: dict[int, list[int]] = {}
        for truck in sorted(range(len(side)), key=side.__getitem__):
            by_dock.setdefault(side[truck][0], []).append(truck)
        sides.append(list(by_dock.values()))
    return Queues(*sides)


def _visits(trucks: Sequence[str], stays: Iterable[Stay]) -> list[Visit]:
    return [
        Visit(truck, int(dock) + 1, int(start), int(end))
        for truck, (dock, start, end) in zip(trucks, stays, strict=True)
    ]
