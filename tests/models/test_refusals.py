"""What a solver would miss or misread is refused, and no status comes without its proof."""

import shutil

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

from crossdock.instances import InputError, read
from crossdock.models import build, export, solve_model
from crossdock.models.solvers import dispatch, others
from crossdock.models.solvers.matrix import translate
from crossdock.models.starts import write_start
from crossdock.runtime import highs
from crossdock.runtime.budget import Budget
from crossdock.schedules import CheckError
from crossdock.solver import solve
from crossdock.solver.methods.extended import within

pytestmark = pytest.mark.slow

OPTIMUM = 200  # of the depot
needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="cbc is not installed")
SOLVERS = ["highs", "scip_direct", pytest.param("cbc", marks=needs_cbc)]

REFUSED = {
    "m.inbound_start['I1'].domain = pyo.RangeSet(0, 900, 45)": r"domain of inbound_start\[I1\]",
    "m.x = pyo.Var(within=pyo.Set(initialize=[0, 70, 300]))": "domain of x",
    "m.x = pyo.Var(within=pyo.Set(initialize=[0.5, 1.5]))": "domain of x",
    "m.c = Complementarity(expr=complements(m.makespan >= 300, m.departure['O1'] >= 0))": (
        "c is a Complementarity"
    ),
    "m.b = pyo.Block(); m.b.d = Disjunction(expr=[[m.makespan >= 300], [m.makespan <= 9]])": (
        "is a Disjunct"
    ),
    "m.y = pyo.BooleanVar(); m.c = pyo.LogicalConstraint(expr=~m.y)": "c is a LogicalConstraint",
    "m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT); m.sosno[m.makespan] = 1": "suffix sosno",
    "m.moving_time = 500": "model.moving_time was changed",
    "m.changeover_time += 1": "model.changeover_time was changed",
    "m.instance = m.instance.replace(moving_time=1)": "model.instance was changed",
    "m.outbound.remove('O1')": "model.outbound was changed",
    "m.del_component('inbound_load')": "model.inbound_load was changed",
    "m.del_component('link'); m.link = pyo.Var()": "model.link was changed",
    "x = pyo.Var(); x.construct(); m.c = pyo.Constraint(expr=m.makespan >= x)": "no part of",
    "m.inbound_start['I1'].fix(2.5)": "fixed at 2.5, outside its domain",
    "m.inbound_start['I1'].fix(-5)": "fixed at -5, outside its domain",
    "m.inbound_start['I1'].fix()": "fixed at None",
    "m.c = pyo.Constraint(expr=float('nan') * m.makespan >= 1)": "c cannot be evaluated",
    "m.p = pyo.Param(mutable=True); m.c = pyo.Constraint(expr=m.p * m.makespan >= 1)": (
        "c cannot be evaluated"
    ),
    "m.c = pyo.Constraint(expr=m.makespan >= 1e20 * m.link['I1', 'O1'])": "no solver can handle",
    "m.x = pyo.Var(within=pyo.PositiveReals); m.objective.expr += m.x": "closed domains",
}


def changed(instance, code):
    names = {"pyo": pyo, "Complementarity": Complementarity, "complements": complements}
    exec(code, names | {"Disjunction": Disjunction, "m": (model := build(instance))})
    return model


@pytest.mark.parametrize("solver", ["highs", "scip_direct"])
@pytest.mark.parametrize("code", REFUSED)
def test_what_is_not_understood_is_refused_by_name(depot, code, solver):
    with pytest.raises(InputError, match=REFUSED[code]):
        solve_model(changed(depot, code), solver=solver)


@pytest.mark.parametrize("code", list(REFUSED)[:10])
def test_it_is_not_exported_either(depot, code, tmp_path):
    with pytest.raises(InputError, match=REFUSED[code]):
        export(changed(depot, code), tmp_path / "model.lp")


@pytest.mark.parametrize(
    "extend",
    [
        lambda m: m.makespan >= 500,
        lambda m: pyo.Constraint(expr=m.makespan >= 500),
        lambda m: m.clone(),
        lambda m: (yield),
    ],
)
def test_a_change_that_is_returned_and_not_made_is_refused(depot, extend):
    with pytest.raises(InputError, match="no part of the model"):
        solve(depot, "mip", extend=extend)


