"""The prover's trees by themselves, on instances where the flow of goods sets the optimum."""

import itertools

import numpy as np

from crossdock.bounds import workload
from crossdock.bounds.branching import ways
from crossdock.bounds.branching.common import CUTS, HEADS, LATER, OFF, SHORTFALL
from crossdock.bounds.branching.memory import memory_for
from crossdock.bounds.branching.prover import Prover
from crossdock.bounds.branching.with_options import ByEvents
from crossdock.bounds.branching.with_ranges import ByRanges
from crossdock.heuristics.first_come import first_schedule
from crossdock.runtime.budget import Budget
from crossdock.schedules import check, objective_value
from crossdock.schedules.incumbent import Incumbent
from crossdock.solver import NoScheduleError, solve

from .cases import from_lots

WAYS = {"sides": ways.BySides, "time": ways.ByTime, "packings": ways.ByPackings, "ranges": ByRanges}


def way_for(name, instance, margins=(), twins=True):
    direction = ways.Direction(instance, mirror=False)
    for cut, margin in dict(margins).items():
        direction.tables.margins[cut] = margin
    if not twins:
        direction.tables.twin[:] = -1
    if name != "time":
        return WAYS[name](direction)
    way = ways.ByTime(direction, threads=1)
    # So small that rows collide and are replaced.
    way.memories = [memory_for(way.memories[0].shape[1], 20_000)]
    return way


def uncut(instance):
    """Every pair of sequences, with nothing but the shortfall test."""
    return way_for("sides", instance, dict.fromkeys(set(CUTS) - {SHORTFALL}, OFF), twins=False)


def has_leaf(way, makespan, parts=(None,)):
    return any(any(way.leaves(way.scope(makespan, part))) for part in parts)


def least(way, instance):
    low, high = workload(instance), first_schedule(instance).makespan
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if has_leaf(way, middle) else (middle + 1, high)
    return high


def agrees(way, makespan):
    """The shorter one comes first, so that what is remembered of it could do harm."""
    return not has_leaf(way, makespan - 1) and has_leaf(way, makespan)


def goods_decide(trucks, most, reference):
    """Instances with their least makespans by a reference, where docks alone would allow less."""
    for seed in itertools.count():
        rng = np.random.default_rng([3, seed])
        inbound, outbound = rng.integers(trucks - 1, trucks + 1, 2)
        receiving, shipping = rng.choice([1, 1, 2, 2, 3], 2)
        instance = from_lots(
            seed,
            inbound,
            outbound,
            products=rng.integers(3, 4 * trucks),
            lots=rng.integers(2 * trucks, 4 * trucks),
            most=rng.choice(most),
            receiving_docks=receiving,
            shipping_docks=shipping,
            changeover_time=rng.integers(0, 6),
            moving_time=rng.integers(0, 3),
        )
        makespan, way = least(reference(instance), instance), way_for("sides", instance)
        way.direction.tables.margins[[SHORTFALL, HEADS, LATER]] = OFF
        if has_leaf(way, makespan - 1):
            yield instance, makespan


def by_branching(instance, only=None):
    """The prover alone, with no search to help it."""
    best = Incumbent(instance, Budget())
    best.offer(first_schedule(instance))
    best.prove(instance.moving_time + 1, "trivial")
    prover = Prover(instance, best, Budget(), threads=1)
    if only:
        prover.ways = [way_for(only, instance)]
        prover.ways[0].suits = lambda makespan: True
    for _ in prover.steps():
        pass
    assert check(instance, best.schedule) == []
    assert best.bound == best.schedule.makespan
    return best.bound


def proven(instance, method="auto"):
    """The optimum, or None if the instance is infeasible."""
    try:
        result = solve(instance, method, time_limit=600, threads=1)
    except NoScheduleError as error:
        assert error.status == "infeasible"
        return None
    assert result.status == "optimal"
    return result.objective_value


def by_events(instance, margins=(), twins=True):
    """The same by the tree for options alone. Low values come first, to fill its memory."""
    way, best = ByEvents(instance), Incumbent(instance, Budget())
    way.memory = memory_for(way.memory.shape[1], 40_000, np.int64)
    for cut, margin in dict(margins).items():
        way.tables.margins[cut] = margin
    if not twins:
        way.tables.twin[:] = -1
    low = 0
    while low < best.value:
        trial = (low + best.value - 1) // 2
        list(way.refute(trial, None, best, Budget()))
        low = low if best.value <= trial else trial + 1
    if not best.found:
        return None
    assert check(instance, best.schedule) == []
    assert objective_value(instance, best.schedule) == best.value
    return best.value


def uncut_events(instance):
    return by_events(instance, dict.fromkeys(CUTS, OFF), twins=False)
