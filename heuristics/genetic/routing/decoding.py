"""Sequence-based routing (SBR) and dock-based routing (DBR): from two sequences to a schedule.

Each truck, in the sequence of its side, takes the first dock to come free. Goods then move in lots,
each of one product between one pair of trucks. An inbound truck unloads its lots one after another
without a pause. A lot is loaded once it has crossed the terminal and the lot before it is in.

- Under SBR, the outbound trucks in sequence take all that they can from the inbound trucks in
  sequence.
- Under DBR, the docked outbound truck whose loading so far ends first takes the next lot, which
  `lot_choice` chooses.

Every pair of sequences gives a schedule that is feasible but for deadlines. Neither rule can reach
every optimum.

The rules are from section 4 of "A Hybrid Genetic Algorithm for Integrated Truck Scheduling and
Product Routing on the Cross-Docking System with Multiple Receiving and Shipping Docks",
Mathematical Problems in Engineering, 2021, article 2026834. Their extension to an instance's
options is our own.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....instances import Instance
from ....rules.docks import TRUCK_BITS, TRUCK_MASK, first_free
from ....rules.engines import require
from ....rules.orders import END, START, place_full_loads, value_of_stays
from ....rules.pools import may_use_number
from ....rules.trucks import ARRIVAL, CHANGEOVER, Trucks, trucks_of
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
    is_fully_loaded,
    load_opening_stock,
    receive,
    record_lot,
    record_stay,
    reset_needs,
    schedule_of,
    stock_for,
    transfer,
)

# PLAIN_DBR gives the same schedules as DBR, but with none of the shortcuts that make it fast.
DBR, SBR, PLAIN_DBR = range(3)
RULES = {"dbr": DBR, "sbr": SBR}

_VACANT = TRUCK_MASK  # in a dock's key, in place of the turn of the truck at the dock
_NOT_DOCKED = -1  # in place of the start of an outbound truck that still waits for a dock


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
    inbound_indices = _indices(inbound, instance.inbound_trucks, "inbound")
    outbound_indices = _indices(outbound, instance.outbound_trucks, "outbound")
    rule = RULES[one_of(routing, "routing", RULES)]
    schedule = route_indices(instance, inbound_indices, outbound_indices, rule)
    require_feasible(instance, schedule, routing)
    return schedule


def route_indices(instance: Instance, inbound: Array, outbound: Array, rule: int) -> Schedule:
    """Turn two permutations of truck indices into a schedule, and check neither them nor it."""
    trucks = trucks_of(instance)
    stock = stock_for(trucks, recording=True)
    route_once(rule, trucks, stock, inbound, outbound)
    return schedule_of(instance, stock)


def _indices(sequence: Sequence[str], trucks: tuple[str, ...], side: str) -> Array:
    """Check that a sequence names each truck of a side once, and return the trucks' indices."""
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
    """Call `apply_rule` from Python."""
    return apply_rule(rule, trucks, stock, inbound, outbound)


@helper
def apply_rule(rule: int, trucks: Trucks, stock: Stock, inbound: Array, outbound: Array) -> int:
    """Route two sequences of truck indices, each from 0, and leave the stays in `stock.scheduler`.

    Returns the objective's value. If deadlines are missed, it returns `trucks.worst_value` plus the
    total time by which they are missed.
    """
    if trucks.truck_handover:
        # Whole trucks hand over first in, first out, whichever the rule.
        copy(stock.scheduler.order, inbound)
        for turn in range(len(outbound)):
            stock.scheduler.order[len(inbound) + turn] = len(inbound) + outbound[turn]
        place_full_loads(trucks, stock.scheduler, None)
        return value_of_stays(trucks, stock.scheduler.stays)

    receive(trucks, stock, inbound)
    if rule == SBR:
        makespan = _sequence_based(trucks, stock, inbound, outbound)
    else:
        makespan = _dock_based(trucks, stock, inbound, outbound, rule == PLAIN_DBR)
    return makespan if trucks.is_plain else value_of_stays(trucks, stock.scheduler.stays)


@inlined
def _sequence_based(trucks: Trucks, stock: Stock, inbound: Array, outbound: Array) -> int:
    """Load the outbound trucks by SBR, and return the last one's departure.

    The outbound trucks in sequence take all that they can from the inbound trucks in sequence.
    """
    _, shipping_docks = trucks.docks
    units_shift = stock.units_shift
    makespan = 0
    lot_count = 0
    for turn in range(len(outbound)):
        truck = outbound[turn]
        if len(trucks.allowed):
            dock = _first_free_allowed_dock(trucks, stock, len(inbound) + truck)
        else:
            dock = first_free(stock.dock_free, shipping_docks + trucks.mixed_docks)
        start = max(stock.dock_free[dock], trucks.times[ARRIVAL, len(inbound) + truck])
        now = start
        missing_units = trucks.handling[trucks.inbound + truck]
        needed = stock.needed[truck]
        copy(needed, stock.load_codes[trucks.inbound + truck])
        if not trucks.all_crosses:
            now, lot_count = load_opening_stock(trucks, stock, truck, now, lot_count)
            missing_units -= now - start

        for position in range(len(inbound)):
            for product in range(len(needed)):
                code = min(stock.remaining[product, position], needed[product])
                units = (code >> units_shift) + 1
                if units > 0:
                    now = max(now, stock.ready[position])
                    unload_start = stock.ready[position] - trucks.moving_time
                    lot = (inbound[position], truck, product, units, unload_start, now)
                    record_lot(stock, lot_count, lot)
                    lot_count += 1
                    # This is `transfer` without the bit sets, which only DBR reads.
                    stock.ready[position] += units
                    stock.remaining[product, position] -= units << units_shift
                    needed[product] -= units << units_shift
                    missing_units -= units
                    now += units
            if missing_units == 0:
                break

        record_stay(stock, len(inbound) + truck, dock, start, now)
        stock.dock_free[dock] = now + trucks.times[CHANGEOVER, len(inbound) + truck]
        makespan = max(makespan, now)
    return makespan


