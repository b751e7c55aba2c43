"""A tree of both sides in order of time: inbound trucks by start, outbound by departure.

Each outbound truck leaves as soon as its dock and its goods allow. Trucks that load at the same
time may then count on the same goods, so this is a relaxation, though with one dock a side it is
the shortfall test itself. A leaf is an inbound sequence that it cannot refute.
"""

from typing import NamedTuple

import numpy as np

from ....rules.engines import MOST_TIME
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, zeros
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.sequences import copy
from ..goods import Goods, book, covered_at, goods_for, raise_heads
from ..memory import EFFORT, HORIZON, KEY, recalls, remember, write_set
from ..nodes import Scope, Tables, is_next, occupy, outside, receive
from ..pruning import DOCK, EXHAUSTED, LEAF, MEMORY, ORDER, PAUSED, ROOM
from ..room import can_leave

_LEVEL, _STARTED, _WORK, _NODES, _SETTLED = range(5)
_SET_BITS = 31


class State(NamedTuple):
    """A level places one truck of either side."""

    scope: Scope
    status: Array  # the level, the inbound trucks placed, the outbound work left, ...
    option: Array  # [level]: the next to try. An outbound truck and its dock, or an inbound truck
    chosen: Array  # [level]: the truck
    sequence: Array  # the inbound trucks placed
    goods: Goods
    receiving: Array  # [level, dock]: when it comes free, ascending
    unloading: Array  # [level, dock]: its last truck, or −1
    shipping: Array  # [level, dock]: no truck can enter sooner, ascending
    heads: Array  # [level, outbound]: it cannot leave sooner
    waiting: Array  # [level]: the unplaced outbound trucks, by earliest start
    last_departure: Array  # [level]: since the last inbound start, or else 0
    entered: Array  # [level]: the nodes before it, or −1 if it must not be remembered
    state: Array  # scratch: a row of the memory


def state_for(trucks: Trucks, scope: Scope) -> State:
    levels, (receiving, shipping) = len(trucks.loads) + 1, trucks.docks
    outbound, goods = len(trucks.loads) - trucks.inbound, goods_for(trucks)
    tree = State(
        scope,
        status=zeros(16),
        option=zeros(levels),
        chosen=zeros(levels),
        sequence=zeros(levels),
        goods=goods,
        receiving=zeros(levels, receiving),
        unloading=zeros(levels, receiving) - 1,
        shipping=zeros(levels, shipping),
        heads=np.zeros((levels, len(goods.lacking)), np.int32),
        waiting=np.tile(np.arange(outbound, dtype=np.int64), (levels, 1)),
        last_departure=zeros(levels),
        entered=zeros(levels),
        state=np.zeros(state_width(trucks), np.int32),
    )
    tree.status[_WORK] = trucks.loads[trucks.inbound :].sum() + outbound * trucks.changeover_time
    tree.shipping[0] = max(0, scope.horizon + trucks.changeover_time - tree.status[_WORK])
    return tree


def state_width(trucks: Trucks) -> int:
    count, (receiving, shipping) = len(trucks.loads), trucks.docks
    return KEY + count // _SET_BITS + 1 + 2 * receiving + shipping + count - trucks.inbound


@kernel
def branch_chronologically(
    trucks: Trucks, tables: Tables, tree: State, memory: Array, nodes: int
) -> int:
    """Go on for up to so many nodes. At a LEAF, `chosen` holds all trucks in order of time."""
    status, count = tree.status, len(trucks.loads)
    departures = (count - trucks.inbound) * trucks.docks[1]
    for _ in range(nodes):
        level = status[_LEVEL]
        status[_NODES] += 1
        if level < count and not status[_SETTLED] and _depart(trucks, tables, tree, level):
            found = True
        elif status[_STARTED] == trucks.inbound:
            found = False
        elif tree.option[level] > departures or _pass_event(trucks, tables, tree, memory, level):
            found = _start(trucks, tables, tree, level, departures)
            if not found and tree.entered[level] >= 0:
                remember(memory, tree.state, _describe(trucks, tree, level, True))
        else:
            found = False
        if found:
            status[_LEVEL], tree.option[level + 1] = level + 1, 0
            if level + 1 == count:
                # Whether this sequence has a schedule depends on all of it, and not on a state.
                for above in range(count):
                    tree.entered[above] = -1
                status[_SETTLED] = 1
                return LEAF
        elif level == 0:
            return EXHAUSTED
        else:
            status[_LEVEL] = level - 1
            _book(trucks, tree, tree.chosen[level - 1], -1)
    return PAUSED


@helper
def _book(trucks: Trucks, tree: State, truck: int, sign: int) -> None:
    """Place a truck, or take it back."""
    book(trucks, tree.goods, truck, sign)
    if truck < trucks.inbound:
        tree.status[_STARTED] += sign
        tree.status[_SETTLED] = 0
    else:
        tree.status[_WORK] -= sign * (trucks.loads[truck] + trucks.changeover_time)


