"""What each engine for extended models is worth: extended_ablation.py SECONDS SEED [ENGINE...]

Each row leaves one engine out. Each cell has the value and the bound on a freshly drawn instance.
"""

import logging
import sys

from variants import case, cell, extending, ours

from crossdock.solver.methods.extended import within

ENGINES = ["guided search", "neighbourhoods", *within.CPSAT_SETTINGS, "HiGHS"]
ENGINES += ["prices", "time-indexed LP", "relaxed model"]


def few_links(model):
    model.objective.expr += 20 * sum(model.link.values())


def cases(seed):
    """Return by name an instance and an extension, for each kind of change."""
    found = {}
    for name, shape in (("holding", "bench-12"), ("missed", "bench-12"), ("waiting", "bench-12")):
        instance, data = case(name, shape, seed)
        found[name] = instance, extending(name, data)
    instance, data = case("workers", "bench-04", seed)
    found["workers"] = instance, extending("workers", data)
    found["links"] = case("", "bench-08", seed)[0], few_links
    found["links, unit"] = case("", "bench-05", seed, "unit")[0], few_links
    found["breaks, unit"] = case("", "bench-03", seed, "unit")[0], extending("breaks", [[500, 530]])
    return found


logging.disable()
seconds, seed = float(sys.argv[1]), int(sys.argv[2])
all_tasks = within.Round._tasks
chosen = cases(seed)
print("| Without", *chosen, sep=" | ", end=" |\n")
for engine in ["nothing", *(sys.argv[3:] or ENGINES)]:
    within.Round._tasks = lambda work, engine=engine: [
        task for task in all_tasks(work) if getattr(task, "name", "") != engine
    ]
    cells = [cell(*ours(instance, extend, seconds, seed)) for instance, extend in chosen.values()]
    print(f"| {engine}", *cells, sep=" | ", end=" |\n", flush=True)
