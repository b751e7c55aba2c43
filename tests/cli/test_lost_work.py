"""No command writes over what it reads or what the user has edited, and no output is lost."""

import json
import subprocess
from pathlib import Path

import pytest

import crossdock
from crossdock.instances import InputError, read, write
from crossdock.schedules import read_result, write_result
from crossdock.validation.experiments import race

pytestmark = pytest.mark.slow

QUICK = "--method ns --evaluations 9 --repetitions 1"
VALIDATE = f"validate {QUICK} --no-yu --no-exact"
READS_COSTS = "def extend(model):\n    open('costs.csv').read()\n"


def contents(folder="."):
    files = (path for path in Path(folder).rglob("*") if "__pycache__" not in path.parts)
    return {path: path.read_bytes() for path in files if path.is_file()}


@pytest.fixture
def inputs(workdir, depot):
    Path("ways.csv").write_text("1,2\n3,4\n")
    Path("plan.json.toml").write_text("instances = 'depot.json'")
    Path("replan.json").write_text('{"replan": {"plan": "best.json", "now": 5}}')
    write_result(crossdock.solve(depot), "best.json")
    write(depot, "day.csv")
    Path("link.json").symlink_to("best.json")


@pytest.mark.parametrize(
    "line",
    [
        "solve depot.json --handover truck --moving-times ways.csv -o ways.csv",
        "convert depot.json ways.csv --handover truck --moving-times ways.csv",
        "solve depot.json --extend drivers.py --data drivers-{instance}.json -o drivers-depot.json",
        "solve depot.json --extend replan --data replan.json -o best.json",
        f"solve depot.json {QUICK} --start best.json -o best.json",
        f"solve depot.json {QUICK} --start link.json -o best.json",
        "solve depot.json --extend few_links.py --start best.json --output ./best.json",
        "bound depot.json --certificate depot.json",
        f"{VALIDATE} da?.csv --table day.csv",
        "bench da?.csv --method ns --evaluations 9 --table day.csv",
        "race da?.csv --time-limit 0.1 --rival-time-limit 0 --ga-time-limit 0.1 --table day.csv",
    ],
)
def test_no_output_replaces_an_input(cli, inputs, line):
    before = contents()
    done = cli(*line.split())
    assert done.status == 2 and "also reads or writes that file" in done.err
    assert contents() == before


def test_a_file_that_the_user_s_code_reads_is_an_input_too(cli, workdir):
    Path("costs.csv").write_text("mine")
    Path("costly.py").write_text(READS_COSTS)
    assert cli("solve", "depot.json", "--extend", "costly.py", "-o", "costs.csv").status == 2
    assert Path("costs.csv").read_text() == "mine"
    assert "O1" in Path("costs-saved-1.csv").read_text()


def test_the_transfers_replace_only_our_own_unedited_file(cli, depot):
    line = f"solve depot.json {QUICK} -o s.csv".split()
    assert [cli(*line, "--seed", seed).status for seed in (0, 1)] == [0, 0]
    for text in (Path("s-transfers.csv").read_text() + "a note\n", "my own table"):
        Path("s-transfers.csv").write_text(text)
        before, done = contents(), cli(*line)
        assert done.status == 2 and "s-transfers.csv" in done.err
        with pytest.raises(InputError, match=r"s-transfers\.csv"):
            write_result(crossdock.solve(depot), "s.csv")
        assert contents() == before


def claims_in(folder):
    """The last line that the referee prints for each command of a supplement's page."""
    lines = Path(folder, "README.md").read_text().splitlines()
    commands = [line for line in lines if line.startswith("python ")]
    return [
        subprocess.check_output(c, shell=True, cwd=folder, text=True).split()[-1] for c in commands
    ]


def test_a_supplement_keeps_its_earlier_instances(cli):
    for more in ("depot.json", "bench-01", "depot.json --moving-time 31", "depot.json"):
        assert cli(*f"{VALIDATE} {more} --certificates out".split()).status == 0
    assert claims_in("out") == ["200", "705", "201"]
    assert read("out/instances/depot.json") == read("depot.json")


