"""Changes that take the horizon, or big-M, as a number."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from crossdock.instances import Instance
from crossdock.models import build, score, solve_model
from crossdock.models.extension.horizon.rebuilding import Extension
from crossdock.runtime.budget import Budget
from crossdock.solver import NoScheduleError, solve

pytestmark = pytest.mark.slow

# Either outbound truck can leave at 12, and serving all in turn takes 62.
PAIR = Instance(
    [[10, 0], [0, 10]],
    [[10, 0], [0, 10]],
    receiving_docks=2,
    shipping_docks=2,
    changeover_time=5,
    moving_time=2,
)


def by_gdp(transformation, gap=500):
    def extend(model):
        for time in model.departure.values():
            time.setub(model.horizon)
        a, b = model.departure.values()
        model.apart = Disjunction(expr=[[a >= b + gap], [b >= a + gap]])
        pyo.TransformationFactory(transformation).apply_to(model)

    return extend


def by_big_m(model):
    (a, b), most = model.departure.values(), pyo.value(model.big_m)
    model.turn = pyo.Var(within=pyo.Binary)
    model.a_later = pyo.Constraint(expr=a >= b + 500 - most * model.turn)
    model.b_later = pyo.Constraint(expr=b >= a + 500 - most * (1 - model.turn))


def by_slots(model):
    slots = range(512, model.horizon.value + 1, 64)
    model.slot = pyo.Var([0, *slots], within=pyo.Binary)
    model.one = pyo.Constraint(expr=sum(model.slot.values()) - model.slot[0] * 2 == 1)
    model.leaves = pyo.Constraint(
        expr=model.departure["O1"] == sum(t * model.slot[t] for t in slots)
    )


def by_data(model):
    model.last = pyo.Param(mutable=True, initialize=0)
    model.window = pyo.Constraint(expr=pyo.inequality(512, model.departure["O1"], model.last))
    model.last = pyo.value(model.horizon)


def by_rule(model):
    model.wait = pyo.Var(bounds=lambda m: (0, pyo.value(m.horizon)))
    model.waits = pyo.Constraint(expr=model.departure["O1"] == model.wait)
    model.late = pyo.Constraint(expr=model.wait >= 512)


def with_a_fine(model):
    """Within the first horizon, the only way is to pay."""
    model.pays = pyo.Var(within=pyo.Binary)
    model.departure["O1"].setub(pyo.value(model.horizon))
    model.late = pyo.Constraint(expr=model.departure["O1"] >= 512 * (1 - model.pays))
    model.objective.expr = model.makespan + 900 * model.pays


FREEZING = [
    by_gdp("gdp.bigm"),
    by_gdp("gdp.hull"),
    by_big_m,
    by_slots,
    by_data,
    by_rule,
    with_a_fine,
]


@pytest.mark.sample(6)
@pytest.mark.parametrize("horizon", [None, 700])
@pytest.mark.parametrize("extend", FREEZING)
def test_a_function_is_called_again_for_a_wider_horizon(extend, horizon):
    result = solve(PAIR, "mip", extend=extend, horizon=horizon, threads=1)
    assert (result.model_objective, result.model_status) == (512, "optimal")


@pytest.mark.sample(6)
@pytest.mark.parametrize("horizon", [None, 700])
@pytest.mark.parametrize("extend", FREEZING)
def test_a_model_claims_nothing_beyond_the_horizon_that_it_froze(extend, horizon):
    extend(model := build(PAIR))
    for each in (model.clone(), model, model):
        solution = solve_model(each, horizon=horizon, threads=1)
        assert solution.status in ("feasible", "unknown")
        assert solution.bound is None or solution.bound <= 512
        assert "took its horizon as a number" in solution.note


def test_a_schedule_beyond_a_frozen_horizon_is_not_called_infeasible(cli, workdir):
    schedule = solve(PAIR, "mip", extend=FREEZING[0]).schedule
    FREEZING[0](model := build(PAIR))
    assert score(model, schedule).status == "unknown"
    (workdir / "late.py").write_text(
        "def extend(m):\n    m.departure['O1'].bounds = 900, m.horizon.value\n"
    )
    assert cli("solve", "depot.json", "--extend", "late.py", "-o", "late.json").status == 0
    assert cli("check", "depot.json", "late.json", "--extend", "late.py").status == 0
    assert cli("export", "depot.json", "a.lp", "--extend", "late.py", "--horizon", 999).status == 0
    assert "900 <= departure(O1) <= 999" in (workdir / "a.lp").read_text()


def test_a_reading_that_freezes_nothing_costs_no_proof(capsys):
    model = build(PAIR)
    model.horizon = 20 * pyo.value(model.horizon)
    by_gdp("gdp.bigm")(model)
    assert solve_model(model).status == "optimal"
    model = build(PAIR)
    model.departure["O1"].setlb(512)
    model.pprint()
    assert solve_model(model).status == "optimal"
    model.departure["O2"].setlb(5000)
    assert (solve_model(model).status, model.makespan.value) == ("optimal", 5000)


def test_rows_that_do_not_follow_the_horizon_still_prove():
    def extend(model):
        by_gdp("gdp.bigm", 5)(model)
        model.early = pyo.Constraint(expr=sum(model.departure.values()) <= 3)

    with pytest.raises(NoScheduleError) as raised:
        solve(PAIR, "mip", extend=extend)
    assert raised.value.status == "infeasible"


def test_a_nonlinear_cost_that_follows_the_horizon_is_not_rebuilt_as_another_problem(depot):
    def extend(model):
        model.objective.expr += pyo.value(model.horizon) * model.makespan * model.makespan

    extension = Extension(depot, "exact", extend, None)
    assert extension.at(2 * extension.model.horizon.value, Budget(0)) is extension.model
