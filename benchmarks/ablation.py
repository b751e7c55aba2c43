"""What each tree and each stage of `search` is worth, by leaving it out.

ablation.py SECONDS [NAME...]

The instances are fresh seeds, on which nothing was tuned. Each run has one thread.
"""

import statistics
import sys
from dataclasses import replace
from unittest import mock

from crossdock.heuristics.annealing import tuning
from crossdock.heuristics.annealing.dock_queues import rounds as queues
from crossdock.heuristics.annealing.priority_lists import rounds as orders
from crossdock.instances import generate
from crossdock.rules.engines import ENGINES, Limit
from crossdock.solver import solve

SEEDS, SECONDS, WANTED = (21, 22), float(sys.argv[1]), sys.argv[2:]


def square(family, trucks, docks):
    shape = {"inbound": trucks, "outbound": trucks, "units": 300 * trucks, "family": family}
    shape |= {"products": trucks * (1 + (family == "pooled"))}
    return lambda seed: generate(seed=seed, receiving_docks=docks, shipping_docks=docks, **shape)


def like(name, **options):
    return lambda seed: generate(name, seed=seed, **options)


def nothing(*_):
    return iter(())


def unannealed(self, plan, aim, hot, effort, real=queues.DockQueueChain._anneal_deficits):
    return real(self, plan, aim, hot, 0.0)


def without_tree(name):
    off = replace(ENGINES[name], limits=(Limit("never", lambda _: False),))
    return mock.patch.dict(ENGINES, {name: off})


TREES = {
    "chronological tree": (square("pooled", 14, 1), square("pooled", 10, 2)),
    "sequence-pair tree": (
        square("addressed", 14, 2),
        square("addressed", 16, 3),
        square("addressed", 24, 3),
    ),
    "fixed-flow tree": (square("addressed", 13, 3), square("addressed", 24, 3)),
    "event tree": (like("windows-07"), like("windows-10", handover="truck")),
    "release-date tree": (like("windows-12"), like("windows-20")),
    "Lagrangian tree": (like("windows-12", handover="truck"), like("windows-15", handover="truck")),
    "prices": (like("windows-12", handover="truck", objective="total-tardiness"),),
}
STAGES = {
    "deficits": ((queues.DockQueueChain, "_anneal_deficits", unannealed), like("large-1")),
    "heads": ((queues.DockQueueAnnealing, "addressed_units", None), like("addressed-3")),
    "polish": ((queues.DockQueueChain, "_polish", nothing), like("addressed-3")),
    "reheating": ((queues.DockQueueChain, "_reheat", nothing), like("bench-06")),
    "exchanges": ((queues, "_MOST_EXCHANGE_CELLS", 0), like("large-1")),
    "population": (
        (tuning, "MOST_MEMBERS", 1),
        like("bench-20", windows=True, handover="truck", objective="total-tardiness"),
    ),
    "advice": (
        (orders.PriorityListAnnealing, "advice", property(lambda _: None, lambda *_: None)),
        like("large-2", windows=True, objective="total-flow-time"),
    ),
}


def proofs(shapes):
    results = [solve(shape(s), time_limit=SECONDS, threads=1) for shape in shapes for s in SEEDS]
    proven, seconds = sum(r.status == "optimal" for r in results), sum(r.seconds for r in results)
    gap = statistics.mean(result.gap for result in results)
    return f"{proven} of {len(results)} in {seconds:.0f} s, gap {gap:.1f}%"


def value(name, shape):
    """Only `auto` has advice to give."""
    method = "auto" if name == "advice" else "search"
    results = (solve(shape(s), method, time_limit=SECONDS / 2, threads=1) for s in SEEDS)
    return f"{statistics.mean(result.objective_value for result in results):.0f}"


for name, shapes in TREES.items():
    if WANTED and name not in WANTED:
        continue
    with without_tree(name):
        without = proofs(shapes)
    print(f"| {name} | {proofs(shapes)} | {without} |", flush=True)
for name, (change, shape) in STAGES.items():
    if WANTED and name not in WANTED:
        continue
    with mock.patch.object(*change):
        without = value(name, shape)
    print(f"| {name} | {value(name, shape)} | {without} |", flush=True)
