"""Annealing on one order of all trucks, for any options and objective."""

from typing import NamedTuple

import numpy as np

from ....rules.departures import place_units
from ....rules.orders import ANY, END, START, judge, make_servable, only_dock, place_whole
from ....rules.shortfall import Inventory, inventory_for
from ....rules.trucks import DEADLINE, TARGET, WEIGHT, Trucks
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import inlined, kernel
from ....runtime.kernels.randomness import below, tolerance, uniform
from ....runtime.kernels.sequences import INSERTION, NEVER, SWAP, copy, rearrange
from ...genetic.routing.decoding import DBR, apply_rule
from ...genetic.routing.state import Stock, stock_for
from .. import tuning
from ..moves import partner

# Under unit handover, DBR is quick, and the shortfall test stands in for the best routing.
BY_RULE, BY_SHORTFALL = range(2)
ORDER, POOL, STARTS = range(3)


class OrderState(NamedTuple):
    """The trial is in `stock.yard`. The others have the rows ORDER, POOL and STARTS."""

    decoder: int
    current: Array
    best: Array
    best_stays: Array
    figures: Array  # the current cost, which is negative at first, and the best value
    stock: Stock
    inventory: Inventory
    outbound: Array  # scratch


def order_state(trucks: Trucks, decoder: int, order: Array, pool: Array) -> OrderState:
    """BY_RULE needs the inbound trucks first, unless the handover is by truck."""
    current = writable([order, pool, 0 * order])
    return OrderState(
        decoder, current, current.copy(), zeros(len(order), 3), np.array([-1.0, NEVER]),
        stock_for(trucks), inventory_for(trucks), zeros(len(order) - trucks.inbound),
    )  # fmt: skip


@kernel
def anneal_order(
    trucks: Trucks, state: OrderState, aim: int, temperature: float, moves: int, rng: Array
) -> None:
    """Where the objective is a maximum, every truck's excess over `aim` counts."""
    yard, current = state.stock.yard, state.current
    interleaved = trucks.mixed_docks > 0 and (
        trucks.truck_handover or state.decoder == BY_SHORTFALL
    )
    for _ in range(moves):
        copy(yard.order, current[ORDER])
        copy(yard.pool, current[POOL])
        fresh = state.figures[0] < 0
        if not fresh:
            move_in_order(trucks, state, interleaved, rng)
        if interleaved:
            make_servable(trucks, yard)
        value, cost = _decode(trucks, state), cost_of_stays(trucks, yard.stays, aim)
        if fresh or cost <= state.figures[0] + tolerance(rng, temperature):
            state.figures[0] = cost
            keep(state, current)
        if value < state.figures[1]:
            state.figures[1] = value
            keep(state, state.best)
            for truck in range(len(yard.order)):
                copy(state.best_stays[truck], yard.stays[truck])


@inlined
def keep(state: OrderState, rows: Array) -> None:
    yard = state.stock.yard
    for truck in range(len(yard.order)):
        rows[ORDER, truck], rows[POOL, truck] = yard.order[truck], yard.pool[truck]
        rows[STARTS, truck] = yard.stays[truck, START]


@inlined
def move_in_order(trucks: Trucks, state: OrderState, interleaved: bool, rng: Array) -> None:
    yard = state.stock.yard
    while True:
        first = below(rng, len(yard.order))
        if len(trucks.allowed) and uniform(rng) < tuning.DOCK_CHANGES:
            docks = trucks.docks[int(first >= trucks.inbound)] + trucks.mixed_docks
            is_tied = yard.pool[first] != ANY or uniform(rng) > tuning.TIES
            yard.pool[first] = ANY if is_tied else only_dock(trucks, first, below(rng, docks))
        elif trucks.mixed_docks and not len(trucks.allowed) and uniform(rng) < tuning.POOL_CHANGES:
            yard.pool[first] = below(rng, 3)
        else:
            low = 0 if interleaved or first < trucks.inbound else trucks.inbound
            side = yard.order[low : len(yard.order) if interleaved or low else trucks.inbound]
            by_time = uniform(rng) < tuning.ORDER_NEAR_IN_TIME
            second = partner(
                side, first - low, state.current[STARTS] if by_time else trucks.loads, rng
            )
            kind = INSERTION if by_time and uniform(rng) < tuning.ORDER_INSERTIONS else SWAP
            rearrange(
                side, kind, second + (kind == INSERTION and second > first - low), first - low
            )
        if uniform(rng) > tuning.FURTHER_MOVES:
            return


@inlined
def _decode(trucks: Trucks, state: OrderState) -> int:
    yard = state.stock.yard
    if trucks.truck_handover:
        place_whole(trucks, yard, None)
    elif state.decoder == BY_SHORTFALL:
        place_units(trucks, yard, state.inventory, None)
    else:
        for turn in range(len(state.outbound)):
            state.outbound[turn] = yard.order[trucks.inbound + turn] - trucks.inbound
        return apply_rule(DBR, trucks, state.stock, yard.order[: trucks.inbound], state.outbound)
    return judge(trucks, yard.stays)


@inlined
def cost_of_stays(trucks: Trucks, stays: Array, aim: int) -> float:
    """In time units. Early departures count a little, to lead across plateaus."""
    excess = weights = overrun = ends = 0
    for truck in range(len(stays)):
        end, weight = stays[truck, END], trucks.times[WEIGHT, truck]
        excess += weight * max(0, end - trucks.times[TARGET, truck] - aim)
        overrun += max(0, end - trucks.times[DEADLINE, truck])
        weights, ends = weights + weight, ends + end
    lateness = excess * (len(stays) - trucks.inbound) / max(weights, 1)
    return float(lateness + tuning.DEADLINE_WEIGHT * overrun + tuning.EARLINESS * ends)
