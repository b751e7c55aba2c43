"""Each tree of the prover against an independent model, where the goods set the optimum."""

import itertools

import numpy as np
import pytest

from support import unit_oracle
from support.cases import tiny, with_options
from support.linking import by_fixed_flow_tree, fits_by_cpsat, random_feeds, with_feeders
from support.proving import (
    TREES,
    by_branching,
    by_event_tree,
    goods_decide,
    proven,
    uncut,
    uncut_events,
)

pytestmark = pytest.mark.thorough


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_each_tree_proves_the_oracles_optimum(first):
    for instance, _ in itertools.islice(goods_decide(4, [1, 2], uncut), first, first + 50):
        optima = {by_branching(instance, only=name) for name in TREES}
        assert optima == {unit_oracle.optimum(instance)}, instance.name


@pytest.mark.parametrize("first", range(1000, 3000, 500))
def test_the_event_tree_agrees_with_itself_uncut(first):
    for seed in range(first, first + 500):
        instance = with_options(tiny(seed, most_trucks=4 - (seed % 3 > 0), most=6), seed)
        assert by_event_tree(instance) == uncut_events(instance), instance.name


@pytest.mark.parametrize("first", range(0, 100, 50))
def test_the_event_tree_agrees_with_the_mip_on_longer_stays(first):
    for seed in range(first, first + 50):
        instance = with_options(tiny(seed, most_trucks=4, most=40), seed)
        assert by_event_tree(instance) == proven(instance, "mip"), instance.name


@pytest.mark.parametrize("seed", range(24))
def test_the_fixed_flow_tree_agrees_with_cp_sat_on_12_to_14_trucks_a_side(seed):
    rng = np.random.default_rng(seed)
    inbound, outbound = rng.integers(12, 15, 2)
    feeds = random_feeds(rng, inbound, outbound, (0.15, 0.5)[seed % 2])
    instance = with_feeders(feeds, rng.integers(1, 10, inbound + outbound), rng.integers(2, 7, 2))
    optimum = by_fixed_flow_tree(instance)
    assert [fits_by_cpsat(instance, optimum + more) for more in (-1, 0)] == [False, True]
