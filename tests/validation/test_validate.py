import json
from html.parser import HTMLParser

import openpyxl
import pytest

from crossdock.heuristics import GASettings
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import InputError, bundled_names, read
from crossdock.schedules import CheckError, Result
from crossdock.validation import Reference, validate
from crossdock.validation.deviations import known
from crossdock.validation.deviations.samples import improvement_rate
from crossdock.validation.deviations.submitted import read_submissions
from crossdock.validation.reports.latex import latex
from crossdock.validation.reports.table_files import markdown, write_tables
from crossdock.validation.reports.tables import Column, Table

pytestmark = pytest.mark.slow

QUICK = ("--no-yu", "--no-exact", "--method", "none", "--json")


def test_the_deviation_and_where_it_comes_from():
    validation = validate(["bench-01"], ga=GASettings(generations=2), time_limit=600)
    (row,), (reference,) = validation.rows, validation.references
    assert (row.optimum, row.makespan, row.routing_best, row.repetitions) == (705, 722, 722, 5)
    assert row.deviation_from_optimum == row.routing_deviation == pytest.approx(100 * 17 / 705)
    assert (reference.yu_objective, row.search_deviation, validation.passed) == (676, 0, True)


def test_the_exact_mip_is_a_second_proof_with_no_floor(cli, monkeypatch):
    from crossdock.models.solvers import dispatch

    floors, real = [], dispatch.optimise
    monkeypatch.setattr(
        dispatch, "optimise", lambda m, *a, **k: floors.append(m.makespan.lb) or real(m, *a, **k)
    )
    command = ("validate", "bench-02", "--method", "auto", "--no-yu", "--time-limit", 600)
    document = cli(*command, "--json").json
    assert document["references"][0]["mip_optimum"] == document["rows"][0]["mip_optimum"] == 746
    assert floors == [0]
    assert "bench-02 auto 746 746 746 746 " in " ".join(cli(*command).out.split())


def test_two_proofs_that_differ_fail_loudly(cli, monkeypatch):
    from crossdock.validation.deviations import validator

    def false_proof(instance, **_):
        schedule = first_schedule(instance)
        return Result(instance="x", method="auto", schedule=schedule, lower_bound=schedule.makespan)

    monkeypatch.setattr(validator, "solve", false_proof)
    output = cli("validate", "bench-01", "--method", "auto", "--time-limit", 600)
    assert output.status == 1
    assert "two proofs differ. HiGHS gives 705" in output.err


def test_without_a_proof_there_is_no_optimum_and_the_table_is_named():
    alone, helped = (
        validate(["addressed-2"], methods=["search"], time_limit=0, use_table=use)
        for use in (False, True)
    )
    assert (alone.rows[0].optimum, alone.rows[0].deviation_from_optimum) == (None, None)
    assert (alone.references[0].yu_status, alone.references[0].from_table) == ("skipped", False)
    assert helped.rows[0].lower_bound > alone.rows[0].lower_bound
    assert helped.rows[0].bound_source == "branching (bundled table)"


def test_a_checked_schedule_below_a_bound_is_a_loud_failure():
    with pytest.raises(CheckError, match="lies below"):
        Reference(instance="x", lower_bound=10, bound_source="packing", best_makespan=9)


@pytest.mark.parametrize("name", bundled_names())
def test_the_bundled_table_holds_checked_schedules(name):
    instance = read(name)
    entry = known.known(instance.replace(name="renamed"))
    assert entry.lower_bound <= entry.schedule.makespan == known.table()[name]["makespan"]
    assert known.known(instance.replace(moving_time=99)) is None


def test_functions_in_python_may_return_schedules_and_get_their_own_streams(depot):
    def shuffled(instance, rng):
        return rng.permutation(instance.inbound_trucks), reversed(instance.outbound_trucks)

    options = {"methods": [], "yu": False, "repetitions": 8}
    first, second = validate(
        [depot], heuristics=[lambda i, rng: first_schedule(i), shuffled], **options
    ).rows
    assert (first.makespan, first.spread) == (first_schedule(depot).makespan, 0)
    assert second.spread > 0
    assert second.improvement_rate == improvement_rate(
        second.deviation_from_bound, first.deviation_from_bound
    )
    assert validate([depot], heuristics=[shuffled], **options).rows[0].mean == second.mean


