"""What a caller may ask of a method."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from ..heuristics.genetic.settings import ROUTINGS, GASettings
from ..runtime.errors import InputError, one_of, shown, whole, within
from ..schedules import Schedule

FORMULATION_NAMES = ("yu", "tight", "exact")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `solve`."""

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
        given = {name: value for name in _CHECKS if (value := getattr(self, name)) is not None}
        return replace(self, **{name: _CHECKS[name](value) for name, value in given.items()})

    def recorded(self) -> dict[str, Any]:
        """The settings as a result stores them."""
        plain = {
            f.name: getattr(self, f.name) for f in fields(self) if f.name not in ("method", "seed")
        }
        plain.update(
            ga=None,
            start=self.start and f"a schedule of makespan {self.start.makespan}",
            extend=getattr(self.extend, "__name__", "a function") if self.extend else None,
            **(asdict(self.ga) if self.ga else {}),
        )
        return {name: value for name, value in plain.items() if value is not None}


def _limit(value: object) -> float | None:
    seconds = within(value, "The time limit", 0)
    return seconds if math.isfinite(seconds) else None


def _instance_of(kind: type, name: str) -> Callable[[object], object]:
    def check(value: object) -> object:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be a {kind.__name__}, not {shown(value)}.")
        return value

    return check


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "time_limit": _limit,
    "seed": lambda value: whole(value, "The seed", 0, 2**64),
    "formulation": lambda value: one_of(value, "formulation", FORMULATION_NAMES),
    "routing": lambda value: one_of(value, "routing", ROUTINGS),
    "repetitions": lambda value: whole(value, "The number of repetitions", 1, 100_000),
    "iterations": lambda value: whole(value, "The number of iterations", 1),
    "evaluations": lambda value: whole(value, "The number of evaluations", 1, 10**18),
    "horizon": lambda value: whole(value, "The horizon", 1),
    "ga": _instance_of(GASettings, "ga"),
    "start": _instance_of(Schedule, "start"),
}
