"""The paper's two rules that turn a pair of truck sequences into a schedule."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....instances import Instance
from ....rules.docks import TRUCK_BITS, TRUCK_MASK, first_free
from ....rules.engines import require
from ....rules.orders import END, START, judge, may_use_number, place_whole
from ....rules.trucks import ARRIVAL, Trucks, trucks_of
from ....runtime.arrays import Array, writable
from ....runtime.errors import InputError, one_of, shown
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.sequences import NEVER, copy
from ....schedules import Schedule
from ....schedules.checker import require_feasible
from ... import meter
from .lot_choice import next_lot, scan_for_lot
from .state import (
    Stock,
    dock_outbound,
    move,
    note_lot,
    note_stay,
    receive,
    schedule_of,
    stock_for,
    take_stock,
)

DBR, SBR, PLAIN_DBR = range(3)
RULES = {"dbr": DBR, "sbr": SBR}

_VACANT = TRUCK_MASK


def route(
    instance: Instance, inbound: Sequence[str], outbound: Sequence[str], routing: str = "dbr"
) -> Schedule:
    """Turn two sequences of truck names into a checked schedule.

    Each truck, in sequence, takes the first dock to come free that it may use. Inbound trucks have
    the mixed docks first, and outbound trucks load from the opening stock first. Under truck
    handover both rules are first in, first out.

    Parameters
    ----------
    routing
        ``"dbr"`` (dock-based) or ``"sbr"`` (sequence-based).

    Raises
    ------
    CheckError
        If the schedule misses a deadline.
    """
    require("two sequences", instance, "Routing two sequences")
    meter.count(1)
    schedule = route_indices(
        instance,
        _indices(inbound, instance.inbound_trucks, "inbound"),
        _indices(outbound, instance.outbound_trucks, "outbound"),
        RULES[one_of(routing, "routing", RULES)],
    )
    require_feasible(instance, schedule, routing)
    return schedule


def route_indices(instance: Instance, inbound: Array, outbound: Array, rule: int) -> Schedule:
    trucks = trucks_of(instance)
    stock = stock_for(trucks, recording=True)
    route_once(rule, trucks, stock, inbound, outbound)
    return schedule_of(instance, stock)


def _indices(sequence: Sequence[str], trucks: tuple[str, ...], side: str) -> Array:
    if not isinstance(sequence, Sequence | np.ndarray) or isinstance(sequence, str):
        raise InputError(f"The {side} sequence must list truck names, not be {shown(sequence)}.")
    index = {truck: number for number, truck in enumerate(trucks)}
    for truck in sequence:
        if not isinstance(truck, str) or truck not in index:
            raise InputError(
                f"The {side} sequence holds {shown(truck)}, which names no {side} truck."
            )
    counts = Counter(sequence)
    for truck in trucks:
        if counts[truck] != 1:
            raise InputError(f"The {side} sequence holds truck {truck} {counts[truck]} times.")
    return writable([index[truck] for truck in sequence])


@kernel
def route_once(rule: int, trucks: Trucks, stock: Stock, inbound: Array, outbound: Array) -> int:
    return apply_rule(rule, trucks, stock, inbound, outbound)


@helper
def apply_rule(rule: int, trucks: Trucks, stock: Stock, inbound: Array, outbound: Array) -> int:
    """Route two sequences of truck indices, and return what `judge` makes of the stays."""
    if trucks.truck_handover:
        copy(stock.yard.order, inbound)
        for turn in range(len(outbound)):
            stock.yard.order[len(inbound) + turn] = len(inbound) + outbound[turn]
        place_whole(trucks, stock.yard, None)
        return judge(trucks, stock.yard.stays)
    receive(trucks, stock, inbound)
    if rule == SBR:
        makespan = _sequence_based(trucks, stock, inbound, outbound)
    else:
        makespan = _dock_based(trucks, stock, inbound, outbound, rule == PLAIN_DBR)
    return makespan if trucks.is_plain else judge(trucks, stock.yard.stays)


@inlined
def _sequence_based(trucks: Trucks, stock: Stock, inbound: Array, outbound: Array) -> int:
    """SBR: outbound trucks in sequence take all that they can from inbound trucks in sequence."""
    makespan, lots, units_at = 0, 0, stock.key_fields[1]
    for turn in range(len(outbound)):
        truck, dock = outbound[turn], first_free(stock.free, trucks.docks[1] + trucks.mixed_docks)
        if len(trucks.allowed):
            dock = _first_open(trucks, stock, len(inbound) + truck)
        now = start = max(stock.free[dock], trucks.times[ARRIVAL, len(inbound) + truck])
        needed, missing = stock.needed[truck], trucks.loads[trucks.inbound + truck]
        copy(needed, stock.codes[trucks.inbound + truck])
        if not trucks.all_crosses:
            now, lots = take_stock(trucks, stock, truck, now, lots)
            missing -= now - start
        for position in range(len(inbound)):
            for product in range(len(needed)):
                units = (min(stock.left[product, position], needed[product]) >> units_at) + 1
                if units > 0:
                    now = max(now, stock.arrival[position])
                    unload = stock.arrival[position] - trucks.moving_time
                    note_lot(stock, lots, (inbound[position], truck, product, units, unload, now))
                    stock.arrival[position] += units
                    stock.left[product, position] -= units << units_at
                    needed[product] -= units << units_at
                    now, missing, lots = now + units, missing - units, lots + 1
            if not missing:
                break
        note_stay(stock, len(inbound) + truck, dock, start, now)
        stock.free[dock] = now + trucks.changeover_time
        makespan = max(makespan, now)
    return makespan


@inlined
def _dock_based(trucks: Trucks, stock: Stock, inbound: Array, outbound: Array, plain: bool) -> int:
    """DBR: the docked outbound truck whose loading so far ends first takes the next lot."""
    # A dock's key is its time, then its truck's position, so the least key has the next turn.
    # A dock that its truck has left stays vacant until its time is the least: another dock
    # may yet come free sooner, and take the next truck.
    keys, docks = stock.free, trucks.docks[1] + trucks.mixed_docks
    for dock in range(docks):
        keys[dock] = max(0, keys[dock] - trucks.changeover_time) << TRUCK_BITS | _VACANT
    makespan = lots = docked = departed = 0
    for truck in outbound[: len(outbound) * (len(trucks.allowed) > 0)]:
        stock.yard.stays[len(inbound) + truck, START] = -1
    while departed < len(outbound):
        dock = first_free(keys, docks)
        now, turn = keys[dock] >> TRUCK_BITS, keys[dock] & TRUCK_MASK
        if turn == _VACANT:
            keys[dock] = NEVER
            turn = _next_for(trucks, stock, outbound, dock) if len(trucks.allowed) else docked
            if turn < len(outbound):
                truck, docked = outbound[turn], docked + 1
                arrival = trucks.times[ARRIVAL, len(inbound) + truck]
                now = start = max(now + trucks.changeover_time if now else 0, arrival)
                dock_outbound(trucks, stock, truck)
                if not trucks.all_crosses:
                    now, lots = take_stock(trucks, stock, truck, now, lots)
                    if now - start == trucks.loads[len(inbound) + truck]:
                        turn, departed = _VACANT, departed + 1
                keys[dock] = now << TRUCK_BITS | turn
                note_stay(stock, len(inbound) + truck, dock, start, now)
            continue
        truck = outbound[turn]
        if plain:
            position, product, units, load = scan_for_lot(trucks, stock, truck, now)
        else:
            position, product, units, load = next_lot(trucks, stock, truck, now)
        unload = stock.arrival[position] - trucks.moving_time
        note_lot(stock, lots, (inbound[position], truck, product, units, unload, load))
        now, lots = load + units, lots + 1
        if move(stock, position, truck, product, units):
            turn, departed, makespan = _VACANT, departed + 1, max(makespan, now)
            stock.yard.stays[len(inbound) + truck, END] = now
        keys[dock] = now << TRUCK_BITS | turn
    return makespan


@helper
def _first_open(trucks: Trucks, stock: Stock, truck: int) -> int:
    """The first dock to come free of those that an outbound truck may use."""
    best = -1
    for dock in range(trucks.docks[1] + trucks.mixed_docks):
        if may_use_number(trucks, truck, dock) and (
            best < 0 or stock.free[dock] < stock.free[best]
        ):
            best = dock
    return best


@helper
def _next_for(trucks: Trucks, stock: Stock, outbound: Array, dock: int) -> int:
    """The turn of the first truck that waits and may use this dock, or else one past the last."""
    for turn in range(len(outbound)):
        truck = trucks.inbound + outbound[turn]
        if stock.yard.stays[truck, START] < 0 and may_use_number(trucks, truck, dock):
            return turn
    return len(outbound)
