"""DBR's makespans for several candidates at once, on instances of the paper's sizes.

Each lot must wait for the one before, which leaves most of a processor idle. So the candidates
take their lots in turn. Each has a slot of fixed layout, which spares the arithmetic of
addresses that is most of the work in `decoding`. Quantities are codes, as in `state`, but of
16 bits, so that one lane holds a pair of products.
"""

from typing import NamedTuple

import numpy as np

from ....rules.docks import take_dock
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, aligned, zeros
from ....runtime.kernels import vectors
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.vectors import (
    LARGEST,
    WIDTH,
    bitwise_and,
    bitwise_or,
    full,
    left_shift,
    load,
    minimum,
)
from .state import codes_of

SLOTS = 8
_MOST, _PAIRS = 32, 16  # inbound trucks or products, and pairs of products
# A lot's key, from the top: its wait, its units less one, its lane and its product.
_LANE_AT, _UNITS_AT, _WAIT_AT = 5, 10, 20
_TOO_LONG, _MOST_UNITS = LARGEST >> _WAIT_AT, 2 ** (_WAIT_AT - _UNITS_AT)
# A dock's key, from the top: its time, its truck's turn, and the dock.
_TURN_AT, _TIME_AT, _VACANT, _CLOSED = 4, 12, 255, -1
# A slot: [pair, position] codes, [dock, pair] codes, and shorter rows.
_LEFT, _NEEDED, _ARRIVAL, _KEYS, _MISSING, _DOCKED, _MAKESPAN, _OPENS, _SIZE = (
    0, 512, 768, 800, 816, 832, 833, 834, 848,
)  # fmt: skip
_at = np.uint64  # numba tests every signed index for being negative


class Batch(NamedTuple):
    pairs: int  # of products. It is 0 if the instance is too large
    codes: Array  # [truck, pair]
    cells: Array  # the slots
    halves: Array  # the same memory, code by code
    free: Array  # [receiving dock]


def batch_for(trucks: Trucks) -> Batch:
    count, products = trucks.units.shape
    fits = max(trucks.inbound, products) <= _MOST and trucks.docks[1] <= WIDTH
    latest = int(trucks.loads.sum()) + count * trucks.changeover_time + trucks.moving_time
    fits &= trucks.is_plain and count - trucks.inbound < _VACANT and latest < 2 ** (30 - _TIME_AT)
    fits &= int(trucks.units.max()) <= _MOST_UNITS
    units = np.zeros((count * fits, _MOST), np.int32)
    if fits:
        units[:, :products] = trucks.units
    codes, cells = codes_of(units, _LANE_AT).astype(np.int16), aligned(SLOTS * _SIZE, -1)
    pairs = (products + 1) // 2 * fits
    return Batch(pairs, codes.view(np.int32), cells, cells.view(np.int16), zeros(trucks.docks[0]))


@inlined
def fill(trucks: Trucks, batch: Batch, slot: int, inbound: Array) -> None:
    """Give each inbound truck, in sequence, the first receiving dock to come free."""
    cells = batch.cells[slot * _SIZE :]
    for dock in range(len(batch.free)):
        batch.free[dock] = 0
    cells[_OPENS] = 2**30
    for position in range(trucks.inbound):
        truck = inbound[position]
        _, start = take_dock(trucks, batch.free, len(batch.free), truck, 0)
        cells[_at(_ARRIVAL + position)], codes = start + trucks.moving_time, batch.codes[truck]
        for pair in range(batch.pairs):
            cells[_at(_LEFT + pair * _MOST + position)] = codes[pair]
    if trucks.inbound > WIDTH:
        cells[_OPENS] = cells[_ARRIVAL + WIDTH]
    for dock in range(WIDTH):
        cells[_KEYS + dock] = _VACANT << _TURN_AT | dock if dock < trucks.docks[1] else _CLOSED
    cells[_DOCKED] = cells[_MAKESPAN] = 0


@helper
def route_all(trucks: Trucks, batch: Batch, slots: int, outbound: Array, stride: int) -> None:
    """The slots' outbound sequences lie `stride` apart in `outbound`. With 0 they share one."""
    busy = True
    while busy:
        busy = False
        for slot in range(slots):
            busy |= _next_turn(trucks, batch, (slot & (SLOTS - 1)) * _SIZE, outbound, slot * stride)


