import sys
from xml.etree import ElementTree

import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import crossdock
from crossdock.instances import InputError
from crossdock.schedules import read_result, write_result

pytestmark = pytest.mark.slow

NAME = "<script>$x_$&</script>"


@pytest.fixture(scope="module")
def instance():
    return crossdock.Instance(
        {NAME: {NAME: 8}, "I2": {"B": 3}},
        {"O1": {NAME: 8}, "O2": {"B": 3}},
        name=NAME,
        objective="total-tardiness",
        outbound_times={"O1": {"due": 5}},
    )


@pytest.fixture(scope="module")
def result(instance):
    return crossdock.solve(instance)


@pytest.fixture(scope="module")
def validation(instance):
    return crossdock.validate([instance], methods=["ns"], evaluations=20, yu=False, exact=False)


def text_of(thing):
    page = ElementTree.fromstring(thing._repr_html_())
    assert page.find(".//script") is None and "mathjax_ignore" in page.get("class")
    return " ".join(page.itertext())


def test_everything_displays_and_names_stay_text(instance, result, validation):
    others = crossdock.bound(instance), crossdock.front(instance), validation
    for thing in (instance, result, result.schedule, *others):
        assert NAME in text_of(thing)
    assert f"Total tardiness {result.objective_value} " in text_of(result)
    assert "Status optimal" in text_of(result)


def test_a_file_s_bound_is_shown_as_its_claim(result, tmp_path):
    write_result(result, tmp_path / "result.json")
    text = text_of(read_result(tmp_path / "result.json"))
    assert "not verified" in text and "optimal" not in text


def test_a_large_table_says_that_it_is_cut_off():
    text = text_of(crossdock.read("bench-20"))
    assert "The first 40 of 50 rows" in text


def test_frames(instance, result, validation):
    schedule = result.schedule
    trucks = schedule.to_frame()
    assert list(trucks) == ["direction", "truck", "dock", "start", "end"]
    assert len(trucks) == 4 and trucks.end.max() == result.makespan
    assert schedule.transfers_frame().groupby("product").quantity.sum()[NAME] == 8
    assert result.history_frame().objective_value.iloc[-1] == result.objective_value
    assert validation.to_frame()[["method", "evaluations"]].values.tolist() == [["ns", 20]]
    assert crossdock.front(instance).to_frame().objective_value.min() == result.objective_value


def test_showing_a_result_does_not_load_pandas(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert text_of(result)


@pytest.mark.parametrize("kind", ["gantt", "flows", "convergence"])
def test_plot_draws_on_given_axes_or_a_new_figure(instance, result, kind, tmp_path):
    figure = Figure()
    other, mine = figure.subplots(2)
    assert crossdock.plot(instance, result, kind=kind, ax=mine) is mine
    assert mine.has_data() and not other.has_data()
    figure.savefig(tmp_path / "mine.png")  # the name would be a broken formula
    assert crossdock.plot(instance, result, tmp_path / "file.png", kind).has_data()
    assert pyplot.get_fignums() == []
    axes = crossdock.plot(instance, result, kind=kind)
    assert axes.figure is pyplot.gcf()
    pyplot.savefig(tmp_path / "new.png")
    pyplot.close("all")
    with pytest.raises(InputError, match="one matplotlib Axes"):
        crossdock.plot(instance, result, ax=figure)


def test_progress_outside_a_notebook(instance, capsys):
    crossdock.solve(instance, monitor=crossdock.ProgressLine())
    crossdock.ProgressLine()("step", (0.1, 110, 100), 0.5)
    first, *_, last = capsys.readouterr().err.splitlines()
    assert "solving" in first or "compiling" in first
    assert last == "[0 s] step: best 110, bound 100, gap 10.00% (50%)"
