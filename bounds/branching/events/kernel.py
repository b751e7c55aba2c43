"""The tree in order of time for any options and objective.

Inbound trucks come by start. Outbound trucks come by start under truck handover, where a leaf is
a schedule, and else by departure, where a leaf is a set of queues whose departures are still to
be chosen. No truck is placed before the last event, so that a state says all about its future.
With moving times by dock, a leaf is again only a set of queues.
"""

from typing import NamedTuple

import numpy as np

from ....rules.departures import covered_from, set_stay
from ....rules.orders import MIXED, OWN, dock_number, docks_for, may_use
from ....rules.shortfall import Inventory, inventory_for
from ....rules.transportation import Carrying, carrying_for, wait_for_goods
from ....rules.trucks import ARRIVAL, DEADLINE, Trucks, charged
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.sequences import NEVER, copy, sort_by
from ..goods import Goods, book, goods_for
from ..memory import EFFORT, HORIZON, KEY, recalls, remember, write_set
from ..nodes import Tables, is_next, occupy
from ..pruning import EXHAUSTED, HEADS, IDLE, LEAF, MEMORY, PAUSED
from .estimates import Estimates, estimates_for, may_reach

_LEVEL, _NODES = range(2)
_CHOSEN, _RANK, _DOCK, _NOW, _VALUE, _ENTERED, _LAST_IN, _LAST_OUT = range(8)
_SET_BITS = 62


class State(NamedTuple):
    """A level places one truck of either side."""

    most: int  # the value to refute
    status: Array
    levels: Array  # [level]: _CHOSEN and so on. _RANK and _DOCK are the next branch to try
    lead: Array  # [truck]: by how much its event comes before it leaves
    waiting: Array  # [level]: the unplaced trucks, by their earliest events
    ends: Array  # [level, truck]: when it leaves, or cannot leave before
    lacking: Array  # [level, truck]
    free: Array  # [level, dock]: ascending within each pool
    docks: Array  # [level, dock]: which dock that is
    stays: Array  # [truck]: dock, start and end
    goods: Goods
    inventory: Inventory
    carrying: Carrying
    estimates: Estimates
    state: Array  # scratch: a row of the memory


def state_for(trucks: Trucks, most: int) -> State:
    count, docks = len(trucks.loads), sum(trucks.docks) + trucks.mixed_docks
    # Without the moving time, a mixed dock's trucks would not come in the order that they dock.
    outbound, lag = (
        np.arange(count) >= trucks.inbound,
        0 if trucks.mixed_docks else trucks.moving_time,
    )
    tree = State(
        most,
        status=zeros(16),
        levels=zeros(count + 1, 8),
        lead=writable(trucks.loads * (trucks.truck_handover | ~outbound) + lag * outbound),
        waiting=np.tile(np.arange(count, dtype=np.int64), (count + 1, 1)),
        ends=zeros(count + 1, count),
        lacking=zeros(count + 1, count),
        free=zeros(count + 1, docks),
        docks=np.tile(np.arange(docks, dtype=np.int64), (count + 1, 1)),
        stays=zeros(count, 3),
        goods=goods_for(trucks),
        inventory=inventory_for(trucks),
        carrying=carrying_for(trucks),
        estimates=estimates_for(trucks),
        state=zeros(state_width(trucks)),
    )
    tree.levels[0, _RANK], tree.levels[0, _NOW] = -1, 0 if trucks.all_crosses else -lag
    tree.inventory.start[:] = tree.inventory.end[:] = NEVER
    return tree


def state_width(trucks: Trucks) -> int:
    count = len(trucks.loads)
    return KEY + count // _SET_BITS + 1 + sum(trucks.docks) + trucks.mixed_docks + count


