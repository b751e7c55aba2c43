"""A CP-SAT model for the docks of fixed stays, where the first-fit rule has found none that do.

Docks that are alike form a class, and the model only chooses each truck's class. That removes the
symmetry between them, and first fit then finds the dock within the class. With moving times by
dock, each dock is a class, and the model also routes the goods whose docks matter. CP-SAT counts in
whole numbers, so its verdict of infeasibility is a proof.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...instances.instance import longest_move
from ...instances.queries import stock_of
from ...runtime import ortools
from ...runtime.arrays import Array, Ints
from ...runtime.budget import Budget, UnsettledError
from ...schedules import Violation
from .docks import NO_DOCKS, crowds, first_fit
from .stays import FixedStays, first_misfit

Pair = tuple[int, int]  # an inbound and an outbound truck
_WORKERS = 8  # CP-SAT then runs several strategies, also on fewer cores


def docks_by_search(
    stays: FixedStays, links: Collection[Pair] | None, budget: Budget
) -> Ints | Violation:
    """Return docks for all trucks, or else name the first truck for which there is none.

    `links` are the pairs of trucks between which goods pass, if the transfers are given. Raises
    `OutOfTimeError` or `UnsettledError` if the question stays open.
    """
    by_start = np.argsort(stays.start, kind="stable")
    allowed = _DockModel(stays, by_start, links).solve(budget)
    if allowed is not None:
        docks, _ = first_fit(replace(stays, allowed=allowed))
        return docks

    def fit(count: int) -> bool:
        return _DockModel(stays, by_start[:count], links).solve(budget) is not None

    truck = by_start[first_misfit(len(by_start), fit) - 1]
    is_inbound = truck < stays.inbound
    lacking = "a free dock"
    if stays.instance.moving_times:
        lacking += " from which the goods cross in time"
    return Violation(
        NO_DOCKS,
        f"Whichever docks the earlier trucks take, {'inbound' if is_inbound else 'outbound'} truck "
        f"{stays.names([truck])} lacks {lacking} at {stays.start[truck]}.",
    )


class _DockModel:
    """The choice of docks for some trucks, which must be the first by their starts.

    No later truck can feed any of those. So if they do not fit, neither do all.
    """

    def __init__(self, stays: FixedStays, trucks: Ints, links: Collection[Pair] | None) -> None:
        self._stays = stays
        self._trucks = trucks
        self._model = ortools.cp_model().CpModel()
        self._class_of_dock = _classes(stays)
        # For each truck, the variable that puts it into each class that it may use.
        self._choices: dict[int, dict[int, Any]] = {}
        for truck in trucks.tolist():
            classes = np.unique(self._class_of_dock[stays.allowed[truck]]).tolist()
            self._choices[truck] = {each: self._model.new_bool_var("") for each in classes}
            self._model.add_exactly_one(self._choices[truck].values())

        self._keep_capacities()
        if stays.instance.moving_times and links is None:
            self._route_goods()
        elif stays.instance.moving_times:
            for pair in filter(set(links or ()).__contains__, self._doubtful_pairs()):
                self._model.add(self._is_in_time(*pair) == 1)

    def solve(self, budget: Budget) -> Array | None:
        """Return the docks of each truck's class, by [truck, dock], or None if none fit."""
        allowed = np.zeros_like(self._stays.allowed)

        def keep(solution: Any) -> None:
            for truck, choices in self._choices.items():
                chosen = next(each for each, choice in choices.items() if solution.value(choice))
                allowed[truck] = self._class_of_dock == chosen

        settings = {"num_workers": _WORKERS, "stop_after_first_solution": True}
        status, _ = ortools.solve(self._model, budget, 0, keep, settings)
        if allowed.any():
            return allowed
        if status == ortools.cp_model().INFEASIBLE:
            return None
        budget.check()
        raise UnsettledError("CP-SAT did not settle the choice of docks")

    def _keep_capacities(self) -> None:
        """At no instant does a class have more trucks than docks."""
        sizes = np.bincount(self._class_of_dock).tolist()
        for _, present in crowds(self._stays, self._trucks):
            by_class = defaultdict(list)
            for truck in present.tolist():
                for each, choice in self._choices[truck].items():
                    by_class[each].append(choice)
            for each, choices in by_class.items():
                if len(choices) > sizes[each]:
                    self._model.add(sum(choices) <= sizes[each])

    def _doubtful_pairs(self) -> Iterator[Pair]:
        """Yield the pairs whose times allow the least moving time, but not the longest."""
        stays = self._stays
        inbound = self._trucks[self._trucks < stays.inbound]
        outbound = self._trucks[self._trucks >= stays.inbound]
        gaps = stays.start[outbound] - stays.end[inbound, None]
        is_doubtful = (stays.instance.moving_time <= gaps) & (gaps < longest_move(stays.instance))
        for row, column in np.argwhere(is_doubtful).tolist():
            yield int(inbound[row]), int(outbound[column])

    def _is_in_time(self, source: int, target: int) -> Any:
        """Return a variable that can be 1 only if the two trucks' docks are near enough."""
        stays = self._stays
        is_in_time = self._model.new_bool_var("")
        gap = stays.start[target] - stays.end[source]
        targets = self._choices[target]
        table = stays.instance.moving_times or ()
        for dock, moving_times in zip(stays.docks_for(source).tolist(), table, strict=True):
            if dock in self._choices[source]:
                near = stays.docks_for(target)[np.array(moving_times) <= gap].tolist()
                at_a_near_dock = [targets[each] for each in near if each in targets]
                conditions = [is_in_time, self._choices[source][dock]]
                self._model.add_bool_or(at_a_near_dock).only_enforce_if(conditions)
        return is_in_time

    def _route_goods(self) -> None:
        """Let goods pass directly between doubtful pairs, and all others through the storage."""
        stays = self._stays
        loads = np.vstack([stays.instance.supply, stays.instance.demand])
        direct: dict[tuple[int, int], list[Any]] = defaultdict(list)  # by truck and product
        for source, target in self._doubtful_pairs():
            is_in_time = self._is_in_time(source, target)
            most = np.minimum(loads[source], loads[target])
            for product in np.flatnonzero(most).tolist():
                units = self._model.new_int_var(0, int(most[product]), "")
                self._model.add(units == 0).only_enforce_if(~is_in_time)
                direct[source, product].append(units)
                direct[target, product].append(units)

        # After the longest moving time, a truck's other goods are in storage for every dock.
        is_outbound = self._trucks >= stays.inbound
        stored_at = stays.end + longest_move(stays.instance)
        times = np.where(is_outbound, stays.start[self._trucks], stored_at[self._trucks])
        in_order = self._trucks[np.lexsort([is_outbound, times])]
        for product, stock in enumerate(stock_of(stays.instance).tolist()):
            level: Any = stock
            most_stored = stock + int(stays.instance.supply[:, product].sum())
            for truck in in_order[loads[in_order, product] > 0].tolist():
                rest = int(loads[truck, product]) - sum(direct[truck, product])
                self._model.add(rest >= 0)
                next_level = self._model.new_int_var(0, most_stored, "")
                self._model.add(next_level == level + (rest if truck < stays.inbound else -rest))
                level = next_level


def _classes(stays: FixedStays) -> Ints:
    """Return each dock's class. Docks are alike if the same trucks may use them."""
    if stays.instance.moving_times:
        return np.arange(stays.allowed.shape[1])
    _, classes = np.unique(stays.allowed, axis=1, return_inverse=True)
    return classes.reshape(-1)
