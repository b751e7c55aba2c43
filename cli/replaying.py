"""The command replay."""

from pathlib import Path
from typing import Annotated

import typer

from ..runtime.delivery import deliver
from . import display, options
from .options import Reading, option, with_groups
from .outputs import Outputs


@with_groups
def replay(
    source: options.Source,
    plans: Annotated[
        list[Path], typer.Argument(metavar="PLAN...", help="Result files, or tables of trucks.")
    ],
    reading: Reading,
    delay: Annotated[
        str | None,
        option(
            "What is added to each arrival: normal:MEAN,DEVIATION, uniform:LEAST,MOST or "
            "exponential:MEAN."
        ),
    ] = None,
    scenarios: Annotated[int | None, option("The days to draw. Default 1000.")] = None,
    arrivals: Annotated[
        Path | None, option("Observed days: a table with scenario, direction, truck and arrival.")
    ] = None,
    seed: options.Seed = 0,
    table: options.Tables = None,
    plot: Annotated[Path | None, option("Draw the distributions as .png, .svg or .pdf.")] = None,
    as_json: options.Json = False,
) -> None:
    """Say what plans are worth when trucks come early or late. This does not optimise them."""
    from ..validation import replay
    from ..validation.replays.outcome import replay_table, to_document

    outputs = Outputs(table, plot=plot)
    instance = reading.read(source)
    with display.status():
        replayed = replay(
            instance, plans, delay=delay, scenarios=scenarios, arrivals=arrivals, seed=seed
        )
    tables = [replay_table(replayed)]
    try:
        outputs.write_tables(tables)
        if plot:
            deliver(plot, replayed.plot)
    finally:
        if as_json:
            display.document(to_document(replayed) | {"seed": seed})
        else:
            display.tables(tables)
