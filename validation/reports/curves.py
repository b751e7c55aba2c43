"""The figures that compare runs: convergence, a performance profile, and time to target."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import (
    EngFormatter,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    PercentFormatter,
)

from ...instances.objectives import in_words
from ...runtime.arrays import Array
from ...schedules import Result
from ...schedules.result import headline, headline_history
from ..deviations.outcome import Validation
from ..deviations.reference import Reference
from ..deviations.samples import name_of
from .looks import COLUMN_INCHES, GRID, Look, finished, keys_of, looks_of, wrapped
from .summaries import by_method, measure

_MOST_INSTANCES = 20
_LEAST_SECONDS = 1e-3

Curve = Sequence[tuple[float, float]]  # pairs of an effort, and the best value from then on


def has_convergence(validation: Validation) -> bool:
    """Return whether any run has a history to draw."""
    return any(headline_history(run) for runs in validation._runs.values() for run in runs)


def convergence(validation: Validation) -> Figure:
    """Draw a row for each instance: the values by evaluations, and beside it by seconds."""
    references = validation.references[:_MOST_INSTANCES]
    looks = _looks(validation)
    figure = Figure(figsize=(7, 0.2 + 2.1 * len(references)), layout="constrained")
    rows = figure.subplots(len(references), 2, squeeze=False)
    for (left, right), reference in zip(rows, references, strict=True):
        for method, look in looks.items():
            runs = validation._runs.get((reference.instance, method), [])
            _draw_median(left, [_by_count(trace) for run in runs for trace in run.traces], look)
            _draw_median(right, [_by_seconds(run) for run in runs if headline_history(run)], look)
        for axes in (left, right):
            if not axes.lines:
                axes.text(0.5, 0.7, "No run recorded this", ha="center", transform=axes.transAxes)
            if reference.lower_bound is not None and not reference.infeasible:
                axes.axhline(reference.lower_bound, color="black", linewidth=0.8)
            _log_axis(axes)
            axes.set_ylabel(in_words(reference.objective).capitalize())
        left.xaxis.set_major_formatter(EngFormatter(sep=""))
        left.set_title(wrapped(reference.instance, 3.3), fontsize=9)
        left.set_xlabel("Evaluations of one repetition")
        right.set_xlabel("Seconds of one run, with all its repetitions")
    title = "Convergence: the median, in a band from best to worst"
    if len(references) < len(validation.references):
        title += f". The first {len(references)} of {len(validation.references)} instances"
    bound = Line2D([], [], color="black", lw=0.8, label="bound")
    return finished(figure, title, [*keys_of(looks), bound])


def mean_deviations(validation: Validation) -> tuple[dict[str, Curve], int]:
    """Return each method's mean deviation from the bound over time, and the instances counted.

    Those are the instances with a bound other than 0 on which all these methods have a history. An
    instance counts once, however many runs it has. A curve begins once all its runs have a value.
    """
    recorded: dict[str, dict[str, list[Result]]] = {}  # by method and instance
    for (instance, method), runs in validation._runs.items():
        if all(map(headline_history, runs)):
            recorded.setdefault(method, {})[instance] = runs
    bounds = {
        reference.instance: reference.lower_bound
        for reference in validation.references
        if reference.lower_bound and all(reference.instance in own for own in recorded.values())
    }
    means: dict[str, Curve] = {}
    for method, runs_by_instance in recorded.items() if bounds else ():
        curves = {name: list(map(_by_seconds, runs_by_instance[name])) for name in bounds}
        all_curves = [curve for own in curves.values() for curve in own]
        begin = max(curve[0][0] for curve in all_curves)
        times = np.unique([max(seconds, begin) for curve in all_curves for seconds, _ in curve])
        total = np.zeros(len(times))
        for name, bound in bounds.items():
            total += 100 * abs(_sampled(curves[name], times).mean(axis=0) - bound) / abs(bound)
        means[method] = list(zip(times.tolist(), (total / len(bounds)).tolist(), strict=True))
    return means, len(bounds)


def mean_convergence(validation: Validation) -> Figure:
    """Draw one curve for each method: its mean deviation over all instances, against time."""
    means, instances = mean_deviations(validation)
    looks = {method: look for method, look in _looks(validation).items() if method in means}
    figure = Figure(figsize=(COLUMN_INCHES, 2.7), layout="constrained")
    axes = figure.subplots()
    for method, look in looks.items():
        _draw_median(axes, [means[method]], look)
    if not means:
        axes.text(0.5, 0.7, "No run recorded this", ha="center", transform=axes.transAxes)
    _log_axis(axes)
    axes.set_ylim(bottom=-0.02 * axes.get_ylim()[1])
    axes.set(xlabel="Seconds of one run", ylabel="Mean above the bound, %")
    counted = f"{instances} of {len(validation.references)}"
    if instances == len(validation.references):
        counted = f"all {instances}"
    return finished(figure, f"Convergence over {counted} instances", keys_of(looks))


def ratios_to_best(validation: Validation) -> dict[str, list[float]]:
    """Return for each method and instance its mean value over the best method's.

    It is infinite where the method failed, or missed a best value of 0.
    """
    means = {
        method: {row.instance: row.mean for row in rows if row.mean is not None}
        for method, rows in by_method(validation).items()
    }
    ratios: dict[str, list[float]] = {name_of(row): [] for row in validation.rows}
    for reference in validation.references:
        name = reference.instance
        known = {method: own[name] for method, own in means.items() if name in own}
        best = (max if reference.maximised else min)(known.values(), default=0.0)
        for method, own in ratios.items():
            excess = abs(known.get(method, math.inf) - best)
            if best:
                own.append(1 + excess / abs(best))
            else:
                own.append(math.inf if excess else 1.0)
    return ratios


def profile(validation: Validation) -> Figure:
    """Draw the performance profile of Dolan and Moré (2002), of the values."""
    figure, axes = _shares(ratios_to_best(validation), validation, 1.0, 1.001)
    axes.xaxis.set(
        major_locator=MaxNLocator(5), major_formatter=FuncFormatter(lambda x, _: f"{x:.6g}")
    )
    axes.set(
        xlabel=f"Mean {measure(validation)} over the best method's",
        ylabel="Share of instances",
    )
    return finished(figure, "Performance profile", keys_of(_looks(validation)))


def seconds_to_target(run: Result | None, reference: Reference, percent: float) -> float:
    """Return when the run first came within this much of the best known value, or infinity."""
    if run is None or reference.best_value is None:
        return math.inf
    sense = -1 if reference.maximised else 1
    target = sense * reference.best_value + abs(reference.best_value) * percent / 100
    points = [(point.seconds, point.objective_value) for point in headline_history(run)]
    points.append((run.seconds, headline(run).value))
    return next((seconds for seconds, value in points if sense * value <= target), math.inf)


def time_to_target(
    validation: Validation, runs: dict[tuple[str, str, int], Any], percent: float
) -> Figure:
    """Draw the share of each method's runs that have reached the target, over time.

    `runs` holds a result or a failure for each instance, method and seed.
    """
    references = {reference.instance: reference for reference in validation.references}
    times: dict[str, list[float]] = {}
    for (instance, method, _), run in runs.items():
        result = run if isinstance(run, Result) else None
        seconds = seconds_to_target(result, references[instance], percent)
        times.setdefault(method, []).append(max(seconds, _LEAST_SECONDS))
    first = min((min(own) for own in times.values() if min(own) < math.inf), default=1.0)
    longest = max((run.seconds for run in runs.values() if isinstance(run, Result)), default=1.0)
    figure, axes = _shares(times, validation, first / 2, max(longest, first))
    _log_axis(axes)
    axes.set(xlabel="Seconds", ylabel="Share of runs at the target")
    title = f"Time to target: within {percent:g}% of the best known {measure(validation)}"
    return finished(figure, title, keys_of(_looks(validation)))


def _shares(
    samples: dict[str, list[float]], validation: Validation, left: float, right: float
) -> tuple[Figure, Axes]:
    """Draw each method's empirical distribution: the share of its numbers that are at most x.

    The axis begins at `left`, and reaches at least to `right`.
    """
    figure = Figure(figsize=(COLUMN_INCHES, 2.7), layout="constrained")
    looks = _looks(validation)
    axes = figure.subplots()
    right = max([right, *(x for own in samples.values() for x in own if x < math.inf)])
    right += 0.05 * (right - left)
    for method, own in samples.items():
        steps = [left, *sorted(x for x in own if x < math.inf), right]
        shares = [fmean(x <= step for x in own) for step in steps]
        axes.step(steps, shares, where="post", **looks[method])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlim=(left, right), ylim=(-0.02, 1.02))
    axes.grid(color=GRID)
    return figure, axes


def _by_count(trace: Curve) -> Curve:
    """Return a repetition's curve by evaluations, from 1 on, as the axis is logarithmic."""
    return [(max(evaluations, 1), value) for evaluations, value in trace]


