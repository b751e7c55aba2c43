"""The starvation bound: a parallel-machine bound with heads, which come from waiting for goods.

An outbound truck that needs goods from many inbound trucks must wait for the late ones. Let a[q] be
a time before which at most q inbound trucks have started, and F[q] the most that any q of them
could give to the truck. If F[q] is less than its load, then it has loaded at most F[q] units by
a[q] plus the moving time. So it cannot begin to load without a pause before that time less F[q],
which is its head. The shipping docks idle until their first trucks' heads, and `busy_until` gives
the bound.

The heads are our own. The mirrored instance has the same optimum, so it is bounded too.
"""

import numpy as np

from ..instances import Instance
from ..instances.objectives import SUM, TARDINESS
from ..instances.queries import usable_docks, without_options
from ..rules.engines import runs
from ..runtime.arrays import Ints, zeros
from .workload import busy_until, divide_up, overhead, workload


def starvation(instance: Instance) -> int:
    """Return a bound on the makespan that counts the shipping docks' wait for their first goods.

    The same is computed for the receiving docks at the end, and the larger is returned.
    It is never below `workload`.
    """
    if not runs("starvation", instance, ignoring=(TARDINESS, SUM)):
        return workload(instance)
    relaxed = without_options(instance)
    return max(workload(instance), _shipping_bound(relaxed), _shipping_bound(relaxed.mirror()))


def _shipping_bound(instance: Instance) -> int:
    """Return the bound on the makespan from the outbound trucks' heads and jobs."""
    _, shipping_docks = usable_docks(instance)
    heads = _heads(instance)
    order = np.argsort(heads, kind="stable")
    heads = heads[order]
    jobs = instance.outbound_loads[order] + instance.changeover_time
    by_one_truck = (heads + jobs).max()
    by_all_docks = busy_until(heads, jobs, shipping_docks).max()
    return int(max(by_one_truck, by_all_docks)) + overhead(instance)


def _heads(instance: Instance) -> Ints:
    """Return each outbound truck's head, without the moving time."""
    best_feeders_first = -np.sort(-common_units(instance), axis=0)
    # This is F, by [q, outbound truck].
    most_fed = best_feeders_first.cumsum(axis=0) - best_feeders_first
    is_still_short = most_fed < instance.outbound_loads
    candidates = np.where(is_still_short, earliest_starts(instance)[:, None] - most_fed, 0)
    heads: Ints = candidates.max(axis=0)
    return heads


def earliest_starts(instance: Instance) -> Ints:
    """Return for each q, from 0, a time before which at most q inbound trucks have started."""
    docks, _ = usable_docks(instance)
    jobs = instance.inbound_loads + instance.changeover_time
    sum_of_shortest = np.concatenate([[0], np.sort(jobs).cumsum()])
    q = np.arange(len(jobs))
    # When one more starts, some dock has finished q // docks jobs, and all docks q − docks + 1.
    by_one_dock = sum_of_shortest[q // docks]
    by_all_docks = divide_up(sum_of_shortest[np.maximum(q - docks + 1, 0)], docks)
    starts: Ints = np.maximum(by_one_dock, by_all_docks)
    return starts


def common_units(instance: Instance) -> Ints:
    """Return the most units that can pass between two trucks, by [inbound, outbound]."""
    common = zeros(len(instance.supply), len(instance.demand))
    for truck, supply in enumerate(instance.supply):
        carried = np.flatnonzero(supply)
        common[truck] = np.minimum(instance.demand[:, carried], supply[carried]).sum(axis=1)
    return common
