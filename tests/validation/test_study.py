"""A factorial study: drawn instances, a heuristic's parameters, the table by factor, figures."""

import csv
import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from crossdock.instances import generate, read
from crossdock.schedules.pictures import canvas
from crossdock.validation import validate
from crossdock.validation.reports import chart, curves
from crossdock.validation.reports.table_files import write_tables
from crossdock.validation.reports.tables import Column, Table

pytestmark = pytest.mark.slow

MINE = """
def rotated(instance, rng, turns=0, unused=None):
    trucks = instance.inbound_trucks
    return trucks[turns:] + trucks[:turns], instance.outbound_trucks
"""
PLAN = """
by = "inbound"
[generate]
inbound = [3, 4]
outbound = 3
products = 3
units = 300
seed = [1, 2]
[[variants]]
heuristic = "mine.py:rotated"
parameters = {turns = [0, 1], unused = "x"}
[[variants]]
method = "auto"
"""


def compiled(folder, options=""):
    """The log of a document that holds table.tex, and needs no package."""
    (folder / "paper.tex").write_text(
        rf"\documentclass[{options}]{{article}}\begin{{document}}Text\input{{table}}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_one_command_draws_runs_and_summarises_and_a_second_reuses_it(cli, workdir):
    (workdir / "mine.py").write_text(MINE)
    (workdir / "plan.toml").write_text(PLAN)
    command = ["bench", "--config", "plan.toml", "--certificates", "supplement"]
    tables = [word for ending in ("csv", "md", "tex") for word in ("--table", f"table.{ending}")]
    first = cli(*command, *tables, "--report", "r.html")
    assert first.out.lstrip().startswith("Deviations in makespan by inbound")
    assert "*0.00" in first.out

    document = cli(*command, "--json").json
    assert (len(document["rows"]), document["reused"]) == (12, 12)
    with open("table.csv", encoding="utf-8-sig") as file:  # noqa: PTH123
        three, four, everything = csv.DictReader(file)
    for cell, size in ((three, 3), (four, 4)):
        rows = [
            row
            for row in document["rows"]
            if row["method"].endswith("turns=1")
            and document["factors"][row["instance"]]["inbound"] == size
        ]
        mean = sum(row["deviation_from_optimum"] for row in rows) / 2
        assert float(cell["mine.py:rotated turns=1: Dev. %"]) == pytest.approx(mean, abs=1e-5)
    assert (everything["auto: Optima"], "auto" in everything["Best"]) == ("4", True)
    assert len({row["objective_value"] for row in document["rows"][:2]}) == 2
    for file, mark in (
        ("table.md", "**0.00**"),
        ("table.tex", r"\textbf{0.00}"),
        ("r.html", "<b>0.00</b>"),
    ):
        assert mark in (workdir / file).read_text()
    for folder in (workdir / "crossdock.runs", workdir / "supplement"):
        factors = sorted((folder / "factors").iterdir())
        assert len(factors) == 4
        for path in factors:
            assert generate(**json.loads(path.read_text())) == read(
                folder / "instances" / path.name
            )
    if shutil.which("pdflatex"):
        assert "too large" not in compiled(workdir)


def test_parameters_on_the_command_line_keep_their_types_and_all_their_values(cli, workdir):
    (workdir / "mine.py").write_text(MINE)
    command = ["bench", "bench-01", "--heuristic", "mine.py:rotated", "--json"]
    rows = cli(*command, "--parameter", "turns=False,True").json["rows"]
    assert "twice" in cli(*command, "--parameter", "turns=0", "--parameter", "turns=1").err
    assert rows[0]["makespan"] == 915 != rows[1]["makespan"]
    assert "in a plan" in cli(*command, "--parameter", "turns=[1,2]").err
    (workdir / "plan.toml").write_text(PLAN)
    assert "[generate]" in cli("bench", "--config", "plan.toml", "--moving-time", "0").err


def test_a_program_gets_its_parameters_and_validate_groups_any_instances(cli, workdir):
    (workdir / "p.py").write_text(
        "import json, sys\norder = list(map(int, sys.argv[1].split('-')))\n"
        "print(json.dumps({'inbound': [0, 1, 2, 3], 'outbound': order}))"
    )
    program = ["--program", f"{shlex.quote(sys.executable)} p.py {{order}}"]
    rows = cli(
        "bench", "bench-01", *program, "--parameter", "order=0-1-2-3,3-2-1-0", "--json"
    ).json["rows"]
    assert rows[0]["makespan"] == 915 != rows[1]["makespan"]
    quick = ["--method", "auto", "--no-yu", "--no-exact", "--json"]
    (table,) = cli("validate", "bench-0[1-3]", "--by", "inbound", *quick).json["tables"]
    assert [row[:3] for row in table["rows"]] == [[4, 2, 2], [5, 1, 1]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("units =", "unit =", "key in [generate] 'unit'"),
        ("units = 300", "units = [300, 1]", "In [generate], with inbound=3 units=1 seed=1"),
        ("units = 300", "units = []", "units has no value"),
        ("units = 300", "units = [[300]]", "units cannot be [300]"),
        ("units = 300", 'units = "many"', "units"),
        ("seed = [1, 2]", "seed = [1, 1]", "seed lists a value twice"),
        ("[generate]", "[[generate]]", "generate must be one table"),
        ('by = "inbound"', 'by = "inbond"', "Did you mean 'inbound'"),
        ("turns =", "trns =", "unexpected keyword argument 'trns'"),
        ('unused = "x"', "unused = 2026-01-01", "unused cannot be a date"),
        ('method = "auto"', "parameters = {a = 1}", "parameters are for a heuristic"),
        ('method = "auto"', "parameters = 3", "parameters must be a table"),
        ("outbound = 3", "outbound = ", "line 5"),
    ],
)
def test_a_bad_plan_names_its_key_before_any_work(cli, workdir, old, new, message):
    (workdir / "mine.py").write_text(MINE)
    (workdir / "plan.toml").write_text(PLAN.replace(old, new))
    output = cli("bench", "--config", "plan.toml")
    assert (output.status, message in output.err) == (2, True), output.err
    assert not (workdir / "crossdock.runs").exists()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize("options", ["", "twocolumn"])
