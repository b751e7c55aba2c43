"""The command bench."""

import tomllib
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from ..runtime.errors import InputError, one_of, within
from ..runtime.guard import guarding
from . import display, options
from .options import Judging, Reading, option, with_groups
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
    program: Programs = None,
    program_format: ProgramFormat = "json",
    assignments: Annotated[
        list[str] | None,
        option("A setting, or a grid of them: mutation_rate=0.1,0.5. Repeatable.", "--set"),
    ] = None,
    parameter: Annotated[
        list[str] | None,
        option("For your heuristic or program, or a grid of them: cooling=0.9,0.99. Repeatable."),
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
    certificates: Certificates = None,
    by: By = None,
    table: options.Tables = None,
    plot: Plot = None,
    convergence: Convergence = None,
    mean_convergence: MeanConvergence = None,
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
    from ..bounds.certificates.certificate import refuse_certificate_of_extension
    from ..runtime.budget import thread_count
    from ..validation.deviations.supplement import Supplement
    from ..validation.experiments import analysis
    from ..validation.experiments.bench import run_plan, to_document
    from ..validation.experiments.plan import PRESETS, plan_of, read_description
    from ..validation.experiments.store import Store
    from ..validation.reports.by_factor import table_by

    outputs = Outputs(
        table,
        report,
        plot=plot,
        convergence=convergence,
        mean_convergence=mean_convergence,
        profile=profile,
        time_to_target=time_to_target,
    )
    target = within(target, "The target", 0, 1e9)
    one_of(preset, "preset", PRESETS)
    description = read_description(config, preset) if config else {}
    theirs = [{"heuristic": function} for function in heuristic or ()]
    theirs += [{"program": line, "program_format": program_format} for line in program or ()]
    if parameter and not theirs:
        raise InputError("--parameter is for a --heuristic or a --program.")
    parameters = dict(map(_setting, parameter or ()))
    if len(parameters) < len(parameter or ()):
        raise InputError("A --parameter is named twice. For a grid, write NAME=VALUE,VALUE.")
    variants: list[dict[str, Any]] = [{"method": name} for name in method or ()]
    variants += [{**entry, "parameters": parameters} for entry in theirs]
    if sources:  # they take the place of the plan's own instances
        description.pop("generate", None)
    flags = {
        "instances": sources,
        "variants": variants,
        "seeds": seeds,
        "by": by,
        "bound_time_limit": bound_time_limit,
        **asdict(judging),
        "retime": judging.retime or None,
    }
    description |= {key: value for key, value in flags.items() if value not in (None, [])}
    changed: dict[str, Any] = dict(map(_setting, assignments or ()))
    if time_limit is not None:
        changed["time_limit"] = time_limit
    if evaluations is not None:
        changed["evaluations"] = evaluations
    description["settings"] = description.get("settings", {}) | changed
    with guarding() as files_in_use:
        plan = plan_of(description, reading.read)
    has_reading_flags = any(value not in (None, []) for value in vars(reading).values())
    if plan.drawn and not sources and has_reading_flags:
        raise InputError("The flags for reading do not change drawn instances. Use [generate].")
    refuse_certificate_of_extension(certificates, plan.judge)

    stored = Store(store)
    supplement = Supplement(certificates, files_in_use) if certificates else None
    try:
        with display.status() as status:
            benchmark = run_plan(
                plan,
                stored,
                thread_count(workers),
                scheduler,
                use_table,
                lambda done, total: status.show(f"{done} of {total} proofs and runs", done / total),
                supplement,
            )
    except KeyboardInterrupt:
        display.problem(
            f"Interrupted. The finished runs are in {store}: the same command carries on."
        )
        raise typer.Exit(130) from None
    noun = "run" if len(benchmark.runs) == 1 else "runs"
    display.problem(
        f"{len(benchmark.runs)} {noun}, of which {benchmark.reused} were already in {store}."
    )
    if stored.unused and benchmark.reused < len(benchmark.runs):
        display.problem(
            f"{len(stored.unused)} other runs there are kept. They have other settings, or were "
            "made by another version of crossdock or of your files."
        )

    summaries = [table_by(benchmark.validation, plan.by)] if plan.by else []
    details = analysis.benchmark_tables(benchmark)
    tables = [*summaries, *details]
    try:
        command = options.command_line(context)
        outputs.write(plan.title, tables, benchmark.validation, command, benchmark.runs, target)
    finally:
        if as_json:
            _deviations, _references, *analyses = details  # the document has those two as rows
            further = [each.to_document() for each in analyses + summaries]
            display.document(to_document(benchmark) | {"tables": further})
        else:
            display.tables(tables)
    finish(benchmark.validation)


def _setting(text: str) -> tuple[str, list[Any]]:
    """Read one --set or --parameter as a name and its values, with the types that TOML gives."""
    name, equals, values = text.partition("=")
    if not equals:
        raise InputError(
            f"--set and --parameter take NAME=VALUE or NAME=VALUE,VALUE, not {text!r}."
        )

    if any(bracket in values for bracket in "[]{}"):
        raise InputError(f"{text!r} holds a list or a table. Give that in a plan.")

    def typed(word: str) -> Any:
        if word.strip().lower() in ("true", "false"):  # TOML would take Python's False for no value
            return word.strip().lower() == "true"
        try:
            return tomllib.loads(f"value = {word}")["value"]
        except tomllib.TOMLDecodeError:
            return word.strip()

    return name.strip().replace("-", "_"), list(map(typed, values.split(",")))
