"""The table that an article has: a row for each cell of a design, and columns for each method."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from ..deviations.outcome import Validation
from ..deviations.samples import Row, name_of
from .summaries import measure, on_common_instances
from .tables import Cell, Column, Table

_DIGITS = 2  # of a deviation. Those that agree in this many are equally good
_FIGURES = (("Dev. %", f".{_DIGITS}f"), ("Optima", ""), ("Time s", ".2f"))


def table_by(validation: Validation, factors: Sequence[str]) -> Table:
    """Return the table by these factors. The least deviation of each row is marked."""
    methods = on_common_instances(validation)
    columns = [Column(name.replace("_", " ").capitalize()) for name in factors]
    columns += [Column("Instances", ""), Column("Proven", "")]
    columns += [Column(title, style, method) for method in methods for title, style in _FIGURES]
    title = f"Deviations in {measure(validation)} by {' and '.join(factors).replace('_', ' ')}"
    table = Table(title, columns, [], notes=_notes(validation, methods), is_summary=True)

    cells: dict[tuple[Any, ...], set[str]] = {}  # the instances, by their factors' levels
    for row in next(iter(methods.values()), []):
        levels = tuple(validation.factors[row.instance].get(name) for name in factors)
        cells.setdefault(levels, set()).add(row.instance)
    for levels in sorted(cells, key=lambda levels: list(map(_sorting_key, levels))):
        table.rows.append([*levels, *_figures(methods, cells[levels])])
    if len(cells) > 1:
        blanks = [""] * (len(factors) - 1)
        table.footer.append(["All", *blanks, *_figures(methods, set().union(*cells.values()))])

    deviation_columns = range(len(factors) + 2, len(columns), len(_FIGURES))
    for number, figures in enumerate(table.rows + table.footer):
        deviations = {column: figures[column] for column in deviation_columns}
        known = {
            c: round(value, _DIGITS) for c, value in deviations.items() if isinstance(value, float)
        }
        table.marked += [(number, c) for c, value in known.items() if value == min(known.values())]
    return table


def _sorting_key(level: object) -> tuple[bool, float, str]:
    """Return a key that sorts numbers by size, and before any text."""
    if isinstance(level, int | float):
        return False, level, ""
    return True, 0, str(level)


def _figures(methods: Mapping[str, list[Row]], instances: set[str]) -> list[Cell]:
    """Return a cell's counts of instances and of proven optima, and each method's three figures."""
    by_method = [[row for row in rows if row.instance in instances] for rows in methods.values()]
    cells: list[Cell] = [len(instances), sum(row.optimum is not None for row in by_method[0])]
    for rows in by_method:
        deviations = [
            100 * abs((row.mean or 0) - row.lower_bound) / abs(row.lower_bound)
            for row in rows
            if row.lower_bound
        ]
        seconds = [row.seconds for row in rows if row.seconds is not None]
        cells.append(fmean(deviations) if deviations else None)
        cells.append(sum(_has_reached_the_optimum(row) for row in rows))
        cells.append(fmean(seconds) if len(seconds) == len(rows) else None)
    return cells


def _has_reached_the_optimum(row: Row) -> bool:
    """Return whether a row's best value is the proven optimum, but for a solver's rounding."""
    if row.optimum is None or row.objective_value is None:
        return False
    return math.isclose(row.objective_value, row.optimum, rel_tol=1e-9, abs_tol=1e-9)


def _notes(validation: Validation, methods: Mapping[str, list[Row]]) -> list[str]:
    """Return what the columns mean, and what has been left out."""
    notes = [
        "Dev. is the mean distance of all runs from the optimum, or from the best bound where that "
        "is not proven. The least in each row is marked. Optima counts the instances on which a "
        "method's best run has reached a proven optimum. A run that stops on meeting the bound "
        "takes less time for that."
    ]
    counted = next(iter(methods.values()), [])
    with_values = {row.instance for row in counted}
    lacking = [each.instance for each in validation.references if each.instance not in with_values]
    if lacking:
        notes.append(f"Left out, as some method has no value there: {', '.join(lacking)}.")
    failed = sorted({name_of(row) for row in validation.rows} - set(methods))
    if failed:
        notes.append(f"These have failed on every instance: {', '.join(failed)}.")
    if any(not row.lower_bound for row in counted):
        notes.append("An instance whose bound is 0 has no percentage, and is left out of Dev.")
    return notes
