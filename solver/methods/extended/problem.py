"""What all tasks on an extended model are given, and the frame of such a task."""

from abc import abstractmethod
from dataclasses import dataclass

from ....models.extension.changes import Changes
from ....models.extension.matrix.columns import Columns
from ....models.solvers.dispatch import Solver
from ....models.solvers.matrix import Model
from ....runtime.arrays import Array
from ....runtime.tasks import Status, Task
from .incumbent import ModelIncumbent

JUDGING_SECONDS = 5.0  # at most, to complete one schedule to a solution
LOADING_SECONDS = 0.5  # an engine that takes time to load waits for so long, as most runs are over


@dataclass(frozen=True)
class Problem:
    """A changed model at one horizon. Only `best` changes while the tasks work.

    One task alone may change the model, or read more of it than its variables' identities. That is
    `proving.RelaxedModel`, or `proving.ChosenSolver` in its place. All others work on the matrix.

    Attributes
    ----------
    stated
        The horizon that is part of the problem, if any.
    frozen_at
        The latest departure for which a number that the model took from us is enough, if that comes
        before the stated horizon. All beyond it counts as beyond the horizon.
    warm_up_seconds
        For how long the quick searches work alone. They end most small runs.
    """

    model: Model
    changes: Changes
    columns: Columns
    solver: Solver
    best: ModelIncumbent
    stated: int | None
    frozen_at: int | None
    warm_up_seconds: float

    @property
    def known_horizon(self) -> int | None:
        """A time by which some optimum ends, if one is known."""
        return self.stated or self.changes.closing_horizon

    def offer(self, values: Array | None, engine: str) -> bool:
        """Offer a solution of the matrix to the incumbent. Return whether there was one."""
        if values is not None:
            self.best.offer(values, self.columns.objective(values), engine)
        return values is not None

    def has_warmed_up(self, further_seconds: float = 0.0) -> bool:
        """Return whether the warm-up is over, and has been for this many seconds."""
        return self.best.budget.elapsed >= self.warm_up_seconds + further_seconds


class ModelTask(Task):
    """One engine's work on a problem. Its weight is its `share`, or more after a gain."""

    name = ""
    share = 1.0

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def step(self) -> Status:
        return self.work() if self.is_ready() else Status.WAITING

    def weight(self) -> float:
        return self.share * self.problem.best.weight_of(self.name)

    def is_ready(self) -> bool:
        """Return whether the task has anything to do just now."""
        return True

    @abstractmethod
    def work(self) -> Status:
        """Do one step of the work."""
