"""The tables that a validation, a benchmark or a front is shown as."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from statistics import fmean

from ...instances.objectives import in_words
from ...schedules.result import MODEL_OBJECTIVE
from ...solver import Front
from ..deviations.outcome import Validation
from ..deviations.reference import Reference
from ..deviations.samples import Row, distances, name_of
from .bound_tables import bound_tables
from .tables import Cell, Column, Table

REFERENCES_TITLE = "Bounds and proofs"
_COUNTS = ("evaluations", "repeats")


def validation_tables(validation: Validation) -> list[Table]:
    """Return the deviations and the user's bounds, the references, and the deviations' split.

    A table without rows is left out.
    """
    tables = [_deviations(validation), *bound_tables(validation)]
    tables += [_references(validation.references), _split(validation)]
    return [table for table in tables if table.rows]


def by_method(validation: Validation) -> dict[str, list[Row]]:
    """Return each method's rows, without those that have failed."""
    methods: dict[str, list[Row]] = {}
    for row in validation.rows:
        if not row.error:
            methods.setdefault(name_of(row), []).append(row)
    return methods


def on_common_instances(validation: Validation) -> dict[str, list[Row]]:
    """Return each method's rows for the instances on which none has failed, so that means compare.

    A method that has failed on all is left out.
    """
    methods = by_method(validation)
    covered = [{row.instance for row in rows} for rows in methods.values()]
    common = set.intersection(*covered) if covered else set()
    return {name: [row for row in rows if row.instance in common] for name, rows in methods.items()}


def measure(validation: Validation) -> str:
    """Return the objective in words, or a general term if the instances have different ones."""
    objectives = {reference.objective for reference in validation.references}
    return in_words(objectives.pop()) if len(objectives) == 1 else "objective value"


def is_maximised(validation: Validation) -> bool:
    """Return whether the values are those of an extended model that maximises."""
    return any(reference.maximised for reference in validation.references)


def front_table(front: Front) -> Table:
    """Return the table of a front's points."""
    objective = in_words(front.points[0].objective)
    note = (
        "The front is complete: no schedule beats a point, and no point is missing."
        if front.complete
        else "These are the best found. It is not proven that none is beaten or missing."
    )
    return Table(
        f"{front.points[0].instance}: makespan against {objective}",
        [Column("Makespan", ""), Column(objective.capitalize(), "")],
        [[point.makespan, point.objective_value] for point in front.points],
        notes=[note],
    )


def _mean(values: Iterable[float | None]) -> float | None:
    """Return the mean of the values that are known, or None if there are none."""
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _improvements(validation: Validation) -> dict[Row, float]:
    """Return each row's gain over the best other method, in percent of the greater distance.

    Unlike in the paper's rate, a loss then counts no more than the same gain.
    """
    improvements = {}
    for _, group in groupby(validation.rows, lambda row: row.instance):
        rows = list(group)
        for row in rows:
            found = distances(row, rows)
            if found:
                improvements[row] = 100 * (found.best_other - found.own) / (max(found) or 1)
    return improvements


