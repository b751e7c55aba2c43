import io
import json
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crossdock.instances import InputError, Instance, read, write
from crossdock.instances.formats import ampl, course, native
from crossdock.instances.instance import terminal
from crossdock.instances.options import LATEST_VERSION

from support.cases import any_shape
from support.files import workbook

CLEAN = Instance({"1": {"1": 48, "2": 1200}, "2": {"1": 2}}, {"1": {"1": 50}, "2": {"2": 1200}})
LONG = "direction,truck,product,quantity\ninbound,1,1,48\ninbound,1,2,1200\ninbound,2,1,2\noutbound,1,1,50\noutbound,2,2,1200\n"  # noqa: E501
WIDE = "direction,truck,1,2\ninbound,1,48,1200\ninbound,2,2,\noutbound,1,50,0\noutbound,2,,1200\n"
COURSE, AMPL, JSON = course.render(CLEAN), ampl.render(CLEAN), native.render(CLEAN)
TEXTS = {"long": LONG, "wide": WIDE, "course": COURSE, "ampl": AMPL, "json": JSON}
FORMS = [("json", "long"), ("dat", "long")] + [
    (ending, layout) for ending in ("csv", "tsv", "xlsx") for layout in ("long", "wide")
]


@pytest.mark.parametrize(("ending", "layout"), FORMS)
def test_round_trips(ending, layout, tmp_path, caplog):
    names = [
        "=1+1",
        "'=x",
        "<script>",
        "$x_1$",
        "007",
        "a, b; c",
        'it\'s "q"',
        "卡车",
        "#1",
        "set",
        "-5",
        "#N/A",
    ]
    loads = {name: {name: number + 1} for number, name in enumerate(names)}
    for instance in (Instance(loads, loads, shipping_docks=3), *map(any_shape, range(4))):
        caplog.clear()
        write(instance, path := tmp_path / f"a.{ending}", layout=layout)
        holds_all = ending in ("json", "dat", "xlsx")
        assert ("cannot hold docks or times" in caplog.text) != holds_all
        assert read(path, **({} if holds_all else terminal(instance))) == instance


def test_the_course_format_numbers_the_names_and_says_so(depot, tmp_path, caplog):
    write(depot, tmp_path / "a.txt")
    assert "cannot hold names" in caplog.text
    assert (read(tmp_path / "a.txt").demand == depot.demand).all()


def test_defaults_are_announced_and_overrides_win(load, caplog):
    assert terminal(load(AMPL.replace("75", "10"), moving_time=3, shipping_docks=2)) == {
        "receiving_docks": 1, "shipping_docks": 2, "changeover_time": 10, "moving_time": 3,
    }  # fmt: skip
    assert caplog.text.endswith("Using the defaults: --receiving-docks 1\n")


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", " \r\r\n\n"])
def test_encodings_and_line_ends(load, kind, encoding, line_end):
    assert load(TEXTS[kind].replace("\n", line_end).encode(encoding)) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Loads for März, week 3\n\n{TEXTS[kind]}"
            for kind in ("long", "wide", "course", "ampl")
        ),
        *(TEXTS[kind].upper() for kind in ("long", "wide", "course", "ampl")),
        *(TEXTS[kind].replace("48", "48.0") for kind in TEXTS),
        *(
            text.replace(",", sign).replace("48", "48,0")
            for text in (LONG, WIDE)
            for sign in ";\t|"
        ),
        *(TEXTS[kind].replace("48", "48,0") for kind in ("course", "ampl")),
        LONG.replace("48", '"48,0"').replace("1200", "1\u202f200"),
        LONG.replace("1200", '"1,200.00"'),
        LONG.replace("1200", "1.2E+03"),
        LONG.replace(",", " , ").replace("\n", ",,\n,,,\n"),
        LONG.replace("inbound", "In").replace("outbound", "shipping"),
        LONG.replace("inbound,1,2", ",,2").replace("inbound,2", ",2"),
        LONG.replace("\n", ",note\n") + LONG.partition("\n")[0] + ",note\n",
        WIDE.replace(",2\n", ",2,Remarks\n", 1).replace("48,1200", "48,1200,checked"),
        "sep=;\n" + WIDE.replace(",", ";"),
        COURSE.replace("\n", " "),
        COURSE.replace("\n", "").replace("\t", " "),
        COURSE.replace("\t", ","),
        COURSE.replace("\t", ";") + "# the end",
        AMPL.replace("\n", ""),
        AMPL.replace("[", "").replace("]", "").replace(",", " "),
        "data;\nset I := 1..2; /* a\nnote */ param r: 1 2 := 1 48 1200 2 2 .;\nparam s := 1 1 "
        "50, 2 2 1200; end;",
    ],
)
def test_files_as_people_save_them(load, text):
    assert load(text) == CLEAN


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Müller"),
        ("cp1251", "Грузовик"),
        ("cp932", "トラック"),
        ("cp1250", "Łódź Świętokrzyska"),
        ("mac_roman", "Crème brûlée à Orléans"),
    ],
)
def test_code_pages_are_guessed_aloud_or_given(load, caplog, encoding, name):
    content = LONG.replace("inbound,2", f"inbound,{name}").encode(encoding)
    assert load(content, encoding=encoding).inbound_trucks[1] == name
    assert "is read as Win" not in caplog.text
    assert load(content).inbound_trucks[1] == name
    assert "If names look odd, give --encoding" in caplog.text


