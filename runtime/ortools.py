"""The one place that calls CP-SAT."""

import functools
import logging
import threading
from collections.abc import Callable, Mapping
from typing import Any

from .budget import Budget
from .errors import InputError

log = logging.getLogger("crossdock")


def cp_model() -> Any:
    """OR-Tools' module. It brings its own HiGHS, which clashes with some versions of highspy."""
    try:
        from ortools.sat.python import cp_model
    except ImportError as error:
        raise InputError(
            f"CP-SAT cannot be loaded ({error}). Try: pip install --upgrade ortools highspy"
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


def solve(
    model: Any,
    budget: Budget,
    seed: int,
    on_solution: Callable[[Any], None],
    settings: Mapping[str, Any],
) -> tuple[Any, float]:
    """The status and the bound. It works in a thread of its own, so that this one can stop it."""
    module, statuses, errors = cp_model(), list[Any](), list[Exception]()
    solver, ours = module.CpSolver(), {"random_seed": seed % 2**31, "catch_sigint_signal": False}
    for name, value in {**ours, "absolute_gap_limit": 0.0, **settings}.items():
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
