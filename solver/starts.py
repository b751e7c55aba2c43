"""A caller's starting schedule, whose times may no longer fit the instance."""

import logging

from ..instances import Instance
from ..runtime.budget import Budget
from ..runtime.errors import InputError
from ..schedules import Schedule, check
from ..schedules.assembly import stays_of
from ..schedules.checker import summary
from ..schedules.incumbent import Incumbent

log = logging.getLogger("crossdock")

# With any of these broken it is no schedule of these trucks and loads, at whatever times.
_ESSENTIAL = {"docks-once", "quantities", "stock", "unknown-dock", "unknown-truck", "whole-numbers"}
_MOST_SECONDS = 5.0


def is_misfit(instance: Instance, start: Schedule | None) -> bool:
    """Whether it must be retimed. Raises `InputError` if that would not help."""
    found = check(instance, start) if start else []
    if beyond_repair := [violation for violation in found if violation.rule in _ESSENTIAL]:
        raise InputError(f"The starting schedule is infeasible. {summary(beyond_repair)}")
    return bool(found)


def retimed_start(instance: Instance, start: Schedule, budget: Budget) -> Schedule | None:
    """A schedule with the start's dock queues, if one is found."""
    from ..heuristics.annealing.priority_lists.rounds import PriorityListAnnealing
    from ..retiming.departures import MOST_TRUCKS
    from ..retiming.retime import offer_retimed

    best, stays = Incumbent(instance, budget), stays_of(instance, start)
    budget = budget.share(0.3, _MOST_SECONDS)
    list(PriorityListAnnealing(instance, 0).chain(best, budget, 0).in_queues(stays))
    if len(stays) <= MOST_TRUCKS:
        offer_retimed(instance, stays, best, budget)
    log.warning(
        "The start no longer fits the instance, and is retimed from its dock queues%s. %s",
        "" if best.found else ". That gave no schedule, so only its order is used",
        summary(check(instance, start)),
    )
    return best.schedule