def test_a_function_that_misbehaves_costs_only_its_own_row(cli, workdir):
    (workdir / "bad.py").write_text(
        "import os, sys\n"
        "from crossdock.schedules import Schedule\n"
        "def raises(instance, rng): return 1 / 0\n"
        "def hangs(instance, rng):\n"
        "    while True: pass\n"
        "def exits(instance, rng): sys.exit(3)\n"
        "def dies(instance, rng): os._exit(9)\n"
        "def nonsense(instance, rng): print('chatter'); return 42\n"
        "def short(instance, rng): return ['I1'], instance.outbound_trucks\n"
        "def empty(instance, rng): return Schedule([], [], [])\n"
    )
    reasons = {
        "raises": "ZeroDivisionError: division by zero (bad.py, line 3)",
        "hangs": "no answer within the limit of 2 s",
        "exits": "SystemExit",
        "dies": "died with status 9",
        "nonsense": "returned 42",
        "short": "truck I2 0 times",
        "empty": "docks-once",
        "absent": "no function absent",
    }
    names = [f"bad.py:{name}" for name in reasons] + ["models.py:first_come_first_served"]
    output = cli(
        "validate", "depot.json", *QUICK, "--time-limit", 2, *(f"--heuristic={n}" for n in names)
    )
    *failed, good = output.json["rows"]
    assert output.status == 1
    for row, reason in zip(failed, reasons.values(), strict=True):
        assert reason in row["error"]
        assert row["makespan"] is None
    assert good["error"] is None
    assert good["makespan"] >= good["optimum"]


def test_a_result_that_loads_one_unit_one_tick_early_is_rejected(cli, workdir):
    result = cli("solve", "bench-01", "--method", "hga", "--generations", 0, "--json").json
    (workdir / "theirs").mkdir()
    (workdir / "theirs/good.json").write_text(json.dumps(result | {"method": "good"}))
    lots = result["schedule"]["transfers"]
    lot = next(lot for lot in lots if lot["load_start"] == 100)
    lots.append(lot | {"quantity": 1, "load_start": 99})
    lot.update(quantity=lot["quantity"] - 1, unload_start=1, load_start=101)
    (workdir / "theirs/early.json").write_text(json.dumps(result))
    output = cli("validate", "--results", "theirs", *QUICK)
    early, good = output.json["rows"]
    assert output.status == 1
    assert f"moving-time: outbound truck {lot['to']} loads" in early["error"]
    assert (good["makespan"], good["checked"], good["error"]) == (result["makespan"], True, None)


def test_claims_are_unchecked_prove_nothing_and_are_flagged_below_a_bound(cli, workdir):
    (workdir / "c.csv").write_text("Instance;Makespan\nbench-01;704\naddressed-3;1900\n")
    output = cli("validate", "--claims", "c.csv", *QUICK, "--time-limit", 0, "--no-known")
    at_bound, below = output.json["rows"]
    assert output.status == 1
    assert "704 lies below the proven lower bound 705" in below["error"]
    assert (at_bound["checked"], at_bound["error"], at_bound["optimum"]) == (False, None, None)
    with pytest.raises(InputError, match="None of the submitted"):
        validate(["bench-02"], claims=["c.csv"])


def test_a_hidden_row_of_claims_is_pointed_out(tmp_path, caplog):
    book = openpyxl.Workbook()
    for row in (["instance", "makespan"], ["bench-01", 722], ["bench-01", 705]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "c.xlsx")
    assert len(read_submissions([], [tmp_path / "c.xlsx"])) == 2
    assert "c.xlsx: Row 3: hidden, but read." in caplog.text


