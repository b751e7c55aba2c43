from itertools import pairwise

import pytest

from crossdock.heuristics.first_come import first_schedule, one_at_a_time
from crossdock.instances import Instance
from crossdock.schedules import CheckError, Result, Schedule, check, objective_value
from crossdock.schedules.assembly import stays_of
from crossdock.schedules.schedule import mirrored

from support.cases import any_shape, with_options

INSTANCE = Instance(
    {"I1": {"A": 2, "B": 2}, "I2": {"A": 3}},
    {"O1": {"A": 2, "B": 2}, "O2": {"A": 3}},
    changeover_time=5,
    moving_time=10,
)
FEASIBLE = Schedule(
    [("I1", 1, 0, 4), ("I2", 1, 9, 12)],
    [("O1", 1, 0, 15), ("O2", 1, 20, 24)],
    [("I1", "O1", "A", 2, 0, 10), ("I1", "O1", "B", 2, 2, 13), ("I2", "O2", "A", 3, 9, 21)],
)


def broken(part, index, **changes):
    parts = {name: list(rows) for name, rows in vars(FEASIBLE).items()}
    parts[part][index : index + 1] = [parts[part][index]._replace(**changes)] if changes else []
    return Schedule(**parts)


def test_a_feasible_schedule_passes():
    assert check(INSTANCE, FEASIBLE) == []
    assert FEASIBLE.makespan == 24


@pytest.mark.parametrize(
    ("schedule", "rules", "truck"),
    [
        (broken("transfers", 0, load_start=9), ["moving-time"], "O1"),
        (broken("transfers", 0, load_start=10.5), ["whole-numbers"], "O1"),
        (broken("transfers", 0, quantity=0), ["whole-numbers"], "I1"),
        (broken("inbound", 0, end=4.5), ["whole-numbers"], "I1"),
        (broken("inbound", 1), ["docks-once"], "I2"),
        (broken("outbound", 1, truck="O9"), ["docks-once", "unknown-truck"], "O9"),
        (broken("outbound", 1, dock=2), ["unknown-dock"], "O2"),
        (broken("inbound", 1, dock=0), ["unknown-dock"], "I2"),
        (broken("outbound", 0, start=-1), ["start-time"], "O1"),
        (broken("inbound", 1, start=8), ["changeover"], "I2"),
        (broken("outbound", 1, start=19), ["changeover"], "O2"),
        (broken("transfers", 2, quantity=2), ["quantities"] * 2, "O2"),
        (broken("transfers", 2, product="C"), ["quantities"] * 4, "O2"),
        (broken("inbound", 0, end=3), ["at-dock"], "I1"),
        (broken("outbound", 1, start=22), ["at-dock"], "O2"),
        (broken("transfers", 1, unload_start=1), ["one-at-a-time"], "I1"),
        (broken("transfers", 0, load_start=12), ["one-at-a-time"], "O1"),
    ],
)
def test_each_broken_rule_is_named_with_its_truck(schedule, rules, truck):
    found = check(INSTANCE, schedule)
    assert [violation.rule for violation in found] == rules
    assert truck in found[-1].message


def test_a_truck_cannot_dock_twice():
    twice = Schedule([*FEASIBLE.inbound, ("I1", 1, 50, 50)], FEASIBLE.outbound, FEASIBLE.transfers)
    assert "I1 docks 2 times" in check(INSTANCE, twice)[0].message


@pytest.mark.parametrize("seed", range(10))
def test_a_schedule_run_backwards_fits_the_mirror(seed):
    instance = any_shape(seed)
    assert check(instance.mirror(), mirrored(first_schedule(instance))) == []


def test_a_result_is_optimal_only_at_its_bound_and_never_below_it():
    def result(bound):
        return Result(instance="x", method="m", schedule=FEASIBLE, lower_bound=bound)

    assert (result(23).status, result(24).status) == ("feasible", "optimal")
    with pytest.raises(CheckError, match="below the lower bound 25"):
        result(25)
    with pytest.raises(TypeError):
        result(24).settings["seed"] = 1


WHOLE = Schedule(
    [("I1", 1, 0, 4), ("I2", 1, 9, 12)],
    [("O1", 1, 14, 18), ("O2", 1, 23, 26)],
    [("I1", "O1", "A", 2, 0, 14), ("I1", "O1", "B", 2, 0, 14), ("I2", "O2", "A", 3, 9, 23)],
)


@pytest.mark.parametrize(
    ("options", "rules", "truck"),
    [
        ({"outbound_times": {"O2": {"arrival": 23, "deadline": 26, "handling": 3}}}, [], ""),
        ({"inbound_times": {"I2": {"arrival": 10}}}, ["arrival"], "I2"),
        ({"outbound_times": {"O1": {"arrival": 15}}}, ["arrival"], "O1"),
        ({"inbound_times": {"I1": {"deadline": 3}}}, ["deadline"], "I1"),
        ({"outbound_times": {"O2": {"deadline": 25}}}, ["deadline"], "O2"),
        ({"inbound_times": {"I1": {"handling": 5}}}, ["handling"], "I1"),
        ({"moving_time": 11}, ["whole-trucks"], "O1"),
        ({"mixed_docks": 1, "shipping_docks": 0}, [], ""),
        ({"mixed_docks": 1, "shipping_docks": 0, "receiving_docks": 0}, ["changeover"], "O1"),
    ],
)
def test_each_option_has_its_rule(options, rules, truck):
    found = check(INSTANCE.replace(handover="truck", **options), WHOLE)
    assert [violation.rule for violation in found] == rules
    assert all(truck in violation.message for violation in found)


@pytest.mark.parametrize(
    ("objective", "value"),
    [("makespan", 26), ("total-tardiness", 15), ("max-tardiness", 6), ("total-flow-time", 74)],
)
def test_the_objectives(objective, value):
    times = {"O1": {"due": 15, "weight": 3, "arrival": 2}, "O2": {"due": 20}}
    instance = INSTANCE.replace(objective=objective, outbound_times=times)
    assert objective_value(instance, WHOLE) == value


@pytest.mark.parametrize("seed", range(24))
def test_serving_one_truck_at_a_time_is_a_schedule(seed):
    instance = with_options(any_shape(seed), seed) if seed % 3 else any_shape(seed)
    schedule = one_at_a_time(instance)
    assert all("deadline" in str(fault) for fault in check(instance, schedule))
    spans = sorted(stays_of(instance, schedule)[:, 1:].tolist())
    assert all(first[1] <= second[0] for first, second in pairwise(spans))
