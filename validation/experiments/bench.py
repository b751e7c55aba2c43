"""Carrying out a plan: only the runs that the store lacks, each stored as it finishes."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from ...runtime.errors import InputError
from ...schedules import CheckError, Result
from ...schedules.result import headline
from ...solver.options import Options
from ..deviations import validator
from ..deviations.reference import case_of, improved
from ..deviations.samples import Sample, rows_of, sample_of
from ..deviations.validator import Validation
from . import executors
from .jobs import Job, Outcome, Store
from .plan import Plan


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
    jobs = {job.key: job for job in (*proofs.values(), *runs.values())}
    done: dict[str, Outcome] = {key: r for key, job in jobs.items() if (r := store.get(job))}
    reused = sum(job.key in done for job in runs.values())
    show(len(done), len(jobs))
    # The largest first, so that no core is left with a long run at the end.
    missing = sorted(
        (job for key, job in jobs.items() if key not in done),
        key=lambda job: -job.instance.supply.size,
    )
    if missing:
        finished = (
            executors.on_dask(missing, scheduler)
            if scheduler
            else executors.locally(missing, processes)
        )
        with contextlib.closing(finished):
            for job, outcome in finished:
                if isinstance(outcome, Result):
                    store.put(job, outcome)
                done[job.key] = outcome
                show(len(done), len(jobs))
    outcomes = {place: done[job.key] for place, job in runs.items()}
    parts = (_part(plan, job, done[job.key], outcomes, use_table) for job in proofs.values())
    return Benchmark(plan, outcomes, sum(parts, Validation((), ())), reused)


def to_document(benchmark: Benchmark) -> dict[str, Any]:
    runs = [
        {"instance": instance, "method": method, "seed": seed}
        | (
            {
                "makespan": run.makespan,
                "objective_value": headline(run).value,
                "seconds": run.seconds,
            }
            if isinstance(run, Result)
            else {"makespan": None, "objective_value": None, "error": str(run)}
        )
        for (instance, method, seed), run in benchmark.runs.items()
    ]
    return validator.to_document(benchmark.validation) | {"runs": runs, "reused": benchmark.reused}


def _part(
    plan: Plan,
    job: Job,
    proof: Outcome,
    runs: dict[tuple[str, str, int], Outcome],
    use_table: bool,
) -> Validation:
    instance = job.instance
    if isinstance(proof, str):
        raise (InputError if plan.judge else CheckError)(
            f"The bounds of {instance.name} could not be computed. {proof}"
        )
    checked, samples = [proof] if isinstance(proof, Result) else [], []
    for variant in plan.variants:
        outcomes = [runs[instance.name, variant.label, seed] for seed in plan.seeds]
        results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
        if errors := [outcome for outcome in outcomes if not isinstance(outcome, Result)]:
            samples.append(Sample(variant.label, error=str(errors[0])))
        else:
            samples.append(sample_of(variant.label, results, by_repetition=False))
            checked += results
    reference = reduce(
        improved, checked, validator.reference_for(instance, proof, use_table, plan.judge)
    )
    rows = rows_of(samples, reference, {})
    return Validation(rows, (reference,), case_of(instance, reference, checked))
