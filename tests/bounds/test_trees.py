"""Every cut, dominance rule and remembered state, against the tree without it."""

import copy
import functools
import itertools
import os

import numpy as np
import pytest

from crossdock.bounds.branching import memory, pruning
from crossdock.bounds.branching.chronological import kernel as chronological
from crossdock.bounds.branching.pruning import LEAF, OFF, PAUSED
from crossdock.bounds.branching.tree import PARTS
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import Instance, generate, read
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

TESTS = {
    "sequence-pair": ["ROOM", "PLACES", "HEADS", "LATER", "SHORTFALL"],
    "chronological": ["ROOM", "HEADS", "LATER", "COVER", "DOCK", "ORDER", "MEMORY"],
}


CASES = int(os.environ.get("TREE_CASES", "200"))  # .ci/run asks for thousands
SMALL = itertools.tee(goods_decide(4, [1, 3, 9], uncut))[0]


def small(count):
    """Each is drawn once, when it is first needed."""
    return itertools.islice(copy.copy(SMALL), count)


@functools.cache
def larger(count):
    reference = functools.partial(tree_for, "sequence-pair")
    return list(itertools.islice(goods_decide(6, [2, 9], reference), count))


def relaxed_sequences(instance, makespan, margins=()):
    """The inbound sequences that the tree in order of time leaves open."""
    tree, found = tree_for("chronological", instance, margins), set()
    trucks, tables = tree.direction.trucks, tree.direction.tables
    state, status = chronological.state_for(trucks, tree.scope(makespan, None)), PAUSED
    while status in (PAUSED, LEAF):
        status = chronological.branch_chronologically(
            trucks, tables, state, tree.memories[0], 10**6
        )
        found |= {tuple(state.sequence[: trucks.inbound])} if status == LEAF else set()
    return found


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
@pytest.mark.parametrize("cut", ["ROOM", "LATER", "DOCK", "ORDER", "MEMORY"])
def test_no_shortcut_in_order_of_time_loses_an_inbound_sequence(cut):
    for instance, makespan in [*small(CASES), *larger(150)[:60]]:
        without = relaxed_sequences(instance, makespan, {getattr(pruning, cut): OFF})
        assert relaxed_sequences(instance, makespan) == without, instance.name


@pytest.mark.slow
@pytest.mark.parametrize(("name", "cut"), [(name, cut) for name in TESTS for cut in TESTS[name]])
def test_a_cut_that_is_one_unit_too_strong_is_noticed(name, cut):
    margins = {getattr(pruning, cut): 1}
    assert any(
        not agrees(tree_for(name, case, margins), makespan)
        or (
            name == "chronological"
            and relaxed_sequences(case, makespan, margins) != relaxed_sequences(case, makespan)
        )
        for case, makespan in small(2000)
    )


@pytest.mark.parametrize("name", ["sequence-pair", "chronological"])
def test_the_parts_of_a_tree_hold_each_leaf_once(name):
    for instance, makespan in larger(6):
        tree = tree_for(name, instance)
        whole = [str(queues) for queues in tree.leaves(tree.scope(makespan, None)) if queues]
        parts = (tree.leaves(tree.scope(makespan, part)) for part in range(len(tree.refuted)))
        assert sorted(str(queues) for part in parts for queues in part if queues) == sorted(whole)
        assert not has_leaf(tree, makespan - 1, range(PARTS))


@pytest.mark.parametrize("name", ["sequence-pair", "chronological"])
def test_twins_are_tried_in_one_order_only_and_that_loses_nothing(name):
    def leaves(instance, makespan, twins):
        tree = tree_for(name, instance, twins=twins)
        return sum(map(bool, tree.leaves(tree.scope(makespan, None))))

    fewer = 0
    for instance, _ in small(12):
        # Split each side's first truck's load between two twins, of which the goods decide again.
        supply, demand = (
            np.vstack([loads[:1], loads[:1], 2 * loads[1:]])
            for loads in (instance.supply, instance.demand)
        )
        twinned = instance.replace(
            supply=supply, demand=demand, inbound_trucks=None, outbound_trucks=None
        )
        makespan = least(uncut(twinned), twinned)
        assert agrees(tree_for(name, twinned), makespan), instance.name
        fewer += leaves(twinned, makespan, True) < leaves(twinned, makespan, False)
    assert fewer >= 10


def test_a_row_refutes_only_its_own_key_though_all_share_one_bucket():
    from numba import njit

    recalls = njit(_nrt=False)(lambda table, state: memory.recalls(table, state, 4, 0))
    remember = njit(_nrt=False)(lambda table, state: memory.remember(table, state, 4))
    table = memory.memory_for(6, 1)
    remember(table, np.int32([50, 1, 7, 8, 20, 30]))
    states = [50, 0, 7, 8, 20, 30], [49, 0, 7, 8, 21, 31], [51, 0, 7, 8, 20, 30]
    states += [50, 0, 7, 9, 20, 30], [50, 0, 7, 8, 19, 99]
    assert [recalls(table, np.int32(state)) for state in states] == [1, 1, 0, 0, 0]


def test_sets_and_vectors_have_no_limit_of_trucks():
    """Truck i feeds i and i + 1, so only that order, or its reverse, has no waiting."""
    count = 70
    supply = np.eye(count, count + 1, dtype=int) + np.eye(count, count + 1, 1, dtype=int)
    demand = np.diag(supply.sum(axis=0))
    instance = Instance(supply[np.random.default_rng(0).permutation(count)], demand,
                        changeover_time=0, moving_time=0)  # fmt: skip
    assert first_schedule(instance).makespan > 2 * count
    assert by_branching(instance) == by_branching(instance.mirror()) == 2 * count


def test_times_too_long_for_the_tree_in_order_of_time():
    instance = read("bench-05")
    scaled = Instance(instance.supply * 200_000, instance.demand * 200_000, receiving_docks=2,
                      shipping_docks=2, changeover_time=75 * 200_000, moving_time=0)  # fmt: skip
    assert agrees(tree_for("sequence-pair", scaled), (1376 - 100) * 200_000)


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2])
def test_one_dock_a_side_is_proven_at_sixteen_trucks(threads):
    instance = generate(inbound=16, outbound=16, units=4800, family="addressed", seed=threads)
    result = solve(instance, time_limit=600, threads=threads)
    assert (result.status, result.bound_source) == ("optimal", "branching")
