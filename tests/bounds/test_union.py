"""The union bound: exact against enumeration, valid against the oracle, and certified."""

import json
import threading
from bisect import bisect_left
from itertools import product

import numpy as np
import pytest

from crossdock.bounds import referee, union, workload
from crossdock.bounds.certificates.certificate import certificate_of, problem_of
from crossdock.bounds.certificates.unions import union_proof
from crossdock.bounds.unions import ascent
from crossdock.instances import InputError, Instance, read, sparse
from crossdock.instances.files import expand
from crossdock.rules.links import feeders_of, links_of
from crossdock.runtime.budget import Budget
from crossdock.solver import NoScheduleError, bound, certify, solve

from support.cases import at_a_terminal, tiny, with_options
from support.oracle import optimum

pytestmark = pytest.mark.slow


def linked(seed, most=8, scale=1, units=5):
    """Addressed freight, of any density."""
    rng = np.random.default_rng([7, seed])
    inbound, outbound = rng.integers(2, most + 1, 2)
    flows = (rng.random((inbound, outbound)) < rng.uniform(0.2, 0.8)) * rng.integers(
        1, units + 1, (inbound, outbound)
    )
    flows[np.arange(inbound), rng.integers(outbound, size=inbound)] += 1
    flows[rng.integers(inbound, size=outbound), np.arange(outbound)] += 1
    return Instance(
        scale * flows,
        scale * np.diag(flows.sum(axis=0)),
        receiving_docks=rng.integers(1, 4),
        shipping_docks=rng.integers(1, 4),
        changeover_time=scale * rng.integers(3),
        moving_time=rng.integers(4),
        handover=str(rng.choice(["unit", "truck"])),
    )


def by_enumeration(instance):
    """The least horizon at which every threshold has its late sets, from all subsets of trucks."""
    links = links_of(instance)
    feeders, split = feeders_of(links), links.first[1]
    jobs, offsets = np.split(links.jobs, [split]), np.split(links.offsets, [split])
    subsets = np.array(list(product([0, 1], repeat=split)))
    works = subsets @ jobs[0], (subsets @ feeders.T == 0) @ jobs[1]

    def late(side, time):
        last = sorted(offsets[side], reverse=True)[: links.docks[side]]
        return jobs[side].sum() - sum(max(0, time + offset) for offset in last)

    total = int(links.jobs.sum())

    def is_enough(horizon):
        needs = ((late(0, t), late(1, horizon - 1 - t)) for t in range(-total, total))
        return all(((works[0] >= a) & (works[1] >= b)).any() for a, b in needs)

    horizons = range(-2 * total, 2 * total)
    return horizons[bisect_left(horizons, True, key=is_enough)] * links.unit + links.overhead


@pytest.mark.sample(1)
@pytest.mark.parametrize("first", range(0, 200, 25))
def test_it_is_exact_and_the_referee_proves_just_as_much(first):
    for seed in range(first, first + 25):
        instance = linked(seed, scale=1 + 2 * (seed % 3 == 0))
        value = union(instance, None)
        assert value == by_enumeration(instance), seed
        proof = union_proof(instance, 0, Budget(600))
        assert certificate_of(problem_of(instance), proof.bound, [proof.step]).bound == value


def test_threads_that_share_a_search_find_the_same_bound(monkeypatch):
    instance = read("sparse-S2-30-0")
    alone = union(instance, None)
    monkeypatch.setattr(ascent, "_LANES_PER_STEP", 2000)
    shared = ascent.UnionAscent(instance)
    threads = [threading.Thread(target=lambda: list(shared.steps())) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert shared.bound == alone > workload(instance)


def with_any_options(seed):
    instance = linked(seed, most=3, units=1) if seed % 2 else tiny(seed)
    instance = with_options(
        instance, seed, objective="makespan", handover=instance.handover if seed % 2 else "truck"
    )
    return at_a_terminal(instance, seed) if seed % 3 else instance


@pytest.mark.sample(1)
@pytest.mark.parametrize("first", range(0, 60, 4))
def test_it_never_exceeds_the_optimum_and_is_certified_under_any_options(first):
    for seed in range(first, first + 4):
        instance = with_any_options(seed)
        value = union(instance)
        assert value <= 1 or optimum(instance, horizon=value - 1) is None, seed
        proof = union_proof(instance, 0, Budget(600)) if value else None
        assert not proof or certificate_of(problem_of(instance), value, [proof.step]).bound == value


@pytest.mark.sample(1)
@pytest.mark.parametrize("first", range(0, 480, 120))
def test_no_step_whatever_proves_more_than_the_optimum(first):
    accepted = 0
    for seed in range(first, first + 120):
        instance = linked(seed, most=5).replace(receiving_docks=1, shipping_docks=1 + seed % 2)
        instance, rng = (
            instance if seed % 3 else with_any_options(seed),
            np.random.default_rng(seed),
        )
        try:
            best = solve(instance, threads=1).makespan
        except NoScheduleError:
            continue
        problem = problem_of(instance)
        for instant, side in product(range(-3, best + 3), referee.SIDES):
            shares = rng.integers(4, size=len(problem.trucks)).tolist() * problem.unit_handover
            for most in (best, best - 1):
                case = referee.first_case(problem, most)
                refutes = referee.lacks_unlinked_trucks(problem, case, side, instant, shares)
                assert not (refutes and most == best), (seed, instant)
                accepted += refutes
    assert accepted > 20


def test_a_certificate_with_the_step_has_version_2_and_needs_it():
    instance = read("cota-m4-20-203")
    found = certify(instance, time_limit=3)
    document = json.loads(found.text)
    assert (document["version"], found.bound >= 475) == (2, True)
    for change in ({"version": 1}, {"bound": 529}):  # its optimum is 528
        with pytest.raises(ValueError, match="union"):
            referee.bound_of(problem_of(instance), json.dumps(document | change).encode())


def test_it_is_a_named_bound_for_the_makespan_alone():
    instance = read("sparse-S3-30-0")
    bounds = bound(instance, time_limit=2)
    assert bounds["union"] == union(instance) > bounds["packing"]
    assert "union" not in bound(Instance([[2], [2]], [[2], [2]]))
    with pytest.raises(InputError, match="sum"):
        union(instance.replace(objective="total-flow-time"))


def test_the_sparse_instances_have_names():
    assert len(expand("sparse-*")) == len(set(sparse.NAMES)) == 240
    assert len(expand("sparse-sample")) == 33
    unequal = read("sparse-U2x10-30-0")
    assert (unequal.receiving_docks, unequal.shipping_docks, len(unequal.supply)) == (2, 10, 30)
    with pytest.raises(InputError, match="sparse-GROUP-INBOUND-INDEX"):
        read("sparse-S2-100-10")


def test_a_union_step_that_is_too_much_work_gives_way_to_the_proof_before_it(monkeypatch):
    from crossdock.bounds import referee
    from crossdock.bounds.certificates import certifier

    def refusing(problem, bound, steps):
        if any(step[0] == "union" for step in steps):
            monkeypatch.setattr(referee, "MOST_WORK", 0)
        try:
            return checked(problem, bound, steps)
        finally:
            monkeypatch.setattr(referee, "MOST_WORK", 10**8)

    checked = certifier.certificate_of
    monkeypatch.setattr(certifier, "certificate_of", refusing)
    certificate = certify(read("sparse-S3-30-0"), time_limit=1)
    assert certificate.bound > 0
    assert '"union"' not in certificate.text
