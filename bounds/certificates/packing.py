"""The step "pack": duals of the bin-packing LP, which show that some trucks overfill their docks.

A truck is a job: its stay and the changeover after it, with a deadline. A *pattern* is a set of
jobs that one dock can finish in time. The LP covers all jobs with as few patterns as it can. Its
dual gives each job a value, such that no pattern has more than 1 and all jobs have as much as
possible. If they have more than there are docks, they do not fit. The referee checks that with a
knapsack, in which the duals, scaled to integers, are the profits.

The LP is solved by column generation, as in Gilmore and Gomory (1961), A linear programming
approach to the cutting-stock problem, Operations Research 9. This module states the dual, so each
pattern that the knapsack finds is a new constraint.
"""

from typing import NamedTuple

import numpy as np

from ...rules.stays import in_turn
from ...runtime import highs
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.linear_program import Program
from .. import referee
from .certificate import Step

_PATTERNS_IN_A_ROUND = 8
_MOST_STATES = 3_000_000  # of one knapsack, which keeps them all in memory
# The duals are multiplied by each of these and rounded, until the referee accepts them. The small
# ones come first, as small numbers are easier to follow. 60 and 840 clear many denominators.
_SCALES = (*range(1, 13), 60, 840, 10**4, 10**6)
_TOLERANCE = 1e-6  # for sums of duals
_LP_TOLERANCE = 1e-5  # an optimum this close to the number of docks is taken not to exceed it


class _Packing(NamedTuple):
    """Jobs to be shared among identical docks, which are all free from time 0."""

    trucks: list[int]  # the index of each job's truck
    deadlines: Array  # the latest end of each job
    lengths: Array
    docks: int

    @property
    def fullness(self) -> float:
        """The work of one dock, as a share of the mean deadline."""
        return float(self.lengths.sum() / self.docks / self.deadlines.mean())


def packing_step(problem: referee.Problem, case: referee.Case, budget: Budget) -> Step | None:
    """Return a step "pack" that refutes the case, or None if none is found in time."""
    for packing in _packings(problem, case):
        duals = _overfull_duals(packing, budget)
        if duals is None:
            continue
        for scale in _SCALES:
            profits = np.zeros(len(case), int)
            profits[packing.trucks] = (duals * scale).round()
            problem.work = 0  # the referee's limit on work applies to each try by itself
            if profits.any() and referee.is_overfull(problem, case, profits.tolist()):
                return ["pack", profits.tolist()]
    return None


def _packings(problem: referee.Problem, case: referee.Case) -> list[_Packing]:
    """Return the packing problems of a case that may have no solution, the fullest first.

    Each side gives two, as in `referee.is_overfull`: one keeps the trucks' last starts, and the
    other reverses time and keeps their first starts. With mixed docks, so do all trucks together.
    """
    lengths = np.array([truck.stay + problem.changeover_time for truck in problem.trucks])
    starts = np.array([domain.first for domain in case])
    ends = np.array([domain.last for domain in case]) + lengths
    sides = [*referee.SIDES, "all"] if problem.mixed_docks else referee.SIDES

    packings = []
    for side in sides:
        group = [index for index, truck in enumerate(problem.trucks) if side in (truck.side, "all")]
        if not group:
            continue
        docks = referee.docks_open_to(case, group)
        forwards = ends[group] - starts[group].min()
        backwards = ends[group].max() - starts[group]
        # A direction in which all deadlines are equal says no more than the other.
        directions = [deadlines for deadlines in (forwards, backwards) if np.ptp(deadlines) > 0]
        for deadlines in directions or [forwards]:
            packing = _Packing(group, deadlines, lengths[group], docks)
            if not _fits_greedily(packing):
                packings.append(packing)
    return sorted(packings, key=lambda packing: -packing.fullness)


def _fits_greedily(packing: _Packing) -> bool:
    """Return whether list scheduling meets all deadlines, in which case no duals can refute them.

    The jobs go by rising deadline and then by falling length, each to the first free dock.
    """
    _, deadlines, lengths, docks = packing
    order = np.lexsort((-lengths, deadlines)).tolist()
    free_docks = [(0, dock) for dock in range(min(docks, len(order)))]
    placed = in_turn(order, lengths.tolist(), free_docks)
    return all(start + lengths[job] <= deadlines[job] for job, _, start in placed)


