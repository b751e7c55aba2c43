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
from .highs import Program

log = logging.getLogger("crossdock")

SAFE_SETTINGS = {
    # This step of its presolve has given false proofs in 9.15 (OR-Tools issues 5274 and 5293).
    "presolve_inclusion_work_limit": 0,
    # Its own handler of Ctrl-C removes Python's for good, after which Ctrl-C kills the process.
    "catch_sigint_signal": False,
}
_ENDLESS = 2**62


def cp_model() -> Any:
    """OR-Tools' module. It brings its own HiGHS, which clashes with some versions of highspy."""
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
def loads() -> bool:
    """For work that can do without it. If it does not load, a warning says so, once."""
    try:
        return bool(cp_model())
    except InputError as error:
        log.warning("%s\nHiGHS goes on alone.", error)
        return False


def model_of(program: Program, hint: Array | None = None) -> Any:
    """A program in whole numbers and finite ranges as a CP-SAT model, with the same columns."""
    model = cp_model().CpModel()
    proto, (rows, columns, values) = model.proto, program.entries
    for ends in zip(_integers(program.lower), _integers(program.upper), strict=True):
        proto.variables.add().domain.extend(ends)
    order = np.argsort(rows, kind="stable")
    first = np.searchsorted(rows[order], range(len(program.row_lower) + 1)).tolist()
    variables, factors = columns[order].tolist(), _integers(values[order])
    sides = zip(_integers(program.row_lower), _integers(program.row_upper), strict=True)
    for begin, end, (lower, upper) in zip(first, first[1:], sides, strict=False):
        row = proto.constraints.add().linear
        row.vars.extend(variables[begin:end])
        row.coeffs.extend(factors[begin:end])
        row.domain.extend((lower, upper) if lower <= upper else ())
    paid = np.flatnonzero(program.cost)
    proto.objective.vars.extend(paid.tolist())
    proto.objective.coeffs.extend(_integers(program.cost[paid]))
    if hint is not None:
        proto.solution_hint.vars.extend(range(len(hint)))
        proto.solution_hint.values.extend(
            _integers(hint.round().clip(program.lower, program.upper))
        )
    return model


def values_in(listener: Any) -> Array:
    """The value of each column in the solution that a listener has just been given."""
    return np.array(list(listener.response_proto.solution), float)


def _integers(numbers: Array) -> list[int]:
    integers: list[int] = numbers.clip(-_ENDLESS, _ENDLESS).astype(np.int64).tolist()
    return integers


def solve(
    model: Any,
    budget: Budget,
    seed: int,
    on_solution: Callable[[Any], None],
    settings: Mapping[str, Any],
) -> tuple[Any, float]:
    """The status and the bound. It works in a thread of its own, so that this one can stop it."""
    module, statuses, errors = cp_model(), list[Any](), list[Exception]()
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
