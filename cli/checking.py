"""The command check."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import display, options
from .options import Reading, option, with_groups

if TYPE_CHECKING:
    from ..instances import Instance
    from ..schedules import Schedule, Violation


@with_groups
def check(
    source: options.Source,
    result: Annotated[Path, typer.Argument(help="A result file, from any program.")],
    reading: Reading,
    extend: options.JudgedBy = None,
    data: options.Data = None,
    horizon: options.Horizon = None,
    mip_solver: options.MipSolver = None,
    time_limit: Annotated[
        float | None, option("With --extend: seconds to solve for the model's other variables.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Check anyone's schedule against the rules."""
    from ..instances.files import as_flags
    from ..schedules.files import claimed_bounds, read_document, stated_terminal, violations

    instance, judge = reading.read(source), None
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
    _show(instance, schedule, found, by_model, claims, as_json)
    if claims and not found:
        stated = " and ".join(f"{k.replace('_', ' ')} {bound:.10g}" for k, bound in claims.items())
        optimal = ", and with it the status optimal," * (document.get("status") == "optimal")
        display.problem(
            f"The {stated}{optimal} is the file's own claim, and is not verified. "
            "'crossdock bound' proves bounds."
        )
    raise typer.Exit(1 if found else 0)


def _show(
    instance: "Instance",
    schedule: "Schedule",
    found: list["Violation"],
    by_model: dict[str, Any],
    claims: dict[str, float],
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
        display.document(
            figures | by_model | unverified | {"violations": [v._asdict() for v in found]}
        )
    elif found:
        verdict = "Undecided:" if status == "unknown" else "Rejected:"
        display.say("\n".join([verdict, *(f"  {violation}" for violation in found)]))
    else:
        values: dict[str, object] = {instance.objective: value, "makespan": schedule.makespan}
        if by_model:
            doubt = "" if status == "optimal" else " or better"
            values = {"model objective": f"{by_model['model_objective']:.10g}{doubt}"} | values
        text = " and ".join(f"{in_words(name)} {figure}" for name, figure in values.items())
        display.say(f"The schedule is feasible, with {text}.")