def _by_seconds(run: Result) -> Curve:
    """Return a run's curve by seconds, up to its end."""
    points = [(max(seconds, _LEAST_SECONDS), value) for seconds, value, _ in headline_history(run)]
    last_seconds, last_value = points[-1]
    return [*points, (max(run.seconds, last_seconds), last_value)]


def _sampled(curves: Sequence[Curve], efforts: Array) -> Array:
    """Return each curve's value at these efforts, by [curve, effort]. It is infinite before one."""
    values = np.empty((len(curves), len(efforts)))
    for row, curve in zip(values, curves, strict=True):
        own, reached = np.array(curve).T
        row[:] = np.append(np.inf, reached)[np.searchsorted(own, efforts, "right")]
    return values


def _draw_median(axes: Axes, curves: Sequence[Curve], look: dict[str, Any]) -> None:
    """Draw the median of the curves, in a band from the best to the worst.

    It begins where most curves have a value. A curve that has ended keeps its last one.
    """
    if not curves:
        return
    begin = sorted(curve[0][0] for curve in curves)[len(curves) // 2]
    efforts = np.unique([max(effort, begin) for curve in curves for effort, _ in curve])
    values = _sampled(curves, efforts)
    ends: dict[str, Any] = {"marker": "o", "markersize": 3, "markevery": [len(efforts) - 1]}
    axes.step(efforts, np.median(values, 0), where="post", **look, **ends)
    band = np.min(values, 0), np.max(values, 0, where=values < np.inf, initial=-np.inf)
    axes.fill_between(efforts, *band, step="post", color=look["color"], alpha=0.15, linewidth=0)


def _log_axis(axes: Axes) -> None:
    """Make the x-axis logarithmic, with plain numbers as labels."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    plain = FuncFormatter(lambda x, _: f"{x:g}")
    axes.xaxis.set(major_formatter=plain, minor_formatter=NullFormatter())
    if high < 30 * low:  # few powers of ten lie in the range, or none
        steps = LogLocator(subs=(1, 2, 5)) if high > 5 * low else MaxNLocator(4)
        axes.xaxis.set_major_locator(steps)
    axes.grid(color=GRID)


def _looks(validation: Validation) -> dict[str, Look]:
    """Return each method's colour and style of line."""
    return looks_of(map(name_of, validation.rows))
