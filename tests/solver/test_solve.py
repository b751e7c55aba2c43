import _thread
import math
import pickle
from itertools import islice

import pytest

from crossdock.bounds.branching.prover import Prover
from crossdock.bounds.branching.sequence_pairs.tree import trees_for
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import InputError, generate, read
from crossdock.runtime.budget import Budget
from crossdock.schedules import CheckError, Schedule, check
from crossdock.schedules.incumbent import Incumbent
from crossdock.solver import Interrupted, bound, solve
from crossdock.solver.methods import METHODS
from crossdock.solver.run import Method

from support.cases import any_shape


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("time_limit", [0, 0.4])
@pytest.mark.slow
def test_every_method_returns_a_checked_schedule_however_short_the_time(method, time_limit):
    instance = read("bench-15")
    result = solve(instance, method, time_limit=time_limit, seed=5)
    assert check(instance, result.schedule) == []
    assert (result.method, result.seed, result.settings["time_limit"]) == (method, 5, time_limit)
    assert result.settings["moving_time"] == 100
    assert 896 <= result.lower_bound <= 904  # from workload to the best known makespan


@pytest.mark.parametrize("method", ["auto", "search", "hga", "mip", "tnlsm"])
def test_ctrl_c_carries_the_best_result(method):
    interrupts = iter([_thread.interrupt_main])
    with pytest.raises(Interrupted) as caught:
        solve(
            read("bench-15"),
            method,
            time_limit=math.inf,
            callback=lambda _: next(interrupts, int)(),
        )
    assert caught.value.result.interrupted
    assert check(read("bench-15"), caught.value.result.schedule) == []


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("number", range(1, 7))
def test_auto_proves_small_instances_and_stops_by_itself(number, threads):
    result = solve(generate(f"bench-0{number}", seed=threads), time_limit=math.inf, threads=threads)
    assert result.status == "optimal"
    assert result.bound_source in ("workload", "starvation", "packing", "branching")


@pytest.mark.parametrize("seed", range(30, 42))
def test_auto_handles_any_shape(seed):
    instance = any_shape(seed)
    assert solve(instance, time_limit=0.3).makespan <= first_schedule(instance).makespan


def test_the_callback_sees_each_gain_and_can_stop_the_run():
    seen = []

    def callback(progress):
        seen.append(progress)
        return progress.objective_value <= 2400

    result = solve(read("addressed-3"), time_limit=math.inf, callback=callback)
    assert tuple(seen) == result.history
    assert [p.objective_value for p in seen] == sorted(
        (p.objective_value for p in seen), reverse=True
    )
    assert result.makespan == seen[-1].objective_value <= 2400


def test_a_start_is_kept_if_nothing_better_is_found_and_must_be_feasible():
    instance = read("bench-15")
    good = solve(instance, "search", iterations=20_000).schedule
    assert solve(instance, start=good, time_limit=0).schedule == good
    with pytest.raises(InputError, match="starting schedule is infeasible"):
        solve(instance, start=Schedule(good.inbound, good.outbound, good.transfers[1:]))


def test_a_methods_infeasible_schedule_or_false_bound_is_a_loud_failure(depot, monkeypatch):
    good = first_schedule(depot)
    monkeypatch.setitem(
        METHODS,
        "auto",
        Method(lambda run: run.best.offer(Schedule([], good.outbound, [])), {}, "first come"),
    )
    with pytest.raises(CheckError, match="infeasible schedule"):
        solve(depot)
    monkeypatch.setitem(
        METHODS,
        "auto",
        Method(lambda run: run.prove("packing", good.makespan + 1), {}, "first come"),
    )
    with pytest.raises(CheckError, match="below the lower bound"):
        solve(depot)


def test_cpsat_improves_on_its_start_and_claims_no_bound_of_its_own(depot):
    result = solve(depot, "cpsat", time_limit=600)
    assert solve(depot).makespan <= result.makespan < first_schedule(depot).makespan
    assert result.bound_source in ("workload", "starvation", "packing")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "hgaa"}, "Did you mean 'hga'"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": math.nan}, "time limit"),
        ({"threads": 0}, "threads"),
        ({"seed": -1}, "seed"),
        ({"method": "hga", "repetitions": 0}, "repetitions"),
        ({"method": "hga", "routing": "x"}, "routing"),
        ({"extend": print}, "only with the method 'mip'"),
    ],
)
def test_bad_options(depot, options, cause):
    with pytest.raises(InputError, match=cause):
        solve(depot, **options)


def test_an_option_that_a_method_cannot_use_is_pointed_out(depot, caplog):
    assert "routing" not in solve(depot, routing="sbr").settings
    assert "'routing' has no effect" in caplog.text


def test_a_program_can_show_progress_and_keep_the_bounds_on_ctrl_c():
    seen = []

    def monitor(best, share):
        seen.append(share)
        if best:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        bound(read("addressed-3"), time_limit=600, monitor=monitor)
    assert caught.value.bounds["workload"] == 1900 <= caught.value.bounds.result.lower_bound
    assert seen == sorted(seen)
    assert 0 < seen[-1] < 1


def test_a_prover_that_waits_for_the_search_still_proves(monkeypatch):
    monkeypatch.setattr("crossdock.solver.methods.proving._SLOW_LEAF_TRUCKS", 0)
    result = solve(read("addressed-1"), time_limit=600)
    assert (result.makespan, result.status, result.bound_source) == (1314, "optimal", "branching")


def test_a_bound_that_had_no_time_is_credited_with_nothing():
    bounds = bound(read("bench-15"), time_limit=0)
    assert (bounds["branching"], bounds.result.lower_bound) == (0, max(bounds.values()))


@pytest.mark.parametrize("objective", ["makespan", "total-flow-time"])
def test_a_history_in_a_frame_names_what_it_holds(depot, objective):
    result = solve(depot.replace(objective=objective), time_limit=0)
    frame, last = pytest.importorskip("pandas").DataFrame(result.history), result.history[-1]
    assert list(frame) == ["seconds", "objective_value", "lower_bound"]
    assert last[1] == frame["objective_value"].iloc[-1] == result.objective_value
    assert pickle.loads(pickle.dumps(last))._asdict() == last._asdict()


@pytest.mark.slow
def test_a_leaf_that_cannot_be_settled_is_reported_and_proves_nothing(monkeypatch, caplog):
    def never(*_):
        yield

    monkeypatch.setattr("crossdock.retiming.lp.MOST_COLUMNS", 0)
    monkeypatch.setattr("crossdock.bounds.branching.sequences.by_exchanges", never)
    best = Incumbent(instance := read("bench-02"), Budget())
    best.offer(first_schedule(instance))
    best.prove(0, "nothing")
    for _ in islice(Prover(trees_for(instance, 1), best, Budget(), 1).steps(), 400):
        pass
    assert "cannot settle some dock queues: the LP" in caplog.text
    assert best.bound == 746 < best.value
