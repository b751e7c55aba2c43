"""Format version 3: in Python, in JSON and in tables, with clock times in and out."""

import json
import pickle
from datetime import datetime, time

import openpyxl
import pytest

from crossdock import Instance, read, write
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import InputError
from crossdock.instances.clock import clock_of
from crossdock.instances.formats import native
from crossdock.instances.queries import fingerprint
from crossdock.runtime.sheets import write_sheets
from crossdock.schedules import Result, Schedule, check, read_result, write_result

DAY = {
    "format": "crossdock-instance",
    "version": 3,
    "handover": "truck",
    "receiving_docks": 2,
    "shipping_docks": 2,
    "changeover_time": 10,
    "moving_times": [[5, 12], [9, 5]],
    "surplus": True,
    "stock": {"A": 5},
    "clock": {"zero": "2026-03-02T00:00", "minutes": 1},
    "inbound": {"I1": {"A": 20}, "Waste": {}},
    "outbound": {"O1": {"A": 22}},
    "inbound_times": {"I1": {"docks": [2], "arrival": 360}, "Waste": {"handling": 15}},
}
TERMINAL = {"receiving_docks": 2, "shipping_docks": 2, "changeover_time": 10, "handover": "truck"}
LONG = """direction,truck,arrival,docks,handling,product,quantity
inbound,I1,2026-03-02 06:00,2,,A,20
inbound,Waste,,,15,,
stock,,,,,A,5
outbound,O1,,1-2,,A,22
"""
WIDE = """direction;truck;arrival;allowed docks;handling;A
in;I1;2026-03-02 06:00;2.0;;20
in;Waste;;all;15;
Opening stock;Store;;;;5
out;O1;;1, 2;;22
"""


def day(**changes):
    document = {key: value for key, value in (DAY | changes).items() if value is not None}
    return read(json.dumps(document).encode())


def test_json_and_pickles_hold_all_of_it():
    instance = day()
    assert json.loads(native.render(instance)) == DAY | {"name": "instance"}
    again = pickle.loads(pickle.dumps(instance))
    assert (again, again.clock, again.moving_time) == (instance, instance.clock, 5)
    assert instance.replace(moving_time=7).moving_times is None


def test_the_clock_changes_nothing_but_the_version_and_each_other_option_counts(depot):
    timed = depot.replace(clock={"zero": time(6)})
    assert (timed, fingerprint(timed)) == (depot, fingerprint(depot))
    assert [json.loads(native.render(each))["version"] for each in (depot, timed)] == [1, 3]
    others = [
        day(),
        day(stock={"A": 6}),
        day(moving_times=[[5, 12], [8, 5]]),
        day(stock={"A": 5, "B": 1}),
    ]
    assert len(set(others)) == len(set(map(fingerprint, others))) == 4


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"inbound_times": {"I1": {"docks": [3]}}}, "truck I1 may use dock 3, but"),
        ({"inbound_times": {"I1": {"docks": []}}}, "truck I1 may use no dock"),
        ({"inbound_times": {"I1": {"docks": "1 2"}}}, "must be a list"),
        ({"inbound_times": {}}, "truck Waste is empty"),
        ({"moving_times": [[5, 12]]}, "have 1 rows, but need 2 × 2"),
        ({"moving_times": [[5, 12], [9]]}, "Row 2 of the moving times has 1 cells"),
        ({"moving_times": [[5, 12], [9, -1]]}, "row 2, column 2 must not be negative"),
        ({"moving_times": 7}, "need 2 × 2"),
        ({"moving_time": 5}, "not both"),
        ({"handover": "unit"}, "need truck handover"),
        ({"stock": {"A": 1}}, "Product A: 20 units arrive and 1 are in stock, but 22"),
        ({"stock": {"A": 2.5}}, "stock of product A"),
        ({"stock": [5]}, "must map products"),
        ({"surplus": False}, "implies"),
        ({"surplus": "yes"}, "true or false"),
        ({"stock": None, "surplus": None, "outbound": {"O1": {"A": 9}}}, "--surplus"),
        ({"clock": {"zero": "25:00"}}, "clock's zero"),
        ({"clock": {"zero": "06:00", "minutes": 0}}, "clock's minutes"),
        ({"clock": {"zero": "06:00", "zone": "UTC"}}, "key of the clock"),
        ({"version": 2}, 'needs "version": 3'),
    ],
)
def test_what_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        day(**changes)


