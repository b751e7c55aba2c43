"""Choosing, among a changed model's solutions of one value, one in which trucks leave early."""

from dataclasses import replace

import numpy as np

from ....runtime.arrays import Array
from ....runtime.budget import Budget
from ....runtime.clock import work_time
from ....runtime.linear_program import Program
from ...solvers.dispatch import Solver, highs_options
from ...solvers.stages import solve_with_highs
from .columns import Columns, Kind

# The limits on the search for other docks and orders.
_SECONDS = 1.0
_NODES = 30


def tidied(columns: Columns, values: Array, budget: Budget) -> Array:
    """Return a solution that is no worse. At first only its times and quantities may change.

    If that was quick, all else may change too.
    """
    program = _tidiness_program(columns, values)
    is_binary = program.integer & (program.upper - program.lower <= 1)
    began = work_time()
    values = _improved(columns, program, values, ~is_binary, budget)
    if work_time() - began > _SECONDS / 10:
        return values
    return _improved(columns, program, values, np.ones_like(is_binary), budget.share(1, _SECONDS))


def _improved(
    columns: Columns, program: Program, values: Array, free: Array, budget: Budget
) -> Array:
    """Return the tidiest solution that is found in the free columns, or else the given one."""
    options = highs_options(columns.scaled, Solver()) | {"mip_max_nodes": _NODES}
    part = program.restricted_to(free, values)
    result = solve_with_highs(part, budget, start=values[free], options=options)
    if result.values is None:
        return values
    found = values.copy()
    found[free] = result.values
    is_no_worse = columns.program.cost @ (found - values) <= 0
    return found if is_no_worse and program.is_feasible(found) else values


def _tidiness_program(columns: Columns, values: Array) -> Program:
    """Return the program that holds the objective, and minimises the ends, stays and makespan."""
    program = columns.program
    is_outbound = columns.trucks[0] >= columns.inbound
    cost = 2.0 * columns.of(Kind.END) + columns.count * columns.of(Kind.MAKESPAN)
    cost += columns.of(Kind.START) * np.where(is_outbound, -1, 1)
    value = float(program.cost @ values)
    return replace(program.with_row(program.cost, -np.inf, value), cost=cost)
