"""Arguments that several commands share. Groups of them are dataclasses."""

import functools
import inspect
import shlex
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..instances.options import TRUCK_OPTIONS, help_of
from ..runtime import guard
from ..runtime.output import PathLike, check_writable

if TYPE_CHECKING:
    from ..heuristics import GASettings
    from ..instances import Instance


def option(text: str, *names: str, panel: str | None = None, **more: Any) -> Any:
    """Return typer's declaration of an option, with this text for --help."""
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **more)


Source = Annotated[
    str, typer.Argument(metavar="INSTANCE", help="A file, or a bundled name such as bench-07.")
]
Sources = Annotated[
    list[str] | None,
    typer.Argument(metavar="[INSTANCE]...", help="Files or bundled names.", show_default=False),
]
Json = Annotated[bool, option("Print one JSON document, and nothing else.", "--json")]
Seed = Annotated[int, option("The seed of all random choices. Default 0.")]
Threads = Annotated[int | None, option("Default: one for each core.")]
Formulation = Annotated[str | None, option("exact (default), tight or yu.")]
Routing = Annotated[str | None, option("dbr (default of hga) or sbr (default of ns and tnlsm).")]
Evaluations = Annotated[int | None, option("End each repetition after this many evaluations.")]
Repetitions = Annotated[
    int | None, option("Independent runs. Default 5 for hga, 100 for ns and tnlsm.")
]
_BY = "FILE.py, FILE.py:FUNCTION, or a ready-made extension such as crews. Repeatable."
Extend = Annotated[list[str] | None, option(f"Change the MIP by {_BY}")]
JudgedBy = Annotated[list[str] | None, option(f"Judge by the MIP as changed by {_BY}")]
Data = Annotated[
    str | None,
    option("With --extend: a JSON file for extend(model, data). {instance} stands for its name."),
]
MipSolver = Annotated[str | None, option("gurobi, scip or cbc, in place of highs.")]
Horizon = Annotated[
    int | None, option("With --extend: a time by which every truck must have left.")
]
Report = Annotated[Path | None, option("Write a self-contained .html report.")]
Tables = Annotated[
    list[Path] | None,
    option("Write the tables as .md, .tex, .csv or .xlsx. Repeatable.", "--table"),
]

_reading = functools.partial(option, panel="Reading the instance (these override its file)")
_table = functools.partial(option, panel="Settling a doubt about a table")
_ga = functools.partial(option, panel="The hybrid GA (the defaults are the paper's)")
_ROLES = ", ".join(
    ["direction", "truck", "product", "quantity", "pallet", "from", "to", *TRUCK_OPTIONS, "date"]
)


@dataclass
class Reading:
    """The flags that say how to read an instance. Those that are given override its file."""

    receiving_docks: Annotated[int | None, _reading(help_of("receiving_docks"))] = None
    shipping_docks: Annotated[int | None, _reading(help_of("shipping_docks"))] = None
    changeover_time: Annotated[int | None, _reading(help_of("changeover_time"))] = None
    moving_time: Annotated[int | None, _reading(help_of("moving_time"))] = None
    mixed_docks: Annotated[int | None, _reading(help_of("mixed_docks"))] = None
    handover: Annotated[str | None, _reading(help_of("handover"))] = None
    objective: Annotated[str | None, _reading(help_of("objective"))] = None
    surplus: Annotated[bool | None, _reading(help_of("surplus"), "--surplus")] = None
    moving_times: Annotated[Path | None, _reading(help_of("moving_times"))] = None
    unit_minutes: Annotated[float | None, _reading("How many minutes one unit takes.")] = None
    encoding: Annotated[str | None, _reading("The code page of a file that is not Unicode.")] = None
    settings: Annotated[
        Path | None, _reading("A text file that holds any of the flags for reading.")
    ] = None
    column: Annotated[
        list[str] | None,
        _table(
            f"What a column holds, as NAME=ROLE or NAME=ROLE:UNIT. The roles are {_ROLES} and "
            "ignore. Repeatable."
        ),
    ] = None
    only: Annotated[
        list[str] | None, _table("The rows to keep, as NAME=VALUE or NAME!=VALUE. Repeatable.")
    ] = None
    day_starts: Annotated[
        str | None, _table("A time such as 18:00. Times before it lie after midnight.")
    ] = None
    replace: Annotated[
        list[str] | None, _table("A cell to be read as another, as OLD=NEW. Repeatable.")
    ] = None
    hidden: Annotated[str | None, _table("keep or skip what a workbook hides.")] = None
    struck: Annotated[str | None, _table("keep or skip rows that are struck through.")] = None
    side: Annotated[
        str | None, _table("inbound or outbound, for trucks that have no direction.")
    ] = None
    skip_sheet: Annotated[
        list[str] | None, _table("A sheet that is not to be read. Repeatable.")
    ] = None

    def read(self, source: PathLike) -> "Instance":
        """Read an instance under these flags."""
        from ..instances import read

        options = asdict(self)
        options["columns"] = options.pop("column")
        options["skip_sheets"] = options.pop("skip_sheet")
        return read(source, **options)


@dataclass
class Judging:
    """The flags that let an extended model judge the schedules."""

    extend: JudgedBy = None
    data: Data = None
    horizon: Horizon = None
    mip_solver: MipSolver = None
    retime: Annotated[
        bool,
        option("With --extend: keep only a schedule's dock queues, for the model.", "--retime"),
    ] = False


@dataclass
class Genetics:
    """The flags for the settings of the hybrid GA."""

    population: Annotated[str | None, _ga("nested (default) or flat.")] = None
    population_size: Annotated[int | None, _ga("Outbound sequences. Default 80.")] = None
    nest_size: Annotated[int | None, _ga("Inbound sequences for each. Default 10.")] = None
    generations: Annotated[int | None, _ga("Default 200.")] = None
    inner_generations: Annotated[int | None, _ga("Default 20.")] = None
    crossover_rate: Annotated[float | None, _ga("Default 0.7.")] = None
    mutation_rate: Annotated[float | None, _ga("Default 0.5.")] = None
    elitism_rate: Annotated[float | None, _ga("Default 0.2.")] = None
    insertion: Annotated[str | None, _ga("replacement (default) or competition.")] = None

    def settings(self) -> "GASettings | None":
        """Return the settings, or None if no flag is given."""
        from ..heuristics import GASettings

        given = {name: value for name, value in asdict(self).items() if value is not None}
        return GASettings(**given) if given else None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a group of flags as one argument, whose type is a dataclass.

    typer reads a function's signature. So the command is wrapped in a function whose signature has
    the groups' fields in the place of the groups, and which puts the groups together again.
    """
    groups: dict[str, Any] = {}
    parameters = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
        else:
            parameters.append(parameter)
    for group in groups.values():
        for field in inspect.signature(group).parameters.values():
            parameters.append(field.replace(kind=field.KEYWORD_ONLY))

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def check_outputs(*outputs: tuple[Path | None, Collection[str]]) -> None:
    """Before any long work, see that each output can be written, and declare it to the guard.

    Each comes with the endings that it may have. Without endings, any will do.
    """
    for path, endings in outputs:
        if path is not None:
            check_writable(path, endings or [path.suffix.lower()])
            guard.declare_output(path)


def command_line(context: typer.Context) -> str:
    """Return the command as it could be typed again, for a report."""
    return shlex.join(["crossdock", *context.obj])
