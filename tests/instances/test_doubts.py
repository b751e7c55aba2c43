"""Each doubt stops the read, names its cause, and offers a flag that gives the right instance."""

import shlex

import numpy as np
import pytest
from openpyxl.styles import Font

from crossdock.instances import InputError, generate, read

from support.files import workbook
from support.tables import edited, joined, load, long_table, offered, option, table

PLAIN = load(table())
CANCELLED = "in,Fir,{0},1,2\nout,Linz,{0},1,2\n"


def settled(content, named, flags, **options):
    """The instance under these flags, which the refusal without them must have offered."""
    with pytest.raises(InputError) as refusal:
        load(content, **options)
    assert named in str(refusal.value)
    assert shlex.split(flags) in offered(refusal.value), str(refusal.value)
    return load(content, flags, **options)


@pytest.mark.parametrize(
    "header",
    [
        "kg",
        "LBS",
        "m³",
        "Volume (cbm)",
        "gross_weight_kg",
        "t",
        "LDM",
        "tea kg",
        "value",
        "Pallets",
        "Priority",
        "Cube",
        "All",
        "Sum",
        "Grand Total",
        "Gesamt",
        "dock",
        "order",
        "GrossWeight",
        "Load metres",
        "Pallet spaces",
        "Cost (EUR)",
        "Seq",
    ],
)
def test_a_header_that_may_be_no_product(header):
    text = table(header, 70, 30, 45, 55)
    assert settled(text, header, shlex.join(["--column", f"{header}=ignore"])) == PLAIN
    assert header in load(text, columns={header: "product"}).products
    assert header in load(table(f"{header} (product)", 70, 30, 45, 55)).products


@pytest.mark.parametrize(
    "cells",
    [
        (42, 49, 26, 65),  # the sum
        (2 * 12 + 3 * 30, 2 * 40 + 3 * 9, 2 * 22 + 3 * 4, 2 * 30 + 3 * 35),
        (105, 123, 65, 163),  # 2.5 for each unit, rounded
        (900, 700, 550, 1050),
        (1, 2, 1, 2),
        (1, 2, 3, 4),
        (2.5, 1, 1.5, 2),
    ],
)
def test_numbers_give_a_column_away_in_any_language(cells):
    assert settled(table("Zzyzx", *cells), "Zzyzx", "--column Zzyzx=ignore") == PLAIN


@pytest.mark.parametrize("seed", range(20))
def test_a_rounded_measure_among_many_trucks(seed):
    instance = generate(inbound=6, outbound=7, products=4, units=900, seed=seed)
    rates = np.random.default_rng(seed).uniform(0.2, 3, 4)
    rows = ["direction,truck,a,b,c,d,Zzyzx"]
    for side, loads in (("in", instance.supply), ("out", instance.demand)):
        for number, units in enumerate(loads):
            rows.append(",".join(map(str, [side, number, *units, round(units @ rates)])))
    again = settled("\n".join(rows), "Zzyzx", "--column Zzyzx=ignore")
    assert (again.supply == instance.supply).all()


def test_ordinary_wide_tables_are_seldom_asked_about():
    asked = 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        inbound, outbound, products = rng.integers(2, 7, 3)
        instance = generate(
            inbound=inbound, outbound=outbound, products=products, units=300, seed=seed
        )
        rows = [",".join(["direction,truck", *instance.products])]
        for side, loads in (("in", instance.supply), ("out", instance.demand)):
            rows += [",".join(map(str, [side, f"{side}-{n}x", *u])) for n, u in enumerate(loads)]
        try:
            load("\n".join(rows))
        except InputError:
            asked += 1
    assert asked <= 4


