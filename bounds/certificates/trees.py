"""Proof logging for the Lagrangian tree: its branch and bound, written as a certificate's steps.

The tree of `bounds/pricing` bounds each node by Lagrangian relaxation, and branches on a truck's
range of starts. It logs each node's multipliers and each branching. This module runs it on one of
the referee's cases, and translates that log into the steps "narrow", "refute" and "split". The
translation is our own. It needs no trust, as the referee works out every bound again.

A proof is of use only if it can be checked in time, so a tree also stops when its log is too long.
"""

import json
import math
from collections.abc import Iterator

import numpy as np

from ...instances import Instance
from ...instances.instance import options_of
from ...instances.queries import held_groups
from ...runtime.arrays import Array, writable
from ...runtime.budget import Budget
from ...runtime.tasks import Steps, run_tasks
from .. import referee
from ..pricing.proof_log import DualStep, ProofLog, Split
from ..pricing.relaxation import Relaxation, Resource, dock_resources, relaxation_of
from ..pricing.rows import DIVISOR, FROM, GOODS, RESOURCE, SETS, UNTIL
from ..pricing.tree import LagrangianBranchAndBound
from .certificate import Row, Step

# Estimates of the referee's time for a row, and of a row's size in the file without its lists.
_SECONDS_FOR_A_ROW = 8e-6
_SECONDS_FOR_A_TRUCK_IN_A_ROW = 1e-6
_BYTES_IN_A_ROW = 45

# A tree stops when its check would take this long, or its file would be this large. It overshoots a
# little before it stops, and the log is still used up to `_OVERSHOOT` times those limits.
_MOST_CHECK_SECONDS = 25
_MOST_BYTES = 16_000_000
_OVERSHOOT = 1.2

# Where no start costs anything, every schedule has the cost 0, and this bound refutes a case.
_CUTOFF_WITHOUT_COSTS = 1

# Groups of trucks, by their numbers in a certificate, and how many docks are open to each group.
_DockGroups = dict[tuple[int, ...], int]


class Forest:
    """Lagrangian trees that refute a case together.

    A tree branches only on starts. Where that is not enough, the forest splits the case by the
    docks of one truck, and grows a new tree for each half.

    Parameters
    ----------
    cutoff
        As for `LoggedTree`.
    check_budget
        The referee's check of all the trees must fit into what remains of this.
    """

    def __init__(
        self,
        instance: Instance,
        problem: referee.Problem,
        cutoff: int | None,
        threads: int,
        check_budget: Budget,
    ) -> None:
        self._instance = instance
        self._problem = problem
        self._cutoff = cutoff
        self._threads = threads
        self._check_budget = check_budget
        self._parts: list[Step | LoggedTree] = []  # splits by docks and trees, depth first

    @property
    def check_seconds(self) -> float:
        """An estimate of how long the referee would take for the finished trees."""
        return sum(part.check_seconds for part in self._parts if isinstance(part, LoggedTree))

    def refute(self, case: referee.Case, budget: Budget) -> bool:
        """Grow trees to refute a case. Returns whether they do, and so whether `steps` is valid."""
        tree = LoggedTree(self._instance, self._problem, case, self._cutoff)
        tree.grow(self._threads, budget, self._check_budget, self.check_seconds)
        if tree.bound(math.inf) >= tree.cutoff:
            self._parts.append(tree)
            return True
        if not tree.is_stuck:
            return False
        split = self._split_by_docks(case)
        if split is None:
            return False
        self._parts.append(split)
        halves = referee.cases_after(self._problem, case, None, split)
        return all(self.refute(half, budget) for half in halves)

    def steps(self) -> Iterator[Step]:
        """Yield the steps of the proof, in the order in which the referee takes them."""
        for part in self._parts:
            if isinstance(part, LoggedTree):
                yield from part.steps(part.cutoff)
            else:
                yield part

    def _split_by_docks(self, case: referee.Case) -> Step | None:
        """Return a step that splits the docks of the longest truck with a choice, if there is one.

        In one half, the truck uses one of its side's first docks, and in the other a later one.
        """
        problem = self._problem
        has_allowed_docks = "docks" in options_of(self._instance)
        longest_first = sorted(range(len(case)), key=lambda index: -problem.trucks[index].stay)
        for index in longest_first:
            side = problem.trucks[index].side
            docks = case[index].docks
            for last in range(1, problem.dock_count(side)):
                # Unless trucks are held to certain docks, only own and mixed docks differ.
                if has_allowed_docks or last == problem.own_docks[side]:
                    first_docks = problem.dock_set(side, 1, last)
                    if docks & first_docks and docks & ~first_docks:
                        return ["split", index + 1, "docks", 1, last]
        return None


