"""The commands that make files: generate, convert, export and plot, and list."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..instances.options import help_of
from ..runtime.errors import InputError
from . import display, options
from .options import Reading, option, with_groups

if TYPE_CHECKING:
    from ..instances import Instance

Layout = Annotated[str, option("For tables: long (default) or wide. For .txt: cota.")]
Lossy = Annotated[
    bool,
    option("Write even if the format drops stock, trucks' options or moving times.", "--lossy"),
]


def generate(
    like: Annotated[
        str | None,
        option(
            "A bundled name to take the shape of. With the default seed, this draws that very "
            "instance."
        ),
    ] = None,
    seed: Annotated[int, option("Default 2021.")] = 2021,
    family: Annotated[
        str | None, option("pooled (default), or addressed: one product for each outbound truck.")
    ] = None,
    inbound: Annotated[int | None, option("Inbound trucks.")] = None,
    outbound: Annotated[int | None, option("Outbound trucks.")] = None,
    products: Annotated[int | None, option("Kinds of product.")] = None,
    units: Annotated[int | None, option("Units in all.")] = None,
    receiving_docks: Annotated[int | None, option("Default 1.")] = None,
    shipping_docks: Annotated[int | None, option("Default 1.")] = None,
    changeover_time: Annotated[int, option("Default 75.")] = 75,
    moving_time: Annotated[int, option("Default 100.")] = 100,
    windows: Annotated[
        bool | None, option("Whether to draw arrival and due times.", "--windows/--no-windows")
    ] = None,
    slack: Annotated[
        float | None,
        option("Multiplies the time that due times leave to spare. Default 1; less is tighter."),
    ] = None,
    mixed_docks: Annotated[int, option(help_of("mixed_docks"))] = 0,
    handover: Annotated[str, option(help_of("handover"))] = "unit",
    objective: Annotated[str, option(help_of("objective"))] = "makespan",
    name: Annotated[str | None, option("The instance's name.")] = None,
    output: Annotated[
        Path | None,
        option("A file in any format. Default: JSON on standard output.", "--output", "-o"),
    ] = None,
    layout: Layout = "long",
    lossy: Lossy = False,
    as_json: options.Json = False,
) -> None:
    """Draw a random instance."""
    from .. import instances
    from ..instances.formats import native
    from ..instances.writing import ENDINGS

    options.check_outputs((output, ENDINGS))
    instance = instances.generate(
        like,
        seed=seed,
        family=family,
        inbound=inbound,
        outbound=outbound,
        products=products,
        units=units,
        receiving_docks=receiving_docks,
        shipping_docks=shipping_docks,
        changeover_time=changeover_time,
        moving_time=moving_time,
        name=name,
        windows=windows,
        slack=slack,
        mixed_docks=mixed_docks,
        handover=handover,
        objective=objective,
    )
    if output:
        instances.write(instance, output, layout=layout, lossy=lossy)
    if as_json or not output:
        print(native.render(instance), end="")


@with_groups
def convert(
    source: options.Source,
    target: Annotated[
        Path,
        typer.Argument(
            help="A .json, .csv, .tsv, .xlsx, .txt (course or Cota format) or .dat (AMPL) file."
        ),
    ],
    reading: Reading,
    layout: Layout = "long",
    lossy: Lossy = False,
) -> None:
    """Write an instance in another format."""
    from ..instances.writing import ENDINGS, write

    options.check_outputs((target, ENDINGS))
    write(reading.read(source), target, layout=layout, lossy=lossy)


@with_groups
def export(
    source: options.Source,
    target: Annotated[Path, typer.Argument(help="A .lp or .mps file.")],
    reading: Reading,
    formulation: options.Formulation = None,
    extend: options.Extend = None,
    data: options.Data = None,
    horizon: options.Horizon = None,
) -> None:
    """Write a formulation for any MIP solver."""
    from ..models.files import ENDINGS, export
    from ..solver.extension_file import extension_file
    from ..solver.methods.programs import model_to_export

    options.check_outputs((target, ENDINGS))
    with display.status():
        extension = extension_file(extend, data)
        model = model_to_export(reading.read(source), formulation or "exact", extension, horizon)
        export(model, target)


@with_groups
def plot(
    source: options.Source,
    result: Annotated[
        list[Path],
        typer.Argument(help="A result file or a table of trucks, or two to set above each other."),
    ],
    target: Annotated[Path, typer.Argument(help="A .png, .svg or .pdf file.")],
    reading: Reading,
    kind: Annotated[str, option("gantt (default), flows or convergence.")] = "gantt",
) -> None:
    """Draw a result, with the docks, times and options that it was made with, or compare two."""
    from ..retiming.timetables.completion import completed
    from ..schedules import objective_value, pictures
    from ..schedules.document import read_document
    from ..schedules.files import result_of

    options.check_outputs((target, pictures.ENDINGS))
    files = [read_document(path) for path in result]
    instance = _as_it_was_solved(source, reading, [document for document, _ in files])
    results = []
    for path, (document, given) in zip(result, files, strict=True):
        own = result_of(document, completed(instance, given), path)
        if not (document.get("objective") or own.lower_bound):  # it says nothing of its value
            value = objective_value(instance, own.schedule)
            own = replace(own, objective=instance.objective, objective_value=value)
        if len(files) > 1:
            own = replace(own, method=f"{path.name} ({own.method})" if own.method else path.name)
        results.append(own)
    pictures.plot(instance, results, target, kind)


def _as_it_was_solved(source: str, reading: Reading, documents: list[dict[str, Any]]) -> "Instance":
    """Read an instance with the docks, times and options that these results state."""
    from ..schedules.document import stated_terminal

    stated: dict[str, Any] = {}
    given = {key: value for key, value in asdict(reading).items() if value is not None}
    for document in documents:
        for key, value in stated_terminal(document).items():
            if stated.setdefault(key, value) != value and key not in given:
                raise InputError(
                    f"The results were made with different {key}: {stated[key]} and {value}."
                )
    instance = Reading(**stated | given).read(source)
    # A result states its times in its own time unit, so --unit-minutes must not convert them again.
    for key in ("changeover_time", "moving_time"):
        if key in stated and key not in given and getattr(instance, key) != stated[key]:
            instance = instance.replace(**{key: stated[key]})
    return instance


def list_bundled(as_json: options.Json = False) -> None:
    """List the bundled instances, with the best bound and makespan that we know."""
    from ..instances.generator import RECIPES
    from ..instances.public import NAMINGS
    from ..validation.deviations.known import table
    from ..validation.reports.tables import Cell, Column, Table

    entries = [
        {
            "name": name,
            **shape._asdict(),
            **{key: table()[name][key] for key in ("lower_bound", "makespan", "certified_bound")},
        }
        for name, (_, shape, _) in RECIPES.items()
    ]
    if as_json:
        display.document({"instances": entries})
        return
    titles = (
        "Receiving docks",
        "Shipping docks",
        "Inbound",
        "Outbound",
        "Products",
        "Units",
        "Best bound",
        "Best known",
        "Certified",
    )
    columns = [Column("Name"), *(Column(title, "") for title in titles)]
    note = "The benchmarks have the shapes of the paper's instances, but are not its data."
    rows: list[Sequence[Cell]] = [list(entry.values()) for entry in entries]
    display.tables([Table("Bundled instances", columns, rows, notes=[note, *NAMINGS.values()])])
