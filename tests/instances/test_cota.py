import pytest

from crossdock.instances import InputError, Instance, public, read, write
from crossdock.instances.files import expand
from crossdock.instances.queries import necessary_flows

TEXT = "3 2 2 1\n10 20 30\n15 25\n1 1 0\n0 1 1\n"
SMALL = Instance(
    {"1": {"1": 1}, "2": {"1": 1, "2": 1}, "3": {"2": 1}},
    {"1": {"1": 2}, "2": {"2": 2}},
    receiving_docks=2,
    changeover_time=0,
    moving_time=0,
    handover="truck",
    inbound_times={"1": {"handling": 10}, "2": {"handling": 20}, "3": {"handling": 30}},
    outbound_times={"1": {"handling": 15}, "2": {"handling": 25}},
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("between", [" ", "\t", "\r\n", "\r\n\r\n", ",", ";"])
def test_it_is_told_by_content_however_it_was_saved(between, encoding, caplog):
    assert read(TEXT.replace(" ", between).encode(encoding)) == SMALL
    assert not caplog.records


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT[:-2], "take 15 numbers. This one has 14"),
        (TEXT + "1", "This one has 16"),
        (TEXT.replace("0 1 1", "0 2 1"), "Outbound truck 2 marks inbound truck 2 with 2"),
        (TEXT.replace("15", "1.5"), "Line 3: 1.5 is not a whole number"),
        (TEXT.replace("20", "-20"), "Line 2: -20 is negative"),
        (TEXT.replace("3 2 2 1", "3 2 0 1"), "receiving"),
    ],
)
def test_faults_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text.encode())


def test_it_is_written_unasked_only_where_nothing_is_lost(tmp_path, caplog):
    write(SMALL, path := tmp_path / "small.txt")
    assert (path.read_text(), caplog.text) == (TEXT, "")
    due = SMALL.replace(moving_time=4, outbound_times={"1": {"handling": 15, "deadline": 90}})
    write(due, path, lossy=True)
    assert path.read_text().startswith("i\t3")
    write(due, path, layout="cota", lossy=True)
    assert "loses the trucks' deadline." in caplog.text and "no names or quantities" in caplog.text
    assert caplog.text.endswith("--moving-time 4\n")


def test_what_it_cannot_express_is_refused(depot, tmp_path):
    for instance in (depot, depot.replace(handover="truck")):
        with pytest.raises(InputError, match="one route"):
            write(instance, tmp_path / "depot.txt", layout="cota")
    assert not list(tmp_path.iterdir())


def test_public_names(tmp_path):
    instance = read("cota-m4-30-155")
    assert (instance.name, len(instance.supply)) == ("cota-m4-30-155", 30)
    assert instance.receiving_docks == instance.shipping_docks == 4
    write(instance, tmp_path / "copy.txt")
    assert read(tmp_path / "copy.txt") == instance
    for name in ("cota-m3-30-155", "cota-m4-25-155", "cota-m4-30-16", "cota-m4-30-0155"):
        with pytest.raises(InputError, match="cota-GROUP-INBOUND-SEED"):
            read(name)


def test_wildcards(workdir):
    assert [len(expand(p)) for p in ("cota-*", "cota-u2*-20-17", "cota-sample")] == [10_500, 2, 35]
    assert set(expand("cota-sample")) <= set(public.names())
    assert not any(name.startswith("cota") for name in expand("*-20*"))
    assert expand("drivers-*.json") == ["drivers-bench-01.json", "drivers-depot.json"]
    (workdir / "cota-m2-20-17").write_text(TEXT)
    assert read("cota-m2-20-17") == SMALL


def test_necessary_flows_are_what_no_other_truck_can_bring():
    instance = Instance([[5, 1], [2, 1]], [[6, 1], [1, 1]])
    assert necessary_flows(instance).tolist() == [[4, 0], [1, 0]]
