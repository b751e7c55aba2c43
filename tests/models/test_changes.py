"""Our bounds are used only where the model shows that they hold."""

from math import inf

import pyomo.environ as pyo
import pytest

from crossdock.models import FORMULATIONS, build
from crossdock.models.extension.changes import Changes
from crossdock.models.extension.horizon.widening import bound_at_any_horizon
from crossdock.models.extension.relaxation import with_windows
from crossdock.models.solvers.dispatch import Solver
from crossdock.runtime.budget import Budget


def into_a_closed_block(m):
    m.closed = pyo.Block()
    rows = m.loading_time
    m.del_component(rows)
    m.closed.rows = rows
    m.closed.deactivate()


def swapped(m):
    m.del_component("loading_time")
    m.loading_time = pyo.Constraint(m.outbound, rule=lambda m, j: m.departure[j] >= 1)


def own_objective(m, sense=pyo.minimize, factor=1):
    m.objective.deactivate()
    m.mine = pyo.Objective(expr=factor * m.makespan, sense=sense)


RELAXING = {
    "switched off": lambda m: m.transfer_time.deactivate(),
    "one row switched off": lambda m: m.loading_pace["O1", 0].deactivate(),
    "deleted": lambda m: m.del_component("inbound_changeover"),
    "one row deleted": lambda m: m.loading_time.__delitem__("O2"),
    "edited": lambda m: m.last_departure["O1"].set_value(m.makespan >= m.departure["O1"] - 1),
    "swapped": swapped,
    "in a closed block": into_a_closed_block,
    "expression": lambda m: m.inbound_end["I1"].set_value(m.inbound_start["I1"]),
    "big-M": lambda m: m.big_m.set_value(5),
    "negative": lambda m: setattr(m.inbound_start["I1"], "domain", pyo.Integers),
    "fractions": lambda m: setattr(m.inbound_dock["I1", 1], "domain", pyo.UnitInterval),
    "above one": lambda m: setattr(m.link["I1", "O1"], "domain", pyo.NonNegativeIntegers),
    "a part's variable": lambda m: setattr(m.sent["I1", 0], "domain", pyo.Reals),
    "horizon rows": lambda m: m.departs_in_horizon.deactivate(),
}
ADDING = {
    "nothing": lambda m: None,
    "fixed": lambda m: m.inbound_dock["I1", 1].fix(1),
    "bound": lambda m: m.departure["O1"].setub(500),
    "bound below the domain": lambda m: m.inbound_start["I1"].setlb(-50),
    "narrower domain": lambda m: setattr(m.makespan, "domain", pyo.PositiveIntegers),
    "row": lambda m: m.add_component("x", pyo.Constraint(expr=m.makespan >= 3)),
    "off and on again": lambda m: (m.loading_time.deactivate(), m.loading_time.activate()),
    "the same objective anew": own_objective,
}


@pytest.mark.parametrize("name", [*RELAXING, *ADDING])
def test_what_only_adds_is_told_from_what_may_relax(depot, name):
    (RELAXING | ADDING)[name](model := build(depot))
    for changes in (Changes(model), Changes(model.clone())):
        assert (changes.only_adds, changes.keeps_objective) == (name in ADDING, True)


def test_a_relaxation_or_a_dropped_part_is_not_our_problem(depot):
    assert not any(Changes(build(depot, name)).only_adds for name in ("yu", "tight"))
    assert Changes(build(depot.replace(handover="truck"), "yu")).only_adds
    for part in FORMULATIONS["exact"][:-4]:
        assert not Changes(build(depot, [p for p in FORMULATIONS["exact"] if p != part])).only_adds


@pytest.mark.parametrize(("sense", "factor"), [(pyo.maximize, 1), (pyo.minimize, 0.5)])
def test_another_objective_is_noticed(depot, sense, factor):
    own_objective(model := build(depot), sense, factor)
    assert (Changes(model).only_adds, Changes(model).keeps_objective) == (True, False)


def test_limits_on_single_times_become_windows(depot):
    m = build(depot)
    m.rows = pyo.ConstraintList()
    m.rows.add(-2 * m.inbound_start["I1"] <= -21)
    m.rows.add(m.inbound_end["I2"] <= 400)
    m.rows.add(m.departure["O1"] >= 300)
    m.rows.add(m.departure["O2"] <= m.horizon - 500)  # moves with the horizon
    m.rows.add(m.departure["O2"] <= m.outbound_start["O3"])
    m.outbound_start["O3"].setub(10)  # it may stay for as long as it likes
    m.departure["O3"].fix(450)
    implied = with_windows(depot, m, Changes(m), None)
    assert implied.inbound_times == {"I1": {"arrival": 11}, "I2": {"deadline": 400}}
    assert implied.outbound_times == {
        "O1": {"arrival": 300 - m.outbound_load["O1"]},
        "O3": {"arrival": 450 - m.outbound_load["O3"], "deadline": 450},
    }
    plain = build(depot)
    assert with_windows(depot, plain, Changes(plain), None) == depot


@pytest.mark.parametrize(("sense", "factor", "bound"), [(1, 2, 7), (-1, -2, -7), (1, -2, -inf)])
def test_with_no_time_the_variables_limits_still_bound_the_objective(depot, sense, factor, bound):
    m = build(depot)
    m.objective.expr, m.objective.sense = factor * m.departure["O1"] + 7, sense
    m.departure["O1"].setub(m.horizon)
    assert bound_at_any_horizon(m, Changes(m), Solver(), Budget(0)) == bound
