"""What a hunt has found, and its forms: words, a picture and JSON."""

import json
import math
from dataclasses import dataclass, replace
from typing import Any

from ...instances import Instance
from ...instances.formats import native
from ...runtime.errors import InputError
from ...runtime.output import PathLike
from ...schedules import Result
from ...schedules.document import to_document as result_document


@dataclass(frozen=True, kw_only=True)
class Hunt:
    """The outcome of a hunt for a counterexample.

    Attributes
    ----------
    claim, finding
        The claim in words, and how the counterexample refutes it. Without one, `finding` is empty.
    instance, optimal
        The smallest counterexample that was met, and its proven optimal result. The second is None
        for an instance that is proven infeasible.
    value, result
        The number and the schedule that the user's side gave on it, where there are such.
    tried, undecided
        The different instances on which the claim was tested, and those that were passed over, as
        an optimum could not be proven in time.
    worst_ratio
        For a heuristic, the greatest ratio of its value to a positive optimum on any of them.
    is_failure
        Whether the finding is an exception or a crash, and not a wrong value.
    is_shrunk
        False if the time ran out, or Ctrl-C came, while a counterexample was being made smaller.
    """

    claim: str
    finding: str = ""
    instance: Instance | None = None
    optimal: Result | None = None
    value: float | None = None
    result: Result | None = None
    tried: int
    undecided: int
    worst_ratio: float | None = None
    is_failure: bool = False
    is_shrunk: bool = True
    seconds: float
    interrupted: bool = False

    @property
    def found(self) -> bool:
        """Whether the claim is refuted. If it is not, nothing is proven."""
        return self.instance is not None

    def __str__(self) -> str:
        noun = "instance" if self.tried == 1 else "instances"
        effort = f"{self.tried:,} {noun} in {self.seconds:.1f} s"
        lines = [f"The claim: {self.claim}."]
        if self.found:
            lead = "It cannot be tested, as your code fails." if self.is_failure else "It is false."
            lines.append(f"{lead} {self.finding}")
            shrunk = "" if self.is_shrunk else ", and it may not be fully shrunk"
            lines.append(f"Finding this took {effort}{shrunk}.")
        else:
            lines.append(f"No counterexample was found among {effort}. That is no proof.")
        if self.worst_ratio is not None and not self.found:
            lines.append(f"The worst ratio to the optimum was {self.worst_ratio:.4g}.")
        if self.undecided:
            lines.append(f"Another {self.undecided:,} could not be decided: see --call-limit.")
        return "\n".join(lines)

    def plot(self, path: PathLike | None = None) -> Any:
        """Draw the user's schedule, if any, above an optimal one. Return the upper axes.

        Without such a schedule, a line marks the makespan that was claimed.
        """
        from ...schedules.pictures import canvas, comparison

        instance = self.instance
        results = []
        if self.result:
            results.append(replace(self.result, lower_bound=0, model_bound=None))
        if self.optimal:
            results.append(replace(self.optimal, method="The optimum"))
        if instance is None or not results:
            raise InputError("There is no schedule of a counterexample to draw.")
        claim = None
        is_a_time = instance.objective == "makespan" and not self.result
        if is_a_time and self.value is not None and math.isfinite(self.value):
            claim = f"claimed {self.value:.10g}", self.value
        heading = f"False: {self.claim}"
        return canvas.show(
            lambda _: comparison.compared(instance, results, heading, claim), path, None
        )


def to_document(hunt: Hunt) -> dict[str, Any]:
    """Return a hunt as --json prints it. The instance and the results are as in their files."""
    is_finite = hunt.value is not None and math.isfinite(hunt.value)
    return {
        "format": "crossdock-counterexample",
        "version": 1,
        "found": hunt.found,
        **vars(hunt),
        "instance": json.loads(native.render(hunt.instance)) if hunt.instance else None,
        "optimum": hunt.optimal.objective_value if hunt.optimal else None,
        "optimal": result_document(hunt.optimal) if hunt.optimal else None,
        "value": hunt.value if is_finite else None,
        "result": result_document(hunt.result) if hunt.result else None,
    }
