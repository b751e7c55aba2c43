"""What is known of an extended model beside its rows: its levels, and the bounds that follow."""

import functools
import math
import threading
from collections.abc import Callable, Iterator
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from ...bounds.levels import energy_bound, resources_of
from ...bounds.pricing.relaxation import Resource, dock_resources, relaxation_of
from ...models.extension.changes import Changes
from ...models.extension.columns import Columns
from ...models.extension.costs import truck_costs
from ...models.extension.crowding import limits_in, may_crowd
from ...models.extension.meanings import levels_in
from ...models.solvers.cpsat import Cumulative
from ...models.solvers.matrix import Model
from ...rules.engines import ENGINES, runs
from ...rules.levels import Level
from ...runtime import ortools
from ...runtime.kernels.sequences import NEVER
from ..compiling_ahead import expect
from ..run import Run
from .standing import Standing
from .weighted_steps import WAIT, waiting

if TYPE_CHECKING:
    from ...bounds.pricing.tree import LagrangianBranchAndBound

_AFTER_SECONDS, _NO_CEILING = 0.5, 2**46  # most small models end sooner, and so load nothing
_PROBING_SHARE, _PROBING_SECONDS = 0.3, 10


class Limits:
    """`told` are the helpers' levels, and `found` those that probing finds in the user's rows.

    `horizon` is a time by which some optimum ends, if one is known.
    """

    def __init__(
        self,
        model: Model,
        changes: Changes,
        columns: Columns,
        base: Run,
        standing: Standing,
        horizon: int | None,
    ) -> None:
        self._changes, self._columns, self._base, self._standing = changes, columns, base, standing
        self.told, self.found = list(levels_in(model)), list[Level]()
        self._horizon, self._lock = horizon, threading.Lock()
        self._tree = functools.cache(self._new_tree)
        self._resources, self._costs = list[Resource](), None
        if changes.only_adds and not changes.frozen:
            self._add_resources(self.told)
            if runs("prices for a model", base.instance):
                self._costs = truck_costs(model, changes, max(horizon or 0, columns.horizon))

    @property
    def are_proven(self) -> bool:
        return any(level.bounds for level in self.found)

    def tasks(self, is_needed: Callable[[], bool]) -> list[Iterator[float]]:
        tasks = [self._pricing() for _ in range(self._base.threads) if self._costs]
        probes = self._changes.only_adds and self._columns.tells_all
        return tasks + [self._probing(is_needed)] * (probes and may_crowd(self._columns))

    def cumulatives(self) -> Iterator[Cumulative]:
        docks = dock_resources(self._base.instance) if self._changes.only_adds else []
        return cumulatives_of(self._columns, docks + self._resources)

    def _add_resources(self, levels: list[Level]) -> None:
        instance = self._base.instance
        self._resources = self._resources + resources_of(instance, levels)
        if self._resources and runs("energy bound", instance):
            bound = energy_bound(instance, self._resources) + self._changes.surcharge
            self._standing.prove(bound, only_inside=self.are_proven)

    def _probing(self, is_needed: Callable[[], bool]) -> Iterator[float]:
        budget = self._standing.budget
        yield from waiting(lambda: is_needed() and budget.elapsed > _AFTER_SECONDS)
        if ortools.is_available():
            share = budget.share(_PROBING_SHARE, _PROBING_SECONDS)
            found = list(limits_in(self._base.instance, self._columns, share))
            self.found = [level for level in found if not self._is_told(level)]
            self._add_resources(self.found)

    def _is_told(self, level: Level) -> bool:
        return any(told.uses == level.uses and told.most <= level.most for told in self.told)

    def _pricing(self) -> Iterator[float]:
        """`auto` prices the instance's own problem. A new resource starts a new tree."""
        standing, costs = self._standing, self._costs
        assert costs
        yield from waiting(lambda: standing.budget.elapsed > _AFTER_SECONDS)
        yield from waiting(lambda: bool(self._resources) or not self._changes.keeps_objective)
        expect(ENGINES["prices for a model"])
        while True:
            with self._lock:
                tree, only_inside = self._tree(known := len(self._resources))
            for works in chain(tree.steps(), [False]):
                if abs(least := tree.bound) < _NO_CEILING:
                    bound = min(least / costs.scale + costs.offset, standing.objective)
                    standing.prove(bound, "prices", only_inside)
                if len(self._resources) > known:
                    break
                yield standing.claim("prices") / 2 if works else WAIT
            while len(self._resources) == known:
                yield WAIT

    def _new_tree(self, count: int) -> "tuple[LagrangianBranchAndBound, bool]":
        """With so many resources, and whether it holds only within the matrix's horizon."""
        from ...bounds.pricing.tree import LagrangianBranchAndBound

        costs, horizon = self._costs, None if self.are_proven else self._horizon
        assert costs

        def ceiling() -> int:
            value = (self._standing.objective - costs.offset) * costs.scale
            return math.ceil(min(value - 1e-6, _NO_CEILING))

        resources, ends = self._resources[:count], horizon or self._columns.horizon
        relaxation = relaxation_of(self._base.instance, costs.bends, resources, ends)
        return LagrangianBranchAndBound(relaxation, ceiling), horizon is None


def cumulatives_of(columns: Columns, resources: list[Resource]) -> Iterator[Cumulative]:
    """Those resources that trucks only borrow, as CP-SAT takes them."""
    times, lags = columns.blocks()
    for weights, on, off, capacity in resources:
        if (weights >= 0).all() and (off < NEVER)[weights > 0].all():
            spans = np.column_stack([times, lags + on, off - on, weights])[weights > 0]
            yield Cumulative(spans.tolist(), capacity)
