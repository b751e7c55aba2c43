"""Worths that show a side's docks to be overfull: the duals of the packing LP.

No set of trucks that fits one dock may be worth more than 1. Those sets are found by a knapsack,
and added to the LP one round after another.
"""

from collections.abc import Iterator

import numpy as np

from ...rules.stays import in_turn
from ...runtime import highs
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from .. import referee
from .certificate import Step

_SETS_IN_A_ROUND, _MOST_CHOICES = 8, 3_000_000
_SCALES = (*range(1, 13), 60, 840, 10**4, 10**6)  # small worths are easier to follow


def packing_step(problem: referee.Problem, case: referee.Case, budget: Budget) -> Step | None:
    """A step that refutes the case, if one is found in time."""
    for group, limits, sizes in _packings(problem, case):
        kinds, kind = np.unique(np.column_stack([limits, sizes]), axis=0, return_inverse=True)
        worths = _worths(kinds, kind.ravel(), referee.docks_open_to(case, group), budget)
        if worths is None:
            continue
        for scale in _SCALES:
            whole = np.zeros(len(case), int)
            whole[group], problem.work = (worths[kind.ravel()] * scale).round(), 0
            if whole.any() and referee.overfull(problem, case, whole.tolist()):
                return ["pack", whole.tolist()]
    return None


def _packings(
    problem: referee.Problem, case: referee.Case
) -> Iterator[tuple[list[int], Array, Array]]:
    """Each side, forwards or backwards in time, the fullest first: its trucks, limits and jobs."""
    sizes = np.array([truck.stay + problem.gap for truck in problem.trucks])
    starts, lasts = np.array([own[:2] for own in case]).T
    ends, found = lasts + sizes, []
    for side in (*referee.SIDES, *["all"] * bool(problem.mixed)):
        group = [n for n, truck in enumerate(problem.trucks) if side in (truck.side, "all")]
        ways = ends[group] - starts[group].min(), ends[group].max() - starts[group]
        docks = referee.docks_open_to(case, group)
        # A way in which all limits are equal says no more than the other.
        for limits in [way for way in ways if np.ptp(way)] or ways[:1]:
            if not _fits(limits, sizes[group], docks):
                found.append((sizes[group].sum() / docks / limits.mean(), group, limits))
    for _, group, limits in sorted(found, key=lambda packing: -packing[0]):
        yield group, limits, sizes[group]


def _fits(limits: Array, sizes: Array, docks: int) -> bool:
    """By rising limit and falling size, each at the first free dock."""
    order = np.lexsort((-sizes, limits)).tolist()
    placed = in_turn(order, sizes.tolist(), [(0, dock) for dock in range(min(docks, len(order)))])
    return all(start + sizes[truck] <= limits[truck] for truck, _, start in placed)


def _worths(kinds: Array, kind: Array, docks: int, budget: Budget) -> Array | None:
    """For each kind of job, by rising limit, a worth such that all outweigh the docks."""
    counts, jobs = np.bincount(kind), np.sort(kind)
    worths, sets = kinds[:, 1] / kinds[:, 0].max(), np.zeros((0, len(kinds)))
    while found := _best_sets(kinds[jobs], worths[jobs]):
        best = np.array([np.bincount(jobs[chosen], minlength=len(kinds)) for chosen in found])
        if counts @ worths > docks * (best[0] @ worths) + 1e-6:
            return np.asarray(worths / max(best[0] @ worths, 1e-6))
        sets = np.vstack([sets, best])
        rows, columns = sets.nonzero()
        program = highs.Program(
            cost=-counts.astype(float),
            lower=np.zeros(len(kinds)),
            upper=np.ones(len(kinds)),
            integer=np.zeros(len(kinds), bool),
            entries=(rows, columns, sets[rows, columns]),
            row_lower=np.full(len(sets), -np.inf),
            row_upper=np.ones(len(sets)),
        )
        outcome = highs.run(program, budget)
        if outcome.values is None or -outcome.objective < docks + 1e-5:
            break
        worths = outcome.values.clip(0)
    return None


def _best_sets(jobs: Array, worths: Array) -> list[list[int]]:
    """The knapsack of the referee, with its best choices. Nothing, if it has too many to keep."""
    lengths, values, parents, kept = np.zeros(1, np.int64), np.zeros(1), [], 0
    for (limit, size), worth in zip(jobs.tolist(), worths.tolist(), strict=True):
        before, fits = len(lengths), int(np.searchsorted(lengths, limit - size, "right"))
        lengths = np.append(lengths, lengths[:fits] + size)
        values = np.append(values, values[:fits] + worth)
        order = np.argsort(lengths, kind="stable")
        best = np.maximum.accumulate(values[order])
        order = order[np.append(True, best[1:] > best[:-1])]
        lengths, values = lengths[order], values[order]
        parents.append((before, order))
        if (kept := kept + len(order)) > _MOST_CHOICES:
            return []
    sets = []
    for choice in range(len(values) - 1, -1, -1)[:_SETS_IN_A_ROUND]:
        chosen = []
        for job, (before, order) in reversed(list(enumerate(parents))):
            taken, choice = divmod(int(order[choice]), before)
            chosen += [job] * taken
        sets.append(chosen)
    return sets
