"""The command counterexample."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..instances.options import SINGLE_VALUED
from ..runtime.delivery import deliver
from ..runtime.errors import InputError
from . import display, options
from .options import Reading, option, with_groups
from .outputs import ProgramFormat

if TYPE_CHECKING:
    from ..instances import Instance
    from ..validation import Hunt

_claim = partial(option, panel="The claim (give one)")


@with_groups
def counterexample(
    reading: Reading,
    bound: Annotated[
        list[str] | None, _claim("FILE.py:FUNCTION never exceeds the optimum.")
    ] = None,
    extend: Annotated[
        list[str] | None, _claim("The cuts of FILE.py never change the optimum.")
    ] = None,
    model: Annotated[
        list[str] | None,
        _claim("The Pyomo model from FILE.py:FUNCTION has the instance's optimum."),
    ] = None,
    heuristic: Annotated[
        list[str] | None, _claim("The heuristic FILE.py:FUNCTION is optimal.")
    ] = None,
    program: Annotated[
        list[str] | None, _claim("This program, as in validate, is optimal.")
    ] = None,
    method: Annotated[list[str] | None, _claim("This method of ours is optimal.")] = None,
    ratio: Annotated[
        float | None, option("Claim only that it stays below this many times the optimum.")
    ] = None,
    like: Annotated[
        str | None,
        option(
            "An instance whose options and objective are used too. Docks and times are drawn, "
            "unless a flag such as --receiving-docks fixes them."
        ),
    ] = None,
    time_limit: Annotated[float, option("Seconds for the whole hunt. Default 30.")] = 30.0,
    call_limit: Annotated[
        float, option("Seconds for one call of your function, or one solve. Default 2.")
    ] = 2.0,
    seed: options.Seed = 0,
    routing: options.Routing = None,
    evaluations: Annotated[
        int | None, option("End a heuristic after this many. Default 2,000 for our methods.")
    ] = None,
    data: options.Data = None,
    program_format: ProgramFormat = "json",
    output: Annotated[
        Path | None, option("Write the counterexample, in any format.", "--output", "-o")
    ] = None,
    plot: Annotated[Path | None, option("Draw its schedules as .png, .svg or .pdf.")] = None,
    as_json: options.Json = False,
) -> None:
    """Search tiny instances for one that refutes a bound, a cut, a model or a heuristic.

    Docks and times are drawn too, and have no default here. A flag for one of them fixes it.
    """
    from ..instances.writing import ENDINGS, write
    from ..schedules import pictures
    from ..validation import counterexample
    from ..validation.counterexamples.outcome import to_document

    options.check_outputs((output, ENDINGS), (plot, pictures.ENDINGS))
    given = {name: value for name, value in vars(reading).items() if value is not None}
    for_reading = [name.replace("_", "-") for name in given if name not in SINGLE_VALUED]
    if for_reading and like is None:
        raise InputError(f"--{for_reading[0]} is for reading an instance: give --like too.")
    with display.status() as status:
        hunt = counterexample(
            bound=_only(bound),
            extend=_only(extend),
            model=_only(model),
            heuristic=_only(heuristic),
            program=_only(program),
            method=_only(method),
            ratio=ratio,
            like=None if like is None else reading.read(like),
            fixed={name: value for name, value in given.items() if name in SINGLE_VALUED},
            time_limit=time_limit,
            call_limit=call_limit,
            seed=seed,
            routing=routing,
            evaluations=evaluations,
            data=data,
            program_format=program_format,
            monitor=status.show,
        )

    # The finding is printed first, as the output's format may refuse this instance.
    if as_json:
        display.document(to_document(hunt) | {"seed": seed})
    else:
        _print(hunt)
    if hunt.instance and output:
        deliver(output, partial(write, hunt.instance))
    if plot and (hunt.optimal or hunt.result):
        deliver(plot, hunt.plot)
    elif plot and hunt.found:
        display.problem(f"{plot} is not drawn, as the instance has no schedule.")
    if hunt.undecided and not (hunt.tried or hunt.interrupted):
        raise InputError(
            "The claim could not be tested on any instance. Your code may need a longer "
            "--call-limit, or your model may be unbounded."
        )
    raise typer.Exit(130 if hunt.interrupted else int(hunt.found))


def _only(claims: list[str] | None) -> str | None:
    """Return the one value of a claim's flag. A second must not silently replace the first."""
    if claims and len(claims) > 1:
        raise InputError(f"Give one claim at a time, not both {claims[0]} and {claims[1]}.")
    return claims[0] if claims else None


def _print(hunt: "Hunt") -> None:
    """Print the claim and the finding, and then the instance and its schedules."""
    from .result_text import print_lines, queue_lines

    display.say(str(hunt))
    if hunt.instance is None:
        return
    display.say("\nThe instance")
    print_lines(_instance_lines(hunt.instance))
    for title, result in (("Its schedule", hunt.result), ("An optimal schedule", hunt.optimal)):
        if result:
            display.say(f"\n{title}")
            lines = queue_lines(hunt.instance, result)
            for lot in sorted(result.schedule.transfers, key=lambda lot: lot.load_start):
                route = f"{lot.inbound or 'Stock'} to {lot.outbound}"
                lines.append((route, f"{lot.quantity} {lot.product}, loaded from {lot.load_start}"))
            print_lines(lines)


def _instance_lines(instance: "Instance") -> list[tuple[str, str]]:
    """Return a line for each setting of a tiny instance, and for each truck."""
    from ..instances.instance import loads, site, terminal

    settings = terminal(instance) | site(instance)
    lines = [
        (name.replace("_", " ").capitalize(), _plain(value)) for name, value in settings.items()
    ]
    supply, demand = loads(instance)
    for verb, by_truck, times in (
        ("brings", supply, instance.inbound_times),
        ("needs", demand, instance.outbound_times),
    ):
        for truck, load in by_truck.items():
            goods = ", ".join(f"{units} {product}" for product, units in load.items()) or "nothing"
            own = f" ({_plain(times[truck])})" if truck in times else ""
            lines.append((f"{truck} {verb}", goods + own))
    return lines


def _plain(value: object) -> str:
    """Return a setting as text, and a mapping as its names and values."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_plain(each)}" for name, each in value.items())
    return json.dumps(value) if isinstance(value, tuple) else str(value)
