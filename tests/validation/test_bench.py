import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from scipy import stats

from crossdock.instances import InputError, read
from crossdock.solver.methods import completed
from crossdock.validation.experiments.plan import EXPERIMENTS, plan_of, read_description

pytestmark = pytest.mark.slow

PLAN = ["bench", "bench-08", "bench-12", "--seeds", "6", "--bound-time-limit", "0", "--json"]
PLAN += ["--set", "repetitions=1", "--set", "generations=8", "--set", "routing=dbr,sbr"]


def makespans(document):
    return [
        (run["instance"], run["method"], run["seed"], run["makespan"]) for run in document["runs"]
    ]


def stored(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("[!.]*.json")}


def wait_for_runs(folder, count, process):
    while len(stored(folder)) < count:
        assert process.poll() is None
        time.sleep(0.005)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    command = [sys.executable, "-P", "-m", "crossdock.cli", *PLAN]
    return json.loads(subprocess.check_output(command, cwd=folder))


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.sample(0)
def test_a_stopped_run_carries_on_and_loses_or_repeats_nothing(
    program, cli, workdir, unbroken, how
):
    process = subprocess.Popen([*program, *PLAN, "--workers", "1"], stdout=subprocess.DEVNULL)
    wait_for_runs(workdir / "crossdock.runs", 12, process)
    process.send_signal(how)
    assert process.wait() == {signal.SIGKILL: -9, signal.SIGINT: 130}[how]
    before = stored(workdir / "crossdock.runs")
    document = cli(*PLAN).json
    assert makespans(document) == makespans(unbroken)
    assert 10 <= document["reused"] < 24
    assert before.items() <= stored(workdir / "crossdock.runs").items()
    assert len(stored(workdir / "crossdock.runs")) == 24 + 2


