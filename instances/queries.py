"""What follows from an instance, for the other packages. None of it is public."""

import hashlib
import json

import numpy as np

from ..runtime.arrays import Array, Ints
from .instance import (
    Instance,
    costs_of,
    docks_differ,
    options_of,
    serial_horizon,
    site,
    terminal,
)
from .objectives import OBJECTIVES
from .options import SWITCHED_OFF, UNSET
from .times import Times

_MOST_GROUPS = 24  # that `held_groups` returns


def idle_options(instance: Instance) -> list[str]:
    """Return the options in use that the objective does not count, or the loads do not need."""
    objective = OBJECTIVES[instance.objective]
    counts = {
        "due": objective.target == "due",
        "weight": objective.is_sum,
        "surplus": bool(instance._spare.any()),
    }
    return [option for option in options_of(instance) if not counts.get(option, True)]


def is_plain(instance: Instance) -> bool:
    """Return whether it is the paper's problem, as no option bears on schedules or values."""
    return options_of(instance) == idle_options(instance)


def times_of(instance: Instance) -> Times:
    """Return the numeric options of all trucks as arrays, with the defaults filled in."""
    return instance._times


def changeovers_of(instance: Instance) -> Ints:
    """Return the changeover time after each truck, inbound trucks first.

    Today all are the instance's `changeover_time`. The engines that accept every option read it
    from here, so a new option for it would reach them all. The others may assume equal times.
    """
    return instance._changeovers


def stock_of(instance: Instance) -> Ints:
    """Return the opening stock of each product."""
    return instance._stock


def all_crosses(instance: Instance) -> bool:
    """Return whether no truck is empty, and every unit goes from one truck to another."""
    return not (instance.stock or instance._spare.any() or instance._has_empty_trucks)


def tails_of(instance: Instance) -> Ints:
    """Return each inbound truck's tail: the least time from its departure to the last one.

    It is −UNSET for a truck whose goods nobody must take. Under unit handover it may be negative,
    as a surplus can be unloaded last.
    """
    needed = (instance.supply - instance._spare).clip(0).sum(axis=1)
    if instance.handover == "unit":
        tails = needed - instance.inbound_loads
    else:
        tails = least_stays(instance)[1][instance.outbound_loads > 0].min(initial=UNSET)
    return np.where(needed > 0, tails + instance.moving_time, -UNSET)


def latest_ends(instance: Instance, value: int) -> Ints:
    """Return each truck's latest departure, if none may leave more than `value` after its target.

    Deadlines and weights are not taken into account.
    """
    limits = costs_of(instance).target + value
    tails = tails_of(instance)
    if instance.objective == "makespan":
        return np.concatenate([value - tails.clip(0), limits])
    return np.concatenate([limits.max() - tails, limits])


def moving_time_between(instance: Instance, inbound_dock: int, outbound_dock: int) -> int:
    """Return how long goods take between two docks, each counted from 0 on its own side."""
    if instance.moving_times:
        return instance.moving_times[inbound_dock][outbound_dock]
    return instance.moving_time


def docks_by_side(receiving: int, shipping: int, mixed: int) -> tuple[Ints, Ints]:
    """Return the docks of inbound trucks and those of outbound trucks, in the terminal's numbers.

    The terminal counts its receiving, its mixed and then its shipping docks, from 0. A side lists
    its own docks first, and then the mixed ones. With one dock of each kind that is [0, 1] and
    [2, 1].
    """
    docks = np.arange(receiving + mixed + shipping)
    return docks[: receiving + mixed], np.roll(docks[receiving:], -mixed)


def terminal_docks(instance: Instance, numbers: Ints) -> Ints:
    """Return each truck's dock in the terminal's numbers, given its number from 0 on its side."""
    inbound_docks, outbound_docks = side_docks(instance)
    inbound, outbound = np.split(numbers, [len(instance.supply)])
    return np.append(inbound_docks[inbound], outbound_docks[outbound])


def side_docks(instance: Instance) -> tuple[Ints, Ints]:
    """Return `docks_by_side` for all the docks of an instance."""
    return docks_by_side(instance.receiving_docks, instance.shipping_docks, instance.mixed_docks)


def allowed_docks(instance: Instance) -> Array:
    """Return for each truck and dock whether the truck may use the dock.

    The rows are the inbound and then the outbound trucks. The columns are the receiving, the mixed
    and then the shipping docks.
    """
    inbound_docks, outbound_docks = side_docks(instance)
    truck_count = len(instance.supply) + len(instance.demand)
    allowed = np.zeros((truck_count, len(inbound_docks) + instance.shipping_docks), bool)

    row = 0
    for columns, trucks, times in (
        (inbound_docks, instance.inbound_trucks, instance.inbound_times),
        (outbound_docks, instance.outbound_trucks, instance.outbound_times),
    ):
        for truck in trucks:
            numbers = times.get(truck, {}).get("docks")
            allowed[row, columns[np.subtract(numbers, 1)] if numbers else columns] = True
            row += 1
    return allowed


