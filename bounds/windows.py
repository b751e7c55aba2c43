"""The time-window bound on any objective, from the earliest time at which each truck can leave.

Arrivals and goods give each truck an earliest departure, and so a release date. What follows
depends on the objective:

- The makespan and the maximum tardiness give each truck a due date. Trucks that share some docks
  are then jobs on parallel machines with release and due dates. The bound is the greatest lateness
  that one truck, or the work of a set of them (see `workload.busy_until`), makes unavoidable.
- For a sum, the k-th departure of any outbound truck is bounded by the k shortest jobs. Total
  tardiness is least if the k-th departure meets the k-th earliest target.

Each argument is a standard one for parallel machines, and their combination is our own. With
deadlines as the due dates, the first also explains why an instance is infeasible.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.costs import Costs
from ..instances.instance import costs_of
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
from .workload import busy_until, divide_up

# These two keep large instances quick. To try fewer instants or due dates only weakens the bound.
_MOST_WORK = 30_000_000  # array cells that `earliest_ends` may read
_MOST_DUE_DATES = 64  # for each group of trucks
_MOST_NAMED = 12  # trucks in a message


class _Lateness(NamedTuple):
    """A finding that one of `trucks` leaves at least `time` after its due date."""

    time: int
    trucks: Ints


def windows(instance: Instance) -> int:
    """Return a bound on the instance's objective, from arrivals, goods and the docks' work."""
    require("windows", instance, "The bound windows")
    objective = costs_of(instance)
    ends = earliest_ends(instance)
    if objective.is_sum:
        return _sum_bound(instance, objective, ends[len(instance.supply) :])
    lateness = _greatest_lateness(instance, ends, latest_ends(instance, 0))
    latest_target = max(objective.target.tolist(), default=0)
    by_shared_docks = _shared_docks_bound(instance, ends) - latest_target
    return max(0, lateness.time, by_shared_docks)


def missed_deadlines(instance: Instance) -> str:
    """Return a sentence on why the deadlines cannot be kept, or "" if this bound finds no cause."""
    deadlines = times_of(instance).deadline
    if (deadlines == UNSET).all():
        return ""
    ends = earliest_ends(instance)
    # A single truck is the simplest reason, even where a set of trucks would be later still.
    lateness = _lateness_of_one_truck(ends, deadlines)
    if lateness.time <= 0:
        lateness = _greatest_lateness(instance, ends, deadlines)
    if lateness.time <= 0:
        return ""
    if len(lateness.trucks) == 1:
        truck = int(lateness.trucks[0])
        return _explain_late_truck(instance, truck, int(ends[truck]))
    return _explain_late_set(instance, lateness)


def _side_and_name(instance: Instance, truck: int) -> tuple[str, str]:
    """Return the side and the name of a truck that is numbered across both sides."""
    inbound = len(instance.supply)
    if truck < inbound:
        return "inbound", instance.inbound_trucks[truck]
    return "outbound", instance.outbound_trucks[truck - inbound]


def _explain_late_truck(instance: Instance, truck: int, earliest_end: int) -> str:
    """Return the sentence for a truck that misses its deadline even with a dock to itself."""
    times = times_of(instance)
    side, name = _side_and_name(instance, truck)
    waits = side == "outbound" and earliest_end > times.arrival[truck] + times.handling[truck]
    reason = ", as it must wait for its goods" if waits else ""
    return (
        f"{side.capitalize()} truck {name} cannot leave before {earliest_end}{reason}, but its "
        f"deadline is {times.deadline[truck]}."
    )


def _explain_late_set(instance: Instance, lateness: _Lateness) -> str:
    """Return the sentence for trucks that their docks cannot all serve by their deadlines."""
    trucks = sorted(lateness.trucks.tolist())
    listed = ", ".join(" ".join(_side_and_name(instance, truck)) for truck in trucks[:_MOST_NAMED])
    if len(trucks) > _MOST_NAMED:
        listed += f" and {len(trucks) - _MOST_NAMED} more"
    last_deadline = times_of(instance).deadline[trucks].max()
    return (
        f"The trucks {listed} must all have left by {last_deadline}, but their "
        f"docks cannot have served them before {last_deadline + lateness.time}."
    )


def earliest_ends(instance: Instance) -> Ints:
    """Return for each truck, inbound ones first, a time before which it cannot leave."""
    times = times_of(instance)
    inbound = len(instance.supply)
    truck_handover = instance.handover == "truck"
    ends: Ints = times.arrival + times.handling
    supplies_from = ends[:inbound] if truck_handover else times.arrival[:inbound]
    needs = instance.demand - stock_of(instance)
    work_per_instant = 1 + needs.size + instance.supply.size
    for instant in _evenly_spread(np.unique(supplies_from), _MOST_WORK // work_per_instant):
        # What the earlier inbound trucks do not hold is loaded after this instant.
        supplied = instance.supply[supplies_from < instant].sum(axis=0)
        lacking = np.maximum(needs - supplied, 0)
        time_to_load = times.handling[inbound:] if truck_handover else lacking.sum(axis=1)
        by_goods = np.where(lacking.any(axis=1), instant + instance.moving_time + time_to_load, 0)
        ends[inbound:] = np.maximum(ends[inbound:], by_goods)
    return ends


def _evenly_spread(values: Array, most: int) -> Array:
    """Return up to `most` of the values, evenly spaced, and always the first and the last."""
    count = min(len(values), max(most, 2))
    return values.take(np.linspace(0, len(values) - 1, count).round().astype(np.int64))


def least_tail(instance: Instance) -> int:
    """Return the least time from any inbound truck's departure to the makespan."""
    return max(0, min(tails_of(instance).tolist(), default=0))


