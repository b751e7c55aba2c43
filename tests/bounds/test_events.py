"""The tree for instances with options, and its tests."""

import pytest

from crossdock import bounds
from crossdock.bounds.branching.pruning import HEADS, IDLE, LATER, MEMORY, PLACES, ROOM, TURNS
from crossdock.bounds.windows import missed_deadlines
from crossdock.instances.objectives import OBJECTIVES

from support.cases import tiny
from support.proving import by_event_tree, proven, settled


@pytest.mark.parametrize("first", range(0, 400, 50))
@pytest.mark.sample(3)
def test_the_cuts_lose_no_optimum(first):
    for instance, best in map(settled, range(first, first + 50)):
        assert by_event_tree(instance) == best, instance.name
        assert best is None or (bounds.windows(instance) <= best and not missed_deadlines(instance))


def test_windows_meets_the_optimum_often_so_that_one_unit_more_would_be_noticed():
    cases = [(i, best) for i, best in map(settled, range(400)) if best]
    for objective in OBJECTIVES:
        assert sum(bounds.windows(i) == best for i, best in cases if i.objective == objective) >= 5


@pytest.mark.slow
@pytest.mark.parametrize("cut", [ROOM, PLACES, HEADS, LATER, MEMORY, TURNS, IDLE])
def test_a_cut_that_is_one_unit_too_strong_is_noticed(cut):
    assert any(
        by_event_tree(instance, {cut: 1}) != best for instance, best in map(settled, range(1000))
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_tree_for_options_agrees_with_those_for_the_papers_problem(seed):
    instance = tiny(seed, most_trucks=5, most=9)
    assert by_event_tree(instance) == proven(instance)
