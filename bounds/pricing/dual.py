"""The Lagrangian dual function of one node, in a form that is quick to evaluate.

What a truck adds to a row is piecewise linear in its start: a constant, and one or two linear
pieces outside which it is flat. So the truck's Lagrangian cost is piecewise linear at any
multipliers, and is least at an end of a piece or of its range of starts. Those starts are the
truck's breakpoints. Their number does not depend on the scale of the times, unlike the size of a
time-indexed model. This representation is our own.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, zeros
from ...runtime.kernels.compiler import helper, inlined, kernel
from ...runtime.kernels.sequences import NEVER
from .relaxation import COST, START, Relaxation
from .rows import FROM, GOODS, RESOURCE, UNTIL, empty_rows, expand_row, goods_offset

ROWS, PIECES = range(2)  # the entries of `LagrangianDual.counts`
ROW, LEFT, RIGHT = range(3)  # the columns of `LagrangianDual.pieces`

_BUCKETS = 256  # for each truck
_MOST_ROWS = 3000
_MOST_COEFFICIENTS = 1_500_000  # rows × trucks, which limits the memory

# A sort key has a start in its high bits, and an index into `piece_ends` in its low ones.
_INDEX_BITS = 30  # a start has at most 32 bits, so a key fits a signed 64-bit integer
_INDEX_MASK = (1 << _INDEX_BITS) - 1


class LagrangianDual(NamedTuple):
    """A node's rows and multipliers, and the linear pieces that follow from them.

    The caller sets the ranges, the rows, their count and the multipliers, and `lay_out` fills in
    the rest. The objective is treated as one more row, after the last, with the multiplier 1.

    Attributes
    ----------
    counts
        The numbers of ROWS, without the objective, and of PIECES that are in use.
    earliest, latest
        Each truck's range of starts at this node.
    rows, multipliers
        Each row's record, as described in `rows.py`, and its Lagrange multiplier.
    constants
        Each row's left side less its capacity, if all trucks start at their earliest.
    magnitudes
        For each row, a limit on the size of its terms and of any sum of them. It lets the exact
        evaluation rule out overflow.
    pieces, slopes
        For each linear piece, its ROW and the breakpoints LEFT and RIGHT between which that row
        changes, and the change for each time unit by which the truck starts later.
    first_breakpoint, breakpoints
        The breakpoints of truck t, which are ascending starts, are
        ``breakpoints[first_breakpoint[t] : first_breakpoint[t + 1]]``.
    buckets, bucket_shifts
        An index from starts to breakpoints. Truck t's range is cut into buckets of the length
        ``2 ** bucket_shifts[t]``, and ``buckets[t, b]`` is its last breakpoint at or before the
        beginning of bucket b.
    weights
        Scratch space for the rows' weights, by [row, truck].
    piece_ends, sort_keys
        Scratch space for the left and right end of each piece of one truck, and for sorting them.
    """

    counts: Array
    earliest: Array
    latest: Array
    rows: Array
    multipliers: Array
    constants: Array
    magnitudes: Array
    pieces: Array
    slopes: Array
    first_breakpoint: Array
    breakpoints: Array
    buckets: Array
    bucket_shifts: Array
    weights: Array
    piece_ends: Array
    sort_keys: Array


def dual_for(relaxation: Relaxation) -> LagrangianDual:
    """Allocate a dual with no rows. The system provides the memory only as the arrays fill."""
    trucks = len(relaxation.earliest)
    rows = min(_MOST_ROWS, _MOST_COEFFICIENTS // trucks)
    pieces_per_truck = 2 * rows + int(np.diff(relaxation.first_breakpoint).max()) + 1
    pieces = trucks * pieces_per_truck
    return LagrangianDual(
        counts=zeros(2),
        earliest=zeros(trucks),
        latest=zeros(trucks),
        rows=empty_rows(relaxation, rows),
        multipliers=np.zeros(rows + 1),
        constants=zeros(rows + 1),
        magnitudes=np.zeros(rows + 1),
        pieces=np.zeros((pieces, 3), np.uint32),
        slopes=zeros(pieces),
        first_breakpoint=zeros(trucks + 1),
        breakpoints=zeros(2 * pieces),
        buckets=zeros(trucks, _BUCKETS + 2),
        bucket_shifts=zeros(trucks),
        weights=zeros(rows, trucks),
        piece_ends=zeros(2 * pieces_per_truck),
        sort_keys=zeros(2 * pieces_per_truck),
    )


@kernel
def lay_out(relaxation: Relaxation, dual: LagrangianDual) -> None:
    """Work out the dual's constants, linear pieces and breakpoints from its rows and ranges."""
    row_count = dual.counts[ROWS]
    for row in range(row_count):
        record = dual.rows[row]
        instants = np.int64(record[UNTIL]) - np.int64(record[FROM])
        capacity = expand_row(relaxation, record, dual.weights[row])
        dual.constants[row] = -capacity * instants
        dual.magnitudes[row] = abs(dual.constants[row])
    objective = row_count
    dual.constants[objective] = 0
    dual.magnitudes[objective] = 0

    piece_count = 0
    for truck in range(len(dual.earliest)):
        first_piece = piece_count
        added = 0
        for row in range(row_count):
            if dual.weights[row, truck]:
                added = _add_row_terms(relaxation, dual, truck, row, first_piece, added)
        added = _add_cost_terms(relaxation, dual, truck, objective, first_piece, added)
        _find_breakpoints(dual, truck, first_piece, added)
        piece_count += added
    dual.counts[PIECES] = piece_count


