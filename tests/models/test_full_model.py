"""HiGHS and CP-SAT on the whole of a changed model, each by itself."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest

from crossdock import extensions
from crossdock.heuristics.first_come import one_at_a_time
from crossdock.instances import read
from crossdock.models import build, solve_model
from crossdock.models.extension.changes import Changes
from crossdock.models.extension.following import audit_and_follow
from crossdock.models.extension.horizon.frozen import unwatched
from crossdock.models.extension.horizon.widening import set_horizon
from crossdock.models.extension.matrix.columns import Columns, Kind
from crossdock.models.extension.matrix.completion import as_it_is
from crossdock.models.extension.matrix.crowding import limits_in, may_crowd
from crossdock.models.extension.matrix.full import FullMatrix
from crossdock.models.extension.matrix.intervals import IntervalModel
from crossdock.models.extension.matrix.structure import Structure
from crossdock.runtime.budget import Budget

from support.cases import tiny, with_options
from support.extensions import change_at_random, crews_by_hand, side_rules, vary_at_random
from support.oracle import scip_optimum

pytestmark = pytest.mark.slow

HORIZON = 70


def matrix(model, horizon):
    with unwatched(model):
        audit_and_follow(model)
        changes = Changes(model)
        set_horizon(model, changes, horizon)
        return changes, Columns(model, changes, Budget())


def engines(model, changes, columns):
    """Each engine as a function of the best solution and of a bound on our objective."""
    full = FullMatrix(model, changes, columns)
    intervals = IntervalModel(model, changes, columns)
    settings = {"num_workers": 1}  # one worker can take minutes over a proof, so it gets a limit
    return {
        "HiGHS": lambda *known: full.solve_with_highs(*known, 0, Budget()),
        "CP-SAT": lambda *known: intervals.solve_with_cpsat(*known, 0, Budget(5), settings),
        "CP-SAT on rows": lambda *known: full.solve_with_cpsat(*known, 0, Budget(5), settings),
    }


@pytest.mark.sample(1)
@pytest.mark.parametrize("change", [change_at_random, vary_at_random])
@pytest.mark.parametrize("first", range(0, 90, 10))
def test_each_engine_agrees_with_scip(change, first):
    proven = {"HiGHS": 0, "CP-SAT": 0, "CP-SAT on rows": 0}
    for seed in range(first, first + 10):
        instance = with_options(tiny(seed, most=2), seed) if seed % 2 else tiny(seed, most=2)
        if seed % 4 == 0:
            instance = instance.replace(handover="truck")
        model, twin = (change(build(instance), seed) for _ in range(2))
        changes, columns = matrix(model, HORIZON)
        matrix(twin, HORIZON)
        optimum = scip_optimum(twin, HORIZON)
        optimum = math.inf if optimum is None else int(model.objective.sense) * optimum
        best = None
        in_turn = itertools.cycle(engines(model, changes, columns).items())
        for name, solve in itertools.islice(in_turn, seed % 3, seed % 3 + 3):
            result = solve(best, 0)
            bound = columns.unscaled(result.bound)
            assert bound <= optimum + 1e-4, (seed, name)
            best = best if result.values is None else result.values
            assert best is None or columns.load(best) == "", (seed, name)
            if bound >= optimum - 1e-4:
                proven[name] += 1
                assert best is None or columns.objective(best) == pytest.approx(optimum)
                assert (best is None) == (optimum == math.inf), (seed, name)
    assert min(proven.values()) >= 5


@pytest.mark.parametrize(
    ("name", "data", "kept"),
    [
        ("crews", 2, set()),
        ("storage", 100, set()),
        ("workers", {"pool": 4, "most": 2}, set()),
        ("missed", 1, set()),
        ("holding", 1, set()),
        ("dock_handling", {"inbound": {"I1": [20, 30]}}, {Kind.DOCK}),
        ("changeovers", {"inbound": {"I1": {"I2": 99}}}, {Kind.DOCK}),
        ("shelf_life", {"A": 100}, {Kind.FLOW, Kind.LINK}),
    ],
)
def test_cpsat_gets_no_big_m_and_only_the_variables_that_matter(depot, name, data, kept):
    data = {depot.products[0]: 100} if name == "shelf_life" else data
    model = build(depot.replace(handover="truck"))
    getattr(extensions, name)(model, data)
    changes, columns = matrix(model, 5000)
    structure = Structure(model, changes, columns)
    rows, _, factors = columns.program.entries
    with_big_m = set(rows[abs(factors) >= 5000].tolist())
    assert with_big_m - set(np.flatnonzero(structure.is_replaced)) == set(structure.conditions)
    optional = {Kind.DOCK, Kind.FIRST, Kind.FLOW, Kind.LINK}
    assert set(columns.kind[~structure.is_dropped]) & optional == kept


def test_under_unit_handover_cpsat_gets_the_docks_as_rows_and_as_intervals(depot):
    extensions.crews(model := build(depot.replace(handover="unit")), 2)
    changes, columns = matrix(model, 5000)
    structure = Structure(model, changes, columns)
    assert structure.has_dock_capacities and len(structure.cumulatives) == 1
    assert not structure.is_dropped[columns.of(Kind.FIRST, Kind.DOCK)].any()


def test_a_level_whose_switch_the_user_speaks_of_stays_rows(depot):
    extensions.crews(model := build(depot), 2)
    model.mine = pyo.Constraint(expr=model.crews.switches[1] == 1)
    assert Structure(model, *matrix(model, 2000)).cumulatives == []


@pytest.mark.parametrize(
    ("count", "sides", "trucks"),
    [(3, ("inbound", "outbound"), 6), (1, ("outbound",), 3), (2, ("inbound",), 0)],
)
def test_probing_finds_the_limit_that_rows_put_on_docked_trucks(depot, count, sides, trucks):
    crews_by_hand(model := build(depot), count, sides)
    _, columns = matrix(model, 2000)
    assert may_crowd(model, columns)
    found = [(len(f.uses), f.most, f.bounds) for f in limits_in(columns, Budget())]
    everyone = len(depot.supply) + len(depot.demand)
    assert found == [(everyone if trucks == 6 else trucks, count, True)] * bool(trucks)


def test_only_binaries_of_the_user_s_own_are_probed(depot):
    side_rules(model := build(depot))
    extensions.crews(model, 2)
    assert not may_crowd(model, matrix(model, 2000)[1])


def test_a_limit_that_money_can_lift_is_no_limit(depot):
    model = build(depot)
    model.hired = pyo.Var(within=pyo.Binary)
    crews_by_hand(model, 1, excuse=model.hired)
    model.objective.expr += 5 * model.hired
    assert limits_in(matrix(model, 2000)[1], Budget()) == []


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", range(12))
def test_crews_written_by_hand_get_their_optimum(seed):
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
    assert as_it_is(columns, one_at_a_time(instance), Budget()) is not None


@pytest.mark.parametrize("name", ["HiGHS", "CP-SAT"])
def test_our_bound_counts_what_the_user_has_fixed(depot, name):
    (model := build(depot)).makespan.fix(210)
    changes, columns = matrix(model, 400)
    assert columns.unscaled(engines(model, changes, columns)[name](None, 200).bound) == 210
