"""Solving a MIP in stages: first its binary variables, and then the other integer ones.

Times and quantities are left continuous at first. That is a relaxation, so its bound is valid, and
integer values at the same objective nearly always exist. It is also safer. Where times are integer
variables in the tens of thousands, a solver's cuts and its rounding of bounds turn noise into whole
units. HiGHS and SCIP then call a wrong value optimal on about one tiny model in a thousand.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ...runtime import highs
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.highs import consistent_bound, round_bound
from ...runtime.linear_program import Program
from ...runtime.solver_result import Effort, SolverResult

_LARGE_FACTOR = 3_000  # a tenth of the least at which we have seen such an error
_SECONDS_TO_ROUND = 2.0  # are kept back from the first stage, unless that is over a tenth


class Attempt(Protocol):
    """One call of a solver. A second opinion must take another path than the usual call."""

    def __call__(
        self, program: Program, budget: Budget, start: Array | None, is_second_opinion: bool = False
    ) -> SolverResult: ...


def has_large_factors(program: Program) -> bool:
    """Return whether a solver's claims about general integer variables are in doubt."""
    return bool(abs(program.entries[2]).max(initial=0) > _LARGE_FACTOR)


def solve_with_highs(
    program: Program,
    budget: Budget,
    *,
    start: Array | None = None,
    options: dict[str, Any] | None = None,
    on_bound: Callable[[float], None] | None = None,
    effort: Effort | None = None,
) -> SolverResult:
    """Solve in stages with HiGHS. The arguments are those of `highs.run`."""
    is_integer = program.has_integer_objective
    settings = {"mip_abs_gap": highs.gap_for(program), **(options or {})}
    attempts = 0

    def report(bound: float) -> None:
        if on_bound and attempts == 1:  # the later stages' bounds do not stand by themselves
            on_bound(round_bound(bound, is_integer))

    def attempt(
        program: Program, budget: Budget, start: Array | None, is_second_opinion: bool = False
    ) -> SolverResult:
        nonlocal attempts
        attempts += 1
        own = settings | {"presolve": "off"} if is_second_opinion else settings
        return highs.run(program, budget, start=start, options=own, on_bound=report, effort=effort)

    return solve_in_stages(program, budget, start, attempt)


def solve_in_stages(
    program: Program, budget: Budget, start: Array | None, attempt: Attempt
) -> SolverResult:
    """Return the best solution that meets every row, and a bound. `attempt` calls the solver."""
    is_integer = program.has_integer_objective
    binary = program.integer & (program.lower >= 0) & (program.upper <= 1)

    # Stage 1 solves a relaxation, in which the general integer variables are continuous. Only where
    # the numbers are small do those in the objective stay integers.
    share = max(0.9, 1 - _SECONDS_TO_ROUND / max(budget.remaining, 1e-9))
    integer = binary
    if not has_large_factors(program):
        # A solver that knows its objective to be an integer rounds its bounds, which saves much
        # time.
        integer = binary | (program.integer & (program.cost != 0))
    relaxed = attempt(replace(program, integer=integer), budget.share(share), start)
    best = _better(program, SolverResult(bound=round_bound(relaxed.bound, is_integer)), start)
    if relaxed.values is None or best.optimal:
        return best

    # Stage 2 keeps the binaries, and looks for integer values of the other variables.
    with_fixed_binaries = replace(
        program,
        lower=np.where(binary, relaxed.values, program.lower),
        upper=np.where(binary, relaxed.values, program.upper),
    )
    best = _better(program, best, attempt(with_fixed_binaries, budget, None).values)
    relaxation_is_solved = best.bound >= relaxed.objective - 1 if is_integer else relaxed.optimal
    if best.optimal or not relaxation_is_solved:
        return best

    # Stage 3: only the full program can close the gap. With large factors, two runs must agree on
    # its bound.
    bounds = []
    for is_second_opinion in (False, True) if has_large_factors(program) else (False,):
        result = attempt(program, budget, best.values, is_second_opinion)
        best = _better(program, best, result.values)
        bounds.append(result.bound)
    return best._replace(bound=consistent_bound(max(best.bound, min(bounds)), best.objective))


def _better(program: Program, best: SolverResult, values: Array | None) -> SolverResult:
    """Return the better of two solutions. One that held only by the tolerances is dropped."""
    if values is None or not program.is_feasible(values):
        return best
    objective = float(program.cost @ values + program.offset)
    if objective >= best.objective:
        return best
    return SolverResult(objective, consistent_bound(best.bound, objective), values=values)