@inlined
def _dock_based(trucks: Trucks, stock: Stock, inbound: Array, outbound: Array, scan: bool) -> int:
    """Load the outbound trucks by DBR, and return the time at which the last transfer is loaded.

    This is a discrete-event simulation. Each dock has a key, with the time at which its loading so
    far ends in the high bits, and its truck's turn in the outbound sequence in the low bits. The
    dock with the least key acts next: it loads one lot, or takes a truck if it is vacant. A dock
    stays vacant until its key is the least, because another may yet come free sooner.

    With `scan`, lots are chosen without vector instructions.
    """
    _, shipping_docks = trucks.docks
    docks = shipping_docks + trucks.mixed_docks
    keys = stock.dock_keys
    free = stock.dock_free
    for dock in range(docks):
        # A mixed dock's key begins at the departure of its last inbound truck. The key only orders
        # the docks. A truck's start comes from `free`, and so waits for the changeover in any case.
        last_departure = max(0, free[dock] - trucks.changeover_time)
        keys[dock] = last_departure << TRUCK_BITS | _VACANT
    if len(trucks.allowed):
        for truck in outbound:
            stock.scheduler.stays[len(inbound) + truck, START] = _NOT_DOCKED

    makespan = 0
    lot_count = 0
    docked = 0
    departed = 0
    while departed < len(outbound):
        dock = first_free(keys, docks)
        now = keys[dock] >> TRUCK_BITS
        turn = keys[dock] & TRUCK_MASK

        if turn == _VACANT:
            turn = _first_waiting(trucks, stock, outbound, dock) if len(trucks.allowed) else docked
            if turn >= len(outbound):
                keys[dock] = NEVER  # No truck is left for this dock.
                continue
            truck = outbound[turn]
            docked += 1
            start = max(free[dock], trucks.times[ARRIVAL, len(inbound) + truck])
            now = start
            reset_needs(trucks, stock, truck)
            if not trucks.all_crosses:
                now, lot_count = load_opening_stock(trucks, stock, truck, now, lot_count)
                if now - start == trucks.handling[len(inbound) + truck]:
                    turn = _VACANT
                    departed += 1
                    free[dock] = now + trucks.times[CHANGEOVER, len(inbound) + truck]
            keys[dock] = now << TRUCK_BITS | turn
            record_stay(stock, len(inbound) + truck, dock, start, now)
            continue

        truck = outbound[turn]
        if scan:
            position, product, units, load_start = scan_for_lot(trucks, stock, truck, now)
        else:
            position, product, units, load_start = next_lot(trucks, stock, truck, now)
        unload_start = stock.ready[position] - trucks.moving_time
        lot = (inbound[position], truck, product, units, unload_start, load_start)
        record_lot(stock, lot_count, lot)
        lot_count += 1
        now = load_start + units
        transfer(stock, position, truck, product, units)
        if is_fully_loaded(stock, truck):
            turn = _VACANT
            departed += 1
            free[dock] = now + trucks.times[CHANGEOVER, len(inbound) + truck]
            makespan = max(makespan, now)
            stock.scheduler.stays[len(inbound) + truck, END] = now
        keys[dock] = now << TRUCK_BITS | turn
    return makespan


@helper
def _first_free_allowed_dock(trucks: Trucks, stock: Stock, truck: int) -> int:
    """Return the first dock to come free of those that an outbound truck may use.

    The truck is numbered across both sides.
    """
    _, shipping_docks = trucks.docks
    best = -1
    for dock in range(shipping_docks + trucks.mixed_docks):
        if not may_use_number(trucks, truck, dock):
            continue
        if best < 0 or stock.dock_free[dock] < stock.dock_free[best]:
            best = dock
    return best


@helper
def _first_waiting(trucks: Trucks, stock: Stock, outbound: Array, dock: int) -> int:
    """Return the turn of the first outbound truck that waits for a dock and may use this one.

    If there is none, it returns the length of the sequence.
    """
    for turn in range(len(outbound)):
        truck = trucks.inbound + outbound[turn]
        if stock.scheduler.stays[truck, START] == _NOT_DOCKED and may_use_number(
            trucks, truck, dock
        ):
            return turn
    return len(outbound)
