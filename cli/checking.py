"""The command check."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..instances.objectives import in_words
from ..runtime.errors import CheckError, InputError
from . import display, options
from .certifying import certified
from .options import Reading, option, with_groups

if TYPE_CHECKING:
    from ..instances import Instance
    from ..schedules import Schedule, Violation
    from ..schedules.timetable import Timetable
    from ..validation.deviations.judge import Judge


@with_groups
def check(
    source: options.Source,
    reading: Reading,
    result: Annotated[
        Path | None, typer.Argument(help="A result file or a table of trucks. Start times will do.")
    ] = None,
    certificate: Annotated[
        Path | None, option("A proof of a bound, for the stand-alone checker referee.py.")
    ] = None,
    extend: options.JudgedBy = None,
    data: options.Data = None,
    horizon: options.Horizon = None,
    mip_solver: options.MipSolver = None,
    time_limit: Annotated[
        float | None,
        option("Seconds to find missing docks and transfers, or an extended model's variables."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Check anyone's schedule against the rules, or a certificate of a bound, or both."""
    from ..bounds.certificates.certificate import refuse_certificate_of_extension
    from ..schedules.claims import claimed_bounds
    from ..schedules.document import read_document

    if not (result or certificate):
        raise InputError("There is nothing to check. Give a result file, or a --certificate.")
    refuse_certificate_of_extension(certificate, extend)
    instance = reading.read(source)
    bound = _refereed(instance, certificate, as_json) if certificate else None
    if result is None:
        if as_json:
            display.document({"objective": instance.objective, "certified_bound": bound})
        else:
            display.say(_what_is_proven(bound, None))
        return

    judge = None
    if extend or any(given is not None for given in (data, horizon, mip_solver)):
        from ..validation.deviations.judge import judge_for

        judge = judge_for(extend, data, horizon, mip_solver)
    document, given = read_document(result)
    _warn_of_another_terminal(instance, document)
    with display.status():
        findings = _examined(instance, document, given, judge, time_limit)

    unverified = claimed_bounds(document)
    claim = unverified.get("lower_bound")
    has_same_objective = document.get("objective") in (None, instance.objective)
    if claim is not None and isinstance(bound, int) and has_same_objective and claim <= bound:
        del unverified["lower_bound"]  # the certificate proves it
    findings = replace(findings, unverified=unverified, certified_bound=bound)
    if as_json:
        display.document(findings.as_document())
    else:
        display.say(findings.as_text())
    if unverified and not findings.violations:
        _warn_of_claims(unverified, claims_optimal=document.get("status") == "optimal")
    raise typer.Exit(1 if findings.violations else 0)


def _examined(
    instance: "Instance",
    document: dict[str, Any],
    given: "Schedule | Timetable",
    judge: "Judge | None",
    time_limit: float | None,
) -> "_Findings":
    """Complete a file's schedule if it needs that, and check it, or have the model score it."""
    from ..schedules import objective_value
    from ..schedules.claims import false_claims_on, violations
    from ..schedules.timetable import Timetable, left_out, outline

    schedule = outline(instance, given)
    findings = _Findings(instance.objective, objective_value(instance, schedule), schedule.makespan)
    if isinstance(given, Timetable):
        from ..retiming.timetables.completion import MisfitError
        from ..validation.deviations.judge import schedule_for

        try:
            schedule = schedule_for(instance, given, judge, time_limit)
        except MisfitError as error:
            return replace(findings, violations=error.violations)
        value = objective_value(instance, schedule)  # a model may have other handling times
        findings = replace(findings, value=value, makespan=schedule.makespan, found=left_out(given))

    if not judge:
        return replace(findings, violations=violations(instance, document, schedule))
    score = judge.score(instance, schedule, time_limit)
    by_model: dict[str, Any] = {"model_objective": score.objective, "model_status": score.status}
    if score.broken_rules:
        by_model["broken_rules"] = score.broken_rules
    false_claims = false_claims_on(instance, document, schedule)
    return replace(findings, violations=[*score.violations, *false_claims], by_model=by_model)


