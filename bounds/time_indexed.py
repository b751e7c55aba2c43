"""The time-indexed LP relaxation of truck handover in which units may be left behind, at a price.

The Lagrangian relaxation in `pricing` takes every demand to be met, so it cannot trade a late truck
against a missed unit. This LP can. Time is cut into buckets, and y[t, b] says whether truck t has
started by the end of bucket b, which is the "step" formulation. There are three families of rows:

- A truck that has started stays started: y[t, b] ≤ y[t, b + 1].
- At the end of each bucket, no more trucks have started and not finished than there are docks.
- By then, the outbound trucks that have started need no more of a product than has crossed, or is
  missed.

Every duration is rounded down to whole buckets, and a start costs the least in its bucket, so the
LP is a relaxation. Its bound is worked out from the duals in exact arithmetic.

References
----------
Pritsker and Watters (1968). A zero-one programming approach to scheduling with limited resources.
RAND Corporation, RM-5561-PR.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.queries import stock_of, times_of
from ..models.solvers.safe_bound import safe_bound
from ..runtime.arrays import Array
from ..runtime.budget import Budget
from ..runtime.linear_program import Program
from .pricing.relaxation import Cost, dock_resources


class Demands(NamedTuple):
    """What the outbound trucks load.

    Attributes
    ----------
    most
        The units of each product that each outbound truck loads if it misses none.
    missable, prices
        For each product, the most units that may be missed in all, and the least price of one.
    """

    most: Array
    missable: Array
    prices: Array


def time_indexed_bound(
    instance: Instance,
    costs: Sequence[Cost],
    demands: Demands,
    width: int,
    buckets: int,
    budget: Budget,
) -> float:
    """Return a bound on the costs of the starts and of the missed units, or −∞ if time runs out.

    There are `buckets` buckets of this width, and then one without an end. The bound is rounded
    down, as the costs were interpolated in floating point.
    """
    times = times_of(instance)
    inbound = len(instance.supply)
    trucks = len(times.handling)
    borders = width * np.arange(1, buckets + 1)  # y[t, b] is about the start before borders[b]
    started = np.arange(trucks * buckets).reshape(trucks, buckets)
    missed = started.size + np.arange(len(demands.prices))

    bucket_costs = np.array([_least_by_bucket(cost, borders) for cost in costs])
    rows = _Rows(started, width)
    for truck in range(trucks):
        for earlier, later in zip(started[truck, :-1], started[truck, 1:], strict=True):
            rows.add_single([earlier, later], [1, -1], 0)
    for weights, _, jobs, capacity in dock_resources(instance):
        rows.add_for_each_border([(weights, 0 * jobs), (-weights, jobs)], capacity)
    is_inbound = np.arange(trucks) < inbound
    delays = np.where(is_inbound, times.handling + instance.moving_time, 0)
    for product, stock in enumerate(stock_of(instance).tolist()):
        units = np.append(-instance.supply[:, product], demands.most[:, product])
        rows.add_for_each_border([(units, delays)], stock, slack=missed[product])

    columns = started.size + len(missed)
    program = Program(
        cost=np.append(-np.diff(bucket_costs), demands.prices),
        offset=float(bucket_costs[:, -1].sum()),
        lower=np.zeros(columns),
        upper=np.append(borders > times.arrival[:, None], demands.missable).astype(float),
        integer=np.zeros(columns, bool),
        entries=rows.entries(),
        row_lower=np.full(len(rows.limits), -np.inf),
        row_upper=np.array(rows.limits, float),
    )
    bound = safe_bound(program, budget)
    return math.floor(bound) if math.isfinite(bound) else bound


def _least_by_bucket(cost: Cost, borders: Array) -> Array:
    """Return the least cost of a start before the first border, between each two, and after all."""
    if not cost:
        return np.zeros(len(borders) + 1)
    starts, values = np.transpose(cost)
    candidates = np.concatenate([[0], borders - 1, borders, starts.clip(0)])
    least = np.full(len(borders) + 1, np.inf)
    buckets = np.searchsorted(borders, candidates, side="right")
    np.minimum.at(least, buckets, np.interp(candidates, starts, values))
    return least


class _Rows:
    """Collects rows of the form: a sum of terms is at most a limit."""

    def __init__(self, started: Array, width: int) -> None:
        self.limits: list[float] = []
        self._started = started
        self._width = width
        self._terms: dict[tuple[int, int], float] = {}

    def add_single(self, columns: Sequence[int], factors: Sequence[float], limit: float) -> None:
        """Add one row. The factors of a column that is named twice are added up."""
        for column, factor in zip(columns, factors, strict=True):
            key = len(self.limits), int(column)
            self._terms[key] = self._terms.get(key, 0) + factor
        self.limits.append(limit)

    def add_for_each_border(
        self, groups: list[tuple[Array, Array]], limit: float, slack: int | None = None
    ) -> None:
        """Add a row at each border between buckets, in which a sum of weights is at most `limit`.

        Each group has a weight and a delay for each truck. The weight counts once the truck has
        started, and the delay has passed. Only a negative weight may be delayed, as rounding the
        delay down then loosens the row.
        """
        for border in range(self._started.shape[1]):
            columns = [] if slack is None else [slack]
            factors = [-1.0] * len(columns)
            for weights, delays in groups:
                earlier = border - delays // self._width
                trucks = np.flatnonzero((weights != 0) & (earlier >= 0))
                columns += self._started[trucks, earlier[trucks]].tolist()
                factors += weights[trucks].tolist()
            self.add_single(columns, factors, limit)

    def entries(self) -> tuple[Array, Array, Array]:
        """Return the rows, columns and values of the nonzero terms."""
        terms = [(*key, factor) for key, factor in self._terms.items() if factor]
        rows, columns, factors = np.reshape(terms, (-1, 3)).T
        return rows.astype(int), columns.astype(int), factors.astype(float)
