"""A rival for benchmarks: the same rules in OR-Tools CP-SAT.

Under unit handover, each pair of trucks exchanges at most one run of goods. That is a
restriction, so this model's schedules are feasible, but its bound is never reported.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from ..instances import Instance
from ..instances.instance import objective_of
from ..instances.options import UNSET
from ..instances.queries import route_count, times_of
from ..rules.stays import whole_truck_schedule
from ..runtime import ortools
from ..runtime.budget import Budget
from ..runtime.errors import InputError
from ..schedules import Schedule
from ..schedules.assembly import assemble, stays_of
from ..schedules.incumbent import Incumbent

_MOST_ROUTES = 100_000


def solve_cpsat(
    instance: Instance,
    start: Schedule,
    horizon: int,
    best: Incumbent,
    budget: Budget,
    threads: int,
    seed: int,
) -> None:
    """Improve on a schedule that has one run for each pair, as SBR's have."""
    if route_count(instance) > _MOST_ROUTES:
        raise InputError(f"The CP-SAT model of {instance.name} is too large to build.")
    model = _Model(instance, best.bound, horizon)
    model.hint(start)

    def listen(listener: Any) -> None:
        best.offer(model.schedule(listener.value))

    ortools.solve(model.cp, budget, seed, listen, {"num_workers": threads})


