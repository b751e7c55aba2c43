"""The event tree: depth-first branch and bound with chronological branching, for any options.

The tree decides whether some schedule has a value of at most a cutoff. Each truck has one *event*.
For an inbound truck that is its start. For an outbound truck it is its start under truck handover,
and otherwise its departure. Without mixed docks, the moving time is taken off outbound events. A
branch places one more truck on one dock, as early as the dock and the goods allow, but with its
event no sooner than the last one. By induction, the order of the events of any schedule gives a
branch on which no time is later, so no optimum is lost.

Under truck handover a leaf is a schedule. Under unit handover, or with moving times by dock, trucks
compete for goods in ways that the tree relaxes. A leaf is then only a set of dock queues, whose
departures the caller has yet to choose. `retiming/departures.py` decides them exactly, or else
raises `UnsettledError`, so a leaf is never dropped without a proof.

Nodes are pruned by the bounds in `estimates`, and by three kinds of dominance:

- Symmetry among identical trucks, and among docks that are alike.
- A left-shift rule: no dock idles for so long that it could have served a waiting inbound truck.
- A memory of refuted states. No truck is placed before the last event, so a state determines its
  future, and refutes any other with the same placed trucks, no earlier times and no lower cost.

The last two are like the left-shift and cutset rules of Demeulemeester and Herroelen (1992), "A
branch-and-bound procedure for the multiple resource-constrained project scheduling problem",
Management Science 38. Their use for a cross-dock is our own. See also docs/trees.md.
"""

from ....rules.departures import covered_from, set_stay
from ....rules.orders import DOCK, END, START
from ....rules.pools import MIXED, OWN, dock_number, docks_for, may_use
from ....rules.transportation import wait_for_goods
from ....rules.trucks import ARRIVAL, DEADLINE, Trucks, with_cost_of
from ....runtime.arrays import Array
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.sequences import NEVER, copy, sort_by
from ..goods import book_truck
from ..memory import EFFORT, HORIZON, is_dominated, remember, write_placed_set
from ..nodes import Tables, may_place, occupy
from ..pruning import EXHAUSTED, HEADS, IDLE, LEAF, MEMORY, PAUSED
from .estimates import may_reach
from .state import (
    CHOSEN_TRUCK,
    DEPTH,
    DO_NOT_STORE,
    LAST_INBOUND_EVENT,
    LAST_OUTBOUND_EVENT,
    LAST_SLOT,
    NEXT_RANK,
    NODE_COUNT,
    NOW,
    OPENED_AT,
    TRUCKS_PER_WORD,
    UNOPENED,
    VALUE,
    State,
)

_RECEIVING = 0  # the entry of `Trucks.docks` that counts the receiving docks


@kernel
def branch_on_events(
    trucks: Trucks, tables: Tables, state: State, memory: Array, nodes: int
) -> int:
    """Continue the search for up to this many nodes.

    Returns LEAF when `state.stays` holds a stay for every truck, EXHAUSTED when no leaf is left,
    and PAUSED when the nodes have run out. The search can go on after a leaf.
    """
    counters = state.counters
    count = len(trucks.handling)
    for _ in range(nodes):
        counters[NODE_COUNT] += 1
        level = counters[DEPTH]
        node = state.path[level]
        if node[NEXT_RANK] == UNOPENED:
            node[NEXT_RANK] = 0
            node[LAST_SLOT] = state.free.shape[1]
            if level == count and node[VALUE] <= state.cutoff:
                # Whether these queues have a schedule depends on all of them, and not on a state.
                for ancestor in range(count + 1):
                    state.path[ancestor, OPENED_AT] = DO_NOT_STORE
                return LEAF
            if level == count or not _open_node(trucks, tables, state, memory, level):
                node[NEXT_RANK] = count  # leaves no branch to try
                node[OPENED_AT] = DO_NOT_STORE

        if _take_next_branch(trucks, tables, state, level):
            counters[DEPTH] = level + 1
            state.path[level + 1, NEXT_RANK] = UNOPENED
            continue

        # The node has no branch left, so backtrack.
        if node[OPENED_AT] != DO_NOT_STORE:
            first_time_column = _write_memory_row(trucks, state, level)
            remember(memory, state.memory_row, first_time_column)
        if level == 0:
            return EXHAUSTED
        counters[DEPTH] = level - 1
        truck = state.path[level - 1, CHOSEN_TRUCK]
        book_truck(trucks, state.goods, truck, -1)
        set_stay(trucks, state.inventory, truck, NEVER)
    return PAUSED


