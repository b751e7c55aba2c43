"""A program in integers and finite ranges, which is all that CP-SAT takes.

Rounding a variable to a grid, or cutting its range, restricts a program. So a bound on the result
holds for the original only where an argument shows that some optimum survives.
"""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.linear_program import Program
from .ranges import finite_ranges

_MOST_DENOMINATOR = 10_000  # of a coefficient that is taken for a fraction
_MOST_FACTOR = 10**6  # by which a row is multiplied to make it integer
_FAR = 1e9  # the range of a variable for which nothing gives a finite one
_MOST_ACTIVITY = 2.0**52  # of a row, so that floats still hold it exactly
_NOISE = 1e-6


class Integers(NamedTuple):
    """A program in integers, whose objective is `factor` times the original's.

    `is_exact` says that it keeps an optimum of the original. Only then do its bounds hold there.
    """

    program: Program
    factor: float
    is_exact: bool


def in_integers(program: Program, cutoff: float) -> Integers | None:
    """Return the program of the solutions whose objective is below the cutoff, by more than noise.

    Return None if the numbers are too large, or if nothing shows that the objective is bounded.
    """
    # Multiply each row so that its coefficients are integers. The last row is the cutoff's.
    limited = program.with_row(program.cost, -np.inf, cutoff - program.offset - 2 * _NOISE)
    rows, columns, values = limited.entries
    factors, are_exact = _factors(rows, values, len(limited.row_lower))
    values = (values * factors[rows]).round()
    kept = values != 0
    scaled = replace(
        program,
        cost=(program.cost * factors[-1]).round(),
        offset=0.0,
        entries=(rows[kept], columns[kept], values[kept]),
        row_lower=limited.row_lower * factors,
        row_upper=limited.row_upper * factors,
    )
    is_exact = are_exact and _has_integer_optimum(scaled)

    # With all variables integer, the rows' ranges can be rounded inwards.
    scaled = replace(
        scaled,
        row_lower=np.ceil(scaled.row_lower - _NOISE),
        row_upper=np.floor(scaled.row_upper + _NOISE),
    )
    lower, upper = finite_ranges(replace(scaled, integer=np.ones_like(scaled.integer)))
    is_exact = is_exact and bool(np.isfinite([lower, upper]).all())
    cheapest_ends = np.where(scaled.cost > 0, lower, upper)[scaled.cost != 0]
    if np.isinf(cheapest_ends).any():
        return None
    lower = np.where(np.isinf(lower), np.minimum(upper, 0) - _FAR, lower)
    upper = np.where(np.isinf(upper), np.maximum(lower, 0) + _FAR, upper)

    sizes = np.maximum(abs(lower), abs(upper))
    activities = np.bincount(rows, abs(values) * sizes[columns], 1)
    if max(activities.max(), sizes.max(initial=0)) > _MOST_ACTIVITY:
        return None
    return Integers(replace(scaled, lower=lower, upper=upper), float(factors[-1]), is_exact)


def _factors(rows: Array, values: Array, count: int) -> tuple[Array, bool]:
    """Return for each row the least factor that makes it integer, and whether all have one."""
    distinct, which = np.unique(abs(values), return_inverse=True)
    near = [Fraction(value).limit_denominator(_MOST_DENOMINATOR) for value in distinct.tolist()]
    fits = np.isclose([float(fraction) for fraction in near], distinct, 1e-13, 0)
    denominators = np.where(fits, [fraction.denominator for fraction in near], _MOST_FACTOR + 1)
    factors = np.ones(count, np.int64)
    for denominator in np.unique(denominators[denominators > 1]):
        chosen = rows[denominators[which] == denominator]
        factors[chosen] = np.minimum(np.lcm(factors[chosen], denominator), _MOST_FACTOR + 1)
    return np.minimum(factors, _MOST_FACTOR), bool((factors <= _MOST_FACTOR).all())


def _has_integer_optimum(program: Program) -> bool:
    """Return whether the continuous variables have an integer optimum, whatever the others are.

    They do if their matrix is totally unimodular and all other data are integers (Hoffman and
    Kruskal, 1956). The test here is sufficient, and not necessary. The last row is the cutoff's.
    """
    rows, columns, values = program.entries
    row_count = len(program.row_lower)
    sides = np.nan_to_num([program.row_lower, program.row_upper], posinf=0, neginf=0)
    has_integer_sides = (abs(sides - sides.round()) < 1e-9).all(axis=0)
    is_unit_entry = has_integer_sides[rows] & (abs(values) == 1)

    # A variable that is the only continuous one in an equation is an integer itself.
    is_continuous = ~program.integer
    in_equation = is_unit_entry & (program.row_lower == program.row_upper)[rows]
    while True:
        is_alone = np.bincount(rows, is_continuous[columns])[rows] == 1
        is_tied = is_continuous[columns] & in_equation & is_alone
        if not is_tied.any():
            break
        is_continuous[columns[is_tied]] = False

    remaining = is_continuous[columns] & (rows < row_count - 1)
    ends = np.nan_to_num([program.lower, program.upper], posinf=0, neginf=0)[:, is_continuous]
    if not is_unit_entry[remaining].all() or (ends % 1).any():
        return False

    # A row or a column with a single entry of ±1 has no bearing on total unimodularity.
    while True:
        rows, columns, values = rows[remaining], columns[remaining], values[remaining]
        remaining = (np.bincount(rows)[rows] > 1) & (np.bincount(columns)[columns] > 1)
        if remaining.all():
            break
    # If each row left is a difference of two variables, the matrix is that of a network.
    return bool((np.bincount(rows) <= 2).all() and not np.bincount(rows, values).any())
