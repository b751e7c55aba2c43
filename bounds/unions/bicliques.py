"""A maximum weight biclique under a side constraint, by depth-first branch and bound.

Choose *late* trucks of one side with at least a given work, so that the most work of the other side
stays *free*, that is, has no link to any of them. This is also known as the minimum k-union
problem, here with weights. It is NP-hard, and its linear relaxation is weak.

A node has some late trucks, and *candidates* for more. A candidate's *loss* is the free work to
which it is linked. Two tests prune:

- A candidate is dropped if its loss would leave no more free work than the best set has.
- A node is dropped if its candidates together cannot bring the late work up to what is needed.

The search branches on the *dearest* candidate, which has the greatest loss. The branch with that
truck then has little room left, and the branch without it has the cheaper candidates. That one goes
first, as it holds the good sets. This is the order of Carraghan and Pardalos (1990), "An exact
algorithm for the maximum clique problem", Operations Research Letters 9.

The losses of all candidates are kept in vectors, and updated for each truck that ceases to be free.
"""

from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import WORD_BITS, Array, aligned, bit_sets, writable, zeros
from ...runtime.kernels import vectors
from ...runtime.kernels.bits import flip_bit, lowest_bit
from ...runtime.kernels.compiler import helper, inlined, kernel
from ...runtime.kernels.vectors import WIDTH, full, load, store
from .thresholds import Side

LATE_WORK, FREE_WORK, PENDING, LANES = range(4)  # the columns of `Stack.nodes`
TOP, BEST, VISITS = range(3)  # the entries of `Stack.counters`
_NONE = -1  # in place of a pending truck
_ROOT = -2  # likewise, at a root that has yet to be filled in
_DROPPED = 1 << 30  # in place of a loss. It stays above any work, whatever is taken off it

# One integer ranks a candidate: its loss, cut to these bits, and then its number.
_LOSS_BITS = 20
_NUMBER_BITS = 11
MOST_TRUCKS = 1 << _NUMBER_BITS  # on one side


class Graph(NamedTuple):
    """One side against the other. Its trucks stand in *lanes*, from the cheapest to the dearest.

    The search knows a truck of this side only by its lane.

    Attributes
    ----------
    trucks
        The truck in each lane, by its number on its side.
    jobs
        The work in each lane, padded with zeros to whole vectors.
    other_jobs
        The work of each truck of the other side.
    links
        The bit set of the other side's trucks to which a truck is linked, by [lane, word].
    masks
        All ones where two trucks are linked, and else zero, by [other truck, lane].
    loss_shift
        The bits that are cut off a loss to rank it.
    """

    trucks: Array
    jobs: Array
    other_jobs: Array
    links: Array
    masks: Array
    loss_shift: int


class Stack(NamedTuple):
    """The open nodes of one search. Each one below the top waits to make its PENDING truck late.

    Attributes
    ----------
    nodes
        For each node its LATE_WORK, its FREE_WORK, that truck, and the LANES that hold candidates.
    losses
        Each candidate's loss, by [node, truck].
    free
        The bit set of the other side's free trucks, by [node, word].
    best_free
        That of the best set so far.
    counters
        The node on TOP, or −1 at the end. The BEST free work, and the VISITS of nodes so far.
    lost
        Working memory, for the trucks that have just ceased to be free.
    """

    nodes: Array
    losses: Array
    free: Array
    best_free: Array
    counters: Array
    lost: Array


