import csv
import json
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from crossdock.instances import InputError, Instance, read
from crossdock.schedules import Schedule, check, objective_value, plot, read_result, write_result
from crossdock.schedules.document import VERSION
from crossdock.schedules.pictures.storage import changes_in, levels_at
from crossdock.schedules.waits import Wait, waits
from crossdock.solver import complete, solve

NAMES = ["=1+1", "<script>", "$x_1$"]
ODD = Instance(*[{name: {name: 50} for name in NAMES}] * 2, receiving_docks=2, name="$a_{$")


@pytest.fixture(scope="module")
def result():
    return solve(ODD)


def test_json_keeps_the_whole_result(result, tmp_path):
    write_result(result, tmp_path / "a.json")
    assert read_result(tmp_path / "a.json") == result


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": VERSION + 1}, "Upgrade"),
        ({"makespan": 1}, "the file states 1"),
        ({"lower_bound": 1}, "must be 'optimal' exactly when"),
        ({"schedule": {"inbound": [{}]}}, 'Entry 1 of "inbound" has no "truck"'),
        ({"history": [1]}, "history"),
    ],
)
def test_damaged_results_are_refused(result, tmp_path, changes, cause):
    write_result(result, path := tmp_path / "a.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    with pytest.raises(InputError, match=cause):
        read_result(path)


def test_names_stay_text_in_spreadsheets(result, tmp_path):
    write_result(result, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert [cell.value for cell in book["trucks"]["B"][1:4]] == NAMES
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    write_result(result, tmp_path / "a.csv")
    lots = list(csv.DictReader((tmp_path / "a-transfers.csv").read_text().splitlines()))
    assert {lot["from"] for lot in lots} == {"'=1+1", "<script>", "$x_1$"}
    assert sum(int(lot["quantity"]) for lot in lots) == 150


@pytest.mark.parametrize("kind", ["gantt", "flows"])
def test_names_stay_text_in_pictures(result, tmp_path, kind):
    plot(ODD, result, tmp_path / "a.svg", kind)
    assert set(NAMES) <= set(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())


@pytest.mark.parametrize(
    ("kind", "name", "mark"),
    [
        ("gantt", "a.png", b"\x89PNG"),
        ("flows", "a.PDF", b"%PDF"),
        ("convergence", "a.png", b"\x89PNG"),
    ],
)
@pytest.mark.slow
def test_pictures_of_a_large_instance(tmp_path, kind, name, mark):
    instance = read("large-1")
    plot(instance, solve(instance, time_limit=0), tmp_path / name, kind)
    assert (tmp_path / name).read_bytes().startswith(mark)


def test_stock_counts_what_has_crossed_and_is_not_loaded():
    instance = Instance({"i": {"A": 9}}, {"j": {"A": 8}}, moving_time=10, stock={"A": 1})
    lots = [("i", "j", "A", 4, 0, 12), ("i", "j", "A", 3, 6, 16), (None, "j", "A", 1, 0, 11)]
    schedule = Schedule([("i", 1, 0, 9)], [("j", 1, 11, 19)], lots)
    times = np.array([0, 10, 11, 12, 14, 16, 19])
    levels = levels_at(changes_in(instance, schedule)["A"], times)
    assert levels.tolist() == [0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2]


def test_a_bare_schedule_is_drawn_without_any_claim(depot, tmp_path):
    schedule = solve(depot).schedule
    for kind in ("gantt", "flows"):
        plot(depot, schedule, tmp_path / "picture.svg", kind)
        picture = (tmp_path / "picture.svg").read_text("utf-8")
        assert "makespan 200" in picture and "optimal" not in picture
    with pytest.raises(InputError, match="no history"):
        plot(depot, schedule, tmp_path / "picture.svg", "convergence")


def test_a_result_in_place_of_a_schedule_gets_a_clear_error(depot, tmp_path):
    result = solve(depot)
    for function in (check, objective_value):
        with pytest.raises(InputError, match=r"Give its \.schedule"):
            function(depot, result)
    with pytest.raises(InputError, match="Expected an Instance"):
        plot("depot.json", result)
    with pytest.raises(InputError, match="Expected a Result"):
        write_result(result.schedule, tmp_path / "result.json")


@pytest.mark.parametrize(("handover", "leaves_at"), [("unit", 5), ("truck", 8)])
def test_two_schedules_are_drawn_with_the_goods_that_a_truck_waited_for(
    handover, leaves_at, tmp_path
):
    loads = [[5, 0], [0, 3]]
    instance = Instance(loads, loads, changeover_time=0, shipping_docks=2, handover=handover)
    prompt, idle = (
        complete(instance, {"inbound": {"I1": 0, "I2": 5}, "outbound": {"O1": 106, "O2": time}})
        for time in (leaves_at + 100, 200)
    )
    assert waits(instance, prompt) == [Wait("I2", "O2", leaves_at, leaves_at + 100, {"P2": 3})]
    assert waits(instance, idle) == []
    upper = plot(instance, [prompt, idle], tmp_path / "both.svg")
    assert [axes.get_xlim() for axes in upper.figure.axes] == 2 * [upper.get_xlim()]
    assert "3 P2 from I2" in (tmp_path / "both.svg").read_text()
