import numpy as np
import pytest

from crossdock import complete, evaluator
from crossdock.bounds import windows
from crossdock.bounds.packing import Packer
from crossdock.heuristics.annealing import tuning
from crossdock.heuristics.annealing.dock_queues import rounds as chain
from crossdock.heuristics.annealing.dock_queues.deficits import anneal_deficits, deficit_state
from crossdock.heuristics.annealing.dock_queues.rounds import DockQueueAnnealing
from crossdock.heuristics.annealing.dock_queues.shortfall import anneal_shortfall, shortfall_state
from crossdock.heuristics.annealing.priority_lists import kernel as lists
from crossdock.heuristics.annealing.priority_lists.population import (
    Population,
    population_of,
    resample,
)
from crossdock.heuristics.annealing.priority_lists.rounds import PriorityListAnnealing
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import generate, read
from crossdock.instances.options import UNSET
from crossdock.instances.queries import times_of
from crossdock.retiming.lp import realise
from crossdock.rules.docks import plan_of, queues_in
from crossdock.rules.trucks import trucks_of
from crossdock.runtime.budget import Budget
from crossdock.runtime.kernels.randomness import stream
from crossdock.runtime.kernels.sequences import NEVER
from crossdock.schedules import check, objective_value
from crossdock.schedules.assembly import queues_of
from crossdock.schedules.incumbent import Incumbent
from crossdock.solver import solve

from support.cases import any_shape, from_lots, tiny, with_options


def first_plan(instance):
    trucks = trucks_of(instance)
    return trucks, plan_of(trucks, queues_of(instance, first_schedule(instance)))


@pytest.mark.parametrize("name", ["bench-08", "addressed-2"])
def test_costs_kept_move_by_move_equal_costs_from_scratch(name):
    (trucks, plan), rng, horizon = first_plan(read(name)), stream(0, 0), 900
    fit, sketch = shortfall_state(trucks, plan), deficit_state(trucks, plan, horizon)
    for _ in range(20):
        kept, _ = anneal_shortfall(trucks, fit, horizon, -NEVER, 300.0, 200, rng)
        assert (
            anneal_shortfall(
                trucks, shortfall_state(trucks, fit.plan), horizon, -NEVER, 0.0, 1, rng
            )[0]
            == kept
        )
        kept, _ = anneal_deficits(trucks, sketch, 300.0, 200, rng)
        assert (
            anneal_deficits(trucks, deficit_state(trucks, sketch.plan, horizon), 0.0, 0, rng)[0]
            == kept
        )


@pytest.mark.parametrize("seed", range(25))
def test_the_shortfall_test_never_rejects_what_the_lp_can_route(seed):
    instance = from_lots(
        seed, 6, 7, 6, 20, 30, receiving_docks=3, shipping_docks=2, changeover_time=9
    )
    trucks, plan = first_plan(instance)
    fit, horizon = shortfall_state(trucks, plan), 1
    while anneal_shortfall(trucks, fit, horizon, -1, 0.0, 1, stream(0, 0))[0]:
        horizon += 1
    assert (
        realise(instance, queues_in(trucks, plan), horizon - 1 + instance.moving_time, Budget())
        is None
    )


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.slow
@pytest.mark.sample(10)
def test_search_handles_any_shape(seed):
    instance = any_shape(seed)
    result = solve(instance, "search", iterations=1500, repetitions=1)
    assert result.lower_bound <= result.makespan <= first_schedule(instance).makespan


@pytest.mark.parametrize("name", ["bench-15", "addressed-3"])
@pytest.mark.slow
@pytest.mark.sample(1)
def test_runs_limited_by_iterations_repeat_on_any_threads(name):
    runs = [solve(read(name), "search", iterations=30_000, seed=3, threads=n) for n in (1, 2, 4)]
    assert len({(run.schedule, run.evaluations) for run in runs}) == 1
    assert runs[0].evaluations == 60_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"), [("bench-01", 705), ("addressed-1", 1314), ("bench-20", 1460)]
)
@pytest.mark.sample(2)
def test_search_reaches_optima_that_no_routing_rule_limits(name, optimum):
    assert solve(read(name), "search", iterations=300_000).makespan == optimum


def test_instances_too_large_for_exchanges_are_routed_by_dbr(monkeypatch):
    monkeypatch.setattr(chain, "_MOST_EXCHANGE_CELLS", 0)
    instance = read("bench-15")
    assert solve(instance, "search", iterations=20_000).makespan < first_schedule(instance).makespan


def test_thousands_of_trucks_start_close_to_the_bound():
    shape = {"inbound": 600, "outbound": 900, "products": 10, "units": 250_000}
    instance = generate(**shape, receiving_docks=20, shipping_docks=20)
    assert solve(instance, "search", iterations=1, repetitions=1).gap < 2


@pytest.mark.parametrize("seed", range(60))
def test_with_options_a_plan_that_passes_is_a_schedule_and_its_costs_are_kept(seed):
    instance = with_options(tiny(seed, most_trucks=6, most=9), seed, objective="makespan")
    best = Incumbent(instance, Budget())
    queues = chain.DockQueueAnnealing(instance, seed).chain(best, Budget(), 0, 3000)
    for _ in queues.steps():
        if best.found:
            assert check(instance, best.schedule) == []
            assert best.value == best.schedule.makespan
    assert best.found or (times_of(instance).deadline < UNSET).any()
    trucks, rng = trucks_of(instance), stream(0, 0)
    sketch = deficit_state(trucks, queues._balanced_plan(), 40)
    kept, _ = anneal_deficits(trucks, sketch, 5.0, 200, rng)
    assert anneal_deficits(trucks, deficit_state(trucks, sketch.plan, 40), 0.0, 0, rng)[0] == kept


