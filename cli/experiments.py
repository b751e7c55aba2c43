"""The commands validate, bench and race."""

import tomllib
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..runtime.errors import InputError
from . import display, options
from .options import Genetics, Judging, Reading, option, with_groups

if TYPE_CHECKING:
    from ..validation import Validation
    from ..validation.reports.tables import Table

Heuristics = Annotated[
    list[str] | None, option("Your own function(instance, rng), as FILE.py:FUNCTION. Repeatable.")
]
Plot = Annotated[Path | None, option("Draw the deviations as .png, .svg or .pdf.")]
UseTable = Annotated[
    bool,
    option(
        "Whether the bundled table of best bounds and makespans may be used.", "--known/--no-known"
    ),
]


class _Outputs:
    """The files that were asked for: checked before the work, and written after it."""

    def __init__(
        self,
        inputs: list[Any],
        tables: list[Path] | None,
        plot: Path | None = None,
        report: Path | None = None,
    ) -> None:
        from ..schedules import pictures
        from ..validation.reports.tables import ENDINGS

        self._tables, self._plot, self._report = tables or [], plot, report
        wanted = [(path, ENDINGS) for path in self._tables]
        options.check_outputs(inputs, *wanted, (plot, pictures.ENDINGS), (report, [".html"]))

    def write_tables(self, tables: list["Table"]) -> None:
        from ..validation.reports.tables import write_tables

        for path in self._tables:
            write_tables(tables, path)

    def write(
        self, title: str, tables: list["Table"], validation: "Validation", command: str
    ) -> None:
        self.write_tables(tables)
        if self._plot:
            from ..schedules.pictures.canvas import save
            from ..validation.reports.chart import deviations

            save(lambda: deviations(validation), self._plot)
        if self._report:
            from ..validation.reports.page import write_report

            write_report(title, tables, validation, command, self._report)


def _finish(validation: "Validation", interrupted: bool = False) -> None:
    for row in validation.rows:
        if row.error:
            display.problem(f"FAILED: {row.instance}, {row.method}: {row.error}")
    raise typer.Exit(130 if interrupted else 0 if validation.passed else 1)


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
    results: Annotated[
        list[Path] | None,
        option("A result file from any program, or a folder of them. Repeatable."),
    ] = None,
    claims: Annotated[
        list[Path] | None,
        option("A table of claims: instance, method, and makespan or objective_value. Repeatable."),
    ] = None,
    time_limit: Annotated[
        float | None,
        option(
            "Seconds for each step on each instance. Default 10 for proofs, 60 for an extended "
            "model or a call of your function, 300 for hga."
        ),
    ] = None,
    seed: options.Seed = 0,
    repetitions: options.Repetitions = None,
    routing: options.Routing = None,
    threads: options.Threads = None,
    yu: Annotated[
        bool, option("Whether to solve Yu's MIP on small instances.", "--yu/--no-yu")
    ] = True,
    exact: Annotated[
        bool, option("Whether to solve the exact MIP on small instances.", "--exact/--no-exact")
    ] = True,
    use_table: UseTable = True,
    certificates: Annotated[
        Path | None,
        option("A folder for an article's supplement: instances, results, proofs and the referee."),
    ] = None,
    table: options.Tables = None,
    plot: Plot = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Measure heuristics against proven optima and lower bounds."""
    from ..validation.deviations.validator import BENCHMARKS, Validation, to_document, validate
    from ..validation.reports.summaries import validation_tables

    names = [*(sources or ()), *(BENCHMARKS if all_benchmarks else ())]
    outputs = _Outputs([*names, *(claims or ())], table, plot, report)
    default = "mip" if judging.extend else "hga"
    so_far, interrupted = [Validation((), ())], False
    try:
        with display.status() as status:
            validate(
                names,
                methods=[name for name in method or [default] if name != "none"],
                heuristics=heuristic or (),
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
                **asdict(judging),
            )
    except KeyboardInterrupt:
        interrupted = True
        display.problem(f"Interrupted, with {len(so_far) - 1} of the instances done.")
    validation = so_far[-1]
    tables = validation_tables(validation) if validation.rows else []
    try:
        if tables:
            outputs.write(
                "Validation of heuristics", tables, validation, options.command_line(context)
            )
    finally:
        if as_json:
            display.document(to_document(validation) | {"seed": seed, "interrupted": interrupted})
        else:
            display.tables([*tables[1:2], *tables[:1], *tables[2:]])
    _finish(validation, interrupted)


@with_groups
def bench(
    context: typer.Context,
    reading: Reading,
    judging: Judging,
    sources: options.Sources = None,
    config: Annotated[
        str | None,
        option(
            "A TOML plan, or one of the paper's experiments: population, routing, insertion, "
            "rates, baselines.",
            "--config",
            "--experiment",
        ),
    ] = None,
    preset: Annotated[str, option("full (default) or quick.")] = "full",
    method: Annotated[list[str] | None, option("A method to run. Default hga. Repeatable.")] = None,
    heuristic: Heuristics = None,
    settings: Annotated[
        list[str] | None,
        option("A setting, or a grid of them: mutation_rate=0.1,0.5. Repeatable.", "--set"),
    ] = None,
    seeds: Annotated[int | None, option("How many seeds, from 0. Default 1.")] = None,
    time_limit: Annotated[float | None, option("Seconds for each run.")] = None,
    bound_time_limit: Annotated[
        float | None, option("Seconds for each instance's proof. Default 10, or 60 with --extend.")
    ] = None,
    store: Annotated[Path, option("The folder of finished runs. Default crossdock.runs.")] = Path(
        "crossdock.runs"
    ),
    workers: Annotated[int | None, option("Local processes. Default: one for each core.")] = None,
    scheduler: Annotated[
        str | None, option("The address of a Dask scheduler to run on instead.")
    ] = None,
    use_table: UseTable = True,
    table: options.Tables = None,
    plot: Plot = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Run instances × methods × settings × seeds. The same command resumes a stopped run."""
    from ..runtime.budget import thread_count
    from ..validation.experiments import analysis
    from ..validation.experiments.bench import run_plan, to_document
    from ..validation.experiments.jobs import Store
    from ..validation.experiments.plan import plan_of, read_description

    outputs = _Outputs([*(sources or ())], table, plot, report)
    description = read_description(config, preset) if config else {}
    variants = [{"method": name} for name in method or ()] + [
        {"heuristic": h} for h in heuristic or ()
    ]
    flags = {
        "instances": sources,
        "variants": variants,
        "seeds": seeds,
        "bound_time_limit": bound_time_limit,
        **asdict(judging),
        "retime": judging.retime or None,
    }
    description |= {key: value for key, value in flags.items() if value not in (None, [])}
    changed = dict(map(_setting, settings or ())) | (
        {} if time_limit is None else {"time_limit": time_limit}
    )
    description["settings"] = description.get("settings", {}) | changed
    plan = plan_of(description, reading.read)
    try:
        with display.status() as status:
            benchmark = run_plan(
                plan,
                Store(store),
                thread_count(workers),
                scheduler,
                use_table,
                lambda done, total: status.show(f"{done} of {total} runs", done / total),
            )
    except KeyboardInterrupt:
        display.problem(
            f"Interrupted. The finished runs are in {store}: the same command carries on."
        )
        raise typer.Exit(130) from None
    display.problem(
        f"{len(benchmark.runs)} runs, of which {benchmark.reused} were already in {store}."
    )
    tables = analysis.benchmark_tables(benchmark)
    try:
        outputs.write(plan.title, tables, benchmark.validation, options.command_line(context))
    finally:
        if as_json:
            display.document(to_document(benchmark) | {"tables": list(map(asdict, tables[2:]))})
        else:
            display.tables(tables)
    _finish(benchmark.validation)


