"""The claims that can be hunted, each with its test on one instance whose optimum is proven."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from ...instances import Instance
from ...instances.objectives import in_words
from ...runtime.budget import Budget
from ...runtime.errors import CheckError, InputError
from ...runtime.userfile import describe
from ...schedules import Result
from ...solver import NoScheduleError, solve
from ...solver.options import Options
from ..deviations import runner
from ..deviations.bound_rows import exceeds
from ..user_code.answers import HeuristicError, LoadingError, NoAnswerInTimeError
from ..user_code.functions import Function, FunctionCaller, name_of
from ..user_code.heuristics import Heuristic, caller_of

WRONG_VALUE = "wrong value"
FAILURE = "failure"


class Evidence(NamedTuple):
    """How a claim has fared on one instance.

    Attributes
    ----------
    kind, finding
        `WRONG_VALUE` or `FAILURE`, and a sentence on it. Both are empty if the claim holds.
    value, result
        The number and the schedule that the user's side gave, where there are such.
    closeness
        How near the claim came to failing. The hunt steers towards greater ones.
    """

    kind: str = ""
    finding: str = ""
    value: float | None = None
    result: Result | None = None
    closeness: float = 0.0


class Claim(ABC):
    """A statement about all instances. `text` says it in a sentence without its full stop."""

    text: str

    @abstractmethod
    def test(self, instance: Instance, optimal: Result | None) -> Evidence | None:
        """Test the claim, given an optimal result, or None for an instance that is infeasible.

        Returns None if the test could not decide.
        """

    def close(self) -> None:  # noqa: B027 - most claims hold nothing
        """End any process that the tests have started."""


def _optimum_in_words(instance: Instance, optimal: Result | None) -> str:
    """Say what is proven about an instance."""
    if optimal is None:
        return "the instance is infeasible"
    return f"the optimal {in_words(instance.objective)} is {optimal.objective_value}"


def _share_of_optimum(value: float, optimal: Result) -> float:
    """Return a value as a multiple of the optimum. An optimum of 0 counts as 1."""
    return max(value, 0) / max(optimal.objective_value, 1)


class BoundClaim(Claim):
    """A function never exceeds the optimum."""

    def __init__(self, function: Function, seconds: float) -> None:
        self._caller = FunctionCaller(function)
        self._seconds = seconds
        self.text = f"{self._caller.name} never exceeds the optimum"

    def test(self, instance: Instance, optimal: Result | None) -> Evidence | None:
        try:
            bound, _ = self._caller.bound(instance, self._seconds)
        except LoadingError as error:
            raise InputError(f"{self._caller.name}: {error}") from None
        except NoAnswerInTimeError:
            return None
        except HeuristicError as error:
            return Evidence(FAILURE, str(error))
        if optimal is None:
            return Evidence(value=bound)
        if exceeds(bound, optimal.objective_value):
            finding = f"It gives {bound:.10g}, but {_optimum_in_words(instance, optimal)}."
            return Evidence(WRONG_VALUE, finding, bound)
        return Evidence(value=bound, closeness=_share_of_optimum(bound, optimal))

    def close(self) -> None:
        self._caller.close()


class HeuristicClaim(Claim):
    """A heuristic is optimal, or stays below `ratio` times the optimum.

    It is the user's if one is given, and otherwise our method that the options name.
    """

    def __init__(self, heuristic: Heuristic | None, options: Options, ratio: float | None) -> None:
        self._caller = caller_of(heuristic) if heuristic else None
        self._options = options
        self._ratio = Fraction(str(ratio or 1))
        name = self._caller.name if self._caller else options.method
        terms = [options.routing.upper()] if options.routing else []
        if options.evaluations:
            terms.append(f"{options.evaluations:,} evaluations")
        if terms:
            name += f", with {' and '.join(terms)},"
        claimed = f"stays below {ratio:g} times the optimum" if ratio else "is optimal"
        self.text = f"{name} {claimed}"

    def test(self, instance: Instance, optimal: Result | None) -> Evidence | None:
        if optimal is None:
            return Evidence()
        optimum = optimal.objective_value
        try:
            (result,) = runner.run(
                instance, self._options, heuristic=self._caller, lower_bound=optimum
            )
        except LoadingError as error:
            raise InputError(str(error)) from None
        except NoAnswerInTimeError:
            return None
        except (HeuristicError, NoScheduleError) as error:
            return Evidence(FAILURE, str(error))

        value = result.objective_value
        if value < optimum:
            raise CheckError(f"A checked schedule of {value} beats our proven optimum {optimum}.")
        evidence = Evidence(value=value, result=result, closeness=_share_of_optimum(value, optimal))
        if value == optimum or value < self._ratio * optimum:
            return evidence
        finding = f"It gives {value}, but {_optimum_in_words(instance, optimal)}."
        if optimum:
            finding += f" That is {value / optimum:.4g} times as much."
        if "routing" in result.settings and not self._options.routing:
            finding += f" Its sequences were routed by {str(result.settings['routing']).upper()}."
        return evidence._replace(kind=WRONG_VALUE, finding=finding)

    def close(self) -> None:
        if self._caller:
            self._caller.close()


def _model_evidence(
    instance: Instance, optimal: Result | None, value: float, bound: float, subject: str
) -> Evidence | None:
    """Compare a model's best value and proven bound with the optimum.

    Where `optimal` is None the instance is infeasible, and its optimum counts as infinite.
    """
    optimum = optimal.objective_value if optimal else math.inf
    truth = _optimum_in_words(instance, optimal)
    is_solved = not exceeds(value, bound)
    if exceeds(bound, optimum) or exceeds(optimum, value):
        if bound == math.inf:
            return Evidence(WRONG_VALUE, f"{subject} has no solution, but {truth}.")
        if is_solved:
            return Evidence(
                WRONG_VALUE, f"{subject} has the optimum {value:.10g}, but {truth}.", value
            )
        limit = f"at least {bound:.10g}" if bound > optimum else f"at most {value:.10g}"
        return Evidence(WRONG_VALUE, f"{subject} has an optimum of {limit}, but {truth}.")
    return Evidence(value=value) if is_solved else None


class CutsClaim(Claim):
    """The rows that an extension adds to the exact MIP never change its optimum."""

    def __init__(self, extend: Callable[[Any], object], seconds: float) -> None:
        self._extend = extend
        self._seconds = seconds
        self.text = f"{name_of(extend)} never changes the optimum"

    def test(self, instance: Instance, optimal: Result | None) -> Evidence | None:
        try:
            if optimal and self._only_adds_rows_that_keep(instance, optimal):
                return Evidence(value=optimal.objective_value)
            return self._by_solving(instance, optimal)
        except _UsersError as error:
            return Evidence(FAILURE, f"It raised {error}")

    def _apply(self, model: Any) -> None:
        """Apply the extension. Its own errors are findings, and so are told apart from ours."""
        from ...models.extension.audit import apply

        try:
            apply(self._extend, model)
        except (Exception, SystemExit) as error:
            raise _UsersError(describe(error)) from None

    def _only_adds_rows_that_keep(self, instance: Instance, optimal: Result) -> bool:
        """Return whether the optimum is plainly unchanged, which saves a solve.

        It is if no rule and no cost has been changed, and the new rows accept an optimal schedule.
        """
        from ...models import score
        from ...models.extension.changes import Changes
        from ...models.extension.horizon.frozen import unwatched
        from ...models.extension.horizon.rebuilding import Extension

        extension = Extension(instance, "exact", self._apply, None)
        with unwatched(extension.model):
            changes = Changes(extension.model)
        if (
            extension.stated
            or changes.frozen
            or not (changes.only_adds and changes.keeps_objective)
        ):
            return False
        horizon = optimal.makespan
        scored = score(extension.model, optimal.schedule, time_limit=self._seconds, horizon=horizon)
        return scored.objective is not None and not exceeds(
            scored.objective, optimal.objective_value
        )

    def _by_solving(self, instance: Instance, optimal: Result | None) -> Evidence | None:
        """Solve the extended model, and compare its optimum."""
        subject = "With it, the MIP"
        try:
            result = solve(instance, "mip", extend=self._apply, time_limit=self._seconds, threads=1)
        except NoScheduleError as error:
            if error.status != "infeasible":
                return None
            return _model_evidence(instance, optimal, math.inf, math.inf, subject)
        bound = -math.inf if result.model_bound is None else result.model_bound
        evidence = _model_evidence(instance, optimal, result.model_objective or 0, bound, subject)
        if (
            evidence
            and evidence.kind
            and exceeds(result.model_objective or 0, result.objective_value)
        ):
            remark = f" The model overrates its own schedule, which has {result.objective_value}."
            evidence = evidence._replace(finding=evidence.finding + remark)
        return evidence and evidence._replace(result=replace(result, method="With the cuts"))


class _UsersError(Exception):
    """A user's extension has raised an error, which this describes."""


class ModelClaim(Claim):
    """The optimum of the Pyomo model that a function builds is the instance's."""

    def __init__(self, function: Function, seconds: float) -> None:
        from ..mips.entrants import loaded

        self._function = loaded(function)
        self._seconds = seconds
        self.text = f"The model {name_of(function)} has the instance's optimum"

    def test(self, instance: Instance, optimal: Result | None) -> Evidence | None:
        from ...models.solvers.dispatch import Solver, optimise
        from ...models.solvers.matrix import objective_of
        from ..mips.entrants import users

        try:
            model = users(self._function, instance).model
        except InputError as error:
            return Evidence(FAILURE, str(error))
        if not objective_of(model).is_minimizing():
            raise InputError("The model maximises, so its optimum cannot be the instance's.")
        result = optimise(model, Solver(), Budget(self._seconds))
        return _model_evidence(instance, optimal, result.objective, result.bound, "The model")
