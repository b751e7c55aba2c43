"""The tasks that raise the lower bound beside the search.

Each thread gets a task for the prover, which gives the branch-and-bound trees values to refute.
With a sum objective, each also gets one for the Lagrangian bound `prices` and its tree, and with
forced links one for the union bound. This module decides when they begin, and how much time they
get. None of that bears on whether a bound is valid.
"""

import functools
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from ...bounds.branching.outlook import Outlook
from ...bounds.unions.ascent import UnionAscent
from ...instances import Instance
from ...instances.queries import is_plain
from ...rules.engines import ENGINES, engines_for, runs
from ...runtime.clock import work_time
from ...runtime.tasks import Status, Task
from ..compiling_ahead import expect
from ..run import Run

if TYPE_CHECKING:
    from ...bounds.branching.prover import Prover
    from ...bounds.pricing.tree import LagrangianBranchAndBound
    from ...heuristics.annealing.chain import Search


class _Weights(NamedTuple):
    """A task's scheduling weight, where an annealing chain has the weight 1."""

    while_search_gains: float
    once_search_stalls: float


_PROVER_WEIGHTS = {
    Outlook.PROOF: _Weights(1.0, 20.0),
    Outlook.BOUND: _Weights(1.0, 4.0),
    Outlook.OPEN: _Weights(0.5, 1.5),
    Outlook.FAR: _Weights(0.1, 0.15),
}
_LAGRANGIAN_WEIGHTS = _Weights(1.0, 2.5)
_UNION_WEIGHTS = _Weights(2.0, 4.0)

_TREES_AFTER_SECONDS = 0.03  # the search's head start. A run that ends within it loads no tree
_BOUNDS_AFTER_SECONDS = 0.15  # for `prices` and `union`, as the trees settle the smallest instances
# From this many trucks on, the trees wait for the search to stall. Below a poor schedule's value
# there are many leaves, and each of them holds a thread for long.
_SLOW_LEAF_TRUCKS = 200
_TINY_TRUCKS = 12  # up to here, the trees alone are as quick as they are with the search's help
_STALL_SECONDS = 0.3  # the least time without a gain after which the search has stalled
_STALL_TRUCKS = 30  # with fewer trucks, it has stalled sooner
_TRAILING_AFTER_SECONDS = 2.0  # then the prover and `union` lose weight if another bound leads


def tree_goes_first(instance: Instance) -> bool:
    """Return whether `auto` should begin with the trees, and let the search wait.

    Such a run nearly always ends before the search begins, so a first run need not compile it.
    """
    is_tiny = len(instance.supply) + len(instance.demand) <= _TINY_TRUCKS
    return is_tiny and bool(engines_for(instance, "tree"))


class ProverShare(NamedTuple):
    """How much of a run the prover gets.

    Attributes
    ----------
    weight
        Multiplies the weights of all proving tasks.
    wants_each_bound
        Whether each bound is to be reported, as by `crossdock bound`, and not only the best. The
        trees then wait for the Lagrangian bound, since they might otherwise end the run without it.
    goes_first
        Whether the trees begin at once, and the search waits. Otherwise the search has a head
        start.
    """

    weight: float
    wants_each_bound: bool = False
    goes_first: bool = False


