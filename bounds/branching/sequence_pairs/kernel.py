"""A tree of one side after the other. It also settles the inbound sequences that `by_time` leaves.

The upper levels send inbound trucks, one by one, to the first receiving dock to come free. The
lower levels do the same with outbound trucks, backwards from the horizon. A truck's offset is
its distance from its own side's end of the schedule.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....rules.shortfall import Inventory, falls_short, inventory_for
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.sequences import copy, sort_by
from ..goods import Goods, book, goods_for, raise_heads
from ..nodes import Scope, Tables, is_next, occupy, outside, receive
from ..pruning import EXHAUSTED, LEAF, PAUSED, ROOM, SHORTFALL
from ..room import can_leave, has_places


class State(NamedTuple):
    scope: Scope
    given: Array  # the trucks of the first levels, where only one branch is wanted
    level: Array  # one value: where the search stands
    chosen: Array  # [level]: the truck placed there
    goods: Goods
    offset: Array  # [truck]
    free: Array  # [level, dock]: the offsets at which docks come free, ascending
    unloading: Array  # [level, dock]: its last inbound truck
    heads: Array  # [level, outbound]: it cannot leave sooner
    waiting: Array  # the outbound trucks, by earliest start
    inventory: Inventory
    scratch: Array  # three rows to work in


def state_for(trucks: Trucks, scope: Scope, given: Sequence[int] = ()) -> State:
    count, goods = len(trucks.loads), goods_for(trucks)
    heads = np.zeros((trucks.inbound + 1, len(goods.lacking)), np.int32)
    heads[0, : count - trucks.inbound] = trucks.loads[trucks.inbound :]
    return State(
        scope,
        writable(given),
        level=zeros(1),
        chosen=zeros(count) - 1,
        goods=goods,
        offset=zeros(count),
        free=zeros(count + 1, max(trucks.docks)),
        unloading=zeros(trucks.inbound + 1, trucks.docks[0]),
        heads=heads,
        waiting=writable(range(count - trucks.inbound)),
        inventory=inventory_for(trucks),
        scratch=zeros(3, count + 1),
    )


@kernel
def branch_on_sequence_pairs(trucks: Trucks, tables: Tables, tree: State, nodes: int) -> int:
    """Go on for up to so many nodes. At a LEAF, `chosen` holds sequences that passed every test."""
    level = tree.level[0]
    for _ in range(nodes):
        truck = _next_truck(trucks, tables, tree, level)
        if truck < 0:
            level -= 1
            if level < 0:
                return EXHAUSTED
            continue
        if outside(tree.scope, tree.chosen, level + 1):
            continue
        book(trucks, tree.goods, truck, 1)
        if (
            _receive(trucks, tables, tree, level, truck)
            if level < trucks.inbound
            else _ship(trucks, tables, tree, level, truck)
        ):
            if level + 1 == len(trucks.loads):
                tree.level[0] = level
                return LEAF
            level += 1
    tree.level[0] = level
    return PAUSED


@inlined
def _next_truck(trucks: Trucks, tables: Tables, tree: State, level: int) -> int:
    """Take back the truck at this level, and choose the next one to try, or −1."""
    first = 0 if level < trucks.inbound else trucks.inbound
    last = len(trucks.loads) if first else trucks.inbound
    after, tree.chosen[level] = tree.chosen[level], -1
    if after >= 0 and tree.goods.placed[after]:
        book(trucks, tree.goods, after, -1)
    if level < len(tree.given):
        tree.chosen[level] = tree.given[level] if after < 0 else -1
        return int(tree.chosen[level])
    if after < 0 and level > first and tree.offset[tree.chosen[level - 1]] == tree.free[level, 0]:
        after = tree.chosen[level - 1]  # trucks with one offset come in order of index
    for truck in range(max(first, after + 1), last):
        if is_next(tables, tree.goods.placed, truck):
            tree.chosen[level] = truck
            break
    return int(tree.chosen[level])


@inlined
def _receive(trucks: Trucks, tables: Tables, tree: State, level: int, truck: int) -> bool:
    """Put an inbound truck on the first free dock, and say whether a schedule may follow."""
    tree.offset[truck] = tree.free[level, 0]
    receive(trucks, tree.free, tree.unloading, level, truck)
    free, heads = tree.free[level + 1][: trucks.docks[0]], tree.heads[level + 1]
    if tree.offset[truck] + trucks.loads[truck] > tree.scope.horizon:
        return False
    copy(heads, tree.heads[level])
    if level + 1 == trucks.inbound:
        for dock in range(tree.free.shape[1]):
            tree.free[level + 1, dock] = 0
        return _room_left(trucks, tables, tree, tree.free[0][: trucks.docks[1]])
    raise_heads(trucks, tables, tree.goods, free, tree.unloading[level + 1], tree.waiting, heads, 0)
    end, idle = tree.scope.horizon - tables.margins[ROOM], tree.free[0][: trucks.docks[1]]
    if not can_leave(trucks, end, idle, heads, tree.waiting, tree.scratch[0], False):
        return False
    rest = tables.by_load[: trucks.inbound]
    return has_places(
        trucks, tables, rest, tree.goods.placed, free, tree.scope.horizon, tree.scratch[0]
    )


@inlined
def _ship(trucks: Trucks, tables: Tables, tree: State, level: int, truck: int) -> bool:
    """The same for an outbound truck, which leaves as late as it can."""
    offset, free = tree.free[level, 0], tree.free[level + 1][: trucks.docks[1]]
    tree.offset[truck] = offset
    if offset + tree.heads[-1, truck - trucks.inbound] > tree.scope.horizon:
        return False
    until = offset + trucks.loads[truck] + trucks.changeover_time
    occupy(tree.free[level][: len(free)], free, 0, until)
    return _room_left(trucks, tables, tree, free) and _goods_in_place(trucks, tables, tree, level)


@helper
def _room_left(trucks: Trucks, tables: Tables, tree: State, free: Array) -> bool:
    """Whether the unplaced outbound trucks fit docks that are taken from the horizon back."""
    loads, heads = trucks.loads[trucks.inbound :], tree.heads[-1]
    starts, by_start, count = tree.scratch[1], tree.scratch[2], 0
    for target in tree.waiting:
        if not tree.goods.placed[trucks.inbound + target]:
            starts[target] = heads[target] - loads[target]
            by_start[count], count = target, count + 1
    sort_by(by_start[:count], starts)
    end = tree.scope.horizon - tables.margins[ROOM]
    if not can_leave(trucks, end, free, heads, by_start[:count], starts, True):
        return False
    rest, end = tables.by_load[trucks.inbound :], tree.scope.horizon - starts[by_start[0]]
    return has_places(trucks, tables, rest, tree.goods.placed, free, end, tree.scratch[0])


@inlined
def _goods_in_place(trucks: Trucks, tables: Tables, tree: State, level: int) -> bool:
    """Look for a shortfall at each event that the outbound truck at this level has settled."""
    inventory, allowed = tree.inventory, -tables.margins[SHORTFALL]
    for truck in range(len(trucks.loads)):
        if truck < trucks.inbound:
            inventory.start[truck] = tree.offset[truck]
        elif not tree.goods.placed[truck]:
            inventory.start[truck] = -trucks.loads[truck] - 1
        else:
            inventory.start[truck] = tree.scope.horizon - tree.offset[truck] - trucks.loads[truck]
        inventory.end[truck] = inventory.start[truck] + trucks.loads[truck]
    latest = tree.scope.horizon - tree.free[level, 0]
    # Every unplaced truck has left by the time that the next one must.
    earliest = tree.scope.horizon - tree.free[level + 1, 0] if level + 1 < len(trucks.loads) else 0
    if 0 < earliest < latest and falls_short(trucks, inventory, earliest, allowed):
        return False
    for truck in range(trucks.inbound):
        instant = inventory.start[truck]
        if earliest < instant < latest and falls_short(trucks, inventory, instant, allowed):
            return False
    return True
