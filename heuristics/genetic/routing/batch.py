"""DBR's makespans for several candidates at once, on small instances with no options.

This is our own faster form of `decoding._dock_based` and `lot_choice.next_lot`. Read those first:
it chooses the same lots, but records nothing except the makespan.

Within one candidate each lot depends on the one before, which leaves most of a processor idle. So
several candidates take their lots in turn, and the processor overlaps their work. Each candidate
has a *slot*, which is a stretch of one array of 32-bit cells. A slot's layout is fixed, and that
spares the address arithmetic that is most of the work in `decoding`.

Quantities are codes, as in `state`, but of 16 bits. So one cell holds a pair of products.
"""

from typing import NamedTuple

import numpy as np

from ....rules.docks import take_dock
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, aligned, zeros
from ....runtime.kernels import vectors
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.vectors import LARGEST, WIDTH, full
from .state import codes_of

SLOTS = 8  # the candidates that are routed at once; it must be a power of 2
NOT_ROUTED = 0  # in place of a makespan, where the caller must fall back on `decoding.apply_rule`

_MOST_INBOUND = 2 * WIDTH
_MOST_PAIRS = WIDTH  # so that a truck's load is one vector
_MOST_PRODUCTS = 2 * _MOST_PAIRS

# A code has the units less one above the product.
_CODE_BITS = 16
_PRODUCT_BITS = 5

# A lot's key has, from the highest bits: its wait, its units less one, its inbound position and its
# product. The least key is DBR's choice.
_POSITION_SHIFT = _PRODUCT_BITS
_UNITS_SHIFT = 10
_WAIT_SHIFT = 20
_MOST_UNITS = 2 ** (_WAIT_SHIFT - _UNITS_SHIFT)
_TOO_LONG = LARGEST >> _WAIT_SHIFT  # a wait that fills its field

# A dock's key has, from the highest bits: its time, its truck's turn in the outbound sequence, and
# the dock. The dock with the least key acts next.
_TURN_SHIFT = 4
_TIME_SHIFT = 12
_VACANT = 2 ** (_TIME_SHIFT - _TURN_SHIFT) - 1  # a turn that fills its field
_CLOSED = -1  # the key of a dock that takes no more trucks; read as unsigned, it is LARGEST
_NEVER = 2**30  # later than any time, and well within a signed cell

# The offsets of the parts of a slot. There are at most WIDTH shipping docks.
_REMAINING = 0  # [pair, inbound position]: the codes of the units that no lot has taken
_NEEDED = _REMAINING + _MOST_PAIRS * _MOST_INBOUND  # [dock, pair]: the codes of its truck's needs
_READY = _NEEDED + WIDTH * _MOST_PAIRS  # [inbound position]: when its next unit can be loaded
_DOCK_KEYS = _READY + _MOST_INBOUND  # [dock]
_MISSING_UNITS = _DOCK_KEYS + WIDTH  # [dock]: the units that its truck has yet to load
_NEXT_TURN = _MISSING_UNITS + WIDTH  # the number of outbound trucks that have docked
_MAKESPAN = _NEXT_TURN + 1
_SECOND_BLOCK_READY = _NEXT_TURN + 2  # when goods first come from a position of WIDTH or more
_SLOT_SIZE = _NEXT_TURN + WIDTH  # a whole number of vectors, so that every slot is aligned

# numba tests every signed index for being negative, so the hot loops index with this type.
_index = np.uint64


class Batch(NamedTuple):
    """The working arrays for routing up to `SLOTS` candidates at once.

    Attributes
    ----------
    pairs
        The number of pairs of products. It is 0 if the instance cannot be routed in batches.
    load_codes
        The codes of each truck's full load, by [truck, pair].
    cells
        The slots, one after another.
    half_cells
        The same memory as 16-bit numbers, through which a single code is changed.
    dock_free
        Scratch space for the time at which each receiving dock comes free.
    """

    pairs: int
    load_codes: Array
    cells: Array
    half_cells: Array
    dock_free: Array


def batch_for(trucks: Trucks) -> Batch:
    """Allocate the arrays for routing an instance in batches."""
    truck_count, products = trucks.units.shape
    if _fits_in_a_slot(trucks):
        pairs = (products + 1) // 2
        units = np.zeros((truck_count, _MOST_PRODUCTS), np.int32)
        units[:, :products] = trucks.units
    else:
        pairs = 0
        units = np.zeros((0, _MOST_PRODUCTS), np.int32)
    receiving_docks, _ = trucks.docks
    cells = aligned(SLOTS * _SLOT_SIZE, -1)  # Unused positions keep this code of no units.
    return Batch(
        pairs=pairs,
        load_codes=codes_of(units, _PRODUCT_BITS).astype(np.int16).view(np.int32),
        cells=cells,
        half_cells=cells.view(np.int16),
        dock_free=zeros(receiving_docks),
    )