@inlined
def _open_node(trucks: Trucks, tables: Tables, state: State, memory: Array, level: int) -> bool:
    """Bound a new node, look it up in the memory, and sort its trucks by earliest event.

    Returns False if the node is pruned.
    """
    node = state.path[level]
    ends = state.ends[level]
    free = state.free[level]
    waiting = state.waiting[level][: len(ends) - level]
    now = node[NOW]
    for truck in waiting:
        ends[truck] = max(ends[truck], now + state.event_lead[truck])
    if not may_reach(
        trucks,
        tables,
        state.goods,
        state.estimates,
        free,
        ends,
        state.lacking[level],
        now,
        node[VALUE],
        state.cutoff,
    ):
        return False

    if trucks.extra_moving_times.size:
        # A row of the memory does not say at which docks the goods were unloaded.
        node[OPENED_AT] = DO_NOT_STORE
    else:
        node[OPENED_AT] = state.counters[NODE_COUNT]
        first_time_column = _write_memory_row(trucks, state, level)
        if is_dominated(memory, state.memory_row, first_time_column, tables.margins[MEMORY]):
            return False

    _apply_left_shift_rule(trucks, node, waiting, free, tables.margins[IDLE])
    events = state.estimates.sort_keys
    for truck in waiting:
        events[truck] = ends[truck] - state.event_lead[truck]
    sort_by(waiting, events)
    return True


@inlined
def _apply_left_shift_rule(
    trucks: Trucks, node: Array, waiting: Array, free: Array, margin: int
) -> None:
    """Set the latest times at which the node's next inbound or outbound event needs to be tried.

    No event need come after a waiting inbound truck could have been served in full on an idle dock,
    and no outbound event after all of them could have started on an idle receiving dock. Otherwise
    a dock idles while such a truck is there, and serving it sooner harms no other. A mixed dock may
    be idle for an outbound truck that loads before its event, so there the rule holds only under
    truck handover. Where docks differ, it does not hold.
    """
    last_event = NEVER
    last_outbound_event = NEVER
    receiving_docks = trucks.docks[_RECEIVING]
    if len(trucks.allowed) == 0:
        if receiving_docks > 0:
            last_event, last_start = _idle_dock_times(trucks, waiting, max(node[NOW], free[0]))
            if last_start >= 0:
                last_outbound_event = last_start
        if trucks.truck_handover and trucks.mixed_docks > 0:
            idle_from = max(node[NOW], free[receiving_docks])  # of the first mixed dock
            last_mixed_event, _ = _idle_dock_times(trucks, waiting, idle_from)
            last_event = min(last_event, last_mixed_event)
    node[LAST_INBOUND_EVENT] = last_event - margin
    node[LAST_OUTBOUND_EVENT] = min(last_event, last_outbound_event) - margin


@inlined
def _idle_dock_times(trucks: Trucks, waiting: Array, idle_from: int) -> tuple[int, int]:
    """Try each waiting inbound truck by itself on a dock that is idle from this time.

    Returns the last instant before the dock could be free again, and the latest of the trucks'
    starts. These are NEVER and −1 if no inbound truck is waiting.
    """
    last_busy = NEVER
    last_start = -1
    for truck in waiting:
        if truck < trucks.inbound:
            start = max(idle_from, trucks.times[ARRIVAL, truck])
            free_again = start + trucks.handling[truck] + trucks.changeover_time
            last_busy = min(last_busy, free_again - 1)
            last_start = max(last_start, start)
    return last_busy, last_start


