"""The methods built on our own search: `search` alone, and `auto`, which adds the prover."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...bounds.packing import Packer
from ...heuristics.first_come import first_schedule
from ...rules.engines import engines_for, is_linked, runs
from ...runtime.budget import Budget
from ...runtime.clock import work_time
from ...runtime.tasks import Task, run_tasks, waiting
from ...schedules.assembly import queues_of, stays_of
from ..rehearsal import expect, rehearsing
from ..run import Method, Run
from .proving import Proving

if TYPE_CHECKING:
    from ...heuristics.annealing.chain import Chain, Search

_TRAILING = 0.25  # the claim to time of a search that did not make the last gain
# If packing could end the run, and if not. Most small runs end sooner, and so load no Pyomo.
_PACKING_AFTER_SECONDS = 0.1, 0.3
_RIVAL_AFTER_SECONDS = 0.3
_PACKING_SECONDS = 5.0  # it takes a fraction of a second, or else may take hours


def auto(run: Run) -> None:
    _together(run, _packer_of_team(run, 0.25), eagerness=1)


def bounds_first(run: Run) -> None:
    """Like `auto`, but for the bound's sake: the search only tells the prover when to stop."""
    packer = packer_for(run, 0.25)
    settle_packing(run, packer, run.budget.share(0.5))
    _together(run, packer, eagerness=10)


def search(run: Run) -> None:
    if run.options.iterations:
        _by_iterations(run, run.options.iterations)
    else:
        _together(run, _packer_of_team(run, 0.25), eagerness=0)


AUTO = Method(
    auto, {"time_limit": 10.0, "start": None}, "priority-list annealing", stops_at_bound=True
)


def quick_schedule(run: Run, iterations: int, share: float) -> None:
    """A bound and a short search, each in a share of the time, for a MIP to start from."""
    if searches := _searches_for(run, packer := packer_for(run, 0.25)):
        settle_packing(run, packer, run.budget.share(share, _PACKING_SECONDS))
        budget = run.budget.share(share)
        for _ in searches[0].chain(run.best, run.budget, 0, iterations).steps():
            if budget.spent:
                break


def packer_for(run: Run, share: float) -> Packer | None:
    """Balanced in this share of the time. There is none where packing bounds nothing."""
    if not runs("packing", run.instance):
        return None
    packer = Packer(run.instance)
    packer.balance(run.budget.share(share))
    run.prove("packing", packer.bound)
    return packer


def _packer_of_team(run: Run, share: float) -> Packer | None:
    """The fixed-flow tree packs for itself."""
    packs = is_linked(run.instance) and runs("fixed-flow tree", run.instance)
    return None if packs else packer_for(run, share)


def settle_packing(run: Run, packer: Packer | None, budget: Budget) -> None:
    list(_packing(run, packer, budget) if packer else ())


def _searches_for(run: Run, packer: Packer | None) -> "list[Search]":
    """Offer a first schedule, and set the searches up, unless that has already ended the run."""
    instance, start = run.instance, run.options.start
    for schedule in filter(None, (run.start(), first_schedule(instance))):
        run.best.offer(schedule, queues_of(instance, schedule))
    if run.best.closed or run.budget.spent:
        return []
    from ...heuristics.annealing.catalogue import SEARCHES  # this loads numba

    searches: list[Search] = []
    stays = stays_of(instance, start) if start else None
    for engine in engines_for(instance, "search"):
        expect(engine)
        search = SEARCHES[engine.name]
        searches.append(search(instance, run.options.seed, packer, stays))
        searches[-1].open(run.best, run.budget)
    return searches


def _run_chains(run: Run, chains: list["Chain"], tasks: list[Task]) -> None:
    began = work_time()

    def count() -> None:
        run.figures["evaluations"] = sum(chain.evaluations for chain in chains)
        run.figures["search_seconds"] = round(work_time() - began, 4)

    run_tasks(tasks, run.threads, run.budget, count)
    count()


def _together(run: Run, packer: Packer | None, eagerness: float) -> None:
    run.figures.update(evaluations=0, search_seconds=0.0)
    chains, tasks = _team(run, packer, eagerness)
    if chains:
        with rehearsing(run.instance, wanted=bool(eagerness)):
            _run_chains(run, chains, tasks)


def auto_tasks(run: Run) -> list[Task]:
    """The work of `auto`, for a caller that has other work for its threads too."""
    return [] if run.best.closed else _team(run, _packer_of_team(run, 0.1), eagerness=1)[1]


def _team(run: Run, packer: Packer | None, eagerness: float) -> tuple[list["Chain"], list[Task]]:
    if not (searches := _searches_for(run, packer)):
        return [], []
    numbers, leader = range(run.options.repetitions or run.threads), [searches[0]]

    def rival(search: "Search", chain: "Chain") -> Task:
        if search is not searches[0]:  # most small runs end before it has to be compiled
            due = work_time() + _RIVAL_AFTER_SECONDS
            yield from waiting(lambda: work_time() > due)
        gains = chain.gains
        for _ in chain.steps():
            if chain.gains > gains:
                leader[0], gains = search, chain.gains
            yield 1.0 if search is leader[0] else _TRAILING

    team = [(s, s.chain(run.best, run.budget, number)) for s in searches for number in numbers]
    tasks = [rival(*member) for member in team]
    tasks += Proving(run, searches, eagerness).tasks() if eagerness else []
    return [chain for _, chain in team], tasks + ([_late_packing(run, packer)] if packer else [])


def _by_iterations(run: Run, iterations: int) -> None:
    """Chains that share nothing, so that neither threads nor timing can change the result."""
    run.figures.update(evaluations=0, search_seconds=0.0)
    if not (searches := _searches_for(run, packer := packer_for(run, 0.25))):
        return
    bests = [run.best.fork() for _ in range(run.options.repetitions or 1)]
    chains = [
        searches[number % len(searches)].chain(best, run.budget, number, iterations)
        for number, best in enumerate(bests, run.first_repetition)
    ]
    traces: list[dict[int, int]] = [{} for _ in chains]  # when each value was first seen

    def traced(number: int) -> Task:
        for _ in itertools.chain(chains[number].steps(), [None]):
            if bests[number].found:
                traces[number].setdefault(bests[number].value, chains[number].evaluations)
            yield None

    _run_chains(run, chains, list(map(traced, range(len(chains)))))
    run.figures["traces"] = tuple(
        (*((count, value) for value, count in trace.items()), (chain.evaluations, min(trace)))
        for chain, trace in zip(chains, traces, strict=True)
        if trace
    )
    run.best.adopt(min(bests, key=lambda best: (not best.found, best.value)))
    values = tuple(best.value for best in bests if best.found)
    run.figures.update(repetition_values=values, cut_short=run.budget.spent)
    if packer and run.best.value <= packer.ceiling:
        settle_packing(run, packer, run.budget.share(1, _PACKING_SECONDS))


def _packing(run: Run, packer: Packer, budget: Budget) -> Iterator[None]:
    for _ in packer.steps(budget) if run.best.bound < packer.ceiling else ():
        run.prove("packing", packer.bound)
        yield


def _late_packing(run: Run, packer: Packer) -> Task:
    began, (soon, late) = work_time(), _PACKING_AFTER_SECONDS
    yield from waiting(
        lambda: work_time() - began > (soon if run.best.value <= packer.ceiling else late)
    )
    yield from _packing(run, packer, run.budget.share(0.3, _PACKING_SECONDS))
