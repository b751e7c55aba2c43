"""The root's prices, and then a tree that splits ranges of starts, the lowest bound first.

A split is chosen by what splits of the same truck have gained so far. Where no start costs
anything, all bounds are 0 until a node is refuted, and the tree goes depth first.
"""

import heapq
import threading
from collections.abc import Callable, Generator, Iterator
from itertools import count

import numpy as np

from ...runtime.arrays import Array
from .nodes import NO_BOUND, Node, Pricer
from .relaxation import Relaxation
from .trail import Trail

# Heats are multiples of the relaxation's. At each, the root is priced until it hardly gains.
_ROOT_HEATS = 64, 32, 16, 8, 4, 2, 1, 0.5, 0.25
_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 16
_SLIGHT_GAIN = 0.06  # of the heat, for each truck, in the fewest rounds
_COLDEST, _HOTTEST, _GAP_TO_HEAT = 0.125, 2.0, 0.25
_EFFORT = 0.25
_MEMORY_BYTES = 150_000_000


class PriceTree:
    """Any number of threads may work on it.

    `ceiling` gives the best value, which may fall. `offer` is given a start for each truck, and
    lowers the ceiling if those make a schedule. A `trail` is told each step.

    Attributes
    ----------
    root_bound
        The bound `prices`: the best so far without a split.
    nodes
        How many have been priced, which is 0 until the root is done.
    starts
        Each truck's mean start at the root.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        ceiling: Callable[[], int],
        offer: Callable[[Array], Iterator[None]] = lambda _: iter(()),
        trail: Trail | None = None,
    ) -> None:
        self._trail = trail
        self._relaxation, self._ceiling, self._offer = relaxation, ceiling, offer
        self.root_bound, self.nodes = NO_BOUND, 0
        self.starts: Array | None = None
        self._open: list[tuple[int, int, Node]] = []
        self._held = {0: NO_BOUND}  # the bound of each thread's node
        self._dropped = -NO_BOUND  # the least bound of a node that is given up
        self._gains, self._moves = np.zeros((2, 2, len(relaxation.low)))
        self._lock, self._numbers, self._threads = threading.Lock(), count(), count()

    @property
    def bound(self) -> int:
        with self._lock:
            bounds = [*self._held.values(), *(entry[0] for entry in self._open[:1])]
            return min(self._dropped, self._ceiling(), *bounds)

    def steps(self) -> Iterator[bool]:
        """One thread's work, until the bound can rise no more. False means that it waits."""
        thread = next(self._threads)
        while thread and not self.nodes:
            yield False
        pricer = Pricer(self._relaxation, self._ceiling, thread)
        if thread == 0:
            yield from (True for _ in self._price_root(pricer))
        while self.bound < min(self._dropped, self._ceiling()):
            with self._lock:
                if node := heapq.heappop(self._open)[2] if self._open else None:
                    self._held[thread] = node.bound
            if node:
                yield from (True for _ in self._branch(pricer, node))
                with self._lock:
                    del self._held[thread]
            yield node is not None

    def _price_root(self, pricer: Pricer) -> Iterator[None]:
        node, has_costs = pricer.root(self._trail), len(self._relaxation.bends) > 0
        for factor in _ROOT_HEATS if has_costs else [_COLDEST]:
            heat, estimates = factor * self._relaxation.heat, [-np.inf] * _FEWEST_ROUNDS
            slight = _SLIGHT_GAIN * heat * len(node.ranges[0]) if has_costs else -np.inf
            for _ in range(_MOST_ROUNDS):
                node = yield from pricer.priced(node, heat, 1.0)
                self.root_bound = self._held[0] = node.bound
                self.starts = node.starts
                yield
                estimates.append(max(node.estimate, estimates[-1]))
                if node.bound >= self._ceiling():
                    break
                if estimates[-1] < estimates[-1 - _FEWEST_ROUNDS] + slight:
                    break
        self._add((yield from self._priced(pricer, node, 1.0)))
        with self._lock:
            del self._held[0]

    def _priced(self, pricer: Pricer, node: Node, effort: float) -> Generator[None, None, Node]:
        """Smoothing costs each truck about the heat, which must not keep a small gap open."""
        heat, gap = self._relaxation.heat, self._ceiling() - node.bound
        if len(self._relaxation.bends):
            heat = min(max(_GAP_TO_HEAT * gap / len(node.starts), _COLDEST * heat), _HOTTEST * heat)
        else:
            heat *= _COLDEST
        node = yield from pricer.priced(node, heat, effort)
        if node.bound < self._ceiling():
            yield from self._offer(node.starts)
        return node

    def _branch(self, pricer: Pricer, node: Node) -> Iterator[None]:
        (low, high), moves = node.ranges, node.splits[1:] ** 1.5
        if (low == high).all():  # the starts are no schedule, but the rows may yet show that
            for _ in range(_FEWEST_ROUNDS + 1):
                node = yield from self._priced(pricer, node, 1.0)
            with self._lock:
                if node.bound < self._ceiling():
                    self._dropped = min(self._dropped, node.bound)
            return
        # A truck that has not been tried is taken to gain more than the others have.
        usual, weight = (self._gains.sum() + 1e-9) / (self._moves.sum() + 1e-9), moves.mean() / 20
        guesses = usual * weight * np.where(self._moves, 1, 4)
        gains = moves * (self._gains + guesses) / (self._moves + weight + 1e-9)
        truck = int(np.where(low < high, (gains + 1e-12).prod(axis=0), -1).argmax())
        start, children = min(node.starts[truck], high[truck] - 1), []
        trails = node.trail.split(truck, int(start)) if node.trail else (None, None)
        for later, trail in enumerate(trails):
            ranges = node.ranges.copy()
            ranges[1 - later, truck] = start + later
            child = node._replace(ranges=ranges, trail=trail)
            child = yield from self._priced(pricer, child, _EFFORT)
            room = self._ceiling() - node.estimate
            gain = child.estimate - node.estimate if child.bound < self._ceiling() else room
            self._gains[later, truck] += max(0, min(gain, room / 2))
            self._moves[later, truck] += moves[later, truck]
            children.append(child)
        for child in sorted(children, key=lambda child: -child.estimate):
            self._add(child)

    def _add(self, node: Node) -> None:
        with self._lock:
            self.nodes += 1
            if node.bound >= min(self._ceiling(), self._dropped):
                return
            heapq.heappush(self._open, (node.bound, -next(self._numbers), node))
            if len(self._open) * node.size > _MEMORY_BYTES:  # the worst would be reached last
                self._open.sort()
                self._dropped = min(self._dropped, self._open[len(self._open) // 2][0])
                del self._open[len(self._open) // 2 :]
