"""The search for an extended model: rounds of annealing under the rules that it can see."""

from collections.abc import Callable, Generator, Iterator, Sequence

import numpy as np

from ....instances import Instance
from ....retiming.settling import offer_stays
from ....rules.levels import Level, levels_for
from ....rules.orders import END, START
from ....rules.side_rows import SideRows, routes_for
from ....rules.trucks import ARRIVAL, TARGET, WEIGHT
from ....runtime.arrays import Array, writable, zeros
from ....runtime.budget import Budget
from ....schedules import Schedule
from ....schedules.incumbent import Incumbent
from .. import tuning
from ..chain import Chain
from ..priority_lists.kernel import BY_SHORTFALL, ORDER, POOL, order_state
from ..priority_lists.rounds import PriorityListAnnealing
from .kernel import BEST, RuleState, anneal_rules

_DELAYS = (0, 1, 2, 4, 8, 16, 32, 64, 128)


class GuidedChain(Chain):
    """One thread's worth. It starts from `origin`'s stays, and hands its gains to `propose`."""

    def __init__(
        self,
        instance: Instance,
        rows: SideRows,
        levels: Sequence[Level],
        counts_objective: bool,
        seed: tuple[int, int],
        origin: Callable[[], Array],
        propose: Callable[[Schedule], None],
    ) -> None:
        data = PriorityListAnnealing(instance, seed[0])
        super().__init__(data, Incumbent(instance, Budget()), Budget(), seed[1], np.inf)
        # A rule may tell apart the docks that the instance alone would never use.
        docks = instance.receiving_docks, instance.shipping_docks
        self._trucks = trucks = data.trucks._replace(docks=docks, mixed_docks=instance.mixed_docks)
        trucks.times[WEIGHT] *= counts_objective
        self._earliest = trucks.times[ARRIVAL].copy()
        self._rows, self._origin, self._propose = rows, origin, propose
        self._cost = data.costs[0 if trucks.truck_handover else BY_SHORTFALL] + 3e-9 * len(
            rows.terms
        )
        self._levels = levels_for(levels, len(trucks.loads))
        self._cost += 2e-9 * sum(len(level.uses) * (10 + len(level.uses)) for level in levels)
        self._routes = routes_for(trucks, rows)
        self._cost += 1e-9 * self._routes.units.size
        self._proposed, self._least_effort = np.inf, 200 * self._cost
        self._leader: RuleState | None = None
        by_sum = trucks.is_sum or not counts_objective
        self._hot, self._cold = tuning.SUM_HEAT if by_sum else tuning.ORDER_HEAT

    def _round(self, number: int, effort: float) -> Iterator[None]:
        leader, sweeps = self._leader, effort / self._cost / len(self._earliest) ** 2
        heat = self._hot * min(1.0, sweeps / tuning.SWEEPS_TO_RESTART) ** 0.5
        if leader is None or (number % 3 == 0 and sweeps > tuning.SWEEPS_TO_RESTART):
            state = self._fresh()
        else:
            heat *= tuning.LEAST_ORDER_REHEAT ** self._random.random()
            best = leader.orders.best
            state = self._state(best[ORDER], best[POOL], leader.holds[BEST])
        stays = leader.orders.best_stays if leader else self._origin()
        yield from self._anneal(state, self._aim(stays), heat, effort)
        if leader is None or state.orders.figures[1] <= leader.orders.figures[1]:
            self._leader = state

    def _fresh(self) -> RuleState:
        trucks, stays = self._trucks, self._origin()
        outbound = np.arange(len(stays)) >= trucks.inbound
        times = np.where(outbound & (not trucks.truck_handover), stays[:, END], stays[:, START])
        order = np.lexsort(
            (times, outbound & (not trucks.mixed_docks and not self._levels.most.size))
        )
        return self._state(order, zeros(len(order)), self._earliest)

    def _state(self, order: Array, pool: Array, holds: Array) -> RuleState:
        orders = order_state(self._trucks, BY_SHORTFALL, order, pool)
        holds = writable([self._earliest, holds, holds])
        return RuleState(orders, holds, zeros(len(order), 3), self._routes)

    def _aim(self, stays: Array) -> int:
        trucks = self._trucks
        value = int((stays[:, END] - trucks.times[TARGET])[trucks.inbound :].max())
        margin = int(self._load * tuning.AIM_BELOW * (0.3 + 3 * self._random.random()))
        return 0 if trucks.is_sum else max(0, value - 1 - margin)

    def _anneal(self, state: RuleState, aim: int, heat: float, effort: float) -> Iterator[None]:
        for temperature, moves in self._cooling(
            heat, min(heat / 5, self._cold), effort, self._cost
        ):
            rules = self._trucks, self._rows, self._levels
            anneal_rules(*rules, state, aim, temperature, moves, self._rng)
            yield
        if state.orders.figures[1] < self._proposed and (
            schedule := (yield from self._built(state))
        ):
            self._proposed = state.orders.figures[1]
            self._propose(schedule)
        elif state.orders.figures[1] < self._proposed:
            state.orders.figures[1] = np.inf  # its goods cannot be routed, so it must not lead

    def _built(self, state: RuleState) -> Generator[None, None, Schedule | None]:
        """Stays with no time to spare are hard to route, so all outbound trucks may be delayed.

        On a mixed dock that would run them into inbound trucks.
        """
        found, trucks = Incumbent(self._instance, Budget()), self._trucks
        for delay in (0,) if trucks.mixed_docks else _DELAYS:
            stays = state.orders.best_stays.copy()
            stays[trucks.inbound :, [START, END]] += delay
            if (yield from offer_stays(self._instance, trucks, stays, found, self._rng)):
                break
        return found.schedule
