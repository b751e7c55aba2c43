"""The tables of `validate --bound`: a user's bounds beside ours, and the proof of a false one."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from ...schedules import Result
from ..deviations.bound_rows import BoundRow
from ..deviations.outcome import Validation
from .tables import Cell, Column, Table


def bound_tables(validation: Validation) -> list[Table]:
    """Return the table of bounds, and for each false one the smallest schedule that refutes it."""
    if not validation.bounds:
        return []
    return [_bounds(validation), *_proofs(validation)]


def _bounds(validation: Validation) -> Table:
    """Return a row for each instance and bound, and the means of those that have all values."""
    references = {reference.instance: reference for reference in validation.references}
    columns = [Column("Instance"), Column("Bound"), Column("Value", ""), Column("Optimum", "")]
    columns += [Column("Best known", ""), Column("Gap %", ".2f"), Column("Time s", ".4f")]
    table = Table("Lower bounds", [*columns, Column("Status")], [])
    by_method: dict[str, list[BoundRow]] = {}
    for row in validation.bounds:
        reference = references[row.instance]
        cells: list[Cell] = [row.instance, row.method, row.value, reference.optimum]
        status = row.status.upper() if row.error else row.status
        table.rows.append([*cells, reference.best_value, row.gap, row.seconds, status])
        by_method.setdefault(row.method, []).append(row)
        if row.error:
            table.notes.append(f"{row.instance}, {row.method}: {row.error}")

    with_a_gap = sum(bool(reference.best_value) for reference in references.values())
    for method, rows in by_method.items():
        gaps = [row.gap for row in rows if row.gap is not None and not row.error]
        if len(references) > 1 and gaps and len(gaps) == with_a_gap:
            seconds = fmean(row.seconds or 0 for row in rows)
            table.footer.append(["Mean", method, "", "", "", fmean(gaps), seconds, ""])
    table.notes.append(
        "The gap is in percent of the best known value. Our bounds have at most 2 s each. Valid "
        "holds for that instance alone: 'crossdock counterexample' tests a bound much harder."
    )
    if any(row.status == "open" for row in validation.bounds):
        table.notes.append("Open means above our best bound, but not above any known schedule.")
    return table


def _proofs(validation: Validation) -> Iterator[Table]:
    """Yield the trucks of one refuting schedule for each false bound."""
    proofs: dict[str, list[Result]] = {}
    for row in validation.bounds:
        if row.proof:
            proofs.setdefault(row.method, []).append(row.proof)
    columns = [Column("Direction"), Column("Truck")]
    columns += [Column(title, "") for title in ("Dock", "Start", "End")]
    for method, results in proofs.items():
        proof = min(results, key=lambda result: len(result.schedule.transfers))
        rows: list[Sequence[Cell]] = [("inbound", *visit) for visit in proof.schedule.inbound]
        rows += [("outbound", *visit) for visit in proof.schedule.outbound]
        title = f"The schedule of {proof.instance} that refutes {method}"
        note = "'crossdock check' takes such a table. With --json, each proof is there in full."
        yield Table(title, columns, rows, notes=[note])
