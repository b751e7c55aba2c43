"""The problem to be relaxed: a start for each truck, its cost, and the resources that it uses.

Every truck stays only as long as its handling takes, so its start fixes all its times. That loses
no optimum, because a longer stay can be cut short: at its end if the truck is inbound, and at its
beginning if it is outbound. Trucks are not assigned to docks. Instead, each group of docks is a
cumulative resource.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...instances import Instance
from ...instances.instance import costs_of, serial_horizon
from ...instances.queries import dock_pools, held_groups, latest_ends, times_of
from ...rules.trucks import Trucks, trucks_of
from ...runtime.arrays import Array, Ints, writable
from ...runtime.kernels.sequences import NEVER
from ..windows import earliest_ends

START, COST = range(2)  # the columns of `Relaxation.breakpoints`

# The grid on which rows are sought has about this many intervals in a mean job. They are widened
# if there would be many more than `_MOST_INTERVALS` in all.
_INTERVALS_PER_JOB = 20
_MOST_INTERVALS = 512
_SMOOTHINGS_PER_JOB = 360  # a delay of one mean job costs this many times `Relaxation.smoothing`

# The cost of one truck's start, as breakpoints: pairs of a start and its cost, by rising start.
# Between two it is linear, with an integer slope. Before the first and after the last it is
# constant. With no breakpoints it is 0.
Cost = Sequence[tuple[int, int]]


class Resource(NamedTuple):
    """A cumulative resource, such as a group of docks or a crew.

    Attributes
    ----------
    weights
        The amount that each truck holds. A truck with a negative weight supplies the resource.
    on, off
        How long after its start each truck takes its amount, and gives it back. `off` is NEVER
        for a truck that keeps it.
    capacity
        The most that may be held at any instant.
    """

    weights: Ints
    on: Ints
    off: Ints
    capacity: int


class Relaxation(NamedTuple):
    """The data that all nodes of a tree share, in the form that kernels read.

    Attributes
    ----------
    earliest, latest
        Each truck's first and last possible start.
    first_breakpoint, breakpoints
        The trucks' costs. Each breakpoint has a START and a COST, and those of truck t are
        ``breakpoints[first_breakpoint[t] : first_breakpoint[t + 1]]``.
    weights, on, off, capacities
        The fields of every `Resource`, by [resource, truck] or by [resource].
    loads
        The units that each truck brings or takes, by [product, truck].
    volumes
        Each truck's units of all products together.
    intervals
        The time grid on which violated rows are sought. Each interval has its first instant and
        the one after its last.
    smoothing
        A cost that is small for this instance. Smoothing parameters are multiples of it.
    """

    trucks: Trucks
    earliest: Array
    latest: Array
    first_breakpoint: Array
    breakpoints: Array
    weights: Array
    on: Array
    off: Array
    capacities: Array
    loads: Array
    volumes: Array
    intervals: Array
    smoothing: float


def has_costs(relaxation: Relaxation) -> bool:
    """Return whether there is an objective. Otherwise the only question is feasibility."""
    return len(relaxation.breakpoints) > 0


def relaxation_at(instance: Instance, value: int) -> Relaxation:
    """Build the feasibility problem of a makespan or maximum tardiness of at most `value`.

    The value gives every truck a deadline, and no start costs anything. So a bound above 0 shows
    that no schedule reaches the value.
    """
    ends = latest_ends(instance, value)
    no_costs = [()] * len(ends)
    return relaxation_of(instance, no_costs, ends=ends.clip(max=serial_horizon(instance)))


def relaxation_of(
    instance: Instance,
    costs: Sequence[Cost] | None = None,
    resources: Sequence[Resource] = (),
    ends: Ints | int | None = None,
    low: Ints | None = None,
) -> Relaxation:
    """Build the problem of minimising the sum of the costs of the trucks' starts.

    Parameters
    ----------
    costs
        The cost of each truck's start. The default is the instance's objective, taken as a sum.
    resources
        The resources to respect besides the docks.
    ends
        The time by which each truck, or all, must have left. The default is the time that it takes
        to serve all trucks in turn.
    low
        Each truck's earliest start. The default is what the arrivals and the goods imply.
    """
    times = times_of(instance)
    trucks = trucks_of(instance)
    earliest = earliest_ends(instance) - times.handling if low is None else low
    if ends is None:
        ends = serial_horizon(instance)
    latest = np.minimum(times.deadline, ends) - times.handling
    if costs is None:
        costs = _objective_costs(instance, earliest, latest.clip(earliest))
    _require_integer_slopes(costs)

    weights, on, off, capacities = zip(*dock_resources(instance), *resources, strict=True)
    cheapest = np.clip([_cheapest_start(cost) for cost in costs], earliest, latest.clip(earliest))
    return Relaxation(
        trucks=trucks,
        earliest=writable(earliest),
        latest=writable(latest),
        first_breakpoint=writable(np.cumsum([0, *map(len, costs)])),
        breakpoints=writable([pair for cost in costs for pair in cost]).reshape(-1, 2),
        weights=writable(weights),
        on=writable(on),
        off=writable(off),
        capacities=writable(capacities),
        loads=writable(trucks.units.T),
        volumes=writable(trucks.units.sum(axis=1)),
        intervals=_time_grid(instance, np.append(earliest, cheapest), latest, resources),
        smoothing=_smoothing_unit(instance, costs),
    )


def dock_resources(instance: Instance) -> list[Resource]:
    """Return the docks as cumulative resources.

    The first two are the inbound and the outbound side, each with all the mixed docks. If there
    are mixed docks, the third is both sides together, which have them only once. The rest are the
    groups of trucks that are held to some of the docks.
    """
    receiving, shipping, mixed = dock_pools(instance)
    jobs = _jobs(instance)
    trucks = np.arange(len(jobs))
    is_outbound = trucks >= len(instance.supply)
    groups = [(~is_outbound, receiving + mixed), (is_outbound, shipping + mixed)]
    if mixed:
        groups.append((np.ones(len(jobs), bool), receiving + shipping + mixed))
    for held, docks in held_groups(instance):
        groups.append((np.isin(trucks, held), docks))
    return [Resource(writable(group), np.zeros_like(jobs), jobs, docks) for group, docks in groups]


def _jobs(instance: Instance) -> Ints:
    """Return how long each truck blocks its dock: its handling and the changeover after it."""
    return times_of(instance).handling + instance.changeover_time


def _objective_costs(instance: Instance, earliest: Ints, latest: Ints) -> list[Cost]:
    """Return each truck's term of the objective, between its earliest and its latest start."""
    objective = costs_of(instance)
    inbound = len(instance.supply)
    last_free_starts = objective.target - times_of(instance).handling[inbound:]
    costs: list[Cost] = [() for _ in range(inbound)]
    for first, last, last_free, weight in zip(
        earliest[inbound:].tolist(),
        latest[inbound:].tolist(),
        last_free_starts.tolist(),
        objective.weight.tolist(),
        strict=True,
    ):
        kink = min(max(first, last_free), last)
        starts = sorted({first, kink, last})
        costs.append([(start, weight * max(0, start - last_free)) for start in starts])
    return costs


