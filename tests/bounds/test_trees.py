"""The sequence-pair and chronological trees, against an enumeration of all pairs of sequences.

Each pruning test is also switched off, which must change no answer, and made one unit too strong,
which must change some answer. The second shows that the instances are tight enough for the first.
"""

import copy
import functools
import itertools
import os

import numpy as np
import pytest
from numba import njit

from crossdock.bounds.branching import memory, pruning
from crossdock.bounds.branching.chronological import kernel as chronological
from crossdock.bounds.branching.events import kernel as events
from crossdock.bounds.branching.events import state as event_state
from crossdock.bounds.branching.parts import Scope
from crossdock.bounds.branching.pruning import LEAF, OFF, PAUSED
from crossdock.bounds.branching.tree import PARTS
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import Instance, generate, read
from crossdock.rules.trucks import trucks_of
from crossdock.solver import solve

from support.proving import (
    TREES,
    agrees,
    by_branching,
    goods_decide,
    has_leaf,
    least,
    tree_for,
    uncut,
)

# The names in `pruning.py` of the tests that each tree applies.
TESTS = {
    "sequence-pair": ["CAPACITY", "CARDINALITY", "HEADS", "FEEDERS", "SHORTFALL"],
    "chronological": ["CAPACITY", "HEADS", "FEEDERS", "COVER", "DOCK", "ORDER", "MEMORY"],
}

CASES = int(os.environ.get("TREE_CASES", "200"))  # .ci/run asks for thousands
# A copy of a tee starts from the beginning and shares what has been drawn, so each is drawn once.
SMALL = itertools.tee(goods_decide(4, [1, 3, 9], uncut))[0]


def small(count):
    """Return this many instances of 3 or 4 trucks a side, each with its least makespan."""
    return itertools.islice(copy.copy(SMALL), count)


@functools.cache
def larger(count):
    """Return this many instances of 5 or 6 trucks a side, each with its least makespan."""
    reference = functools.partial(tree_for, "sequence-pair")
    return list(itertools.islice(goods_decide(6, [2, 9], reference), count))


def relaxed_sequences(instance, makespan, margins=()):
    """Return the inbound sequences that the chronological kernel cannot refute."""
    tree = tree_for("chronological", instance, margins)
    trucks = tree.direction.trucks
    tables = tree.direction.tables
    state = chronological.state_for(trucks, tree.scope(makespan, None))
    found = set()
    status = PAUSED
    while status in (PAUSED, LEAF):
        status = chronological.branch_chronologically(
            trucks, tables, state, tree.memories[0].table(), 10**6
        )
        if status == LEAF:
            found.add(tuple(state.sequence[: trucks.inbound]))
    return found


def leaves_of(tree, makespan, part=None):
    """Return the queues at the leaves of one part or of the whole tree, as text that sorts."""
    return [str(queues) for queues in tree.leaves(tree.scope(makespan, part)) if queues]


def with_twins(loads):
    """Double one side's loads, and split the first truck's between two equal trucks."""
    return np.vstack([loads[:1], loads[:1], 2 * loads[1:]])


@pytest.mark.scaled
def test_each_tree_agrees_with_trying_every_pair_of_sequences():
    for instance, makespan in small(CASES):
        for name in TREES:
            assert agrees(tree_for(name, instance), makespan), (name, instance.name)


@pytest.mark.thorough
def test_the_trees_agree_on_larger_instances_and_their_mirrors():
    for instance, makespan in larger(150):
        for name, case in itertools.product(TREES, (instance, instance.mirror())):
            assert agrees(tree_for(name, case), makespan), (name, instance.name)


@pytest.mark.slow
@pytest.mark.parametrize("cut", ["CAPACITY", "FEEDERS", "DOCK", "ORDER", "MEMORY"])
@pytest.mark.scaled
def test_no_shortcut_of_the_chronological_tree_loses_an_inbound_sequence(cut):
    for instance, makespan in [*small(CASES), *larger(150)[:60]]:
        without = relaxed_sequences(instance, makespan, {getattr(pruning, cut): OFF})
        assert relaxed_sequences(instance, makespan) == without, instance.name


@pytest.mark.slow
@pytest.mark.parametrize(("name", "cut"), [(name, cut) for name in TESTS for cut in TESTS[name]])
def test_a_cut_that_is_one_unit_too_strong_is_noticed(name, cut):
    margins = {getattr(pruning, cut): 1}

    def is_noticed(case, makespan):
        if not agrees(tree_for(name, case, margins), makespan):
            return True
        if name != "chronological":
            return False
        return relaxed_sequences(case, makespan, margins) != relaxed_sequences(case, makespan)

    assert any(is_noticed(case, makespan) for case, makespan in small(2000))


@pytest.mark.parametrize("name", ["sequence-pair", "chronological"])
def test_the_parts_of_a_tree_hold_each_leaf_once(name):
    for instance, makespan in larger(6):
        tree = tree_for(name, instance)
        in_whole_tree = leaves_of(tree, makespan)
        in_parts = []
        for part in range(len(tree.refuted)):
            in_parts += leaves_of(tree, makespan, part)
        assert sorted(in_parts) == sorted(in_whole_tree)
        assert not has_leaf(tree, makespan - 1, range(PARTS))


