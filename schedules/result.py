"""A checked schedule, with what is proven about it and how to repeat the run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..runtime.errors import CheckError
from .schedule import Schedule


class Progress(NamedTuple):
    """The best makespan and bound, so many seconds into a run."""

    seconds: float
    makespan: int
    lower_bound: int


class FrozenDict(dict[str, Any]):
    """A dictionary that refuses changes. Unlike a mapping proxy, it can be pickled."""

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("A result cannot be changed.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


@dataclass(frozen=True, kw_only=True)
class Result:
    """What every method returns.

    Attributes
    ----------
    instance, method
        Their names.
    lower_bound, bound_source
        A proven bound on the makespan of the base problem, and what proved it.
    seed, settings, versions
        What it takes to repeat the run. The settings include the docks and times.
    seconds
        The time of the whole call, without the first compilation.
    history
        Each improvement of the makespan or the bound.
    interrupted
        Whether Ctrl-C ended the run.
    cut_short
        Whether a run of fixed length ended early, so that its seed does not repeat it.
    model_objective, model_bound, model_status
        For a MIP run, the formulation's own figures. Those of a relaxation may lie below the
        makespan, and those of an extended model are about the user's problem.
    evaluations, search_seconds, repetition_makespans
        For a heuristic, the candidates scored, the time that took, and each repetition's best.
    """

    instance: str
    method: str
    schedule: Schedule
    lower_bound: int
    bound_source: str = ""
    seed: int | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict, repr=False)
    seconds: float = 0.0
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = False
    cut_short: bool = False
    model_objective: float | None = None
    model_bound: float | None = None
    model_status: str | None = None
    evaluations: int | None = None
    search_seconds: float | None = None
    repetition_makespans: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if self.makespan < self.lower_bound:
            raise CheckError(
                f"{self.instance}: the makespan {self.makespan} of {self.method} lies below the "
                f"lower bound {self.lower_bound} ({self.bound_source or 'as claimed'})."
            )
        vars(self).update(settings=FrozenDict(self.settings), versions=FrozenDict(self.versions))

    @property
    def makespan(self) -> int:
        return self.schedule.makespan

    @property
    def status(self) -> str:
        """``"optimal"`` exactly when the bound meets the makespan, and otherwise ``"feasible"``."""
        return "optimal" if self.lower_bound == self.makespan else "feasible"

    @property
    def gap(self) -> float:
        """How far the makespan lies above the bound, in percent of the bound."""
        return deviation(self.makespan, self.lower_bound)


def deviation(makespan: float, reference: float) -> float:
    return 100 * (makespan - reference) / reference if reference else float("inf")
