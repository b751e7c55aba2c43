"""The function `validate`. It checks its arguments, and then validates one instance at a time."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from ...bounds.certificates.certificate import refuse_certificate_of_extension
from ...heuristics import GASettings
from ...instances import Instance, bundled_names, public, read
from ...instances.files import expand
from ...runtime.errors import InputError, one_of
from ...runtime.guard import guarding
from ...runtime.output import PathLike
from ...solver.methods import METHODS, completed
from ...solver.options import Options
from ..user_code.functions import function_from
from ..user_code.heuristics import Heuristic
from ..user_code.programs import program_of, refuse_evaluations
from .judge import judge_for
from .names import distinct
from .outcome import Validation
from .reference import DEFAULT_SECONDS
from .repetitions import is_timed, on_equal_terms, options_of_one_run
from .submitted import Submission, read_submissions, samples_for
from .supplement import Supplement
from .validator import StepMonitor, Validator

BENCHMARKS = tuple(f"bench-{number:02}" for number in range(1, 21))
_REPETITIONS = 5  # of each row, where a limit is stated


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
    programs: Sequence[str] = (),
    program_format: str = "json",
    bounds: Sequence[str | Callable[[Instance], float]] = (),
) -> Validation:
    """Measure heuristics and bounds against each instance's optimum, or else its best bound.

    Parameters
    ----------
    instances
        Instances, paths or bundled names. By default the bundled instances that `results` and
        `claims` name, or else the five smallest benchmarks.
    methods
        Our own methods to run.
    heuristics
        Functions ``function(instance, rng)``, or their names as ``"FILE.py:FUNCTION"``. Each
        returns a `Schedule`, start times as `complete` takes them, or two sequences of truck names
        or positions, which are then routed. One that takes a third argument gets a `Trial`.
    programs, program_format
        Command lines such as ``"./tabu {instance} {seed} {seconds}"``, of programs that print their
        answers as lines of JSON, and the format in which they get the instance.
    bounds
        Functions ``function(instance)`` that return a lower bound, or their names.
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
        The extended model then gives each reference, in 60 s by default, and scores every
        schedule. Only the method ``"mip"`` knows its rules.
    data
        A JSON file for an extension's file, in whose path ``{instance}`` stands for each name.
    retime
        Whether the extended model keeps only a schedule's dock queues, and chooses the rest.
    certificates
        A folder for an article's supplement. Each certificate then gets the prover's time limit.
        Without one, only quick certificates are sought.
    evaluations
        Ends each repetition of each method and function after this many evaluations. All then
        have the same number of repetitions, 5 by default.
    """
    refuse_certificate_of_extension(certificates, extend)
    judge = judge_for(extend, data, horizon, mip_solver, retime)
    with guarding() as files_in_use:
        submissions = read_submissions(results, claims)
        cases = instances_from(_sources(instances) or _default_sources(submissions), reader)
    checked_limit = Options(time_limit=time_limit).checked().time_limit
    submitted = samples_for(cases, submissions, judge, checked_limit)

    if programs:
        refuse_evaluations(evaluations)
    functions: list[Heuristic] = [*map(function_from, heuristics)]
    functions += [program_of(command, program_format) for command in programs]

    common = Options(time_limit=time_limit, seed=seed, threads=threads)
    options = replace(
        common, repetitions=repetitions, routing=routing, ga=ga, evaluations=evaluations
    )
    seconds = DEFAULT_SECONDS if time_limit is None else time_limit
    validator = Validator(
        methods=[_for_method(options, method) for method in dict.fromkeys(methods)],
        functions=functions,
        bounds=list(map(function_from, bounds)),
        shared=completed(replace(options, method="hga")),
        proving=judge.solving(common) if judge else replace(common, time_limit=seconds),
        mips=[name for name, wanted in (("exact", exact), ("yu", yu)) if wanted and not judge],
        use_table=use_table,
        judge=judge,
    )
    if judge:
        judge.check_data(cases)
    if not (methods or functions or bounds or submissions):
        raise InputError("There is no method, heuristic, bound, result or claim to validate.")
    if certificates:
        validator = replace(validator, supplement=Supplement(certificates, files_in_use))

    validation = Validation((), ())
    for instance, samples in zip(cases, submitted, strict=True):
        validation += validator.part(instance, samples, monitor or (lambda *_: None))
        if callback:
            callback(validation)
    return validation


def instances_from(
    sources: Iterable[Instance | PathLike], reader: Callable[[PathLike], Instance]
) -> list[Instance]:
    """Read the instances that a caller has given, and give them distinct names."""
    return distinct(
        [each if isinstance(each, Instance) else reader(each) for each in _sources(sources)]
    )


def _sources(instances: Iterable[Instance | PathLike]) -> list[Instance | PathLike]:
    """Return the instances that the caller has given, with each pattern of names expanded."""
    given = [instances] if isinstance(instances, Instance | str | os.PathLike) else instances
    sources: list[Instance | PathLike] = []
    for source in given:
        sources += expand(source) if isinstance(source, str) else [source]
    return sources


def _default_sources(submissions: list[Submission]) -> list[Instance | PathLike]:
    """Return the bundled instances that the submissions name, or else the five smallest."""
    submitted_for = {submission.instance for submission in submissions}
    named = [name for name in (*bundled_names(), *public.names()) if name in submitted_for]
    return list(named or BENCHMARKS[:5])


def require_counting(method: str) -> None:
    """Raise `InputError` unless the method can stop at a number of evaluations."""
    if "evaluations" not in METHODS[method].defaults:
        able = ", ".join(name for name, each in METHODS.items() if "evaluations" in each.defaults)
        raise InputError(f"{method} cannot stop at a number of evaluations. These can: {able}.")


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
