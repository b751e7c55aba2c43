"""A certificate's first steps: the closed-form bounds, restated for the referee.

These steps tighten the trucks' time windows, as constraint propagation does before a search. Each
has a single row, with a multiplier so high that no start which breaks the row survives. They repeat
the arguments of the bounds `workload` and `windows` in `docs/bounds.md`. The choice of rows is our
own, and needs no proof: the referee's code works out what each row leaves of the case.
"""

from collections.abc import Sequence

import numpy as np

from ...instances import Instance
from ...instances.queries import stock_of
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from .. import referee
from ..windows import earliest_ends
from .certificate import Row, Step

_MOST_WORK = 1_000_000  # steps × trucks, which keeps the check of a large instance short
_SCALE = 1  # the weight of the objective against the multiplier


class Opening:
    """The opening steps against the schedules with a value of at most `max_value`.

    If `max_value` is None, they are against all schedules. The constructor finds the steps.

    Attributes
    ----------
    steps
        The steps, each of which narrows or refutes the case.
    case
        The case that they leave, or None if they refute it.
    """

    def __init__(
        self, instance: Instance, problem: referee.Problem, max_value: int | None, budget: Budget
    ) -> None:
        self._instance = instance
        self._problem = problem
        self._max_value = max_value
        self._inbound = len(instance.supply)  # also the index of the first outbound truck
        self._goods_ready = _goods_ready(problem)
        # One unit over a row's limit must cost more than the whole objective may.
        self._multiplier = max_value + 1 if problem.is_sum and max_value is not None else 1
        self.steps: list[Step] = []
        self.case: referee.Case | None = referee.first_case(problem, max_value)

        if instance.inbound_trucks and instance.outbound_trucks:
            self._load_after_first_goods()
            self._unload_before_last_loading()
        self._refute_by_workload()
        self._wait_for_own_goods(budget)
        self._refute_by_workload()

    def _load_after_first_goods(self) -> None:
        """Add the step that only the stock can be loaded before the first goods have crossed."""
        self._add(self._goods_row(self._instance.products, int(self._goods_ready.min())))

    def _unload_before_last_loading(self) -> None:
        """Add the step that all goods which are needed have crossed when the last are loaded."""
        if self.case is None:
            return
        ends = []
        for truck, domain in zip(self._problem.trucks, self.case, strict=True):
            if truck.side == "outbound":
                # Under truck handover, a truck's whole load counts from the instant that it docks.
                loading_time = truck.stay if self._problem.unit_handover else 1
                ends.append(domain.last + loading_time)
        self._add(self._goods_row(self._instance.products, max(ends)))

    def _wait_for_own_goods(self, budget: Budget) -> None:
        """Raise each outbound truck's first start to that of the bound `windows`."""
        instance = self._instance
        order = np.argsort(self._goods_ready, kind="stable")
        beyond_stock = instance.demand - stock_of(instance)
        for outbound, earliest_end in enumerate(earliest_ends(instance)[self._inbound :].tolist()):
            if self.case is None or budget.spent or len(self.steps) * len(self.case) > _MOST_WORK:
                return
            index = self._inbound + outbound
            if self.case[index].first + self._problem.trucks[index].stay < earliest_end:
                self._add(self._row_that_delays(outbound, beyond_stock[outbound], order))

    def _row_that_delays(self, outbound: int, beyond_stock: Array, order: Array) -> Row:
        """Return the row of goods that delays one outbound truck the most.

        `beyond_stock` is what the truck needs of each product beyond the stock, and `order` has the
        inbound trucks by the time when their goods can be ready. What the trucks before one of them
        do not bring can be loaded only after that one's time.
        """
        instance = self._instance
        needed = np.flatnonzero(instance.demand[outbound])
        # These three are by [position in the order, needed product].
        loads = instance.supply[np.ix_(order, needed)]
        brought_before = loads.cumsum(axis=0) - loads
        lacking = (beyond_stock[needed] - brought_before).clip(0)

        times = self._goods_ready[order]
        ends = times + lacking.sum(axis=1) if self._problem.unit_handover else times
        worst = int(np.where(lacking.any(axis=1), ends, 0).argmax())
        products = [instance.products[product] for product in needed[lacking[worst] > 0]]
        return self._goods_row(products, int(times[worst]))

    def _refute_by_workload(self) -> None:
        """Refute the case if the work of a side, or of both, exceeds the time of its docks."""
        for side in (*referee.SIDES, "all"):
            if self.case is None:
                return
            starts = []
            ends = []
            for truck, domain in zip(self._problem.trucks, self.case, strict=True):
                if side in (truck.side, "all"):
                    starts.append(domain.first)
                    ends.append(domain.last + truck.stay + self._problem.changeover_time)
            if not starts:
                continue
            row: Row = ["docks", side, min(starts), max(ends)]
            if self._narrowed_by(row) is None:
                self._add(row)

    def _goods_row(self, products: Sequence[str], time: int) -> Row:
        """Return the row that limits how much of these products is loaded before this time."""
        if self._problem.unit_handover:
            return ["goods", list(products), time]
        return ["goods", list(products), max(time - 1, 0), time]

    def _narrowed_by(self, row: Row) -> referee.Case | None:
        """Return what a step with this row would leave of the case, or None if it refutes it."""
        assert self.case is not None
        rows = [[self._multiplier, *row]]
        return referee.narrowed(self._problem, self.case, self._max_value, _SCALE, rows)

    def _add(self, row: Row) -> None:
        """Take a step with this row, unless it would leave the case as it is."""
        case = self._narrowed_by(row)
        if case != self.case:
            kind = "refute" if case is None else "narrow"
            self.steps.append([kind, _SCALE, [[self._multiplier, *row]]])
            self.case = case


def _goods_ready(problem: referee.Problem) -> Array:
    """Return, for each inbound truck, the time before which none of its goods can have crossed."""
    released = [
        truck.arrival if problem.unit_handover else truck.arrival + truck.stay
        for truck in problem.trucks
        if truck.side == "inbound"
    ]
    ready: Array = np.array(released) + problem.moving_time
    return ready
