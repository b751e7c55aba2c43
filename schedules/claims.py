"""What a result file claims about its schedule, and which of those claims are false."""

import sys
from collections.abc import Iterator

from ..instances import Instance
from ..instances.objectives import in_words
from ..runtime.errors import shown
from .checker import Violation, check
from .document import NUMBER, Document
from .objective import value_under
from .result import VARIANT
from .schedule import Schedule


def violations(instance: Instance, document: Document, schedule: Schedule) -> list[Violation]:
    """Return all that is wrong with a file's schedule, or with what the file claims about it."""
    return [*check(instance, schedule), *false_claims_on(instance, document, schedule)]


def false_claims_on(instance: Instance, document: Document, schedule: Schedule) -> list[Violation]:
    """Return each figure of a file that contradicts its schedule, as valued on this instance."""
    objective = document.get("objective") or instance.objective
    value = value_under(objective, instance, schedule)
    return list(false_claims(document, schedule, objective, value))


def claimed_bounds(document: Document) -> dict[str, float]:
    """Return the bounds that a file states, by key. A schedule cannot confirm them."""
    stated = {key: document.get(key) for key in ("lower_bound", "model_bound")}
    bounds = {key: bound for key, bound in stated.items() if bound and type(bound) in NUMBER}
    return {key: bound for key, bound in bounds.items() if abs(bound) <= sys.float_info.max}


def false_claims(
    document: Document, schedule: Schedule, objective: str, value: float
) -> Iterator[Violation]:
    """Yield each figure of a file that contradicts its schedule, whose true value is `value`."""
    makespan = document.get("makespan")
    bound = document.get("lower_bound")
    status = document.get("status")
    actual = f"{in_words(objective)} {value}"
    if makespan is not None and makespan != schedule.makespan:
        yield Violation(
            "makespan",
            f"the file states {makespan}, but the last truck leaves at {schedule.makespan}.",
        )
    if document.get("objective_value") not in (None, value):
        yield Violation(
            "objective-value",
            f"the file states {document['objective_value']}, but the schedule has {actual}.",
        )
    if document.get("broken_rules"):  # no bound on the instance bears on a variant's schedule
        if status not in (None, VARIANT):
            yield Violation("status", f"it is {shown(status)}, but the file lists broken rules.")
        return
    if bound is not None and not bound <= value:
        yield Violation("lower-bound", f"{bound} lies above the {actual}.")
    if status is not None and (status == "optimal") != (bound == value):
        yield Violation(
            "status",
            f"it is {shown(status)} with lower bound {bound} and {actual}, "
            "but must be 'optimal' exactly when they are equal.",
        )
