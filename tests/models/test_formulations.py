import pytest

from crossdock import bounds
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import InputError, Instance, read
from crossdock.models import FORMULATIONS, build, retime, solve_model
from crossdock.models.formulations import build_base
from crossdock.models.solvers.dispatch import Solver, optimise
from crossdock.models.starts import write_start
from crossdock.runtime.budget import Budget
from crossdock.schedules import check
from crossdock.schedules.assembly import queues_of
from crossdock.solver import bound, solve

from support.cases import any_shape, tiny
from support.oracle import solved

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.sample(3)
def test_every_formulation_bound_and_method_against_the_oracle(seed):
    instance, optimum = solved(seed)
    yu, tight, exact = (solve_model(build(instance, name), threads=1) for name in FORMULATIONS)
    assert yu.objective <= tight.objective <= exact.objective == exact.bound == optimum
    assert exact.schedule.makespan == optimum
    assert solve_model(build(instance.mirror()), threads=1).objective == optimum
    if instance.receiving_docks == instance.shipping_docks == 1:
        assert yu.objective == optimum
    # What only the base problem allows must leave these optima alone.
    assert solve(instance, "mip", formulation="yu").model_objective == yu.objective
    assert tight.objective <= solve(instance, "mip", formulation="tight").model_objective <= optimum
    for method in ("mip", "auto"):
        result = solve(instance, method, time_limit=600)
        assert (result.makespan, result.status) == (optimum, "optimal")
    assert max(bounds.starvation(instance), bounds.packing(instance)) <= optimum
    assert max(bound(instance, time_limit=600).values()) == optimum


def test_yus_value_is_reported_as_a_bound_beside_a_real_schedule():
    result = solve(read("bench-01"), "mip", formulation="yu", time_limit=600)
    assert (result.model_objective, result.model_bound, result.makespan) == (676, 676, 705)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_relaxations_queues_are_repaired_without_help_from_search(formulation, monkeypatch):
    from crossdock.solver.methods import programs

    monkeypatch.setattr(programs, "_START_ITERATIONS", 0)
    instance = tiny(3, most_trucks=4, most=30).replace(receiving_docks=1, shipping_docks=1)
    result = solve(instance, "mip", formulation=formulation, time_limit=600)
    assert result.makespan == result.model_objective < first_schedule(instance).makespan


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_highs_accepts_the_start(formulation, monkeypatch):
    from crossdock.runtime import highs

    instance = read("bench-04")
    start = first_schedule(instance)
    model = build_base(instance, formulation, start.makespan, Budget())
    write_start(model, start)
    seen = []

    def on_solution(watcher, event):
        seen.append(event.data_out.objective_function_value)
        budget.cancel()

    monkeypatch.setattr(highs._Watcher, "on_solution", on_solution)
    optimise(model, Solver(), budget := Budget(), warm=True)
    assert seen[0] == start.makespan


def test_models_that_are_too_large_or_too_long_are_refused_with_advice():
    with pytest.raises(InputError, match=r"variables and constraints.*--method auto"):
        solve(read("large-2"), "mip")
    with pytest.raises(InputError, match="cannot be solved reliably"):
        solve(Instance([[10**7]], [[10**7]]), "mip")


def test_a_second_solver_agrees(depot):
    ours, theirs = (solve_model(build(depot), solver=name) for name in ("highs", "scip_direct"))
    assert (theirs.status, theirs.objective) == ("optimal", ours.objective)
    assert check(depot, theirs.schedule) == []
    with pytest.raises(InputError, match="no solver 'abacus'"):
        solve_model(build(depot), solver="abacus")


@pytest.mark.parametrize("seed", range(12))
def test_retiming_keeps_the_queues_and_never_worsens(seed):
    instance = any_shape(seed)
    before = first_schedule(instance)
    after = retime(instance, before, time_limit=2)
    assert check(instance, after) == []
    assert after.makespan <= before.makespan
    assert queues_of(instance, after) == queues_of(instance, before)


@pytest.mark.sample(0)
def test_retiming_reaches_what_the_exact_model_does_with_those_queues():
    instance = read("bench-02")
    before, model = first_schedule(instance), build(instance)
    write_start(model, before)
    for choice in (model.inbound_dock, model.outbound_dock):
        choice.fix()
    for side in ("inbound", "outbound"):
        docks = {visit.truck: visit.dock for visit in getattr(before, side)}
        for (a, b), first in model.component(f"{side}_first").items():
            first.fixed = docks[a] == docks[b]
    assert retime(instance, before).makespan == solve_model(model).objective < before.makespan
