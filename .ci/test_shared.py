"""Checks against outside data, which is read from ../shared and never copied."""

import csv
import json
import re
import runpy
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from crossdock import bounds, extensions
from crossdock.bounds import referee
from crossdock.instances import InputError, generate, public, read, sparse, write
from crossdock.instances.formats import native
from crossdock.schedules import objective_value
from crossdock.schedules.document import to_document
from crossdock.solver import MisfitError, NoScheduleError, bound, certify, complete, front, solve
from crossdock.validation.deviations.known import known

from support.fixed_times import times_of
from support.manual import EXAMPLES, ROOT
from support.tables import offered

pytestmark = pytest.mark.thorough

SHARED = ROOT.parent / "shared"
PUBLIC = SHARED / "instances/public"
REFERENCE = {
    row.pop("instance"): {key: int(value) for key, value in row.items() if value}
    for row in csv.DictReader((SHARED / "instances/reference.csv").read_text().splitlines())
}
BENCHMARKS = [name for name in REFERENCE if name.startswith("bench")]
TINY, FAMILY, RULES, TERMINAL = (
    [json.loads(line) for line in (SHARED / f"instances/{name}.jsonl").read_text().splitlines()]
    for name in ("tiny", "tiny-family", "tiny-rules", "tiny-terminal")
)
VARIANTS = list(
    map(json.loads, (SHARED / "instances/tiny-variants.jsonl").read_text().splitlines())
)
WINDOWS = list(csv.DictReader((SHARED / "instances/windows.csv").read_text().splitlines()))
PRICES = list(csv.DictReader((SHARED / "instances/prices.csv").read_text().splitlines()))
EXTENDED = list(csv.DictReader((SHARED / "instances/extended.csv").read_text().splitlines()))
TERMINALS = list(csv.DictReader((SHARED / "instances/terminal.csv").read_text().splitlines()))
RECORDS = list(csv.DictReader((SHARED / "instances/cota.csv").read_text().splitlines()))
TABLES = [
    {**row, "path": SHARED / folder / row["file"]}
    for folder in ("misread", "exports")
    for row in csv.DictReader((SHARED / folder / "right.csv").read_text().splitlines())
]
COTA = runpy.run_path(str(SHARED / "tools/cota.py"))
violations = runpy.run_path(str(SHARED / "tools/check_schedule.py"))["violations"]


def accepted(instance, *arguments, stated=None, **options):
    result = solve(instance, *arguments, **options)
    stored = json.loads(json.dumps(to_document(result)))
    assert list(violations(stated or json.loads(native.render(instance)), stored)) == []
    return result


