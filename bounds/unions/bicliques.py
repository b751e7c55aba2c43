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

from typing import NamedTuple

import numpy as np

from ...rules.links import bit_sets
from ...runtime.arrays import Array, aligned, writable, zeros
from ...runtime.kernels import vectors
from ...runtime.kernels.bits import lowest_bit
from ...runtime.kernels.compiler import inlined, kernel
from ...runtime.kernels.vectors import WIDTH, full, load, store
from .thresholds import Side

LATE_WORK, FREE_WORK, PENDING, LANES = range(4)  # the columns of `Stack.nodes`
TOP, BEST, VISITS = range(3)  # the entries of `Stack.counters`
_NONE = -1
_DROPPED = 1 << 30  # in place of a loss. It stays above any work, whatever is taken off it
_WORD_BITS = 64

# One integer ranks a candidate: its loss, cut to these bits, and then its number.
_LOSS_BITS = 20
_NUMBER_BITS = 11
MOST_TRUCKS = 1 << _NUMBER_BITS  # on one side


class Graph(NamedTuple):
    """One side against the other. Its trucks are numbered anew, from the cheapest to the dearest.

    Attributes
    ----------
    jobs
        Each truck's work, padded with zeros to whole vectors.
    other_jobs
        The work of each truck of the other side.
    links
        The bit set of the other side's trucks to which a truck is linked, by [truck, word].
    link_work
        The work of a truck of the other side where it is linked, by [other truck, truck].
    loss_shift
        The bits that are cut off a loss to rank it.
    """

    jobs: Array
    other_jobs: Array
    links: Array
    link_work: Array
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
    link_work = aligned(len(other.jobs) * lanes).reshape(-1, lanes)
    link_work[:, : len(order)] = (own.linked[order] * other.jobs).T
    words = -(-len(other.jobs) // _WORD_BITS)
    return Graph(
        jobs=jobs,
        other_jobs=writable(other.jobs),
        links=writable(bit_sets(own.linked[order], words)),
        link_work=link_work,
        loss_shift=max(0, int(losses.max()).bit_length() - _LOSS_BITS),
    )


def root_stack(graph: Graph) -> Stack:
    """Return the stack with which a search begins: no truck is late, and no set has been found."""
    trucks, words = graph.links.shape
    lanes = len(graph.jobs)
    depth = trucks + 2  # each node has a candidate fewer than the one below it
    stack = Stack(
        nodes=zeros(depth, 4),
        losses=aligned(depth * lanes, _DROPPED).reshape(depth, lanes),
        free=zeros(depth, words),
        best_free=zeros(words),
        counters=writable([0, -1, 0]),
        lost=zeros(len(graph.other_jobs)),
    )
    stack.nodes[0] = 0, graph.other_jobs.sum(), _NONE, lanes
    stack.losses[0, :trucks] = graph.link_work[:, :trucks].sum(axis=0)
    stack.free[0] = bit_sets(np.ones((1, len(graph.other_jobs)), bool), words)
    return stack


def split_off(graph: Graph, stack: Stack) -> Stack:
    """Move the lowest node, whose subtree is likely the largest, to a stack of its own."""
    other = root_stack(graph)
    top = stack.counters[TOP]
    for source, target in zip(stack[:3], other[:3], strict=True):
        target[0] = source[0]
        source[:top] = source[1 : top + 1]
    stack.counters[TOP] -= 1
    return other


@kernel
def search_bicliques(graph: Graph, stack: Stack, needed: int, visits: int) -> None:
    """Go on with the search for late trucks with the `needed` work, for at most so many nodes."""
    nodes = stack.nodes
    top = stack.counters[TOP]
    best = stack.counters[BEST]
    last_visit = stack.counters[VISITS] + visits
    while top >= 0 and stack.counters[VISITS] < last_visit:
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
def _scan(graph: Graph, stack: Stack, node: int, most_loss: int) -> tuple[int, int]:
    """Return the work of the candidates that lose at most so much, and the dearest of them."""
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
            other = _WORD_BITS * word + lowest_bit(bits)
            bits &= bits - 1  # clears the lowest bit
            stack.lost[lost_count] = other * len(graph.jobs)  # its row in `link_work`
            lost_count += 1
            lost_work += graph.other_jobs[other]

    row = node * len(graph.jobs)
    for lane in range(0, stack.nodes[node, LANES], WIDTH):
        losses = load(stack.losses, row + lane)
        for index in range(lost_count):
            losses = vectors.subtract(losses, load(graph.link_work, stack.lost[index] + lane))
        store(stack.losses, row + lane, losses)
    stack.nodes[node, PENDING] = _NONE
    stack.nodes[node, LATE_WORK] += graph.jobs[truck]
    stack.nodes[node, FREE_WORK] -= lost_work