@pytest.mark.sample(0)
def test_dask_gives_the_same_makespans_though_a_worker_is_killed(program, workdir, unbroken):
    from distributed import LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(workdir),
    }
    with LocalCluster(n_workers=0, **options) as cluster, cluster.get_client() as client:
        address = cluster.scheduler_address
        command = [*program[:3], "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += [
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            process = subprocess.Popen(
                [*program, *PLAN, "--scheduler", address], stdout=subprocess.PIPE
            )
            wait_for_runs(workdir / "crossdock.runs", 6, process)
            os.kill(workers[0].pid, signal.SIGKILL)
            assert len(stored(workdir / "crossdock.runs")) < 26
            assert makespans(json.loads(process.communicate()[0])) == makespans(unbroken)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


CUT_OFF_IN_SUBMITTING = """
import threading, distributed
from crossdock.cli.app import main

def submit(client, *arguments, **options):
    # The client's loop is held, so it sends the job before it learns of the broken connection.
    distributed.Client.submit, queued = real, threading.Event()
    client.loop.add_callback(lambda: queued.wait() and client.scheduler_comm.comm.abort())
    future = real(client, *arguments, **options)
    queued.set()
    return future

real, distributed.Client.submit = distributed.Client.submit, submit
main()
"""


@pytest.mark.parametrize("in_submitting", [False, True])
def test_a_lost_scheduler_is_an_error_and_no_traceback(program, workdir, in_submitting):
    address = ["--host", "127.0.0.1", "--port", "0", "--dashboard-address", "127.0.0.1:0"]
    command = [*program[:3], "distributed.cli.dask_scheduler", *address, "--no-dashboard"]
    if in_submitting:
        program = [*program[:2], "-c", CUT_OFF_IN_SUBMITTING]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as scheduler:
        try:
            where = next(line for line in scheduler.stderr if "Scheduler at" in line).split()[-1]
            command = [*program, *PLAN, "--scheduler", where]
            bench = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            assert any("no workers yet" in line for line in bench.stderr)
            if not in_submitting:
                scheduler.kill()
            printed = bench.stderr.read()
        finally:
            scheduler.kill()
    assert "Traceback" not in printed
    assert f"scheduler at {where} was lost" in printed
    assert bench.wait() == 2


@pytest.mark.sample(0)
def test_a_changed_instance_setting_or_function_is_run_again(cli, workdir):
    def reused(*extra):
        arguments = [
            "depot.json",
            "--method",
            "ns",
            "--heuristic",
            "models.py:first_come_first_served",
        ]
        return cli(
            "bench", *arguments, "--set", "iterations=9", "--workers", 1, "--json", *extra
        ).json["reused"]

    assert [reused(), reused(), reused("--set", "iterations=10"), reused("--moving-time", 1)] == [
        0,
        2,
        1,
        0,
    ]
    (workdir / "models.py").write_text(
        (workdir / "models.py").read_text().replace("ucks,", "ucks[::-1],")
    )
    assert reused() == 1
    for path in (workdir / "crossdock.runs").iterdir():
        path.write_text("{")
    assert reused() == 0


def test_the_tests_agree_with_scipy_on_the_runs(unbroken):
    totals = {}
    for run in unbroken["runs"]:
        totals.setdefault(run["method"], [0] * 6)[run["seed"]] += run["makespan"]
    tables = {table["title"]: table["rows"] for table in unbroken["tables"]}
    assert [row[1] for row in tables["Benchmark"]] == pytest.approx(
        [sum(t) / 6 for t in totals.values()]
    )
    (row,) = tables["Tests of hga routing=dbr"]
    assert row[4] == pytest.approx(
        stats.ttest_ind(*totals.values(), equal_var=(row[2] or 0) >= 0.05).pvalue
    )
    # With two methods, the block ANOVA is a paired t-test.
    deviations = [
        [r["deviation_from_bound"] for r in unbroken["rows"] if r["method"] == m] for m in totals
    ]
    anova = tables["Randomised-block ANOVA of the deviation from the bound"]
    assert anova[0][4] == pytest.approx(stats.ttest_rel(*deviations).pvalue)


def test_a_grid_gets_a_factorial_anova(cli):
    grid = ["--set", "generations=0,1", "--set", "population_size=2,9", "--set", "repetitions=1"]
    table = cli("bench", "bench-12", "--seeds", 3, "--bound-time-limit", 0, *grid, "--json").json[
        "tables"
    ][-1]
    assert [row[:2] for row in table["rows"]] == [
        ["generations", 1],
        ["population_size", 1],
        ["generations × population_size", 1],
        ["Residual", 8],
    ]


@pytest.mark.parametrize("preset", ["quick", "full"])
def test_the_papers_experiments_are_valid_plans_with_equal_budgets(preset):
    plans = {name: plan_of(read_description(name, preset), read) for name in EXPERIMENTS}
    assert [len(plan.variants) for plan in plans.values()] == [3, 2, 2, 18, 3]
    nested, flat, equal = (
        variant.options.ga.evaluations for variant in plans["population"].variants
    )
    assert nested == equal > 20 * flat
    hga, ns, _ = (completed(variant.options) for variant in plans["baselines"].variants)
    assert hga.repetitions * hga.ga.evaluations == ns.repetitions * ns.iterations


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seed = 3", "Did you mean 'seeds'"),
        ("seeds = ", "Invalid value"),
        ("[settings]\nmutation = 1", "Unknown setting 'mutation'"),
        ("[settings]\nformulation = 'yu'", "No method of this plan uses"),
        ("[[variants]]\nmethod = 'ns'\ngenerations = 1", "ns has no use for"),
        ("[[variants]]\n[[variants]]", "same label"),
    ],
)
def test_bad_plans(tmp_path, text, cause):
    (tmp_path / "p.toml").write_text(f"instances = 'bench-01'\n{text}")
    with pytest.raises(InputError, match=cause):
        plan_of(read_description(str(tmp_path / "p.toml"), "full"), read)


WITHOUT_CROSSDOCK = (
    "import sys, runpy; sys.modules['crossdock'] = None; runpy.run_module(%r, run_name='__main__')"
)


@pytest.mark.thorough
@pytest.mark.parametrize("worker_has_it", [True, False])
def test_a_cluster_without_crossdock_gives_no_traceback(program, worker_has_it):
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    without = [sys.executable, "-c", WITHOUT_CROSSDOCK % "distributed.cli.dask_scheduler"]
    with contextlib.ExitStack() as stack:
        command = [*without, *local, "--port", "0"]
        scheduler = stack.enter_context(
            subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        )
        stack.callback(scheduler.kill)
        where = next(line for line in scheduler.stderr if "Scheduler at" in line).split()[-1]
        module = "distributed.cli.dask_worker"
        start = ["-m", module] if worker_has_it else ["-c", WITHOUT_CROSSDOCK % module]
        command = [sys.executable, *start, where, *local, "--no-nanny", "--nthreads", "1"]
        worker = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(worker.kill)
        command = [*program, "bench", "bench-01", "--method", "ns", "--evaluations", "9"]
        done = subprocess.run([*command, "--scheduler", where], capture_output=True, text=True)
    assert "Traceback" not in done.stderr
    assert done.returncode == (0 if worker_has_it else 2)
    assert worker_has_it or "A Dask worker cannot run crossdock" in done.stderr
