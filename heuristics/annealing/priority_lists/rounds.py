"""`search` with options. It anneals one order of all trucks.

Under unit handover a round first anneals with DBR, and then on the shortfall test.
"""

import contextlib
from collections.abc import Generator, Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ....bounds.windows import earliest_ends
from ....retiming.departures import MOST_TRUCKS, Retimer
from ....retiming.settling import offer_stays
from ....rules.orders import ANY, DOCK, END, START, only_dock
from ....rules.trucks import ARRIVAL, DEADLINE, TARGET
from ....runtime.arrays import Array
from ....runtime.budget import Budget, OutOfTimeError, UnsettledError
from ....runtime.kernels.randomness import stream
from ....schedules import Schedule
from ....schedules.incumbent import Incumbent
from ...genetic.routing.state import schedule_of, stock_for
from .. import tuning
from ..chain import Chain, Search
from .kernel import BY_RULE, BY_SHORTFALL, ORDER, POOL, OrderState, anneal_order, order_state

# A priority is so far from the earliest start to the latest, plus this share of the stay.
_PRIORITIES = (0, 0), (0.5, 0), (1, 0), (0, 1), (0.5, 1), (1, 1), (0, -0.3)

Steps = Generator[None, None, OrderState]


class PriorityListAnnealing(Search):
    @cached_property
    def ends(self) -> Array:
        return earliest_ends(self.instance)

    @cached_property
    def costs(self) -> tuple[float, float]:
        """Nominal seconds for a move, by decoder."""
        trucks = self.trucks
        count, entries = len(trucks.loads), len(trucks.products)
        docks = sum(trucks.docks) + trucks.mixed_docks
        routing = 1e-9 * entries * (12 + entries / count * (1 + trucks.inbound // 16))
        whole = 1.5e-9 * entries
        if ways := trucks.extra_moving_times.size:
            whole = 8e-9 * entries + 1e-9 * (count * ways / 2 + trucks.units.size / 2)
        return (
            1e-7 + count * (1e-8 + 5e-10 * docks) + (whole if trucks.truck_handover else routing),
            1e-7 + 1e-9 * count * docks * (count + 2 * docks * entries / count),
        )

    def chain(
        self, best: Incumbent, budget: Budget, number: int, moves: float = np.inf
    ) -> "OrderChain":
        return OrderChain(self, best, budget, number, moves)


class OrderChain(Chain):
    def __init__(self, search: PriorityListAnnealing, *others: Any) -> None:
        super().__init__(search, *others)
        self._data, self._trucks = search, search.trucks
        self._hot, self._cold = tuning.SUM_HEAT if search.trucks.is_sum else tuning.ORDER_HEAT
        self._leaders: dict[int, OrderState] = {}  # by decoder
        self._least_effort = 10 * search.costs[BY_RULE]
        is_routed_best = search.trucks.truck_handover and not search.trucks.extra_moving_times.size
        small = len(search.ends) <= MOST_TRUCKS and not is_routed_best
        self._retimer = Retimer(self._instance, self._best, self._budget) if small else None

    def in_queues(self, stays: Array) -> Iterator[None]:
        """Offer what the quick decoder makes of these stays' docks and order."""
        trucks, pool = self._trucks, []
        for truck, dock in enumerate(stays[:, DOCK].tolist()):
            exists = dock < trucks.docks[truck >= trucks.inbound] + trucks.mixed_docks
            pool.append(only_dock.py_func(trucks, truck, dock) if exists else ANY)  # type: ignore[attr-defined]
        state = self._from_stays(BY_RULE, stays, np.array(pool))
        anneal_order(trucks, state, 0, 0.0, 1, self._rng)
        if state.figures[1] <= trucks.worst_value:
            yield from self._offer(state)

    def _round(self, number: int, effort: float) -> Iterator[None]:
        trucks, leaders = self._trucks, self._leaders
        sweeps = effort / self._data.costs[BY_RULE] / len(trucks.loads) ** 2
        # A fresh start pays only where there is time to cool.
        if number == 0 or (number % 2 == 0 and sweeps > tuning.SWEEPS_TO_RESTART):
            state, heat = (yield from self._opening()), self._hot
        else:
            state, heat = self._resumed(leaders[BY_RULE]), self._hot * self._cooler()
            state = self._advised(leaders[BY_RULE].figures[1]) or state
        state = yield from self._anneal(state, heat, effort)
        moves = effort / self._data.costs[BY_SHORTFALL]
        if trucks.truck_handover:
            yield from self._retime(state, effort)
        if trucks.truck_handover or moves < len(trucks.loads) or self._over:
            return
        if number % 2 and BY_SHORTFALL in leaders:
            state = self._resumed(leaders[BY_SHORTFALL])
        else:
            state = self._from_stays(BY_SHORTFALL, state.best_stays, state.best[POOL])
        state = yield from self._anneal(state, self._hot * self._cooler(), effort)
        yield from self._retime(state, effort)

    def _retime(self, state: OrderState, effort: float) -> Iterator[None]:
        if self._retimer and state.figures[1] <= self._best.value * tuning.WORTH_RETIMING:
            steps = self._retimer.improve(state.best_stays, self._best.value - 1)
            with contextlib.suppress(OutOfTimeError, UnsettledError):
                yield from islice(steps, 20 + int(effort / tuning.STEP_EFFORT))

    def _advised(self, value: float) -> OrderState | None:
        """The order of the advice, if it is nearly as good as this value before any annealing."""
        if (starts := self._data.advice) is None:
            return None
        state = self._by_starts(starts)
        return state if state.figures[1] < value * tuning.WORTH_FOLLOWING else None

    def _by_starts(self, starts: Array) -> OrderState:
        pool = np.full(len(starts), ANY)
        state = self._from_stays(BY_RULE, np.tile(starts[:, None], 3), pool)
        anneal_order(self._trucks, state, 0, 0.0, 1, self._rng)
        return state

    def _cooler(self) -> float:
        return float(tuning.LEAST_ORDER_REHEAT ** self._random.random())

    def _resumed(self, state: OrderState) -> OrderState:
        return order_state(self._trucks, state.decoder, state.best[ORDER], state.best[POOL])

    def _from_stays(self, decoder: int, stays: Array, pool: Array) -> OrderState:
        trucks = self._trucks
        outbound = np.arange(len(stays)) >= trucks.inbound
        times = np.where(outbound & (decoder == BY_SHORTFALL), stays[:, END], stays[:, START])
        interleaved = trucks.mixed_docks and (trucks.truck_handover or decoder == BY_SHORTFALL)
        return order_state(trucks, decoder, np.lexsort((times, outbound & (not interleaved))), pool)

    def _opening(self) -> Steps:
        """The best of a few orders by priority: from the earliest start to the latest."""
        trucks, states = self._trucks, []
        early = self._data.ends - trucks.loads
        limit = np.where(trucks.times[TARGET] > trucks.times[ARRIVAL], trucks.times[TARGET], 2**40)
        limit = np.minimum(limit, trucks.times[DEADLINE]) - trucks.loads
        late = np.where(limit < 2**39, limit, early + (limit < 2**39).any() * self._load * 4)
        plans = [
            early + share * (late - early) + size * trucks.loads for share, size in _PRIORITIES
        ]
        if self._data.start is not None:
            plans.append(self._data.start[:, START])
        if (advice := self._data.advice) is not None:
            plans.append(advice)
        for times in plans:
            states.append(self._by_starts(times))
            yield
        return min(states, key=lambda state: float(state.figures[1]))

    def _anneal(self, state: OrderState, heat: float, effort: float) -> Steps:
        trucks, cost = self._trucks, self._data.costs[state.decoder]
        sweeps = effort / cost / len(trucks.loads) ** 2
        heat *= min(1.0, sweeps / tuning.SWEEPS_TO_RESTART) ** 0.5
        margin, offered = int(self._load * tuning.AIM_BELOW * (0.3 + self._random.random())), np.inf
        aim = 0 if trucks.is_sum else max(0, self._best.value - 1 - margin)
        state.figures[0] = -1
        for temperature, moves in self._cooling(heat, min(heat / 5, self._cold), effort, cost):
            anneal_order(trucks, state, aim, temperature, max(moves, 1), self._rng)
            if state.figures[1] < min(offered, self._best.value, trucks.worst_value + 1):
                offered, self.gains = state.figures[1], self.gains + 1
                yield from self._offer(state)
            yield
        leader = self._leaders.get(state.decoder)
        if leader is None or state.figures[1] <= leader.figures[1]:
            self._leaders[state.decoder] = state
        return state

    def _offer(self, state: OrderState) -> Iterator[None]:
        instance, trucks = self._instance, self._trucks
        if trucks.truck_handover or state.decoder == BY_SHORTFALL:
            stays = state.best_stays.copy()
            yield from offer_stays(instance, trucks, stays, self._best, self._rng)
            return
        again = self._resumed(state)

        def build() -> Schedule:
            stock = stock_for(trucks, recording=True)
            anneal_order(trucks, again._replace(stock=stock), 0, 0.0, 1, stream(0, 0))
            return schedule_of(instance, stock)

        self._best.promise(int(state.figures[1]), build)
