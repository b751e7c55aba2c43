"""Heuristics against proven optima and lower bounds."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

from ...bounds import Certificate
from ...heuristics import GASettings
from ...instances import Instance, bundled_names, public, read
from ...instances.files import expand
from ...rules.engines import require
from ...runtime.budget import Budget
from ...runtime.errors import InputError, one_of
from ...runtime.guard import guarding
from ...runtime.output import PathLike
from ...runtime.userfile import user_function
from ...schedules import Progress, Result
from ...solver import certify, solve
from ...solver.errors import NoScheduleError
from ...solver.methods import METHODS, completed
from ...solver.options import Options
from ...solver.run import Monitor
from . import reference as references
from . import runner
from .answers import HeuristicError
from .claimed_bounds import with_false_bounds_marked
from .functions import Heuristic, label
from .judge import Judge, RejectedError, judge_for
from .known import known_certificate
from .outcome import Validation, validation_of
from .reference import DEFAULT_SECONDS, Reference
from .repetitions import is_timed, on_equal_terms, options_of_one_run
from .samples import Sample, sample_of
from .submitted import Submission, read_submissions, samples_for
from .supplement import Supplement

log = logging.getLogger("crossdock")

BENCHMARKS = tuple(f"bench-{number:02}" for number in range(1, 21))
_METHOD_SECONDS = 300.0  # for the methods that have no limit of their own
_REPETITIONS = 5  # of each row, where a limit is stated
_QUICK_CERTIFICATE_SECONDS = 1.0

StepMonitor = Callable[[str, Progress | None, float], object]


def validate(
    instances: Iterable[Instance | PathLike] = (),
    *,
    methods: Sequence[str] = ("hga",),
    heuristics: Sequence[str | Callable[..., object]] = (),
    results: Sequence[PathLike] = (),
    claims: Sequence[PathLike] = (),
    time_limit: float | None = None,
    seed: int = 0,
    repetitions: int | None = None,
    routing: str | None = None,
    ga: GASettings | None = None,
    threads: int | None = None,
    yu: bool = True,
    exact: bool = True,
    use_table: bool = True,
    reader: Callable[[PathLike], Instance] = read,
    monitor: StepMonitor | None = None,
    callback: Callable[[Validation], object] | None = None,
    extend: str | Sequence[str] | Callable[[Any], object] | None = None,
    data: PathLike | None = None,
    horizon: int | None = None,
    mip_solver: str | None = None,
    retime: bool = False,
    certificates: PathLike | None = None,
    evaluations: int | None = None,
) -> Validation:
    """Measure heuristics against each instance's best bound and, where proven, its optimum.

    Parameters
    ----------
    instances
        Instances, paths or bundled names. By default the bundled instances that `results` and
        `claims` name, or else the five smallest benchmarks.
    methods
        Our own methods to run.
    heuristics
        Functions ``function(instance, rng)``, or their names as ``"FILE.py:FUNCTION"``. Each
        returns a `Schedule`, or two sequences of truck names or positions, which are then routed.
        One that takes a third argument gets a `Trial`.
    results, claims
        Result files or folders of them, which are checked, and tables of claimed values.
    time_limit
        Seconds for each repetition of each method and function, and for each proof. All then have
        the same number of repetitions, 5 by default, and our methods one thread by default.
        Without it, a proof gets 10 s, a call of a function 60 s, and a method its own default,
        or else 300 s for all its repetitions.
    yu, exact
        Whether to solve Yu's MIP, and the exact one, on the small instances.
    use_table
        Whether the bundled table may supply a better bound or schedule than this run finds.
    reader
        Reads each path or name, for example with other docks.
    monitor, callback
        The first is as in `solve`, but is also told the step's name, first. The second gets the
        validation so far after each instance, so that Ctrl-C need not lose it.
    extend, horizon, mip_solver
        As in `solve`, or `extend` as ``"FILE.py"``, a ready-made one's name, or a list of those.
        The extended model then gives each reference,
        in 60 s by default, and scores every schedule. Only the method ``"mip"`` knows its rules.
    data
        A JSON file for an extension's file, in whose path ``{instance}`` stands for each name.
    retime
        Whether the extended model keeps only a schedule's dock queues, and chooses the rest.
    certificates
        A folder for an article's supplement. Each certificate then gets the prover's time limit.
        Without one, only quick certificates are sought.
    evaluations
        Ends each repetition of each method and function after so many evaluations. All then
        have the same number of repetitions, 5 by default.
    """
    if certificates and extend:
        raise InputError("The referee knows no extension, so --extend cannot have --certificates.")
    judge = judge_for(extend, data, horizon, mip_solver, retime)
    with guarding() as files_in_use:
        submissions = read_submissions(results, claims)
        sources = _sources(instances) or _default_sources(submissions)
        cases = distinct([each if isinstance(each, Instance) else reader(each) for each in sources])
    checked_limit = Options(time_limit=time_limit).checked().time_limit
    submitted = samples_for(cases, submissions, judge, checked_limit)

    common = Options(time_limit=time_limit, seed=seed, threads=threads)
    options = replace(
        common, repetitions=repetitions, routing=routing, ga=ga, evaluations=evaluations
    )
    seconds = DEFAULT_SECONDS if time_limit is None else time_limit
    validator = _Validator(
        methods=[_for_method(options, method) for method in dict.fromkeys(methods)],
        functions=[user_function(each) if isinstance(each, str) else each for each in heuristics],
        shared=completed(replace(options, method="hga")),
        proving=judge.solving(common) if judge else replace(common, time_limit=seconds),
        mips=[name for name, wanted in (("exact", exact), ("yu", yu)) if wanted and not judge],
        use_table=use_table,
        judge=judge,
    )
    if judge:
        judge.check_data(cases)
    if not (methods or heuristics or submissions):
        raise InputError("There is no method, heuristic, result or claim to validate.")
    if certificates:
        validator = replace(validator, supplement=Supplement(certificates, files_in_use))

    validation = Validation((), ())
    for instance, samples in zip(cases, submitted, strict=True):
        validation += validator.part(instance, samples, monitor or (lambda *_: None))
        if callback:
            callback(validation)
    return validation


def _sources(instances: Iterable[Instance | PathLike]) -> list[Instance | PathLike]:
    """Return the instances that the caller has given, with each pattern of names expanded."""
    given = [instances] if isinstance(instances, Instance | str) else instances
    sources: list[Instance | PathLike] = []
    for source in given:
        sources += expand(source) if isinstance(source, str) else [source]
    return sources


def _default_sources(submissions: list[Submission]) -> list[Instance | PathLike]:
    """Return the bundled instances that the submissions name, or else the five smallest."""
    submitted_for = {submission.instance for submission in submissions}
    named = [name for name in (*bundled_names(), *public.names()) if name in submitted_for]
    return list(named or BENCHMARKS[:5])


@dataclass(frozen=True)
class _Validator:
    """What is done with each instance. All of it is checked before any long work.

    Attributes
    ----------
    methods
        The options for each of our own methods.
    functions, shared
        The user's heuristics, and the options for all of them.
    proving
        The options of the solve that gives the reference.
    mips
        The formulations that are also solved, on small instances.
    """

    methods: list[Options]
    functions: list[Heuristic]
    shared: Options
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
        samples = _distinct_methods(samples + submitted)

        # A heuristic's schedule may be better than the proof's, and so improve the reference.
        for sample in samples:
            if not sample.error:
                checked += sample.runs
        reference = reduce(references.improved, checked, reference)
        if not self.judge:
            begin("certificate")
            reference = self._certified(instance, reference, checked or [proof], samples)

        schedules = [result.schedule for result in checked]
        schedules += [run.schedule for sample in samples if sample.error for run in sample.runs]
        samples = with_false_bounds_marked(instance, samples, reference, schedules)
        routing_bests = self._routing_bests(instance, reference, samples)
        return validation_of(instance, reference, samples, checked, routing_bests)

    def _certified(
        self,
        instance: Instance,
        reference: Reference,
        outcomes: Sequence[Result | NoScheduleError],
        samples: list[Sample],
    ) -> Reference:
        """Return the reference with a certified bound. A supplement gets the instance's files."""
        tabled = references.tabled_result(instance) if self.use_table else None
        results = [each for each in (*outcomes, tabled) if isinstance(each, Result)]
        case = references.case_of(instance, reference, results)
        best = case[1] if case else None
        bundled = known_certificate(instance) if tabled else None
        certificate = self._best_certificate(instance, reference, best or outcomes[0], bundled)
        if self.supplement:
            by_method = {
                sample.method: references.best_of(sample.runs, maximised=False)
                for sample in samples
                if sample.runs and not sample.error
            }
            self.supplement.add(instance, certificate, best, by_method)
        return references.with_certificate(reference, certificate)

    def _best_certificate(
        self,
        instance: Instance,
        reference: Reference,
        outcome: Result | NoScheduleError,
        bundled: Certificate | None,
    ) -> Certificate:
        """Return the bundled certificate or a new one. Only a supplement is worth a long search."""
        is_quick = self.supplement is None
        if bundled and (is_quick or bundled.bound == reference.best_value):
            return bundled
        seconds = self.proving.time_limit or 0.0
        fresh = certify(
            instance,
            outcome,
            time_limit=min(seconds, _QUICK_CERTIFICATE_SECONDS) if is_quick else seconds,
            threads=self.proving.threads,
            branching=not is_quick,
        )
        if bundled and (bundled.bound or 0) >= (fresh.bound or 0):
            return bundled
        return fresh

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


