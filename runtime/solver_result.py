"""What a call of any MIP, LP or constraint solver returns."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .arrays import Array

GAP = 1e-6  # a bound this near proves a solution, in units of the objective's least term


@dataclass
class Effort:
    """What a MIP solver says about its tree. A caller that wants to know hands one in.

    Attributes
    ----------
    nodes
        The nodes of all its calls together, or None if it does not say.
    root_bound
        Its bound at the end of the first call's root node, after presolve and cuts.
    """

    nodes: int | None = None
    root_bound: float | None = None

    def add(self, nodes: int, root_bound: float) -> None:
        """Count one call."""
        if self.nodes is None and abs(root_bound) < 1e19:  # a solver's infinity lies above that
            self.root_bound = root_bound
        self.nodes = (self.nodes or 0) + nodes


class SolverResult(NamedTuple):
    """The best solution that a solver found, and its proven bound, both of a minimisation.

    Attributes
    ----------
    objective
        The best solution's value. It is infinite if no solution was found.
    bound
        No solution is better than this. It is infinite if none exists.
    unit
        The objective's least term, to which tolerances are relative.
    note
        Why a solution or a bound was set aside, if one was.
    values
        The solution of a matrix, by column. That of a Pyomo model stays in the model's variables.
    multipliers
        For an LP, on request: the rows' duals, or a dual ray if it is infeasible.
    """

    objective: float = math.inf
    bound: float = -math.inf
    unit: float = 1.0
    note: str = ""
    values: Array | None = None
    multipliers: Array | None = None

    @property
    def found(self) -> bool:
        """Whether there is a solution."""
        return self.objective < math.inf

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that there is no solution."""
        return self.bound == math.inf

    @property
    def optimal(self) -> bool:
        """Whether there is a solution, and the bound meets its value."""
        return self.found and self.met_by(self.bound)

    @property
    def is_settled(self) -> bool:
        """Whether the solution is optimal, or it is proven that there is none."""
        return self.optimal or self.infeasible

    def met_by(self, bound: float) -> bool:
        """Say whether this bound would prove the solution optimal."""
        return bound >= self.objective - GAP * self.unit
