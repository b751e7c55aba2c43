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
from ...solver.run import Monitor, Run


def is_timed(options: Options) -> bool:
    """Whether the user has stated a time limit."""
    return options.checked().time_limit is not None


def on_equal_terms(options: Options, repetitions: int) -> Options:
    """The options with the defaults of a stated limit: so many repetitions, and one thread."""
    if is_timed(options) and options.threads is None:
        options = replace(options, threads=1)
    if options.repetitions is not None or not (is_timed(options) or options.evaluations):
        return options
    has_short_repetitions = METHODS[options.method].defaults.get("iterations") is not None
    if has_short_repetitions and not (options.iterations or options.evaluations):
        # NS and TNLSM lose their hundred short repetitions, so each becomes as long as the GA's.
        options = replace(options, iterations=GASettings().evaluations)
    return replace(options, repetitions=repetitions)


def options_of_one_run(options: Options) -> Options:
    """The complete options of each call of the method. Under a time limit, that is a repetition."""
    if is_timed(options):
        defaults = METHODS[options.method].defaults
        has_fixed_length = defaults.get("repetitions") or options.iterations or options.evaluations
        options = replace(options, repetitions=1 if has_fixed_length else None)
    return completed(options)


def run_method(
    instance: Instance,
    options: Options,
    monitor: Monitor | None = None,
    seconds_in_all: float = math.inf,
) -> list[Result]:
    """The results of a method: one for all its repetitions, or for an extended model one for each.

    `seconds_in_all` ends a method for which neither the user nor the method sets a time limit.

    Raises `NoScheduleError` if no repetition has found a schedule of its own.
    """
    _load(options.method)
    single = options_of_one_run(options)
    if not is_timed(options):
        if options.time_limit is None and single.time_limit is None:
            single = replace(single, time_limit=seconds_in_all).checked()
        return [_run_once(instance, single, 0, monitor)]
    count = options.checked().repetitions or 1
    results: list[Result] = []
    for number in range(count):
        try:
            results.append(_run_once(instance, single, number, monitor))
        except NoScheduleError as error:
            if error.status == "infeasible" or (number == count - 1 and not results):
                raise
    settings = {**results[0].settings, "repetitions": count}
    seconds = round(sum(result.seconds for result in results), 4)
    if options.extend:
        return [replace(result, settings=settings, seconds=seconds) for result in results]
    return [replace(_merged(results), seed=options.seed, settings=settings, seconds=seconds)]


def _run_once(instance: Instance, options: Options, number: int, monitor: Monitor | None) -> Result:
    """The repetition of this number, with the random stream that it has in a call of `solve`."""
    if number and options.repetitions is None:  # the method has no such streams
        seed = np.random.SeedSequence([options.seed, number]).generate_state(1)[0]
        options = replace(options, seed=int(seed))
    result = Run(instance, METHODS[options.method], options, number).supervise(monitor)
    if FALLBACK in result.settings:
        error = NoScheduleError(f"{options.method} had no time to score a single candidate.")
        error.lower_bound, error.bound_source = result.lower_bound, result.bound_source
        raise error
    return result


def _merged(results: list[Result]) -> Result:
    """The best of these repetitions, with the figures of all, as if one had followed another."""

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
        history=tuple(history),
        cut_short=any(result.cut_short for result in results),
        evaluations=total("evaluations"),
        repeats=total("repeats"),
        search_seconds=total("search_seconds"),
        repetition_makespans=(),
        repetition_values=tuple(result.objective_value for result in results),
        traces=tuple(trace for result in results for trace in result.traces),
    )


@functools.cache
def _load(method: str) -> None:
    """Keep imports out of a process's first run, as they are kept out of a user's function."""
    if METHODS[method].engine == "two sequences":
        solve(Instance([[2], [3]], [[4], [1]]), method, evaluations=1, repetitions=1, threads=1)
