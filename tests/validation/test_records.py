"""The race on the public benchmark, and what is bundled for it."""

import json
import runpy
import shutil
from functools import partialmethod

import pytest

from crossdock.bounds import workload
from crossdock.heuristics.first_come import first_schedule
from crossdock.heuristics.job_shop import greedy_start, solve_job_shop
from crossdock.instances import InputError, public, read
from crossdock.instances.queries import fingerprint
from crossdock.schedules import check
from crossdock.solver import solve
from crossdock.validation.deviations import known as bundle
from crossdock.validation.deviations.known import known
from crossdock.validation.experiments.race import Terms
from crossdock.validation.experiments.records import race, records

from support.linking import brute_force, linked
from support.manual import ROOT

# `search` proves nothing here, and so takes all its time. It has its makespan within milliseconds.
TERMS = Terms(seconds=3, rival_seconds=0, ga_seconds=0, seeds=1, threads=2)


@pytest.mark.parametrize("name", public.SAMPLE)
def test_what_is_bundled_is_no_worse_than_the_records(name):
    instance = read(name)
    ours, theirs = known(instance), records()[fingerprint(instance)]
    assert theirs.union_bound <= ours.lower_bound <= ours.schedule.makespan <= theirs.fbils


@pytest.mark.slow
def test_pyjobshop_is_given_the_same_problem():
    pytest.importorskip("pyjobshop")
    for instance in map(linked, range(20)):
        start, floor = greedy_start(instance), workload(instance)
        schedule, bound = solve_job_shop(instance, start, floor, 60, 2)
        assert check(instance, schedule) == []
        assert schedule.makespan == bound == brute_force(instance)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cota-m2-20-203", "cota-m10-20-233"])
def test_pyjobshop_gets_a_start_that_fits_its_model_and_the_load_bound(name, monkeypatch):
    model = pytest.importorskip("pyjobshop").Model
    as_hinted = partialmethod(model.solve, fix_variables_to_their_hinted_value=True)
    monkeypatch.setattr(model, "solve", as_hinted)
    instance = read(name, moving_time=7, changeover_time=3)
    start, floor = greedy_start(instance), workload(instance)
    schedule, bound = solve_job_shop(instance, start, floor, 60, 1)
    assert schedule.makespan <= start.makespan == bound


def test_the_rival_s_start_is_better_than_first_come():
    for instance in map(read, public.SAMPLE[:14:3]):
        assert check(instance, start := greedy_start(instance)) == []
        assert start.makespan < first_schedule(instance).makespan


def test_a_refresh_lowers_a_bound_from_another_commit(tmp_path, monkeypatch):
    entry = bundle.table()["bench-01"] | {"lower_bound": 760}
    assert all(len(each["bound_commit"]) == 7 for each in bundle.table().values())
    shutil.copy(bundle.schedule_path("bench-01"), tmp_path)
    monkeypatch.setattr(bundle, "FOLDER", tmp_path)
    monkeypatch.setattr(bundle, "TABLE", tmp_path / "known.json")
    monkeypatch.setitem(bundle.table(), "bench-01", entry)
    refresh = runpy.run_path(str(ROOT / "benchmarks/refresh_known.py"))["refresh"]
    refresh(solve(read("bench-01"), time_limit=0), "1234567")
    stored = json.loads((tmp_path / "known.json").read_text())["bench-01"]
    assert stored == entry | {"lower_bound": 705, "bound_commit": "1234567"}


@pytest.mark.slow
def test_a_changed_instance_has_no_record():
    name = "cota-m2-20-203"
    _, (table,) = race([read(name), read(name, moving_time=5)], TERMS, print)
    assert table.rows == [
        [name, 1025, 986, 986, 986, 950, 986],
        [name, None, None, 991, 991, None, 991],
    ]
    assert table.footer == [["Mean", None, None, 988.5, 988.5, None, 988.5]]
    assert "better on 0 and worse on 0 of 1. It matched their mean after" in table.notes[1]


def test_another_problem_is_refused():
    with pytest.raises(InputError, match="bench-01: --records is for"):
        next(race([read("bench-01")], TERMS, print))