def _deviations(validation: Validation) -> Table:
    """Return the main table: a row for each instance and method, and each method's means."""
    mip_optima = {
        reference.instance: reference.mip_optimum
        for reference in validation.references
        if reference.mip_status != "skipped"
    }
    counts = [
        name for name in _COUNTS if any(getattr(row, name) is not None for row in validation.rows)
    ]
    improvements = _improvements(validation)

    columns = [Column("Instance"), Column("Method"), Column("Bound", ""), Column("Optimum", "")]
    if mip_optima:
        columns.append(Column("MIP optimum", ""))
    columns += [Column("Best", ""), Column("Mean", ".1f"), Column("Spread", "")]
    blanks = [""] * (len(columns) - 2)  # the columns so far have no means
    columns += [Column("Above optimum %", ".2f"), Column("Above bound %", ".2f")]
    columns.append(Column("Time s", ".2f"))
    columns += [Column(name.capitalize(), ",.0f") for name in counts]
    if improvements:
        columns.append(Column("Improvement %", ".2f"))

    def mean_costs(rows: list[Row]) -> list[Cell]:
        """Return the cells from the time on, as means over these rows."""
        cells: list[Cell] = []
        for name in ("seconds", *counts):
            cells.append(_mean(getattr(row, name) for row in rows))
        if improvements:
            cells.append(_mean(improvements.get(row) for row in rows))
        return cells

    objective = measure(validation)
    title = "Deviations" if objective == "makespan" else f"Deviations in {objective}"
    table = Table(title, columns, [])
    for row in validation.rows:
        cells: list[Cell] = [row.instance, name_of(row), row.lower_bound, row.optimum]
        if mip_optima:
            cells.append(mip_optima.get(row.instance))
        cells += [_best_cell(row, is_maximised(validation)), row.mean, row.spread]
        cells.append(_deviation_cell(row, row.optimum, row.deviation_from_optimum))
        cells.append(_deviation_cell(row, row.lower_bound, row.deviation_from_bound))
        table.rows.append(cells + mean_costs([row]))
    for method, rows in on_common_instances(validation).items():
        above_optimum = _mean(row.deviation_from_optimum for row in rows)
        above_bound = _mean(row.deviation_from_bound for row in rows)
        table.footer.append(
            ["Mean", method, *blanks, above_optimum, above_bound, *mean_costs(rows)]
        )

    table.notes += _notes_on_values(validation)
    table.notes += _notes_on_columns(bool(mip_optima), counts, bool(improvements))
    table.notes += _notes_on_runs(validation)
    return table


def _best_cell(row: Row, maximised: bool) -> Cell:
    """Return a row's best value, or the words that say that it has none, or a false one."""
    if not row.error:
        return row.objective_value
    if row.objective_value is None:
        return "FAILED"
    return f"{row.objective_value:g} {'ABOVE' if maximised else 'BELOW'} BOUND"


def _deviation_cell(row: Row, reference: float | None, deviation: float | None) -> Cell:
    """Return a deviation in percent, or the plain difference if the reference is 0."""
    if reference == 0 and row.objective_value is not None:
        return f"+{row.objective_value:g}"
    return deviation


def _notes_on_values(validation: Validation) -> Iterator[str]:
    """Yield the notes on failures, and on what the deviations and their means cover."""
    references = validation.references
    for row in validation.rows:
        if row.error:
            yield f"{row.instance}, {row.method}: {row.error}"

    compared = on_common_instances(validation)
    common = {row.instance for rows in compared.values() for row in rows}
    lacking = [reference.instance for reference in references if reference.instance not in common]
    if compared and lacking:
        yield (
            f"The means are over the {len(common)} of {len(references)} instances on "
            f"which every method has a value. They leave out {', '.join(lacking)}."
        )
    proven = sum(reference.optimum is not None for reference in references)
    if proven < len(references):
        yield (
            f"{proven} of {len(references)} optima are proven. The mean above the "
            "optimum covers only those."
        )
    if any(row.lower_bound == 0 for row in validation.rows):
        yield "Above 0 there is no percentage. + marks the difference, and the means leave it out."
    if any(reference.objective == MODEL_OBJECTIVE for reference in references):
        note = "The extended model gave all bounds and optima, and scored each schedule."
        if is_maximised(validation):
            note += " It maximises, so each deviation is how far a value lies below."
        yield note


def _notes_on_columns(has_mip: bool, counts: list[str], has_improvement: bool) -> Iterator[str]:
    """Yield a note for each column that is not always there."""
    if has_mip:
        yield (
            "MIP optimum is that of the exact MIP, proven by HiGHS with no bound of ours. "
            "A dash means that it was skipped or ran out of time."
        )
    if counts:
        note = "Evaluations are the candidates that one repetition scored."
        if "repeats" in counts:
            note += " Repeats are those among them whose value was remembered."
        yield note
    if has_improvement:
        yield (
            "Improvement is the share of the best other method's deviation from the bound that "
            "is removed. Where the other is better, it is minus the share that the other removes."
        )


