"""The prover's trees by themselves, on instances where the flow of goods sets the optimum."""

import functools
import itertools

import numpy as np

from crossdock.bounds import workload
from crossdock.bounds.branching.catalogue import trees_of
from crossdock.bounds.branching.chronological.kernel import memory_layout as chronological_layout
from crossdock.bounds.branching.chronological.tree import ChronologicalTree
from crossdock.bounds.branching.events.state import memory_layout as event_layout
from crossdock.bounds.branching.events.tree import EventTree
from crossdock.bounds.branching.memory import GrowingMemory
from crossdock.bounds.branching.prover import Prover
from crossdock.bounds.branching.pruning import FEEDERS, HEADS, OFF, SHORTFALL, TESTS
from crossdock.bounds.branching.sequence_pairs.tree import SequencePairTree
from crossdock.bounds.branching.sequences import Direction
from crossdock.heuristics.first_come import first_schedule
from crossdock.rules.engines import engines_for
from crossdock.rules.trucks import trucks_of
from crossdock.runtime.budget import Budget
from crossdock.schedules import check, objective_value
from crossdock.schedules.incumbent import Incumbent
from crossdock.solver import NoScheduleError, solve

from .cases import from_lots, tiny, with_options

TREES = {"sequence-pair": SequencePairTree, "chronological": ChronologicalTree}


def tree_for(name, instance, margins=(), twins=True):
    direction = Direction(instance, mirror=False)
    for cut, margin in dict(margins).items():
        direction.tables.margins[cut] = margin
    if not twins:
        direction.tables.twin[:] = -1
    if name != "chronological":
        return TREES[name](direction)
    tree = ChronologicalTree(direction, threads=1)
    # So small that rows collide and are replaced.
    tree.memories = [GrowingMemory(chronological_layout(direction.trucks), 20_000)]
    return tree


def uncut(instance):
    """Every pair of sequences, with nothing but the shortfall test."""
    return tree_for(
        "sequence-pair", instance, dict.fromkeys(set(TESTS) - {SHORTFALL}, OFF), twins=False
    )


def has_leaf(tree, makespan, parts=(None,)):
    return any(any(tree.leaves(tree.scope(makespan, part))) for part in parts)


def least(tree, instance):
    low, high = workload(instance), first_schedule(instance).makespan
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if has_leaf(tree, middle) else (middle + 1, high)
    return high


def agrees(tree, makespan):
    """The shorter one comes first, so that what is remembered of it could do harm."""
    return not has_leaf(tree, makespan - 1) and has_leaf(tree, makespan)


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
        makespan, tree = least(reference(instance), instance), tree_for("sequence-pair", instance)
        tree.direction.tables.margins[[SHORTFALL, HEADS, FEEDERS]] = OFF
        if has_leaf(tree, makespan - 1):
            yield instance, makespan


def by_branching(instance, only=None):
    """The prover alone, with no search to help it."""
    best = Incumbent(instance, Budget())
    best.offer(first_schedule(instance))
    best.prove(instance.moving_time + 1, "trivial")
    trees = (
        [tree_for(only, instance)] if only else trees_of(engines_for(instance, "tree"), instance, 1)
    )
    if only:
        trees[0].suits = lambda makespan: True
    for _ in Prover(trees, best, Budget(), threads=1).steps():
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


def by_event_tree(instance, margins=(), twins=True):
    """The same by the tree for options alone. Low values come first, to fill its memory."""
    tree, best = EventTree(instance), Incumbent(instance, Budget())
    tree.memory = GrowingMemory(event_layout(trucks_of(instance)), 40_000, np.int64)
    for cut, margin in dict(margins).items():
        tree.tables.margins[cut] = margin
    if not twins:
        tree.tables.twin[:] = -1
    low = 0
    while low < best.value:
        trial = (low + best.value - 1) // 2
        list(tree.refute(trial, None, best, Budget()))
        low = low if best.value <= trial else trial + 1
    if not best.found:
        return None
    assert check(instance, best.schedule) == []
    assert objective_value(instance, best.schedule) == best.value
    return best.value


def uncut_events(instance):
    return by_event_tree(instance, dict.fromkeys(TESTS, OFF), twins=False)


@functools.cache
def settled(seed):
    """A tiny instance with options, and its optimum by the tree without a cut or a memory."""
    instance = with_options(tiny(seed, most_trucks=4 - (seed % 3 > 0), most=6), seed)
    return instance, uncut_events(instance)