def _overfull_duals(packing: _Packing, budget: Budget) -> Array | None:
    """Generate patterns until some duals show that the jobs do not fit.

    Returns a dual for each job, such that the best pattern has a total of 1 and all jobs have more
    than there are docks. Returns None if there are no such duals, or if time or memory runs out.
    """
    # Jobs with the same deadline and length are of one kind, and share a variable of the LP.
    # The kinds are sorted by deadline, which is the order that the knapsack needs.
    pairs = np.column_stack([packing.deadlines, packing.lengths])
    kinds, kind_of_job = np.unique(pairs, axis=0, return_inverse=True)
    kind_of_job = kind_of_job.ravel()
    deadlines, lengths = kinds.T
    counts = np.bincount(kind_of_job)
    items = np.sort(kind_of_job)  # the kind of each item of the knapsack

    duals = lengths / deadlines.max()  # the first guess is the bound by workload
    patterns = np.zeros((0, len(kinds)))  # the number of jobs, by [pattern, kind]
    while True:
        item_sets = _best_item_sets(deadlines[items], lengths[items], duals[items])
        if not item_sets:
            return None
        found = np.array([np.bincount(items[each], minlength=len(kinds)) for each in item_sets])
        most_at_one_dock = found[0] @ duals
        if counts @ duals > packing.docks * most_at_one_dock + _TOLERANCE:
            return np.asarray(duals / max(most_at_one_dock, _TOLERANCE))[kind_of_job]

        patterns = np.vstack([patterns, found])
        solved = highs.run(_dual_program(counts, patterns), budget)
        # More patterns can only lower the optimum, so it must exceed the docks already.
        if solved.values is None or -solved.objective < packing.docks + _LP_TOLERANCE:
            return None
        duals = solved.values.clip(0)


def _dual_program(counts: Array, patterns: Array) -> Program:
    """Return the LP that maximises the total of all jobs' duals, with at most 1 in each pattern."""
    rows, columns = patterns.nonzero()
    return Program(
        cost=-counts.astype(float),  # a Program is minimised
        lower=np.zeros(len(counts)),
        upper=np.ones(len(counts)),
        integer=np.zeros(len(counts), bool),
        entries=(rows, columns, patterns[rows, columns]),
        row_lower=np.full(len(patterns), -np.inf),
        row_upper=np.ones(len(patterns)),
    )


class _Stage(NamedTuple):
    """Where the states of the knapsack came from when one item was considered."""

    states_before: int
    # For each state, the state before it. `states_before` is added if the item was taken.
    origins: Array


def _best_item_sets(deadlines: Array, lengths: Array, profits: Array) -> list[list[int]]:
    """Solve the knapsack of `referee.most_profit` for items that are sorted by deadline.

    Returns the items of its most profitable states, the best first. The list is empty if there are
    too many states to keep.
    """
    state_lengths = np.zeros(1, np.int64)  # both rise from one state to the next
    state_profits = np.zeros(1)
    stages = []
    states_kept = 0
    items = zip(deadlines.tolist(), lengths.tolist(), profits.tolist(), strict=True)
    for deadline, length, profit in items:
        states_before = len(state_lengths)
        with_room = int(np.searchsorted(state_lengths, deadline - length, "right"))
        state_lengths = np.append(state_lengths, state_lengths[:with_room] + length)
        state_profits = np.append(state_profits, state_profits[:with_room] + profit)

        # Going by rising length, keep each state that has more profit than all before it.
        by_length = np.argsort(state_lengths, kind="stable")
        best_so_far = np.maximum.accumulate(state_profits[by_length])
        origins = by_length[np.append(True, best_so_far[1:] > best_so_far[:-1])]
        state_lengths = state_lengths[origins]
        state_profits = state_profits[origins]

        stages.append(_Stage(states_before, origins))
        states_kept += len(origins)
        if states_kept > _MOST_STATES:
            return []
    best_first = range(len(state_profits))[::-1]
    return [_items_of(state, stages) for state in best_first[:_PATTERNS_IN_A_ROUND]]


def _items_of(state: int, stages: list[_Stage]) -> list[int]:
    """Trace a final state of the knapsack back through the stages, and return its items."""
    items = []
    for item in reversed(range(len(stages))):
        stage = stages[item]
        state = int(stage.origins[state])
        if state >= stage.states_before:
            items.append(item)
            state -= stage.states_before
    return items
