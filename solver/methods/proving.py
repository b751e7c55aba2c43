"""The tasks that raise the bound beside the search: the prover's trees, and prices."""

import functools
import threading
from typing import TYPE_CHECKING

from ...instances.queries import is_plain
from ...rules.engines import ENGINES, engines_for, runs
from ...runtime.clock import work_time
from ...runtime.tasks import WAIT, Task, waiting
from ..rehearsal import expect, lagrangian_tree_of
from ..run import Run

if TYPE_CHECKING:
    from ...bounds.branching.prover import Prover
    from ...bounds.pricing.tree import LagrangianBranchAndBound
    from ...heuristics.annealing.chain import Search

# The claim to time of each of the prover's threads, against a chain's, by the prover's outlook:
# while the search still gains, and once it has stalled.
_CLAIMS = {"PROOF": (1.0, 20.0), "BOUND": (1.0, 4.0), "OPEN": (0.5, 1.5), "FAR": (0.1, 0.15)}
_PRICES_CLAIMS = 1.0, 2.5
_SLOW_LEAF_TRUCKS = 200  # below a poor schedule leaves abound, and each holds a thread for long
_TREES_AFTER_SECONDS = 0.03  # most small runs end sooner, and so load or compile no tree
_PRICES_AFTER_SECONDS = 0.15  # likewise, as the trees settle the smallest instances
_STALL_SECONDS, _STALL_TRUCKS = 0.3, 30  # with fewer trucks, the search has stalled sooner
_HEAD_START_SECONDS = 2.0  # from then on, trees that trail the prices get less and less time


class Proving:
    """`eagerness` multiplies every claim to time. Above 1, the bounds are wanted for themselves."""

    def __init__(self, run: Run, searches: "list[Search]", eagerness: float) -> None:
        self._run, self._searches, self._eagerness = run, searches, eagerness
        self._lock, self._began = threading.Lock(), work_time()
        self._value, self._gained = run.best.value, run.clock.elapsed
        self._engines, self._prices_lead = engines_for(run.instance, "tree"), False
        self._priced = runs("prices", run.instance)
        self._root_first = self._priced and eagerness > 1  # or a tree might end the run without it

    def tasks(self) -> list[Task]:
        threads, priced = range(self._run.threads), self._priced
        expect(*self._engines, *[ENGINES["prices"]] * priced)
        trees = [self._branching() for _ in threads if self._engines]
        return trees + [self._pricing() for _ in threads if priced]

    def _has_stalled(self) -> bool:
        run, trucks = self._run, len(self._run.instance.supply) + len(self._run.instance.demand)
        if run.best.value < self._value:
            self._value, self._gained = run.best.value, run.clock.elapsed
        patience = _STALL_SECONDS * min(1, trucks / _STALL_TRUCKS) ** 2
        return run.clock.elapsed > 1.5 * self._gained + patience

    def _after(self, seconds: float) -> Task:
        return waiting(lambda: work_time() > self._began + seconds)

    @functools.cached_property
    def _prover(self) -> "Prover":
        from ...bounds.branching.catalogue import trees_of
        from ...bounds.branching.prover import Prover

        run = self._run
        trees = trees_of(self._engines, run.instance, run.threads)
        return Prover(trees, run.best, run.budget, run.threads)

    def _branching(self) -> Task:
        run, instance = self._run, self._run.instance
        yield from self._after(_TREES_AFTER_SECONDS)
        yield from waiting(lambda: not self._root_first or run.best.closed)
        if is_plain(instance) and len(instance.supply) + len(instance.demand) >= _SLOW_LEAF_TRUCKS:
            yield from waiting(lambda: self._has_stalled() or run.best.closed)
        with self._lock:
            steps = self._prover.steps()
        for outlook in steps:
            run.bounds["branching"] = run.best.bound
            claim = _CLAIMS.get(outlook.name)
            share = 1 / max(1, self._prices_lead * run.clock.elapsed / _HEAD_START_SECONDS) ** 2
            yield self._eagerness * share * claim[self._has_stalled()] if claim else WAIT

    @functools.cached_property
    def _price_tree(self) -> "LagrangianBranchAndBound":
        return lagrangian_tree_of(self._run.instance, self._run.best)

    def _pricing(self) -> Task:
        run = self._run
        yield from self._after(_PRICES_AFTER_SECONDS * (not self._root_first))
        with self._lock:
            tree = self._price_tree
        for works in tree.steps():
            self._report(tree)
            if run.best.closed:
                return
            yield self._eagerness * _PRICES_CLAIMS[self._has_stalled()] if works else WAIT
        self._report(tree)
        self._prices_lead = False

    def _report(self, tree: "LagrangianBranchAndBound") -> None:
        run, bound = self._run, tree.bound
        run.prove("prices", max(0, min(tree.root_bound, run.best.value)))
        if tree.nodes:
            self._root_first = False
            run.best.prove(bound, "branching")
            run.bounds["branching"] = run.best.bound
        self._prices_lead = bound >= run.best.bound
        for search in self._searches:
            search.advice = tree.starts