def held_groups(instance: Instance) -> list[tuple[Ints, int]]:
    """Return groups of trucks that are held to some of the docks, each with its number of docks.

    The groups with the most work for a dock come first. Any selection of them gives valid bounds,
    so only the most common sets of docks are looked at, and `_MOST_GROUPS` are returned at most.
    """
    if "docks" not in options_of(instance):
        return []
    allowed = allowed_docks(instance)
    groups = []
    sets, counts = np.unique(allowed, axis=0, return_counts=True)
    for docks in sets[np.argsort(-counts, kind="stable")[: 4 * _MOST_GROUPS]]:
        trucks = np.flatnonzero(~allowed[:, ~docks].any(axis=1))
        if len(trucks) > docks.sum():
            groups.append((trucks, int(docks.sum())))
    handling = instance._times.handling
    return sorted(groups, key=lambda group: -handling[group[0]].sum() / group[1])[:_MOST_GROUPS]


def least_stays(instance: Instance) -> tuple[Ints, Ints]:
    """Return the least stays of the inbound and of the outbound trucks, in two arrays."""
    handling = instance._times.handling
    inbound = len(instance.supply)
    return handling[:inbound], handling[inbound:]


def without_options(instance: Instance) -> Instance:
    """Return the paper's problem on the same loads, with all docks that each side could use.

    The instance must have no stock, surplus, empty trucks or table of moving times.
    """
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
    """Return a digest of everything but the instance's name and clock."""
    names = instance.inbound_trucks, instance.outbound_trucks, instance.products
    digest = hashlib.sha256(json.dumps([terminal(instance), names]).encode())
    if instance.inbound_times or instance.outbound_times:
        digest.update(json.dumps([instance.inbound_times, instance.outbound_times]).encode())
    if site(instance):
        digest.update(json.dumps(site(instance)).encode())
    digest.update(np.concatenate([instance.supply, instance.demand]).astype("<i8").tobytes())
    return digest.hexdigest()[:32]


def usable_docks(instance: Instance) -> tuple[int, int]:
    """Return how many docks each side can use, mixed ones included, at most one a truck."""
    return (
        min(instance.receiving_docks + instance.mixed_docks, len(instance.supply)),
        min(instance.shipping_docks + instance.mixed_docks, len(instance.demand)),
    )


def dock_pools(instance: Instance) -> tuple[int, int, int]:
    """Return the numbers of receiving, shipping and mixed docks that a solver need consider.

    Where one side has a dock of its own for each truck, the mixed docks count as the other's.
    Docks that differ all count, as they are.
    """
    if docks_differ(instance):
        return instance.receiving_docks, instance.shipping_docks, instance.mixed_docks
    lacking = (
        len(instance.supply) - instance.receiving_docks,
        len(instance.demand) - instance.shipping_docks,
    )
    if not instance.mixed_docks or min(lacking) <= 0:
        return *usable_docks(instance), 0
    return (
        instance.receiving_docks,
        instance.shipping_docks,
        min(instance.mixed_docks, sum(lacking)),
    )


def fewest_docks(instance: Instance) -> Instance:
    """Return the instance without the docks that it cannot use. Its schedules stay valid."""
    receiving, shipping, mixed = dock_pools(instance)
    return instance.replace(receiving_docks=receiving, shipping_docks=shipping, mixed_docks=mixed)


def route_count(instance: Instance) -> int:
    """Count the triples of inbound truck, outbound truck and product along which goods can move."""
    holders = np.count_nonzero(instance.supply, axis=0)
    takers = np.count_nonzero(instance.demand, axis=0)
    return int(holders @ takers)


def necessary_flows(instance: Instance) -> Ints:
    """Return the units that each inbound truck sends each outbound truck in every routing."""
    return instance._necessary_flows


def worst_value(instance: Instance) -> int:
    """Return a value that no optimum exceeds. A bound above it proves that there is none."""
    return value_of(instance, np.minimum(instance._times.deadline, serial_horizon(instance)))


def value_of(instance: Instance, ends: Array) -> int:
    """Return the objective's value for these departures of all trucks, inbound ones first."""
    if instance.objective == "makespan" and not all_crosses(instance):
        return int(ends.max())  # an inbound truck may then be the last to leave
    return costs_of(instance).value(ends[len(instance.supply) :])
