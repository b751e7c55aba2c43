"""What a method achieved on an instance, and the rows that set that against the reference."""

import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...instances.objectives import in_words
from ...schedules import Result
from ...schedules.result import headline
from .reference import Reference, beats, best_of, past_bound


class ClaimedBound(NamedTuple):
    """A bound on some objective that a file states, and any unchecked value stated beside it."""

    place: str
    objective: str
    bound: float
    own_value: float | None = None


@dataclass
class Sample:
    """The values of one method on one instance, or the reason why there are none."""

    method: str
    values: list[float] = field(default_factory=list)
    seconds: float | None = None
    checked: bool = True
    error: str | None = None
    routing: str | None = None  # the rule that turned its sequences into schedules
    cut_short: bool = False
    runs: list[Result] = field(default_factory=list)
    claimed_bounds: list[ClaimedBound] = field(default_factory=list)


def sample_of(method: str, results: Iterable[Result], by_repetition: bool) -> Sample:
    """Return a method's sample. It has a value for each result, or else for each repetition."""
    runs = list(results)
    values: list[float] = []
    for run in runs:
        if by_repetition and run.repetition_values:
            values += run.repetition_values
        else:
            values.append(headline(run).value)
    return Sample(
        method,
        values,
        seconds=statistics.fmean(run.seconds for run in runs),
        routing=runs[0].settings.get("routing"),
        cut_short=any(run.cut_short for run in runs),
        runs=runs,
    )


@dataclass(frozen=True, kw_only=True)
class Row:
    """One method on one instance. A deviation is 100 × (value − reference) / reference.

    Against a reference of 0 it is None. With an extended model all values are that model's, and
    a deviation is positive where the value is worse, whatever the objective's sign or sense.

    Attributes
    ----------
    objective, objective_value, mean, spread, repetitions
        The instance's objective. The best and the mean of the repetitions, the worst less the
        best, and their number. One that missed a deadline does not count.
    makespan
        That of the best repetition.
    optimum
        None unless proven.
    improvement_rate
        The share of the best other method's deviation from the bound that this one removes,
        in percent. None if there is no other, or if only the other meets the bound.
    routing_best, routing_deviation, search_deviation
        Where all pairs of sequences could be tried: the best that the routing rule can reach,
        and the deviation from the optimum split into what lies below and above that.
    evaluations, repeats
        The candidates that a repetition scored on average, and those among them whose value our
        own methods remembered. None where they are not known.
    checked
        False for a claimed value that came without a schedule.
    error
        Why the method gave no value, or why its value or its bound cannot be true.
    """

    instance: str
    method: str
    objective: str = "makespan"
    objective_value: float | None = None
    makespan: float | None = None
    mean: float | None = None
    spread: float | None = None
    repetitions: int = 0
    lower_bound: float | None
    bound_source: str
    optimum: float | None
    deviation_from_optimum: float | None = None
    deviation_from_bound: float | None = None
    improvement_rate: float | None = None
    routing_best: int | None = None
    routing_deviation: float | None = None
    search_deviation: float | None = None
    seconds: float | None = None
    cut_short: bool = False
    checked: bool = True
    error: str | None = None
    evaluations: float | None = None
    repeats: float | None = None


def name_of(row: Row) -> str:
    """Return a row's method, as tables and figures call it."""
    return row.method if row.checked else f"{row.method} (unchecked)"


def rows_of(
    samples: list[Sample], reference: Reference, routing_bests: Mapping[str, int | None]
) -> tuple[Row, ...]:
    """Return one instance's rows. `routing_bests` has each routing rule's best value, if known."""
    rows = [_row(sample, reference, routing_bests.get(sample.routing or "")) for sample in samples]
    rated = []
    for row in rows:
        found = distances(row, rows)
        rate = improvement_rate(found.own, found.best_other) if found else None
        rated.append(replace(row, improvement_rate=rate))
    return tuple(rated)


class Distances(NamedTuple):
    """How far a method's value lies from the bound, and how far the best other method's does."""

    own: float
    best_other: float


def distances(row: Row, rows: Iterable[Row]) -> Distances | None:
    """Compare a row with the others of its instance. Return None if there is nothing to compare."""
    others = [above_bound(other) for other in rows if other is not row and not other.error]
    if row.error or not others or row.lower_bound is None:
        return None
    return Distances(above_bound(row), min(others))


def above_bound(row: Row) -> float:
    """Return the distance of a row's value from its bound."""
    return abs((row.objective_value or 0) - (row.lower_bound or 0))


def _percent(difference: float, reference: float | None) -> float | None:
    """Return a difference in percent of a reference, or None if that is 0 or unknown."""
    return 100 * difference / abs(reference) if reference else None


def improvement_rate(ours: float, others: float) -> float | None:
    """Return the paper's rate: the percentage of the others' distance that ours removes."""
    if others == 0:
        return 0.0 if ours == 0 else None
    return 100 * (others - ours) / others


def _row(sample: Sample, reference: Reference, routing_best: int | None) -> Row:
    """Return a sample's row, without its improvement rate, which depends on the other rows."""
    bound = reference.lower_bound
    optimum = reference.optimum
    row = Row(
        instance=reference.instance,
        method=sample.method,
        objective=reference.objective,
        lower_bound=bound,
        bound_source=reference.bound_source,
        optimum=optimum,
        checked=sample.checked,
        error=sample.error,
    )
    if sample.error:
        return row

    best = max(sample.values) if reference.maximised else min(sample.values)
    sense = -1 if reference.maximised else 1  # so that a worse value has a positive deviation
    error = None
    if reference.infeasible:
        error = "The instance is proven infeasible."
    elif beats(reference, best, bound):
        error = f"The {in_words(row.objective)} {best:g} {past_bound(reference, 'proven ')}."
    makespan = None
    if row.objective == "makespan":
        makespan = best
    elif sample.runs:
        makespan = best_of(sample.runs, reference.maximised).makespan

    row = replace(
        row,
        objective_value=best,
        makespan=makespan,
        mean=statistics.fmean(sample.values),
        spread=max(sample.values) - min(sample.values),
        repetitions=len(sample.values),
        deviation_from_optimum=_percent(sense * (best - (optimum or 0)), optimum),
        deviation_from_bound=_percent(sense * (best - (bound or 0)), bound),
        seconds=sample.seconds,
        evaluations=_per_repetition(sample.runs, "evaluations"),
        repeats=_per_repetition(sample.runs, "repeats"),
        cut_short=sample.cut_short,
        error=error,
    )
    if optimum is None or routing_best is None:
        return row
    return replace(
        row,
        routing_best=routing_best,
        routing_deviation=_percent(routing_best - optimum, optimum),
        search_deviation=_percent(best - routing_best, optimum),
    )


def _per_repetition(runs: list[Result], figure: str) -> float | None:
    """Return the mean of a result's count for one repetition, or None if a run has no count."""
    averages = []
    for run in runs:
        count = getattr(run, figure)
        if count is None:
            return None
        repetitions = run.settings.get("repetitions")  # another program's may be anything
        is_usable = isinstance(repetitions, int) and repetitions > 0
        averages.append(count / repetitions if is_usable else count)
    return statistics.fmean(averages) if averages else None
