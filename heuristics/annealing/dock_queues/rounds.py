"""`search` for the makespan. It anneals dock queues, and routes each plan that fits.

Rounds take turns. One makes a new plan by a cheap annealer. The next reheats the best plan on the
shortfall test, always aiming one below the best makespan.
"""

from collections.abc import Generator
from functools import cached_property
from typing import Any

import numpy as np

from ....bounds.packing import Packer
from ....bounds.starvation import common_units
from ....retiming.settling import by_exchanges, least_makespan, offer_stays
from ....retiming.timeline import timeline
from ....rules.docks import plan_of, queues_in
from ....rules.engines import MOST_PAIRS
from ....rules.stays import packed_stays
from ....rules.trucks import ARRIVAL
from ....runtime.arrays import Array, writable
from ....runtime.budget import Budget
from ....runtime.kernels.sequences import NEVER
from ....schedules.assembly import queues_of
from ....schedules.incumbent import Incumbent
from ....schedules.schedule import Queues
from ...genetic.routing.decoding import DBR, route_indices
from .. import tuning
from ..chain import Chain, Search
from .by_size import by_size
from .deficits import anneal_deficits, deficit_state
from .heads import anneal_heads, head_state, queues_by_head
from .shortfall import anneal_shortfall, shortfall_state

_MOST_EXCHANGE_CELLS = 30_000_000

Steps = Generator[None, None, None]


class DockQueueAnnealing(Search):
    @cached_property
    def common(self) -> Array | None:
        """Only on addressed freight, where what could pass between trucks is about what must."""
        pairs = len(self.instance.supply) * len(self.instance.demand)
        if pairs > MOST_PAIRS or not self.trucks.is_plain:
            return None
        common = common_units(self.instance)
        return common if common.sum() <= 2 * self.instance.supply.sum() else None

    def open(self, best: Incumbent, budget: Budget) -> None:
        for schedule in by_size(self.instance, self.seed):
            best.offer(schedule, queues_of(self.instance, schedule))
            budget.check()

    def chain(self, best: Incumbent, budget: Budget, number: int, moves: float = np.inf) -> Chain:
        return _Chain(self, best, budget, number, moves)


