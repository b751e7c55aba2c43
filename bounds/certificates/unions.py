"""The union bound as a step for the referee, which repeats the search in plain Python."""

from typing import NamedTuple

from ...instances import Instance
from ...instances.queries import times_of
from ...rules.links import horizon_of
from ...runtime.budget import Budget
from .. import referee
from ..unions.ascent import UnionAscent
from .certificate import Step

# What the referee takes for one node of the compiled search, for each truck of the instance.
_CHECK_SECONDS_PER_TRUCK = 1.5e-7
_MOST_CHECK_SECONDS = 15.0
_VISITS_PER_AFFORDABLE = 6  # once all searches together are so long, none will be affordable again


class UnionProof(NamedTuple):
    """A bound, the one step that proves it, and an estimate of the referee's time."""

    bound: int
    step: Step
    check_seconds: float


def union_proof(instance: Instance, known: int, budget: Budget) -> UnionProof | None:
    """Return the highest union bound above `known` that the referee can check within the budget."""
    ascent = UnionAscent(instance, lambda: known)
    links = ascent.links
    seconds_per_visit = _CHECK_SECONDS_PER_TRUCK * len(links.jobs)
    affordable_visits = min(budget.remaining, _MOST_CHECK_SECONDS) / seconds_per_visit
    for _ in ascent.steps():
        if budget.spent or ascent.visits > _VISITS_PER_AFFORDABLE * affordable_visits:
            break
    affordable = [each for each in ascent.refutations if each.visits <= affordable_visits]
    if not affordable or affordable[-1].bound <= known:
        return None

    bound, side, time, visits = affordable[-1]
    # The certificate refutes the makespan `bound - 1`. At its horizon, the two sides' times add up
    # to the horizon less 1.
    inbound_time = time if side == 0 else horizon_of(links, bound - 1) - 1 - time
    # The referee counts in the instance's own time. An inbound truck's moment there is its mark,
    # less the changeover time, plus the moving time.
    # Marks count in multiples of `links.unit`. If that is 5, a time of 2 leaves all up to 14 early.
    last_early_mark = (inbound_time + 1) * links.unit - 1
    instant = last_early_mark - instance.changeover_time + instance.moving_time
    shares = []
    if instance.handover == "unit":
        shares = (times_of(instance).handling - links.offsets * links.unit).tolist()
    step = ["union", referee.SIDES[side], instant, shares]
    return UnionProof(bound, step, visits * seconds_per_visit)
