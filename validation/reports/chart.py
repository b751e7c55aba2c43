"""The picture of deviations by method."""

from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...schedules.pictures.canvas import RED, SKY
from ..deviations.outcome import Validation
from ..deviations.samples import Row, name_of
from .looks import COLOURS, COLUMN_INCHES, GRID, finished, wrapped
from .summaries import is_maximised, measure, on_common_instances

_NAME_INCHES = 1.9  # for the name of a row
_MARKERS = "os^DvP"
_MOST_INSTANCES = 40  # with more instances, or more methods than colours, a row is a method


def deviations(validation: Validation) -> Figure:
    """Draw how far each method's best value lies from the bound.

    A cross at the right edge marks a failure. The means are over the same instances.
    """
    methods: dict[str, list[Row]] = {}
    for row in validation.rows:
        methods.setdefault(name_of(row), []).append(row)
    instances = [reference.instance for reference in validation.references]
    compared = on_common_instances(validation)
    means = {method: _mean_deviation(compared.get(method, [])) for method in methods}

    has_row_for_instance = len(methods) <= len(COLOURS) and len(instances) <= _MOST_INSTANCES
    row_count = len(instances) if has_row_for_instance else len(methods)
    names = instances if has_row_for_instance else methods
    lines = max((wrapped(name, _NAME_INCHES).count("\n") + 1 for name in names), default=1)
    height = min((0.12 + 0.14 * lines) * row_count + 0.9, 20)
    figure = Figure(figsize=(COLUMN_INCHES, height), layout="constrained")
    axes = figure.subplots()
    if has_row_for_instance:
        _draw_by_instance(axes, methods, means, instances)
    else:
        _draw_by_method(axes, methods, means)
    if not validation.passed:
        axes.plot([], [], "kx", label="failed")

    common_count = len(next(iter(compared.values()), instances))
    title = "Deviations by method"
    if common_count < len(instances):
        share = f"{common_count} of {len(instances)}"
        title += f". Means are over the {share} instances on which all have a value"
    side = "below the upper" if is_maximised(validation) else "above the lower"
    label = wrapped(f"Best {measure(validation)} {side} bound, %", COLUMN_INCHES - _NAME_INCHES)
    axes.set(xlabel=label, ylim=(max(row_count, 1) - 0.5, -0.5))
    right = max(axes.get_xlim()[1], 0.1) * (1 if validation.passed else 1.06)
    axes.set_xlim(-0.02 * right, right)
    axes.grid(color=GRID)
    keys, _ = axes.get_legend_handles_labels()
    return finished(figure, title, keys)


def _draw_by_instance(
    axes: Axes, methods: dict[str, list[Row]], means: dict[str, float | None], instances: list[str]
) -> None:
    """Draw a row for each instance, with a marker for each method."""
    for number, (method, rows) in enumerate(methods.items()):
        shift = 0.6 * ((number + 0.5) / len(methods) - 0.5)
        drawn = _with_deviation(rows)
        failed = [row for row in rows if row.error]
        facts = []
        if means[method] is not None:
            facts.append(f"mean {means[method]:.2f}%")
        if failed:
            facts.append(f"failed on {len(failed)}")
        label = f" {method}"  # the space keeps a name that begins with _ in the legend
        if facts:
            label += f" ({', '.join(facts)})"

        values = [row.deviation_from_bound or 0 for row in drawn]
        heights = [instances.index(row.instance) + shift for row in drawn]
        colour = COLOURS[number]
        marker = _MARKERS[number]
        axes.scatter(values, heights, color=colour, marker=marker, s=24, label=label, zorder=2)
        _draw_crosses(axes, [instances.index(row.instance) + shift for row in failed], colour)
    axes.set_yticks(range(len(instances)), [wrapped(name, _NAME_INCHES) for name in instances])


def _draw_by_method(
    axes: Axes, methods: dict[str, list[Row]], means: dict[str, float | None]
) -> None:
    """Draw a row for each method, with a dot for each instance and a bar for the mean."""
    names = []
    for number, (method, rows) in enumerate(methods.items()):
        values = [row.deviation_from_bound or 0 for row in _with_deviation(rows)]
        axes.scatter(values, [number] * len(values), color=SKY, s=14, zorder=2)
        mean = means[method]
        if mean is not None:
            axes.plot([mean], [number], "k|", ms=12)
        name = method
        failures = sum(1 for row in rows if row.error)
        if failures:
            name += f" (failed on {failures})"
            _draw_crosses(axes, [number], RED)
        names.append(wrapped(name, _NAME_INCHES))
    axes.scatter([], [], color=SKY, s=14, label="an instance")
    axes.plot([], [], "k|", ms=12, label="mean")
    axes.set_yticks(range(len(names)), names)


def _draw_crosses(axes: Axes, heights: list[float], colour: str) -> None:
    """Mark failures at the right edge."""
    edge = [0.985] * len(heights)
    transform = axes.get_yaxis_transform()
    axes.plot(edge, heights, color=colour, linestyle="", marker="x", transform=transform, zorder=3)


def _with_deviation(rows: list[Row]) -> list[Row]:
    """Return the rows that have a percentage to draw. Above a bound of 0 there is none."""
    return [row for row in rows if row.lower_bound and not row.error]


def _mean_deviation(rows: list[Row]) -> float | None:
    """Return the mean deviation from the bound, or None if no row has one."""
    values = [row.deviation_from_bound or 0 for row in _with_deviation(rows)]
    return fmean(values) if values else None
