"""The Lagrangian bound `prices`, its rows and its branch and bound."""

import itertools

import numpy as np
import pytest

from crossdock import bounds
from crossdock.bounds.branching.lagrangian.tree import LagrangianTree
from crossdock.bounds.branching.release_dates.tree import ReleaseDateTree
from crossdock.bounds.pricing import rows as records
from crossdock.bounds.pricing import tree as price_tree
from crossdock.bounds.pricing.dual import ROWS, dual_for, lay_out
from crossdock.bounds.pricing.evaluation import evaluation_for, exact
from crossdock.bounds.pricing.nodes import NodeSolver
from crossdock.bounds.pricing.relaxation import Resource, relaxation_of
from crossdock.bounds.pricing.tree import LagrangianBranchAndBound
from crossdock.instances import InputError, Instance, read
from crossdock.instances.queries import times_of, usable_docks, worst_value
from crossdock.retiming.starts import Starts
from crossdock.runtime.budget import Budget
from crossdock.schedules import check, objective_value
from crossdock.schedules.assembly import stays_of
from crossdock.schedules.incumbent import Incumbent
from crossdock.solver import bound, solve

from support.cases import tiny, with_options
from support.oracle import solved_with_options
from support.proving import settled


def sums(seeds):
    """Return the instances of these seeds whose objective is a sum, each with its optimum."""
    cases = map(settled, seeds)
    return [(instance, best) for instance, best in cases if instance.objective.startswith("total")]


def tree_bound(relaxation, cutoff, nodes=300):
    """Return the tree's bound after about this many nodes."""
    tree = LagrangianBranchAndBound(relaxation, lambda: cutoff)
    for _ in tree.steps():
        if tree.nodes > nodes:
            break
    return tree.bound


def random_dual(relaxation, rng, count=12):
    """Lay out a dual with random rows of every kind, at any times."""
    products, trucks = relaxation.loads.shape
    truck_handover = relaxation.trucks.truck_handover
    dual = dual_for(relaxation)
    dual.earliest[:] = relaxation.earliest
    dual.latest[:] = relaxation.latest
    dual.counts[ROWS] = count
    for row in dual.rows[:count]:
        goods = rng.random() < 0.6
        row[records.RESOURCE] = records.GOODS if goods else rng.integers(len(relaxation.on))
        first = rng.integers(relaxation.intervals[-1, 1])
        row[records.FROM] = first
        row[records.UNTIL] = first + (1 if goods and not truck_handover else rng.integers(1, 6))
        divisor = rng.integers(9)
        row[records.DIVISOR] = divisor if truck_handover else 0
        row[records.SETS] = rng.integers(2 ** min(products + trucks, 32))
    lay_out(relaxation, dual)
    return dual


def bound_at(dual, multipliers):
    """Evaluate the dual exactly at these multipliers of its rows."""
    with_objective = np.append(multipliers, 1.0)
    ranges = np.array([dual.earliest, dual.latest])
    return exact(dual, evaluation_for(dual), with_objective, 10**9, ranges)


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_no_multipliers_give_a_bound_above_the_optimum(first):
    rng = np.random.default_rng(first)
    for instance, best in sums(range(first, first + 100)):
        if best is not None:
            dual = random_dual(relaxation_of(instance), rng)
            for size in (0.01, 0.1, 1, 1e3, 1e30):
                assert bound_at(dual, size * rng.random(12) ** 4) <= best, instance.name


def test_multipliers_of_any_size_refute_starts_that_break_a_row():
    relaxation = relaxation_of(read("windows-08", objective="total-flow-time"))
    fixed = relaxation._replace(latest=relaxation.earliest)
    dual = random_dual(fixed, np.random.default_rng(0), 200)
    for size in (1e9, 1e30):
        assert bound_at(dual, size * (dual.constants[:200] > 0)) > 10**9


