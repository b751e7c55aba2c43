"""Running a user's heuristic in a process of its own, so that nothing it does can end the run."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from ...bounds import windows, workload
from ...instances import Instance
from ...rules.engines import runs
from ...runtime.errors import CheckError, InputError, shown
from ...runtime.process import Worker, WorkerError
from ...runtime.stopwatch import stopwatch
from ...runtime.userfile import Named, describe
from ...schedules import Result, Schedule, check, objective_value
from ...schedules.checker import summary
from ...solver.run import settings_of, versions
from .judge import Judge, RejectedError

DEFAULT_SECONDS = 60.0
_IMPORT_SECONDS = 20.0  # on top of the limit, for the file's own imports
_COMPILE_SECONDS = 60.0  # on top of the limit, should the process fail to keep that itself
_OUT_OF_TIME = 124  # its exit status then

Heuristic = Named | Callable[[Instance, np.random.Generator], object]
Answer = Schedule | tuple[list[Any], list[Any]]


class HeuristicError(Exception):
    """A user's heuristic gave no feasible schedule. The message says why."""


def label(heuristic: Heuristic) -> str:
    return (
        str(heuristic)
        if isinstance(heuristic, Named)
        else getattr(heuristic, "__name__", "heuristic")
    )


def run_function(
    heuristic: Heuristic,
    instance: Instance,
    seed: int,
    repetitions: int,
    routing: str,
    time_limit: float | None,
    judge: Judge | None = None,
) -> list[Result]:
    """So many calls, each with its own random stream and time limit.

    Without a judge they make one result, and with one there is a result for each that counts.
    """
    seconds = DEFAULT_SECONDS if time_limit is None else time_limit
    worker, schedules, spent, routed = Worker(), [], 0.0, False
    missed = ""
    try:
        worker.call(_load, heuristic, seconds=min(seconds + _IMPORT_SECONDS, 1e9))
        patience = min(seconds + _COMPILE_SECONDS, 1e9)
        for stream in np.random.SeedSequence(seed).spawn(repetitions):
            answer, took = worker.call(_call, instance, stream, seconds, seconds=patience)
            routed |= not isinstance(answer, Schedule)
            try:
                schedules.append(_checked(instance, answer, routing))
            except CheckError as error:  # as with our own GA, such a repetition does not count
                missed = f"Its sequences miss a deadline. {error}"
            spent += took
    except HeuristicError:
        raise
    except (WorkerError, InputError) as error:
        late = f"It gave no answer within the limit of {seconds:g} s."
        raise HeuristicError(late if worker.status == _OUT_OF_TIME else str(error)) from None
    except Exception as error:  # a function that cannot be sent to another process
        raise HeuristicError(describe(error)) from None
    finally:
        worker.close()
    settings = {"repetitions": repetitions, "time_limit": seconds} | (
        {"routing": routing} if routed else {}
    )
    if not schedules:
        raise HeuristicError(missed)
    values = tuple(objective_value(instance, schedule) for schedule in schedules)
    bound = workload if runs("workload", instance) else windows
    result = Result(
        instance=instance.name,
        method=label(heuristic),
        schedule=schedules[values.index(min(values))],
        lower_bound=bound(instance),
        bound_source=bound.__name__,
        seed=seed,
        settings=settings_of(instance) | settings,
        versions=versions(),
        seconds=round(spent, 4),
        objective=instance.objective,
        objective_value=min(values),
        repetition_values=values,
    )
    if judge is None:
        return [result]
    scored: dict[Schedule, Result] = {}
    for schedule, value in dict(zip(schedules, values, strict=True)).items():
        try:
            each = replace(result, schedule=schedule, objective_value=value)
            scored[schedule] = judge.scored(instance, each, time_limit)
        except RejectedError as error:  # sequences cannot promise to obey the model
            missed = str(error)
            if not routed:
                raise HeuristicError(missed) from None
    if not scored:
        raise HeuristicError(missed)
    return [scored[schedule] for schedule in schedules if schedule in scored]


def _checked(instance: Instance, answer: Answer, routing: str) -> Schedule:
    if not isinstance(answer, Schedule):
        from ...heuristics.genetic.routing.decoding import route

        return route(instance, *answer, routing)
    if found := check(instance, answer):
        raise HeuristicError(f"Its schedule is infeasible. {summary(found)}")
    return answer


# The rest runs in the other process.

_loaded: list[Callable[..., object]] = []


def _load(heuristic: Heuristic) -> None:
    try:
        _loaded.append(heuristic.load() if isinstance(heuristic, Named) else heuristic)
    except BaseException as error:
        raise HeuristicError(f"Loading it failed. {describe(error)}") from None


def _call(instance: Instance, stream: np.random.SeedSequence, limit: float) -> tuple[Answer, float]:
    def keep_the_limit() -> None:
        while not done.wait(0.01):
            if watch() - began > limit:
                os._exit(_OUT_OF_TIME)

    watch, done = stopwatch(), threading.Event()
    began = watch()
    threading.Thread(target=keep_the_limit, daemon=True).start()
    try:
        answer = _plain(_loaded[0](instance, np.random.default_rng(stream)))
    except HeuristicError:
        raise
    except BaseException as error:
        raise HeuristicError(f"It raised {describe(error)}") from None
    finally:
        done.set()
    if (took := watch() - began) > limit:
        os._exit(_OUT_OF_TIME)
    return answer, took


def _plain(answer: object) -> Answer:
    """The answer in built-in types, which the parent can unpickle whatever the user's were."""
    if isinstance(answer, Result):
        answer = answer.schedule
    if isinstance(answer, Schedule):
        parts: Any = (answer.inbound, answer.outbound, answer.transfers)
        inbound, outbound, transfers = (
            [row._make(map(_atom, row)) for row in part] for part in parts
        )
        return Schedule(inbound, outbound, transfers)
    pair = list(answer) if isinstance(answer, tuple | list | np.ndarray) else []
    ordered = [
        s for s in pair if isinstance(s, Iterable) and not isinstance(s, str | set | Mapping)
    ]
    if len(ordered) == len(pair) == 2:
        return list(map(_atom, pair[0])), list(map(_atom, pair[1]))
    raise HeuristicError(
        f"It returned {shown(answer)}, not a Schedule or two sequences of truck names."
    )


def _atom(value: object) -> Any:
    if value is None:  # the opening stock
        return None
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return int(float(value)) if float(value).is_integer() else float(value)
    return str(value)