@inlined
def makespan_in(batch: Batch, slot: int) -> int:
    """It is 0 if some wait was too long for its field."""
    return int(batch.cells[_at(slot * _SIZE + _MAKESPAN)])


@inlined
def _next_turn(trucks: Trucks, batch: Batch, slot: int, outbound: Array, first: int) -> bool:
    """One step of `decoding._dock_based`. Says whether there was one."""
    cells = batch.cells
    key = vectors.least(load(cells, slot + _KEYS))
    now, dock = key >> _TIME_AT, key & (WIDTH - 1)
    if key >> _TURN_AT & _VACANT == _VACANT:
        if key == LARGEST:
            return False
        _dock_next(trucks, batch, slot, dock, now, outbound, first)
        return True
    best = _best_lot(batch, slot, dock, 0, now)
    if cells[_at(slot + _OPENS)] <= now + (best >> _WAIT_AT) or best >> _WAIT_AT == _TOO_LONG:
        best = min(best, _best_lot(batch, slot, dock, WIDTH, now))
        if best >> _WAIT_AT == _TOO_LONG:
            vectors.store(cells, slot + _KEYS, full(_CLOSED))
            cells[_at(slot + _MAKESPAN)] = 0
            return False
    pair, half, position = best >> 1 & (_PAIRS - 1), best & 1, best >> _LANE_AT & (_MOST - 1)
    units = (best >> _UNITS_AT & (_MOST_UNITS - 1)) + 1
    cells[_at(slot + _ARRIVAL + position)] += units
    batch.halves[_at(2 * (slot + _LEFT + pair * _MOST + position) + half)] -= units << _LANE_AT
    batch.halves[_at(2 * (slot + _NEEDED + dock * _PAIRS + pair) + half)] -= units << _LANE_AT
    cells[_at(slot + _MISSING + dock)] = missing = cells[_at(slot + _MISSING + dock)] - units
    key += ((best >> _WAIT_AT) + units) << _TIME_AT
    cells[_at(slot + _KEYS + dock)] = key | (int(missing == 0) * _VACANT << _TURN_AT)
    return True


@inlined
def _dock_next(
    trucks: Trucks, batch: Batch, slot: int, dock: int, now: int, outbound: Array, first: int
) -> None:
    """Docks come free in order of time, so the last to do so gives the makespan."""
    cells, turn = batch.cells, batch.cells[_at(slot + _DOCKED)]
    cells[_at(slot + _KEYS + dock)], cells[_at(slot + _MAKESPAN)] = _CLOSED, now
    if trucks.inbound + turn < len(trucks.loads):
        truck = trucks.inbound + outbound[_at(first + turn)]
        start = now + trucks.changeover_time if now else 0
        cells[_at(slot + _KEYS + dock)] = start << _TIME_AT | turn << _TURN_AT | dock
        cells[_at(slot + _MISSING + dock)], cells[_at(slot + _DOCKED)] = (
            trucks.loads[truck],
            turn + 1,
        )
        vectors.store(cells, slot + _NEEDED + dock * _PAIRS, load(batch.codes, truck * _PAIRS))


@inlined
def _best_lot(batch: Batch, slot: int, dock: int, block: int, now: int) -> int:
    """The least key of a vector of inbound trucks, as in `lot_choice.next_lot`.

    All products are tried: a loop of varying length would cost more in mispredicted branches.
    """
    cells, both = batch.cells, full(LARGEST)
    for pair in range(batch.pairs):
        left = load(cells, slot + _LEFT + pair * _MOST + block)
        needed = full(cells[_at(slot + _NEEDED + dock * _PAIRS + pair)])
        both = vectors.half_minimum(both, vectors.signed_half_minimum(left, needed))
    code = vectors.right_shift(minimum(both, left_shift(both, full(16))), full(16))
    units = left_shift(bitwise_and(code, full(-_MOST)), full(_UNITS_AT - _LANE_AT))
    lot = bitwise_or(units, bitwise_and(code, full(_MOST - 1)))
    wait = vectors.excess(load(cells, slot + _ARRIVAL + block), full(now))
    wait = left_shift(minimum(wait, full(_TOO_LONG)), full(_WAIT_AT))
    lane = left_shift(vectors.add(vectors.arange(), full(block)), full(_LANE_AT))
    return int(vectors.least(bitwise_or(bitwise_or(wait, lane), lot)))
