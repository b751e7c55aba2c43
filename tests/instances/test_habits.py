"""Tables as people and programs save them, and what the reader says about them."""

import datetime as dt
import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from crossdock.instances import InputError, read

from support.files import workbook

TRUCKS = ["in,Ash", "in,Elm", "out,Bonn", "out,Graz"]
LOADS = ["12,30", "40,9", "22,4", "30,35"]
TIMES = dict.fromkeys(("receiving_docks", "shipping_docks", "changeover_time", "moving_time"), 1)


def table(header="", *cells, trucks=TRUCKS):
    """Four trucks with tea and rice, and further columns."""
    rows = zip(trucks, *([cells] if header else []), LOADS, strict=True)
    head = ",".join(filter(None, ["direction,truck", header, "tea,rice"]))
    return "\n".join([head, *(",".join(map(str, row)) for row in rows)]) + "\n"


def load(content, **options):
    return read(content.encode() if isinstance(content, str) else content, **TIMES, **options)


def option(instance, name):
    times = {**instance.inbound_times, **instance.outbound_times}
    trucks = instance.inbound_trucks + instance.outbound_trucks
    return [times.get(truck, {}).get(name) for truck in trucks]


def edited(content, edit):
    book, data = openpyxl.load_workbook(io.BytesIO(workbook(content))), io.BytesIO()
    book.remove(book.worksheets[0])
    edit(book.worksheets[0])
    book.save(data)
    return data.getvalue()


def test_every_table_is_followed_by_how_it_was_read(cli, workdir):
    text = "Monday\n" + table("ETA,driver", "8:00,Al", "9:30,Bo", ",Cy", "8:15,Di") + "# by 2\n"
    (workdir / "day.csv").write_text(text)
    done = cli("convert", "day.csv", "day.json")
    assert done.out == ""
    assert (
        "How day.csv is read:\n"
        "  Trucks:   2 inbound (Ash, Elm), 2 outbound (Bonn, Graz)\n"
        "  Products: 2 (tea, rice), with 91 units in all\n"
        "  Columns:  'direction' = direction; 'truck' = truck; 'ETA' = arrival; "
        "'tea', 'rice' = products\n"
        "  Left out: line 1, line 7, the column 'driver'\n"
        "  Times:    arrival 480 (8:00) to 570 (9:30) for 3 trucks; "
        "in minutes from the first midnight\n"
    ) in done.err
    assert "How" not in cli("convert", "day.json", "again.json").err


@pytest.mark.parametrize(
    "header", ["kg", "LBS", "m³", "Volume (cbm)", "gross_weight_kg", "t", "LDM", "tea kg", "value"]
)
def test_a_measure_is_no_product_until_the_user_says_so(header, caplog):
    text = table(header, 70, 30, 45, 55)
    assert load(text).products == ("rice", "tea")
    assert "=product" in caplog.text
    assert header in load(text, columns={header: "product"}).products


@pytest.mark.parametrize("products", ["K,L,M", "M1,M2,M3", "shirt,shirt L,nuts", "cases,boxes,pcs"])
def test_a_series_of_products_holds_no_measure(products):
    assert len(load(f"direction,truck,{products}\nin,A,1,2,3\nout,B,1,2,3").products) == 3


def test_packaging_beside_products_is_asked_about():
    with pytest.raises(InputError, match="is 'Pallets' a product, or does it count the others"):
        load(table("Pallets", 4, 5, 3, 6))
    assert "Pallets" in load(table("Pallets", 4, 5, 3, 9) + "in,Fir,3,0,\n").products


def test_a_proportional_product_gets_a_warning(caplog):
    load(table())
    assert "proportional" not in caplog.text
    assert len(load(table("Gewicht", 105, 123, 65, 163)).products) == 3
    assert "'Gewicht' is proportional" in caplog.text


