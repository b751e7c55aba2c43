"""The methods built on our own search: `search` alone, and `auto`, which adds the prover."""

import itertools
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...bounds.packing import Packer
from ...heuristics.first_come import first_schedule
from ...instances.queries import is_plain
from ...rules.links import whole_links
from ...runtime.budget import Budget
from ...runtime.tasks import Task, run_tasks
from ...schedules.assembly import queues_of, stays_of
from ..run import Run
from .sequences import ROUTING_KERNELS

if TYPE_CHECKING:
    from ...heuristics.annealing.chain import SearchData
    from ...heuristics.annealing.cooling import Annealer
    from ...heuristics.annealing.linked import LinkData
    from ...heuristics.annealing.orders import OrderData

# The claim to time of each of the prover's threads, against a chain's, by the prover's outlook:
# while the search still gains, and once it has stalled.
_CLAIMS = {"PROOF": (1.0, 20.0), "BOUND": (1.0, 4.0), "OPEN": (0.5, 1.5), "FAR": (0.1, 0.15)}
_IDLE = 0.1
_MANY_TRUCKS = 1000
_SLOW_LEAF_TRUCKS = 200  # below a poor schedule leaves abound, and each holds a thread for long
_HEAD_START_SECONDS = 0.3  # before packing is tried, unless it could end the run at once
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


def quick_schedule(run: Run, iterations: int, share: float) -> None:
    """A bound and a short search, each in a share of the time, for a MIP to start from."""
    if data := _prepare(run, packer := packer_for(run, 0.25)):
        settle_packing(run, packer, run.budget.share(share, _PACKING_SECONDS))
        budget = run.budget.share(share)
        for _ in data.chain(run.best, run.budget, 0, iterations).steps():
            if budget.spent:
                break


def packer_for(run: Run, share: float) -> Packer | None:
    """Balanced in this share of the time. There is none where packing bounds nothing."""
    if run.instance.objective != "makespan":
        return None
    packer = Packer(run.instance)
    packer.balance(run.budget.share(share))
    run.prove("packing", packer.bound)
    return packer


def _packer_of_team(run: Run, share: float) -> Packer | None:
    """The tree by links packs for itself."""
    return None if whole_links(run.instance) else packer_for(run, share)


def settle_packing(run: Run, packer: Packer | None, budget: Budget) -> None:
    for _ in _packing(run, packer, budget) if packer and run.best.bound < packer.ceiling else ():
        pass


def _prepare(run: Run, packer: Packer | None) -> "SearchData | OrderData | LinkData | None":
    """Offer a first schedule, and set the search up, unless that has already ended the run."""
    for schedule in filter(None, (run.start(), first_schedule(run.instance))):
        run.best.offer(schedule, queues_of(run.instance, schedule))
    if run.best.closed or run.budget.spent:
        return None
    if links := whole_links(run.instance):
        run.load_kernels()
        from ...heuristics.annealing.linked import LinkData

        return LinkData(run.instance, links, run.options.seed)
    if packer is None or not is_plain(run.instance):
        run.load_kernels()
        from ...heuristics.annealing.orders import OrderData

        start = stays_of(run.instance, run.options.start) if run.options.start else None
        return OrderData(run.instance, run.options.seed, start)
    if len(run.instance.supply) + len(run.instance.demand) >= _MANY_TRUCKS:
        ROUTING_KERNELS.load(run.clock)
        from ...heuristics.by_size import by_size

        for schedule in by_size(run.instance, run.options.seed):
            run.best.offer(schedule, queues_of(run.instance, schedule))
            run.budget.check()
    run.load_kernels()
    from ...heuristics.annealing.chain import SearchData

    return SearchData(run.instance, packer, run.options.seed)


def _run_chains(run: Run, chains: list["Annealer"], others: list[Task]) -> None:
    began = time.monotonic()

    def count() -> None:
        run.figures["evaluations"] = sum(chain.evaluations for chain in chains)
        run.figures["search_seconds"] = round(time.monotonic() - began, 4)

    run_tasks([*(chain.steps() for chain in chains), *others], run.threads, run.budget, count)
    count()