def _setting(text: str) -> tuple[str, list[Any]]:
    name, equals, values = text.partition("=")
    if not equals:
        raise InputError(f"--set takes NAME=VALUE or NAME=VALUE,VALUE, not {text!r}.")

    def typed(word: str) -> Any:
        try:
            return tomllib.loads(f"value = {word}")["value"]
        except tomllib.TOMLDecodeError:
            return word.strip()

    return name.strip().replace("-", "_"), list(map(typed, values.split(",")))


@with_groups
def race(
    reading: Reading,
    sources: options.Sources = None,
    time_limit: Annotated[
        float,
        option("Seconds for auto. With --records, for search, and auto has twice it. Default 10."),
    ] = 10,
    rival_time_limit: Annotated[
        float, option("Seconds for CP-SAT or PyJobShop, or 0 to leave it out. Default 60.")
    ] = 60,
    ga_time_limit: Annotated[float, option("Seconds for one repetition of hga. Default 60.")] = 60,
    seeds: Annotated[int, option("Runs of auto on each instance. Default 3.", min=1)] = 3,
    ga_speed: Annotated[
        bool, option("Instead, time whole repetitions of the tuned and the plain GA.", "--ga-speed")
    ] = False,
    generations: Annotated[int, option("With --ga-speed. Default 200.")] = 200,
    on_records: Annotated[
        bool,
        option(
            "Instead, race the records on the public benchmark, and PyJobShop. By default, on "
            "cota-sample.",
            "--records",
        ),
    ] = False,
    threads: options.Threads = None,
    table: options.Tables = None,
    as_json: options.Json = False,
) -> None:
    """Measure auto, hga and CP-SAT side by side. By default, on all 20 benchmarks."""
    from ..heuristics import GASettings
    from ..instances.files import expand
    from ..validation.deviations.validator import BENCHMARKS
    from ..validation.experiments import race, records

    outputs = _Outputs([*(sources or ())], table)
    if ga_speed and on_records:
        raise InputError("Give --ga-speed or --records, not both.")
    sources = sources or (["cota-sample"] if on_records else list(BENCHMARKS))
    instances = [reading.read(name) for source in sources for name in expand(source)]
    terms = race.Terms(time_limit, rival_time_limit, ga_time_limit, seeds, threads)
    with display.status() as status:
        if on_records:
            tables = [records.race(instances, terms, status.show)]
        elif ga_speed:
            ga = GASettings(generations=generations)
            tables = [race.ga_speed(instance, ga, status.show) for instance in instances]
        else:
            tables = race.race(instances, terms, status.show)
    outputs.write_tables(tables)
    if as_json:
        display.document({"tables": list(map(asdict, tables))})
    else:
        display.tables(tables)
