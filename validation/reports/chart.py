"""The picture of deviations by method."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from ...schedules.pictures.canvas import BLUE, GREEN, ORANGE, PURPLE, RED, SKY, short
from ..deviations.validator import Validation
from .summaries import by_method, is_maximised, measure

_MOST_SIDE_BY_SIDE = 6, 40  # methods, instances


def deviations(validation: Validation) -> Figure:
    # Above a bound of 0 there is no percentage to draw.
    drawn = (
        (name, [r for r in rows if r.lower_bound]) for name, rows in by_method(validation).items()
    )
    methods = {name: rows for name, rows in drawn if rows}
    instances = [reference.instance for reference in validation.references]
    by_instance = len(methods) <= _MOST_SIDE_BY_SIDE[0] and len(instances) <= _MOST_SIDE_BY_SIDE[1]
    names = instances if by_instance else list(methods)
    figure = Figure(figsize=(8.5, min(0.3 * len(names) + 1.7, 20)), layout="constrained")
    axes = figure.subplots()
    looks = cycle(zip((BLUE, ORANGE, GREEN, RED, PURPLE, SKY), "os^DvP", strict=True))
    for number, (method, rows) in enumerate(methods.items()):
        values = [row.deviation_from_bound or 0 for row in rows]
        if by_instance:
            colour, marker = next(looks)
            shift = 0.6 * ((number + 0.5) / len(methods) - 0.5)
            heights = [instances.index(row.instance) + shift for row in rows]
            label = f"{short(method, 30)} (mean {np.mean(values):.2f}%)"
            axes.scatter(
                values, heights, color=colour, marker=marker, s=24, label=" " + label, zorder=2
            )
        else:
            each, mean = ("an instance", "mean") if number == 0 else (None, None)
            axes.scatter(values, [number] * len(rows), color=SKY, s=14, label=each, zorder=2)
            axes.scatter(
                np.mean(values), number, color="black", marker="|", s=150, label=mean, zorder=3
            )
    axes.set_yticks(range(len(names)), [short(name, 30 if by_instance else 70) for name in names])
    side = "below the upper" if is_maximised(validation) else "above the lower"
    axes.set(xlabel=f"Best {measure(validation)} {side} bound, %", ylim=(len(names) - 0.5, -0.5))
    right = max(axes.get_xlim()[1], 0.1)
    axes.set_xlim(-0.02 * right, right)
    axes.grid(color="#E5E5E5")
    figure.suptitle("Deviations by method", x=0.01, ha="left", fontsize=11)
    if methods:
        figure.legend(loc="outside lower center", ncols=2)
    return figure
