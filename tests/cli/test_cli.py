import json
import shlex
import signal
import subprocess
import sys

import pytest

from crossdock.instances import read

pytestmark = pytest.mark.slow


def test_solve_prints_the_figures_and_each_docks_queue(cli):
    output = cli("solve", "bench-01", "--time-limit", 600)
    lines = [" ".join(line.split()) for line in output.out.splitlines()]
    assert output.status == 0
    assert {"Makespan 705", "Lower bound 705 (workload)", "Gap 0.00%", "Status optimal"} <= set(
        lines
    )
    assert [line[:10] for line in lines[-2:]] == ["Shipping 1", "Shipping 2"]


def test_json_output_is_the_stored_file_and_check_accepts_it(cli, workdir):
    output = cli(
        "solve", "depot.json", "--formulation", "yu", "--moving-time", 7, "-o", "r.json", "--json"
    )
    assert output.json == json.loads((workdir / "r.json").read_text())
    assert {
        "model_objective",
        "model_bound",
        "seed",
        "settings",
        "seconds",
        "versions",
    } <= output.json.keys()
    assert cli("check", "depot.json", "r.json", "--moving-time", 7, "--json").json["feasible"]
    rejected = cli("check", "depot.json", "r.json")
    assert rejected.status == 1
    assert "moving-time: outbound truck" in rejected.out
    assert "made with --moving-time 7" in rejected.err
    assert cli("plot", "depot.json", "r.json", "p.svg").status == 0


def test_bound(cli):
    document = cli("bound", "bench-02", "--time-limit", 600, "--json").json
    assert (
        document["lower_bound"],
        document["bounds"]["workload"],
        document["bounds"]["packing"],
    ) == (746, 708, 746)


def test_generate_and_list(cli, workdir):
    (workdir / "g.json").write_text(cli("generate", "--like", "bench-07").out)
    assert read("g.json") == read("bench-07")
    assert len(cli("list", "--json").json["instances"]) == 35


def test_race(cli):
    limits = ("--time-limit", 1, "--rival-time-limit", 1, "--ga-time-limit", 60, "--seeds", 1)
    quality, speed = cli("race", "depot.json", *limits, "--json").json["tables"]
    assert quality["rows"][0][2] <= min(quality["rows"][0][5:7])
    assert speed["footer"][0][0] == "Total"
    assert len(cli("race", "depot.json", "--ga-speed", "--json").json["tables"][0]["rows"]) == 3
    records = cli("race", "cota-m2-20-203", "--records", "--rival-time-limit", 0, "--json").json
    assert records["tables"][0]["rows"][0][:3] == ["cota-m2-20-203", 1025, 986]


@pytest.mark.parametrize(
    ("change", "arguments", "cause"),
    [
        (('"A": 80', '"A": 82'), (), "Product A: 112 units arrive but 110 are ordered"),
        (('"A": 80', '"A": -80'), (), "must not be negative"),
        (('"A": 80', '"A": 80.5'), (), "must be a whole number"),
        (('{"B": 60}', "{}"), (), "Inbound truck I2 is empty"),
        (("", ""), ("--receiving-docks", 0), "receiving_docks must be at least 1"),
        (None, (), "no such file"),
    ],
)
@pytest.mark.parametrize("command", ["solve", "bound", "validate", "bench"])
def test_bad_input_gets_one_message_and_status_2(cli, workdir, command, change, arguments, cause):
    if change:
        (workdir / "bad.json").write_text((workdir / "depot.json").read_text().replace(*change))
    output = cli(command, "bad.json", *arguments, "--json")
    assert (output.status, output.out, output.err.count("\n")) == (2, "", 1)
    assert cause in output.err


@pytest.mark.parametrize(
    "arguments",
    [
        ("solve", "depot.json", "--output", "no/r.json"),
        ("solve", "depot.json", "--output", "depot.json"),
        ("solve", "depot.json", "--plot", "p.bmp"),
        ("validate", "depot.json", "--report", "no/r.html"),
        ("bench", "depot.json", "--table", "no/t.csv"),
    ],
)
def test_an_unwritable_path_is_reported_before_any_work(cli, monkeypatch, arguments):
    monkeypatch.delattr("crossdock.solver.run.Run.supervise")
    output = cli(*arguments)
    assert output.status == 2
    assert "Cannot write" in output.err


