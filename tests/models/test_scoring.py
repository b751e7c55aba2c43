"""Schedules judged by a changed model, and that model's bounds against SCIP's optima."""

import os

import pyomo.environ as pyo
import pytest

from crossdock.heuristics import route
from crossdock.instances import InputError
from crossdock.models import build, score, solve_model
from crossdock.schedules import Schedule

from support.cases import tiny, with_options
from support.extensions import change_at_random, side_rules
from support.oracle import scip_optimum

CASES = int(os.environ.get("EXTENSION_CASES", "40"))  # .ci/run asks for hundreds


@pytest.fixture
def in_turn(depot):
    return route(depot, depot.inbound_trucks, depot.outbound_trucks)


def state_of(model):
    rows = [(row.name, row.active) for row in model.component_data_objects(pyo.Constraint)]
    variables = [(v.name, v.fixed, v.bounds) for v in model.component_data_objects(pyo.Var)]
    return rows, variables, [str(end.expr) for end in model.inbound_end.values()]


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, CASES, 10))
@pytest.mark.sample(1)
def test_no_bound_passes_the_optimum_and_a_solution_scores_its_objective(first):
    for seed in range(first, first + 10):
        instance = tiny(seed, most=2)
        instance = with_options(instance, seed) if seed % 3 == 0 else instance
        horizon = 70 if seed % 2 else None
        model, twin = (change_at_random(build(instance), seed) for _ in range(2))
        before, sense = state_of(model), int(model.objective.sense)
        solution = solve_model(model, horizon=horizon, threads=1 + seed % 4 // 2)
        assert state_of(model) == before
        optimum = scip_optimum(twin, horizon or solution.horizon)
        if optimum is None:
            assert solution.objective is None, seed
            continue
        assert solution.objective == pytest.approx(optimum), seed
        assert solution.bound is None or sense * solution.bound <= sense * optimum + 1e-6, seed
        assert solution.status == "optimal" or not horizon, seed
        if solution.schedule:
            found = score(model, solution.schedule, horizon=horizon)
            assert (found.status, found.objective) == ("optimal", pytest.approx(optimum)), seed
            assert state_of(model) == before


def test_the_users_own_variables_are_solved_for(depot, in_turn):
    m = build(depot)
    m.shifts = pyo.Var(within=pyo.NonNegativeIntegers)
    m.enough = pyo.Constraint(expr=100 * m.shifts >= m.makespan)
    m.objective.expr, m.objective.sense = -2.5 * m.shifts, pyo.maximize
    shifts = -(-in_turn.makespan // 100)
    assert (score(m, in_turn).objective, m.shifts.value) == (-2.5 * shifts, shifts)


def test_a_rejection_names_what_fails(depot, in_turn):
    side_rules(m := build(depot))
    m.inbound_dock["I1", 2].fix(1)
    assert [v.rule for v in score(m, in_turn).violations] == ["inbound_dock[I1,2]"]
    m.inbound_dock.unfix()
    m.few = pyo.Var(within=pyo.Binary)
    m.needs_two = pyo.Constraint(expr=m.few >= 2 * m.inbound_dock["I1", 1])
    found = score(m, in_turn)
    assert (found.status, found.objective) == ("infeasible", None)
    assert [v.rule for v in found.violations] == ["waits", "needs_two"]
    miss = in_turn.outbound[2].end - in_turn.outbound[0].start
    assert found.violations[0].message == f"departure[O3] <= outbound_start[O1] is off by {miss}."


def test_bounds_links_and_the_horizon_reject_too(depot, in_turn):
    def rules(change, **options):
        change(model := build(depot))
        return {v.rule.split("[")[0] for v in score(model, in_turn, **options).violations}

    assert rules(lambda m: m.departure["O1"].setub(3)) == {"departure"}
    assert rules(lambda m: m.link[in_turn.transfers[0][:2]].fix(0)) == {"flow_needs_link"}
    assert "departs_in_horizon" in rules(lambda m: None, horizon=in_turn.makespan - 1)


def test_a_truck_that_lingers_is_judged_by_its_real_stay(depot, in_turn):
    *others, last = in_turn.inbound
    late = Schedule([*others, last._replace(end=9000)], in_turn.outbound, in_turn.transfers)
    m = build(depot)
    assert score(m, late).objective == in_turn.makespan
    m.gone = pyo.Constraint(expr=m.inbound_end[last.truck] <= 5000)
    assert [v.rule for v in score(m, late).violations] == ["gone"]
    assert score(m, in_turn).objective == in_turn.makespan


def test_lingering_cannot_beat_the_models_optimum(depot, in_turn):
    *others, last = in_turn.inbound
    late = Schedule([*others, last._replace(end=9000)], in_turn.outbound, in_turn.transfers)
    m = build(depot)
    m.waits = pyo.Constraint(expr=m.inbound_end[last.truck] >= 9000)
    assert [v.rule for v in score(m, late).violations] == ["waits"]
    m.waits.deactivate()
    m.objective.expr -= m.inbound_end[last.truck]
    assert score(m, late).objective == score(m, in_turn).objective


def test_the_instances_rules_come_first_and_nonsense_is_refused(depot, in_turn):
    broken = Schedule(in_turn.inbound, in_turn.outbound, in_turn.transfers[1:])
    assert score(build(depot), broken).violations[0].rule == "quantities"
    with pytest.raises(InputError, match="Expected a Schedule"):
        score(build(depot), "result.json")
    assert score(build(depot), in_turn, time_limit=0).status == "unknown"


def test_another_solver_scores_what_is_not_linear(depot, in_turn):
    m = build(depot)
    m.objective.expr = m.makespan**2
    assert score(m, in_turn, solver="scip_direct").objective == in_turn.makespan**2