@kernel
def branch_on_events(trucks: Trucks, tables: Tables, tree: State, memory: Array, nodes: int) -> int:
    """Go on for up to so many nodes. At a LEAF, `stays` holds every truck's."""
    status, count = tree.status, len(trucks.loads)
    for _ in range(nodes):
        level = status[_LEVEL]
        row = tree.levels[level]
        status[_NODES] += 1
        if row[_RANK] < 0:
            row[_RANK], row[_DOCK] = 0, len(tree.free[0])
            if level == count and row[_VALUE] <= tree.most:
                # Whether these queues have a schedule depends on all of them, and not on a state.
                for above in range(count + 1):
                    tree.levels[above, _ENTERED] = -1
                return LEAF
            if level == count or not _open(trucks, tables, tree, memory, level):
                row[_RANK], row[_ENTERED] = count, -1
        if _branch(trucks, tables, tree, level):
            status[_LEVEL], tree.levels[level + 1, _RANK] = level + 1, -1
            continue
        if row[_ENTERED] >= 0:
            remember(memory, tree.state, _describe(trucks, tree, level))
        if level == 0:
            return EXHAUSTED
        status[_LEVEL], truck = level - 1, tree.levels[level - 1, _CHOSEN]
        book(trucks, tree.goods, truck, -1)
        set_stay(trucks, tree.inventory, truck, NEVER)
    return PAUSED


@inlined
def _open(trucks: Trucks, tables: Tables, tree: State, memory: Array, level: int) -> bool:
    """Say whether the state needs a search, and if so, sort its branches."""
    row, ends, view = tree.levels[level], tree.ends[level], tree.estimates
    waiting, free, now = tree.waiting[level][: len(ends) - level], tree.free[level], row[_NOW]
    for truck in waiting:
        ends[truck] = max(ends[truck], now + tree.lead[truck])
    if not may_reach(
        trucks, tables, tree.goods, view, free, ends,
        tree.lacking[level], now, row[_VALUE], tree.most,
    ):  # fmt: skip
        return False
    # A state does not say at which docks the goods were unloaded.
    row[_ENTERED] = -1 if trucks.extra_moving_times.size else tree.status[_NODES]
    if row[_ENTERED] >= 0 and recalls(
        memory, tree.state, _describe(trucks, tree, level), tables.margins[MEMORY]
    ):
        return False
    # No dock of the inbound trucks' own idles for as long as it would take to serve one.
    pools = 0 if len(trucks.allowed) else 2 if trucks.truck_handover and trucks.mixed_docks else 1
    row[_LAST_IN] = row[_LAST_OUT] = NEVER
    for pool in range(pools):
        if trucks.mixed_docks if pool else trucks.docks[0]:
            opens, all_there = max(now, free[pool * trucks.docks[0]]), -1
            for truck in waiting:
                if truck < trucks.inbound:
                    start = max(opens, trucks.times[ARRIVAL, truck])
                    served = start + trucks.loads[truck] + trucks.changeover_time
                    row[_LAST_IN], all_there = min(row[_LAST_IN], served - 1), max(all_there, start)
            if all_there >= 0 and not pool:
                row[_LAST_OUT] = all_there
    row[_LAST_IN] -= tables.margins[IDLE]
    row[_LAST_OUT] = min(row[_LAST_IN], row[_LAST_OUT] - tables.margins[IDLE])
    for truck in waiting:
        view.time[truck] = ends[truck] - tree.lead[truck]
    sort_by(waiting, view.time)
    return True


@inlined
def _branch(trucks: Trucks, tables: Tables, tree: State, level: int) -> bool:
    """Place the next truck on the next dock, the last to come free first."""
    row, free, ends = tree.levels[level], tree.free[level], tree.ends[level]
    while row[_RANK] < len(ends) - level:
        truck = tree.waiting[level, row[_RANK]]
        last = row[_LAST_IN if truck < trucks.inbound else _LAST_OUT] + tree.lead[truck]
        last = min(last, trucks.times[DEADLINE, truck])
        able = ends[truck] <= last and not tree.lacking[level, truck]
        while able and row[_DOCK] and is_next(tables, tree.goods.placed, truck):
            row[_DOCK] = dock = row[_DOCK] - 1
            mixed = 0 <= dock - trucks.docks[0] < trucks.mixed_docks
            first, after = docks_for(trucks, truck, MIXED if mixed else OWN)
            if not (first <= dock < after and may_use(trucks, truck, tree.docks[level, dock])):
                continue
            # Trucks that come by start lose nothing on the first free dock. Empty docks are alike.
            by_start = trucks.truck_handover or dock < trucks.docks[0]
            if dock > first and (by_start or free[dock] == 0) and not len(trucks.allowed):
                continue
            end = max(ends[truck], free[dock] + trucks.loads[truck])
            if end <= last and truck >= trucks.inbound:
                end = covered_from(trucks, tree.inventory, truck, end)
            if end <= last and trucks.extra_moving_times.size:
                end += _longer_way(trucks, tree, truck, tree.docks[level, dock])
            if end <= last and charged(trucks, row[_VALUE], truck, end) <= tree.most:
                _place(trucks, tables, tree, level, truck, (first, dock, after), end)
                return True
            set_stay(trucks, tree.inventory, truck, NEVER)
        row[_RANK], row[_DOCK] = row[_RANK] + 1, len(free)
    return False