def test_the_improvement_rate():
    assert [improvement_rate(*pair) for pair in ((1, 4), (0, 0), (1, 0))] == [75, 0, None]


def test_tables_escape_names():
    table = Table(
        "50% of a_b", [Column("Name"), Column("Value", ".1f")], [["[a|b] & $x_1$ <b>\\", 1.25]]
    )
    assert (
        r"{[}a\textbar{}b] \& \$x\_1\$ \textless{}b\textgreater{}\textbackslash{} & 1.2 \\"
        in latex(table, "tab:a")
    )
    assert r"| \[a\|b\] \& \$x\_1\$ \<b\>\\ | 1.2 |" in markdown(table)


@pytest.mark.parametrize(
    "command", [("solve",), ("validate", "--generations", 1), ("bench", "--method", "auto")]
)
def test_reports_are_self_contained_and_keep_names_as_text(cli, workdir, command):
    text = (
        (workdir / "depot.json")
        .read_text()
        .replace("depot", "<script>")
        .replace("I1", "<img src=x>")
    )
    (workdir / "odd.json").write_text(text)
    assert cli(*command, "odd.json", "--report", "r.html").status == 0
    tags, words, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = words.append
    parser.feed((workdir / "r.html").read_text("utf-8"))
    sources = [
        value
        for _, attributes in tags
        for key, value in attributes.items()
        if key in ("src", "href")
    ]
    assert len(sources) >= 2
    assert all(source.startswith("data:image/png") for source in sources)
    assert "script" not in dict(tags)
    assert {"<script>", "What proved the bounds"} <= set(words)
    assert any(word.startswith(f"crossdock {command[0]}") for word in words)


def test_means_are_over_the_same_instances_and_figures_show_failures(cli, workdir):
    rows = ["bench-01,good,706", "bench-02,good,1492", "bench-01,poor,723", "bench-02,poor,5"]
    (workdir / "c.csv").write_text("\n".join(["instance,method,makespan", *rows]))
    files = "--table", "my table.tex", "--table", "t.csv", "--plot", "p.svg"
    assert cli("validate", "--claims", "c.csv", *QUICK, *files).status == 1
    means = [line.split(",") for line in (workdir / "t.csv").read_text().splitlines()[-2:]]
    assert [round(float(row[-4]), 2) for row in means] == [0.14, 2.55]
    picture, article = ((workdir / name).read_text() for name in ("p.svg", "my table.tex"))
    assert "(mean 0.14%)" in picture
    assert "(mean 2.55%, failed on 1)" in picture
    assert "Means are over the 1 of" in picture and "over the 1 of 2 instances" in article
    assert r"\label{tab:my-table}" in article and r"\label{tab:my-table-2}" in article
    assert "-94.44" in article and "-1700" not in article


def test_long_titles_take_several_lines_in_latex():
    columns = [Column("Best known"), Column("Above optimum %", ".2f"), Column("")]
    header = r"Best known & \shortstack[r]{\strut Above\\\strut optimum\\\strut \%} &  \\"
    assert header in latex(Table("", columns, [["a rather long cell", 1, ""]]), "tab:a")


def test_an_article_s_table_holds_no_advice_on_installing(tmp_path):
    table = Table("Race", [Column("Name")], [["a"]], [], ["It had 5 s."], "Run pip install x.")
    write_tables([table], tmp_path / "t.tex")
    assert (tmp_path / "t.tex").read_text().endswith("\\par It had 5 s.\n\\end{table}\n")


def test_a_function_is_not_charged_for_its_imports(cli, workdir):
    (workdir / "heavy.py").write_text("import time\ntime.sleep(1.5)\n")
    (workdir / "mine.py").write_text(
        "def f(i, rng):\n    import heavy\n    return i.inbound_trucks, i.outbound_trucks\n"
    )
    done = cli("validate", "depot.json", "--heuristic", "mine.py:f", "--time-limit", 1, *QUICK)
    assert (done.status, done.json["rows"][0]["error"]) == (0, None)
