"""The bound on a sum from prices on dock time and goods."""

from ..instances import Instance
from ..instances.objectives import SUM
from ..instances.queries import worst_value
from ..rules.engines import properties_of, require, runs
from ..runtime.budget import Budget
from ..runtime.errors import InputError


def prices(instance: Instance, time_limit: float | None = None) -> int:
    """A bound on the total tardiness or flow time, by Lagrangian relaxation.

    It improves until the time limit, or until better prices are hard to find. It is 0 for an
    instance of more than 2,000 trucks. `crossdock.solver.bound` goes on to branch.
    """
    require("prices", instance, "The bound prices")
    if SUM not in properties_of(instance):
        raise InputError(f"The bound prices is for sums, and not for the {instance.objective}.")
    budget, ceiling = Budget(time_limit), worst_value(instance) + 1
    if not runs("prices", instance):
        return 0
    from .pricing.relaxation import relaxation_of
    from .pricing.tree import PriceTree

    tree = PriceTree(relaxation_of(instance), lambda: ceiling)
    for _ in tree.steps():
        if budget.spent or tree.nodes:
            break
    return max(0, tree.root_bound)