def crossdock(*arguments):
    command = [sys.executable, "-P", "-m", "crossdock.cli", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


@pytest.mark.parametrize("row", TABLES, ids=lambda row: row["file"])
def test_a_table_gives_its_optimum_or_an_allowed_refusal_that_flags_settle(row, tmp_path):
    settings = {"receiving_docks": 1, "shipping_docks": 1, "changeover_time": 5, "moving_time": 3}
    settings |= {"handover": "truck", "objective": row["objective"]}
    try:
        instance = read(row["path"], **settings)
    except InputError as error:
        assert row["named"] and row["named"] in str(error).split(": ", 1)[1]
        if row["named"] in ("formula", "TBD"):  # these files must be mended
            return
        (tmp_path / "flags").write_text(row.get("settled_by") or shlex.join(offered(error)[0]))
        instance = read(row["path"], **settings, settings=tmp_path / "flags")
    result = accepted(instance)
    assert (result.objective_value, result.status) == (int(row["optimum"]), "optimal")


def test_a_frozen_horizon_is_widened():
    extend = runpy.run_path(str(SHARED / "extensions/far_apart.py"))["extend"]
    result = accepted(read(EXAMPLES / "depot.json"), "mip", extend=extend)
    assert (result.model_objective, result.model_status) == (2100, "optimal")


@pytest.mark.parametrize("line", TINY, ids=lambda line: line["instance"]["name"])
def test_tiny(line, tmp_path):
    (tmp_path / "tiny.json").write_text(json.dumps(line["instance"]))
    instance, optimum = read(tmp_path / "tiny.json"), line["optimum"]
    yu, tight, exact = (accepted(instance, "mip", formulation=f) for f in ("yu", "tight", "exact"))
    assert yu.model_objective == line["yu_objective"] <= tight.model_objective <= optimum
    assert (exact.model_objective, exact.status) == (optimum, "optimal")
    assert accepted(instance, "mip", extend=lambda model: None).model_objective == optimum
    auto = accepted(instance)
    assert (auto.makespan, auto.status) == (optimum, "optimal")
    limits = {"repetitions": 1, "evaluations": 20_000}
    others = [accepted(instance, method, **limits) for method in ("hga", "ns", "tnlsm")]
    assert all(r.lower_bound <= optimum <= r.makespan for r in (yu, tight, *others))
    assert max(bound(instance).values()) == optimum


@pytest.mark.parametrize("name", REFERENCE)
def test_bundled_data_and_simple_bounds(name):
    instance, figures = read(name), REFERENCE[name]
    assert instance == generate(name) == read(next(SHARED.glob(f"instances/*/{name}.json")))
    assert bounds.workload(instance) == figures["workload"]
    assert bounds.packing(instance) == figures.get("packing", figures["workload"])
    assert bounds.starvation(instance) <= figures["best_known"]


@pytest.mark.parametrize("name", REFERENCE)
def test_auto_meets_the_best_known(name):
    best_known = REFERENCE[name]["best_known"]
    result = accepted(
        read(name), time_limit=120, callback=lambda now: now.objective_value <= best_known
    )
    assert result.lower_bound <= result.makespan <= best_known


@pytest.mark.parametrize("name", BENCHMARKS[:5])
@pytest.mark.parametrize("seed", [2021, 1, 2])
def test_small_shapes_are_proven(name, seed):
    assert accepted(generate(name, seed=seed), time_limit=60).status == "optimal"


def test_bounds_close_half_the_gap_on_addressed_freight():
    closed = []
    for name in ("addressed-1", "addressed-2", "addressed-3"):
        low, high = REFERENCE[name]["lower_bound"], REFERENCE[name]["best_known"]
        closed.append(
            (crossdock("bound", name, "--time-limit", 30)["lower_bound"] - low) / (high - low)
        )
    assert max(closed) <= 1
    assert sum(closed) / 3 >= 0.5


def test_the_ga_matches_a_plain_implementation():
    with ThreadPoolExecutor(2) as pool:
        results = pool.map(
            lambda name: accepted(read(name), "hga", repetitions=1), BENCHMARKS[::-1]
        )
    paper = sum(REFERENCE[name]["paper_ga"] for name in BENCHMARKS)
    assert sum(result.makespan for result in results) <= 1.003 * paper


@pytest.mark.parametrize(
    ("times", "optimum"), [((), 1579), (("--changeover-time", 10, "--moving-time", 5), 1159)]
)
def test_the_course_file(times, optimum):
    result = crossdock(
        "solve", PUBLIC / "TS5.txt", "--method", "mip", "--formulation", "yu", *times
    )
    assert (result["makespan"], result["status"]) == (optimum, "optimal")
    assert crossdock("validate", PUBLIC / "TS5.txt", *times)["rows"][0]["optimum"] == optimum


def test_the_stricter_link_gives_the_published_figure():
    result = crossdock("solve", PUBLIC / "TS5.dat", "--extend", EXAMPLES / "strict_link.py")
    assert (result["makespan"], result["model_status"]) == (1308, "optimal")
    assert result["lower_bound"] <= 1159


def test_two_doors():
    instance = read(PUBLIC / "two-door.json")
    assert accepted(instance).lower_bound == 233
    assert accepted(instance, "mip", formulation="yu", time_limit=300).model_objective == 208


@pytest.mark.parametrize("source", ["TS5.txt", "TS5.dat", "TS5.json"])
@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx"])
def test_public_files_agree_in_every_table_form(source, layout, ending, tmp_path):
    write(read(PUBLIC / source), tmp_path / f"table.{ending}", layout=layout)
    again = read(tmp_path / f"table.{ending}", changeover_time=75, moving_time=100)
    assert again == read(PUBLIC / "TS5.json")


BASE_LOADS = [[30, 10], [0, 25]], [[12, 20], [18, 15]]


@pytest.mark.parametrize(
    ("name", "sides", "optimum"),
    [
        ("wide-serial-column.csv", BASE_LOADS, 92),
        ("two-sheets.xlsx", BASE_LOADS, 92),
        ("header-camelcase.csv", BASE_LOADS, 92),
        ("products-as-rows.csv", BASE_LOADS, 92),
        ("ampl-tr.dat", BASE_LOADS, 92),
        ("flow-list.csv", ([[22, 18], [10, 15]], [[32, 0], [0, 33]]), 97),
        ("pallet-rows.csv", ([[2, 1]], [[2, 0], [0, 1]]), 16),
    ],
)
def test_layouts(name, sides, optimum):
    instance = read(SHARED / "cases" / name, changeover_time=9, moving_time=4)
    assert (instance.supply.tolist(), instance.demand.tolist()) == sides
    result = accepted(instance)
    assert (result.makespan, result.status) == (optimum, "optimal")


@pytest.mark.parametrize(
    ("name", "times"), [("yu-letters", (9, 4)), ("no-assign", (10, 5)), ("after-end", (75, 100))]
)
def test_ampl_times(name, times):
    instance = read(SHARED / f"cases/ampl-{name}.dat")
    assert (instance.changeover_time, instance.moving_time) == times


def test_a_parameter_that_may_count_docks_is_refused():
    with pytest.raises(InputError, match="param m"):
        read(SHARED / "cases/ampl-param-m.dat")


@pytest.mark.parametrize(
    ("name", "optimum"), [("wide-arrival-balanced", 116), ("long-arrival", 500)]
)
def test_arrival_columns(name, optimum):
    result = accepted(read(SHARED / f"cases/{name}.csv", changeover_time=9, moving_time=4))
    assert (result.makespan, result.status) == (optimum, "optimal")


@pytest.mark.parametrize("line", FAMILY, ids=lambda line: line["instance"]["name"])
def test_tiny_family(line):
    instance = read(json.dumps(line["instance"]).encode())
    for method in ("auto", "mip"):
        try:
            result = accepted(instance, method, stated=line["instance"])
            assert (result.objective_value, result.status) == (line["optimum"], "optimal")
        except NoScheduleError as error:
            assert (line["optimum"], error.status) == (None, "infeasible")
    if line["optimum"] is not None and instance.objective.startswith("total"):
        assert bounds.prices(instance) <= line["optimum"]
    if line.get("front"):
        found = front(instance)
        assert [[point.makespan, point.objective_value] for point in found.points] == line["front"]
        assert found.complete
        assert not [v for p in found.points for v in violations(line["instance"], to_document(p))]


@pytest.mark.parametrize("row", WINDOWS, ids=lambda row: "-".join(row.values()))
def test_auto_meets_the_plain_annealer(row):
    name, goal = row["instance"], int(row["annealer"])
    path = next(SHARED.glob(f"instances/**/{name}.json"))
    assert name.startswith("arrivals") or read(name) == generate(name) == read(path)
    instance = read(path, handover=row["handover"], objective=row["objective"])
    result = accepted(instance, time_limit=120, callback=lambda now: now.objective_value <= goal)
    assert result.objective_value <= goal


@pytest.mark.parametrize(
    "row",
    [row for row in PRICES if row["objective"] != "on-time"],
    ids=lambda r: "-".join(r.values()),
)
def test_prices_meet_the_trial(row):
    instance = read(row["instance"], handover=row["handover"], objective=row["objective"])
    assert bounds.prices(instance) >= int(row["prices"])


def test_the_public_instances_are_the_recipes():
    for name in [name for name in public.names() if name.startswith("cota")][::37]:
        _, group, inbound, seed = name.split("-")
        assert public.numbers_of(name) == [
            *map(int, COTA["text"](group, int(inbound), int(seed)).split())
        ]


@pytest.mark.parametrize("row", RECORDS, ids=lambda row: f"{row['group']}-{row['inbound']}")
def test_the_public_records(row):
    text = COTA["text"](row["group"], int(row["inbound"]), int(row["seed"]))
    instance, stated, record = read(text.encode()), COTA["instance"](text), int(row["fbils"])
    assert instance == read(json.dumps(stated).encode())

    def near(now):
        return now.objective_value <= 1.005 * record and now.lower_bound >= int(row["union_bound"])

    result, bundled = (
        accepted(instance, stated=stated, time_limit=120, callback=near),
        known(instance),
    )
    assert near(result)
    assert max(result.lower_bound, bundled.lower_bound) <= bundled.schedule.makespan <= record
    stored = to_document(replace(result, schedule=bundled.schedule, lower_bound=0))
    assert list(violations(stated, json.loads(json.dumps(stored)))) == []


@pytest.mark.parametrize(
    ("name", "optimum"), [("bench-01", 802), ("bench-02", 746), ("bench-07", 1625)]
)
def test_side_rules(name, optimum):
    extend = runpy.run_path(str(next(SHARED.glob("**/side_rules.py"))))["extend"]
    result = accepted(read(name), "mip", extend=extend, time_limit=300)
    assert (result.model_objective, result.model_status) == (optimum, "optimal")


@pytest.mark.parametrize(
    "row",
    [row for row in EXTENDED if row["proven"] == "1"],
    ids=lambda row: f"{row['instance']}-{row['extension']}",
)
def test_what_a_plain_solver_proves_on_the_exported_model_is_proven(row):
    extend = runpy.run_path(str(SHARED / f"extensions/{row['extension']}.py"))["extend"]
    instance = read(SHARED / f"instances/extended/{row['instance']}.json")
    result = accepted(instance, "mip", extend=extend, time_limit=300)
    assert (result.model_objective, result.model_status) == (int(row["best"]), "optimal")


@pytest.mark.parametrize("line", RULES, ids=lambda line: line["instance"]["name"])
def test_tiny_rules(line):
    def extend(model):
        for name, data in line["data"].items():
            getattr(extensions, name)(model, data)

    instance = read(json.dumps(line["instance"]).encode())
    result = accepted(instance, "mip", stated=line["instance"], extend=extend, time_limit=120)
    assert (result.model_objective, result.model_status) == (line["optimum"], "optimal")


@pytest.mark.parametrize("line", VARIANTS, ids=lambda line: line["instance"]["name"])
def test_tiny_variants(line):
    def extend(model):
        for name, data in line["data"].items():
            getattr(extensions, name)(model, data)

    judge = runpy.run_path(str(SHARED / "tools/interval_model.py"))["judge"]
    instance = read(json.dumps(line["instance"]).encode())
    try:
        result = solve(instance, "mip", extend=extend, time_limit=120)
    except NoScheduleError as error:
        assert (error.status, line["optimum"]) == ("infeasible", None)
    else:
        assert (result.model_objective, result.model_status) == (line["optimum"], "optimal")
        schedule = to_document(result)["schedule"]
        assert judge(line["instance"], line["data"], schedule) == line["optimum"]


@pytest.mark.parametrize("line", TERMINAL, ids=lambda line: line["instance"]["name"])
def test_tiny_terminal(line):
    instance = read(json.dumps(line["instance"]).encode())
    for method in ("auto", "mip"):
        try:
            result = accepted(instance, method, stated=line["instance"], time_limit=120)
        except NoScheduleError as error:
            assert (error.status, line["optimum"]) == ("infeasible", None)
        else:
            assert result.objective_value == result.lower_bound == line["optimum"]


@pytest.mark.parametrize("name", ["tiny-family", "tiny-terminal"])
def test_optimal_times_alone_pass_and_fail_one_unit_sooner(name):
    for line in (SHARED / f"instances/{name}.jsonl").read_text().splitlines():
        case = json.loads(line)
        if case["optimum"] is None:
            continue
        instance = read(json.dumps(case["instance"]).encode())
        times = times_of(solve(instance, time_limit=300).schedule, "start", "end")
        assert objective_value(instance, complete(instance, times)) == case["optimum"]
        sooner = [e | {"start": e["start"] - 1, "end": e["end"] - 1} for e in times["outbound"]]
        inbound_is_last = max(entry["end"] for entry in times["inbound"]) == case["optimum"]
        if case["optimum"] and not (inbound_is_last and instance.objective == "makespan"):
            trucks = "|".join(map(re.escape, instance.inbound_trucks + instance.outbound_trucks))
            with pytest.raises(MisfitError, match=f"^(?!undecided).*({trucks})"):
                complete(instance, times | {"outbound": sooner})


def test_the_sparse_instances_are_the_recipes():
    texts = runpy.run_path(str(SHARED / "tools/sparse.py"))["texts"]()
    drawn = {f"sparse-{g}-{n}-{k}": list(map(int, text.split())) for (g, n, k), text in texts}
    assert drawn == {name: public.numbers_of(name) for name in sparse.NAMES}


@pytest.mark.parametrize("row", TERMINALS, ids=lambda row: f"{row['instance']}-{row['objective']}")
def test_a_terminal_s_values_are_reached(row):
    path, goal = SHARED / f"instances/terminal/{row['instance']}.json", int(row["cpsat"])
    stated = json.loads(path.read_bytes()) | {"objective": row["objective"]}
    instance = read(path, objective=row["objective"])
    result = accepted(
        instance, stated=stated, time_limit=120, callback=lambda now: now.objective_value <= goal
    )
    assert int(row["cpsat_bound"]) <= result.objective_value <= goal


@pytest.mark.parametrize("line", TINY + FAMILY, ids=lambda line: line["instance"]["name"])
def test_tiny_optima_are_certified(line):
    instance = read(json.dumps(line["instance"]).encode())
    found = certify(instance, time_limit=120, threads=1)
    problem = referee.Problem(line["instance"])
    assert referee.bound_of(problem, found.text.encode()) == line["optimum"]
