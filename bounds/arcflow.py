"""Do these jobs fit on so many docks? An arc-flow model in Pyomo.

A node is a dock's total so far, an arc adds one job, and a path from 0 is one dock.
Jobs are added longest first, which leaves out most arcs and all reorderings.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ..models.solvers.matrix import Model, translate
from ..runtime import exact, highs
from ..runtime.budget import Budget, OutOfTimeError
from .balancing import Packing

_MOST_ARCS = 150_000

Arc = tuple[int, int]  # the total before, and the job's length


def pack(jobs: Sequence[int], docks: int, capacity: int, budget: Budget) -> Packing | None:
    """A packing within the capacity, or None if there provably is none.

    Raises `OutOfTimeError` or `UnsettledError` if that is not settled, or if the model is too
    large to build.
    """
    arcs = _arcs(jobs, capacity, docks * capacity - sum(jobs), budget)
    if {length for _, length in arcs} != set(jobs):
        return None
    translation = translate(arc_flow(jobs, arcs), budget)
    fewest_docks = translation.program
    column_arcs = [variable.index() for variable in translation.variables]
    within_docks = replace(
        fewest_docks.with_row(fewest_docks.cost, -np.inf, docks), cost=np.zeros(len(arcs))
    )
    counts = Counter(jobs)
    bounded = replace(within_docks, upper=np.array([counts[n] for _, n in column_arcs], float))

    # The relaxation is nearly always enough to refute, and the interior-point method is far
    # faster at it than the simplex method that the MIP would start with.
    options = {"solver": "ipm", "run_crossover": "off"}
    relaxed = highs.run(fewest_docks.relaxed(), budget, options=options, with_multipliers=True)
    if relaxed.multipliers is not None:
        # The duals add the rows up to a bound on the objective. A ray needs no objective.
        weight_of_objective = 0 if relaxed.infeasible else 1
        if exact.is_refuted_by(bounded, np.append(-relaxed.multipliers, weight_of_objective)):
            return None

    outcome = highs.run(within_docks, budget)
    used = outcome.values
    if outcome.infeasible:
        used = exact.solve_exactly(bounded, budget)
        if used is None:
            return None
    if used is None:
        raise OutOfTimeError
    return _paths(jobs, Counter(dict(zip(column_arcs, map(round, used), strict=True))), docks)


def arc_flow(jobs: Sequence[int], arcs: list[Arc]) -> Model:
    """The fewest docks that hold every job."""
    leaving, entering, of_length = defaultdict(list), defaultdict(list), defaultdict(list)
    for total, length in arcs:
        leaving[total].append((total, length))
        entering[total + length].append((total, length))
        of_length[length].append((total, length))
    counts = Counter(jobs)
    model = pyo.ConcreteModel(name="packing")
    model.used = pyo.Var(arcs, within=pyo.NonNegativeIntegers)
    model.every_job = pyo.Constraint(
        list(counts), rule=lambda m, n: sum(m.used[arc] for arc in of_length[n]) == counts[n]
    )
    model.paths_connect = pyo.Constraint(
        [total for total in leaving if total > 0],
        rule=lambda m, t: sum(m.used[a] for a in leaving[t]) <= sum(m.used[a] for a in entering[t]),
    )
    model.objective = pyo.Objective(expr=sum(model.used[arc] for arc in leaving[0]))
    return model


def _arcs(jobs: Sequence[int], capacity: int, spare: int, budget: Budget) -> list[Arc]:
    """The arcs on some path that wastes no more than all docks together have to spare."""
    layers = []
    totals = {0}
    for length in sorted(jobs, reverse=True):
        budget.check()
        layers.append((length, [total for total in totals if total + length <= capacity]))
        totals.update(total + length for total in layers[-1][1])
        if sum(len(tails) for _, tails in layers) > 20 * _MOST_ARCS:
            raise OutOfTimeError
    useful = {total for total in totals if total >= capacity - spare}
    arcs: set[Arc] = set()
    for length, tails in reversed(layers):
        kept = [total for total in tails if total + length in useful]
        arcs.update((total, length) for total in kept)
        useful.update(kept)
    if len(arcs) > _MOST_ARCS:
        raise OutOfTimeError
    return sorted(arcs)


def _paths(jobs: Sequence[int], used: Counter[Arc], docks: int) -> Packing:
    unplaced, onward = defaultdict(list), defaultdict(list)
    for job, length in enumerate(jobs):
        unplaced[length].append(job)
    for total, length in used.elements():
        onward[total].append(length)
    packing: Packing = [[] for _ in range(docks)]
    for dock in packing:
        total = 0
        while onward[total]:
            length = onward[total].pop()
            dock.append(unplaced[length].pop())
            total += length
    return packing