@pytest.mark.parametrize("shape", [table, long_table])
@pytest.mark.parametrize(
    ("header", "cells", "flags", "name", "minutes"),
    [
        ("arrival_hour", (8, 9, 8.5, 10), "arrival:hours", "arrival", [480, 540, 510, 600]),
        ("ETA (h)", (8, 9, 8, 10), "arrival:hours", "arrival", [480, 540, 480, 600]),
        ("handling_sec", (1500, 61, 60, 90), "handling:seconds", "handling", [25, 2, 1, 2]),
        ("Dwell [hrs]", (1, 0.5, 2, 1), "handling:hours", "handling", [60, 30, 120, 60]),
        (
            "slot_start",
            ("8:10", "8:50", "8:20", "9:05"),
            "arrival",
            "arrival",
            [490, 530, 500, 545],
        ),
        ("Ankunft", ("8:10", "8:50", "8:20", "9:05"), "arrival", "arrival", [490, 530, 500, 545]),
        ("Dauer", ("9 min", "8 min", "7 min", "1 h"), "handling", "handling", [9, 8, 7, 60]),
        ("departure", ("", "", 70, 90), "due", "due", [None, None, 70, 90]),
        (
            "arrival",
            ("8.00", "9.00", "8.00", "10.00"),
            "arrival:clock",
            "arrival",
            [480, 540, 480, 600],
        ),
        ("arrival", (8.3, 9, '"8,15"', 10.45), "arrival:clock", "arrival", [510, 540, 495, 645]),
        ("arrival", (8.5, 9, 8.25, 10), "arrival:hours", "arrival", [510, 540, 495, 600]),
        ("arrival", ("0810", "0900", 1000, 1100), "arrival:clock", "arrival", [490, 540, 600, 660]),
        (
            "handling",
            ("25:00", "0:30", "1:00", "1:00"),
            "handling:clock",
            "handling",
            [1500, 30, 60, 60],
        ),
        (
            "ETA",
            [f"{d}/3/2026 1:00" for d in (1, 2, 1, 2)],
            "arrival:day-first",
            "arrival",
            [60, 1500] * 2,
        ),
        (
            "ETA",
            [f"3/{d}/2026 1:00" for d in (1, 2, 1, 2)],
            "arrival:month-first",
            "arrival",
            [60, 1500] * 2,
        ),
        (
            "due",
            ["", "", *["2026-05-04 00:00:00"] * 2],
            "due:date",
            "due",
            [None, None, 1440, 1440],
        ),
    ],
)
def test_times_of_unclear_role_or_unit(shape, header, cells, flags, name, minutes):
    flags = shlex.join(["--column", f"{header}={flags}"])
    assert option(settled(shape(header, *cells), header, flags, handover="truck"), name) == minutes


@pytest.mark.parametrize(
    "cells",
    [("4420", "4000", "3000", "5420"), ("", "", 4420, 5070), ("", "", 4.4, 5.1), ("", "", 2, 5)],
)
def test_a_weight_that_may_be_a_mass(cells):
    assert settled(long_table("weight", *cells), "masses", "--column weight=ignore") == PLAIN


@pytest.mark.parametrize("shape", [table, long_table])
@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [
        ("Status", "Confirmed", "Cancelled"),
        ("Booking state", "Booked", "Open"),
        ("Zustand", "bestätigt", "abgesagt"),
        ("Remarks", "fine", "no-show"),
        ("Runs", "TRUE", "FALSE"),
        ("Dropped", "", "x"),
    ],
)
def test_a_column_of_statuses(shape, header, yes, no):
    extra = CANCELLED.format(no) if shape is table else f"in,Fir,tea,1,{no}\nout,Linz,tea,1,{no}\n"
    text = shape(header, *[yes] * 4) + extra
    assert settled(text, header, shlex.join(["--only", f"{header}={yes}"])) == PLAIN
    assert load(text, only=f"{header}!={no}") == load(text, only={header: yes}) == PLAIN
    assert len(load(text, columns={header: "ignore"}).supply) == 3


def test_a_truck_that_one_sheet_leaves_out_is_left_out_of_all():
    times = (
        "truck,arrival,Status\nAsh,5,ok\nElm,6,ok\nFir,7,gone\nBonn,8,ok\nGraz,9,ok\nLinz,3,gone"
    )
    book = workbook(Loads=table() + "in,Fir,1,2\nout,Linz,1,2", Times=times)
    assert option(settled(book, "Status", "--only Status=ok"), "arrival") == [5, 6, 8, 9]


def test_choosing_rows_keeps_the_stock_and_the_rows_under_a_merged_cell():
    text = "direction,truck,Status,product,quantity\n"
    text += "in,A,ok,tea,5\n,,,rice,2\nout,B,ok,tea,6\nstock,,,tea,1"
    instance = load(text, only="status=OK")
    assert (instance.supply.sum(), instance.stock) == (7, {"tea": 1})


