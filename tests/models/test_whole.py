"""Each engine for the whole of a changed model by itself, and the limits found in its rows."""

import itertools
import math

import pyomo.environ as pyo
import pytest

from crossdock.bounds.pricing.relaxation import dock_resources
from crossdock.heuristics.first_come import one_at_a_time
from crossdock.instances import read
from crossdock.models import build, solve_model
from crossdock.models.extension.changes import Changes
from crossdock.models.extension.columns import Columns
from crossdock.models.extension.crowding import limits_in, may_crowd
from crossdock.models.extension.horizon import set_horizon
from crossdock.models.extension.neighbourhoods import Neighbourhoods
from crossdock.models.extension.whole import ENGINES, Whole
from crossdock.runtime.budget import Budget
from crossdock.solver.methods.limits import cumulatives_of

from support.cases import tiny, with_options
from support.extensions import change_at_random, crews_by_hand, side_rules
from support.oracle import scip_optimum

pytestmark = pytest.mark.slow

HORIZON = 70


def matrix(model, horizon):
    set_horizon(model, changes := Changes(model), horizon)
    return changes, Columns(model, changes, Budget())


@pytest.mark.sample(1)
@pytest.mark.parametrize("first", range(0, 90, 15))
def test_each_engine_agrees_with_scip(first):
    proven = dict.fromkeys(ENGINES, 0)
    for seed in range(first, first + 15):
        instance = with_options(tiny(seed, most=2), seed) if seed % 2 else tiny(seed, most=2)
        model, twin = (change_at_random(build(instance), seed) for _ in range(2))
        changes, columns = matrix(model, HORIZON)
        optimum = scip_optimum(twin, HORIZON)
        optimum = math.inf if optimum is None else int(model.objective.sense) * optimum
        docks = list(cumulatives_of(columns, dock_resources(instance) if changes.only_adds else []))
        whole, best = Whole(model, changes, columns), None
        for engine in itertools.islice(itertools.cycle(ENGINES), seed % 3, seed % 3 + 3):
            found = []
            bound = whole.turn(engine, best, 0, docks, seed, Budget(), found.append)
            assert bound <= optimum + 1e-4, (seed, engine)
            assert all(columns.load(values) == "" for values in found), (seed, engine)
            proven[engine] += bound >= optimum - 1e-4
            best = found[0] if found else best
    assert min(proven.values()) >= 8


@pytest.mark.parametrize(
    ("count", "sides", "trucks"),
    [(3, ("inbound", "outbound"), 6), (1, ("outbound",), 3), (2, ("inbound",), 0)],
)
def test_probing_finds_the_limit_that_rows_put_on_docked_trucks(depot, count, sides, trucks):
    crews_by_hand(model := build(depot), count, sides)
    _, columns = matrix(model, 2000)
    assert may_crowd(columns)
    found = [(len(f.uses), f.most, f.bounds) for f in limits_in(depot, columns, Budget())]
    everyone = len(depot.supply) + len(depot.demand)
    assert found == [(everyone if trucks == 6 else trucks, count, True)] * bool(trucks)


def test_rows_without_whole_variables_of_their_own_are_not_probed(depot):
    side_rules(model := build(depot))
    assert not may_crowd(matrix(model, 2000)[1])


def test_a_limit_that_money_can_lift_is_no_limit(depot):
    model = build(depot)
    model.hired = pyo.Var(within=pyo.Binary)
    crews_by_hand(model, 1, excuse=model.hired)
    model.objective.expr += 5 * model.hired
    assert list(limits_in(depot, matrix(model, 2000)[1], Budget())) == []


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", range(12))
def test_crews_written_by_hand_get_their_optimum(seed, monkeypatch):
    monkeypatch.setattr("crossdock.solver.methods.limits._AFTER_SECONDS", 0)
    monkeypatch.setattr("crossdock.solver.methods.portfolio._CPSAT_AFTER_SECONDS", 0)
    instance = with_options(tiny(seed, most_trucks=2), seed)
    model, twin = build(instance), build(instance)
    for each in (model, twin):
        crews_by_hand(each, 1 + seed % 2)
    solution, optimum = solve_model(model, horizon=150), scip_optimum(twin, 150)
    assert solution.status == ("infeasible" if optimum is None else "optimal")
    assert optimum is None or solution.objective == round(optimum)


def test_one_crew_can_serve_one_truck_at_a_time():
    crews_by_hand(model := build(instance := read("bench-01")), 1)
    _, columns = matrix(model, 4000)
    values = columns.values_in(one_at_a_time(instance))
    assert Neighbourhoods(columns, 0).accepted(values, Budget()) is not None


@pytest.mark.parametrize("engine", ENGINES)
def test_our_bound_counts_what_the_user_has_fixed(depot, engine):
    (model := build(depot)).makespan.fix(210)
    changes, columns = matrix(model, 400)
    assert Whole(model, changes, columns).turn(engine, None, 200, [], 0, Budget(), id) == 210
