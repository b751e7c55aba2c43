"""Solving a MIP with HiGHS in stages: first its binary variables, and then the others.

Times and quantities are left continuous at first. That is a relaxation, so its bound is valid, and
whole values at the same objective nearly always exist. It is also much faster, and safer. Where
times are whole variables in the tens of thousands, HiGHS's cuts and its rounding of bounds turn
noise into whole units: on about one tiny model in a thousand it then calls a wrong value optimal.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...runtime import highs
from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.highs import Outcome, Program, agreed, round_bound

_LARGE_FACTOR = 3_000  # beyond it, one run of HiGHS on general whole variables proves nothing
_SECONDS_TO_ROUND = 2.0  # are kept back from the first stage, unless that is over a tenth


def solve_in_stages(
    program: Program,
    budget: Budget,
    *,
    start: Array | None = None,
    options: dict[str, Any] | None = None,
    on_bound: Callable[[float], None] = lambda bound: None,
) -> Outcome:
    """The best solution that meets every row, and a bound. The arguments are `highs.run`'s."""
    is_whole = program.whole_objective
    options = {"mip_abs_gap": highs.gap_for(program), **(options or {})}
    binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
    relaxed = highs.run(
        replace(program, integer=binary),
        budget.share(max(0.9, 1 - _SECONDS_TO_ROUND / max(budget.remaining, 1e-9))),
        start=start,
        options=options,
        on_bound=lambda bound: on_bound(round_bound(bound, is_whole)),
    )
    best = _better(program, Outcome(bound=round_bound(relaxed.bound, is_whole)), start)
    if relaxed.values is None or best.optimal:
        return best

    with_fixed_binaries = replace(
        program,
        lower=np.where(binary, relaxed.values, program.lower),
        upper=np.where(binary, relaxed.values, program.upper),
    )
    best = _better(program, best, highs.run(with_fixed_binaries, budget).values)
    relaxation_is_solved = best.bound >= relaxed.objective - 1 if is_whole else relaxed.optimal
    if best.optimal or not relaxation_is_solved:
        return best
    return _solve_all_whole(program, budget, best, options)


def _solve_all_whole(
    program: Program, budget: Budget, best: Outcome, options: dict[str, Any]
) -> Outcome:
    """Improve on the outcome so far, with every whole variable declared as such.

    With large factors, a second run takes another path, and only the lower of the bounds counts.
    """
    runs = [options]
    if abs(program.entries[2]).max(initial=0) > _LARGE_FACTOR:
        runs.append(options | {"presolve": "off"})
    bounds = []
    for settings in runs:
        outcome = highs.run(program, budget, start=best.values, options=settings)
        best = _better(program, best, outcome.values)
        bounds.append(outcome.bound)
    return best._replace(bound=agreed(max(best.bound, min(bounds)), best.objective))


def _better(program: Program, best: Outcome, values: Array | None) -> Outcome:
    """The better of two solutions. One that held only within big-M tolerances is dropped."""
    if values is None or not program.holds(values):
        return best
    objective = float(program.cost @ values + program.offset)
    if objective >= best.objective:
        return best
    return Outcome(values, objective, agreed(best.bound, objective))
