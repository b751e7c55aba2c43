"""A user's lower bound beside ours and the optimum. A checked schedule can prove it false."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from ... import bounds
from ...instances import Instance
from ...instances.objectives import in_words
from ...instances.queries import is_plain
from ...rules.engines import runs
from ...runtime.budget import Budget
from ...schedules import Result
from ..user_code.answers import HeuristicError
from ..user_code.functions import Function, FunctionCaller
from .reference import Reference

# A bound from an LP solver may lie this far above its true value, as a share of that.
_NOISE = 1e-6


@dataclass(frozen=True, kw_only=True)
class BoundRow:
    """One bound on one instance.

    Attributes
    ----------
    method
        The user's function, or the name of one of our bounds.
    value
        None if the function has failed. Infinity claims that there is no schedule.
    gap
        How far it lies below the best checked value, in percent of that value.
    status
        ``"valid"`` where a proven bound is at least as high, ``"false"`` where a checked schedule
        is better, ``"open"`` between the two, or ``"failed"``.
    error
        Why it is false or has failed.
    proof
        The result whose schedule shows that it is false.
    """

    instance: str
    method: str
    value: float | None = None
    gap: float | None = None
    seconds: float | None = None
    status: str
    error: str | None = None
    proof: Result | None = field(default=None, repr=False, compare=False)


def exceeds(bound: float, value: float) -> bool:
    """Return whether a bound lies above a value by more than a solver's noise."""
    return bound > value + min(0.5, _NOISE * max(1, abs(value)))


def users_row(
    function: Function,
    instance: Instance,
    reference: Reference,
    best: Result | None,
    seconds: float,
) -> BoundRow:
    """Call a user's bound, and judge it. `best` is the result that has the reference's value."""
    with contextlib.closing(FunctionCaller(function)) as caller:
        try:
            value, used = caller.bound(instance, seconds)
        except HeuristicError as error:
            return BoundRow(
                instance=instance.name, method=caller.name, status="failed", error=str(error)
            )
    return _row(caller.name, value, used, reference, best)


def our_rows(instance: Instance, reference: Reference, seconds: float) -> Iterator[BoundRow]:
    """Yield a row for each of our named bounds that is meant for the instance."""
    from_work = bounds.workload(instance) if runs("workload", instance) else 0
    ours: dict[str, Callable[[], int]] = {
        "workload": lambda: bounds.workload(instance),
        "starvation": lambda: bounds.starvation(instance),
        "packing": lambda: bounds.packing(instance, seconds),
        "windows": lambda: bounds.windows(instance),
        "union": lambda: max(bounds.union(instance, seconds), from_work),  # as `bound` shows it
        "prices": lambda: bounds.prices(instance, seconds),
    }
    if is_plain(instance):
        del ours["windows"]
    for name, bound in ours.items():
        if runs(name, instance):
            clock = Budget()
            yield _row(name, bound(), clock.elapsed, reference, None)


def _row(
    method: str, value: float, seconds: float, reference: Reference, best: Result | None
) -> BoundRow:
    """Return the row of a bound's value. If an extended model maximises, it is an upper bound."""
    sense = -1 if reference.maximised else 1
    known = reference.best_value
    proven = sense * math.inf if reference.infeasible else reference.lower_bound
    status = "open"
    error = None
    if known is not None and exceeds(sense * value, sense * known):
        status = "false"
        error = (
            f"The bound {value:.10g} is false: a checked schedule has the "
            f"{in_words(reference.objective)} {known:.10g}."
        )
    elif proven is not None and not exceeds(sense * value, sense * proven):
        status = "valid"
    return BoundRow(
        instance=reference.instance,
        method=method,
        value=value,
        gap=100 * sense * (known - value) / abs(known) if known and math.isfinite(value) else None,
        seconds=round(seconds, 6),
        status=status,
        error=error,
        proof=best if error else None,
    )
