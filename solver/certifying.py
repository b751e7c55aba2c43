"""`certify`: a proof of a bound, which the referee can check without the rest of crossdock."""

from ..bounds.certificates.certificate import Certificate
from ..bounds.certificates.certifier import Certifier
from ..instances import Instance
from ..rules.engines import ENGINES
from ..runtime.budget import Budget, thread_count
from ..schedules import Result, objective_value
from ..schedules.checker import require_feasible
from .api import bound
from .compiling_ahead import expect
from .errors import Interrupted, NoScheduleError

DEFAULT_SECONDS = 10.0
SOLVING_SHARE = 0.4  # of a time limit that also covers a certificate, unless the solve ends sooner


class CertifyingInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped `certify`. `certificate` holds the best so far."""

    def __init__(self, certificate: Certificate) -> None:
        super().__init__(f"interrupted at the certified bound {certificate.bound}")
        self.certificate = certificate


def certify(
    instance: Instance,
    result: Result | NoScheduleError | None = None,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    branching: bool = True,
) -> Certificate:
    """Return the best certificate that is found and checked in the time limit (10 s by default).

    Parameters
    ----------
    result
        What a solve of the instance returned or raised. It only says what to aim at. Without one,
        the instance is solved first, in up to 40% of the time.
    branching
        Without it there are only closed forms and packings, which are quick and small.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C. Its `certificate` holds the best so far.
    """
    budget = Budget(DEFAULT_SECONDS if time_limit is None else time_limit)
    threads = thread_count(threads)
    interrupted = False
    if result is None:
        try:
            seconds = SOLVING_SHARE * budget.remaining
            result = bound(instance, time_limit=seconds, threads=threads).result
        except NoScheduleError as error:
            result = error
        except KeyboardInterrupt as error:
            result = error.result if isinstance(error, Interrupted) else NoScheduleError()
            interrupted = True
            budget.cancel()

    goal = None  # the value of a known schedule, which no bound can pass
    if isinstance(result, Result):
        require_feasible(instance, result.schedule, result.method)
        goal = objective_value(instance, result.schedule)
    # This is the solver's bound, or None if it has proven that there is no schedule.
    proven = None if result.status == "infeasible" else int(result.lower_bound)
    certifier = Certifier(instance, goal, proven, threads, budget)
    if branching:
        expect(ENGINES["prices for a certificate"])
    try:
        certifier.work(branching)
    except KeyboardInterrupt:
        interrupted = True
    if interrupted:
        raise CertifyingInterrupted(certifier.best)
    return certifier.best
