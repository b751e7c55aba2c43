"""Bounding one node of the tree by relax-and-cut.

There are too many rows to dualise them all, so each node keeps its own few. A round improves their
multipliers, evaluates the bound exactly, narrows the ranges of starts by reduced-cost fixing, drops
the rows that hardly matter and adds violated ones. See Lucena (2005), "Non delayed relax-and-cut
algorithms", Annals of Operations Research.
"""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, writable
from ...runtime.kernels.randomness import stream
from .ascent import BEST_VALUE, SMOOTHED_VALUE, ascend, ascent_for, restart
from .dual import PIECES, ROWS, dual_for, lay_out
from .evaluation import EARLIEST, LATEST, MEAN_START, NO_BOUND, evaluation_for, exact, find_splits
from .proof_log import DualStep, ProofLog
from .relaxation import Relaxation, has_costs
from .separation import separate, workspace_for

_EVALUATIONS_PER_ROUND = 30
_PIECES_PER_STEP = 3_000_000  # the ascent yields to its caller after evaluating about this many
_GOAL_MARGIN = 1e-3  # for the error of floating point, so that the exact bound passes the goal too
_NODE_OVERHEAD_BYTES = 700  # of a node's Python objects

# A row is dropped unless its multiplier times its standard deviation exceeds this share of the
# smoothing parameter. Below that, it hardly changes the trucks' distributions.
_LEAST_INFLUENCE = 0.5

# A narrowing is logged only if it lowers the mean logarithm of the ranges' lengths by more than
# this, because the referee must check every step.
_LEAST_LOGGED_NARROWING = 0.05


class Node(NamedTuple):
    """A range of starts for each truck, with what the last round has found for it.

    Attributes
    ----------
    ranges
        The EARLIEST and the LATEST start of each truck.
    rows, multipliers
        The dualised rows, and the multipliers from which the next round starts.
    splits
        The candidates for branching, from `find_splits`.
    bound
        A proven lower bound on the value of any schedule within the ranges that beats the cutoff.
    estimate
        The dual's value in floating point, by which progress and branchings are judged.
    proof_log
        The place in the proof log for this node's next step, if a log is kept.
    """

    ranges: Array
    rows: Array
    multipliers: Array
    splits: Array
    bound: int
    estimate: float = -np.inf
    proof_log: ProofLog | None = None

    @property
    def starts(self) -> Array:
        """Each truck's mean start, moved into its range."""
        return writable(self.splits[MEAN_START].clip(self.ranges[EARLIEST], self.ranges[LATEST]))

    @property
    def nbytes(self) -> int:
        """An estimate of the memory that the node takes."""
        arrays = (self.ranges, self.rows, self.multipliers, self.splits)
        return _NODE_OVERHEAD_BYTES + sum(array.nbytes for array in arrays)


