"""Chronological branch and bound, without options: both sides are built in order of time.

The search is depth first, and decides whether a schedule can end by a given horizon. Each level
places one truck. Inbound trucks come in order of start, each on the first dock to come free, and
outbound trucks in order of departure. So a node has two kinds of branches: an outbound truck leaves
some dock by the next inbound start, or no more of them do and an inbound truck starts.

Each outbound truck leaves as soon as its dock and its goods allow. If a schedule exists, so does
one with its outbound trucks as late as the horizon allows, and the branch with that schedule's
order of events gives no truck a later departure.

Trucks that load at the same time may count on the same goods, so this is a relaxation, though with
one dock a side it is the shortfall test itself. A leaf is an inbound sequence that the relaxation
cannot refute.

Nodes are pruned by the heads and the cover test of `goods.py`, the capacity test of `capacity.py`,
the refuted states of `memory.py`, and two dominance rules in `_try_departures`. The tree is our
own. Its scheme, a chronological search with memorised states, follows Demeulemeester and Herroelen
(1992), Management Science 38, on project scheduling.

The moving time is taken off all outbound times. A *target* is an outbound truck, numbered from 0.
"""

from typing import NamedTuple

import numpy as np

from ....rules.engines import MOST_TIME
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, zeros
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.sequences import copy
from ..capacity import outbound_trucks_fit
from ..goods import Goods, book_truck, covered_at, goods_for, raise_heads
from ..memory import EFFORT, HORIZON, RowLayout, is_dominated, remember, write_placed_set
from ..nodes import NO_TRUCK, Tables, dock_inbound, may_place, occupy
from ..parts import Scope, is_outside_part
from ..pruning import CAPACITY, DOCK, EXHAUSTED, LEAF, MEMORY, ORDER, PAUSED

# The entries of `State.counters`.
_LEVEL = 0  # the number of trucks placed
_INBOUND_PLACED = 1  # how many of those are inbound
_OUTBOUND_WORK = 2  # the stays and changeovers of the unplaced outbound trucks
_NODES = 3  # the steps of the search so far
_SEQUENCE_REPORTED = 4  # 1 if the present inbound sequence has been returned as a leaf
_COUNTERS = 16  # padded, so that the counters of two threads do not share a cache line

_BITS_IN_A_WORD = 31  # a row of the memory has signed integers of 32 bits
_NOT_TO_REMEMBER = -1


class State(NamedTuple):
    """The path from the root to the current node. A node's level is its number of placed trucks.

    Attributes
    ----------
    scope
        The horizon, and the part of the tree to search.
    counters
        The scalars that change, indexed by the constants above.
    next_branch
        The number of the next branch to try at each level. The departures come first, numbered as
        ``target * shipping_docks + dock``. The starts of the inbound trucks follow.
    chosen
        The truck that is placed at each level.
    sequence
        The inbound trucks that are placed, in order of start.
    goods
        The placed trucks and the stock, at the current node.
    receiving
        The times at which the receiving docks come free, ascending, by [level, dock].
    unloading
        The last truck of each of those docks, or `NO_TRUCK`.
    shipping
        The times before which no truck enters the shipping docks, ascending, by [level, dock].
    heads
        The time before which an outbound truck cannot leave, by [level, target].
    waiting
        For each level, a row that begins with the unplaced targets, in order of earliest start.
    last_departure
        For each level, the last departure since the last inbound start, or 0 if there is none.
    nodes_at_entry
        For each level, the count of nodes when its inbound branches began, which tells the effort
        of refuting them. It is `_NOT_TO_REMEMBER` if their end would not refute the state.
    memory_row
        Scratch space for a state in the form that the memory stores.
    """

    scope: Scope
    counters: Array
    next_branch: Array
    chosen: Array
    sequence: Array
    goods: Goods
    receiving: Array
    unloading: Array
    shipping: Array
    heads: Array
    waiting: Array
    last_departure: Array
    nodes_at_entry: Array
    memory_row: Array


