"""CP-SAT on a matrix: its solutions hold, and it gives a bound only where rounding is safe."""

import builtins
import logging
import math
import sys

import numpy as np
import pytest

from crossdock.models.solvers.cpsat import solve_in_integers
from crossdock.models.solvers.integers import in_integers
from crossdock.runtime import highs, ortools
from crossdock.runtime.budget import Budget
from crossdock.runtime.errors import InputError
from crossdock.runtime.linear_program import Program

INF = math.inf


def program(cost, rows, whole=(), upper=INF):
    """Each row is its factors and a least value. No variable is negative."""
    table, size = np.array([factors for factors, _ in rows], float), len(cost)
    return Program(
        cost=np.array(cost, float),
        lower=np.zeros(size),
        upper=np.broadcast_to(upper, size).astype(float),
        integer=np.isin(range(size), whole),
        entries=(*table.nonzero(), table[table != 0]),
        row_lower=np.array([least for _, least in rows], float),
        row_upper=np.full(len(rows), INF),
    )


def random_program(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 6))
    factors = [[0, 0, 1, -1], [0, 0, 1, 1, -1, 2, 0.5, 1 / 3]][seed % 2]
    sides = [[-2, 0, 1, 3], [-2, 0, 1, 3, 1.5]][seed % 3 == 0]
    rows = [(rng.choice(factors, size), rng.choice(sides)) for _ in range(rng.integers(1, 5))]
    whole, upper = np.flatnonzero(rng.random(size) < 0.5), rng.choice([1, 7, INF], size)
    cost = np.where(upper < INF, rng.choice([-1, 0, 0.5, 3], size), rng.choice([0, 0.5, 1], size))
    return program(cost, [(np.ones(size), 1), *rows], whole, upper)


def solve_with_cpsat(problem, budget, cutoff=INF):
    def model_of(integers):
        return ortools.model_of(integers.program)

    return solve_in_integers(problem, cutoff, model_of, budget, 0, {"num_workers": 1})


def test_it_agrees_with_highs_wherever_it_claims_anything():
    proven = unproven = 0
    for seed in range(400):
        problem = random_program(seed)
        truth = highs.run(problem, Budget())
        ceiling = [INF, truth.objective + 2, truth.objective][seed % 5 % 3]
        found = solve_with_cpsat(problem, Budget(), cutoff=ceiling)
        assert found.bound <= truth.objective + 1e-5, seed
        assert found.values is None or problem.is_feasible(found.values), seed
        proven += found.bound >= truth.objective - 1e-5
        unproven += found.bound == -INF
    assert proven > 100 and unproven > 50


@pytest.mark.parametrize(
    "rows",
    [
        [([2, 0, 0], 1)],
        [([1, 0, 0], 0.5)],
        [([1, 1, 0], 1), ([0, 1, 1], 1), ([1, 0, 1], 1)],
    ],
)
def test_an_optimum_between_whole_numbers_gives_a_solution_and_no_bound(rows):
    found = solve_with_cpsat(program([1, 1, 1], rows, upper=9), Budget())
    assert found.values is not None and found.bound == -INF


def test_times_that_only_differ_by_whole_numbers_need_not_be_declared_whole():
    found = solve_with_cpsat(program([0, 0.5], [([1, 0], 3), ([-1, 1], 4)]), Budget(), cutoff=50)
    assert (found.objective, found.bound) == (3.5, 3.5)


def test_numbers_that_floats_cannot_hold_are_left_to_highs():
    assert in_integers(program([1], [([1e9], 1)], [0], upper=1e9), INF) is None


def test_an_error_in_the_listener_comes_through():
    with pytest.raises(ZeroDivisionError):
        model = ortools.model_of(program([1], [([1], 1)], [0], 5))
        ortools.solve(model, Budget(), 0, lambda _: 1 / 0, {})


def test_without_or_tools_there_is_one_warning_or_a_clear_error(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "ortools.sat.python", None)
    with caplog.at_level(logging.WARNING):
        assert not ortools.is_available.__wrapped__()
    assert "Going on without CP-SAT" in caplog.text
    with pytest.raises(InputError, match="CP-SAT cannot be loaded"):
        ortools.cp_model()


def test_the_step_of_its_presolve_that_gave_false_proofs_is_off(monkeypatch):
    solver_class, limits = ortools.cp_model().CpSolver, []
    real = solver_class.solve

    def spy(solver, *arguments):
        limits.append(solver.parameters.presolve_inclusion_work_limit)
        return real(solver, *arguments)

    monkeypatch.setattr(solver_class, "solve", spy)
    solve_with_cpsat(program([1], [([1], 1)], [0], 5), Budget())
    assert limits == [0]


def test_a_pandas_that_breaks_its_import_gives_a_clear_error(monkeypatch):
    real = builtins.__import__

    def importing(name, *arguments, **options):
        if name.startswith("ortools"):
            raise ValueError("numpy.dtype size changed")
        return real(name, *arguments, **options)

    monkeypatch.setattr(builtins, "__import__", importing)
    with pytest.raises(InputError, match=r"upgrade .*pandas"):
        ortools.cp_model()
