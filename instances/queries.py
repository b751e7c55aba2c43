"""What follows from an instance, for the other packages. None of it is public."""

import hashlib
import json

import numpy as np

from ..runtime.arrays import Array, Ints
from .instance import (
    Instance,
    docks_differ,
    objective_of,
    options_of,
    serial_horizon,
    site,
    terminal,
)
from .objectives import OBJECTIVES
from .options import SWITCHED_OFF, UNSET
from .times import Times

_MOST_GROUPS = 24


def idle_options(instance: Instance) -> list[str]:
    """The options in use that the objective does not count, or that the loads do not need."""
    objective = OBJECTIVES[instance.objective]
    counts = {
        "due": objective.target == "due",
        "weight": objective.is_sum,
        "surplus": bool(instance._spare.any()),
    }
    return [option for option in options_of(instance) if not counts.get(option, True)]


def is_plain(instance: Instance) -> bool:
    """Whether it is the paper's problem, as no option bears on its schedules or their values."""
    return options_of(instance) == idle_options(instance)


def times_of(instance: Instance) -> Times:
    return instance._times


def stock_of(instance: Instance) -> Ints:
    """Return the opening stock of each product."""
    return instance._stock


def all_crosses(instance: Instance) -> bool:
    """Whether every truck has goods, and every unit goes from an inbound to an outbound truck."""
    return not (instance.stock or instance._spare.any() or instance._has_empty_trucks)


def tails_of(instance: Instance) -> Ints:
    """For each inbound truck, how long after it some outbound truck must leave. −UNSET if none.

    Under unit handover that may be negative, as a surplus can be unloaded last.
    """
    needed = (instance.supply - instance._spare).clip(0).sum(axis=1)
    if instance.handover == "unit":
        tails = needed - instance.inbound_loads
    else:
        tails = least_stays(instance)[1][instance.outbound_loads > 0].min(initial=UNSET)
    return np.where(needed > 0, tails + instance.moving_time, -UNSET)


def latest_ends(instance: Instance, limits: Ints) -> Ints:
    """Return each truck's latest departure, given those of the outbound trucks in `limits`."""
    tails = tails_of(instance)
    tails = tails.clip(0) if instance.objective == "makespan" else tails
    return np.concatenate([limits.max() - tails, limits])


def allowed_docks(instance: Instance) -> Array:
    """[truck, dock]: whether it may use it. The docks are receiving, mixed and then shipping."""
    receiving, mixed = instance.receiving_docks, instance.mixed_docks
    docks = np.arange(receiving + mixed + instance.shipping_docks)
    numbered = docks[: receiving + mixed], np.roll(docks[receiving:], -mixed)
    sides = (
        (instance.inbound_trucks, instance.inbound_times),
        (instance.outbound_trucks, instance.outbound_times),
    )
    allowed = np.zeros((len(instance.supply) + len(instance.demand), len(docks)), bool)
    rows = iter(allowed)
    for own, (trucks, times) in zip(numbered, sides, strict=True):
        for truck in trucks:
            some = times.get(truck, {}).get("docks")
            next(rows)[own[np.subtract(some, 1)] if some else own] = True
    return allowed


def held_groups(instance: Instance) -> list[tuple[Ints, int]]:
    """The trucks that are held to some of the docks, and how many those are. The fullest first."""
    if "docks" not in options_of(instance):
        return []
    allowed, groups = allowed_docks(instance), []
    sets, counts = np.unique(allowed, axis=0, return_counts=True)
    for docks in sets[np.argsort(-counts, kind="stable")[: 4 * _MOST_GROUPS]]:
        trucks = np.flatnonzero(~allowed[:, ~docks].any(axis=1))
        if len(trucks) > docks.sum():
            groups.append((trucks, int(docks.sum())))
    handling = instance._times.handling
    return sorted(groups, key=lambda group: -handling[group[0]].sum() / group[1])[:_MOST_GROUPS]


def least_stays(instance: Instance) -> tuple[Ints, Ints]:
    """Return the least stays of the inbound and of the outbound trucks, in two arrays."""
    handling, inbound = instance._times.handling, len(instance.supply)
    return handling[:inbound], handling[inbound:]


def without_options(instance: Instance) -> Instance:
    """The paper's problem on the same loads, where each side has all docks that it could use."""
    if not options_of(instance):
        return instance
    receiving, shipping = usable_docks(instance)
    return instance.replace(
        **SWITCHED_OFF,
        inbound_times=None,
        outbound_times=None,
        surplus=False,
        receiving_docks=receiving,
        shipping_docks=shipping,
    )


def fingerprint(instance: Instance) -> str:
    """A digest of everything but the instance's name and clock."""
    names = instance.inbound_trucks, instance.outbound_trucks, instance.products
    digest = hashlib.sha256(json.dumps([terminal(instance), names]).encode())
    if instance.inbound_times or instance.outbound_times:
        digest.update(json.dumps([instance.inbound_times, instance.outbound_times]).encode())
    if site(instance):
        digest.update(json.dumps(site(instance)).encode())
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
    Docks that differ all count, as they are.
    """
    if docks_differ(instance):
        return instance.receiving_docks, instance.shipping_docks, instance.mixed_docks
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
    return value_of(instance, np.minimum(instance._times.deadline, serial_horizon(instance)))


def value_of(instance: Instance, ends: Array) -> int:
    """Return the objective's value for these departures of all trucks, inbound ones first."""
    inbound = len(instance.supply)
    last = instance.objective == "makespan" and not all_crosses(instance)
    return int(ends.max()) if last else objective_of(instance).value(ends[inbound:])