def state_for(trucks: Trucks, scope: Scope) -> State:
    """Return the state of a search that stands at the root."""
    levels = len(trucks.handling) + 1
    outbound = len(trucks.handling) - trucks.inbound
    receiving_docks, shipping_docks = trucks.docks
    goods = goods_for(trucks)
    state = State(
        scope=scope,
        counters=zeros(_COUNTERS),
        next_branch=zeros(levels),
        chosen=zeros(levels),
        sequence=zeros(levels),
        goods=goods,
        receiving=zeros(levels, receiving_docks),
        unloading=np.full((levels, receiving_docks), NO_TRUCK, np.int64),
        shipping=zeros(levels, shipping_docks),
        heads=np.zeros((levels, len(goods.lacking)), np.int32),
        waiting=np.tile(np.arange(outbound, dtype=np.int64), (levels, 1)),
        last_departure=zeros(levels),
        nodes_at_entry=zeros(levels),
        memory_row=np.zeros(memory_layout(trucks).width, np.int32),
    )
    work = trucks.handling[trucks.inbound :].sum() + outbound * trucks.changeover_time
    state.counters[_OUTBOUND_WORK] = work
    # `_place_departure` says why no shipping dock is needed before this time.
    state.shipping[0] = max(0, scope.horizon + trucks.changeover_time - work)
    return state


def memory_layout(trucks: Trucks) -> RowLayout:
    """Return the layout of a row of the memory, as `_write_memory_row` fills it in."""
    receiving_docks, shipping_docks = trucks.docks
    outbound = len(trucks.handling) - trucks.inbound
    words_of_set = len(trucks.handling) // _BITS_IN_A_WORD + 1
    return RowLayout(
        key_columns=words_of_set + 2 * receiving_docks, time_columns=shipping_docks + outbound
    )


@kernel
def branch_chronologically(
    trucks: Trucks, tables: Tables, state: State, memory: Array, nodes: int
) -> int:
    """Continue the search for up to this many nodes, and return EXHAUSTED, PAUSED or LEAF.

    At a leaf, `state.chosen` holds all trucks in order of time, and `state.sequence` the inbound
    ones. The search then skips the other orders of departure after the last inbound start.
    """
    counters = state.counters
    count = len(trucks.handling)
    for _ in range(nodes):
        level = counters[_LEVEL]
        counters[_NODES] += 1
        if _descend(trucks, tables, state, memory, level):
            counters[_LEVEL] = level + 1
            state.next_branch[level + 1] = 0
            if level + 1 == count:
                # Whether this sequence has a schedule depends on all of it, and not on a state.
                for ancestor in range(count):
                    state.nodes_at_entry[ancestor] = _NOT_TO_REMEMBER
                counters[_SEQUENCE_REPORTED] = 1
                return LEAF
        elif level == 0:
            return EXHAUSTED
        else:
            counters[_LEVEL] = level - 1
            _book_truck(trucks, state, state.chosen[level - 1], -1)
    return PAUSED


@inlined
def _descend(trucks: Trucks, tables: Tables, state: State, memory: Array, level: int) -> bool:
    """Take the node's next branch that is not pruned, and return whether there was one.

    When the last inbound branch has been refuted, the state before those branches is remembered.
    """
    may_depart = level < len(trucks.handling) and not state.counters[_SEQUENCE_REPORTED]
    if may_depart and _try_departures(trucks, tables, state, level):
        return True
    if state.counters[_INBOUND_PLACED] == trucks.inbound:
        return False

    departure_branches = (len(trucks.handling) - trucks.inbound) * trucks.docks[1]
    is_first_start = state.next_branch[level] <= departure_branches
    if is_first_start and not _advance_to_next_start(trucks, tables, state, memory, level):
        return False
    if _try_starts(trucks, tables, state, level, departure_branches):
        return True
    if state.nodes_at_entry[level] != _NOT_TO_REMEMBER:
        first_time_column = _write_memory_row(trucks, state, level, True)
        remember(memory, state.memory_row, first_time_column)
    return False


@helper
def _book_truck(trucks: Trucks, state: State, truck: int, sign: int) -> None:
    """Enter a placed truck in the stock and the counters, or take it back if `sign` is −1."""
    book_truck(trucks, state.goods, truck, sign)
    if truck < trucks.inbound:
        state.counters[_INBOUND_PLACED] += sign
        state.counters[_SEQUENCE_REPORTED] = 0
    else:
        state.counters[_OUTBOUND_WORK] -= sign * (trucks.handling[truck] + trucks.changeover_time)


