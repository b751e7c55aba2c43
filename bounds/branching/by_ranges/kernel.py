"""A range for each truck's start, and the tests that narrow it. docs/trees.md proves them.

Outbound trucks are timed backwards from the horizon, so that on either side an early start is
good for the goods and bad for the docks. Docks are packed by the latest starts, and goods are
tested at the earliest.
"""

from typing import NamedTuple

from ....rules.shortfall import Inventory, falls_short, inventory_for
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.sequences import NEVER, copy, sort_by
from ..due_packing.exact import begin_packing, pack, read_packing
from ..due_packing.room import COUNT, DOCKS, FAILS, FITS, Packing, has_room, packing_for
from ..pruning import COVER, HEADS, IDLE, PLACES, PROBING, ROOM, SHORTFALL, TURNS

# The rows of a node. PACKED is a start in some packing, or NEVER where none is known.
EARLIEST, LATEST, PACKED = range(3)
EMPTY, NARROWED, SETTLED = range(3)
_PROBES = PROBING, TURNS, COVER
_NOBODY, _SEVERAL = -1, -2
_PATIENCE = 3000  # nodes of the exact packing in a probe. Tuned on the shape of addressed-2


class Ranges(NamedTuple):
    """What all nodes of one tree share."""

    horizon: int
    patience: int
    first: tuple[int, int, int]  # the first truck of each side, and the end
    jobs: Array  # [truck]: its load and one changeover
    begins: Array  # [truck]: where its links begin in `links` and `flows`
    links: Array
    flows: Array  # the units that pass along each link in every routing
    freed: Array  # [side, time]: the truck after which a dock could come free then
    limits: Array  # [truck]: latest starts on trial
    keys: Array  # [truck]
    order: Array  # each side's trucks, as they were last sorted
    docks: Array  # scratch
    packing: Packing
    inventory: Inventory


def ranges_for(trucks: Trucks, flows: Array, horizon: int, margins: Array) -> tuple[Ranges, Array]:
    """With the root node. `flows` is [truck, truck]."""
    count, jobs = len(trucks.loads), trucks.loads + trucks.changeover_time
    first, (owners, links) = (0, trucks.inbound, count), flows.nonzero()
    root = writable([0 * jobs, horizon - trucks.loads, 0 * jobs + NEVER])
    for side, docks in enumerate(trucks.docks):
        own = slice(*first[side : side + 2])
        first_free = (jobs[own].sum() - jobs[own]) // docks - margins[PLACES]
        root[LATEST, own] = root[LATEST, own].clip(None, first_free)
    end = max(0, horizon + trucks.changeover_time)
    sides = trucks.inbound, count - trucks.inbound
    return Ranges(
        horizon,
        _PATIENCE,
        first,
        jobs,
        writable(owners.searchsorted(range(count + 1))),
        writable(links),
        writable(flows[owners, links]),
        zeros(2, end + 2),
        zeros(count),
        zeros(count),
        writable(range(count)),
        zeros(count),
        packing_for(max(sides), max(trucks.docks), end, margins),
        inventory_for(trucks._replace(docks=sides)),  # at their earliest, all may be at work
    ), root


@kernel
def narrow(trucks: Trucks, ranges: Ranges, node: Array) -> int:
    """One round of tests. Those of the goods cost most, and wait until the others are settled."""
    count, latest = len(ranges.jobs), node[LATEST]
    width = _width(node, 0, count)
    for test in _PROBES:
        for side in range(2):
            if test == COVER and _width(node, 0, count) < width:
                return NARROWED
            for truck in range(ranges.first[side], ranges.first[side + 1]):
                latest[truck] = min(latest[truck], _latest_by_links(ranges, node, truck))
            if not (_round_in(ranges, node, side) and _repack(trucks, ranges, node, side)):
                return EMPTY
            if test == COVER and not has_goods(trucks, ranges, node[EARLIEST]):
                return EMPTY
            _probe(trucks, ranges, node, test, side)
    return NARROWED if _width(node, 0, count) < width else SETTLED


