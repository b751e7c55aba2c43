"""Between the indices that solvers work with and a `Schedule` with names."""

from collections.abc import Iterable, Sequence

from ..instances import Instance
from .schedule import Queues, Schedule, Transfer, Visit, by_dock

Stay = Sequence[int]  # a truck's dock (from 0), start and end
Lot = Sequence[int]  # inbound, outbound, product, quantity, unload_start, load_start


def assemble(
    instance: Instance, inbound: Iterable[Stay], outbound: Iterable[Stay], lots: Iterable[Lot]
) -> Schedule:
    """Name everything, and merge each lot into one that it continues on both trucks."""
    merged: list[list[int]] = []
    open_ends: dict[tuple[int, ...], list[int]] = {}
    for i, j, k, units, unload, load in lots:
        lot = open_ends.pop((i, j, k, unload, load), None)
        if lot is None:
            merged.append(lot := [i, j, k, 0, unload, load])
        lot[3] += units
        open_ends[i, j, k, unload + units, load + units] = lot
    sources, targets, products = (
        instance.inbound_trucks,
        instance.outbound_trucks,
        instance.products,
    )
    return Schedule(
        _visits(sources, inbound),
        _visits(targets, outbound),
        (Transfer(sources[i], targets[j], products[k], *rest) for i, j, k, *rest in merged),
    )


def queues_of(instance: Instance, schedule: Schedule) -> Queues:
    sides = []
    for trucks, visits in (
        (instance.inbound_trucks, schedule.inbound),
        (instance.outbound_trucks, schedule.outbound),
    ):
        index = {truck: number for number, truck in enumerate(trucks)}
        sides.append([[index[v.truck] for v in queue] for queue in by_dock(visits).values()])
    return Queues(*sides)


def _visits(trucks: Sequence[str], stays: Iterable[Stay]) -> list[Visit]:
    return [
        Visit(truck, int(dock) + 1, int(start), int(end))
        for truck, (dock, start, end) in zip(trucks, stays, strict=True)
    ]