def test_a_supplement_replaces_no_input_and_nothing_edited(cli):
    cli(*f"{VALIDATE} depot.json --certificates out".split())
    Path("out/results/depot-ns.json").write_text("my notes")
    kept = {path: data for path, data in contents("out").items() if path.suffix == ".json"}
    line = f"{VALIDATE} out/instances/depot.json --moving-time 31 --certificates out"
    assert cli(*line.split()).status == 0
    crossdock.validate(
        ["depot.json"], methods=[], results=["out/results/depot.json"], certificates="out"
    )
    assert kept.items() <= contents("out").items()

    with Path("out/README.md").open("a") as page:
        page.write("\nOur thanks to the terminal.\n")
    before, done = contents("out"), cli(*line.split())
    assert done.status == 2 and "README.md has been edited" in done.err
    assert contents("out") == before


def test_a_shorter_run_leaves_a_supplement_its_better_proof_and_result(cli):
    line = f"{VALIDATE} bench-02 --no-known --certificates out".split()
    cli(*line, "--time-limit", 300)
    cli(*line, "--time-limit", 0)
    assert claims_in("out") == ["746"]
    assert read_result("out/results/bench-02.json").makespan == 746


def test_it_keeps_the_better_result_of_each_method_too(cli):
    values = []
    for evaluations in (1, 900, 1):
        cli(*f"{VALIDATE} depot.json --certificates out --evaluations {evaluations}".split())
        values.append(read_result("out/results/depot-ns.json").makespan)
    assert values[0] > values[1] == values[2]


def test_ctrl_c_in_a_race_keeps_the_instances_that_are_done(cli, monkeypatch):
    real = race._heat

    def heat(instance, *terms):
        if instance.name == "bench-01":
            raise KeyboardInterrupt
        return real(instance, *terms)

    monkeypatch.setattr(race, "_heat", heat)
    limits = "--rival-time-limit 0 --ga-time-limit 0.1 --seeds 1"
    assert cli(*f"race depot.json bench-01 {limits} --table t.csv".split()).status == 130
    assert "depot" in Path("t.csv").read_text()


@pytest.fixture
def locked(monkeypatch):
    """Any file called locked.* is as if it were open in Excel: it cannot be replaced."""
    real = Path.replace

    def replace(draft, target):
        if Path(target).stem == "locked":
            raise PermissionError(13, "Permission denied")
        return real(draft, target)

    monkeypatch.setattr(Path, "replace", replace)


@pytest.mark.parametrize(
    ("line", "saved"),
    [
        (f"solve depot.json {QUICK} -o locked.xlsx -o a.json --plot b.svg", "xlsx"),
        (f"solve depot.json {QUICK} --certificate locked.json -o a.json --plot b.svg", "json"),
        (f"{VALIDATE} depot.json --table locked.xlsx --table a.md --plot b.svg", "xlsx"),
        ("front depot.json --objective total-flow-time --table locked.md --table a.md", "md"),
    ],
)
def test_an_output_that_cannot_be_written_costs_nothing(cli, locked, line, saved):
    done = cli(*line.split(), "--json")
    assert done.status == 2 and done.json
    assert f"saved as locked-saved-1.{saved}" in done.err
    for name in [f"locked-saved-1.{saved}", *(w for w in line.split() if w[:2] in ("a.", "b."))]:
        assert Path(name).stat().st_size


def test_an_error_on_a_later_instance_keeps_the_tables_of_the_earlier(cli):
    Path("picky.py").write_text("def extend(m):\n    assert m.instance.name == 'depot'\n")
    done = cli("validate", "depot.json", "bench-01", "--extend", "picky.py", "--table", "t.csv")
    assert done.status == 2 and "depot" in Path("t.csv").read_text()


def test_the_checksums_of_a_supplement_list_all_its_files(cli):
    cli(*f"{VALIDATE} depot.json --certificates out".split())
    listed = [line.split("  ")[1] for line in Path("out/SHA256SUMS").read_text().splitlines()]
    assert {Path("out", name) for name in [*listed, "SHA256SUMS"]} == set(contents("out"))
    assert json.loads(Path("out/results/depot-ns.json").read_text())["method"] == "ns"
