"""The command race."""

from typing import TYPE_CHECKING, Annotated

import typer

from ..runtime.errors import InputError
from . import display, options
from .options import Reading, option, with_groups
from .outputs import Outputs

if TYPE_CHECKING:
    from ..validation.reports.tables import Table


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
            "Instead, race the records on the public benchmarks, and PyJobShop. By default, on "
            "cota-sample. sparse-sample is the other.",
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
    from ..validation.deviations.api import BENCHMARKS
    from ..validation.experiments import race, records

    outputs = Outputs(table)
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
        display.document({"tables": [each.to_document() for each in tables]})
    else:
        display.tables(tables)
    raise typer.Exit(130 if interrupted else 0)