class _Model:
    def __init__(self, instance: Instance, bound: int, horizon: int) -> None:
        self.cp = ortools.cp_model().CpModel()
        self._instance, self._horizon = instance, horizon
        self._whole, by_makespan = instance.handover == "truck", instance.objective == "makespan"
        self._makespan = self.cp.new_int_var(min(bound * by_makespan, horizon), horizon, "makespan")
        self._at_dock: dict[tuple[str, int], list[Any]] = defaultdict(list)
        trucks = range(len(instance.supply) + len(instance.demand))
        self._inbound = self._side("inbound", trucks[: len(instance.supply)])
        self._outbound = self._side("outbound", trucks[len(instance.supply) :])
        for stays in self._at_dock.values():
            self.cp.add_no_overlap(stays)
        self._costs: list[tuple[Any, int, int]] = []  # the variable, its truck and its target
        self.cp.minimize(self._makespan if by_makespan else self._value(bound))
        self._flow: dict[tuple[int, int], dict[int, Any]] = defaultdict(dict)
        self._runs: dict[tuple[int, int], tuple[Any, ...]] = {}
        self._add_flows()
        if self._whole:
            self._add_links()
        else:
            self._add_runs()

    def _time(self) -> Any:
        return self.cp.new_int_var(0, self._horizon, "")

    def _side(self, side: str, members: range) -> list[tuple[Any, Any, Any, list[Any]]]:
        """Each truck's start, stay, end and dock. Explicit docks let the solver see the packing."""
        cp, instance, times = self.cp, self._instance, times_of(self._instance)
        gap, crossing, outbound = instance.changeover_time, instance.moving_time, side == "outbound"
        own = instance.shipping_docks if outbound else instance.receiving_docks
        docks = [(side, d) for d in range(own)] + [
            ("mixed", d) for d in range(instance.mixed_docks)
        ]
        trucks, stays, loads = [], [], times.handling[members].tolist()
        for truck, load in zip(members, loads, strict=True):
            start, end = self._time(), self._time()
            stay = cp.new_int_var(load, self._horizon if outbound and not self._whole else load, "")
            chosen = [cp.new_bool_var("") for _ in docks]
            cp.add_exactly_one(chosen)
            cp.add(end + (0 if outbound else crossing) <= self._makespan)
            cp.add(start >= max(crossing * outbound, int(times.arrival[truck])))
            cp.add(end <= int(times.deadline[truck]))
            stays.append(cp.new_interval_var(start, stay + gap, end + gap, ""))
            for dock, there in zip(docks, chosen, strict=True):
                self._at_dock[dock].append(
                    cp.new_optional_interval_var(start, stay + gap, end + gap, there, "")
                )
            trucks.append((start, stay, end, chosen))
        cp.add_cumulative(stays, [1] * len(stays), len(docks))
        for at_dock in zip(*(chosen for *_, chosen in trucks), strict=True):
            work = sum((load + gap) * there for load, there in zip(loads, at_dock, strict=True))
            cp.add(work + crossing - gap <= self._makespan)
        return trucks

    def _value(self, bound: int) -> Any:
        objective = objective_of(self._instance)
        most = self._horizon - min(0, int(objective.target.min()))
        for j in np.flatnonzero(objective.target < UNSET).tolist():
            self._costs.append(
                (late := self.cp.new_int_var(0, most, ""), j, int(objective.target[j]))
            )
            self.cp.add(late >= self._outbound[j][2] - int(objective.target[j]))
        costs = [int(objective.weight[j]) * late for late, j, _ in self._costs]
        value = sum(costs) if objective.is_sum else self.cp.new_int_var(0, most, "")
        if not objective.is_sum:
            self.cp.add_max_equality(value, costs)
        self.cp.add(value >= bound)
        return value

    def _add_links(self) -> None:
        for (i, j), flows in self._flow.items():
            units, used = sum(flows.values()), self.cp.new_bool_var("")
            ready = self._inbound[i][2] + self._instance.moving_time
            self.cp.add(units == 0).only_enforce_if(~used)
            self.cp.add(self._outbound[j][0] >= ready).only_enforce_if(used)
            self._runs[i, j] = (used,)

    def _add_flows(self) -> None:
        supply, demand = self._instance.supply, self._instance.demand
        for k in range(supply.shape[1]):
            holders, takers = (
                np.flatnonzero(supply[:, k]).tolist(),
                np.flatnonzero(demand[:, k]).tolist(),
            )
            for i in holders:
                for j in takers:
                    self._flow[i, j][k] = self.cp.new_int_var(
                        0, int(min(supply[i, k], demand[j, k])), ""
                    )
                self.cp.add(sum(self._flow[i, j][k] for j in takers) == int(supply[i, k]))
            for j in takers:
                self.cp.add(sum(self._flow[i, j][k] for i in holders) == int(demand[j, k]))

    def _add_runs(self) -> None:
        cp, handling = self.cp, defaultdict(list)
        for (i, j), flows in self._flow.items():
            most = int(np.minimum(self._instance.supply[i], self._instance.demand[j]).sum())
            units, used = cp.new_int_var(0, most, ""), cp.new_bool_var("")
            unload, unloaded, load, loaded = (self._time() for _ in range(4))
            cp.add(units == sum(flows.values()))
            cp.add(units == 0).only_enforce_if(~used)
            cp.add(units >= 1).only_enforce_if(used)
            cp.add(load >= unload + self._instance.moving_time).only_enforce_if(used)
            for key, truck, begin, finish in (
                ((0, i), self._inbound[i], unload, unloaded),
                ((1, j), self._outbound[j], load, loaded),
            ):
                handling[key].append(cp.new_optional_interval_var(begin, units, finish, used, ""))
                cp.add(begin >= truck[0]).only_enforce_if(used)
                cp.add(finish <= truck[2]).only_enforce_if(used)
            self._runs[i, j] = units, used, unload, unloaded, load, loaded
        for intervals in handling.values():
            cp.add_no_overlap(intervals)

    def hint(self, schedule: Schedule) -> None:
        instance, hints = self._instance, [(self._makespan, schedule.makespan)]
        for trucks, visits, opens in (
            (self._inbound, schedule.inbound, 0),
            (self._outbound, schedule.outbound, instance.moving_time),
        ):
            for (start, stay, end, chosen), visit in zip(trucks, visits, strict=True):
                begins = max(visit.start, opens)
                hints += [(start, begins), (stay, visit.end - begins), (end, visit.end)]
                hints += [(there, int(dock == visit.dock)) for dock, there in enumerate(chosen, 1)]
        ends = stays_of(instance, schedule)[len(instance.supply) :, 2].tolist()
        hints += [(late, max(0, ends[j] - target)) for late, j, target in self._costs]
        lots = defaultdict(list)
        for lot in schedule.transfers:
            lots[lot.inbound, lot.outbound].append(lot)
        for (i, j), flows in self._flow.items():
            run = lots[instance.inbound_trucks[i], instance.outbound_trucks[j]]
            moved = {lot.product: lot.quantity for lot in run}
            units = sum(moved.values())
            unload, load = (run[0].unload_start, run[0].load_start) if run else (0, 0)
            values = units, int(units > 0), unload, unload + units, load, load + units
            hints += zip(self._runs[i, j], values[1:2] if self._whole else values, strict=True)
            hints += [(flow, moved.get(instance.products[k], 0)) for k, flow in flows.items()]
        for variable, value in hints:
            self.cp.add_hint(variable, value)

    def schedule(self, value: Callable[[Any], int]) -> Schedule:
        inbound, outbound = (
            [
                ([value(d) for d in chosen].index(1), value(start), value(end))
                for start, _, end, chosen in side
            ]
            for side in (self._inbound, self._outbound)
        )
        if self._whole:
            return whole_truck_schedule(self._instance, np.array(inbound + outbound))
        lots = []
        for (i, j), (_, used, unload, _, load, _) in self._runs.items():
            done = 0
            for k, flow in self._flow[i, j].items() if value(used) else ():
                if units := value(flow):
                    lots.append((i, j, k, units, value(unload) + done, value(load) + done))
                    done += units
        return assemble(self._instance, inbound, outbound, lots)
