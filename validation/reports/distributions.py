"""The picture of a replay: how each plan's value is distributed over the days."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from ...schedules.pictures.canvas import figure_for
from .looks import COLUMN_INCHES, GRID, finished, keys_of, looks_of


def distributions(
    samples: Mapping[str, tuple[int, Sequence[int]]], label: str, days: str, given: Axes | None
) -> Figure:
    """Draw the empirical distribution of each plan's values, with a dot at its planned value."""
    figure, axes = figure_for(given, COLUMN_INCHES, 2.7)
    looks = looks_of(samples)
    for name, (planned, values) in samples.items():
        steps, counts = np.unique(values, return_counts=True)
        shares = counts.cumsum() / len(values)
        axes.step([steps[0], *steps], [0, *shares], where="post", **looks[name])
        axes.plot([planned], [0], "o", color=looks[name]["color"], markersize=5)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel=label, ylabel="Share of days with at most this")
    axes.grid(color=GRID)
    dot = Line2D([], [], color="black", marker="o", markersize=5, linestyle="", label="as planned")
    keys = [*keys_of(looks), dot]
    if given:
        axes.legend(handles=keys)
        return figure
    return finished(figure, f"Plans replayed on {days}", keys)
