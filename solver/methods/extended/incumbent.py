"""The best solution and the bounds of an extended model, which all its tasks share."""

import math
import threading
from collections.abc import Callable

from ....runtime.arrays import Array
from ....runtime.budget import Budget
from ....runtime.solver_result import SolverResult

_GAINER_WEIGHT = 3.0
_LEAST_FRESHNESS = 0.3
_KEPT_SOLUTIONS = 3  # beside the best, in case Pyomo's own evaluation finds fault with that


class ModelIncumbent:
    """Keeps what is offered if it is better, and ends `budget` once the horizon is settled.

    All values are in the model's own units, as a minimisation. Any thread may use it.

    Attributes
    ----------
    solutions
        The last few solutions that were the best in their time, by column of the matrix. The best
        is last.
    note
        Why the solver has set a solution or a bound aside, if it has.
    """

    def __init__(
        self, unit: float, budget: Budget, on_change: Callable[[SolverResult], None]
    ) -> None:
        self.budget = Budget(parent=budget)
        self.solutions: list[Array] = []
        self.note = ""
        self._unit = unit
        self._on_change = on_change
        self._lock = threading.Lock()
        self._objective = math.inf
        self._bound = -math.inf  # at any horizon
        self._bound_within = -math.inf  # on the solutions within the horizon
        self._bound_beyond = -math.inf  # on the others, unless one within it is as good
        self._last_finder = ""
        self._last_found_at = 0.0
        self._last_prover = ""

    @property
    def values(self) -> Array | None:
        """The best solution, if there is one."""
        return self.solutions[-1] if self.solutions else None

    @property
    def overall(self) -> SolverResult:
        """The best value, and the best bound that holds at any horizon."""
        bound = max(self._bound, min(self._bound_within, self._bound_beyond))
        return SolverResult(self._objective, bound, self._unit, self.note)

    @property
    def within(self) -> SolverResult:
        """The best value, and the best bound that holds within the horizon."""
        return self.overall._replace(bound=max(self._bound, self._bound_within))

    def weight_of(self, engine: str) -> float:
        """Return a factor on an engine's time. It is higher for the last to gain, on either end."""
        return _GAINER_WEIGHT if engine in (self._last_finder, self._last_prover) else 1.0

    def freshness(self) -> float:
        """Return a factor on the searches' time. It falls while no better solution is found."""
        patience = 1 + 2 * self._last_found_at
        return max(_LEAST_FRESHNESS, patience / max(patience, self.budget.elapsed))

    def offer(self, values: Array, objective: float, engine: str) -> None:
        """Keep a solution if it is at least as good. An equal one lets a search cross a plateau."""
        with self._lock:
            if objective > self._objective:
                return
            if self.solutions and self.overall.met_by(objective):
                self.solutions[-1] = values
            else:
                self.solutions = [*self.solutions[-_KEPT_SOLUTIONS:], values]
                self._last_finder = engine
                self._last_found_at = self.budget.elapsed
            self._objective = objective
            self._note_change()

    def prove(self, bound: float, engine: str, at_any_horizon: bool) -> None:
        """Keep a bound on all solutions, or on those within the horizon."""
        with self._lock:
            if bound > self.within.bound:
                self._last_prover = engine
            self._bound_within = max(self._bound_within, bound)
            if at_any_horizon:
                self._bound = max(self._bound, bound)
            self._note_change()

    def prove_beyond(self, bound: float) -> None:
        """Keep a bound on the solutions that the horizon cuts off."""
        with self._lock:
            self._bound_beyond = max(self._bound_beyond, bound)
            self._note_change()

    def _note_change(self) -> None:
        """Report the figures, and end the budget if nothing is left to do. The lock is held."""
        self._on_change(self.overall)
        if self.within.is_settled:
            self.budget.cancel()
