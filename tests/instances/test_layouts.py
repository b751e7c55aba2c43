"""Tables in the layouts that people have."""

import pytest

from crossdock.instances import InputError, Instance, write

from support.files import workbook

BASE = Instance(
    {"North": {"bolts": 30, "nuts": 10}, "South": {"nuts": 25}},
    {"Lyon": {"bolts": 12, "nuts": 20}, "Metz": {"bolts": 18, "nuts": 15}},
)
FLOWS = Instance(
    {"North": {"Lyon": 22, "Metz": 18}, "South": {"Lyon": 10, "Metz": 15}},
    {"Lyon": {"Lyon": 32}, "Metz": {"Metz": 33}},
)
IN, OUT = "North,30,10\nSouth,0,25\n", "Lyon,12,20\nMetz,18,15\n"
WIDE = "direction,truck,bolts,nuts\nin,North,30,10\nin,South,0,25\nout,Lyon,12,20\nout,Metz,18,15\n"
LOTS = (
    "in,North,bolts,30\nin,North,nuts,10\nin,South,nuts,25\n"
    "out,Lyon,bolts,12\nout,Lyon,nuts,20\nout,Metz,bolts,18\nout,Metz,nuts,15\n"
)
LONG = "direction,truck,product,quantity\n" + LOTS


def with_column(text, values, first=False):
    rows = zip(text.splitlines(), values, strict=True)
    return "".join(f"{value},{row}\n" if first else f"{row},{value}\n" for row, value in rows)


