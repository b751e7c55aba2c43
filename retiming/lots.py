"""From what trucks handle in each interval between events to a schedule of timed lots.

A lot that is unloaded in an earlier interval than it is loaded is on time wherever it lies in
those intervals. The lots that are unloaded and loaded in the same interval need care, as no truck
may hand over two units at once. Ordering them is a preemptive open shop problem, or an edge
colouring of a bipartite multigraph, and can be done in the time that the busiest truck needs
(Gonzalez and Sahni, 1976, "Open shop scheduling to minimize finish time", Journal of the ACM). An
inbound truck handles those lots first in the interval, and an outbound truck last.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..instances import Instance
from ..instances.queries import stock_of
from ..runtime.arrays import Ints
from ..schedules import Schedule
from ..schedules.assembly import STOCK, Stay, assemble

_INBOUND, _OUTBOUND = range(2)  # the sides
_Node = tuple[int, int]  # a side, and a truck's number on it


class Lot(NamedTuple):
    """Units of one product that pass between two trucks, each numbered from 0 on its side.

    `inbound` is STOCK for units from the opening stock.
    """

    inbound: int
    outbound: int
    product: int
    units: int

    def truck_on(self, side: int) -> int:
        """Return the lot's truck on this side."""
        return self.inbound if side == _INBOUND else self.outbound


class _PlacedLot(NamedTuple):
    """A lot with the intervals of its unloading and loading. Halves lie between two intervals."""

    lot: Lot
    unloaded: float
    loaded: float

    @property
    def is_direct(self) -> bool:
        """Whether the lot is unloaded and loaded in the same interval."""
        return self.unloaded == self.loaded


def schedule_from_stock(instance: Instance, stays: Ints, handled: Ints) -> Schedule:
    """Build a schedule from rows of an interval, a truck, a product and the units handled.

    Trucks are numbered across both sides, and no stock may be negative at the end of an interval.
    Each product is loaded first in, first out.
    """
    inbound = len(instance.supply)
    # For each product, the units on the floor with their source and interval, oldest first.
    floor: list[deque[tuple[int, int, int]]] = [deque() for _ in stock_of(instance)]
    for product, units in enumerate(stock_of(instance).tolist()):
        if units > 0:
            floor[product].append((units, STOCK, -1))
    placed: list[_PlacedLot] = []
    _, _, _, units_handled = handled.T
    # Within an interval, inbound trucks sort first.
    for interval, truck, product, units in sorted(handled[units_handled > 0].tolist()):
        if truck < inbound:
            floor[product].append((units, truck, interval))
            continue
        while units:
            held, source, unloaded = floor[product].popleft()
            taken = min(units, held)
            lot = Lot(source, truck - inbound, product, taken)
            placed.append(_PlacedLot(lot, unloaded, interval))
            units -= taken
            if taken < held:
                floor[product].appendleft((held - taken, source, unloaded))
    return _time_lots(instance, stays.tolist(), placed)


def schedule_from_handovers(
    instance: Instance,
    stays: Sequence[Stay],
    events: Sequence[int],
    handovers: list[list[Lot]],
    stocked: list[Lot],
) -> Schedule:
    """Build a schedule from the lots that the exact formulation hands over between its events.

    `stocked` are the lots from the opening stock, which are loaded before all others.
    """
    placed = [_PlacedLot(lot, unloaded=-2, loaded=-1) for lot in stocked]
    for interval, ((begin, end), lots) in enumerate(zip(pairwise(events), handovers, strict=True)):
        # What exceeds the interval's length was unloaded before it, or is loaded after it.
        length = end - begin
        early, rest = _split_excess(lots, _INBOUND, length)
        early_and_late, early = _split_excess(early, _OUTBOUND, length, beside=rest)
        late, direct = _split_excess(rest, _OUTBOUND, length)
        before, after = interval - 0.5, interval + 0.5
        placed += [_PlacedLot(lot, before, after) for lot in early_and_late]
        placed += [_PlacedLot(lot, before, interval) for lot in early]
        placed += [_PlacedLot(lot, interval, after) for lot in late]
        placed += [_PlacedLot(lot, interval, interval) for lot in direct]
    return _time_lots(instance, stays, placed)


def _split_excess(
    lots: list[Lot], side: int, length: int, beside: Sequence[Lot] = ()
) -> tuple[list[Lot], list[Lot]]:
    """Split off whatever keeps a truck of that side busy for longer than `length`.

    The lots `beside` keep the trucks busy too, but are not split. Returns the excess and the rest.
    """
    busy: Counter[int] = Counter()
    for lot in (*lots, *beside):
        busy[lot.truck_on(side)] += lot.units
    excess, rest = [], []
    for lot in lots:
        truck = lot.truck_on(side)
        units = max(0, min(lot.units, busy[truck] - length))
        busy[truck] -= units
        if units:
            excess.append(lot._replace(units=units))
        if units < lot.units:
            rest.append(lot._replace(units=lot.units - units))
    return excess, rest


