"""`search` where links are the whole problem. It anneals the queues of both sides in turn."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from ....bounds.branching.fixed_flows.tree import Descent
from ....bounds.branching.pruning import EXHAUSTED, LEAF, PAUSED
from ....rules.links import Links, horizon_of, linked_schedule, links_of, queues_by_ends
from ....runtime.budget import Budget
from ....schedules.incumbent import Incumbent
from .. import tuning
from ..chain import Chain, Search
from .kernel import BEST, LinkState, anneal_links, link_state


class FixedFlowAnnealing(Search):
    @cached_property
    def links(self) -> Links:
        return links_of(self.instance)

    def chain(self, best: Incumbent, budget: Budget, number: int, moves: float = np.inf) -> Chain:
        return _Chain(self, best, budget, number, moves)


class _Chain(Chain):
    """It starts from the best queues so far."""

    def __init__(self, search: FixedFlowAnnealing, *others: Any) -> None:
        super().__init__(search, *others)
        self._links, self._load = search.links, float(search.links.jobs.mean())
        self._state = self._from_best()
        self._wait = self._pause = tuning.DESCENT_EFFORT  # until the next descent

    def _round(self, number: int, effort: float) -> Iterator[None]:
        hot, cold = tuning.LINK_HEAT
        if self._random.random() < tuning.RESUMPTIONS:
            self._state, hot = self._from_best(), tuning.LINK_REHEAT
        yield from self._anneal(self._state, hot, cold, effort)
        self._wait -= effort
        while self._wait <= 0 and not self._over:
            gap = self._best.value - self._best.bound
            yield from self._descend()
            if gap == self._best.value - self._best.bound:
                self._wait, self._pause = self._pause, self._pause * tuning.GROWTH

    def _from_best(self) -> LinkState:
        assert self._best.queues
        return link_state(self._links, self._best.queues)

    def _anneal(self, state: LinkState, hot: float, cold: float, effort: float) -> Iterator[None]:
        links, best = self._links, self._best
        margin = 1 + int(self._load * self._random.uniform(*tuning.LINK_MARGINS))
        for temperature, moves in self._cooling(hot, cold, effort, 6e-8):
            known = state.figures[BEST] = horizon_of(links, best.value)
            anneal_links(links, state, margin, temperature, moves, self._rng)
            if state.figures[BEST] < known:
                queues = queues_by_ends(links, state.best_docks, state.best_ends)
                build = partial(linked_schedule, self._instance, links, queues)
                best.promise(state.figures[BEST] * links.unit + links.overhead, build, queues)
            yield

    def _descend(self) -> Iterator[None]:
        """A short way down the prover's tree. It changes both sides at once, as no move does."""
        best, count = self._best, len(self._links.jobs)
        cost = 1e-7 * count * max(1, count / 200)
        reach = min(best.value - best.bound, tuning.DESCENT_REACH * self._load * self._links.unit)
        aim = best.value - 1 - int(reach * self._random.random() ** 1.5)
        descent = Descent(self._links, aim)
        for _ in range(int(tuning.DESCENT_EFFORT / tuning.STEP_EFFORT)):
            status = descent.explore(1 + int(tuning.STEP_EFFORT / cost))
            if status == EXHAUSTED:
                best.prove(aim + 1, "branching")
            elif status == LEAF:
                descent.offer_leaf(self._instance, best)
            yield
            if status != PAUSED or aim >= best.value:
                return