class LoggedTree:
    """A Lagrangian tree on one case, with its proof log.

    Parameters
    ----------
    cutoff
        For a sum objective, the bound at which a node is closed. With None, no start costs
        anything, and the tree tries to show that the case holds no schedule at all.

    Attributes
    ----------
    cutoff
        The bound that refutes the case.
    is_stuck
        Whether `grow` had time left, but could not raise the bound to the cutoff.
    """

    def __init__(
        self, instance: Instance, problem: referee.Problem, case: referee.Case, cutoff: int | None
    ) -> None:
        self._instance = instance
        self._problem = problem
        self.cutoff = cutoff or _CUTOFF_WITHOUT_COSTS
        self.is_stuck = False

        self._row_seconds = _SECONDS_FOR_A_ROW + len(case) * _SECONDS_FOR_A_TRUCK_IN_A_ROW
        most_rows = _MOST_BYTES / _estimate_row_bytes(instance, problem)
        self._most_check_seconds = min(_MOST_CHECK_SECONDS, most_rows * self._row_seconds)

        groups = _groups_after_splits(problem, case)
        self._trucks_of_resource = [*_trucks_of_usual_resources(instance), *groups]
        relaxation = _relaxation_of_case(instance, problem, case, groups, has_costs=bool(cutoff))
        self._log = ProofLog()
        self._tree = LagrangianBranchAndBound(relaxation, lambda: self.cutoff, proof_log=self._log)

    @property
    def check_seconds(self) -> float:
        """An estimate of how long the referee would take for the whole log."""
        return self._log.total_work * self._row_seconds

    def grow(self, threads: int, budget: Budget, check_budget: Budget, reserved: float = 0) -> None:
        """Branch until the tree is done, `budget` ends, or the log becomes too long to check.

        The check must fit into what remains of `check_budget`, along with `reserved` seconds for
        the other parts of the proof.
        """
        growing = Budget(parent=budget)

        def steps() -> Iterator[bool]:
            for has_work in self._tree.steps():
                allowed_seconds = min(check_budget.remaining, self._most_check_seconds)
                if self.check_seconds + reserved > allowed_seconds:
                    growing.cancel()
                yield bool(has_work)

        run_tasks([Steps(steps()) for _ in range(threads)], threads, growing)
        self.is_stuck = not growing.spent and self._tree.bound < self.cutoff

    def bound(self, seconds: float) -> float:
        """Return the best bound of any part of the log that takes about this long to check."""
        seconds = min(seconds, _OVERSHOOT * self._most_check_seconds)
        return self._log.best_bound(seconds / self._row_seconds)

    def steps(self, bound: int) -> Iterator[Step]:
        """Yield the steps that prove a bound which the tree has reached, depth first."""
        for entry, is_leaf in self._log.steps(bound):
            if isinstance(entry, Split):
                yield ["split", entry.truck + 1, "start", entry.start]
            else:
                yield [
                    "refute" if is_leaf else "narrow",
                    entry.denominator,
                    list(self._rows(entry)),
                ]

    def _rows(self, entry: DualStep) -> Iterator[Row]:
        """Yield the rows of one entry of the log, each with its multiplier in front."""
        products = np.array(self._instance.products, object)
        # A row's record ends in a bit for each product, and then one for each complemented truck.
        # Kernels count on at least one product, so there is always a bit for one.
        words = entry.rows[:, SETS:].astype("<u4")
        bits: Array = np.unpackbits(words.view(np.uint8), axis=1, bitorder="little")
        product_bits = bits[:, : len(products)]
        truck_bits = bits[:, max(1, len(products)) :]

        records = zip(entry.numerators.tolist(), entry.rows.tolist(), strict=True)
        for position, (multiplier, record) in enumerate(records):
            if record[RESOURCE] != GOODS:
                trucks = self._trucks_of_resource[record[RESOURCE]]
                yield [multiplier, "docks", trucks, record[FROM], record[UNTIL]]
                continue
            row = [multiplier, "goods", products[product_bits[position] > 0].tolist()]
            if self._problem.unit_handover:
                row += [record[UNTIL]]
            else:
                row += [record[FROM], record[UNTIL]]
            if record[DIVISOR]:
                complemented = np.flatnonzero(truck_bits[position]) + 1
                row += [record[DIVISOR], complemented.tolist()]
            yield row