@inlined
def _longer_way(trucks: Trucks, tree: State, truck: int, dock: int) -> int:
    """How much later it leaves from this dock, even if no other truck takes any goods."""
    tree.carrying.docks[truck], ends = dock_number(trucks, truck, dock), tree.inventory.end
    before = ends[truck]
    if truck >= trucks.inbound:
        wait_for_goods(trucks, tree.carrying, ends, truck, False)
    return int(ends[truck] - before)


@inlined
def _place(
    trucks: Trucks,
    tables: Tables,
    tree: State,
    level: int,
    truck: int,
    where: tuple[int, int, int],
    end: int,
) -> None:
    """Fill in the level below. `where` is the dock, between the ends of its pool."""
    (first, dock, after), start = where, end - trucks.loads[truck]
    row, below, ends = tree.levels[level], tree.levels[level + 1], tree.ends[level + 1]
    free, docks, name = tree.free[level + 1], tree.docks[level + 1], tree.docks[level, dock]
    copy(free, tree.free[level])
    copy(docks, tree.docks[level])
    until = end + trucks.changeover_time
    rank = first + occupy(tree.free[level][first:after], free[first:after], dock - first, until)
    for other in range(dock, rank):
        docks[other] = docks[other + 1]
    docks[rank], stay = name, tree.stays[truck]
    stay[0], stay[1], stay[2] = dock_number(trucks, truck, name), start, end
    row[_CHOSEN], below[_NOW] = truck, end - tree.lead[truck]
    below[_VALUE], left = charged(trucks, row[_VALUE], truck, end), 0
    copy(ends, tree.ends[level])
    for other in tree.waiting[level][: len(ends) - level]:
        tree.waiting[level + 1, left] = other
        left += other != truck
        if truck < trucks.inbound and not trucks.truck_handover and tree.lacking[level, other]:
            loaded = start + trucks.moving_time + tree.lacking[level, other]
            ends[other] = max(ends[other], loaded + tables.margins[HEADS])
    ends[truck] = end
    book(trucks, tree.goods, truck, 1)
    set_stay(trucks, tree.inventory, truck, end)


@helper
def _describe(trucks: Trucks, tree: State, level: int) -> int:
    """Write the state as a row of the memory. Returns where its times begin.

    A time that is too early to matter to any waiting truck is raised until it could.
    """
    state, placed, row, ends = tree.state, tree.goods.placed, tree.levels[level], tree.ends[level]
    state[HORIZON] = tree.most + 1 - trucks.is_sum * row[_VALUE]
    state[EFFORT] = tree.status[_NODES] - row[_ENTERED]
    column = write_set(state, placed, _SET_BITS)
    times, unloads, loads, needs = column, NEVER, NEVER, NEVER
    for truck in tree.waiting[level][: len(ends) - level]:
        start = ends[truck] - trucks.loads[truck]
        if truck < trucks.inbound:
            unloads = min(unloads, start)
        else:
            loads, needs = (
                min(loads, start),
                min(needs, start if trucks.truck_handover else ends[truck]),
            )
    for rank in range(len(tree.free[level])):
        dock = tree.docks[level, rank] if len(trucks.allowed) else rank
        receives, ships = dock < trucks.docks[0] + trucks.mixed_docks, dock >= trucks.docks[0]
        first = min(unloads if receives else NEVER, loads if ships else NEVER)
        state[column + dock] = max(tree.free[level, rank], first)
    column += len(tree.free[level])
    for truck in range(len(ends)):
        emptied = max(ends[truck], needs - trucks.moving_time) if truck < trucks.inbound else 0
        state[column], column = emptied if placed[truck] else ends[truck], column + 1
    return times
