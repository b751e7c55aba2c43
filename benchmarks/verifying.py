"""The speed of the tools for verifying: verifying.py SECONDS

It hunts for so long under two true claims, completes start times of 200 × 300 trucks, and replays a
plan of 20 × 30. Run it on one core, as with `taskset -c 0`.
"""

import sys
import time

import crossdock
from crossdock.bounds import workload


def in_order(instance, rng):
    return instance.inbound_trucks, instance.outbound_trucks


def timed(function, *arguments, **options):
    """Return the seconds of a second call, as the first may load kernels."""
    function(*arguments, **options)
    began = time.perf_counter()
    function(*arguments, **options)
    return f"{time.perf_counter() - began:.2f} s"


seconds = float(sys.argv[1])
for name, claim in (
    ("bound", {"bound": workload}),
    ("heuristic", {"heuristic": in_order, "ratio": 99}),
):
    hunt = crossdock.counterexample(**claim, time_limit=seconds)
    print(f"| A hunt for a {name} | {hunt.tried / hunt.seconds:.0f} instances a second |")

for handover in ("truck", "unit") if seconds >= 1 else ():
    instance = crossdock.read("large-2", handover=handover)
    schedule = crossdock.solve(instance, "search", time_limit=min(seconds, 3)).schedule
    times = {
        side: [{"truck": each.truck, "start": each.start, "end": each.end} for each in visits]
        for side, visits in (("inbound", schedule.inbound), ("outbound", schedule.outbound))
    }
    print(f"| Start times, {handover} handover | {timed(crossdock.complete, instance, times)} |")

instance = crossdock.read("windows-20")
plan = crossdock.solve(instance, time_limit=1)
took = timed(crossdock.replay, instance, plan, delay="normal:0,20", scenarios=10_000)
print(f"| 10,000 days of a replay | {took} |")
