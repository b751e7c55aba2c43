"""What a validation found, and its forms: a frame, a notebook's table, and JSON."""

from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, field, fields
from typing import Any

from ...instances import Instance
from ...runtime import notebook
from ...runtime.version import versions
from ...schedules import Result
from ..reports.tables import Column, Table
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
    """The rows, one for each instance and method, and each instance's reference."""

    rows: tuple[Row, ...]
    references: tuple[Reference, ...]
    # Each instance, with the best checked result of the run, for pictures.
    _cases: tuple[Case, ...] = field(default=(), repr=False, compare=False)
    # The runs that counted, by instance and method.
    _runs: dict[tuple[str, str], list[Result]] = field(
        default_factory=dict, repr=False, compare=False
    )

    @property
    def passed(self) -> bool:
        """False if a heuristic failed, a schedule was rejected, or a value lay below a bound."""
        return not any(row.error for row in self.rows)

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
        failed = (f"FAILED: {r.instance}, {r.method}: {r.error}" for r in self.rows if r.error)
        shown = notebook.table([c.title for c in table.columns], table.texts(table.rows))
        return notebook.html(shown, *map(notebook.note, failed))

    def __add__(self, other: "Validation") -> "Validation":
        return Validation(
            self.rows + other.rows,
            self.references + other.references,
            self._cases + other._cases,
            self._runs | other._runs,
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
    rows = rows_of(samples, reference, routing_bests)
    return Validation(rows, (reference,), (case,) if case else (), runs)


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
    }
