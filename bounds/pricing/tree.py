"""Best-first branch and bound on the trucks' ranges of starts, with Lagrangian bounds.

The root gets many rounds of relax-and-cut, while the smoothing parameter is halved step by step.
Every other node gets one round, which starts from its parent's rows and multipliers. A branching
splits one truck's range at its mean start. Ties go to the newest node. So where no start costs
anything, and all open nodes have the bound 0, the search is depth first.

The tree does not assign docks, so fixed starts may satisfy all rows and yet be no schedule. Such a
node is given up, as are the worst nodes when memory runs short. The tree's bound stays valid, as it
never rises above that of a node that was given up.
"""

import heapq
import threading
from collections.abc import Callable, Generator, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from ...instances import Instance
from ...retiming.starts import Starts
from ...runtime.arrays import Array
from ...schedules.incumbent import Incumbent
from .branching import DOWN, UP, Pseudocosts, distances_of
from .evaluation import EARLIEST, LATEST, NO_BOUND
from .nodes import Node, NodeSolver
from .proof_log import ProofLog
from .relaxation import Relaxation, has_costs, relaxation_of

# These smoothing parameters are multiples of `Relaxation.smoothing`.
_ROOT_SMOOTHINGS = (64, 32, 16, 8, 4, 2, 1, 0.5, 0.25)
_LEAST_SMOOTHING = 0.125
_MOST_NODE_SMOOTHING = 2.0
_SMOOTHING_SHARE_OF_GAP = 0.25

# The root goes on to the next smoothing parameter once its last `_STALL_ROUNDS` rounds have gained
# less than `_STALL_GAIN` times the parameter for each truck.
_STALL_ROUNDS = 2
_STALL_GAIN = 0.06
_MOST_ROOT_ROUNDS = 16  # for one smoothing parameter
_LEAF_ROUNDS = 3  # before a node with fixed starts is given up

_FULL_EFFORT = 1.0  # of the separation, at the root and at leaves
_NODE_EFFORT = 0.25
_MEMORY_BYTES = 150_000_000  # for the open nodes
_ROOT_THREAD = 0


class _OpenNode(NamedTuple):
    """An entry of the heap. `order` falls with each new node, so the newest wins a tie."""

    bound: int
    order: int
    node: Node