@inlined
def _try_departures(trucks: Trucks, tables: Tables, state: State, level: int) -> bool:
    """Place the next outbound truck that can leave by the next inbound start, on the next dock.

    Once all inbound trucks are placed, the horizon takes the place of that start. Returns whether
    a truck was placed.
    """
    free = state.shipping[level]
    heads = state.heads[level]
    docks = trucks.docks[1]
    outbound = len(trucks.handling) - trucks.inbound
    all_have_started = state.counters[_INBOUND_PLACED] == trucks.inbound
    latest = state.scope.horizon if all_have_started else state.receiving[level, 0]

    first_target, first_dock = divmod(state.next_branch[level], docks)
    for target in range(first_target, outbound):
        truck = trucks.inbound + target
        load = trucks.handling[truck]
        ready = max(heads[target], free[0] + load)
        if ready > latest or not may_place(tables, state.goods.placed, truck):
            continue
        receiving = state.receiving[level]
        unloading = state.unloading[level]
        ready = covered_at(trucks, tables, state.goods, receiving, unloading, truck, ready)

        for dock in range(first_dock if target == first_target else 0, docks):
            departure = max(ready, free[dock] + load)
            if departure > latest:
                break
            # If a dock that comes free later gives the same departure, this one is better kept.
            if dock + 1 < docks and free[dock + 1] + load <= departure + tables.margins[DOCK]:
                continue
            # If the truck could leave before the one placed last, another branch has that order.
            if departure < state.last_departure[level] + tables.margins[ORDER]:
                continue
            if _place_departure(trucks, tables, state, level, target, dock, departure):
                state.next_branch[level] = target * docks + dock + 1
                state.chosen[level] = truck
                _book_truck(trucks, state, truck, 1)
                return True
    state.next_branch[level] = max(state.next_branch[level], outbound * docks)
    return False


@inlined
def _place_departure(
    trucks: Trucks, tables: Tables, state: State, level: int, target: int, dock: int, departure: int
) -> bool:
    """Fill in the next level for this departure, and return whether the other targets still fit."""
    changeover = trucks.changeover_time
    free = state.shipping[level + 1]
    occupy(state.shipping[level], free, dock, departure + changeover)

    # Outbound trucks lose nothing by docking as late as they can, and no dock has more to do than
    # all the work that is left. So no dock is needed before the horizon less that work.
    work = state.counters[_OUTBOUND_WORK] - trucks.handling[trucks.inbound + target] - changeover
    first_needed = state.scope.horizon + changeover - work
    for other in range(len(free)):
        free[other] = max(free[other], first_needed)

    # To avoid a branch, the leaving target is copied too, but not counted, and so is overwritten.
    still_waiting = 0
    for other in state.waiting[level][: _count_waiting(trucks, state, level)]:
        state.waiting[level + 1, still_waiting] = other
        still_waiting += other != target

    waiting = state.waiting[level + 1][:still_waiting]
    heads = state.heads[level]
    end = state.scope.horizon - tables.margins[CAPACITY]
    if not outbound_trucks_fit(trucks, end, free, heads, waiting, state.goods.starts, False):
        return False
    copy(state.heads[level + 1], heads)
    copy(state.receiving[level + 1], state.receiving[level])
    copy(state.unloading[level + 1], state.unloading[level])
    state.last_departure[level + 1] = departure
    return True


@inlined
def _count_waiting(trucks: Trucks, state: State, level: int) -> int:
    """Return the number of unplaced outbound trucks at the current node, which is at this level."""
    departed = level - state.counters[_INBOUND_PLACED]
    return int(len(trucks.handling) - trucks.inbound - departed)


