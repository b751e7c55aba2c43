"""The evaluator beside `route`, in one run, and the manual's annealer against the optimum."""

import time
from pathlib import Path

import numba
import numpy as np

import crossdock
from crossdock.heuristics import route

ROWS = 4000


@numba.njit
def in_numba(evaluate, inbound, outbound):
    for row in range(len(inbound)):
        evaluate(inbound[row], outbound[row])


def microseconds(work, count):
    work()
    began = time.perf_counter()
    work()
    return (time.perf_counter() - began) / count * 1e6


instance, rng = crossdock.read("bench-20"), np.random.default_rng(0)
evaluate, sides = crossdock.evaluator(instance), (instance.inbound_trucks, instance.outbound_trucks)
rows = [np.array([rng.permutation(len(side)) for _ in range(ROWS)]) for side in sides]
names = [np.take(side, own[:200]).tolist() for side, own in zip(sides, rows, strict=True)]
times = {
    "route": microseconds(lambda: [route(instance, *n) for n in zip(*names, strict=True)], 200),
    "one pair a call": microseconds(lambda: list(map(evaluate, *rows)), ROWS),
    "one pair a call, in numba": microseconds(lambda: in_numba(evaluate, *rows), ROWS),
    "a batch": microseconds(lambda: evaluate(*rows), ROWS),
}
for name, each in times.items():
    print(f"{name}: {each:.1f} µs, {times['route'] / each:.0f} times as fast as route")

annealer = f"{Path(__file__).parents[1] / 'docs/examples/annealer.py'}:anneal"
found = crossdock.validate(["bench-12"], methods=[], heuristics=[annealer], time_limit=5, seed=100)
print("The annealer in 5 s:", *found._runs.popitem()[1][0].repetition_values)
print("The optimum:", found.rows[0].optimum)
