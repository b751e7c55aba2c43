"""DBR's choice of the next lot for an outbound truck.

A lot is all that one inbound truck can still give the outbound truck of one product. DBR looks at
the lots whose loading can start soonest, and takes the smallest of them. Ties go to the earlier
inbound truck and then to the earlier product, as in the Appendix of the paper that `decoding`
cites.

`scan_for_lot` states that rule directly. `next_lot` makes the same choice with vector
instructions, in a way that is our own.
"""

from ....rules.trucks import Trucks
from ....runtime.arrays import WORD_BITS
from ....runtime.kernels import vectors
from ....runtime.kernels.bits import lowest_bit
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.sequences import NEVER
from ....runtime.kernels.vectors import LARGEST, WIDTH, full
from .state import Stock

Choice = tuple[int, int, int, int]  # the inbound position, product, units and start of loading


@helper
def scan_for_lot(trucks: Trucks, stock: Stock, truck: int, now: int) -> Choice:
    """Choose the next lot of an outbound truck that is idle from `now`, by trying every lot."""
    best_position = 0
    best_product = 0
    best_units = NEVER
    best_start = NEVER
    for position in range(trucks.inbound):
        start = max(stock.ready[position], now)
        if start > best_start:
            continue
        for product in range(trucks.units.shape[1]):
            code = min(stock.remaining[product, position], stock.needed[truck, product])
            units = (code >> stock.units_shift) + 1
            if units and (start < best_start or units < best_units):
                best_position = position
                best_product = product
                best_units = units
                best_start = start
    return best_position, best_product, best_units, best_start


@inlined
def next_lot(trucks: Trucks, stock: Stock, truck: int, now: int) -> Choice:
    """Choose the same lot as `scan_for_lot`, with a vector lane for each inbound truck.

    The inbound positions are taken in blocks of one vector. Each lot becomes a 32-bit key with four
    fields. From the highest, they are the wait until it can be loaded, its units less one, its lane
    and its product. So the least key is DBR's choice. If the fields do not fit in a key, or every
    wait is too long for its field, `scan_for_lot` decides.
    """
    wait_shift = stock.wait_shift
    too_long = LARGEST >> wait_shift
    best_key = LARGEST
    best_block = 0
    positions = len(stock.ready) if wait_shift else 0
    for block in range(0, positions, WIDTH):
        best_wait = best_key >> wait_shift
        if best_wait < too_long and stock.earliest_ready[block] > now + best_wait:
            break  # No truck from this block on has goods ready by the best start.
        start = vectors.maximum(vectors.load(stock.ready, block), full(now))
        wait = vectors.minimum(vectors.add(start, full(-now)), full(too_long))
        wait_field = vectors.left_shift(wait, full(wait_shift))
        lane_field = vectors.left_shift(vectors.arange(), full(stock.lane_shift))
        codes = _smallest_lots(stock, truck, block)
        key = vectors.least(vectors.bitwise_or(vectors.bitwise_or(wait_field, lane_field), codes))
        # Only the wait and the units are compared, so that a tie goes to the earlier block.
        if key >> stock.units_shift < best_key >> stock.units_shift:
            best_key = key
            best_block = block

    best_wait = best_key >> wait_shift
    if best_wait == too_long:
        return scan_for_lot(trucks, stock, truck, now)
    position = best_block + _bit_field(best_key, stock.lane_shift, stock.units_shift)
    product = best_key & ((1 << stock.lane_shift) - 1)
    units = _bit_field(best_key, stock.units_shift, wait_shift) + 1
    return position, product, units, now + best_wait


@inlined
def _smallest_lots(stock: Stock, truck: int, block: int) -> object:
    """Return a vector with the code of the smallest lot from each inbound truck of a block.

    The signed minimum of supply and need is negative if either is exhausted. Read as unsigned, such
    a code loses to every real lot, and its high bits fill a key's wait field.
    """
    smallest = full(LARGEST)
    for word in range(stock.needed_bits.shape[1]):
        bits = stock.needed_bits[truck, word]
        while bits:
            product = word * WORD_BITS + lowest_bit(bits)
            bits &= bits - 1  # clears the lowest bit
            remaining = vectors.load(stock.remaining, product * len(stock.ready) + block)
            lots = vectors.signed_minimum(remaining, full(stock.needed[truck, product]))
            smallest = vectors.minimum(smallest, lots)
    return smallest


@inlined
def _bit_field(key: int, low: int, high: int) -> int:
    """Return the number in bits `low` to `high` − 1 of a key."""
    return (key & ((1 << high) - 1)) >> low
