"""The solvers beside HiGHS."""

import os
import shutil
import signal
import threading

import pyomo.environ as pyo
import pytest

from crossdock.instances import InputError, read
from crossdock.models import build, solve_model
from crossdock.models.solvers import others
from crossdock.models.solvers.dispatch import Solver, optimise
from crossdock.runtime.budget import Budget
from crossdock.solver import Interrupted, solve

pytestmark = pytest.mark.slow


def installed(*names):
    return [
        pytest.param(name, marks=pytest.mark.skipif(not others.supported(name), reason="absent"))
        for name in names
    ]


ALL = installed("gurobi", "scip", "cbc")


def changed(instance, code):
    exec(code, {"pyo": pyo, "m": (model := build(instance, "tight"))})
    return model


@pytest.mark.parametrize("solver", [*ALL, *installed("appsi_gurobi", "appsi_highs")])
@pytest.mark.sample(3)
def test_each_proves_the_optimum_or_that_there_is_none(depot, solver):
    result = solve(depot, "mip", mip_solver=solver, formulation="tight")
    assert (result.model_objective, result.model_bound, result.model_status) == (
        200,
        200,
        "optimal",
    )
    model = changed(depot, "m.c = pyo.Constraint(expr=sum(m.departure.values()) <= 400)")
    assert optimise(model, Solver(solver), Budget()).infeasible


@pytest.mark.parametrize("solver", ALL)
def test_unbounded_is_not_infeasible(depot, solver):
    model = changed(depot, "m.x = pyo.Var(within=pyo.Integers); m.objective.expr += m.x")
    solution = solve_model(model, solver=solver, horizon=400, time_limit=20)
    assert (solution.status in ("feasible", "unknown"), solution.bound) == (True, None)


@pytest.mark.parametrize("solver", [*ALL[:2], *installed("gurobi_direct")])
@pytest.mark.parametrize(
    ("code", "optimum"),
    [
        ("m.c = pyo.Constraint(expr=m.makespan**2 >= 90_000)", 300),
        ("m.objective.expr = 1 + (m.makespan - 250) ** 2", 1),
        ("m.c = pyo.Constraint(expr=pyo.log(m.makespan + 1) >= 5.7)", 298),
    ],
)
@pytest.mark.sample(3)
def test_gurobi_and_scip_take_what_is_not_linear(depot, solver, code, optimum):
    model = build(depot.replace(supply=[[5]], demand=[[5]], **NAMES), "yu")
    exec(code, {"pyo": pyo, "m": model})
    solution = solve_model(model, solver=solver, horizon=400)
    assert (solution.status, solution.objective) == ("optimal", optimum)


NAMES = dict.fromkeys(("inbound_trucks", "outbound_trucks", "products"))


@pytest.mark.parametrize("solver", ALL)
@pytest.mark.sample(1)
def test_each_takes_sos(depot, solver):
    code = """
m.x = pyo.Var([1, 2], bounds=(0, 3))
m.c = pyo.SOSConstraint(var=m.x, sos=1)
m.objective.expr = m.makespan - m.x[1] - 2 * m.x[2]
"""
    verdict = optimise(changed(depot, code), Solver(solver), Budget())
    assert (verdict.objective, verdict.optimal) == (194, True)


@pytest.mark.parametrize("solver", ALL[:2])
def test_large_times_and_sos_go_together_and_leave_no_trace(depot, solver):
    code = """
m.horizon = 90_000
m.x = pyo.Var([1, 2], bounds=(1, 3))
m.x[2].setlb(0)
m.c = pyo.SOSConstraint(var=m.x, sos=1)
m.objective.expr = m.makespan - 2 * m.x[2]
"""
    verdict = optimise(model := changed(depot, code), Solver(solver), Budget())
    assert (verdict.objective, verdict.optimal) == (200, True)
    model.makespan.domain = pyo.Reals
    assert model.makespan.bounds == (None, None)


def hard_model():
    """Small enough for Gurobi's free licence, and far too hard for a test's patience."""
    return build(read("bench-08"), "yu")


@pytest.mark.parametrize("solver", ALL)
@pytest.mark.sample(1)
def test_each_stops_at_its_limit_and_when_cancelled_and_proves_nothing_by_it(solver):
    cancelled = Budget()
    threading.Timer(1.5, cancelled.cancel).start()
    for budget in (cancelled, None):
        verdict = optimise(hard_model(), Solver(solver), budget or Budget(1))
        assert verdict.bound <= 1115
        assert not verdict.optimal


@pytest.mark.parametrize("solver", ALL)
@pytest.mark.sample(1)
def test_ctrl_c_keeps_the_schedule_and_our_output(solver, monkeypatch, capfd):
    real = others.solve_with

    def interrupting(*arguments):
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        return real(*arguments)

    monkeypatch.setattr("crossdock.models.solvers.dispatch.solve_with", interrupting)
    with pytest.raises(Interrupted) as raised:
        solve(read("bench-08"), "mip", mip_solver=solver, formulation="yu", time_limit=600)
    print(raised.value.result.makespan)
    assert int(capfd.readouterr().out) >= 1115


def test_cbc_gets_threads_and_seed_and_its_overrun_costs_no_schedule(depot, tmp_path, monkeypatch):
    script = f"#!/bin/sh\necho $@ > {tmp_path}/flags\ntrap '' INT\nexec sleep 600\n"
    (tmp_path / "cbc").write_text(script)
    (tmp_path / "cbc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    result = solve(depot, "mip", mip_solver="cbc", time_limit=3, threads=3, seed=41)
    assert (result.makespan, result.model_status) == (200, "unknown")
    assert "-randomCbcSeed 42 -randomSeed 42 -threads 3" in (tmp_path / "flags").read_text()


def test_gurobi_gets_threads_and_seed(depot, monkeypatch):
    gurobipy, seen = pytest.importorskip("gurobipy"), []

    class Spy(gurobipy.Model):
        def optimize(self, *arguments):
            seen.append((self.Params.Threads, self.Params.Seed, self.Params.TimeLimit < 60))
            super().optimize(*arguments)

    monkeypatch.setattr(gurobipy, "Model", Spy)
    solve(depot, "mip", mip_solver="gurobi", threads=3, seed=41)
    assert seen == [(3, 41, True)]


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
def test_any_other_solver_gets_a_warning(depot, caplog):
    assert solve(depot, "mip", mip_solver="glpk", formulation="yu").makespan == 200
    assert "glpk is not among the solvers that we support" in caplog.text
    with pytest.raises(InputError, match="no solver 'gurobbi'"):
        solve(depot, "mip", mip_solver="gurobbi")


@pytest.mark.parametrize("solver", ALL)
def test_a_result_records_the_version_of_each_solver(depot, solver):
    result = solve(depot, "mip", mip_solver=solver, formulation="yu")
    solution = solve_model(build(depot, "yu"), solver=solver, horizon=300)
    for versions in (result.versions, solution.versions):
        assert all(versions[name][0].isdigit() for name in (solver, "highspy", "ortools"))


@pytest.mark.parametrize("solver", installed("cbc"))
def test_a_solution_of_cbc_keeps_all_its_digits(depot, solver):
    code = "m.x = pyo.Var(); m.c = pyo.Constraint(expr=3 * m.x == 100_001); m.objective.expr += m.x"
    verdict = optimise(changed(depot, code), Solver(solver), Budget())
    assert verdict.objective == pytest.approx(200 + 100_001 / 3, abs=1e-6)
