"""Priority-list annealing: the search for instances with options, under any objective.

`kernel.py` describes the encoding and the two decoders. A round has up to two stages:

1. It anneals with the quick decoder, BY_RULE. It restarts from the best of a few priority rules, or
   reheats the chain's best solution.
2. Under unit handover, it anneals again with the slower decoder BY_SHORTFALL, which is not limited
   to the schedules that dock-based routing (DBR) can reach. It rests on the shortfall test of
   `rules/shortfall.py`. A round that cannot afford one such decoding for each truck leaves it out.

The longer a round, the more solutions it anneals together, as `population.py` explains.
"""

import math
from collections.abc import Generator, Iterator
from functools import cached_property

import numpy as np

from ....bounds.windows import earliest_ends
from ....instances.objectives import OBJECTIVES
from ....instances.options import UNSET
from ....instances.queries import times_of
from ....retiming.settling import offer_stays
from ....rules.orders import DOCK, END, START
from ....rules.pools import ANY, only_dock
from ....rules.trucks import DEADLINE, Trucks
from ....runtime.arrays import Array
from ....runtime.budget import Budget
from ....runtime.kernels.randomness import stream
from ....schedules import Schedule
from ....schedules.incumbent import Incumbent
from ...genetic.routing.state import schedule_of, stock_for
from .. import tuning
from ..chain import Chain, Search
from .dispatching import dispatched_starts, dispatching_work
from .kernel import (
    BY_RULE,
    BY_SHORTFALL,
    ORDER,
    POOL,
    ListState,
    anneal_order,
    is_interleaved,
    list_state,
)
from .like_docks import has_like_docks
from .population import population_of, resample

# Each rule is a pair (a, b), and sorts the trucks by
#     earliest start + a × (latest start − earliest start) + b × handling time.
# So (0, 0) is the earliest start first, and (1, 1) the earliest due time first.
_PRIORITY_RULES = (0, 0), (0.5, 0), (1, 0), (0, 1), (0.5, 1), (1, 1), (0, -0.3)

_ASSUMED_SLACK = 4  # in mean handling times, for a truck with no due time if others have one
_MOST_DISPATCHING_WORK = 1_000_000_000  # this takes about a second
_FEWEST_MOVES = 10  # in the first round
_LEAST_MARGIN = 0.3  # a round's margin is AIM_MARGIN × (this + a uniform number in [0, 1))


