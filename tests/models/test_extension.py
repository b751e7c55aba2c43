import runpy
from pathlib import Path

import pyomo.environ as pyo
import pytest

from crossdock.instances import InputError
from crossdock.models import FORMULATIONS, build, solve_model
from crossdock.solver import NoScheduleError, solve

from support import oracle
from support.cases import tiny
from support.manual import EXAMPLES

pytestmark = pytest.mark.slow


def example(name, **data):
    """A tutorial's function, or one for a rule that the oracle knows, with other data."""
    paths = (folder / f"{name}.py" for folder in (EXAMPLES, Path(__file__).parent / "extensions"))
    extend = runpy.run_path(str(next(filter(Path.exists, paths))))["extend"]
    extend.__globals__.update(data)
    return extend


def solved(instance, extend):
    extend(model := build(instance))
    solution = solve_model(model, threads=1)
    assert (solution.status, solution.bound) == ("optimal", solution.objective)
    visits = {v.truck: v for v in solution.schedule.inbound + solution.schedule.outbound}
    return solution.objective, visits


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.sample(1)
def test_arrivals_near_and_far_beyond_the_base_makespan(seed):
    instance = tiny(seed, most=2)

    def with_arrivals(late):
        extend = example("arrivals", INBOUND_ARRIVALS={"I1": late}, OUTBOUND_ARRIVALS={"O2": 5})
        makespan, visits = solved(instance, extend)
        assert visits["I1"].start >= late
        assert visits["O2"].start >= 5
        return makespan

    assert with_arrivals(4) == oracle.optimum(instance, arrivals={"I1": 4, "O2": 5})
    # Once all else can be done before the late truck comes, more lateness only shifts the end.
    far = oracle.optimum(instance, with_arrivals(40) + 1, arrivals={"I1": 40, "O2": 5})
    assert [with_arrivals(late) - late for late in (40, 100_000)] == [far - 40] * 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.sample(1)
def test_total_tardiness(seed):
    instance = tiny(seed, most=2)
    due = {truck: 3 + 2 * number for number, truck in enumerate(instance.outbound_trucks)}
    tardiness, visits = solved(instance, example("tardiness", DUE=due))
    assert tardiness == sum(max(0, visits[j].end - due[j]) for j in due)
    assert tardiness == oracle.optimum(instance, due=due)


@pytest.mark.parametrize("seed", range(4))
def test_trucks_tied_to_a_dock_that_symmetry_breaking_would_forbid(seed):
    instance = tiny(seed, most=2).replace(receiving_docks=3, shipping_docks=2)
    inbound, outbound = {"I1": 3, "I2": 3}, {"O1": 2, "O2": 2}
    makespan, visits = solved(instance, example("fixed_dock", RECEIVING=inbound, SHIPPING=outbound))
    assert all(visits[truck].dock == dock for truck, dock in (inbound | outbound).items())
    assert makespan == oracle.optimum(instance, makespan + 1, docks=inbound | outbound)


def test_the_strict_link_holds_in_the_schedule_and_its_bound_stays_its_own(depot):
    result = solve(depot, "mip", extend=example("strict_link"))
    ends = {visit.truck: visit.end for visit in result.schedule.inbound + result.schedule.outbound}
    for lot in result.schedule.transfers:
        assert ends[lot.outbound] >= ends[lot.inbound] + depot.moving_time
    late = solve(depot, "mip", extend=example("arrivals"))
    assert (late.model_bound, late.model_status, late.makespan) == (5080, "optimal", 5080)
    assert (late.status, late.lower_bound) == ("feasible", result.lower_bound)
    assert late.lower_bound <= solve(depot).makespan


def test_the_users_flows_are_not_rerouted(depot):
    result = solve(depot, "mip", extend=lambda model: model.flow["I1", "O3", "A"].fix(33))
    assert sum(t.quantity for t in result.schedule.transfers if t[:3] == ("I1", "O3", "A")) == 33


def test_a_delay_that_only_a_big_m_constraint_causes_widens_the_horizon(depot):
    def extend(m):
        m.cleaning = pyo.Constraint(
            m.pairs,
            rule=lambda m, i, j: m.departure[j] >= 9000 - (m.big_m + 9000) * (1 - m.link[i, j]),
        )

    assert solved(depot, extend)[0] == 9000 + 20 + 70


def test_infeasibility_is_reported_and_nothing_is_put_in_its_place(depot):
    with pytest.raises(NoScheduleError, match=r"The model is infeasible\."):
        solve(depot, "mip", extend=lambda model: model.makespan.setub(170))
    solution = solve_model(build(depot), horizon=170)
    assert (solution.status, solution.schedule) == ("infeasible", None)
    assert "no schedule ends by 170" in solution.note


def test_no_proof_is_claimed_where_later_schedules_cannot_be_ruled_out(depot):
    model = build(depot)
    model.objective.expr = model.departure["O3"] + model.departure["O1"]
    model.receiving_docks_closed = pyo.Constraint(expr=sum(model.inbound_dock[:, 2]) == 0)
    assert solve_model(model).status == "optimal"
    model.slot = pyo.Var(within=pyo.NonNegativeIntegers)
    model.in_slots = pyo.Constraint(expr=model.departure["O2"] == 45 * model.slot)
    open_ended, stated = solve_model(model), solve_model(model, horizon=2000)
    assert (open_ended.status, stated.status) == ("feasible", "optimal")
    assert open_ended.bound < open_ended.objective == stated.objective
    assert "optimal among schedules that end by" in open_ended.note
    assert "State a horizon" in open_ended.note


def test_a_maximised_objective(depot):
    model = build(depot)
    model.objective.expr, model.objective.sense = -0.5 * model.makespan, pyo.maximize
    solution = solve_model(model)
    assert solution.objective == pytest.approx(solution.bound) == -0.5 * solve(depot).makespan


def test_a_relaxation_of_ours_gives_no_schedule_but_a_dropped_rule_does(depot):
    solution = solve_model(build(depot.replace(shipping_docks=1), "yu"))
    assert (solution.status, solution.schedule) == ("optimal", None)
    assert "relaxation" in solution.note
    parts = [part for part in FORMULATIONS["exact"] if part.__name__ != "outbound_changeover"]
    solution = solve_model(build(depot.replace(shipping_docks=1), parts))
    assert (solution.status, solution.broken_rules) == ("optimal", ("changeover",))


def test_mistakes_in_a_change_are_named(depot):
    model = build(depot)
    model.curved = pyo.Constraint(expr=model.makespan**2 >= 4)
    with pytest.raises(InputError, match="curved is not linear"):
        solve_model(model)
    model = build(depot)
    model.second = pyo.Objective(expr=model.makespan)
    with pytest.raises(InputError, match="one active objective"):
        solve_model(model)
