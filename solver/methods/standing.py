"""How the solve of an extended model stands: its best solution, its bounds, and who is gaining."""

import math
import threading

from ...models.extension.changes import Changes
from ...models.extension.columns import Columns
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.solver_result import SolverResult
from ...schedules.incumbent import Incumbent

_WINNER = 3.0  # the claim to time of whoever made the last gain, in the objective or the bound


class Standing:
    """Any thread may use it. `budget` ends once nothing is left to do within the horizon.

    Attributes
    ----------
    values, objective
        The best solution of the matrix.
    later
        A bound on the solutions beyond the matrix's horizon, unless one within it is as good.
    gained
        When the objective last fell.
    """

    def __init__(self, base: Incumbent, changes: Changes, columns: Columns, budget: Budget) -> None:
        self._base, self._changes, self._columns = base, changes, columns
        self.budget, self._lock = Budget(parent=budget), threading.Lock()
        self.values: Array | None = None
        self.objective, self.gained = math.inf, 0.0
        self._bound = self._inside = self.later = -math.inf
        self._finder = self._prover = ""

    @property
    def floor(self) -> int:
        """A bound on the instance's own objective, or 0."""
        return self._base.bound if self._changes.only_adds and self._base.found else 0

    @property
    def verdict(self) -> SolverResult:
        """At any horizon."""
        bound, base = max(self._bound, min(self._inside, self.later)), self._base
        if self._changes.only_adds and base.infeasible:
            bound = math.inf
        elif self._changes.only_adds:
            bound = max(bound, base.bound + self._changes.surcharge)
        return SolverResult(self.objective, bound, self._columns.scaled.objective)

    @property
    def inside(self) -> SolverResult:
        """Within the matrix's horizon."""
        verdict = self.verdict
        return verdict._replace(bound=max(verdict.bound, self._inside))

    @property
    def settled(self) -> bool:
        return (inside := self.inside).optimal or inside.infeasible

    def claim(self, engine: str, usual: float = 1.0) -> float:
        return _WINNER if engine in (self._finder, self._prover) else usual

    def keep(self, values: Array | None, engine: str) -> bool:
        """Says whether there was a solution."""
        if values is None:
            return False
        objective = self._columns.objective(values)
        with self._lock:
            if not self.verdict.met_by(objective) or self.values is None:
                self.gained, self._finder = self.budget.elapsed, engine
            if objective <= self.objective:
                self.values, self.objective = values, objective
        self.look()
        return True

    def prove(self, bound: float, engine: str = "", only_inside: bool = False) -> None:
        with self._lock:
            if engine and bound > self.inside.bound:
                self._prover = engine
            self._inside = max(self._inside, bound)
            self._bound = max(self._bound, -math.inf if only_inside else bound)
        self.look()

    def look(self) -> None:
        if self.settled:
            self.budget.cancel()
