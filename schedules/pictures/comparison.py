"""Schedules of one instance above each other, with the goods that each truck waited for."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...instances import Instance
from ...instances.clock import clock_of
from ..result import Result
from ..schedule import dock_rows
from ..waits import Wait, waits
from .canvas import PURPLE, RED, short
from .gantt import Docks, draw_docks, has_windows, label_times, span_of, title

_MOST_LABELLED = 12  # arrows in one chart. With more, their labels would hide the trucks
_MARGIN_INCHES = 1.3


def compared(
    instance: Instance,
    results: Sequence[Result],
    heading: str = "",
    claim: tuple[str, float] | None = None,
) -> Figure:
    """Draw a Gantt chart for each result, under its method's name, all on one axis of time.

    `claim` is a label and a time, which is marked by a line.
    """
    all_docks = [dock_rows(instance, result.schedule) for result in results]
    spans = [span_of(instance, result.schedule) for result in results]
    first = min(begin for begin, _ in spans)
    last = max([*(end for _, end in spans), claim[1] if claim else 0])
    longest_queue = max(len(queue) for docks in all_docks for queue in docks.values())
    width = float(np.clip(0.8 * longest_queue + 2, 7.5, 20))
    row_inches = 0.6 if has_windows(instance) else 0.42
    heights = [float(np.clip(row_inches * len(docks), 0.9, 9)) for docks in all_docks]
    figure = Figure(figsize=(width, sum(heights) + 0.4 * len(results) + 1.2), layout="constrained")
    charts = figure.subplots(len(results), sharex=True, squeeze=False, height_ratios=heights)[:, 0]

    keys = {}  # of the legend, by label
    for chart, result, docks in zip(charts, results, all_docks, strict=True):
        own_keys = draw_docks(chart, instance, result, docks, width - _MARGIN_INCHES, (first, last))
        own_keys += _draw_waits(chart, docks, waits(instance, result.schedule))
        if claim:
            own_keys.append(chart.axvline(claim[1], color=RED, linewidth=2, label=claim[0]))
        keys.update({key.get_label(): key for key in own_keys})
        chart.set_title(title(instance, result, result.method or "The schedule"), fontsize=10)
    charts[-1].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    label_times(charts[-1], clock_of(instance.clock))
    figure.suptitle(heading or short(instance.name, 80), x=0.01, ha="left", fontsize=11, wrap=True)
    figure.legend(handles=list(keys.values()), loc="outside lower center", ncols=int(width / 1.8))
    return figure


def _draw_waits(chart: Axes, docks: Docks, all_waits: list[Wait]) -> list[Line2D]:
    """Draw an arrow from each inbound truck to the truck that waited for it. Return the keys."""
    row_of = {
        (is_inbound, visit.truck): row
        for row, queue in enumerate(docks.values())
        for is_inbound, visit in queue
    }
    arrow = {"arrowstyle": "-|>", "color": PURPLE, "linewidth": 1.4, "shrinkA": 0, "shrinkB": 0}
    for wait in all_waits:
        tail = wait.leaves_at, row_of[True, wait.source]
        head = wait.arrives_at, row_of[False, wait.target]
        chart.annotate("", head, tail, arrowprops=arrow, in_layout=False)
        if len(all_waits) <= _MOST_LABELLED:
            goods = ", ".join(f"{units} {product}" for product, units in wait.units.items())
            chart.annotate(
                short(f"{goods} from {wait.source}", 30),
                head,
                (-5, 0),
                textcoords="offset points",
                ha="right",
                va="center",
                fontsize=7.5,
                bbox={"facecolor": "white", "edgecolor": PURPLE, "boxstyle": "round,pad=0.2"},
                in_layout=False,
            )
    if not all_waits:
        return []
    return [Line2D([], [], color=PURPLE, marker=">", markersize=4, label="goods waited for")]
