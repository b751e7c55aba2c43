"""Starting schedules that are poor, or no longer fit."""

import pytest

from crossdock.instances import Instance, read
from crossdock.retiming.retime import retime
from crossdock.schedules import Schedule, Transfer, Visit, check, objective_value
from crossdock.schedules.assembly import queues_of
from crossdock.solver import NoScheduleError, solve
from crossdock.solver.methods import METHODS
from crossdock.solver.options import Options
from crossdock.solver.run import Run

from support.cases import tiny, with_options

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("objective", ["makespan", "total-flow-time"])
@pytest.mark.parametrize("handover", ["unit", "truck"])
@pytest.mark.parametrize("method", ["search", "auto", "mip"])
def test_a_poor_start_lets_no_missed_deadline_pass_for_a_value(method, handover, objective):
    instance = Instance(
        {"I1": {"a": 10}, "I2": {"b": 10}},
        {"O1": {"a": 10}, "O2": {"b": 10}},
        receiving_docks=0,
        shipping_docks=0,
        mixed_docks=1,
        changeover_time=5,
        moving_time=2,
        outbound_times={"O1": {"deadline": 25}},
        handover=handover,
        objective=objective,
    )
    start = Schedule(
        [Visit("I1", 1, 0, 10), Visit("I2", 1, 30, 40)],
        [Visit("O1", 1, 15, 25), Visit("O2", 1, 470, 480)],
        [Transfer("I1", "O1", "a", 10, 0, 15), Transfer("I2", "O2", "b", 10, 30, 470)],
    )
    result = solve(instance, method, start=start, iterations=100 if method == "search" else None)
    best, poor = (55, 480) if objective == "makespan" else (80, 505)
    assert {point.objective_value for point in result.history} <= {best, poor}
    assert result.objective_value in (best, poor)


@pytest.mark.sample(6)
@pytest.mark.parametrize("seed", range(40))
def test_a_start_with_a_late_truck_is_retimed_from_its_queues(seed, caplog):
    before = with_options(tiny(seed), seed).replace(inbound_times=None)
    try:
        start = solve(before).schedule
    except NoScheduleError:
        return
    times = {
        j: {k: v for k, v in own.items() if k != "deadline"}
        for j, own in before.outbound_times.items()
    }
    late = {start.inbound[0].truck: {"arrival": start.inbound[0].start + 3}}
    now = before.replace(inbound_times=late, outbound_times=times)
    retimed = Run(now, METHODS["auto"], Options(start=start)).start()
    assert "no longer fits the instance, and is retimed" in caplog.text
    assert check(now, retimed) == []
    assert objective_value(now, retimed) <= objective_value(now, retime(now, retimed))
    assert solve(now, start=start).status == "optimal"


def test_a_large_start_keeps_its_queues():
    instance = read("large-2", handover="truck")
    start = solve(instance, "search", iterations=2000).schedule
    now = instance.replace(inbound_times={start.inbound[0].truck: {"arrival": 9000}})
    retimed = Run(now, METHODS["auto"], Options(start=start)).start()
    assert list(map(sorted, queues_of(now, retimed))) == list(map(sorted, queues_of(now, start)))


def test_an_extended_model_takes_a_start_that_no_longer_fits(depot):
    late = depot.replace(inbound_times={"I1": {"arrival": 500}})
    result = solve(late, "mip", start=solve(depot).schedule, extend=lambda model: None)
    assert result.model_objective == solve(late).makespan