class Proving:
    """What the proving tasks of one run share: the trees, and their view of the search."""

    def __init__(self, run: Run, searches: "list[Search]", share: ProverShare) -> None:
        self.run = run
        self._tree_delay = 0.0 if share.goes_first else _TREES_AFTER_SECONDS
        self._searches = searches
        self._weight = share.weight
        self._wants_each_bound = share.wants_each_bound
        self._began = work_time()
        self._truck_count = len(run.instance.supply) + len(run.instance.demand)
        self._tree_engines = engines_for(run.instance, "tree")
        self._has_lagrangian = runs("prices", run.instance)
        self._lock = threading.Lock()  # so that each tree is built only once

        # The threads change these without the lock. A stale value only shifts time between tasks.
        self._last_value = run.best.value
        self._last_gain_at = run.clock.elapsed
        self._trees_wait_for_prices = self._has_lagrangian and self._wants_each_bound
        self.lagrangian_leads = False  # whether its bound is the best so far
        self.union_leads = False  # likewise, for as long as it can still rise

    def tasks(self) -> list[Task]:
        """Return a task for each thread and each kind of bound."""
        tasks: list[Task] = []
        if self._tree_engines:
            expect(*self._tree_engines)
            tasks += [_ProverTask(self) for _ in range(self.run.threads)]
        if self._has_lagrangian:
            expect(ENGINES["prices"])
            tasks += [_LagrangianTask(self) for _ in range(self.run.threads)]
        if runs("union", self.run.instance):
            expect(ENGINES["union"])
            tasks += [_UnionTask(self) for _ in range(self.run.threads)]
        return tasks

    def weight_of(self, weights: _Weights) -> float:
        """Return the one of a task's two weights that applies now."""
        if self._search_has_stalled():
            return self._weight * weights.once_search_stalls
        return self._weight * weights.while_search_gains

    def trailing_divisor(self) -> float:
        """Return by how much a task's weight is divided while another bound is ahead of its own."""
        return max(1, self.run.clock.elapsed / _TRAILING_AFTER_SECONDS) ** 2

    def trees_may_begin(self) -> bool:
        """Return whether it is time to build the prover's trees."""
        if work_time() < self._began + self._tree_delay:
            return False
        if self.run.best.closed:
            return True  # the task then finishes at once
        if self._trees_wait_for_prices:
            return False
        if is_plain(self.run.instance) and self._truck_count >= _SLOW_LEAF_TRUCKS:
            return self._search_has_stalled()
        return True

    def lagrangian_may_begin(self) -> bool:
        """Return whether it is time to build the Lagrangian relaxation."""
        return self._trees_wait_for_prices or work_time() > self._began + _BOUNDS_AFTER_SECONDS

    def union_may_begin(self) -> bool:
        """Return whether it is time for the union bound, which goes first if wanted for itself."""
        return self._wants_each_bound or work_time() > self._began + _BOUNDS_AFTER_SECONDS

    def union_ascent(self) -> UnionAscent:
        """Return the run's one ascent of the union bound. The first call builds it."""
        with self._lock:
            return self._union_ascent

    def record_union(self, ascent: UnionAscent) -> None:
        """Record the union bound."""
        self.run.prove("union", ascent.bound)
        self.union_leads = ascent.bound >= self.run.best.bound

    def prover(self) -> "Prover":
        """Return the run's one prover. The first call builds it."""
        with self._lock:
            return self._prover

    def lagrangian_tree(self) -> "LagrangianBranchAndBound":
        """Return the run's one Lagrangian tree. The first call builds it."""
        with self._lock:
            return self._lagrangian_tree

    def record_lagrangian(self, tree: "LagrangianBranchAndBound") -> None:
        """Record the Lagrangian tree's bounds, and pass its start times on to the searches."""
        run = self.run
        bound = tree.bound
        run.prove("prices", max(0, min(tree.root_bound, run.best.value)))
        if tree.nodes:
            self._trees_wait_for_prices = False
            run.best.prove(bound, "branching")
            run.bounds["branching"] = run.best.bound
        self.lagrangian_leads = bound >= run.best.bound
        for search in self._searches:
            search.advice = tree.starts

    def _search_has_stalled(self) -> bool:
        """Return whether the last gain is long ago.

        Long means half of the time that it took to reach that gain, and a short wait on top.
        """
        run = self.run
        if run.best.value < self._last_value:
            self._last_value = run.best.value
            self._last_gain_at = run.clock.elapsed
        patience = _STALL_SECONDS * min(1, self._truck_count / _STALL_TRUCKS) ** 2
        return run.clock.elapsed > 1.5 * self._last_gain_at + patience

    @functools.cached_property
    def _prover(self) -> "Prover":
        from ...bounds.branching.catalogue import trees_of  # this loads numba
        from ...bounds.branching.prover import Prover

        run = self.run
        trees = trees_of(self._tree_engines, run.instance, run.threads)
        return Prover(trees, run.best, run.budget, run.threads)

    @functools.cached_property
    def _union_ascent(self) -> UnionAscent:
        def bound_to_beat() -> int:
            return 0 if self._wants_each_bound else self.run.best.bound

        return UnionAscent(self.run.instance, bound_to_beat)

    @functools.cached_property
    def _lagrangian_tree(self) -> "LagrangianBranchAndBound":
        from ...bounds.pricing.tree import lagrangian_tree_of  # this loads numba

        return lagrangian_tree_of(self.run.instance, self.run.best)


class _ProverTask(Task):
    """One thread's share of the prover. Its weight follows the prover's outlook."""

    def __init__(self, proving: Proving) -> None:
        self._proving = proving
        self._steps: Iterator[Outlook] | None = None
        self._outlook = Outlook.OPEN

    def step(self) -> Status:
        if self._steps is None:
            if not self._proving.trees_may_begin():
                return Status.WAITING
            self._steps = self._proving.prover().steps()

        outlook = next(self._steps, None)
        if outlook is None:
            return Status.FINISHED
        run = self._proving.run
        run.bounds["branching"] = run.best.bound  # the trees go on from the best other bound
        if outlook is Outlook.IDLE:
            return Status.WAITING
        self._outlook = outlook
        return Status.WORKED

    def weight(self) -> float:
        weight = self._proving.weight_of(_PROVER_WEIGHTS[self._outlook])
        if self._proving.lagrangian_leads or self._proving.union_leads:
            weight /= self._proving.trailing_divisor()
        return weight


class _LagrangianTask(Task):
    """One thread's share of the Lagrangian bound and its tree."""

    def __init__(self, proving: Proving) -> None:
        self._proving = proving
        self._steps: Iterator[bool] | None = None

    def step(self) -> Status:
        proving = self._proving
        if self._steps is None:
            if not proving.lagrangian_may_begin():
                return Status.WAITING
            self._steps = proving.lagrangian_tree().steps()

        has_worked = next(self._steps, None)
        proving.record_lagrangian(proving.lagrangian_tree())
        if has_worked is None:
            proving.lagrangian_leads = False  # its tree has ended, so the others get their time
            return Status.FINISHED
        if proving.run.best.closed:
            return Status.FINISHED
        return Status.WORKED if has_worked else Status.WAITING

    def weight(self) -> float:
        return self._proving.weight_of(_LAGRANGIAN_WEIGHTS)


class _UnionTask(Task):
    """One thread's share of the union bound. It has less weight while another bound is higher."""

    def __init__(self, proving: Proving) -> None:
        self._proving = proving
        self._steps: Iterator[bool] | None = None

    def step(self) -> Status:
        proving = self._proving
        if proving.run.best.closed:
            return Status.FINISHED
        if self._steps is None:
            if not proving.union_may_begin():
                return Status.WAITING
            self._steps = proving.union_ascent().steps()

        has_worked = next(self._steps, None)
        proving.record_union(proving.union_ascent())
        if has_worked is None:
            proving.union_leads = False
            return Status.FINISHED
        return Status.WORKED if has_worked else Status.WAITING

    def weight(self) -> float:
        weight = self._proving.weight_of(_UNION_WEIGHTS)
        if not self._proving.union_leads:
            weight /= self._proving.trailing_divisor()
        return weight