def _fits_in_a_slot(trucks: Trucks) -> bool:
    """Return whether the instance has no options, and fits the layouts of slots and keys."""
    truck_count, products = trucks.units.shape
    _, shipping_docks = trucks.docks
    horizon = int(trucks.handling.sum()) + truck_count * trucks.changeover_time + trucks.moving_time
    return bool(
        trucks.is_plain
        and trucks.inbound <= _MOST_INBOUND
        and truck_count - trucks.inbound < _VACANT
        and products <= _MOST_PRODUCTS
        and shipping_docks <= WIDTH
        and int(trucks.units.max()) <= _MOST_UNITS
        and horizon < _NEVER >> _TIME_SHIFT
    )


@inlined
def fill_slot(trucks: Trucks, batch: Batch, slot: int, inbound: Array) -> None:
    """Prepare a slot for `route_slots`, by docking the inbound trucks in this sequence."""
    cells = batch.cells[slot * _SLOT_SIZE :]
    for dock in range(len(batch.dock_free)):
        batch.dock_free[dock] = 0
    for position in range(trucks.inbound):
        truck = inbound[position]
        _, start = take_dock(trucks, batch.dock_free, len(batch.dock_free), truck, 0)
        cells[_index(_READY + position)] = start + trucks.moving_time
        codes = batch.load_codes[truck]
        for pair in range(batch.pairs):
            cells[_index(_REMAINING + pair * _MOST_INBOUND + position)] = codes[pair]
    cells[_SECOND_BLOCK_READY] = cells[_READY + WIDTH] if trucks.inbound > WIDTH else _NEVER

    _, shipping_docks = trucks.docks
    for dock in range(WIDTH):
        vacant_key = _VACANT << _TURN_SHIFT | dock
        cells[_DOCK_KEYS + dock] = vacant_key if dock < shipping_docks else _CLOSED
    cells[_NEXT_TURN] = 0
    cells[_MAKESPAN] = 0


@helper
def route_slots(trucks: Trucks, batch: Batch, slots: int, outbound: Array, stride: int) -> None:
    """Route the candidates in the first `slots` slots to the end, one step of each in turn.

    The outbound sequence of slot s begins at ``outbound[s * stride]``. With a stride of 0, all
    slots share one sequence.
    """
    busy = True
    while busy:
        busy = False
        for slot in range(slots):
            # The mask changes nothing, but tells the compiler that the offset is small.
            base = (slot & (SLOTS - 1)) * _SLOT_SIZE
            busy |= _step(trucks, batch, base, outbound, slot * stride)


@inlined
def makespan_in(batch: Batch, slot: int) -> int:
    """Return the makespan of a routed slot, or NOT_ROUTED if a wait was too long for its field."""
    return int(batch.cells[_index(slot * _SLOT_SIZE + _MAKESPAN)])


@inlined
def _step(trucks: Trucks, batch: Batch, base: int, outbound: Array, sequence_start: int) -> bool:
    """Let the dock with the least key load one lot, or take a truck if it is vacant.

    The slot begins at the cell `base`, and its sequence at ``outbound[sequence_start]``. Returns
    False if the slot is finished.
    """
    cells = batch.cells
    dock_key = vectors.least(vectors.load(cells, base + _DOCK_KEYS))
    now = dock_key >> _TIME_SHIFT
    dock = dock_key & (WIDTH - 1)
    if (dock_key >> _TURN_SHIFT) & _VACANT == _VACANT:
        if dock_key == LARGEST:
            return False  # Every dock is closed.
        _dock_next_truck(trucks, batch, base, dock, now, outbound, sequence_start)
        return True

    lot_key = _least_lot_key(batch, base, dock, 0, now)
    wait = lot_key >> _WAIT_SHIFT
    if cells[_index(base + _SECOND_BLOCK_READY)] <= now + wait or wait == _TOO_LONG:
        lot_key = min(lot_key, _least_lot_key(batch, base, dock, WIDTH, now))
        if lot_key >> _WAIT_SHIFT == _TOO_LONG:
            vectors.store(cells, base + _DOCK_KEYS, full(_CLOSED))
            cells[_index(base + _MAKESPAN)] = NOT_ROUTED
            return False
    _load_lot(batch, base, dock, dock_key, lot_key)
    return True


