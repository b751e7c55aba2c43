"""validate --bound, and the table of formulations."""

import json
import math

import pyomo.environ as pyo
import pytest

from crossdock.bounds import workload
from crossdock.instances import InputError
from crossdock.models import build
from crossdock.validation import formulations, validate

pytestmark = pytest.mark.slow

QUICK = ["--no-yu", "--no-exact"]


def test_each_kind_of_bound_gets_its_status(depot):
    def raising(instance):
        raise KeyError("depot")

    answers = [150, 200 + 1e-7, 200.5, math.inf, None, math.nan]
    bounds = [lambda _, answer=answer: answer for answer in answers]
    validation = validate([depot], methods=[], bounds=[*bounds, raising], yu=False, exact=False)
    users, ours = validation.bounds[:7], validation.bounds[7:]
    assert [row.status for row in users] == 2 * ["valid"] + 2 * ["false"] + 3 * ["failed"]
    assert (users[0].gap, users[2].proof.makespan) == (25, 200)
    assert "KeyError" in users[-1].error
    assert (ours[0].method, ours[0].value) == ("workload", workload(depot))
    assert not validation.passed


def test_a_bound_between_ours_and_the_best_schedule_is_open():
    options = {"methods": [], "time_limit": 1, "use_table": False}
    (row, *_) = validate(["addressed-3"], bounds=[lambda _: 2000], **options).bounds
    assert (row.status, row.error) == ("open", None)


def test_a_false_bound_fails_the_command_with_a_proof_that_checks(cli, workdir):
    (workdir / "mine.py").write_text("def high(_):\n    return 706\ndef low(_):\n    return 700\n")
    output = cli("validate", "bench-01", "--bound", "mine.py:high", *QUICK, "--json")
    entry = output.json["bounds"][0]
    assert output.status == 1
    assert (entry["instance"], entry["method"], entry["value"]) == ("bench-01", "mine.py:high", 706)
    (workdir / "proof.json").write_text(json.dumps(entry["proof"]))
    assert cli("check", "bench-01", "proof.json", "--json").json["makespan"] == 705
    assert (
        "that refutes mine.py:high"
        in cli("validate", "bench-01", "--bound", "mine.py:high", *QUICK).out
    )
    files = ["--table", "b.csv", "--report", "b.html"]
    assert cli("validate", "bench-01", "--bound", "mine.py:low", *QUICK, *files).status == 0
    assert "mine.py:low,700,705" in (workdir / "b.csv").read_text()


def knapsack(instance):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), within=pyo.Binary)
    model.room = pyo.Constraint(expr=2 * model.x[0] + 2 * model.x[1] <= 3)
    model.gain = pyo.Objective(expr=10 + 4 * model.x[0] + 2 * model.x[1], sense=pyo.maximize)
    return model


@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi"])
def test_any_model_gets_the_figures_of_an_article(depot, solver):
    def our_yu(instance):
        return build(instance, "yu")

    def nothing(model):
        pass

    found = formulations([depot], extend=[nothing], models=[our_yu, knapsack], mip_solver=solver)
    yu, tight, exact, same, own_yu, other = found.rows
    assert [row.formulation for row in found.rows[2:5]] == ["exact", "exact + nothing", "our_yu"]
    assert yu.lp_bound <= tight.lp_bound <= exact.lp_bound <= exact.root_bound <= exact.bound == 200
    assert exact.nodes > 1
    assert exact.root_bound < exact.bound
    for one, twin in ((yu, own_yu), (exact, same)):
        for figure in ("variables", "constraints", "lp_bound", "value", "nodes", "status"):
            assert getattr(one, figure) == getattr(twin, figure)
    assert (other.variables, other.constraints) == (2, 1)
    assert (other.lp_bound, other.root_bound, other.bound, other.value) == (15, 14, 14, 14)


def test_an_extension_is_not_called_optimal_for_a_horizon_that_cuts_it_off(depot):
    def reward(model):
        model.late = pyo.Var(bounds=(0, 10**5))
        model.is_late = pyo.Constraint(
            expr=model.late <= model.inbound_start[next(iter(model.inbound))]
        )
        model.objective.expr = model.makespan - 2 * model.late

    row = formulations([depot], extend=[reward]).rows[-1]
    assert (row.status, "later horizon" in row.note) == ("feasible", True)
    assert row.bound < -90_000 < row.value


def test_a_failing_model_costs_only_its_row(cli, workdir):
    (workdir / "mine.py").write_text("def bad(_):\n    return 1 / 0\ndef odd(_):\n    return 3\n")
    models = ["--model", "mine.py:bad", "--model", "mine.py:odd"]
    files = ["--table", "f.tex", "--report", "f.html"]
    output = cli("formulations", "depot.json", *models, *files, "--json")
    assert [row["value"] for row in output.json["rows"]] == [180, 200, 200, None, None]
    assert (output.status, "ZeroDivisionError" in output.err) == (1, True)
    assert "not a concrete Pyomo model" in (workdir / "f.html").read_text()
    with pytest.raises(InputError, match="has no function absent"):
        formulations(["depot.json"], models=["mine.py:absent"])
