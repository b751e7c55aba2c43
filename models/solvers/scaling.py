"""Putting a program into units in which a solver's absolute tolerances mean something.

HiGHS takes a cost of 1e-8 for zero, drops coefficients below 1e-9, and accepts any row that is
off by 1e-6. So each row, and the objective, is divided by its least term. Our own formulations
are in such units already, and pass unchanged.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.linear_program import Program

# A binary may be off by the tolerance, which HiGHS handles well down to 1e-8. Times this span,
# that is still a small share of the row's least term.
MOST_SPAN = 2e7


class Scaled(NamedTuple):
    """A scaled program without its offset, and what one unit of each part is in the original."""

    program: Program
    columns: Array  # the unit of each column
    rows: Array  # the unit of each row
    objective: float  # the unit of the objective
    spans: Array  # the greatest term over the least, of each row and then of the objective


def scale(program: Program) -> Scaled:
    """Return the program with the least term of each row, and of the objective, scaled to 1."""
    rows, columns, values = program.entries
    count = len(program.row_lower)
    column_units = _column_units(program)
    values = values * column_units[columns]
    least = np.full(count, np.inf)
    greatest = np.zeros(count)
    np.minimum.at(least, rows, abs(values))
    np.maximum.at(greatest, rows, abs(values))
    # A row without variables is true or false, however small its constant.
    sides = np.abs([program.row_lower, program.row_upper]).min(axis=0, initial=1.0)
    row_units = np.where(greatest > 0, least, np.where(sides > 1e-12, sides, 1.0))

    cost = program.cost * column_units
    unit = _cost_unit(abs(cost[cost != 0]))
    cost = cost / unit
    scaled = replace(
        program,
        cost=np.where(np.isclose(cost, cost.round(), 1e-13, 0), cost.round(), cost),
        offset=0.0,
        lower=program.lower / column_units,
        upper=program.upper / column_units,
        entries=(rows, columns, values / row_units[rows]),
        row_lower=program.row_lower / row_units,
        row_upper=program.row_upper / row_units,
    )
    # Beside a huge constant, a float could no longer tell two objectives apart.
    objective_span = max(abs(cost).max(initial=1.0), abs(program.offset) / unit * 1e-6)
    spans = np.append(greatest / row_units, objective_span)
    return Scaled(scaled, column_units, row_units, unit, spans)


def _column_units(program: Program) -> Array:
    """Return each column's unit, which is at most 1.

    An integer variable has the unit 1. A continuous one needs a finer unit if it must follow a
    finer term in one of its rows. The units spread from the integer variables, row by row.
    """
    rows, columns, values = program.entries
    units = np.where(program.integer, 1.0, np.inf)
    while True:
        finest = np.full(len(program.row_lower), np.inf)
        np.minimum.at(finest, rows, abs(values) * units[columns])
        needed = np.full(len(units), np.inf)
        np.minimum.at(needed, columns, finest[rows] / abs(values))
        reached = np.isinf(units) & np.isfinite(needed)
        if not reached.any():
            return np.minimum(units, 1.0)
        units[reached] = np.minimum(needed[reached], 1.0)


def _cost_unit(costs: Array) -> float:
    """Return the objective's unit. Integer costs stay integers, as a bound can then round up."""
    if not len(costs):
        return 1.0
    if (costs == costs.round()).all():
        return float(math.gcd(*map(int, costs)))
    return float(costs.min())
