"""The validation of one instance: its reference, a sample for each row, and its certificate."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce

from ...instances import Instance
from ...rules.engines import require
from ...runtime.budget import Budget
from ...runtime.errors import InputError
from ...schedules import Progress, Result
from ...solver import solve
from ...solver.errors import NoScheduleError
from ...solver.methods import METHODS
from ...solver.options import Options
from ...solver.run import Monitor
from ..user_code.answers import HeuristicError
from ..user_code.functions import Function
from ..user_code.heuristics import DEFAULT_SECONDS, Heuristic, label
from . import reference as references
from . import runner
from .bound_rows import BoundRow, our_rows, users_row
from .certifying import Certifying, best_result
from .claimed_bounds import with_false_bounds_marked
from .judge import Judge, RejectedError
from .names import distinct_methods
from .outcome import Validation, validation_of
from .reference import Reference
from .repetitions import is_timed
from .samples import Sample, sample_of
from .supplement import Supplement

log = logging.getLogger("crossdock")

_METHOD_SECONDS = 300.0  # for the methods that have no limit of their own
_OUR_BOUND_SECONDS = 2.0  # for each of ours that stands beside a user's bound

StepMonitor = Callable[[str, Progress | None, float], object]


@dataclass(frozen=True)
class Validator:
    """What is done with each instance. All of it is checked before any long work.

    Attributes
    ----------
    methods
        The options for each of our own methods.
    functions, shared
        The user's heuristics, and the options for all of them.
    bounds
        The user's lower bounds.
    proving
        The options of the solve that gives the reference.
    mips
        The formulations that are also solved, on small instances.
    """

    methods: list[Options]
    functions: list[Heuristic]
    shared: Options
    bounds: list[Function]
    proving: Options
    mips: list[str]
    use_table: bool
    judge: Judge | None
    supplement: Supplement | None = None

    def part(self, instance: Instance, submitted: list[Sample], monitor: StepMonitor) -> Validation:
        """Validate one instance: prove its bound, run every row, and certify the bound."""

        def begin(step: str) -> Monitor:
            """Announce a step, and return the monitor for it."""
            monitor(f"{instance.name}: {step}", None, 0.0)
            return partial(monitor, f"{instance.name}: {step}")

        proof = _attempt(instance, self.proving, begin("bounds and proof"))
        reference = reference_for(instance, proof, self.use_table, self.judge)
        checked: list[Result] = []
        if isinstance(proof, Result):
            checked.append(proof)
            for name in self.mips:
                options = replace(self.proving, formulation=name, start=proof.schedule)
                reference = references.with_mip(
                    instance, reference, options, begin(f"the MIP {name}")
                )

        samples = []
        for options in self.methods:
            if _takes(options.method, instance):
                samples.append(self._run(instance, options, proof, begin(options.method)))
        for function in self.functions:
            begin(label(function))
            samples.append(self._call(function, instance, reference))
        samples = distinct_methods(samples + submitted)

        # A heuristic's schedule may be better than the proof's, and so improve the reference.
        for sample in samples:
            if not sample.error:
                checked += sample.runs
        reference = reduce(references.improved, checked, reference)
        if not self.judge:
            begin("certificate")
            certifying = Certifying(self.proving, self.use_table, self.supplement)
            reference = certifying.certified(instance, reference, checked or [proof], samples)

        schedules = [result.schedule for result in checked]
        schedules += [run.schedule for sample in samples if sample.error for run in sample.runs]
        samples = with_false_bounds_marked(instance, samples, reference, schedules)
        routing_bests = self._routing_bests(instance, reference, samples)
        validation = validation_of(instance, reference, samples, checked, routing_bests)
        if not self.bounds:
            return validation
        begin("your bounds")
        return replace(validation, bounds=self._bound_rows(instance, reference, checked))

    def _bound_rows(
        self, instance: Instance, reference: Reference, checked: list[Result]
    ) -> tuple[BoundRow, ...]:
        """Return the rows of the user's bounds and of ours, which know of no extended model."""
        best = best_result(instance, reference, checked, self.use_table and not self.judge)
        limit = self.shared.time_limit
        seconds = DEFAULT_SECONDS if limit is None else limit
        rows = [users_row(bound, instance, reference, best, seconds) for bound in self.bounds]
        if not self.judge:
            rows += our_rows(instance, reference, min(seconds, _OUR_BOUND_SECONDS))
        return tuple(rows)

    def _run(
        self,
        instance: Instance,
        options: Options,
        proof: Result | NoScheduleError,
        monitor: Monitor,
    ) -> Sample:
        """Run one of our methods, and return its sample."""
        try:
            if self.judge and options.method == "mip" and not is_timed(options):
                if isinstance(proof, NoScheduleError):  # the proof was that very run
                    raise proof
                results = [proof]
            else:
                results = runner.run(
                    instance,
                    options,
                    judge=self.judge,
                    monitor=monitor,
                    seconds_in_all=_METHOD_SECONDS,
                )
        except (NoScheduleError, RejectedError) as error:
            return Sample(options.method, error=str(error))
        return sample_of(options.method, results, by_repetition=True)

    def _call(self, function: Heuristic, instance: Instance, reference: Reference) -> Sample:
        """Run one of the user's heuristics, and return its sample."""
        try:
            results = runner.run(
                instance,
                self.shared,
                heuristic=function,
                judge=self.judge,
                lower_bound=reference.lower_bound,
            )
        except HeuristicError as error:
            return Sample(label(function), error=str(error))
        return sample_of(label(function), results, by_repetition=True)

    def _routing_bests(
        self, instance: Instance, reference: Reference, samples: list[Sample]
    ) -> dict[str, int | None]:
        """Return the best value of each routing rule that a sample used, over all sequences.

        That only explains a deviation from a proven optimum of the instance's own problem.
        """
        rules = {sample.routing for sample in samples if sample.routing}
        if not rules or self.judge or reference.optimum is None:
            return {}
        from ...heuristics.genetic.routing.enumeration import best_routed  # this loads numba

        return {
            rule: best_routed(instance, rule, Budget(self.proving.time_limit)) for rule in rules
        }


def reference_for(
    instance: Instance, proof: Result | NoScheduleError, use_table: bool, judge: Judge | None
) -> Reference:
    """Return the reference that a solve gives, of the judge's model if there is one."""
    if judge:
        return references.extended_reference(instance, proof, judge.maximises(instance))
    return references.reference_from(instance, proof, use_table)


def _takes(method: str, instance: Instance) -> bool:
    """Return whether a method is valid for the instance. If not, a warning says why."""
    try:
        require(METHODS[method].engine, instance, f"The method {method}")
    except InputError as error:
        log.warning("%s It is left out on %s.", error, instance.name)
        return False
    return True


def _attempt(instance: Instance, options: Options, monitor: Monitor) -> Result | NoScheduleError:
    """Solve the instance. If there is no schedule, return the error, which holds the bound."""
    try:
        return solve(instance, **vars(options), monitor=monitor)
    except NoScheduleError as error:
        return error
