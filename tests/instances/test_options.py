"""Options in Python, JSON and tables."""

import datetime as dt
import json
import pickle

import pytest
from openpyxl import Workbook

from crossdock.instances import InputError, Instance, generate, read, write
from crossdock.instances.instance import terminal
from crossdock.instances.queries import fingerprint

from support.cases import any_shape, tiny, with_options
from support.tables import TIMES

LOADS = {"North": {"bolts": 30}}, {"Lyon": {"bolts": 30}}
HEAD = "direction,truck,{},product,quantity\n"


def table(header, north, lyon, **options):
    text = HEAD.format(header) + f"in,North,{north},bolts,30\nout,Lyon,{lyon},bolts,30\n"
    return read(text.encode(), **TIMES, **options)


def times(instance):
    return {**instance.inbound_times, **instance.outbound_times}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "total-tardiness"}, "needs due times"),
        ({"objective": "tardiness"}, "Did you mean"),
        ({"handover": "pallet"}, "Unknown handover"),
        ({"receiving_docks": 0}, "at least 1"),
        ({"mixed_docks": -1}, "negative"),
        ({"inbound_times": {"North": {"handling": 5}}}, "the time unit is the handling time"),
        ({"handover": "truck", "inbound_times": {"North": {"handling": 0}}}, "at least 1"),
        ({"inbound_times": {"North": {"due": 5}}}, "only outbound trucks"),
        ({"inbound_times": {"Lyon": {"arrival": 5}}}, "Unknown inbound truck"),
        ({"outbound_times": {"Lyon": {"arival": 5}}}, "Did you mean 'arrival'"),
        ({"outbound_times": {"Lyon": {"arrival": 0.5}}}, "Lyon: the arrival must be a whole"),
        ({"outbound_times": {"Lyon": {"arrival": "8:30"}}}, "whole number"),
        ({"outbound_times": {"Lyon": 5}}, "must map options"),
        ({"outbound_times": [5]}, "must map trucks"),
        ({"outbound_times": {"Lyon": {"arrival": 2 * 10**9}}}, "above the limit"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        Instance(*LOADS, **options)


def test_defaults_change_neither_identity_fingerprint_nor_version(tmp_path):
    plain = Instance(*LOADS)
    stated = Instance(*LOADS, outbound_times={"Lyon": {"arrival": 0, "weight": 1}}, mixed_docks=0)
    write(stated, tmp_path / "a.json")
    assert (stated, fingerprint(stated)) == (plain, fingerprint(plain))
    assert json.loads((tmp_path / "a.json").read_text())["version"] == 1


def test_every_option_is_part_of_the_instance_and_cannot_change():
    cases = [with_options(tiny(0), seed) for seed in range(30)]
    assert len(set(cases)) == len(set(map(fingerprint, cases))) > 25
    assert pickle.loads(pickle.dumps(cases)) == cases
    with pytest.raises(TypeError):
        read("windows-03").outbound_times["O1"]["due"] = 0
    with pytest.raises(InputError, match="arrival, due has no mirror"):
        read("windows-03").mirror()


def test_a_frame_gives_options_by_its_labels():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"arrival": [5.0], "due": [None]}, index=["Lyon"])
    assert Instance(*LOADS, outbound_times=frame).outbound_times == {"Lyon": {"arrival": 5}}


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("name", ["a.json", "long.csv", "wide.csv", "wide.xlsx"])
def test_json_and_tables_keep_every_option(seed, name, tmp_path):
    instance = with_options(any_shape(seed) if seed < 4 else tiny(seed), seed)
    write(instance, tmp_path / name, layout="wide" if "wide" in name else "long")
    assert read(tmp_path / name, **({} if "json" in name else terminal(instance))) == instance


def test_version_1_has_no_options():
    document = {"format": "crossdock-instance", "version": 1, "mixed_docks": 1}
    with pytest.raises(InputError, match='needs "version": 2'):
        read(json.dumps(document | {"inbound": LOADS[0], "outbound": LOADS[1]}).encode())


@pytest.mark.parametrize(
    ("header", "option"),
    [
        ("Arrival time", "arrival"),
        ("ETA (min)", "arrival"),
        ("release_date", "arrival"),
        ("due_date", "due"),
        ("Deadline", "deadline"),
        ("Latest departure", "deadline"),
        ("Processing time", "handling"),
    ],
)
def test_headers_as_people_write_them(header, option):
    assert times(table(header, "", 70, handover="truck")) == {"Lyon": {option: 70}}


@pytest.mark.parametrize(
    ("north", "lyon", "minutes"),
    [
        ("8:30", "09:05:00", (510, 545)),
        ("12:15 am", "3:00 AM", (15, 180)),
        ("0:01", "25:30", (1, 1530)),
        ("2026-03-01 23:00", "2026-03-02T00:30", (1380, 1470)),
        ("28.02.2026 6:00", "2026-03-01", (360, 1440)),
    ],
)
def test_clock_times_are_minutes_from_the_first_midnight(north, lyon, minutes):
    assert tuple(own["arrival"] for own in times(table("arrival", north, lyon)).values()) == minutes


