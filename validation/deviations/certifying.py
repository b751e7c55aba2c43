"""Certifying an instance's reference, and giving a supplement that instance's files."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...bounds import Certificate
from ...instances import Instance
from ...schedules import Result
from ...solver import NoScheduleError, certify
from ...solver.options import Options
from . import reference as references
from .factors import Factors
from .known import known_certificate
from .reference import Reference
from .samples import Sample
from .supplement import Supplement

_QUICK_SECONDS = 1.0


def best_result(
    instance: Instance, reference: Reference, results: Sequence[Result], use_table: bool
) -> Result | None:
    """Return the best of these results and the bundled one, with the reference's bound."""
    tabled = references.tabled_result(instance) if use_table else None
    case = references.case_of(instance, reference, [*results, *filter(None, [tabled])])
    return case[1] if case else None


@dataclass(frozen=True)
class Certifying:
    """How references are certified. `proving` has the time limit and the threads."""

    proving: Options
    use_table: bool
    supplement: Supplement | None

    def certified(
        self,
        instance: Instance,
        reference: Reference,
        outcomes: Sequence[Result | NoScheduleError],
        samples: list[Sample],
        drawn_with: Factors | None = None,
    ) -> Reference:
        """Return the reference with a certified bound. A supplement gets the instance's files."""
        results = [each for each in outcomes if isinstance(each, Result)]
        best = best_result(instance, reference, results, self.use_table)
        certificate = self._best_certificate(instance, reference, best or outcomes[0])
        if self.supplement:
            by_method = {
                sample.method: references.best_of(sample.runs, maximised=False)
                for sample in samples
                if sample.runs and not sample.error
            }
            self.supplement.add(instance, certificate, best, by_method, drawn_with)
        return references.with_certificate(reference, certificate)

    def _best_certificate(
        self, instance: Instance, reference: Reference, outcome: Result | NoScheduleError
    ) -> Certificate:
        """Return the bundled certificate or a new one. Only a supplement is worth a long search."""
        bundled = known_certificate(instance) if self.use_table else None
        is_quick = self.supplement is None
        if bundled and (is_quick or bundled.bound == reference.best_value):
            return bundled
        seconds = self.proving.time_limit or 0.0
        fresh = certify(
            instance,
            outcome,
            time_limit=min(seconds, _QUICK_SECONDS) if is_quick else seconds,
            threads=self.proving.threads,
            branching=not is_quick,
        )
        if bundled and (bundled.bound or 0) >= (fresh.bound or 0):
            return bundled
        return fresh