def _lateness_of_one_truck(ends: Ints, due_dates: Ints) -> _Lateness:
    """Return the greatest lateness of a truck that leaves at its earliest end."""
    lateness = ends - due_dates
    return _Lateness(int(lateness.max()), np.array([lateness.argmax()]))


def _greatest_lateness(instance: Instance, ends: Ints, due_dates: Ints) -> _Lateness:
    """Return the greatest lateness that one truck, or the work of a set of trucks, forces.

    Each set is those trucks of a group that are due by some time, and cannot start before another.
    """
    handling = times_of(instance).handling
    starts = ends - handling
    jobs = handling + instance.changeover_time
    greatest = _lateness_of_one_truck(ends, due_dates)
    for group, docks in _groups(instance):
        by_start = group[np.argsort(starts[group], kind="stable")]
        for due_date in _evenly_spread(np.unique(due_dates[group]), _MOST_DUE_DATES):
            trucks = by_start[due_dates[by_start] <= due_date]
            if len(trucks) <= docks:
                continue
            last_ends = busy_until(starts[trucks], jobs[trucks], docks) - instance.changeover_time
            lateness = int(last_ends.max() - due_date)
            if lateness > greatest.time:
                greatest = _Lateness(lateness, trucks[last_ends.argmax() :])
    return greatest


def _groups(instance: Instance) -> Iterator[tuple[Ints, int]]:
    """Yield groups of trucks that must share some docks, each with the number of those docks."""
    trucks = np.arange(len(instance.supply) + len(instance.demand))
    sides = np.split(trucks, [len(instance.supply)])
    yield from zip(sides, usable_docks(instance), strict=True)
    receiving_docks, shipping_docks, mixed_docks = dock_pools(instance)
    if mixed_docks:
        yield trucks, receiving_docks + shipping_docks + mixed_docks
    yield from held_groups(instance)


def _shared_docks_bound(instance: Instance, ends: Ints) -> int:
    """Return a bound on the makespan from the work of both sides, or 0 without mixed docks.

    Each dock idles until its first truck, and a receiving dock after its last one too.
    """
    receiving_docks, shipping_docks, mixed_docks = dock_pools(instance)
    if not (mixed_docks and instance.inbound_trucks and instance.outbound_trucks):
        return 0
    if instance.objective != "makespan" and tails_of(instance).min() < 0:
        return 0  # an inbound truck may be the last to leave, at no cost
    inbound = len(instance.supply)
    handling = times_of(instance).handling
    starts = ends - handling
    idle = (np.sort(starts[:inbound])[:receiving_docks] + least_tail(instance)).sum()
    idle += np.sort(starts[inbound:])[:shipping_docks].sum()
    idle += np.sort(starts)[:mixed_docks].sum()
    work = (handling + instance.changeover_time).sum()
    docks = receiving_docks + shipping_docks + mixed_docks
    return divide_up(int(idle + work), docks) - instance.changeover_time


def _sum_bound(instance: Instance, objective: Costs, ends: Ints) -> int:
    """Return a bound on a weighted sum of tardiness, given the outbound trucks' earliest ends.

    Each truck pays its own weight for the tardiness that it has by itself. Whatever more the
    trucks must have together is paid at the least weight.
    """
    has_cost = (objective.weight > 0) & (objective.target < UNSET)
    if not has_cost.any():
        return 0
    ends = ends[has_cost]
    handling = times_of(instance).handling[len(instance.supply) :][has_cost]
    weights = objective.weight[has_cost]
    targets = objective.target[has_cost]
    departures = _ranked_departures(instance, ends, handling)
    tardiness_together = np.maximum(departures - np.sort(targets), 0).sum()
    tardiness_alone = np.maximum(ends - targets, 0)
    extra_tardiness = max(0, tardiness_together - tardiness_alone.sum())
    return int(weights @ tardiness_alone + weights.min() * extra_tardiness)


def _ranked_departures(instance: Instance, ends: Ints, handling: Ints) -> Ints:
    """Return for each k a time before which fewer than k of these outbound trucks have left.

    The first k to leave use some number of docks, which is at most k. Those docks share at least
    the k shortest jobs, and one of the earliest starts each. The least over that number counts.
    """
    _, shipping_docks = usable_docks(instance)
    sum_of_jobs = np.sort(handling + instance.changeover_time).cumsum()
    sum_of_starts = np.sort(ends - handling).cumsum()
    by_docks = np.full(len(ends), UNSET)
    for docks in range(1, min(shipping_docks, len(ends)) + 1):
        busy = divide_up(sum_of_starts[docks - 1] + sum_of_jobs, docks)
        by_docks[docks - 1 :] = np.minimum(by_docks, busy - instance.changeover_time)[docks - 1 :]
    departures: Ints = np.maximum(by_docks, np.sort(ends))
    return departures
