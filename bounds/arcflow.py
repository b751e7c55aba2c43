"""The arc-flow model of bin packing, which decides whether jobs fit on a number of docks.

A node is a dock's total so far, an arc adds one job, and a path from node 0 is the jobs of one
dock. A packing is an integer flow that uses each length as often as there are jobs of that length.
Jobs are added longest first, which leaves out most arcs and most reorderings of a dock's jobs. The
model is from Valério de Carvalho (1999), "Exact solution of bin-packing problems using column
generation and branch-and-bound", Annals of Operations Research.

A lower bound rests on each verdict that the jobs do not fit, so those are confirmed in exact
arithmetic.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..models.solvers.matrix import Model, translate
from ..runtime import exact, highs
from ..runtime.budget import Budget, OutOfTimeError, UnsettledError
from ..runtime.linear_program import Program
from .balancing import Packing

_MOST_ARCS = 150_000  # a larger model is not built
_MOST_CANDIDATE_ARCS = 20 * _MOST_ARCS  # before useless and repeated ones are removed
_TOO_LARGE = "the arc-flow model is too large"

Arc = tuple[int, int]  # the dock's total before the job, and the job's length


def pack(jobs: Sequence[int], docks: int, capacity: int, budget: Budget) -> Packing | None:
    """Return a packing in which no dock exceeds the capacity, or None if there provably is none.

    Raises `OutOfTimeError`, or `UnsettledError` if the model is too large or gives no answer.
    """
    slack = docks * capacity - sum(jobs)
    arcs = _arcs(jobs, capacity, slack, budget)
    if {length for _, length in arcs} != set(jobs):
        return None  # some job is on no useful path
    translation = translate(arc_flow(jobs, arcs), budget)
    column_arcs = [variable.index() for variable in translation.variables]

    # The model minimises the number of docks. As a decision problem, its objective is a last row.
    fewest_docks = translation.program
    within_docks = fewest_docks.with_row(fewest_docks.cost, -np.inf, docks)
    within_docks = replace(within_docks, cost=np.zeros(len(arcs)))
    # The exact proofs need an upper bound on every variable.
    jobs_of_length = Counter(jobs)
    most_flows = np.array([jobs_of_length[length] for _, length in column_arcs], float)
    bounded = replace(within_docks, upper=most_flows)
    if _is_refuted_by_relaxation(fewest_docks, bounded, budget):
        return None

    solved = highs.run(within_docks, budget)
    flows = solved.values
    if solved.infeasible:
        flows = exact.solve_exactly(bounded, budget)
        if flows is None:
            return None
    if flows is None:
        raise OutOfTimeError
    flow_on = Counter(dict(zip(column_arcs, map(round, flows), strict=True)))
    return _decompose(jobs, flow_on, docks)


def _is_refuted_by_relaxation(fewest_docks: Program, decision: Program, budget: Budget) -> bool:
    """Return whether the duals of the model's LP relaxation prove the decision problem infeasible.

    They nearly always do if it is. The interior-point method finds them far faster than the simplex
    method with which the MIP would start.
    """
    options = {"solver": "ipm", "run_crossover": "off"}
    relaxed = highs.run(fewest_docks.relaxed(), budget, options=options, with_multipliers=True)
    if relaxed.multipliers is None:
        return False
    # The duals add the rows up to a bound on the objective. A dual ray needs no objective.
    weight_of_objective = 0 if relaxed.infeasible else 1
    return exact.is_refuted_by(decision, np.append(-relaxed.multipliers, weight_of_objective))


def arc_flow(jobs: Sequence[int], arcs: list[Arc]) -> Model:
    """Build the model that minimises the number of docks, which is the flow out of node 0."""
    leaving: dict[int, list[Arc]] = defaultdict(list)
    entering: dict[int, list[Arc]] = defaultdict(list)
    of_length: dict[int, list[Arc]] = defaultdict(list)
    for arc in arcs:
        total, length = arc
        leaving[total].append(arc)
        entering[total + length].append(arc)
        of_length[length].append(arc)
    jobs_of_length = Counter(jobs)
    model = pyo.ConcreteModel(name="packing")
    model.used = pyo.Var(arcs, within=pyo.NonNegativeIntegers)

    def flow(on_arcs: list[Arc]) -> Any:
        return sum(model.used[arc] for arc in on_arcs)

    model.every_job = pyo.Constraint(
        list(jobs_of_length),
        rule=lambda _, length: flow(of_length[length]) == jobs_of_length[length],
    )
    # A path may end at any node, so more may enter a node than leaves it.
    model.paths_connect = pyo.Constraint(
        [total for total in leaving if total > 0],
        rule=lambda _, total: flow(leaving[total]) <= flow(entering[total]),
    )
    model.objective = pyo.Objective(expr=flow(leaving[0]))
    return model


def _arcs(jobs: Sequence[int], capacity: int, slack: int, budget: Budget) -> list[Arc]:
    """Return the arcs that lie on a path which leaves at most `slack` of the capacity unused.

    The slack is what all docks together have to spare, so no packing uses any other path.
    """
    # Forwards: list for each job, longest first, the totals to which it can be added.
    layers = []
    totals = {0}
    candidates = 0
    for length in sorted(jobs, reverse=True):
        budget.check()
        tails = [total for total in totals if total + length <= capacity]
        layers.append((length, tails))
        totals.update(total + length for total in tails)
        candidates += len(tails)
        if candidates > _MOST_CANDIDATE_ARCS:
            raise UnsettledError(_TOO_LARGE)
    # Backwards: keep the arcs from which a dock can still become full enough.
    useful_totals = {total for total in totals if total >= capacity - slack}
    arcs: set[Arc] = set()
    for length, tails in reversed(layers):
        useful_tails = [total for total in tails if total + length in useful_totals]
        arcs.update((total, length) for total in useful_tails)
        useful_totals.update(useful_tails)
    if len(arcs) > _MOST_ARCS:
        raise UnsettledError(_TOO_LARGE)
    return sorted(arcs)


def _decompose(jobs: Sequence[int], flow_on: Counter[Arc], docks: int) -> Packing:
    """Decompose an integer flow into one path for each dock. Returns the jobs on each path."""
    unplaced_of_length = defaultdict(list)
    for job, length in enumerate(jobs):
        unplaced_of_length[length].append(job)
    lengths_leaving = defaultdict(list)
    for total, length in flow_on.elements():
        lengths_leaving[total].append(length)
    packing: Packing = [[] for _ in range(docks)]
    for dock in packing:
        total = 0
        while lengths_leaving[total]:
            length = lengths_leaving[total].pop()
            dock.append(unplaced_of_length[length].pop())
            total += length
    return packing
