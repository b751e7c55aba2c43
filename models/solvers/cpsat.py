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
    """Spans of which those under way never weigh more than the capacity.

    Each span has the column of a time, how long after that it begins, a length and a weight.
    """

    spans: list[tuple[int, int, int, int]]
    capacity: int


def solve_with_cpsat(
    program: Program,
    budget: Budget,
    *,
    ceiling: float = math.inf,
    hint: Array | None = None,
    implied: Iterable[Cumulative] = (),
    with_lp: bool = True,
    seed: int = 0,
    on_solution: Callable[[Array], object] = lambda values: None,
) -> SolverResult:
    """The best solution whose objective is below the ceiling, and a bound on all solutions.

    The rows must imply `implied`. Whatever it returns meets every row of the program.
    """
    cp_model, found = ortools.cp_model(), [SolverResult()]
    if (integers := in_integers(program, ceiling)) is None:
        return SolverResult()
    whole, factor, is_exact = integers

    def listen(listener: Any) -> None:
        if program.is_feasible(values := ortools.values_in(listener)):
            found[0] = SolverResult(float(program.cost @ values + program.offset), values=values)
            on_solution(values)

    status, least = cp_model.INFEASIBLE, 0.0
    if (whole.lower <= whole.upper).all():
        settings = {"num_workers": 1, "linearization_level": int(with_lp)}
        status, least = ortools.solve(_model(whole, hint, implied), budget, seed, listen, settings)
    if is_exact and status == cp_model.INFEASIBLE:
        return SolverResult(bound=ceiling)
    # If it is stopped before it has a bound, it reports 0.
    has_bound = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    if is_exact and (has_bound or (status == cp_model.UNKNOWN and least)):
        return found[0]._replace(bound=min(ceiling, round(least) / factor + program.offset))
    return found[0]


def _model(program: Program, hint: Array | None, implied: Iterable[Cumulative]) -> Any:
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
