"""The commands solve, front and bound."""

import contextlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..runtime.delivery import deliver
from ..runtime.errors import InputError
from . import display, options
from .certifying import Certifying
from .options import Genetics, Reading, option, with_groups

if TYPE_CHECKING:
    from ..instances import Instance
    from ..schedules import Result, Visit

CertificateFile = Annotated[
    Path | None, option("Write a proof of a bound, for the referee. It shares the time limit.")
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
    start: Annotated[Path | None, option("A result file to improve on.")] = None,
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
    from ..schedules import files, pictures
    from ..solver import solve
    from ..solver.extension_file import extension_file

    results = [(file, files.ENDINGS) for path in output or () for file in files.result_paths(path)]
    pages = (plot, pictures.ENDINGS), (report, [".html"]), (certificate, ())
    options.check_outputs(*results, *pages)
    if certificate and extend:
        raise InputError("The referee knows no extension, so --extend cannot have a --certificate.")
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
                start=files.read_document(start)[1] if start else None,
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
            display.document(files.to_document(result) | certifying.facts)
        else:
            _print(instance, result, certifying)
    if plot:
        deliver(plot, partial(pictures.plot, instance, result))
    if report:
        deliver(report, partial(_report, instance, result, options.command_line(context)))
    raise typer.Exit(130 if certifying.interrupted else 0)


@contextlib.contextmanager
def _or_no_schedule(
    instance: "Instance", as_json: bool, certifying: Certifying | None = None
) -> Iterator[None]:
    """With --json there is a document even then."""
    from ..solver import NoScheduleError

    try:
        yield
    except NoScheduleError as error:
        if as_json:
            bound = None if error.status == "infeasible" else error.lower_bound
            facts: dict[str, object] = {"instance": instance.name, "objective": instance.objective}
            facts |= {} if error.model_bound is None else {"model_bound": error.model_bound}
            facts |= certifying.facts if certifying else {}
            display.document(
                facts | {"status": error.status, "lower_bound": bound, "message": str(error)}
            )
        raise


def _figure(value: float | None) -> str:
    return "none" if value is None else str(value) if isinstance(value, int) else f"{value:.10g}"


def _facts(instance: "Instance", result: "Result") -> list[tuple[str, str]]:
    from ..instances.clock import clock_of
    from ..instances.objectives import in_words
    from ..schedules.result import FALLBACK, MODEL_OBJECTIVE, gap_in_words, headline

    objective, value, bound, source = headline(result)
    extended = objective == MODEL_OBJECTIVE
    fallback = result.settings.get(FALLBACK)
    facts = [
        ("Instance", result.instance),
        ("Method", f"{fallback}, in place of {result.method}" if fallback else result.method),
        (in_words(objective).capitalize(), _figure(value)),
        ("Bound", _figure(bound)) if extended else ("Lower bound", f"{bound} ({source})"),
        ("Gap", "unknown" if bound is None else gap_in_words(value, bound)),
        ("Status", str(result.model_status) if extended else result.status),
    ]
    if result.model_status and not extended:
        figures = (
            f"objective {_figure(result.model_objective)}, bound {_figure(result.model_bound)}"
        )
        facts.append(
            (f"Model {result.settings['formulation']}", f"{figures}, {result.model_status}")
        )
    if objective != "makespan":
        facts.append(("Makespan", str(result.makespan)))
    if clock := clock_of(instance.clock):
        facts.append(
            (
                "Last departure",
                str(clock.cell(result.makespan)).removesuffix(":00" * clock.is_dated),
            )
        )
        facts += [("Time unit", f"{clock.minutes:g} minutes")] * (clock.minutes != 1)
    if result.evaluations:
        facts.append(("Evaluations", f"{result.evaluations:,}"))
    return [*facts, ("Time", f"{result.seconds:.2f} s")]


def _queues(instance: "Instance", result: "Result") -> list[tuple[str, str]]:
    from ..instances.clock import clock_of
    from ..schedules.schedule import dock_rows

    clock = clock_of(instance.clock)

    def stay(inbound: bool, visit: "Visit") -> str:
        late = visit.end - instance.outbound_times.get(visit.truck, {}).get("due", visit.end)
        overdue = f"{late * clock.minutes:g} min" if clock else late
        lateness = f", {overdue} late" if late > 0 and not inbound else ""
        start, end = (clock.short(time) if clock else time for time in visit[2:])
        return f"{visit.truck} ({start}-{end}{lateness})"

    rows = dock_rows(instance, result.schedule).items()
    return [(dock, ", ".join(stay(*entry) for entry in queue)) for dock, queue in rows]


def _print(instance: "Instance", result: "Result", certifying: Certifying) -> None:
    certified = [("Certified bound", str(bound)) for bound in certifying.facts.values()]
    for lines in (_facts(instance, result) + certified, [("", "")], _queues(instance, result)):
        _print_pairs(lines)


def _print_pairs(lines: list[tuple[str, str]]) -> None:
    width = max(len(name) for name, _ in lines)
    display.say("\n".join(f"{name:{width}}  {value}".rstrip() for name, value in lines))


def _report(instance: "Instance", result: "Result", command: str, path: Path) -> None:
    from ..validation.reports.page import write_result_report
    from ..validation.reports.tables import Column, Table

    def table(title: str, heads: tuple[str, str], rows: list[tuple[str, str]]) -> Table:
        return Table(title, list(map(Column, heads)), list(rows))

    settings = [
        (key, str(value)) for key, value in {"seed": result.seed, **result.settings}.items()
    ]
    tables = [
        table("Result", ("Item", "Value"), _facts(instance, result)),
        table("Dock queues", ("Dock", "Trucks (start-end)"), _queues(instance, result)),
        table("Settings", ("Setting", "Value"), settings),
    ]
    write_result_report(instance, result, tables, command, path)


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
    from ..schedules import files, pictures
    from ..solver import Interrupted, front
    from ..validation.reports import summaries, tables

    wanted = [(path, tables.ENDINGS) for path in table or ()]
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
            deliver(path, partial(tables.write_tables, shown))
        if plot:
            deliver(plot, found.plot)
    finally:
        if as_json:
            points = list(map(files.to_document, found.points))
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
    from ..instances.objectives import in_words
    from ..solver import Interrupted, bound

    options.check_outputs((certificate, ()))
    instance, named = reading.read(source), dict[str, int]()

    def work(seconds: float | None) -> "Result":
        try:
            with display.status() as status:
                monitor = partial(status.show_run, "bounds")
                bounds = bound(instance, time_limit=seconds, threads=threads, monitor=monitor)
        except Interrupted as interrupted:
            named.update(interrupted.bounds)
            raise
        named.update(bounds)
        return bounds.result

    certifying = Certifying(instance, certificate, time_limit, threads)
    with _or_no_schedule(instance, as_json, certifying):
        result = certifying.after(work)
    if as_json:
        facts = ("instance", "objective", "lower_bound", "bound_source", "seconds")
        display.document(
            {key: getattr(result, key) for key in facts}
            | {
                "bounds": named,
                "best_makespan": result.makespan,
                "best_value": result.objective_value,
            }
            | certifying.facts
        )
    else:
        _print_pairs([(name, str(value)) for name, value in named.items()])
        met = (
            "A schedule meets it, so it is the optimum"
            if result.status == "optimal"
            else f"The best one found has {in_words(result.objective)} {result.objective_value}"
        )
        display.say(f"\nLower bound {result.lower_bound} ({result.bound_source}). {met}.")
        for proven in certifying.facts.values():
            place = f", in {certifying.path}" if certifying.path else ""
            display.say(f"Certified bound {proven}{place}.")
    raise typer.Exit(130 if certifying.interrupted else 0)
