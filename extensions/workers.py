"""A pool of workers serves both sides, and a larger team handles a truck sooner."""

from typing import Any

import pyomo.environ as pyo

from crossdock.extensions.data import handling_to_replace, pool_and_sizes
from crossdock.models import at_most, lookup, stays


def workers(model: Any, limits: dict[str, int]) -> None:
    """Give each truck 1 to `most` workers of the `pool`. It then takes ⌈handling ÷ workers⌉."""
    pool, sizes = pool_and_sizes(limits)
    trucks = {(stay.side, stay.truck): stay for stay in stays(model)}
    model.workers = pyo.Var(list(trucks), within=pyo.Integers, bounds=(1, sizes[-1]))
    for truck, stay in trucks.items():
        work = handling_to_replace(model, stay, "workers")
        times = {size: -(-work // size) for size in sizes}
        stay.handling.expr = lookup(model, model.workers[truck], times, name="teams")
    at_most(model, pool, trucks.values(), model.workers.values(), name="pool")


def extend(model: Any, data: Any) -> None:
    workers(model, data["workers"])
