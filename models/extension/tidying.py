"""Among a changed model's solutions of one value, one in which trucks leave early."""

from dataclasses import replace

import numpy as np

from ...runtime import highs
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.clock import work_time
from ..solvers.dispatch import Solver, highs_options
from ..solvers.stages import solve_with_highs
from .columns import Columns, Kind

_SECONDS, _NODES = 1.0, 30  # for other docks and orders


def tidied(columns: Columns, values: Array, budget: Budget) -> Array:
    """First only times and quantities move. If that was quick, all else may change too."""
    program = _no_worse(columns, values)
    options = highs_options(columns.scaled, Solver()) | {"mip_max_nodes": _NODES}
    choices, began = program.integer & (program.upper - program.lower <= 1), work_time()
    for free, share in ((~choices, budget), (choices | ~choices, budget.share(1, _SECONDS))):
        part, found = program.restricted_to(free, values), values.copy()
        outcome = solve_with_highs(part, share, start=values[free], options=options)
        found[free] = values[free] if outcome.values is None else outcome.values
        if program.is_feasible(found) and columns.program.cost @ (found - values) <= 0:
            values = found
        if work_time() - began > _SECONDS / 10:
            break
    return values


def _no_worse(columns: Columns, values: Array) -> highs.Program:
    """It holds the objective, and minimises the departures, the stays and the last departure."""
    program, outbound = columns.program, columns.trucks[0] >= columns.inbound
    cost = 2.0 * columns.of(Kind.END) + columns.count * columns.of(Kind.MAKESPAN)
    cost += columns.of(Kind.START) * np.where(outbound, -1, 1)
    value = float(program.cost @ values)
    return replace(program.with_row(program.cost, -np.inf, value), cost=cost)
