"""No bound rests on HiGHS's word that a program is infeasible."""

import math

import numpy as np
import pytest

from crossdock import read, solve
from crossdock.bounds import arcflow
from crossdock.retiming.lp import realise
from crossdock.runtime import highs, ortools
from crossdock.runtime.budget import Budget
from crossdock.runtime.linear_program import Program
from crossdock.schedules import check
from crossdock.schedules.assembly import queues_of


@pytest.fixture
def lying_highs(monkeypatch):
    """It calls every program infeasible, but still has weights to show for it."""
    real = highs._result_of
    monkeypatch.setattr(
        highs, "_result_of", lambda *a: real(*a)._replace(values=None, bound=math.inf)
    )


@pytest.fixture
def no_cpsat(monkeypatch):
    monkeypatch.setattr(ortools, "solve", None)


@pytest.fixture(scope="module")
def best():
    instance = read("bench-02")
    return instance, queues_of(instance, solve(instance).schedule)


def test_a_false_infeasible_refutes_no_dock_queues(best, lying_highs):
    instance, queues = best
    assert check(instance, realise(instance, queues, 746, Budget())) == []
    assert realise(instance, queues, 745, Budget()) is None


def test_a_false_infeasible_refutes_no_packing(lying_highs):
    jobs = [7, 7, 6, 6, 5, 5, 4, 4, 4]
    docks = arcflow.pack(jobs, 4, 12, Budget())
    assert sorted(job for dock in docks for job in dock) == list(range(9))
    assert max(sum(jobs[job] for job in dock) for dock in docks) == 12


def test_the_weights_of_highs_are_usually_proof_enough(best, no_cpsat):
    instance, queues = best
    assert realise(instance, queues, 745, Budget()) is None
    assert arcflow.pack([6, 6, 6, 6, 6, 2, 2], 4, 11, Budget()) is None


def program(factor, side):
    """factor * x == side, for a whole x from 0 to 9."""
    return Program(
        cost=np.zeros(1),
        lower=np.zeros(1),
        upper=np.full(1, 9.0),
        integer=np.ones(1, bool),
        entries=(np.array([0]), np.array([0]), np.array([float(factor)])),
        row_lower=np.array([float(side)]),
        row_upper=np.array([float(side)]),
    )


def test_weights_refute_only_what_has_no_solution():
    from crossdock.runtime import exact

    for weight in (-3.7, 1e-9, 1.0):
        assert exact.is_refuted_by(program(10**12, 9 * 10**12 + 1), np.array([weight]))
        assert not exact.is_refuted_by(program(10**12, 9 * 10**12), np.array([weight]))
    for useless in (None, np.zeros(1), np.array([math.nan])):
        assert not exact.is_refuted_by(program(1, 10), useless)


def test_what_only_whole_numbers_rule_out_goes_to_cpsat():
    from crossdock.runtime import exact

    assert not exact.is_refuted_by(program(2, 3), np.ones(1))
    assert exact.solve_exactly(program(2, 3), Budget()) is None
    assert exact.solve_exactly(program(2, 4), Budget()).tolist() == [2]
