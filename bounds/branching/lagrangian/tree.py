"""Refuting a value by prices and splits. Its kernels are those of `bounds/pricing`."""

from collections.abc import Iterator

from ....instances import Instance
from ....retiming.starts import Starts
from ....runtime.budget import Budget
from ....runtime.kernels.sequences import NEVER
from ....schedules.incumbent import Incumbent
from ...pricing.relaxation import relaxation_at
from ...pricing.tree import PriceTree
from ..tree import Tree


class LagrangianTree(Tree):
    patience = 0.4

    def __init__(self, instance: Instance) -> None:
        super().__init__(1)
        self._instance = instance
        self.met = NEVER  # the least value at which it has met starts that it cannot settle

    def suits(self, value: int) -> bool:
        return value < self.met

    def refute(
        self, value: int, part: int | None, best: Incumbent, budget: Budget
    ) -> Iterator[None]:
        offer = Starts(self._instance, best).offer
        tree = PriceTree(relaxation_at(self._instance, value), lambda: 1, offer)
        for _ in tree.steps():
            if best.value <= value:
                return
            yield
        if tree.bound < 1:
            self.met = min(self.met, value)


def trees_for(instance: Instance, threads: int) -> list[Tree]:
    return [LagrangianTree(instance)]
