"""What a validation found, and its forms: a frame, a notebook's table, and JSON."""

import math
from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, field, fields
from typing import Any

from ...instances import Instance
from ...runtime import notebook
from ...runtime.version import versions
from ...schedules import Result
from ...schedules.document import to_document as result_document
from ..reports.tables import Column, Table
from .bound_rows import BoundRow
from .factors import Factors, factors_of
from .reference import Case, Reference, case_of
from .samples import Row, Sample, name_of, rows_of

_SHARED_WITH_ROWS = ("yu_objective", "mip_optimum", "certified_bound")
# A notebook's columns: by title, the field of `Row` and its format.
_SHOWN = {
    "bound": ("lower_bound", ""),
    "optimum": ("optimum", ""),
    "best": ("objective_value", ""),
    "mean": ("mean", ".1f"),
    "above bound %": ("deviation_from_bound", ".2f"),
    "evaluations": ("evaluations", ",.0f"),
    "seconds": ("seconds", ".2f"),
}


@dataclass(frozen=True)
class Validation:
    """The rows, one for each instance and method, and each instance's reference.

    `bounds` has the rows of any user's bounds, and `factors` each instance's factors by its name.
    """

    rows: tuple[Row, ...]
    references: tuple[Reference, ...]
    # Each instance, with the best checked result of the run, for pictures.
    _cases: tuple[Case, ...] = field(default=(), repr=False, compare=False)
    # The runs that counted, by instance and method.
    _runs: dict[tuple[str, str], list[Result]] = field(
        default_factory=dict, repr=False, compare=False
    )

    bounds: tuple[BoundRow, ...] = ()
    factors: Mapping[str, Factors] = field(default_factory=dict, repr=False, compare=False)

    @property
    def passed(self) -> bool:
        """False if a heuristic or a bound failed, or a schedule, a value or a bound was refuted."""
        return not self._failures()

    def _failures(self) -> list[str]:
        """Return a line for each row and each bound that has an error."""
        entries: list[Row | BoundRow] = [*self.rows, *self.bounds]
        return [f"{each.instance}, {each.method}: {each.error}" for each in entries if each.error]

    def _versions(self) -> dict[str, str]:
        """Return the versions of our libraries, and of any further solver that a result records."""
        results = [result for _, result in self._cases]
        results += [result for runs in self._runs.values() for result in runs]
        recorded: dict[str, str] = {}
        for result in results:
            recorded.update(result.versions)
        return recorded | versions()

    def to_frame(self) -> Any:
        """Return a pandas frame with a row for each `Row`."""
        return notebook.frame([each.name for each in fields(Row)], map(astuple, self.rows))

    def _repr_html_(self) -> str:
        columns = [Column(title, style) for title, (_, style) in _SHOWN.items()]
        table = Table("", [Column("instance"), Column("method"), *columns], [])
        for row in self.rows:
            figures = (getattr(row, name) for name, _ in _SHOWN.values())
            table.rows.append([row.instance, name_of(row), *figures])
        shown = [notebook.table([c.title for c in table.columns], table.texts(table.rows))]
        if self.bounds:
            cells = [[row.instance, row.method, row.value, row.status] for row in self.bounds]
            shown.append(notebook.table(["instance", "bound", "value", "status"], cells))
        failed = (notebook.note(f"FAILED: {failure}") for failure in self._failures())
        return notebook.html(*shown, *failed)

    def __add__(self, other: "Validation") -> "Validation":
        return Validation(
            self.rows + other.rows,
            self.references + other.references,
            self._cases + other._cases,
            self._runs | other._runs,
            self.bounds + other.bounds,
            {**self.factors, **other.factors},
        )


def validation_of(
    instance: Instance,
    reference: Reference,
    samples: list[Sample],
    checked: list[Result],
    routing_bests: Mapping[str, int | None],
) -> Validation:
    """Return the validation of one instance.

    `checked` holds all its checked results, and `routing_bests` the best value that each routing
    rule can reach, where that is known.
    """
    case = case_of(instance, reference, checked)
    runs = {
        (instance.name, sample.method): sample.runs
        for sample in samples
        if sample.runs and not sample.error
    }
    factors = {instance.name: factors_of(instance)}
    rows = rows_of(samples, reference, routing_bests)
    return Validation(rows, (reference,), (case,) if case else (), runs, factors=factors)


def to_document(validation: Validation) -> dict[str, Any]:
    """Return a validation as --json prints it."""
    by_name = {reference.instance: reference for reference in validation.references}
    return {
        "format": "crossdock-validation",
        "version": 1,
        "passed": validation.passed,
        "versions": validation._versions(),
        "rows": [
            asdict(row) | {key: getattr(by_name[row.instance], key) for key in _SHARED_WITH_ROWS}
            for row in validation.rows
        ],
        "references": [asdict(r) | {"optimum": r.optimum} for r in validation.references],
        "factors": validation.factors,
        "bounds": list(map(_bound_document, validation.bounds)),
    }


def _bound_document(row: BoundRow) -> dict[str, Any]:
    """Return a bound's row for --json. Its proof is a result file's content."""
    document = {each.name: getattr(row, each.name) for each in fields(row)}
    if row.value is not None and math.isinf(row.value):
        document["value"] = "infeasible" if row.value > 0 else None
    document["proof"] = result_document(row.proof) if row.proof else None
    return document