@inlined
def _take_next_branch(trucks: Trucks, tables: Tables, state: State, level: int) -> bool:
    """Fill in the level below with the node's next child. Returns False if it has none left.

    Trucks are tried by earliest event. Within a pool, the last dock to come free is tried first.
    """
    node = state.path[level]
    free = state.free[level]
    ends = state.ends[level]
    while node[NEXT_RANK] < len(ends) - level:
        truck = state.waiting[level, node[NEXT_RANK]]
        is_inbound = truck < trucks.inbound
        last_event = node[LAST_INBOUND_EVENT] if is_inbound else node[LAST_OUTBOUND_EVENT]
        latest_end = min(last_event + state.event_lead[truck], trucks.times[DEADLINE, truck])
        is_candidate = (
            ends[truck] <= latest_end
            and state.lacking[level, truck] == 0
            and may_place(tables, state.goods.placed, truck)
        )
        while is_candidate and node[LAST_SLOT] > 0:
            node[LAST_SLOT] -= 1
            slot = node[LAST_SLOT]
            dock = state.docks[level, slot]
            if not _is_dock_to_try(trucks, free, truck, slot, dock):
                continue

            # Each test can only delay the truck, and is skipped once the truck is too late.
            end = max(ends[truck], free[slot] + trucks.handling[truck])
            if end <= latest_end and not is_inbound:
                end = covered_from(trucks, state.inventory, truck, end)
            if end <= latest_end and trucks.extra_moving_times.size:
                end += _delay_by_moving_times(trucks, state, truck, dock)
            if end <= latest_end and with_cost_of(trucks, node[VALUE], truck, end) <= state.cutoff:
                _occupy_dock(trucks, state, level, truck, slot, end)
                _place_truck(trucks, tables, state, level, truck, end)
                return True
            set_stay(trucks, state.inventory, truck, NEVER)  # undoes the tests
        node[NEXT_RANK] += 1
        node[LAST_SLOT] = len(free)
    return False


@inlined
def _pool_for(trucks: Trucks, truck: int, slot: int) -> tuple[int, int]:
    """Return the range of the mixed docks if the slot is one, and else of the truck's own docks."""
    is_mixed = 0 <= slot - trucks.docks[_RECEIVING] < trucks.mixed_docks
    return docks_for(trucks, truck, MIXED if is_mixed else OWN)


@inlined
def _is_dock_to_try(trucks: Trucks, free: Array, truck: int, slot: int, dock: int) -> bool:
    """Return whether the truck may use the dock in this slot, and no other dock dominates it."""
    first, after = _pool_for(trucks, truck, slot)
    if not (first <= slot < after and may_use(trucks, truck, dock)):
        return False
    if slot == first or len(trucks.allowed) > 0:
        return True
    # Where a pool's trucks are placed in order of start, all later ones start later, so the first
    # free dock is as good as any. Elsewhere, only the docks that are still unused are alike.
    is_filled_by_start = trucks.truck_handover or slot < trucks.docks[_RECEIVING]
    return bool(not is_filled_by_start and free[slot] != 0)


@inlined
def _delay_by_moving_times(trucks: Trucks, state: State, truck: int, dock: int) -> int:
    """Record the truck's dock, and return how much longer it waits there for its goods to cross.

    It is assumed that no other truck takes any goods. An inbound truck does not wait.
    """
    state.carrying.docks[truck] = dock_number(trucks, truck, dock)
    if truck < trucks.inbound:
        return 0
    ends = state.inventory.end
    before = ends[truck]
    wait_for_goods(trucks, state.carrying, ends, truck, False)
    return int(ends[truck] - before)


