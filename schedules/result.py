"""A checked schedule, with what is proven about it and how to repeat the run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..instances.objectives import in_words
from ..runtime import notebook
from ..runtime.errors import CheckError
from ..runtime.frozen import FrozenDict
from .schedule import Schedule, truck_table

MODEL_OBJECTIVE = "model-objective"  # stands for that of an extended model
VARIANT = "variant"  # the status of a schedule that breaks some of its instance's rules
FALLBACK = "fallback"  # among the settings, it says that the schedule is not the method's own

Trace = tuple[tuple[int, int], ...]  # pairs of the evaluations so far and the best value by then


class Progress(NamedTuple):
    """The best value of the objective and the best bound, this many seconds into a run."""

    seconds: float
    objective_value: int
    lower_bound: int


class ModelProgress(NamedTuple):
    """The same for an extended model's own objective. The bound is None while there is none."""

    seconds: float
    objective_value: float
    bound: float | None


@dataclass(frozen=True, kw_only=True)
class Result:
    """What every method returns.

    Attributes
    ----------
    instance, method
        Their names.
    objective, objective_value
        The instance's objective, and the schedule's value under it.
    lower_bound, bound_source
        A proven bound on that objective, and what proved it. No extension of the MIP counts here.
    seed, settings, versions
        What it takes to repeat the run. The settings include the docks and times. If `hga`, `ns` or
        `tnlsm` had no time for one candidate, the key ``"fallback"`` names the rule that stood in.
    seconds
        The time of the whole call, without the first compilation.
    history
        Each improvement of the value or the bound.
    interrupted
        Whether Ctrl-C ended the run.
    cut_short
        Whether a run of fixed length ended early, so that its seed does not repeat it.
    model_objective, model_bound, model_status
        For a MIP run, the formulation's own figures. Those of a relaxation may lie below the
        schedule's, and those of an extended model are about the user's problem.
    model_variables, model_history
        For an extended model, the value of each variable that the user has added, by its name, and
        each improvement of the model's objective or bound.
    broken_rules
        The instance's rules that the schedule does not keep, by the checker's names. There are none
        unless an extended model has dropped or changed a rule.
    evaluations, search_seconds, repetition_values
        For a heuristic, the candidates scored, the time that took, and the best value of each
        repetition that kept the deadlines.
    repeats
        Those among the evaluations of `hga`, `ns` or `tnlsm` whose value was remembered.
    traces
        For each repetition, the evaluations and the value at each gain, and at its end.
    from_file
        Whether it was read from a file. Its bounds and statuses are then that file's own claims.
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
    objective: str = "makespan"
    objective_value: int = -1  # it may be left out for the makespan, which the schedule tells
    repetition_values: tuple[int, ...] = ()
    from_file: bool = field(default=False, compare=False, repr=False)
    repeats: int | None = None
    traces: tuple[Trace, ...] = field(default=(), repr=False)
    model_variables: Mapping[str, float] = field(default_factory=dict, repr=False)
    model_history: tuple[ModelProgress, ...] = field(default=(), repr=False)
    broken_rules: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # The class is frozen, so its fields are set through `vars`.
        if self.objective == "makespan":
            vars(self).update(objective_value=self.makespan)
        elif self.objective_value < 0 and not self.broken_rules:
            raise CheckError(f"{self.instance}: a result for {self.objective} needs its value.")
        if self.objective_value < self.lower_bound and not self.broken_rules:
            raise CheckError(
                f"{self.instance}: the {in_words(self.objective)} {self.objective_value} of "
                f"{self.method} lies below the lower bound {self.lower_bound} "
                f"({self.bound_source or 'as claimed'})."
            )
        vars(self).update(
            settings=FrozenDict(self.settings),
            versions=FrozenDict(self.versions),
            history=tuple(map(Progress._make, self.history)),
            model_variables=FrozenDict(self.model_variables),
            model_history=tuple(map(ModelProgress._make, self.model_history)),
            broken_rules=tuple(self.broken_rules),
        )

    @property
    def makespan(self) -> int:
        """The last departure of any truck."""
        return self.schedule.makespan

    @property
    def status(self) -> str:
        """``"optimal"`` exactly when the bound meets the value, and otherwise ``"feasible"``.

        It is ``"variant"`` for a schedule that breaks some of the instance's rules.
        """
        if self.broken_rules:
            return VARIANT
        return "optimal" if self.lower_bound == self.objective_value else "feasible"

    @property
    def gap(self) -> float:
        """The value's excess over the bound, in percent of the bound.

        It is infinite if the bound is 0 and the value is not, or if the schedule is a variant's.
        """
        if self.broken_rules:
            return float("inf")
        if self.lower_bound:
            return 100 * (self.objective_value - self.lower_bound) / self.lower_bound
        return float("inf") if self.objective_value else 0.0

    def history_frame(self) -> Any:
        """Return `history` as a pandas frame: seconds, objective_value and lower_bound."""
        return notebook.frame(Progress._fields, self.history)

    def _repr_html_(self) -> str:
        objective, value, bound, source = headline(self)
        facts: list[tuple[str, object]] = [(in_words(objective).capitalize(), f"{value:.10g}")]
        if bound is not None and self.from_file:
            facts += [("Bound", f"{bound:.10g}, as the file claims, and not verified")]
        elif bound is not None:
            facts += [("Bound", f"{bound:.10g} ({source})"), ("Gap", gap_in_words(value, bound))]
        if not self.from_file:
            facts += [("Status", self.model_status if source == "extended" else self.status)]
        if self.broken_rules:
            facts += [("Breaks the instance's rules", ", ".join(self.broken_rules))]
        return notebook.html(
            notebook.heading(f"{self.instance}, by {self.method} in {self.seconds:.1f} s"),
            notebook.table((), facts),
            notebook.table(*truck_table(self.schedule)),
        )


class Headline(NamedTuple):
    """The figures that a result is about: those of an extended model, or else the instance's."""

    objective: str
    value: float
    bound: float | None
    source: str  # of the bound

    def __str__(self) -> str:
        return f"{in_words(self.objective)} {self.value:.10g}"


def headline(result: Result) -> Headline:
    """Return the objective, the value and the bound to show first for a result."""
    if "extend" in result.settings and result.model_objective is not None:
        return Headline(MODEL_OBJECTIVE, result.model_objective, result.model_bound, "extended")
    return Headline(
        result.objective, result.objective_value, result.lower_bound, result.bound_source
    )


def headline_history(result: Result) -> tuple[Progress, ...] | tuple[ModelProgress, ...]:
    """Return the history of the figures that `headline` gives."""
    is_extended = headline(result).objective == MODEL_OBJECTIVE
    return result.model_history if is_extended else result.history


def gap_in_words(value: float, bound: float) -> str:
    """Return the gap in percent of the bound, or as a plain difference if the bound is 0."""
    if bound or not value:
        return f"{100 * abs(value - bound) / (abs(bound) or 1):.2f}%"
    return f"{abs(value):.10g}"
