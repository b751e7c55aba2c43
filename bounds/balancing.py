"""A quick heuristic for sharing jobs evenly among docks. It is often optimal."""

from collections.abc import Sequence
from random import Random

from ..rules.stays import first_free_queues
from ..runtime.budget import Budget

Packing = list[list[int]]  # the jobs at each dock

_MOST_BITS = 20_000


def longest_first(jobs: Sequence[int], docks: int) -> Packing:
    return first_free_queues(sorted(range(len(jobs)), key=lambda job: -jobs[job]), jobs, docks)


def fullest(jobs: Sequence[int], packing: Packing) -> int:
    return max(sum(jobs[job] for job in dock) for dock in packing)


def balance(
    jobs: Sequence[int], packing: Packing, goal: int, rng: Random, steps: int, budget: Budget
) -> Packing:
    """Share the jobs of two docks afresh, again and again, until no dock exceeds `goal`."""
    packing = list(packing)
    totals = [sum(jobs[job] for job in dock) for dock in packing]
    for step in range(steps if len(packing) > 1 else 0):
        ceiling = max(totals)
        if ceiling <= goal or budget.spent:
            break
        a, b = rng.sample(range(len(packing)), 2)
        # Even steps relieve a full dock. Odd ones stir the others, to open new ways to do so.
        if step % 2 == 0 and totals[b] < ceiling:
            a = totals.index(ceiling)
        total = totals[a] + totals[b]
        room = (
            total // 2 if step % 2 == 0 else rng.randint(total // 2, max(total // 2, ceiling - 1))
        )
        _reshare(jobs, packing, (a, b), room, max(totals[a], totals[b], ceiling - 1), rng)
        totals[a], totals[b] = (sum(jobs[job] for job in packing[dock]) for dock in (a, b))
    return packing


def _reshare(
    jobs: Sequence[int], packing: Packing, docks: tuple[int, int], room: int, most: int, rng: Random
) -> None:
    """Fill the first dock up to `room` and give the second the rest, unless one exceeds `most`."""
    pool = packing[docks[0]] + packing[docks[1]]
    rng.shuffle(pool)
    chosen = _subset(jobs, pool, room)
    shares = chosen, sorted(set(pool).difference(chosen))
    if all(0 < sum(jobs[job] for job in share) <= most for share in shares):
        packing[docks[0]], packing[docks[1]] = shares


def _subset(jobs: Sequence[int], pool: list[int], room: int) -> list[int]:
    """Jobs that fill the room as well as possible. The sums within reach are an integer's bits."""
    unit = room // _MOST_BITS + 1
    mask = (2 << room // unit) - 1
    reachable = [1]
    for job in pool:
        reachable.append(
            (reachable[-1] | reachable[-1] << min(jobs[job], 2 * room + 1) // unit) & mask
        )
    target, chosen = reachable.pop().bit_length() - 1, []
    for job in reversed(pool):
        if not reachable.pop() >> target & 1:
            chosen.append(job)
            target -= jobs[job] // unit
    return chosen
