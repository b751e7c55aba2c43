"""Independent repetitions of a search over sequences, spread over threads."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...instances import Instance
from ...rules.trucks import trucks_of
from ...runtime.arrays import Array, zeros
from ...runtime.budget import Budget
from ...runtime.errors import InputError
from ...runtime.kernels.randomness import stream
from ...runtime.tasks import run_tasks
from ...schedules.incumbent import Incumbent
from ...schedules.result import Trace
from . import baselines
from .evolution import evolve, population_for
from .fitness import BEST, EVALUATIONS, GAINS, LIMIT, REPEATS, Scorer, scorer_for
from .routing.decoding import route_indices
from .settings import GASettings

_MOST_BYTES = 2 * 10**9
_STEP_EVALUATIONS = 20_000
_UNDER_WAY_PER_THREAD = 4

# Runs one repetition with this scorer and random stream, and yields the share that is done.
Search = Callable[[Scorer, Array], Iterator[float]]


class Tally(NamedTuple):
    evaluations: int
    values: tuple[int, ...]  # of the repetitions that found a schedule
    repeats: int
    traces: tuple[Trace, ...]


def genetic(instance: Instance, settings: GASettings) -> Search:
    if 32 * settings.population_size * settings.nest_size * len(instance.supply) > _MOST_BYTES:
        raise InputError(f"So large a population of {instance.name} would not fit in memory.")
    total = settings.generations + 1
    stride = max(1, _STEP_EVALUATIONS * total // settings.evaluations)

    def search(scorer: Scorer, rng: Array) -> Iterator[float]:
        population, rates = population_for(scorer.trucks, settings)
        for first in range(0, total, stride):
            last = min(first + stride, total)
            evolve(population, rates, scorer, rng, first, last)
            spent = scorer.tally[EVALUATIONS] / scorer.tally[LIMIT]
            yield max(last / total, spent)
            if spent == 1:
                return

    return search


def baseline(name: str) -> Search:
    run = {"ns": baselines.neighbourhood_search, "tnlsm": baselines.two_nested_loops}[name]

    def search(scorer: Scorer, rng: Array) -> Iterator[float]:
        run(scorer, zeros(3, len(scorer.best)), rng)
        yield 1.0

    return search


def repeat(
    instance: Instance,
    search: Search,
    rule: int,
    repetitions: int,
    seed: int,
    threads: int,
    budget: Budget,
    best: Incumbent,
    on_share: Callable[[float], None] = lambda share: None,
    limit: int | None = None,
    first: int = 0,
) -> Tally:
    """Each repetition has its own random stream, so the threads cannot change the result.

    `limit` ends each repetition after so many evaluations. `first` is the first stream's number.
    """
    trucks, stop, inbound = trucks_of(instance), zeros(1), len(instance.supply)
    shares: dict[int, float] = {}
    evaluations: dict[int, int] = {}
    repeats: dict[int, int] = {}
    traces: dict[int, Trace] = {}
    found: dict[int, tuple[int, Array]] = {}  # value and sequences

    def promise(number: int, wins_ties: bool = False) -> None:
        value, sequences = found[number]
        build = functools.partial(
            route_indices, instance, sequences[:inbound], sequences[inbound:], rule
        )
        best.promise(value, build, wins_ties=wins_ties)

    def task(numbers: range) -> Iterator[None]:
        for number in numbers:
            scorer = scorer_for(trucks, rule, stop, limit)
            for share in search(scorer, stream(seed, first + number)):
                shares[number] = share
                evaluations[number] = int(scorer.tally[EVALUATIONS])
                repeats[number] = int(scorer.tally[REPEATS])
                if scorer.tally[BEST] <= trucks.worst_value:
                    gains = scorer.gains[: scorer.tally[GAINS]].tolist()
                    kept = [(count, value) for count, value in gains if value <= trucks.worst_value]
                    traces[number] = (*kept, (evaluations[number], kept[-1][1]))
                    found[number] = int(scorer.tally[BEST]), scorer.best.copy()
                    promise(number)
                on_share(sum(list(shares.values())) / repetitions)
                yield

    under_way = min(repetitions, _UNDER_WAY_PER_THREAD * threads)
    tasks = (task(range(start, repetitions, under_way)) for start in range(under_way))
    run_tasks(tasks, threads, budget, on_stop=lambda: stop.fill(1))
    if found:
        # Which of two equally good repetitions came first depends on the threads.
        promise(min(found, key=lambda number: (found[number][0], number)), wins_ties=True)
    return Tally(
        sum(evaluations.values()),
        tuple(found[number][0] for number in sorted(found)),
        sum(repeats.values()),
        tuple(traces[number] for number in sorted(traces)),
    )
