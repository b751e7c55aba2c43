"""Fixed-flow annealing: the search for the makespan under truck handover with fixed flows.

A round anneals the queues of both sides, as `kernel.py` describes. It either heats the chain's own
queues fully, or reheats those of the incumbent a little.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial

from ....rules.links import Links, horizon_of, linked_schedule, links_of, queues_by_ends
from ....runtime.budget import Budget
from ....schedules.incumbent import Incumbent
from .. import tuning
from ..chain import Chain, Search
from .kernel import BEST_HORIZON, LinkState, anneal_links, link_state

_MOVE_TIME = 6e-8  # nominal seconds. A move reads only a few trucks, whatever the instance's size


class FixedFlowAnnealing(Search):
    """The search for truck handover with fixed flows. Its chains need an incumbent with queues."""

    @cached_property
    def links(self) -> Links:
        """The instance as jobs on two sides, and the links between them."""
        return links_of(self.instance)

    def chain(self, best: Incumbent, budget: Budget, number: int, moves: float = math.inf) -> Chain:
        return FixedFlowChain(self, best, budget, number, moves)


class FixedFlowChain(Chain):
    """A chain of fixed-flow annealing, which starts from the incumbent's queues."""

    def __init__(
        self, search: FixedFlowAnnealing, best: Incumbent, budget: Budget, number: int, moves: float
    ) -> None:
        super().__init__(search, best, budget, number, moves)
        self._links = search.links
        self._mean_load = float(search.links.jobs.mean())  # in the time unit of the links
        self._state = self._state_from_incumbent()

    def _round(self, number: int, effort: float) -> Iterator[None]:
        """Anneal the chain's own queues from hot, or reheat the incumbent's."""
        hot, cold = tuning.LINK_TEMPERATURES
        if self._random.random() < tuning.LINK_RESUME_CHANCE:
            self._state = self._state_from_incumbent()
            hot = tuning.LINK_REHEAT
        yield from self._anneal(hot, cold, effort)

    def _state_from_incumbent(self) -> LinkState:
        """Return a new state with the incumbent's queues."""
        assert self._best.queues
        return link_state(self._links, self._best.queues)

    def _anneal(self, hot: float, cold: float, effort: float) -> Iterator[None]:
        """Anneal the chain's state, and offer each solution that beats the incumbent."""
        links = self._links
        state = self._state
        margin = 1 + int(self._mean_load * self._random.uniform(*tuning.LINK_MARGINS))
        for temperature, moves in self._cooling(hot, cold, effort, _MOVE_TIME):
            # Another thread may have improved the incumbent since the last step.
            known_horizon = horizon_of(links, self._best.value)
            state.progress[BEST_HORIZON] = known_horizon
            anneal_links(links, state, margin, temperature, moves, self._rng)
            horizon = state.progress[BEST_HORIZON]
            if horizon < known_horizon:
                queues = queues_by_ends(links, state.best_docks, state.best_ends)
                build = partial(linked_schedule, self._instance, links, queues)
                self._best.promise(horizon * links.unit + links.overhead, build, queues)
            yield