@pytest.mark.parametrize(
    ("header", "cells", "start", "minutes"),
    [
        ("arrival", ["23:10", "0:10", "23:20", "0:25"], "23:10", [1390, 1450, 1400, 1465]),
        ("arrival", ["10 pm", "5:30 am", "2 am", "11:15 pm"], "22:00", [1320, 1770, 1560, 1395]),
        ("arrival (HHMM)", [2310, "0010", 2320, 25], "23:10", [1390, 1450, 1400, 1465]),
        ("arrival", [f"1900-01-01 {t}" for t in ("23:00", "0:10") * 2], "23:00", [1380, 1450] * 2),
        (
            "date,arrival",
            joined(["2026-05-04"] * 4, ["23:00", "0:10"] * 2),
            "23:00",
            [1380, 1450] * 2,
        ),
    ],
)
def test_times_that_may_run_past_midnight(header, cells, start, minutes):
    text = table(header, *cells)
    assert option(settled(text, "midnight", f"--day-starts {start}"), "arrival") == minutes
    assert option(load(text, day_starts="0:00"), "arrival") == [m % 1440 for m in minutes]


def test_a_due_time_before_the_arrival_may_be_on_the_next_day():
    text = table("arrival,due", "14:00,", "15:00,", "14:00,9:00", "15:00,16:00")
    assert option(settled(text, "midnight", "--day-starts 14:00"), "due")[2:] == [1980, 960]


@pytest.mark.parametrize(
    "cell", ["1970-01-01 00:00", "1900-01-01", "9999-12-31", "2025-05-04 8:00"]
)
def test_a_date_far_from_all_others(cell):
    text = table("arrival", cell, *["2026-05-04 8:00"] * 3)
    assert option(settled(text, cell, shlex.join(["--replace", f"{cell}="])), "arrival") == [
        None,
        480,
        480,
        480,
    ]


@pytest.mark.parametrize("name", ["TBD", "t.b.a.", "?", "N/A", "unknown", "To be confirmed", "-"])
def test_a_name_that_is_not_known_yet(name):
    text = long_table().replace("Ash", name)
    assert name in settled(text, name, "--column truck=truck:literal").inbound_trucks


@pytest.mark.parametrize("name", ["Total", "All", "Итого"])
def test_totals_rows(name):
    text = table().replace("out,Bonn", f"in,{name},52,39\nout,Bonn") + f"out,{name},52,39\n"
    assert settled(text, name, shlex.join(["--only", f"truck!={name}"])) == PLAIN


def test_the_margins_of_a_matrix_of_flows():
    text = "from/to,O1,O2,All\nI1,15,16,31\nI2,20,15,35\nAll,35,31,66\n"
    with pytest.raises(InputError, match=r"(?s)All=ignore.*to!=All"):
        load(text)
    assert load(text, "--column All=ignore --only from/to!=All").supply.sum() == 66


@pytest.mark.parametrize(
    ("names", "named"), [("Ash Elm Ash Graz", "both sides"), ("Ash ASH Bonn Graz", "look alike")]
)
def test_names_that_may_be_one_truck(names, named):
    text = table(trucks=joined(["in", "in", "out", "out"], names.split()))
    assert len(settled(text, named, "--column truck=truck:literal").supply) == 2


def test_a_row_that_may_have_been_pasted_twice():
    text = long_table() + "in,Ash,tea,12,\nout,Bonn,tea,12,\n"
    assert settled(text, "Line 10", "--column quantity=quantity:literal").supply.sum() == 103


def test_a_gap_among_names_that_are_otherwise_repeated():
    with pytest.raises(InputError, match="Line 4, Line 5 has no truck"):
        load(long_table().replace("Elm", ""))


def test_two_columns_that_disagree_on_the_trucks():
    text = long_table("truck id", "a", "b", "c", "d").replace("Elm", "Ash")
    assert settled(text, "truck id", "--column truck=ignore").inbound_trucks == ("a", "b")
    assert load(long_table("truck id", 11, 12, 13, 14)) == PLAIN


def test_a_column_that_names_other_trucks():
    assert (
        settled(long_table("for", "Bonn", "Graz", "", ""), "'for'", "--column for=ignore") == PLAIN
    )


def test_several_days_without_times():
    text = long_table("date", *["2026-05-04"] * 4) + "in,Fir,tea,1,2026-05-05\n"
    assert settled(text, "date", "--only date=2026-05-04") == PLAIN


