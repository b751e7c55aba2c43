"""The problem as prices see it: a start for each truck, its cost, and the resources that it uses.

Every truck stays for its least stay. A longer stay can be cut short without harm: at its end if
the truck is inbound, and at its beginning if it is outbound.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...instances import Instance
from ...instances.instance import objective_of, serial_horizon
from ...instances.queries import dock_pools, held_groups, latest_ends, times_of
from ...rules.trucks import Trucks, trucks_of
from ...runtime.arrays import Array, Ints, writable
from ...runtime.kernels.sequences import NEVER
from ..windows import earliest_ends

_STEPS_IN_A_JOB, _MOST_STEPS = 20, 512

# The cost of one truck's start: pairs of a start and its cost, by rising start. Between two it is
# linear, with a whole slope. Before the first and after the last it is constant.
Cost = Sequence[tuple[int, int]]


class Resource(NamedTuple):
    """Truck a holds `weights[a]` of it from `on[a]` after its start until `off[a]` after.

    At no instant is more held than `capacity`. A negative weight gives, and `off` may be NEVER.
    """

    weights: Ints
    on: Ints
    off: Ints
    capacity: int


class Relaxation(NamedTuple):
    trucks: Trucks
    low: Array  # [truck]: its earliest start
    high: Array  # [truck]: its latest
    first_bend: Array  # [truck]: where its cost begins in `bends`
    bends: Array  # [bend]: a start and its cost
    weights: Array  # [resource, truck], as are the next two
    on: Array
    off: Array
    capacities: Array  # [resource]
    loads: Array  # [product, truck]
    volumes: Array  # [truck]: its units
    steps: Array  # [step]: the first instant and the one after the last. Rows are tried on these
    heat: float  # a cost that is small for this instance


def relaxation_at(instance: Instance, value: int) -> Relaxation:
    """Of the schedules in which a largest value is at most this. No start then costs anything."""
    ends = latest_ends(instance, objective_of(instance).target + value)
    return relaxation_of(instance, [()] * len(ends), ends=ends.clip(max=serial_horizon(instance)))


def relaxation_of(
    instance: Instance,
    costs: Sequence[Cost] | None = None,
    resources: Sequence[Resource] = (),
    ends: Ints | int | None = None,
    low: Ints | None = None,
) -> Relaxation:
    """Of the schedules whose trucks have left by `ends`. The default costs are the instance's sum.

    By default it is of those that end by the time that it takes to serve all trucks in turn.
    `low` has the trucks' first starts, in place of those that their goods imply.
    """
    times, trucks = times_of(instance), trucks_of(instance)
    low = earliest_ends(instance) - times.handling if low is None else low
    ends = serial_horizon(instance) if ends is None else ends
    high = np.minimum(times.deadline, ends) - times.handling
    costs = _own_costs(instance, low, high.clip(low)) if costs is None else costs
    weights, on, off, capacities = zip(*docks_of(instance), *resources, strict=True)
    if any((b[1] - a[1]) % (b[0] - a[0]) for cost in costs for a, b in pairwise(cost)):
        raise ValueError("A cost must have whole slopes.")
    slopes = [abs(c[-1][1] - c[-2][1]) / (c[-1][0] - c[-2][0]) for c in costs if len(c) > 1]
    cheapest = [min(cost, key=lambda bend: bend[1])[0] if cost else 0 for cost in costs]
    job = float(times.handling.mean()) + instance.changeover_time
    return Relaxation(
        trucks,
        writable(low),
        writable(high),
        writable(np.cumsum([0, *map(len, costs)])),
        writable([bend for cost in costs for bend in cost]).reshape(-1, 2),
        writable(weights),
        writable(on),
        writable(off),
        writable(capacities),
        writable(trucks.units.T),
        writable(trucks.units.sum(axis=1)),
        _steps(instance, np.append(low, np.clip(cheapest, low, high.clip(low))), high, resources),
        job * float(np.mean([slope for slope in slopes if slope] or [1])) / 360,
    )


def _own_costs(instance: Instance, low: Ints, high: Ints) -> list[Cost]:
    objective, inbound = objective_of(instance), len(instance.supply)
    free_until = objective.target - times_of(instance).handling[inbound:]
    costs: list[Cost] = [() for _ in range(inbound)]
    for first, last, free, weight in zip(
        *(values.tolist() for values in (low[inbound:], high[inbound:], free_until)),
        objective.weight.tolist(),
        strict=True,
    ):
        starts = sorted({first, min(max(first, free), last), last})
        costs.append([(start, weight * max(0, start - free)) for start in starts])
    return costs


def docks_of(instance: Instance) -> list[Resource]:
    """Each side may have all mixed docks, but both sides together have them only once.

    After these come the groups of trucks that are held to some of the docks.
    """
    (receiving, shipping, mixed), jobs = dock_pools(instance), _jobs(instance)
    outbound = np.arange(len(jobs)) >= len(instance.supply)
    groups = [(~outbound, receiving + mixed), (outbound, shipping + mixed)]
    groups += [(outbound | ~outbound, receiving + shipping + mixed)] * bool(mixed)
    groups += [(np.isin(range(len(jobs)), held), docks) for held, docks in held_groups(instance)]
    return [Resource(writable(group), 0 * jobs, jobs, docks) for group, docks in groups]


def _jobs(instance: Instance) -> Ints:
    return times_of(instance).handling + instance.changeover_time


def _steps(instance: Instance, likely: Ints, high: Ints, resources: Sequence[Resource]) -> Array:
    """Of equal length, over the times at which trucks with these starts may well be at work."""
    jobs = _jobs(instance)
    reach = int(jobs.max()) + instance.moving_time
    for weights, on, off, capacity in (*docks_of(instance)[:2], *resources):
        reach += int(weights.clip(0) @ (np.where(off < NEVER, off - on, 0) / max(capacity, 1)))
    starts = np.unique(likely)
    ends = (starts + reach).clip(max=max((high + jobs).max(), starts[-1]))
    covered = (np.minimum(ends, [*starts[1:], NEVER]) - starts).sum()
    width = max(1, int(jobs.mean()) // _STEPS_IN_A_JOB, int(covered) // _MOST_STEPS)
    firsts = np.unique(np.concatenate([*map(np.arange, starts // width, ends // width + 1)]))
    return writable(np.column_stack([firsts, firsts + 1]) * width)
