"""One call of a user's heuristic, in the process that runs it: its limits and its reports."""

import contextlib
import inspect
import os
import pickle
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ...heuristics import meter
from ...heuristics.meter import COUNT, LIMIT, METER, NO_LIMIT, SpentError
from ...instances import Instance
from ...runtime import dependencies
from ...runtime.dependencies import Use
from ...runtime.errors import whole_number
from ...runtime.stopwatch import stopwatch
from ...runtime.userfile import UserFunction, describe
from .answers import Answer, HeuristicError, LoadingError, plain, plain_number

OUT_OF_TIME = 124  # the exit status of a process that ends itself at the limit
GRACE_SECONDS = 0.3  # before it does, for the heuristic to notice


class Terms(NamedTuple):
    """What a heuristic is given for one call. `Trial` describes the fields."""

    seconds: float
    evaluations: int | None
    lower_bound: float | None
    routing: str
    asks_for_bound: bool = False  # the function then gets the instance alone, and gives a number


class Report(NamedTuple):
    """An answer that a heuristic has reported, with the time and evaluations used by then."""

    seconds: float
    evaluations: int
    answer: Any  # a heuristic's `Answer`, or a bound's number. None marks the end of the call


class Call(NamedTuple):
    """One call of a function or one run of a program, as the parent process sees it.

    Attributes
    ----------
    best_stands
        Whether the best of its reports is its answer, as for a program. Otherwise the last one is.
    log
        A sentence with the end of what a program has printed, to follow any complaint.
    """

    reports: list[Report]
    seconds: float
    evaluations: int
    best_stands: bool = False
    log: str = ""


class Trial:
    """The third argument of a heuristic: its limits, the best bound, and where it reports.

    At a limit, the next call of an evaluator or of `route` ends the heuristic, and its last
    report stands. So does that report if it returns None.

    Attributes
    ----------
    time_limit, evaluation_limit
        Seconds and evaluations for this call. The second is None where there is no such limit.
    lower_bound
        The best proven bound. No answer can be better, so one that meets it may end the search.
    routing
        The rule that will route its sequences, to be given to `evaluator`.
    """

    def __init__(self, terms: Terms, file: IO[bytes]) -> None:
        self.time_limit = terms.seconds
        self.evaluation_limit = terms.evaluations
        self.lower_bound = terms.lower_bound
        self.routing = terms.routing
        self._file = file
        self._lock = threading.Lock()  # the thread that keeps the limit writes to the file too
        self._watch = stopwatch()
        self._began = self._watch()
        self._has_reported = False

    @property
    def seconds(self) -> float:
        """The time used so far."""
        return self._watch() - self._began

    @property
    def evaluations(self) -> int:
        """The evaluations so far: by any evaluator, by `route`, and as given to `count`."""
        return int(METER[COUNT])

    @property
    def share(self) -> float:
        """How much of the call is used, from 0 to 1.

        With a limit on evaluations it goes by those alone, so that a seed repeats its run.
        """
        if self.seconds >= self.time_limit:
            return 1.0
        if self.evaluation_limit:
            return self.evaluations / self.evaluation_limit
        return min(1.0, self.seconds / self.time_limit)

    def count(self, evaluations: int = 1) -> None:
        """Count evaluations that the heuristic is about to make with code of its own."""
        meter.count(whole_number(evaluations, "The number of evaluations"))

    def report(self, *answer: object) -> None:
        """Note a better answer: a schedule, start times, or two sequences of trucks."""
        if self.seconds > self.time_limit:
            raise SpentError
        self._write(plain(answer[0] if len(answer) == 1 else answer))
        self._has_reported = True

    def _write(self, answer: Answer | float | None) -> None:
        """Append a report to the file, from where the parent process reads it."""
        with self._lock:
            self._file.write(pickle.dumps(Report(self.seconds, self.evaluations, answer)))
            self._file.flush()


def read_entries(path: Path) -> list[Any]:
    """Return the objects pickled in a file. A last one that is cut off is left out."""
    entries = []
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), path.open("rb") as file:
        while True:
            entries.append(pickle.load(file))
    return entries


_loaded: list[Callable[..., object]] = []  # the one heuristic that this process runs
_for_life = contextlib.ExitStack()  # holds what stays open until the process ends


def load(heuristic: UserFunction | Callable[..., object], journal: Path) -> None:
    """Load the heuristic. From now on, each file that this process uses is added to the journal."""
    file = _for_life.enter_context(journal.open("ab", buffering=0))
    noted: set[Use] = set()

    def add_to_journal(use: Use) -> None:
        if use not in noted:
            noted.add(use)
            file.write(pickle.dumps(use))

    _for_life.enter_context(dependencies.listening(add_to_journal))
    try:
        with dependencies.watching():
            _loaded.append(heuristic.load() if isinstance(heuristic, UserFunction) else heuristic)
    except BaseException as error:
        raise LoadingError(f"Loading it failed. {describe(error)}") from None


def call(instance: Instance, stream: np.random.SeedSequence, terms: Terms, path: Path) -> None:
    """Call the loaded heuristic once. Its reports go to the file, with its answer as the last."""
    METER[COUNT] = 0
    METER[LIMIT] = terms.evaluations or NO_LIMIT
    with path.open("wb") as file:
        trial = Trial(terms, file)
        done = threading.Event()
        timekeeper = threading.Thread(target=_keep_the_limit, args=(trial, done), daemon=True)
        timekeeper.start()
        try:
            if terms.asks_for_bound:
                _report_bound(_loaded[0], instance, trial)
            else:
                _call_and_report(_loaded[0], instance, np.random.default_rng(stream), trial)
        except SpentError:
            pass  # it has reached a limit, and its last report stands
        except HeuristicError:
            raise
        except BaseException as error:
            raise HeuristicError(f"It raised {describe(error)}") from None
        finally:
            done.set()
            timekeeper.join()
        trial._write(None)


def _call_and_report(
    function: Callable[..., object], instance: Instance, rng: np.random.Generator, trial: Trial
) -> None:
    """Call the heuristic, and write what it returns as its last report, if that comes in time."""
    arguments: list[object] = [instance, rng]
    allowed_seconds = trial.time_limit
    if _takes_trial(function):  # it knows its limit, and may return just after it
        arguments.append(trial)
        allowed_seconds += GRACE_SECONDS
    with dependencies.watching():
        answer = function(*arguments)
    last_report_stands = answer is None and trial._has_reported
    if trial.seconds <= allowed_seconds and not last_report_stands:
        trial._write(plain(answer))


def _report_bound(function: Callable[..., object], instance: Instance, trial: Trial) -> None:
    """Call a bound, and write its number as the only report."""
    with dependencies.watching():
        trial._write(plain_number(function(instance)))


def _keep_the_limit(trial: Trial, done: threading.Event) -> None:
    """At the time limit, make the next evaluation fail. A little later, end the whole process."""
    while not done.wait(0.005):
        if trial.seconds > trial.time_limit:
            METER[LIMIT] = -1
        if trial.seconds > trial.time_limit + GRACE_SECONDS:
            trial._write(None)
            os._exit(OUT_OF_TIME)


def _takes_trial(function: Callable[..., object]) -> bool:
    """Return whether a function's third parameter is meant for the `Trial`.

    One with a default is a setting of the function's own, unless it is called `trial`.
    """
    try:
        third = list(inspect.signature(function).parameters.values())[2]
    except (IndexError, TypeError, ValueError):
        return False
    positional = third.kind in (third.POSITIONAL_ONLY, third.POSITIONAL_OR_KEYWORD)
    return positional and (third.default is third.empty or third.name == "trial")