def test_every_row_holds_in_a_schedule():
    rng = np.random.default_rng(0)
    tight = 0
    for instance, best in sums(range(120)):
        if best is not None:
            ends = stays_of(instance, solve(instance, threads=1).schedule)[:, 2]
            starts = ends - times_of(instance).handling
            relaxation = relaxation_of(instance)._replace(earliest=starts, latest=starts)
            excess = random_dual(relaxation, rng, 200).constants[:200]
            assert excess.max() <= 0, instance.name
            tight += (excess == 0).sum()
    assert tight > 500


@pytest.mark.slow
@pytest.mark.sample(4)
@pytest.mark.parametrize("seed", range(28))
def test_neither_the_root_nor_the_tree_passes_the_oracle(seed):
    instance, best = solved_with_options(seed)
    if instance.objective.startswith("total"):
        cutoff = worst_value(instance) + 1
        limit = cutoff if best is None else best
        assert bounds.prices(instance) <= tree_bound(relaxation_of(instance), cutoff) <= limit
    elif best is not None:
        found = Incumbent(instance, Budget())
        tree = LagrangianTree(instance)
        list(tree.refute(best, None, found, Budget()))
        assert found.value == best or tree.least_undecided == best


@pytest.mark.slow
@pytest.mark.sample(1)
@pytest.mark.parametrize("first", range(0, 400, 100))
def test_the_tree_alone_finds_and_proves_nearly_every_optimum(first):
    cases = sums(range(first, first + 100))
    closed = 0
    for instance, optimum in cases:
        best = Incumbent(instance, Budget())
        offer = Starts(instance, best).offer
        tree = LagrangianBranchAndBound(
            relaxation_of(instance), lambda best=best: best.value, offer
        )
        list(tree.steps())
        if best.found:
            assert check(instance, best.schedule) == []
            assert tree.bound <= optimum <= best.value == objective_value(instance, best.schedule)
        assert optimum is None or tree.bound <= optimum
        closed += tree.bound == best.value
    assert closed >= 0.85 * len(cases)


def with_slower_crossing(trucks):
    return trucks._replace(moving_time=trucks.moving_time + 1)


TOO_STRONG = {
    "crossing": lambda r: r._replace(trucks=with_slower_crossing(r.trucks)),
    "changeover": lambda r: r._replace(off=r.off + 1),
    "docks": lambda r: r._replace(capacities=r.capacities - 1),
    "arrivals": lambda r: r._replace(earliest=r.earliest + 1),
    "deadlines": lambda r: r._replace(latest=r.latest - 1),
    "cost": lambda r: r._replace(breakpoints=r.breakpoints - [1, 0]),
}


@pytest.mark.slow
@pytest.mark.sample(2)
@pytest.mark.parametrize("change", TOO_STRONG)
def test_a_relaxation_that_is_one_unit_too_strong_is_noticed(change):
    assert any(
        tree_bound(TOO_STRONG[change](relaxation_of(instance)), best + 1, 50) > best
        for instance, best in sums(range(1000))
        if best is not None
    )


@pytest.mark.slow
@pytest.mark.parametrize("handover", ["unit", "truck"])
def test_times_a_thousand_times_as_long_cost_about_as_much(handover):
    small = read("windows-08", handover=handover, objective="total-flow-time")
    scaled = {
        f"{side}_times": {
            truck: {option: 1000 * time for option, time in times.items()}
            for truck, times in getattr(small, f"{side}_times").items()
        }
        for side in ("inbound", "outbound")
    }
    scaled |= {"supply": 1000 * small.supply, "demand": 1000 * small.demand}
    large = small.replace(changeover_time=75_000, moving_time=100_000, **scaled)
    assert bounds.prices(large) == pytest.approx(1000 * bounds.prices(small), rel=0.01)
    assert bounds.prices(small) > 1.1 * bounds.windows(small)
    assert breakpoints_at_root(large) < 2 * breakpoints_at_root(small)