@inlined
def _occupy_dock(trucks: Trucks, state: State, level: int, truck: int, slot: int, end: int) -> None:
    """Record the truck's stay at the dock in this slot, and fill in the docks of the next level."""
    dock = state.docks[level, slot]
    state.stays[truck, DOCK] = dock_number(trucks, truck, dock)
    state.stays[truck, START] = end - trucks.handling[truck]
    state.stays[truck, END] = end

    free = state.free[level]
    child_free = state.free[level + 1]
    child_docks = state.docks[level + 1]
    copy(child_free, free)
    copy(child_docks, state.docks[level])
    # The dock moves back within its pool, so that the free times stay sorted.
    first, after = _pool_for(trucks, truck, slot)
    free_again = end + trucks.changeover_time
    new_slot = first + occupy(free[first:after], child_free[first:after], slot - first, free_again)
    for other in range(slot, new_slot):
        child_docks[other] = child_docks[other + 1]
    child_docks[new_slot] = dock


@inlined
def _place_truck(
    trucks: Trucks, tables: Tables, state: State, level: int, truck: int, end: int
) -> None:
    """Fill in the next level, apart from its docks, with this truck leaving at `end`."""
    node = state.path[level]
    child = state.path[level + 1]
    node[CHOSEN_TRUCK] = truck
    child[NOW] = end - state.event_lead[truck]
    child[VALUE] = with_cost_of(trucks, node[VALUE], truck, end)

    ends = state.ends[level + 1]
    copy(ends, state.ends[level])
    # Inbound trucks come by start, so what an outbound truck lacked is unloaded after this start.
    raises_heads = truck < trucks.inbound and not trucks.truck_handover
    available = end - trucks.handling[truck] + trucks.moving_time + tables.margins[HEADS]
    still_waiting = 0
    for other in state.waiting[level][: len(ends) - level]:
        state.waiting[level + 1, still_waiting] = other
        still_waiting += other != truck  # drops the placed truck, without a branch
        if raises_heads and state.lacking[level, other] > 0:
            ends[other] = max(ends[other], available + state.lacking[level, other])
    ends[truck] = end
    book_truck(trucks, state.goods, truck, 1)
    set_stay(trucks, state.inventory, truck, end)


@helper
def _write_memory_row(trucks: Trucks, state: State, level: int) -> int:
    """Write the node into `memory_row`. Returns the column at which its times begin.

    The key is the set of placed trucks, and a time for each dock and each truck follows. A time too
    early to matter to any waiting truck is raised until it could, so that more states compare.
    """
    row = state.memory_row
    node = state.path[level]
    ends = state.ends[level]
    placed = state.goods.placed
    # The horizon is what the waiting trucks may still cost, plus 1 because 0 marks an unused row.
    spent = node[VALUE] if trucks.is_sum else 0
    row[HORIZON] = state.cutoff - spent + 1
    row[EFFORT] = state.counters[NODE_COUNT] - node[OPENED_AT]
    first_time_column = write_placed_set(row, placed, TRUCKS_PER_WORD)

    next_inbound_start = NEVER
    next_outbound_start = NEVER
    next_demand = NEVER  # the first time at which a waiting truck must have all of its goods
    for truck in state.waiting[level][: len(ends) - level]:
        start = ends[truck] - trucks.handling[truck]
        if truck < trucks.inbound:
            next_inbound_start = min(next_inbound_start, start)
        else:
            next_outbound_start = min(next_outbound_start, start)
            next_demand = min(next_demand, start if trucks.truck_handover else ends[truck])

    free = state.free[level]
    receiving_docks = trucks.docks[_RECEIVING]
    for slot in range(len(free)):
        # Docks that are alike are compared in sorted order, and others dock by dock.
        dock = state.docks[level, slot] if len(trucks.allowed) else slot
        next_use = NEVER
        if dock < receiving_docks + trucks.mixed_docks:
            next_use = next_inbound_start
        if dock >= receiving_docks:
            next_use = min(next_use, next_outbound_start)
        row[first_time_column + dock] = max(free[slot], next_use)

    truck_times = row[first_time_column + len(free) :]
    for truck in range(len(ends)):
        # A placed outbound truck matters only through its dock and its cost.
        if_placed = 0
        if truck < trucks.inbound:
            if_placed = max(ends[truck], next_demand - trucks.moving_time)
        truck_times[truck] = if_placed if placed[truck] else ends[truck]
    return first_time_column