def graph_of(own: Side, other: Side) -> Graph:
    """Return the graph in which late trucks of the own side are chosen."""
    losses = own.linked @ other.jobs
    order = np.argsort(losses, kind="stable")
    lanes = -(-len(order) // WIDTH) * WIDTH
    jobs = aligned(lanes)
    jobs[: len(order)] = own.jobs[order]
    masks = aligned(len(other.jobs) * lanes).reshape(-1, lanes)
    masks[:, : len(order)] = np.where(own.linked[order].T, -1, 0)
    words = -(-len(other.jobs) // WORD_BITS)
    return Graph(
        trucks=writable(order),
        jobs=jobs,
        other_jobs=writable(other.jobs),
        links=bit_sets(own.linked[order], words),
        masks=masks,
        loss_shift=max(0, int(losses.max()).bit_length() - _LOSS_BITS),
    )


def new_stack(graph: Graph) -> Stack:
    """Return a stack on which the search will begin at its root, with no set found."""
    trucks, words = graph.links.shape
    lanes = len(graph.jobs)
    depth = trucks + 2  # each node has a candidate fewer than the one below it
    stack = Stack(
        nodes=zeros(depth, 4),
        losses=aligned(depth * lanes).reshape(depth, lanes),
        free=zeros(depth, words),
        best_free=zeros(words),
        counters=writable([0, -1, 0]),
        lost=zeros(len(graph.other_jobs)),
    )
    stack.nodes[0, PENDING] = _ROOT
    return stack


def split_off(graph: Graph, stack: Stack) -> Stack:
    """Move the lowest node, whose subtree is likely the largest, to a stack of its own."""
    other = new_stack(graph)
    top = stack.counters[TOP]
    for source, target in zip(stack[:3], other[:3], strict=True):
        target[0] = source[0]
        source[:top] = source[1 : top + 1]
    stack.counters[TOP] -= 1
    return other


@kernel
def search_bicliques(graph: Graph, stack: Stack, needed: int, visits: int) -> None:
    """Go on with the search for late trucks with the `needed` work, for at most this many nodes."""
    _search(graph, stack, needed, _DROPPED, visits)


@helper
def rules_out_biclique(
    graph: Graph, stack: Stack, needed: int, other_needed: int, visits: int
) -> bool:
    """Return whether a search of this many nodes shows that no biclique has this work on each side.

    The caller may have lowered the graph's `jobs` and `other_jobs`.
    """
    other_needed = max(0, other_needed)  # so that every limit fits a lane
    stack.counters[TOP] = 0
    stack.counters[BEST] = other_needed - 1
    stack.nodes[0, PENDING] = _ROOT
    _search(graph, stack, needed, other_needed, visits)
    return bool(stack.counters[TOP] < 0 and stack.counters[BEST] < other_needed)


@helper
def _search(graph: Graph, stack: Stack, needed: int, enough: int, visits: int) -> None:
    """Visit at most this many nodes, and stop once a set leaves `enough` work free."""
    nodes = stack.nodes
    if nodes[0, PENDING] == _ROOT:
        _fill_in_root(graph, stack)
    top = stack.counters[TOP]
    best = stack.counters[BEST]
    last_visit = stack.counters[VISITS] + visits
    while top >= 0 and best < enough and stack.counters[VISITS] < last_visit:
        stack.counters[VISITS] += 1
        if nodes[top, PENDING] != _NONE:
            _make_late(graph, stack, top)
        if nodes[top, FREE_WORK] <= best:
            top -= 1
            continue
        if nodes[top, LATE_WORK] >= needed:
            best = nodes[top, FREE_WORK]
            for word in range(len(stack.best_free)):
                stack.best_free[word] = stack.free[top, word]
            top -= 1
            continue

        most_loss = nodes[top, FREE_WORK] - best - 1
        candidates_work, truck = _scan(graph, stack, top, most_loss)
        spare_work = nodes[top, LATE_WORK] + candidates_work - needed
        if spare_work < 0:
            top -= 1
            continue
        nodes[top, PENDING] = truck
        stack.losses[top, truck] = _DROPPED
        if spare_work >= graph.jobs[truck]:  # otherwise there is no set without the truck
            _push_copy(stack, top)
            top += 1
    stack.counters[TOP] = top
    stack.counters[BEST] = best


@inlined
def _fill_in_root(graph: Graph, stack: Stack) -> None:
    """Make the lowest node one with no late truck. A truck without work takes no part."""
    lanes = len(graph.jobs)
    for word in range(stack.free.shape[1]):
        stack.free[0, word] = 0
    free_work = 0
    for other in range(len(graph.other_jobs)):
        if graph.other_jobs[other]:
            flip_bit(stack.free[0], other)
            free_work += graph.other_jobs[other]
    for lane in range(0, lanes, WIDTH):
        losses = full(0)
        for other in range(len(graph.other_jobs)):
            losses = vectors.add(losses, _work_where_linked(graph, other, lane))
        store(stack.losses, lane, losses)
    for lane in range(lanes):
        if not graph.jobs[lane]:
            stack.losses[0, lane] = _DROPPED
    stack.nodes[0, LATE_WORK] = 0
    stack.nodes[0, FREE_WORK] = free_work
    stack.nodes[0, PENDING] = _NONE
    stack.nodes[0, LANES] = lanes


@inlined
def _work_where_linked(graph: Graph, other: int, lane: int) -> Any:
    """Return a vector with the work of a truck of the other side, in the lanes linked to it."""
    mask = load(graph.masks, other * len(graph.jobs) + lane)
    return vectors.bitwise_and(mask, full(graph.other_jobs[other]))


@inlined
def _scan(graph: Graph, stack: Stack, node: int, most_loss: int) -> tuple[int, int]:
    """Return the work of the candidates that lose at most this much, and the dearest of them."""
    row = node * len(graph.jobs)
    limit = full(most_loss + 1)
    shift = full(graph.loss_shift)
    work = full(0)
    ranks = full(0)
    for lane in range(0, stack.nodes[node, LANES], WIDTH):
        losses = load(stack.losses, row + lane)
        # The sign of the difference fills the lane: all ones for a candidate, and else all zeros.
        is_candidate = vectors.right_shift(vectors.subtract(losses, limit), full(31))
        work = vectors.add(work, vectors.bitwise_and(is_candidate, load(graph.jobs, lane)))
        rank = vectors.left_shift(vectors.right_shift(losses, shift), full(_NUMBER_BITS))
        rank = vectors.add(rank, vectors.add(vectors.arange(), full(lane)))
        ranks = vectors.maximum(ranks, vectors.bitwise_and(is_candidate, rank))
    # The vectors offer only an unsigned minimum. The highest rank has the least complement.
    highest = vectors.LARGEST - vectors.least(vectors.subtract(full(-1), ranks))
    return vectors.total(work), highest % MOST_TRUCKS


@inlined
def _push_copy(stack: Stack, node: int) -> None:
    """Put a copy of a node above it, as the branch in which its pending truck is not late."""
    lanes = stack.nodes[node, LANES]
    row = node * stack.losses.shape[1]
    # The dearest trucks are dropped first, so the last vectors soon hold no candidate.
    while lanes > WIDTH and vectors.least(load(stack.losses, row + lanes - WIDTH)) > _DROPPED // 2:
        lanes -= WIDTH
    for lane in range(0, lanes, WIDTH):
        store(stack.losses, row + stack.losses.shape[1] + lane, load(stack.losses, row + lane))
    for word in range(stack.free.shape[1]):
        stack.free[node + 1, word] = stack.free[node, word]
    stack.nodes[node, LANES] = lanes
    stack.nodes[node + 1, LANES] = lanes
    stack.nodes[node + 1, LATE_WORK] = stack.nodes[node, LATE_WORK]
    stack.nodes[node + 1, FREE_WORK] = stack.nodes[node, FREE_WORK]
    stack.nodes[node + 1, PENDING] = _NONE


@inlined
def _make_late(graph: Graph, stack: Stack, node: int) -> None:
    """Make a node's pending truck late. The trucks linked to it no longer count in any loss."""
    truck = stack.nodes[node, PENDING]
    lost_count = 0
    lost_work = 0
    for word in range(stack.free.shape[1]):
        bits = stack.free[node, word] & graph.links[truck, word]
        stack.free[node, word] ^= bits
        while bits:
            other = WORD_BITS * word + lowest_bit(bits)
            bits &= bits - 1  # clears the lowest bit
            stack.lost[lost_count] = other
            lost_count += 1
            lost_work += graph.other_jobs[other]

    row = node * len(graph.jobs)
    for lane in range(0, stack.nodes[node, LANES], WIDTH):
        losses = load(stack.losses, row + lane)
        for index in range(lost_count):
            losses = vectors.subtract(losses, _work_where_linked(graph, stack.lost[index], lane))
        store(stack.losses, row + lane, losses)
    stack.nodes[node, PENDING] = _NONE
    stack.nodes[node, LATE_WORK] += graph.jobs[truck]
    stack.nodes[node, FREE_WORK] -= lost_work
