"""The commands solve, front and bound."""

import contextlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..instances.objectives import in_words
from ..runtime.delivery import deliver
from . import display, options
from .certifying import Certifying
from .options import Genetics, Reading, option, with_groups

if TYPE_CHECKING:
    from ..instances import Instance
    from ..schedules import Result

CertificateFile = Annotated[
    Path | None,
    option("Write a proof of a bound, for the checker referee.py. It shares the time limit."),
]


@with_groups
def solve(
    context: typer.Context,
    source: options.Source,
    reading: Reading,
    genetics: Genetics,
    method: Annotated[str | None, option("auto (default), search, hga, mip, ns or tnlsm.")] = None,
    time_limit: Annotated[
        float | None,
        option(
            "Seconds for the whole call. Default 10 for auto and search, 60 for mip, else none."
        ),
    ] = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    formulation: options.Formulation = None,
    routing: options.Routing = None,
    repetitions: options.Repetitions = None,
    evaluations: options.Evaluations = None,
    iterations: Annotated[
        int | None,
        option("Candidates in each repetition of search, ns or tnlsm. Such runs repeat exactly."),
    ] = None,
    start: Annotated[
        Path | None, option("A result file or a table of trucks, to improve on.")
    ] = None,
    extend: options.Extend = None,
    data: options.Data = None,
    horizon: options.Horizon = None,
    mip_solver: options.MipSolver = None,
    output: Annotated[
        list[Path] | None,
        option(
            "Write the result as .json, or the schedule as .xlsx or .csv. Repeatable.",
            "--output",
            "-o",
        ),
    ] = None,
    plot: Annotated[Path | None, option("Draw the Gantt chart as .png, .svg or .pdf.")] = None,
    report: options.Report = None,
    certificate: CertificateFile = None,
    as_json: options.Json = False,
) -> None:
    """Find a schedule, with a lower bound."""
    from ..bounds.certificates.certificate import refuse_certificate_of_extension
    from ..schedules import files, pictures
    from ..schedules.document import read_document, to_document
    from ..solver import solve
    from ..solver.extension_file import extension_file
    from . import result_text

    results = [(file, files.ENDINGS) for path in output or () for file in files.result_paths(path)]
    options.check_outputs(
        *results, (plot, pictures.ENDINGS), (report, [".html"]), (certificate, ())
    )
    refuse_certificate_of_extension(certificate, extend)
    instance = reading.read(source)
    method = method or ("mip" if extend or formulation or mip_solver else "auto")

    def work(seconds: float | None) -> "Result":
        with display.status() as status:
            return solve(
                instance,
                method,
                time_limit=seconds,
                seed=seed,
                threads=threads,
                formulation=formulation,
                routing=routing,
                repetitions=repetitions,
                iterations=iterations,
                evaluations=evaluations,
                ga=genetics.settings(),
                start=read_document(start)[1] if start else None,
                extend=extension_file(extend, data),
                mip_solver=mip_solver,
                horizon=horizon,
                monitor=partial(status.show_run, method),
            )

    certifying = Certifying(instance, certificate, time_limit, threads)
    with _or_no_schedule(instance, as_json, certifying):
        result = certifying.after(work)
    if certifying.interrupted:
        display.problem("Interrupted. This is the best schedule so far.")
    # The result is saved first, and printed before the pictures, which take a while.
    try:
        for path in output or ():
            deliver(path, partial(files.write_result, result))
    finally:
        if as_json:
            display.document(to_document(result) | certifying.facts)
        else:
            result_text.print_result(instance, result, certifying.facts.get("certified_bound"))
    if plot:
        deliver(plot, partial(pictures.plot, instance, result))
    if report:
        command = options.command_line(context)
        deliver(report, partial(result_text.write_report, instance, result, command))
    raise typer.Exit(130 if certifying.interrupted else 0)


