"""The function `counterexample`. It checks its arguments, and hunts the claim that they make."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...instances import Instance, read
from ...instances.options import SINGLE_VALUED
from ...runtime.budget import Budget
from ...runtime.errors import InputError, one_of, within
from ...runtime.output import PathLike
from ...solver.extension_file import extension_file
from ...solver.methods import METHODS
from ...solver.options import Options
from ..deviations.api import require_counting
from ..user_code.functions import function_from
from ..user_code.heuristics import Heuristic
from ..user_code.programs import program_of, refuse_evaluations
from .claims import BoundClaim, Claim, CutsClaim, HeuristicClaim, ModelClaim
from .outcome import Hunt

# For a method of ours. Two sides of four trucks have only 576 pairs of sequences.
_EVALUATIONS = 2_000


def counterexample(
    *,
    bound: str | Callable[[Instance], float] | None = None,
    extend: str | Callable[[Any], object] | None = None,
    model: str | Callable[[Instance], Any] | None = None,
    heuristic: str | Callable[..., object] | None = None,
    program: str | None = None,
    method: str | None = None,
    ratio: float | None = None,
    like: Instance | PathLike | None = None,
    fixed: Mapping[str, Any] | None = None,
    time_limit: float = 30.0,
    call_limit: float = 2.0,
    seed: int = 0,
    routing: str | None = None,
    evaluations: int | None = None,
    data: PathLike | None = None,
    program_format: str = "json",
    monitor: Callable[[str, float], object] | None = None,
) -> Hunt:
    """Search tiny instances for one that refutes a claim, and shrink it. Give one of the first six.

    Parameters
    ----------
    bound
        A function of an instance, or ``"FILE.py:FUNCTION"``, that never exceeds the optimum.
    extend, data
        An extension of the exact MIP, as in `validate`, whose cuts never change the optimum.
    model
        A function from an instance to any Pyomo model, whose optimum is the instance's.
    heuristic, program, method, ratio
        A heuristic or a program as in `validate`, or one of our methods, that is optimal. With a
        ratio, it stays below this many times the optimum.
    like
        An instance whose options and objective are used too. Without one, all instances are of the
        paper's problem.
    fixed
        Settings that are not drawn, such as ``{"receiving_docks": 1}``.
    time_limit, call_limit
        Seconds for the whole hunt, and for one call of your function or one solve of your model.
    routing, evaluations
        For a heuristic or a method. Those of ours that count get 2,000 evaluations by default.

    Raises
    ------
    InputError
        If an argument is unusable, or your file cannot be loaded. An exception in your function is
        no error, but a finding.
    """
    from .drawing import family_like  # these load Hypothesis
    from .hunting import Hunter

    claimed = {"bound": bound, "extend": extend, "model": model}
    heuristics = {"heuristic": heuristic, "program": program, "method": method}
    given = [name for name, value in (claimed | heuristics).items() if value is not None]
    if len(given) != 1:
        flags = ", ".join(f"--{name}" for name in claimed | heuristics)
        raise InputError(f"Give one claim to refute, by exactly one of {flags}.")
    if given[0] in claimed and any(each is not None for each in (ratio, routing, evaluations)):
        raise InputError("--ratio, --routing and --evaluations are for a heuristic or a method.")
    if data is not None and not isinstance(extend, str):
        raise InputError("Data is for an extension's file: give --extend too.")
    for name in fixed or {}:
        one_of(name, "setting to fix", SINGLE_VALUED)
    template = like if like is None or isinstance(like, Instance) else read(like)
    family = family_like(template, fixed or {})
    seconds = within(call_limit, "The limit for one call", 0.01)
    options = Options(
        time_limit=seconds, seed=seed, routing=routing, evaluations=evaluations, threads=1
    ).checked()

    claim: Claim
    if bound is not None:
        claim = BoundClaim(function_from(bound), seconds)
    elif extend is not None:
        claim = CutsClaim(_extension(extend, data), seconds)
    elif model is not None:
        claim = ModelClaim(function_from(model), seconds)
    elif method is not None:
        claim = HeuristicClaim(None, _for_method(method, options), _checked(ratio))
    else:
        theirs: Heuristic = (
            program_of(program, program_format)
            if program is not None
            else function_from(heuristic or "")
        )
        if program is not None:
            refuse_evaluations(evaluations)
        claim = HeuristicClaim(theirs, options, _checked(ratio))
    with contextlib.closing(claim):
        hunter = Hunter(claim, family, Budget(time_limit), monitor or (lambda *_: None))
        return hunter.hunt(options.seed)


def _checked(ratio: float | None) -> float | None:
    """Check a ratio to the optimum. That of 1 is the claim that a heuristic is optimal."""
    if ratio is None or within(ratio, "The ratio", 1, 1e6) == 1:
        return None
    return float(ratio)


def _extension(extend: str | Callable[[Any], object], data: PathLike | None) -> Any:
    """Return an extension as a function. A file is loaded once now, so that its faults show."""
    if callable(extend):
        return extend
    from ..mips.entrants import loaded

    extension = extension_file(extend, data)
    assert extension is not None
    extension.data_for("counterexample")
    for function in extension.functions:
        if not isinstance(function, str):
            loaded(function)
    return extension


def _for_method(method: str, options: Options) -> Options:
    """Return the options for one of our methods, which gets one short repetition."""
    defaults = METHODS[one_of(method, "method", METHODS)].defaults
    if options.routing and "routing" not in defaults:
        raise InputError(f"{method} has no routing rule to choose.")
    if options.evaluations:
        require_counting(method)
    if "evaluations" in defaults:
        options = replace(options, evaluations=options.evaluations or _EVALUATIONS)
    return replace(options, method=method, routing=options.routing or defaults.get("routing"))
