import itertools

import numpy as np
import pytest

from crossdock.bounds import packing, starvation, workload
from crossdock.bounds.arcflow import pack
from crossdock.bounds.balancing import fullest
from crossdock.bounds.packing import Packer
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import Instance, read
from crossdock.retiming.lp import shorten
from crossdock.runtime.budget import Budget
from crossdock.schedules.schedule import Queues
from crossdock.solver import bound

from support.cases import from_lots, tiny
from support.proving import by_branching


def best_packing(jobs, docks):
    choices = itertools.product(range(docks), repeat=len(jobs))
    return min(int(np.bincount(choice, jobs).max()) for choice in choices)


def all_queues(trucks, docks):
    found = set()
    for order in itertools.permutations(range(trucks)):
        for cuts in itertools.combinations(range(1, trucks), min(docks, trucks) - 1):
            found.add(frozenset(order[a:b] for a, b in itertools.pairwise((0, *cuts, trucks))))
    return list(map(list, found))


@pytest.mark.parametrize(
    ("loads", "docks", "expected"),
    [([4, 4, 4, 4], 2, 10), ([20, 1, 1], 2, 21), ([5, 5, 5], 2, 12), ([5], 9, 6)],
)
def test_workload_takes_the_mean_the_longest_or_the_crowded_dock(loads, docks, expected):
    column = np.array(loads)[:, None]
    instance = Instance(
        column,
        column,
        receiving_docks=docks,
        shipping_docks=docks,
        changeover_time=1,
        moving_time=1,
    )
    assert workload(instance) == expected


@pytest.mark.parametrize("seed", range(12))
def test_packing_equals_brute_force_with_and_without_the_heuristic(seed):
    instance = from_lots(seed, 7, 6, 3, 12, 50, receiving_docks=3, shipping_docks=2 + seed % 2)
    sides = (instance.inbound_loads, 3), (instance.outbound_loads, instance.shipping_docks)
    expected = 25 + max(best_packing(loads + 75, docks) for loads, docks in sides)
    packer = Packer(instance)
    list(packer.steps(Budget()))
    assert packing(instance) == packer.bound == packer.highest_bound == expected


def test_arc_flow_packs_or_refutes():
    jobs = [3, 3, 2, 2, 2]
    assert fullest(jobs, pack(jobs, 2, 6, Budget())) == 6
    assert pack([5, 5, 5, 3], 2, 9, Budget()) is None


def test_packing_without_time_is_still_a_bound():
    instance = read("bench-20")
    assert workload(instance) <= packing(instance, time_limit=0) < packing(instance) == 1460


def test_starvation_sees_that_every_outbound_truck_waits_for_the_last_inbound():
    instance = Instance([[5, 5]] * 3, [[15, 0], [0, 15]], changeover_time=4, moving_time=0)
    assert workload(instance) == 38
    assert starvation(instance) == starvation(instance.mirror()) == 52 == by_branching(instance)


@pytest.mark.parametrize("seed", range(10))
def test_branching_equals_trying_all_queues(seed):
    docks = {"receiving_docks": 2, "shipping_docks": 2 + seed % 2}
    instance = from_lots(
        seed, 4, 4, 2 + seed, 9, 1 + 7 * (seed % 4), **docks, changeover_time=seed % 3
    )
    best = first_schedule(instance).makespan
    for pair in itertools.product(all_queues(4, 2), all_queues(4, instance.shipping_docks)):
        if found := shorten(instance, Queues(*pair), 0, best, Budget()):
            best = found.makespan
    assert by_branching(instance) == best


@pytest.mark.parametrize("seed", range(60))
def test_an_instance_and_its_mirror_have_one_optimum_above_every_bound(seed):
    instance = tiny(seed, most_trucks=6, most=40)
    optimum = by_branching(instance)
    assert by_branching(instance.mirror()) == optimum
    assert workload(instance) <= min(packing(instance), starvation(instance))
    assert max(packing(instance), starvation(instance)) <= optimum


def test_all_bounds_by_name():
    assert bound(read("bench-05"), time_limit=600) == {
        "workload": 1260, "starvation": 1260, "packing": 1302, "union": 1260, "branching": 1376,
    }  # fmt: skip
