"""Completing some of a solution's values to all of them, with HiGHS.

A search knows docks and times, but not the user's own variables. Whatever is returned here meets
every row of the matrix.
"""

import numpy as np

from ....runtime.arrays import Array
from ....runtime.budget import Budget
from ....schedules import Schedule
from ....schedules.assembly import stays_of
from ...solvers.dispatch import Solver, highs_options
from ...solvers.stages import solve_with_highs
from .columns import Columns, Kind

_NOISE = 1e-6


def completed(
    columns: Columns,
    values: Array,
    free: Array,
    budget: Budget,
    seed: int = 0,
    is_solution: bool = False,
    gap: float = 0.0,
) -> Array | None:
    """Return the best solution that differs from these values only in the free columns, if any.

    With `is_solution`, HiGHS starts from the values. It may stop within a relative `gap`.
    """
    program = columns.program
    is_outside = (values < program.lower - _NOISE) | (values > program.upper + _NOISE)
    part = program.restricted_to(free, values)
    rows_with_free_columns = np.unique(part.entries[0])
    has_hopeless_row = len(rows_with_free_columns) < len(part.row_lower)
    if has_hopeless_row or is_outside[~free].any():
        return None
    options = highs_options(columns.scaled, Solver(seed=seed))
    if gap:
        options["mip_rel_gap"] = gap
    start = values[free] if is_solution else None
    result = solve_with_highs(part, budget, start=start, options=options)
    if result.values is None:
        return None
    solution = values.copy()
    solution[free] = result.values
    return solution if program.is_feasible(solution) else None


def as_it_is(columns: Columns, schedule: Schedule, budget: Budget) -> Array | None:
    """Return a solution with the very docks, times and flows of a schedule, if there is one."""
    return completed(columns, columns.values_in(schedule), _beside_a_schedule(columns), budget)


def from_proposal(columns: Columns, schedule: Schedule, budget: Budget) -> Array | None:
    """Return a solution with the docks and departures that one of our searches proposes.

    Outbound trucks may dock at other times. Under truck handover the goods may be routed anew,
    which is quick there. A truck that has modes takes one that fits the length of its stay.
    """
    values = columns.values_in(schedule)
    free = _beside_a_schedule(columns)
    free |= columns.of(Kind.START) & (columns.trucks[0] >= columns.inbound)
    if columns.routes_matter and columns.instance.handover == "truck":
        free |= columns.of(Kind.FLOW, Kind.FROM_STOCK, Kind.LINK)
    _, starts, ends = stays_of(columns.instance, schedule).T
    for truck, (options, handling) in columns.modes.items():
        fits = handling == ends[truck] - starts[truck]
        if fits.any():
            free[options[~fits]] = False
    return completed(columns, values, free, budget)


def _beside_a_schedule(columns: Columns) -> Array:
    """Return for each column whether a schedule leaves its value open in a way that may matter."""
    free = columns.of(Kind.THEIRS, Kind.MAKESPAN, Kind.OTHER)
    free |= columns.of(Kind.FIRST, Kind.LINK) & columns.touched
    handover = columns.of(Kind.MARK, Kind.PACE)
    if columns.touched[handover].any():
        free |= handover
    return free
