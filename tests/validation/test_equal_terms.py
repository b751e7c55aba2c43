import math
import sys
import time
from dataclasses import replace

import cloudpickle
import numba
import numpy as np
import pytest

import crossdock
from crossdock.heuristics import GASettings, route
from crossdock.instances import InputError
from crossdock.schedules import read_result, write_result
from crossdock.validation.reports import curves

pytestmark = pytest.mark.slow

QUICK = {"yu": False, "exact": False, "repetitions": 2}


@pytest.fixture(autouse=True)
def by_value():
    """The process that runs a heuristic cannot import this file."""
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    yield
    cloudpickle.unregister_pickle_by_value(sys.modules[__name__])


def judged(heuristic, name="bench-02", **options):
    found = crossdock.validate([name], methods=[], heuristics=[heuristic], **QUICK | options)
    return found.rows[0], next(iter(found._runs.values()), [None])[0]


def in_order(instance):
    return range(len(instance.inbound_trucks)), range(len(instance.outbound_trucks))


@pytest.mark.parametrize("method", ["hga", "ns", "tnlsm", "search"])
def test_our_methods_stop_at_the_count_and_trace_their_gains(method, tmp_path):
    result = crossdock.solve(crossdock.read("bench-15"), method, evaluations=1234, repetitions=3)
    assert result.evaluations == 3 * 1234 and not result.cut_short
    assert [trace[-1] for trace in result.traces] == [(1234, v) for v in result.repetition_values]
    for counts, values in (zip(*trace[:-1], strict=True) for trace in result.traces):
        assert sorted(counts) == list(counts) and sorted(set(values))[::-1] == list(values)
    write_result(result, tmp_path / "result.json")
    again = read_result(tmp_path / "result.json")
    assert (again.traces, again.repeats) == (result.traces, result.repeats)


def test_a_trace_says_what_a_shorter_run_would_have_found():
    instance = crossdock.read("bench-12")
    count, value = crossdock.solve(instance, "hga", evaluations=9000, repetitions=1).traces[0][-2]
    assert crossdock.solve(instance, "hga", evaluations=count, repetitions=1).makespan == value
    assert crossdock.solve(instance, "hga", evaluations=count - 1, repetitions=1).makespan > value


def test_remembered_repeats_are_counted_apart():
    instance, options = crossdock.Instance([[2], [3]], [[4], [1]]), {"repetitions": 1}
    ga = GASettings(population="flat", generations=2)
    result = crossdock.solve(instance, "hga", ga=ga, **options)
    assert result.evaluations == ga.evaluations and result.evaluations - result.repeats == 4
    assert crossdock.solve(instance, "hga-plain", ga=ga, **options).repeats == 0


def test_a_heuristic_learns_its_terms_and_is_stopped_at_the_count():
    def endless(instance, rng, trial):
        terms = trial.time_limit, trial.evaluation_limit, trial.lower_bound, trial.routing
        assert terms == (30, 50, bound, "sbr") and trial.evaluations == 0
        trial.report(route(instance, instance.inbound_trucks, instance.outbound_trucks))
        trial.count(9)
        assert (trial.evaluations, trial.share) == (10, 0.2)
        while True:
            crossdock.evaluator(instance)(*in_order(instance))

    bound = crossdock.solve(crossdock.read("bench-02")).makespan
    row, result = judged(endless, evaluations=50, time_limit=30, routing="sbr")
    assert (row.error, row.evaluations, row.repeats, row.repetitions) == (None, 50, None, 2)
    assert result.traces == (((1, row.makespan), (50, row.makespan)),) * 2


def test_loading_a_kernel_is_not_on_the_functions_clock():
    def first_to_load(instance, rng, trial):
        from crossdock.runtime.kernels.cache import Cache

        holds, readings = Cache.holds, []

        def watched(cache, types):
            before = trial.seconds
            is_held = holds(cache, types)
            readings.append((before, trial.seconds))
            return is_held

        Cache.holds = watched
        crossdock.evaluator(instance)(*in_order(instance))
        assert all(before == after for before, after in readings)
        assert readings or hasattr(Cache, "was_watched")
        Cache.was_watched = True  # a second repetition finds the kernel loaded
        return in_order(instance)

    row, _ = judged(first_to_load, time_limit=30)
    assert row.error is None


def test_the_last_report_stands_if_it_hangs():
    def hangs(instance, rng, trial):
        trial.report(*in_order(instance))
        trial.report(instance.inbound_trucks[::-1], instance.outbound_trucks)
        time.sleep(1000)

    instance = crossdock.read("bench-02")
    row, _ = judged(hangs, time_limit=0.3)
    assert (row.error, row.repetitions) == (None, 2)
    assert (
        row.makespan
        == route(instance, instance.inbound_trucks[::-1], instance.outbound_trucks).makespan
    )


