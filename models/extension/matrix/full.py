"""The full matrix of a changed model with the safe cuts, for branch and cut.

HiGHS solves it. Under unit handover CP-SAT does too, with its LP switched on. That LP learns more
from the cuts and the rows here than from the intervals of `intervals.py`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....runtime import ortools
from ....runtime.arrays import Array
from ....runtime.budget import Budget
from ....runtime.solver_result import SolverResult
from ...parts import alike_docks, largest_first
from ...solvers.cpsat import improve_in_integers
from ...solvers.dispatch import Solver, highs_options
from ...solvers.integers import Integers
from ...solvers.matrix import Model
from ...solvers.stages import solve_with_highs
from ..changes import Changes
from ..cuts import safe_cuts, symmetric_sides
from .columns import Columns


class FullMatrix:
    """Solves the full matrix, which must be complete. It reads the model only when it is made."""

    def __init__(self, model: Model, changes: Changes, columns: Columns) -> None:
        self._columns = columns
        self._program = columns.with_cuts(safe_cuts(model, changes))
        sides = symmetric_sides(model, changes)
        self._dock_tables = [_alike_dock_columns(model, columns, side) for side in sides]

    @property
    def size(self) -> int:
        """The number of entries in the model's rows."""
        rows, _, _ = self._columns.program.entries
        return len(rows)

    def solve_with_highs(
        self, best: Array | None, floor: int, seed: int, budget: Budget
    ) -> SolverResult:
        """Return a solution and a bound within the matrix's horizon, both in the scaled units.

        HiGHS starts from `best`. `floor` is a bound on the instance's own objective, or 0.
        """
        program = self._columns.with_floor(self._program, floor)
        start = None if best is None else self._renumbered(best)
        options = highs_options(self._columns.scaled, Solver(seed=seed))
        return solve_with_highs(program, budget, start=start, options=options)

    def solve_with_cpsat(
        self, best: Array | None, floor: int, seed: int, budget: Budget, settings: Mapping[str, Any]
    ) -> SolverResult:
        """Return a bound within the matrix's horizon, and a solution if it is better than `best`.

        The arguments are those of `solve_with_highs`, and CP-SAT's settings.
        """

        def hinted_model(integers: Integers) -> Any:
            cp = ortools.model_of(integers.program)
            if best is not None:
                ortools.set_hint(cp, np.arange(len(best)), self._renumbered(best))
            return cp

        program = self._columns.with_floor(self._program, floor)
        result = improve_in_integers(program, best, hinted_model, budget, seed, settings)
        if result.values is None or program.is_feasible(result.values):
            return result
        return result._replace(values=None)  # a coefficient had to be rounded for CP-SAT

    def _renumbered(self, values: Array) -> Array:
        """Return a solution whose docks that are alike are numbered as `dock_symmetry` asks."""
        values = values.copy()
        for table in self._dock_tables:
            is_used = values[table] > 0.5
            first_use = np.where(is_used.any(axis=0), is_used.argmax(axis=0), len(table))
            values[table] = is_used[:, np.argsort(first_use)]
        return values


def _alike_dock_columns(model: Model, columns: Columns, side: str) -> Array:
    """Return the columns that put a side's trucks, largest first, on its docks that are alike."""
    at_dock = model.component(f"{side}_dock")
    docks = range(1, alike_docks(model, side) + 1)
    trucks = largest_first(model.component(f"{side}_load"))
    return np.array([columns.columns_of(at_dock[truck, d] for d in docks) for truck in trucks], int)
