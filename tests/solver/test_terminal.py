"""Surplus, stock, empty trucks and docks that differ, through everything that takes them."""

import pytest

from crossdock import Instance, certify, extensions, front, read, solve, validate
from crossdock.extensions.data import instant
from crossdock.heuristics import route
from crossdock.heuristics.first_come import first_schedule, one_at_a_time
from crossdock.instances import InputError
from crossdock.models import build, retime, score, solve_model
from crossdock.schedules import check, objective_value, plot
from crossdock.solver import NoScheduleError

from support.cases import any_shape, at_a_terminal, tiny, with_options
from support.oracle import scip_optimum
from support.proving import proven

pytestmark = pytest.mark.slow


def case(seed, **fixed):
    return at_a_terminal(with_options(tiny(seed, most_trucks=3, most=4), seed, **fixed), seed)


def without_deadlines(instance):
    times = {key: getattr(instance, key) for key in ("inbound_times", "outbound_times")}
    return instance.replace(
        **{key: {t: {**own, "deadline": None} for t, own in times[key].items()} for key in times}
    )


@pytest.mark.sample(10)
@pytest.mark.parametrize("seed", range(80))
def test_the_trees_alone_agree_with_the_mip_alone(seed):
    instance = case(seed + 100)
    optimum = scip_optimum(model := build(instance), model.horizon.value + 20)
    assert proven(instance) == (None if optimum is None else round(optimum))


@pytest.mark.sample(20)
@pytest.mark.parametrize("seed", range(60))
def test_any_shape_gets_schedules(seed, tmp_path):
    instance = without_deadlines(at_a_terminal(with_options(any_shape(seed), seed), seed))
    schedules = [first_schedule(instance), one_at_a_time(instance)]
    sequences = instance.inbound_trucks[::-1], instance.outbound_trucks
    schedules += [route(instance, *sequences, routing) for routing in ("dbr", "sbr")]
    assert [check(instance, schedule) for schedule in schedules] == [[]] * 4
    result = solve(instance, "search", iterations=300, time_limit=3)
    assert result.objective_value <= objective_value(instance, schedules[0])
    assert certify(instance, result, time_limit=0).bound <= result.objective_value
    if seed % 10 == 0:
        plot(instance, result, tmp_path / "chart.png", ("gantt", "flows")[seed % 20 // 10])


@pytest.mark.sample(4)
@pytest.mark.parametrize("seed", range(24))
def test_every_schedule_scores_its_value_and_an_extension_gets_its_optimum(seed):
    instance = without_deadlines(case(seed))
    first = first_schedule(instance)
    assert score(build(instance), first).objective == objective_value(instance, first)
    assert objective_value(instance, retime(instance, first)) <= objective_value(instance, first)
    model, twin = build(instance), build(instance)
    for each in (model, twin):
        extensions.crews(each, 2)
        extensions.breaks(each, [(4, 6)])
    solution = solve_model(model)
    assert (solution.status, check(instance, solution.schedule)) == ("optimal", [])
    assert solution.objective == round(scip_optimum(twin, twin.horizon.value + 30))


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", range(10))
def test_a_front_counts_the_inbound_trucks_too(seed):
    instance = without_deadlines(case(seed, objective="total-flow-time"))
    found = front(instance, time_limit=600)
    assert found.complete and found.points[-1].objective_value == proven(instance)
    assert found.points[0].makespan == proven(instance.replace(objective="makespan"))


def test_options_that_change_nothing_give_the_plain_optimum():
    plain = read("bench-02", handover="truck")
    docks = {truck: {"docks": [2, 1]} for truck in plain.inbound_trucks}
    assert plain.replace(inbound_times=docks, moving_times=[[100] * 2] * 2) == plain
    for each in (plain, read("bench-02")):
        assert proven(each.replace(surplus=True)) == proven(each)


def test_first_in_first_out_is_not_the_best_routing_where_ways_differ():
    instance = Instance(
        {"I1": {"A": 1}, "I2": {"A": 1}},
        {"O1": {"A": 1}, "O2": {"A": 1}},
        handover="truck",
        receiving_docks=2,
        shipping_docks=2,
        moving_times=[[3, 5], [1, 9]],
        inbound_times={"I1": {"docks": [1]}, "I2": {"docks": [2], "arrival": 1}},
        outbound_times={"O1": {"docks": [1], "deadline": 4}, "O2": {"docks": [2]}},
    )
    result = solve(instance)
    assert (result.makespan, result.status) == (7, "optimal")
    assert {lot[:2] for lot in result.schedule.transfers} == {("I2", "O1"), ("I1", "O2")}


def test_trucks_with_no_goods_at_all_are_a_dock_schedule(tmp_path):
    rows = [f"inbound,T{n},{time}" for n, time in enumerate([7, 7, 6, 6, 5, 5, 4, 4, 4])]
    text = "\n".join(["direction,truck,handling", *rows, "outbound,U,3"])
    instance = read(text.encode(), receiving_docks=4, changeover_time=0)
    for method in ("auto", "mip"):
        result = solve(instance, method)
        assert result.makespan == result.lower_bound == 12
    assert solve(instance, "ns", iterations=500, repetitions=2).makespan >= 12
    assert certify(instance, result).bound == 12
    assert solve(instance, "mip", extend=lambda m: extensions.crews(m, 4)).model_objective == 13
    for kind in ("gantt", "flows"):
        plot(instance, result, tmp_path / "chart.png", kind)


def test_the_opening_stock_takes_room(depot):
    with pytest.raises(NoScheduleError, match="infeasible"):
        solve(depot.replace(stock={"A": 300}), "mip", extend=lambda m: extensions.storage(m, 299))


def test_a_start_at_a_forbidden_dock_is_moved(depot):
    start = solve(depot).schedule
    held = depot.replace(inbound_times={v.truck: {"docks": [3 - v.dock]} for v in start.inbound})
    assert check(held, start)[0].rule == "allowed-docks"
    assert solve(held, start=start).makespan == start.makespan


def test_a_method_that_cannot_take_an_option_refuses_it_by_name_or_is_left_out(depot, caplog):
    instance = depot.replace(stock={"A": 5})
    with pytest.raises(InputError, match="cpsat cannot take stock"):
        solve(instance, "cpsat")
    found = validate([instance], methods=["cpsat", "ns"], repetitions=1, yu=False, exact=False)
    assert [row.method for row in found.rows] == ["ns"] and "left out" in caplog.text


def test_an_extension_takes_times_on_the_instance_s_clock(depot):
    model = build(depot.replace(clock={"zero": "2026-03-02T06:00", "minutes": 2}))
    assert instant(model, "7:01", "now") == instant(model, "2026-03-02 7:02", "now") == 31
    assert instant(model, "7:01", "now", sooner=True) == 30
    with pytest.raises(InputError, match="instance's clock"):
        extensions.breaks(build(depot), [("12:00", "12:30")])


def test_a_user_s_function_may_load_from_stock(depot):
    def own(instance, rng):
        return route(instance, instance.inbound_trucks, instance.outbound_trucks)

    found = validate([depot.replace(stock={"A": 5})], methods=[], heuristics=[own], repetitions=1)
    assert found.passed and found.references[0].mip_optimum == found.references[0].optimum
