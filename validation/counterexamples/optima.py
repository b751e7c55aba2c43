"""The proven optimum of a tiny instance, by the event tree alone.

That tree is exact under every option, and takes about a millisecond on a few trucks. It is given
none of our named bounds, so that a hunt can test those too.
"""

from ...bounds.branching.events.tree import EventTree
from ...heuristics.first_come import first_schedule
from ...instances import Instance
from ...rules.engines import require
from ...runtime.budget import Budget
from ...schedules import Result
from ...schedules.checker import require_feasible
from ...schedules.incumbent import Incumbent
from ...solver.run import settings_of

SECONDS = 0.5  # for one instance


def proven_optimum(instance: Instance) -> Result | None:
    """Return an optimal result, or None if it is proven that there is no schedule.

    Raises `OutOfTimeError` or `UnsettledError` if neither can be proven.
    """
    require("event tree", instance, "A hunt for a counterexample")
    budget = Budget(SECONDS)
    best = Incumbent(instance, budget)
    best.offer(first_schedule(instance))
    tree = EventTree(instance)
    # Each search either finds a better schedule, or shows that there is none.
    while best.value > 0:
        value_to_beat = best.value
        for _ in tree.refute(value_to_beat - 1, None, best, budget):
            budget.check()
        if best.value == value_to_beat:
            break

    schedule = best.schedule
    if schedule is None:
        return None
    require_feasible(instance, schedule, "The event tree")
    return Result(
        instance=instance.name,
        method="event tree",
        schedule=schedule,
        lower_bound=best.value,
        bound_source="branching",
        settings=settings_of(instance),
        objective=instance.objective,
        objective_value=best.value,
    )
