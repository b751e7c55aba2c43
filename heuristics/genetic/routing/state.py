"""The arrays that routing works on, and the steps that both routing rules share.

An inbound truck is indexed by its position in the inbound sequence, so that a tie between vector
lanes goes to the earlier truck. An outbound truck is indexed by its number among the outbound
trucks, from 0.

A quantity of a product is stored as a *code*, ``(units - 1) << units_shift | product``. A code is
negative once no units are left. Of two codes the lesser has fewer units, or as many units of an
earlier product. So DBR finds the smallest lot and its product by taking minima alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ....instances import Instance
from ....rules.docks import take_dock
from ....rules.orders import DOCK, END, START, ListScheduler, clear, park, scheduler_for
from ....rules.stays import whole_truck_schedule
from ....rules.trucks import ARRIVAL, Trucks
from ....runtime.arrays import WORD_BITS, Array, aligned, bit_sets, zeros
from ....runtime.kernels import vectors
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.sequences import copy
from ....schedules import Schedule
from ....schedules.assembly import STOCK, assemble

_KEY_BITS = 32  # the size of a vector's lane, which holds a lot's key
_LEAST_DOCK_ENTRIES = 16  # a cache line or more, so that threads do not share one

_LOT_COLUMNS = 6
_INBOUND, _OUTBOUND, _PRODUCT, _UNITS, _UNLOAD_START, _LOAD_START = range(_LOT_COLUMNS)


class Stock(NamedTuple):
    """The working arrays for routing one pair of sequences at a time.

    Attributes
    ----------
    remaining
        The code of the units that no lot has taken yet, by [product, inbound position]. Empty
        positions pad it to a whole number of vectors.
    ready
        The time from which the next unit of each inbound position can be loaded. That is when its
        unloading can start, plus the moving time.
    earliest_ready
        For each position, the least initial `ready` time of it and of all later positions.
    needed
        The code of the units that are still to be loaded, by [outbound truck, product].
    needed_bits
        The products that each outbound truck still needs, as a bit set, by [outbound truck, word].
    dock_free
        The time at which each dock of the outbound side comes free.
    dock_keys
        The keys by which DBR chooses the dock that acts next.
    load_codes
        The code of each truck's full load, by [truck, product], with the inbound trucks first.
    demand_bits
        The value of `needed_bits` before anything is loaded.
    lane_shift, units_shift, wait_shift
        The bits at which the fields of a lot's key begin. See `lot_choice.next_lot`. All are 0 if
        the fields do not fit in a key, and a code then holds no product.
    scheduler
        The docks, the opening stock that is left, and the stays that routing gives the trucks.
    lots
        A row for each lot: inbound truck, outbound truck, product, units, start of unloading and
        start of loading. It has no rows if lots are not recorded.
    """

    remaining: Array
    ready: Array
    earliest_ready: Array
    needed: Array
    needed_bits: Array
    dock_free: Array
    dock_keys: Array
    load_codes: Array
    demand_bits: Array
    lane_shift: int
    units_shift: int
    wait_shift: int
    scheduler: ListScheduler
    lots: Array


def stock_for(trucks: Trucks, recording: bool = False) -> Stock:
    """Allocate the arrays for routing an instance.

    With `recording`, they have room for the lots, which `schedule_of` needs. Otherwise routing
    gives only the stays and the objective's value.
    """
    demand = trucks.units[trucks.inbound :]
    products = trucks.units.shape[1]
    positions = math.ceil(trucks.inbound / vectors.WIDTH) * vectors.WIDTH
    demand_bits = bit_sets(demand > 0, math.ceil(demand.shape[1] / WORD_BITS))
    lane_shift, units_shift, wait_shift = _key_shifts(products, int(trucks.units.max()))
    empty_code = -1 << units_shift
    # Each lot exhausts one product of one truck, or one product of the opening stock.
    most_lots = len(trucks.products) + products
    dock_entries = max(max(trucks.docks) + trucks.mixed_docks, _LEAST_DOCK_ENTRIES)
    return Stock(
        remaining=aligned(products * positions, empty_code).reshape(products, positions),
        ready=aligned(positions),
        earliest_ready=zeros(positions),
        needed=np.zeros_like(demand),
        needed_bits=np.zeros_like(demand_bits),
        dock_free=zeros(dock_entries),
        dock_keys=zeros(dock_entries),
        load_codes=codes_of(trucks.units, units_shift),
        demand_bits=demand_bits,
        lane_shift=lane_shift,
        units_shift=units_shift,
        wait_shift=wait_shift,
        scheduler=scheduler_for(trucks),
        lots=zeros(most_lots if recording else 0, _LOT_COLUMNS),
    )


def schedule_of(instance: Instance, stock: Stock) -> Schedule:
    """Build the schedule of the one routing that was recorded in `stock`."""
    if instance.handover == "truck":
        return whole_truck_schedule(instance, stock.scheduler.stays)
    inbound = len(instance.supply)
    stays = stock.scheduler.stays.tolist()
    lots = stock.lots[stock.lots[:, _UNITS] > 0].tolist()
    return assemble(instance, stays[:inbound], stays[inbound:], lots)


def codes_of(units: Array, units_shift: int) -> Array:
    """Convert a table of units by [truck, product] to codes.

    A shift of 0 leaves no bits for the product, so the codes then hold only the units less one.
    """
    codes: Array = (units - 1) << units_shift
    if units_shift > 0:
        codes = codes | np.arange(units.shape[1], dtype=np.int32)
    return codes


def _key_shifts(products: int, most_units: int) -> tuple[int, int, int]:
    """Return the bits at which a key's lane, units and wait begin, or zeros if they do not fit."""
    lane_shift = products.bit_length()
    units_shift = lane_shift + (vectors.WIDTH - 1).bit_length()
    wait_shift = units_shift + most_units.bit_length()
    if wait_shift >= _KEY_BITS:
        return 0, 0, 0
    return lane_shift, units_shift, wait_shift


