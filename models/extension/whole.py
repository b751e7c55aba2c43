"""The whole matrix of a changed model, for HiGHS and CP-SAT to try in turns of growing length.

Their bounds hold for the solutions within the matrix's horizon.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.highs import Program
from ...runtime.solver_result import SolverResult
from ..parts import alike_docks, largest_first
from ..solvers.cpsat import Cumulative, solve_with_cpsat
from ..solvers.dispatch import Solver, highs_options
from ..solvers.matrix import Model
from ..solvers.stages import solve_with_highs
from .changes import Changes
from .columns import Columns, Kind
from .solving import safe_cuts, symmetric_sides

HIGHS, CPSAT, CPSAT_WITHOUT_LP = ENGINES = "HiGHS", "CP-SAT", "CP-SAT without its LP"
_LEAST_SECONDS, _SECONDS_AN_ENTRY = 0.3, 3e-5


class Whole:
    """Any number of threads may use it. A turn shorter than `least_seconds` gets nowhere."""

    def __init__(self, model: Model, changes: Changes, columns: Columns) -> None:
        self._columns, self._program = columns, columns.with_rows(safe_cuts(model, changes))
        self._alike = [_own_docks(model, columns, side) for side in symmetric_sides(changes)]
        self.least_seconds = _LEAST_SECONDS + _SECONDS_AN_ENTRY * len(columns.program.entries[0])

    def turn(
        self,
        engine: str,
        best: Array | None,
        floor: int,
        implied: Iterable[Cumulative],
        seed: int,
        budget: Budget,
        on_solution: Callable[[Array], object],
    ) -> float:
        """A bound, in the model's units. `floor` bounds the instance's own objective."""
        columns, best = self._columns, None if best is None else self._renumbered(best)
        least = floor - columns.our_offset if floor else -np.inf
        program: Program = self._program.with_row(columns.our_cost, least, np.inf)
        if engine == HIGHS:
            options = highs_options(columns.scaled, Solver(seed=seed))
            outcome: SolverResult = solve_with_highs(program, budget, start=best, options=options)
            if outcome.values is not None:
                on_solution(outcome.values)
        else:
            outcome = solve_with_cpsat(
                program,
                budget,
                cutoff=math.inf if best is None else float(program.cost @ best),
                hint=best,
                implied=implied,
                with_lp=engine == CPSAT,
                seed=seed,
                on_solution=on_solution,
            )
        return columns.unscaled(outcome.bound)

    def _renumbered(self, values: Array) -> Array:
        """With docks that are alike in the order in which the largest trucks use them."""
        values = values.copy()
        for table in self._alike:
            used = values[table] > 0.5
            first_use = np.where(used.any(axis=0), used.argmax(axis=0), len(table))
            values[table] = used[:, np.argsort(first_use)]
        return values


def _own_docks(model: Model, columns: Columns, side: str) -> Array:
    """The columns that put a side's trucks, largest first, on its own docks."""
    trucks, docks = list(model.component(side)), alike_docks(model, side)
    numbers = columns.trucks[0] - columns.inbound * (side == "outbound")
    is_own = columns.of(Kind.DOCK) & (columns.number <= docks)
    own = np.flatnonzero(is_own & (numbers >= 0) & (numbers < len(trucks)))
    table = np.zeros((len(trucks), docks), int)
    table[numbers[own], columns.number[own] - 1] = own
    return table[[trucks.index(truck) for truck in largest_first(model.component(f"{side}_load"))]]
