"""An instance as every kernel reads it."""

from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.instance import docks_differ, objective_of
from ..instances.queries import (
    all_crosses,
    allowed_docks,
    dock_pools,
    is_plain,
    stock_of,
    times_of,
    worst_value,
)
from ..runtime.arrays import Array, writable, zeros
from ..runtime.kernels.compiler import inlined

ARRIVAL, DEADLINE, TARGET, WEIGHT = range(4)


class Trucks(NamedTuple):
    """The trucks of both sides, inbound first, with their loads dense and as sparse rows."""

    inbound: int
    units: Array  # [truck, product]
    loads: Array  # [truck]: its least stay, which is its load unless it has a handling time
    first: Array  # [truck]: where its products begin in `products`
    products: Array
    docks: tuple[int, int]  # each side's own
    changeover_time: int
    moving_time: int
    times: Array  # [ARRIVAL and so on, truck]. One array, as each is copied at every call
    mixed: int  # docks
    whole: bool  # truck handover
    is_sum: bool  # of the objective
    plain: bool  # whether this is the paper's problem
    worst: int  # no optimum has a higher value
    all_crosses: bool  # there is no surplus, stock or empty truck
    stock: Array  # [product]
    allowed: Array  # [truck, dock], as a yard counts them. Empty where docks are alike
    detours: Array  # [dock, dock], as the two sides count them: beyond the moving time. Or empty


def trucks_of(instance: Instance) -> Trucks:
    units = np.concatenate([instance.supply, instance.demand], dtype=np.int32)
    stock = stock_of(instance)
    if not instance.products:  # kernels count on one
        units, stock = np.zeros((len(units), 1), np.int32), zeros(1)
    rows, products = np.nonzero(units)
    inbound, own, objective = len(instance.supply), times_of(instance), objective_of(instance)
    times, (receiving, shipping, mixed) = zeros(4, len(units)), dock_pools(instance)
    times[ARRIVAL], times[DEADLINE] = own.arrival, own.deadline
    times[TARGET, inbound:], times[WEIGHT, inbound:] = objective.target, objective.weight
    times[WEIGHT, :inbound] = instance.objective == "makespan" and not all_crosses(instance)
    allowed = allowed_docks(instance) if docks_differ(instance) else np.zeros((0, 0), bool)
    return Trucks(
        inbound,
        units,
        writable(own.handling),
        writable(np.searchsorted(rows, np.arange(len(units) + 1))),
        writable(products),
        (receiving, shipping),
        instance.changeover_time,
        instance.moving_time,
        times,
        mixed,
        instance.handover == "truck",
        objective.is_sum,
        is_plain(instance),
        worst_value(instance),
        all_crosses(instance),
        writable(stock),
        allowed,
        writable(instance.moving_times or [[]]) - instance.moving_time,
    )


def most_at_work(trucks: Trucks) -> int:
    """With the moving time taken off one side, a mixed dock may serve both at one instant."""
    return sum(trucks.docks) + 2 * trucks.mixed


@inlined
def cost_of(trucks: Trucks, truck: int, departure: int) -> int:
    """An inbound truck has the weight 0, unless it can be the last to leave."""
    return int(trucks.times[WEIGHT, truck] * max(0, departure - trucks.times[TARGET, truck]))


@inlined
def charged(trucks: Trucks, value: int, truck: int, departure: int) -> int:
    """The objective's value, with one more departure."""
    cost = cost_of(trucks, truck, departure)
    return value + cost if trucks.is_sum else max(value, cost)


@inlined
def latest(trucks: Trucks, truck: int, departure: int, value: int, most: int) -> int:
    """When the truck must have left for a value of `most`, if `departure` is part of `value`."""
    weight, deadline = trucks.times[WEIGHT, truck], trucks.times[DEADLINE, truck]
    allowed = most - value + cost_of(trucks, truck, departure) if trucks.is_sum else most
    return int(
        min(deadline, trucks.times[TARGET, truck] + allowed // weight) if weight else deadline
    )


@inlined
def add_load(trucks: Trucks, stock: Array, truck: int, sign: int) -> int:
    """Add a truck's load to the stock, or take it off. Returns by how much the deficit grows."""
    growth = 0
    for entry in range(trucks.first[truck], trucks.first[truck + 1]):
        product = trucks.products[entry]
        before = stock[product]
        stock[product] = after = before + sign * trucks.units[truck, product]
        growth += min(before, 0) - min(after, 0)
    return growth