@pytest.mark.parametrize("text", [LONG, WIDE])
def test_tables(text):
    instance = read(text.encode(), moving_times=DAY["moving_times"], **TERMINAL)
    assert (instance, instance.clock) == (day(), day().clock)


@pytest.mark.parametrize(
    "matrix",
    [
        "5,12\n9,5",
        "5 12\n9 5",
        ",1,2\n1,5,12\n2,9,5",
        ",0,1\n0,5,12\n1,9,5",
        "from/to;1;2\n1;5;12\n2;9;5",
        "dock\tS1\tS2\nR1\t5\t12\nR2\t9\t5",
        "Door 1,Door 2\n5,12\n9,5",
        "R1,5,12\nR2,9,5",
        "[[5, 12], [9, 5]]",
    ],
)
def test_a_file_of_moving_times(matrix, tmp_path):
    (path := tmp_path / "ways.csv").write_text(matrix)
    assert read(LONG.encode(), moving_times=path, **TERMINAL) == day()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",2,,A", ",2026-01-04,,A", "Line 2, docks: cannot tell"),
        (",2,,A", ",2-1,,A", "cannot tell the docks"),
        (",2,,A", ",5,,A", "truck I1 may use dock 5"),
        ("stock,,,,,A,5", "stock,,,,,A,5\nstock,,,,,A,1", "lists product A again"),
        ("stock,,,,,A,5", "stock,,,,9,A,5", "cannot have a handling"),
        ("stock,,,,,A,5", "stock,,,,,A,1", "Product A"),
        ("Waste,,,15,,", "Waste,,,,,", "has no product"),
        ("Waste,,,15,,", "Waste,,,15,,4", "has no product"),
    ],
)
def test_what_is_refused_in_a_table(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(LONG.replace(old, new).encode(), moving_time=5, **TERMINAL)


def test_moving_times_out_of_order_or_with_a_gap_are_refused(tmp_path):
    for text, cause in ((",1,2\n2,9,5\n1,5,12", "in order"), ("5,,1\n9,5,1", "Line 1, column 2")):
        (path := tmp_path / "ways.csv").write_text(text)
        with pytest.raises(InputError, match=cause):
            read(LONG.encode(), moving_times=path, **TERMINAL)


def test_a_workbook_with_a_sheet_for_each_thing(tmp_path):
    sheets = {
        "Settings": [*TERMINAL.items(), ("surplus", "yes")],
        "Loads": [("direction", "truck", "A"), ("in", "I1", 20), ("out", "O1", 22)],
        "Trucks": [
            ("direction", "truck", "arrival", "docks", "handling"),
            ("in", "I1", datetime(2026, 3, 2, 6), 2),
            ("in", "Waste", None, None, 15),
        ],
        "Stock": [("product", "units"), ("A", 5)],
        "Moving times": [(None, "Door 1", "Door 2"), ("Door 1", 5, 12), ("Door 2", 9, 5)],
    }
    write_sheets(path := tmp_path / "day.xlsx", sheets)
    assert read(path) == day()


def test_a_lost_clock_is_said(tmp_path, caplog):
    write(day(clock={"zero": "06:00"}, moving_times=None), tmp_path / "day.csv")
    assert "without their clock" in caplog.text


def test_a_cota_file_with_an_unlinked_truck(tmp_path):
    instance = read(b"3 2 2 1   10 20 30   15 25   1 1 0   0 0 0")
    assert instance.inbound_loads.tolist() == [1, 1, 0]
    write(instance, path := tmp_path / "again.txt")
    assert read(path) == instance


def test_the_handling_rate(caplog):
    text = b"direction,truck,arrival,due,handling,A\nin,I,6:01,,,5\nin,K,,,4,4\nout,O,,7:01,,9"
    whole = read(text, unit_minutes=1.5, moving_time=3, **TERMINAL)
    assert whole.inbound_times == {"I": {"arrival": 361, "handling": 8}}
    assert whole.outbound_times["O"] == {"due": 421, "handling": 14}
    text = text.replace(b",4,4", b",,4")
    by_unit = TERMINAL | {"handover": "unit", "moving_time": 3}
    single = read(text, unit_minutes=1.5, **by_unit)
    assert (single.inbound_times["I"], single.outbound_times["O"]) == (
        {"arrival": 241},
        {"due": 280},
    )
    assert (single.changeover_time, single.moving_time) == (7, 2)
    assert clock_of(single.clock).short(241) == "06:01:30"
    assert "Rounded: the changeover time up, arrivals up, due times down." in caplog.text
    with pytest.raises(InputError, match="minutes for one unit"):
        read(text, unit_minutes=0, **by_unit)


def test_the_checker_knows_the_new_rules():
    instance, good = day(), first_schedule(day())
    assert check(instance, good) == []
    (i1, waste), (o1,), (stocked, sent) = vars(good).values()
    assert (stocked.inbound, stocked.unload_start, o1.dock, o1.start) == (None, 0, 1, 389)
    for rule, parts in {
        "allowed-docks": ([i1._replace(dock=1), waste], [o1], good.transfers),
        "whole-trucks": (good.inbound, [o1._replace(start=388)], good.transfers),
        "handling": ([i1, waste._replace(end=14)], [o1], good.transfers),
        "stock": (good.inbound, [o1], [stocked._replace(quantity=6), sent._replace(quantity=16)]),
    }.items():
        assert [fault.rule for fault in check(instance, Schedule(*parts))] == [rule]
    rest = Instance({"I": {"A": 5}}, {"O": {"A": 1}}, surplus=True, moving_time=0)
    early = Schedule([("I", 1, 0, 1)], [("O", 1, 0, 1)], [("I", "O", "A", 1, 0, 0)])
    assert [fault.rule for fault in check(rest, early)] == ["handling"]


def test_a_transfer_from_stock_is_stored_as_version_3(tmp_path):
    result = Result(instance="", method="", schedule=first_schedule(day()), lower_bound=0)
    write_result(result, path := tmp_path / "result.json")
    assert json.loads(path.read_text())["version"] == 3 and read_result(path) == result


@pytest.mark.slow
def test_clock_times_come_out_again(cli, workdir):
    (workdir / "d.json").write_text(json.dumps(DAY))
    outputs = "-o", "r.csv", "-o", "r.xlsx", "-o", "r.json", "--report", "r.html", "--plot", "r.svg"
    out = cli("solve", "d.json", *outputs).out
    assert "I1 (06:00-06:20)" in out and "2026-03-02 06:47" in out
    assert "inbound,I1,2,360,380,2026-03-02 06:00:00," in (workdir / "r.csv").read_text()
    row = list(openpyxl.load_workbook("r.xlsx")["trucks"].values)[1]
    assert row[3:] == (360, 380, datetime(2026, 3, 2, 6), datetime(2026, 3, 2, 6, 20))
    assert "06:00-06:20" in (workdir / "r.html").read_text("utf-8")
    assert "06:00" in (workdir / "r.svg").read_text("utf-8")
    assert cli("check", "d.json", "r.json").err.count("made with") == 0
    assert cli("plot", "d.json", "r.json", "again.png").status == 0


def test_a_clock_past_midnight():
    clock = clock_of({"zero": "22:00", "minutes": 1})
    assert (clock.short(210), clock.cell(210), clock.short(-1380)) == (
        "01:30+1",
        "25:30",
        "23:00-1",
    )
