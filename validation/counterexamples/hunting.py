"""The hunt: rounds in which Hypothesis draws and steers, until one finds something to shrink."""

import contextlib
import itertools
import tempfile
from collections.abc import Callable, Iterator
from typing import NamedTuple

import hypothesis
from hypothesis import configuration

from ...instances import Instance
from ...runtime.budget import Budget, OutOfTimeError, UnsettledError
from ...schedules import Result
from .claims import FAILURE, Claim, Evidence
from .drawing import Family, Size, instances
from .optima import proven_optimum
from .outcome import Hunt

# The rounds take these sizes in turn. Most false claims fail on three trucks a side, which are also
# the quickest to prove.
_SIZES = (
    Size(inbound=3, outbound=3, products=3, lots=6, units=6),
    Size(inbound=2, outbound=4, products=4, lots=6, units=9),
    Size(inbound=4, outbound=2, products=4, lots=6, units=9),
    Size(inbound=3, outbound=3, products=5, lots=8, units=20),
    Size(inbound=5, outbound=3, products=3, lots=8, units=6),
    Size(inbound=3, outbound=5, products=3, lots=8, units=6),
    Size(inbound=4, outbound=4, products=4, lots=9, units=99),
)
_EXAMPLES_IN_A_ROUND = 200

Monitor = Callable[[str, float], object]


class _Case(NamedTuple):
    """An instance that has been tested, with its optimal result unless it is infeasible."""

    instance: Instance
    optimal: Result | None
    evidence: Evidence


class _RefutedError(Exception):
    """Tells Hypothesis that the instance is a counterexample."""


class _StopRound(BaseException):
    """Ends a round at once. Hypothesis would take any `Exception` for a counterexample."""


class Hunter:
    """One hunt. It tests each instance once, so that Hypothesis always gets the same answer."""

    def __init__(self, claim: Claim, family: Family, budget: Budget, monitor: Monitor) -> None:
        self._claim = claim
        self._family = family
        self._budget = budget
        self._monitor = monitor
        self._evidence: dict[Instance, Evidence | None] = {}
        self._smallest: _Case | None = None
        self._worst_ratio: float | None = None

    def hunt(self, seed: int) -> Hunt:
        """Go on until a counterexample has been shrunk, the time is over, or Ctrl-C comes."""
        is_shrunk = False
        interrupted = False
        try:
            with _without_traces():
                for number, size in enumerate(itertools.cycle(_SIZES)):
                    self._round(size, f"{seed} {number}")
        except _RefutedError:
            is_shrunk = True
        except _StopRound:
            pass
        except KeyboardInterrupt:
            interrupted = True

        undecided = list(self._evidence.values()).count(None)
        case = self._smallest
        return Hunt(
            claim=self._claim.text,
            finding=case.evidence.finding if case else "",
            instance=case.instance if case else None,
            optimal=case.optimal if case else None,
            value=case.evidence.value if case else None,
            result=case.evidence.result if case else None,
            tried=len(self._evidence) - undecided,
            undecided=undecided,
            worst_ratio=self._worst_ratio,
            is_failure=bool(case and case.evidence.kind == FAILURE),
            is_shrunk=is_shrunk or not case,
            seconds=round(self._budget.elapsed, 3),
            interrupted=interrupted,
        )

    def _round(self, size: Size, seed: str) -> None:
        """Test instances of one size. Raise `_RefutedError` once a counterexample is shrunk."""
        errors: list[Exception] = []

        @hypothesis.seed(seed)
        @hypothesis.settings(
            max_examples=_EXAMPLES_IN_A_ROUND,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.target, hypothesis.Phase.shrink],
            deadline=None,
            database=None,
            derandomize=False,
            report_multiple_bugs=False,
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
        )
        @hypothesis.given(instances(self._family, size))
        def claim_holds(instance: Instance) -> None:
            if self._budget.spent:
                raise _StopRound
            try:
                evidence = self._evidence_on(instance)
            except Exception as error:  # it is no finding, and must not be shrunk
                errors.append(error)
                raise _StopRound from None
            # One kind of finding must not turn into another while it is being shrunk.
            if evidence and self._smallest and evidence.kind == self._smallest.evidence.kind:
                raise _RefutedError
            hypothesis.target(evidence.closeness if evidence else 0.0)

        try:
            claim_holds()
        finally:
            if errors:
                raise errors[0]

    def _evidence_on(self, instance: Instance) -> Evidence | None:
        """Return the claim's evidence on an instance, or None if that could not be decided."""
        if instance in self._evidence:
            return self._evidence[instance]
        step = "shrinking" if self._smallest else "searching"
        elapsed = self._budget.elapsed
        share = elapsed / (elapsed + self._budget.remaining + 1e-9)
        self._monitor(f"{step}: {len(self._evidence):,} instances", share)

        evidence = None
        with contextlib.suppress(OutOfTimeError, UnsettledError):
            optimal = proven_optimum(instance)
            evidence = self._claim.test(instance, optimal)
        if evidence:
            self._note(_Case(instance, optimal, evidence))
        self._evidence[instance] = evidence and evidence._replace(result=None)
        return evidence

    def _note(self, case: _Case) -> None:
        """Keep a case's ratio if it is the worst, and the case if it is the smallest finding."""
        evidence = case.evidence
        if evidence.closeness and evidence.result and case.optimal and case.optimal.objective_value:
            self._worst_ratio = max(self._worst_ratio or 0, evidence.closeness)
        if not evidence.kind:
            return
        smallest = self._smallest or case
        is_smaller = _bulk(case.instance) <= _bulk(smallest.instance)
        if is_smaller and evidence.kind == smallest.evidence.kind:
            self._smallest = case


def _bulk(instance: Instance) -> tuple[int, ...]:
    """Return what makes an instance hard to check by hand, the most important first."""
    docks = instance.receiving_docks + instance.shipping_docks + instance.mixed_docks
    return (
        len(instance.supply) + len(instance.demand),
        int(instance.supply.sum()) + instance.changeover_time + instance.moving_time,
        len(instance.products),
        docks,
    )


@contextlib.contextmanager
def _without_traces() -> Iterator[None]:
    """Meanwhile Hypothesis keeps its caches in a temporary folder, and not in the working one."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        configuration.set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(None)
