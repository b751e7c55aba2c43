"""Each way to a solution of an extended model, by itself and together."""

import _thread
import itertools
import math
import queue
import threading

import pyomo.environ as pyo
import pytest

from crossdock import extensions
from crossdock.extensions import replan, travel_cost
from crossdock.heuristics.annealing.guided import rounds as guided_rounds
from crossdock.heuristics.annealing.guided.rounds import GuidedChain
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import read
from crossdock.models import build, score, solve_model
from crossdock.models.extension.changes import Changes
from crossdock.models.extension.following import audit_and_follow
from crossdock.models.extension.horizon.frozen import unwatched
from crossdock.models.extension.horizon.widening import set_horizon
from crossdock.models.extension.matrix.columns import Columns
from crossdock.models.extension.matrix.completion import as_it_is, from_proposal
from crossdock.models.extension.matrix.guide import guide_for
from crossdock.models.extension.matrix.neighbourhoods import Neighbourhoods
from crossdock.models.solutions import read_schedule
from crossdock.runtime.budget import Budget
from crossdock.schedules import check
from crossdock.schedules.assembly import stays_of
from crossdock.solver import Interrupted, NoScheduleError, solve
from crossdock.solver.methods.extended import searching, within
from crossdock.solver.methods.extended.incumbent import ModelIncumbent

from support.cases import tiny, with_options
from support.extensions import side_rules

pytestmark = pytest.mark.slow


def changed(instance, extend):
    extend(model := build(instance))
    with unwatched(model):
        audit_and_follow(model)
        set_horizon(model, Changes(model), Changes(model).assignments.serial_horizon())
        return model, Columns(model, Changes(model), Budget())


def guide_to(model, columns):
    return guide_for(model, Changes(model), columns)


def few_links(m):
    m.objective.expr = m.makespan + 20 * sum(m.link.values())


def one_long_way(m):
    m.objective.expr = 0
    travel_cost(m, [[1, 9], [9, 1]])


def kept_apart(m):
    """Two pairs that first come, first served would link."""
    first, *_, last = (lot[:2] for lot in first_schedule(m.instance).transfers)
    m.link[first].fix(0)
    m.apart = pyo.Constraint(expr=m.shipped[last] == 0)


def tardiness(m):
    m.late = pyo.Var(m.outbound, within=pyo.NonNegativeReals)
    due = {j: own["due"] for j, own in m.instance.outbound_times.items()}
    m.due = pyo.Constraint(m.outbound, rule=lambda m, j: m.late[j] >= m.departure[j] - due[j])
    m.objective.expr = sum(m.late.values())


def test_a_change_of_nothing_is_proven_at_a_size_beyond_the_mip():
    result = solve(read("bench-12"), "mip", extend=lambda model: None, time_limit=600)
    assert (result.model_objective, result.model_status, result.status) == (1135, *["optimal"] * 2)


def test_arrivals_written_as_rows_are_proven_like_the_option():
    instance = read("windows-07")
    times = {"inbound": instance.inbound_times, "outbound": instance.outbound_times}

    def arrivals(m):
        m.rows = pyo.ConstraintList()
        for side, trucks in times.items():
            for truck, own in trucks.items():
                m.rows.add(m.component(f"{side}_start")[truck] >= own.get("arrival", 0))

    bare = instance.replace(inbound_times=None, outbound_times=None)
    result = solve(bare, "mip", extend=arrivals, time_limit=600)
    assert (result.model_status, result.model_bound) == ("optimal", solve(instance).makespan)
    assert result.lower_bound <= solve(bare).makespan < result.makespan


@pytest.mark.parametrize("seed", range(12))
def test_every_schedule_of_ours_meets_the_unchanged_matrix(seed):
    instance = with_options(tiny(seed, most_trucks=4, most=9), seed, objective="total-flow-time")
    instance = instance.replace(inbound_times=None, outbound_times=None)
    result = solve(instance, "ns", iterations=20, repetitions=1)
    for formulation in ("tight", "exact"):
        columns = Columns(model := build(instance, formulation), Changes(model), Budget())
        values = columns.values_in(result.schedule)
        assert columns.program.is_feasible(values)
        assert columns.objective(values) == result.objective_value


