"""The fixed-flow tree: exact for whole trucks with fixed flows, and a bound for anything else."""

import functools
import itertools
import os

import numpy as np
import pytest

from crossdock.bounds import starvation, workload
from crossdock.bounds.branching.pruning import (
    CAPACITY,
    LATE_WORK,
    MEMORY,
    OFF,
    ORDER,
    PROBING,
    REFUTED_SIBLING,
    SUBSET_SUMS,
)
from crossdock.instances import Instance, read
from crossdock.instances.queries import fingerprint, necessary_flows
from crossdock.rules.engines import is_fixed_flow_problem
from crossdock.solver import bound, solve

from support.cases import tiny, with_options
from support.linking import (
    brute_force,
    by_fixed_flow_tree,
    has_a_leaf,
    linked,
    random_feeds,
    with_feeders,
    with_tails,
)
from support.proving import by_branching, by_event_tree

CASES = int(os.environ.get("TREE_CASES", "200"))


@functools.cache
def settled(seed):
    """Return a small instance with fixed flows, and its optimum as found without the tree."""
    if seed % 3 == 0:
        return with_tails(seed)
    instance = linked(seed)
    return instance, brute_force(instance)


@pytest.mark.parametrize("first", range(0, 2 * CASES, 100))
@pytest.mark.sample(1)
def test_the_tree_agrees_with_brute_force(first):
    for seed in range(first, first + 100):
        instance, optimum = settled(seed)
        assert has_a_leaf(instance, optimum), instance.name
        assert not has_a_leaf(instance, optimum - 1), instance.name


@pytest.mark.parametrize("first", range(0, CASES // 2, 100))
@pytest.mark.sample(0)
def test_its_cuts_lose_nothing_on_more_trucks(first):
    """These are too large for brute force, so the tree is compared with itself without its cuts."""
    cuts_off = dict.fromkeys([PROBING, LATE_WORK, REFUTED_SIBLING, ORDER, SUBSET_SUMS, MEMORY], OFF)
    for seed in range(first, first + 100):
        instance = linked(seed, trucks=(6, 9), docks=(2, 3, 5, 6))
        assert not has_a_leaf(instance, by_fixed_flow_tree(instance) - 1, cuts_off), instance.name


@pytest.mark.slow
@pytest.mark.parametrize("cut", [CAPACITY, SUBSET_SUMS, ORDER, PROBING, LATE_WORK, REFUTED_SIBLING])
def test_a_cut_that_is_one_unit_too_strong_is_noticed(cut):
    """With a margin of 1, each pruning test must lose an optimum that the tree otherwise finds."""

    def cases():
        for seed in range(400):
            yield settled(seed)
        for seed in range(1500):
            instance = linked(seed, trucks=(6, 9), docks=(2, 3))
            yield instance, by_fixed_flow_tree(instance)

    assert any(
        not has_a_leaf(instance, optimum, {cut: 1}) and has_a_leaf(instance, optimum)
        for instance, optimum in cases()
    )


def mostly_linked(instance):
    """Return whether at least half of all units have only one route."""
    return 2 * necessary_flows(instance).sum() >= instance.supply.sum()


def addressed(seed):
    """Draw a small instance in which each outbound truck has a product of its own."""
    rng = np.random.default_rng([7, seed])
    inbound, outbound = rng.integers(2, 5, 2)
    density = rng.choice([0.1, 0.6])
    feeds = random_feeds(rng, inbound, outbound, density)
    flows = feeds * rng.integers(1, rng.choice([3, 9]), feeds.shape)
    return Instance(
        flows,
        np.diag(flows.sum(axis=0)),
        receiving_docks=rng.integers(1, 4),
        shipping_docks=rng.integers(1, 4),
        changeover_time=rng.integers(4),
        moving_time=rng.integers(3),
    )


@pytest.mark.parametrize("make", [addressed, tiny])
@pytest.mark.parametrize("options", [False, True])
@pytest.mark.slow
@pytest.mark.scaled
def test_as_a_relaxation_it_is_valid_and_often_tight(make, options):
    def case(seed):
        return with_options(make(seed), seed, objective="makespan") if options else make(seed)

    instances = filter(mostly_linked, map(case, itertools.count()))
    tight = 0
    for instance in itertools.islice(instances, CASES // 2):
        optimum = (
            by_event_tree(instance) if options else by_branching(instance, only="sequence-pair")
        )
        if optimum is not None:
            assert has_a_leaf(instance, optimum), fingerprint(instance)
            if not has_a_leaf(instance, optimum - 1):
                tight += 1
    assert tight > CASES // 20


def test_links_are_the_whole_problem_only_without_a_choice_or_a_window():
    instance = with_feeders([[1, 0], [1, 1]], [3, 4, 5, 6], (1, 1))
    assert is_fixed_flow_problem(instance)
    for change in (
        {"mixed_docks": 1},
        {"objective": "total-flow-time"},
        {"inbound_times": {"I1": {"arrival": 1}}},
        {"outbound_times": {"O1": {"deadline": 99}}},
        {"handover": "unit", "inbound_times": {}, "outbound_times": {}},
    ):
        assert not is_fixed_flow_problem(instance.replace(**change))
    assert not is_fixed_flow_problem(Instance([[2, 5], [1, 0]], [[2, 5], [1, 0]], handover="truck"))


@pytest.mark.parametrize("seed", range(1, 40, 3))
def test_auto_and_bound_prove_the_optimum(seed):
    instance, optimum = settled(seed)
    result = solve(instance, threads=1 + seed % 2)
    assert (result.makespan, result.status) == (optimum, "optimal")
    assert max(bound(instance).values()) == optimum


def test_a_public_instance_is_proven():
    result = solve(read("cota-m2-20-203"), time_limit=600)
    assert (result.makespan, result.status) == (986, "optimal")


def test_links_raise_the_bound_on_dense_addressed_freight():
    rng = np.random.default_rng(0)
    flows = random_feeds(rng, 30, 30, 0.5) * rng.integers(5, 30, (30, 30))
    instance = Instance(flows, np.diag(flows.sum(axis=0)), receiving_docks=4, shipping_docks=4)
    goal = 1.15 * max(workload(instance), starvation(instance))
    result = solve(instance, time_limit=600, callback=lambda now: now.lower_bound >= goal)
    assert goal <= result.lower_bound <= result.makespan
