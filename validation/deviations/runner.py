"""The one way in which `validate`, `bench` and `race` run a method on an instance."""

import contextlib
import math

from ...instances import Instance
from ...schedules import Result
from ...solver.options import Options
from ...solver.run import Callback, Monitor
from ..user_code.heuristics import Caller, Heuristic, caller_of, run_heuristic
from .judge import Judge
from .repetitions import run_method


def run(
    instance: Instance,
    options: Options,
    *,
    heuristic: Heuristic | Caller | None = None,
    judge: Judge | None = None,
    lower_bound: float | None = None,
    monitor: Monitor | None = None,
    callback: Callback | None = None,
    seconds_in_all: float = math.inf,
) -> list[Result]:
    """Run a user's heuristic if one is given, and otherwise the method that the options name.

    Returns checked results. Without a judge, all repetitions are merged into one. With a judge,
    there is a result for each call that it accepts.

    Parameters
    ----------
    heuristic
        A function or a program. For many short runs, give its caller, which keeps its process.
    judge
        An extended model that scores every schedule, in place of the instance's objective.
    lower_bound
        What a user's heuristic is told.
    monitor, callback
        Those of `solve`, for our own methods. The callback is not used under a judge.
    seconds_in_all
        The limit for one of our methods, if neither the options nor the method have one.

    Raises
    ------
    HeuristicError
        If a user's heuristic fails.
    NoScheduleError, RejectedError
        If one of our methods finds no schedule, or none that the judge accepts.
    """
    if isinstance(heuristic, Caller):
        return run_heuristic(heuristic, instance, options.checked(), lower_bound, judge)
    if heuristic:
        with contextlib.closing(caller_of(heuristic)) as caller:
            return run_heuristic(caller, instance, options.checked(), lower_bound, judge)
    if judge:
        return judge.run_method(instance, options, monitor, seconds_in_all)
    return [run_method(instance, options, monitor, seconds_in_all, callback)]
