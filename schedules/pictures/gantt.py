"""The Gantt chart by dock, with the stock in storage beneath it."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...instances import Instance
from ..result import Result
from ..schedule import Schedule, Transfer, by_dock
from .canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, short

# Lightness and hatching differ as well as hue, so the chart also reads in grey.
_LOOKS: dict[str, dict[str, Any]] = {
    "unloading": {"facecolor": BLUE},
    "loading": {"facecolor": ORANGE},
    "waiting": {"facecolor": "white", "hatch": "/////", "edgecolor": "#555555"},
    "changeover": {"facecolor": GREY},
}
_PRODUCT_COLOURS = (BLUE, ORANGE, GREEN, SKY, RED, "#F0E442", PURPLE, "#444444")
_MOST_ROWS_NAMED = 60

Span = tuple[int, int, int]  # row, start, end


def gantt(instance: Instance, result: Result) -> Figure:
    schedule = result.schedule
    docks = [
        (side, dock, queue)
        for side, visits in (("Receiving", schedule.inbound), ("Shipping", schedule.outbound))
        for dock, queue in by_dock(visits).items()
    ]
    longest = max(len(queue) for _, _, queue in docks)
    width, height = (
        float(np.clip(0.8 * longest + 2, 10, 20)),
        float(np.clip(0.3 * len(docks), 1.6, 14)),
    )
    figure = Figure(figsize=(width, height + 3.1), layout="constrained")
    chart, stock = figure.subplots(2, sharex=True, height_ratios=[height, 1.7])
    end = max(visit.end for visit in schedule.inbound + schedule.outbound)
    letter = end / (width - 1.3) * 0.068  # the width of one, in time units

    busy = _handling(schedule)
    spans: dict[str, list[Span]] = defaultdict(list)
    for row, (side, _, queue) in enumerate(docks):
        inbound = side == "Receiving"
        spans["changeover"] += [(row, v.end, v.end + instance.changeover_time) for v in queue[:-1]]
        for visit in queue:
            runs = busy[inbound, visit.truck]
            spans["unloading" if inbound else "loading"] += [(row, a, b) for a, b in runs]
            edges = [visit.start, *(time for run in runs for time in run), visit.end]
            spans["waiting"] += [
                (row, a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b
            ]
            spans["stay"].append((row, visit.start, visit.end))
            start, stop = max(runs, key=lambda run: run[1] - run[0])
            room = int((stop - start) / letter)
            if room >= min(len(visit.truck), 4) and len(docks) <= _MOST_ROWS_NAMED:
                chart.text(
                    (start + stop) / 2, row, short(visit.truck, room),
                    ha="center", va="center_baseline",
                    fontsize=7.5, color="white" if inbound else "black", in_layout=False,
                )  # fmt: skip
    for kind, look in _LOOKS.items():
        _bars(chart, spans[kind], 0.15 if kind == "changeover" else 0.38, linewidth=0, **look)
    _bars(chart, spans["stay"], 0.38, facecolor="none", edgecolor="#222222", linewidth=0.5)

    named = range(0, len(docks), -(-len(docks) // _MOST_ROWS_NAMED))
    chart.set_yticks(named, [f"{docks[row][0]} {docks[row][1]}" for row in named])
    chart.set(xlim=(0, end * 1.015), ylim=(len(docks) - 0.4, -0.6))
    legend: list[Patch | Line2D] = [
        Patch(label=kind, linewidth=0, **look) for kind, look in _LOOKS.items()
    ]
    if result.lower_bound:
        label = f"lower bound {result.lower_bound}"
        legend.append(chart.axvline(result.lower_bound, color="black", linestyle="--", label=label))
    chart.legend(
        handles=legend, ncols=5, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2
    )
    figure.suptitle(title(instance, result), x=0.01, ha="left", fontsize=11)
    _draw_stock(stock, instance, schedule)
    return figure


def title(instance: Instance, result: Result) -> str:
    proof = "optimal" if result.status == "optimal" else f"gap {result.gap:.2f}%"
    return f"{short(instance.name, 50)}: makespan {result.makespan}" + (
        f", {proof}" if result.lower_bound else ""
    )


def _bars(axes: Axes, spans: list[Span], half: float, **look: Any) -> None:
    corners = [[(a, y - half), (b, y - half), (b, y + half), (a, y + half)] for y, a, b in spans]
    axes.add_collection(PolyCollection(corners, **look))


def _handling(schedule: Schedule) -> dict[tuple[bool, str], list[list[int]]]:
    """The unbroken runs of work of each inbound (True) and outbound (False) truck."""
    runs: dict[tuple[bool, str], list[list[int]]] = defaultdict(list)
    lots = [(lot.unload_start, True, lot.inbound, lot.quantity) for lot in schedule.transfers]
    lots += [(lot.load_start, False, lot.outbound, lot.quantity) for lot in schedule.transfers]
    for start, inbound, truck, units in sorted(lots):
        own = runs[inbound, truck]
        if own and own[-1][1] == start:
            own[-1][1] += units
        else:
            own.append([start, start + units])
    return runs


def stock_levels(lots: Iterable[Transfer], moving_time: int, times: np.ndarray) -> np.ndarray:
    """The units that have crossed but are not yet loaded, at each of the sorted times.

    The times must include every one at which a lot begins or ends to arrive or to be loaded.
    """
    slope = np.zeros(len(times))
    units, unload, load = np.array([lot[3:] for lot in lots]).T
    for start, sign in ((unload + moving_time, 1), (load, -1)):
        np.add.at(slope, np.searchsorted(times, start), sign)
        np.add.at(slope, np.searchsorted(times, start + units), -sign)
    return np.concatenate([[0], (slope.cumsum()[:-1] * np.diff(times)).cumsum()])


def _draw_stock(axes: Axes, instance: Instance, schedule: Schedule) -> None:
    starts = [
        (lot.unload_start + instance.moving_time, lot.load_start) for lot in schedule.transfers
    ]
    units = np.array([[lot.quantity] for lot in schedule.transfers])
    times = np.unique([starts, starts + units])
    few = len(instance.products) <= len(_PRODUCT_COLOURS)
    groups = defaultdict(list)
    for lot in schedule.transfers:
        groups[lot.product if few else ""].append(lot)
    names = [name for name in instance.products if name in groups] if few else [""]
    levels = [stock_levels(groups[name], instance.moving_time, times) for name in names]
    layers = axes.stackplot(
        times,
        *levels,
        colors=_PRODUCT_COLOURS if few else ["#777777"],
        edgecolor="white",
        linewidth=0.3,
    )
    if few:
        labels = [short(name, 12) for name in names]
        axes.legend(
            layers, labels, ncols=8, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2
        )
    axes.set(
        xlabel="Time",
        ylabel="Units in storage",
        ylim=(0, max(1, 1.05 * np.sum(levels, axis=0).max())),
    )
