"""What `crossdock bench` runs: instances × variants × seeds, from flags or a TOML file."""

import contextlib
import itertools
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from ...heuristics import GASettings
from ...instances import Instance
from ...instances.decoding import decode, read_bytes
from ...instances.files import expand
from ...runtime.errors import InputError, one_of, shown, whole_number, within
from ...runtime.userfile import UserFunction, user_function
from ...solver.extension_file import is_ready_made
from ...solver.methods import METHODS
from ...solver.options import Options
from ..deviations.api import require_counting
from ..deviations.factors import FACTORS, Factors, checked_factors
from ..deviations.judge import JUDGE_SECONDS, Judge, judge_for
from ..deviations.names import distinct
from ..deviations.reference import DEFAULT_SECONDS
from ..deviations.repetitions import is_timed, on_equal_terms, options_of_one_run
from ..user_code.answers import LoadingError
from ..user_code.functions import FunctionCaller
from ..user_code.programs import Program, program_of, refuse_evaluations
from .design import cells_of, drawn_instances, listed

FOLDER = Path(__file__).parents[1] / "data"
EXPERIMENTS = ("population", "routing", "insertion", "rates", "baselines")
PRESETS = ("quick", "full")

_GA_KEYS = tuple(each.name for each in fields(GASettings))
_OPTION_KEYS = (
    "time_limit",
    "threads",
    "formulation",
    "routing",
    "repetitions",
    "iterations",
    "evaluations",
)
_KEYS = (
    "title",
    "instances",
    "seeds",
    "bound_time_limit",
    "settings",
    "variants",
    "generate",
    "by",
)
# The keys of an extended model, with their types.
_JUDGE_KEYS: dict[str, Any] = {
    "extend": str | list,
    "data": str,
    "horizon": int,
    "mip_solver": str,
    "retime": bool,
}


@dataclass(frozen=True)
class Variant:
    """A method with its settings. `factors` holds those that the plan varies in a grid."""

    label: str
    options: Options
    heuristic: UserFunction | Program | None
    factors: Mapping[str, Any]


@dataclass(frozen=True)
class Plan:
    """What `bench` runs: each variant on each instance with each seed. All of it is checked.

    `drawn` has the arguments of `generate` for each instance that the plan draws, by its name, and
    `by` the factors of its summary, if it asks for one.
    """

    title: str
    instances: list[Instance]
    variants: list[Variant]
    seeds: list[int]
    bound_time_limit: float
    judge: Judge | None
    drawn: Mapping[str, Factors] = field(default_factory=dict)
    by: Sequence[str] = ()


class _Command(NamedTuple):
    """A program's command line in a plan, with the plan's folder, in which it runs."""

    line: str
    folder: Path | None


