"""The units in storage over time, beneath the Gantt chart."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from matplotlib.axes import Axes

from ...instances import Instance
from ...instances.instance import loads
from ..schedule import Schedule
from .canvas import BLUE, GREEN, ORANGE, PURPLE, RED, SKY, short

_COLOURS = (BLUE, ORANGE, GREEN, SKY, RED, "#F0E442", PURPLE, "#444444")

Change = tuple[int, int, int]  # from when, for how long, and by how many units


def unloading(instance: Instance, schedule: Schedule) -> Iterator[tuple[str, str, int, int]]:
    """Under unit handover: truck, product, start and units. A surplus fills the first free time."""
    lots, kept = defaultdict(list), {i: Counter(load) for i, load in loads(instance)[0].items()}
    for i, _, product, units, start, _ in schedule.transfers:
        if i is not None:
            lots[i].append((start, start + units))
            kept[i][product] -= units
            yield i, product, start, units
    for truck, _, now, end in schedule.inbound:
        busy = [(end, end), *sorted(lots[truck], reverse=True)]
        for product, units in kept[truck].items():
            while units:
                if (free := min(units, busy[-1][0] - now)) > 0:
                    yield truck, product, now, free
                    now, units = now + free, units - free
                else:
                    now = busy.pop()[1]


def changes_in(instance: Instance, schedule: Schedule) -> dict[str, list[Change]]:
    """By product. Goods are in storage from when they have crossed until they are loaded."""
    changes = {k: [(0, 0, instance.stock.get(k, 0))] for k in instance.products}
    if instance.handover == "unit":
        for _, product, start, units in unloading(instance, schedule):
            changes[product].append((start + instance.moving_time, units, units))
        for lot in schedule.transfers:
            changes[lot.product].append((lot.load_start, lot.quantity, -lot.quantity))
        return changes
    sources, targets = (
        {v.truck: v for v in side} for side in (schedule.inbound, schedule.outbound)
    )
    kept, table = (
        {i: Counter(load) for i, load in loads(instance)[0].items()},
        instance.moving_times,
    )
    for i, j, product, units, *_ in schedule.transfers:
        changes[product].append((targets[j].start, 0, -units))
        if i is not None:
            way = table[sources[i].dock - 1][targets[j].dock - 1] if table else instance.moving_time
            changes[product].append((sources[i].end + way, 0, units))
            kept[i][product] -= units
    for truck, load in kept.items():
        for product, units in (+load).items():
            changes[product].append((sources[truck].end + instance.moving_time, 0, units))
    return changes


def levels_at(changes: Iterable[Change], times: np.ndarray) -> np.ndarray:
    """Just before and just after each of the sorted times, which hold both ends of each change."""
    start, length, units = np.reshape(list(changes), (-1, 3)).T
    steps, slopes = np.zeros((2, len(times)))
    np.add.at(steps, np.searchsorted(times, start), units * (length == 0))
    for instants, sign in ((start, 1), (start + length, -1)):
        np.add.at(slopes, np.searchsorted(times, instants), sign * np.sign(units))
    after = steps.cumsum() + np.append(0, (slopes.cumsum()[:-1] * np.diff(times)).cumsum())
    return np.column_stack([after - steps, after]).ravel()


def draw_storage(axes: Axes, instance: Instance, schedule: Schedule) -> None:
    groups, few = changes_in(instance, schedule), 0 < len(instance.products) <= len(_COLOURS)
    every = [change for changes in groups.values() for change in changes]
    groups = groups if few else {"": every}
    times = np.unique([schedule.makespan, *(t for a, length, _ in every for t in (a, a + length))])
    levels = [levels_at(changes, times) for changes in groups.values()]
    colours = _COLOURS if few else ["#777777"]
    layers = axes.stackplot(
        times.repeat(2), *levels, colors=colours, edgecolor="white", linewidth=0.3
    )
    if few:
        labels = [short(name, 12) for name in groups]
        axes.legend(
            layers, labels, ncols=8, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2
        )
    axes.set(ylabel="Units in storage", ylim=(0, max(1, 1.05 * np.sum(levels, axis=0).max())))
