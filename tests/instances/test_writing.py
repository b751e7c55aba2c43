"""Whatever is written reads back equal, or is refused at writing."""

import logging
import re

import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st

from crossdock.instances import InputError, Instance, read, write
from crossdock.instances.instance import terminal

from support.cases import at_a_terminal, one_sided, tiny, with_options

WORDS = [
    "value", "kg", "Total", "All", "TBD", "NA", "-", "?", "quantity", "truck", "product", "weight",
    "direction", "arrival", "docks", "No.", "in", "out", "stock", "Inbound", "from", "to", "date",
    "Status", "Cancelled", "1", "007", "1.0", "8:30", "2026-03-02", "=1+1", "'=x", "#N/A", "#1",
    "a", "A", "set", "end", "~{a~}", "é", "e\u0301", "卡车", "a,b;c", '"q"', "I1", "O1",
    "x (product)", "Inbound trucks", "moving time 4", "a\nb",
]  # fmt: skip
NAMES = st.sampled_from(WORDS) | st.text("abT 1,.:#'\"=(é\t", min_size=1, max_size=5).filter(
    str.strip
)
CLOCKS = st.sampled_from(
    [
        None,
        {"zero": "00:00"},
        {"zero": "06:00"},
        {"zero": "2026-03-02T00:00"},
        {"zero": "00:00", "minutes": 1.125},
    ]
)
FORMS = [(".json", "long"), (".dat", "long"), (".txt", "long")]
FORMS += [(ending, layout) for ending in (".csv", ".tsv", ".xlsx") for layout in ("long", "wide")]


@st.composite
def instances(draw):
    seed = draw(st.integers(0, 10_000))
    instance = tiny(seed)
    for change in draw(
        st.sampled_from(
            [[], [with_options], [with_options, at_a_terminal], [with_options, one_sided]]
        )
    ):
        instance = change(instance, seed)
    changes = {"clock": draw(CLOCKS)}
    stretch = draw(st.sampled_from([1, 1, 97, 1440]))
    renames = draw(st.booleans())

    def names(old):
        new = st.lists(NAMES, min_size=len(old), max_size=len(old), unique=True)
        return dict(zip(old, draw(new) if renames else old, strict=True))

    for side in ("inbound", "outbound"):
        trucks = names(getattr(instance, f"{side}_trucks"))
        changes[f"{side}_trucks"] = list(trucks.values())
        changes[f"{side}_times"] = {
            trucks[truck]: {
                key: value if key == "docks" else value * stretch for key, value in own.items()
            }
            for truck, own in getattr(instance, f"{side}_times").items()
        }
    products = names(instance.products)
    stock = {products[product]: units for product, units in instance.stock.items()}
    return instance.replace(**changes, products=list(products.values()), stock=stock)


def flags_in(warnings):
    found = re.search("Read it with: (.*)", warnings)
    return found[1] if found else "# none"


@pytest.mark.slow
@pytest.mark.parametrize(("ending", "layout"), FORMS)
@settings(max_examples=60)
@given(instances())
def test_a_file_reads_back_equal_or_is_refused(ending, layout, tmp_path, caplog, instance):
    path = tmp_path / f"written{ending}"
    path.unlink(missing_ok=True)
    caplog.clear()
    try:
        write(instance, path, layout=layout)
    except InputError as error:
        note(str(error))
        assert not path.exists()
        names = (*instance.inbound_trucks, *instance.outbound_trucks, *instance.products)
        assert ending not in (".json", ".xlsx") or any(name != name.strip() for name in names)
        return
    flags = flags_in(caplog.text)
    assert ending not in (".json", ".xlsx") or not caplog.records
    (tmp_path / "flags.txt").write_text(flags)
    again = read(path, settings=tmp_path / "flags.txt")
    if ending == ".txt":  # which has numbers for names
        assert (terminal(again), again.surplus) == (terminal(instance), instance.surplus)
        assert sorted(again.inbound_loads) == sorted(instance.inbound_loads)
        assert sorted(again.outbound_loads) == sorted(instance.outbound_loads)
    else:
        assert again == instance
    if ending in (".json", ".xlsx"):
        assert (again.name, again.clock) == (instance.name, instance.clock)


def test_a_wide_table_keeps_a_product_named_value(tmp_path):
    instance = Instance({"a": {"value": 5, "tea": 1}}, {"b": {"value": 5, "tea": 1}})
    write(instance, tmp_path / "a.csv", layout="wide")
    assert read(tmp_path / "a.csv") == instance


def test_an_ordinary_table_has_plain_headers(depot, tmp_path):
    write(depot, tmp_path / "a.csv", layout="wide")
    assert (tmp_path / "a.csv").read_text().startswith("direction,truck,A,B,C\n")


@pytest.mark.parametrize(
    ("changes", "name", "loss"),
    [
        ({"stock": {"A": 1}}, "a.dat", "the stock"),
        ({"outbound_times": {"O1": {"arrival": 5, "due": 9}}}, "a.txt", "the trucks' arrival, due"),
        ({"handover": "truck", "moving_times": [[1, 2], [2, 1]]}, "a.csv", "the moving times"),
    ],
)
def test_a_loss_is_refused_unless_it_is_asked_for(changes, name, loss, depot, cli, workdir, caplog):
    write(depot.replace(**changes), "whole.json")
    refusal = cli("convert", "whole.json", name)
    assert (refusal.status, (workdir / name).exists()) == (2, False)
    assert f"would lose {loss}" in refusal.err
    assert f"loses {loss}" in cli("convert", "whole.json", name, "--lossy").err
    with caplog.at_level(logging.ERROR):
        assert read(name, surplus=True).supply.sum() == depot.supply.sum()
