"""Labelled data, and files that are already open."""

import io

import pytest

from crossdock.instances import InputError, Instance, read

pd = pytest.importorskip("pandas")

BASE = Instance(
    {"North": {"bolts": 30, "nuts": 10}, "South": {"nuts": 25}},
    {"Lyon": {"bolts": 12, "nuts": 20}, "Metz": {"bolts": 18, "nuts": 15}},
)
SUPPLY = pd.DataFrame({"bolts": [30, None], "nuts": [10, 25]}, ["North", "South"])
DEMAND = pd.DataFrame({"nuts": [20, 15], "bolts": [12, 18]}, ["Lyon", "Metz"])
WIDE = "direction,truck,bolts,nuts\nin,North,30,10\nin,South,0,25\nout,Lyon,12,20\nout,Metz,18,15\n"


def test_frames_are_matched_by_their_labels():
    assert Instance(SUPPLY, DEMAND) == BASE
    assert Instance(*(side.reset_index(names="Truck") for side in (SUPPLY, DEMAND))) == BASE
    assert Instance(SUPPLY.fillna(0).stack(), DEMAND.stack()) == BASE


def test_columns_in_another_order_are_not_matched_by_position():
    supply = pd.DataFrame({"a": [1, 4], "b": [4, 1]})
    demand = pd.DataFrame({"b": [5, 0], "a": [0, 5]})
    assert Instance(supply, demand).demand.tolist() == [[0, 5], [5, 0]]


def test_frames_without_labels_are_arrays():
    frames = (pd.DataFrame(side) for side in (BASE.supply, BASE.demand))
    assert Instance(*frames) == Instance(BASE.supply, BASE.demand)


@pytest.mark.parametrize(
    ("supply", "demand", "cause"),
    [
        (SUPPLY, pd.DataFrame(BASE.demand), "One frame labels its products"),
        (SUPPLY.assign(arrival=5), DEMAND.assign(arrival=5), "'arrival' does not look like a"),
        (SUPPLY.set_axis(["a", "a"]), DEMAND, "name a is used twice"),
        ({1: {"a": 1}, "1": {"a": 1}}, {2: {"a": 2}}, "name 1 is used twice"),
        ({1.5: {"a": 1}}, {2: {"a": 1}}, "text or a whole number"),
    ],
)
def test_doubtful_labels_are_refused(supply, demand, cause):
    with pytest.raises(InputError, match=cause):
        Instance(supply, demand)


def test_numbers_as_names_and_pairs_as_keys():
    expected = Instance({"1": {"7": 5, "8": 1}}, {"2": {"7": 5, "8": 1}})
    assert Instance({1: {7: 5, 8: 1}}, {(2, 7): 5, (2.0, "8"): 1}) == expected


def test_open_files_uploads_and_frames(tmp_path):
    (tmp_path / "week.csv").write_text(WIDE)
    with (tmp_path / "week.csv").open() as text, (tmp_path / "week.csv").open("rb") as binary:
        assert [(i, i.name) for i in map(read, (text, binary))] == [(BASE, "week")] * 2
    upload = io.BytesIO(WIDE.encode("utf-16"))
    upload.read()  # a page has shown it already
    for source in (upload, io.StringIO(WIDE), WIDE.encode(), pd.read_csv(io.StringIO(WIDE))):
        assert read(source) == BASE


def test_a_frame_whose_rows_were_filtered():
    frame = pd.read_csv(io.StringIO(WIDE.replace("out,Lyon", "in,West,1,1\nout,Lyon")))
    assert read(frame[frame.truck != "West"]) == BASE
