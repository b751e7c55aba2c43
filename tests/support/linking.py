"""Instances with fixed flows, and their optima by means that share nothing with the product."""

import itertools
from bisect import bisect_left

import numpy as np

from crossdock.bounds.branching.fixed_flows.tree import FixedFlowTree
from crossdock.instances import Instance
from crossdock.instances.queries import times_of, worst_value
from crossdock.runtime.budget import Budget
from crossdock.schedules import check
from crossdock.schedules.incumbent import Incumbent


def with_feeders(feeds, handling, docks, **terminal):
    """`feeds` is [inbound, outbound], and `handling` has the inbound trucks first."""
    feeds = np.asarray(feeds, int)
    instance = Instance(
        feeds,
        np.diag(feeds.sum(axis=0)),
        receiving_docks=docks[0],
        shipping_docks=docks[1],
        handover="truck",
        **{"changeover_time": 0, "moving_time": 0} | terminal,
    )
    times = iter(handling)
    return instance.replace(
        inbound_times={truck: {"handling": next(times)} for truck in instance.inbound_trucks},
        outbound_times={truck: {"handling": next(times)} for truck in instance.outbound_trucks},
    )


def random_feeds(rng, inbound, outbound, density):
    feeds = rng.random((inbound, outbound)) < density
    feeds[range(inbound), rng.integers(outbound, size=inbound)] = True
    feeds[rng.integers(inbound, size=outbound), range(outbound)] = True
    return feeds


def linked(seed, trucks=(3, 5), docks=(1, 2, 2, 3)):
    """Sparse or dense, with short or long stays, and with a changeover or none."""
    rng = np.random.default_rng([5, seed])
    inbound, outbound = rng.integers(trucks[0], trucks[1] + 1, 2)
    return with_feeders(
        random_feeds(rng, inbound, outbound, rng.choice([0, 0.15, 0.4, 0.7])),
        rng.integers(1, rng.choice([4, 12, 100]) + 1, inbound + outbound) * rng.choice([1, 1, 500]),
        rng.choice(docks, 2),
        changeover_time=rng.choice([0, 0, 1, 7]),
        moving_time=rng.choice([0, 3]),
        name=f"linked-{seed}",
    )


def brute_force(instance):
    """Every pair of orders, with each truck at the dock that is free first."""
    inbound, handling = len(instance.supply), times_of(instance).handling

    def departures(ready, handling, docks):
        orders = np.array(list(itertools.permutations(range(len(handling)))))
        ready, orders = ready.repeat(len(orders), axis=0), np.tile(orders, (len(ready), 1))
        rows, free, ends = np.arange(len(orders)), np.zeros((len(orders), docks), int), 0 * ready
        for trucks in orders.T:
            dock = free.argmin(axis=1)
            ends[rows, trucks] = (
                np.maximum(free[rows, dock], ready[rows, trucks]) + handling[trucks]
            )
            free[rows, dock] = ends[rows, trucks] + instance.changeover_time
        return ends

    ends = departures(np.zeros((1, inbound), int), handling[:inbound], instance.receiving_docks)
    ready = (ends[:, :, None] * (instance.supply > 0)).max(axis=1) + instance.moving_time
    ends = departures(np.unique(ready, axis=0), handling[inbound:], instance.shipping_docks)
    return ends.max(axis=1).min()


def with_tails(seed):
    """One side must be packed by a limit for each truck. Returns its optimum too."""
    rng = np.random.default_rng([6, seed])
    docks = rng.integers(2, 8)
    count = rng.integers(docks + 1, 13)
    jobs, tails = rng.integers(1, 10, count), rng.integers(1, rng.choice([2, 5, 15]), count)
    states = {(0,) * docks: 0}
    for job, tail in sorted(zip(jobs.tolist(), tails.tolist(), strict=True), key=lambda j: -j[1]):
        before, states = states, {}
        for loads, latest in before.items():
            for dock in map(loads.index, set(loads)):
                after = tuple(sorted([*loads[:dock], loads[dock] + job, *loads[dock + 1 :]]))
                states[after] = min(states.get(after, 999), max(latest, loads[dock] + job + tail))
    instance = with_feeders(np.eye(count), [*jobs, *tails], (docks, count), name=f"tails-{seed}")
    return instance, min(states.values())


def fits_by_cpsat(instance, makespan):
    """A time-indexed model, so for short stays: has each truck started by each time?"""
    from ortools.sat.python import cp_model

    model, inbound = cp_model.CpModel(), len(instance.supply)
    handling, times = times_of(instance).handling.tolist(), range(makespan)
    steps = [[model.new_bool_var("") for _ in range(makespan - time)] for time in handling]

    def started(truck, t):
        return 0 if t < 0 else 1 if t >= len(steps[truck]) else steps[truck][t]

    for own in steps:
        for before, after in itertools.pairwise(own):
            model.add(before <= after)
    for (i, j), t in itertools.product(np.argwhere(instance.supply).tolist(), times):
        model.add(started(inbound + j, t) <= started(i, t - handling[i] - instance.moving_time))
    sides = range(inbound), range(inbound, len(handling))
    for trucks, docks in zip(
        sides, (instance.receiving_docks, instance.shipping_docks), strict=True
    ):
        for t in times:
            gone = (started(k, t - handling[k] - instance.changeover_time) for k in trucks)
            model.add(sum(started(k, t) for k in trucks) - sum(gone) <= docks)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    return {cp_model.OPTIMAL: True, cp_model.INFEASIBLE: False}[solver.solve(model)]


def has_a_leaf(instance, makespan, margins=()):
    """Whether the fixed-flow tree fails to refute this makespan. Its schedule is checked."""
    tree, best = FixedFlowTree(instance), Incumbent(instance, Budget())
    for cut, margin in dict(margins).items():
        tree.margins[cut] = margin
    list(tree.refute(makespan, None, best, Budget()))
    if best.found and not margins:
        assert check(instance, best.schedule) == []
        assert best.schedule.makespan <= makespan
    return not tree.suits(makespan)


def by_fixed_flow_tree(instance, margins=()):
    """The least makespan at which the fixed-flow tree has a leaf."""
    makespans = range(worst_value(instance))
    return bisect_left(makespans, True, key=lambda value: has_a_leaf(instance, value, margins))
