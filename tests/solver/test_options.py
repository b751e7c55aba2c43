"""Every method and bound, over random mixes of options."""

import logging

import pytest

from crossdock import bounds
from crossdock.heuristics import GASettings, route
from crossdock.instances import InputError, Instance, read
from crossdock.models import FORMULATIONS, build, retime, solve_model
from crossdock.schedules import CheckError, Schedule, check, objective_value
from crossdock.schedules.schedule import dock_rows
from crossdock.solver import NoScheduleError, bound, front, solve
from crossdock.solver.methods import METHODS

from support.cases import any_shape, tiny, with_options
from support.oracle import optimum, solved_at_a_terminal, solved_with_options
from support.proving import proven

SHORT = {
    "search": {"iterations": 2000},
    "hga": {"ga": GASettings(population_size=6, nest_size=4, generations=2), "repetitions": 2},
    "ns": {"iterations": 200, "repetitions": 2},
    "tnlsm": {"iterations": 200, "repetitions": 2},
}


def attempt(instance, method, **options):
    try:
        return solve(instance, method, **SHORT.get(method, {}) | options)
    except NoScheduleError as error:
        return error


def shifted(instance, by):
    def later(trucks, times):
        own = {truck: {"arrival": 0} | times.get(truck, {}) for truck in trucks}
        instants = ("arrival", "deadline", "due")
        return {t: {o: v + by * (o in instants) for o, v in own[t].items()} for t in own}

    return instance.replace(
        inbound_times=later(instance.inbound_trucks, instance.inbound_times),
        outbound_times=later(instance.outbound_trucks, instance.outbound_times),
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", [solved_with_options, solved_at_a_terminal])
@pytest.mark.parametrize("seed", range(28))
@pytest.mark.sample(4)
def test_every_method_and_bound_against_the_oracle(case, seed):
    instance, best = case(seed)
    assert proven(instance) == proven(instance, "mip") == best
    for method in (*SHORT, *["cpsat"] * (case is solved_with_options)):
        result = attempt(instance, method)
        if isinstance(result, NoScheduleError):
            assert best is None or (result.status == "unknown" and result.lower_bound <= best)
        else:
            assert result.lower_bound <= best <= result.objective_value
    if best is None:
        assert solve_model(build(instance), threads=1).status == "infeasible"
        return
    assert bounds.windows(instance) <= best == max(bound(instance, time_limit=600).values())
    yu, tight, exact = (solve_model(build(instance, name), threads=1) for name in FORMULATIONS)
    assert yu.objective <= tight.objective <= exact.objective == best
    assert objective_value(instance, exact.schedule) == best
    assert instance.handover == "unit" or yu.objective == best
    assert solve(instance, "mip", formulation="yu").model_objective == yu.objective


@pytest.mark.parametrize("seed", range(40))
def test_a_shift_of_all_times_shifts_the_optimum(seed):
    instance = with_options(tiny(seed, most_trucks=4, most=9), seed)
    before, after = proven(instance), proven(shifted(instance, 10**6))
    assert after == (before and before + 10**6 * (instance.objective == "makespan"))


@pytest.mark.parametrize("seed", range(40))
def test_a_mixed_dock_is_never_worse_than_a_dock_of_one_side(seed):
    instance = with_options(tiny(seed, most_trucks=4, most=9), seed, mixed_docks=0)
    side = ("receiving_docks", "shipping_docks")[seed % 2]
    split = proven(instance)
    mixed = proven(instance.replace(mixed_docks=1, **{side: getattr(instance, side) - 1}))
    assert split is None or mixed <= split


@pytest.mark.parametrize("seed", range(20))
def test_without_windows_whole_trucks_and_mixed_docks_run_backwards_too(seed):
    instance = tiny(seed, most_trucks=4, most=9).replace(
        handover=("unit", "truck")[seed % 2], mixed_docks=1, receiving_docks=seed % 3
    )
    assert proven(instance) == proven(instance.mirror())


@pytest.mark.parametrize("method", SHORT)
def test_options_at_their_defaults_or_out_of_reach_change_nothing(method):
    plain = read("bench-04")
    stated = plain.replace(
        mixed_docks=0, handover="unit", objective="makespan", outbound_times={"O1": {"arrival": 0}}
    )
    assert stated == plain
    far = plain.replace(outbound_times={"O1": {"deadline": 10**6}})
    if method != "search":  # which is another search then
        assert attempt(far, method).schedule == attempt(plain, method).schedule
    assert proven(far) == proven(plain)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
@pytest.mark.sample(10)
def test_any_shape_gives_a_checked_schedule_that_a_seed_repeats(seed):
    instance = with_options(any_shape(seed), seed)
    for method in ("search", "hga", "ns"):
        limit = {"iterations": 100} if method == "search" else {}
        first, second = (attempt(instance, method, threads=n, **limit) for n in (1, 2))
        if isinstance(first, NoScheduleError):
            assert first.status == second.status
        else:
            assert first.schedule == second.schedule
            assert first.objective_value == min(first.repetition_values or [first.objective_value])


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.sample(6)
def test_the_gas_vector_lanes_agree_with_its_plain_form(seed):
    instance = with_options(any_shape(seed), seed, handover="unit")
    tuned, plain = (attempt(instance, method, **SHORT["hga"]) for method in ("hga", "hga-plain"))
    assert getattr(tuned, "schedule", None) == getattr(plain, "schedule", None)


@pytest.mark.parametrize("seed", range(24))
def test_retiming_keeps_the_queues_and_makes_an_optimum_of_an_optimums_queues(seed):
    instance = with_options(tiny(seed, most_trucks=4, most=9), seed)
    if isinstance(result := attempt(instance, "ns", iterations=1), NoScheduleError):
        return
    after = retime(instance, result.schedule)
    assert proven(instance) <= objective_value(instance, after) <= result.objective_value
    queues = [
        {dock: [visit.truck for _, visit in row] for dock, row in dock_rows(instance, s).items()}
        for s in (result.schedule, after)
    ]
    assert queues[0] == queues[1]


def test_retiming_knows_a_mixed_dock_that_only_one_side_has_need_of():
    docks = {"mixed_docks": 1, "changeover_time": 5, "moving_time": 0}
    instance = Instance([[10], [10], [10]], [[30]], **docks)
    inbound = [("I1", 1, 0, 10), ("I2", 2, 0, 10), ("I3", 1, 15, 25)]
    lots = [
        (truck, "O1", "P1", 10, start, 40 + 10 * n)
        for n, (truck, _, start, _) in enumerate(inbound)
    ]
    retimed = retime(instance, Schedule(inbound, [("O1", 2, 40, 70)], lots))
    assert retimed.outbound == (("O1", 2, 15, 45),)


def test_two_sequences_are_routed_under_every_option():
    instance = Instance(
        {"I1": {"A": 10}, "I2": {"A": 20}},
        {"O1": {"A": 10}, "O2": {"A": 20}},
        receiving_docks=0,
        mixed_docks=1,
        changeover_time=5,
        moving_time=2,
        handover="truck",
        inbound_times={"I1": {"arrival": 3, "handling": 4}},
    )
    schedule = route(instance, ["I1", "I2"], ["O1", "O2"])
    assert [visit[1:] for visit in schedule.inbound] == [(1, 3, 7), (1, 12, 32)]
    assert [visit[1:] for visit in schedule.outbound] == [(1, 9, 19), (1, 34, 54)]
    with pytest.raises(CheckError, match="O2 leaves at 54, after its deadline of 50"):
        route(instance.replace(outbound_times={"O2": {"deadline": 50}}), ["I1", "I2"], ["O1", "O2"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ({"O2": {"deadline": 120}}, "Outbound truck O2 cannot leave before 190, as it must wait"),
        (
            {"O1": {"deadline": 240}, "O2": {"deadline": 240}},
            "The trucks outbound O1, outbound O2 must all have left by 240",
        ),
    ],
)
def test_an_infeasible_instance_names_the_trucks_at_fault(method, times, cause):
    instance = Instance([[90, 90]], [[90, 0], [0, 90]], outbound_times=times)
    with pytest.raises(NoScheduleError, match=cause) as raised:
        solve(instance, method)
    assert raised.value.status == "infeasible"


@pytest.mark.slow
def test_a_heuristic_that_finds_nothing_never_says_infeasible():
    # Each could be first, but the inbound truck cannot serve both in time.
    late = {truck: {"deadline": 200} for truck in ("O1", "O2")}
    demand = [[90, 0, 0], [0, 90, 0], [0, 0, 1]]
    instance = Instance([[90, 90, 1]], demand, shipping_docks=3, outbound_times=late)
    assert {attempt(instance, method).status for method in SHORT} == {"unknown"}
    assert proven(instance) is proven(instance, "mip") is None


def test_what_the_objective_does_not_count_is_pointed_out(caplog):
    with caplog.at_level(logging.WARNING, "crossdock"):
        solve(read("windows-03"), time_limit=0)
        build(read("windows-03"), [p for p in FORMULATIONS["yu"] if p.__name__ != "arrivals"])
    assert "takes no account of due times" in caplog.text
    assert "options need arrivals" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.sample(1)
def test_the_front_is_the_oracles(seed):
    objective = ("total-tardiness", "max-tardiness", "total-flow-time")[seed % 3]
    for draw in range(100 * seed, 100 * seed + 100):
        instance = with_options(tiny(draw, most=2), draw, objective=objective)
        if proven(instance) is not None and len((found := front(instance)).points) > 1:
            break
    expected, horizon = [], found.points[-1].makespan
    for makespan in range(found.points[0].makespan - 1, horizon + 1):
        value = optimum(instance, makespan)
        if value is not None and (not expected or value < expected[-1][1]):
            expected.append((makespan, value))
    assert [(point.makespan, point.objective_value) for point in found.points] == expected
    assert found.complete
    assert expected[-1][1] == optimum(instance) == found.points[0].lower_bound
    assert all(check(instance, point.schedule) == [] for point in found.points)


def test_a_front_without_time_claims_nothing_and_one_without_a_second_objective_is_refused():
    found = front(read("windows-20", objective="total-tardiness"), time_limit=0)
    assert (len(found.points), found.complete) == (1, False)
    with pytest.raises(InputError, match="--objective total-tardiness"):
        front(read("windows-20"))


def test_due_times_that_the_makespan_does_not_count_leave_the_papers_problem():
    plain = read("bench-02")
    assert proven(plain.replace(outbound_times={"O1": {"due": 5, "weight": 2}})) == proven(plain)
