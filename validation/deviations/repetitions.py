"""Running one of our own methods on the same terms as a user's function.

A limit that the user states, of time or of evaluations, is for one repetition. Each repetition has
all of it, one after another, and by default one thread. All rows then get as many repetitions.
"""

import functools
import math
from dataclasses import replace

import numpy as np

from ...heuristics import GASettings
from ...instances import Instance
from ...schedules import Progress, Result
from ...schedules.result import FALLBACK
from ...solver import NoScheduleError, solve
from ...solver.methods import METHODS, completed
from ...solver.options import Options
from ...solver.run import Callback, Monitor, Run


def is_timed(options: Options) -> bool:
    """Return whether the user has stated a time limit. An infinite one is none."""
    return options.checked().time_limit is not None


def on_equal_terms(options: Options, repetitions: int) -> Options:
    """Return the options with the defaults of a stated limit: `repetitions`, and one thread."""
    if not (is_timed(options) or options.evaluations):
        return options
    if options.repetitions is None:
        options = replace(options, repetitions=repetitions)
    if is_timed(options) and options.threads is None:
        options = replace(options, threads=1)
    has_short_repetitions = METHODS[options.method].defaults.get("iterations") is not None
    if has_short_repetitions and not (options.iterations or options.evaluations):
        # NS and TNLSM would end long before the time limit, so they may run as long as the GA.
        options = replace(options, iterations=GASettings().evaluations)
    return options


def options_of_one_run(options: Options) -> Options:
    """Return the complete options of one call. Under a time limit, a call is one repetition."""
    if is_timed(options):
        options = replace(options, repetitions=1 if _numbers_its_streams(options) else None)
    return completed(options)


def run_method(
    instance: Instance,
    options: Options,
    monitor: Monitor | None = None,
    seconds_in_all: float = math.inf,
    callback: Callback | None = None,
) -> Result:
    """Return one result for all repetitions of a method. The arguments are as in `run_calls`."""
    results = run_calls(instance, options, monitor, seconds_in_all, callback)
    if not is_timed(options):
        return results[0]
    settings = {**results[0].settings, "repetitions": len(results)}
    return replace(_merged(results), seed=options.seed, settings=settings)


def run_calls(
    instance: Instance,
    options: Options,
    monitor: Monitor | None = None,
    seconds_in_all: float = math.inf,
    callback: Callback | None = None,
    one_by_one: bool = False,
) -> list[Result]:
    """Return the result of each call of a method. Under a time limit, each repetition is a call.

    With `one_by_one`, so is each repetition under a limit on evaluations.

    `seconds_in_all` ends a method for which neither the user nor the method sets a time limit.

    As with a user's function, a repetition that misses the deadlines does not count, and one that
    had no time to answer fails them all. Raises `NoScheduleError` then, or if none counts.
    """
    _load(options.method)
    single = options_of_one_run(options)
    if options.time_limit is None and single.time_limit is None:
        single = replace(single, time_limit=seconds_in_all).checked()
    count = 1
    if is_timed(options):
        count = options.checked().repetitions or 1
    elif one_by_one and options.evaluations:
        count = single.repetitions or 1
        single = replace(single, repetitions=1)
    results: list[Result] = []
    for number in range(count):
        try:
            result = _run_once(instance, single, number, monitor, callback)
        except NoScheduleError as error:
            if error.status == "infeasible" or (number == count - 1 and not results):
                raise
            continue
        if FALLBACK in result.settings:
            raise NoScheduleError(f"{options.method} had no time to score a single candidate.")
        results.append(result)
    return results


def _numbers_its_streams(options: Options) -> bool:
    """Return whether `solve` itself gives each repetition of this method its own stream."""
    repeats_by_default = METHODS[options.method].defaults.get("repetitions")
    return bool(repeats_by_default or options.iterations or options.evaluations)


def _run_once(
    instance: Instance,
    options: Options,
    number: int,
    monitor: Monitor | None,
    callback: Callback | None,
) -> Result:
    """Run the repetition of this number, on that random stream or else with a seed of its own."""
    if number and not _numbers_its_streams(options):
        seed = np.random.SeedSequence([options.seed, number]).generate_state(1)[0]
        options = replace(options, seed=int(seed))
    return Run(instance, METHODS[options.method], options, number).supervise(monitor, callback)


def _merged(results: list[Result]) -> Result:
    """Return the best repetition, with the figures of all, as if one had followed another."""

    def total(figure: str) -> int | None:
        counts = [getattr(result, figure) for result in results]
        return None if None in counts else sum(counts)

    history: list[Progress] = []
    spent = 0.0
    for result in results:
        for seconds, value, bound in result.history:
            if history:
                value = min(value, history[-1].objective_value)
                bound = max(bound, history[-1].lower_bound)
            if not history or (value, bound) != history[-1][1:]:
                history.append(Progress(round(spent + seconds, 4), value, bound))
        spent += result.seconds
    strongest = max(results, key=lambda result: result.lower_bound)
    return replace(
        min(results, key=lambda result: result.objective_value),
        lower_bound=strongest.lower_bound,
        bound_source=strongest.bound_source,
        seconds=round(spent, 4),
        history=tuple(history),
        cut_short=any(result.cut_short for result in results),
        evaluations=total("evaluations"),
        repeats=total("repeats"),
        search_seconds=total("search_seconds"),
        repetition_values=tuple(result.objective_value for result in results),
        traces=tuple(trace for result in results for trace in result.traces),
    )


@functools.cache
def _load(method: str) -> None:
    """Keep imports out of a process's first run, as they are kept out of a user's function."""
    if METHODS[method].engine == "two sequences":
        solve(Instance([[2], [3]], [[4], [1]]), method, evaluations=1, repetitions=1, threads=1)
