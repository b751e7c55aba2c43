"""What the helpers tell the search and the bounds."""

from itertools import islice

import numpy as np
import pytest

from crossdock import extensions
from crossdock.bounds.levels import energy_bound, resources_of
from crossdock.bounds.pricing.relaxation import relaxation_of
from crossdock.bounds.pricing.tree import LagrangianBranchAndBound
from crossdock.heuristics.annealing.guided.rounds import GuidedChain
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import read
from crossdock.models import build, level, score, stays
from crossdock.models.extension.changes import Changes
from crossdock.models.extension.levels import levels_in as read_levels
from crossdock.models.extension.matrix.columns import Columns
from crossdock.models.extension.matrix.guide import guide_for
from crossdock.runtime.budget import Budget
from crossdock.schedules.assembly import stays_of

from support.cases import tiny, with_options
from support.oracle import scip_optimum

pytestmark = pytest.mark.slow


def levels_in(model):
    return read_levels(model, Changes(model), for_bounds=True)


@pytest.mark.sample(2)
@pytest.mark.parametrize(
    ("name", "data"), [("crews", 1), ("storage", 760), ("breaks", [[150, 200], [600, 610]])]
)
@pytest.mark.parametrize("handover", ["unit", "truck"])
def test_the_search_keeps_the_levels(name, data, handover):
    instance, found = read("bench-02", handover=handover), []
    getattr(extensions, name)(model := build(instance), data)
    first = first_schedule(instance)
    assert score(model, first).status == "infeasible"
    guide = guide_for(model, Changes(model), Columns(model, Changes(model), Budget()))
    origin = stays_of(instance, first)
    chain = GuidedChain(instance, guide, (0, 0), lambda: origin, found.append)
    list(islice(chain.steps(), 100))
    assert score(model, found[-1]).objective == found[-1].makespan


@pytest.mark.parametrize(
    "edit",
    [
        "m.crews.deactivate()",
        "m.crews.rows.deactivate()",
        "m.del_component(m.crews)",
        "m.crews.del_component(m.crews.rows)",
        "next(m.crews.rows.values()).deactivate()",
        "next(m.crews.rows.values()).set_value(m.makespan >= 0)",
        "del m.crews.rows[next(m.crews.rows.keys())]",
        "m.crews.switches[1].domain = m.makespan.domain",
    ],
)
def test_rows_that_are_edited_mean_nothing(depot, edit):
    extensions.crews(model := build(depot), 2)
    copy = model.clone()
    assert len(list(levels_in(copy))) == 1
    exec(edit, {"m": copy})
    assert (len(list(levels_in(model))), list(levels_in(copy))) == (1, [])


def test_what_an_outbound_truck_frees_as_it_docks_bounds_nothing(depot):
    """It may dock long before its least stay needs."""
    inbound, outbound = (stays(model := build(depot), "inbound"), stays(model, "outbound"))
    level(model, [(s.start, 1) for s in inbound] + [(s.start, -1) for s in outbound], 1)
    levels = list(levels_in(model))
    assert len(levels) == 1
    assert resources_of(depot, levels) == []


@pytest.mark.sample(6)
@pytest.mark.parametrize("seed", range(30))
def test_the_bounds_from_levels_never_pass_the_optimum(seed):
    objective, rng = ("makespan", "total-flow-time")[seed % 2], np.random.default_rng(seed)
    instance = with_options(tiny(seed, most_trucks=2), seed, objective=objective)
    extensions.crews(model := build(instance), rng.integers(1, 3))
    extensions.storage(model, instance.supply.sum() - rng.integers(2))
    resources = resources_of(instance, levels_in(model))
    assert len(resources) == 2
    if (optimum := scip_optimum(model, 150)) is None:
        return
    if objective == "makespan":
        assert energy_bound(instance, levels_in(model)) <= round(optimum)
        return
    tree = LagrangianBranchAndBound(relaxation_of(instance, None, resources, 150), lambda: 10**6)
    list(tree.steps())
    assert tree.bound == round(optimum) or (instance.mixed_docks and tree.bound < optimum)


def test_work_over_crews():
    extensions.crews(model := build(instance := read("bench-01")), 2)
    assert energy_bound(instance, levels_in(model)) == 1020
