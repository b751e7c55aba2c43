"""The traps of HiGHS, each of which the adapter must step around."""

import contextlib
import math
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from packaging.requirements import Requirement

from crossdock.models.solvers.stages import solve_with_highs
from crossdock.runtime import highs
from crossdock.runtime.budget import Budget
from crossdock.runtime.clock import limit_time
from crossdock.runtime.errors import CheckError
from crossdock.runtime.linear_program import Program

from support.manual import ROOT


def knapsack(items=30, rows=1, offset=0.0):
    weights = np.random.default_rng(0).integers(100, 1000, (rows, items))
    row, column = np.indices(weights.shape).reshape(2, -1)
    return Program(
        cost=-(weights.sum(axis=0) + 100.0),
        lower=np.zeros(items),
        upper=np.ones(items),
        integer=np.ones(items, bool),
        entries=(row, column, weights.ravel().astype(float)),
        row_lower=np.full(rows, -np.inf),
        row_upper=weights.sum(axis=1) / 2,
        offset=offset,
    )


def test_optimal_means_no_gap_even_at_a_large_objective():
    small, large = (highs.run(knapsack(offset=offset), Budget()) for offset in (0.0, 1e8))
    assert large.objective == large.bound == small.objective + 1e8
    assert set(large.values) == {0, 1}


def test_a_cancelled_solve_keeps_its_solution_and_bound():
    budget, program = Budget(), knapsack(200, 20)
    outcome = highs.run(
        program,
        budget,
        start=np.zeros(200),
        on_bound=lambda bound: bound > -program.row_upper.sum() * 1.5 and budget.cancel(),
    )
    assert program.is_feasible(outcome.values)
    assert -math.inf < outcome.bound < outcome.objective <= 0
    assert not outcome.optimal


@pytest.fixture
def stopped_in_a_compilation(monkeypatch):
    """The budgets' clock stands still for HiGHS's first call. Gives each call's start and end."""
    attempt, calls = highs._attempt, []

    def watched(program, budget, start, *rest):
        with contextlib.nullcontext() if calls else limit_time.stopped():
            outcome, timed_out = attempt(program, budget, start, *rest)
        calls.append((start, outcome))
        return outcome, timed_out

    monkeypatch.setattr(highs, "_attempt", watched)
    return calls


def test_a_compilation_does_not_use_up_a_solve(stopped_in_a_compilation):
    program = knapsack(200, 20)
    budget = Budget(0.5)
    outcome = highs.run(program, budget, start=np.zeros(200))
    (_, first), (resumed_from, _), *_ = stopped_in_a_compilation
    assert budget.spent
    assert resumed_from is first.values
    assert program.is_feasible(outcome.values)
    assert first.bound <= outcome.bound < outcome.objective <= first.objective


def test_a_solve_that_waits_for_a_compilation_can_be_cancelled():
    program = knapsack(200, 20)
    with limit_time.stopped():
        budget = Budget(0.1)
        threading.Timer(0.5, budget.cancel).start()
        outcome = highs.run(program, budget, start=np.zeros(200))
        assert budget.spent
    assert not outcome.infeasible


def test_an_error_in_the_solvers_thread_reaches_the_caller():
    def refuse(bound):
        raise CheckError("the bound is above a schedule")

    with pytest.raises(CheckError, match="above a schedule"):
        highs.run(knapsack(200, 20), Budget(20), on_bound=refuse)


def test_no_time_is_not_infeasibility():
    outcome = highs.run(knapsack(), Budget(0))
    assert (outcome.values, outcome.infeasible, outcome.optimal) == (None, False, False)


def test_threads_may_change_and_solves_may_overlap():
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(
            pool.map(
                lambda n: highs.run(knapsack(), Budget(), options={"threads": n}), [1, 2, 1, 3]
            )
        )
    assert all(outcome.optimal for outcome in outcomes)
    assert len({outcome.objective for outcome in outcomes}) == 1


def test_a_misspelt_option_is_an_error():
    with pytest.raises(ValueError, match="no option thread"):
        highs.run(knapsack(), Budget(), options={"thread": 1})


def test_a_relaxed_solution_that_cannot_be_made_whole_is_not_trusted():
    """Minimise z, where 2x = 1 + z. With x continuous, z would be 0."""
    program = Program(
        cost=np.array([0.0, 1.0]),
        lower=np.zeros(2),
        upper=np.array([9.0, 1.0]),
        integer=np.ones(2, bool),
        entries=(np.array([0, 0]), np.array([0, 1]), np.array([2.0, -1.0])),
        row_lower=np.ones(1),
        row_upper=np.ones(1),
    )
    assert solve_with_highs(program, Budget())[1:3] == (1, 1)


def test_no_version_is_allowed_that_has_given_a_false_optimum():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    (pin,) = (r for r in map(Requirement, project["dependencies"]) if r.name == "highspy")
    assert list(pin.specifier.filter(["1.14.0", "1.15.1", "1.16.1"])) == ["1.16.1"]
