"""check, validate and bench against an extended model."""

import json

import pytest

from crossdock.instances import InputError
from crossdock.validation import validate
from crossdock.validation.reports.chart import deviations
from crossdock.validation.reports.summaries import validation_tables

pytestmark = pytest.mark.slow

IN_TURN = "models.py:first_come_first_served"
PRICED = """
def extend(model, data):
    model.objective.expr = model.makespan + data["price"] * sum(model.link.values())
"""


@pytest.fixture
def priced(workdir):
    (workdir / "priced.py").write_text(PRICED)
    (workdir / "other.json").write_text(
        (workdir / "depot.json").read_text().replace("depot", "yard")
    )
    for name, price in (("depot", 20), ("yard", 0.5)):
        (workdir / f"{name}.data.json").write_text(json.dumps({"price": price}))
    return "--extend", "priced.py", "--data", "{instance}.data.json"


def test_check_scores_a_file_or_names_the_constraint(cli):
    own = cli("solve", "depot.json", "--extend", "few_links.py", "-o", "r.json", "--json").json
    checked = cli("check", "depot.json", "r.json", "--extend", "few_links.py", "--json")
    assert (checked.status, checked.json["model_objective"]) == (0, own["model_objective"])
    cli("solve", "depot.json", "-o", "free.json")
    rejected = cli("check", "depot.json", "free.json", "--extend", "strict_link.py")
    assert (rejected.status, "Rejected:\n  strict_link[" in rejected.out) == (1, True)
    assert "give --extend" in cli("check", "depot.json", "r.json", "--horizon", 5).err


def test_under_a_limit_on_evaluations_the_model_scores_every_repetition_of_ours(depot):
    def extend(model):
        model.objective.expr = model.makespan + 20 * sum(model.link.values())

    (row,) = validate(depot, extend=extend, evaluations=20, repetitions=3).rows
    assert row.repetitions == 3


def test_solve_shows_the_users_figures_first(cli):
    lines = cli("solve", "depot.json", "--extend", "few_links.py").out.splitlines()
    assert [line.split("  ")[0] for line in lines[2:7]] == [
        "Model objective", "Bound", "Gap", "Status", "Makespan",
    ]  # fmt: skip
    assert (lines[4].split()[1], lines[5].split()[1]) == ("0.00%", "optimal")


def test_a_three_line_heuristic_gets_its_deviation_in_one_command(cli, priced):
    done = cli("validate", "depot.json", "other.json", *priced, "--heuristic", IN_TURN, "--json")
    assert (done.status, [row["method"] for row in done.json["rows"]]) == (0, ["mip", IN_TURN] * 2)
    for ours, theirs in zip(done.json["rows"][::2], done.json["rows"][1::2], strict=True):
        assert theirs["optimum"] == ours["objective_value"] > ours["makespan"]
        above = 100 * (theirs["objective_value"] / theirs["optimum"] - 1)
        assert theirs["deviation_from_optimum"] == pytest.approx(above)
    assert done.json["rows"][0]["optimum"] > done.json["rows"][2]["optimum"]


def test_a_schedule_that_breaks_the_model_fails_unless_its_queues_may_be_retimed(cli):
    command = "validate", "depot.json", "--extend", "strict_link.py", "--heuristic", IN_TURN
    rejected = cli(*command, "--method", "auto", "--json")
    assert rejected.status == 1
    assert all("rejects its schedule. strict_link[" in r["error"] for r in rejected.json["rows"])
    retimed = cli(*command, "--method", "auto", "--retime", "--report", "r.html", "--json")
    assert retimed.status == 0
    assert all(row["deviation_from_optimum"] >= 0 for row in retimed.json["rows"])
    tied = cli(
        "validate", "depot.json", "--extend", "fixed_dock.py", "--heuristic", IN_TURN, "--retime"
    )
    assert "cannot retime its dock queues" in tied.err


def test_files_and_claims_under_a_maximised_objective(cli, workdir, depot):
    def profit(model):
        model.objective.expr, model.objective.sense = 1000.5 - model.makespan, -1

    worse = cli("solve", "depot.json", "--method", "ns", "--iterations", 1, "--repetitions", 1,
                "-o", "ns.json", "--json").json["makespan"]  # fmt: skip
    (workdir / "claims.csv").write_text("instance,objective_value\ndepot,999\n")
    found = validate([depot], methods=(), results=["ns.json"], claims=["claims.csv"], extend=profit)
    scored, claimed = found.rows
    assert (scored.objective_value, scored.makespan) == (1000.5 - worse, worse)
    assert scored.deviation_from_optimum > 0
    assert "lies above the proven upper bound" in claimed.error
    assert "999 ABOVE BOUND" in validation_tables(found)[0].rows[1]
    assert "below the upper bound" in deviations(found).axes[0].get_xlabel().replace("\n", " ")
    (workdir / "claims.csv").write_text("instance,makespan\ndepot,999\n")
    with pytest.raises(InputError, match="that of the extended model"):
        validate([depot], methods=(), claims=["claims.csv"], extend=profit)


@pytest.mark.sample(0)
def test_bench_reuses_a_run_only_with_the_same_extension_and_data(cli, workdir, priced):
    command = "bench", "depot.json", "other.json", *priced, "--heuristic", IN_TURN, "--json"
    first, again = cli(*command).json, cli(*command).json
    assert (first["reused"], again["reused"], first["rows"]) == (0, 2, again["rows"])
    assert all(row["objective_value"] >= row["optimum"] for row in first["rows"])
    (workdir / "yard.data.json").write_text('{"price": 20}')
    changed = cli(*command).json
    assert changed["reused"] == 1
    assert changed["rows"][0]["optimum"] == changed["rows"][1]["optimum"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--extend", "priced.py"), "needs the arguments (model), or --data"),
        (("--extend", "few_links.py", "--data", "yard.data.json"), "as --data is given"),
        (("--extend", "priced.py", "--data", "{instance}.txt"), "depot.txt"),
        (("--extend", "priced.py", "--data", "priced.py"), "not valid JSON"),
        (("--data", "yard.data.json"), "give --extend too"),
    ],
)
def test_mistakes_with_data_are_named(cli, priced, flags, cause):
    for command in ("solve", "validate"):
        done = cli(command, "depot.json", *flags)
        assert (done.status, cause in done.err) == (2, True), done.err