def test_workbooks(load):
    rows = [["Title"], [], [None, " Direction", "TRUCK", 1, 2.0], [None, "in", 1, 48.0, "1200"]]
    rows += [[None, None, 2.0, 2], [None, "out", 1, 50], [None, "out", 2, None, 1200]]
    assert load(workbook([["notes"]], rows)) == CLEAN
    with pytest.raises(InputError, match="each hold a table"):
        load(workbook(rows, rows))
    with pytest.raises(InputError, match="D8 holds a formula with no value"):
        load(workbook([*rows, [None, "out", 3, "=1+1"]]))


def edited(**changes):
    return json.dumps(json.loads(JSON) | changes)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LONG.replace("1200", '"1,200"'), "Line 3: '1,200' is ambiguous"),
        (LONG.replace("1200", "1.200"), "Line 3: '1.200' is ambiguous"),
        (LONG.replace("1200", "1,200"), "Line 3: the cell '200' has no column"),
        (LONG.replace("48", "48.5"), "Line 2: 48.5 is not a whole number"),
        (LONG.replace("48", "-48"), "Line 2: -48 is negative"),
        (LONG.replace("48", "many"), "Line 2: expected a whole number"),
        (LONG + "inbound,1,1,48", "Line 7: inbound truck 1 lists product 1 again"),
        (LONG + "Total,,,2500", "(?s)Line 7: the direction must .*direction!=Total"),
        (LONG + ",,,2500", "Line 7 has no truck"),
        (LONG + "sideways,1,1,1", "Line 7: the direction must be"),
        (WIDE + "inbound,TOTAL,50,1200", "Line 6 looks like a totals row"),
        (WIDE + ",,100,2400", "Line 6 has no truck"),
        (WIDE + "inbound,2,0,0", "Line 6: inbound truck 2 has a second row"),
        (WIDE.replace(",2\n", ",Total\n", 1), "Is the column 'Total' a product"),
        (WIDE.replace(",2\n", ",1\n", 1), "product 1 has 2 columns"),
        ("inbound,0,1,5\n" + LONG, "Line 1 looks like a truck's load"),
        (COURSE.replace("i\t2", "i\t2000000000"), "above the limit of 10,000"),
        (COURSE.replace("i\t2", "i\t3"), "Inbound truck 3 is empty"),
        (COURSE.replace("n\t2", "n\t1"), "products are numbered from 1 to 1"),
        (COURSE.replace("\t48", ""), "Line 4: 'r' takes 3 numbers, not 2"),
        (COURSE + "x 1", "Line 9: expected i, o, n, r or s"),
        (AMPL.replace("t_trans", "t_move"), "unknown param 't_move'"),
        (AMPL.replace("I := 1 2", "I := 1..2000000000"), "above the limit"),
        (AMPL.replace("I := 1 2", "I := 1"), "truck 2 is not in its set"),
        (AMPL.replace("default 0", "default 1"), "default of r must be 0"),
        (AMPL.replace("1200", "1,200"), "expected a truck, a product and a quantity"),
        (AMPL.replace("75;", "75"), "semicolon is missing"),
        (edited(version=LATEST_VERSION + 1), "Upgrade crossdock"),
        (edited(moving_tme=1), "Did you mean 'moving_time'"),
        (edited(format="crossdock-result"), '"format" must be'),
        (edited(inbound=[]), "must map trucks to loads"),
        (JSON.replace('"2": {"1": 2}', '"1": {"1": 2}'), "'1' appears twice"),
        (JSON[:-9], "not valid JSON"),
        (JSON.replace("48", "9" * 5000), "thousands of digits"),
        pytest.param("[" * 200_000, "nested deeper", id="deep"),
        (edited(name=json.loads("[" * 30 + "]" * 30)), "nested deeper"),
        (" \n", "empty"),
        (b"\x89PNG\0\1\2" * 9, "not a text file|not valid"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "Save it as plain xlsx"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


def test_huge_files_are_refused_unread(load, tmp_path):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", bytes(101_000_000), compresslevel=1)
    with pytest.raises(InputError, match="unpacks to more than"):
        load(data.getvalue())
    with pytest.raises(InputError, match="above the limit of 50 MB"):
        load(bytes(50_000_001))


PIECES = [*"0129-.,;:[]{}\"'#*/\n\t\r e", "..", ":=", "r", "param", "NaN", "1e99", "null", "²", "٣"]
SAMPLES = [
    *(text.encode() for text in TEXTS.values()),
    workbook([line.split(",") for line in LONG.split()]),
]
EDITS = st.tuples(
    st.floats(0, 1),
    st.integers(0, 4),
    st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=3),
)


@pytest.mark.slow
@settings(max_examples=1500)
@given(st.sampled_from(SAMPLES) | st.binary(max_size=60), st.lists(EDITS, max_size=4))
def test_any_bytes_give_an_instance_or_our_error(load, content, edits):
    for place, cut, piece in edits:
        at = int(place * len(content))
        content = content[:at] + piece + content[at + cut :]
    try:
        instance = load(content)
    except InputError as error:
        assert "file: " in str(error)
    else:
        assert (instance.supply.sum(axis=0) == instance.demand.sum(axis=0)).all()
