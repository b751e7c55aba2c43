"""Dock-queue annealing: our own simulated annealing for the makespan, with no routing rule.

A solution is a *plan*: the queue of trucks at each dock. The makespan is not annealed directly.
A round fixes a makespan to aim at, and minimises a measure of how far the plan is from meeting it.
Two kinds of round alternate:

- A restart builds a new plan on a cheap surrogate cost. That is the cost of `deficits.py`, or on
  addressed freight mostly that of `heads.py`. On other freight, where hardly any assignment of
  trucks to docks can meet the lower bound, every second restart keeps one that does, and anneals
  the shortfall test.
- A reheating anneals the best plan so far on the shortfall test (`shortfall.py`), and aims one
  below the best makespan. Where that test is too slow, the deficits take its place.

The resulting plan is *settled*: an exponential search finds the least makespan at which it passes
the shortfall test, and if that beats the incumbent, the goods are routed. Only a routed plan is
offered, so no estimate above can make a schedule invalid.
"""

import math
from collections.abc import Generator, Iterator
from functools import cached_property

import numpy as np

from ....bounds.packing import Packer
from ....bounds.starvation import common_units
from ....retiming.settling import by_exchanges, least_makespan, offer_stays
from ....retiming.timeline import timeline
from ....rules.docks import plan_of, queues_in
from ....rules.engines import MOST_PAIRS
from ....rules.orders import END
from ....rules.stays import packed_stays
from ....rules.trucks import ARRIVAL, Trucks
from ....runtime.arrays import Array, writable
from ....runtime.budget import Budget
from ....runtime.kernels.sequences import NEVER
from ....schedules import Schedule
from ....schedules.assembly import queues_of
from ....schedules.incumbent import Incumbent
from ....schedules.schedule import Queues
from ...genetic.routing.decoding import DBR, route_indices
from .. import tuning
from ..chain import Chain, Search
from .by_size import schedules_by_size
from .deficits import anneal_deficits, deficit_state
from .heads import anneal_heads, head_state, queues_by_head
from .shortfall import UNSCORED, anneal_shortfall, shortfall_state

_MOST_EXCHANGE_CELLS = 30_000_000  # the largest table that routing by exchanges may allocate
# Freight counts as addressed if the units that each pair of trucks has in common, summed over all
# pairs, are at most this many times the units supplied. With no choice of route the ratio is 1.
_ADDRESSED_RATIO = 2
_RESTART_CYCLE = 4  # on addressed freight, one restart in this many anneals deficits
_FEWEST_MOVES_PER_TRUCK = 30  # in the first round
_MOVES_PER_SETTLING = 10  # settling a plan takes about as long as this many moves
_STRIDE_GROWTH = 3  # of the steps by which the makespan rises until a routing is found


class DockQueueAnnealing(Search):
    """The search on dock queues, for the makespan."""

    @cached_property
    def addressed_units(self) -> Array | None:
        """The most units that can pass between each inbound and each outbound truck.

        It is None unless `heads.py` suits the instance. That needs an instance without options, and
        so little choice of route that what could pass between two trucks is about what must.
        """
        pairs = len(self.instance.supply) * len(self.instance.demand)
        if pairs > MOST_PAIRS or not self.trucks.is_plain:
            return None
        units = common_units(self.instance)
        is_addressed = units.sum() <= _ADDRESSED_RATIO * self.instance.supply.sum()
        return units if is_addressed else None

    def open(self, best: Incumbent, budget: Budget) -> None:
        """Offer the constructed schedules of `by_size.py`, if the instance is large enough."""
        for schedule in schedules_by_size(self.instance, self.seed):
            best.offer(schedule, queues_of(self.instance, schedule))
            budget.check()

    def chain(self, best: Incumbent, budget: Budget, number: int, moves: float = math.inf) -> Chain:
        return DockQueueChain(self, best, budget, number, moves)


