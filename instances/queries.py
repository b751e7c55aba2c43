"""What follows from an instance, for the other packages. None of it is public."""

import hashlib
import json

import numpy as np

from ..runtime.arrays import Ints
from .instance import Instance, objective_of, options_of, serial_horizon, terminal
from .settings import OPTIONS
from .times import Times


def idle_options(instance: Instance) -> list[str]:
    """The options in use that the instance's objective does not count."""
    counts = {"due": "tardiness" in instance.objective, "weight": "total" in instance.objective}
    return [option for option in options_of(instance) if not counts.get(option, True)]


def is_plain(instance: Instance) -> bool:
    """Whether it is the paper's problem, as no option bears on its schedules or their values."""
    return options_of(instance) == idle_options(instance)


def times_of(instance: Instance) -> Times:
    return instance._times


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


def worst_value(instance: Instance) -> int:
    """A value that the optimum does not exceed. A bound above it proves that there is none."""
    deadlines = instance._times.deadline[len(instance.supply) :]
    return objective_of(instance).value(np.minimum(deadlines, serial_horizon(instance)))