class PriorityListAnnealing(Search):
    """The search on priority lists, for any options and objective."""

    @cached_property
    def earliest_starts(self) -> Array:
        """A lower bound on each truck's departure, less its handling time."""
        starts: Array = earliest_ends(self.instance) - self.trucks.handling
        return starts

    @cached_property
    def latest_starts(self) -> Array:
        """The latest start at which each truck keeps both its due time and its deadline.

        Due times count only if the objective has them. A truck with neither gets its earliest
        start, plus some slack if other trucks do have one.
        """
        trucks = self.trucks
        latest_ends = trucks.times[DEADLINE]
        if OBJECTIVES[self.instance.objective].target == "due":
            latest_ends = np.minimum(latest_ends, times_of(self.instance).due)
        has_due_time = latest_ends < UNSET
        latest = latest_ends - trucks.handling
        slack = _ASSUMED_SLACK * float(trucks.handling.mean()) if has_due_time.any() else 0.0
        return np.where(has_due_time, latest, self.earliest_starts + slack)

    @cached_property
    def dispatched_starts(self) -> Array | None:
        """The starts from the dispatching rule, or None where that does not suit or is too slow."""
        trucks = self.trucks
        suits = trucks.truck_handover and all(trucks.docks)
        if not suits or dispatching_work(trucks) > _MOST_DISPATCHING_WORK:
            return None
        return dispatched_starts(trucks, self.latest_starts)

    @cached_property
    def move_times(self) -> dict[int, float]:
        """The nominal time for one move, by decoder.

        The coefficients are rough timings in seconds. They only set the lengths of rounds.
        """
        trucks = self.trucks
        count = len(trucks.handling)
        entries = len(trucks.products)  # the pairs of a truck and a product that it carries
        docks = sum(trucks.docks) + trucks.mixed_docks
        dock_pairs = trucks.extra_moving_times.size
        if has_like_docks(trucks):
            return dict.fromkeys((BY_RULE, BY_SHORTFALL), 1e-7 + 2.4e-8 * count)
        if not trucks.truck_handover:
            routing = 1e-9 * entries * (12 + entries / count * (1 + trucks.inbound // 16))
        elif dock_pairs:
            routing = 8e-9 * entries + 1e-9 * (count * dock_pairs / 2 + trucks.units.size / 2)
        else:
            routing = 1.5e-9 * entries
        return {
            BY_RULE: 1e-7 + count * (1e-8 + 5e-10 * docks) + routing,
            BY_SHORTFALL: 1e-7 + 1e-9 * count * docks * (count + 2 * docks * entries / count),
        }

    def chain(
        self, best: Incumbent, budget: Budget, number: int, moves: float = math.inf
    ) -> "PriorityListChain":
        return PriorityListChain(self, best, budget, number, moves)


class PriorityListChain(Chain):
    """A chain of priority-list annealing, which keeps its own best solution for each decoder."""

    def __init__(
        self,
        search: PriorityListAnnealing,
        best: Incumbent,
        budget: Budget,
        number: int,
        moves: float,
    ) -> None:
        super().__init__(search, best, budget, number, moves)
        trucks = search.trucks
        self._search = search
        self._trucks = trucks
        self._temperatures = (
            tuning.SUM_TEMPERATURES if trucks.is_sum else tuning.MAXIMUM_TEMPERATURES
        )
        self._own_best: dict[int, ListState] = {}  # by decoder
        self._least_effort = _FEWEST_MOVES * search.move_times[BY_RULE]

    def offer_queues(self, stays: Array) -> Iterator[None]:
        """Offer the schedule that BY_RULE makes from the docks and the order of these stays.

        A truck whose dock does not exist may take any. Nothing is offered if a deadline is missed.
        """
        trucks = self._trucks
        pool = np.full(self._truck_count, ANY)
        for truck, dock in enumerate(stays[:, DOCK].tolist()):
            side = int(truck >= trucks.inbound)
            if dock < trucks.docks[side] + trucks.mixed_docks:
                pool[truck] = only_dock.py_func(trucks, truck, dock)  # type: ignore[attr-defined]
        state = self._state_from_times(BY_RULE, stays[:, START], pool)
        _decode_once(trucks, state, self._rng)
        if state.best_value <= trucks.worst_value:
            yield from self._offer(state)

    def _round(self, number: int, effort: float) -> Iterator[None]:
        """Anneal with the quick decoder, and then with the slow one if it can help."""
        state = yield from self._anneal_by_rule(number, effort)
        if self._trucks.truck_handover or self._is_finished:
            return
        moves = effort / self._search.move_times[BY_SHORTFALL]
        if moves >= self._truck_count:
            yield from self._anneal_by_shortfall(number, effort, state)

    def _anneal_by_rule(self, number: int, effort: float) -> Generator[None, None, ListState]:
        """Run a round's first stage, and return its final state.

        It restarts in the first round, and in later even rounds that are long enough to cool down.
        Otherwise it reheats the search's advice if that is good, or else the chain's best solution.
        """
        hot = self._temperatures.hot
        sweeps = self._sweeps(effort, self._search.move_times[BY_RULE])
        if number == 0 or (number % 2 == 0 and sweeps > tuning.SWEEPS_TO_RESTART):
            state = yield from self._best_of_priority_rules()
        else:
            own_best = self._own_best[BY_RULE]
            hot *= self._draw_reheat_share()
            state = self._state_from_advice(own_best.best_value) or self._state_from_best(own_best)
        yield from self._anneal(state, hot, effort)
        return state

    def _anneal_by_shortfall(
        self, number: int, effort: float, first_stage: ListState
    ) -> Iterator[None]:
        """Run a round's second stage.

        Odd rounds reheat the chain's best solution for this decoder, if there is one. The others
        start from the result of the first stage.
        """
        if number % 2 == 1 and BY_SHORTFALL in self._own_best:
            state = self._state_from_best(self._own_best[BY_SHORTFALL])
        else:
            times = starts_and_departures(self._trucks, first_stage.best_stays)
            state = self._state_from_times(BY_SHORTFALL, times, first_stage.best[POOL])
        yield from self._anneal(state, self._temperatures.hot * self._draw_reheat_share(), effort)

    def _anneal(self, state: ListState, hot: float, effort: float) -> Iterator[None]:
        """Anneal a population of copies of the state's solution. The state keeps the best found.

        After each temperature, that best solution is offered to the incumbent if it is better. The
        offer lapses if its goods cannot be routed, and the annealing goes on regardless.
        """
        trucks = self._trucks
        move_time = self._search.move_times[state.decoder]
        sweeps = self._sweeps(effort, move_time)
        hot *= short_round_share(sweeps)
        cold = min(hot / tuning.LIST_LEAST_COOLING_RATIO, self._temperatures.cold)
        # For a maximum, the cost counts each truck's time past the aim, which lies a random margin
        # below the incumbent's value. A sum is smooth enough to serve as the cost itself.
        margin = int(self._mean_load * tuning.AIM_MARGIN * (_LEAST_MARGIN + self._random.random()))
        aim = 0 if trucks.is_sum else max(0, self._best.value - 1 - margin)
        population = population_of(state.current, sweeps)
        last_temperature = None

        offered_value = math.inf
        for temperature, moves in self._cooling(hot, cold, effort, move_time):
            if last_temperature and len(population.costs) > 1:
                resample(population, last_temperature, temperature, self._random.random())
            last_temperature = temperature
            anneal_order(trucks, state, population, aim, temperature, max(moves, 1), self._rng)
            # A solution that misses a deadline has a value above `worst_value`.
            if state.best_value < min(offered_value, self._best.value, trucks.worst_value + 1):
                offered_value = state.best_value
                self.gains += 1
                yield from self._offer(state)
            yield

        own_best = self._own_best.get(state.decoder)
        if own_best is None or state.best_value <= own_best.best_value:
            self._own_best[state.decoder] = state

    def _offer(self, state: ListState) -> Iterator[None]:
        """Offer the state's best solution to the incumbent, if its goods can be routed."""
        instance = self._instance
        trucks = self._trucks
        if trucks.truck_handover or state.decoder == BY_SHORTFALL:
            yield from offer_stays(instance, trucks, state.best_stays.copy(), self._best, self._rng)
            return

        # DBR records no lots while annealing, so it runs again if the schedule is asked for.
        snapshot = self._state_from_best(state)

        def build() -> Schedule:
            stock = stock_for(trucks, recording=True)
            _decode_once(trucks, snapshot._replace(stock=stock), stream(0, 0))
            return schedule_of(instance, stock)

        self._best.promise(int(state.best_value), build)

    def _draw_reheat_share(self) -> float:
        """Draw the share of the full temperature at which a reheating starts, log-uniformly."""
        return float(tuning.LIST_LEAST_REHEAT ** self._random.random())

    def _best_of_priority_rules(self) -> Generator[None, None, ListState]:
        """Return the best state among several first orders.

        They come from the priority rules, the dispatching rule, and the start and the advice that
        `chain.Search` describes.
        """
        earliest = self._search.earliest_starts
        slack = self._search.latest_starts - earliest
        priorities = [
            earliest + slack_share * slack + load_share * self._trucks.handling
            for slack_share, load_share in _PRIORITY_RULES
        ]
        if self._search.start is not None:
            priorities.append(self._search.start[:, START])
        for starts in (self._search.advice, self._search.dispatched_starts):
            if starts is not None:
                priorities.append(starts)

        states = []
        for priority in priorities:
            states.append(self._decoded_state(priority))
            yield
        return min(states, key=lambda state: state.best_value)

    def _state_from_advice(self, own_value: float) -> ListState | None:
        """Return a state in the order of the advice, if it is nearly as good as `own_value`."""
        advice = self._search.advice
        if advice is None:
            return None
        state = self._decoded_state(advice)
        return state if state.best_value < own_value * tuning.ADVICE_THRESHOLD else None

    def _decoded_state(self, priority: Array) -> ListState:
        """Return a decoded state for BY_RULE, with the least priority first and any docks."""
        state = self._state_from_times(BY_RULE, priority, np.full(self._truck_count, ANY))
        _decode_once(self._trucks, state, self._rng)
        return state

    def _state_from_best(self, state: ListState) -> ListState:
        """Return a new state that starts from the best solution of this one."""
        return list_state(self._trucks, state.decoder, state.best[ORDER], state.best[POOL])

    def _state_from_times(self, decoder: int, times: Array, pool: Array) -> ListState:
        """Return a new state with the trucks in the order of their `times`."""
        trucks = self._trucks
        interleaved = is_interleaved.py_func(trucks, decoder)  # type: ignore[attr-defined]
        return list_state(trucks, decoder, order_by(trucks, times, interleaved), pool)


def order_by(trucks: Trucks, times: Array, interleaved: bool) -> Array:
    """Sort the trucks by their times, with all inbound trucks first unless `interleaved`."""
    if interleaved:
        return np.argsort(times, kind="stable")
    is_outbound = np.arange(len(times)) >= trucks.inbound
    return np.lexsort((times, is_outbound))


def starts_and_departures(trucks: Trucks, stays: Array) -> Array:
    """Return the inbound trucks' starts and the outbound trucks' departures, as one array.

    Under unit handover, these are the times by which BY_SHORTFALL expects its order.
    """
    return np.concatenate([stays[: trucks.inbound, START], stays[trucks.inbound :, END]])


def short_round_share(sweeps: float) -> float:
    """Return the factor, at most 1, on the first temperature of a round with these sweeps.

    A short round starts cooler, as it could not undo the damage of a high temperature.
    """
    return float(min(1.0, sweeps / tuning.SWEEPS_TO_RESTART) ** 0.5)


def _decode_once(trucks: Trucks, state: ListState, rng: Array) -> None:
    """Decode the solution of a new state as it stands, which also makes it the state's best."""
    anneal_order(trucks, state, population_of(state.current), 0, 0.0, 1, rng)