@inlined
def _advance_to_next_start(
    trucks: Trucks, tables: Tables, state: State, memory: Array, level: int
) -> bool:
    """Let the next inbound start come with no further departure.

    This fills in the outbound side of the next level, which is the same whichever truck starts.
    Returns False if the waiting targets no longer fit, or if a remembered state refutes this one.
    """
    heads = state.heads[level + 1]
    waiting = state.waiting[level + 1][: _count_waiting(trucks, state, level)]
    copy(heads, state.heads[level])
    copy(waiting, state.waiting[level][: len(waiting)])
    receiving = state.receiving[level]
    now = receiving[0]
    raise_heads(trucks, tables, state.goods, receiving, state.unloading[level], waiting, heads, now)

    shipping = state.shipping[level]
    end = state.scope.horizon - tables.margins[CAPACITY]
    if not outbound_trucks_fit(trucks, end, shipping, heads, waiting, state.goods.starts, False):
        return False
    copy(state.shipping[level + 1], shipping)
    state.last_departure[level + 1] = 0

    # A state is refuted only if all its branches are searched. At time 0 some are left out for
    # symmetry, and above the split depth some belong to other parts.
    if now > 0 and state.counters[_INBOUND_PLACED] >= state.scope.split_depth:
        state.nodes_at_entry[level] = state.counters[_NODES]
    else:
        state.nodes_at_entry[level] = _NOT_TO_REMEMBER
    first_time_column = _write_memory_row(trucks, state, level, False)
    return not is_dominated(memory, state.memory_row, first_time_column, tables.margins[MEMORY])


@inlined
def _try_starts(
    trucks: Trucks, tables: Tables, state: State, level: int, departure_branches: int
) -> bool:
    """Place the next inbound truck on the first free dock, and return whether there was one."""
    position = state.counters[_INBOUND_PLACED]
    now = state.receiving[level, 0]
    first = state.next_branch[level] - departure_branches
    if now == 0 and position > 0:
        # The trucks that start together at time 0 are tried in order of their numbers only.
        first = max(first, state.sequence[position - 1] + 1)

    for truck in range(first, trucks.inbound):
        state.sequence[position] = truck
        if now + trucks.handling[truck] > state.scope.horizon:
            continue
        if not may_place(tables, state.goods.placed, truck):
            continue
        if is_outside_part(state.scope, state.sequence, position + 1):
            continue
        dock_inbound(trucks, state.receiving, state.unloading, level, truck)
        state.next_branch[level] = departure_branches + truck + 1
        state.chosen[level] = truck
        _book_truck(trucks, state, truck, 1)
        return True
    return False


@helper
def _write_memory_row(trucks: Trucks, state: State, level: int, is_refuted: bool) -> int:
    """Write the state after `_advance_to_next_start` to `state.memory_row`.

    The key is the set of placed trucks, and each receiving dock's time and truck at work. The times
    are those of the shipping docks, and the heads. If the state `is_refuted`, a time that the rest
    of the state implies is written as 0, so that the row refutes more states.

    Returns the column at which the times begin.
    """
    row = state.memory_row
    placed = state.goods.placed
    now = state.receiving[level, 0]
    row[HORIZON] = state.scope.horizon + 1  # as 0 marks an empty row
    effort = state.counters[_NODES] - state.nodes_at_entry[level]
    row[EFFORT] = min(effort, MOST_TIME)  # so that it fits 32 bits

    column = write_placed_set(row, placed, _BITS_IN_A_WORD)
    for dock in range(trucks.docks[0]):
        free = state.receiving[level, dock]
        is_at_work = free - trucks.changeover_time > now
        row[column] = free
        row[column + 1] = state.unloading[level, dock] if is_at_work else NO_TRUCK
        column += 2
    first_time_column = column

    first_needed = state.scope.horizon + trucks.changeover_time - state.counters[_OUTBOUND_WORK]
    for free in state.shipping[level]:
        row[column] = 0 if is_refuted and free <= first_needed else free
        column += 1

    for truck in range(trucks.inbound, len(placed)):
        head = state.heads[level + 1, truck - trucks.inbound]
        implied_head = max(now, state.shipping[level, 0] + trucks.handling[truck])
        is_irrelevant = placed[truck] != 0 or (is_refuted and head <= implied_head)
        row[column] = 0 if is_irrelevant else max(head, implied_head)
        column += 1
    return first_time_column
