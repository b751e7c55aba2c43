"""The arrays of the fixed-flow tree. `kernel` defines the words mark, threshold, early and late."""

from typing import NamedTuple

import numpy as np

from ....rules.links import Links, horizon_of
from ....runtime.arrays import Array, writable, zeros
from ...unions.bicliques import Graph, Stack, graph_of, new_stack
from ...unions.thresholds import sides_of
from ..due_packing.state import Packing, packing_for

INBOUND, OUTBOUND = range(2)  # the sides
NONE = -1  # in place of a side or a truck

# The entries of `State.counters`.
TOP = 0  # the frame on top of the stack, or −1 once the tree is exhausted
PENDING_SIDE = 1  # the side whose packing must be decided before the search goes on, or NONE

# The columns of `State.thresholds`.
SIDE = 0  # the side whose trucks are branched on, or NONE if the frame has no threshold
TIME = 1  # the greatest mark that is early on that side

_INITIAL_FRAMES = 32


class State(NamedTuple):
    """A depth-first search for one makespan. Each frame of its stack is an open node.

    Times are those of `Links`. A bit set holds trucks by their number on their own side.

    Attributes
    ----------
    horizon
        The most that the marks of two linked trucks may add up to.
    deadlines
        The latest end of each truck's job, by [frame, truck].
    thresholds
        The threshold at which each frame is branching, by [frame, column].
    tried_late
        For each frame, the bit set of the trucks that are early at its threshold because the branch
        that lets them be late has been searched.
    counters
        The scalars `TOP` and `PENDING_SIDE`.
    docks, ends
        Each truck's dock and the end of its job, in the last packing of its side.
    is_packed
        For each side, 1 if that packing is feasible, and 0 if it is only a guess.
    order
        The inbound trucks and then the outbound ones, each by falling deadline.
    scratch
        One integer for each truck, which no function expects to last.
    late
        For each side, the bit set of the trucks that may still be late.
    late_work
        For each such truck, the most work that it can do after all early trucks have ended.
    slack
        For each side, by how much the sum of `late_work` exceeds the work that must be done then.
    packing
        The packing problem of one side, which both sides use in turn.
    graphs, stacks
        For each side, the search of the union bound that chooses its late trucks.
    """

    horizon: int
    deadlines: Array
    thresholds: Array
    tried_late: Array
    counters: Array
    docks: Array
    ends: Array
    is_packed: Array
    order: Array
    scratch: Array
    late: Array
    late_work: Array
    slack: Array
    packing: Packing
    graphs: tuple[Graph, Graph]
    stacks: tuple[Stack, Stack]


def state_for(links: Links, makespan: int, margins: Array) -> State:
    """Set up the root of the search for a schedule with at most this makespan."""
    count, words = links.linked.shape
    # All goods cross, so a job ends by T − V + D in its own side's direction of time.
    deadline = horizon_of(links, makespan - links.changeover)
    larger_side = int(np.diff(links.first).max())
    inbound, outbound = sides_of(links)
    graphs = graph_of(inbound, outbound), graph_of(outbound, inbound)
    return State(
        horizon=horizon_of(links, makespan),
        deadlines=np.full((_INITIAL_FRAMES, count), deadline, np.int64),
        thresholds=np.full((_INITIAL_FRAMES, 2), NONE, np.int64),
        tried_late=zeros(_INITIAL_FRAMES, words),
        counters=writable([0, NONE]),
        docks=zeros(count),
        ends=zeros(count),
        is_packed=zeros(2),
        order=writable(range(count)),
        scratch=zeros(count),
        late=zeros(2, words),
        late_work=zeros(count),
        slack=zeros(2),
        packing=packing_for(larger_side, max(links.docks), max(deadline, 0), margins),
        graphs=graphs,
        stacks=(new_stack(graphs[INBOUND]), new_stack(graphs[OUTBOUND])),
    )


def with_spare_frame(state: State) -> State:
    """Return the state, with its stack doubled if it is full. A kernel cannot allocate."""
    if state.counters[TOP] + 1 < len(state.deadlines):
        return state
    return state._replace(
        deadlines=np.tile(state.deadlines, (2, 1)),
        thresholds=np.tile(state.thresholds, (2, 1)),
        tried_late=np.tile(state.tried_late, (2, 1)),
    )
