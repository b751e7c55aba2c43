"""Running a user's function in a process of its own, so that nothing it does can end the run."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...instances import Instance
from ...runtime import dependencies
from ...runtime.errors import InputError, shown
from ...runtime.process import Worker, WorkerError
from ...runtime.userfile import UserFunction, describe, user_function
from . import trial
from .answers import HeuristicError, LoadingError, NoAnswerInTimeError
from .trial import Call, Terms

_IMPORT_SECONDS = 20.0  # on top of the limit, for the file's own imports
_COMPILE_SECONDS = 60.0  # on top of the limit, as the process's clock stops while it compiles

Function = UserFunction | Callable[..., object]


def function_from(given: str | Function) -> Function:
    """Return a function that a caller has given as itself, or as FILE.py:FUNCTION."""
    if isinstance(given, str):
        return user_function(given)
    if not (callable(given) or isinstance(given, UserFunction)):
        raise InputError(f"Expected a function, or FILE.py:FUNCTION, not {shown(given)}.")
    return given


def name_of(function: Function) -> str:
    """Return the name under which a function appears in tables."""
    if isinstance(function, UserFunction):
        return str(function)
    return getattr(function, "__name__", "heuristic")


class FunctionCaller:
    """Calls a function again and again, in another process.

    Its reports go through a file. So a process that had to be ended at the limit still leaves its
    answer, and a new process goes on with the next call.
    """

    def __init__(self, function: Function) -> None:
        self.name = name_of(function)
        self.parameters = dict(function.parameters) if isinstance(function, UserFunction) else {}
        self._function = function
        self._worker: Worker | None = None
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._journal = Path(self._folder.name, "uses")
        self._reports = Path(self._folder.name, "reports")

    def call(self, instance: Instance, stream: np.random.SeedSequence, terms: Terms) -> Call:
        """Call the function once, and return its reports. Raise `HeuristicError` if it fails."""
        seconds = min(terms.seconds, 1e9)  # a timeout must be finite
        worker = self._loaded_worker(seconds)
        self._reports.unlink(missing_ok=True)
        patience = seconds + _COMPILE_SECONDS
        try:
            worker.call(trial.call, instance, stream, terms, self._reports, seconds=patience)
        except WorkerError as error:
            has_run_out = worker.status == trial.OUT_OF_TIME or worker.overran
            worker.close()
            if not has_run_out:
                raise HeuristicError(str(error)) from None
        return _call_in(self._reports, terms)

    def bound(self, instance: Instance, seconds: float) -> tuple[float, float]:
        """Call the function as a bound. Return its number, and the seconds that it took."""
        terms = Terms(seconds, None, None, "", asks_for_bound=True)
        call = self.call(instance, np.random.SeedSequence(0), terms)
        return call.reports[-1].answer, call.seconds

    def load(self) -> None:
        """Load the function now, and raise `LoadingError` if that fails."""
        self._loaded_worker(0)

    def close(self) -> None:
        """End the process, and pass on which files it has used."""
        if self._worker:
            self._worker.close()
        for use in trial.read_entries(self._journal):
            dependencies.note(use)
        self._folder.cleanup()

    def _loaded_worker(self, seconds: float) -> Worker:
        """Return the process that holds the function. A new one is started if there is none."""
        if self._worker is not None and self._worker.status is None:
            return self._worker
        worker = self._worker = Worker()
        try:
            worker.call(
                trial.load, self._function, self._journal, seconds=seconds + _IMPORT_SECONDS
            )
        except (HeuristicError, WorkerError, InputError) as error:
            worker.close()
            raise LoadingError(str(error)) from None
        except Exception as error:  # a function that cannot be sent to another process
            worker.close()
            raise LoadingError(describe(error)) from None
        return worker


def _call_in(path: Path, terms: Terms) -> Call:
    """Read one call from its file of reports. Raise `HeuristicError` if it gave no answer."""
    entries = trial.read_entries(path)
    has_ended = bool(entries) and entries[-1].answer is None
    seconds = min(entries[-1].seconds, terms.seconds) if has_ended else terms.seconds
    reports = [entry for entry in entries if entry.answer is not None]
    if reports:
        return Call(reports, seconds, entries[-1].evaluations)
    limit = f"{terms.evaluations} evaluations" if seconds < terms.seconds else f"{seconds:g} s"
    raise NoAnswerInTimeError(f"It gave no answer within the limit of {limit}.")
