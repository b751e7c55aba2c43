"""The guided search: rounds of priority-list annealing for a model that a user has extended.

`kernel.py` says how the user's rules become penalties. The search sees only those rules that can
be read as rows or levels, and takes the goods to go first in, first out. So it merely proposes its
schedules, and the extended model judges them.
"""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from ....instances import Instance
from ....retiming.settling import offer_stays
from ....rules.orders import END, START
from ....rules.pools import ANY
from ....rules.side_rows import routes_for
from ....rules.stays import whole_truck_schedule
from ....rules.trucks import ARRIVAL, CHANGEOVER, TARGET, WEIGHT, Trucks
from ....rules.variants import Guide, variant_for
from ....runtime.arrays import Array, writable, zeros
from ....runtime.budget import Budget
from ....schedules import Schedule
from ....schedules.incumbent import Incumbent
from .. import tuning
from ..chain import Chain
from ..priority_lists.kernel import BEST_VALUE, BY_RULE, BY_SHORTFALL, ORDER, POOL, list_state
from ..priority_lists.rounds import (
    PriorityListAnnealing,
    order_by,
    short_round_share,
    starts_and_departures,
)
from .kernel import BEST, GuidedState, Rules, anneal_rules
from .modes import modes_for

_DELAYS = (0, 1, 2, 4, 8, 16, 32, 64, 128)  # of all outbound trucks, tried until the goods fit
_FEWEST_MOVES = 200  # in the first round
_RESTART_CYCLE = 3  # one round in this many restarts, if it is long enough
# A round's margin is AIM_MARGIN times a uniform number in a range with this start and width.
_LEAST_MARGIN = 0.3
_MARGIN_WIDTH = 3


