"""A quick heuristic for P||Cmax, which shares jobs evenly among docks. It is often optimal.

It starts from the longest-processing-time rule (Graham, 1969, "Bounds on multiprocessing timing
anomalies", SIAM Journal on Applied Mathematics). A local search then takes two docks at a time, and
splits their jobs afresh by solving a subset-sum problem.
"""

from collections.abc import Iterable, Sequence
from random import Random

from ..rules.stays import first_free_queues
from ..runtime.budget import Budget

Packing = list[list[int]]  # the jobs at each dock

_MOST_BITS = 20_000  # in a set of subset sums. Longer jobs are scaled down to keep within it


def longest_first(jobs: Sequence[int], docks: int) -> Packing:
    """Return the packing in which each job, longest first, goes to the dock with the least work."""
    order = sorted(range(len(jobs)), key=lambda job: -jobs[job])
    return first_free_queues(order, jobs, docks)


def fullest(jobs: Sequence[int], packing: Packing) -> int:
    """Return the total length of the jobs at the busiest dock."""
    return max(_total(jobs, dock) for dock in packing)


def _total(jobs: Sequence[int], chosen: Iterable[int]) -> int:
    """Return the total length of the chosen jobs."""
    return sum(jobs[job] for job in chosen)


def balance(
    jobs: Sequence[int], packing: Packing, goal: int, rng: Random, steps: int, budget: Budget
) -> Packing:
    """Split the jobs of two docks afresh, up to `steps` times, until no dock exceeds `goal`.

    Even steps split a busiest dock's jobs and another's as evenly as they can. Odd steps split
    those of any two docks unevenly, which opens new ways to do so. Returns a new packing, which is
    no worse than the one given.
    """
    packing = list(packing)
    if len(packing) <= 1:
        return packing
    totals = [_total(jobs, dock) for dock in packing]
    for step in range(steps):
        largest = max(totals)
        if largest <= goal or budget.spent:
            break
        first, second = rng.sample(range(len(packing)), 2)
        evens_out = step % 2 == 0
        if evens_out and totals[second] < largest:
            first = totals.index(largest)
        half = (totals[first] + totals[second]) // 2
        capacity = half if evens_out else rng.randint(half, max(half, largest - 1))
        # A dock may reach the largest total only if one of the two already has it.
        limit = max(totals[first], totals[second], largest - 1)

        pool = packing[first] + packing[second]
        rng.shuffle(pool)
        chosen = _subset_sum(jobs, pool, capacity)
        others = sorted(set(pool).difference(chosen))
        new_totals = _total(jobs, chosen), _total(jobs, others)
        if min(new_totals) > 0 and max(new_totals) <= limit:
            packing[first], packing[second] = chosen, others
            totals[first], totals[second] = new_totals
    return packing


def _subset_sum(jobs: Sequence[int], pool: list[int], capacity: int) -> list[int]:
    """Return jobs of the pool that fill the capacity as well as possible, by dynamic programming.

    A capacity from `_MOST_BITS` on is scaled down with the jobs. The result is then approximate,
    and may exceed it.
    """
    scale = capacity // _MOST_BITS + 1
    within_capacity = (1 << (capacity // scale + 1)) - 1
    # Bit s of `reachable[n]` is set if some of the first n jobs of the pool add up to s.
    reachable = [1]
    for job in pool:
        # A job that is far too long is cut, so that the shift stays small. It still does not fit.
        length = min(jobs[job], 2 * capacity + 1) // scale
        sums = reachable[-1]
        reachable.append((sums | (sums << length)) & within_capacity)
    target = reachable.pop().bit_length() - 1
    chosen = []
    for job, sums_without in zip(reversed(pool), reversed(reachable), strict=True):
        is_needed = not (sums_without >> target) & 1
        if is_needed:
            chosen.append(job)
            target -= jobs[job] // scale
    return chosen