@pytest.mark.parametrize(
    ("header", "north", "lyon", "message"),
    [
        ("arrival", "8:30", "930", "Write all times in one way"),
        ("arrival", "8:30", "2026-03-01 9:00", "Write all times in one way"),
        ("arrival", "03/01/2026 8:00", "", "day or the month"),
        ("arrival", "2026-02-30", "", "cannot tell the time"),
        ("arrival", "T", "", "cannot tell the time"),
        ("arrival (h)", "8", "9", "=arrival:hours"),
        ("departure", "8", "9", "--column departure=due"),
        ("arrival,ETA", "1,1", "2,2", "both 'arrival' and 'ETA'"),
        ("due", "5", "9", "only outbound trucks"),
    ],
)
def test_a_doubtful_time_is_refused(header, north, lyon, message):
    with pytest.raises(InputError, match=message):
        table(header, north, lyon)


def test_a_column_can_be_given_its_role():
    assert times(table("departure", "", 90, columns={"departure": "deadline"})) == {
        "Lyon": {"deadline": 90}
    }


def test_a_trucks_rows_must_agree():
    rows = "in,North,5,bolts,30\nin,North,{},nuts,1\nout,Lyon,,bolts,30\nout,Lyon,,nuts,1\n"
    assert times(read((HEAD.format("arrival") + rows.format("")).encode())) == {
        "North": {"arrival": 5}
    }
    with pytest.raises(InputError, match="Line 3: inbound truck North has a second arrival"):
        read((HEAD.format("arrival") + rows.format(6)).encode())


def test_a_workbook_with_settings_and_a_sheet_of_times(tmp_path):
    book = Workbook()
    for row in (
        ["objective", "Total tardiness"],
        ["handover", "truck"],
        ["mixed docks", 2],
        ["receiving docks", 1],
        ["Shipping docks:", 1],
        ["Changeover time (min)", 75],
        ["moving time", dt.time(1, 40)],
        ["direction", "truck", "bolts"],
        ["in", "North", 30],
        ["out", "Lyon", 30],
    ):
        book.active.append(row)
    sheet = book.create_sheet("Times")
    sheet.append(["Truck", "Arrival time", "Due", "Handling time"])
    sheet.append(["North", dt.time(8, 30), None, dt.timedelta(minutes=25)])
    sheet.append(["Lyon", dt.time(9), dt.timedelta(hours=26), 40])
    book.save(tmp_path / "day.xlsx")
    assert read(tmp_path / "day.xlsx") == Instance(
        *LOADS,
        objective="total-tardiness",
        handover="truck",
        mixed_docks=2,
        inbound_times={"North": {"arrival": 510, "handling": 25}},
        outbound_times={"Lyon": {"arrival": 540, "due": 1560, "handling": 40}},
    )
    sheet.append(["Metz", dt.time(9)])
    book.save(tmp_path / "day.xlsx")
    with pytest.raises(InputError, match="Metz has no load"):
        read(tmp_path / "day.xlsx")


def test_in_a_list_of_flows_the_sender_arrives_and_the_receiver_is_due():
    instance = read(b"from,to,quantity,arrival,due\nNorth,Lyon,30,5,90\n")
    assert times(instance) == {"North": {"arrival": 5}, "Lyon": {"due": 90}}
    with pytest.raises(InputError, match="could be either truck's"):
        read(b"from,to,quantity,deadline\nNorth,Lyon,30,5\n")


def test_generate_draws_windows_and_takes_options():
    drawn = generate("bench-03", objective="max-tardiness", mixed_docks=2, shipping_docks=0)
    assert (drawn.supply == read("bench-03").supply).all()
    assert all("due" in drawn.outbound_times[truck] for truck in drawn.outbound_trucks)
    assert not generate("windows-03", windows=False).outbound_times


def test_slack_tightens_the_due_times_and_changes_nothing_else(cli):
    usual, tight = (generate("windows-03", slack=slack) for slack in (1, 0))
    assert (usual, usual.name) == (read("windows-03"), "windows-03") != (tight, tight.name)
    for load, times in zip(tight.outbound_loads, tight.outbound_times.values(), strict=True):
        assert times["due"] == times["arrival"] + load
    assert tight.replace(outbound_times=usual.outbound_times) == usual
    drawn = read(cli("generate", "--like", "bench-03", "--slack", 0.5).out.encode())
    assert drawn == generate("bench-03", slack=0.5) and drawn.outbound_times
    for options in ({"slack": -1}, {"slack": 1, "windows": False}):
        with pytest.raises(InputError, match="slack"):
            generate("bench-03", **options)