@dataclass(frozen=True)
class _Findings:
    """What the check of one schedule has found.

    Attributes
    ----------
    found
        Which of its docks and transfers were left out, and have been found.
    by_model
        The objective and the status that an extended model gives the schedule, if one judges it,
        and any rules of the instance that the model lets it break.
    unverified
        The bounds that the file claims and nothing here proves, by key.
    certified_bound
        What the certificate proves, if one was given: a bound, or "infeasible".
    """

    objective: str
    value: float
    makespan: float
    violations: list["Violation"] = field(default_factory=list)
    found: list[str] = field(default_factory=list)
    by_model: dict[str, Any] = field(default_factory=dict)
    unverified: dict[str, float] = field(default_factory=dict)
    certified_bound: int | str | None = None

    @property
    def is_undecided(self) -> bool:
        """Whether the time ran out before the schedule could be accepted or rejected."""
        rules = [violation.rule for violation in self.violations]
        return rules == ["undecided"] or self.by_model.get("model_status") == "unknown"

    def as_document(self) -> dict[str, Any]:
        """Return the findings for --json. A figure that is no integer is given as null."""
        document = {
            "feasible": None if self.is_undecided else not self.violations,
            "makespan": self.makespan if isinstance(self.makespan, int) else None,
            "objective": self.objective,
            "objective_value": self.value if isinstance(self.value, int) else None,
            **self.by_model,
        }
        if self.found:
            document["found"] = self.found
        if self.unverified:
            document["unverified_claims"] = self.unverified
        if self.certified_bound is not None:
            document["certified_bound"] = self.certified_bound
            meets_bound = self.value == self.certified_bound
            document["optimal"] = meets_bound and document["feasible"]
        document["violations"] = [violation._asdict() for violation in self.violations]
        return document

    def as_text(self) -> str:
        """Return the findings as lines for a reader."""
        from ..schedules.variants import in_variant_words

        if self.violations:
            lines = ["Undecided:" if self.is_undecided else "Rejected:"]
            lines += [f"  {violation}" for violation in self.violations]
        elif "broken_rules" in self.by_model:
            lines = [
                f"The model accepts the schedule, with {' and '.join(self._values_in_words())}.",
                f"It is {in_variant_words(self.by_model['broken_rules'])}.",
            ]
        else:
            lines = [f"The schedule is feasible, with {' and '.join(self._values_in_words())}."]
        if self.found and not self.violations:
            lines.append(f"We found {' and '.join(self.found)} that fit its times.")
        if self.certified_bound is not None:
            value = None if self.violations else self.value
            lines.append(_what_is_proven(self.certified_bound, value))
        return "\n".join(lines)

    def _values_in_words(self) -> list[str]:
        values = []
        if self.by_model:
            doubt = "" if self.by_model["model_status"] == "optimal" else " or better"
            values.append(f"model objective {self.by_model['model_objective']:.10g}{doubt}")
        if self.objective != "makespan":
            values.append(f"{in_words(self.objective)} {self.value}")
        values.append(f"makespan {self.makespan}")
        return values


def _refereed(instance: "Instance", path: Path, as_json: bool) -> int | str:
    """Return what the certificate proves. If it is refused, --json still gets a document."""
    from ..bounds import read_certificate

    try:
        return certified(read_certificate(instance, path))
    except CheckError as error:
        if as_json:
            display.document({"certified_bound": None, "message": str(error)})
        raise


def _what_is_proven(bound: int | str | None, value: float | None) -> str:
    """Say what a certificate proves, and what that means for a feasible schedule of this value."""
    if bound == "infeasible":
        return "The certificate proves that the instance is infeasible."
    proof = f"The certificate proves the lower bound {bound}"
    if value is None:
        return f"{proof}."
    if value == bound:
        return f"{proof}, so the schedule is optimal."
    return f"{proof}, which the schedule does not meet."


def _warn_of_another_terminal(instance: "Instance", document: dict[str, Any]) -> None:
    """Warn if the result says that it was made with other docks, times or options."""
    from ..instances.options import as_flags
    from ..schedules.document import stated_terminal

    stated = stated_terminal(document)
    other = {name: value for name, value in stated.items() if value != getattr(instance, name)}
    if other:
        display.problem(f"The result was made with {as_flags(other)}, but is checked without.")


def _warn_of_claims(claims: dict[str, float], claims_optimal: bool) -> None:
    """Warn that a file's bounds have not been verified."""
    stated = " and ".join(f"{key.replace('_', ' ')} {bound:.10g}" for key, bound in claims.items())
    if claims_optimal:
        stated += ", and with it the status optimal,"
    display.problem(
        f"The {stated} is the file's own claim, and is not verified. "
        "'crossdock bound' proves bounds."
    )