@inlined
def record_stay(stock: Stock, truck: int, dock: int, start: int, end: int) -> None:
    """Store the stay of a truck, which is numbered across both sides."""
    stays = stock.scheduler.stays
    stays[truck, DOCK] = dock
    stays[truck, START] = start
    stays[truck, END] = end


@inlined
def record_lot(stock: Stock, row: int, lot: tuple[int, int, int, int, int, int]) -> None:
    """Store a lot as a row of `Stock.lots`, if lots are being recorded."""
    if len(stock.lots):
        inbound, outbound, product, units, unload_start, load_start = lot
        entry = stock.lots[row]
        entry[_INBOUND] = inbound
        entry[_OUTBOUND] = outbound
        entry[_PRODUCT] = product
        entry[_UNITS] = units
        entry[_UNLOAD_START] = unload_start
        entry[_LOAD_START] = load_start


@helper
def receive(trucks: Trucks, stock: Stock, inbound: Array) -> None:
    """Begin a routing: give each inbound truck, in sequence, the first dock to come free.

    This also restores the opening stock, and sets `Stock.dock_free` for the outbound trucks, which
    can enter a mixed dock only after its inbound trucks.
    """
    clear(stock.scheduler)
    receiving_docks, shipping_docks = trucks.docks
    for position in range(len(inbound)):
        truck = inbound[position]
        if trucks.mixed_docks or len(trucks.allowed):
            start = park(trucks, stock.scheduler, truck, 0) - trucks.handling[truck]
        else:
            arrival = trucks.times[ARRIVAL, truck]
            dock, start = take_dock(trucks, stock.scheduler.free, receiving_docks, truck, arrival)
            record_stay(stock, truck, dock, start, start + trucks.handling[truck])
        stock.ready[position] = start + trucks.moving_time
        stock.earliest_ready[position] = start + trucks.moving_time
        for product in range(trucks.units.shape[1]):
            stock.remaining[product, position] = stock.load_codes[truck, product]

    # With no options the trucks start in sequence, so each time is already the least from there on.
    if not trucks.is_plain:
        earliest = stock.earliest_ready
        for position in range(len(inbound) - 1, 0, -1):
            earliest[position - 1] = min(earliest[position - 1], earliest[position])

    if not trucks.all_crosses:
        for product in range(len(trucks.stock)):
            stock.scheduler.stock[product] = trucks.stock[product]

    for dock in range(shipping_docks + trucks.mixed_docks):
        mixed_dock = dock - shipping_docks
        if mixed_dock >= 0:
            stock.dock_free[dock] = stock.scheduler.free[receiving_docks + mixed_dock]
        else:
            stock.dock_free[dock] = 0


@inlined
def reset_needs(trucks: Trucks, stock: Stock, truck: int) -> None:
    """Make an outbound truck need its full load."""
    copy(stock.needed[truck], stock.load_codes[trucks.inbound + truck])
    copy(stock.needed_bits[truck], stock.demand_bits[truck])


@helper
def load_opening_stock(
    trucks: Trucks, stock: Stock, truck: int, now: int, lot_count: int
) -> tuple[int, int]:
    """Load all that an outbound truck can use of the opening stock, starting at `now`.

    Returns the time at which that ends, and the new number of lots.
    """
    for product in range(len(trucks.stock)):
        units = min(stock.scheduler.stock[product], trucks.units[trucks.inbound + truck, product])
        if units:
            record_lot(stock, lot_count, (STOCK, truck, product, units, 0, now))
            stock.scheduler.stock[product] -= units
            _reduce_need(stock, truck, product, units)
            now += units
            lot_count += 1
    return now, lot_count


@inlined
def transfer(stock: Stock, position: int, truck: int, product: int, units: int) -> None:
    """Move a lot from the inbound truck at a position to an outbound truck."""
    stock.ready[position] += units
    stock.remaining[product, position] -= units << stock.units_shift
    _reduce_need(stock, truck, product, units)


@inlined
def is_fully_loaded(stock: Stock, truck: int) -> bool:
    """Return whether an outbound truck needs nothing more."""
    for word in range(stock.needed_bits.shape[1]):  # noqa: SIM110 - numba has no generators here
        if stock.needed_bits[truck, word]:
            return False
    return True


@inlined
def _reduce_need(stock: Stock, truck: int, product: int, units: int) -> None:
    """Take units off an outbound truck's need, and clear the product's bit if that meets it."""
    stock.needed[truck, product] -= units << stock.units_shift
    # Shifting the boolean avoids a branch that the processor could not predict.
    is_met = int(stock.needed[truck, product] < 0)
    word = product >> 6  # the quotient by WORD_BITS, without the test for a negative number
    stock.needed_bits[truck, word] &= ~(is_met << (product & (WORD_BITS - 1)))
