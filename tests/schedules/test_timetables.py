"""Start times alone: docks and transfers are found whenever there are any, and else a cause."""

import json
from collections import Counter

import numpy as np
import pytest

import crossdock
from crossdock.instances import InputError, Instance, read
from crossdock.retiming import lp
from crossdock.schedules import Schedule, Visit, check, objective_value, read_result
from crossdock.solver import MisfitError, NoScheduleError, complete, solve
from crossdock.validation import validate

from support.cases import at_a_terminal, one_sided, tiny, with_options
from support.fixed_times import anything_fits, times_of

PLAIN = {"changeover_time": 0, "moving_time": 0}


def case(seed):
    instance = tiny(seed, most_trucks=4)
    if seed % 4:
        instance = with_options(instance, seed)
    if seed % 4 > 1:
        instance = at_a_terminal(instance, seed)
    return one_sided(instance, seed) if seed % 20 == 1 else instance


def shaken(schedule, rng):
    """Times near a schedule's, with some of its docks."""
    times = times_of(schedule, "dock", "start", "end")
    for entry in times["inbound"] + times["outbound"]:
        if rng.random() < 0.25:
            shift = max(int(rng.integers(-2, 3)), -entry["start"])
            entry.update(start=entry["start"] + shift, end=entry["end"] + shift)
        entry["end"] += int(rng.random() < 0.1)
        if rng.random() < 0.75:
            del entry["dock"]
    return times


@pytest.mark.slow
@pytest.mark.sample(1)
@pytest.mark.parametrize("first", range(0, 600, 60))
def test_it_agrees_with_a_plain_model_under_every_option(first):
    outcomes = Counter()
    for seed in range(first, first + 60):
        instance, rng = case(seed), np.random.default_rng(seed)
        try:
            result = solve(instance, threads=1)
        except NoScheduleError:
            continue
        again = complete(instance, times_of(result.schedule, "start", "end"))
        assert objective_value(instance, again) == result.objective_value
        for times in (shaken(result.schedule, rng) for _ in range(4)):
            try:
                schedule = complete(instance, times)
            except MisfitError as error:
                assert not anything_fits(instance, times), seed
                outcomes[error.violations[0].rule] += 1
                continue
            outcomes["fits"] += 1
            assert check(instance, schedule) == []
            for side, entries in times_of(schedule, "dock", "start", "end").items():
                assert all(
                    a.items() <= b.items() for a, b in zip(times[side], entries, strict=True)
                )
    assert min(outcomes[each] for each in ("fits", "no-docks-fit", "no-transfers-fit")) >= 10
    assert not outcomes["undecided"]


def cause(instance, inbound, outbound):
    def named(trucks, starts):
        return dict(zip(trucks, starts, strict=True))

    times = {"inbound": named(instance.inbound_trucks, inbound)}
    times["outbound"] = named(instance.outbound_trucks, outbound)
    with pytest.raises(MisfitError) as raised:
        complete(instance, times)
    return " ".join(violation.message for violation in raised.value.violations)


def test_too_many_trucks_are_named_with_their_instant():
    instance = Instance([[50]] * 3, [[150]], receiving_docks=2, changeover_time=5)
    assert cause(instance, [100, 120, 140], [400]) == (
        "At 140, three inbound trucks are docked, and there are two docks for them: I1, I2 and I3."
    )
    assert "docked or in their changeover" in cause(instance, [100, 120, 152], [400])


def test_missing_goods_are_named_with_their_trucks():
    supply, demand = [[45, 5], [15, 0]], [[0, 5], [30, 0], [30, 0]]
    instance = Instance(supply, demand, products=["A", "B"], shipping_docks=3, receiving_docks=2)
    assert cause(instance, [0, 200], [150, 270, 270]) == (
        "O2 and O3 need 60 of A by 300, and only 45 can have crossed. "
        "Each missing end was taken as the start plus the handling time."
    )
    whole = instance.replace(handover="truck")
    assert (
        cause(whole, [0, 200], [149, 400, 400])
        == "O1 needs 5 of B by 149, and none can have crossed."
    )