@contextlib.contextmanager
def _or_no_schedule(
    instance: "Instance", as_json: bool, certifying: Certifying | None = None
) -> Iterator[None]:
    """Print a document for --json if the block finds no schedule. The error is raised again."""
    from ..solver import NoScheduleError

    try:
        yield
    except NoScheduleError as error:
        if as_json:
            facts: dict[str, object] = {"instance": instance.name, "objective": instance.objective}
            if error.model_bound is not None:
                facts["model_bound"] = error.model_bound
            if certifying:
                facts.update(certifying.facts)
            facts["status"] = error.status
            facts["lower_bound"] = None if error.status == "infeasible" else error.lower_bound
            facts["message"] = str(error)
            display.document(facts)
        raise


@with_groups
def front(
    source: options.Source,
    reading: Reading,
    time_limit: Annotated[float | None, option("Seconds for the whole front. Default 60.")] = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    table: options.Tables = None,
    plot: Annotated[Path | None, option("Draw the front as .png, .svg or .pdf.")] = None,
    as_json: options.Json = False,
) -> None:
    """Trade the makespan against the instance's objective."""
    from ..schedules import pictures
    from ..schedules.document import to_document
    from ..solver import Interrupted, front
    from ..validation.reports import summaries, table_files

    wanted = [(path, table_files.ENDINGS) for path in table or ()]
    options.check_outputs(*wanted, (plot, pictures.ENDINGS))
    instance = reading.read(source)
    try:
        with _or_no_schedule(instance, as_json), display.status() as status:
            monitor = partial(status.show_run, "front")
            found = front(
                instance, time_limit=time_limit, seed=seed, threads=threads, monitor=monitor
            )
    except Interrupted as interrupted:
        assert interrupted.front is not None
        found = interrupted.front
        display.problem("Interrupted. These are the points so far.")
    shown = [summaries.front_table(found)]
    try:
        for path in table or ():
            deliver(path, partial(table_files.write_tables, shown))
        if plot:
            deliver(plot, found.plot)
    finally:
        if as_json:
            points = list(map(to_document, found.points))
            facts = {"instance": instance.name, "objective": instance.objective}
            display.document(facts | {"complete": found.complete, "points": points})
        else:
            display.tables(shown)
    raise typer.Exit(130 if found.interrupted else 0)


@with_groups
def bound(
    source: options.Source,
    reading: Reading,
    time_limit: Annotated[
        float | None, option("Seconds for all bounds together. Default 10.")
    ] = None,
    threads: options.Threads = None,
    certificate: CertificateFile = None,
    as_json: options.Json = False,
) -> None:
    """Compute lower bounds on the objective."""
    from ..solver import Interrupted, bound

    options.check_outputs((certificate, ()))
    instance = reading.read(source)
    by_name: dict[str, int] = {}

    def work(seconds: float | None) -> "Result":
        try:
            with display.status() as status:
                monitor = partial(status.show_run, "bounds")
                bounds = bound(instance, time_limit=seconds, threads=threads, monitor=monitor)
        except Interrupted as interrupted:
            by_name.update(interrupted.bounds)
            raise
        by_name.update(bounds)
        return bounds.result

    certifying = Certifying(instance, certificate, time_limit, threads)
    with _or_no_schedule(instance, as_json, certifying):
        result = certifying.after(work)
    if as_json:
        document = {
            "instance": result.instance,
            "objective": result.objective,
            "lower_bound": result.lower_bound,
            "bound_source": result.bound_source,
            "seconds": result.seconds,
            "bounds": by_name,
            "best_makespan": result.makespan,
            "best_value": result.objective_value,
        }
        display.document(document | certifying.facts)
    else:
        _print_bounds(by_name, result, certifying)
    raise typer.Exit(130 if certifying.interrupted else 0)


def _print_bounds(by_name: dict[str, int], result: "Result", certifying: Certifying) -> None:
    """Print each bound, the best of them, and what a certificate proves."""
    from .result_text import print_lines

    print_lines([(name, str(value)) for name, value in by_name.items()])
    if result.status == "optimal":
        schedule = "A schedule meets it, so it is the optimum"
    else:
        schedule = (
            f"The best schedule found has {in_words(result.objective)} {result.objective_value}"
        )
    display.say(f"\nLower bound {result.lower_bound} ({result.bound_source}). {schedule}.")
    if certifying.facts:
        place = f", in {certifying.path}" if certifying.path else ""
        display.say(f"Certified bound {certifying.facts['certified_bound']}{place}.")
