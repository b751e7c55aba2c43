"""Carrying out a plan: only the runs that the store lacks, each stored as it finishes."""

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from ...instances import Instance
from ...runtime.errors import InputError
from ...schedules import CheckError, Result
from ...schedules.result import headline
from ...solver.options import Options
from ..deviations import validator
from ..deviations.outcome import Validation
from ..deviations.outcome import to_document as validation_document
from ..deviations.reference import Reference, case_of, improved
from ..deviations.samples import Sample, rows_of, sample_of
from . import executors
from .jobs import Job, Outcome
from .plan import Plan
from .store import Store


@dataclass(frozen=True)
class Benchmark:
    plan: Plan
    runs: dict[tuple[str, str, int], Outcome]  # by instance, variant and seed
    validation: Validation
    reused: int


def run_plan(
    plan: Plan,
    store: Store,
    processes: int,
    scheduler: str | None = None,
    use_table: bool = True,
    show: Callable[[int, int], None] = lambda done, total: None,
) -> Benchmark:
    method = "mip" if plan.judge else "auto"
    proving = Options(method=method, time_limit=plan.bound_time_limit, threads=1)
    proofs = {i.name: Job(i, proving, judge=plan.judge) for i in plan.instances}
    runs = {
        (instance.name, variant.label, seed): Job(
            instance, replace(variant.options, seed=seed), variant.heuristic, plan.judge
        )
        for instance in plan.instances
        for variant in plan.variants
        for seed in plan.seeds
    }
    done: dict[str, Outcome] = {}  # by the job's key
    stored: set[str] = set()

    def show_progress() -> None:
        show(len(done), len(proofs) + len(runs))

    def carry_out(batch: Iterable[Job]) -> None:
        missing = []
        for key, job in {job.key: job for job in batch}.items():
            if result := store.get(job):
                done[key] = result
                stored.add(key)
            else:
                missing.append(job)
        show_progress()
        if not missing:
            return
        # The largest first, so that no core is left with a long run at the end.
        missing.sort(key=lambda job: -job.instance.supply.size)
        finished = (
            executors.on_dask(missing, scheduler)
            if scheduler
            else executors.locally(missing, processes)
        )
        with contextlib.closing(finished):
            for job, (outcome, dependencies) in finished:
                if isinstance(outcome, Result):
                    store.put(job, outcome, dependencies or {})
                done[job.key] = outcome
                show_progress()

    # A user's heuristic is told the best bound, so it waits for the proofs.
    carry_out([*proofs.values(), *(job for job in runs.values() if not job.heuristic)])
    references = {
        name: _reference(plan, job.instance, done[job.key], use_table)
        for name, job in proofs.items()
    }
    for place, job in runs.items():
        if job.heuristic:
            runs[place] = replace(job, lower_bound=references[job.instance.name].lower_bound)
    carry_out(job for job in runs.values() if job.heuristic)
    reused = sum(job.key in stored for job in runs.values())
    outcomes = {place: done[job.key] for place, job in runs.items()}
    parts = (
        _part(plan, job.instance, done[job.key], references[name], outcomes)
        for name, job in proofs.items()
    )
    return Benchmark(plan, outcomes, sum(parts, Validation((), ())), reused)


def to_document(benchmark: Benchmark) -> dict[str, Any]:
    runs = [
        {"instance": instance, "method": method, "seed": seed}
        | (
            {
                "makespan": run.makespan,
                "objective_value": headline(run).value,
                "seconds": run.seconds,
                "evaluations": run.evaluations,
                "repeats": run.repeats,
            }
            if isinstance(run, Result)
            else {"makespan": None, "objective_value": None, "error": str(run)}
        )
        for (instance, method, seed), run in benchmark.runs.items()
    ]
    return validation_document(benchmark.validation) | {"runs": runs, "reused": benchmark.reused}


def _reference(plan: Plan, instance: Instance, proof: Outcome, use_table: bool) -> Reference:
    if isinstance(proof, str):
        raise (InputError if plan.judge else CheckError)(
            f"The bounds of {instance.name} could not be computed. {proof}"
        )
    return validator.reference_for(instance, proof, use_table, plan.judge)


def _part(
    plan: Plan,
    instance: Instance,
    proof: Outcome,
    reference: Reference,
    runs: dict[tuple[str, str, int], Outcome],
) -> Validation:
    checked, samples = [proof] if isinstance(proof, Result) else [], []
    for variant in plan.variants:
        outcomes = [runs[instance.name, variant.label, seed] for seed in plan.seeds]
        results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
        if errors := [outcome for outcome in outcomes if not isinstance(outcome, Result)]:
            samples.append(Sample(variant.label, error=str(errors[0])))
        else:
            samples.append(sample_of(variant.label, results, by_repetition=False))
            checked += results
    reference = reduce(improved, checked, reference)
    rows, cases = rows_of(samples, reference, {}), case_of(instance, reference, checked)
    return Validation(rows, (reference,), cases, validator.runs_of(instance, samples))
