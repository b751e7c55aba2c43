"""What is certain just works: tables as people and programs save them."""

import dataclasses
import datetime as dt
import io
import re
import zipfile

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from crossdock.cli.options import Reading
from crossdock.instances import InputError, read, settings_file

from support.files import workbook
from support.tables import edited, joined, load, long_table, option, table

NIGHT = [1380, 1450, 1400, 1500]
MORNING = [490, 530, 500, 545]
DAYS = ["2026-05-04", "2026-05-05"] * 2
CLOCKS = ["23:00", "0:10", "23:20", "1:00"]


def morning(style):
    return [f'"{dt.datetime(2026, 3, 14) + dt.timedelta(minutes=m):{style}}"' for m in MORNING]


def test_every_table_is_followed_by_how_it_was_read(cli, workdir):
    text = "Monday\n" + table("ETA,driver", "8:00,Al", "9:29:30,Bo", ",Cy", "8:15,Di") + "# by 2\n"
    (workdir / "day.csv").write_text(text)
    done = cli("convert", "day.csv", "day.json", "--settings", "terminal.txt")
    assert done.out == ""
    assert (
        "How day.csv is read:\n"
        "  Trucks:   2 inbound (Ash, Elm), 2 outbound (Bonn, Graz)\n"
        "  Products: 2 (tea, rice), with 91 units in all\n"
        "  Columns:  'direction' = direction; 'truck' = truck; 'ETA' = arrival; "
        "'tea', 'rice' = products\n"
        "  Left out: line 7, line 1, the column 'driver'\n"
        "  Times:    arrival 480 (8:00) to 570 (9:30) for 3 trucks; "
        "in minutes from the first midnight\n"
        "  Rounded:  to whole minutes, so that a schedule still holds: arrivals up\n"
    ) in done.err
    assert "How" not in cli("convert", "day.json", "again.json").err


@pytest.mark.parametrize(
    "products",
    [
        "K,L,M",
        "M1,M2,M3",
        "shirt,shirt L,nuts",
        "cases,boxes,pcs",
        "sugar 1 kg,milk 1l,goods",
        "Product 1,Product 2,P3",
    ],
)
def test_ordinary_names_of_products(products):
    assert len(load(f"direction,truck,{products}\nin,A,1,2,3\nout,B,1,2,3").products) == 3


@pytest.mark.parametrize("names", ["1 2 1 2", "T1 T2 T1 T2"])
def test_each_side_may_number_its_own_trucks(names):
    assert len(load(table(trucks=joined(["in", "in", "out", "out"], names.split()))).demand) == 2


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("carrier", ["DHL", "UPS", "DHL", "UPS"]),
        ("PO number", [4500, 4501, 4502, 4503]),
        ("Remarks", ["", "call at 8:00", "", ""]),
        ("Kennzeichen", ["B-AB 12", "M-X 1", "K-Z 77", "F-A 3"]),
        ("Status", ["Confirmed"] * 4),
        ("date", ["2026-05-04"] * 4),
        ("kg", [""] * 4),
    ],
)
def test_a_column_that_cannot_bear_on_the_answer_is_left_out(header, cells):
    assert load(long_table(header, *cells)) == load(table())


def test_order_lines_add_up():
    text = long_table("order", *"abcd").replace("in,Ash,tea,12,a", "in,Ash,tea,6,a\nin,Ash,tea,6,e")
    assert (
        load(text) == load(table()) == load(long_table().replace("tea,12,", "tea,5\nin,Ash,tea,7"))
    )