@pytest.mark.parametrize(
    ("code", "optimum"),
    [
        ("m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT); m.origin = m.headroom = 3", OPTIMUM),
        ("m.x = pyo.Var(within=pyo.PositiveReals); m.y = pyo.Var(bounds=(4, 9))", OPTIMUM),
        ("m.makespan.domain = pyo.RangeSet(250, 900)", 250),
        (
            "m.b = pyo.Block(); m.b.c = pyo.Constraint(expr=m.makespan >= 300); m.b.deactivate()",
            OPTIMUM,
        ),
        (
            "m.d = Disjunction(expr=[[m.makespan >= 300], [m.makespan <= 9]]);"
            "pyo.TransformationFactory('gdp.bigm').apply_to(m, bigM=10_000)",
            300,
        ),
        ("m.c = pyo.Constraint(expr=1e-10 * m.makespan >= 3e-8)", 300),
        ("m.objective.expr = 1e-8 * m.makespan", OPTIMUM * 1e-8),
        ("m.objective.expr = 1e9 * m.makespan + 0.5", OPTIMUM * 1e9 + 0.5),
        (
            "m.x = pyo.Var([1, 2]); m.objective.expr = m.x[2]; m.c = pyo.ConstraintList();"
            "m.c.add(m.x[1] >= 1e-5 * m.makespan); m.c.add(m.x[2] >= 1e-5 * m.x[1])",
            OPTIMUM * 1e-10,
        ),
    ],
)
def test_what_is_understood_is_solved(depot, code, optimum):
    solution = solve_model(changed(depot, code).clone())
    assert solution.status == "optimal"
    assert solution.objective == solution.bound == pytest.approx(optimum, rel=1e-12, abs=0)


def test_an_assigned_horizon_is_part_of_the_problem(depot):
    model = changed(depot, "m.horizon = 170")
    assert [solve_model(model).status for _ in range(2)] == ["infeasible"] * 2
    with pytest.raises(InputError, match="set to 170, but the horizon given is 300"):
        solve_model(model, horizon=300)
    model = build(depot)
    assert [solve_model(model, horizon=h).objective for h in (170, None)] == [None, OPTIMUM]


def long_changeover(m):
    def rule(m, a, b, d):
        excuses = 3 - m.inbound_before[a, b] - m.inbound_dock[a, d] - m.inbound_dock[b, d]
        return m.inbound_start[b] >= m.inbound_end[a] + 6000 - m.big_m * excuses

    m.cleaning = pyo.Constraint(m.inbound_pairs, m.receiving_docks, rule=rule)


def test_running_out_of_time_while_the_horizon_widens_proves_nothing(monkeypatch):
    real = within.wider_horizon

    def until_it_is_wider(*arguments):
        horizon = real(*arguments)
        arguments[-1]._parent.cancel()
        return horizon

    monkeypatch.setattr(within, "wider_horizon", until_it_is_wider)
    monkeypatch.setattr(
        "crossdock.solver.methods.extended.horizons.closing_horizon", lambda *_: None
    )
    long_changeover(model := build(read("bench-01")))
    solution = solve_model(model)
    assert solution.status == "unknown"
    assert "infeasible" not in solution.note


def test_big_m_grows_with_the_constants_that_it_must_outweigh(depot):
    long_changeover(model := build(depot))
    # The second truck at a dock ends at 6140, and a big-M of horizon + 120 would forbid that.
    assert solve_model(model, horizon=6200).objective == solve_model(model).objective == 6170


def test_a_model_with_every_variable_fixed(depot):
    write_start(model := build(depot), solve(depot).schedule)
    model.fix_all_vars()
    solution = solve_model(model)
    assert (solution.status, solution.objective) == ("optimal", OPTIMUM)
    assert solution.schedule.makespan == OPTIMUM
    model.makespan.fix(OPTIMUM - 1)
    assert solve_model(model, solver="scip_direct").status == "infeasible"


