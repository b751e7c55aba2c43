"""Solving a program with CP-SAT, on one thread. OR-Tools is loaded on first use."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ...runtime import ortools
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.highs import Outcome, Program
from .integers import in_integers

_ENDLESS = 2**62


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
) -> Outcome:
    """The best solution whose objective is below the ceiling, and a bound on all solutions.

    The rows must imply `implied`. Whatever it returns meets every row of the program.
    """
    cp_model, found = ortools.cp_model(), [Outcome()]
    if (integers := in_integers(program, ceiling)) is None:
        return Outcome()
    whole, factor, is_exact = integers

    def listen(listener: Any) -> None:
        if program.holds(values := np.array(list(listener.response_proto.solution), float)):
            found[0] = Outcome(values, float(program.cost @ values + program.offset))
            on_solution(values)

    status, least = cp_model.INFEASIBLE, 0.0
    if (whole.lower <= whole.upper).all():
        settings = {"num_workers": 1, "linearization_level": int(with_lp)}
        status, least = ortools.solve(_model(whole, hint, implied), budget, seed, listen, settings)
    if is_exact and status == cp_model.INFEASIBLE:
        return Outcome(bound=ceiling)
    # If it is stopped before it has a bound, it reports 0.
    has_bound = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    if is_exact and (has_bound or (status == cp_model.UNKNOWN and least)):
        return found[0]._replace(bound=min(ceiling, round(least) / factor + program.offset))
    return found[0]


def _model(program: Program, hint: Array | None, implied: Iterable[Cumulative]) -> Any:
    model = ortools.cp_model().CpModel()
    proto, (rows, columns, values) = model.proto, program.entries
    for ends in zip(_whole(program.lower), _whole(program.upper), strict=True):
        proto.variables.add().domain.extend(ends)
    order = np.argsort(rows, kind="stable")
    first = np.searchsorted(rows[order], range(len(program.row_lower) + 1)).tolist()
    variables, factors = columns[order].tolist(), _whole(values[order])
    sides = zip(_whole(program.row_lower), _whole(program.row_upper), strict=True)
    for begin, end, (lower, upper) in zip(first, first[1:], sides, strict=False):
        row = proto.constraints.add().linear
        row.vars.extend(variables[begin:end])
        row.coeffs.extend(factors[begin:end])
        row.domain.extend((lower, upper) if lower <= upper else ())
    paid = np.flatnonzero(program.cost)
    proto.objective.vars.extend(paid.tolist())
    proto.objective.coeffs.extend(_whole(program.cost[paid]))
    for spans, capacity in implied:
        intervals = [
            model.new_fixed_size_interval_var(
                model.get_int_var_from_proto_index(column) + lag, length, ""
            )
            for column, lag, length, _ in spans
        ]
        model.add_cumulative(intervals, [weight for *_, weight in spans], capacity)
    if hint is not None:
        proto.solution_hint.vars.extend(range(len(hint)))
        proto.solution_hint.values.extend(_whole(hint.round().clip(program.lower, program.upper)))
    return model


def _whole(numbers: Array) -> list[int]:
    whole: list[int] = numbers.clip(-_ENDLESS, _ENDLESS).astype(np.int64).tolist()
    return whole
