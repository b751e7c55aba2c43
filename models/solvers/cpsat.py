"""Solving a program with CP-SAT, on one thread. OR-Tools is loaded on first use."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ...runtime import ortools
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.highs import Program
from ...runtime.solver_result import SolverResult
from .integers import in_integers


class Cumulative(NamedTuple):
    """A cumulative constraint: the spans that are under way never weigh more than the capacity.

    Each span has the column of a time, how long after that time it begins, a length and a weight.
    """

    spans: list[tuple[int, int, int, int]]
    capacity: int


def solve_with_cpsat(
    program: Program,
    budget: Budget,
    *,
    cutoff: float = math.inf,
    hint: Array | None = None,
    implied: Iterable[Cumulative] = (),
    with_lp: bool = True,
    seed: int = 0,
    on_solution: Callable[[Array], object] = lambda values: None,
) -> SolverResult:
    """Return the best solution whose objective is below the cutoff, and a bound on all solutions.

    The rows must imply the constraints `implied`, which only help CP-SAT to propagate. Any solution
    that is returned meets every row of the program.
    """
    cp_model = ortools.cp_model()
    integers = in_integers(program, cutoff)
    if integers is None:
        return SolverResult()
    best = SolverResult()

    def listen(listener: Any) -> None:
        nonlocal best
        values = ortools.values_in(listener)
        if program.is_feasible(values):
            best = SolverResult(float(program.cost @ values + program.offset), values=values)
            on_solution(values)

    if (integers.program.lower <= integers.program.upper).all():
        settings = {"num_workers": 1, "linearization_level": int(with_lp)}
        model = _model(integers.program, hint, implied)
        status, bound = ortools.solve(model, budget, seed, listen, settings)
    else:
        status = cp_model.INFEASIBLE
        bound = 0.0

    if not integers.is_exact:
        return best  # CP-SAT has seen only a part of the solutions, so it has proved nothing
    if status == cp_model.INFEASIBLE:
        return SolverResult(bound=cutoff)
    # If it is stopped before it has a bound, it reports 0.
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) or (status == cp_model.UNKNOWN and bound):
        return best._replace(bound=min(cutoff, round(bound) / integers.factor + program.offset))
    return best


def _model(program: Program, hint: Array | None, implied: Iterable[Cumulative]) -> Any:
    """Return an integer program as a CP-SAT model, with the cumulative constraints added."""
    model = ortools.model_of(program, hint)
    for spans, capacity in implied:
        intervals = [
            model.new_fixed_size_interval_var(
                model.get_int_var_from_proto_index(column) + lag, length, ""
            )
            for column, lag, length, _ in spans
        ]
        model.add_cumulative(intervals, [weight for *_, weight in spans], capacity)
    return model
