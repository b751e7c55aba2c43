"""The arrays of the event tree, whose algorithm is described in `kernel`."""

from typing import NamedTuple

import numpy as np

from ....rules.shortfall import Inventory, inventory_for
from ....rules.transportation import Carrying, carrying_for
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.sequences import NEVER
from ..goods import Goods, goods_for
from ..memory import RowLayout
from .estimates import Estimates, estimates_for

# The entries of `State.counters`.
DEPTH = 0  # the number of placed trucks, which is also the level of the current node
NODE_COUNT = 1
_COUNTERS = 16  # padded, so that the entries in use have a cache line to themselves

# The columns of `State.path`.
CHOSEN_TRUCK = 0  # the truck that the current branch places
NEXT_RANK = 1  # the position in `State.waiting` of the truck to try next, or UNOPENED
LAST_SLOT = 2  # the slot in `State.free` that this truck tried last. Slots are tried downwards
NOW = 3  # the time of the last event
VALUE = 4  # the objective's value over the placed trucks
OPENED_AT = 5  # the node count when the node was opened, or DO_NOT_STORE
LAST_INBOUND_EVENT = 6  # a branch on an inbound truck with a later event is dominated
LAST_OUTBOUND_EVENT = 7  # likewise for an outbound truck
_PATH_WIDTH = 8

UNOPENED = -1  # the node has not been bounded yet
DO_NOT_STORE = -1  # the node must not go into the memory of refuted states

TRUCKS_PER_WORD = 62  # of the bit set of placed trucks in a row of the memory


class State(NamedTuple):
    """A depth-first search for one cutoff. The node at level k has k trucks placed.

    Attributes
    ----------
    cutoff
        The value to refute. The search looks for schedules with at most this value.
    counters
        The scalars `DEPTH` and `NODE_COUNT`.
    path
        The scalars of each node from the root to the current one, by [level, column].
    event_lead
        For each truck, by how much its event comes before its departure.
    waiting
        At each level, the unplaced trucks by earliest event. Each level has one fewer.
    ends
        By [level, truck], the departure of a placed truck, or the earliest one of an unplaced one.
    lacking
        By [level, truck], the units of an unplaced outbound truck's load that neither the stock nor
        the placed inbound trucks have left for it.
    free
        The times at which docks come free, by [level, slot]. The receiving, the mixed and the
        shipping docks are three pools, in that order, and the times rise within each pool.
    docks
        The dock in each slot of `free`, by [level, slot].
    stays
        The dock, start and end of each placed truck, by [truck, column].
    goods
        Which trucks are placed, and the stock that they leave.
    inventory
        The placed trucks' times, as the shortfall test reads them.
    carrying
        The transportation problem for moving times that depend on the docks.
    estimates
        The scratch for the bounds at a node.
    memory_row
        Scratch in which a node is written for the memory of refuted states.
    """

    cutoff: int
    counters: Array
    path: Array
    event_lead: Array
    waiting: Array
    ends: Array
    lacking: Array
    free: Array
    docks: Array
    stays: Array
    goods: Goods
    inventory: Inventory
    carrying: Carrying
    estimates: Estimates
    memory_row: Array


def state_for(trucks: Trucks, cutoff: int) -> State:
    """Set up the root of the search for a schedule with a value of at most `cutoff`."""
    count = len(trucks.handling)
    levels = count + 1
    docks = sum(trucks.docks) + trucks.mixed_docks

    # Outbound events are brought forward by the moving time, to when their goods must be unloaded.
    # With mixed docks they are not, or a dock's trucks would not come in the order that they dock.
    outbound_shift = 0 if trucks.mixed_docks else trucks.moving_time
    event_lead = writable(trucks.handling)
    if not trucks.truck_handover:
        event_lead[trucks.inbound :] = 0
    event_lead[trucks.inbound :] += outbound_shift

    path = zeros(levels, _PATH_WIDTH)
    path[0, NEXT_RANK] = UNOPENED
    # An outbound truck that needs no inbound one may start at 0, which is a shifted event before 0.
    path[0, NOW] = 0 if trucks.all_crosses else -outbound_shift

    inventory = inventory_for(trucks)
    inventory.start[:] = NEVER
    inventory.end[:] = NEVER
    return State(
        cutoff=cutoff,
        counters=zeros(_COUNTERS),
        path=path,
        event_lead=event_lead,
        waiting=np.tile(np.arange(count, dtype=np.int64), (levels, 1)),
        ends=zeros(levels, count),
        lacking=zeros(levels, count),
        free=zeros(levels, docks),
        docks=np.tile(np.arange(docks, dtype=np.int64), (levels, 1)),
        stays=zeros(count, 3),
        goods=goods_for(trucks),
        inventory=inventory,
        carrying=carrying_for(trucks),
        estimates=estimates_for(trucks),
        memory_row=zeros(memory_layout(trucks).width),
    )


def memory_layout(trucks: Trucks) -> RowLayout:
    """Return the layout of a row of the memory: the placed set, and a time per dock and truck."""
    count = len(trucks.handling)
    set_words = count // TRUCKS_PER_WORD + 1
    docks = sum(trucks.docks) + trucks.mixed_docks
    return RowLayout(key_columns=set_words, time_columns=docks + count)
