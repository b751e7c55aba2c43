"""The flows between trucks, the convergence of a run, and a front."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from ...instances import Instance
from ...instances.objectives import in_words
from ...runtime.errors import InputError
from ..result import Result, headline, headline_history
from .canvas import BLUE, RED, figure_for, short
from .gantt import gantt, title

_MOST_NAMED = 50  # trucks with a label on one axis
_MOST_NUMBERED = 20  # trucks a side, up to which each cell shows its number
_MOST_CELLS = 1000  # along one axis. With more trucks, neighbours share a cell


def flows(instance: Instance, result: Result, given: Axes | None = None) -> Figure:
    """Draw the units that pass between trucks, as a matrix in order of time.

    Goods that cross without waiting lie near the diagonal.
    """
    schedule = result.schedule
    inbound: list[str | None] = [None] if instance.stock else []
    inbound += [visit.truck for visit in sorted(schedule.inbound, key=lambda visit: visit.start)]
    outbound = [visit.truck for visit in sorted(schedule.outbound, key=lambda visit: visit.end)]

    if not (inbound and outbound):
        raise InputError("No goods pass between trucks, as one side has none. Draw --kind gantt.")

    row_of = _cells_of(inbound)
    column_of = _cells_of(outbound)
    units: Counter[tuple[int, int]] = Counter()
    for lot in schedule.transfers:
        units[row_of[lot.inbound], column_of[lot.outbound]] += lot.quantity
    most_units = max(units.values(), default=1)
    matrix = np.full((min(len(inbound), _MOST_CELLS), min(len(outbound), _MOST_CELLS)), np.nan)
    for cell, count in units.items():
        matrix[cell] = count

    width = np.clip(0.42 * len(outbound) + 2.6, 6.5, 13)
    height = np.clip(0.32 * len(inbound) + 1.8, 3.6, 10)
    figure, axes = figure_for(given, width, height)
    image = axes.imshow(
        matrix,
        cmap="cividis_r",
        vmin=0,
        vmax=most_units,
        aspect="auto",
        interpolation="nearest",
        extent=(-0.5, len(outbound) - 0.5, len(inbound) - 0.5, -0.5),
    )
    figure.colorbar(image, ax=axes, label="Units")
    if max(matrix.shape) <= _MOST_NUMBERED:
        for (row, column), count in units.items():
            colour = "white" if count > 0.45 * most_units else "black"
            axes.text(column, row, str(count), ha="center", va="center", color=colour, fontsize=8)

    for axis, names in ((axes.xaxis, outbound), (axes.yaxis, inbound)):
        ticks = range(0, len(names), math.ceil(len(names) / _MOST_NAMED))
        axis.set_ticks(ticks, [short(names[tick] or "(stock)", 16) for tick in ticks])
    if len(outbound) > _MOST_NUMBERED or max(map(len, outbound)) > 4:
        axes.tick_params("x", labelrotation=90)
    axes.set(
        xlabel="Outbound trucks, in order of departure",
        ylabel="Inbound trucks, in order of docking",
    )
    axes.set_title(title(instance, result))
    return figure


def _cells_of(trucks: Sequence[str | None]) -> dict[str | None, int]:
    """Return each truck's row or column in the matrix of flows."""
    cells = min(len(trucks), _MOST_CELLS)
    return {truck: rank * cells // len(trucks) for rank, truck in enumerate(trucks)}


def convergence(instance: Instance, result: Result, given: Axes | None = None) -> Figure:
    """Draw the best value and the lower bound over the seconds of a run."""
    history = headline_history(result)
    if not history:
        raise InputError("This result has no history of its run to draw.")
    objective = in_words(headline(result).objective)
    seconds, best, bounds = zip(*history, strict=True)
    bound_name = "bound" if history is result.model_history else "lower bound"
    # The curves go on to the end of the run, and no time is 0, which a logarithmic axis lacks.
    times = np.maximum([*seconds, max(result.seconds, 1.2 * seconds[-1], 2e-3)], 1e-3)
    figure, axes = figure_for(given, 7.5, 3.8)
    for values, name, style, colour in (
        (best, f"best {objective}", "o-", BLUE),
        (bounds, f"claimed {bound_name}" if result.from_file else bound_name, "--", RED),
    ):
        if values[-1] is None:  # an extended model may have no bound
            continue
        marked = [n for n, value in enumerate(values) if n == 0 or value != values[n - 1]]
        label = f"{name}, {values[-1]:.10g} in the end"
        axes.step(
            times,
            np.array([*values, values[-1]], float),
            style,
            where="post",
            label=label,
            markersize=3,
            markevery=marked,
            color=colour,
        )
    if times[-1] > 30 * times[0]:
        axes.set_xscale("log")
        axes.xaxis.set(
            major_formatter=FuncFormatter(lambda x, _: f"{x:g}"), minor_formatter=NullFormatter()
        )
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(
        xlabel="Seconds into the run", ylabel=objective.capitalize(), title=title(instance, result)
    )
    axes.grid(axis="y", color="#E5E5E5")
    if given:
        axes.legend()
    else:
        figure.legend(loc="outside lower center", ncols=2)
    return figure


def trade_off(points: Sequence[Result], caption: str, given: Axes | None = None) -> Figure:
    """Draw a front as a staircase, since each value is to be had at any longer makespan too."""
    figure, axes = figure_for(given, 6.5, 4.2)
    makespans = [point.makespan for point in points]
    values = [point.objective_value for point in points]
    axes.step(makespans, values, "o-", where="post", color=BLUE, markersize=4, linewidth=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(
        xlabel="Makespan",
        ylabel=in_words(points[0].objective).capitalize(),
        title=f"{short(points[0].instance, 40)}: {caption}",
    )
    axes.grid(color="#E5E5E5")
    return figure


BY_KIND = {"gantt": gantt, "flows": flows, "convergence": convergence}
