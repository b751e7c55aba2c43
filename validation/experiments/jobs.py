"""One run of a benchmark: what identifies it, and how a worker carries it out."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...instances import Instance
from ...instances.queries import fingerprint
from ...runtime import dependencies
from ...runtime.errors import InputError
from ...runtime.userfile import UserFunction
from ...runtime.version import source_digest, versions
from ...schedules import Result
from ...solver import NoScheduleError
from ...solver.options import Options
from ..deviations import runner
from ..deviations.judge import Judge, RejectedError
from ..deviations.reference import best_of
from ..deviations.repetitions import options_of_one_run
from ..user_code.answers import HeuristicError
from ..user_code.programs import Program

Outcome = Result | NoScheduleError | str  # a text says why a run has failed
Dependencies = dict[str, str | None]  # the digest of each, by name


@dataclass(frozen=True)
class Job:
    """One run: a method or a user's heuristic, with its options, on one instance.

    Attributes
    ----------
    lower_bound
        The bound that a user's heuristic is told.
    source
        The digest of crossdock's source, which the worker's must match.
    """

    instance: Instance
    options: Options
    heuristic: UserFunction | Program | None = None
    judge: Judge | None = None
    lower_bound: float | None = None
    source: str = field(default_factory=source_digest)

    @cached_property
    def key(self) -> str:
        """A digest of all that the result is known to depend on before the run."""
        identity = [
            self.source,
            versions(),
            fingerprint(self.instance),
            self.options.method,
            self.options.seed,
            self.options.repetitions,
            options_of_one_run(self.options).recorded(),
        ]
        if self.heuristic:
            identity += [self.heuristic.identity(), self.lower_bound]
        if self.judge:
            identity += self.judge.identity(self.instance)
        if self.heuristic or self.judge:  # a user's code can see these too
            identity += [self.instance.name, self.instance.clock, os.environ.get("PYTHONPATH")]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:24]


class Finished(NamedTuple):
    """A job's result, or why there is none, and the files that the user's code has used for it."""

    outcome: Outcome
    dependencies: Dependencies | None = None


def perform(job: Job) -> Finished:
    """Carry out a job. This is what runs on a worker."""
    if job.source != source_digest():
        return Finished("A worker has another version of crossdock than the command that sent it.")
    dependencies.forget_stale_modules()
    uses: list[dependencies.Use] = []
    try:
        with dependencies.listening(uses.append):
            result = _result_of(job)
    except NoScheduleError as error:
        return Finished(error)
    except (HeuristicError, InputError, RejectedError) as error:
        return Finished(str(error))
    if job.judge:  # an extension runs in this process, and imports a module only the first time
        uses = [*dependencies.own_uses, *uses]
    return Finished(result, dependencies.dependencies_of(uses))


def _result_of(job: Job) -> Result:
    """Run the job's method or heuristic, and return the best of its repetitions."""
    results = runner.run(
        job.instance,
        job.options,
        heuristic=job.heuristic,
        judge=job.judge,
        lower_bound=job.lower_bound,
    )
    return best_of(results, bool(job.judge and job.judge.maximises(job.instance)))