def _estimate_row_bytes(instance: Instance, problem: referee.Problem) -> int:
    """Estimate the size of a row of goods in the file.

    Under unit handover it may name all products. Under truck handover it is taken to name one, and
    to list some trucks for a rounding.
    """
    name_bytes = [len(json.dumps(product)) + len(",") for product in instance.products]
    if problem.unit_handover:
        return _BYTES_IN_A_ROW + sum(name_bytes)
    return _BYTES_IN_A_ROW + max(name_bytes, default=0) + 2 * len(problem.trucks)


def _trucks_of_usual_resources(instance: Instance) -> list[str | list[int]]:
    """Return how a certificate names the trucks of each of the `dock_resources`, in order."""
    held = [(trucks + 1).tolist() for trucks, _ in held_groups(instance)]
    named_by_side = len(dock_resources(instance)) - len(held)
    sides = (*referee.SIDES, "all")[:named_by_side]
    return [*sides, *held]


def _groups_after_splits(problem: referee.Problem, case: referee.Case) -> _DockGroups:
    """Return the groups of trucks that splits by docks have confined to fewer docks than trucks.

    The sets of docks that are tried are those that the instance gives a truck, those that a split
    has left one, and the union of each of the latter with any other. Without a split there is none.
    """
    stated = {truck.docks for truck in problem.trucks}
    from_splits = {domain.docks for domain in case} - stated
    if not from_splits:
        return {}
    unions = {one | other for one in from_splits for other in from_splits | stated}

    groups: _DockGroups = {}
    for docks in sorted(unions | stated):
        confined = tuple(
            number for number, domain in enumerate(case, 1) if not domain.docks & ~docks
        )
        # Only fewer docks than trucks are a limit, and the fewest docks are the tightest one.
        if docks.bit_count() < groups.get(confined, len(confined)):
            groups[confined] = docks.bit_count()
    return groups


def _relaxation_of_case(
    instance: Instance,
    problem: referee.Problem,
    case: referee.Case,
    groups: _DockGroups,
    has_costs: bool,
) -> Relaxation:
    """Return the Lagrangian relaxation of a case, with one more resource for each group."""
    stays = np.array([truck.stay for truck in problem.trucks])
    first_starts = np.array([domain.first for domain in case])
    last_ends = np.array([domain.last for domain in case]) + stays

    numbers = np.arange(1, len(case) + 1)
    blocking_times = stays + problem.changeover_time
    resources = []
    for group, docks in groups.items():
        # Each truck of the group holds one dock, from its start to the end of its changeover.
        weights = writable(np.isin(numbers, group))
        resources.append(Resource(weights, np.zeros_like(stays), blocking_times, docks))

    costs = None if has_costs else [()] * len(case)  # None stands for the instance's own costs
    return relaxation_of(instance, costs, resources, last_ends, writable(first_starts))
