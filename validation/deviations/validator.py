"""Heuristics against proven optima and lower bounds."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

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
from .outcome import Validation
from .reference import DEFAULT_SECONDS, Reference
from .repetitions import is_timed, on_equal_terms, options_of_one_run
from .samples import Sample, rows_of, sample_of
from .submitted import read_submissions, samples_for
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
        submitted_for = {submission.instance for submission in submissions}
        named_there = [
            name for name in (*bundled_names(), *public.names()) if name in submitted_for
        ]
        given = [instances] if isinstance(instances, Instance | str) else list(instances)
        sources = [s for each in given for s in (expand(each) if isinstance(each, str) else [each])]
        sources = sources or [*(named_there or BENCHMARKS[:5])]
        cases = distinct([s if isinstance(s, Instance) else reader(s) for s in sources])
    submitted = samples_for(
        cases, submissions, judge, Options(time_limit=time_limit).checked().time_limit
    )
    common = Options(time_limit=time_limit, seed=seed, threads=threads)
    options = replace(
        common, repetitions=repetitions, routing=routing, ga=ga, evaluations=evaluations
    )
    seconds = DEFAULT_SECONDS if time_limit is None else time_limit
    validator = _Validator(
        methods=[_for_method(options, method) for method in dict.fromkeys(methods)],
        functions=[user_function(h) if isinstance(h, str) else h for h in heuristics],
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


@dataclass(frozen=True)
class _Validator:
    """What is done with each instance. All of it is checked before any long work."""

    methods: list[Options]
    functions: list[Heuristic]
    shared: Options  # for the functions
    proving: Options
    mips: list[str]
    use_table: bool
    judge: Judge | None
    supplement: Supplement | None = None

    def part(self, instance: Instance, submitted: list[Sample], monitor: StepMonitor) -> Validation:
        """One instance's rows: prove its bound, run every row, and certify the bound."""

        def watch(step: str) -> Monitor:
            monitor(f"{instance.name}: {step}", None, 0.0)
            return partial(monitor, f"{instance.name}: {step}")

        proof = _attempt(instance, self.proving, watch("bounds and proof"))
        checked = [proof] if isinstance(proof, Result) else []
        reference = reference_for(instance, proof, self.use_table, self.judge)
        for name in self.mips if checked else ():
            options = replace(self.proving, formulation=name, start=checked[0].schedule)
            reference = references.with_mip(instance, reference, options, watch(f"the MIP {name}"))
        samples = []
        for options in (o for o in self.methods if _takes(o.method, instance)):
            samples.append(self._run(instance, options, proof, watch(options.method)))
        for function in self.functions:
            watch(label(function))
            samples.append(self._call(function, instance, reference))
        samples = _distinct_methods(samples + submitted)
        checked += (run for sample in samples if not sample.error for run in sample.runs)
        reference = reduce(references.improved, checked, reference)
        if not self.judge:
            watch("certificate")
            reference = self._certified(instance, reference, checked or [proof], samples)
        schedules = [run.schedule for run in (*checked, *(r for s in samples for r in s.runs))]
        samples = with_false_bounds_marked(instance, samples, reference, schedules)
        rules = {s.routing for s in samples if s.routing and reference.optimum is not None}
        reachable = {rule: self._best_routed(instance, rule) for rule in rules if not self.judge}
        rows = rows_of(samples, reference, reachable)
        cases = references.case_of(instance, reference, checked)
        return Validation(rows, (reference,), cases, runs_of(instance, samples))

    def _certified(
        self,
        instance: Instance,
        reference: Reference,
        outcomes: Sequence[Result | NoScheduleError],
        samples: list[Sample],
    ) -> Reference:
        """The reference with a certified bound. A supplement gets the instance and its files."""
        tabled = references.tabled_result(instance) if self.use_table else None
        results = [each for each in (*outcomes, tabled) if isinstance(each, Result)]
        cases = references.case_of(instance, reference, results)
        best = next((result for _, result in cases), None)
        seconds, is_quick = self.proving.time_limit or 0.0, self.supplement is None
        found = known_certificate(instance) if tabled else None
        bundled_will_do = found and (is_quick or found.bound == reference.best_value)
        if not (found and bundled_will_do):
            fresh = certify(
                instance,
                best or outcomes[0],
                time_limit=min(seconds, _QUICK_CERTIFICATE_SECONDS) if is_quick else seconds,
                threads=self.proving.threads,
                branching=not is_quick,
            )
            found = found if found and (found.bound or 0) >= (fresh.bound or 0) else fresh
        if self.supplement:
            sound = (sample for sample in samples if sample.runs and not sample.error)
            by_method = {s.method: references.best_of(s.runs, maximised=False) for s in sound}
            self.supplement.add(instance, found, best, by_method)
        return references.with_certificate(reference, found)

    def _run(
        self,
        instance: Instance,
        options: Options,
        proof: Result | NoScheduleError,
        monitor: Monitor,
    ) -> Sample:
        """The sample of one of our methods."""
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

    def _best_routed(self, instance: Instance, routing: str) -> int | None:
        from ...heuristics.genetic.routing.enumeration import best_routed

        return best_routed(instance, routing, Budget(self.proving.time_limit))


def runs_of(instance: Instance, samples: list[Sample]) -> dict[tuple[str, str], list[Result]]:
    return {(instance.name, s.method): s.runs for s in samples if s.runs and not s.error}


def require_counting(method: str) -> None:
    if "evaluations" not in METHODS[method].defaults:
        able = ", ".join(name for name, each in METHODS.items() if "evaluations" in each.defaults)
        raise InputError(f"{method} cannot stop at a number of evaluations. These can: {able}.")


def reference_for(
    instance: Instance, proof: Result | NoScheduleError, use_table: bool, judge: Judge | None
) -> Reference:
    if judge:
        return references.extended_reference(instance, proof, judge.maximises(instance))
    return references.reference_from(instance, proof, use_table)


def _takes(method: str, instance: Instance) -> bool:
    try:
        require(METHODS[method].engine, instance, f"The method {method}")
    except InputError as error:
        log.warning("%s It is left out on %s.", error, instance.name)
        return False
    return True


def _attempt(instance: Instance, options: Options, monitor: Monitor) -> Result | NoScheduleError:
    try:
        return solve(instance, **vars(options), monitor=monitor)
    except NoScheduleError as error:
        return error


def _for_method(options: Options, method: str) -> Options:
    """The options that this method can use."""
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
    """Tables tell instances apart by name, so a name that repeats gets a number."""
    names = _numbered(instance.name for instance in instances)
    return [
        i if i.name == name else i.replace(name=name)
        for i, name in zip(instances, names, strict=True)
    ]


def _distinct_methods(samples: list[Sample]) -> list[Sample]:
    names = _numbered(sample.method for sample in samples)
    return [replace(sample, method=name) for sample, name in zip(samples, names, strict=True)]


def _numbered(names: Iterable[str]) -> list[str]:
    taken: list[str] = []
    for name in names:
        copies = (f"{name} ({number})" for number in range(2, len(taken) + 3))
        taken.append(name if name not in taken else next(c for c in copies if c not in taken))
    return taken
