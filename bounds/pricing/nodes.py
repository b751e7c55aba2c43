"""Pricing one node: a range of starts for each truck, with the rows and prices found for it."""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, writable
from ...runtime.kernels.randomness import stream
from .ascent import BEST, PAIRS, SMOOTH, STRIDE, ascent_for, climb
from .relaxation import Relaxation
from .scan import exact, find_splits, spread_for
from .separation import search_for, separate
from .sheet import lay_out, sheet_for
from .trail import Prices, Trail

NO_BOUND = -(2**62)

_SCANS = 30  # between two searches for rows
_RAMPS_IN_A_STEP = 3_000_000
_IDLE = 0.5  # of the heat: a row whose price moves the trucks less than this is dropped
_WORTH_CHECKING = 0.05  # on a trail, a narrowing must lower the mean logarithm of a range so much


class Node(NamedTuple):
    ranges: Array  # [2, truck]: the first and the last start
    rows: Array
    prices: Array
    splits: Array  # see `find_splits`
    bound: int
    estimate: float = -np.inf  # of the bound, by which splits are judged
    trail: Trail | None = None

    @property
    def starts(self) -> Array:
        """Each truck's mean start."""
        return writable(self.splits[0].clip(*self.ranges))

    @property
    def size(self) -> int:
        """About its bytes."""
        return 700 + sum(part.nbytes for part in self if isinstance(part, np.ndarray))


class Pricer:
    """One thread's means to price nodes. `ceiling` gives a value that nothing need reach."""

    def __init__(self, relaxation: Relaxation, ceiling: Callable[[], int], seed: int) -> None:
        self.relaxation, self._ceiling, self._rng = relaxation, ceiling, stream(seed, 0)
        self._sheet = sheet = sheet_for(relaxation)
        self._spread, self._ascent = spread_for(sheet), ascent_for(sheet)
        self._search = search_for(relaxation, sheet)
        self._ascent.figures[STRIDE], self._has_costs = relaxation.heat, len(relaxation.bends) > 0

    def root(self, trail: Trail | None = None) -> Node:
        ranges = np.array([self.relaxation.low, self.relaxation.high])
        rows, splits = self._sheet.rows[:0].copy(), np.zeros((3, ranges.shape[1]))
        return Node(
            ranges, rows, np.zeros(0), splits, NO_BOUND if self._has_costs else 0, trail=trail
        )

    def priced(self, node: Node, heat: float, effort: float) -> Generator[None, None, Node]:
        """The node with better prices, without the starts that they rule out, and with new rows."""
        relaxation, sheet, spread, ascent = self.relaxation, self._sheet, self._spread, self._ascent
        most, ranges = self._ceiling() - 1, node.ranges.copy()
        if node.bound > most or (ranges[0] > ranges[1]).any():
            return node._replace(bound=most + 1)
        sheet.low[:], sheet.high[:] = ranges
        self._set_rows(node.rows, node.prices)
        lay_out(relaxation, sheet)
        ascent.figures[PAIRS], scans = -1, 1 + _RAMPS_IN_A_STEP // (1 + int(sheet.sizes[1]))
        for done in range(0, _SCANS, scans):
            if done:
                yield
            if not climb(sheet, spread, ascent, heat, min(scans, _SCANS - done), most + 1e-3):
                break
        bound = min(most + 1, max(node.bound, exact(sheet, spread, ascent.best, most, ranges)))
        trail = node.trail and self._recorded(node, bound, ranges)
        if bound > most:
            return node._replace(bound=bound, trail=trail)
        splits, count = np.empty((3, len(sheet.low))), sheet.sizes[0]
        find_splits(sheet, spread, int(relaxation.steps[-1, 1]), splits)
        kept = np.flatnonzero(sheet.prices[:count] * ascent.scales[:count] > _IDLE * heat)
        self._set_rows(sheet.rows[kept], sheet.prices[kept])
        separate(relaxation, sheet, spread, self._search, effort, self._rng)
        rows, prices = sheet.rows[: sheet.sizes[0]].copy(), sheet.prices[: sheet.sizes[0]].copy()
        estimate = ascent.figures[BEST if self._has_costs else SMOOTH]
        return Node(ranges, rows, prices, splits, bound, estimate, trail)

    def _recorded(self, node: Node, bound: int, ranges: Array) -> Trail:
        """Add the last exact scan to the trail. If it narrows little, `ranges` is put back."""
        before, after = (np.log1p(each[1] - each[0]).mean() for each in (node.ranges, ranges))
        if not (narrows := bool(before - after > _WORTH_CHECKING)):
            ranges[:] = node.ranges
        count, whole = self._sheet.sizes[0], self._spread.whole_prices
        assert node.trail
        if not narrows and bound <= node.bound:
            return node.trail
        used, shared = np.flatnonzero(whole[:count]), np.gcd.reduce(whole[: count + 1])
        prices = Prices(self._sheet.rows[used], whole[used] // shared, int(whole[count] // shared))
        return node.trail.priced(prices, bound if bound > node.bound else NO_BOUND, narrows)

    def _set_rows(self, rows: Array, prices: Array) -> None:
        self._sheet.sizes[0] = count = len(rows)
        self._sheet.rows[:count], self._sheet.prices[:count] = rows, prices
