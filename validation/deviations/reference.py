"""What heuristics are measured against: an instance's best bound, and its optimum if proven."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...bounds import Certificate
from ...instances import Instance
from ...instances.objectives import in_words
from ...runtime.errors import CheckError, InputError
from ...schedules import Result
from ...schedules.result import MODEL_OBJECTIVE, headline
from ...solver.errors import NoScheduleError
from ...solver.methods import METHODS, completed
from ...solver.methods.programs import mip_alone
from ...solver.options import Options
from ...solver.run import Monitor, Run
from .known import known

DEFAULT_SECONDS = 10.0
_MOST_MIP_PAIRS = 42  # HiGHS takes minutes over a MIP at 6 × 6 trucks, and hours beyond
_ROUNDING = 1e-9  # the relative difference below which two fractional values count as equal

Case = tuple[Instance, Result]  # an instance with its best checked result, for pictures


@dataclass(frozen=True, kw_only=True)
class Reference:
    """The yardstick for one instance.

    Attributes
    ----------
    lower_bound, bound_source
        The best proven bound, and what proved it.
    objective, best_value, best_makespan
        The instance's objective, which all bounds and optima are about, and the least value and
        the least makespan of any checked schedule. None if deadlines have left none.
    infeasible
        Whether it is proven that no schedule exists.
    maximised
        Whether an extended model maximises. `lower_bound` is then an upper bound. With any extended
        model, `objective` is ``"model-objective"``, all figures are about that model, and
        `lower_bound` may be None.
    from_table
        Whether either figure comes from the bundled table, and not from this run.
    certified_bound, certified_infeasible
        What a certificate proves, which the referee has checked. It may be less than `lower_bound`.
    yu_status, yu_objective, yu_bound
        How Yu's MIP fared: ``"solved"``, ``"time limit"`` or ``"skipped"``. Its optimum where
        solved, and its bound. On several docks both are only lower bounds.
    mip_status, mip_optimum, mip_bound
        The same for the `exact` MIP. HiGHS is given no bound of ours, so its optimum is a
        second proof, by other means.
    """

    instance: str
    lower_bound: float | None
    bound_source: str
    best_makespan: int | None
    from_table: bool = False
    seconds: float = 0.0
    yu_status: str = "skipped"
    yu_objective: int | None = None
    yu_bound: int | None = None
    yu_seconds: float | None = None
    mip_status: str = "skipped"
    mip_optimum: int | None = None
    mip_bound: int | None = None
    mip_seconds: float | None = None
    objective: str = "makespan"
    best_value: float | None = None
    infeasible: bool = False
    maximised: bool = False
    certified_bound: int | None = None
    certified_infeasible: bool = False

    def __post_init__(self) -> None:
        """Raise `CheckError` if the figures contradict each other, as one must then be false."""
        if self.objective == "makespan":
            vars(self).update(best_value=self.best_makespan)  # the class is frozen
        best = self.best_value
        bound = self.lower_bound
        found = f"a checked schedule of {in_words(self.objective)} {best}"
        if beats(self, self.mip_optimum, bound) or beats(self, best, self.mip_optimum):
            raise CheckError(
                f"{self.instance}: two proofs differ. HiGHS gives {self.mip_optimum} as the "
                f"optimum of the exact MIP, but {self.bound_source} gives the lower bound "
                f"{self.lower_bound}, and there is {found}."
            )
        if beats(self, best, bound) or (self.infeasible and best is not None):
            raise CheckError(f"{self.instance}: {found} {past_bound(self)} ({self.bound_source}).")

    @property
    def optimum(self) -> float | None:
        """The optimal value, if the bound meets a checked schedule's value, and otherwise None."""
        if self.best_value is None or beats(self, self.lower_bound, self.best_value):
            return None
        return self.lower_bound


def beats(reference: Reference, value: float | None, other: float | None) -> bool:
    """Return whether both are known, and the first is better by more than a solver's rounding."""
    if value is None or other is None:
        return False
    are_integers = isinstance(value, int) and isinstance(other, int)
    if not are_integers and math.isclose(value, other, rel_tol=_ROUNDING):
        return False
    return value > other if reference.maximised else value < other


def past_bound(reference: Reference, adjective: str = "") -> str:
    """Return the words which say that a value lies on the wrong side of the reference's bound."""
    if reference.maximised:
        return f"lies above the {adjective}upper bound {reference.lower_bound}"
    return f"lies below the {adjective}lower bound {reference.lower_bound}"


