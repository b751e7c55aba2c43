"""The tables of a benchmark, with the paper's statistics."""

import importlib.util
import math
from collections.abc import Sequence
from itertools import combinations
from statistics import fmean, stdev

from ...schedules import Result
from ...schedules.result import headline
from ..deviations.samples import above_bound
from ..reports.summaries import by_method, is_maximised, measure, validation_tables
from ..reports.tables import Cell, Column, Table
from . import significance
from .bench import Benchmark

Totals = dict[str, list[float]]  # for each variant, the total value of each seed


def benchmark_tables(benchmark: Benchmark) -> list[Table]:
    totals = total_values(benchmark)
    tables = validation_tables(benchmark.validation)
    factorial = len(_factors(benchmark)) > 1
    summary = _totals(benchmark, totals)
    if len(totals) < 2:
        return [*tables, summary]
    if not all(map(importlib.util.find_spec, ("scipy", "statsmodels"))):
        summary.advice = "For t-tests, Wilcoxon tests and ANOVA, run: pip install '.[stats]'"
        return [*tables, summary]
    if factorial:
        return [*tables, summary, _factorial(benchmark, totals)]
    return [*tables, summary, _pairs(benchmark, totals), _blocks(benchmark, totals)]


def total_values(benchmark: Benchmark) -> Totals:
    """Only for the variants with no failed run."""
    plan, totals = benchmark.plan, {}
    for variant in plan.variants:
        runs = [
            [benchmark.runs[i.name, variant.label, seed] for i in plan.instances]
            for seed in plan.seeds
        ]
        values = [[headline(run).value for run in row if isinstance(run, Result)] for row in runs]
        if all(len(row) == len(plan.instances) for row in values):
            totals[variant.label] = list(map(sum, values))
    return totals


def _total(benchmark: Benchmark) -> str:
    objective = measure(benchmark.validation)
    return f"sum of {objective}" if objective != "makespan" else "total makespan"


def _totals(benchmark: Benchmark, totals: Totals) -> Table:
    rows: list[Sequence[Cell]] = []
    best = max if is_maximised(benchmark.validation) else min
    for label, values in totals.items():
        runs = [run for (_, variant, _), run in benchmark.runs.items() if variant == label]
        counts = [run.evaluations for run in runs if isinstance(run, Result) and run.evaluations]
        spread = stdev(values) if len(values) > 1 else None
        rows.append([label, fmean(values), spread, best(values), fmean(counts) if counts else None])
    columns = [
        Column("Method"),
        Column(f"Mean {_total(benchmark)}", ".1f"),
        Column("Standard deviation", ".1f"),
    ]
    columns += [Column("Best total", ""), Column("Evaluations a run", ",.0f")]
    notes = ["A total is one seed's sum over the instances."]
    if failed := [v.label for v in benchmark.plan.variants if v.label not in totals]:
        notes.append(f"These had a failed run, and so have no total or test: {', '.join(failed)}.")
    return Table(benchmark.plan.title, columns, rows, notes=notes)


def _pairs(benchmark: Benchmark, totals: Totals) -> Table:
    means = {
        method: [row.mean or 0 for row in rows]
        for method, rows in by_method(benchmark.validation).items()
    }
    first, *others = totals
    columns = [Column("Against"), Column("Difference", ".1f"), Column("Brown-Forsythe p", ".3g")]
    columns += [Column("t", ".2f"), Column("t-test p", ".3g"), Column("Wilcoxon p", ".3g")]
    note = (
        "Two-sided tests, not adjusted for their number. The t-test compares the seeds' totals, "
        "by Welch's form unless Brown and Forsythe's test of equal variances has a p of 0.05 or "
        "more. Wilcoxon's pairs the instances' mean values."
    )
    table = Table(f"Tests of {first}", columns, [], notes=[note])
    for other in others:
        a, b = totals[first], totals[other]
        variances = significance.equal_variances(a, b)
        equal = variances.p is not None and variances.p >= 0.05
        t = significance.t_test(a, b, equal)
        wilcoxon = significance.signed_ranks(means[first], means[other])
        table.rows.append([other, fmean(a) - fmean(b), variances.p, t.statistic, t.p, wilcoxon.p])
        tests = {"Brown-Forsythe": variances, "t-test": t, "Wilcoxon": wilcoxon}
        table.notes += [
            f"{name} against {other} is undefined: {test.undefined}."
            for name, test in tests.items()
            if test.undefined
        ]
    return table


def _blocks(benchmark: Benchmark, totals: Totals) -> Table:
    rows = [row for row in benchmark.validation.rows if row.method in totals]
    data = {"method": [row.method for row in rows], "instance": [row.instance for row in rows]}
    relative = all(row.lower_bound for row in rows)
    response = [(row.deviation_from_bound or 0) if relative else above_bound(row) for row in rows]
    title = (
        f"Randomised-block ANOVA of the {'deviation' if relative else 'difference'} from the bound"
    )
    return _anova(title, response, data, [("method",), ("instance",)])


def _factors(benchmark: Benchmark) -> list[str]:
    """The factors of the plan, if all its variants form one full grid."""
    factors = [variant.factors for variant in benchmark.plan.variants]
    if any(f.keys() != factors[0].keys() for f in factors):
        return []
    cells = math.prod(len({f[name] for f in factors}) for name in factors[0])
    return list(factors[0]) if cells == len(factors) else []


def _factorial(benchmark: Benchmark, totals: Totals) -> Table:
    variants = [
        variant for variant in benchmark.plan.variants for _ in totals.get(variant.label, ())
    ]
    data = {
        name: [str(variant.factors[name]) for variant in variants] for name in _factors(benchmark)
    }
    terms = [term for size in (1, 2) for term in combinations(data, size)]
    response = [total for values in totals.values() for total in values]
    return _anova(f"Factorial ANOVA of the {_total(benchmark)}", response, data, terms)


def _anova(
    title: str, response: Sequence[float], data: dict[str, list[str]], terms: list[tuple[str, ...]]
) -> Table:
    columns = [Column("Source"), Column("df", ""), Column("Sum of squares", ".2f")]
    found = significance.anova(response, data, terms)
    note = (
        f"F and p are undefined: {found.undefined}."
        if found.undefined
        else f"Adjusted R-squared: {100 * found.adjusted_r_squared:.1f}%."
    )
    columns += [Column("F", ".2f"), Column("p", ".3g")]
    return Table(title, columns, list(found.effects), notes=[note])