@inlined
def _load_lot(batch: Batch, base: int, dock: int, dock_key: int, lot_key: int) -> None:
    """Move a lot to the truck at a dock, and advance the dock's key to the end of its loading."""
    cells = batch.cells
    pair = (lot_key >> 1) & (_MOST_PAIRS - 1)
    half = lot_key & 1  # which of the pair the product is
    position = (lot_key >> _POSITION_SHIFT) & (_MOST_INBOUND - 1)
    units = ((lot_key >> _UNITS_SHIFT) & (_MOST_UNITS - 1)) + 1
    wait = lot_key >> _WAIT_SHIFT

    cells[_index(base + _READY + position)] += units
    remaining_cell = base + _REMAINING + pair * _MOST_INBOUND + position
    needed_cell = base + _NEEDED + dock * _MOST_PAIRS + pair
    batch.half_cells[_index(2 * remaining_cell + half)] -= units << _PRODUCT_BITS
    batch.half_cells[_index(2 * needed_cell + half)] -= units << _PRODUCT_BITS
    missing_units = cells[_index(base + _MISSING_UNITS + dock)] - units
    cells[_index(base + _MISSING_UNITS + dock)] = missing_units

    # A full truck leaves. Multiplying by the boolean avoids a branch that is hard to predict.
    vacancy = (int(missing_units == 0) * _VACANT) << _TURN_SHIFT
    advanced_key = dock_key + ((wait + units) << _TIME_SHIFT)
    cells[_index(base + _DOCK_KEYS + dock)] = advanced_key | vacancy


@inlined
def _dock_next_truck(
    trucks: Trucks,
    batch: Batch,
    base: int,
    dock: int,
    now: int,
    outbound: Array,
    sequence_start: int,
) -> None:
    """Give a dock that fell vacant at `now` the next outbound truck, or close it if none waits."""
    cells = batch.cells
    turn = cells[_index(base + _NEXT_TURN)]
    cells[_index(base + _DOCK_KEYS + dock)] = _CLOSED
    # Docks fall vacant in order of time, so the last to do so gives the makespan.
    cells[_index(base + _MAKESPAN)] = now
    if trucks.inbound + turn < len(trucks.handling):
        truck = trucks.inbound + outbound[_index(sequence_start + turn)]
        start = now + trucks.changeover_time if now else 0  # A first truck needs no changeover.
        cells[_index(base + _DOCK_KEYS + dock)] = start << _TIME_SHIFT | turn << _TURN_SHIFT | dock
        cells[_index(base + _MISSING_UNITS + dock)] = trucks.handling[truck]
        cells[_index(base + _NEXT_TURN)] = turn + 1
        demand = vectors.load(batch.load_codes, truck * _MOST_PAIRS)
        vectors.store(cells, base + _NEEDED + dock * _MOST_PAIRS, demand)


@inlined
def _least_lot_key(batch: Batch, base: int, dock: int, block: int, now: int) -> int:
    """Return the least key of the lots for a dock from the WIDTH inbound positions at `block`.

    Even products that the truck does not need are tried, because a loop of varying length would
    cost more in mispredicted branches.
    """
    cells = batch.cells
    # In each lane, one half gets the smallest lot of an even product, and one that of an odd one.
    halves = full(LARGEST)
    for pair in range(batch.pairs):
        remaining = vectors.load(cells, base + _REMAINING + pair * _MOST_INBOUND + block)
        needed = full(cells[_index(base + _NEEDED + dock * _MOST_PAIRS + pair)])
        halves = vectors.half_minimum(halves, vectors.signed_half_minimum(remaining, needed))

    # The shift to the right keeps the sign, so a lane with no lot fills the wait field.
    lesser_on_top = vectors.minimum(halves, vectors.left_shift(halves, full(_CODE_BITS)))
    code = vectors.right_shift(lesser_on_top, full(_CODE_BITS))
    product_field = vectors.bitwise_and(code, full(_MOST_PRODUCTS - 1))
    code_of_units = vectors.bitwise_and(code, full(-_MOST_PRODUCTS))
    units_field = vectors.left_shift(code_of_units, full(_UNITS_SHIFT - _PRODUCT_BITS))

    wait = vectors.excess(vectors.load(cells, base + _READY + block), full(now))
    wait_field = vectors.left_shift(vectors.minimum(wait, full(_TOO_LONG)), full(_WAIT_SHIFT))
    position = vectors.add(vectors.arange(), full(block))
    position_field = vectors.left_shift(position, full(_POSITION_SHIFT))

    keys = vectors.bitwise_or(
        vectors.bitwise_or(wait_field, position_field),
        vectors.bitwise_or(units_field, product_field),
    )
    return int(vectors.least(keys))