def _time_lots(instance: Instance, stays: Sequence[Stay], placed: list[_PlacedLot]) -> Schedule:
    """Give the lots their times, and build the schedule.

    Inbound trucks unload without a pause from their start, and outbound trucks load without a pause
    up to their end.
    """
    inbound_stays = stays[: len(instance.supply)]
    outbound_stays = stays[len(instance.supply) :]
    placed = _direct_lots_in_order(placed) + [each for each in placed if not each.is_direct]

    # The sorts are stable. So within an interval, the direct lots keep their order on both sides,
    # and are unloaded first and loaded last.
    indices = range(len(placed))
    loading_order = sorted(indices, key=lambda n: (placed[n].loaded, placed[n].is_direct))
    unloading_order = sorted(indices, key=lambda n: placed[n].unloaded)

    load_starts = [0] * len(placed)
    loads_until = [end for _, _, end in outbound_stays]
    for index in reversed(loading_order):
        lot = placed[index].lot
        loads_until[lot.outbound] -= lot.units
        load_starts[index] = loads_until[lot.outbound]

    timed_lots = []
    unloads_from = {truck: start for truck, (_, start, _) in enumerate(inbound_stays)}
    unloads_from[STOCK] = 0
    for index in unloading_order:
        lot = placed[index].lot
        timed_lots.append((*lot, unloads_from[lot.inbound], load_starts[index]))
        unloads_from[lot.inbound] += lot.units
    return assemble(instance, inbound_stays, outbound_stays, timed_lots)


def _direct_lots_in_order(placed: list[_PlacedLot]) -> list[_PlacedLot]:
    """Return the direct lots, cut and ordered by the open shop schedule of each interval."""
    by_interval = defaultdict(list)
    for each in placed:
        if each.is_direct:
            by_interval[each.loaded].append(each.lot)
    return [
        _PlacedLot(lot, interval, interval)
        for interval, lots in by_interval.items()
        for lot in _in_matchings(lots)
    ]


def _in_matchings(lots: list[Lot]) -> Iterator[Lot]:
    """Cut and order the lots so that all are done in the time that the busiest truck needs.

    Take the symmetric matrix of the units between any two trucks, with each truck's idle time on
    the diagonal. All its rows and columns have the same sum, so its positive entries hold a perfect
    matching (Birkhoff's theorem). The matched pairs work until one of them is done, and so on.
    """
    waiting: dict[tuple[_Node, _Node], deque[Lot]] = defaultdict(deque)
    matrix: dict[_Node, Counter[_Node]] = defaultdict(Counter)
    for lot in lots:
        source, target = (_INBOUND, lot.inbound), (_OUTBOUND, lot.outbound)
        waiting[source, target].append(lot)
        matrix[source][target] += lot.units
        matrix[target][source] += lot.units
    time_left = max((entries.total() for entries in matrix.values()), default=0)
    for node, entries in matrix.items():
        entries[node] = time_left - entries.total()
    row_of: dict[_Node, _Node] = {}  # the matching, by column
    while time_left:
        row_of = {column: row for column, row in row_of.items() if matrix[row][column]}
        for unmatched_row in sorted(matrix.keys() - row_of.values()):
            _augment(matrix, row_of, unmatched_row)
        duration = min(matrix[row][column] for column, row in row_of.items())
        time_left -= duration
        for column, row in row_of.items():
            matrix[row][column] -= duration
            # Lots wait only from an inbound row to an outbound column.
            yield from take(waiting[row, column], duration)


def _augment(matrix: dict[_Node, Counter[_Node]], row_of: dict[_Node, _Node], root: _Node) -> None:
    """Add the row `root` to the matching `row_of`, along a shortest alternating path."""
    column_before: dict[_Node, _Node | None] = {}
    frontier: deque[tuple[_Node, _Node | None]] = deque([(root, None)])
    while True:
        row, matched_column = frontier.popleft()
        for column, units in matrix[row].items():
            if not units or column in column_before:
                continue
            column_before[column] = matched_column
            if column in row_of:
                frontier.append((row_of[column], column))
                continue
            # The column is free, so every row on the path moves on to the next column.
            previous = matched_column
            while previous is not None:
                row_of[column] = row_of[previous]
                column = previous
                previous = column_before[column]
            row_of[column] = root
            return


def take(queue: deque[Lot], units: int) -> Iterator[Lot]:
    """Remove and yield up to this many units from a queue's front, cutting a lot if need be."""
    while units and queue:
        lot = queue.popleft()
        if lot.units > units:
            queue.appendleft(lot._replace(units=lot.units - units))
            lot = lot._replace(units=units)
        units -= lot.units
        yield lot
