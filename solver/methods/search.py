"""The methods built on our own search: `search` alone, and `auto`, which adds the prover.

Both run a chain of simulated annealing on each thread, for each kind of search that suits the
instance. The chains share one incumbent. `auto` adds the tasks of `proving`, and
`runtime.tasks` shares the threads among them all.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ...bounds.packing import Packer
from ...heuristics.first_come import first_schedule
from ...rules.engines import engines_for, is_fixed_flow_problem, runs
from ...runtime.clock import work_time
from ...runtime.tasks import Status, Steps, Task, run_tasks
from ...schedules.assembly import queues_of, stays_of
from ...schedules.incumbent import Incumbent
from ...schedules.result import Trace
from ..compiling_ahead import compiling_ahead, expect
from ..run import Method, Run
from .packing import PACKING_SECONDS, PackingTask, pack_exactly, packer_for
from .proving import ProverShare, Proving, tree_goes_first

if TYPE_CHECKING:
    from ...heuristics.annealing.chain import Chain, Search

_BALANCING_SHARE = 0.25  # of the time, at most, for the first balancing of the docks
_SHORT_BALANCING_SHARE = 0.1  # the same, where the caller has other work to do as well
_TRAILING_WEIGHT = 0.25  # the weight of a search that did not make the last improvement
_LATE_SEARCH_DELAY = 0.3  # for a search that does not go first. Most small runs end sooner
_BOUND_WEIGHT = 10  # the weight of the prover where the bound is wanted, and not the schedule


def auto(run: Run) -> None:
    """Run the search and the prover side by side."""
    packer = _packer_for_search(run, _BALANCING_SHARE)
    tree_first = tree_goes_first(run.instance)
    with compiling_ahead(run.instance, tree_first):
        _run_team(run, packer, ProverShare(weight=1, goes_first=tree_first))


def bounds_first(run: Run) -> None:
    """Work as `auto` does, but mostly on the bound.

    The search still runs, since a schedule at the bound shows that the bound cannot rise further.
    """
    packer = packer_for(run, _BALANCING_SHARE)
    pack_exactly(run, packer, run.budget.share(0.5))
    with compiling_ahead(run.instance):
        _run_team(run, packer, ProverShare(_BOUND_WEIGHT, wants_each_bound=True))


def search(run: Run) -> None:
    """Run the search alone, for a number of iterations or until the time limit."""
    if run.options.iterations:
        _run_independent_chains(run, run.options.iterations)
    else:
        _run_team(run, _packer_for_search(run, _BALANCING_SHARE), prover=None)


AUTO = Method(
    work=auto,
    defaults={"time_limit": 10.0, "start": None},
    engine="priority-list annealing",  # the most general of the searches
    stops_at_bound=True,
)


def auto_tasks(run: Run) -> list[Task]:
    """Return the tasks of `auto`, for a caller that has other work for its threads too.

    Here the search always goes first, even on a tiny instance.
    """
    if run.best.closed:
        return []
    packer = _packer_for_search(run, _SHORT_BALANCING_SHARE)
    return _build_team(run, packer, ProverShare(weight=1)).tasks


def search_tasks(run: Run) -> list[Task]:
    """Return the tasks of `search`, for such a caller."""
    packer = _packer_for_search(run, _SHORT_BALANCING_SHARE)
    return _build_team(run, packer, prover=None).tasks


def quick_schedule(run: Run, iterations: int, share: float) -> None:
    """Compute the packing bound and run a short search, for a MIP to start from.

    Each of the two gets this share of the time that is left.
    """
    packer = packer_for(run, _BALANCING_SHARE)
    searches = _open_searches(run, packer)
    if not searches:
        return
    pack_exactly(run, packer, run.budget.share(share, PACKING_SECONDS))
    budget = run.budget.share(share)
    for _ in searches[0].chain(run.best, run.budget, 0, iterations).steps():
        if budget.spent:
            break


def _packer_for_search(run: Run, share: float) -> Packer | None:
    """Return what `packer_for` does, but None where the fixed-flow tree packs the docks itself."""
    if is_fixed_flow_problem(run.instance) and runs("fixed-flow tree", run.instance):
        return None
    return packer_for(run, share)


def _open_searches(run: Run, packer: Packer | None) -> "list[Search]":
    """Offer the first schedules, and set up each search that suits the instance.

    Return no searches if those schedules have already ended the run.
    """
    instance = run.instance
    for schedule in (run.start(), first_schedule(instance)):
        if schedule is not None:
            run.best.offer(schedule, queues_of(instance, schedule))
    if run.best.closed or run.budget.spent:
        return []

    from ...heuristics.annealing.catalogue import SEARCHES  # this loads numba

    start = run.options.start
    start_stays = stays_of(instance, start) if start else None
    searches = []
    for engine in engines_for(instance, "search"):
        expect(engine)
        search = SEARCHES[engine.name](instance, run.options.seed, packer, start_stays)
        search.open(run.best, run.budget)
        searches.append(search)
    return searches


class _Team(NamedTuple):
    """All tasks of a run, and the annealing chains that some of them step."""

    chains: "list[Chain]"
    tasks: list[Task]


@dataclass
class _Lead:
    """The kind of search that last improved the incumbent. All chains of a run share this."""

    search: "Search"


class _ChainTask(Task):
    """An annealing chain as a task. It has more weight while its kind of search leads."""

    def __init__(self, search: "Search", chain: "Chain", lead: _Lead, delay: float) -> None:
        self._search = search
        self._chain = chain
        self._lead = lead
        self._begins_at = work_time() + delay
        self._steps = Steps(chain.steps())

    def step(self) -> Status:
        if work_time() < self._begins_at:
            return Status.WAITING
        gains_before = self._chain.gains
        status = self._steps.step()
        if self._chain.gains > gains_before:
            self._lead.search = self._search
        return status

    def weight(self) -> float:
        return 1.0 if self._lead.search is self._search else _TRAILING_WEIGHT


def _build_team(run: Run, packer: Packer | None, prover: ProverShare | None) -> _Team:
    """Return the tasks of a run. Without a share for the prover, they only search."""
    team = _Team([], [])
    searches = _open_searches(run, packer)
    if not searches:
        return team

    lead = _Lead(searches[0])
    for search in searches:
        goes_first = search is searches[0] and not (prover and prover.goes_first)
        delay = 0.0 if goes_first else _LATE_SEARCH_DELAY
        for number in range(run.options.repetitions or run.threads):
            chain = search.chain(run.best, run.budget, number)
            team.chains.append(chain)
            team.tasks.append(_ChainTask(search, chain, lead, delay))
    if prover:
        team.tasks.extend(Proving(run, searches, prover).tasks())
    if packer:
        team.tasks.append(PackingTask(run, packer))
    return team


def _run_team(run: Run, packer: Packer | None, prover: ProverShare | None) -> None:
    """Build the tasks of a run, and work on them until the run ends."""
    run.figures.update(evaluations=0, search_seconds=0.0)
    team = _build_team(run, packer, prover)
    if team.chains:
        _run_and_count(run, team)


def _run_and_count(run: Run, team: _Team) -> None:
    """Work on the tasks, and record the chains' evaluations and the time for the result."""
    began = work_time()

    def count() -> None:
        run.figures["evaluations"] = sum(chain.evaluations for chain in team.chains)
        run.figures["search_seconds"] = round(work_time() - began, 4)

    # The count is also taken as soon as the time is over, in case a last step is not waited for.
    run_tasks(team.tasks, run.threads, run.budget, on_stop=count)
    count()