def breakpoints_at_root(instance):
    """Return the number of breakpoints in the dual after eight rounds at the root."""
    relaxation = relaxation_of(instance)
    solver = NodeSolver(relaxation, lambda: 2**40, 0)

    def rounds(node):
        for _ in range(8):
            node = yield from solver.run_round(node, 8 * relaxation.smoothing, 1.0)

    list(rounds(solver.root()))
    return solver._dual.first_breakpoint[-1]


def test_any_cost_of_a_start_and_a_further_resource():
    """Two trucks a side, each best off at one time, and one crew for all."""
    instance = Instance(
        [[2, 0], [0, 3]], [[2, 0], [0, 3]], receiving_docks=2, shipping_docks=2,
        changeover_time=0, moving_time=1, handover="truck",
    )  # fmt: skip
    stays = np.array([2, 3, 2, 3])
    wishes = (4, 5, 6, 6)
    costs = [[(0, 2 * wish), (wish, 0), (20, 3 * (20 - wish))] for wish in wishes]
    crew = Resource(np.ones(4, int), 0 * stays, stays, 1)
    least = min(
        sum(max(2 * (w - s), 3 * (s - w)) for s, w in zip(starts, wishes, strict=True))
        for starts in itertools.product(range(13), repeat=4)
        if starts[2] >= starts[0] + 3 and starts[3] >= starts[1] + 4
        if len({s + t for s, n in zip(starts, stays, strict=True) for t in range(n)}) == 10
    )
    assert tree_bound(relaxation_of(instance, costs, [crew], 20), 1000) == least
    assert tree_bound(relaxation_of(instance, costs, [], 20), 1000) < least
    with pytest.raises(ValueError, match="whole slopes"):
        relaxation_of(instance, [[(0, 0), (2, 1)]] * 4)


def test_a_tree_that_runs_out_of_memory_keeps_a_valid_bound(monkeypatch):
    monkeypatch.setattr(price_tree, "_MEMORY_BYTES", 20_000)
    instance = read("windows-05", handover="truck", objective="total-tardiness")
    assert bounds.prices(instance) < tree_bound(relaxation_of(instance), 5000, 10**6) < 1834


@pytest.mark.slow
def test_bound_names_prices_and_a_limit_of_0_gives_none():
    instance = read("windows-15", handover="truck", objective="total-tardiness")
    result = solve(instance, time_limit=600, callback=lambda now: now.lower_bound > 1700)
    assert 1700 < result.lower_bound <= 1929
    assert list(bound(instance, time_limit=0).items())[1] == ("prices", 0)
    small = bound(read("windows-03", handover="truck", objective="total-tardiness"), time_limit=600)
    assert small["windows"] < small["prices"] <= small["branching"] == 2266
    with pytest.raises(InputError, match="prices is for sums, and not for the makespan"):
        bounds.prices(read("windows-15"))


def side_optimum(instance, side):
    """Return one side's least makespan over all orders, with the first free dock taken first."""
    tree = ReleaseDateTree(instance, side)
    jobs, docks = list(zip(tree._offsets, tree._jobs, strict=True)), usable_docks(instance)[side]

    def end(order):
        free = [-np.inf] * docks
        for offset, job in order:
            free[free.index(min(free))] = max(min(free), offset) + job
        return max(free)

    return int(min(map(end, itertools.permutations(jobs))))


def least_fitting(tree):
    value = 0
    while tree.suits(value):
        value += 1
        list(tree.refute(value, None, None, None))
    return value


def test_the_tree_by_arrivals_packs_each_side_exactly_and_bounds_the_optimum():
    met = 0
    for seed in range(60):
        instance = with_options(tiny(seed, most_trucks=6, most=9), seed, objective="makespan")
        for side in (0, 1):
            assert least_fitting(ReleaseDateTree(instance, side)) == side_optimum(instance, side)
    for instance, best in map(settled, range(400)):
        if instance.objective == "makespan" and best is not None:
            least = max(least_fitting(ReleaseDateTree(instance, side)) for side in (0, 1))
            assert least <= best
            met += least == best
    assert met > 20