@pytest.mark.parametrize(
    ("header", "cells", "minutes"),
    [
        ("arrival_hhmm", ["0605", 810, "1359", "905.0"], [365, 490, 839, 545]),
        ("ETA (24h)", ["0810", "8h30", "9:00", 1000], [490, 510, 540, 600]),
        ("arrival (min)", ["0810"] * 4, [810] * 4),
        ("arrival", ["NA", "n/a", "NaN", 7], [None, None, None, 7]),
        ("arrival", ["0.00", "15.00", "490.00", 7], [None, 15, 490, 7]),
        ("arrival", ["23:00", "24:10", "23:20", "1 day, 1:00:00".join('""')], NIGHT),
        ("arrival date,arrival time", joined(DAYS, CLOCKS), NIGHT),
        ("ETA,arrival_day", joined(CLOCKS, [3, 4, 3, 4]), NIGHT),
        ("date,arrival", joined([f"{day} 00:00:00" for day in DAYS], CLOCKS), NIGHT),
        ("day,arrival", joined([1, 2, 1, 2], CLOCKS), NIGHT),
        ("Weekday,arrival", joined(["Tue", "Wednesday"] * 2, CLOCKS), NIGHT),
        ("arrival", [f"{d}/3/2026 1:00" for d in (12, 13, 12, 13)], [60, 1500] * 2),
        ("arrival", ["2026-03-29T01:30+01:00", "2026-03-29T03:30+02:00"] * 2, [90, 150] * 2),
        ("arrival", ["2026-03-02T07:00Z", *["2026-03-02T09:00+01:00"] * 3], [480, 540, 540, 540]),
        ("arrival", ["8:09:01", "8:49:59.97", "8:20:00", "9:05:00.02"], MORNING),
        *(
            ("arrival", morning(style), MORNING)
            for style in (
                "%Y-%m-%dT%H:%M:%S+01:00",
                "%Y-%m-%dT%H:%M:%S.000Z",
                "%Y-%m-%d %H:%M:%S-05:00",
                "%Y%m%dT%H%M%S",
                "%Y/%m/%d %H:%M",
                "%d %b %Y %H:%M",
                "%B %d, %Y %I:%M %p",
                "%d-%b-%y %H:%M",
                "%a, %d %b %Y %H:%M:%S +0100",
                "%d.%m.%Y %H:%M",
                "%m/%d/%Y %H:%M",
                "%I:%M %p",
                "1900-01-01 %H:%M:%S",
                "1899-12-30 %H:%M",
            )
        ),
    ],
)
def test_arrivals_are_read_as_they_are_meant(header, cells, minutes):
    assert option(load(table(header, *cells)), "arrival") == minutes


@pytest.mark.parametrize(
    "cell",
    [
        "80",
        "80 min",
        "80min",
        "80 mins.",
        "80 Minutes",
        "1h20",
        "1h 20m",
        "1 hr 20 min",
        "1:20",
        "01:20:00",
        "PT1H20M",
        "4799 s",
        "1.33 h",
    ],
)
def test_durations(cell):
    assert option(load(table("handling", *[cell] * 4), handover="truck"), "handling") == [80] * 4


def test_seconds_are_rounded_so_that_the_schedule_still_holds():
    text = table("arrival,deadline,handling", *["8:00:01,9:59:59,0:10:01"] * 4)
    assert load(text, handover="truck").inbound_times["Ash"] == {
        "arrival": 481,
        "deadline": 599,
        "handling": 11,
    }


def test_a_day_is_joined_across_sheets_that_each_have_one():
    head = "truck,date,arrival,tea\n"
    book = workbook(inbound=head + "A,2026-05-04,23:00,5", outbound=head + "B,2026-05-05,0:30,5")
    assert option(load(book), "arrival") == [1380, 1470]


@pytest.mark.parametrize(
    ("due", "minutes"),
    [
        (["2026-05-04", "5 May 2026"], [1440, 2880]),
        (["2026-05-05 0:00", "2026-05-04 9:00"], [1440, 540]),
        (["inf", "4.5.2026"], [None, 1440]),
    ],
)
@pytest.mark.parametrize("name", ["due", "deadline"])
def test_to_be_due_on_a_day_is_to_be_due_by_its_end(name, due, minutes):
    text = table(f"arrival,{name}", *joined(["2026-05-04 8:00"] * 4, ["", "", *due]))
    assert option(load(text), name)[2:] == minutes


@pytest.mark.parametrize("cell", ["-20", "\u221220", "-0:20", "-1 days +23:40:00"])
def test_a_due_time_may_be_negative(cell):
    assert option(load(table("due", "", "", cell, "")), "due")[2] == -20


def test_small_weights_of_outbound_trucks_are_priorities():
    assert option(load(table("weight", "", "", 3, 2)), "weight")[2:] == [3, 2]
    assert option(load(table("objective weight", "", "", 300, 2)), "weight")[2:] == [300, 2]


@pytest.mark.parametrize("mac", [False, True])
@pytest.mark.parametrize(
    ("style", "values", "minutes"),
    [
        ("h:mm", [m / 1440 for m in NIGHT], NIGHT),
        ("[h]:mm", [m / 1440 for m in NIGHT], NIGHT),
        ("h:mm AM/PM", [1.5] * 4, [2160] * 4),
        ("0000", [810, 605, 1200, 1300], [490, 365, 720, 780]),
        (r"00\:00", [810, 605, 1200, 1300], [490, 365, 720, 780]),
        ("d.m.yy h:mm", [dt.datetime(2026, 5, d, 1) for d in (4, 5, 4, 5)], [60, 1500] * 2),
    ],
)
def test_a_workbook_s_times_are_read_as_it_shows_them(style, values, minutes, mac):
    def edit(sheet):
        if mac:
            sheet.parent.epoch = CALENDAR_MAC_1904
        for cell, value in zip(sheet["C"][1:], values, strict=True):
            cell.value, cell.number_format = value, style

    book = edited(table("arrival (HHMM)", 0, 0, 0, 0), edit)
    assert option(load(book), "arrival") == minutes


