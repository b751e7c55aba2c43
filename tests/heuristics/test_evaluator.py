"""The evaluator: it agrees with `route`, checks its input, and can be called from anywhere."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import crossdock
from crossdock.heuristics import route
from crossdock.instances import InputError
from crossdock.schedules import CheckError, objective_value

from support.cases import any_shape, at_a_terminal, with_options


def shuffled(instance, rows, seed=0):
    """Return a table of random inbound sequences and one of random outbound sequences."""
    rng = np.random.default_rng(seed)
    sides = instance.inbound_trucks, instance.outbound_trucks
    return [np.array([rng.permutation(len(side)) for _ in range(rows)]) for side in sides]


@pytest.mark.parametrize("routing", ["dbr", "sbr"])
@pytest.mark.parametrize("seed", range(90))
def test_it_agrees_with_route(seed, routing):
    instance = any_shape(seed)
    # A third of the instances are plain, a third have options, and a third a terminal's too.
    if seed % 3 > 0:
        instance = with_options(instance, seed)
    if seed % 3 == 2:
        instance = at_a_terminal(instance, seed)
    evaluate = crossdock.evaluator(instance, routing)
    inbound, outbound = shuffled(instance, 11)  # a full batch and a part of one
    for first, second, value in zip(inbound, outbound, evaluate(inbound, outbound), strict=True):
        assert evaluate(first, second) == value
        names = np.take(instance.inbound_trucks, first), np.take(instance.outbound_trucks, second)
        if value > evaluate.worst:
            with pytest.raises(CheckError, match="deadline"):
                route(instance, *names, routing)
        else:
            assert objective_value(instance, route(instance, *names, routing)) == value
    assert evaluate.evaluations == 22


@pytest.mark.parametrize(
    ("inbound", "outbound", "message"),
    [
        ([0, 0], [0, 1], "inbound sequence must hold each of 0 to 1 once"),
        ([0, 1], [1, 2], "outbound sequence must hold each"),
        ([-1, 0], [0, 1], "inbound sequence must hold each"),
        ([[0, 1], [1, 1]], [[0, 1], [0, 1]], "inbound sequence in row 1"),
        ([0], [0, 1], "must have 2 positions"),
        ([0.0, 1.0], [0, 1], "whole numbers"),
        ([False, True], [0, 1], "whole numbers"),
        (["1", "2"], [0, 1], "truck positions"),
        ([[0, 1]], [0, 1], "as many inbound as outbound"),
        ([[0, 1], [0]], [0, 1], "differ in length"),
    ],
)
def test_it_refuses_what_is_not_a_permutation(inbound, outbound, message):
    evaluate = crossdock.evaluator(crossdock.Instance([[2], [3]], [[4], [1]]))
    with pytest.raises(InputError, match=message):
        evaluate(inbound, outbound)
    assert evaluate.evaluations == 0


def test_any_layout_of_array_any_thread_and_a_copy_give_the_same():
    instance = crossdock.read("bench-12")
    evaluate = crossdock.evaluator(instance)
    inbound, outbound = shuffled(instance, 300)
    values = evaluate(inbound, outbound)
    reversed_inbound = np.asfortranarray(inbound, np.uint8)[::-1]
    reversed_outbound = outbound.astype(np.int32)[::-1]
    assert (evaluate(reversed_inbound, reversed_outbound) == values[::-1]).all()
    assert (pickle.loads(pickle.dumps(evaluate))(inbound, outbound) == values).all()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(evaluate, inbound, outbound)) == list(values)


@pytest.mark.slow
def test_a_numba_function_can_call_it():
    @numba.njit
    def total(evaluate, inbound, outbound):
        return sum([evaluate(inbound[row], outbound[row]) for row in range(len(inbound))])

    for name in ("bench-07", "windows-03"):
        instance = crossdock.read(name)
        evaluate = crossdock.evaluator(instance)
        inbound, outbound = shuffled(instance, 20)
        assert total(evaluate, inbound, outbound) == evaluate(inbound, outbound).sum()
        assert evaluate.evaluations == 40
    with pytest.raises(InputError, match="each position of its side once"):
        total(evaluate, inbound * 0, outbound)
    with pytest.raises(InputError, match="another length"):
        total(evaluate, inbound[:, 1:].copy(), outbound)
    with pytest.raises(numba.TypingError, match="as an argument"):
        numba.njit(lambda: evaluate(inbound[0], outbound[0]))()
