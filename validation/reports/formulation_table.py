"""The table of `crossdock formulations`."""

from collections.abc import Iterator
from statistics import fmean

from ..mips.comparison import FormulationRow, Formulations
from .tables import Cell, Column, Table

# By title, the field of a row and its format.
_FIGURES = {
    "Variables": ("variables", ",.0f"),
    "Integer": ("integers", ",.0f"),
    "Constraints": ("constraints", ",.0f"),
    "LP bound": ("lp_bound", ".1f"),
    "Root bound": ("root_bound", ".1f"),
    "Bound": ("bound", ""),
    "Value": ("value", ""),
    "Nodes": ("nodes", ",.0f"),
    "Time s": ("seconds", ".2f"),
}


def formulation_table(comparison: Formulations) -> Table:
    """Return a row for each instance and model. With several instances, each model has means."""
    columns = [Column("Instance"), Column("Formulation")]
    columns += [Column(title, style) for title, (_, style) in _FIGURES.items()]
    table = Table("Formulations", [*columns, Column("Status")], [])
    by_model: dict[str, list[FormulationRow]] = {}
    for row in comparison.rows:
        figures = [getattr(row, name) for name, _ in _FIGURES.values()]
        table.rows.append([row.instance, row.formulation, *figures, row.status])
        by_model.setdefault(row.formulation, []).append(row)
        if row.note:
            table.notes.append(f"{row.instance}, {row.formulation}: {row.note}")

    table.notes += _changed_optima(comparison)

    instances = {row.instance for row in comparison.rows}
    for name, rows in by_model.items():
        if len(rows) == len(instances) > 1:
            solved = sum(row.status in ("optimal", "infeasible") for row in rows)
            table.footer.append(["Mean", name, *_means(rows), f"{solved} of {len(rows)} solved"])

    settings = comparison.settings
    limit = f"{settings['time_limit']:g} s" if settings["time_limit"] is not None else "no limit"
    threads = "one thread" if settings["threads"] == 1 else f"{settings['threads']} threads"
    table.notes.append(
        f"Each model had {settings['solver']} on {threads}, with {limit}, and no start, bound or "
        "cut of ours. For a safe proof, general integer variables are continuous at first. The "
        "root bound is that call's, and the nodes are those of all calls. Each value is the "
        "model's own. Under unit handover, yu and tight are relaxations."
    )
    return table


def _changed_optima(comparison: Formulations) -> Iterator[str]:
    """Yield a note for each extension whose optimum is not that of the formulation it extends."""
    settled = {
        (row.instance, row.formulation): "none" if row.value is None else f"{row.value:g}"
        for row in comparison.rows
        if row.status in ("optimal", "infeasible")
    }
    for (instance, name), optimum in settled.items():
        base, _, extension = name.partition(" + ")
        before = settled.get((instance, base), optimum)
        if before != optimum:
            change = f"changes the optimum of {base} from {before} to {optimum}"
            yield f"{instance}: {extension} {change}."


def _means(rows: list[FormulationRow]) -> list[Cell]:
    """Return the mean of each figure that all these rows have."""
    means: list[Cell] = []
    for name, _ in _FIGURES.values():
        values = [getattr(row, name) for row in rows]
        means.append(None if None in values else round(fmean(values), 2))
    return means
