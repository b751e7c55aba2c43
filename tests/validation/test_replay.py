"""Replaying plans: against an independent calculation, and on bad input."""

import functools
import json
import statistics

import numpy as np
import pytest

import crossdock
from crossdock.instances import InputError, Instance, read
from crossdock.schedules import CheckError, Schedule, Visit, check, objective_value
from crossdock.schedules.schedule import dock_rows
from crossdock.solver import NoScheduleError, solve
from crossdock.validation import replay

from support.cases import at_a_terminal, one_sided, tiny, with_options

pytestmark = pytest.mark.slow


def by_recursion(day, plan):
    """Each truck's stay, as the longest path to it, found by asking what it has to wait for."""
    visits = {(True, v.truck): v for v in plan.inbound} | {
        (False, v.truck): v for v in plan.outbound
    }
    before = {}
    for queue in dock_rows(day, plan).values():
        keys = [(is_inbound, visit.truck) for is_inbound, visit in queue]
        before |= dict(zip(keys[1:], keys, strict=False))

    def options(key):
        return (day.inbound_times if key[0] else day.outbound_times).get(key[1], {})

    def lots_to(key):
        return sorted((x for x in plan.transfers if (False, x.outbound) == key), key=lambda x: x[5])

    @functools.cache
    def start(key):
        times = [options(key).get("arrival", 0)]
        if key in before:
            times.append(end(before[key]) + day.changeover_time)
        for lot in lots_to(key) if day.handover == "truck" else ():
            if lot.inbound is not None:
                docks = visits[True, lot.inbound].dock - 1, visits[key].dock - 1
                move = day.moving_times[docks[0]][docks[1]] if day.moving_times else day.moving_time
                times.append(end((True, lot.inbound)) + move)
        return max(times)

    @functools.cache
    def end(key):
        trucks, loads = (
            (day.inbound_trucks, day.supply) if key[0] else (day.outbound_trucks, day.demand)
        )
        if key[0] or day.handover == "truck":
            return start(key) + options(key).get("handling", int(loads[trucks.index(key[1])].sum()))
        time = start(key)
        for lot in lots_to(key):
            if lot.inbound is not None:
                earlier = [x for x in plan.transfers if x.inbound == lot.inbound and x[4] < lot[4]]
                unloaded = start((True, lot.inbound)) + sum(x.quantity for x in earlier)
                time = max(time, unloaded + day.moving_time)
            time += lot.quantity
        return time

    sides = [
        [Visit(v.truck, v.dock, start(k), end(k)) for k, v in visits.items() if k[0] == i]
        for i in (1, 0)
    ]
    return Schedule(*sides, ())


@pytest.mark.sample(1)
@pytest.mark.parametrize("first", range(0, 400, 50))
def test_it_agrees_with_a_longest_path_under_every_option(first):
    compared = 0
    for seed in range(first, first + 50):
        instance = with_options(tiny(seed, most_trucks=5), seed) if seed % 5 else tiny(seed)
        instance = at_a_terminal(instance, seed) if seed % 2 else instance
        instance = one_sided(instance, seed) if seed % 25 == 2 else instance
        try:
            results = [solve(instance, "search", iterations=200, threads=1, seed=seed)]
            results.append(solve(instance, "ns", iterations=1, repetitions=1, threads=1))
        except NoScheduleError:
            continue
        assert all(row.values[0] <= row.planned for row in replay(instance, results).rows)
        replayed = replay(instance, results, delay="normal:1,4", scenarios=4, seed=seed)
        for plan, scenario in np.ndindex(2, 4):
            day, schedule = replayed.day(scenario), replayed.schedule(plan, scenario)
            expected = by_recursion(day, results[plan].schedule)
            assert (schedule.inbound, schedule.outbound) == (expected.inbound, expected.outbound)
            assert replayed.rows[plan].values[scenario] == objective_value(day, expected)
            assert {violation.rule for violation in check(day, schedule)} <= {"deadline"}
            compared += 1
    assert compared > 200


PAIR = Instance(
    [[10]], [[10]], inbound_times={"I1": {"arrival": 500}}, outbound_times={"O1": {"deadline": 620}}
)
PLAN = {"inbound": {"I1": 500}, "outbound": {"O1": 600}}