@inlined
def _add_row_terms(
    relaxation: Relaxation, dual: LagrangianDual, truck: int, row: int, first_piece: int, added: int
) -> int:
    """Add what a truck contributes to a row, and return its new number of pieces.

    The truck's weight counts at each of the row's instants that is at least `on` after its start.
    If it gives the resource back, the weight is taken off again from `off` after its start.
    """
    record = dual.rows[row]
    weight = dual.weights[row, truck]
    first = np.int64(record[FROM])
    after = np.int64(record[UNTIL])
    if record[RESOURCE] != GOODS:
        on = relaxation.on[record[RESOURCE], truck]
        off = relaxation.off[record[RESOURCE], truck]
        if off < NEVER:
            added = _add_term(
                dual, truck, row, first_piece, added, first - off, after - off, -weight
            )
    else:
        on = goods_offset(relaxation, truck, weight)
        if not relaxation.trucks.truck_handover:
            # One unit passes in each time unit, until all the truck's units in the row have.
            first = after - abs(weight)
            weight = 1 if weight > 0 else -1
    return _add_term(dual, truck, row, first_piece, added, first - on, after - on, weight)


@inlined
def _add_cost_terms(
    relaxation: Relaxation, dual: LagrangianDual, truck: int, row: int, first_piece: int, added: int
) -> int:
    """Add a truck's cost to the objective's row, and return its new number of pieces."""
    offsets = relaxation.first_breakpoint
    cost = relaxation.breakpoints[offsets[truck] : offsets[truck + 1]]
    for index in range(1, len(cost)):
        left = cost[index - 1, START]
        right = cost[index, START]
        fall = (cost[index - 1, COST] - cost[index, COST]) // (right - left)
        added = _add_term(dual, truck, row, first_piece, added, left, right, fall)
    if len(cost):
        dual.constants[row] += cost[-1, COST]
        dual.magnitudes[row] += abs(cost[-1, COST])
    return added


@inlined
def _add_term(
    dual: LagrangianDual,
    truck: int,
    row: int,
    first_piece: int,
    added: int,
    left: int,
    right: int,
    fall: int,
) -> int:
    """Add a term that falls by `fall` with each later start from `left` to `right`, to end at 0.

    The truck has `added` pieces so far, from `first_piece` on. Returns their new number, which is
    the same if the term is constant over the truck's range.
    """
    left = max(left, dual.earliest[truck])
    if right <= left or not fall:
        return added
    dual.constants[row] += fall * (right - left)
    dual.magnitudes[row] += 2.0 * abs(fall) * (right - left)  # for the constant and the piece
    right = min(right, dual.latest[truck])
    if right <= left:
        return added
    dual.pieces[first_piece + added, ROW] = row
    dual.slopes[first_piece + added] = -fall
    dual.piece_ends[2 * added] = left
    dual.piece_ends[2 * added + 1] = right
    return added + 1


