"""The ways in which a solve ends without returning a result."""

from collections.abc import Mapping
from typing import Any

from ..instances.objectives import in_words
from ..runtime.errors import CheckError
from ..schedules import Result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run.

    Attributes
    ----------
    result
        The best schedule so far, checked.
    bounds
        The lower bounds so far, by name, if the run was one of `bound`.
    front
        The points so far, if the run was one of `front`.
    """

    def __init__(self, result: Result) -> None:
        super().__init__(f"interrupted at {in_words(result.objective)} {result.objective_value}")
        self.result = result
        self.bounds: Mapping[str, int] = {}
        self.front: Any = None


class ModelInterrupted(Interrupted):
    """Ctrl-C stopped `solve_model`. `result` holds the `ModelSolution` so far."""

    result: Any

    def __init__(self, solution: Any) -> None:
        KeyboardInterrupt.__init__(self, f"interrupted at the objective {solution.objective}")
        self.result = solution
        self.bounds = {}
        self.front = None


class NoScheduleError(CheckError):
    """There is no schedule to return. The message says why.

    Attributes
    ----------
    status
        ``"infeasible"`` where that is proven, and otherwise ``"unknown"``.
    lower_bound, bound_source
        The least value that any schedule could have, and what proved it.
    model_bound
        The bound on an extended model's own objective, if there is one.
    """

    status = "unknown"
    lower_bound = 0
    bound_source = ""
    model_bound: float | None = None