@pytest.mark.parametrize("name", ["sequence-pair", "chronological"])
def test_twins_are_tried_in_one_order_only_and_that_loses_nothing(name):
    cases_with_fewer_leaves = 0
    for instance, _ in small(12):
        twinned = instance.replace(
            supply=with_twins(instance.supply),
            demand=with_twins(instance.demand),
            inbound_trucks=None,
            outbound_trucks=None,
        )
        makespan = least(uncut(twinned), twinned)
        assert agrees(tree_for(name, twinned), makespan), instance.name
        in_one_order = leaves_of(tree_for(name, twinned, twins=True), makespan)
        in_all_orders = leaves_of(tree_for(name, twinned, twins=False), makespan)
        if len(in_one_order) < len(in_all_orders):
            cases_with_fewer_leaves += 1
    assert cases_with_fewer_leaves >= 10


def test_a_row_refutes_only_its_own_key_though_all_share_one_bucket():
    # A row is a horizon, an effort, a key of two columns, and two times from column 4 on.
    # Helpers cannot be called from Python, so they are wrapped.
    is_dominated = njit(_nrt=False)(lambda table, state: memory.is_dominated(table, state, 4, 0))
    remember = njit(_nrt=False)(lambda table, state: memory.remember(table, state, 4))
    table = memory.memory_for(width=6, size=1)
    remember(table, np.int32([50, 1, 7, 8, 20, 30]))
    assert is_dominated(table, np.int32([50, 0, 7, 8, 20, 30]))  # the same state
    assert is_dominated(table, np.int32([49, 0, 7, 8, 21, 31]))  # a worse one
    assert not is_dominated(table, np.int32([51, 0, 7, 8, 20, 30]))  # a longer horizon
    assert not is_dominated(table, np.int32([50, 0, 7, 9, 20, 30]))  # another key
    assert not is_dominated(table, np.int32([50, 0, 7, 8, 19, 99]))  # one earlier time


def test_a_memory_grows_with_its_states_up_to_its_limit_and_keeps_them():
    remember = njit(_nrt=False)(lambda table, state: memory.remember(table, state, 3))
    layout = memory.RowLayout(key_columns=1, time_columns=29)
    growing = memory.GrowingMemory(layout, most_bytes=10_000_000)
    sizes = []
    for key in range(5000):
        table = growing.table()
        remember(table, np.int32([50, 1, key, *range(29)]))
        sizes.append(table.nbytes)

    assert [round(size / 1e6) for size in dict.fromkeys(sizes)] == [1, 4, 10]
    assert max(sizes) <= 10_000_000
    stored = table[table[:, memory.HORIZON] != 0]
    assert sorted(stored[:, memory.KEY]) == list(range(5000))
    is_dominated = njit(_nrt=False)(lambda table, state: memory.is_dominated(table, state, 3, 0))
    assert all(is_dominated(table, state) for state in stored)  # each is in its own bucket


@pytest.mark.slow
def test_the_memory_rehashes_by_the_key_that_each_tree_writes():
    """Otherwise a growing memory would put its states where the tree no longer looks."""
    docks = {"receiving_docks": 3, "shipping_docks": 2}
    trucks = trucks_of(generate(inbound=40, outbound=30, products=4, units=900, **docks))

    write = njit(_nrt=False)(
        lambda trucks, state: chronological._write_memory_row(trucks, state, 0, False)
    )
    state = chronological.state_for(trucks, Scope(horizon=5000))
    assert write(trucks, state) == chronological.memory_layout(trucks).first_time_column

    write = njit(_nrt=False)(lambda trucks, state: events._write_memory_row(trucks, state, 0))
    state = event_state.state_for(trucks, cutoff=5000)
    assert write(trucks, state) == event_state.memory_layout(trucks).first_time_column


def test_sets_and_vectors_have_no_limit_of_trucks():
    """Truck i feeds i and i + 1, so only that order, or its reverse, has no waiting."""
    count = 70
    supply = np.eye(count, count + 1, dtype=int) + np.eye(count, count + 1, 1, dtype=int)
    demand = np.diag(supply.sum(axis=0))
    shuffled = np.random.default_rng(0).permutation(count)
    instance = Instance(supply[shuffled], demand, changeover_time=0, moving_time=0)
    assert first_schedule(instance).makespan > 2 * count
    assert by_branching(instance) == by_branching(instance.mirror()) == 2 * count


def test_times_too_long_for_the_chronological_tree():
    instance = read("bench-05")
    optimum = 1376 - 100  # without the moving time
    scale = 200_000
    scaled = Instance(
        instance.supply * scale,
        instance.demand * scale,
        receiving_docks=2,
        shipping_docks=2,
        changeover_time=75 * scale,
        moving_time=0,
    )
    assert agrees(tree_for("sequence-pair", scaled), optimum * scale)


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2])
def test_one_dock_a_side_is_proven_at_sixteen_trucks(threads):
    instance = generate(inbound=16, outbound=16, units=4800, family="addressed", seed=threads)
    result = solve(instance, time_limit=600, threads=threads)
    assert (result.status, result.bound_source) == ("optimal", "branching")
