"""The Gantt chart by dock, with the stock in storage beneath it."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...instances import Instance
from ...instances.clock import Clock, clock_of
from ..result import Result, gap_in_words, headline
from ..schedule import Schedule, Visit, dock_rows
from .canvas import BLUE, GREEN, GREY, ORANGE, RED, figure_for, short
from .storage import draw_storage, unloading

# Lightness and hatching differ as well as hue, so the chart also reads in grey.
_LOOKS: dict[str, dict[str, Any]] = {
    "unloading": {"facecolor": BLUE},
    "loading": {"facecolor": ORANGE},
    "waiting": {"facecolor": "white", "hatch": "/////", "edgecolor": "#555555"},
    "changeover": {"facecolor": GREY},
}
_MARKS = {  # marker, colour and width of line
    "arrival": (">", "#444444", 0.6),
    "due": ("d", GREEN, 0.6),
    "late": ("d", RED, 2.0),
    "deadline": ("s", "black", 0.6),
}
_MOST_ROWS_NAMED = 60
_TICK_MINUTES = 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880

Span = tuple[int, int, int]  # row, start, end


def gantt(instance: Instance, result: Result, given: Axes | None = None) -> Figure:
    """On given axes there is no room for the storage."""
    schedule = result.schedule
    docks = dock_rows(instance, schedule)
    longest = max(map(len, docks.values()))
    timed = bool(instance.inbound_times or instance.outbound_times)
    half, pitch = (0.2, 0.6) if timed else (0.38, 0.3)  # of a bar in rows, and of a row in inches
    width, height = (
        float(np.clip(0.8 * longest + 2, 10, 20)),
        float(np.clip(pitch * len(docks), 1.6, 14)),
    )
    if given:
        figure, chart = figure_for(given, width, height)
        width = chart.get_position().width * figure.get_figwidth() + 1.3
    else:
        figure = Figure(figsize=(width, height + 3.1), layout="constrained")
        chart, stock = figure.subplots(2, sharex=True, height_ratios=[height, 1.7])
    sides = instance.inbound_times, instance.outbound_times
    arrivals = [own["arrival"] for side in sides for own in side.values() if "arrival" in own]
    first = min([visit.start for visit in schedule.inbound + schedule.outbound] + arrivals)
    end, clock = schedule.makespan, clock_of(instance.clock)
    begin = max(0.0, first - (end - first) * 0.015)
    letter = (end - begin) / (width - 1.3) * 0.068  # the width of one, in time units

    busy = _handling(instance, schedule)
    spans: dict[str, list[Span]] = defaultdict(list)
    for row, queue in enumerate(docks.values()):
        gap = instance.changeover_time
        spans["changeover"] += [(row, v.end, v.end + gap) for _, v in queue[:-1]]
        for inbound, visit in queue:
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
        _bars(chart, spans[kind], half * (0.4 if kind == "changeover" else 1), linewidth=0, **look)
    _bars(chart, spans["stay"], half, facecolor="none", edgecolor="#222222", linewidth=0.5)

    named = range(0, len(docks), -(-len(docks) // _MOST_ROWS_NAMED))
    chart.set_yticks(named, list(docks)[:: named.step])
    chart.set(xlim=(begin, end + (end - begin) * 0.015), ylim=(len(docks) - 0.4, -0.6))
    legend: list[Patch | Line2D] = [
        Patch(label=kind, linewidth=0, **look) for kind, look in _LOOKS.items()
    ]
    legend += _draw_windows(chart, instance, list(docks.values()))
    if result.lower_bound and result.objective == "makespan":
        label = f"{'claimed ' * result.from_file}lower bound {result.lower_bound}"
        label += f" ({clock.short(result.lower_bound)})" if clock else ""
        legend.append(chart.axvline(result.lower_bound, color="black", linestyle="--", label=label))
    if given:
        columns = max(1, int((width - 1.3) / 1.4))
        chart.legend(handles=legend, ncols=columns, loc="upper center", bbox_to_anchor=(0.5, -0.2))
        chart.set_title(title(instance, result))
        _label_times(chart, clock)
        return figure
    chart.legend(
        handles=legend, ncols=9, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2
    )
    figure.suptitle(title(instance, result), x=0.01, ha="left", fontsize=11)
    draw_storage(stock, instance, schedule)
    _label_times(stock, clock)
    return figure


def title(instance: Instance, result: Result) -> str:
    _, value, bound, _ = figures = headline(result)
    if result.from_file:
        standing = f". The file claims a bound of {bound:.10g}, not verified" if bound else ""
    elif value == bound:
        standing = ", optimal"
    else:
        standing = f", gap {gap_in_words(value, bound)}" if bound else ""
    clock = clock_of(instance.clock)
    ends = f" ({clock.short(value)})" if clock and figures.objective == "makespan" else ""
    return f"{short(instance.name, 50)}: {figures}{ends}{standing}"


def _draw_windows(
    axes: Axes, instance: Instance, queues: list[list[tuple[bool, Visit]]]
) -> list[Line2D]:
    """Lines from a truck's arrival to its stay, and from its stay to its due time or deadline.

    A dock's trucks take turns on a few lanes, so that their lines stay apart.
    """
    lines: dict[str, list[tuple[float, int, int]]] = defaultdict(list)
    for row, queue in enumerate(queues):
        for turn, (inbound, visit) in enumerate(queue):
            own = (instance.inbound_times if inbound else instance.outbound_times).get(
                visit.truck, {}
            )
            lane = 0.26 + 0.065 * (turn % 3)
            if "arrival" in own:
                lines["arrival"].append((row - lane, own["arrival"], visit.start))
            if "due" in own:
                lines["late" if visit.end > own["due"] else "due"].append(
                    (row + lane, own["due"], visit.end)
                )
            if "deadline" in own:
                lines["deadline"].append((row + lane, own["deadline"], visit.end))
    handles = []
    for kind, (marker, colour, width) in _MARKS.items():
        if kind in lines:
            heights, times, edges = np.array(lines[kind]).T
            axes.hlines(heights, times, edges, colour, linewidth=width)
            axes.plot(times, heights, marker, color=colour, markersize=4, scalex=False)
            handles.append(
                Line2D(
                    [], [], linewidth=width, color=colour, marker=marker, markersize=4, label=kind
                )
            )
    return handles


def _bars(axes: Axes, spans: list[Span], half: float, **look: Any) -> None:
    corners = [[(a, y - half), (b, y - half), (b, y + half), (a, y + half)] for y, a, b in spans]
    axes.add_collection(PolyCollection(corners, **look))


def _handling(instance: Instance, schedule: Schedule) -> dict[tuple[bool, str], list[list[int]]]:
    """The unbroken runs of work of each inbound (True) and outbound (False) truck."""
    runs: dict[tuple[bool, str], list[list[int]]] = defaultdict(list)
    if instance.handover == "truck":
        sides = (True, schedule.inbound), (False, schedule.outbound)
        return {(inbound, v.truck): [[v.start, v.end]] for inbound, visits in sides for v in visits}
    lots = [(start, True, truck, units) for truck, _, start, units in unloading(instance, schedule)]
    lots += [(lot.load_start, False, lot.outbound, lot.quantity) for lot in schedule.transfers]
    for start, inbound, truck, units in sorted(lots):
        own = runs[inbound, truck]
        if own and own[-1][1] == start:
            own[-1][1] += units
        else:
            own.append([start, start + units])
    return runs


def _label_times(axes: Axes, clock: Clock | None) -> None:
    axes.set_xlabel("Time")
    if clock:
        begin, end = (clock.seconds(time) / 60 for time in axes.get_xlim())
        step = next(
            (s for s in _TICK_MINUTES if end - begin < 12 * s), (end - begin) // 14400 * 1440
        )
        minutes = np.arange(-(-begin // step) * step, end, step)
        times = (minutes - clock.seconds(0) / 60) / clock.minutes
        axes.set_xticks(times, [clock.short(time) for time in times.tolist()])
        axes.set_xlabel(f"Time on {clock.zero.date()}" if clock.is_dated else "Time of day")
