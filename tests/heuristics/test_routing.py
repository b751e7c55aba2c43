"""The routing rules SBR and DBR, against the paper, a plain reference, and each other."""

import itertools

import numpy as np
import pytest

from crossdock.heuristics import GASettings, route
from crossdock.heuristics.first_come import first_schedule
from crossdock.heuristics.genetic.routing.decoding import DBR, PLAIN_DBR, SBR, route_indices
from crossdock.heuristics.genetic.routing.enumeration import best_routed
from crossdock.instances import InputError, Instance, read
from crossdock.runtime.budget import Budget
from crossdock.schedules import check
from crossdock.solver import solve

from support import routing as reference
from support.cases import any_shape, from_lots

# The example in the paper's Appendix, with the loads that agree with its trace of DBR.
APPENDIX = Instance(
    {"5": {"A": 20, "C": 70, "D": 80}, "1": {"A": 70, "B": 30, "D": 20}},
    {"4": {"A": 40, "C": 50, "D": 60}, "3": {"A": 50, "B": 30, "C": 20, "D": 40}},
    receiving_docks=2,
    shipping_docks=2,
    moving_time=0,
)


@pytest.mark.parametrize(
    ("routing", "moves", "departures"),
    [
        ("dbr", "54A20 13D20 14A20 53C20 54C50 13B30 13A50 54D60 53D20", [150, 170]),
        ("sbr", "54A20 54C50 54D60 14A20 53C20 53D20 13A50 13B30 13D20", [150, 270]),
    ],
)
def test_the_papers_appendix_move_by_move(routing, moves, departures):
    schedule = route(APPENDIX, ["5", "1"], ["4", "3"], routing)
    lots = [f"{lot.inbound}{lot.outbound}{lot.product}{lot.quantity}" for lot in schedule.transfers]
    assert lots == moves.split()
    assert [visit.end for visit in schedule.outbound] == departures


@pytest.mark.parametrize("seed", range(80))
def test_compiled_routing_agrees_with_the_reference(seed):
    instance = any_shape(seed)
    rng = np.random.default_rng(seed)
    inbound = rng.permutation(len(instance.supply))
    outbound = rng.permutation(len(instance.demand))
    for rules, plain in (
        ((DBR, PLAIN_DBR), reference.dock_based),
        ((SBR,), reference.sequence_based),
    ):
        expected = tuple(
            (instance.inbound_trucks[i], instance.outbound_trucks[j], instance.products[k], *rest)
            for i, j, k, *rest in plain(instance, inbound.tolist(), outbound.tolist())
        )
        for rule in rules:
            schedule = route_indices(instance, inbound, outbound, rule)
            assert schedule.transfers == expected
            assert check(instance, schedule) == []
    in_order = route(instance, instance.inbound_trucks, instance.outbound_trucks, "sbr")
    assert first_schedule(instance) == in_order


@pytest.mark.parametrize(
    ("inbound", "cause"),
    [
        (["5"], "truck 1 0 times"),
        (["5", "5", "1"], "truck 5 2 times"),
        ([0, 1], "names no inbound"),
        ("51", "must list"),
    ],
)
def test_bad_sequences(inbound, cause):
    with pytest.raises(InputError, match=cause):
        route(APPENDIX, inbound, ["4", "3"])


@pytest.mark.parametrize("routing", ["dbr", "sbr"])
def test_enumeration_tries_every_pair(routing):
    instance = read("bench-01")
    pairs = itertools.product(
        itertools.permutations(instance.inbound_trucks),
        itertools.permutations(instance.outbound_trucks),
    )
    best = min(route(instance, *pair, routing).makespan for pair in pairs)
    assert best_routed(instance, routing, Budget()) == best
    assert best_routed(read("bench-08"), routing, Budget()) is None


@pytest.mark.parametrize("seed", range(60))
def test_the_ga_in_batches_agrees_with_the_plain_one_at_the_limits_of_a_slot(seed):
    rng = np.random.default_rng(seed)
    inbound, outbound, products = rng.choice([1, 3, 16, 17, 32, 33], 3)
    instance = from_lots(
        seed,
        inbound,
        rng.choice([outbound, 254, 255]) if seed % 10 == 0 else outbound,
        products,
        lots=rng.integers(1, 150),
        most=rng.choice([2, 60, 1000, 2000]),
        receiving_docks=rng.choice([1, 2, 17]),
        shipping_docks=rng.choice([1, 3, 16, 17]),
        changeover_time=rng.choice([0, 75, 3000]),
        moving_time=rng.choice([0, 100, 5000]),
    )
    ga = GASettings(population_size=4, nest_size=11, generations=2, inner_generations=2)
    tuned, plain = (
        solve(instance, method, ga=ga, repetitions=2) for method in ("hga", "hga-plain")
    )
    assert (tuned.schedule, tuned.history[-1][1:]) == (plain.schedule, plain.history[-1][1:])
    assert tuned.repetition_values == plain.repetition_values


@pytest.mark.parametrize("most", [1023, 1024, 1025])
def test_the_largest_lots_of_a_batch(most):
    loads = np.array([[most, 1, 0], [most - 1, most, 7], [0, 2, most]])
    instance = Instance(loads, loads[::-1], shipping_docks=2)
    ga = GASettings(generations=1)
    tuned, plain = (solve(instance, m, ga=ga, repetitions=1) for m in ("hga", "hga-plain"))
    assert (tuned.schedule, tuned.repetition_values) == (plain.schedule, plain.repetition_values)