def test_docks_that_are_too_far_apart_are_found_out_and_nearer_ones_found():
    table = [[9, 9], [9, 1]]
    instance = Instance(
        [[2]], [[2]], receiving_docks=2, shipping_docks=2, handover="truck", moving_times=table
    )
    schedule = complete(instance, {"inbound": {"I1": 0}, "outbound": {"O1": 3}})
    assert (schedule.inbound[0].dock, schedule.outbound[0].dock) == (2, 2)
    held = instance.replace(inbound_times={"I1": {"docks": [1]}})
    assert "O1 lacks a free dock from which the goods cross in time at 3" in cause(held, [0], [3])
    held = held.replace(outbound_times={"O1": {"docks": [2]}})
    assert (
        cause(held, [0], [3]) == "O1 needs 2 of P1, and none can cross in time between these docks."
    )


def test_docks_that_fail_at_no_single_instant_are_refuted():
    docks = {"I1": {"docks": [1]}, "I3": {"docks": [2]}}
    instance = Instance([[4], [4], [4]], [[12]], receiving_docks=2, inbound_times=docks, **PLAIN)
    assert "inbound truck I3 lacks a free dock at 5" in cause(instance, [0, 2, 5], [20])


def test_given_transfers_are_kept_and_checked(depot):
    schedule = solve(depot).schedule
    keys = ("from", "to", "product", "quantity", "unload_start", "load_start")
    transfers = [dict(zip(keys, lot, strict=True)) for lot in schedule.transfers]
    times = times_of(schedule, "start", "end") | {"transfers": transfers}
    assert complete(depot, times).transfers == schedule.transfers
    transfers[0]["quantity"] -= 1
    with pytest.raises(MisfitError, match="quantities"):
        complete(depot, times)


def test_where_the_lp_is_too_large_a_search_finds_transfers_but_refutes_nothing(monkeypatch):
    instance = read("bench-08")
    times = times_of(solve(instance, "search", iterations=5000).schedule, "start", "end")
    monkeypatch.setattr(lp, "MOST_COLUMNS", 0)
    assert check(instance, complete(instance, times)) == []
    monkeypatch.setattr("crossdock.retiming.exchange.exchange", lambda *_: False)
    with pytest.raises(MisfitError, match=r"undecided.*none are ruled out"):
        complete(instance, times, time_limit=0.2)


@pytest.mark.parametrize(
    ("inbound", "message"),
    [
        ({"I1": 0.5}, "whole-numbers"),
        ({"I1": float("nan")}, "whole-numbers"),
        ({"I1": -1}, "start-time"),
        ({"I2": 0}, "docks-once"),
        ([{"truck": "I1", "start": 0, "dock": 2}], "unknown-dock"),
        ([{"truck": "I1", "start": 0, "end": 1}], "stays for 1, but its handling takes 2"),
        ({"I1": "soon"}, "\"start\" cannot be 'soon'"),
        ({"I1": 1e300}, "too large"),
        ([{"truck": "I1"}], 'has no "start"'),
    ],
)
def test_bad_times_are_named(inbound, message):
    with pytest.raises((MisfitError, InputError), match=message):
        complete(Instance([[2]], [[2]]), {"inbound": inbound, "outbound": {"O1": 500}})