def test_an_extension_that_fails_or_is_infeasible(cli, workdir):
    (workdir / "x.py").write_text(
        "def extend(m): m.departure['nobody']\ndef early(m): print('hello'); m.makespan.setub(9)\n"
    )
    broken, infeasible = (
        cli("solve", "depot.json", "--extend", f, "--json") for f in ("x.py", "x.py:early")
    )
    assert (broken.status, infeasible.status, infeasible.json["status"]) == (2, 1, "infeasible")
    assert "(x.py, line 1)" in broken.err
    assert "The model is infeasible" in infeasible.err


def test_names_are_not_markup_in_the_terminal(cli, workdir):
    (workdir / "odd.json").write_text(
        (workdir / "depot.json").read_text().replace("depot", "[/red]:smile:")
    )
    for command in (("solve",), ("validate", "--method", "auto", "--no-yu")):
        assert "[/red]:smile:" in cli(*command, "odd.json").out


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.sample(1)
def test_ctrl_c_writes_the_best_schedule_and_exits_with_130(program, cli, how):
    command = [*program, "solve", "addressed-3", "--time-limit", "inf", "-o", "r.json", "--json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert any("best" in line for line in process.stderr)
    process.send_signal(how)
    assert json.loads(process.communicate()[0])["interrupted"]
    assert process.returncode == 130
    assert cli("check", "addressed-3", "r.json").status == 0


@pytest.mark.sample(0)
def test_sigterm_keeps_the_points_of_a_front(program):
    command = [*program, "front", "windows-20", "--objective", "total-tardiness", "--json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert any("front (" in line for line in process.stderr)
    process.terminate()
    process.terminate()
    assert json.loads(process.communicate()[0])["points"]
    assert process.returncode == 130


@pytest.mark.parametrize(
    ("redirection", "status", "message"),
    [
        (">/dev/full", 2, "Error: Cannot write to standard output: No space left on device.\n"),
        (">&-", 2, "Error: Cannot write to standard output: It is closed.\n"),
        ("| true", 0, ""),
        (">/dev/null 2>&-", 0, ""),
    ],
)
@pytest.mark.sample(1)
def test_an_output_that_is_full_or_closed_costs_no_file(
    program, workdir, redirection, status, message
):
    for command in ("solve depot.json --time-limit 0 -o r.json --plot r.svg", "list", "--help"):
        line = f"{shlex.join(program)} {command} {redirection}"
        done = subprocess.run(line, shell=True, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (status, message)
    assert {"r.json", "r.svg"} <= {path.name for path in workdir.iterdir()}


def test_a_file_s_bound_is_called_its_own_claim(cli, workdir):
    document = cli("solve", "bench-01", "--time-limit", 0, "--json").json
    document |= {"lower_bound": (claim := document["makespan"]), "status": "optimal"}
    (workdir / "r.json").write_text(json.dumps(document))
    checked = cli("check", "bench-01", "r.json", "--json")
    assert claim > 705
    assert (checked.status, checked.json["unverified_claims"]) == (0, {"lower_bound": claim})
    assert "the file's own claim, and is not verified" in checked.err
    for kind in ("gantt", "flows", "convergence"):
        cli("plot", "bench-01", "r.json", "r.svg", "--kind", kind)
        assert f"claims a bound of {claim}, not verified" in (workdir / "r.svg").read_text()
        assert "optimal" not in (workdir / "r.svg").read_text()
    cli("plot", "bench-01", "r.json", "r.pdf")
    assert b"/Type3" not in (workdir / "r.pdf").read_bytes()


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from crossdock.cli.app import run; run(['solve', '--help']);"
        "sys.exit(str({'numpy', 'numba', 'pyomo', 'matplotlib'} & set(sys.modules) or '') or 0)"
    )
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "time-limit" in done.stdout