def _require_integer_slopes(costs: Sequence[Cost]) -> None:
    """Raise ValueError for a fractional slope, which the exact evaluation could not hold."""
    for cost in costs:
        for (left, left_cost), (right, right_cost) in pairwise(cost):
            if (right_cost - left_cost) % (right - left):
                raise ValueError("A cost must have whole slopes.")


def _cheapest_start(cost: Cost) -> int:
    """Return the first breakpoint's start at which the cost is least, or 0 if there is none."""
    return min(cost, key=lambda pair: pair[COST])[START] if cost else 0


def _smoothing_unit(instance: Instance, costs: Sequence[Cost]) -> float:
    """Return a small share of what it typically costs to delay a late truck by one job."""
    last_slopes = []
    for cost in costs:
        if len(cost) > 1:
            (left, left_cost), (right, right_cost) = cost[-2:]
            if right_cost != left_cost:
                last_slopes.append(abs(right_cost - left_cost) / (right - left))
    mean_slope = float(np.mean(last_slopes)) if last_slopes else 1.0
    mean_job = float(times_of(instance).handling.mean()) + instance.changeover_time
    return mean_job * mean_slope / _SMOOTHINGS_PER_JOB


def _time_grid(
    instance: Instance, likely_starts: Ints, latest: Ints, resources: Sequence[Resource]
) -> Array:
    """Return intervals of equal length that cover the times at which trucks may well be at work.

    Each likely start opens a window that is long enough for all trucks to queue for every
    resource. Times outside all windows get no interval, so a long idle time costs nothing.
    """
    jobs = _jobs(instance)
    window = int(jobs.max()) + instance.moving_time
    both_sides = dock_resources(instance)[:2]
    for weights, on, off, capacity in (*both_sides, *resources):
        durations = np.where(off < NEVER, off - on, 0)
        window += int(weights.clip(0) @ (durations / max(capacity, 1)))
    starts = np.unique(likely_starts)
    horizon = max((latest + jobs).max(), starts[-1])
    ends = (starts + window).clip(max=horizon)

    next_starts = [*starts[1:], NEVER]
    covered = (np.minimum(ends, next_starts) - starts).sum()
    width = max(1, int(jobs.mean()) // _INTERVALS_PER_JOB, int(covered) // _MOST_INTERVALS)
    cells_by_window = [
        np.arange(start // width, end // width + 1) for start, end in zip(starts, ends, strict=True)
    ]
    cells = np.unique(np.concatenate(cells_by_window))
    return writable(np.column_stack([cells, cells + 1]) * width)
