"""`search` for whole trucks with fixed flows."""

import numpy as np
import pytest

from crossdock.heuristics.annealing.fixed_flows.kernel import BEST_HORIZON, anneal_links, link_state
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import read
from crossdock.rules.links import horizon_of, linked_schedule, links_of, queues_by_ends
from crossdock.runtime.kernels.randomness import stream
from crossdock.schedules import check
from crossdock.schedules.assembly import queues_of
from crossdock.solver import solve

from support.linking import brute_force, linked, with_feeders


@pytest.mark.parametrize("trucks", [(2, 9), (60, 70), (120, 140)])
@pytest.mark.parametrize("seed", range(8))
def test_the_horizon_that_it_claims_is_its_schedules(trucks, seed):
    instance = linked(seed, trucks, docks=(1, 2, 5, 12))
    links, first = links_of(instance), first_schedule(instance)
    state = link_state(links, queues_of(instance, first))
    state.progress[BEST_HORIZON] = horizon_of(links, first.makespan) + 1
    anneal_links(links, state, 2, 0.05 * links.jobs.mean(), 20_000, stream(seed, 0))
    if state.best_ends.any():
        queues = queues_by_ends(links, state.best_docks, state.best_ends)
        schedule = linked_schedule(instance, links, queues)
        assert check(instance, schedule) == []
        assert schedule.makespan == state.progress[BEST_HORIZON] * links.unit + links.overhead
    assert state.best_ends.any() or trucks[1] < 10


def test_it_finds_small_optima():
    for instance in map(linked, range(30)):
        result = solve(instance, "search", iterations=100_000)
        assert result.makespan == brute_force(instance), instance.name


def test_a_seed_fixes_its_course_on_any_number_of_threads():
    instance = read("cota-m4-30-155")
    one, two = (
        solve(instance, "search", iterations=10**6, repetitions=2, threads=t) for t in (1, 2)
    )
    assert one.schedule == two.schedule
    assert one.makespan < 653  # HgR's


def test_the_longest_stays_do_not_overflow():
    rng = np.random.default_rng(0)
    instance = with_feeders(np.tri(5), rng.integers(9 * 10**7, 10**8, 10), (1, 2))
    assert solve(instance, "search", iterations=100_000).makespan == brute_force(instance)
    assert solve(instance).lower_bound == brute_force(instance)
