"""One node's rows, laid out for the scan.

What a truck adds to a row is piecewise linear in its start: a constant and one or two ramps. So
is its cost at any prices, which is therefore least at one of the ramps' ends. Those are the
truck's *points*. Their number does not depend on the scale of the times.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, zeros
from ...runtime.kernels.compiler import helper, inlined, kernel
from ...runtime.kernels.sequences import NEVER
from .relaxation import Relaxation
from .rows import FROM, GOODS, RESOURCE, UNTIL, counts_from, rows_for, weigh

ROW, LEFT, RIGHT = range(3)
BUCKETS = 256
_MOST_ROWS, _MOST_CELLS = 3000, 1_500_000


class Sheet(NamedTuple):
    """The cost is one more row, after the last, with the price 1."""

    sizes: Array  # the rows, and the ramps
    low: Array  # [truck]: the node's range of starts
    high: Array
    rows: Array
    prices: Array  # [row]
    base: Array  # [row]: by how much it is broken if all trucks start at their earliest
    span: Array  # [row]: no term of it, and no sum of them, is larger
    ramps: Array  # [ramp]: ROW, and the points LEFT and RIGHT between which it rises
    slopes: Array  # [ramp]
    first: Array  # [truck]: where its points begin
    points: Array  # [point]: a start. Each truck's ascend
    buckets: Array  # [truck, bucket]: the first point from that part of its range on
    shifts: Array  # [truck]: a bucket is 2 to this power long
    weights: Array  # scratch [row, truck]
    ends: Array  # scratch [2 × ramp of one truck]
    order: Array


def sheet_for(relaxation: Relaxation) -> Sheet:
    """Its arrays are claimed from the system only as they fill."""
    count = len(relaxation.low)
    rows = min(_MOST_ROWS, _MOST_CELLS // count)
    most = 2 * rows + int(np.diff(relaxation.first_bend).max()) + 1  # ramps of one truck
    return Sheet(
        zeros(2), zeros(count), zeros(count),
        rows_for(relaxation, rows), np.zeros(rows + 1), zeros(rows + 1), np.zeros(rows + 1),
        np.zeros((count * most, 3), np.uint32), zeros(count * most),
        zeros(count + 1), zeros(2 * count * most), zeros(count, BUCKETS + 2), zeros(count),
        zeros(rows, count), zeros(2 * most), zeros(2 * most),
    )  # fmt: skip


@kernel
def lay_out(relaxation: Relaxation, sheet: Sheet) -> None:
    """From `low`, `high` and so many `rows` as `sizes` says, fill in the rest."""
    count, ramps, trucks = sheet.sizes[0], 0, relaxation.trucks
    sheet.base[count] = sheet.span[count] = 0
    for number in range(count):
        row = sheet.rows[number]
        instants = np.int64(row[UNTIL]) - np.int64(row[FROM])
        sheet.base[number] = -weigh(relaxation, row, sheet.weights[number]) * instants
        sheet.span[number] = abs(sheet.base[number])
    for truck in range(len(sheet.low)):
        begin = ramps
        for number in range(count):
            row, weight = sheet.rows[number], sheet.weights[number, truck]
            first, after = np.int64(row[FROM]), np.int64(row[UNTIL])
            if not weight:
                continue
            if row[RESOURCE] != GOODS:
                on, off = relaxation.on[row[RESOURCE], truck], relaxation.off[row[RESOURCE], truck]
                if off < NEVER:
                    ramps += _fall(
                        sheet, truck, number, ramps, begin, first - off, after - off, -weight
                    )
            else:
                on = counts_from(relaxation, truck, weight)
                if not trucks.truck_handover:
                    first, weight = after - abs(weight), 1 if weight > 0 else -1
            ramps += _fall(sheet, truck, number, ramps, begin, first - on, after - on, weight)
        bends = relaxation.bends[relaxation.first_bend[truck] : relaxation.first_bend[truck + 1]]
        for bend in range(1, len(bends)):
            left, right = bends[bend - 1, 0], bends[bend, 0]
            slope = (bends[bend - 1, 1] - bends[bend, 1]) // (right - left)
            ramps += _fall(sheet, truck, count, ramps, begin, left, right, slope)
        if len(bends):
            sheet.base[count] += bends[-1, 1]
            sheet.span[count] += abs(bends[-1, 1])
        _find_points(sheet, truck, begin, ramps - begin)
    sheet.sizes[1] = ramps


@inlined
def _fall(
    sheet: Sheet, truck: int, row: int, ramp: int, begin: int, left: int, right: int, slope: int
) -> int:
    """Add a term that falls by `slope` for each later start from `left` to `right`, down to 0.

    Returns the number of ramps that this takes: none if the truck's range lies to one side.
    """
    low, high = sheet.low[truck], sheet.high[truck]
    left = max(left, low)
    if right <= left or not slope:
        return 0
    sheet.base[row] += slope * (right - left)
    sheet.span[row] += 2.0 * abs(slope) * (right - left)
    right = min(right, high)
    if right <= left:
        return 0
    sheet.ramps[ramp, ROW], sheet.slopes[ramp] = row, -slope
    sheet.ends[2 * (ramp - begin)], sheet.ends[2 * (ramp - begin) + 1] = left, right
    return 1


@helper
def _find_points(sheet: Sheet, truck: int, begin: int, ramps: int) -> None:
    """Sort the ends of a truck's ramps: into buckets, and then by insertion."""
    low, high, ends, order = sheet.low[truck], sheet.high[truck], sheet.ends, sheet.order
    buckets, last, shift = sheet.buckets[truck], low, 0
    for end in range(2 * ramps):
        last = max(last, ends[end] if ends[end] < high else low)
    while (last - low) >> shift >= BUCKETS:
        shift += 1
    sheet.shifts[truck] = shift
    for bucket in range(len(buckets)):
        buckets[bucket] = 0
    for end in range(2 * ramps):
        buckets[bucket_of(sheet, truck, ends[end]) + 1] += 1
    for bucket in range(BUCKETS):
        buckets[bucket + 1] += buckets[bucket]
    for end in range(2 * ramps):
        bucket = bucket_of(sheet, truck, ends[end])
        order[buckets[bucket]] = ends[end] << 16 | end
        buckets[bucket] += 1
    for rank in range(1, 2 * ramps):
        key = order[rank]
        while rank and order[rank - 1] > key:
            order[rank], rank = order[rank - 1], rank - 1
        order[rank] = key
    point = sheet.first[truck]
    sheet.points[point] = low
    for key in order[: 2 * ramps]:
        point += key >> 16 > sheet.points[point]
        sheet.points[point], end = key >> 16, key & 0xFFFF
        sheet.ramps[begin + (end >> 1), LEFT + (end & 1)] = point
    point += high > sheet.points[point]
    sheet.points[point], sheet.first[truck + 1] = high, point + 1
    for bucket in range(BUCKETS, -1, -1):
        while point > sheet.first[truck] and sheet.points[point] > low + (bucket << shift):
            point -= 1
        buckets[bucket] = point


@inlined
def bucket_of(sheet: Sheet, truck: int, start: int) -> int:
    return int(min((start - sheet.low[truck]) >> sheet.shifts[truck], BUCKETS))
