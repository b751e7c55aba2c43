"""Tests that compile the kernels afresh, which takes too long for `make test`."""

import os
import subprocess
import sys

import pytest

from support.manual import ROOT

pytestmark = pytest.mark.thorough


def test_no_kernel_reads_or_writes_out_of_bounds(tmp_path):
    """Bounds checks are ignored in cached code, so this compiles every kernel afresh."""
    code = """
from support.cases import any_shape, tiny, with_options
from support.extensions import change_at_random
from support.linking import linked, with_tails
from itertools import islice
from crossdock import extensions
from crossdock.bounds import windows
from crossdock.rules.engines import ENGINES
from crossdock.runtime.budget import Budget
from crossdock.schedules.incumbent import Incumbent
from crossdock.bounds.pricing.tree import lagrangian_tree_of
from crossdock.bounds.branching import memory
from crossdock.bounds.branching.catalogue import trees_of
from crossdock.heuristics import GASettings
from crossdock.instances import generate, read
from crossdock.solver import NoScheduleError, bound, solve
memory._FIRST_BYTES = 10_000  # so that it grows even on these instances
ga = GASettings(population_size=3, nest_size=3, generations=2, inner_generations=2)
for instance in [*map(any_shape, range(12)), *map(tiny, range(12)), read("addressed-1")]:
    solve(instance, "search", iterations=1000, repetitions=1)
    bound(instance, time_limit=0.15)
    solve(instance, "hga", ga=ga, repetitions=1)
    solve(instance, "hga", ga=ga, repetitions=1, routing="sbr")
for seed in range(60):
    instance = with_options((any_shape if seed < 20 else tiny)(seed), seed)
    for method, options in (("auto", {"time_limit": 0.3}), ("hga", {"ga": ga, "repetitions": 1})):
        try:
            solve(instance, method, **options)
        except NoScheduleError:
            pass
for seed in range(24):
    instance = with_options((any_shape if seed < 8 else tiny)(seed), seed)
    best, budget = Incumbent(instance, Budget()), Budget(0.1)
    if instance.objective.startswith("total"):
        steps = lagrangian_tree_of(instance, best).steps()
    else:
        trees = trees_of([ENGINES["release-date tree"], ENGINES["Lagrangian tree"]], instance, 1)
        value = min(windows(instance) + 1, best.value - 1)
        steps = (s for tree in trees for s in islice(tree.refute(value, None, best, budget), 50))
    all(not budget.spent for _ in steps)
for seed in range(30):
    solve(with_tails(seed)[0], time_limit=0.3)
    solve(linked(seed, trucks=(1, (4, 20, 140)[seed % 3]), docks=(1, 2, 6, 80)), time_limit=0.3)
for seed in range(4):
    docks = {"receiving_docks": 3 + seed, "shipping_docks": 12 - 2 * seed}
    solve(generate(inbound=12, outbound=13, units=900, family="addressed", seed=seed, **docks),
          time_limit=1)
for seed in range(12):
    instance = with_options(tiny(seed, most_trucks=4), seed)
    try:
        solve(instance, "mip", extend=lambda model: change_at_random(model, seed), time_limit=2)
    except NoScheduleError:
        pass
for handover in ("unit", "truck"):
    def extend(model):
        extensions.crews(model, 2)
        extensions.storage(model, 900)
        extensions.breaks(model, [[5, 99]])
    try:
        solve(read("bench-02", handover=handover), "mip", extend=extend, time_limit=3)
    except NoScheduleError:
        pass
"""
    checked = {
        "NUMBA_BOUNDSCHECK": "1",
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": str(ROOT / "tests"),
    }
    done = subprocess.run(
        [sys.executable, "-P", "-c", code], env=os.environ | checked, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Compiling, once: kernel 1 of") == 1
