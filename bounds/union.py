"""The bound `union`, for trucks with forced links between them.

This is the public entry point. The package `unions` has the method and its references.
"""

from ..instances import Instance
from ..rules.engines import require, runs
from ..runtime.budget import Budget
from .unions.ascent import UnionAscent


def union(instance: Instance, time_limit: float | None = 10.0) -> int:
    """Return the union bound on the makespan, or the best that is reached within the time limit.

    Without a limit it is exact, which takes very long beyond about 60 trucks a side. It is 0 for an
    instance without forced links, with more than 2,000 trucks, or whose jobs add up to 2²⁸ or more.

    Raises
    ------
    InputError
        If the objective is not the makespan.
    """
    require("union", instance, "The bound union")
    budget = Budget(time_limit)
    if not runs("union", instance):
        return 0
    ascent = UnionAscent(instance)
    for _ in ascent.steps():
        if budget.spent:
            break
    return ascent.bound