def _notes_on_runs(validation: Validation) -> Iterator[str]:
    """Yield the notes on runs that were cut short, and on values that were not checked."""
    cut_short = [f"{row.method} on {row.instance}" for row in validation.rows if row.cut_short]
    if cut_short:
        yield f"The time limit cut these runs short: {', '.join(cut_short)}."
    if not all(row.checked for row in validation.rows):
        yield "Unchecked values are claims that came without a schedule."


def _references(references: Sequence[Reference]) -> Table:
    """Return the table of each instance's bound, and of what has proved it."""
    columns = [
        Column("Instance"),
        Column("Bound", ""),
        Column("Proved by"),
        Column("Best known", ""),
        Column("Optimal"),
        Column("Certified", ""),
        Column("Time s", ".1f"),
        Column("Exact MIP", ""),
        Column("Exact s", ".1f"),
        Column("Yu's MIP", ""),
        Column("Yu's s", ".1f"),
    ]
    rows = [_reference_cells(reference) for reference in references]
    table = Table(REFERENCES_TITLE, columns, rows).without_empty_columns()
    if any(each.certified_bound is not None or each.certified_infeasible for each in references):
        table.notes.append(
            "Certified is the bound that the referee has checked, without trusting our solvers."
        )
    if any(each.mip_status != "skipped" or each.yu_status != "skipped" for each in references):
        table.notes.append(
            "≥ marks a MIP's bound at the time limit. The MIPs are skipped where they have no "
            "chance. On several docks Yu's is a relaxation: its value is a bound, not an optimum."
        )
    tabled = [reference.instance for reference in references if reference.from_table]
    if tabled:
        table.notes.append(
            f"The bundled table gave the bound or best makespan of {', '.join(tabled)}."
        )
    return table


def _reference_cells(reference: Reference) -> Sequence[Cell]:
    """Return one instance's row in the table of bounds."""
    if reference.infeasible:
        status = "infeasible"
    else:
        status = "open" if reference.optimum is None else "proven"
    return [
        reference.instance,
        None if reference.infeasible else reference.lower_bound,
        reference.bound_source,
        reference.best_value,
        status,
        "infeasible" if reference.certified_infeasible else reference.certified_bound,
        reference.seconds,
        _mip_cell(reference.mip_status, reference.mip_optimum, reference.mip_bound),
        reference.mip_seconds,
        _mip_cell(reference.yu_status, reference.yu_objective, reference.yu_bound),
        reference.yu_seconds,
    ]


def _mip_cell(status: str, optimum: int | None, bound: int | None) -> Cell:
    """Return a MIP's optimum, or its bound if it ran out of time."""
    if status == "time limit":
        return f"≥ {bound}" if bound else "time limit"
    return optimum


def _split(validation: Validation) -> Table:
    """Return the table that splits each deviation into the routing's part and the search's."""
    columns = [
        Column("Instance"),
        Column("Method"),
        Column("Optimum", ""),
        Column("Routing's best", ""),
        Column("Best", ""),
        Column("Routing %", ".2f"),
        Column("Search %", ".2f"),
    ]
    return Table(
        "Where the deviation comes from",
        columns,
        [
            [
                row.instance,
                row.method,
                row.optimum,
                row.routing_best,
                row.objective_value,
                row.routing_deviation,
                row.search_deviation,
            ]
            for row in validation.rows
            if row.routing_best is not None
        ],
        notes=[
            "Routing's best is over all pairs of truck sequences. Routing % is what the rule "
            "cannot reach, and Search % what the search missed."
        ],
    )