def reference_from(
    instance: Instance, proof: Result | NoScheduleError, use_table: bool
) -> Reference:
    """Return the reference that a solve gives. The bundled table may improve an open one."""
    reference = Reference(
        instance=instance.name,
        lower_bound=proof.lower_bound,
        bound_source=proof.bound_source,
        best_makespan=None,
        objective=instance.objective,
        infeasible=proof.status == "infeasible",
    )
    if isinstance(proof, Result):
        reference = replace(improved(reference, proof), seconds=proof.seconds)
    tabled = tabled_result(instance) if use_table and reference.optimum is None else None
    if tabled:
        better = improved(reference, tabled)
        return replace(better, from_table=better != reference)
    return reference


def tabled_result(instance: Instance) -> Result | None:
    """Return the bundled table's entry as a result, or None if the instance is not in it."""
    entry = known(instance)
    if entry is None:
        return None
    return Result(
        instance=instance.name,
        method="bundled table",
        schedule=entry.schedule,
        lower_bound=entry.lower_bound,
        bound_source=f"{entry.bound_source} (bundled table)",
    )


def with_certificate(reference: Reference, certificate: Certificate) -> Reference:
    """Return the reference with what a checked certificate proves."""
    if certificate.bound is None:
        return replace(reference, infeasible=True, certified_infeasible=True)
    if certificate.bound > (reference.lower_bound or 0):
        reference = replace(reference, lower_bound=certificate.bound, bound_source="certificate")
    return replace(reference, certified_bound=certificate.bound)


def extended_reference(
    instance: Instance, proof: Result | NoScheduleError, maximised: bool
) -> Reference:
    """Return the reference that the solve of an extended model gives."""
    reference = Reference(
        instance=instance.name,
        lower_bound=proof.model_bound,
        bound_source="extended",
        best_makespan=None,
        objective=MODEL_OBJECTIVE,
        infeasible=proof.status == "infeasible",
        maximised=maximised,
    )
    if isinstance(proof, Result):
        return replace(improved(reference, proof), seconds=proof.seconds)
    return reference


def improved(reference: Reference, result: Result) -> Reference:
    """Return the reference with one more checked schedule, and the bound that came with it."""
    _, value, bound, source = headline(result)
    if reference.lower_bound is not None and not beats(reference, reference.lower_bound, bound):
        bound = reference.lower_bound
        source = reference.bound_source
    if reference.best_value is not None and not beats(reference, value, reference.best_value):
        value = reference.best_value
    return replace(
        reference,
        lower_bound=bound,
        bound_source=source,
        best_makespan=min(result.makespan, reference.best_makespan or result.makespan),
        best_value=value,
    )


def case_of(instance: Instance, reference: Reference, results: list[Result]) -> Case | None:
    """Return the best of the results with the reference's bound, or None if there are none."""
    if not results:
        return None
    best = best_of(results, reference.maximised)
    if reference.objective == MODEL_OBJECTIVE:
        return instance, replace(best, model_bound=reference.lower_bound)
    bound = int(reference.lower_bound or 0)
    return instance, replace(best, lower_bound=bound, bound_source=reference.bound_source)


def best_of(results: Iterable[Result], maximised: bool) -> Result:
    """Return the result with the best value. With an extended model, that is the model's."""
    return (max if maximised else min)(results, key=lambda result: headline(result).value)


def with_mip(
    instance: Instance, reference: Reference, options: Options, monitor: Monitor
) -> Reference:
    """Return the reference with the figures of the options' formulation, `yu` or `exact`.

    The reference is unchanged where the MIP is too large to have a chance.
    """
    if len(instance.supply) * len(instance.demand) > _MOST_MIP_PAIRS:
        return reference
    method = replace(METHODS["mip"], work=mip_alone)
    try:
        result = Run(instance, method, completed(replace(options, method="mip"))).supervise(monitor)
    except (InputError, NoScheduleError):  # too large a model, or deadlines that none keeps
        return reference

    is_solved = result.model_status == "optimal"
    status = "solved" if is_solved else "time limit"
    optimum = round(result.model_objective or 0) if is_solved else None
    bound = None if result.model_bound is None else round(result.model_bound)
    if options.formulation == "yu":
        reference = replace(
            reference,
            yu_status=status,
            yu_objective=optimum,
            yu_bound=bound,
            yu_seconds=result.seconds,
        )
    else:
        reference = replace(
            reference,
            mip_status=status,
            mip_optimum=optimum,
            mip_bound=bound,
            mip_seconds=result.seconds,
        )
    return improved(reference, result)
