"""A program in whole numbers and finite ranges, which is all that CP-SAT takes.

Rounding a variable to a grid, or cutting its range, restricts a program. So a bound on the result
holds for the original only where an argument shows that some optimum survives.
"""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.highs import Program
from .ranges import finite_ranges

_MOST_DENOMINATOR, _MOST_FACTOR, _FAR = 10_000, 10**6, 1e9
_MOST_LEVEL = 2.0**52  # of a row, so that floats still hold it exactly
_NOISE = 1e-6


class Integers(NamedTuple):
    """The objective is `factor` times the original's. `is_exact` if both have one optimum."""

    program: Program
    factor: float
    is_exact: bool


def in_integers(program: Program, ceiling: float) -> Integers | None:
    """The solutions whose objective is below the ceiling, by more than noise.

    None if the numbers are too large, or if nothing shows that the objective is bounded.
    """
    limited = program.with_row(program.cost, -np.inf, ceiling - program.offset - 2 * _NOISE)
    rows, columns, values = limited.entries
    factors, are_exact = _factors(rows, values, len(limited.row_lower))
    lower, upper = limited.row_lower * factors, limited.row_upper * factors
    values = (values * factors[rows]).round()
    kept = values != 0
    whole = replace(
        program,
        cost=(program.cost * factors[-1]).round(),
        offset=0.0,
        entries=(rows[kept], columns[kept], values[kept]),
        row_lower=lower,
        row_upper=upper,
    )
    is_exact = are_exact and _has_whole_optimum(whole)
    whole = replace(whole, row_lower=np.ceil(lower - _NOISE), row_upper=np.floor(upper + _NOISE))
    lower, upper = finite_ranges(replace(whole, integer=np.ones_like(whole.integer)))
    is_exact &= bool(np.isfinite([lower, upper]).all())
    if np.isinf(np.where(whole.cost > 0, lower, upper)[whole.cost != 0]).any():
        return None
    lower = np.where(np.isinf(lower), np.minimum(upper, 0) - _FAR, lower)
    upper = np.where(np.isinf(upper), np.maximum(lower, 0) + _FAR, upper)
    sizes = np.maximum(abs(lower), abs(upper))
    levels = np.bincount(rows, abs(values) * sizes[columns], 1)
    if max(levels.max(), sizes.max(initial=0)) > _MOST_LEVEL:
        return None
    return Integers(replace(whole, lower=lower, upper=upper), float(factors[-1]), is_exact)


def _factors(rows: Array, values: Array, count: int) -> tuple[Array, bool]:
    """For each row, the least factor that makes it whole, and whether all rows have one."""
    distinct, which = np.unique(abs(values), return_inverse=True)
    near = [Fraction(value).limit_denominator(_MOST_DENOMINATOR) for value in distinct.tolist()]
    fits = np.isclose([float(fraction) for fraction in near], distinct, 1e-13, 0)
    denominators = np.where(fits, [fraction.denominator for fraction in near], _MOST_FACTOR + 1)
    factors = np.ones(count, np.int64)
    for denominator in np.unique(denominators[denominators > 1]):
        chosen = rows[denominators[which] == denominator]
        factors[chosen] = np.minimum(np.lcm(factors[chosen], denominator), _MOST_FACTOR + 1)
    return np.minimum(factors, _MOST_FACTOR), bool((factors <= _MOST_FACTOR).all())


def _has_whole_optimum(program: Program) -> bool:
    """Whether, given the whole variables, the others have an optimum in whole numbers too.

    They do if their matrix is totally unimodular and all else is whole. It is so if, once the rows
    and columns with a single entry are struck out, only differences of two are left. A variable
    that an equation ties to whole ones is whole itself. The last row is the objective's.
    """
    rows, columns, values = program.entries
    count, loose = len(program.row_lower), ~program.integer
    sides = np.nan_to_num([program.row_lower, program.row_upper], posinf=0, neginf=0)
    fits = (abs(sides - sides.round()) < 1e-9).all(axis=0)[rows] & (abs(values) == 1)
    ties = fits & (program.row_lower == program.row_upper)[rows]
    while (tied := loose[columns] & ties & (np.bincount(rows, loose[columns])[rows] == 1)).any():
        loose[columns[tied]] = False
    left = loose[columns] & (rows < count - 1)
    ends = np.nan_to_num([program.lower, program.upper], posinf=0, neginf=0)[:, loose]
    if not fits[left].all() or (ends % 1).any():
        return False
    rows, columns, values = rows[left], columns[left], values[left]
    while not (stay := (np.bincount(rows)[rows] > 1) & (np.bincount(columns)[columns] > 1)).all():
        rows, columns, values = rows[stay], columns[stay], values[stay]
    return bool((np.bincount(rows) <= 2).all() and not np.bincount(rows, values).any())
