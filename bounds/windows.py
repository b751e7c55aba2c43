"""The closed-form bound on any objective, from the earliest time at which each truck can leave."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.costs import Costs
from ..instances.instance import objective_of
from ..instances.options import UNSET
from ..instances.queries import (
    dock_pools,
    held_groups,
    latest_ends,
    stock_of,
    tails_of,
    times_of,
    usable_docks,
)
from ..rules.engines import require
from ..runtime.arrays import Array, Ints
from .workload import busy_until

_MOST_WORK = 30_000_000  # beyond it, only some of the instants are looked at
_MOST_LIMITS = 64
_MOST_NAMED = 12


class _Excess(NamedTuple):
    """One of these trucks leaves at least so long after its limit."""

    time: int
    trucks: Ints


def windows(instance: Instance) -> int:
    """A bound on the instance's objective, from arrivals, goods and the work at the docks."""
    require("windows", instance, "The bound windows")
    objective, ends, inbound = objective_of(instance), earliest_ends(instance), len(instance.supply)
    if objective.is_sum:
        return _matched(instance, objective, ends[inbound:])
    excess = _excess(instance, ends, latest_ends(instance, objective.target)).time
    return max(0, excess, _on_all_docks(instance, ends) - int(objective.target.max()))


def missed_deadlines(instance: Instance) -> str:
    """Why the deadlines cannot be kept, if that is simple, and otherwise nothing."""
    deadlines, inbound = times_of(instance).deadline, len(instance.supply)
    if (deadlines == UNSET).all():
        return ""
    ends = earliest_ends(instance)
    excess, trucks = _excess(instance, ends, deadlines)
    if excess <= 0:
        return ""
    names = [f"inbound {name}" for name in instance.inbound_trucks]
    names += [f"outbound {name}" for name in instance.outbound_trucks]
    if len(trucks) == 1:
        truck = int(trucks[0])
        side, name = names[truck].split(" ", 1)
        waits = ends[truck] > times_of(instance).arrival[truck] + times_of(instance).handling[truck]
        return (
            f"{side.capitalize()} truck {name} cannot leave before {ends[truck]}"
            f"{', as it must wait for its goods' if waits and truck >= inbound else ''}, but its "
            f"deadline is {deadlines[truck]}."
        )
    listed = ", ".join(names[truck] for truck in np.sort(trucks)[:_MOST_NAMED])
    more = f" and {len(trucks) - _MOST_NAMED} more" if len(trucks) > _MOST_NAMED else ""
    return (
        f"The trucks {listed}{more} must all have left by {deadlines[trucks].max()}, but their "
        f"docks cannot have served them before {deadlines[trucks].max() + excess}."
    )


def earliest_ends(instance: Instance) -> Ints:
    """For each truck, inbound ones first, a time before which it cannot leave."""
    times, inbound, whole = times_of(instance), len(instance.supply), instance.handover == "truck"
    ends: Ints = times.arrival + times.handling
    opens = (ends if whole else times.arrival)[:inbound]
    instants, needs = np.unique(opens), instance.demand - stock_of(instance)
    for instant in _some(instants, _MOST_WORK // (1 + needs.size + instance.supply.size)):
        # What the earlier inbound trucks do not hold is loaded after this instant.
        lacking = np.maximum(needs - instance.supply[opens < instant].sum(axis=0), 0)
        work = times.handling[inbound:] if whole else lacking.sum(axis=1)
        after = (instant + instance.moving_time + work) * lacking.any(axis=1)
        ends[inbound:] = np.maximum(ends[inbound:], after)
    return ends


def _some(values: Array, most: int) -> Array:
    """Evenly spread, with the first and the last."""
    count = min(len(values), max(most, 2))
    return values.take(np.linspace(0, len(values) - 1, count).round().astype(np.int64))


def least_tail(instance: Instance) -> int:
    """For the makespan: the least time from any inbound truck's departure to the last of all."""
    return max(0, int(tails_of(instance).min()))


def _groups(instance: Instance) -> Iterator[tuple[Ints, int]]:
    """Trucks that share so many docks."""
    trucks = np.arange(len(instance.supply) + len(instance.demand))
    yield from zip(np.split(trucks, [len(instance.supply)]), usable_docks(instance), strict=True)
    if (pools := dock_pools(instance))[2]:
        yield trucks, sum(pools)
    yield from held_groups(instance)


def _on_all_docks(instance: Instance, ends: Ints) -> int:
    """A bound on the makespan from the work of both sides, where they share docks.

    Each dock idles until its first truck, and a receiving dock after its last one too.
    """
    receiving, shipping, mixed = pools = dock_pools(instance)
    if not mixed or (instance.objective != "makespan" and tails_of(instance).min() < 0):
        return 0
    stays, gap = times_of(instance).handling, instance.changeover_time
    inbound, outbound = map(np.sort, np.split(ends - stays, [len(instance.supply)]))
    idle = (inbound[:receiving] + least_tail(instance)).sum() + outbound[:shipping].sum()
    idle += np.sort(ends - stays)[:mixed].sum()
    return int(-(-(idle + (stays + gap).sum()) // sum(pools)) - gap)


def _excess(instance: Instance, ends: Ints, limits: Ints) -> _Excess:
    worst = _Excess(int((ends - limits).max()), np.array([(ends - limits).argmax()]))
    if worst.time > 0 and limits is times_of(instance).deadline:
        return worst  # the simplest reason is the best
    stays, gap = times_of(instance).handling, instance.changeover_time
    for group, docks in _groups(instance):
        by_start = group[np.argsort((ends - stays)[group], kind="stable")]
        for limit in _some(np.unique(limits[group]), _MOST_LIMITS):
            trucks = by_start[limits[by_start] <= limit]
            if len(trucks) <= docks:
                continue
            done = busy_until((ends - stays)[trucks], stays[trucks] + gap, docks) - gap
            if done.max() - limit > worst.time:
                worst = _Excess(int(done.max() - limit), trucks[done.argmax() :])
    return worst


def _matched(instance: Instance, objective: Costs, ends: Ints) -> int:
    """At the least weight, the k-th departure meets the k-th target. The rest is paid singly."""
    stays, gap = times_of(instance).handling[len(instance.supply) :], instance.changeover_time
    counted = (objective.weight > 0) & (objective.target < UNSET)
    if not counted.any():
        return 0
    ends, stays, weights, targets = (
        values[counted] for values in (ends, stays, objective.weight, objective.target)
    )
    work, first = np.sort(stays + gap).cumsum(), np.sort(ends - stays).cumsum()
    turns = np.full(len(ends), UNSET)
    for docks in range(1, min(usable_docks(instance)[1], len(ends)) + 1):
        done = -(-(first[docks - 1] + work) // docks) - gap
        turns[docks - 1 :] = np.minimum(turns, done)[docks - 1 :]
    late = np.maximum(np.maximum(turns, np.sort(ends)) - np.sort(targets), 0).sum()
    alone = np.maximum(ends - targets, 0)
    return int(weights @ alone + weights.min() * max(0, late - alone.sum()))