def test_an_empty_range_is_infeasible_though_no_constraint_uses_it(depot):
    model = changed(depot, "m.x = pyo.Var(within=pyo.Integers, bounds=(0.2, 0.8))")
    assert solve_model(model).status == "infeasible"


def test_a_huge_number_for_big_m_gives_no_proof(depot):
    code = "m.c = pyo.Constraint(expr=m.makespan >= 300 - 1e9 * (1 - m.link['I2', 'O2']))"
    solution = solve_model(changed(depot, code))
    assert solution.status in ("feasible", "unknown")
    assert solution.bound == OPTIMUM  # ours, as the change only adds
    assert "terms of c differ by a factor of 1e+09" in solution.note


def test_a_fractional_time_is_not_rounded_into_a_schedule(depot):
    code = "x = m.inbound_start['I1']; x.domain = pyo.Reals; x.bounds = (0.5, 0.5)"
    solution = solve_model(changed(depot, code))
    assert solution.schedule is None
    assert "inbound_start[I1] = 0.5 is not whole" in solution.note


def test_a_truck_that_no_longer_holds_others_up_may_start_beyond_the_horizon(depot):
    model = build(depot, "yu")
    model.transfer_time.deactivate()
    model.y = pyo.Var(within=pyo.Binary)
    model.c = pyo.Constraint(expr=model.inbound_start["I1"] >= 9000 * model.y)
    model.objective.expr = model.makespan + 50 * (1 - model.y)
    model.d = pyo.Constraint(expr=model.y <= model.horizon / 9000)
    model.inbound_changeover.deactivate()
    found, wide = solve_model(model), solve_model(model, horizon=20_000)
    assert found.bound <= wide.objective < found.objective
    assert found.status == "feasible"


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_is_given_a_minimisation(depot, solver, monkeypatch):
    senses = []

    def spy(model, *arguments):
        senses.extend(o.sense for o in model.component_data_objects(pyo.Objective, active=True))
        return others.solve_with(model, *arguments)

    monkeypatch.setattr(dispatch, "solve_with", spy)
    model = changed(depot, "m.objective.expr = 7 - 1e-8 * m.makespan; m.objective.sense = -1")
    solution = solve_model(model, solver=solver)
    assert set(senses) == (set() if solver == "highs" else {pyo.minimize})
    assert (solution.status, solution.schedule.makespan) == ("optimal", OPTIMUM)
    assert (model.objective.active, model.objective.sense) == (True, pyo.maximize)


@pytest.mark.parametrize("claim", [OPTIMUM + 1, float("inf")])
def test_a_bound_that_contradicts_a_solution_is_an_error(depot, monkeypatch, claim):
    def lying(*arguments):
        return others.solve_with(*arguments)._replace(bound=claim)

    monkeypatch.setattr(dispatch, "solve_with", lying)
    with pytest.raises(CheckError, match="contradicts itself"):
        solve_model(build(depot, "tight"), solver="scip_direct", horizon=500)
    real = highs._result_of
    monkeypatch.setattr(highs, "_result_of", lambda *a: real(*a)._replace(bound=claim))
    with pytest.raises(CheckError, match="contradicts itself"):
        solve_model(build(depot, "tight"), horizon=500)


@pytest.mark.parametrize(
    "code",
    [
        "m.c = pyo.Constraint(expr=m.makespan >= 300)",
        "m.c = pyo.Constraint(expr=m.makespan**2 >= 90_000)",
        "m.c = pyo.SOSConstraint(var=m.departure, sos=1)",
    ],
)
def test_pyomo_catches_a_constraint_that_the_solver_missed(depot, monkeypatch, code):
    def careless(model, name, problem):
        model.c.deactivate()
        without = problem._replace(translation=translate(model, Budget()), start=None)
        model.c.activate()
        return others.solve_with(model, name, without)

    monkeypatch.setattr(dispatch, "solve_with", careless)
    solution = solve_model(changed(depot, code), solver="scip_direct", horizon=500)
    assert "solution breaks c" in solution.note
    assert solution.objective is None or solution.objective >= 300
