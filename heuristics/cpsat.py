"""A constraint programming model for OR-Tools CP-SAT, which serves as a rival in benchmarks.

The model is our own. Each truck has an optional interval at each dock that it may use, and the
intervals at a dock do not overlap. Integer flows say how many units of each product pass between
each pair of trucks.

- Under truck handover, a pair with a flow is a precedence: the outbound truck starts after the
  inbound truck has left and its goods have crossed.
- Under unit handover, all goods of a pair pass in one uninterrupted *run*. The run is an interval
  on each of the two trucks, and a truck's runs do not overlap.

The single run is a restriction of the problem. So this model's schedules are feasible, but its
bound need not be valid, and is never reported.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.instance import costs_of
from ..instances.options import UNSET
from ..instances.queries import route_count, times_of
from ..rules.stays import whole_truck_schedule
from ..runtime import ortools
from ..runtime.budget import Budget
from ..runtime.errors import InputError
from ..schedules import Schedule
from ..schedules.assembly import assemble, stays_of
from ..schedules.incumbent import Incumbent

_MOST_ROUTES = 100_000  # each route, of one product between two trucks, is a variable

_Variable = Any  # OR-Tools is loaded on first use, so its types cannot be named
_Pair = tuple[int, int]  # an inbound and an outbound truck, each numbered within its side


class _Stay(NamedTuple):
    """The variables of a truck's stay. `at_dock` has a boolean for each dock of its side."""

    start: _Variable
    duration: _Variable
    end: _Variable
    at_dock: list[_Variable]


class _Run(NamedTuple):
    """The variables of the run between two trucks. The times are free if it is not `used`."""

    units: _Variable
    used: _Variable
    unload_start: _Variable
    unload_end: _Variable
    load_start: _Variable
    load_end: _Variable


class _Tardiness(NamedTuple):
    """The variable for the time by which an outbound truck leaves after its target."""

    variable: _Variable
    outbound: int
    target: int


def solve_cpsat(
    instance: Instance,
    start: Schedule,
    horizon: int,
    best: Incumbent,
    budget: Budget,
    threads: int,
    seed: int,
) -> None:
    """Run CP-SAT from the schedule `start`, and offer each schedule that it finds to `best`.

    The start should have one run for each pair of trucks, as a schedule from SBR has. No truck
    leaves after `horizon`.
    """
    if route_count(instance) > _MOST_ROUTES:
        raise InputError(f"The CP-SAT model of {instance.name} is too large to build.")
    model = _Model(instance, best.bound, horizon)
    model.hint(start)

    def on_solution(solution: Any) -> None:
        best.offer(model.schedule(solution.value))

    ortools.solve(model.cp, budget, seed, on_solution, {"num_workers": threads})


