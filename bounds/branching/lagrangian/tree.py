"""Destructive lower bounds on a maximum, by the Lagrangian branch and bound of `bounds/pricing`.

A trial value of the makespan or the maximum tardiness gives every truck a deadline. That leaves a
feasibility problem, in which every schedule costs 0. So a Lagrangian bound above 0 shows that there
is none, which refutes the value. On bounds by refutation, see Klein and Scholl (1999), "Computing
lower bounds by destructive improvement: an application to resource-constrained project
scheduling", European Journal of Operational Research.
"""

from collections.abc import Iterator

from ....instances import Instance
from ....retiming.starts import Starts
from ....runtime.budget import Budget
from ....runtime.kernels.sequences import NEVER
from ....schedules.incumbent import Incumbent
from ...pricing.relaxation import relaxation_at
from ...pricing.tree import LagrangianBranchAndBound
from ..tree import Tree

_INFEASIBLE = 1  # a bound this high refutes a problem without costs


class LagrangianTree(Tree):
    """A tree in one part, which starts afresh for each trial value.

    Attributes
    ----------
    least_undecided
        The least value at which the search ended with neither a refutation nor a schedule. It is
        not tried on that value again, nor on a higher one.
    """

    patience = 0.4

    def __init__(self, instance: Instance) -> None:
        super().__init__(1)
        self._instance = instance
        self.least_undecided = NEVER

    def suits(self, value: int) -> bool:
        return value < self.least_undecided

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        """Search in short steps, until the value is reached, refuted or found to be undecided."""
        offer = Starts(self._instance, best).offer
        tree = LagrangianBranchAndBound(
            relaxation_at(self._instance, value), lambda: _INFEASIBLE, offer
        )
        for _ in tree.steps():
            if best.value <= value:
                return
            yield
        if tree.bound < _INFEASIBLE:
            self.least_undecided = min(self.least_undecided, value)


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    """Return the one Lagrangian tree, whatever the number of threads."""
    return [LagrangianTree(instance)]