@inlined
def _width(node: Array, first: int, after: int) -> int:
    width = 0
    for truck in range(first, after):
        width += node[LATEST, truck] - node[EARLIEST, truck]
    return width


@inlined
def can_start(ranges: Ranges, side: int, truck: int, time: int) -> bool:
    """A truck starts at 0, or as another truck's job ends."""
    before = ranges.freed[side, time]
    return bool(((before != _NOBODY) & (before != truck)) | (ranges.packing.margins[IDLE] < 0))


@helper
def _round_in(ranges: Ranges, node: Array, side: int) -> bool:
    """Draw in each range to times at which its truck can start. False if one has none."""
    freed, low, high = ranges.freed[side], node[EARLIEST], node[LATEST]
    first, after = ranges.first[side], ranges.first[side + 1]
    for time in range(len(freed)):
        freed[time] = _NOBODY if time else _SEVERAL
    for time in range(len(freed)):
        for truck in range(first, first if freed[time] == _NOBODY else after):
            if low[truck] <= time <= high[truck] and freed[time] != truck:
                end = time + ranges.jobs[truck] + max(0, ranges.packing.margins[IDLE])
                freed[end] = truck if freed[end] == _NOBODY else _SEVERAL
    for truck in range(first, after):
        while low[truck] <= high[truck] and not can_start(ranges, side, truck, low[truck]):
            low[truck] += 1
        if low[truck] > high[truck]:
            return False
        while not can_start(ranges, side, truck, high[truck]):
            high[truck] -= 1
    return True


@inlined
def _latest_by_links(ranges: Ranges, node: Array, truck: int) -> int:
    """After any of its links starts, the truck has still to handle the flows of all later ones."""
    needed = 0
    for link in range(ranges.begins[truck], ranges.begins[truck + 1]):
        end = start = node[EARLIEST, ranges.links[link]]
        for other in range(ranges.begins[truck], ranges.begins[truck + 1]):
            end += ranges.flows[other] * (node[EARLIEST, ranges.links[other]] >= start)
        needed = max(needed, end)
    return int(ranges.horizon - needed - ranges.packing.margins[HEADS])


@helper
def hold_back(ranges: Ranges, node: Array, truck: int, start: int) -> int:
    """Set `limits` for the case that the truck starts no sooner. Says what that does to them."""
    earliest, status = node[EARLIEST, truck], SETTLED
    copy(ranges.limits, node[LATEST])
    node[EARLIEST, truck] = start
    for other in ranges.links[ranges.begins[truck] : ranges.begins[truck + 1]]:
        latest = _latest_by_links(ranges, node, other)
        if latest < ranges.limits[other]:
            ranges.limits[other] = latest
            status = min(status, NARROWED if latest >= node[EARLIEST, other] else EMPTY)
    node[EARLIEST, truck] = earliest
    return status


@helper
def _pack(trucks: Trucks, ranges: Ranges, side: int, latest: Array, nodes: int) -> int:
    packing, order = ranges.packing, ranges.order[ranges.first[side] : ranges.first[side + 1]]
    for truck in order:
        ranges.keys[truck] = -((latest[truck] + ranges.jobs[truck]) << 31) - ranges.jobs[truck]
    sort_by(order, ranges.keys)
    for rank in range(len(order)):
        packing.trucks[rank] = truck = order[rank]
        packing.jobs[rank] = ranges.jobs[truck]
        packing.limits[rank] = latest[truck] + ranges.jobs[truck]
    packing.figures[COUNT], packing.figures[DOCKS] = len(order), trucks.docks[side]
    docks, margin = trucks.docks[side], packing.margins[ROOM]
    if not has_room(packing.jobs, packing.limits, len(order), docks, margin):
        return FAILS
    begin_packing(packing)
    return pack(packing, nodes)


