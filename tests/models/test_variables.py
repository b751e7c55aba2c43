"""What the manual says of each variable holds in every solution, and what it denies does not.

Random objectives, of either sign, push the solutions into odd corners.
"""

import itertools
from collections import Counter
from random import Random

import pyomo.environ as pyo
import pytest

from crossdock import Instance
from crossdock.models import build, if_then, solve_model, stays
from crossdock.models.solutions import read_schedule
from crossdock.models.solvers.dispatch import Solver, optimise
from crossdock.runtime.budget import Budget

from support.cases import at_a_terminal, tiny, with_options
from support.manual import ROOT

pytestmark = pytest.mark.slow

MANUAL = (ROOT / "docs/extending.md").read_text("utf-8")
value = pyo.value


def dock_of(stay):
    return next(dock for dock, variable in stay.docks.items() if variable.value == 1)


def least_stay(m, stay):
    times = getattr(m.instance, f"{stay.side}_times")
    return times.get(stay.truck, {}).get("handling", stay.load)


def ordered_pairs(m):
    """For two trucks of a side: the variable's value, whether they share a dock, and the order."""
    for side in ("inbound", "outbound"):
        for a, b in itertools.permutations(stays(m, side), 2):
            before = value(m.component(f"{side}_before")[a.truck, b.truck])
            yield before, dock_of(a) == dock_of(b), value(a.start) < value(b.start)


def mixed_pairs(m):
    """The same for an inbound and an outbound truck."""
    instance = m.instance
    for i, j in itertools.product(stays(m, "inbound"), stays(m, "outbound")):
        shared = dock_of(i) - instance.receiving_docks == dock_of(j) - instance.shipping_docks > 0
        if instance.mixed_docks:
            yield m.unloads_first[i.truck, j.truck].value, shared, value(i.start) < value(j.start)


def units(m):
    moved = Counter()
    for lot in read_schedule(m).transfers:
        moved[lot.inbound, lot.outbound, lot.product] += lot.quantity
        moved[lot.inbound, lot.outbound] += lot.quantity
    return moved


def overdue(m):
    """For each truck that has the variable: its value, and the truck's tardiness or flow time."""
    since = "arrival" if m.instance.objective == "total-flow-time" else "due"
    for j in getattr(m, "overdue", ()):
        target = m.instance.outbound_times.get(j, {}).get(since, 0)
        yield m.overdue[j].value, max(0, m.departure[j].value - target)


def opposite_orders(m):
    for before in (m.inbound_before, m.outbound_before):
        yield from (value(before[a, b] + before[b, a]) for a, b in before)


# By the manual's words, the truth of each instance of them in a solution.
ALWAYS = {
    "It is 1 for exactly one dock of each truck": lambda m: [
        value(sum(stay.docks.values())) == 1 for stay in stays(m)
    ],
    "The end is exactly the start plus the load, or plus the handling time": lambda m: [
        value(stay.end - stay.start) == least_stay(m, stay) for stay in stays(m, "inbound")
    ],
    "The departure is at least the start plus the load, or plus the handling time": lambda m: [
        value(stay.end - stay.start) >= least_stay(m, stay) for stay in stays(m, "outbound")
    ],
    "It is at least every departure and every inbound end": lambda m: [
        m.makespan.value >= value(stay.end) for stay in stays(m)
    ],
    "exactly one is 1, whatever the docks": lambda m: [total == 1 for total in opposite_orders(m)],
    "On one dock it tells which truck is first": lambda m: [
        before == is_first for before, shared, is_first in ordered_pairs(m) if shared
    ],
    "On one mixed dock it is 1 exactly if the inbound truck is first": lambda m: [
        first == is_first for first, shared, is_first in mixed_pairs(m) if shared
    ],
    "These are the units that pass between two trucks, of one product and of all": lambda m: [
        value(family[key]) == units(m)[key] for family in (m.flow, m.shipped) for key in family
    ],
    "It is 1 exactly if at least one unit passes": lambda m: [
        m.link[pair].value == (value(m.shipped[pair]) >= 1) for pair in m.pairs
    ],
    "These are the units that the truck takes from the opening stock": lambda m: [
        m.from_stock[j, k].value == units(m)[None, j, k] for j, k in getattr(m, "from_stock", ())
    ],
    "The first is at least the truck's tardiness or flow time": lambda m: [
        stated >= true for stated, true in overdue(m)
    ],
    "the second at least the largest of those": lambda m: [
        m.most_overdue.value >= true for _, true in overdue(m) if hasattr(m, "most_overdue")
    ],
}
SOMETIMES = {
    "The truck may dock early and wait": lambda m: [
        value(stay.end - stay.start) > least_stay(m, stay) for stay in stays(m, "outbound")
    ],
    "It may be more, unless your objective pushes it down": lambda m: [
        m.makespan.value > max(value(stay.end) for stay in stays(m))
    ],
    "On different docks it tells nothing, not even which starts sooner": lambda m: [
        before != is_first for before, shared, is_first in ordered_pairs(m) if not shared
    ],
    "Anywhere else it tells nothing": lambda m: [
        first != is_first for first, shared, is_first in mixed_pairs(m) if not shared
    ],
    "Either may be more": lambda m: [stated > true for stated, true in overdue(m)],
}


@pytest.fixture(scope="module")
def solutions():
    found = []
    for seed in range(30):
        instance = with_options(tiny(seed, most_trucks=2, most=2), seed)
        model, rng = build(at_a_terminal(instance, seed)), Random(seed)
        variables = list(model.component_data_objects(pyo.Var))
        for variable in variables:
            variable.setub(variable.ub or 1000)
        model.objective.expr = sum(rng.choice([-1, 0, 1]) * variable for variable in variables)
        if optimise(model, Solver(), Budget()).found:
            found.append(model)
    return found


def test_the_manual_says_what_holds_in_every_solution(solutions):
    for words, instances in ALWAYS.items():
        truths = [truth for model in solutions for truth in instances(model)]
        assert words in MANUAL
        assert truths and all(truths), words
    for words, instances in SOMETIMES.items():
        assert words in MANUAL
        assert any(truth for model in solutions for truth in instances(model)), words


def test_a_rule_for_one_dock_leaves_trucks_on_two_docks_alone():
    loads = [[10, 0], [0, 10]]
    docks = {"receiving_docks": 2, "shipping_docks": 2, "changeover_time": 5, "moving_time": 10}
    model = build(Instance(loads, loads, **docks))
    for (a, b), d in itertools.product(model.inbound_pairs, model.receiving_docks):
        condition = [model.inbound_dock[a, d], model.inbound_dock[b, d], model.inbound_before[a, b]]
        if_then(model, condition, model.inbound_start[b] >= model.inbound_end[a] + 5)
    assert solve_model(model).objective == 20