@pytest.mark.parametrize(
    ("mark", "edit"),
    [
        ("hidden", lambda sheet, row: setattr(sheet.row_dimensions[row], "hidden", True)),
        ("struck", lambda sheet, row: setattr(sheet[f"B{row}"], "font", Font(strike=True))),
    ],
)
def test_rows_that_are_hidden_or_struck_through(mark, edit):
    book = edited(table() + "in,Fir,1,2\nout,Linz,1,2", lambda s: [edit(s, row) for row in (6, 7)])
    assert settled(book, "Row 6, Row 7", f"--{mark} skip") == PLAIN
    assert len(load(book, **{mark: "keep"}).supply) == 3


def test_a_hidden_column():
    book = edited(
        table("ETA", 1, 2, 3, 4), lambda s: setattr(s.column_dimensions["C"], "hidden", True)
    )
    assert settled(book, "Column 3", "--hidden skip") == PLAIN


@pytest.mark.parametrize("other", [table(), "LKW,Ankunft\nAsh,8:00\nElm,9:00"])
def test_a_further_sheet_about_the_trucks(other):
    assert settled(workbook(Mon=table(), Tue=other), "Tue", "--skip-sheet Tue") == PLAIN


def test_rows_that_may_be_products():
    book = workbook(r=",Ash,Elm\ntea,12,40\nrice,30,9", s=",Bonn,Graz\ntea,22,30\nrice,4,35")
    assert settled(book, "may be products", "--column 'column 1=product'") == PLAIN


def test_trucks_without_a_side():
    assert settled(
        "truck,arrival,handling\nA,0,5", "no direction", "--side inbound"
    ).inbound_trucks == ("A",)


DAY = "truck,direction,arrival,handling\nA,inbound,8:00,30\nB,inbound,10:00,45\n"


@pytest.mark.parametrize(
    ("content", "answer"),
    [
        ("truck,destination,pallets\nT1,York,5\nT2,Bath,3", "--column destination=to"),
        (workbook(Mon=DAY, Tue=DAY.replace("A,", "C,").replace("B,", "D,")), "--skip-sheet Tue"),
        (
            workbook(Inbound="truck,arrival,handling\nA,8:00,5", More="Load,Slot\nB,9:00"),
            "--skip-sheet More",
        ),
        ("truck,direction,due_days,handling\nA,out,1,30\nB,out,2,45", "--column due_days=due:days"),
        ("truck,direction,ETA,handling\nA,in,20260302,3", "--column ETA=arrival:minutes"),
        (
            "truck,direction,ETA,handling\nA,in,800,3\nB,in,930,3\nC,in,1415,3",
            "--column ETA=arrival:clock",
        ),
        ("truck,direction,ETA,handling\nA,in,0.3333,3\nB,in,0.375,3", "--column ETA=arrival:days"),
        (
            "All times in hours\ntruck,direction,handling\nA,in,2",
            "--column handling=handling:hours",
        ),
        ("truck,direction,handling,unit\nA,in,2,hours", "--column unit=ignore"),
        (DAY + "Total (2 trucks),inbound,,75", "--only 'truck!=Total (2 trucks)'"),
        (DAY + "C,,9:00,30", "--only 'direction!='"),
        (DAY + "C,inbound,1:30,30", "--day-starts 08:00"),
        (DAY + "C,Pickup,9:00,30", "--replace Pickup=outbound"),
        ("truck,type,due,handling\nA,Delivery,9,3\nB,Pickup,9,4", "--only type=Pickup"),
        ("truck,direction,handling,Qty\nA,in,30,10\nB,out,30,12", "--column Qty=ignore"),
        ("truck,direction,handling,Cancelled\nA,in,3,\nB,in,4,Y\nC,in,4,Y", "--only Cancelled="),
    ],
)
def test_the_habits_of_appointment_lists_are_asked_about_and_settled(content, answer):
    instance = settled(content, "", answer)
    assert instance.inbound_trucks or instance.outbound_trucks


