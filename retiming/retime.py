"""Retiming: the best schedule that has the dock queues of a given one.

The paper's problem goes to the bisection in `lp.py`, and an instance with options to the branch
and bound in `departures.py`.
"""

import contextlib

from ..instances import Instance
from ..instances.instance import options_of
from ..instances.queries import is_plain
from ..rules.engines import require
from ..runtime.arrays import Ints
from ..runtime.budget import Budget, OutOfTimeError, UnsettledError
from ..runtime.errors import InputError
from ..schedules import Schedule
from ..schedules.assembly import queues_in_stays, stays_of
from ..schedules.checker import require_feasible
from ..schedules.incumbent import Incumbent
from .lp import shorten


def retime(instance: Instance, schedule: Schedule, time_limit: float | None = None) -> Schedule:
    """Retime and reroute a feasible schedule, keeping each dock's queue.

    The result is the best schedule with these queues, by the instance's objective, unless the
    time limit ends the work or the LP is too large to build. It is never worse than the one given.
    """
    budget = Budget(time_limit)
    require_feasible(instance, schedule, "The caller")
    best = Incumbent(instance, budget)
    best.offer(schedule)
    offer_retimed(instance, stays_of(instance, schedule), best, budget)
    retimed = best.schedule or schedule
    require_feasible(instance, retimed, "Retiming")
    return retimed


def offer_retimed(instance: Instance, stays: Ints, best: Incumbent, budget: Budget) -> None:
    """Offer the best schedule with the dock queues of these stays, if it beats the incumbent.

    Only the stays' docks count, and their order at each dock. If the time runs out or an LP gives
    no answer, the best schedule found by then is offered.
    """
    require("retiming", instance, "Retiming")
    if is_plain(instance):
        queues = queues_in_stays(instance, stays)
        schedule = shorten(instance, queues, best.bound, best.value, budget)
        if schedule is not None:
            best.offer(schedule)
        return
    # This loads numba, which the paper's problem does without.
    from .departures import MOST_TRUCKS, Retimer

    if len(stays) > MOST_TRUCKS:
        raise InputError(
            f"With {', '.join(options_of(instance))}, retiming takes up to {MOST_TRUCKS} trucks. "
            "Use solve(instance, start=schedule)."
        )
    with contextlib.suppress(OutOfTimeError, UnsettledError):
        for _ in Retimer(instance, best, budget).improve(stays, best.value - 1):
            budget.check()
