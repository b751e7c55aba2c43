"""Solving a program with CP-SAT, and saying only what that proves. OR-Tools loads on first use."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ...runtime import ortools
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.linear_program import Program
from ...runtime.solver_result import GAP, SolverResult
from .integers import Integers, in_integers

_CUTOFF_MARGIN = 1e-3  # keeps the best solution in, whatever the rounding errors in its value


def improve_in_integers(
    program: Program,
    best: Array | None,
    model_of: Callable[[Integers], Any],
    budget: Budget,
    seed: int,
    settings: Mapping[str, Any],
) -> SolverResult:
    """Return a bound, and values that are better than the solution `best`, if any are found.

    `best` itself is not cut off. CP-SAT's neighbourhoods need a solution to begin with, and a claim
    that there is none is then seen to be false. The other arguments are those of
    `solve_in_integers`.
    """
    best_value = math.inf if best is None else float(program.cost @ best)
    cutoff = best_value + _CUTOFF_MARGIN
    result = solve_in_integers(program, cutoff, model_of, budget, seed, settings)
    values = result.values if result.objective < best_value - GAP else None
    if best is not None and result.bound >= cutoff:
        return SolverResult(values=values)  # CP-SAT has ruled out a solution, and so has erred
    return SolverResult(bound=min(result.bound, best_value), values=values)


def solve_in_integers(
    program: Program,
    cutoff: float,
    model_of: Callable[[Integers], Any],
    budget: Budget,
    seed: int,
    settings: Mapping[str, Any],
) -> SolverResult:
    """Return the best values whose objective is below the cutoff, and a bound on all solutions.

    `model_of` makes the CP-SAT model of the program in integers, with the columns as its first
    variables. It may leave rows out, so the caller must test the values. There is no bound if the
    program in integers may have lost the optimum.
    """
    cp_model = ortools.cp_model()
    integers = in_integers(program, cutoff)
    if integers is None:
        return SolverResult()
    solutions: list[Array] = []

    def keep(listener: Any) -> None:
        solutions.append(ortools.values_in(listener)[: len(program.cost)])

    if (integers.program.lower <= integers.program.upper).all():
        status, bound = ortools.solve(model_of(integers), budget, seed, keep, settings)
    else:
        status = cp_model.INFEASIBLE
        bound = 0.0

    best = SolverResult()
    if solutions:
        best = SolverResult(
            float(program.cost @ solutions[-1] + program.offset), values=solutions[-1]
        )
    if not integers.is_exact:
        return best  # CP-SAT has seen only a part of the solutions, so it has proved nothing
    if status == cp_model.INFEASIBLE:
        return SolverResult(bound=cutoff)
    # If it is stopped before it has a bound, it reports 0.
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) or (status == cp_model.UNKNOWN and bound):
        return best._replace(bound=min(cutoff, round(bound) / integers.factor + program.offset))
    return best
