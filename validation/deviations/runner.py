"""The one way in which `validate`, `bench` and `race` run a method on an instance."""

import math

from ...instances import Instance
from ...schedules import Result
from ...solver.options import Options
from ...solver.run import Callback, Monitor
from .functions import Heuristic, run_function
from .judge import Judge
from .repetitions import run_method


def run(
    instance: Instance,
    options: Options,
    *,
    heuristic: Heuristic | None = None,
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
    if heuristic:
        return run_function(heuristic, instance, options.checked(), lower_bound, judge)
    if judge:
        return judge.run_method(instance, options, monitor, seconds_in_all)
    return [run_method(instance, options, monitor, seconds_in_all, callback)]
