"""What `crossdock bench` runs: instances × variants × seeds, from flags or a TOML file."""

import itertools
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ...heuristics import GASettings
from ...instances import Instance
from ...instances.decoding import decode, read_bytes
from ...instances.files import expand
from ...runtime.errors import InputError, one_of, shown, whole_number, within
from ...runtime.userfile import UserFunction, user_function
from ...solver.extension_file import is_ready_made
from ...solver.methods import METHODS
from ...solver.options import Options
from ..deviations.judge import JUDGE_SECONDS, Judge, judge_for
from ..deviations.reference import DEFAULT_SECONDS
from ..deviations.repetitions import is_timed, on_equal_terms, options_of_one_run
from ..deviations.validator import distinct, require_counting

FOLDER = Path(__file__).parents[1] / "data"
EXPERIMENTS = ("population", "routing", "insertion", "rates", "baselines")
PRESETS = ("quick", "full")

_GA_KEYS = tuple(field.name for field in fields(GASettings))
_OPTION_KEYS = (
    "time_limit",
    "threads",
    "formulation",
    "routing",
    "repetitions",
    "iterations",
    "evaluations",
)
_KEYS = ("title", "instances", "seeds", "bound_time_limit", "settings", "variants")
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
    heuristic: UserFunction | None
    factors: Mapping[str, Any]


@dataclass(frozen=True)
class Plan:
    title: str
    instances: list[Instance]
    variants: list[Variant]
    seeds: list[int]
    bound_time_limit: float
    judge: Judge | None


def read_description(source: str, preset: str) -> dict[str, Any]:
    """A TOML file or a bundled experiment. Its paths are taken from the file's own folder."""
    path = FOLDER / f"{source}.toml" if source in EXPERIMENTS else Path(source)
    try:
        description = tomllib.loads(decode(read_bytes(path)))
        quick = _table(description.pop("quick", {}), "quick")
        if one_of(preset, "preset", PRESETS) == "quick":
            shared = _table(description.get("settings", {}), "settings")
            description |= quick | {
                "settings": shared | _table(quick.get("settings", {}), "settings")
            }
        for key in description:
            one_of(key, "key", (*_KEYS, *_JUDGE_KEYS))
            if not isinstance(description[key], _JUDGE_KEYS.get(key, object)):
                raise InputError(f"{key} cannot be {shown(description[key])}.")
        if "data" in description:
            description["data"] = str(path.parent / description["data"])
        if "extend" in description:
            description["extend"] = [
                spec if is_ready_made(spec, path.parent) else str(path.parent / spec)
                for spec in map(str, _listed(description["extend"]))
            ]
        _table(description.get("settings", {}), "settings")
        patterns = _listed(description.get("instances", []))
        description["instances"] = [s for pattern in patterns for s in expand(pattern, path.parent)]
        for entry in _listed(description.get("variants", [])):
            if "heuristic" in _table(entry, "variants"):
                entry["heuristic"] = str(path.parent / str(entry["heuristic"]))
    except (InputError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{source}: {error}") from None
    return description


def plan_of(description: dict[str, Any], reader: Callable[[str], Instance]) -> Plan:
    judge = judge_for(**{key: description[key] for key in _JUDGE_KEYS if key in description})
    shared = description.get("settings", {})
    entries = _listed(description.get("variants", [{"method": "mip" if judge else "hga"}]))
    variants = [variant for entry in entries for variant in _variants(shared, entry)]
    if not variants:
        raise InputError("The plan has no variant to run.")
    if len({variant.label for variant in variants}) < len(variants):
        raise InputError("Two variants have the same label. Give each a label of its own.")
    if unused := [key for key in shared if not any(_uses(v, key) for v in variants)]:
        raise InputError(f"No method of this plan uses the setting {unused[0]!r}.")
    seeds = description.get("seeds", 1)
    if not isinstance(seeds, list):
        seeds = list(range(whole_number(seeds, "The number of seeds", 1, 100_000)))
    sources = [s for pattern in _listed(description.get("instances", [])) for s in expand(pattern)]
    if not sources or not seeds:
        raise InputError("The plan needs at least one instance and one seed.")
    instances = distinct([reader(source) for source in dict.fromkeys(sources)])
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
    )


def _table(value: object, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table of settings, not {shown(value)}.")
    return value


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _usable(method: str, key: str, timed: bool) -> bool:
    """Whether a method has a use for a setting. Under a time limit, any can be repeated."""
    if timed and key == "repetitions":
        return True
    if method not in METHODS:  # a user's function
        return key in ("time_limit", "routing", "repetitions", "evaluations")
    return (
        key in ("time_limit", "threads")
        or ("ga" if key in _GA_KEYS else key) in METHODS[method].defaults
    )


def _uses(variant: Variant, key: str) -> bool:
    return _usable(
        "" if variant.heuristic else variant.options.method, key, is_timed(variant.options)
    )


def _variants(shared: dict[str, Any], entry: dict[str, Any]) -> list[Variant]:
    """A setting that is a list makes a variant of each value."""
    own = dict(entry)
    title, spec = own.pop("label", None), own.pop("heuristic", None)
    heuristic = user_function(spec) if spec else None
    method = str(heuristic) if heuristic else one_of(own.pop("method", "hga"), "method", METHODS)
    timed = "time_limit" in shared | own
    for key in shared | own:
        one_of(key, "setting", (*_OPTION_KEYS, *_GA_KEYS))
        if key in own and not _usable(method, key, timed):
            raise InputError(f"{method} has no use for the setting {key!r}.")
    if "evaluations" in shared | own and not heuristic:
        require_counting(method)
    grid = {
        key: _listed(value) for key, value in (shared | own).items() if _usable(method, key, timed)
    }
    variants = []
    for values in itertools.product(*grid.values()):
        settings = dict(zip(grid, values, strict=True))
        factors = {key: value for key, value in settings.items() if len(grid[key]) > 1}
        genetic = {key: settings.pop(key) for key in _GA_KEYS if key in settings}
        # One thread and one call each: the runs themselves are spread over the cores.
        base: dict[str, Any] = {"threads": 1, "method": "hga" if heuristic else method}
        if heuristic:
            base["repetitions"] = 1
        options = Options(**base | settings, ga=GASettings(**genetic) if genetic else None)
        options = on_equal_terms(options, repetitions=1)
        options_of_one_run(options)  # refuses a bad value now, and not on a worker
        name = " ".join(
            [str(title or method), *(f"{key}={value}" for key, value in factors.items())]
        )
        variants.append(Variant(name, options, heuristic, factors))
    return variants