LAYOUTS = {
    "headings": f"Inbound trucks\ntruck,bolts,nuts\n{IN}\nOutbound trucks\ntruck,bolts,nuts\n{OUT}",
    "headings, one header": f"Supply\ntruck,bolts,nuts\n{IN}Demand\n{OUT}",
    "headings, no index header": f"Inbound\n,bolts,nuts\n{IN}Outbound\n,bolts,nuts\n{OUT}",
    "sides in the corner": f"Inbound truck,bolts,nuts\n{IN}\nOutbound truck,bolts,nuts\n{OUT}",
    "other order below": f"Inbound\ntruck,bolts,nuts\n{IN}Outbound\ntruck,nuts,bolts\n"
    "Lyon,20,12\nMetz,15,18\n",
    "side by side": "Inbound,,,,Outbound\ntruck,bolts,nuts,,truck,bolts,nuts\n"
    "North,30,10,,Lyon,12,20\nSouth,0,25,,Metz,18,15\n",
    "products as rows": "direction,in,in,out,out\ntruck,North,South,Lyon,Metz\n"
    "bolts,30,0,12,18\nnuts,10,25,20,15\n",
    "products as rows, trucks first": "product,North,South,Lyon,Metz\n,in,in,out,out\n"
    "bolts,30,0,12,18\nnuts,10,25,20,15\n",
    "pandas index": with_column(WIDE, ["", 0, 1, 2, 3], first=True),
    "pandas index, long": with_column(LONG, ["", *range(7)], first=True),
    "serial": with_column(WIDE, ["No.", 1, 2, 1, 2], first=True),
    "direction of any name": LONG.replace("direction", "Type"),
    "camel case": "Direction,TruckID,ProductID,Quantity\n" + LOTS,
    "abbreviations": "In/Out,Truck No.,SKU,Qty (pcs)\n" + LOTS,
    "two sheets": workbook(Inbound="truck,bolts,nuts\n" + IN, Outbound="truck,bolts,nuts\n" + OUT),
    "two sheets and notes": workbook(
        Notes="Week 3", Demand=",bolts,nuts\n" + OUT, Supply=",bolts,nuts\n" + IN
    ),
    "two sheets, products as rows": workbook(
        Inbound="product,North,South\nbolts,30,0\nnuts,10,25",
        Outbound="product,Lyon,Metz\nbolts,12,18\nnuts,20,15",
    ),
    "code fence": f"```csv\n{WIDE}```\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(load, layout):
    assert load(LAYOUTS[layout]) == BASE


@pytest.mark.parametrize(
    "text",
    [
        "from,to,quantity\nNorth,Lyon,22\nNorth,Metz,18\nSouth,Lyon,10\nSouth,Metz,15\n",
        "Inbound truck;Outbound truck;Pallets\nNorth;Lyon;22\n;Metz;18\nSouth;Lyon;10\n;Metz;15\n",
        "from/to,Lyon,Metz\nNorth,22,18\nSouth,10,15\n",
        "from,to,sku,qty\nNorth,Lyon,a,20\nNorth,Lyon,b,2\nNorth,Metz,a,18\nSouth,Lyon,a,10\n"
        "South,Metz,b,15\n",
    ],
)
def test_flows_are_addressed_freight(load, text):
    assert load(text) == FLOWS


def test_a_row_for_each_pallet(load, caplog):
    rows = "in,North,1,Lyon\nin,North,2,Lyon\nin,North,3,Metz\nout,A,1,Lyon\nout,A,2,Lyon\n"
    text = f"direction,truck,pallet,product\n{rows}out,B,3,Metz\n"
    expected = Instance({"North": {"Lyon": 2, "Metz": 1}}, {"A": {"Lyon": 2}, "B": {"Metz": 1}})
    assert load(text) == expected
    assert "'pallet' = pallet, of one unit" in caplog.text
    with pytest.raises(InputError, match="lists product Lyon again"):
        load(text + "in,North,1,Lyon\n")


def test_docks_and_times_above_a_table(load):
    assert load(f"Moving time,4\nreceiving_docks = 2\n\n{WIDE}") == BASE.replace(
        moving_time=4, receiving_docks=2
    )


def test_headers_in_any_language_by_flag(cli, workdir):
    (workdir / "de.csv").write_text("Richtung,LKW,Ware,Menge\n" + LOTS)
    flags = ["--column", "LKW=truck", "--column", "Ware=product", "--column", "Menge=quantity"]
    done = cli("convert", "de.csv", "out.csv", *flags, "--column", "Tor=ignore")
    assert done.status == 0
    write(BASE, workdir / "base.csv")
    assert (workdir / "out.csv").read_text() == (workdir / "base.csv").read_text()
    assert "takes NAME=ROLE" in cli("convert", "de.csv", "out.csv", "--column", "LKW").err


def test_times_are_never_a_product_nor_dropped(load):
    text = with_column(WIDE, ["arrival", 0, 60, 0, 60])
    assert load(text).products == BASE.products
    assert list(load(text).inbound_times.values()) == [{"arrival": 60}]
    text = with_column(LONG, ["arrival", *range(7)])
    with pytest.raises(InputError, match="has a second arrival"):
        load(text)
    assert load(text, columns={"arrival": "ignore"}) == BASE


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("truck,product,quantity\nNorth,bolts,30\n", r"'truck', 'product'.*but not a direction"),
        ("truck,bolts,nuts\n" + IN, "but not a direction"),
        ("direction,truck,product\nin,North,bolts\nout,Lyon,bolts\n", "but not a quantity"),
        ("a,b\n1,2\n", "Line 1 holds 'a', 'b', and no header"),
    ],
)
def test_what_is_missing_is_named_with_a_sample(load, content, cause):
    with pytest.raises(InputError, match=cause) as error:
        load(content)
    assert "course" not in str(error.value)
    assert str(error.value).splitlines()[-2].startswith("  direction,truck,")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("from,to,qty\nNorth,Lyon,\nNorth,Metz,3\n", "Line 2 has no quantity"),
        (WIDE.replace("South", "#N/A"), "Line 3: #N/A is a spreadsheet's error"),
        (workbook(WIDE.replace("South", "#N/A")), "row 3: #N/A is a spreadsheet's error"),
        (workbook(WIDE.replace("nuts", "#REF!")), "#REF! is a spreadsheet's error"),
        (workbook(WIDE.replace("25", "#DIV/0!")), "expected a whole number"),
        (with_column(LONG, ["Qty", *range(7)]), "The column 'Qty' has no role"),
        ("Inbound\ntruck,bolts,nuts\n" + IN, "There are no outbound trucks. Product bolts"),
        ('Here it is:\n```json\n{"format": 1}\n```\n', "Line 2: JSON or a code fence begins"),
        ("D 10\ni 1 o 1 n 1\nr 1 1 5\ns 1 1 5\n", "Line 1: expected i, o, n, r or s, found 'D'"),
    ],
)
def test_what_could_be_misread_is_refused(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


def test_json_in_a_code_fence(load, tmp_path):
    write(BASE, tmp_path / "a.json")
    assert load(f"```json\n{(tmp_path / 'a.json').read_text()}```") == BASE
