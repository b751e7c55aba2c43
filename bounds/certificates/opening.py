"""A certificate's first steps: the closed forms, each said by one row at a high price."""

from collections.abc import Sequence

import numpy as np

from ...instances import Instance
from ...instances.queries import stock_of
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from .. import referee
from ..windows import earliest_ends
from .certificate import Row, Step

_MOST_WORK = 1_000_000  # steps × trucks


class Opening:
    """The steps so far, and the `case` that they leave: None once it is refuted.

    It is about the schedules with a value of at most `most`, or about all.
    """

    def __init__(
        self, instance: Instance, problem: referee.Problem, most: int | None, budget: Budget
    ) -> None:
        self._instance, self._problem, self._most = instance, problem, most
        self._price = 1 + (most or 0) * problem.is_sum  # no value could pay for a unit of excess
        self.steps: list[Step] = []
        self.case: referee.Case | None = referee.first_case(problem, most)
        trucks, inbound = problem.trucks, len(instance.supply)
        self._lags = [truck.stay * (not problem.by_unit) for truck in trucks[:inbound]]
        # Nothing is loaded before the first goods have crossed, and all have before the last is.
        self._add(self._goods(instance.products, int(self._opens().min())))
        if self.case:
            pairs = zip(trucks[inbound:], self.case[inbound:], strict=True)
            ends = [last + (truck.stay if problem.by_unit else 1) for truck, (_, last, _) in pairs]
            self._add(self._goods(instance.products, max(ends)))
        self._fill_docks()
        self._wait_for_goods(budget)
        self._fill_docks()

    def _wait_for_goods(self, budget: Budget) -> None:
        """Raise each outbound truck's first start to that of the bound `windows`."""
        instance, opens, inbound = self._instance, self._opens(), len(self._lags)
        order, needs = np.argsort(opens, kind="stable"), instance.demand - stock_of(instance)
        for j, end in enumerate(earliest_ends(instance)[inbound:].tolist()):
            if not self.case or budget.spent or len(self.steps) * len(self.case) > _MOST_WORK:
                return
            if self.case[inbound + j][0] + self._problem.trucks[inbound + j].stay < end:
                needed = np.flatnonzero(instance.demand[j])
                loads = instance.supply[np.ix_(order, needed)]
                lacking = (needs[j, needed] - (loads.cumsum(axis=0) - loads)).clip(0)
                ends = opens[order] + lacking.sum(axis=1) * self._problem.by_unit
                turn = int((ends * lacking.any(axis=1)).argmax())
                products = [instance.products[k] for k in needed[lacking[turn] > 0]]
                self._add(self._goods(products, int(opens[order[turn]])))

    def _fill_docks(self) -> None:
        """Refute the case if some side's work does not fit between its first and last instant."""
        for side in (*referee.SIDES, "all"):
            if not self.case:
                return
            spans = [
                (first, last + truck.stay + self._problem.gap)
                for truck, (first, last, _) in zip(self._problem.trucks, self.case, strict=True)
                if side in (truck.side, "all")
            ]
            row: Row = ["docks", side, min(spans)[0], max(end for _, end in spans)]
            if self._priced(row) is None:
                self._add(row)

    def _opens(self) -> Array:
        """When each inbound truck's first goods can be across."""
        arrivals = [truck.arrival for truck in self._problem.trucks[: len(self._lags)]]
        return np.asarray(np.add(arrivals, self._lags) + self._problem.move)

    def _goods(self, products: Sequence[str], time: int) -> Row:
        """Of what has been loaded before this time."""
        times = [time] if self._problem.by_unit else [max(time - 1, 0), time]
        return ["goods", list(products), *times]

    def _priced(self, row: Row) -> referee.Case | None:
        assert self.case
        return referee.priced(self._problem, self.case, self._most, 1, [[self._price, *row]])

    def _add(self, row: Row) -> None:
        if (case := self._priced(row)) != self.case:
            self.steps.append(["narrow" if case else "refute", 1, [[self._price, *row]]])
            self.case = case