@inlined
def _depart(trucks: Trucks, tables: Tables, tree: State, level: int) -> bool:
    """Place the next outbound truck that can leave before the next inbound truck starts."""
    free, heads, docks = tree.shipping[level], tree.heads[level], trucks.docks[1]
    last = tree.status[_STARTED] == trucks.inbound
    event = tree.scope.horizon if last else tree.receiving[level, 0]
    outbound, (resumed, first_dock) = tables.common.shape[1], divmod(tree.option[level], docks)
    for target in range(resumed, outbound):
        truck = trucks.inbound + target
        load = trucks.loads[truck]
        ready = max(heads[target], free[0] + load)
        if ready > event or not is_next(tables, tree.goods.placed, truck):
            continue
        ready = covered_at(
            trucks, tables, tree.goods, tree.receiving[level], tree.unloading[level], truck, ready
        )
        for dock in range(first_dock if target == resumed else 0, docks):
            departure = max(ready, free[dock] + load)
            if departure > event:
                break
            # A dock that comes free later will do as well, or the truck could have left before.
            if dock + 1 < docks and free[dock + 1] + load <= departure + tables.margins[DOCK]:
                continue
            if departure < tree.last_departure[level] + tables.margins[ORDER]:
                continue
            if _leave(trucks, tables, tree, level, target, dock, departure):
                tree.option[level], tree.chosen[level] = target * docks + dock + 1, truck
                _book(trucks, tree, truck, 1)
                return True
    tree.option[level] = max(tree.option[level], outbound * docks)
    return False


@inlined
def _leave(
    trucks: Trucks, tables: Tables, tree: State, level: int, target: int, dock: int, departure: int
) -> bool:
    """Fill in the level below a departure, and say whether the other trucks could follow."""
    free, gap = tree.shipping[level + 1], trucks.changeover_time
    occupy(tree.shipping[level], free, dock, departure + gap)
    # Outbound trucks dock as late as they can, and no dock has more to do than all that is left.
    work = tree.status[_WORK] - trucks.loads[trucks.inbound + target] - gap
    for other in range(len(free)):
        free[other] = max(free[other], tree.scope.horizon + gap - work)
    left = 0
    for other in tree.waiting[level][: _unplaced(trucks, tree, level)]:
        tree.waiting[level + 1, left] = other
        left += other != target
    end, waiting = tree.scope.horizon - tables.margins[ROOM], tree.waiting[level + 1][:left]
    if not can_leave(trucks, end, free, tree.heads[level], waiting, tree.goods.starts, False):
        return False
    copy(tree.heads[level + 1], tree.heads[level])
    copy(tree.receiving[level + 1], tree.receiving[level])
    copy(tree.unloading[level + 1], tree.unloading[level])
    tree.last_departure[level + 1] = departure
    return True


@inlined
def _unplaced(trucks: Trucks, tree: State, level: int) -> int:
    return int(len(trucks.loads) - trucks.inbound - level + tree.status[_STARTED])


@inlined
def _pass_event(trucks: Trucks, tables: Tables, tree: State, memory: Array, level: int) -> bool:
    """Let the next inbound start come with no further departure. Says whether that can work."""
    heads, waiting = (
        tree.heads[level + 1],
        tree.waiting[level + 1][: _unplaced(trucks, tree, level)],
    )
    copy(heads, tree.heads[level])
    copy(waiting, tree.waiting[level][: len(waiting)])
    free = tree.receiving[level]
    raise_heads(trucks, tables, tree.goods, free, tree.unloading[level], waiting, heads, free[0])
    end = tree.scope.horizon - tables.margins[ROOM]
    if not can_leave(trucks, end, tree.shipping[level], heads, waiting, tree.goods.starts, False):
        return False
    # The first trucks come in order of index, and other parts lie beside the upper levels.
    whole = free[0] > 0 and tree.status[_STARTED] >= tree.scope.depth
    tree.entered[level] = tree.status[_NODES] if whole else -1
    copy(tree.shipping[level + 1], tree.shipping[level])
    tree.last_departure[level + 1] = 0
    times = _describe(trucks, tree, level, False)
    return not recalls(memory, tree.state, times, tables.margins[MEMORY])


@inlined
def _start(trucks: Trucks, tables: Tables, tree: State, level: int, departures: int) -> bool:
    """Place the next inbound truck on the first dock to come free."""
    started, now = tree.status[_STARTED], tree.receiving[level, 0]
    first = tree.option[level] - departures
    if now == 0 and started:
        first = max(first, tree.sequence[started - 1] + 1)
    for truck in range(first, trucks.inbound):
        end, tree.sequence[started] = now + trucks.loads[truck], truck
        if end > tree.scope.horizon or not is_next(tables, tree.goods.placed, truck):
            continue
        if outside(tree.scope, tree.sequence, started + 1):
            continue
        receive(trucks, tree.receiving, tree.unloading, level, truck)
        tree.option[level], tree.chosen[level] = departures + truck + 1, truck
        _book(trucks, tree, truck, 1)
        return True
    return False


@helper
def _describe(trucks: Trucks, tree: State, level: int, refuted: bool) -> int:
    """Write the state after an event as a row of the memory. Returns where its times begin.

    A refuted state's times are 0 where they add nothing, so that it refutes more.
    """
    state, placed, now = tree.state, tree.goods.placed, tree.receiving[level, 0]
    state[HORIZON] = tree.scope.horizon + 1
    state[EFFORT] = min(tree.status[_NODES] - tree.entered[level], MOST_TIME)
    column = write_set(state, placed, _SET_BITS)
    for dock in range(trucks.docks[0]):
        free = tree.receiving[level, dock]
        at_work = free - trucks.changeover_time > now
        state[column], state[column + 1] = free, tree.unloading[level, dock] if at_work else -1
        column += 2
    times, implied = column, tree.scope.horizon + trucks.changeover_time - tree.status[_WORK]
    for free in tree.shipping[level]:
        state[column], column = 0 if refuted and free <= implied else free, column + 1
    for truck in range(trucks.inbound, len(placed)):
        head = tree.heads[level + 1, truck - trucks.inbound]
        implied = max(now, tree.shipping[level, 0] + trucks.loads[truck])
        state[column] = 0 if placed[truck] or (refuted and head <= implied) else max(head, implied)
        column += 1
    return times