def test_a_merged_time_holds_for_each_truck_and_a_merged_quantity_is_refused():
    text = table("arrival,due", "5,", "6,", "7,", "8,9")
    instance = load(edited(text, lambda s: [s.merge_cells(span) for span in ("C2:C3", "C4:D4")]))
    assert option(instance, "arrival") + option(instance, "due")[2:] == [5, 5, 7, 8, 7, 9]
    with pytest.raises(InputError, match="Row 3, product tea: the quantity 12 is merged"):
        load(edited(text, lambda sheet: sheet.merge_cells("E2:E3")))
    assert load(edited(table(), lambda sheet: sheet.merge_cells("D5:E6"))) == load(table())


def test_a_formula_that_its_writer_left_at_0_is_refused():
    source, data = io.BytesIO(workbook(table("arrival", 5, "=C2+1", 0, 0))), io.BytesIO()
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v( ?/>|></v>)", b"</f><v>0</v>", old.read(name)))
    with pytest.raises(InputError, match="C3 holds a formula with no value"):
        load(data.getvalue())


@pytest.mark.parametrize(
    ("text", "side"),
    [
        ("direction,truck,arrival,handling\nout,A,8:00,5\nout,B,8:10,9", "outbound"),
        ("Type,truck,arrival,handling\nInbound,A,8:00,5\nInbound,B,8:10,9", "inbound"),
        ("truck,arrival,handling,due\nA,8:00,5,9:00\nB,8:10,9,9:00", "outbound"),
        ("Inbound trucks\ntruck,arrival,handling\nA,8:00,5\nB,8:10,9", "inbound"),
    ],
)
def test_a_day_with_one_side_needs_only_that_side_s_settings(text, side):
    docks = "receiving_docks" if side == "inbound" else "shipping_docks"
    instance = read(text.encode(), changeover_time=5, **{docks: 2})
    assert getattr(instance, f"{side}_trucks") == instance.inbound_trucks + instance.outbound_trucks
    assert (option(instance, "handling"), instance.handover) == ([5, 9], "truck")


@pytest.mark.parametrize(
    "text",
    [
        "Acme Supply Co\ntruck,type,arrival,handling\nA,Inbound,8:00,30\nB,Outbound,9:00,45",
        "Trailer,Origin,Type,arrival,handling\nA,Leeds,Inbound,8:00,30\nB,Hull,Outbound,9:00,45",
        "id,type,arrival,handling\nA,inbound,8:00,30\nB,outbound,9:00,45",
        "truck,direction,unloading_time,loading_time\nA,in,30,\nB,out,,45",
        workbook(Inbound="Trailer,Supplier,handling\nA,Acme,30", Outbound="Trailer,handling\nB,45"),
    ],
)
def test_lists_of_appointments(text):
    instance = load(text)
    assert (instance.inbound_trucks, instance.outbound_trucks) == (("A",), ("B",))
    assert option(instance, "handling") == [30, 45]


def test_the_flag_for_the_side_comes_before_a_title():
    assert load("Shipping plan\ntruck,handling\nA,5", side="inbound").inbound_trucks == ("A",)


def test_a_file_of_settings_serves_every_day_and_yields_to_the_arguments(tmp_path):
    (tmp_path / "ways.csv").write_text("5,12\n9,5")
    (settings := tmp_path / "site.txt").write_text(
        "# our terminal\n--receiving-docks 2 --shipping-docks=2 \\\n--changeover-time 7\n"
        "--handover truck --moving-times ways.csv\n--column 'Volume m3=ignore'  # on some days\n"
        "--column Slot=arrival --only Status=ok --only 'truck!=Fir' --day-starts 18:00\n",
        "utf-16",
    )
    text = table("Slot,Status", *joined(CLOCKS, ["ok"] * 4)) + "in,Fir,1:00,ok,1,1\n"
    instance = read(text.encode(), settings=settings)
    assert (option(instance, "arrival"), instance.moving_times) == (NIGHT, ((5, 12), (9, 5)))
    changes = {"moving_time": 3, "changeover_time": 0, "columns": {"slot": "ignore"}}
    other = read(
        text.replace("ok", "due").encode(), settings=settings, only="Status=due", **changes
    )
    assert (other.moving_times, other.changeover_time, other.inbound_times) == (None, 0, {})
    assert read("bench-01", settings=settings).changeover_time == 7


def test_a_file_of_settings_takes_every_flag_for_reading():
    flags = {field.name for field in dataclasses.fields(Reading)} - {"settings", "surplus"}
    repeated = {flag.replace("-", "_") for flag in settings_file._REPEATED.values()}
    assert flags == {*settings_file._SINGLE, *repeated}
