"""Fixed-flow annealing: the search for the makespan under truck handover with fixed flows.

A round anneals the queues of both sides, as `kernel.py` describes. Between rounds, the chain
sometimes makes a *descent*: a truncated run of the branch-and-bound tree for this problem, at a
makespan below the incumbent's. The tree changes both sides at once, which no move does.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial

from ....bounds.branching.fixed_flows.tree import Descent
from ....bounds.branching.pruning import EXHAUSTED, LEAF, PAUSED
from ....rules.links import Links, horizon_of, linked_schedule, links_of, queues_by_ends
from ....runtime.budget import Budget
from ....schedules.incumbent import Incumbent
from .. import tuning
from ..chain import Chain, Search
from .kernel import BEST_HORIZON, LinkState, anneal_links, link_state

_MOVE_TIME = 6e-8  # nominal seconds. A move reads only a few trucks, whatever the instance's size
_MARGIN_SKEW = 1.5  # the power of a uniform number, which makes a descent's small margins likelier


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
        self._effort_until_descent = tuning.DESCENT_EFFORT
        self._effort_between_descents = tuning.DESCENT_EFFORT

    def _round(self, number: int, effort: float) -> Iterator[None]:
        """Anneal the chain's own queues from hot, or reheat the incumbent's. Then descend if due.

        Descents follow each other for as long as they narrow the gap. After one that does not, the
        chain waits, and longer each time.
        """
        hot, cold = tuning.LINK_TEMPERATURES
        if self._random.random() < tuning.LINK_RESUME_CHANCE:
            self._state = self._state_from_incumbent()
            hot = tuning.LINK_REHEAT
        yield from self._anneal(hot, cold, effort)

        self._effort_until_descent -= effort
        while self._effort_until_descent <= 0 and not self._is_finished:
            gap_before = self._gap
            yield from self._descend()
            if self._gap == gap_before:
                self._effort_until_descent = self._effort_between_descents
                self._effort_between_descents *= tuning.EFFORT_GROWTH

    @property
    def _gap(self) -> int:
        """The incumbent's makespan less the lower bound."""
        return self._best.value - self._best.bound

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

    def _descend(self) -> Iterator[None]:
        """Search the tree for a schedule at a random makespan below the incumbent's, for a while.

        A schedule is offered. If the tree is exhausted instead, the lower bound rises.
        """
        best = self._best
        links = self._links
        widest_margin = min(self._gap, tuning.DESCENT_MARGIN * self._mean_load * links.unit)
        aim = best.value - 1 - int(widest_margin * self._random.random() ** _MARGIN_SKEW)
        # A rough timing in seconds, which grows with the square of the trucks beyond 200 of them.
        node_time = 1e-7 * self._truck_count * max(1, self._truck_count / 200)
        nodes_per_step = 1 + int(tuning.STEP_EFFORT / node_time)

        descent = Descent(links, aim)
        for _ in range(int(tuning.DESCENT_EFFORT / tuning.STEP_EFFORT)):
            status = descent.explore(nodes_per_step)
            if status == EXHAUSTED:
                best.prove(aim + 1, "branching")
            elif status == LEAF:
                descent.offer_leaf(self._instance, best)
            yield
            if status != PAUSED or aim >= best.value:
                return
