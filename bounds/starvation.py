"""The closed-form bound from outbound trucks that must wait for later inbound trucks."""

import numpy as np

from ..instances import Instance
from ..instances.objectives import SUM, TARDINESS
from ..instances.queries import usable_docks, without_options
from ..rules.engines import runs
from ..runtime.arrays import Ints, zeros
from .workload import busy_until, overhead, workload


def starvation(instance: Instance) -> int:
    """As `workload`, plus the time for which the shipping docks must wait for their first goods.

    The same is computed for the receiving docks at the end, and the larger is returned.
    It is never below `workload`.
    """
    if not runs("starvation", instance, ignoring=(TARDINESS, SUM)):
        return workload(instance)
    relaxed = without_options(instance)
    return max(workload(instance), _one_way(relaxed), _one_way(relaxed.mirror()))


def _one_way(instance: Instance) -> int:
    docks = usable_docks(instance)[1]
    heads = _heads(instance)
    order = np.argsort(heads, kind="stable")
    heads, jobs = heads[order], instance.outbound_loads[order] + instance.changeover_time
    return int(max((heads + jobs).max(), busy_until(heads, jobs, docks).max())) + overhead(instance)


def _heads(instance: Instance) -> Ints:
    """For each outbound truck, a time before which loading without a pause cannot begin."""
    # Before the q-th inbound truck starts, at most the q − 1 best feeders have given anything.
    best_first = -np.sort(-common_units(instance), axis=0)
    fed = best_first.cumsum(axis=0) - best_first
    waiting = np.where(fed < instance.outbound_loads, earliest_starts(instance)[:, None] - fed, 0)
    heads: Ints = waiting.max(axis=0)
    return heads


def earliest_starts(instance: Instance) -> Ints:
    """For each q, from 0, a time before which at most q inbound trucks have started."""
    docks = usable_docks(instance)[0]
    shortest = np.sort(instance.inbound_loads + instance.changeover_time).cumsum()
    totals = np.concatenate([[0], shortest])
    q = np.arange(len(shortest))
    # Some dock has served q // docks trucks, and all docks together q − docks + 1.
    starts: Ints = np.maximum(totals[q // docks], -(-totals[np.maximum(q - docks + 1, 0)] // docks))
    return starts


def common_units(instance: Instance) -> Ints:
    """The most that can pass from each inbound truck to each outbound truck."""
    common = zeros(len(instance.supply), len(instance.demand))
    for row, load in zip(common, instance.supply, strict=True):
        carried = np.flatnonzero(load)
        row[:] = np.minimum(instance.demand[:, carried], load[carried]).sum(axis=1)
    return common
