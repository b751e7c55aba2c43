"""The command validate."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ..runtime.errors import CheckError, InputError
from . import display, options
from .options import Genetics, Judging, Reading, option, with_groups
from .outputs import (
    By,
    Certificates,
    Convergence,
    Heuristics,
    MeanConvergence,
    Outputs,
    Plot,
    ProgramFormat,
    Programs,
    UseTable,
    finish,
)


@with_groups
def validate(
    context: typer.Context,
    reading: Reading,
    genetics: Genetics,
    judging: Judging,
    sources: options.Sources = None,
    all_benchmarks: Annotated[
        bool, option("Run all 20 benchmarks, not the five smallest.", "--all")
    ] = False,
    method: Annotated[
        list[str] | None,
        option("Our method: hga (default; mip with --extend), search, ... or none. Repeatable."),
    ] = None,
    heuristic: Heuristics = None,
    program: Programs = None,
    program_format: ProgramFormat = "json",
    bound: Annotated[
        list[str] | None,
        option("Your own lower bound, a function(instance), as FILE.py:FUNCTION. Repeatable."),
    ] = None,
    results: Annotated[
        list[Path] | None,
        option("A result file or a table of trucks, or a folder of result files. Repeatable."),
    ] = None,
    claims: Annotated[
        list[Path] | None,
        option("A table of claims: instance, method, and makespan or objective_value. Repeatable."),
    ] = None,
    time_limit: Annotated[
        float | None,
        option(
            "Seconds for each repetition of each method and function, and for each proof. Default "
            "10 for proofs, 60 for an extended model or a call of your function, and 300 for all "
            "of hga."
        ),
    ] = None,
    evaluations: options.Evaluations = None,
    seed: options.Seed = 0,
    repetitions: Annotated[
        int | None, option("Independent runs. Default 5, or 100 for ns and tnlsm without a limit.")
    ] = None,
    routing: options.Routing = None,
    threads: Annotated[
        int | None, option("Default: one for each core, or one for a method under --time-limit.")
    ] = None,
    yu: Annotated[
        bool, option("Whether to solve Yu's MIP on small instances.", "--yu/--no-yu")
    ] = True,
    exact: Annotated[
        bool, option("Whether to solve the exact MIP on small instances.", "--exact/--no-exact")
    ] = True,
    use_table: UseTable = True,
    certificates: Certificates = None,
    by: By = None,
    table: options.Tables = None,
    plot: Plot = None,
    convergence: Convergence = None,
    mean_convergence: MeanConvergence = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Measure heuristics, programs and bounds against proven optima."""
    from ..validation.deviations.api import BENCHMARKS, validate
    from ..validation.deviations.factors import FACTORS, checked_factors
    from ..validation.deviations.outcome import Validation, to_document
    from ..validation.reports.by_factor import table_by
    from ..validation.reports.summaries import REFERENCES_TITLE, validation_tables

    names = [*(sources or ()), *(BENCHMARKS if all_benchmarks else ())]
    outputs = Outputs(
        table, report, plot=plot, convergence=convergence, mean_convergence=mean_convergence
    )
    factors = None if by is None else checked_factors(by, FACTORS)
    default = "mip" if judging.extend else "hga"
    if bound and not (heuristic or program or results or claims or plot or convergence):
        default = "none"
    so_far = [Validation((), ())]  # it grows by one with each instance that is done
    interrupted = False
    failure: Exception | None = None
    try:
        with display.status() as status:
            validate(
                names,
                methods=[name for name in method or [default] if name != "none"],
                heuristics=heuristic or (),
                programs=program or (),
                program_format=program_format,
                bounds=bound or (),
                results=results or (),
                claims=claims or (),
                time_limit=time_limit,
                seed=seed,
                repetitions=repetitions,
                routing=routing,
                ga=genetics.settings(),
                threads=threads,
                yu=yu,
                exact=exact,
                use_table=use_table,
                reader=reading.read,
                monitor=status.show_run,
                callback=so_far.append,
                certificates=certificates,
                evaluations=evaluations,
                **asdict(judging),
            )
    except KeyboardInterrupt:
        interrupted = True
        display.problem(f"Interrupted, with {len(so_far) - 1} of the instances done.")
    except (CheckError, InputError) as error:  # the instances that are done must not be lost
        if len(so_far) == 1:
            raise
        failure = error
        display.problem(f"Stopped, with {len(so_far) - 1} of the instances done.")
    validation = so_far[-1]
    tables = validation_tables(validation)
    summaries = [table_by(validation, factors)] if factors and validation.rows else []
    tables = [*summaries, *tables]
    try:
        if tables:
            outputs.write(
                "Validation of heuristics", tables, validation, options.command_line(context)
            )
    finally:
        if as_json:
            more = {
                "seed": seed,
                "interrupted": interrupted,
                "tables": [each.to_document() for each in summaries],
            }
            display.document(to_document(validation) | more)
        else:
            # On a terminal the references stand above what is measured against them.
            display.tables(sorted(tables, key=lambda each: each.title != REFERENCES_TITLE))
    if failure:
        raise failure
    finish(validation, interrupted)
