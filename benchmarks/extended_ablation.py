"""What each engine for extended models is worth: extended_ablation.py SECONDS SEED [ENGINE...]

Each row leaves one engine out. Each cell has the value and the bound on a freshly drawn instance.
"""

import logging
import sys
from itertools import permutations

import pyomo.environ as pyo
from variants import case, cell, extending, ours

from crossdock.models import stays
from crossdock.solver.methods.extended import within

ENGINES = ["guided search", "neighbourhoods", "CP-SAT", "HiGHS", "probing", "prices"]
ENGINES += ["time-indexed LP", "relaxed model", "other optima"]


def few_links(model):
    model.objective.expr += 20 * sum(model.link.values())


def crews_by_hand(model):
    """Three crews, written with binaries and big-M rows in place of `at_most`."""
    trucks = stays(model)
    pairs = list(permutations(range(len(trucks)), 2))
    model.has_started = pyo.Var(pairs, within=pyo.Binary)
    model.has_left = pyo.Var(pairs, within=pyo.Binary)
    model.crews = rows = pyo.ConstraintList()
    for a, b in pairs:
        rows.add(trucks[a].start + 1 <= trucks[b].start + model.big_m * model.has_started[a, b])
        rows.add(trucks[b].end <= trucks[a].start + model.big_m * (1 - model.has_left[a, b]))
    for truck in range(len(trucks)):
        others = [(a, b) for a, b in pairs if a == truck]
        rows.add(sum(model.has_started[pair] - model.has_left[pair] for pair in others) <= 2)


def cases(seed):
    """Return by name an instance and an extension, for each kind of change."""
    found = {}
    for name, shape, handover in (
        ("holding", "bench-12", "unit"),
        ("missed", "bench-12", "truck"),
        ("missed", "bench-08", "unit"),
        ("waiting", "bench-12", "truck"),
    ):
        instance, data = case(name, shape, seed, handover)
        found[f"`{name}`, {handover}"] = instance, extending(name, data)
    found["Links, truck"] = case("", "bench-08", seed)[0], few_links
    found["Crews by hand, unit"] = case("", "bench-08", seed, "unit")[0], crews_by_hand
    return found


logging.disable()
seconds, seed = float(sys.argv[1]), int(sys.argv[2])
all_tasks = within.Round._tasks
chosen = cases(seed)
print("| Without", *chosen, sep=" | ", end=" |\n")
for engine in ["nothing", *(sys.argv[3:] or ENGINES)]:
    within.Round._tasks = lambda work, engine=engine: [
        task for task in all_tasks(work) if not getattr(task, "name", "").startswith(engine)
    ]
    cells = [cell(*ours(instance, extend, seconds, seed)) for instance, extend in chosen.values()]
    print(f"| {engine}", *cells, sep=" | ", end=" |\n", flush=True)
