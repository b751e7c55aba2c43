"""The command check."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..runtime.errors import CheckError, InputError
from . import display, options
from .certifying import certified
from .options import Reading, option, with_groups

if TYPE_CHECKING:
    from ..instances import Instance
    from ..schedules import Schedule, Violation


@with_groups
def check(
    source: options.Source,
    reading: Reading,
    result: Annotated[Path | None, typer.Argument(help="A result file, from any program.")] = None,
    certificate: Annotated[Path | None, option("A proof of a bound, for the referee.")] = None,
    extend: options.JudgedBy = None,
    data: options.Data = None,
    horizon: options.Horizon = None,
    mip_solver: options.MipSolver = None,
    time_limit: Annotated[
        float | None, option("With --extend: seconds to solve for the model's other variables.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Check anyone's schedule against the rules, or a certificate of a bound, or both."""
    from ..instances.files import as_flags
    from ..schedules.files import claimed_bounds, read_document, stated_terminal, violations

    if not (result or certificate):
        raise InputError("There is nothing to check. Give a result file, or a --certificate.")
    if certificate and extend:
        raise InputError("The referee knows no extension, so --extend cannot have a --certificate.")
    instance, judge = reading.read(source), None
    bound = _refereed(instance, certificate, as_json) if certificate else None
    if result is None:
        if as_json:
            return display.document({"objective": instance.objective, "certified_bound": bound})
        return display.say(_verdict(bound, None))
    if (extend or None, data, horizon, mip_solver) != (None,) * 4:
        from ..validation.deviations.judge import judge_for

        judge = judge_for(extend, data, horizon, mip_solver)
    document, schedule = read_document(result)
    if other := {k: v for k, v in stated_terminal(document).items() if v != getattr(instance, k)}:
        display.problem(f"The result was made with {as_flags(other)}, but is checked without.")
    found, by_model = violations(instance, document, schedule), {}
    if judge:
        with display.status():
            score = judge.score(instance, schedule, time_limit)
        by_model = {"model_objective": score.objective, "model_status": score.status}
        found = found or list(score.violations)
    claims = claimed_bounds(document)
    if isinstance(bound, int):
        claims = {k: claim for k, claim in claims.items() if k != "lower_bound" or claim > bound}
    _show(instance, schedule, found, by_model, claims, bound, as_json)
    if claims and not found:
        stated = " and ".join(f"{k.replace('_', ' ')} {bound:.10g}" for k, bound in claims.items())
        optimal = ", and with it the status optimal," * (document.get("status") == "optimal")
        display.problem(
            f"The {stated}{optimal} is the file's own claim, and is not verified. "
            "'crossdock bound' proves bounds."
        )
    raise typer.Exit(1 if found else 0)


def _refereed(instance: "Instance", path: Path, as_json: bool) -> int | str:
    """With --json there is a document even if the referee refuses."""
    from ..bounds import read_certificate

    try:
        return certified(read_certificate(instance, path))
    except CheckError as error:
        if as_json:
            display.document({"certified_bound": None, "message": str(error)})
        raise


def _verdict(bound: int | str | None, value: float | None) -> str:
    if bound == "infeasible":
        return "The certificate proves that the instance is infeasible."
    meets = (
        ", so the schedule is optimal" if value == bound else ", which the schedule does not meet"
    )
    return f"The certificate proves the lower bound {bound}{'' if value is None else meets}."


def _show(
    instance: "Instance",
    schedule: "Schedule",
    found: list["Violation"],
    by_model: dict[str, Any],
    claims: dict[str, float],
    bound: int | str | None,
    as_json: bool,
) -> None:
    from ..instances.objectives import in_words
    from ..schedules import objective_value

    value, status = objective_value(instance, schedule), by_model.get("model_status")
    if as_json:
        figures = {
            "feasible": None if status == "unknown" else not found,
            "makespan": schedule.makespan if isinstance(schedule.makespan, int) else None,
            "objective": instance.objective,
            "objective_value": value if isinstance(value, int) else None,
        }
        unverified = {"unverified_claims": claims} if claims else {}
        proof = {"certified_bound": bound, "optimal": value == bound and not found}
        faults = {"violations": [violation._asdict() for violation in found]}
        display.document(
            figures | by_model | unverified | ({} if bound is None else proof) | faults
        )
        return
    if found:
        verdict = "Undecided:" if status == "unknown" else "Rejected:"
        display.say("\n".join([verdict, *(f"  {violation}" for violation in found)]))
    else:
        values: dict[str, object] = {instance.objective: value, "makespan": schedule.makespan}
        if by_model:
            doubt = "" if status == "optimal" else " or better"
            values = {"model objective": f"{by_model['model_objective']:.10g}{doubt}"} | values
        text = " and ".join(f"{in_words(name)} {figure}" for name, figure in values.items())
        display.say(f"The schedule is feasible, with {text}.")
    if bound is not None:
        display.say(_verdict(bound, None if found else value))