def _together(run: Run, packer: Packer | None, eagerness: float) -> None:
    run.figures.update(evaluations=0, search_seconds=0.0)
    chains, provers = _team(run, packer, eagerness)
    if chains:
        _run_chains(run, chains, provers)


def auto_tasks(run: Run) -> list[Task]:
    """The work of `auto`, for a caller that has other work for its threads too."""
    if run.best.closed:
        return []
    chains, provers = _team(run, _packer_of_team(run, 0.1), eagerness=1)
    return [*(chain.steps() for chain in chains), *provers]


def _team(run: Run, packer: Packer | None, eagerness: float) -> tuple[list["Annealer"], list[Task]]:
    if (data := _prepare(run, packer)) is None:
        return [], []
    numbers = range(run.options.repetitions or run.threads)
    chains: list[Annealer] = [data.chain(run.best, run.budget, number) for number in numbers]
    provers: list[Iterator[float]] = _provers(run, eagerness) if eagerness else [iter(())]
    if packer:
        provers[0] = itertools.chain(_late_packing(run, packer, provers[0]), provers[0])
    return chains, list(provers)


def _by_iterations(run: Run, iterations: int) -> None:
    """Chains that share nothing, so that neither threads nor timing can change the result."""
    run.figures.update(evaluations=0, search_seconds=0.0)
    if (data := _prepare(run, packer := packer_for(run, 0.25))) is None:
        return
    bests = [run.best.fork() for _ in range(run.options.repetitions or 1)]
    _run_chains(run, [data.chain(b, run.budget, n, iterations) for n, b in enumerate(bests)], [])
    run.best.adopt(min(bests, key=lambda best: (not best.found, best.value)))
    values = tuple(best.value for best in bests if best.found)
    run.figures.update(repetition_values=values, cut_short=run.budget.spent)
    if packer and run.best.value <= packer.ceiling:
        settle_packing(run, packer, run.budget.share(1, _PACKING_SECONDS))


def _packing(run: Run, packer: Packer, budget: Budget) -> Iterator[None]:
    run.prove("packing", packer.bound)
    for _ in packer.steps(budget):
        run.prove("packing", packer.bound)
        yield


def _late_packing(run: Run, packer: Packer, meanwhile: Iterator[float]) -> Iterator[float]:
    """Most runs end before this starts, and so never load Pyomo."""
    began = time.monotonic()
    while run.best.value > packer.ceiling and time.monotonic() - began < _HEAD_START_SECONDS:
        if (claim := next(meanwhile, None)) is None:
            time.sleep(0.001)
        yield claim or _IDLE
    if run.best.bound < packer.ceiling:
        yield from (1.0 for _ in _packing(run, packer, run.budget.share(0.3, _PACKING_SECONDS)))


def _provers(run: Run, eagerness: float) -> list[Iterator[float]]:
    from ...bounds.branching.prover import Prover

    def claims() -> Iterator[float]:
        value, gained = run.best.value, run.clock.elapsed

        def has_stalled() -> bool:
            nonlocal value, gained
            if run.best.value < value:
                value, gained = run.best.value, run.clock.elapsed
            return run.clock.elapsed > 1.5 * gained + _HEAD_START_SECONDS

        while slow_leaves and not (has_stalled() or run.best.closed):
            time.sleep(0.001)
            yield _IDLE / 10
        for outlook in prover.steps():
            run.bounds["branching"] = run.best.bound
            yield eagerness * _CLAIMS[outlook.name][has_stalled()]

    trucks = len(run.instance.supply) + len(run.instance.demand)
    slow_leaves = trucks >= _SLOW_LEAF_TRUCKS and is_plain(run.instance)
    prover = Prover(run.instance, run.best, run.budget, run.threads)
    return [claims() for _ in range(run.threads)]