@pytest.mark.parametrize(
    ("delay", "mean", "deviation"),
    [("normal:5,20", 5, 20), ("uniform:-30,30", 0, 17.3), ("Exponential: 15", 15, 15)],
)
def test_each_distribution_has_its_moments_and_all_plans_meet_the_same_days(delay, mean, deviation):
    one, same = replay(PAIR, [PLAN, PLAN], delay=delay, scenarios=20_000).rows
    assert one.mean == pytest.approx(610 + mean, abs=0.5)
    assert statistics.stdev(one.values) == pytest.approx(deviation, abs=0.5)
    assert one.margin == pytest.approx(1.96 * deviation / 20_000**0.5, rel=0.05)
    assert one.missed_deadlines == np.mean(np.array(one.values) > 620)
    assert (same.values, same.difference, same.difference_margin) == (one.values, 0, 0)


HEADER = "scenario,direction,truck,arrival\n"


def test_observed_days_from_the_command_line(cli, workdir):
    crossdock.write(PAIR, "pair.json")
    (workdir / "plan.json").write_text(json.dumps(PLAN))
    (workdir / "days.csv").write_text(
        f"{HEADER}Mon,in,I1,520\nTue,out,O1,700\nWed,inbound,I1,490\n"
    )
    files = ["--table", "t.tex", "--plot", "p.svg"]
    (row,) = cli(
        "replay", "pair.json", "plan.json", "--arrivals", "days.csv", *files, "--json"
    ).json["rows"]
    assert (row["values"], row["percentile_95"]) == ([630, 710, 600], 710)
    assert row["margin"] == pytest.approx(
        4.3027 * statistics.stdev(row["values"]) / 3**0.5, rel=1e-4
    )
    assert "No plan is optimised" in cli("replay", "pair.json", "plan.json").out
    assert "as planned" in (workdir / "p.svg").read_text()


def test_a_time_of_day_lies_on_the_day_nearest_to_the_plan(workdir):
    at_night = PAIR.replace(clock={"zero": "15:30", "minutes": 1})  # I1 is planned at 23:50
    (workdir / "days.csv").write_text(f"{HEADER}1,in,I1,00:10\n2,in,I1,23:40:01\n")
    assert replay(at_night, PLAN, arrivals="days.csv").rows[0].values == (630, 601)
    (workdir / "days.csv").write_text(f"{HEADER}1,in,I1,24:10\n2,in,I1,48:10\n")
    assert replay(at_night, PLAN, arrivals="days.csv").rows[0].values == (630, 630 + 1440)
    (workdir / "days.csv").write_text(f"{HEADER}1,in,I1,13:00\n")
    with pytest.raises(InputError, match="early or late"):
        replay(at_night, PLAN, arrivals="days.csv")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,in,I9,5", "Line 2: the instance has no inbound truck 'I9'"),
        ("1,sideways,I1,5", "Line 2: the direction"),
        ("1,in,I1,5\n1,in,I1,6", "Line 3: I1 is listed twice in scenario 1. See line 2"),
        ("1,in,I1,soon", "Line 2, arrival"),
        ("1,in,I1,", "Line 2, arrival"),
        ("1,in,I1,5.5", "not a whole number"),
        ("1,in,I1,08:30", "has no clock"),
        ("1,in,I1,0830", "may be a time of day"),
        (",in,I1,5", "Line 2: the scenario has no name"),
        ("Mon,in,I1,5\nMON,in,I1,6", "look alike"),
        ("Mon,in,I1,5\nMon.,in,I1,6", "look alike"),
        ("", "has no row"),
    ],
)
def test_a_bad_table_of_days_names_its_line(workdir, rows, message):
    (workdir / "days.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=message):
        replay(PAIR, PLAN, arrivals="days.csv")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"delay": "norml:0,1"}, "Did you mean 'normal'"),
        ({"delay": "normal:20"}, "normal:MEAN,DEVIATION"),
        ({"delay": "normal:0,-1"}, "The DEVIATION of normal"),
        ({"delay": "normal:nan,1"}, "The MEAN of normal"),
        ({"delay": "uniform:5,1"}, "The MOST of uniform"),
        ({"delay": "exponential:-2"}, "The MEAN of exponential"),
        ({"delay": "normal:0,1", "scenarios": 0}, "number of scenarios"),
        ({"delay": "normal:0,1", "arrivals": "days.csv"}, "not both"),
        ({"scenarios": 5}, "give --delay too"),
    ],
)
def test_a_bad_distribution_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        replay(PAIR, PLAN, **arguments)


def test_a_plan_of_another_instance_is_refused(depot):
    with pytest.raises(CheckError, match="auto is no plan for bench-01"):
        replay(read("bench-01"), solve(depot))
