"""Carrying out a plan: only the runs that the store lacks, each stored as it finishes."""

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

from ...instances import Instance
from ...runtime.errors import InputError
from ...schedules import CheckError, Result
from ...schedules.result import headline
from ...solver.options import Options
from ..deviations import validator
from ..deviations.certifying import Certifying
from ..deviations.factors import factors_of
from ..deviations.outcome import Validation, validation_of
from ..deviations.outcome import to_document as validation_document
from ..deviations.reference import Reference, improved
from ..deviations.samples import Sample, sample_of
from ..deviations.supplement import Supplement
from . import executors
from .jobs import Job, Outcome
from .plan import Plan
from .store import Store


@dataclass(frozen=True)
class Benchmark:
    """A plan that has been carried out. `reused` counts the runs that were in the store."""

    plan: Plan
    runs: dict[tuple[str, str, int], Outcome]  # by instance, variant and seed
    validation: Validation
    reused: int


@dataclass
class _Workshop:
    """Gets the outcomes of jobs, from the store or from workers.

    Attributes
    ----------
    show
        Is told how many jobs are done.
    outcomes
        The outcome of each job that is done, by the job's key.
    reused
        The keys of those that came from the store.
    """

    store: Store
    processes: int
    scheduler: str | None
    show: Callable[[int], None]
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    reused: set[str] = field(default_factory=set)

    def carry_out(self, jobs: Iterable[Job]) -> None:
        """Run those jobs that the store lacks, and store each result as it finishes."""
        missing = []
        for key, job in {job.key: job for job in jobs}.items():
            result = self.store.get(job)
            if result:
                self.outcomes[key] = result
                self.reused.add(key)
            else:
                missing.append(job)
        self.show(len(self.outcomes))
        if not missing:
            return

        # The largest go first, so that no core is left with a long run at the end.
        missing.sort(key=lambda job: -job.instance.supply.size)
        if self.scheduler:
            finished = executors.on_dask(missing, self.scheduler)
        else:
            finished = executors.locally(missing, self.processes)
        with contextlib.closing(finished):
            for job, (outcome, dependencies) in finished:
                if isinstance(outcome, Result):
                    self.store.put(job, outcome, dependencies or {})
                self.outcomes[job.key] = outcome
                self.show(len(self.outcomes))


def run_plan(
    plan: Plan,
    store: Store,
    processes: int,
    scheduler: str | None = None,
    use_table: bool = True,
    show: Callable[[int, int], None] = lambda done, total: None,
    supplement: Supplement | None = None,
) -> Benchmark:
    """Prove each instance's bound and carry out all runs, locally or on a Dask scheduler.

    With a supplement, each bound is then certified here, and that is not stored.
    """
    for instance in plan.instances:
        if instance.name in plan.drawn:
            store.keep_drawn(instance, plan.drawn[instance.name])
    method = "mip" if plan.judge else "auto"
    proving = Options(method=method, time_limit=plan.bound_time_limit, threads=1)
    proofs = [Job(instance, proving, judge=plan.judge) for instance in plan.instances]
    runs = {
        (instance.name, variant.label, seed): Job(
            instance, replace(variant.options, seed=seed), variant.heuristic, plan.judge
        )
        for instance in plan.instances
        for variant in plan.variants
        for seed in plan.seeds
    }
    total = len(proofs) + len(runs)
    workshop = _Workshop(store, processes, scheduler, lambda done: show(done, total))

    # A user's heuristic is told the best bound, so it waits for the proofs.
    workshop.carry_out([*proofs, *(job for job in runs.values() if not job.heuristic)])
    references = {
        job.instance.name: _reference(plan, job.instance, workshop.outcomes[job.key], use_table)
        for job in proofs
    }
    for place, job in runs.items():
        if job.heuristic:
            runs[place] = replace(job, lower_bound=references[job.instance.name].lower_bound)
    workshop.carry_out(job for job in runs.values() if job.heuristic)

    outcomes = {place: workshop.outcomes[job.key] for place, job in runs.items()}
    certifying = None
    if supplement:
        certifying = Certifying(replace(proving, threads=processes), use_table, supplement)
    validation = Validation((), ())
    for job in proofs:
        proof = workshop.outcomes[job.key]
        reference = references[job.instance.name]
        validation += _part(plan, job.instance, proof, reference, outcomes, certifying)
    reused = sum(job.key in workshop.reused for job in runs.values())
    return Benchmark(plan, outcomes, validation, reused)


def to_document(benchmark: Benchmark) -> dict[str, Any]:
    """Return a benchmark as --json prints it: its validation, and an entry for each run."""
    entries = []
    for (instance, method, seed), run in benchmark.runs.items():
        entry: dict[str, Any] = {"instance": instance, "method": method, "seed": seed}
        if isinstance(run, Result):
            entry.update(
                makespan=run.makespan,
                objective_value=headline(run).value,
                seconds=run.seconds,
                evaluations=run.evaluations,
                repeats=run.repeats,
            )
        else:
            entry.update(makespan=None, objective_value=None, error=str(run))
        entries.append(entry)
    return validation_document(benchmark.validation) | {"runs": entries, "reused": benchmark.reused}


def _reference(plan: Plan, instance: Instance, proof: Outcome, use_table: bool) -> Reference:
    """Return the reference that a proof gives. A proof that could not run ends the command."""
    if isinstance(proof, str):
        message = f"The bounds of {instance.name} could not be computed. {proof}"
        raise InputError(message) if plan.judge else CheckError(message)
    return validator.reference_for(instance, proof, use_table, plan.judge)


def _part(
    plan: Plan,
    instance: Instance,
    proof: Outcome,
    reference: Reference,
    runs: dict[tuple[str, str, int], Outcome],
    certifying: Certifying | None,
) -> Validation:
    """Return the validation of one instance. A variant fails if any of its seeds has."""
    checked = [proof] if isinstance(proof, Result) else []
    samples = []
    for variant in plan.variants:
        outcomes = [runs[instance.name, variant.label, seed] for seed in plan.seeds]
        results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
        errors = [outcome for outcome in outcomes if not isinstance(outcome, Result)]
        if errors:
            samples.append(Sample(variant.label, error=str(errors[0])))
        else:
            samples.append(sample_of(variant.label, results, by_repetition=False))
            checked += results
    reference = reduce(improved, checked, reference)
    drawn_with = plan.drawn.get(instance.name)
    if certifying and not isinstance(proof, str):
        reference = certifying.certified(
            instance, reference, checked or [proof], samples, drawn_with
        )
    validation = validation_of(instance, reference, samples, checked, routing_bests={})
    return replace(
        validation, factors={instance.name: {**(drawn_with or {}), **factors_of(instance)}}
    )