@helper
def _find_breakpoints(dual: LagrangianDual, truck: int, first_piece: int, pieces: int) -> None:
    """Turn the ends of a truck's pieces into its breakpoints, and link each piece to its two."""
    end_count = 2 * pieces
    _choose_bucket_length(dual, truck, end_count)
    _sort_piece_ends(dual, truck, end_count)

    point = dual.first_breakpoint[truck]
    dual.breakpoints[point] = dual.earliest[truck]
    for key in dual.sort_keys[:end_count]:
        start = key >> _INDEX_BITS
        end = key & _INDEX_MASK
        # Equal starts share a breakpoint. Adding the comparison avoids a branch in a hot loop.
        point += start > dual.breakpoints[point]
        dual.breakpoints[point] = start
        piece = first_piece + (end >> 1)
        dual.pieces[piece, LEFT + (end & 1)] = point  # odd ends are RIGHT ones
    if dual.latest[truck] > dual.breakpoints[point]:
        point += 1
    dual.breakpoints[point] = dual.latest[truck]
    dual.first_breakpoint[truck + 1] = point + 1
    _index_breakpoints(dual, truck)


@inlined
def _choose_bucket_length(dual: LagrangianDual, truck: int, end_count: int) -> None:
    """Choose the least power of 2 with which the buckets reach all ends of the truck's pieces.

    Ends at the latest start are left to one further bucket, as that start may be far away.
    """
    earliest = dual.earliest[truck]
    latest = dual.latest[truck]
    last = earliest
    for end in range(end_count):
        start = dual.piece_ends[end]
        last = max(last, start if start < latest else earliest)
    shift = 0
    while (last - earliest) >> shift >= _BUCKETS:
        shift += 1
    dual.bucket_shifts[truck] = shift


@inlined
def _sort_piece_ends(dual: LagrangianDual, truck: int, end_count: int) -> None:
    """Fill in `sort_keys` in ascending order: by a counting sort on buckets, then by insertion."""
    ends = dual.piece_ends
    keys = dual.sort_keys
    positions = dual.buckets[truck]  # borrowed, as the index is built afterwards
    for bucket in range(len(positions)):
        positions[bucket] = 0
    for end in range(end_count):
        positions[bucket_of(dual, truck, ends[end]) + 1] += 1
    for bucket in range(_BUCKETS):
        positions[bucket + 1] += positions[bucket]
    for end in range(end_count):
        bucket = bucket_of(dual, truck, ends[end])
        keys[positions[bucket]] = (ends[end] << _INDEX_BITS) | end
        positions[bucket] += 1

    for rank in range(1, end_count):
        key = keys[rank]
        while rank and keys[rank - 1] > key:
            keys[rank] = keys[rank - 1]
            rank -= 1
        keys[rank] = key


@inlined
def _index_breakpoints(dual: LagrangianDual, truck: int) -> None:
    """Point each of the truck's buckets at the last breakpoint at or before its beginning."""
    earliest = dual.earliest[truck]
    shift = dual.bucket_shifts[truck]
    first_point = dual.first_breakpoint[truck]
    point = dual.first_breakpoint[truck + 1] - 1
    for bucket in range(_BUCKETS, -1, -1):
        beginning = earliest + (bucket << shift)
        while point > first_point and dual.breakpoints[point] > beginning:
            point -= 1
        dual.buckets[truck, bucket] = point


@inlined
def bucket_of(dual: LagrangianDual, truck: int, start: int) -> int:
    """Return the bucket that holds a start within the truck's range."""
    return int(min((start - dual.earliest[truck]) >> dual.bucket_shifts[truck], _BUCKETS))
