"""A PyJobShop model of truck handover with fixed flows, which is the rival in `race --records`.

With fixed flows, the problem is a two-stage hybrid flow shop with cross-docking precedences. Each
truck is a task that blocks a dock for its stay and a changeover, and an outbound task follows the
tasks of all its feeders. The moving time and the changeovers then shift the makespan only by the
constant `Links.overhead`. The model is written as a user of PyJobShop would write it.

See Lan and Berkhout (2025), "PyJobShop: Solving scheduling problems with constraint programming in
Python", for the library.
"""

import math
from typing import Any

import numpy as np

from ..instances import Instance
from ..rules.links import Links, feeders_of, linked_schedule, links_of
from ..rules.stays import first_free_queues
from ..runtime.optional import require
from ..runtime.ortools import SAFE_SETTINGS
from ..schedules import Schedule
from ..schedules.assembly import stays_of
from ..schedules.schedule import Queues

# A side with up to this many docks has a machine for each. With more docks, the solver does better
# if they are one renewable resource.
_MOST_MACHINES = 3


def greedy_start(instance: Instance) -> Schedule:
    """Return a schedule from a priority rule, as a start for the solver.

    The next outbound truck is always the one whose unscheduled feeders have the least work. Those
    feeders are scheduled next, longest first. With no arrivals, first come, first served would be
    just the order of the file, and a poor start.
    """
    links = links_of(instance)
    feeders = feeders_of(links)
    inbound_jobs, outbound_jobs = np.split(links.jobs, [len(instance.supply)])

    inbound_order: list[int] = []
    outbound_order: list[int] = []
    unscheduled_work = inbound_jobs.copy()
    waiting = set(range(len(outbound_jobs)))
    while waiting:
        feeder_work = feeders @ unscheduled_work
        outbound = min(waiting, key=feeder_work.__getitem__)
        waiting.remove(outbound)
        outbound_order.append(outbound)
        new_feeders = np.flatnonzero(feeders[outbound] * unscheduled_work)
        inbound_order += sorted(new_feeders.tolist(), key=lambda truck: -inbound_jobs[truck])
        unscheduled_work[new_feeders] = 0

    receiving_docks, shipping_docks = links.docks
    queues = Queues(
        first_free_queues(inbound_order, inbound_jobs.tolist(), receiving_docks),
        first_free_queues(outbound_order, outbound_jobs.tolist(), shipping_docks),
    )
    return linked_schedule(instance, links, queues)


def solve_job_shop(
    instance: Instance, start: Schedule, lower_bound: int, seconds: float, threads: int
) -> tuple[Schedule | None, int]:
    """Run PyJobShop from the schedule `start`, given a lower bound on the makespan.

    Returns its best schedule, or None if it found none, and the better of the two lower bounds.
    """
    require("pyjobshop", "pyjobshop", "The race against PyJobShop")
    links = links_of(instance)
    model, initial_solution = _build_model(instance, links, start, lower_bound)
    result = model.solve(
        time_limit=seconds,
        display=False,
        num_workers=threads,
        initial_solution=initial_solution,
        **SAFE_SETTINGS,
    )
    bound = max(lower_bound, round(result.lower_bound) + links.overhead)
    if not math.isfinite(result.objective):
        return None, bound

    *truck_tasks, _bound_task = result.best.tasks
    receiving_docks, shipping_docks = links.docks
    queues = Queues(
        _dock_queues(truck_tasks[: len(instance.supply)], receiving_docks),
        _dock_queues(truck_tasks[len(instance.supply) :], shipping_docks),
    )
    return linked_schedule(instance, links, queues), bound


def _build_model(
    instance: Instance, links: Links, start: Schedule, lower_bound: int
) -> tuple[Any, Any]:
    """Return the PyJobShop model, and the schedule `start` as a solution of it.

    The tasks are the inbound trucks, then the outbound trucks, and last one for the lower bound.
    """
    from pyjobshop import Model, ScheduledTask, Solution

    model = Model()
    inbound_count = len(instance.supply)
    durations = (links.jobs * links.unit).tolist()
    tasks = [model.add_task() for _ in durations]
    stays = stays_of(instance, start).tolist()
    receiving_docks, shipping_docks = links.docks
    scheduled_tasks = []

    def add_side(trucks: range, docks: int, time_shift: int) -> None:
        """Add a side's docks, and a mode for each way to serve each of its trucks."""
        first_resource = len(model.resources)
        is_pooled = docks > _MOST_MACHINES
        if is_pooled:
            resources = [model.add_renewable(docks)]
        else:
            resources = [model.add_machine() for _ in range(docks)]
        for truck in trucks:
            dock, stay_start, _ = stays[truck]
            choice = 0 if is_pooled else dock
            mode = len(model.modes) + choice
            task_start = stay_start + time_shift
            task_end = task_start + durations[truck]
            scheduled_tasks.append(
                ScheduledTask(mode, [first_resource + choice], task_start, task_end)
            )
            demand = 1 if is_pooled else 0  # A machine has no capacity to draw on.
            for resource in resources:
                model.add_mode(tasks[truck], resource, durations[truck], demands=demand)

    # In the model, an outbound task waits for its feeders' changeovers and not for the moving time.
    outbound_shift = instance.changeover_time - instance.moving_time
    add_side(range(inbound_count), receiving_docks, 0)
    add_side(range(inbound_count, len(tasks)), shipping_docks, outbound_shift)
    for outbound, inbound in np.argwhere(feeders_of(links)).tolist():
        model.add_end_before_start(tasks[inbound], tasks[inbound_count + outbound])

    # The lower bound is given as a task of no length that cannot end sooner.
    least_end = lower_bound - links.overhead
    scheduled_tasks.append(
        ScheduledTask(len(model.modes), [len(model.resources)], least_end, least_end)
    )
    model.add_mode(model.add_task(earliest_end=least_end), model.add_renewable(1), 0, demands=0)
    return model, Solution(model.data(), scheduled_tasks)


def _dock_queues(tasks: list[Any], docks: int) -> list[list[int]]:
    """Assign one side's scheduled tasks to docks in order of start, and return the queues."""
    starts = [task.start for task in tasks]
    durations = [task.end - task.start for task in tasks]
    order = sorted(range(len(tasks)), key=lambda truck: starts[truck])
    return first_free_queues(order, durations, docks, starts)
