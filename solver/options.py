"""What a caller may ask of a method."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from ..heuristics.genetic.settings import ROUTINGS, GASettings
from ..runtime.errors import InputError, one_of, shown, whole_number, within
from ..schedules import Schedule

FORMULATION_NAMES = ("yu", "tight", "exact")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `solve`, which describes them. None stands for one that is not given."""

    method: str = "auto"
    time_limit: float | None = None
    seed: int = 0
    threads: int | None = None
    formulation: str | None = None
    routing: str | None = None
    repetitions: int | None = None
    iterations: int | None = None
    evaluations: int | None = None
    ga: GASettings | None = None
    start: Schedule | None = None
    extend: Callable[[Any], object] | None = None
    mip_solver: str | None = None
    horizon: int | None = None

    def checked(self) -> "Options":
        """Return a copy in which each given option has been checked. Raise `InputError` if not."""
        values = {}
        for name, check in _CHECKS.items():
            value = getattr(self, name)
            if value is not None:
                values[name] = check(value)
        return replace(self, **values)

    def recorded(self) -> dict[str, Any]:
        """Return the settings as a result stores them, as plain numbers and texts."""
        settings = {field.name: getattr(self, field.name) for field in fields(self)}
        del settings["method"], settings["seed"]  # a result has fields for these
        del settings["ga"]
        if self.ga:
            settings.update(asdict(self.ga))
        if self.start:
            settings["start"] = f"a schedule of makespan {self.start.makespan}"
        if self.extend:
            settings["extend"] = getattr(self.extend, "__name__", "a function")
        return {name: value for name, value in settings.items() if value is not None}


def _limit(value: object) -> float | None:
    """Check a time limit. An infinite one becomes None."""
    seconds = within(value, "The time limit", 0)
    return seconds if math.isfinite(seconds) else None


def _instance_of(kind: type, name: str) -> Callable[[object], object]:
    """Return a check that the option of this name has this type."""

    def check(value: object) -> object:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be a {kind.__name__}, not {shown(value)}.")
        return value

    return check


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "time_limit": _limit,
    "seed": lambda value: whole_number(value, "The seed", 0, 2**64),
    "formulation": lambda value: one_of(value, "formulation", FORMULATION_NAMES),
    "routing": lambda value: one_of(value, "routing", ROUTINGS),
    "repetitions": lambda value: whole_number(value, "The number of repetitions", 1, 100_000),
    "iterations": lambda value: whole_number(value, "The number of iterations", 1),
    "evaluations": lambda value: whole_number(value, "The number of evaluations", 1, 10**18),
    "horizon": lambda value: whole_number(value, "The horizon", 1),
    "ga": _instance_of(GASettings, "ga"),
    "start": _instance_of(Schedule, "start"),
}
