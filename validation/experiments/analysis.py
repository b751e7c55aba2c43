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
    """Return the deviations, the totals, and the statistical tests that suit the plan."""
    totals = total_values(benchmark)
    summary = _totals(benchmark, totals)
    tables = [*validation_tables(benchmark.validation), summary]
    if len(totals) < 2:
        return tables
    if not importlib.util.find_spec("statsmodels"):
        summary.advice = "For t-tests, Wilcoxon tests and ANOVA, run: pip install '.[stats]'"
    elif len(_factors(benchmark)) > 1:
        tables.append(_factorial(benchmark, totals))
    else:
        tables += [_pairs(benchmark, totals), _blocks(benchmark, totals)]
    return tables


def total_values(benchmark: Benchmark) -> Totals:
    """Return each seed's sum over the instances, for each variant that has no failed run."""
    plan = benchmark.plan
    totals = {}
    for variant in plan.variants:
        by_seed = []
        for seed in plan.seeds:
            runs = [benchmark.runs[each.name, variant.label, seed] for each in plan.instances]
            by_seed.append([headline(run).value for run in runs if isinstance(run, Result)])
        if all(len(values) == len(plan.instances) for values in by_seed):
            totals[variant.label] = list(map(sum, by_seed))
    return totals


def _total(benchmark: Benchmark) -> str:
    """Return what a total is called under the benchmark's objective."""
    objective = measure(benchmark.validation)
    return f"sum of {objective}" if objective != "makespan" else "total makespan"


def _totals(benchmark: Benchmark, totals: Totals) -> Table:
    """Return the table of each variant's totals."""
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
    failed = [v.label for v in benchmark.plan.variants if v.label not in totals]
    if failed:
        notes.append(f"These had a failed run, and so have no total or test: {', '.join(failed)}.")
    return Table(benchmark.plan.title, columns, rows, notes=notes, is_summary=True)


def _pairs(benchmark: Benchmark, totals: Totals) -> Table:
    """Return the table of tests between the first variant and each other one."""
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
        a = totals[first]
        b = totals[other]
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
    """Return the ANOVA of the deviations by method, with the instances as blocks."""
    rows = [row for row in benchmark.validation.rows if row.method in totals]
    data = {"method": [row.method for row in rows], "instance": [row.instance for row in rows]}
    relative = all(row.lower_bound for row in rows)
    response = [(row.deviation_from_bound or 0) if relative else above_bound(row) for row in rows]
    title = (
        f"Randomised-block ANOVA of the {'deviation' if relative else 'difference'} from the bound"
    )
    return _anova(title, response, data, [("method",), ("instance",)])


def _factors(benchmark: Benchmark) -> list[str]:
    """Return the factors of the plan if all its variants form one full grid, and else none."""
    factors = [variant.factors for variant in benchmark.plan.variants]
    if any(f.keys() != factors[0].keys() for f in factors):
        return []
    cells = math.prod(len({str(f[name]) for f in factors}) for name in factors[0])
    return list(factors[0]) if cells == len(factors) else []


def _factorial(benchmark: Benchmark, totals: Totals) -> Table:
    """Return the ANOVA of the totals, for the plan's factors and their pairwise interactions."""
    response = []
    levels: dict[str, list[str]] = {name: [] for name in _factors(benchmark)}
    for variant in benchmark.plan.variants:
        for total in totals.get(variant.label, ()):
            response.append(total)
            for name in levels:
                levels[name].append(str(variant.factors[name]))
    terms = [*combinations(levels, 1), *combinations(levels, 2)]
    return _anova(f"Factorial ANOVA of the {_total(benchmark)}", response, levels, list(terms))


def _anova(
    title: str, response: Sequence[float], data: dict[str, list[str]], terms: list[tuple[str, ...]]
) -> Table:
    """Return an analysis of variance as a table. `data` has each observation's levels."""
    columns = [Column("Source"), Column("df", ""), Column("Sum of squares", ".2f")]
    found = significance.anova(response, data, terms)
    note = (
        f"F and p are undefined: {found.undefined}."
        if found.undefined
        else f"Adjusted R-squared: {100 * found.adjusted_r_squared:.1f}%."
    )
    columns += [Column("F", ".2f"), Column("p", ".3g")]
    return Table(title, columns, list(found.effects), notes=[note])
