"""Our own bounds on an extended model: energy, probing, prices and a time-indexed LP."""

import functools
import itertools
import math
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ....bounds.levels import energy_bound, resources_of
from ....bounds.pricing.relaxation import relaxation_of
from ....bounds.time_indexed import Demands, time_indexed_bound
from ....heuristics.first_come import first_schedule
from ....models.extension.costs import TruckCosts, missing_prices, truck_costs
from ....models.extension.levels import levels_in
from ....models.extension.matrix.crowding import limits_in
from ....rules.engines import ENGINES, runs
from ....rules.levels import Level
from ....runtime import ortools
from ....runtime.tasks import Status, Steps
from ...compiling_ahead import expect
from .auto import Auto
from .problem import LOADING_SECONDS, ModelTask

if TYPE_CHECKING:
    from ....bounds.pricing.tree import LagrangianBranchAndBound

_FIRST_BUCKETS = 50
_PROBING_SHARE = 0.3
_PROBING_SECONDS = 10.0
_LP_SECONDS = 20.0
_NO_CUTOFF = 2**46


def prove_energy_bound(auto: Auto) -> None:
    """Bound the makespan by the work on the helpers' levels, if the makespan is what counts."""
    problem = auto.problem
    instance = auto.run.instance
    if auto.relaxed and not problem.changes.frozen and runs("energy bound", instance):
        levels = levels_in(problem.model, problem.changes, for_bounds=True)
        # A window holds for a truck's least stay. In a slower mode, the truck may start before it.
        at_least_stays = [level._replace(least_work=0) for level in levels]
        bound = max(energy_bound(instance, at_least_stays), energy_bound(auto.relaxed, levels))
        problem.best.prove(bound + problem.changes.objective_offset, "", at_any_horizon=True)


class Probing(ModelTask):
    """Looks for a limit on docked trucks in the user's own rows, and bounds the makespan by it.

    Attributes
    ----------
    levels
        The limits that have been found, which the guided search then keeps.
    """

    name = "probing"

    def __init__(self, auto: Auto) -> None:
        super().__init__(auto.problem)
        self.levels: list[Level] = []
        self._auto = auto

    def is_ready(self) -> bool:
        is_needed = not self._auto.leads and self.problem.best.budget.elapsed > LOADING_SECONDS
        return is_needed and ortools.is_available()

    def work(self) -> Status:
        problem = self.problem
        budget = problem.best.budget.share(_PROBING_SHARE, _PROBING_SECONDS)
        self.levels = limits_in(problem.columns, budget)
        instance = self._auto.run.instance
        if self.levels and runs("energy bound", instance):
            bound = energy_bound(instance, self.levels) + problem.changes.objective_offset
            problem.best.prove(bound, "", at_any_horizon=False)
        return Status.FINISHED


def costs_for(auto: Auto) -> TruckCosts | None:
    """Return the model's objective as costs of single trucks, if our bounds can use those."""
    problem = auto.problem
    changes = problem.changes
    if not auto.relaxed or changes.frozen:
        return None
    last_start = max(problem.known_horizon or 0, problem.columns.horizon)
    costs = truck_costs(problem.model, changes, changes.assignments.least_stays, last_start)
    # A cost that falls for ever, as a holding cost does, is beyond what a time grid can price.
    if costs is None or any(own[-1][1] < own[-2][1] for own in costs.breakpoints):
        return None
    return costs


def _beside_the_costs(auto: Auto, costs: TruckCosts) -> float:
    """Return the least that the objective has beside the trucks' costs."""
    least_makespan = auto.floor if auto.run.instance.objective == "makespan" else 0
    return costs.offset + costs.makespan_cost * least_makespan


