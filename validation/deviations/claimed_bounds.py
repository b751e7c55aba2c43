"""Lower bounds that others claim. None is taken over, but a checked schedule can refute one."""

from collections.abc import Sequence
from dataclasses import replace

from ...instances import Instance
from ...instances.objectives import in_words
from ...schedules import Schedule
from ...schedules.objective import value_under
from .reference import Reference, beats
from .samples import ClaimedBound, Sample


def with_false_bounds_marked(
    instance: Instance, samples: list[Sample], reference: Reference, schedules: Sequence[Schedule]
) -> list[Sample]:
    """Return the samples, with an error for each that claims a bound which a schedule beats.

    The reference's best value counts too, as a checked schedule stands behind it.
    """
    marked = []
    for sample in samples:
        error = sample.error
        for claim in sample.claimed_bounds:
            error = error or _fault(claim, instance, reference, schedules)
        marked.append(replace(sample, error=error))
    return marked


def _fault(
    claim: ClaimedBound, instance: Instance, reference: Reference, schedules: Sequence[Schedule]
) -> str | None:
    """Return why the claim is false, or None if that cannot be shown."""
    if claim.objective == reference.objective:
        best = reference.best_value
        is_beaten = beats(reference, best, claim.bound)
    else:
        best = min((value_under(claim.objective, instance, s) for s in schedules), default=None)
        is_beaten = best is not None and best < claim.bound
    stated = f"{claim.place} claims the bound {claim.bound:.10g}, which is false"
    if is_beaten:
        return f"{stated}: a checked schedule has the {in_words(claim.objective)} {best:.10g}."
    if beats(reference, claim.own_value, claim.bound):
        return f"{stated} if its own value, {claim.own_value:.10g}, is true."
    return None
