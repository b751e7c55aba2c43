"""The units in storage over time, beneath the Gantt chart."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ...instances import Instance
from ...instances.instance import loads
from ...instances.queries import moving_time_between
from ..schedule import Schedule
from .canvas import BLUE, GREEN, ORANGE, PURPLE, RED, SKY, short

_COLOURS = (BLUE, ORANGE, GREEN, SKY, RED, "#F0E442", PURPLE, "#444444")


class Change(NamedTuple):
    """A change of the units in storage: all at once, or by one unit in each unit of time."""

    start: int
    length: int  # 0 if it happens at once
    units: int  # negative if they leave


def unloading(instance: Instance, schedule: Schedule) -> Iterator[tuple[str, str, int, int]]:
    """Yield the truck, product, start and units of each lot that is unloaded, under unit handover.

    No transfer says when a surplus is unloaded, so it is put into the truck's first free time.
    """
    busy_times = defaultdict(list)
    for lot in schedule.transfers:
        if lot.inbound is not None:
            busy_times[lot.inbound].append((lot.unload_start, lot.unload_start + lot.quantity))
            yield lot.inbound, lot.product, lot.unload_start, lot.quantity

    surplus = _surplus_by_truck(instance, schedule)
    for visit in schedule.inbound:
        now = visit.start
        # The next busy time is the last of this list. The departure ends the final free time.
        ahead = [(visit.end, visit.end), *sorted(busy_times[visit.truck], reverse=True)]
        for product, units in surplus[visit.truck].items():
            while units > 0 and ahead:  # a variant's truck may leave before it is empty
                busy_from, busy_until = ahead[-1]
                fitting = min(units, busy_from - now)
                if fitting > 0:
                    yield visit.truck, product, now, fitting
                    now += fitting
                    units -= fitting
                else:
                    now = busy_until
                    ahead.pop()


def _surplus_by_truck(instance: Instance, schedule: Schedule) -> dict[str, Counter[str]]:
    """Return the units of each product that each inbound truck brings for no outbound truck."""
    inbound_loads, _ = loads(instance)
    surplus = {truck: Counter(load) for truck, load in inbound_loads.items()}
    for lot in schedule.transfers:
        if lot.inbound is not None:
            surplus[lot.inbound][lot.product] -= lot.quantity
    return surplus


def changes_in(instance: Instance, schedule: Schedule) -> dict[str, list[Change]]:
    """Return each product's changes. Goods are in storage from their crossing to their loading."""
    changes = {
        product: [Change(0, 0, instance.stock.get(product, 0))] for product in instance.products
    }
    if instance.handover == "unit":
        for _, product, start, units in unloading(instance, schedule):
            changes[product].append(Change(start + instance.moving_time, units, units))
        for lot in schedule.transfers:
            changes[lot.product].append(Change(lot.load_start, lot.quantity, -lot.quantity))
        return changes

    sources = {visit.truck: visit for visit in schedule.inbound}
    targets = {visit.truck: visit for visit in schedule.outbound}
    for lot in schedule.transfers:
        target = targets[lot.outbound]
        changes[lot.product].append(Change(target.start, 0, -lot.quantity))
        if lot.inbound is not None:
            source = sources[lot.inbound]
            moving_time = moving_time_between(instance, source.dock - 1, target.dock - 1)
            changes[lot.product].append(Change(source.end + moving_time, 0, lot.quantity))
    for truck, surplus in _surplus_by_truck(instance, schedule).items():
        for product, units in surplus.items():
            if units > 0 and truck in sources:
                changes[product].append(Change(sources[truck].end + instance.moving_time, 0, units))
    return changes


def levels_at(changes: Iterable[Change], times: np.ndarray) -> np.ndarray:
    """Return the units in storage just before and just after each time, in one flat array.

    The times are sorted, and hold both ends of every change.
    """
    starts, lengths, units = np.reshape(list(changes), (-1, 3)).T
    first = np.searchsorted(times, starts)
    last = np.searchsorted(times, starts + lengths)

    jumps = np.zeros(len(times))
    np.add.at(jumps, first, np.where(lengths == 0, units, 0))
    slope_changes = np.zeros(len(times))
    np.add.at(slope_changes, first, np.sign(units))
    np.add.at(slope_changes, last, -np.sign(units))

    gradual = slope_changes.cumsum()[:-1] * np.diff(times)  # from each time to the next
    after = jumps.cumsum() + np.append(0, gradual.cumsum())
    return np.column_stack([after - jumps, after]).ravel()


def draw_storage(axes: Axes, instance: Instance, schedule: Schedule) -> None:
    """Draw the units in storage over time, with a layer for each product if there are few."""
    by_product = changes_in(instance, schedule)
    all_changes = [change for changes in by_product.values() for change in changes]
    has_few_products = 0 < len(instance.products) <= len(_COLOURS)
    groups = list(by_product.values()) if has_few_products else [all_changes]

    starts = [change.start for change in all_changes]
    ends = [change.start + change.length for change in all_changes]
    times = np.unique([schedule.makespan, *starts, *ends])
    levels = [levels_at(changes, times) for changes in groups]
    colours = _COLOURS if has_few_products else ["#777777"]
    layers = axes.stackplot(
        times.repeat(2), *levels, colors=colours, edgecolor="white", linewidth=0.3
    )
    if has_few_products:
        labels = [short(product, 12) for product in by_product]
        axes.legend(
            layers, labels, ncols=8, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2
        )
    axes.set(ylabel="Units in storage", ylim=(0, max(1, 1.05 * np.sum(levels, axis=0).max())))