class DockQueueChain(Chain):
    """A chain of dock-queue annealing, in which restarts and reheatings alternate."""

    def __init__(
        self, search: DockQueueAnnealing, best: Incumbent, budget: Budget, number: int, moves: float
    ) -> None:
        super().__init__(search, best, budget, number, moves)
        self._trucks = search.trucks
        self._addressed_units = search.addressed_units
        self._packer = search.packer or Packer(search.instance)
        self._shortfall_move_time = _shortfall_move_time(search.trucks)
        self._deficit_move_time = _deficit_move_time(search.trucks)
        self._heads_move_time = _heads_move_time(search.trucks)
        self._least_effort = _FEWEST_MOVES_PER_TRUCK * self._truck_count * self._deficit_move_time
        # The best queues that this chain has found itself, whether or not they were routed.
        self._own_best_queues: Queues | None = None
        self._own_best_makespan = NEVER

    def _round(self, number: int, effort: float) -> Iterator[None]:
        """Reheat in odd rounds, once there is a schedule, and restart in the others."""
        if number % 2 == 1 and self._best.found:
            yield from self._reheat(effort)
        else:
            yield from self._restart(number // 2, effort)

    def _restart(self, number: int, effort: float) -> Iterator[None]:
        """Make the restart with this number. Its kind follows from the number and the instance.

        On addressed freight, the last restart of each cycle anneals deficits and the others heads.
        Elsewhere the even restarts anneal deficits at the lower bound. The odd ones do so at a more
        cautious aim, or keep a packing if packings are scarce.
        """
        is_odd = number % 2 == 1
        ends_cycle = number % _RESTART_CYCLE == _RESTART_CYCLE - 1
        if self._addressed_units is not None and not ends_cycle:
            yield from self._restart_on_heads(self._addressed_units, effort)
        elif self._addressed_units is None and is_odd and self._packings_are_scarce:
            yield from self._restart_within_packing(effort)
        else:
            yield from self._restart_on_deficits(effort, is_cautious=is_odd)

    @property
    def _packings_are_scarce(self) -> bool:
        """Whether the lower bound is that of `packing`, which had to refute a smaller capacity.

        Few assignments of trucks to docks then meet it.
        """
        return self._packer.has_refuted and self._best.bound == self._packer.highest_bound

    def _restart_within_packing(self, effort: float) -> Iterator[None]:
        """Anneal a new plan at the lower bound, with a prohibitive cost on a dock's overrun.

        The other rounds leave the optimal packing at their first moves, and seldom find it again.
        """
        plan = self._balanced_plan()
        hot = tuning.SHORTFALL_PACKED_START
        yield from self._anneal_shortfall(plan, self._best.bound, hot, effort, may_overrun=False)

    def _restart_on_heads(self, addressed_units: Array, effort: float) -> Iterator[None]:
        """Make new plans with `heads.py`, and settle and polish each. A long round makes many.

        The cost of `heads.py` is only an estimate. Long annealing leads to its few best plans again
        and again, while many short runs also find those that it underrates.
        """
        sweeps = self._sweeps(effort, self._heads_move_time)
        plans = math.ceil(min(sweeps / tuning.HEADS_MOST_SWEEPS, effort / tuning.FIRST_EFFORT))
        for _ in range(plans):
            if self._is_finished:
                return
            plan = yield from self._anneal_heads(addressed_units, effort / plans)
            makespan = yield from self._settle(plan)
            yield from self._polish(plan, makespan, effort / plans)

    def _polish(self, plan: Array, makespan: int, effort: float) -> Iterator[None]:
        """Anneal a plan from `heads.py` briefly, and at a low temperature, on the shortfall test.

        Such a plan's outbound side is rough. As it is, it would hardly ever beat an incumbent that
        has been reheated, and the later restarts of a long run would all be wasted.
        """
        hot = tuning.POLISH_TEMPERATURE
        yield from self._anneal_shortfall(plan, makespan - 1, hot, effort / 2)

    def _restart_on_deficits(self, effort: float, is_cautious: bool) -> Iterator[None]:
        """Anneal a new balanced plan on its deficits, and settle it.

        The aim is the least makespan that the lower bound and the known packings of the docks
        allow. That may be out of reach, so a cautious restart draws its aim between that and the
        incumbent.
        """
        aim = max(self._best.bound, self._packer.highest_bound)
        if is_cautious:
            aim = self._random.randint(aim, max(aim, self._best.value - 1))
        plan = self._balanced_plan()
        plan = yield from self._anneal_deficits(plan, aim, tuning.DEFICIT_TEMPERATURES.hot, effort)
        yield from self._settle(plan)

    def _reheat(self, effort: float) -> Iterator[None]:
        """Anneal the best plan again, from a temperature that may be higher in a long round."""
        queues = self._queues_to_reheat()
        if queues is None:
            return
        best = self._best
        plan = plan_of(self._trucks, queues)
        sweeps = self._sweeps(effort, self._shortfall_move_time)
        if sweeps >= tuning.SHORTFALL_FEWEST_SWEEPS:
            if sweeps > tuning.SHORTFALL_LONG_SWEEPS:
                reheat_range = tuning.SHORTFALL_LONG_REHEAT_RANGE
            else:
                reheat_range = tuning.SHORTFALL_SHORT_REHEAT_RANGE
            hot = tuning.SHORTFALL_LEAST_REHEAT * reheat_range ** self._random.random()
            yield from self._anneal_shortfall(plan, best.value - 1, hot, effort)
        else:
            # The margin is at most half the gap, and the square makes small margins likelier.
            margin = int((best.value - best.bound) * self._random.random() ** 2 / 2)
            aim = best.value - 1 - margin
            plan = yield from self._anneal_deficits(plan, aim, tuning.DEFICIT_REHEAT, effort)
            yield from self._settle(plan)

    def _queues_to_reheat(self) -> Queues | None:
        """Return the incumbent's queues, or with mixed docks this chain's own best, if any.

        In a plan, a mixed dock serves its inbound trucks first. The incumbent may come from
        another search, and have the sides take turns there.
        """
        if self._trucks.mixed_docks:
            return self._own_best_queues
        if self._best.queues is None:
            schedule = self._best.schedule
            if schedule is not None:
                return queues_of(self._instance, schedule)
        return self._best.queues

    def _balanced_plan(self) -> Array:
        """Return a plan with the packer's balanced assignment of trucks to docks.

        Each queue is in the order of arrival, with ties broken at random.
        """
        arrivals_by_side = np.split(self._trucks.times[ARRIVAL], [self._trucks.inbound])
        sides = []
        for packing, arrivals in zip(self._packer.packings, arrivals_by_side, strict=True):
            shuffled = [self._random.sample(queue, len(queue)) for queue in packing]
            sides.append([sorted(queue, key=arrivals.__getitem__) for queue in shuffled])
        return plan_of(self._trucks, Queues(*sides))

    def _anneal_shortfall(
        self, plan: Array, aim: int, hot: float, effort: float, may_overrun: bool = True
    ) -> Iterator[None]:
        """Anneal the plan on the shortfall test, towards the makespan `aim`.

        Each time that the plan passes, it is settled and the aim drops below its makespan. A final
        plan that misses the aim is settled too, as it may still beat the incumbent.
        """
        trucks = self._trucks
        state = shortfall_state(trucks, plan, may_overrun)
        cost = UNSCORED
        cold = max(hot / tuning.SHORTFALL_COOLING_RATIO, tuning.SHORTFALL_COLDEST)
        for temperature, moves_left in self._cooling(hot, cold, effort, self._shortfall_move_time):
            while moves_left > 0 and aim >= self._best.bound and not self._budget.spent:
                horizon = aim - trucks.moving_time
                cost, moves_made = anneal_shortfall(
                    trucks, state, horizon, cost, temperature, moves_left, self._rng
                )
                moves_left -= moves_made
                if cost == 0:
                    makespan = yield from self._settle(state.plan, passes_at=aim)
                    aim = makespan - 1
                    cost = UNSCORED
                    moves_left -= _MOVES_PER_SETTLING
            self.evaluations -= max(moves_left, 0)
            yield
        if cost > 0:
            yield from self._settle(state.plan)

    def _anneal_heads(self, addressed_units: Array, effort: float) -> Generator[None, None, Array]:
        """Anneal a random inbound sequence on its heads, and return the resulting plan."""
        trucks = self._trucks
        sequence = writable(self._random.sample(range(trucks.inbound), trucks.inbound))
        state = head_state(trucks, addressed_units, sequence)
        # The cost is mostly a mean over the shipping docks, so its changes shrink with their count.
        _, shipping_docks = trucks.docks
        hot = tuning.HEADS_TEMPERATURES.hot / shipping_docks
        cold = tuning.HEADS_TEMPERATURES.cold / shipping_docks
        for temperature, moves in self._cooling(hot, cold, effort, self._heads_move_time):
            anneal_heads(trucks, state, temperature, moves, self._rng)
            yield
        return plan_of(trucks, queues_by_head(trucks, state))

    def _anneal_deficits(
        self, plan: Array, aim: int, hot: float, effort: float
    ) -> Generator[None, None, Array]:
        """Anneal the plan on its deficits at the makespan `aim`, and return the resulting plan."""
        trucks = self._trucks
        state = deficit_state(trucks, plan, aim - trucks.moving_time)
        cold = tuning.DEFICIT_TEMPERATURES.cold
        for temperature, moves in self._cooling(hot, cold, effort, self._deficit_move_time):
            cost, moves_made = anneal_deficits(trucks, state, temperature, moves, self._rng)
            self.evaluations -= max(moves - moves_made, 0)
            yield
            if cost == 0:
                break
        return state.plan

    def _settle(self, plan: Array, passes_at: int | None = None) -> Generator[None, None, int]:
        """Route the plan and offer its schedule, if that would improve the incumbent.

        `passes_at` is a makespan at which the plan is known to pass the shortfall test. Returns
        the least such makespan, from the lower bound on. The routing is heuristic and may fail
        there, so it is tried at larger makespans too, in growing steps.
        """
        least = yield from least_makespan(self._trucks, plan, self._best.bound, passes_at)
        queues = queues_in(self._trucks, plan)
        if least <= self._own_best_makespan:
            self._own_best_queues = queues
            self._own_best_makespan = least

        makespan = least
        stride = 1
        # A plan that misses deadlines gets a makespan above `worst_value`. The incumbent's value
        # may be higher still, so it does not suffice as a limit.
        while makespan < min(self._best.value, self._trucks.worst_value + 1):
            is_routed = yield from self._route(queues, makespan)
            if is_routed:
                self.gains += 1
                break
            makespan += stride
            stride *= _STRIDE_GROWTH
        return least

    def _route(self, queues: Queues, makespan: int) -> Generator[None, None, bool]:
        """Look for a routing of the goods at this makespan, and offer the schedule.

        Returns whether a schedule was offered. If the instance is too large for routing by
        exchanges, DBR is used. That always gives a schedule, but may miss the makespan.
        """
        instance = self._instance
        stays = packed_stays(instance, queues, makespan)
        if self._trucks.truck_handover:
            return (yield from offer_stays(instance, self._trucks, stays, self._best, self._rng))

        events = timeline(instance, stays)
        if events.spans.sum() * len(instance.products) > _MOST_EXCHANGE_CELLS:
            self._best.offer(self._routed_by_dbr(events.start), queues)
            return True

        build = yield from by_exchanges(instance, self._trucks, stays, self._rng)
        if build is None:
            return False
        # The schedule is built only if it is still the best when someone asks for it.
        self._best.promise(int(stays[:, END].max()), build, queues)
        return True

    def _routed_by_dbr(self, starts: Array) -> Schedule:
        """Return DBR's schedule for each side's trucks in the order of their `starts`."""
        first_outbound = self._trucks.inbound
        order = np.argsort(starts, kind="stable")
        inbound = order[order < first_outbound]
        outbound = order[order >= first_outbound] - first_outbound
        return route_indices(self._instance, writable(inbound), writable(outbound), DBR)


# The coefficients below are rough timings in seconds. They only set the lengths of rounds.


def _shortfall_move_time(trucks: Trucks) -> float:
    """Return the nominal time for one move of `anneal_shortfall`."""
    count = len(trucks.handling)
    products_at_docks = len(trucks.products) / count * sum(trucks.docks)
    return 4e-7 + 1.2e-9 * count * (count / 2 + products_at_docks * 1.5)


def _deficit_move_time(trucks: Trucks) -> float:
    """Return the nominal time for one move of `anneal_deficits`."""
    count, products = trucks.units.shape
    return float(3e-7 + 4e-9 * count + 1.5e-8 * products)


def _heads_move_time(trucks: Trucks) -> float:
    """Return the nominal time for one move of `anneal_heads`."""
    count = len(trucks.handling)
    pairs = trucks.inbound * (count - trucks.inbound)
    return 2e-7 + 4e-10 * pairs + 1e-8 * count
