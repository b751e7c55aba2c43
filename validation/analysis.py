"""The paper's statistics for a benchmark, from scipy and statsmodels."""

import importlib.util
import math
import warnings
from collections.abc import Sequence
from itertools import combinations
from statistics import fmean, stdev
from typing import Any

from ..schedules import Result
from .bench import Benchmark
from .summaries import by_method, validation_tables
from .tables import Cell, Column, Table

Totals = dict[str, list[int]]  # for each variant, the total makespan of each seed


def benchmark_tables(benchmark: Benchmark) -> list[Table]:
    totals = total_makespans(benchmark)
    tables = validation_tables(benchmark.validation, yu=False)
    factorial = len(_factors(benchmark)) > 1
    summary = _totals(benchmark, totals)
    if len(totals) < 2:
        return [*tables, summary]
    if not all(map(importlib.util.find_spec, ("scipy", "statsmodels"))):
        summary.notes.append("For t-tests, Wilcoxon tests and ANOVA, run: pip install '.[stats]'")
        return [*tables, summary]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # equal samples give no statistic, which shows as a dash
        tests = (
            [_factorial(benchmark, totals)]
            if factorial
            else [_pairs(benchmark, totals), _blocks(benchmark, totals)]
        )
    return [*tables, summary, *(table for table in tests if table.rows)]


def total_makespans(benchmark: Benchmark) -> Totals:
    """Only for the variants with no failed run."""
    plan, totals = benchmark.plan, {}
    for variant in plan.variants:
        runs = [
            [benchmark.runs[i.name, variant.label, seed] for i in plan.instances]
            for seed in plan.seeds
        ]
        makespans = [[run.makespan for run in row if isinstance(run, Result)] for row in runs]
        if all(len(row) == len(plan.instances) for row in makespans):
            totals[variant.label] = list(map(sum, makespans))
    return totals


def _totals(benchmark: Benchmark, totals: Totals) -> Table:
    rows: list[Sequence[Cell]] = []
    for label, values in totals.items():
        runs = [run for (_, variant, _), run in benchmark.runs.items() if variant == label]
        counts = [run.evaluations for run in runs if isinstance(run, Result) and run.evaluations]
        spread = stdev(values) if len(values) > 1 else None
        rows.append([label, fmean(values), spread, min(values), fmean(counts) if counts else None])
    columns = [
        Column("Method"),
        Column("Mean total makespan", ".1f"),
        Column("Standard deviation", ".1f"),
    ]
    columns += [Column("Best total", ""), Column("Evaluations a run", ",.0f")]
    return Table(
        benchmark.plan.title, columns, rows, notes=["A total is one seed's sum over the instances."]
    )


def _finite(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def _pairs(benchmark: Benchmark, totals: Totals) -> Table:
    from scipy import stats

    means = {
        method: [row.mean or 0 for row in rows]
        for method, rows in by_method(benchmark.validation).items()
    }
    first, *others = totals
    rows: list[Sequence[Cell]] = []
    for other in others:
        a, b = totals[first], totals[other]
        variances = statistic = p = wilcoxon = None
        if len(a) > 1:
            variances = _finite(stats.levene(a, b).pvalue)
            test = stats.ttest_ind(a, b, equal_var=variances is None or variances >= 0.05)
            statistic = _finite(test.statistic)
            p = None if statistic is None else _finite(test.pvalue)
        # Rounding keeps equal differences tied.
        differences = [round(x - y, 6) for x, y in zip(means[first], means[other], strict=True)]
        if any(differences):
            wilcoxon = _finite(stats.wilcoxon(differences).pvalue)
        rows.append([other, fmean(a) - fmean(b), variances, statistic, p, wilcoxon])
    columns = [Column("Against"), Column("Difference", ".1f"), Column("Levene p", ".3g")]
    columns += [Column("t", ".2f"), Column("t-test p", ".3g"), Column("Wilcoxon p", ".3g")]
    note = (
        "Two-sided tests, not adjusted for their number. The t-test compares the seeds' totals, "
        "by Welch's "
        "form if Levene's p is below 0.05. Wilcoxon's pairs the instances' mean makespans."
    )
    return Table(f"Tests of {first}", columns, rows, notes=[note])


def _blocks(benchmark: Benchmark, totals: Totals) -> Table:
    rows = [row for row in benchmark.validation.rows if row.method in totals]
    data = {"method": [row.method for row in rows], "instance": [row.instance for row in rows]}
    response = [row.deviation_from_bound or 0 for row in rows]
    title = "Randomised-block ANOVA of the deviation from the bound"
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
    return _anova("Factorial ANOVA of the total makespan", response, data, terms)


def _anova(
    title: str, response: Sequence[float], data: dict[str, list[str]], terms: list[tuple[str, ...]]
) -> Table:
    import pandas
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    columns = [Column("Source"), Column("df", ""), Column("Sum of squares", ".2f")]
    table = Table(title, [*columns, Column("F", ".2f"), Column("p", ".3g")], [])
    if len(set(response)) < 2 or any(len(set(levels)) < 2 for levels in data.values()):
        return table
    formula = "response ~ " + " + ".join(":".join(term) for term in terms)
    fit = ols(formula, pandas.DataFrame({**data, "response": response})).fit()
    if fit.df_resid > 0:
        for source, row in anova_lm(fit, typ=2).iterrows():
            figures = (
                int(row["df"]),
                float(row["sum_sq"]),
                _finite(row["F"]),
                _finite(row["PR(>F)"]),
            )
            table.rows.append([source.replace(":", " × "), *figures])
        table.notes.append(f"Adjusted R-squared: {100 * fit.rsquared_adj:.1f}%.")
    return table