@pytest.mark.parametrize("handover", ["unit", "truck"])
@pytest.mark.parametrize("extend", [side_rules, few_links])
def test_neighbourhoods_repair_a_schedule_and_improve_on_it(extend, handover):
    instance = read("bench-02", handover=handover)
    model, columns = changed(instance, extend)
    near, budget = Neighbourhoods(columns, 0), Budget()
    values = columns.values_in(first_schedule(instance))
    assert (as_it_is(columns, first_schedule(instance), budget) is None) == (extend is side_rules)
    values = next(found for found in near.repairs(values, budget) if found is not None)
    first = columns.objective(values)
    for _ in range(40):
        if columns.objective(values := near.step(values, budget)) < first:
            break
    assert columns.load(values) == ""
    assert score(model, read_schedule(model)).objective <= columns.objective(values) < first


@pytest.mark.parametrize(
    ("name", "options", "extend", "goal"),
    [
        ("bench-08", {}, side_rules, 1300),
        ("bench-08", {"handover": "truck", "mixed_docks": 1}, side_rules, 1600),
        ("windows-05", {}, tardiness, 2),
        ("bench-08", {}, kept_apart, 1300),
        ("bench-02", {"receiving_docks": 2, "shipping_docks": 2}, one_long_way, 1030),
    ],
)
def test_the_guided_search_obeys_the_rules_and_follows_the_objective(name, options, extend, goal):
    instance = read(name, **options)
    model, columns = changed(instance, extend)
    stays, values = stays_of(instance, first_schedule(instance)), [math.inf]

    def propose(schedule):
        if (found := score(model, schedule)).status == "optimal":
            values.append(found.objective)

    guide = guide_to(model, columns)
    chain = GuidedChain(instance, guide, (0, 0), lambda: stays, propose)
    assert any(min(values) <= goal for _ in itertools.islice(chain.steps(), 3000))


@pytest.mark.parametrize(
    "name", ["workers", "dock_handling", "changeovers", "missed", "shelf_life"]
)
def test_the_model_accepts_what_the_guided_search_makes_of_a_variant(name):
    instance = read("bench-05", handover="truck")
    trucks = instance.inbound_trucks
    docks = range(instance.receiving_docks)
    data = {
        "workers": {"pool": 5, "most": 3},
        "dock_handling": {"inbound": {i: [400 - 150 * (d == 1) for d in docks] for i in trucks}},
        "changeovers": {"inbound": {a: {b: 300 * (a < b) for b in trucks} for a in trucks}},
        "missed": 0.25,
        "shelf_life": {instance.products[0]: 1400},
    }[name]
    model, columns = changed(instance, lambda m: getattr(extensions, name)(m, data))
    stays, proposals = stays_of(instance, first_schedule(instance)), []
    chain = GuidedChain(instance, guide_to(model, columns), (0, 0), lambda: stays, proposals.append)
    list(itertools.islice(chain.steps(), 100))
    values = from_proposal(columns, proposals[-1], Budget())
    assert columns.load(values) == ""
    assert bool(check(instance, read_schedule(model))) == (
        name not in ("changeovers", "shelf_life")
    )


def test_stays_that_are_too_tight_to_route_are_delayed_and_not_lost(monkeypatch):
    def proposed_by_one_round(seed):
        found = []
        chain = GuidedChain(instance, guide, (seed, 0), lambda: stays, found.append)
        list(chain._round(0, 0.02))
        return found

    instance = read("bench-15")
    model, columns = changed(instance, side_rules)
    stays, guide = stays_of(instance, first_schedule(instance)), guide_to(model, columns)
    schedules = [proposed_by_one_round(seed) for seed in range(6)]
    monkeypatch.setattr(guided_rounds, "_DELAYS", (0,))
    saved = [found for seed, found in enumerate(schedules) if not proposed_by_one_round(seed)]
    assert all(schedules) and saved
    assert check(instance, saved[0][0]) == [] and score(model, saved[0][0]).status == "optimal"


