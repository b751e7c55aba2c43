"""Certificates reach the oracle's optimum, and no change to one gets beyond it."""

import json
from random import Random

import pytest

from crossdock import certify, read, solve
from crossdock.bounds import prices, read_certificate, referee, windows
from crossdock.bounds.certificates.certificate import problem_of
from crossdock.bounds.certificates.trees import LoggedTree
from crossdock.schedules import CheckError
from crossdock.solver import NoScheduleError

from support.cases import any_shape, tiny, with_options
from support.oracle import remembered, solved, solved_at_a_terminal, solved_with_options

pytestmark = pytest.mark.slow


def altered(rng, part):
    """Return a copy with one number changed, or with one entry of a list dropped or repeated."""
    if isinstance(part, int):
        return part + rng.choice([-1, 1, part, -part])
    if not isinstance(part, list) or not part:
        return part
    position = rng.randrange(len(part))
    changed = [altered(rng, part[position])]
    dropped = []
    repeated = [part[position]] * 2
    (entries,) = rng.choices([changed, dropped, repeated], weights=[8, 1, 1])
    return [*part[:position], *entries, *part[position + 1 :]]


def passes(problem, document):
    """Return whether the referee accepts a certificate, once it has this instance's digest."""
    try:
        referee.bound_of(problem, json.dumps(document | {"instance": problem.digest}).encode())
    except referee.FAULTS:
        return False
    return True


def certifiable_optimum(instance, optimum):
    """Return the best bound that a certificate can have, or None if that is infeasibility.

    The referee's rows take the least moving time between all docks. So where those times differ,
    this is the oracle's optimum of the instance that has only the least.
    """
    if not instance.moving_times:
        return optimum
    relaxed = remembered(instance.replace(moving_time=instance.moving_time))
    assert optimum is None or relaxed <= optimum
    return relaxed


@pytest.mark.sample(3)
@pytest.mark.parametrize("case", [solved_with_options, solved, solved_at_a_terminal])
@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_is_certified_and_nothing_more_can_be(case, seed):
    instance, optimum = case(seed)
    found = certify(instance, time_limit=300, threads=1 + seed % 2)
    assert found.bound == certifiable_optimum(instance, optimum)

    original = json.loads(found.text)
    if not found.infeasible:
        problem = problem_of(instance)
        rng = Random(seed)
        steps = original["steps"]
        for _ in range(60):
            steps = altered(rng, rng.choice([steps, original["steps"]]))
            for bound in (found.bound + 1, "infeasible"):
                assert not passes(problem, original | {"steps": steps, "bound": bound})

    for other, other_optimum in map(case, range(max(0, seed - 3), seed)):
        if other_optimum is not None:
            assert not passes(problem_of(other), original | {"bound": other_optimum + 1})


def test_where_the_rows_cannot_tell_own_from_mixed_docks_the_docks_are_split():
    instance = with_options(tiny(207), 207, mixed_docks=1, receiving_docks=1, shipping_docks=1)
    result = solve(instance)
    found = certify(instance, result, time_limit=300)
    assert found.bound == result.objective_value
    assert '"docks",1,1]' in found.text


@pytest.mark.sample(8)
@pytest.mark.parametrize("seed", range(30))
def test_any_shape_gets_a_certificate_even_with_no_time(seed):
    instance = with_options(any_shape(seed), seed) if seed % 2 else any_shape(seed)
    try:
        outcome = solve(instance, time_limit=0)
    except NoScheduleError as error:
        outcome = error
    found = certify(instance, outcome, time_limit=0.3 if seed % 3 else 0)
    assert isinstance(outcome, NoScheduleError) or found.bound <= outcome.objective_value


@pytest.mark.parametrize(("name", "optimum"), [("bench-02", 746), ("bench-20", 1460)])
def test_a_packing_certifies_in_a_few_lines(name, optimum):
    instance = read(name)
    first = solve(instance, "ns", iterations=1, repetitions=1)
    found = certify(instance, first, time_limit=300, branching=False)
    assert found.bound == optimum
    assert len(found.text) < 1000


@pytest.mark.parametrize("handover", ["unit", "truck"])
def test_ctrl_c_keeps_what_the_tree_has_proven(handover, monkeypatch):
    def until_it_branches(self, *_):
        next(_ for _ in self._tree.steps() if self._tree.nodes)
        raise KeyboardInterrupt

    monkeypatch.setattr(LoggedTree, "grow", until_it_branches)
    instance = read("windows-08", handover=handover, objective="total-flow-time")
    with pytest.raises(KeyboardInterrupt) as raised:
        certify(instance, solve(instance, "search", iterations=5000), time_limit=300)
    assert raised.value.certificate.bound > 0.99 * prices(instance) > windows(instance)


def test_a_file_is_read_back_for_its_own_instance_only(depot, tmp_path):
    path = tmp_path / "proof"
    certify(depot).write(path)
    assert read_certificate(depot.replace(name="other"), path).bound == solve(depot).makespan
    with pytest.raises(CheckError, match="for another instance"):
        read_certificate(depot.replace(moving_time=31), path)
    with pytest.raises(CheckError, match="infeasible schedule"):
        certify(depot.replace(moving_time=99), solve(depot))