class LagrangianBranchAndBound:
    """A Lagrangian branch and bound, on which any number of threads may work through `steps`.

    Parameters
    ----------
    cutoff
        Returns the cutoff: the value that a schedule must beat, which may fall over time.
    offer
        Is given a start for each truck, and lowers the cutoff if those make a better schedule. It
        yields between its short steps.
    proof_log
        An empty proof log, if the tree's steps are to be recorded.

    Attributes
    ----------
    root_bound
        The best bound so far without branching, which is the bound `prices`.
    nodes
        The number of nodes that have been bounded. It is 0 until the root is done.
    starts
        Each truck's mean start at the root, or None before the first round.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        cutoff: Callable[[], int],
        offer: Callable[[Array], Iterator[None]] = lambda _: iter(()),
        proof_log: ProofLog | None = None,
    ) -> None:
        self.root_bound = NO_BOUND
        self.nodes = 0
        self.starts: Array | None = None

        self._relaxation = relaxation
        self._cutoff = cutoff
        self._offer = offer
        self._proof_log = proof_log
        self._truck_count = len(relaxation.earliest)
        self._pseudocosts = Pseudocosts(self._truck_count)
        self._thread_numbers = count()

        self._lock = threading.Lock()
        self._open: list[_OpenNode] = []
        self._node_numbers = count()
        self._active_bounds = {_ROOT_THREAD: NO_BOUND}  # of the node that each thread works on
        self._given_up_bound = -NO_BOUND  # the least bound of any node that was given up

    @property
    def bound(self) -> int:
        """The lower bound that the tree has proven so far, which is at most the cutoff."""
        with self._lock:
            bounds = [self._given_up_bound, self._cutoff(), *self._active_bounds.values()]
            if self._open:
                bounds.append(self._open[0].bound)
            return min(bounds)

    def steps(self) -> Iterator[bool]:
        """Do one thread's work in short steps, until the bound can rise no more.

        The first thread to call this solves the root. Yields True after a step of work, and False
        while the thread waits for others to provide a node.
        """
        thread = next(self._thread_numbers)
        while thread != _ROOT_THREAD and not self.nodes:
            yield False
        solver = NodeSolver(self._relaxation, self._cutoff, seed=thread)
        if thread == _ROOT_THREAD:
            for _ in self._solve_root(solver):
                yield True
            self._release(thread)
        while self.bound < min(self._given_up_bound, self._cutoff()):
            node = self._take_best_node(thread)
            if node is None:
                yield False
                continue
            is_leaf = (node.ranges[EARLIEST] == node.ranges[LATEST]).all()
            for _ in self._settle_leaf(solver, node) if is_leaf else self._branch(solver, node):
                yield True
            self._release(thread)
            yield True

    def _take_best_node(self, thread: int) -> Node | None:
        """Remove and return the best open node, if any. Its bound counts until `_release`."""
        with self._lock:
            if not self._open:
                return None
            node = heapq.heappop(self._open).node
            self._active_bounds[thread] = node.bound
            return node

    def _release(self, thread: int) -> None:
        with self._lock:
            del self._active_bounds[thread]

    def _solve_root(self, solver: NodeSolver) -> Iterator[None]:
        """Bound the root with less and less smoothing, and make it the first open node."""
        node = solver.root(self._proof_log)
        factors = _ROOT_SMOOTHINGS if has_costs(self._relaxation) else (_LEAST_SMOOTHING,)
        for factor in factors:
            node = yield from self._root_rounds(solver, node, factor * self._relaxation.smoothing)
        node = yield from self._bound_node(solver, node, _FULL_EFFORT)
        self._add(node)

    def _root_rounds(
        self, solver: NodeSolver, node: Node, smoothing: float
    ) -> Generator[None, None, Node]:
        """Run rounds with one smoothing parameter until they stall, and return the new root.

        Without costs, nothing is gained until the root is refuted, so no round counts as a stall.
        """
        least_gain = -np.inf
        if has_costs(self._relaxation):
            least_gain = _STALL_GAIN * smoothing * self._truck_count
        best_estimates = [-np.inf] * _STALL_ROUNDS
        for _ in range(_MOST_ROOT_ROUNDS):
            node = yield from solver.run_round(node, smoothing, _FULL_EFFORT)
            self.root_bound = node.bound
            self._active_bounds[_ROOT_THREAD] = node.bound
            self.starts = node.starts
            yield
            best_estimates.append(max(node.estimate, best_estimates[-1]))
            if node.bound >= self._cutoff():
                break
            if best_estimates[-1] < best_estimates[-1 - _STALL_ROUNDS] + least_gain:
                break
        return node

    def _bound_node(
        self, solver: NodeSolver, node: Node, effort: float
    ) -> Generator[None, None, Node]:
        """Run one round on a node, offer its mean starts as a schedule, and return the new node."""
        node = yield from solver.run_round(node, self._smoothing_for(node), effort)
        if node.bound < self._cutoff():
            yield from self._offer(node.starts)
        return node

    def _smoothing_for(self, node: Node) -> float:
        """Return a smoothing parameter in proportion to the node's gap, within limits.

        Smoothing loses about the parameter for each truck, which must not keep a small gap open.
        """
        unit = self._relaxation.smoothing
        if not has_costs(self._relaxation):
            return _LEAST_SMOOTHING * unit
        gap = self._cutoff() - node.bound
        smoothing = _SMOOTHING_SHARE_OF_GAP * gap / self._truck_count
        return min(max(smoothing, _LEAST_SMOOTHING * unit), _MOST_NODE_SMOOTHING * unit)

    def _settle_leaf(self, solver: NodeSolver, node: Node) -> Iterator[None]:
        """Try to prune a node whose starts are all fixed, by further rows, or else give it up."""
        for _ in range(_LEAF_ROUNDS):
            node = yield from self._bound_node(solver, node, _FULL_EFFORT)
        with self._lock:
            if node.bound < self._cutoff():
                self._given_up_bound = min(self._given_up_bound, node.bound)

    def _branch(self, solver: NodeSolver, node: Node) -> Iterator[None]:
        """Split one truck's range at its mean start, bound both halves, and add them."""
        distances = distances_of(node)
        truck = self._pseudocosts.choose_truck(node, distances)
        split = int(min(node.starts[truck], node.ranges[LATEST, truck] - 1))
        proof_logs = node.proof_log.add_split(truck, split) if node.proof_log else (None, None)
        children = []
        for half in (DOWN, UP):
            ranges = node.ranges.copy()
            if half == DOWN:
                ranges[LATEST, truck] = split
            else:
                ranges[EARLIEST, truck] = split + 1
            child = node._replace(ranges=ranges, proof_log=proof_logs[half])
            child = yield from self._bound_node(solver, child, _NODE_EFFORT)
            self._pseudocosts.record(half, truck, self._gain(node, child), distances[half, truck])
            children.append(child)
        # The child with the lower estimate is added last, so it goes first if the bounds are equal.
        for child in sorted(children, key=lambda child: -child.estimate):
            self._add(child)

    def _gain(self, parent: Node, child: Node) -> float:
        """Return the gain that the pseudocosts count for a child: at most half its parent's gap."""
        gap = self._cutoff() - parent.estimate
        is_pruned = child.bound >= self._cutoff()
        gain = gap if is_pruned else child.estimate - parent.estimate
        return max(0, min(gain, gap / 2))

    def _add(self, node: Node) -> None:
        """Count a bounded node, and keep it open unless it cannot change the tree's bound."""
        with self._lock:
            self.nodes += 1
            if node.bound >= min(self._cutoff(), self._given_up_bound):
                return
            heapq.heappush(self._open, _OpenNode(node.bound, -next(self._node_numbers), node))
            if len(self._open) * node.nbytes > _MEMORY_BYTES:
                self._give_up_worse_half()

    def _give_up_worse_half(self) -> None:
        """Free the open nodes that would be reached last. The caller holds the lock."""
        self._open.sort()  # a sorted list is still a heap
        kept = len(self._open) // 2
        self._given_up_bound = min(self._given_up_bound, self._open[kept].bound)
        del self._open[kept:]


def lagrangian_tree_of(instance: Instance, best: Incumbent) -> LagrangianBranchAndBound:
    """Return the tree of the bound `prices`, which prunes by `best` and offers it schedules."""
    offer_starts = Starts(instance, best).offer
    return LagrangianBranchAndBound(relaxation_of(instance), lambda: best.value, offer_starts)