def read_description(source: str, preset: str) -> dict[str, Any]:
    """Read the description of a plan from a TOML file, or that of a bundled experiment."""
    path = FOLDER / f"{source}.toml" if source in EXPERIMENTS else Path(source)
    try:
        description = tomllib.loads(decode(read_bytes(path)))
        _apply_preset(description, preset)
        for key, value in description.items():
            one_of(key, "key", (*_KEYS, *_JUDGE_KEYS))
            if not isinstance(value, _JUDGE_KEYS.get(key, object)):
                raise InputError(f"{key} cannot be {shown(value)}.")
        _table(description.get("settings", {}), "settings")
        _resolve_paths(description, path.parent)
    except (InputError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{source}: {error}") from None
    return description


def _apply_preset(description: dict[str, Any], preset: str) -> None:
    """Remove the table `quick`. Under that preset, its keys override the description's own."""
    quick = _table(description.pop("quick", {}), "quick")
    if one_of(preset, "preset", PRESETS) == "quick":
        settings = _table(description.get("settings", {}), "settings")
        settings = settings | _table(quick.get("settings", {}), "settings")
        description.update(quick, settings=settings)


def _resolve_paths(description: dict[str, Any], folder: Path) -> None:
    """Make each path in a description start from the folder of its file."""
    if "data" in description:
        description["data"] = str(folder / description["data"])
    if "extend" in description:
        description["extend"] = [
            spec if is_ready_made(spec, folder) else str(folder / spec)
            for spec in map(str, listed(description["extend"]))
        ]
    patterns = listed(description.get("instances", []))
    description["instances"] = [name for pattern in patterns for name in expand(pattern, folder)]
    for entry in listed(description.get("variants", [])):
        if "heuristic" in _table(entry, "variants"):
            entry["heuristic"] = str(folder / str(entry["heuristic"]))
        if "program" in entry:
            entry["program"] = _Command(entry["program"], folder)


def plan_of(description: dict[str, Any], reader: Callable[[str], Instance]) -> Plan:
    """Check a description, read its instances with `reader`, and return the plan."""
    judge = judge_for(**{key: description[key] for key in _JUDGE_KEYS if key in description})
    shared = description.get("settings", {})
    entries = listed(description.get("variants", [{"method": "mip" if judge else "hga"}]))
    variants = [variant for entry in entries for variant in _variants(shared, entry)]
    if not variants:
        raise InputError("The plan has no variant to run.")
    if len({variant.label for variant in variants}) < len(variants):
        raise InputError("Two variants have the same label. Give each a label of its own.")
    for key in shared:
        if not any(_uses(variant, key) for variant in variants):
            raise InputError(f"No method of this plan uses the setting {key!r}.")

    # A number of seeds stands for those from 0 on.
    seeds = description.get("seeds", 1)
    if not isinstance(seeds, list):
        seeds = list(range(whole_number(seeds, "The number of seeds", 1, 100_000)))
    sources = [s for pattern in listed(description.get("instances", [])) for s in expand(pattern)]
    drawn = drawn_instances(description["generate"]) if "generate" in description else []
    if not (sources or drawn) or not seeds:
        raise InputError("The plan needs at least one instance and one seed.")
    instances = [each.instance for each in drawn]
    instances = distinct(instances + [reader(source) for source in dict.fromkeys(sources)])
    # The drawn instances come first.
    arguments = {named.name: each.arguments for named, each in zip(instances, drawn, strict=False)}
    factors = dict.fromkeys([*FACTORS, *(drawn[0].arguments if drawn else ())])
    if judge:
        judge.check_data(instances)
    seconds = description.get("bound_time_limit", JUDGE_SECONDS if judge else DEFAULT_SECONDS)
    return Plan(
        str(description.get("title", "Benchmark")),
        instances,
        variants,
        list(dict.fromkeys(whole_number(seed, "A seed") for seed in seeds)),
        within(seconds, "bound_time_limit", 0),
        judge,
        arguments,
        checked_factors(description["by"], factors) if "by" in description else (),
    )


def _table(value: object, name: str) -> dict[str, Any]:
    """Return a value that must be a TOML table."""
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table of settings, not {shown(value)}.")
    return value


def _usable(method: str | None, key: str, is_timed: bool) -> bool:
    """Return whether a method, or for None a user's heuristic, has a use for a setting."""
    if is_timed and key == "repetitions":  # under a time limit, any can be repeated
        return True
    if method is None:
        return key in ("time_limit", "routing", "repetitions", "evaluations")
    option = "ga" if key in _GA_KEYS else key
    return option in ("time_limit", "threads") or option in METHODS[method].defaults


def _uses(variant: Variant, key: str) -> bool:
    """Return whether a variant has a use for a setting."""
    method = None if variant.heuristic else variant.options.method
    return _usable(method, key, is_timed(variant.options))


def _variants(shared: dict[str, Any], entry: dict[str, Any]) -> list[Variant]:
    """Return the variants of one entry: one for each combination of the values that it lists."""
    own = dict(entry)
    title = own.pop("label", None)
    if len(own.keys() & {"method", "heuristic", "program"}) > 1:
        raise InputError("A variant has one of method, heuristic and program, not several.")
    heuristics = _heuristics_of(own)
    theirs, _ = heuristics[0]  # None for a method of ours
    method = str(theirs) if theirs else one_of(own.pop("method", "hga"), "method", METHODS)

    stated = shared | own
    grid = {}
    for key, value in stated.items():
        one_of(key, "setting", (*_OPTION_KEYS, *_GA_KEYS))
        if _usable(None if theirs else method, key, "time_limit" in stated):
            grid[key] = value
        elif key in own:
            raise InputError(f"{method} has no use for the setting {key!r}.")
    if isinstance(theirs, Program):
        refuse_evaluations(stated.get("evaluations"))
    if "evaluations" in stated and not theirs:
        require_counting(method)

    variants = []
    for (heuristic, parameters), settings in itertools.product(heuristics, cells_of(grid)):
        for key in parameters.keys() & settings.varied.keys():
            raise InputError(f"{key} varies both as a setting and as a parameter. Rename it.")
        factors = parameters | settings.varied
        label = " ".join([str(title or method), *(f"{key}={factors[key]}" for key in factors)])
        options = _options_for(None if heuristic else method, settings.values)
        variants.append(Variant(label, options, heuristic, factors))
    return variants


def _heuristics_of(
    entry: dict[str, Any],
) -> list[tuple[UserFunction | Program | None, dict[str, Any]]]:
    """Take the keys of a user's function or program out of an entry.

    Return it for each cell of its parameters, with those that vary. A method of ours gives None.
    """
    cells = list(cells_of(_table(entry.pop("parameters", {}), "parameters")))
    if "heuristic" in entry:
        function = user_function(entry.pop("heuristic"))
        functions = [function._replace(parameters=tuple(cell.values.items())) for cell in cells]
        if cells[0].values:
            _require_parameters(functions[0])
        return [(each, cell.varied) for each, cell in zip(functions, cells, strict=True)]
    if "program" in entry:
        command = entry.pop("program")
        line, folder = command if isinstance(command, _Command) else (command, None)
        file_format = entry.pop("program_format", "json")
        return [(program_of(line, file_format, folder, cell.values), cell.varied) for cell in cells]
    if cells[0].values:
        raise InputError("parameters are for a heuristic or a program. A method has settings.")
    return [(None, {})]


def _require_parameters(function: UserFunction) -> None:
    """Load a function once, so that a parameter which it lacks is refused before any work."""
    with contextlib.closing(FunctionCaller(function)) as caller:
        try:
            caller.load()
        except LoadingError as error:
            raise InputError(str(error)) from None


def _options_for(method: str | None, settings: dict[str, Any]) -> Options:
    """Return the options of one variant, of a user's heuristic if `method` is None."""
    # A run has one thread and one call, as the runs themselves are spread over the cores. A user's
    # heuristic takes the defaults of the GA.
    arguments: dict[str, Any] = {"threads": 1, "method": method or "hga"}
    if method is None:
        arguments["repetitions"] = 1
    arguments.update({key: settings[key] for key in _OPTION_KEYS if key in settings})
    genetic = {key: settings[key] for key in _GA_KEYS if key in settings}
    if genetic:
        arguments["ga"] = GASettings(**genetic)
    options = on_equal_terms(Options(**arguments), repetitions=1)
    options_of_one_run(options)  # refuses a bad value now, and not on a worker
    return options
