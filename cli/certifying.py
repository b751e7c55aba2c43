"""What `solve` and `bound` do for --certificate."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..runtime.budget import Budget
from ..runtime.delivery import deliver
from . import display

if TYPE_CHECKING:
    from ..bounds import Certificate
    from ..instances import Instance
    from ..schedules import Result
    from ..solver import NoScheduleError


class Certifying:
    """With no path it only solves. A time limit that is stated covers both."""

    def __init__(
        self, instance: "Instance", path: Path | None, time_limit: float | None, threads: int | None
    ) -> None:
        self._instance, self._path, self._threads = instance, path, threads
        self._time_limit, self._budget = time_limit, Budget(time_limit)
        self._certificate: Certificate | None = None
        self.interrupted = False
        self.path: Path | None = None  # where the certificate has been written

    @property
    def facts(self) -> dict[str, object]:
        return {"certified_bound": certified(self._certificate)} if self._certificate else {}

    def after(self, solve: Callable[[float | None], "Result"]) -> "Result":
        """Solve within a time limit, and write the certificate, even if there is no schedule."""
        from ..solver import Interrupted, NoScheduleError
        from ..solver.certifying import SOLVING_SHARE

        limit = self._time_limit
        try:
            result = solve(SOLVING_SHARE * limit if self._path and limit else limit)
        except Interrupted as interrupted:
            result, self.interrupted = interrupted.result, True
        except NoScheduleError as error:
            if found := self._written(error):
                error.lower_bound = max(error.lower_bound, found.bound or 0)
                if found.infeasible and error.status != "infeasible":
                    error.status = "infeasible"
                    error.args = (f"{self._instance.name} is infeasible, by its certificate.",)
            raise
        if (found := self._written(result)) and (found.bound or 0) > result.lower_bound:
            result = replace(result, lower_bound=found.bound or 0, bound_source="certificate")
        return result

    def _written(self, outcome: "Result | NoScheduleError") -> "Certificate | None":
        from ..solver.certifying import CertifyingInterrupted, certify

        if self._path is None:
            return None
        limit = 0.0 if self.interrupted else self._time_limit and self._budget.remaining
        try:
            with display.status() as status:
                status.show("certificate", None)
                found = certify(self._instance, outcome, time_limit=limit, threads=self._threads)
        except CertifyingInterrupted as interrupted:
            found, self.interrupted = interrupted.certificate, True
        self.path = deliver(self._path, found.write)
        self._certificate = found
        return found


def certified(certificate: "Certificate") -> int | str:
    return "infeasible" if certificate.bound is None else certificate.bound
