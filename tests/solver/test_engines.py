"""The table of engines."""

import subprocess
import sys

import pytest

from crossdock import bounds
from crossdock.bounds.branching.catalogue import TREES
from crossdock.heuristics import route
from crossdock.heuristics.annealing.catalogue import SEARCHES
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances import InputError, read
from crossdock.instances.options import TABLE, Option, Scope
from crossdock.models import build, retime
from crossdock.rules import engines
from crossdock.rules.engines import ENGINES, engines_for, runs
from crossdock.solver import bound, certify, solve
from crossdock.solver.methods import METHODS

from support.manual import ROOT, table_of_engines


@pytest.mark.parametrize("name", ["bench-02", "addressed-2", "windows-03", "cota-m2-20-203"])
def test_no_engine_runs_on_a_property_that_it_does_not_list(name, monkeypatch):
    instance, known = read(name), engines.options_of
    schedule = first_schedule(instance)
    before = {engine for engine in ENGINES if runs(engine, instance)}
    assert before >= {"MIP", "retiming", "closing horizon", "safe cuts", "certificates"}
    assert {"tree", "search", "bound"} <= {ENGINES[engine].kind for engine in before}
    monkeypatch.setitem(TABLE, "ice", Option("ice", Scope.LOADS, version=3))
    monkeypatch.setattr(engines, "options_of", lambda each: [*known(each), "ice"])
    assert [engine for engine in ENGINES if runs(engine, instance)] == []
    closed = bounds.packing, bounds.prices, bounds.starvation, bounds.windows, bounds.workload
    calls = [lambda method=method: solve(instance, method) for method in METHODS]
    calls += [lambda f=f: f(instance) for f in (bound, certify, build, *closed)]
    calls += [lambda: route(instance, instance.inbound_trucks, instance.outbound_trucks)]
    for call in [*calls, lambda: retime(instance, schedule)]:
        with pytest.raises(InputError, match="cannot take ice"):
            call()


@pytest.mark.parametrize(
    ("name", "options", "searches", "trees"),
    [
        ("bench-02", {}, "dock-queue", "sequence-pair chronological"),
        ("bench-02", {"receiving_docks": 1, "shipping_docks": 1}, "dock-queue", "chronological"),
        ("addressed-2", {}, "dock-queue", "fixed-flow sequence-pair chronological"),
        ("addressed-2", {"handover": "truck"}, "fixed-flow", "fixed-flow"),
        (
            "addressed-2",
            {"mixed_docks": 1},
            "priority-list dock-queue",
            "fixed-flow event Lagrangian",
        ),
        ("addressed-2", {"objective": "total-flow-time"}, "priority-list", "event"),
        ("large-2", {"handover": "truck"}, "priority-list dock-queue", ""),
        ("windows-03", {}, "priority-list dock-queue", "event release-date Lagrangian"),
    ],
)
def test_which_searches_and_trees_an_instance_gets(name, options, searches, trees):
    instance = read(name, **options)
    for kind, expected in (("search", searches), ("tree", trees)):
        assert [each.name.split()[0] for each in engines_for(instance, kind)] == expected.split()


def test_every_tree_and_search_of_the_table_can_be_built():
    for kind, catalogue in (("search", SEARCHES), ("tree", TREES)):
        assert {name for name, engine in ENGINES.items() if engine.kind == kind} == set(catalogue)


def test_the_manual_shows_the_table():
    assert table_of_engines() in (ROOT / "docs/architecture.md").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.sample(1)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bench-03", "time_limit=600"),
        ("addressed-2", "method='search', iterations=5000"),
        ("windows-03", "time_limit=600"),
    ],
)
def test_a_run_loads_only_kernels_that_it_has_declared_and_needs(name, options):
    """The turn of what goes second would depend on the machine's speed, so here it never comes."""
    code = f"""
import gc, crossdock
from numba.core.dispatcher import Dispatcher
from crossdock.runtime.compilation import expected
from crossdock.solver.methods import proving, search
proving._TREES_AFTER_SECONDS = search._LATE_SEARCH_DELAY = 600
crossdock.solve(crossdock.read("{name}"), {options})
kernels = [k for k in gc.get_objects() if type(k) in Dispatcher.__subclasses__()]
used = {{k.__name__ for k in kernels if k.signatures and type(k._cache).__name__ == "Cache"}}
assert used <= expected, used - expected
print(*used)
"""
    used = subprocess.check_output([sys.executable, "-P", "-c", code], text=True)
    is_tiny = name != "addressed-2"
    assert ("anneal" in used) == (not is_tiny)
    assert ("branch_" in used) == is_tiny


@pytest.mark.thorough
def test_a_slow_import_does_not_use_up_the_time_of_the_exact_packing():
    code = """
import sys, time, crossdock
from crossdock.solver.methods import packing

class SlowDisk:
    def find_spec(self, name, *_):
        if name == "crossdock.bounds.arcflow":
            time.sleep(packing.PACKING_SECONDS)

sys.meta_path.insert(0, SlowDisk())
result = crossdock.solve(crossdock.read("bench-12"), "search", time_limit=60)
print(result.lower_bound)
"""
    assert subprocess.check_output([sys.executable, "-P", "-c", code], text=True) == "1135\n"


def test_one_import_gives_the_main_names_lazily():
    code = """
import sys, crossdock
assert {*crossdock.__all__} <= {*dir(crossdock)} and "numpy" not in sys.modules
from crossdock import *
import crossdock.models
assert "build" in dir(crossdock.models) and "pyomo" not in sys.modules
print(__version__[0].isdigit(), read("windows-03", handover="truck"))
"""
    printed = subprocess.check_output([sys.executable, "-P", "-c", code], text=True)
    assert printed.startswith("True") and printed.endswith("handover='truck', arrival, due>\n")
