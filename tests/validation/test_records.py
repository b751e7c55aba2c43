"""The race on the public benchmark, and what is bundled for it."""

import pytest

from crossdock.heuristics.job_shop import solve_job_shop
from crossdock.instances import InputError, public, read
from crossdock.instances.queries import fingerprint
from crossdock.rules.links import whole_links
from crossdock.schedules import check
from crossdock.validation.deviations.known import known
from crossdock.validation.experiments.race import Terms
from crossdock.validation.experiments.records import race, records

from support.linking import brute_force, linked

TERMS = Terms(seconds=60, rival_seconds=0, ga_seconds=0, seeds=1, threads=2)


@pytest.mark.parametrize("name", public.SAMPLE)
def test_what_is_bundled_is_no_worse_than_the_records(name):
    instance = read(name)
    ours, theirs = known(instance), records()[fingerprint(instance)]
    assert theirs.union_bound <= ours.lower_bound <= ours.schedule.makespan <= theirs.fbils


@pytest.mark.slow
def test_pyjobshop_is_given_the_same_problem():
    pytest.importorskip("pyjobshop")
    for instance in map(linked, range(20)):
        schedule, bound = solve_job_shop(instance, whole_links(instance), 60, threads=2)
        assert check(instance, schedule) == []
        assert schedule.makespan == bound == brute_force(instance)


@pytest.mark.slow
def test_a_changed_instance_has_no_record():
    name = "cota-m2-20-203"
    table = race([read(name), read(name, moving_time=5)], TERMS, print)
    assert table.rows == [
        [name, 1025, 986, 986, 986, 950, 986],
        [name, None, None, 991, 991, None, 991],
    ]
    assert table.footer == [["Mean", None, None, 988.5, 988.5, None, 988.5]]
    assert "better on 0 and worse on 0 of 1. It matched their mean after" in table.notes[2]


def test_another_problem_is_refused():
    with pytest.raises(InputError, match="bench-01: --records is for"):
        race([read("bench-01")], TERMS, print)
