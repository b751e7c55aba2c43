"""Finding the best certificate: by closed forms, then packings, then the Lagrangian tree."""

from collections.abc import Callable
from typing import NamedTuple

from ...instances import Instance
from ...instances.instance import docks_differ
from ...instances.queries import worst_value
from ...rules.engines import runs
from ...runtime.budget import Budget
from .certificate import Certificate, Step, certificate_of, problem_of
from .opening import Opening

_LEAST_SECONDS = 1.0  # for the closed forms, and for a check, even when no time is left


class _Proof(NamedTuple):
    steps: list[Step]
    seconds: float = 0.0  # about what its check takes


# Refutes all schedules with at most some value, or with any, if it can in time.
_Refuter = Callable[[int | None, Budget], _Proof | None]


class Certifier:
    """`best` has passed the referee. Its check counts against the budget too.

    No bound can exceed `goal`, the value of some schedule, if one is known. `proven` is a bound
    that other means have reached, and so the first to try. It is None if there is no schedule.
    """

    def __init__(
        self, instance: Instance, goal: int | None, proven: int | None, threads: int, budget: Budget
    ) -> None:
        self._instance, self._problem = instance, problem_of(instance)
        self._may_be_infeasible, self._proven = goal is None, proven
        self._goal = worst_value(instance) if goal is None else goal
        self._threads, self._budget = threads, budget
        self._bound: int | None = 0
        self._proof = _Proof([])
        self.best: Certificate = certificate_of(self._problem, 0, [])

    def work(self, branching: bool) -> None:
        """On Ctrl-C too, it checks the best that it has found."""
        try:
            self._search(branching)
        finally:
            if self._bound != self.best.bound:
                self.best = certificate_of(self._problem, self._bound, self._proof.steps)

    def _search(self, branching: bool) -> None:
        budget, is_sum = self._budget, self._problem.is_sum
        has_trees = branching and runs("prices for a certificate", self._instance)
        quick = Budget(max(budget.remaining / 5, _LEAST_SECONDS))
        if self._may_be_infeasible:
            share = budget.share(0.9 if self._proven is None else 0.3)
            self._try(self._by_closed_forms, None, quick)
            for refuter in (self._by_packing, *[self._by_tree] * has_trees):
                self._try(refuter, None, share)
        self._climb(self._by_closed_forms, quick)
        if not is_sum:
            self._climb(self._by_packing, budget.share(0.5 if has_trees else 1))
        if has_trees and is_sum and self._is_open:
            self._price_sum()
        if has_trees and (not is_sum or self._problem.mixed or docks_differ(self._instance)):
            self._climb(self._by_tree, budget)

    @property
    def _is_open(self) -> bool:
        return self._bound is not None and self._bound < self._goal

    def _keep(self, bound: int | None, proof: _Proof) -> None:
        self._bound, self._proof = bound, proof

    def _try(self, refuter: _Refuter, bound: int | None, budget: Budget) -> bool:
        is_wanted = self._bound is not None and not budget.spent
        if proof := is_wanted and refuter(None if bound is None else bound - 1, budget):
            self._keep(bound, proof)
        return bool(proof)

    def _climb(self, refuter: _Refuter, budget: Budget) -> None:
        """Try the proven bound, and then bisect. The last try gets all the time that is left."""
        top, bound = self._goal, self._proven or 0
        while (reached := self._bound) is not None and reached < top:
            if (left := Budget(parent=budget, margin=self._proof.seconds)).spent:
                return
            bound = bound if reached < bound <= top else (reached + top + 1) // 2
            if not self._try(refuter, bound, left.share(1 if top == reached + 1 else 0.4)):
                top = bound - 1

    def _opening(self, most: int | None, budget: Budget) -> Opening:
        return Opening(self._instance, self._problem, most, budget)

    def _by_closed_forms(self, most: int | None, budget: Budget) -> _Proof | None:
        opening = self._opening(most, budget)
        return None if opening.case else _Proof(opening.steps)

    def _by_packing(self, most: int | None, budget: Budget) -> _Proof | None:
        from .worths import packing_step

        if not (opening := self._opening(most, budget)).case:
            return _Proof(opening.steps)
        step = packing_step(self._problem, opening.case, budget)
        return _Proof([*opening.steps, step]) if step else None

    def _by_tree(self, most: int | None, budget: Budget) -> _Proof | None:
        from .trees import Forest

        opening = self._opening(most, budget)
        ceiling = most + 1 if self._problem.is_sum and most is not None else None
        forest = Forest(self._instance, self._problem, ceiling, self._threads, self._budget)
        if opening.case and not forest.refutes(opening.case, budget):
            return None
        return _Proof([*opening.steps, *forest.steps()], forest.seconds)

    def _price_sum(self) -> None:
        """One tree, whose lowest node gives a bound at any time."""
        from .trees import Grown

        if not (opening := self._opening(self._goal - 1, self._budget)).case:
            return self._keep(self._goal, _Proof(opening.steps))
        tree, seconds = Grown(self._instance, self._problem, opening.case, self._goal), 0.0
        try:
            tree.grow(self._threads, self._budget, self._budget)
            seconds = self._budget.remaining
        finally:
            bound = int(max(0, min(tree.bound(seconds + _LEAST_SECONDS), self._goal)))
            if bound > (self._bound or 0):
                self._keep(bound, _Proof([*opening.steps, *tree.steps(bound)], tree.seconds))