@inlined
def _is_packed(ranges: Ranges, node: Array, side: int, latest: Array) -> bool:
    late = False
    for truck in range(ranges.first[side], ranges.first[side + 1]):
        late |= node[PACKED, truck] > latest[truck]
    return not late


@helper
def _repack(trucks: Trucks, ranges: Ranges, node: Array, side: int) -> bool:
    """False if the side has no packing. That is left open only while a range can still be split."""
    if _is_packed(ranges, node, side, node[LATEST]):
        return True
    first, after = ranges.first[side], ranges.first[side + 1]
    is_open = _width(node, first, after) > 0
    status = _pack(trucks, ranges, side, node[LATEST], 10 * ranges.patience + NEVER * (not is_open))
    if status == FITS:
        read_packing(ranges.packing, True, ranges.docks, ranges.keys)
    for truck in range(first, after):
        node[PACKED, truck] = ranges.keys[truck] - ranges.jobs[truck] if status == FITS else NEVER
    return status != FAILS


@helper
def _probe(trucks: Trucks, ranges: Ranges, node: Array, test: int, side: int) -> None:
    """Move one end of each range in, past the starts that this test rules out."""
    margin = ranges.packing.margins[test]
    end, inwards = (EARLIEST, 1) if test == TURNS else (LATEST, -1)
    for truck in range(ranges.first[side], ranges.first[side + 1] * (margin >= 0)):
        # Of the starts from that end on, so many are ruled out, and the one at `passed` is not.
        ruled_out, passed, tried = 0, node[LATEST, truck] - node[EARLIEST, truck], 0
        while ruled_out < passed:
            start = node[end, truck] + inwards * tried
            if _allows(trucks, ranges, node, test, side, truck, start):
                passed = tried
            else:
                ruled_out = tried + 1
            tried = min(4 * ruled_out + 4, (ruled_out + passed) // 2)
        node[end, truck] += inwards * (ruled_out + margin * (ruled_out > 0))
        if test == COVER:
            _place(trucks, ranges, truck, node[EARLIEST, truck])


@inlined
def _allows(
    trucks: Trucks, ranges: Ranges, node: Array, test: int, side: int, truck: int, start: int
) -> bool:
    if test == COVER:  # the goods, with every other truck at its earliest
        since, until = _place(trucks, ranges, truck, node[EARLIEST, truck])
        begin, end = _place(trucks, ranges, truck, start)
        return not _falls_short(trucks, ranges, min(since, begin), max(until, end))
    if test == TURNS:  # its own side's docks, if it starts by then
        copy(ranges.limits, node[LATEST])
        ranges.limits[truck] = start
    else:  # the other side's docks, if it starts no sooner
        status, side = hold_back(ranges, node, truck, start), 1 - side
        if status != NARROWED:
            return status == SETTLED
    if _is_packed(ranges, node, side, ranges.limits):
        return True
    return _pack(trucks, ranges, side, ranges.limits, ranges.patience) != FAILS


@helper
def has_goods(trucks: Trucks, ranges: Ranges, starts: Array) -> bool:
    for truck in range(len(starts)):
        _place(trucks, ranges, truck, starts[truck])
    return not _falls_short(trucks, ranges, -NEVER, NEVER)


@inlined
def _place(trucks: Trucks, ranges: Ranges, truck: int, start: int) -> tuple[int, int]:
    """Give the truck its window in the inventory, and return that."""
    load = trucks.loads[truck]
    begin = start if truck < trucks.inbound else ranges.horizon - start - load
    ranges.inventory.start[truck], ranges.inventory.end[truck] = begin, begin + load
    return begin, begin + load


@helper
def _falls_short(trucks: Trucks, ranges: Ranges, since: int, until: int) -> bool:
    inventory, allowed = ranges.inventory, -ranges.packing.margins[SHORTFALL]
    for truck in range(len(trucks.loads)):
        instant = inventory.start[truck] if truck < trucks.inbound else inventory.end[truck]
        if since <= instant <= until and falls_short(trucks, inventory, instant, allowed):
            return True
    return False