class _Model:
    """The CP-SAT model `cp` of an instance, given a lower bound on its value and a horizon."""

    def __init__(self, instance: Instance, bound: int, horizon: int) -> None:
        self.cp = ortools.cp_model().CpModel()
        self._instance = instance
        self._horizon = horizon
        self._truck_handover = instance.handover == "truck"
        self._dock_intervals: dict[tuple[str, int], list[_Variable]] = defaultdict(list)
        self._tardiness: list[_Tardiness] = []
        self._flows: dict[_Pair, dict[int, _Variable]] = defaultdict(dict)  # by pair and product
        self._precedes: dict[_Pair, _Variable] = {}  # under truck handover
        self._runs: dict[_Pair, _Run] = {}  # under unit handover

        minimises_makespan = instance.objective == "makespan"
        least_makespan = min(bound, horizon) if minimises_makespan else 0
        self._makespan = self.cp.new_int_var(least_makespan, horizon, "makespan")

        trucks = range(len(instance.supply) + len(instance.demand))
        self._inbound = self._add_side("inbound", trucks[: len(instance.supply)])
        self._outbound = self._add_side("outbound", trucks[len(instance.supply) :])
        for intervals in self._dock_intervals.values():
            self.cp.add_no_overlap(intervals)

        self.cp.minimize(self._makespan if minimises_makespan else self._add_objective(bound))
        self._add_flows()
        if self._truck_handover:
            self._add_precedences()
        else:
            self._add_runs()

    def _new_time(self) -> _Variable:
        return self.cp.new_int_var(0, self._horizon, "")

    def _add_side(self, side: str, trucks: range) -> list[_Stay]:
        """Add the stays of one side's trucks, and return their variables.

        A truck blocks its dock for its stay and the changeover after it.
        """
        cp = self.cp
        instance = self._instance
        times = times_of(instance)
        changeover = instance.changeover_time
        is_outbound = side == "outbound"
        own_docks = instance.shipping_docks if is_outbound else instance.receiving_docks
        docks = [(side, number) for number in range(own_docks)]
        docks += [("mixed", number) for number in range(instance.mixed_docks)]
        # Goods must cross before any loading, and after any unloading.
        time_before = instance.moving_time if is_outbound else 0
        time_after = 0 if is_outbound else instance.moving_time
        may_wait_for_goods = is_outbound and not self._truck_handover

        handling_times = times.handling[trucks].tolist()
        stays = []
        intervals = []
        for truck, handling in zip(trucks, handling_times, strict=True):
            start = self._new_time()
            end = self._new_time()
            longest = self._horizon if may_wait_for_goods else handling
            duration = cp.new_int_var(handling, longest, "")
            at_dock = [cp.new_bool_var("") for _ in docks]
            cp.add_exactly_one(at_dock)
            cp.add(end + time_after <= self._makespan)
            cp.add(start >= max(time_before, int(times.arrival[truck])))
            cp.add(end <= int(times.deadline[truck]))
            blocking = (start, duration + changeover, end + changeover)
            intervals.append(cp.new_interval_var(*blocking, ""))
            for dock, is_there in zip(docks, at_dock, strict=True):
                interval = cp.new_optional_interval_var(*blocking, is_there, "")
                self._dock_intervals[dock].append(interval)
            stays.append(_Stay(start, duration, end, at_dock))

        # Two redundant constraints strengthen propagation: the docks as one cumulative resource,
        # and each dock's workload, which shows the solver the bin packing in the problem.
        cp.add_cumulative(intervals, [1] * len(intervals), len(docks))
        for dock_number in range(len(docks)):
            workload = sum(
                (handling + changeover) * stay.at_dock[dock_number]
                for handling, stay in zip(handling_times, stays, strict=True)
            )
            cp.add(workload + instance.moving_time - changeover <= self._makespan)
        return stays

    def _add_objective(self, bound: int) -> Any:
        """Add the outbound trucks' weighted tardiness, and return its sum or its maximum."""
        objective = costs_of(self._instance)
        most_tardiness = self._horizon - min(0, int(objective.target.min()))
        costs = []
        for outbound in np.flatnonzero(objective.target < UNSET).tolist():
            target = int(objective.target[outbound])
            tardiness = self.cp.new_int_var(0, most_tardiness, "")
            self.cp.add(tardiness >= self._outbound[outbound].end - target)
            self._tardiness.append(_Tardiness(tardiness, outbound, target))
            costs.append(int(objective.weight[outbound]) * tardiness)
        if objective.is_sum:
            value = sum(costs)
        else:
            value = self.cp.new_int_var(0, most_tardiness, "")
            self.cp.add_max_equality(value, costs)
        self.cp.add(value >= bound)
        return value

    def _add_flows(self) -> None:
        """Add a transportation problem for each product: all supply leaves, all demand is met."""
        for product in range(self._instance.supply.shape[1]):
            supply = self._instance.supply[:, product]
            demand = self._instance.demand[:, product]
            suppliers = np.flatnonzero(supply).tolist()
            receivers = np.flatnonzero(demand).tolist()
            for inbound in suppliers:
                for outbound in receivers:
                    most = int(min(supply[inbound], demand[outbound]))
                    self._flows[inbound, outbound][product] = self.cp.new_int_var(0, most, "")
                sent = sum(self._flows[inbound, outbound][product] for outbound in receivers)
                self.cp.add(sent == int(supply[inbound]))
            for outbound in receivers:
                received = sum(self._flows[inbound, outbound][product] for inbound in suppliers)
                self.cp.add(received == int(demand[outbound]))

    def _add_precedences(self) -> None:
        """Add truck handover: an outbound truck starts once its feeders' goods have crossed."""
        for (inbound, outbound), flows in self._flows.items():
            precedes = self.cp.new_bool_var("")
            crossed = self._inbound[inbound].end + self._instance.moving_time
            self.cp.add(sum(flows.values()) == 0).only_enforce_if(~precedes)
            self.cp.add(self._outbound[outbound].start >= crossed).only_enforce_if(precedes)
            self._precedes[inbound, outbound] = precedes

    def _add_runs(self) -> None:
        """Add unit handover: a run for each pair of trucks, and one run at a time on each truck."""
        cp = self.cp
        instance = self._instance
        truck_intervals = defaultdict(list)
        for (inbound, outbound), flows in self._flows.items():
            most = int(np.minimum(instance.supply[inbound], instance.demand[outbound]).sum())
            run = _Run(
                units=cp.new_int_var(0, most, ""),
                used=cp.new_bool_var(""),
                unload_start=self._new_time(),
                unload_end=self._new_time(),
                load_start=self._new_time(),
                load_end=self._new_time(),
            )
            cp.add(run.units == sum(flows.values()))
            cp.add(run.units == 0).only_enforce_if(~run.used)
            cp.add(run.units >= 1).only_enforce_if(run.used)
            crossed = run.unload_start + instance.moving_time
            cp.add(run.load_start >= crossed).only_enforce_if(run.used)
            truck_intervals["inbound", inbound].append(
                self._add_handling(run, run.unload_start, run.unload_end, self._inbound[inbound])
            )
            truck_intervals["outbound", outbound].append(
                self._add_handling(run, run.load_start, run.load_end, self._outbound[outbound])
            )
            self._runs[inbound, outbound] = run
        for intervals in truck_intervals.values():
            cp.add_no_overlap(intervals)

    def _add_handling(self, run: _Run, start: _Variable, end: _Variable, stay: _Stay) -> _Variable:
        """Add the unloading or the loading of a run within a stay, and return its interval."""
        interval = self.cp.new_optional_interval_var(start, run.units, end, run.used, "")
        self.cp.add(start >= stay.start).only_enforce_if(run.used)
        self.cp.add(end <= stay.end).only_enforce_if(run.used)
        return interval

    def hint(self, schedule: Schedule) -> None:
        """Give the solver a schedule to start from."""
        self.cp.add_hint(self._makespan, schedule.makespan)
        self._hint_stays(schedule)
        outbound_stays = stays_of(self._instance, schedule)[len(self._instance.supply) :].tolist()
        for tardiness in self._tardiness:
            _, _, departure = outbound_stays[tardiness.outbound]
            self.cp.add_hint(tardiness.variable, max(0, departure - tardiness.target))
        self._hint_flows(schedule)

    def _hint_stays(self, schedule: Schedule) -> None:
        """Hint the docks and times. Outbound stays are cut to begin once goods can cross."""
        for stays, visits, earliest in (
            (self._inbound, schedule.inbound, 0),
            (self._outbound, schedule.outbound, self._instance.moving_time),
        ):
            for stay, visit in zip(stays, visits, strict=True):
                start = max(visit.start, earliest)
                self.cp.add_hint(stay.start, start)
                self.cp.add_hint(stay.duration, visit.end - start)
                self.cp.add_hint(stay.end, visit.end)
                for dock, is_there in enumerate(stay.at_dock, start=1):
                    self.cp.add_hint(is_there, int(dock == visit.dock))

    def _hint_flows(self, schedule: Schedule) -> None:
        """Hint the flows of each pair of trucks, and its precedence or its run."""
        cp = self.cp
        instance = self._instance
        lots_by_names = defaultdict(list)
        for lot in schedule.transfers:
            lots_by_names[lot.inbound, lot.outbound].append(lot)

        for (inbound, outbound), flows in self._flows.items():
            names = instance.inbound_trucks[inbound], instance.outbound_trucks[outbound]
            lots = lots_by_names[names]
            units_by_product = {lot.product: lot.quantity for lot in lots}
            units = sum(units_by_product.values())
            if self._truck_handover:
                cp.add_hint(self._precedes[inbound, outbound], int(units > 0))
            else:
                run = self._runs[inbound, outbound]
                unload_start = lots[0].unload_start if lots else 0
                load_start = lots[0].load_start if lots else 0
                cp.add_hint(run.units, units)
                cp.add_hint(run.used, int(units > 0))
                cp.add_hint(run.unload_start, unload_start)
                cp.add_hint(run.unload_end, unload_start + units)
                cp.add_hint(run.load_start, load_start)
                cp.add_hint(run.load_end, load_start + units)
            for product, flow in flows.items():
                cp.add_hint(flow, units_by_product.get(instance.products[product], 0))

    def schedule(self, value_of: Callable[[_Variable], int]) -> Schedule:
        """Build the schedule of a solution, given a function that reads its variables."""

        def dock_and_times(stay: _Stay) -> tuple[int, int, int]:
            dock = [value_of(is_there) for is_there in stay.at_dock].index(1)
            return dock, value_of(stay.start), value_of(stay.end)

        inbound_stays = [dock_and_times(stay) for stay in self._inbound]
        outbound_stays = [dock_and_times(stay) for stay in self._outbound]
        if self._truck_handover:
            return whole_truck_schedule(self._instance, np.array(inbound_stays + outbound_stays))

        lots = []
        for (inbound, outbound), run in self._runs.items():
            if not value_of(run.used):
                continue
            # A run becomes one lot for each of its products, one after another.
            unload_start = value_of(run.unload_start)
            load_start = value_of(run.load_start)
            for product, flow in self._flows[inbound, outbound].items():
                units = value_of(flow)
                if units > 0:
                    lots.append((inbound, outbound, product, units, unload_start, load_start))
                    unload_start += units
                    load_start += units
        return assemble(self._instance, inbound_stays, outbound_stays, lots)