@pytest.mark.slow
def test_every_command_takes_start_times_and_our_own_tables(cli, workdir, depot):
    assert cli("solve", "depot.json", "-o", "a.csv", "-o", "a.xlsx", "-o", "a.json").status == 0
    times = times_of(read_result("a.json").schedule, "start", "end")
    (workdir / "times.json").write_text(json.dumps({"schedule": times}))
    for file in ("a.csv", "a.xlsx", "times.json"):
        assert cli("check", "depot.json", file, "--json").json["makespan"] == 200
        assert cli("plot", "depot.json", file, "a.json", "both.png").status == 0
        assert cli("solve", "depot.json", "--start", file).err == ""
        alone = ["--method", "none", "--no-yu", "--no-exact", "--json"]
        rows = cli("validate", "depot.json", "--results", file, *alone).json["rows"]
        assert [row["makespan"] for row in rows] == [200]
    assert "We found docks and transfers" in cli("check", "depot.json", "times.json").out
    with pytest.raises(InputError, match=r"crossdock\.complete"):
        read_result("times.json")

    for entry in times["outbound"]:
        entry.update(start=entry["start"] - 1, end=entry["end"] - 1)
    (workdir / "soon.json").write_text(json.dumps(times))
    output = cli("check", "depot.json", "soon.json", "--json")
    assert (output.status, output.json["feasible"]) == (1, False)
    assert cli("plot", "depot.json", "soon.json", "soon.png").status == 1
    assert "is retimed" in cli("solve", "depot.json", "--start", "soon.json").err


def test_a_table_may_leave_out_docks_but_hide_none(cli, workdir):
    crossdock.write(Instance([[2]], [[2]]), "two.json")
    (workdir / "plan.csv").write_text("Direction;Truck;Start;Note\nIn;I1;0;early\nOut;O1;100\n")
    assert cli("check", "two.json", "plan.csv").status == 0
    (workdir / "plan.csv").write_text("direction,truck,start,door\nin,I1,0,7\nout,O1,100,1\n")
    assert "Line 2: the column 'door' holds '7'" in cli("check", "two.json", "plan.csv").err


@pytest.mark.slow
def test_an_extended_model_chooses_the_docks_itself(cli, workdir):
    crossdock.write(Instance([[2]], [[2]], receiving_docks=2), "two.json")
    (workdir / "second.py").write_text(
        "def extend(model):\n    model.objective.expr += 7 * model.inbound_dock['I1', 1]\n"
    )
    for start, status, value in ((100, 0, 102), (99, 1, None)):
        (workdir / "t.json").write_text(
            json.dumps({"inbound": {"I1": 0}, "outbound": {"O1": start}})
        )
        output = cli("check", "two.json", "t.json", "--extend", "second.py", "--json")
        assert (output.status, output.json.get("model_objective")) == (status, value)


@pytest.mark.slow
def test_a_heuristic_may_answer_with_start_times_in_any_form():
    def as_document(instance, rng):
        return {"inbound": {"I1": np.int64(0)}, "outbound": {"O1": 101.0}}

    def as_pair(instance, rng):
        return {"I1": 0}, {"O1": 102}

    def as_visits(instance, rng):
        return Schedule([Visit("I1", None, 0, None)], [Visit("O1", 1, 103, None)], [])

    def too_soon(instance, rng):
        return {"I1": 0}, {"O1": 99}

    heuristics = [as_document, as_pair, as_visits, too_soon]
    options = {"methods": [], "repetitions": 1, "yu": False, "exact": False}
    rows = validate([Instance([[2]], [[2]])], heuristics=heuristics, **options).rows
    assert [row.makespan for row in rows] == [103, 104, 105, None]
    assert "O1 needs 1 of P1 by 100, and none can have crossed" in rows[-1].error


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("start\ninbound,I1,0\noutbound,O1,1e30", "too large"),
        ("start,door\ninbound,I1,0,D1\noutbound,O1,200,D1", "Call it dock"),
    ],
)
def test_a_doubtful_table_of_start_times_is_refused(cli, workdir, table, words):
    (workdir / "one.csv").write_text("direction,truck,A\ninbound,I1,20\noutbound,O1,20")
    (workdir / "times.csv").write_text(f"direction,truck,{table}")
    output = cli("check", "one.csv", "times.csv")
    assert (output.status, words in output.err) == (2, True)
