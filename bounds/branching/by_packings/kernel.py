"""A tree in order of time under each packing of the shipping docks, for when there are few.

The upper levels give each outbound truck a dock, heaviest first. That fixes when each dock
opens. The lower levels place a truck on whichever dock of either side comes free first, so
every window is exact and the shortfall test can run as soon as an event has passed.
"""

from typing import NamedTuple

from ....rules.shortfall import Inventory, falls_short, inventory_for
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, zeros
from ....runtime.kernels.bits import add_to_sums, greatest_sum
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.sequences import NEVER
from ..nodes import Scope, Tables, is_next, outside
from ..pruning import EXHAUSTED, LEAF, PAUSED, SHORTFALL, SUBSETS
from ..room import has_places

_MOST_WORDS = 200


class State(NamedTuple):
    scope: Scope
    level: Array  # one value: where the search stands
    chosen: Array  # [level]: a dock in the upper levels and a truck in the lower, or −1
    dock: Array  # [truck]: counted across both sides
    placed: Array  # [truck]: whether it has its window
    free: Array  # [dock]: a shipping dock's is the horizon plus D, less the work that it has left
    inventory: Inventory
    totals: Array  # scratch
    sums: Array  # scratch: a bit for each time up to the horizon, or none if it is too long


def state_for(trucks: Trucks, scope: Scope) -> State:
    count, inventory = len(trucks.loads), inventory_for(trucks)
    inventory.start[:] = inventory.end[:] = NEVER
    free = zeros(sum(trucks.docks))
    free[trucks.docks[0] :] = scope.horizon + trucks.changeover_time
    chosen = zeros(2 * count - trucks.inbound) - 1
    words = (scope.horizon + trucks.changeover_time) // 64 + 1
    scratch = zeros(count + 1), zeros(words if 0 < words <= _MOST_WORDS else 0)
    return State(scope, zeros(1), chosen, zeros(count), zeros(count), free, inventory, *scratch)


@kernel
def explore_by_packings(trucks: Trucks, tables: Tables, tree: State, nodes: int) -> int:
    """Go on for up to so many nodes. At a LEAF, `dock` and the windows have passed every test."""
    level, outbound = tree.level[0], len(trucks.loads) - trucks.inbound
    for _ in range(nodes):
        if level < outbound:
            passes = _pack_next(trucks, tables, tree, level)
        else:
            passes = _place_next(trucks, tables, tree, level)
        if tree.chosen[level] < 0:
            level -= 1
            if level < 0:
                return EXHAUSTED
        elif passes and not outside(tree.scope, tree.chosen, level + 1):
            if level + 1 == len(tree.chosen):
                tree.level[0] = level
                return LEAF
            level += 1
    tree.level[0] = level
    return PAUSED


@inlined
def _pack_next(trucks: Trucks, tables: Tables, tree: State, level: int) -> bool:
    """Move this level's truck on to the next dock, and say whether the lighter ones could fit."""
    truck, free, dock = tables.by_load[-1 - level], tree.free[trucks.docks[0] :], tree.chosen[level]
    job = trucks.loads[truck] + trucks.changeover_time
    tree.chosen[level] = -1
    if dock >= 0:
        free[dock] += job
        if dock + 1 == len(free) or free[dock] > tree.scope.horizon + trucks.changeover_time - 1:
            return False  # empty docks are alike
    tree.chosen[level], tree.dock[truck] = dock + 1, trucks.docks[0] + dock + 1
    free[dock + 1] -= job
    if free[dock + 1] < 0:
        return False
    lighter = tables.by_load[trucks.inbound : len(trucks.loads) - 1 - level]
    used = tree.inventory.spare[: len(free)]
    for other in range(len(free)):
        used[other] = tree.scope.horizon + trucks.changeover_time - free[other]
    return _can_fill(trucks, tables, tree, lighter, used)


@helper
def _can_fill(trucks: Trucks, tables: Tables, tree: State, by_load: Array, free: Array) -> bool:
    """Whether the unplaced of these trucks could fit, if each dock took its best subset of them."""
    sums, end, work = tree.sums, tree.scope.horizon + trucks.changeover_time, 0
    if not has_places(trucks, tables, by_load, tree.placed, free, tree.scope.horizon, tree.totals):
        return False
    for word in range(len(sums)):
        sums[word] = word == 0
    for truck in by_load:
        if not tree.placed[truck]:
            job = trucks.loads[truck] + trucks.changeover_time
            work += job
            add_to_sums(sums, sums, job, end)
    for dock in range(len(free)):
        room = max(0, end - free[dock])
        work -= greatest_sum(sums, room) if len(sums) else room
    return bool(work + tables.margins[SUBSETS] <= 0)


@inlined
def _place_next(trucks: Trucks, tables: Tables, tree: State, level: int) -> bool:
    """Put the next truck on the first dock to come free, and say whether a schedule may follow."""
    start, end, after = tree.inventory.start, tree.inventory.end, tree.chosen[level]
    if after >= 0:
        tree.free[tree.dock[after]], tree.placed[after] = start[after], 0
        start[after] = end[after] = NEVER
    dock, tree.chosen[level] = _first_free(trucks, tree), -1
    now, inbound = tree.free[dock], dock < trucks.docks[0]
    if inbound and now == 0 and dock:
        after = max(after, tree.chosen[level - 1])  # the first trucks come in order of index
    first, last = (0, trucks.inbound) if inbound else (trucks.inbound, len(trucks.loads))
    for truck in range(max(first, after + 1), last):
        if (
            is_next(tables, tree.placed, truck)
            if inbound
            else tree.dock[truck] == dock and not tree.placed[truck]
        ):
            tree.chosen[level], tree.dock[truck], tree.placed[truck] = truck, dock, 1
            start[truck], end[truck] = now, now + trucks.loads[truck]
            tree.free[dock] = end[truck] + trucks.changeover_time
            return _passes(trucks, tables, tree, truck)
    return False


@inlined
def _first_free(trucks: Trucks, tree: State) -> int:
    """Of the docks that have a truck to take, or −1. Ties go to the receiving side."""
    first, best, soonest = trucks.docks[0], -1, NEVER
    for truck in range(trucks.inbound):
        if not tree.placed[truck]:
            first = 0
            break
    for dock in range(first, len(tree.free)):
        done = dock >= trucks.docks[0] and (
            tree.free[dock] == tree.scope.horizon + trucks.changeover_time
        )
        if tree.free[dock] < soonest and not done:
            best, soonest = dock, tree.free[dock]
    return best


@inlined
def _passes(trucks: Trucks, tables: Tables, tree: State, last: int) -> bool:
    """Whether the receiving docks have room, and no event up to the next start has a shortfall."""
    since, horizon = tree.inventory.start[last], tree.scope.horizon
    rest, free = tables.by_load[: trucks.inbound], tree.free[: trucks.docks[0]]
    if last < trucks.inbound and not (
        tree.inventory.end[last] <= horizon and _can_fill(trucks, tables, tree, rest, free)
    ):
        return False
    dock, allowed = _first_free(trucks, tree), -tables.margins[SHORTFALL]
    until = tree.free[dock] if dock >= 0 else horizon
    for truck in range(trucks.inbound, len(trucks.loads)):
        instant = tree.inventory.end[truck]
        if since < instant < until and falls_short(trucks, tree.inventory, instant, allowed):
            return False
    return until == since or not falls_short(trucks, tree.inventory, until, allowed)