class _Chain(Chain):
    def __init__(self, search: DockQueueAnnealing, *others: Any) -> None:
        super().__init__(search, *others)
        self._trucks = trucks = search.trucks
        self._common, self._packer = search.common, search.packer or Packer(search.instance)
        (count, products), pairs = trucks.units.shape, trucks.inbound * len(search.instance.demand)
        at_work = len(trucks.products) / count * sum(trucks.docks)
        self._shortfall_cost = 4e-7 + 1.2e-9 * count * (count / 2 + at_work * 1.5)
        self._deficits_cost = 3e-7 + 4e-9 * count + 1.5e-8 * products
        self._heads_cost = 2e-7 + 4e-10 * pairs + 1e-8 * count
        self._least_effort = 30 * count * self._deficits_cost
        self._leader: Queues | None = None  # its own best queues, and their makespan
        self._least = NEVER

    def _round(self, number: int, effort: float) -> Steps:
        if number % 2 and self._best.found:
            yield from self._reheat(effort)
        elif self._common is not None and number // 2 % 4 != 3:
            plan = yield from self._anneal_heads(self._common, effort)
            # Heads leave the outbound side rough, so their plans are polished, good or not.
            makespan = yield from self._settle(plan)
            yield from self._descend(plan, makespan - 1, tuning.POLISH_HEAT, effort / 2)
        else:
            # The least makespan that the bound and the known packings leave open, or a safer one.
            aim = max(self._best.bound, self._packer.ceiling)
            if number // 2 % 2:
                aim = self._random.randint(aim, max(aim, self._best.value - 1))
            plan, hot = self._even_plan(), tuning.DEFICIT_HEAT[0]
            yield from self._settle((yield from self._anneal_deficits(plan, aim, hot, effort)))

    def _reheat(self, effort: float) -> Steps:
        """Heat the best plan, more where there is time for it to cool again."""
        if not (queues := self._best_queues()):
            return
        sweeps = effort / self._shortfall_cost / len(self._trucks.loads) ** 2
        plan, best = plan_of(self._trucks, queues), self._best
        if sweeps >= tuning.FEWEST_SWEEPS:
            hot = tuning.LEAST_REHEAT * (20 if sweeps > 10 else 2) ** self._random.random()
            yield from self._descend(plan, best.value - 1, hot, effort)
        else:
            aim = best.value - 1 - int((best.value - best.bound) * self._random.random() ** 2 / 2)
            plan = yield from self._anneal_deficits(plan, aim, tuning.DEFICIT_REHEAT, effort)
            yield from self._settle(plan)

    def _best_queues(self) -> Queues | None:
        """On mixed docks, another search's schedule may have the sides take turns."""
        if self._trucks.mixed_docks:
            return self._leader
        if self._best.queues is None and (schedule := self._best.schedule):
            return queues_of(self._instance, schedule)
        return self._best.queues

    def _descend(self, plan: Array, aim: int, hot: float, effort: float) -> Steps:
        """Anneal towards a makespan, and towards a lower one each time that the plan fits."""
        trucks, cost, cold = self._trucks, -NEVER, max(hot / 20, tuning.COLDEST)
        state = shortfall_state(trucks, plan)
        for temperature, moves in self._cooling(hot, cold, effort, self._shortfall_cost):
            while moves > 0 and aim >= self._best.bound and not self._budget.spent:
                horizon = aim - trucks.moving_time
                cost, made = anneal_shortfall(
                    trucks, state, horizon, cost, temperature, moves, self._rng
                )
                moves -= made
                if cost == 0:
                    aim = (yield from self._settle(state.plan, aim)) - 1
                    cost, moves = -NEVER, moves - 10  # settling costs about as many moves
                elif cost < 0:
                    return
            self.evaluations -= max(moves, 0)
            yield
        if cost > 0:
            yield from self._settle(state.plan)

    def _anneal_heads(self, common: Array, effort: float) -> Generator[None, None, Array]:
        trucks = self._trucks
        order = writable(self._random.sample(range(trucks.inbound), trucks.inbound))
        state = head_state(trucks, common, order)
        hot, cold = (heat / trucks.docks[1] for heat in tuning.HEADS_HEAT)  # a mean by dock
        for temperature, moves in self._cooling(hot, cold, effort, self._heads_cost):
            anneal_heads(trucks, state, temperature, moves, self._rng)
            yield
        return plan_of(trucks, queues_by_head(trucks, state))

    def _even_plan(self) -> Array:
        """An even packing of the docks, with each queue by arrival, and else at random."""
        trucks, sample = self._trucks, self._random.sample
        arrivals = np.split(trucks.times[ARRIVAL], [trucks.inbound])
        queues = Queues(
            *(
                [sorted(sample(queue, len(queue)), key=arrival.__getitem__) for queue in side]
                for side, arrival in zip(self._packer.packings, arrivals, strict=True)
            )
        )
        return plan_of(trucks, queues)

    def _anneal_deficits(
        self, plan: Array, aim: int, hot: float, effort: float
    ) -> Generator[None, None, Array]:
        trucks, cold = self._trucks, tuning.DEFICIT_HEAT[1]
        state = deficit_state(trucks, plan, aim - trucks.moving_time)
        for temperature, moves in self._cooling(hot, cold, effort, self._deficits_cost):
            cost, made = anneal_deficits(trucks, state, temperature, moves, self._rng)
            self.evaluations -= max(moves - made, 0)
            yield
            if cost == 0:
                break
        return state.plan

    def _settle(self, plan: Array, fits_at: int | None = None) -> Generator[None, None, int]:
        """Find the least makespan at which the plan fits, and route it if that would be a gain."""
        high = yield from least_makespan(self._trucks, plan, self._best.bound, fits_at)
        queues, makespan, stride = queues_in(self._trucks, plan), high, 1
        if high <= self._least:
            self._leader, self._least = queues, high
        # A plan that misses deadlines has a makespan above `worst`, but so may a poor start.
        while makespan < min(self._best.value, self._trucks.worst_value + 1):
            if (yield from self._route(queues, makespan)):
                self.gains += 1
                break
            makespan, stride = makespan + stride, stride * 3
        return high

    def _route(self, queues: Queues, makespan: int) -> Generator[None, None, bool]:
        """Offer a schedule for the queues, by exchanges or, if that is too large, by DBR."""
        instance = self._instance
        stays = packed_stays(instance, queues, makespan)
        if self._trucks.truck_handover:
            return (yield from offer_stays(instance, self._trucks, stays, self._best, self._rng))
        line = timeline(instance, stays)
        if line.spans.sum() * len(instance.products) > _MOST_EXCHANGE_CELLS:
            order = np.argsort(line.start, kind="stable")
            inbound = order[order < self._trucks.inbound]
            outbound = order[order >= self._trucks.inbound] - self._trucks.inbound
            self._best.offer(
                route_indices(instance, writable(inbound), writable(outbound), DBR), queues
            )
            return True
        build = yield from by_exchanges(instance, self._trucks, stays, self._rng)
        if build:
            self._best.promise(int(stays[:, 2].max()), build, queues)
        return build is not None
