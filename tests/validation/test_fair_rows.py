"""A limit means the same for every row, and no row takes credit that is not its own."""

import json
from pathlib import Path

import pytest

import crossdock
from crossdock.schedules import write_result
from crossdock.solver.run import Run

pytestmark = pytest.mark.slow

NO_MIPS = {"yu": False, "exact": False}
FIRST_COME = "models.py:first_come_first_served"


@pytest.fixture
def runs(monkeypatch):
    """The options of each run of a method on a bundled instance, in this process."""
    real, seen = Run.supervise, []

    def supervise(run, *arguments):
        if run.instance.name.startswith("bench"):
            seen.append(run.options)
        return real(run, *arguments)

    monkeypatch.setattr(Run, "supervise", supervise)
    return seen


@pytest.mark.parametrize(("stated", "count"), [(2, 2), (None, 5)])
def test_each_repetition_of_each_row_gets_the_whole_time_limit(workdir, runs, stated, count):
    methods = ["hga", "ns", "search"]
    crossdock.solve(crossdock.read("bench-02"), "hga", evaluations=1)
    runs.clear()
    found = crossdock.validate(
        ["bench-02"],
        methods=methods,
        heuristics=[FIRST_COME],
        time_limit=0.2,
        repetitions=stated,
        **NO_MIPS,
    )
    for method in methods:
        own = [(run.time_limit, run.threads) for run in runs if run.method == method]
        assert own == [(0.2, 1)] * count
    assert [row.repetitions for row in found.rows] == [count] * 4


@pytest.mark.parametrize("method", ["hga", "tnlsm", "search"])
def test_a_limit_that_is_not_reached_changes_no_seeded_result(method):
    instance, terms = crossdock.read("bench-15"), {"evaluations": 700, "repetitions": 3, "seed": 4}
    alone = crossdock.solve(instance, method, **terms)
    found = crossdock.validate([instance], methods=[method], time_limit=1.5, **terms, **NO_MIPS)
    (merged,) = found._runs["bench-15", method]
    assert merged.repetition_values == alone.repetition_values
    assert (merged.evaluations, merged.traces) == (alone.evaluations, alone.traces)
    values = [point.objective_value for point in merged.history]
    assert values == sorted(values, reverse=True) and values[-1] == alone.makespan


def test_an_extended_model_scores_every_repetition_of_every_row(workdir):
    terms = {"time_limit": 0.3, "repetitions": 3, "extend": "few_links.py"}
    found = crossdock.validate(["depot.json"], heuristics=[FIRST_COME], **terms)
    assert [(row.method, row.repetitions) for row in found.rows] == [("hga", 3), (FIRST_COME, 3)]


def test_bench_gives_each_repetition_the_limit_too(workdir, runs):
    from crossdock.validation.experiments.jobs import Job, perform
    from crossdock.validation.experiments.plan import plan_of

    settings = {"time_limit": 0.2, "repetitions": 3}
    variants = [{"method": "hga"}, {"method": "auto"}]
    plan = plan_of(
        {"instances": "bench-02", "settings": settings, "variants": variants}, crossdock.read
    )
    for variant in plan.variants:
        perform(Job(plan.instances[0], variant.options))
    assert [(run.method, run.time_limit) for run in runs] == [("hga", 0.2)] * 3 + [
        ("auto", 0.2)
    ] * 3


def test_a_fallback_is_not_scored_under_the_name_of_the_ga(cli):
    solved = cli("solve", "bench-02", "--method", "hga", "--time-limit", 0, "-o", "hga.json")
    assert "first come, first served, in place of hga" in solved.out
    for more in (["--time-limit", 0], ["--method", "none", "--results", "hga.json"]):
        done = cli("validate", "bench-02", "--no-yu", "--no-exact", "--json", *more)
        (row,) = done.json["rows"]
        assert (done.status, row["objective_value"]) == (1, None)
        assert "no time to score a single candidate" in row["error"]


@pytest.mark.thorough
def test_nor_is_it_in_bench_or_in_a_race(cli):
    done = cli("bench", "bench-02", "--time-limit", 0, "--workers", 1, "--json")
    assert (done.status, done.json["runs"][0]["objective_value"]) == (1, None)
    limits = "--time-limit", 0.1, "--rival-time-limit", 0, "--ga-time-limit", 0, "--seeds", 1
    table = cli("race", "bench-02", *limits, "--json").json["tables"][0]
    assert table["rows"][0][[title for title, _ in table["columns"]].index("hga")] is None


def validated(cli, *more):
    done = cli("validate", "--method", "none", "--no-yu", "--no-exact", "--json", *more)
    return done.status, [row["error"] for row in done.json["rows"]]


@pytest.mark.parametrize("header", ["lower_bound", "Lower bound", "LB"])
def test_a_claimed_bound_above_a_checked_schedule_is_false(cli, header):
    rows = ["true,722,705", "silent,722,", "false,722,705.5", "also false,722,722"]
    lines = [f"instance,method,makespan,{header}", *(f"bench-01,{row}" for row in rows)]
    Path("c.csv").write_text("\n".join(lines))
    status, errors = validated(cli, "--claims", "c.csv")
    assert (status, errors[:2]) == (1, [None, None])
    assert all("false: a checked schedule has the makespan 705" in error for error in errors[2:])


@pytest.mark.parametrize(("bound", "status"), [(200, 0), (201, 1)])
def test_so_is_a_bound_in_a_result_file(cli, depot, bound, status):
    poor = crossdock.solve(depot, "ns", evaluations=1, repetitions=1)
    assert poor.makespan > 201
    write_result(poor, "poor.json")
    document = json.loads(Path("poor.json").read_text())
    Path("poor.json").write_text(json.dumps(document | {"lower_bound": bound}))
    Path("model.json").write_text(json.dumps(document | {"model_bound": bound + 7}))
    Path("fee.py").write_text("def extend(m): m.objective.expr += 7")
    for more in (
        ["poor.json"],
        ["poor.json", "--extend", "fee.py"],
        ["model.json", "--extend", "fee.py"],
    ):
        ended, (error,) = validated(cli, "depot.json", "--results", *more)
        assert (ended, "which is false" in (error or "")) == (status, bool(status))
