"""The bound `prices`: a Lagrangian relaxation of dock capacity and the supply of goods.

This is the public entry point. The package `pricing` has the method and its references.
"""

from ..instances import Instance
from ..instances.objectives import SUM
from ..instances.queries import worst_value
from ..rules.engines import properties_of, require, runs
from ..runtime.budget import Budget
from ..runtime.errors import InputError


def prices(instance: Instance, time_limit: float | None = None) -> int:
    """Compute a lower bound on the total tardiness or flow time, by Lagrangian relaxation.

    The bound improves until the time limit, or until better multipliers are hard to find. It
    involves no branching: `crossdock.solver.bound` goes on to that.

    Parameters
    ----------
    instance
        An instance whose objective is a sum.
    time_limit
        The most seconds to spend, or None for no limit.

    Returns
    -------
    int
        The bound. It is 0 for an instance of more than 2,000 trucks, or of more than 1,000,000
        trucks × products.

    Raises
    ------
    InputError
        If the objective is not a sum.
    """
    require("prices", instance, "The bound prices")
    if SUM not in properties_of(instance):
        raise InputError(f"The bound prices is for sums, and not for the {instance.objective}.")
    budget = Budget(time_limit)
    cutoff = worst_value(instance) + 1
    if not runs("prices", instance):
        return 0
    # These load numba, so they are imported only when they are needed.
    from .pricing.relaxation import relaxation_of
    from .pricing.tree import LagrangianBranchAndBound

    tree = LagrangianBranchAndBound(relaxation_of(instance), lambda: cutoff)
    for _ in tree.steps():
        root_is_done = tree.nodes > 0
        if budget.spent or root_is_done:
            break
    return max(0, tree.root_bound)