@pytest.mark.sample(0)
@pytest.mark.parametrize("limit", [{"evaluations": 300}, {"time_limit": 0.5}])
def test_a_loop_in_numba_is_counted_and_stopped(limit):
    def compiled(instance, rng, trial):
        @numba.njit(nogil=True)
        def forever(evaluate, inbound, outbound):
            while evaluate(inbound, outbound) > 0:
                pass

        trial.report(*in_order(instance))
        forever(crossdock.evaluator(instance), *map(np.array, in_order(instance)))

    row, _ = judged(compiled, **limit)
    assert row.error is None and row.evaluations == limit.get("evaluations", row.evaluations) > 0


def bad_report(instance, rng, trial):
    trial.report([0] * len(instance.inbound_trucks), in_order(instance)[1])
    return in_order(instance)


def silent(instance, rng, trial):
    trial.count(100)


def fails(instance, rng, trial):
    trial.report(*in_order(instance))
    raise ValueError("mine")


@pytest.mark.parametrize(
    ("heuristic", "message"),
    [
        (bad_report, "One of its reports is no answer"),
        (silent, "no answer within the limit of 5 evaluations"),
        (fails, "ValueError: mine"),
    ],
)
def test_what_goes_wrong_is_named(heuristic, message):
    assert message in judged(heuristic, evaluations=5)[0].error


def test_a_third_parameter_with_a_default_stays_the_user_s():
    def tuned(instance, rng, step=-1):
        return instance.inbound_trucks[::step], instance.outbound_trucks

    assert judged(tuned, repetitions=1)[0].error is None


def test_numbers_that_could_be_names_or_positions_are_refused():
    instance = crossdock.Instance({"1": {"A": 2}, "0": {"A": 3}}, {"x": {"A": 5}})
    assert "names or positions" in judged(lambda *_: ([0, 1], [0]), instance)[0].error


def test_a_method_that_cannot_count_is_refused(cli):
    with pytest.raises(InputError, match="auto cannot stop at a number of evaluations"):
        crossdock.validate(["bench-01"], methods=["auto"], evaluations=10)
    assert "mip cannot stop" in cli("bench", "bench-01", "--method", "mip", "--evaluations", 9).err


@pytest.mark.thorough
def test_one_command_gives_the_table_and_the_figures(cli, workdir):
    command = ["bench", "bench-12", "--heuristic", "annealer.py:anneal", "--method", "hga"]
    command += ["--evaluations", 500, "--seeds", 2, "--bound-time-limit", 0, "--json"]
    command += ["--table", "t.tex", "--convergence", "c.svg", "--profile", "p.svg"]
    command += ["--time-to-target", "t.svg", "--target", 30, "--report", "r.html"]
    first, again = cli(*command).json, cli(*command).json
    assert [run["evaluations"] for run in first["runs"]] == [500] * 4
    assert again["reused"] == 4 and again["rows"] == first["rows"]
    assert "Evaluations & Repeats" in (workdir / "t.tex").read_text()
    for name in ("c.svg", "p.svg", "t.svg"):
        assert "annealer.py:anneal" in (workdir / name).read_text()
    assert "The chart of time to target" in (workdir / "r.html").read_text()


def test_the_figures_of_a_profile_and_of_time_to_target(workdir):
    (workdir / "c.csv").write_text(
        "instance,method,makespan\nbench-01,a,1000\nbench-01,b,1500\nbench-02,b,2000\n"
    )
    found = crossdock.validate(claims=["c.csv"], methods=["ns"], evaluations=200, **QUICK)
    best, ratios = [r.mean for r in found.rows if r.method == "ns"], curves.ratios_to_best(found)
    assert ratios["ns"] == [1, 1]
    assert ratios["a (unchecked)"] == pytest.approx([1000 / best[0], math.inf])
    assert ratios["b (unchecked)"] == pytest.approx([1500 / best[0], 2000 / best[1]])
    run, reference = found._runs["bench-01", "ns"][0], found.references[0]
    value = reference.best_value
    run = replace(run, history=((1, 2 * value, 0), (2, value + 1, 0)), seconds=9)
    assert [curves.seconds_to_target(run, reference, p) for p in (100, 99)] == [1, 2]
    assert (
        curves.seconds_to_target(
            run, replace(reference, best_makespan=1, lower_bound=0, certified_bound=0), 1
        )
        == math.inf
    )
    assert curves.seconds_to_target(None, reference, 1) == math.inf
