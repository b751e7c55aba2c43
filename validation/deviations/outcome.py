"""What a validation found, and its forms: a frame, a notebook's table, and JSON."""

from dataclasses import asdict, astuple, dataclass, field, fields
from typing import Any

from ...runtime import notebook
from ...schedules import Result
from ...solver.run import versions
from .reference import Case, Reference
from .samples import Row

_SHARED_WITH_ROWS = ("yu_objective", "mip_optimum", "certified_bound")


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

    def to_frame(self) -> Any:
        """A pandas frame with a row for each `Row`."""
        return notebook.frame([each.name for each in fields(Row)], map(astuple, self.rows))

    def _repr_html_(self) -> str:
        header = ["instance", "method", "bound", "optimum", "best", "mean", "above bound %"]
        rows = [
            [
                *(row.instance, row.method + " (unchecked)" * (not row.checked)),
                *(_figure(n, ".10g") for n in (row.lower_bound, row.optimum, row.objective_value)),
                *(_figure(row.mean, ".1f"), _figure(row.deviation_from_bound, ".2f")),
                *(_figure(row.evaluations, ",.0f"), _figure(row.seconds, ".1f")),
            ]
            for row in self.rows
        ]
        failed = (f"FAILED: {r.instance}, {r.method}: {r.error}" for r in self.rows if r.error)
        table = notebook.table([*header, "evaluations", "seconds"], rows)
        return notebook.html(table, *map(notebook.note, failed))

    def __add__(self, other: "Validation") -> "Validation":
        return Validation(
            self.rows + other.rows,
            self.references + other.references,
            self._cases + other._cases,
            self._runs | other._runs,
        )


def _figure(number: float | None, style: str) -> str:
    return "–" if number is None else format(number, style)


def to_document(validation: Validation) -> dict[str, Any]:
    by_name = {reference.instance: reference for reference in validation.references}
    return {
        "format": "crossdock-validation",
        "version": 1,
        "passed": validation.passed,
        "versions": versions(),
        "rows": [
            asdict(row) | {key: getattr(by_name[row.instance], key) for key in _SHARED_WITH_ROWS}
            for row in validation.rows
        ],
        "references": [asdict(r) | {"optimum": r.optimum} for r in validation.references],
    }
