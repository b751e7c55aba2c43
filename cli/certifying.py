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
    """Runs a solve, and then writes a certificate if one is asked for. Both share the time limit.

    Attributes
    ----------
    interrupted
        Whether Ctrl-C has stopped the solve or the certifying.
    path
        Where the certificate has been written, if anywhere.
    """

    def __init__(
        self, instance: "Instance", path: Path | None, time_limit: float | None, threads: int | None
    ) -> None:
        self._instance = instance
        self._wanted_path = path
        self._threads = threads
        self._time_limit = time_limit
        self._budget = Budget(time_limit)
        self._certificate: Certificate | None = None
        self.interrupted = False
        self.path: Path | None = None

    @property
    def facts(self) -> dict[str, object]:
        """What the certificate adds to the command's JSON document."""
        return {"certified_bound": certified(self._certificate)} if self._certificate else {}

    def after(self, solve: Callable[[float | None], "Result"]) -> "Result":
        """Call `solve` with its time limit. Then write the certificate, even without a schedule.

        If the certificate proves more than the solve, the result or the error gets its bound.
        """
        from ..solver import Interrupted, NoScheduleError
        from ..solver.certifying import SOLVING_SHARE

        seconds = self._time_limit
        if self._wanted_path and seconds:
            seconds *= SOLVING_SHARE
        try:
            result = solve(seconds)
        except Interrupted as interrupted:
            result = interrupted.result
            self.interrupted = True
        except NoScheduleError as error:
            certificate = self._certify(error)
            if certificate:
                error.lower_bound = max(error.lower_bound, certificate.bound or 0)
                if certificate.infeasible and error.status != "infeasible":
                    error.status = "infeasible"
                    error.args = (f"{self._instance.name} is infeasible, by its certificate.",)
            raise

        certificate = self._certify(result)
        if certificate and certificate.bound and certificate.bound > result.lower_bound:
            return replace(result, lower_bound=certificate.bound, bound_source="certificate")
        return result

    def _certify(self, outcome: "Result | NoScheduleError") -> "Certificate | None":
        """Find and write the certificate, if one is asked for, and return it."""
        from ..solver.certifying import CertifyingInterrupted, certify

        if self._wanted_path is None:
            return None
        if self.interrupted:
            seconds = 0.0
        elif self._time_limit is None:
            seconds = None
        else:
            seconds = self._budget.remaining
        try:
            with display.status() as status:
                status.show("certificate", None)
                found = certify(self._instance, outcome, time_limit=seconds, threads=self._threads)
        except CertifyingInterrupted as interrupted:
            found = interrupted.certificate
            self.interrupted = True
        self.path = deliver(self._wanted_path, found.write)
        self._certificate = found
        return found


def certified(certificate: "Certificate") -> int | str:
    """Return what a certificate proves: its bound, or the word "infeasible"."""
    return "infeasible" if certificate.bound is None else certificate.bound
