"""Multi-start: independent repetitions of a search over sequences, spread over threads.

Each repetition has its own random stream and its own scorer, and of equally good repetitions the
first wins. So a run that is not cut short has the same result on any number of threads.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...instances import Instance
from ...rules.trucks import trucks_of
from ...runtime.arrays import Array, zeros
from ...runtime.budget import Budget
from ...runtime.errors import InputError
from ...runtime.kernels.randomness import stream
from ...runtime.tasks import Steps, run_tasks
from ...schedules.incumbent import Incumbent
from ...schedules.result import Trace
from . import baselines
from .evolution import evolve, population_for
from .fitness import (
    BEST_VALUE,
    CACHE_HITS,
    EVALUATION_LIMIT,
    EVALUATIONS,
    IMPROVEMENTS,
    Scorer,
    scorer_for,
)
from .routing.decoding import route_indices
from .settings import GASettings

_MOST_POPULATION_BYTES = 2 * 10**9
_BYTES_PER_GENE = 32  # 8 bytes, doubled for the spare slots at each of the two levels
_EVALUATIONS_PER_STEP = 20_000  # about how often the GA returns to Python to report
_TASKS_PER_THREAD = 4  # limits the repetitions that are in memory at once

_BASELINES = {"ns": baselines.neighbourhood_search, "tnlsm": baselines.two_nested_loops}

# A search runs one repetition with a scorer and a random stream. After each step it yields the
# share of the repetition that is done.
Search = Callable[[Scorer, Array], Iterator[float]]


class Tally(NamedTuple):
    """The statistics of all repetitions of a run.

    Attributes
    ----------
    evaluations
        The number of candidates that were scored.
    values
        The best value of each repetition that found a feasible schedule, in order.
    repeats
        The number of evaluations that a cache answered.
    traces
        For the same repetitions as `values`, how the best value fell with the evaluations.
    """

    evaluations: int
    values: tuple[int, ...]
    repeats: int
    traces: tuple[Trace, ...]


class _Solution(NamedTuple):
    """A repetition's best feasible candidate, with the improvements that led to it."""

    value: int
    inbound: Array
    outbound: Array
    trace: Trace


def genetic(instance: Instance, settings: GASettings) -> Search:
    """Return the hybrid GA as a search, or raise InputError if its population is too large."""
    genes = settings.population_size * settings.nest_size * len(instance.supply)
    if genes * _BYTES_PER_GENE > _MOST_POPULATION_BYTES:
        raise InputError(f"So large a population of {instance.name} would not fit in memory.")
    generations = settings.generations + 1  # The initial population is generation 0.
    generations_per_step = max(1, _EVALUATIONS_PER_STEP * generations // settings.evaluations)

    def search(scorer: Scorer, rng: Array) -> Iterator[float]:
        population, parameters = population_for(scorer.trucks, settings)
        for first in range(0, generations, generations_per_step):
            end = min(first + generations_per_step, generations)
            evolve(population, parameters, scorer, rng, first, end)
            share_of_limit = scorer.counters[EVALUATIONS] / scorer.counters[EVALUATION_LIMIT]
            yield max(end / generations, share_of_limit)
            if share_of_limit == 1:
                return

    return search


def baseline(name: str) -> Search:
    """Return ``"ns"`` or ``"tnlsm"`` as a search, which runs in one step until its scorer stops."""
    run = _BASELINES[name]

    def search(scorer: Scorer, rng: Array) -> Iterator[float]:
        rows = zeros(baselines.ROW_COUNT, len(scorer.best_sequences))
        run(scorer, rows, rng)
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
    """Run repetitions of a search, offer their schedules to `best`, and return their statistics.

    Parameters
    ----------
    rule
        The routing rule, as `routing.decoding` numbers them.
    on_share
        Is called after each step with the share of all repetitions that is done.
    limit
        The number of evaluations after which each repetition ends.
    first
        The number of the first repetition's random stream.
    """
    trucks = trucks_of(instance)
    stop = zeros(1)
    # These are keyed by the repetition's number, so no two threads write the same entry.
    shares: dict[int, float] = {}
    evaluations: dict[int, int] = {}
    cache_hits: dict[int, int] = {}
    solutions: dict[int, _Solution] = {}

    def offer(solution: _Solution, wins_ties: bool = False) -> None:
        """Offer a solution by its value. It is routed only if its schedule is asked for."""
        build = functools.partial(
            route_indices, instance, solution.inbound, solution.outbound, rule
        )
        best.promise(solution.value, build, wins_ties=wins_ties)

    def run_in_turn(numbers: range) -> Iterator[None]:
        """Run these repetitions one after another, and yield after each step."""
        for number in numbers:
            scorer = scorer_for(trucks, rule, stop, limit)
            for share in search(scorer, stream(seed, first + number)):
                shares[number] = share
                evaluations[number] = int(scorer.counters[EVALUATIONS])
                cache_hits[number] = int(scorer.counters[CACHE_HITS])
                solution = _best_solution(scorer)
                if solution is not None:
                    solutions[number] = solution
                    offer(solution)
                # The values are copied to a list, because another thread may add an entry.
                on_share(sum(list(shares.values())) / repetitions)
                yield

    task_count = min(repetitions, _TASKS_PER_THREAD * threads)
    turns = [range(start, repetitions, task_count) for start in range(task_count)]
    tasks = [Steps(run_in_turn(numbers)) for numbers in turns]
    run_tasks(tasks, threads, budget, on_stop=lambda: stop.fill(1))

    in_order = [solutions[number] for number in sorted(solutions)]
    if in_order:
        # Which of two equally good repetitions ended first depends on the threads, so the one with
        # the lower number is offered again, and wins the tie.
        offer(min(in_order, key=lambda solution: solution.value), wins_ties=True)
    return Tally(
        evaluations=sum(evaluations.values()),
        values=tuple(solution.value for solution in in_order),
        repeats=sum(cache_hits.values()),
        traces=tuple(solution.trace for solution in in_order),
    )


def _best_solution(scorer: Scorer) -> _Solution | None:
    """Return a copy of the scorer's best candidate, or None if none has kept the deadlines."""
    trucks = scorer.trucks
    best_value = int(scorer.counters[BEST_VALUE])
    if best_value > trucks.worst_value:
        return None
    improvements = scorer.improvements[: scorer.counters[IMPROVEMENTS]].tolist()
    trace = [(count, value) for count, value in improvements if value <= trucks.worst_value]
    trace.append((int(scorer.counters[EVALUATIONS]), best_value))
    sequences = scorer.best_sequences.copy()
    return _Solution(
        value=best_value,
        inbound=sequences[: trucks.inbound],
        outbound=sequences[trucks.inbound :],
        trace=tuple(trace),
    )
