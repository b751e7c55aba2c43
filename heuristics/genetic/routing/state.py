"""The arrays that routing works on, and the steps that every routing rule shares.

Inbound trucks are held by their position in the sequence, so that a tie between vector
lanes goes to the earlier truck. Outbound trucks are held by their own index.

A quantity is held as a code: the units less one, above a lane and the product. It is negative
once nothing is left, and of two codes the lesser is the smaller lot.
"""

from typing import NamedTuple

import numpy as np

from ....instances import Instance
from ....rules.docks import take_dock
from ....rules.orders import Yard, clear, park, yard_for
from ....rules.stays import whole_truck_schedule
from ....rules.trucks import ARRIVAL, Trucks
from ....runtime.arrays import Array, aligned, writable, zeros
from ....runtime.kernels import vectors
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.sequences import copy
from ....schedules import Schedule
from ....schedules.assembly import STOCK, assemble


class Stock(NamedTuple):
    """The state of one routing."""

    left: Array  # [product, position]: units not yet spoken for
    arrival: Array  # [position]: when the truck's next unit can be loaded, f + V
    opens: Array  # [position]: the least `arrival` at the start, from here on
    needed: Array  # [outbound, product]
    wanted: Array  # the bits of `needed` that are not zero
    free: Array  # [dock]: scratch for either side
    codes: Array  # [truck, product]: its load
    ordered: Array  # `wanted` at the start: a bit for each product, in 64-bit words
    key_fields: tuple[int, int, int]  # the bits at which a lot's lane, units and wait begin
    yard: Yard  # holds the stays
    lots: Array  # rows of inbound, outbound, product, units, unload start, load start


def stock_for(trucks: Trucks, recording: bool = False) -> Stock:
    """Without `recording` there is no room for lots, and a routing gives only its stays."""
    demand, products = trucks.units[trucks.inbound :], trucks.units.shape[1]
    positions = -(-trucks.inbound // vectors.WIDTH) * vectors.WIDTH
    wanted = np.zeros((len(demand), -(-products // 64) * 64), bool)
    wanted[:, :products] = demand > 0
    ordered = writable(np.packbits(wanted, axis=1, bitorder="little").view("<i8"))
    fields = _key_fields(products, int(trucks.units.max()))
    return Stock(
        left=aligned(products * positions, -1 << fields[1]).reshape(products, positions),
        arrival=aligned(positions),
        opens=zeros(positions),
        needed=np.zeros_like(demand),
        wanted=np.zeros_like(ordered),
        free=zeros(max(max(trucks.docks) + trucks.mixed_docks, 16)),
        codes=codes_of(trucks.units, fields[1]),
        ordered=ordered,
        key_fields=fields,
        yard=yard_for(trucks),
        lots=zeros((len(trucks.products) + products) * recording, 6),  # each empties or fills
    )


def schedule_of(instance: Instance, stock: Stock) -> Schedule:
    if instance.handover == "truck":
        return whole_truck_schedule(instance, stock.yard.stays)
    stays, inbound = stock.yard.stays.tolist(), len(instance.supply)
    lots = stock.lots[stock.lots[:, 3] > 0].tolist()
    return assemble(instance, stays[:inbound], stays[inbound:], lots)


def codes_of(units: Array, units_at: int) -> Array:
    """With no bits below the units, a code has no product."""
    products = np.arange(units.shape[1], dtype=np.int32) * (units_at > 0)
    codes: Array = (units - 1) << units_at | products
    return codes


def _key_fields(products: int, most_units: int) -> tuple[int, int, int]:
    """See `next_lot`. All zeros if the fields leave no room for the wait."""
    lane_at = products.bit_length()
    units_at = lane_at + (vectors.WIDTH - 1).bit_length()
    wait_at = units_at + most_units.bit_length()
    return (lane_at, units_at, wait_at) if wait_at < 32 else (0, 0, 0)


@inlined
def note_stay(stock: Stock, row: int, dock: int, start: int, end: int) -> None:
    stays = stock.yard.stays
    stays[row, 0], stays[row, 1], stays[row, 2] = dock, start, end


@inlined
def note_lot(stock: Stock, row: int, lot: tuple[int, int, int, int, int, int]) -> None:
    if len(stock.lots):
        entry = stock.lots[row]
        entry[0], entry[1], entry[2], entry[3], entry[4], entry[5] = lot


@inlined
def dock_inbound(trucks: Trucks, stock: Stock, truck: int, position: int, start: int) -> None:
    stock.arrival[position] = stock.opens[position] = start + trucks.moving_time
    for product in range(trucks.units.shape[1]):
        stock.left[product, position] = stock.codes[truck, product]


@inlined
def dock_outbound(trucks: Trucks, stock: Stock, truck: int) -> None:
    copy(stock.needed[truck], stock.codes[trucks.inbound + truck])
    copy(stock.wanted[truck], stock.ordered[truck])


@helper
def receive(trucks: Trucks, stock: Stock, inbound: Array) -> None:
    """Give each inbound truck, in sequence, the first dock to come free.

    `free` is then left with the time at which an outbound truck can enter each of its docks.
    """
    clear(stock.yard)
    for position in range(len(inbound)):
        truck = inbound[position]
        if trucks.mixed_docks or len(trucks.allowed):
            start = park(trucks, stock.yard, truck, 0) - trucks.loads[truck]
        else:
            arrival = trucks.times[ARRIVAL, truck]
            dock, start = take_dock(trucks, stock.yard.free, trucks.docks[0], truck, arrival)
            note_stay(stock, truck, dock, start, start + trucks.loads[truck])
        dock_inbound(trucks, stock, truck, position, start)
    for position in range(0 if trucks.is_plain else len(inbound) - 1, 0, -1):
        stock.opens[position - 1] = min(stock.opens[position - 1], stock.opens[position])
    for product in range(0 if trucks.all_crosses else len(trucks.stock)):
        stock.yard.stock[product] = trucks.stock[product]
    for dock in range(trucks.docks[1] + trucks.mixed_docks):
        mixed = dock - trucks.docks[1]
        stock.free[dock] = stock.yard.free[trucks.docks[0] + mixed] if mixed >= 0 else 0


@helper
def take_stock(trucks: Trucks, stock: Stock, truck: int, now: int, lots: int) -> tuple[int, int]:
    """A truck that has docked first loads what it can of the opening stock. Returns the time, and
    the number of lots so far.
    """
    for product in range(len(trucks.stock)):
        units = min(stock.yard.stock[product], trucks.units[trucks.inbound + truck, product])
        if units:
            note_lot(stock, lots, (STOCK, truck, product, units, 0, now))
            stock.yard.stock[product] -= units
            stock.needed[truck, product] -= units << stock.key_fields[1]
            is_met = int(stock.needed[truck, product] < 0)
            stock.wanted[truck, product >> 6] &= ~(is_met << (product & 63))
            now, lots = now + units, lots + 1
    return now, lots


@inlined
def move(stock: Stock, position: int, truck: int, product: int, units: int) -> bool:
    """Book a lot, and say whether the outbound truck now has all that it needs."""
    stock.arrival[position] += units
    stock.left[product, position] -= units << stock.key_fields[1]
    stock.needed[truck, product] -= units << stock.key_fields[1]
    stock.wanted[truck, product >> 6] &= ~(int(stock.needed[truck, product] < 0) << (product & 63))
    for word in range(stock.wanted.shape[1]):  # noqa: SIM110 - numba has no generators here
        if stock.wanted[truck, word]:
            return False
    return True
