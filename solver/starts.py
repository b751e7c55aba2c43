"""A caller's starting schedule, whose times may no longer fit the instance."""

import logging
from collections.abc import Mapping

from ..instances import Instance
from ..instances.instance import require_instance
from ..retiming.timetables import completion
from ..runtime.budget import Budget
from ..runtime.errors import InputError, shown
from ..schedules import Schedule, check
from ..schedules.assembly import stays_of
from ..schedules.checker import summary
from ..schedules.incumbent import Incumbent
from ..schedules.timetable import Timetable

log = logging.getLogger("crossdock")

# With any of these broken it is no schedule of these trucks and loads, at whatever times.
_ESSENTIAL = {"docks-once", "quantities", "stock", "unknown-dock", "unknown-truck", "whole-numbers"}
_MOST_SECONDS = 5.0
_COMPLETING_SECONDS = 5.0
_COMPLETING_SHARE = 0.1  # of a time limit


def starting_schedule(
    instance: Instance, start: object, time_limit: float | None
) -> Schedule | None:
    """Return a caller's start as a schedule. Start times alone get docks and transfers.

    Where none fit the times, it gets a rough choice of them, and is retimed like any other start.
    """
    if start is None or isinstance(start, Schedule):
        return start
    if not isinstance(start, Mapping | Timetable):
        raise InputError(f"start must be a Schedule or start times, not {shown(start)}.")
    require_instance(instance)
    given = completion.timetable_from(start)
    seconds = Budget(time_limit).share(_COMPLETING_SHARE, _COMPLETING_SECONDS).remaining
    try:
        return completion.completed(instance, given, seconds)
    except completion.MisfitError:
        assert isinstance(given, Timetable)
    faults = completion.faults_of_form(instance, given)
    if faults:
        raise InputError(f"The starting schedule is infeasible. {summary(faults)}")
    return completion.rough_schedule(instance, given)


def needs_retiming(instance: Instance, start: Schedule | None) -> bool:
    """Return whether the start breaks a rule. Raise `InputError` if no new times could mend it."""
    if start is None:
        return False
    violations = check(instance, start)
    beyond_repair = [violation for violation in violations if violation.rule in _ESSENTIAL]
    if beyond_repair:
        raise InputError(f"The starting schedule is infeasible. {summary(beyond_repair)}")
    return bool(violations)


def retimed_start(instance: Instance, start: Schedule, budget: Budget) -> Schedule | None:
    """Return a feasible schedule with the start's dock queues, or None if none is found."""
    # These imports load numba.
    from ..heuristics.annealing.priority_lists.rounds import PriorityListAnnealing
    from ..retiming.departures import MOST_TRUCKS
    from ..retiming.retime import offer_retimed

    best = Incumbent(instance, budget)
    stays = stays_of(instance, start)
    budget = budget.share(0.3, _MOST_SECONDS)
    # A short search within these queues suits any size. The exact retiming suits small ones.
    chain = PriorityListAnnealing(instance, 0).chain(best, budget, 0)
    for _ in chain.offer_queues(stays):
        pass
    if len(stays) <= MOST_TRUCKS:
        offer_retimed(instance, stays, best, budget)
    log.warning(
        "The start no longer fits the instance, and is retimed from its dock queues%s. %s",
        "" if best.found else ". That gave no schedule, so only its order is used",
        summary(check(instance, start)),
    )
    return best.schedule