def require_counting(method: str) -> None:
    """Raise `InputError` unless the method can stop at a number of evaluations."""
    if "evaluations" not in METHODS[method].defaults:
        able = ", ".join(name for name, each in METHODS.items() if "evaluations" in each.defaults)
        raise InputError(f"{method} cannot stop at a number of evaluations. These can: {able}.")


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


def _for_method(options: Options, method: str) -> Options:
    """Return the options for one of our methods, without those for which it has no use."""
    usable = METHODS[one_of(method, "method", METHODS)].defaults
    if options.evaluations is not None:
        require_counting(method)
    unusable = {"repetitions", "routing", "ga"} - usable.keys()
    if is_timed(options):  # any method can then be repeated
        unusable.discard("repetitions")
    changes: dict[str, Any] = dict.fromkeys(unusable)
    chosen = on_equal_terms(replace(options, method=method, **changes), _REPETITIONS)
    options_of_one_run(chosen)  # refuses a bad value now, and not after the proofs
    return chosen


def distinct(instances: list[Instance]) -> list[Instance]:
    """Return the instances with distinct names, since tables tell them apart by name."""
    names = _numbered(instance.name for instance in instances)
    return [
        instance if instance.name == name else instance.replace(name=name)
        for instance, name in zip(instances, names, strict=True)
    ]


def _distinct_methods(samples: list[Sample]) -> list[Sample]:
    """Return the samples with distinct names for their methods."""
    names = _numbered(sample.method for sample in samples)
    return [replace(sample, method=name) for sample, name in zip(samples, names, strict=True)]


def _numbered(names: Iterable[str]) -> list[str]:
    """Return the names, with a number added to each that repeats an earlier one."""
    taken: list[str] = []
    for name in names:
        candidate = name
        number = 2
        while candidate in taken:
            candidate = f"{name} ({number})"
            number += 1
        taken.append(candidate)
    return taken