class NodeSolver:
    """The working memory with which one thread bounds nodes.

    `cutoff` returns the value that a schedule must beat to be of interest. It may fall over time.
    """

    def __init__(self, relaxation: Relaxation, cutoff: Callable[[], int], seed: int) -> None:
        self._relaxation = relaxation
        self._cutoff = cutoff
        self._rng = stream(seed, 0)
        self._dual = dual_for(relaxation)
        self._evaluation = evaluation_for(self._dual)
        self._ascent = ascent_for(self._dual, relaxation.smoothing)
        self._workspace = workspace_for(relaxation, self._dual)

    def root(self, proof_log: ProofLog | None = None) -> Node:
        """Return the node with the full ranges and no rows."""
        relaxation = self._relaxation
        return Node(
            ranges=np.array([relaxation.earliest, relaxation.latest]),
            rows=self._dual.rows[:0].copy(),
            multipliers=np.zeros(0),
            splits=np.zeros((3, len(relaxation.earliest))),
            bound=NO_BOUND if has_costs(relaxation) else 0,
            proof_log=proof_log,
        )

    def run_round(self, node: Node, smoothing: float, effort: float) -> Generator[None, None, Node]:
        """Run one round of relax-and-cut, and yield between its short steps.

        `effort` is passed on to `separate`. Returns the improved node. If that can be pruned, its
        bound is the cutoff.
        """
        cutoff = self._cutoff()
        most = cutoff - 1
        if node.bound >= cutoff or (node.ranges[EARLIEST] > node.ranges[LATEST]).any():
            return node._replace(bound=cutoff)

        dual = self._dual
        dual.earliest[:] = node.ranges[EARLIEST]
        dual.latest[:] = node.ranges[LATEST]
        self._set_rows(node.rows, node.multipliers)
        lay_out(self._relaxation, dual)
        yield from self._ascend(smoothing, most + _GOAL_MARGIN)

        ranges = node.ranges.copy()
        bound = exact(dual, self._evaluation, self._ascent.best_multipliers, most, ranges)
        bound = min(cutoff, max(node.bound, bound))
        proof_log = node.proof_log
        if proof_log is not None:
            narrowing = _mean_log_length(node.ranges) - _mean_log_length(ranges)
            narrows = narrowing > _LEAST_LOGGED_NARROWING
            if not narrows:  # later steps must not rely on what the referee is not told
                ranges[:] = node.ranges
            if narrows or bound > node.bound:
                new_bound = bound if bound > node.bound else NO_BOUND
                proof_log = proof_log.add_multipliers(self._exact_step(), new_bound, narrows)
        if bound >= cutoff:
            return node._replace(bound=bound, proof_log=proof_log)

        splits = np.empty_like(node.splits)
        _, horizon = self._relaxation.intervals[-1]
        find_splits(dual, self._evaluation, int(horizon), splits)
        rows, multipliers = self._renew_rows(smoothing, effort)
        # Without costs, the best value of a feasible node is 0, which tells no two nodes apart.
        measure = BEST_VALUE if has_costs(self._relaxation) else SMOOTHED_VALUE
        estimate = self._ascent.scalars[measure]
        return Node(ranges, rows, multipliers, splits, bound, estimate, proof_log)

    def _ascend(self, smoothing: float, goal: float) -> Iterator[None]:
        """Improve the multipliers for one round, or until the dual's value exceeds the goal."""
        restart(self._ascent)
        per_step = 1 + _PIECES_PER_STEP // (1 + int(self._dual.counts[PIECES]))
        for done in range(0, _EVALUATIONS_PER_ROUND, per_step):
            if done:
                yield
            evaluations = min(per_step, _EVALUATIONS_PER_ROUND - done)
            if not ascend(self._dual, self._evaluation, self._ascent, smoothing, evaluations, goal):
                return

    def _renew_rows(self, smoothing: float, effort: float) -> tuple[Array, Array]:
        """Drop the rows of little influence and add violated ones.

        Returns copies of the resulting rows and of their multipliers.
        """
        dual = self._dual
        count = dual.counts[ROWS]
        influence = dual.multipliers[:count] * self._ascent.scales[:count]
        kept = np.flatnonzero(influence > _LEAST_INFLUENCE * smoothing)
        self._set_rows(dual.rows[kept], dual.multipliers[kept])
        separate(self._relaxation, dual, self._evaluation, self._workspace, effort, self._rng)
        count = dual.counts[ROWS]
        return dual.rows[:count].copy(), dual.multipliers[:count].copy()

    def _exact_step(self) -> DualStep:
        """Return the last exact evaluation's nonzero multipliers, in lowest terms, for the log."""
        count = self._dual.counts[ROWS]
        numerators = self._evaluation.integer_multipliers[: count + 1]
        numerators = numerators // np.gcd.reduce(numerators)
        used = np.flatnonzero(numerators[:count])
        return DualStep(self._dual.rows[used], numerators[used], int(numerators[count]))

    def _set_rows(self, rows: Array, multipliers: Array) -> None:
        count = len(rows)
        self._dual.counts[ROWS] = count
        self._dual.rows[:count] = rows
        self._dual.multipliers[:count] = multipliers


def _mean_log_length(ranges: Array) -> float:
    """Return the mean over the trucks of the logarithm of their number of starts."""
    return float(np.log1p(ranges[LATEST] - ranges[EARLIEST]).mean())
