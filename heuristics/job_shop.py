"""A rival for `race --records`: whole trucks with fixed flows, as a user would put it to PyJobShop.

A side is a machine for each dock, or one renewable resource, whichever does better at its size.
"""

import math
from typing import Any

import numpy as np

from ..instances import Instance
from ..rules.links import feeders_of, linked_schedule, links_of
from ..rules.stays import first_free_queues
from ..runtime.optional import require
from ..runtime.ortools import SAFE_SETTINGS
from ..schedules import Schedule
from ..schedules.assembly import stays_of
from ..schedules.schedule import Queues

_MOST_MACHINES = 3


def greedy_start(instance: Instance) -> Schedule:
    """Serve next the outbound truck whose feeders have the least work left, and those before it.

    With no arrivals, first come, first served is just the order of the file, and a poor start.
    """
    links = links_of(instance)
    feeders, (unloading, loading) = feeders_of(links), np.split(links.jobs, [links.first[1]])
    sources: list[int] = []
    targets: list[int] = []
    left, waiting = unloading.copy(), set(range(len(loading)))
    while waiting:
        targets.append(min(waiting, key=(feeders @ left).__getitem__))
        waiting.remove(targets[-1])
        needed = np.flatnonzero(feeders[targets[-1]] * left)
        sources += sorted(needed.tolist(), key=(-left).__getitem__)
        left[needed] = 0
    orders = (sources, targets), (unloading.tolist(), loading.tolist()), links.docks
    return linked_schedule(instance, links, Queues(*map(first_free_queues, *orders)))


def solve_job_shop(
    instance: Instance, start: Schedule, floor: int, seconds: float, threads: int
) -> tuple[Schedule | None, int]:
    """Its schedule and its bound, given a schedule to start from and a bound on the makespan."""
    require("pyjobshop", "pyjobshop", "The race against PyJobShop")
    from pyjobshop import Model, ScheduledTask, Solution

    links = links_of(instance)
    model, inbound, jobs = Model(), links.first[1], (links.jobs * links.unit).tolist()
    tasks, hints, stays = [model.add_task() for _ in jobs], [], stays_of(instance, start).tolist()
    for side, docks in enumerate(links.docks):
        pooled, first = docks > _MOST_MACHINES, len(model.resources)
        pool = (
            [model.add_renewable(docks)] if pooled else [model.add_machine() for _ in range(docks)]
        )
        for truck in range(*links.first[side : side + 2]):
            dock, begin = stays[truck][0] * (not pooled), stays[truck][1]
            # A job ends with a changeover, and outbound jobs follow with no moving time.
            begin += side * (instance.changeover_time - instance.moving_time)
            hints.append(
                ScheduledTask(len(model.modes) + dock, [first + dock], begin, begin + jobs[truck])
            )
            for resource in pool:
                model.add_mode(tasks[truck], resource, jobs[truck], demands=int(pooled))
    for j, i in np.argwhere(feeders_of(links)).tolist():
        model.add_end_before_start(tasks[i], tasks[inbound + j])
    # It takes a bound as a task of no length that cannot end sooner.
    least = floor - links.overhead
    hints.append(ScheduledTask(len(model.modes), [len(model.resources)], least, least))
    model.add_mode(model.add_task(earliest_end=least), model.add_renewable(1), 0, demands=0)
    solution = Solution(model.data(), hints)
    result = model.solve(
        time_limit=seconds,
        display=False,
        num_workers=threads,
        initial_solution=solution,
        **SAFE_SETTINGS,
    )
    bound = max(floor, round(result.lower_bound) + links.overhead)
    if not math.isfinite(result.objective):
        return None, bound
    found = result.best.tasks
    sides = map(_queues, (found[:inbound], found[inbound:-1]), links.docks)
    return linked_schedule(instance, links, Queues(*sides)), bound


def _queues(stays: list[Any], docks: int) -> list[list[int]]:
    starts, jobs = [stay.start for stay in stays], [stay.end - stay.start for stay in stays]
    return first_free_queues(sorted(range(len(jobs)), key=starts.__getitem__), jobs, docks, starts)
