"""What follows from an instance, for the other packages. None of it is public."""

from __future__ import annotations

import hashlib
import json
from typing import TYPE_CHECKING, Any

import numpy as np

from ..runtime.arrays import Ints
from .objectives import Objective, objective_from
from .quantities import Loads
from .settings import OPTIONS, SETTINGS
from .times import Times

if TYPE_CHECKING:
    from .instance import Instance


def terminal(instance: Instance) -> dict[str, Any]:
    """The docks and times, and the options that are on, by the names that files use."""
    values = {key: getattr(instance, key) for key in SETTINGS}
    return {key: value for key, value in values.items() if value != OPTIONS.get(key)}


def options_of(instance: Instance) -> list[str]:
    """The options in use, the trucks' own included. The paper's problem has none."""
    sides = instance.inbound_times, instance.outbound_times
    used = {option for side in sides for own in side.values() for option in own}
    used.update(terminal(instance))
    return [key for key in (*OPTIONS, *Times._fields) if key in used]


def idle_options(instance: Instance) -> list[str]:
    """The options in use that the instance's objective does not count."""
    counts = {"due": "tardiness" in instance.objective, "weight": "total" in instance.objective}
    return [option for option in options_of(instance) if not counts.get(option, True)]


def is_plain(instance: Instance) -> bool:
    """Whether it is the paper's problem, as no option bears on its schedules or their values."""
    return options_of(instance) == idle_options(instance)


def times_of(instance: Instance) -> Times:
    return instance._times


def objective_of(instance: Instance) -> Objective:
    return objective_from(instance.objective, instance._times, len(instance.supply))


def least_stays(instance: Instance) -> tuple[Ints, Ints]:
    """Of the inbound and the outbound trucks: their loads, or else their handling times."""
    handling, inbound = instance._times.handling, len(instance.supply)
    return handling[:inbound], handling[inbound:]


def without_options(instance: Instance) -> Instance:
    """The paper's problem on the same loads, where each side has all docks that it could use."""
    if not options_of(instance):
        return instance
    receiving, shipping = usable_docks(instance)
    return instance.replace(
        **OPTIONS,
        inbound_times=None,
        outbound_times=None,
        receiving_docks=receiving,
        shipping_docks=shipping,
    )


def loads(instance: Instance) -> tuple[Loads, Loads]:
    """Supply and demand as nested dictionaries, without zeros."""

    def nested(trucks: tuple[str, ...], matrix: Ints) -> Loads:
        return {
            truck: {instance.products[k]: int(row[k]) for k in np.flatnonzero(row)}
            for truck, row in zip(trucks, matrix, strict=True)
        }

    return (
        nested(instance.inbound_trucks, instance.supply),
        nested(instance.outbound_trucks, instance.demand),
    )


def fingerprint(instance: Instance) -> str:
    """A digest of everything but the instance's name."""
    names = instance.inbound_trucks, instance.outbound_trucks, instance.products
    digest = hashlib.sha256(json.dumps([terminal(instance), names]).encode())
    if instance.inbound_times or instance.outbound_times:
        digest.update(json.dumps([instance.inbound_times, instance.outbound_times]).encode())
    digest.update(np.concatenate([instance.supply, instance.demand]).astype("<i8").tobytes())
    return digest.hexdigest()[:32]


def usable_docks(instance: Instance) -> tuple[int, int]:
    """The docks open to each side, mixed ones included, less those that no truck is left to use."""
    return (
        min(instance.receiving_docks + instance.mixed_docks, len(instance.supply)),
        min(instance.shipping_docks + instance.mixed_docks, len(instance.demand)),
    )


def dock_pools(instance: Instance) -> tuple[int, int, int]:
    """Receiving docks, shipping docks, and the mixed docks for which the sides compete.

    Where one side has a dock of its own for each truck, the mixed docks count as the other's.
    """
    spare = (
        len(instance.supply) - instance.receiving_docks,
        len(instance.demand) - instance.shipping_docks,
    )
    if not instance.mixed_docks or min(spare) <= 0:
        return *usable_docks(instance), 0
    return instance.receiving_docks, instance.shipping_docks, min(instance.mixed_docks, sum(spare))


def fewest_docks(instance: Instance) -> Instance:
    """The instance without the docks that it cannot use. Its schedules are the instance's own."""
    receiving, shipping, mixed = dock_pools(instance)
    return instance.replace(receiving_docks=receiving, shipping_docks=shipping, mixed_docks=mixed)


def route_count(instance: Instance) -> int:
    """The triples of inbound truck, outbound truck and product along which goods could move."""
    holders, takers = (
        np.count_nonzero(side, axis=0) for side in (instance.supply, instance.demand)
    )
    return int(holders @ takers)


def necessary_flows(instance: Instance) -> Ints:
    """[inbound, outbound]: the units that pass between the two in every routing."""
    return instance._necessary_flows


def serial_horizon(instance: Instance) -> int:
    """The time to serve one truck after another. If there is an optimum, one ends by then.

    Where the sides alternate on mixed docks, the moving time may pass after each inbound truck.
    """
    times, crossings = instance._times, len(instance.supply) if instance.mixed_docks else 1
    work = int(times.handling.sum()) + len(times.handling) * instance.changeover_time
    return int(times.arrival.max()) + work + crossings * instance.moving_time


def worst_value(instance: Instance) -> int:
    """A value that the optimum does not exceed. A bound above it proves that there is none."""
    deadlines = instance._times.deadline[len(instance.supply) :]
    return objective_of(instance).value(np.minimum(deadlines, serial_horizon(instance)))
