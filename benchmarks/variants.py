"""Each variant beside a hand-written CP-SAT model: variants.py SECONDS SEED [SHAPE...]

The instances are drawn afresh from the seed, in the shapes of these benchmarks, with arrivals and
due times. Each cell has the value and the bound.
"""

import logging
import sys
from random import Random

from plain_intervals import value_and_bound

from crossdock import extensions, solve
from crossdock.instances import generate
from crossdock.solver import NoScheduleError

VARIANTS = ("waiting", "holding", "missed", "workers", "dock_handling", "changeovers", "shelf_life")


def case(name, shape, seed, handover="truck"):
    """Return an instance, and the data of one variant for it."""
    objective = "total-tardiness" if name in ("waiting", "missed") else "makespan"
    instance = generate(like=shape, seed=seed, windows=True)
    instance = instance.replace(handover=handover, objective=objective)
    random = Random(seed)
    sides = {
        "inbound": (instance.inbound_trucks, instance.supply, instance.receiving_docks),
        "outbound": (instance.outbound_trucks, instance.demand, instance.shipping_docks),
    }
    handling = {side: {} for side in sides}
    changeovers = {side: {} for side in sides}
    for side, (trucks, loads, docks) in sides.items():
        for truck, load in zip(trucks, loads.sum(axis=1).tolist(), strict=True):
            handling[side][truck] = [round(load * random.uniform(0.7, 1.6)) for _ in range(docks)]
            changeovers[side][truck] = {
                b: random.choice([75, 115, 155]) for b in trucks if b != truck
            }
    life = 0
    if name == "shelf_life":
        life = round(0.6 * solve(instance, "search", iterations=20_000).makespan)
    data = {
        "workers": {"pool": instance.receiving_docks + instance.shipping_docks + 2, "most": 3},
        "dock_handling": handling,
        "changeovers": changeovers,
        "shelf_life": dict.fromkeys(instance.products[::3], life),
    }
    return instance, data.get(name, 1)


def ours(instance, extend, seconds, seed=0):
    """Return our value and our bound."""
    try:
        result = solve(instance, "mip", extend=extend, time_limit=seconds, seed=seed)
    except NoScheduleError as error:
        return None, error.model_bound
    return result.model_objective, result.model_bound


def extending(name, data):
    return lambda model: getattr(extensions, name)(model, data)


def cell(value, bound):
    return (
        f"{'none' if value is None else round(value)} ≥ {'none' if bound is None else round(bound)}"
    )


def main():
    logging.disable()
    seconds, seed = float(sys.argv[1]), int(sys.argv[2])
    shapes = sys.argv[3:] or ["bench-08", "bench-20"]
    print("| Variant", *(f"`{shape}`: ours | CP-SAT" for shape in shapes), sep=" | ", end=" |\n")
    for name in VARIANTS:
        cells = []
        for shape in shapes:
            instance, data = case(name, shape, seed)
            cells.append(cell(*ours(instance, extending(name, data), seconds)))
            cells.append(cell(*value_and_bound(instance, name, data, seconds)))
        print(f"| `{name}`", *cells, sep=" | ", end=" |\n", flush=True)


if __name__ == "__main__":
    main()
