"""From what trucks handle in each interval to a schedule of single units.

Lots that are unloaded and loaded in the same interval are split into matchings (an edge
colouring of a bipartite multigraph), so that no truck hands over two units at once. An inbound
truck handles those first in the interval, and an outbound truck last.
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


class Lot(NamedTuple):
    inbound: int
    outbound: int
    product: int
    units: int


# A lot, and the intervals in which it is unloaded and loaded.
_Placed = tuple[Lot, float, float]


def schedule_from_stock(instance: Instance, stays: Ints, handled: Ints) -> Schedule:
    """A schedule from rows of interval, truck, product and units that keep every stock up.

    Trucks are numbered across both sides. What is loaded takes the oldest stock.
    """
    inbound = len(instance.supply)
    stock = [deque([[STOCK, units, -1]] * (units > 0)) for units in stock_of(instance).tolist()]
    placed: list[_Placed] = []
    for interval, truck, product, units in sorted(handled[handled[:, 3] > 0].tolist()):
        if truck < inbound:
            stock[product].append([truck, units, interval])
            continue
        while units:
            source, held, unloaded = oldest = stock[product][0]
            taken = min(units, held)
            placed.append((Lot(source, truck - inbound, product, taken), unloaded, interval))
            units, oldest[1] = units - taken, held - taken
            if taken == held:
                stock[product].popleft()
    return _time_lots(instance, stays.tolist(), placed)


def schedule_from_handovers(
    instance: Instance,
    stays: Sequence[Stay],
    events: Sequence[int],
    handovers: list[list[Lot]],
    stocked: list[Lot],
) -> Schedule:
    """From the exact formulation's handovers between each two events. Stock is loaded first."""
    placed: list[_Placed] = [(lot, -2, -1) for lot in stocked]
    for e, ((begin, end), lots) in enumerate(zip(pairwise(events), handovers, strict=True)):
        # What exceeds the interval's length was unloaded before it, or is loaded after it.
        early, rest = _split_excess(lots, 0, end - begin)
        both, early = _split_excess(early, 1, end - begin, beside=rest)
        late, direct = _split_excess(rest, 1, end - begin)
        for group, before, after in ((both, 1, 1), (early, 1, 0), (late, 0, 1), (direct, 0, 0)):
            placed += ((lot, e - before / 2, e + after / 2) for lot in group)
    return _time_lots(instance, stays, placed)


def _time_lots(instance: Instance, stays: Sequence[Stay], placed: list[_Placed]) -> Schedule:
    """Inbound trucks unload without a pause from their start, and outbound load up to their end."""
    direct = defaultdict(list)
    for lot, unloaded, loaded in placed:
        if unloaded == loaded:
            direct[loaded].append(lot)
    lots: list[_Placed] = [
        (lot, e, e) for e, group in direct.items() for lot in _in_matchings(group)
    ]
    stored_from = len(lots)
    lots += (entry for entry in placed if entry[1] != entry[2])
    inbound, outbound = stays[: len(instance.supply)], stays[len(instance.supply) :]

    clock, load_start = [end for _, _, end in outbound], [0] * len(lots)
    for n in sorted(range(len(lots)), key=lambda n: (lots[n][2], n < stored_from, n), reverse=True):
        lot = lots[n][0]
        load_start[n] = clock[lot.outbound] = clock[lot.outbound] - lot.units
    clock, timed = [start for _, start, _ in inbound] + [0], []  # the last is the stock's
    for n in sorted(range(len(lots)), key=lambda n: lots[n][1]):
        lot = lots[n][0]
        timed.append((*lot, clock[lot.inbound], load_start[n]))
        clock[lot.inbound] += lot.units
    return assemble(instance, inbound, outbound, timed)


def _split_excess(
    lots: list[Lot], side: int, length: int, beside: Sequence[Lot] = ()
) -> tuple[list[Lot], list[Lot]]:
    """Take from the lots whatever keeps a truck of that side busy for longer than `length`."""
    busy: Counter[int] = Counter()
    for lot in (*lots, *beside):
        busy[lot[side]] += lot.units
    excess, rest = [], []
    for lot in lots:
        units = max(0, min(lot.units, busy[lot[side]] - length))
        busy[lot[side]] -= units
        if units:
            excess.append(lot._replace(units=units))
        if units < lot.units:
            rest.append(lot._replace(units=lot.units - units))
    return excess, rest


Node = tuple[int, int]  # a side and a truck


def _in_matchings(lots: list[Lot]) -> Iterator[Lot]:
    """The lots, cut and ordered so that all are done in the time that the busiest truck needs."""
    waiting: dict[tuple[Node, Node], deque[Lot]] = defaultdict(deque)
    # The graph, its mirror image, and each truck's idle time between the two, are together
    # regular, and so split into perfect matchings.
    weight: dict[Node, Counter[Node]] = defaultdict(Counter)
    for lot in lots:
        source, target = (0, lot.inbound), (1, lot.outbound)
        waiting[source, target].append(lot)
        weight[source][target] += lot.units
        weight[target][source] += lot.units
    remaining = max((row.total() for row in weight.values()), default=0)
    for node, row in weight.items():
        row[node] = remaining - row.total()
    row_of: dict[Node, Node] = {}
    while remaining:
        row_of = {column: row for column, row in row_of.items() if weight[row][column]}
        for node in sorted(weight.keys() - row_of.values()):
            _augment(weight, row_of, node)
        step = min(weight[row][column] for column, row in row_of.items())
        remaining -= step
        for target, source in row_of.items():
            weight[source][target] -= step
            yield from take(waiting[source, target], step)


def _augment(weight: dict[Node, Counter[Node]], row_of: dict[Node, Node], root: Node) -> None:
    """Match one more row, along a shortest alternating path."""
    came_from: dict[Node, Node | None] = {}
    frontier: deque[tuple[Node, Node | None]] = deque([(root, None)])
    while True:
        row, previous = frontier.popleft()
        for column, units in weight[row].items():
            if not units or column in came_from:
                continue
            came_from[column] = previous
            if column in row_of:
                frontier.append((row_of[column], column))
                continue
            while (previous := came_from[column]) is not None:
                row_of[column], column = row_of[previous], previous
            row_of[column] = root
            return


def take(queue: deque[Lot], units: int) -> Iterator[Lot]:
    """Up to so many units from the front of a queue of lots."""
    while units and queue:
        lot = queue.popleft()
        if lot.units > units:
            queue.appendleft(lot._replace(units=lot.units - units))
            lot = lot._replace(units=units)
        units -= lot.units
        yield lot