class _Repetition:
    """A chain with an incumbent of its own, and the record of how that incumbent improved."""

    def __init__(self, chain: "Chain", best: Incumbent) -> None:
        self.chain = chain
        self.best = best
        self._first_seen: dict[int, int] = {}  # for each value, the evaluations that it took

    def steps(self) -> Iterator[None]:
        """Step the chain. The incumbent is looked at after each step, and once more at the end."""
        for _ in itertools.chain(self.chain.steps(), [None]):
            if self.best.found:
                self._first_seen.setdefault(self.best.value, self.chain.evaluations)
            yield

    def trace(self) -> Trace:
        """Return the evaluations and the value at each improvement, and at the end."""
        if not self._first_seen:
            return ()
        improvements = [(evaluations, value) for value, evaluations in self._first_seen.items()]
        return (*improvements, (self.chain.evaluations, min(self._first_seen)))


def _run_independent_chains(run: Run, iterations: int) -> None:
    """Run chains that share nothing, so that neither threads nor timing can change the result."""
    run.figures.update(evaluations=0, search_seconds=0.0)
    packer = packer_for(run, _BALANCING_SHARE)
    searches = _open_searches(run, packer)
    if not searches:
        return

    repetitions = []
    for offset in range(run.options.repetitions or 1):
        number = run.first_repetition + offset
        search = searches[number % len(searches)]
        best = run.best.fork()
        repetitions.append(_Repetition(search.chain(best, run.budget, number, iterations), best))
    chains = [repetition.chain for repetition in repetitions]
    _run_and_count(run, _Team(chains, [Steps(repetition.steps()) for repetition in repetitions]))

    # Of equally good schedules the first repetition's is taken, and not the one that ended first.
    incumbents = [repetition.best for repetition in repetitions if repetition.best.found]
    if incumbents:
        run.best.adopt(min(incumbents, key=lambda best: best.value))
    traces = [repetition.trace() for repetition in repetitions]
    run.figures.update(
        traces=tuple(trace for trace in traces if trace),
        repetition_values=tuple(best.value for best in incumbents),
        cut_short=run.budget.spent,
    )
    # The packing might prove the value optimal.
    if packer and run.best.value <= packer.highest_bound:
        pack_exactly(run, packer, run.budget.share(1, PACKING_SECONDS))
