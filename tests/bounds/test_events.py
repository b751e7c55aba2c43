"""The tree for instances with options, and its cuts."""

import functools

import pytest

from crossdock import bounds
from crossdock.bounds.branching.common import HEADS, IDLE, LATER, MEMORY, PLACES, ROOM, TURNS
from crossdock.instances.queries import worst_value

from support.cases import tiny, with_options
from support.proving import by_events, proven, uncut_events


@functools.cache
def settled(seed):
    """By the tree without a cut or a memory."""
    instance = with_options(tiny(seed, most_trucks=4 - (seed % 3 > 0), most=6), seed)
    return instance, uncut_events(instance)


@pytest.mark.parametrize("first", range(0, 400, 50))
def test_the_cuts_lose_no_optimum(first):
    for instance, best in map(settled, range(first, first + 50)):
        assert by_events(instance) == best, instance.name
        assert bounds.windows(instance) <= (
            worst_value(instance) * 99 + 99 if best is None else best
        )


@pytest.mark.slow
@pytest.mark.parametrize("cut", [ROOM, PLACES, HEADS, LATER, MEMORY, TURNS, IDLE])
def test_a_cut_that_is_one_unit_too_strong_is_noticed(cut):
    assert any(
        by_events(instance, {cut: 1}) != best for instance, best in map(settled, range(1000))
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_tree_for_options_agrees_with_those_for_the_papers_problem(seed):
    instance = tiny(seed, most_trucks=5, most=9)
    assert by_events(instance) == proven(instance)
