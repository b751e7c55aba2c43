"""Raising the union bound, by one search for a biclique after another.

The threshold that gives the highest bound has many late trucks on both sides, and the search for it
grows steeply with their number. So each side begins with little late work, and needs a stride more
each time. The side that gives the higher bounds gets most of the time.

Every biclique that is met shows that some thresholds cannot beat the present bound. Those are
skipped. When none is left, the union bound has been computed exactly.

How the time is shared decides how soon a bound is found, and never whether it is valid.
"""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...instances import Instance
from ...rules.links import horizon_of, links_of
from ...runtime.arrays import Array
from .thresholds import Side, highest_refuted, sides_of

if TYPE_CHECKING:
    from .bicliques import Graph, Stack

_STRIDE = 0.35  # in mean jobs. A search then takes two or three times as long as the one before
_TRAILING_SHARE = 0.05  # of the visits, for the side whose bounds are lower
_LANES_PER_STEP = 30_000_000  # the visits of one step, times the trucks of the side


class Refutation(NamedTuple):
    """A threshold that has given a bound: its side, its time there, and the search's nodes."""

    bound: int
    side: int
    time: int
    visits: int


@dataclass
class _Search:
    """The search at one threshold. Threads share it by splitting its stacks."""

    time: int
    needed: int
    idle: "list[Stack]"
    running: int = 0
    best: int = -1
    visits: int = 0


@dataclass
class _Direction:
    """The searches that choose the late trucks of one side.

    Attributes
    ----------
    bicliques
        The own and the other side's work in each biclique that is known.
    passed
        The late work of the last threshold that was searched.
    bound
        The highest bound that this side has given, even if that was no gain.
    """

    number: int
    own: Side
    other: Side
    bicliques: list[tuple[int, int]] = field(default_factory=list)
    graph: "Graph | None" = None
    search: _Search | None = None
    passed: int = 0
    visits: int = 0
    bound: int = 0


class UnionAscent:
    """The union bound of one instance. Any number of threads may each iterate over `steps`.

    `known` returns the best bound from other sources, which only a higher one need beat.

    Attributes
    ----------
    refutations
        Each threshold that has raised the bound, in order.
    """

    def __init__(self, instance: Instance, known: Callable[[], int] = lambda: 0) -> None:
        self.links = links_of(instance)
        self.refutations: list[Refutation] = []
        self._known = known
        inbound, outbound = sides_of(self.links)
        self._directions = _Direction(0, inbound, outbound), _Direction(1, outbound, inbound)
        self._lock = threading.Lock()  # guards all but a stack that a thread has taken
        # Where there are few links, these two bicliques already settle every threshold.
        for direction in self._directions:
            self._note_biclique(direction, direction.other.linked.sum(axis=1) == 0)

    @property
    def bound(self) -> int:
        """The highest bound on the makespan so far, or 0."""
        return max(direction.bound for direction in self._directions)

    @property
    def visits(self) -> int:
        """The nodes of all searches so far."""
        return sum(direction.visits for direction in self._directions)

    def steps(self) -> Iterator[bool]:
        """Search for a few milliseconds at a time. Yield False where others hold all the work."""
        while True:
            with self._lock:
                direction = self._direction_with_work()
                if direction is None and not any(each.search for each in self._directions):
                    return
                search = direction.search if direction else None
                if search:
                    stack = search.idle.pop()
                    search.running += 1
            if direction and search:
                self._advance(direction, search, stack)
            yield bool(search)

    def _direction_with_work(self) -> _Direction | None:
        """Return the side whose turn it is, with a stack to work on, if either has one."""
        for direction in self._directions:
            search = direction.search
            if search and self._settling_work(direction, search.time):
                direction.passed = search.needed
                direction.search = None
            if direction.search is None:
                direction.search = self._next_search(direction)

        def charge(direction: _Direction) -> float:
            return direction.visits / (1 if direction.bound == self.bound else _TRAILING_SHARE)

        with_work = [each for each in self._directions if each.search and each.search.idle]
        return min(with_work, key=charge, default=None)

    def _settling_work(self, direction: _Direction, time: int) -> int:
        """Return the most own work of a known biclique that suffices at this threshold, or 0.

        Where one suffices, the threshold refutes nothing. Nor does any earlier one that needs no
        more own work than that biclique has, as the other side then needs even less.
        """
        horizon = horizon_of(self.links, max(self.bound, self._known()))
        own_need = direction.own.late_work(time)
        other_need = min(direction.other.late_work(horizon - 1 - time), direction.other.work)
        enough = [own for own, other in direction.bicliques if other >= other_need]
        most = max(enough, default=0)
        return most if most >= own_need else 0

    def _next_search(self, direction: _Direction) -> _Search | None:
        """Begin at the first open threshold a stride further on, or else at a skipped one.

        A stride passes over some thresholds. So if none is open ahead, all are gone through again.
        """
        stride = max(1, int(_STRIDE * direction.own.jobs.mean()))
        for needed in (direction.passed + stride if direction.passed else 1, 1):
            while needed <= direction.own.work:
                time = direction.own.last_time_with(needed)
                settled_up_to = self._settling_work(direction, time)
                if not settled_up_to:
                    from .bicliques import graph_of, new_stack  # this loads numba

                    direction.graph = direction.graph or graph_of(direction.own, direction.other)
                    return _Search(
                        time, direction.own.late_work(time), [new_stack(direction.graph)]
                    )
                needed = settled_up_to + 1
        return None

    def _advance(self, direction: _Direction, search: _Search, stack: "Stack") -> None:
        """Work on a stack for one step, and then give it back, or end its search."""
        from .bicliques import BEST, TOP, VISITS, search_bicliques, split_off

        graph = direction.graph
        assert graph is not None
        best_before = search.best
        stack.counters[BEST] = best_before
        stack.counters[VISITS] = 0
        search_bicliques(graph, stack, search.needed, _LANES_PER_STEP // len(graph.jobs))
        top, best, visits = stack.counters.tolist()

        with self._lock:
            search.running -= 1
            search.visits += visits
            direction.visits += visits
            if best > best_before:
                search.best = max(search.best, best)
                bits = np.unpackbits(
                    stack.best_free.astype("<i8").view(np.uint8), bitorder="little"
                )
                self._note_biclique(direction, bits[: len(direction.other.jobs)] > 0)
            if top > 0 and not search.idle:
                search.idle.append(split_off(graph, stack))
            if stack.counters[TOP] >= 0:
                search.idle.append(stack)
            if not (search.idle or search.running):
                self._conclude(direction, search)

    def _conclude(self, direction: _Direction, search: _Search) -> None:
        """Take the bound of a search that has been carried to its end."""
        horizon = highest_refuted(direction.own, direction.other, search.time, search.best)
        if horizon is None:
            return
        bound = (horizon + 1) * self.links.unit + self.links.overhead
        if bound > self.bound:
            self.refutations.append(Refutation(bound, direction.number, search.time, search.visits))
        direction.bound = max(direction.bound, bound)

    def _note_biclique(self, direction: _Direction, is_free: Array) -> None:
        """Note the biclique of these trucks of the other side, and all with no link to them."""
        is_late = ~direction.own.linked[:, is_free].any(axis=1)
        own_work = int(direction.own.jobs[is_late].sum())
        other_work = int(direction.other.jobs[is_free].sum())
        direction.bicliques.append((own_work, other_work))
        self._directions[1 - direction.number].bicliques.append((other_work, own_work))
