"""One run of a benchmark, and the folder that keeps the finished ones."""

import hashlib
import json
import logging
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

from ...instances import Instance
from ...instances.queries import fingerprint
from ...runtime.errors import InputError
from ...runtime.output import check_writable
from ...runtime.userfile import Named
from ...schedules import Result, check, read_result, write_result
from ...solver import NoScheduleError, solve
from ...solver.methods import METHODS, completed
from ...solver.options import Options
from ...solver.run import versions
from ..deviations.answers import HeuristicError
from ..deviations.functions import run_function
from ..deviations.judge import Judge, RejectedError
from ..deviations.reference import best_of

log = logging.getLogger("crossdock")

_EARLIER_VERSIONS = ("0.1.0",)  # whose stored runs are still taken

Outcome = Result | NoScheduleError | str


@dataclass(frozen=True)
class Job:
    instance: Instance
    options: Options
    heuristic: Named | None = None
    judge: Judge | None = None
    lower_bound: float | None = None  # for a heuristic to know

    @cached_property
    def key(self) -> str:
        """A digest of all that the result depends on, so that a stale run is never reused."""
        return self.key_in(versions()["crossdock"])

    def key_in(self, version: str) -> str:
        identity = [
            version,
            fingerprint(self.instance),
            [self.heuristic.digest(), self.heuristic.function]
            if self.heuristic
            else self.options.method,
            self.options.seed,
            completed(self.options).recorded(),
            *(self.judge.identity(self.instance) if self.judge else ()),
        ]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:24]


def perform(job: Job) -> Outcome:
    """The result, or why there is none. This is what runs on a worker."""
    instance, options, judge = job.instance, job.options, job.judge
    try:
        if job.heuristic:
            full = completed(options)
            results = run_function(job.heuristic, instance, full, job.lower_bound, judge)
            return best_of(results, bool(judge and judge.maximises(instance)))
        if judge and options.method == "mip":
            return solve(instance, **vars(judge.solving(options)))
        _load(options.method)
        result = solve(instance, **vars(options))
        return judge.scored(instance, result, options.time_limit) if judge else result
    except NoScheduleError as error:
        return error
    except (HeuristicError, InputError, RejectedError) as error:
        return str(error)


@cache
def _load(method: str) -> None:
    """A process's first run should not pay for imports, as a user's heuristic does not."""
    if METHODS[method].engine == "two sequences":
        solve(Instance([[2], [3]], [[4], [1]]), method, evaluations=1, repetitions=1, threads=1)


class Store:
    """A folder with an ordinary result file for each finished run, each written atomically."""

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use {folder} for the runs: {error.strerror}.") from None
        check_writable(folder / "run.json", [".json"])
        self._folder, self._has_warned = folder, False

    def get(self, job: Job) -> Result | None:
        keys = job.key, *map(job.key_in, _EARLIER_VERSIONS)
        paths = [path for key in keys if (path := self._folder / f"{key}.json").exists()]
        if not paths:
            return None
        if (path := paths[0]).stem != job.key and not self._has_warned:
            self._has_warned = True
            log.warning(
                "%s has runs of an earlier version of crossdock, which are reused. To run them "
                "with this one, give another --store.",
                self._folder,
            )
        try:
            result = read_result(path)
            if not check(job.instance, result.schedule):
                return replace(result, instance=job.instance.name)
        except InputError:
            pass
        log.warning("%s is damaged, so its run is repeated.", path)
        return None

    def put(self, job: Job, result: Result) -> None:
        write_result(result, self._folder / f"{job.key}.json")