@pytest.mark.slow
@pytest.mark.sample(1)
@pytest.mark.parametrize(
    "options",
    [
        {"receiving_docks": 7, "shipping_docks": 7, "mixed_docks": 6},
        {"handover": "truck"},
        {"windows": True},
    ],
    ids=str,
)
def test_hundreds_of_trucks_with_options_come_close_to_the_bound(options):
    shape = {"inbound": 100, "outbound": 150, "products": 30, "units": 42_000}
    instance = generate(**shape | {"receiving_docks": 10, "shipping_docks": 10} | options)
    best = Incumbent(instance, Budget())
    list(chain.DockQueueAnnealing(instance, 0).chain(best, Budget(), 0, 600_000).steps())
    assert check(instance, best.schedule) == []
    assert best.value < 1.035 * windows(instance)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.sample(1)
def test_the_one_packing_that_meets_the_bound_is_kept_and_ordered(seed):
    """Only one assignment of bench-14's outbound trucks to its docks allows the optimum."""
    instance = read("bench-14")
    packer = Packer(instance)
    packer.balance(Budget())
    list(packer.steps(Budget()))
    best = Incumbent(instance, Budget())
    best.prove(packer.bound, "packing")
    list(DockQueueAnnealing(instance, seed, packer).chain(best, Budget(), 0, 10_000_000).steps())
    assert best.value == best.bound == 1357
    assert not check(instance, best.schedule)


def test_a_longer_restart_on_addressed_freight_makes_more_plans_and_not_longer_ones(monkeypatch):
    efforts = []

    def note_effort(self, plan, makespan, effort):
        efforts.append(effort)
        yield

    monkeypatch.setattr(chain.DockQueueChain, "_polish", note_effort)
    instance = read("addressed-1")
    search = DockQueueAnnealing(instance, 0, None)
    rounds = search.chain(Incumbent(instance, Budget()), Budget(), 0)
    list(rounds._restart_on_heads(search.addressed_units, tuning.FIRST_EFFORT))
    assert len(efforts) == 1

    efforts.clear()
    list(rounds._restart_on_heads(search.addressed_units, 16 * tuning.FIRST_EFFORT))
    assert len(efforts) > 1
    assert sum(efforts) == pytest.approx(16 * tuning.FIRST_EFFORT)


def test_the_decoder_in_vectors_gives_the_stays_of_the_general_one():
    compared = 0
    for seed in range(60):
        instance = with_options(any_shape(seed), seed, handover="truck", mixed_docks=0)
        trucks = trucks_of(instance.replace(stock={"P1": seed % 3}))
        order = np.arange(len(trucks.handling))
        quick, general = (lists.list_state(trucks, 0, order, 0 * order) for _ in range(2))
        general = general._replace(lanes=general.lanes._replace(loads=general.lanes.loads[:0]))
        for state in (quick, general):
            population = population_of(state.current)
            lists.anneal_order(trucks, state, population, 0, 50.0, 200, stream(seed, 0))
        assert (quick.current == general.current).all(), seed
        assert (quick.best_stays == general.best_stays).all(), seed
        compared += len(quick.lanes.loads) > 0
    assert compared >= 15


@pytest.mark.parametrize("offset", [0, 0.3, 0.999999])
def test_resampling_copies_each_member_in_proportion_to_its_weight(offset):
    costs = np.random.default_rng(1).uniform(100, 130, 40)
    costs[-1] = 1e15  # its weight is 0
    population = Population(np.arange(40).reshape(-1, 1, 1), costs.copy())
    resample(population, 20, 5, offset)
    chosen = population.solutions.ravel()
    weights = np.exp(-tuning.SELECTION_PRESSURE * 0.15 * costs)
    assert abs(np.bincount(chosen, minlength=40) - 40 * weights / weights.sum()).max() < 1
    assert (population.costs == costs[chosen]).all()


def test_each_member_of_a_population_keeps_the_cost_of_its_own_solution():
    trucks = trucks_of(read("windows-12", handover="truck", objective="total-tardiness"))
    order = np.arange(len(trucks.handling))
    state = lists.list_state(trucks, 0, order, 0 * order)
    population = population_of(state.current, sweeps=7 * tuning.SWEEPS_PER_MEMBER)
    lists.anneal_order(trucks, state, population, 0, 50.0, 1000, stream(0, 0))
    assert len({solution.tobytes() for solution in population.solutions}) == 7
    for solution, cost in zip(*population, strict=True):
        alone = population_of(solution)
        lists.anneal_order(trucks, state, alone, 0, 0.0, 1, stream(0, 0))
        assert alone.costs[0] == cost


def test_a_truck_that_is_overdue_on_arrival_is_the_most_urgent():
    instance = generate("bench-03", handover="truck", objective="total-tardiness", windows=True)
    overdue = instance.outbound_trucks[-1]
    times = {**instance.outbound_times, overdue: {"arrival": 50, "due": 0}}
    search = PriorityListAnnealing(instance.replace(outbound_times=times), 0)
    assert search.latest_starts.argmin() == len(search.latest_starts) - 1


def test_the_dispatching_rule_starts_each_truck_with_its_goods_and_beats_due_dates():
    instance = generate("large-1", seed=3, handover="truck", objective="total-tardiness")
    search = PriorityListAnnealing(instance, 0)
    starts = search.dispatched_starts.tolist()
    names = [*instance.inbound_trucks, *instance.outbound_trucks]
    pairs = list(zip(names, starts, strict=True))
    schedule = complete(instance, {"inbound": dict(pairs[:60]), "outbound": dict(pairs[60:])})
    by_due_dates = np.argsort(search.latest_starts[60:]).tolist()
    value = evaluator(instance)(np.argsort(search.earliest_starts[:60]), by_due_dates)
    assert objective_value(instance, schedule) < 0.7 * value
