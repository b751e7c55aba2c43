"""Confirming, in whole numbers, that a program has no solution.

HiGHS works in floating point, so its "infeasible" is no proof. A bound that rests on one must be
confirmed here. The programs must have whole numbers throughout, and finite ranges.

The usual proof is a Farkas certificate: a weighted sum of the rows that no point within the ranges
can meet. Any weights make a valid sum, so HiGHS's may be rounded freely, and only the sum has to be
exact. See Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear programming"
(2004). Where only the integrality rules all solutions out, there are no such weights, and CP-SAT
decides, which also counts in whole numbers.
"""

import numpy as np

from . import ortools
from .arrays import Array
from .budget import Budget, UnsettledError
from .linear_program import Program

_LARGEST_WEIGHT = 2**40


def is_refuted_by(program: Program, multipliers: Array | None) -> bool:
    """Whether these weights of the rows, or their negatives, prove that there is no solution."""
    if multipliers is None or not multipliers.any() or not np.isfinite(multipliers).all():
        return False
    weights = (multipliers / abs(multipliers).max() * _LARGEST_WEIGHT).round()
    return _sum_cannot_hold(program, weights) or _sum_cannot_hold(program, -weights)


def solve_exactly(program: Program, budget: Budget) -> Array | None:
    """A solution in whole numbers, or None if CP-SAT proves that there is none.

    Raises `OutOfTimeError` or `UnsettledError` where that stays open.
    """
    sides = np.append(program.row_lower, program.row_upper)
    for numbers in (program.entries[2], program.lower, program.upper, sides[np.isfinite(sides)]):
        _require_whole(numbers)
    if not ortools.is_available():
        raise UnsettledError("CP-SAT is needed to confirm that a program has no solution")
    solutions: list[Array] = []
    status, _ = ortools.solve(
        ortools.model_of(program),
        budget,
        seed=0,
        on_solution=lambda listener: solutions.append(ortools.values_in(listener)),
        settings={"num_workers": 1},
    )
    if solutions:
        return solutions[-1]
    if status == ortools.cp_model().INFEASIBLE:
        return None
    budget.check()
    raise UnsettledError("CP-SAT could not confirm that a program has no solution")


def _sum_cannot_hold(program: Program, weights: Array) -> bool:
    """Whether the weighted sum of the rows exceeds its limit everywhere within the ranges."""
    sides = np.where(weights > 0, program.row_upper, program.row_lower)
    usable = np.isfinite(sides)
    whole_weights = _unbounded_integers(np.where(usable, weights, 0))
    limit = whole_weights @ _unbounded_integers(np.where(usable, sides, 0))

    rows, columns, factors = program.entries
    summed = np.zeros(len(program.cost), object)
    np.add.at(summed, columns, whole_weights[rows] * _unbounded_integers(factors))
    cheapest_ends = np.where(summed > 0, program.lower, program.upper)
    return bool(summed @ _unbounded_integers(cheapest_ends) > limit)


def _unbounded_integers(numbers: Array) -> Array:
    """The numbers as Python's own integers, whose sums and products cannot overflow."""
    _require_whole(numbers)
    return numbers.astype(np.int64).astype(object)


def _require_whole(numbers: Array) -> None:
    if not (np.isfinite(numbers).all() and (numbers % 1 == 0).all()):
        raise ValueError("An exact proof needs whole numbers and finite ranges.")
