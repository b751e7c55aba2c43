"""The commands validate, bench and race."""

import tomllib
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..runtime.delivery import deliver
from ..runtime.errors import CheckError, InputError, one_of, within
from . import display, options
from .options import Genetics, Judging, Reading, option, with_groups

if TYPE_CHECKING:
    from ..validation import Validation
    from ..validation.reports.tables import Table

Heuristics = Annotated[
    list[str] | None,
    option("Your own function(instance, rng[, trial]), as FILE.py:FUNCTION. Repeatable."),
]
Plot = Annotated[Path | None, option("Draw the deviations as .png, .svg or .pdf.")]
Convergence = Annotated[
    Path | None, option("Draw each method's value by evaluations and by seconds.")
]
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
        tables: list[Path] | None,
        report: Path | None = None,
        **pictures: Path | None,
    ) -> None:
        from ..schedules.pictures import ENDINGS as PICTURES
        from ..validation.reports.tables import ENDINGS

        self._tables, self._pictures, self._report = tables or [], pictures, report
        wanted = [(path, ENDINGS) for path in self._tables]
        drawn = [(path, PICTURES) for path in pictures.values()]
        options.check_outputs(*wanted, *drawn, (report, [".html"]))

    def refuse_convergence(self, extended: object) -> None:
        if extended and self._pictures.get("convergence"):
            raise InputError(
                "An extended model scores only the end of a run, so there is no --convergence."
            )

    def write_tables(self, tables: list["Table"]) -> None:
        from ..validation.reports.tables import write_tables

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
        """`runs` and `target` are those of a benchmark."""
        self.write_tables(tables)
        if not (self._report or any(self._pictures.values())):
            return
        from ..schedules.pictures.canvas import save
        from ..validation.reports import chart, curves, page

        drawings: dict[str, Callable[[], Any]] = {
            "plot": lambda: chart.deviations(validation),
            "convergence": lambda: curves.convergence(validation),
            "profile": lambda: curves.profile(validation),
            "time_to_target": lambda: curves.time_to_target(validation, runs or {}, target),
        }
        for name, path in self._pictures.items():
            if path:
                deliver(path, partial(save, drawings[name]))
        if self._report:
            shown = ["convergence"] if curves.has_convergence(validation) else []
            shown += ["profile", "time_to_target"] if runs else []
            further = {name.replace("_", " "): drawings[name] for name in shown}
            write = partial(page.write_report, title, tables, validation, command, further=further)
            deliver(self._report, write)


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
    certificates: Annotated[
        Path | None,
        option("A folder for an article's supplement: instances, results, proofs and the referee."),
    ] = None,
    table: options.Tables = None,
    plot: Plot = None,
    convergence: Convergence = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Measure heuristics against proven optima and lower bounds."""
    from ..validation.deviations.outcome import Validation, to_document
    from ..validation.deviations.validator import BENCHMARKS, validate
    from ..validation.reports.summaries import validation_tables

    names = [*(sources or ()), *(BENCHMARKS if all_benchmarks else ())]
    outputs = _Outputs(table, report, plot=plot, convergence=convergence)
    outputs.refuse_convergence(judging.extend)
    default = "mip" if judging.extend else "hga"
    so_far, interrupted = [Validation((), ())], False
    failure: Exception | None = None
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
            # On a terminal the bounds, which are the second table, stand above the deviations.
            display.tables([*tables[1:2], *tables[:1], *tables[2:]])
    if failure:
        raise failure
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
    time_limit: Annotated[float | None, option("Seconds for each repetition of a run.")] = None,
    evaluations: options.Evaluations = None,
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
    convergence: Convergence = None,
    profile: Annotated[Path | None, option("Draw a performance profile of the values.")] = None,
    time_to_target: Annotated[
        Path | None, option("Draw the share of runs that have reached --target, over time.")
    ] = None,
    target: Annotated[
        float, option("The target, in percent above the best known value. Default 1.")
    ] = 1.0,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Run instances × methods × settings × seeds. The same command resumes a stopped run."""
    from ..runtime.budget import thread_count
    from ..validation.experiments import analysis
    from ..validation.experiments.bench import run_plan, to_document
    from ..validation.experiments.plan import PRESETS, plan_of, read_description
    from ..validation.experiments.store import Store

    outputs = _Outputs(
        table,
        report,
        plot=plot,
        convergence=convergence,
        profile=profile,
        time_to_target=time_to_target,
    )
    target = within(target, "The target", 0, 1e9)
    one_of(preset, "preset", PRESETS)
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
    limits = {"time_limit": time_limit, "evaluations": evaluations}
    changed = dict(map(_setting, settings or ())) | {
        k: v for k, v in limits.items() if v is not None
    }
    description["settings"] = description.get("settings", {}) | changed
    plan = plan_of(description, reading.read)
    outputs.refuse_convergence(plan.judge)
    stored = Store(store)
    try:
        with display.status() as status:
            benchmark = run_plan(
                plan,
                stored,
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
    if stored.unused and benchmark.reused < len(benchmark.runs):
        display.problem(
            f"{len(stored.unused)} other runs there are kept. They have other settings, or were "
            "made by another version of crossdock or of your files."
        )
    tables = analysis.benchmark_tables(benchmark)
    try:
        command = options.command_line(context)
        outputs.write(plan.title, tables, benchmark.validation, command, benchmark.runs, target)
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

    outputs = _Outputs(table)
    if ga_speed and on_records:
        raise InputError("Give --ga-speed or --records, not both.")
    sources = sources or (["cota-sample"] if on_records else list(BENCHMARKS))
    instances = [reading.read(name) for source in sources for name in expand(source)]
    terms = race.Terms(time_limit, rival_time_limit, ga_time_limit, seeds, threads)
    tables: list[Table] = []
    interrupted = False
    try:
        with display.status() as status:
            if ga_speed:
                ga = GASettings(generations=generations)
                for instance in instances:
                    tables.append(race.ga_speed(instance, ga, status.show))
            else:
                run_race = records.race if on_records else race.race
                for so_far in run_race(instances, terms, status.show):
                    tables = so_far
    except KeyboardInterrupt:
        if not tables:
            raise
        interrupted = True
        display.problem("Interrupted. These are the instances that are done.")
    outputs.write_tables(tables)
    if as_json:
        display.document({"tables": list(map(asdict, tables))})
    else:
        display.tables(tables)
    raise typer.Exit(130 if interrupted else 0)
