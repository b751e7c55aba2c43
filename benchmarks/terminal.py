"""A terminal's options on drawn instances: terminal.py SECONDS SEED [SHAPE...]

Each has whole trucks, arrivals and due times, and then a surplus, a stock, an empty truck, a
cooled door for a fifth of the trucks, and moving times that grow with the distance between docks.
"""

import logging
import resource
import sys

import numpy as np

from crossdock import solve
from crossdock.instances import generate


def drawn(shape, seed):
    instance, rng = generate(shape, seed=seed, windows=True), np.random.default_rng(seed)
    supply = (
        instance.supply + rng.integers(0, 20, instance.supply.shape) * (instance.supply > 0) // 8
    )
    stocked = rng.choice(instance.products, len(instance.products) // 3, replace=False).tolist()
    times = {"inbound_times": {"Waste": {"arrival": 200, "handling": 90}}, "outbound_times": {}}
    for key, own in times.items():
        for truck in getattr(instance, key.replace("times", "trucks")):
            own[truck] = dict(getattr(instance, key).get(truck, {}))
            if rng.random() < 0.2:
                own[truck]["docks"] = range(1, 2 + instance.receiving_docks // 4)
    a, b = np.ogrid[: instance.receiving_docks, : instance.shipping_docks]
    return instance.replace(
        supply=np.vstack([supply, 0 * supply[0]]),
        inbound_trucks=[*instance.inbound_trucks, "Waste"],
        handover="truck",
        stock={product: rng.integers(10, 60) for product in stocked},
        moving_times=60 + 120 * abs(a - b) // max(1, instance.receiving_docks),
        **times,
    )


logging.disable()
seconds, seed, *shapes = sys.argv[1:]
print("| Shape | Trucks | Bound | Makespan | Gap | First schedule s | MB |")
for shape in shapes or ["bench-05", "bench-08", "bench-12", "bench-17", "large-2"]:
    found = solve(instance := drawn(shape, int(seed)), time_limit=float(seconds))
    cells = f"{len(instance.supply)} × {len(instance.demand)}", found.lower_bound, found.makespan
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
    print(f"| {shape}", *cells, f"{found.gap:.1f}%", found.history[0].seconds, memory, sep=" | ")
