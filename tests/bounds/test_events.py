"""The event tree and the `windows` bound, against known optima of small instances with options.

`settled(seed)` gives an instance and its optimum, which is None if the instance is infeasible.
"""

from collections import Counter

import pytest

from crossdock import bounds
from crossdock.bounds.branching.pruning import (
    CAPACITY,
    CARDINALITY,
    FEEDERS,
    HEADS,
    IDLE,
    MEMORY,
    TURNS,
)
from crossdock.bounds.windows import missed_deadlines
from crossdock.instances.objectives import OBJECTIVES

from support.cases import tiny
from support.proving import by_event_tree, proven, settled


@pytest.mark.parametrize("first", range(0, 400, 50))
@pytest.mark.sample(3)
def test_the_cuts_lose_no_optimum(first):
    for seed in range(first, first + 50):
        instance, optimum = settled(seed)
        assert by_event_tree(instance) == optimum, instance.name
        if optimum is not None:
            assert bounds.windows(instance) <= optimum
            assert not missed_deadlines(instance)


def test_windows_meets_the_optimum_often_so_that_one_unit_more_would_be_noticed():
    tight_cases = Counter()
    for seed in range(400):
        instance, optimum = settled(seed)
        if optimum and bounds.windows(instance) == optimum:  # an optimum of 0 is met by any bound
            tight_cases[instance.objective] += 1
    for objective in OBJECTIVES:
        assert tight_cases[objective] >= 5, objective


@pytest.mark.slow
@pytest.mark.parametrize("cut", [CAPACITY, CARDINALITY, HEADS, FEEDERS, MEMORY, TURNS, IDLE])
def test_a_cut_that_is_one_unit_too_strong_is_noticed(cut):
    """With a margin of 1, each pruning test must lose an optimum, or the cases are too easy."""
    cases = map(settled, range(1000))
    assert any(by_event_tree(instance, {cut: 1}) != optimum for instance, optimum in cases)


@pytest.mark.parametrize("seed", range(30))
def test_the_tree_for_options_agrees_with_those_for_the_papers_problem(seed):
    instance = tiny(seed, most_trucks=5, most=9)
    assert by_event_tree(instance) == proven(instance)