def test_a_long_and_wide_table_breaks_across_pages(tmp_path, options):
    columns = [Column("Name"), *(Column("Dev. %", ".2f", f"a_{n} & more") for n in range(25))]
    rows = [[f"[row]_{n}", *range(25)] for n in range(500)]
    notes = [f"Note {n} on 5% of $x$." for n in range(120)]
    write_tables(
        [Table("Long", columns, rows, notes=notes, marked=[(0, 1)])], tmp_path / "table.tex"
    )
    log = compiled(tmp_path, options)
    assert "too large" not in log
    assert r"Overfull \vbox" not in log
    assert int(re.search(r"\((\d+) pages", log)[1]) >= 14
    assert (tmp_path / "table.tex").read_text().count("row]\\_499 ") == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="There is no LaTeX")
def test_a_table_with_long_names_and_many_columns_stays_on_the_paper(tmp_path):
    columns = [Column("Instance"), Column("Method"), *(Column(f"C{n}", "d") for n in range(20))]
    rows = [["inbound=10 receiving_docks=2 seed=1", "λ tabu " * 20, *range(1000, 1020)]] * 40
    write_tables([Table("Wide", columns, rows)], tmp_path / "table.tex")
    assert "too large" not in compiled(tmp_path)
    text = (tmp_path / "table.tex").read_text()
    assert all(text.count(str(number)) == 40 for number in range(1000, 1020))
    measured = text.replace(r"\makebox[\linewidth]{", r"\setbox0\hbox to 20cm{\hfil")
    (tmp_path / "table.tex").write_text(measured)
    assert "Overfull" not in compiled(tmp_path)


def test_the_histories_of_result_files_make_one_curve_and_long_names_fit(cli, workdir):
    name = "a very long name for a tabu search with reactive tenure and restarts, 2nd version"
    (workdir / "theirs").mkdir()
    for instance, optimum, first in (("bench-01", 705, 1.0), ("bench-02", 746, 2.0)):
        cli("solve", instance, "--output", "best.json")
        history = [[first, 2 * optimum, 0], [3, optimum - 50, 0], [4, optimum, 0]]
        document = json.loads((workdir / "best.json").read_text())
        document.update(method=name, history=history, seconds=5)
        (workdir / f"theirs/{instance}.json").write_text(json.dumps(document))
    validation = validate(methods=[], results=["theirs"], yu=False, exact=False)
    assert curves.mean_deviations(validation) == ({name: [(2, 100), (4, 0), (5, 0)]}, 2)

    for draw in (curves.mean_convergence, curves.convergence, curves.profile, chart.deviations):
        figure = canvas.show(lambda _, draw=draw: draw(validation), "figure.png", None).figure
        (legend,) = figure.legends
        figure.draw_without_rendering()
        assert all(figure.bbox.contains(*corner) for corner in legend.get_window_extent().corners())
        assert name in " ".join(legend.texts[0].get_text().split())
        assert all(len(axes.get_shared_y_axes().get_siblings(axes)) == 1 for axes in figure.axes)