def test_one_message_lists_every_doubt_and_pasting_its_flags_settles_them(cli, workdir):
    cells = joined(["23:10", "0:10", "23:20", "0:25"], [9, 8, 7, 6], ["ok"] * 4, [1500] * 4)
    text = table("ETA,kg,Status,handling_sec", *cells) + CANCELLED.format("1:00,5,Cancelled,60")
    (workdir / "night.csv").write_text(text)
    refusal = cli("convert", "night.csv", "night.json")
    assert refusal.status == 2 and "5 things must be settled" in refusal.err
    flags = [word for paragraph in refusal.err.split("\n\n")[1:] for word in offered(paragraph)[0]]
    flags = [word.replace("N", "2") if word == "N" else word for word in flags]
    assert cli("convert", "night.csv", "night.json", *flags, "--handover", "truck").status == 0
    instance = read("night.json")
    assert (option(instance, "arrival"), option(instance, "handling")) == (
        [1390, 1450, 1400, 1465],
        [25] * 4,
    )


def test_clock_times_need_a_terminal():
    with pytest.raises(InputError, match="--shipping-docks N --moving-time N"):
        read(table("ETA", *["8:00"] * 4).encode(), receiving_docks=1, changeover_time=5)
    assert read(table("ETA", *[480] * 4).encode()).moving_time == 100


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("direction,truck,tea\n", "", "Line 1 begins a table with no rows"),
        ("Inbound\ntruck,tea\nA,5\nOutbound\ntruck,tea", "", "Line 4 begins a table with no rows"),
        (workbook(inbound="truck,tea\nA,5", outbound="truck,tea"), "", "outbound, row 1 begins"),
        ("Doors,2\n" + table(), "", "Line 1: 'Doors 2' looks like a setting"),
        (workbook(table(), Settings="handover,truck\nobjectiv,x"), "", "row 2: 'objectiv x' looks"),
        (table("arrival (HHMM)", 870, 0, 0, 0), "", "cannot tell the time"),
        (table("arrival", *["8:00-10:00"] * 4), "", "cannot tell the time"),
        (table("arrival", *["2026-05-04 8:00-10:00"] * 4), "", "cannot tell the time"),
        (table("arrival", *["4 May 8:00"] * 4), "", "cannot tell the time"),
        (table("arrival", *["Mon 8:00"] * 4), "", "cannot tell the time"),
        (table("arrival", *["2026-05-04 8:00 XYZ"] * 4), "", "cannot tell the time"),
        (table("arrival", *[1_777_880_000, 1_777_883_000] * 2), "", "as a program counts them"),
        (table("arrival", *["2026-05-04T08:00Z", "2026-05-04 9:00"] * 2), "", "in one way"),
        (table("day,eta", "Sun,8:00", "Mon,8:00", "Mon,9:00", "Mon,9:00"), "", "past a Sunday"),
        (table("day,eta", "1,480", "2,480", "2,500", "2,500"), "", "eta=arrival:minutes"),
        (table("day,eta", "1,8:00", "2,8:00", ",9:00", "2,9:00"), "", "Write all times in one way"),
        (table("day,eta", *["1,23:00", "2,1:00"] * 2), "--day-starts 18:00", "evening before"),
        (table("Datum,eta", *(f"{d}.3.2026,8:00" for d in (1, 1, 2, 2))), "", "Datum=date"),
        (table("eta,due", *["1900-01-01 8:00,"] * 3, ",9:00"), "", "Write all times in one way"),
        (table("arrival", -5, 0, 0, 0), "", "negative"),
        (table("handling", *["soon"] * 4), "", "expected a duration"),
        ("from,to,quantity\nA,B,5\nA,C,NA", "", "Line 3 has no quantity"),
        (table("slot", 5, 6, 7, 9).replace("slot", "Zzyzx"), "", "Zzyzx=ignore"),
        (table("arrival", 1, 2, 3, 4), "--column arival=ignore", "Did you mean 'arrival'"),
        (table(), "--only Status=ok", "no such column"),
        (table(), "--only truck=Nobody", "every row"),
        (table(), "--only truck", "NAME=VALUE"),
        (table(), "--column tea=product:hours", "Unknown unit"),
        (table(), "--day-starts dusk", "such as 18:00"),
        (table(), "--hidden maybe", "keep, skip"),
        (table(), "receiving_docks = 2", "holds flags as they are typed"),
        (table(), "--receiving-docks two", "invalid int value"),
        (table(), "--only 'a=b", "No closing quotation"),
    ],
)
def test_a_refusal_names_the_cause(content, flags, message):
    with pytest.raises(InputError, match=message):
        load(content, flags)
