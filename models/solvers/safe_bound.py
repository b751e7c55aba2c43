"""A bound from the linear relaxation that holds however badly the program is scaled.

Any multipliers of the rows give a valid bound, by weak duality. So HiGHS's may be as wrong as they
like, and only the sum has to be exact, which it is in fractions. See Neumaier and Shcherbina, "Safe
bounds in linear and mixed-integer linear programming" (2004).
"""

import math
from fractions import Fraction

import numpy as np

from ...runtime import highs
from ...runtime.budget import Budget
from ...runtime.linear_program import Program
from .ranges import finite_ranges

_WIDENING = 1e-9  # of the ranges, which are worked out in floating point


def safe_bound(program: Program, budget: Budget) -> float:
    """Return a proven lower bound on the objective, or −∞ if the multipliers give none."""
    result = highs.run(program.relaxed(), budget, with_multipliers=True)
    duals = result.multipliers
    if not result.found or duals is None or not np.isfinite(duals).all():
        return -math.inf
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    duals = np.where(np.isfinite(sides), duals, 0)

    bound = Fraction(program.offset)
    for row in np.flatnonzero(duals):
        bound += Fraction(duals[row]) * Fraction(sides[row])
    reduced_costs = list(map(Fraction, program.cost.tolist()))
    rows, columns, values = program.entries
    for entry in np.flatnonzero(duals[rows]):
        reduced_costs[columns[entry]] -= Fraction(duals[rows[entry]]) * Fraction(values[entry])

    lower, upper = finite_ranges(program)
    for cost, least, most in zip(reduced_costs, lower.tolist(), upper.tolist(), strict=True):
        if not cost:
            continue
        cheapest = least if cost > 0 else most
        if math.isinf(cheapest):
            return -math.inf
        bound += cost * Fraction(cheapest) - abs(cost) * Fraction(_WIDENING * abs(cheapest))
    return math.nextafter(float(bound), -math.inf)
