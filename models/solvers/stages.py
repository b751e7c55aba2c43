"""Solving a MIP in stages: first its binary variables, and then the other whole ones.

Times and quantities are left continuous at first. That is a relaxation, so its bound is valid, and
whole values at the same objective nearly always exist. It is also safer. Where times are whole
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
from ...runtime.highs import Program, consistent_bound, round_bound
from ...runtime.solver_result import SolverResult

_LARGE_FACTOR = 3_000  # a tenth of the least at which we have seen such an error
_SECONDS_TO_ROUND = 2.0  # are kept back from the first stage, unless that is over a tenth


class Attempt(Protocol):
    """One call of a solver. Where it `differs`, it must take another path than the usual one."""

    def __call__(
        self, program: Program, budget: Budget, start: Array | None, differs: bool = False
    ) -> SolverResult: ...


def has_large_factors(program: Program) -> bool:
    """Whether a solver's word on general whole variables is in doubt."""
    return bool(abs(program.entries[2]).max(initial=0) > _LARGE_FACTOR)


def solve_with_highs(
    program: Program,
    budget: Budget,
    *,
    start: Array | None = None,
    options: dict[str, Any] | None = None,
    on_bound: Callable[[float], None] | None = None,
) -> SolverResult:
    """Solve in stages with HiGHS. The arguments are those of `highs.run`."""
    is_whole = program.has_integer_objective
    settings = {"mip_abs_gap": highs.gap_for(program), **(options or {})}
    attempts = 0

    def report(bound: float) -> None:
        if on_bound and attempts == 1:  # the later stages' bounds do not stand by themselves
            on_bound(round_bound(bound, is_whole))

    def attempt(
        program: Program, budget: Budget, start: Array | None, differs: bool = False
    ) -> SolverResult:
        nonlocal attempts
        attempts += 1
        own = settings | {"presolve": "off"} if differs else settings
        return highs.run(program, budget, start=start, options=own, on_bound=report)

    return solve_in_stages(program, budget, start, attempt)


def solve_in_stages(
    program: Program, budget: Budget, start: Array | None, attempt: Attempt
) -> SolverResult:
    """The best solution that meets every row, and a bound."""
    is_whole = program.has_integer_objective
    binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
    share = max(0.9, 1 - _SECONDS_TO_ROUND / max(budget.remaining, 1e-9))
    integer = binary
    if not has_large_factors(program):
        # A solver that knows its objective to be whole rounds its bounds, which saves much time.
        integer = binary | (program.integer & (program.cost != 0))
    relaxed = attempt(replace(program, integer=integer), budget.share(share), start)
    best = _better(program, SolverResult(bound=round_bound(relaxed.bound, is_whole)), start)
    if relaxed.values is None or best.optimal:
        return best

    with_fixed_binaries = replace(
        program,
        lower=np.where(binary, relaxed.values, program.lower),
        upper=np.where(binary, relaxed.values, program.upper),
    )
    best = _better(program, best, attempt(with_fixed_binaries, budget, None).values)
    relaxation_is_solved = best.bound >= relaxed.objective - 1 if is_whole else relaxed.optimal
    if best.optimal or not relaxation_is_solved:
        return best

    # Only the full program can close the gap. With large factors, two runs must agree on its bound.
    bounds = []
    for differs in (False, True) if has_large_factors(program) else (False,):
        outcome = attempt(program, budget, best.values, differs)
        best = _better(program, best, outcome.values)
        bounds.append(outcome.bound)
    return best._replace(bound=consistent_bound(max(best.bound, min(bounds)), best.objective))


def _better(program: Program, best: SolverResult, values: Array | None) -> SolverResult:
    """The better of two solutions. One that held only within big-M tolerances is dropped."""
    if values is None or not program.is_feasible(values):
        return best
    objective = float(program.cost @ values + program.offset)
    if objective >= best.objective:
        return best
    return SolverResult(objective, consistent_bound(best.bound, objective), values=values)
