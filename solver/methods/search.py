"""The methods built on our own search: `search` alone, and `auto`, which adds the prover."""

import functools
import importlib
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...bounds.packing import Packer
from ...heuristics.first_come import first_schedule
from ...rules.engines import engines_for, is_linked, runs
from ...runtime.budget import Budget
from ...runtime.clock import work_time
from ...runtime.tasks import WAIT, Task, run_tasks, waiting
from ...schedules.assembly import queues_of, stays_of
from ..rehearsal import expect, rehearsing, trees_of
from ..run import Method, Run

if TYPE_CHECKING:
    from ...bounds.branching.prover import Prover
    from ...heuristics.annealing.chain import Chain, Search

# The claim to time of each of the prover's threads, against a chain's, by the prover's outlook:
# while the search still gains, and once it has stalled.
_CLAIMS = {"PROOF": (1.0, 20.0), "BOUND": (1.0, 4.0), "OPEN": (0.5, 1.5), "FAR": (0.1, 0.15)}
_SLOW_LEAF_TRUCKS = 200  # below a poor schedule leaves abound, and each holds a thread for long
_TREES_AFTER_SECONDS = 0.03  # most small runs end sooner, and so load or compile no tree
_PACKING_AFTER_SECONDS = 0.3  # likewise for Pyomo, unless packing could end the run at once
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


AUTO = Method(auto, {"time_limit": 10.0, "start": None}, "search by orders", stops_at_bound=True)


def quick_schedule(run: Run, iterations: int, share: float) -> None:
    """A bound and a short search, each in a share of the time, for a MIP to start from."""
    if found := _search_for(run, packer := packer_for(run, 0.25)):
        settle_packing(run, packer, run.budget.share(share, _PACKING_SECONDS))
        budget = run.budget.share(share)
        for _ in found.chain(run.best, run.budget, 0, iterations).steps():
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
    """The tree by links packs for itself."""
    packs = is_linked(run.instance) and runs("tree by links", run.instance)
    return None if packs else packer_for(run, share)


def settle_packing(run: Run, packer: Packer | None, budget: Budget) -> None:
    list(_packing(run, packer, budget) if packer else ())


def _search_for(run: Run, packer: Packer | None) -> "Search | None":
    """Offer a first schedule, and set the search up, unless that has already ended the run."""
    instance, start = run.instance, run.options.start
    for schedule in filter(None, (run.start(), first_schedule(instance))):
        run.best.offer(schedule, queues_of(instance, schedule))
    if run.best.closed or run.budget.spent:
        return None
    (engine,) = engines_for(instance, "search")
    expect(engine)
    module = importlib.import_module(f"...heuristics.annealing.{engine.folder}.rounds", __package__)
    stays = stays_of(instance, start) if start else None
    found: Search = module.SEARCH(instance, run.options.seed, packer, stays)
    found.open(run.best, run.budget)
    return found


def _run_chains(run: Run, chains: list["Chain"], others: list[Task]) -> None:
    began = work_time()

    def count() -> None:
        run.figures["evaluations"] = sum(chain.evaluations for chain in chains)
        run.figures["search_seconds"] = round(work_time() - began, 4)

    run_tasks([*(chain.steps() for chain in chains), *others], run.threads, run.budget, count)
    count()


def _together(run: Run, packer: Packer | None, eagerness: float) -> None:
    run.figures.update(evaluations=0, search_seconds=0.0)
    chains, provers = _team(run, packer, eagerness)
    if chains:
        with rehearsing(run.instance, wanted=bool(eagerness)):
            _run_chains(run, chains, provers)


def auto_tasks(run: Run) -> list[Task]:
    """The work of `auto`, for a caller that has other work for its threads too."""
    if run.best.closed:
        return []
    chains, provers = _team(run, _packer_of_team(run, 0.1), eagerness=1)
    return [*(chain.steps() for chain in chains), *provers]


def _team(run: Run, packer: Packer | None, eagerness: float) -> tuple[list["Chain"], list[Task]]:
    if (found := _search_for(run, packer)) is None:
        return [], []
    numbers = range(run.options.repetitions or run.threads)
    chains = [found.chain(run.best, run.budget, number) for number in numbers]
    others = _provers(run, eagerness) if eagerness else []
    return chains, others + ([_late_packing(run, packer)] if packer else [])


def _by_iterations(run: Run, iterations: int) -> None:
    """Chains that share nothing, so that neither threads nor timing can change the result."""
    run.figures.update(evaluations=0, search_seconds=0.0)
    if (found := _search_for(run, packer := packer_for(run, 0.25))) is None:
        return
    bests = [run.best.fork() for _ in range(run.options.repetitions or 1)]
    _run_chains(run, [found.chain(b, run.budget, n, iterations) for n, b in enumerate(bests)], [])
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
    due = work_time() + _PACKING_AFTER_SECONDS
    yield from waiting(lambda: run.best.value <= packer.ceiling or work_time() > due)
    yield from _packing(run, packer, run.budget.share(0.3, _PACKING_SECONDS))


def _provers(run: Run, eagerness: float) -> list[Task]:
    instance, lock, began = run.instance, threading.Lock(), work_time()
    engines = engines_for(instance, "tree")
    expect(*engines)
    slow_leaves = len(instance.supply) + len(instance.demand) >= _SLOW_LEAF_TRUCKS
    slow_leaves &= runs("search by queues", instance)

    @functools.cache
    def prover() -> "Prover":
        from ...bounds.branching.prover import Prover

        return Prover(trees_of(engines, instance, run.threads), run.best, run.budget, run.threads)

    def claims() -> Task:
        value, gained = run.best.value, run.clock.elapsed

        def has_stalled() -> bool:
            nonlocal value, gained
            if run.best.value < value:
                value, gained = run.best.value, run.clock.elapsed
            return run.clock.elapsed > 1.5 * gained + _PACKING_AFTER_SECONDS

        yield from waiting(lambda: work_time() > began + _TREES_AFTER_SECONDS)
        yield from waiting(lambda: not slow_leaves or has_stalled() or run.best.closed)
        with lock:
            steps = prover().steps()
        for outlook in steps:
            run.bounds["branching"] = run.best.bound
            claim = _CLAIMS.get(outlook.name)
            yield eagerness * claim[has_stalled()] if claim else WAIT

    return [claims() for _ in range(run.threads if engines else 0)]
