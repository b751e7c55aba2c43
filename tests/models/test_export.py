import re
import shutil
import subprocess

import highspy
import pyomo.environ as pyo
import pytest

from crossdock.models import FORMULATIONS, build, export, solve_model

pytestmark = pytest.mark.slow

WORDS = ["end", "st", "bounds", "free", "inf", "e1", "Binary", "RHS", "ONE_VAR_CONSTANT", "2x"]


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    return round(highs.getObjectiveValue())


def by_glpk(path):
    if not shutil.which("glpsol"):
        pytest.skip("GLPK is not installed")
    kind, report = {".lp": "--lp", ".mps": "--freemps"}[path.suffix], path.with_suffix(".txt")
    subprocess.run(["glpsol", kind, path, "-o", report], check=True, capture_output=True)
    return int(re.search(r"Objective: +\S+ = (\S+)", report.read_text())[1])


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_highspy_alone_reads_an_export_with_the_same_optimum(depot, tmp_path, ending, formulation):
    model = build(depot.replace(inbound_trucks=["T-1", "T 1", "卡车"]), formulation)
    export(model, path := tmp_path / f"model.{ending}")
    assert by_highs(path) == solve_model(model).objective
    assert re.search(r"flow\(T_1[.\d]*,O1,A\)", path.read_text())


@pytest.mark.parametrize("reader", [by_highs, by_glpk])
@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("sense", [1, -1])
def test_names_that_are_keywords_and_either_sense(depot, tmp_path, caplog, reader, ending, sense):
    model = build(depot, "yu")
    optimum = solve_model(model).objective + 2 * len(WORDS) + 5
    for word in WORDS:
        model.add_component(word, pyo.Var(within=pyo.Integers, bounds=(2, 9)))
    model.objective.expr = sense * (model.makespan + sum(map(model.component, WORDS)) + 5)
    model.objective.sense = sense
    export(model, path := tmp_path / f"model.{ending}")
    assert reader(path) == (optimum if ending == "mps" else sense * optimum)
    assert ("the negative of your objective" in caplog.text) == (ending == "mps" and sense < 0)
    assert "OBJSENSE" not in path.read_text()
    assert model.objective.sense == sense


def by_cpsat(path):
    builder = pytest.importorskip("ortools.linear_solver.python.model_builder")
    model, solver = builder.Model(), builder.Solver("sat")
    assert model.import_from_mps_file(str(path))
    assert solver.solve(model).name == "OPTIMAL"
    return round(solver.objective_value)


@pytest.mark.parametrize("reader", [by_highs, by_glpk, by_cpsat])
def test_unbounded_whole_variables_stay_so_in_mps(depot, tmp_path, reader):
    model = build(depot, "yu")
    model.free = pyo.Var(within=pyo.Integers)
    model.c = pyo.Constraint(expr=2 * model.free >= -7)
    model.objective.expr = model.makespan + 2 * model.free
    export(model, path := tmp_path / "model.mps")
    assert reader(path) == solve_model(model).objective


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_the_command_prints_nothing(program, ending):
    done = subprocess.run([*program, "export", "depot.json", f"m.{ending}"], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
