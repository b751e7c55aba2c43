"""What `validate`, `bench` and `race` share: some options, their output files, and their end."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..runtime.delivery import deliver
from . import display, options
from .options import option

if TYPE_CHECKING:
    from ..validation import Validation
    from ..validation.reports.tables import Table
Heuristics = Annotated[
    list[str] | None,
    option("Your own function(instance, rng[, trial]), as FILE.py:FUNCTION. Repeatable."),
]
Programs = Annotated[
    list[str] | None,
    option('Your own program, as "./tabu {instance} {seed} {seconds}". Repeatable.', "--program"),
]
ProgramFormat = Annotated[
    str,
    option(
        "How {instance} is written: json (default), csv, wide-csv, tsv, xlsx, txt, cota or dat."
    ),
]
Plot = Annotated[Path | None, option("Draw the deviations as .png, .svg or .pdf.")]
Convergence = Annotated[
    Path | None, option("Draw each method's value by evaluations and by seconds.")
]
MeanConvergence = Annotated[
    Path | None, option("Draw each method's mean deviation over all instances, against time.")
]
By = Annotated[
    str | None,
    option("Factors such as inbound,receiving_docks, for a table with a row for each cell."),
]
Certificates = Annotated[
    Path | None,
    option("A folder for an article's supplement: instances, results, proofs and the referee."),
]
UseTable = Annotated[
    bool,
    option(
        "Whether the bundled table of best bounds and makespans may be used.", "--known/--no-known"
    ),
]


class Outputs:
    """The files that were asked for: checked before the work, and written after it."""

    def __init__(
        self,
        tables: list[Path] | None,
        report: Path | None = None,
        **pictures: Path | None,
    ) -> None:
        from ..schedules.pictures import ENDINGS as PICTURES
        from ..validation.reports.table_files import ENDINGS

        self._tables = tables or []
        self._pictures = pictures
        self._report = report
        wanted = [(path, ENDINGS) for path in self._tables]
        drawn = [(path, PICTURES) for path in pictures.values()]
        options.check_outputs(*wanted, *drawn, (report, [".html"]))

    def write_tables(self, tables: list["Table"]) -> None:
        """Write the tables to each file of --table."""
        from ..validation.reports.table_files import write_tables

        for path in self._tables:
            deliver(path, partial(write_tables, tables))

    def write(
        self,
        title: str,
        tables: list["Table"],
        validation: "Validation",
        command: str,
        runs: dict[tuple[str, str, int], Any] | None = None,
        target: float = 0.0,
    ) -> None:
        """Write the tables, pictures and report. Only `bench` has `runs` and a `target`."""
        self.write_tables(tables)
        if not (self._report or any(self._pictures.values())):
            return
        from ..schedules.pictures.canvas import save
        from ..validation.reports import chart, curves, page

        drawings: dict[str, Callable[[], Any]] = {
            "plot": lambda: chart.deviations(validation),
            "convergence": lambda: curves.convergence(validation),
            "mean_convergence": lambda: curves.mean_convergence(validation),
            "profile": lambda: curves.profile(validation),
            "time_to_target": lambda: curves.time_to_target(validation, runs or {}, target),
        }
        for name, path in self._pictures.items():
            if path:
                deliver(path, partial(save, drawings[name]))
        if self._report:
            shown = (
                ["mean_convergence", "convergence"] if curves.has_convergence(validation) else []
            )
            shown += ["profile", "time_to_target"] if runs else []
            further = {name.replace("_", " "): drawings[name] for name in shown}
            write = partial(page.write_report, title, tables, validation, command, further=further)
            deliver(self._report, write)


def finish(validation: "Validation", interrupted: bool = False) -> None:
    """Name each row that has failed, and end the command with the status that follows."""
    for failure in validation._failures():
        display.problem(f"FAILED: {failure}")
    if interrupted:
        raise typer.Exit(130)
    raise typer.Exit(0 if validation.passed else 1)