class Prices:
    """The Lagrangian branch and bound on the model's own costs and levels, for several tasks.

    `is_of_use` says whether the model has anything that the prices of `auto` do not see.
    """

    def __init__(self, auto: Auto, costs: TruckCosts) -> None:
        problem = auto.problem
        self._auto = auto
        self._costs = costs
        self._lock = threading.Lock()
        self._instance = auto.run.instance
        levels = levels_in(problem.model, problem.changes, for_bounds=True)
        # The windows, and a level that rises as a truck leaves, hold only if departures stay put.
        if costs.cuts_stays_at_end:
            assert auto.relaxed
            self._instance = auto.relaxed
            levels = [
                each for each in levels if not any(u.rises_at_end for u in each.uses.values())
            ]
        self._resources = resources_of(self._instance, levels)
        is_new = bool(self._resources) or not problem.changes.keeps_objective
        self.is_of_use = is_new and runs("prices for a model", self._instance)

    @functools.cached_property
    def _tree(self) -> "LagrangianBranchAndBound":
        """The tree, which is made when it is first needed."""
        from ....bounds.pricing.tree import LagrangianBranchAndBound

        expect(ENGINES["prices for a model"])
        problem = self._auto.problem
        horizon = problem.known_horizon or problem.columns.horizon
        relaxation = relaxation_of(
            self._instance, self._costs.breakpoints, self._resources, horizon
        )
        return LagrangianBranchAndBound(relaxation, self._cutoff)

    def _cutoff(self) -> int:
        """Return the scaled costs at which a solution would be no better than the best."""
        value = self._auto.problem.best.overall.objective - _beside_the_costs(
            self._auto, self._costs
        )
        return math.ceil(min(value * self._costs.scale - 1e-6, _NO_CUTOFF))

    def steps(self) -> Iterator[bool]:
        """Do one thread's work on the tree, and pass its bound on after each step."""
        problem = self._auto.problem
        with self._lock:
            tree = self._tree
        for has_worked in itertools.chain(tree.steps(), [True]):
            least_costs = tree.bound
            if abs(least_costs) < _NO_CUTOFF:
                bound = least_costs / self._costs.scale + _beside_the_costs(self._auto, self._costs)
                bound = min(bound, problem.best.overall.objective)
                problem.best.prove(bound, Pricing.name, problem.known_horizon is not None)
            yield has_worked


class Pricing(ModelTask):
    """One thread's work on the prices."""

    name = "prices"
    share = 0.5

    def __init__(self, auto: Auto, prices: Prices) -> None:
        super().__init__(auto.problem)
        self._steps = Steps(prices.steps())

    def is_ready(self) -> bool:
        return self.problem.best.budget.elapsed > LOADING_SECONDS

    def work(self) -> Status:
        return self._steps.step()


class TimeIndexed(ModelTask):
    """The time-indexed LP, on ever finer grids. It is for models in which units may be missed."""

    name = "time-indexed LP"

    def __init__(self, auto: Auto, costs: TruckCosts) -> None:
        super().__init__(auto.problem)
        self._auto = auto
        self._costs = costs
        self._buckets = _FIRST_BUCKETS
        instance = self.problem.model.instance
        changes = self.problem.changes
        most = instance.demand.copy()
        missable = np.zeros(len(instance.products))
        prices = np.full(len(instance.products), np.inf)
        for (truck, product), demand in changes.assignments.demands.items():
            most[truck - len(instance.supply), product] = demand.most
            missable[product] += demand.most - demand.least
        for (_, product), price in missing_prices(self.problem.model, changes).items():
            prices[product] = min(prices[product], price * costs.scale)
        self._demands = Demands(most, missable, np.where(missable > 0, prices, 0))
        self._span = first_schedule(instance).makespan

    def is_ready(self) -> bool:
        return self.problem.best.budget.elapsed > LOADING_SECONDS

    def work(self) -> Status:
        best = self.problem.best
        assert self._auto.relaxed
        width = math.ceil(self._span / self._buckets)
        budget = best.budget.share(0.5, _LP_SECONDS)
        least_costs = time_indexed_bound(
            self._auto.relaxed, self._costs.breakpoints, self._demands, width, self._buckets, budget
        )
        bound = least_costs / self._costs.scale + _beside_the_costs(self._auto, self._costs)
        best.prove(bound, self.name, self.problem.known_horizon is not None)
        self._buckets *= 2
        return Status.FINISHED if width == 1 or budget.spent else Status.WORKED