@pytest.mark.parametrize(
    ("names", "warned"),
    [
        ("Ash Elm Ash Graz", True),
        ("TR-4471 TR-12 TR-4471 TR-9", True),
        ("1 2 1 2", False),
        ("T1 T2 T1 T2", False),
    ],
)
def test_a_name_on_both_sides_gets_a_warning_unless_it_is_a_number(names, warned, caplog):
    sides = "in", "in", "out", "out"
    load(table(trucks=[f"{side},{name}" for side, name in zip(sides, names.split(), strict=True)]))
    assert ("two vehicles" in caplog.text) == warned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("direction,truck,kg\nin,A,5\nout,B,5", "Left out: the column 'kg'. .*kg=product"),
        ("direction,truck,gate,tea\nin,A,5,\nin,B,,3\nout,C,5,3", "Left out: the column 'gate'"),
        (table().replace("in,Elm,40,9", '"# in,Elm,40,9"'), "Left out: line 3. Without that, the"),
        ("direction,truck,tea\n", "Line 1 is a header with no rows"),
        ("Inbound\ntruck,tea\nA,5\nOutbound\ntruck,tea", "Line 4 is a header with no rows"),
        ("Inbound\ntruck,tea\nA,5\nOutbound\ntrailer,tea", "Line 5 is a header with no rows"),
        (workbook(inbound="truck,tea\nA,5", outbound="truck,tea"), "outbound, row 1 is a header"),
        (table("arrival", "0810", "0900", 1000, 1100), r"0810 may be a clock time.*\(HHMM\)"),
        (table("arrival (HHMM)", 870, 0, 0, 0), "cannot tell the time"),
        (table("day,eta", "Mon,8:00", "Tue,8:00", "Tue,9:00", "Tue,9:00"), "is 'Mon' the day"),
        (table("day,eta", "1,480", "2,480", "2,500", "2,500"), "day=date"),
        (table("day,eta", "1,8:00", "2,8:00", ",9:00", "2,9:00"), "Write all times in one way"),
        (table("Datum,eta", *(f"{d}.3.2026,8:00" for d in (1, 1, 2, 2))), "Datum=date"),
        (table("eta,due", *["1900-01-01 8:00,"] * 3, ",9:00"), "programs differ on 1900"),
        (table("arrival", -5, 0, 0, 0), "negative"),
        ("from,to,quantity\nA,B,5\nA,C,NA", "Line 3 has no quantity"),
    ],
)
def test_a_refusal_names_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        load(text)


NIGHT = [1380, 1450, 1400, 1500]
DAYS = ["2026-05-04", "2026-05-05"] * 2
CLOCKS = ["23:00", "0:10", "23:20", "1:00"]


def joined(*columns):
    return [",".join(map(str, cells)) for cells in zip(*columns, strict=True)]


@pytest.mark.parametrize(
    ("header", "cells", "minutes"),
    [
        ("arrival_hhmm", ["0005", 810, "2359", "905.0"], [5, 490, 1439, 545]),
        ("ETA (24h)", ["0810", "8h30", "9:00", 1000], [490, 510, 540, 600]),
        ("arrival (min)", ["0810"] * 4, [810] * 4),
        ("arrival", ["NA", "n/a", "NaN", 7], [None, None, None, 7]),
        ("arrival date,arrival time", joined(DAYS, CLOCKS), NIGHT),
        ("ETA,arrival_day", joined(CLOCKS, [3, 4, 3, 4]), NIGHT),
        ("date,arrival", joined([f"{day} 00:00:00" for day in DAYS], CLOCKS), NIGHT),
        ("day,arrival", joined([1, 2, 1, 2], CLOCKS), NIGHT),
        ("day,arrival", joined(["Monday"] * 4, CLOCKS), [1380, 10, 1400, 60]),
        ("arrival", [f"1900-01-01 {clock}:00" for clock in CLOCKS], [1380, 10, 1400, 60]),
        ("arrival", ["23:00", "1900-01-01 0:10", "23:20", "1900-01-01 1:00"], NIGHT),
    ],
)
def test_arrivals_are_read_as_they_are_meant(header, cells, minutes):
    assert option(load(table(header, *cells)), "arrival") == minutes


def test_a_day_is_joined_across_sheets_that_each_have_one():
    head = "truck,date,arrival,tea\n"
    book = workbook(inbound=head + "A,2026-05-04,23:00,5", outbound=head + "B,2026-05-05,0:30,5")
    assert option(load(book), "arrival") == [1380, 1470]


@pytest.mark.parametrize(
    ("due", "minutes"),
    [
        (["2026-05-04", "2026-05-05"], [1440, 2880]),
        (["2026-05-04 00:00:00", "2026-05-05 00:00:00"], [1440, 2880]),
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


@pytest.mark.parametrize("mac", [False, True])
@pytest.mark.parametrize(
    ("style", "values", "minutes"),
    [
        ("h:mm", [m / 1440 for m in NIGHT], NIGHT),
        ("[h]:mm", [m / 1440 for m in NIGHT], NIGHT),
        ("h:mm AM/PM", [1.5] * 4, [2160] * 4),
        ("0000", [810, 5, 1200, 2300], [490, 5, 720, 1380]),
        (r"00\:00", [810, 5, 1200, 2300], [490, 5, 720, 1380]),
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


def test_hidden_rows_are_left_out_where_the_others_balance(caplog):
    def hiding(*rows):
        def edit(sheet):
            for row in rows:
                sheet.row_dimensions[row].hidden = True

        return edited(table() + "in,Fir,1,2\nout,Linz,1,2", edit)

    assert load(hiding(6, 7)) == load(table())
    assert "Row 6, Row 7: hidden, and left out" in caplog.text
    assert len(load(hiding(6)).supply) == 3
    assert "Row 6: hidden, but read" in caplog.text


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        (lambda sheet: setattr(sheet.column_dimensions["C"], "hidden", True), "hidden column C"),
        (lambda sheet: setattr(sheet["B3"], "font", Font(strike=True)), "Row 3 is struck through"),
    ],
)
def test_what_a_spreadsheet_would_show_differently_is_pointed_out(edit, warning, caplog):
    assert load(edited(table(), edit)) == load(table())
    assert warning in caplog.text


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
