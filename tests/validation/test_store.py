"""`bench` reuses a stored run only if all that made it is unchanged."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import crossdock
from crossdock.heuristics import route

pytestmark = pytest.mark.slow

BENCH = ["bench", "bench-01", "--workers", "1", "--bound-time-limit", "0", "--json"]
HEURISTICS = {
    "imports": "import helper\ndef step(): return helper.STEP",
    "imports late": "def step():\n    from tools.deep import STEP\n    return STEP",
    "reads": "def step(): return int(open('step.txt').read())",
    "may write": "def step(): return int(open('step.txt', 'r+').read())",
    "lists": "import os\ndef step(): return int(os.listdir('steps')[0])",
    "runs": "import subprocess\ndef step(): return int(subprocess.check_output(['sh', 'step.sh']))",
}
MINE = """
def order(instance, rng):
    print("called", file=open("log.txt", "a+"))
    return instance.inbound_trucks[::step()], instance.outbound_trucks[::step()]
"""


def set_step(step):
    Path("tools").mkdir(exist_ok=True)
    for name in ("helper.py", "tools/deep.py"):
        Path(name).write_text(f"STEP = {step}")
    Path("step.txt").write_text(str(step))
    shutil.rmtree("steps", ignore_errors=True)
    Path("steps", str(step)).mkdir(parents=True)
    Path("step.sh").write_text(f"echo {step}")


def value_with(step):
    instance = crossdock.read("bench-01")
    orders = instance.inbound_trucks[::step], instance.outbound_trucks[::step]
    return route(instance, *orders).makespan


def benched(cli, *more):
    document = cli(*BENCH, *more).json
    return document["reused"], document["runs"][0]["objective_value"]


@pytest.mark.sample(1)
@pytest.mark.parametrize("how", HEURISTICS)
def test_a_change_in_what_the_heuristic_uses_is_noticed(cli, how):
    Path("mine.py").write_text(HEURISTICS[how] + MINE)
    found = []
    for step in (1, 1, -1, 1):
        set_step(step)
        found.append(benched(cli, "--heuristic", "mine.py:order"))
    first, other = value_with(1), value_with(-1)
    assert first != other
    assert found == [(0, first), (1, first), (0, other), (1, first)]


@pytest.mark.thorough
def test_a_copy_of_a_project_watches_its_own_files(cli, workdir, tmp_path_factory, monkeypatch):
    Path("mine.py").write_text(HEURISTICS["imports"] + MINE)
    set_step(1)
    benched(cli, "--heuristic", "mine.py:order")
    monkeypatch.chdir(shutil.copytree(workdir, tmp_path_factory.mktemp("copy") / "project"))
    assert benched(cli, "--heuristic", "mine.py:order") == (1, value_with(1))
    set_step(-1)
    assert benched(cli, "--heuristic", "mine.py:order") == (0, value_with(-1))


@pytest.mark.thorough
def test_a_change_in_what_an_extension_imports_is_noticed(program):
    Path("rule.py").write_text("import fee\ndef extend(m): m.objective.expr += fee.FEE")
    found = []
    for fee in (1, 1, 20):
        Path("fee.py").write_text(f"FEE = {fee}")
        command = [*program, "bench", "depot.json", "--extend", "rule.py", "--seeds", "2", "--json"]
        document = json.loads(subprocess.check_output([*command, "--workers", "1"]))
        found.append((document["reused"], [run["objective_value"] for run in document["runs"]]))
    assert found == [(0, [201, 201]), (2, [201, 201]), (0, [220, 220])]


def test_a_worker_that_outlives_an_edit_does_not_go_on_with_the_old_module(workdir, depot):
    from crossdock.solver.options import Options
    from crossdock.validation.deviations.judge import judge_for
    from crossdock.validation.experiments.jobs import Job, perform

    Path("rule.py").write_text("import toll\ndef extend(m): m.objective.expr += toll.TOLL")
    for toll in (1, 20):
        Path("toll.py").write_text(f"TOLL = {toll}")
        finished = perform(Job(depot, Options(method="mip"), judge=judge_for("rule.py")))
        assert finished.outcome.model_objective == 200 + toll
        assert str(workdir / "toll.py") in finished.dependencies


@pytest.mark.thorough
def test_a_change_in_crossdock_is_noticed(program, workdir):
    ignored = shutil.ignore_patterns(".*", "tests", "docs", "build", "__pycache__")
    copy = workdir / "path/crossdock"
    shutil.copytree(Path(crossdock.__file__).parent, copy, ignore=ignored)

    def reused():
        command = [*program, *BENCH, "--method", "ns", "--evaluations", "9"]
        environment = os.environ | {"PYTHONPATH": str(copy.parent)}
        return json.loads(subprocess.check_output(command, env=environment))["reused"]

    assert reused() == 0
    shutil.copytree(copy / "rules", copy / "crossdock-0.4.0")  # as while an archive is built
    assert reused() == 1
    with (copy / "solver/api.py").open("a") as source:
        source.write("# an edit\n")
    assert reused() == 0
    assert len(list(Path("crossdock.runs").iterdir())) == 4


@pytest.mark.thorough
def test_a_stored_run_names_the_installed_packages_that_it_imported(cli):
    Path("mine.py").write_text("import hypothesis\ndef step(): return 1" + MINE)
    benched(cli, "--heuristic", "mine.py:order")
    stored = [json.loads(path.read_text()) for path in Path("crossdock.runs").iterdir()]
    (run,) = (each for each in stored if each["method"] == "mine.py:order")
    assert {"package:hypothesis", "mine.py"} <= run["depends_on"].keys()
    assert not any(name.startswith(sys.prefix) for name in run["depends_on"])
    assert benched(cli, "--heuristic", "mine.py:order")[0] == 1