class GuidedChain(Chain):
    """A chain of the guided search. It runs until its caller stops it.

    Parameters
    ----------
    instance
        The instance of the extended model.
    guide
        What the search can see of the user's rules and costs.
    seed
        The seed of the run, and the number of this chain.
    origin
        A function that returns the stays from which to restart.
    propose
        A function that receives each schedule that improves on the chain's earlier ones.
    """

    def __init__(
        self,
        instance: Instance,
        guide: Guide,
        seed: tuple[int, int],
        origin: Callable[[], Array],
        propose: Callable[[Schedule], None],
    ) -> None:
        run_seed, number = seed
        search = PriorityListAnnealing(instance, run_seed)
        # This incumbent stays empty, as the instance's objective does not rank the schedules.
        super().__init__(search, Incumbent(instance, Budget()), Budget(), number, math.inf)

        trucks = _trucks_under(instance, search.trucks, guide)
        self._mean_load = float(trucks.handling.mean())  # with the guide's handling times
        violation_weight = tuning.VIOLATION_WEIGHT * guide.steepness
        variant = variant_for(trucks, guide, violation_weight * self._mean_load)
        self._trucks = trucks
        self._rules = Rules(
            rows=guide.rows,
            variant=variant,
            modes=modes_for(guide, variant.levels),
            violation_weight=violation_weight,
            is_interleaved=bool(trucks.mixed_docks or guide.levels or guide.missing_prices),
        )
        self._arrivals = trucks.times[ARRIVAL].copy()  # the kernel overwrites the original
        self._routes = routes_for(trucks, guide.rows)
        self._origin = origin
        self._propose = propose
        self._steepness = guide.steepness

        # The coefficients are rough timings in seconds. They only set the lengths of rounds.
        self._move_time = (
            search.move_times[BY_RULE if trucks.truck_handover else BY_SHORTFALL]
            + 3e-9 * len(guide.rows.terms)
            + 2e-9 * sum(len(level.uses) * (10 + len(level.uses)) for level in guide.levels)
            + 1e-9 * self._routes.units.size
        )
        self._least_effort = _FEWEST_MOVES * self._move_time
        is_sum = trucks.is_sum or not guide.counts_objective
        self._temperatures = tuning.SUM_TEMPERATURES if is_sum else tuning.MAXIMUM_TEMPERATURES
        self._own_best: GuidedState | None = None
        self._proposed_value = math.inf

    def _round(self, number: int, effort: float) -> Iterator[None]:
        """Anneal from the origin or from the chain's best solution, and propose any improvement."""
        own_best = self._own_best
        sweeps = self._sweeps(effort, self._move_time)
        hot = self._temperatures.hot * short_round_share(sweeps)
        if own_best is None or (number % _RESTART_CYCLE == 0 and sweeps > tuning.SWEEPS_TO_RESTART):
            state = self._state_from_origin()
        else:
            hot *= tuning.LIST_LEAST_REHEAT ** self._random.random()
            solution = own_best.lists.best
            state = self._new_state(
                solution[ORDER], solution[POOL], own_best.holds[BEST], own_best.modes[BEST]
            )
        aim = self._draw_aim(self._origin() if own_best is None else own_best.lists.best_stays)

        yield from self._anneal(state, aim, hot, effort)
        yield from self._propose_if_better(state)
        if own_best is None or state.lists.best_value <= own_best.lists.best_value:
            self._own_best = state

    def _state_from_origin(self) -> GuidedState:
        """Return a new state in the order of the origin's stays, with no truck tied or held."""
        trucks = self._trucks
        stays = self._origin()
        times = stays[:, START] if trucks.truck_handover else starts_and_departures(trucks, stays)
        order = order_by(trucks, times, self._rules.is_interleaved)
        middle_modes = self._rules.modes.counts // 2
        return self._new_state(order, np.full(self._truck_count, ANY), self._arrivals, middle_modes)

    def _new_state(self, order: Array, pool: Array, holds: Array, modes: Array) -> GuidedState:
        """Return a new state that starts from a copy of this solution."""
        return GuidedState(
            lists=list_state(self._trucks, BY_SHORTFALL, order, pool),
            holds=writable([self._arrivals, holds, holds]),
            modes=writable([modes, modes, modes]),
            stays=zeros(self._truck_count, 3),
            routes=self._routes,
        )

    def _draw_aim(self, stays: Array) -> int:
        """Draw the aim of `cost_of_stays`: a little below these stays' value, or 0 for a sum."""
        trucks = self._trucks
        lateness = stays[:, END] - trucks.times[TARGET]
        value = int(lateness[trucks.inbound :].max(initial=0))
        scale = _LEAST_MARGIN + _MARGIN_WIDTH * self._random.random()
        margin = int(self._mean_load * tuning.AIM_MARGIN * scale)
        return 0 if trucks.is_sum else max(0, value - 1 - margin)

    def _anneal(self, state: GuidedState, aim: int, hot: float, effort: float) -> Iterator[None]:
        """Anneal the state in place."""
        cold = min(hot / tuning.LIST_LEAST_COOLING_RATIO, self._temperatures.cold)
        for temperature, moves in self._cooling(hot, cold, effort, self._move_time):
            scaled = temperature * self._steepness
            anneal_rules(self._trucks, self._rules, state, aim, scaled, moves, self._rng)
            yield

    def _propose_if_better(self, state: GuidedState) -> Iterator[None]:
        """Propose the state's best solution, if it beats the last proposal and can be routed."""
        if state.lists.best_value >= self._proposed_value:
            return
        schedule = yield from self._route(state.lists.best_stays)
        if schedule is None:
            # The solution is of no use, so it must not displace the chain's best.
            state.lists.scores[BEST_VALUE] = math.inf
        else:
            self._proposed_value = state.lists.best_value
            self._propose(schedule)

    def _route(self, stays: Array) -> Generator[None, None, Schedule | None]:
        """Return a schedule with about these stays, or None if no routing of the goods is found.

        Stays with no time to spare are hard to route, so all outbound trucks may be delayed a
        little. That is not tried with mixed docks, where they could run into inbound trucks.
        """
        trucks = self._trucks
        if len(self._rules.variant.missing_prices):  # the model itself chooses what is loaded
            return whole_truck_schedule(self._instance, stays, lots=())
        if trucks.truck_handover:
            return whole_truck_schedule(self._instance, stays)
        found = Incumbent(self._instance, Budget())
        delays = (0,) if trucks.mixed_docks else _DELAYS
        for delay in delays:
            delayed = stays.copy()
            delayed[trucks.inbound :, [START, END]] += delay
            is_routed = yield from offer_stays(self._instance, trucks, delayed, found, self._rng)
            if is_routed:
                break
        return found.schedule


def _trucks_under(instance: Instance, trucks: Trucks, guide: Guide) -> Trucks:
    """Return the trucks with the guide's times and docks. This changes the given ones' arrays."""
    # A rule may tell apart the docks that the instance alone would never use.
    trucks = trucks._replace(
        docks=(instance.receiving_docks, instance.shipping_docks),
        mixed_docks=instance.mixed_docks,
        moving_time=guide.moving_time,
    )
    trucks.handling[:] = [modes[len(modes) // 2].handling for modes in guide.modes]
    if guide.changeovers:  # the table then holds all that exceeds the least of them
        trucks.times[CHANGEOVER] = min(trucks.changeover_time, *guide.changeovers.values())
    if (guide.handling_by_dock or guide.changeovers) and not len(trucks.allowed):
        # The docks now differ, and only then do the moves tie a truck to one of them.
        docks = sum(trucks.docks) + trucks.mixed_docks
        trucks = trucks._replace(allowed=np.ones((len(guide.modes), docks), bool))
    if guide.missing_prices and instance.objective == "makespan":
        trucks.times[WEIGHT] = 1  # an inbound truck may then be the last to leave
    if not guide.counts_objective:
        trucks.times[WEIGHT] = 0
    return trucks
