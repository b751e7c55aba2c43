"""The command formulations."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from ..runtime.delivery import deliver
from . import display, options
from .options import Reading, option, with_groups
from .outputs import Outputs

if TYPE_CHECKING:
    from ..validation import Formulations


@with_groups
def formulations(
    context: typer.Context,
    reading: Reading,
    sources: options.Sources = None,
    extend: Annotated[
        list[str] | None,
        option("A row for --formulation as changed by FILE.py[:FUNCTION]. Repeatable."),
    ] = None,
    model: Annotated[
        list[str] | None,
        option("A row for FILE.py:FUNCTION, from an instance to any Pyomo model. Repeatable."),
    ] = None,
    formulation: options.Formulation = None,
    data: options.Data = None,
    horizon: options.Horizon = None,
    time_limit: Annotated[float, option("Seconds for each solve. Default 60.")] = 60.0,
    mip_solver: options.MipSolver = None,
    threads: Annotated[int, option("For the solver. Default 1.")] = 1,
    seed: options.Seed = 0,
    table: options.Tables = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Compare formulations, ours and your own: sizes, LP and root bounds, nodes and times."""
    from ..validation import formulations
    from ..validation.reports.formulation_table import formulation_table

    outputs = Outputs(table, report)
    so_far: list[Formulations] = []  # it grows by one with each row that is done
    interrupted = False
    try:
        with display.status() as status:
            formulations(
                sources or (),
                extend=extend or (),
                models=model or (),
                formulation=formulation or "exact",
                data=data,
                horizon=horizon,
                time_limit=time_limit,
                mip_solver=mip_solver or "highs",
                threads=threads,
                seed=seed,
                reader=reading.read,
                monitor=status.show,
                callback=so_far.append,
            )
    except KeyboardInterrupt:
        if not so_far:
            raise
        interrupted = True
        display.problem(f"Interrupted, with {len(so_far)} of the rows done.")

    comparison = so_far[-1]
    tables = [formulation_table(comparison)]
    try:
        outputs.write_tables(tables)
        if report:
            from ..validation.reports.page import write_table_report  # this loads matplotlib

            command = options.command_line(context)
            deliver(report, partial(write_table_report, tables, command, comparison.versions))
    finally:
        if as_json:
            head = {"format": "crossdock-formulations", "version": 1, "passed": comparison.passed}
            display.document(head | asdict(comparison) | {"interrupted": interrupted})
        else:
            display.tables(tables)
    for row in comparison.rows:
        if row.status == "failed":
            display.problem(f"FAILED: {row.instance}, {row.formulation}: {row.note}")
    raise typer.Exit(130 if interrupted else int(not comparison.passed))
