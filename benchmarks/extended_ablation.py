"""What each engine for extended models is worth: extended_ablation.py SECONDS SEED [ENGINE...]

Each engine is left out on a freshly drawn case of the kind for which it is meant.
"""

import logging
import sys
from itertools import permutations

import pyomo.environ as pyo
from ready_made import data_for
from variants import case, cell, extending, ours

from crossdock import solve
from crossdock.models import stays
from crossdock.solver.methods.extended import within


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
    """Return for each engine a description, an instance and an extension."""

    def variant(name, shape, handover="truck"):
        instance, data = case(name, shape, seed, handover)
        return f"`{name}`, `{shape}`, {handover}", instance, extending(name, data)

    def plain(words, shape, handover, extend):
        return f"{words}, `{shape}`, {handover}", case("", shape, seed, handover)[0], extend

    def ready_made(name, shape):
        instance = case("", shape, seed, "unit")[0]
        plan = solve(instance, "search", iterations=200_000).schedule
        return (
            f"`{name}`, `{shape}`, unit",
            instance,
            extending(name, data_for(instance, plan)[name]),
        )

    return {
        "guided search": variant("missed", "bench-12"),
        "neighbourhoods": variant("holding", "bench-20"),
        "CP-SAT": variant("workers", "bench-08"),
        "CP-SAT with its LP": ready_made("vehicles", "bench-03"),
        "CP-SAT's neighbourhoods": variant("dock_handling", "bench-08"),
        "other optima": ready_made("storage", "bench-20"),
        "HiGHS": plain("a cost on links", "bench-08", "truck", few_links),
        "probing": plain("crews by hand", "bench-08", "unit", crews_by_hand),
        "prices": variant("waiting", "bench-12"),
        "time-indexed LP": variant("missed", "bench-12"),
        "relaxed model": variant("holding", "bench-12", "unit"),
    }


logging.disable()
seconds, seed = float(sys.argv[1]), int(sys.argv[2])
all_tasks = within.Round._tasks
print("| Engine | Case | With it | Without it |")
for engine, (words, instance, extend) in cases(seed).items():
    if sys.argv[3:] and engine not in sys.argv[3:]:
        continue
    within.Round._tasks = all_tasks
    cells = [cell(*ours(instance, extend, seconds, seed))]
    within.Round._tasks = lambda work, engine=engine: [
        task for task in all_tasks(work) if not getattr(task, "name", "").startswith(engine)
    ]
    cells.append(cell(*ours(instance, extend, seconds, seed)))
    print(f"| {engine}", words, *cells, sep=" | ", end=" |\n", flush=True)
