"""An instance as arrays of integers, which is the form that compiled code can read.

Trucks are numbered from 0, with the inbound ones first. The objective is also stated here for
compiled code: each truck's departure has a cost, and the costs are summed or the largest counts.
"""

from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.instance import costs_of, docks_differ
from ..instances.queries import (
    all_crosses,
    allowed_docks,
    changeovers_of,
    dock_pools,
    is_plain,
    stock_of,
    times_of,
    worst_value,
)
from ..runtime.arrays import Array, writable, zeros
from ..runtime.kernels.compiler import inlined

ARRIVAL, DEADLINE, TARGET, WEIGHT, CHANGEOVER = range(5)  # the rows of `Trucks.times`


class Trucks(NamedTuple):
    """The trucks of both sides, with the docks and the times of their instance.

    Attributes
    ----------
    inbound
        The number of inbound trucks, which is also the number of the first outbound truck.
    units
        The units that each truck brings or takes, by [truck, product].
    handling
        Each truck's least time at its dock. That is its load in units, unless the instance gives
        it a handling time.
    product_starts, products
        The same loads as compressed sparse rows: the products of truck t are
        ``products[product_starts[t] : product_starts[t + 1]]``.
    docks
        The numbers of receiving and of shipping docks, without the mixed ones.
    times
        Each truck's arrival, deadline, target, weight and changeover, by [row, truck]. They share
        one array because numba copies the header of every array at every call.
    truck_handover
        Whether goods can be loaded only once their whole inbound truck has left.
    is_sum
        Whether the objective sums the trucks' costs. Otherwise the largest counts.
    is_plain
        Whether this is the paper's problem, with no option.
    worst_value
        A value of the objective that no optimum exceeds.
    all_crosses
        Whether there is no surplus, no opening stock and no empty truck.
    stock
        The opening stock of each product.
    allowed
        Whether a truck may use a dock, by [truck, dock], with the docks numbered as in
        `rules/pools.py`. It is empty if all docks are alike.
    extra_moving_times
        The time that goods need beyond `moving_time`, by [inbound dock, outbound dock]. It is
        empty if the moving time does not depend on the docks.
    """

    inbound: int
    units: Array
    handling: Array
    product_starts: Array
    products: Array
    docks: tuple[int, int]
    changeover_time: int
    moving_time: int
    times: Array
    mixed_docks: int
    truck_handover: bool
    is_sum: bool
    is_plain: bool
    worst_value: int
    all_crosses: bool
    stock: Array
    allowed: Array
    extra_moving_times: Array


def trucks_of(instance: Instance) -> Trucks:
    """Convert an instance to the arrays that kernels read."""
    units = np.concatenate([instance.supply, instance.demand], dtype=np.int32)
    stock = stock_of(instance)
    if not instance.products:  # kernels count on at least one product
        units = np.zeros((len(units), 1), np.int32)
        stock = zeros(1)
    carriers, products = np.nonzero(units)
    receiving_docks, shipping_docks, mixed_docks = dock_pools(instance)
    allowed = allowed_docks(instance) if docks_differ(instance) else np.zeros((0, 0), bool)
    return Trucks(
        inbound=len(instance.supply),
        units=units,
        handling=writable(times_of(instance).handling),
        product_starts=writable(np.searchsorted(carriers, np.arange(len(units) + 1))),
        products=writable(products),
        docks=(receiving_docks, shipping_docks),
        changeover_time=instance.changeover_time,
        moving_time=instance.moving_time,
        times=_table_of_times(instance),
        mixed_docks=mixed_docks,
        truck_handover=instance.handover == "truck",
        is_sum=costs_of(instance).is_sum,
        is_plain=is_plain(instance),
        worst_value=worst_value(instance),
        all_crosses=all_crosses(instance),
        stock=writable(stock),
        allowed=allowed,
        extra_moving_times=writable(instance.moving_times or [[]]) - instance.moving_time,
    )


def _table_of_times(instance: Instance) -> Array:
    """Fill in `Trucks.times`."""
    inbound = len(instance.supply)
    truck_times = times_of(instance)
    objective = costs_of(instance)
    times = zeros(5, inbound + len(instance.demand))
    times[ARRIVAL] = truck_times.arrival
    times[DEADLINE] = truck_times.deadline
    times[CHANGEOVER] = changeovers_of(instance)
    times[TARGET, inbound:] = objective.target
    times[WEIGHT, inbound:] = objective.weight
    # Where all goods cross, an outbound truck is the last to leave, and inbound ones cost nothing.
    if instance.objective == "makespan" and not all_crosses(instance):
        times[WEIGHT, :inbound] = 1
    return times


def most_at_work(trucks: Trucks) -> int:
    """Return the largest number of trucks that can be handling goods at one instant.

    With the moving time taken off the outbound times, a mixed dock may seem to serve a truck of
    each side at once, so it counts twice.
    """
    return sum(trucks.docks) + 2 * trucks.mixed_docks


@inlined
def cost_of(trucks: Trucks, truck: int, departure: int) -> int:
    """Return what the truck costs if it leaves then: its weight times the time past its target."""
    return int(trucks.times[WEIGHT, truck] * max(0, departure - trucks.times[TARGET, truck]))


@inlined
def with_cost_of(trucks: Trucks, value: int, truck: int, departure: int) -> int:
    """Return the objective's value once this truck's departure is counted too."""
    cost = cost_of(trucks, truck, departure)
    return value + cost if trucks.is_sum else max(value, cost)


@inlined
def latest(trucks: Trucks, truck: int, departure: int, value: int, most: int) -> int:
    """Return the truck's latest departure that keeps its deadline and a value of at most `most`.

    `value` is the objective's value if the truck leaves at `departure`, and no other truck moves.
    """
    weight = trucks.times[WEIGHT, truck]
    deadline = trucks.times[DEADLINE, truck]
    allowed_cost = most - value + cost_of(trucks, truck, departure) if trucks.is_sum else most
    if weight == 0:
        return int(deadline)
    return int(min(deadline, trucks.times[TARGET, truck] + allowed_cost // weight))


@inlined
def add_load(trucks: Trucks, stock: Array, truck: int, sign: int) -> int:
    """Add a truck's load to the stock, or take it off if `sign` is −1.

    Returns by how much the deficit grows, which is the sum of all negative stocks.
    """
    growth = 0
    for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
        product = trucks.products[entry]
        before = stock[product]
        after = before + sign * trucks.units[truck, product]
        stock[product] = after
        growth += min(before, 0) - min(after, 0)
    return growth
