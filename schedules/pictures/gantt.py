"""The Gantt chart by dock, with the stock in storage beneath it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...instances import Instance
from ...instances.clock import Clock, clock_of
from ...instances.queries import changeovers_of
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
_TICK_MINUTES = 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880  # steps of a clock's axis
_DAY_MINUTES = 1440
_MARGIN_INCHES = 1.3  # what the docks' names take of the figure's width
_LETTER_INCHES = 0.068  # the width of a letter in a truck's name
_STORAGE_INCHES = 1.7  # the height of the chart of storage

Docks = dict[str, list[tuple[bool, Visit]]]  # as `dock_rows` returns them


class _Span(NamedTuple):
    """A bar of the chart."""

    row: int
    start: int
    end: int


class _Run(NamedTuple):
    """A time in which a truck unloads or loads without a pause."""

    start: int
    end: int


def gantt(instance: Instance, result: Result, given: Axes | None = None) -> Figure:
    """Draw the docks, and the storage beneath them. Given axes get the docks alone."""
    schedule = result.schedule
    docks = dock_rows(instance, schedule)
    clock = clock_of(instance.clock)
    row_inches = 0.6 if has_windows(instance) else 0.3
    longest_queue = max(map(len, docks.values()))
    width = float(np.clip(0.8 * longest_queue + 2, 10, 20))
    height = float(np.clip(row_inches * len(docks), 1.6, 14))

    if given:
        figure, chart = figure_for(given, width, height)
        chart_inches = chart.get_position().width * figure.get_figwidth()
        legend = draw_docks(chart, instance, result, docks, chart_inches)
        columns = max(1, int(chart_inches / 1.4))
        chart.legend(handles=legend, ncols=columns, loc="upper center", bbox_to_anchor=(0.5, -0.2))
        chart.set_title(title(instance, result))
        label_times(chart, clock)
        return figure

    figure = Figure(figsize=(width, height + _STORAGE_INCHES + 1.4), layout="constrained")
    chart, storage = figure.subplots(2, sharex=True, height_ratios=[height, _STORAGE_INCHES])
    legend = draw_docks(chart, instance, result, docks, width - _MARGIN_INCHES)
    chart.legend(
        handles=legend, ncols=9, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2
    )
    figure.suptitle(title(instance, result), x=0.01, ha="left", fontsize=11)
    draw_storage(storage, instance, schedule)
    label_times(storage, clock)
    return figure


def title(instance: Instance, result: Result, name: str = "") -> str:
    """Return a title: the instance or another name, the value, and what is proven about it."""
    figures = headline(result)
    text = f"{short(name or instance.name, 50)}: {figures}"
    clock = clock_of(instance.clock)
    if clock and figures.objective == "makespan":
        text += f" ({clock.short(figures.value)})"

    if result.broken_rules:
        text += " (variant)"
    if result.from_file:
        if figures.bound:
            text += f". The file claims a bound of {figures.bound:.10g}, not verified"
    elif figures.value == figures.bound:
        text += ", optimal"
    elif figures.bound:
        text += f", gap {gap_in_words(figures.value, figures.bound)}"
    return text


def has_windows(instance: Instance) -> bool:
    """Return whether the rows need space for arrivals, due times and deadlines."""
    return bool(instance.inbound_times or instance.outbound_times)


def span_of(instance: Instance, schedule: Schedule) -> tuple[int, int]:
    """Return the first arrival or start, and the last departure."""
    times = [visit.start for visit in schedule.inbound + schedule.outbound]
    for side in (instance.inbound_times, instance.outbound_times):
        times += [options["arrival"] for options in side.values() if "arrival" in options]
    return min(times), schedule.makespan


def draw_docks(
    chart: Axes,
    instance: Instance,
    result: Result,
    docks: Docks,
    inches: float,
    span: tuple[float, float] | None = None,
) -> list[Patch | Line2D]:
    """Draw a row for each dock, on axes that are this many inches wide. Return the legend's keys.

    `span` is the range of times to show, by default that of the schedule.
    """
    schedule = result.schedule
    first, end = span or span_of(instance, schedule)
    begin = max(0.0, first - (end - first) * 0.015)

    runs = _runs_of_work(instance, schedule)
    _draw_stays(chart, instance, docks, runs)
    if len(docks) <= _MOST_ROWS_NAMED:
        _name_trucks(chart, docks, runs, letter_time=(end - begin) / inches * _LETTER_INCHES)

    every = math.ceil(len(docks) / _MOST_ROWS_NAMED)
    chart.set_yticks(range(0, len(docks), every), list(docks)[::every])
    chart.set(xlim=(begin, end + (end - begin) * 0.015), ylim=(len(docks) - 0.4, -0.6))

    legend: list[Patch | Line2D] = [
        Patch(label=kind, linewidth=0, **look) for kind, look in _LOOKS.items()
    ]
    legend += _draw_windows(chart, instance, docks)
    if result.lower_bound and result.objective == "makespan":
        legend.append(_draw_bound(chart, instance, result))
    return legend


def _draw_stays(
    chart: Axes, instance: Instance, docks: Docks, runs: dict[tuple[bool, str], list[_Run]]
) -> None:
    """Draw each stay as a frame around its work and its waiting, and the changeovers between."""
    trucks = [(True, truck) for truck in instance.inbound_trucks]
    trucks += [(False, truck) for truck in instance.outbound_trucks]
    changeovers = dict(zip(trucks, changeovers_of(instance).tolist(), strict=True))
    spans: dict[str, list[_Span]] = defaultdict(list)
    for row, queue in enumerate(docks.values()):
        for is_inbound, visit in queue[:-1]:
            free_at = visit.end + changeovers[is_inbound, visit.truck]
            spans["changeover"].append(_Span(row, visit.end, free_at))
        for is_inbound, visit in queue:
            spans["stay"].append(_Span(row, visit.start, visit.end))
            idle_since = visit.start
            for run in runs[is_inbound, visit.truck]:
                if idle_since < run.start:
                    spans["waiting"].append(_Span(row, idle_since, run.start))
                spans["unloading" if is_inbound else "loading"].append(_Span(row, *run))
                idle_since = run.end
            if idle_since < visit.end:
                spans["waiting"].append(_Span(row, idle_since, visit.end))

    half_height = 0.2 if has_windows(instance) else 0.38  # of a bar, in rows
    for kind, look in _LOOKS.items():
        scale = 0.4 if kind == "changeover" else 1
        _bars(chart, spans[kind], half_height * scale, linewidth=0, **look)
    _bars(chart, spans["stay"], half_height, facecolor="none", edgecolor="#222222", linewidth=0.5)


def _name_trucks(
    chart: Axes, docks: Docks, runs: dict[tuple[bool, str], list[_Run]], letter_time: float
) -> None:
    """Write each truck's name on its longest run of work, if a few letters fit there.

    `letter_time` is the width of one letter, in units of time.
    """
    for row, queue in enumerate(docks.values()):
        for is_inbound, visit in queue:
            # In a variant, a truck may handle nothing at all. Its name then goes into its stay.
            spans: Sequence[Any] = runs[is_inbound, visit.truck] or [visit]
            longest = max(spans, key=lambda span: span.end - span.start)
            letters = int((longest.end - longest.start) / letter_time)
            if letters >= min(len(visit.truck), 4):
                chart.text(
                    (longest.start + longest.end) / 2,
                    row,
                    short(visit.truck, letters),
                    ha="center",
                    va="center_baseline",
                    fontsize=7.5,
                    color="white" if is_inbound else "black",
                    in_layout=False,
                )


def _draw_bound(chart: Axes, instance: Instance, result: Result) -> Line2D:
    """Draw the lower bound on the makespan as a vertical line, and return that line."""
    label = f"lower bound {result.lower_bound}"
    if result.from_file:
        label = f"claimed {label}"
    clock = clock_of(instance.clock)
    if clock:
        label += f" ({clock.short(result.lower_bound)})"
    return chart.axvline(result.lower_bound, color="black", linestyle="--", label=label)


def _draw_windows(axes: Axes, instance: Instance, docks: Docks) -> list[Line2D]:
    """Draw lines from a truck's arrival to its stay, and from there to its due time or deadline.

    A dock's trucks take turns on three lanes, so that their lines stay apart. Return the legend's
    keys.
    """
    # For each kind of mark: its height, its time, and the end of the stay that it is joined to.
    lines: dict[str, list[tuple[float, int, int]]] = defaultdict(list)
    for row, queue in enumerate(docks.values()):
        for turn, (is_inbound, visit) in enumerate(queue):
            side = instance.inbound_times if is_inbound else instance.outbound_times
            options = side.get(visit.truck, {})
            lane = 0.26 + 0.065 * (turn % 3)
            if "arrival" in options:
                lines["arrival"].append((row - lane, options["arrival"], visit.start))
            if "due" in options:
                kind = "late" if visit.end > options["due"] else "due"
                lines[kind].append((row + lane, options["due"], visit.end))
            if "deadline" in options:
                lines["deadline"].append((row + lane, options["deadline"], visit.end))

    keys = []
    for kind, (marker, colour, width) in _MARKS.items():
        if kind in lines:
            heights, times, edges = np.array(lines[kind]).T
            axes.hlines(heights, times, edges, colour, linewidth=width)
            axes.plot(times, heights, marker, color=colour, markersize=4, scalex=False)
            key = Line2D(
                [], [], linewidth=width, color=colour, marker=marker, markersize=4, label=kind
            )
            keys.append(key)
    return keys


def _bars(axes: Axes, spans: list[_Span], half_height: float, **look: Any) -> None:
    """Draw bars as one collection, which is far quicker than one by one."""
    corners = []
    for row, start, end in spans:
        top = row - half_height
        bottom = row + half_height
        corners.append([(start, top), (end, top), (end, bottom), (start, bottom)])
    axes.add_collection(PolyCollection(corners, **look))


def _runs_of_work(instance: Instance, schedule: Schedule) -> dict[tuple[bool, str], list[_Run]]:
    """Return each truck's runs of work in order, by whether it is inbound and by its name."""
    runs: dict[tuple[bool, str], list[_Run]] = defaultdict(list)
    if instance.handover == "truck":
        for is_inbound, visits in ((True, schedule.inbound), (False, schedule.outbound)):
            for visit in visits:
                runs[is_inbound, visit.truck].append(_Run(visit.start, visit.end))
        return runs

    lots = [(start, True, truck, units) for truck, _, start, units in unloading(instance, schedule)]
    lots += [(lot.load_start, False, lot.outbound, lot.quantity) for lot in schedule.transfers]
    for start, is_inbound, truck, units in sorted(lots):
        own = runs[is_inbound, truck]
        if own and own[-1].end == start:
            own[-1] = _Run(own[-1].start, start + units)
        else:
            own.append(_Run(start, start + units))
    return runs


def label_times(axes: Axes, clock: Clock | None) -> None:
    """Label the axis of time. With a clock, its ticks are round times of the day."""
    if clock is None:
        axes.set_xlabel("Time")
        return
    begin, end = (clock.seconds(time) / 60 for time in axes.get_xlim())
    steps = [step for step in _TICK_MINUTES if end - begin < 12 * step]
    step = steps[0] if steps else (end - begin) // (10 * _DAY_MINUTES) * _DAY_MINUTES
    minutes = np.arange(math.ceil(begin / step) * step, end, step)
    times = (minutes - clock.seconds(0) / 60) / clock.minutes
    axes.set_xticks(times, [clock.short(time) for time in times.tolist()])
    axes.set_xlabel(f"Time on {clock.zero.date()}" if clock.is_dated else "Time of day")