def test_a_start_counts_only_if_the_model_accepts_it(depot, caplog):
    side_rules(model := build(depot))
    best = solve_model(model)
    assert solve_model(model, start=best.schedule).objective == best.objective
    assert "rejects" not in caplog.text
    free = solve(depot)
    result = solve(depot, "mip", extend=side_rules, start=free.schedule)
    assert result.model_objective == best.objective > free.makespan
    assert "The model rejects the start. " in caplog.text


@pytest.mark.parametrize("dock", [1, 2])
def test_another_optimum_of_the_instance_may_suit_the_model(dock, monkeypatch):
    def only_our_own_search(work):
        return [*work.auto.tasks(), work.auto, searching.OtherOptima(work.auto)]

    monkeypatch.setattr(within.Round, "_tasks", only_our_own_search)
    monkeypatch.setattr(searching, "_MILD_RULE", math.inf)
    model = build(read("bench-02"))
    model.inbound_dock["I1", dock].fix(1)
    solution = solve_model(model, time_limit=60)
    assert (solution.objective, solution.status) == (746, "optimal")


def test_ctrl_c_keeps_the_best_solution_that_the_model_has_accepted():
    def interrupt(progress, share):
        if progress:
            raise KeyboardInterrupt

    instance = read("bench-15")
    with pytest.raises(Interrupted) as raised:
        solve(instance, "mip", extend=side_rules, time_limit=600, monitor=interrupt)
    side_rules(model := build(instance))
    assert (
        score(model, raised.value.result.schedule).objective <= raised.value.result.model_objective
    )


def test_an_objective_that_only_adds_costs_keeps_our_bound(depot):
    few_links(model := build(depot))
    model.objective.expr += 7
    assert Changes(model).objective_offset == 7
    model.objective.expr -= model.departure["O1"]
    assert Changes(model).objective_offset == -math.inf


def test_the_guided_search_lets_a_truck_dock_early_and_wait():
    instance = read("windows-08")
    plan = solve(instance, "ns", iterations=1, repetitions=1)
    model, columns = changed(instance, lambda model: replan(model, plan, 500))
    found = []

    def propose(schedule):
        found.append(from_proposal(columns, schedule, Budget()) is not None)

    stays, guide = stays_of(instance, plan.schedule), guide_to(model, columns)
    chain = GuidedChain(instance, guide, (0, 0), lambda: stays, propose)
    assert any(any(found) for _ in itertools.islice(chain.steps(), 3000))


def test_ctrl_c_in_solve_model_keeps_the_best_solution(monkeypatch):
    real, sent = ModelIncumbent.offer, []

    def offer_and_interrupt(*arguments):
        real(*arguments)
        if not sent:
            sent.append(_thread.interrupt_main())

    monkeypatch.setattr(ModelIncumbent, "offer", offer_and_interrupt)
    few_links(model := build(read("bench-08")))
    with pytest.raises(KeyboardInterrupt) as raised:
        solve_model(model, time_limit=600)
    assert isinstance(raised.value, Interrupted)
    solution = raised.value.result
    assert solution.objective == pyo.value(model.objective)
    assert score(model, solution.schedule).objective == solution.objective


def test_the_time_limit_does_not_wait_for_a_model_that_is_still_being_built(depot):
    returned, outlasted = threading.Event(), queue.SimpleQueue()
    with pytest.raises(NoScheduleError, match="in time"):
        solve(depot, "mip", extend=lambda _: outlasted.put(returned.wait(5)), time_limit=0.1)
    returned.set()
    assert outlasted.get()
