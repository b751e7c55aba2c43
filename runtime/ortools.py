"""The one place that calls CP-SAT."""

import functools
import importlib
import logging
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .arrays import Array
from .budget import Budget
from .errors import InputError
from .linear_program import Program

log = logging.getLogger("crossdock")

SAFE_SETTINGS = {
    # This step of its presolve has given false proofs in 9.15 (OR-Tools issues 5274 and 5293).
    "presolve_inclusion_work_limit": 0,
    # Its own handler of Ctrl-C removes Python's for good, after which Ctrl-C kills the process.
    "catch_sigint_signal": False,
}
_INFINITY = 2**62


def cp_model() -> Any:
    """Import CP-SAT's module. It brings its own HiGHS, which clashes with some highspy versions."""
    try:
        # The compiled part goes first. `cp_model` would load pandas and with it pyarrow before
        # that, after which a solve can hang on macOS (OR-Tools issue 5119).
        importlib.import_module("ortools.sat.python.cp_model_helper")
        from ortools.sat.python import cp_model
    except (ImportError, ValueError) as error:  # the second comes from a pandas that is too old
        raise InputError(
            f"CP-SAT cannot be loaded ({error}). Try: pip install --upgrade ortools highspy pandas"
        ) from None
    return cp_model


@functools.cache
def is_available() -> bool:
    """Return whether CP-SAT can be imported. If not, a warning says so, once."""
    try:
        return bool(cp_model())
    except InputError as error:
        log.warning("%s\nGoing on without CP-SAT.", error)
        return False


def model_of(program: Program, conditions: Mapping[int, list[int]] | None = None) -> Any:
    """Return a program as a CP-SAT model, with a variable for each column, in the same order.

    All its numbers must be integers, and its columns' ranges finite. A row that has `conditions`
    holds only where all those literals do. A literal is a binary column c, or ~c for its negation.
    The model is written as a protocol buffer, which is far quicker than CP-SAT's expressions.
    """
    model = cp_model().CpModel()
    proto = model.proto
    for domain in zip(_integers(program.lower), _integers(program.upper), strict=True):
        proto.variables.add().domain.extend(domain)
    _add_rows(proto, program)
    for row, literals in (conditions or {}).items():
        proto.constraints[row].enforcement_literal.extend(literals)

    costly_columns = np.flatnonzero(program.cost)
    proto.objective.vars.extend(costly_columns.tolist())
    proto.objective.coeffs.extend(_integers(program.cost[costly_columns]))
    return model


def set_hint(model: Any, variables: Array, values: Array) -> None:
    """Give a model these values to start from, for the variables with these indices."""
    model.clear_hints()
    model.proto.solution_hint.vars.extend(variables.tolist())
    model.proto.solution_hint.values.extend(_integers(values.round()))


def complete_hint(model: Any, budget: Budget) -> bool:
    """Extend a model's hint to all its variables. Return whether it belongs to a solution.

    CP-SAT takes a complete hint as its first solution, but may never find one near a partial hint.
    """
    solutions = []
    settings = {
        "num_workers": 1,
        "fix_variables_to_their_hinted_value": True,
        "stop_after_first_solution": True,
    }
    solve(model, budget, 0, lambda listener: solutions.append(values_in(listener)), settings)
    if solutions:
        set_hint(model, np.arange(len(solutions[-1])), solutions[-1])
    return bool(solutions)


def _add_rows(proto: Any, program: Program) -> None:
    """Add each row of the program as a linear constraint."""
    rows, columns, values = program.entries
    by_row = np.argsort(rows, kind="stable")
    variables = columns[by_row].tolist()
    coefficients = _integers(values[by_row])
    row_starts = np.searchsorted(rows[by_row], range(len(program.row_lower) + 1)).tolist()
    ranges = zip(_integers(program.row_lower), _integers(program.row_upper), strict=True)
    for row, (lower, upper) in enumerate(ranges):
        entries = slice(row_starts[row], row_starts[row + 1])
        constraint = proto.constraints.add().linear
        constraint.vars.extend(variables[entries])
        constraint.coeffs.extend(coefficients[entries])
        if lower <= upper:  # otherwise the domain stays empty, and the row cannot be met
            constraint.domain.extend((lower, upper))


def values_in(listener: Any) -> Array:
    """Return each column's value in the solution that a listener has just been given."""
    return np.array(list(listener.response_proto.solution), float)


def _integers(numbers: Array) -> list[int]:
    """Return numbers as Python integers, with a large one in the place of infinity."""
    integers: list[int] = numbers.clip(-_INFINITY, _INFINITY).astype(np.int64).tolist()
    return integers


def solve(
    model: Any,
    budget: Budget,
    seed: int,
    on_solution: Callable[[Any], None],
    settings: Mapping[str, Any],
) -> tuple[Any, float]:
    """Solve a CP-SAT model within the budget. Return the status and the bound.

    The status is None if there was no time. `on_solution` is given CP-SAT's listener at each new
    solution. CP-SAT works in a thread of its own, so that the caller's thread can stop it.
    """
    module = cp_model()
    statuses: list[Any] = []
    errors: list[Exception] = []
    solver = module.CpSolver()
    ours = {"random_seed": seed % 2**31, "absolute_gap_limit": 0.0}
    for name, value in {**ours, **SAFE_SETTINGS, **settings}.items():
        setattr(solver.parameters, name, value)

    class Listener(module.CpSolverSolutionCallback):  # type: ignore[misc, name-defined]
        def on_solution_callback(self) -> None:
            try:
                on_solution(self)
            except Exception as error:  # it would not pass through CP-SAT
                errors.append(error)

    if budget.spent:
        return None, 0.0
    worker = threading.Thread(target=lambda: statuses.append(solver.solve(model, Listener())))
    worker.start()
    try:
        while worker.is_alive() and not (budget.spent or errors):
            worker.join(0.02)
    finally:
        while worker.is_alive():  # a request to stop is lost if the search has not yet begun
            solver.stop_search()
            worker.join(0.02)
    if errors:
        raise errors[0]
    return (statuses[0], solver.best_objective_bound) if statuses else (None, 0.0)
