"""The rules of the problem as CP-SAT constraints on intervals, with a method for each rule.

The model is our own. Each truck's stay is an interval. The docks of a side are a cumulative
resource, and where they differ, each truck also has an optional interval at each of them. Under
truck handover the goods are either one cumulative resource for each product, or flows that bring
precedences with them. `runs` adds unit handover.

As in the MIP, i is an inbound truck, j an outbound truck, k a product and d a dock.
"""

from collections import defaultdict
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ...instances.instance import costs_of
from ...instances.options import UNSET
from ...instances.queries import all_crosses, stock_of, times_of
from ...schedules.assembly import STOCK
from .variables import Amount, Expression, Numbers, Variables


class Stay(NamedTuple):
    """A truck's time at its dock. Each field is a number, or a variable plus a number."""

    start: Expression
    length: Expression
    end: Expression


class Constraints:
    """Adds rules to the CP-SAT model `cp`. The trucks' stays are always added.

    Parameters
    ----------
    latest
        A time by which every truck has left and its goods have crossed.

    Attributes
    ----------
    stays
        Each truck's stay.
    """

    def __init__(self, cp: Any, variables: Variables, numbers: Numbers, latest: int) -> None:
        self.cp = cp
        self.variables = variables
        self._numbers = numbers
        self._instance = numbers.instance
        self._latest = latest
        self._inbound = range(len(self._instance.supply))
        self._outbound = range(len(self._inbound), len(variables.starts))
        self._gap = numbers.least_changeover
        self.stays = [self._stay(truck) for truck in (*self._inbound, *self._outbound)]

    def _stay(self, truck: int) -> Stay:
        """A truck stays for its handling time, or for at least that if it may linger."""
        cp = self.cp
        start = self.variables.starts[truck]
        handling = self._numbers.handling[truck]
        if self._numbers.may_linger[truck]:
            length = cp.new_int_var(handling.least, self._latest, "")
            cp.add(length >= handling.value)
        else:
            length = self.as_variable(handling)
        if truck in self._outbound:
            end = self.variables.departures[truck]
        elif handling.is_fixed:
            return Stay(start, length, start + length)
        else:
            end = cp.new_int_var(0, self._latest, "")
        cp.add(end == start + length)
        return Stay(start, length, end)

    def as_variable(self, amount: Amount) -> Expression:
        """Return an amount as a number or a single variable, as intervals and cumulatives need."""
        if amount.is_fixed:
            return amount.least
        variable = self.cp.new_int_var(amount.least, amount.most, "")
        self.cp.add(variable == amount.value)
        return variable

    # The docks

    def add_dock_capacities(self) -> None:
        """No more trucks block a dock than a side has. A changeover blocks it too."""
        instance = self._instance
        blocking = [
            self.cp.new_interval_var(start, length + self._gap, end + self._gap, "")
            for start, length, end in self.stays
        ]
        groups = [
            (self._inbound, instance.receiving_docks + instance.mixed_docks),
            (self._outbound, instance.shipping_docks + instance.mixed_docks),
        ]
        if instance.mixed_docks:
            all_docks = instance.receiving_docks + instance.shipping_docks + instance.mixed_docks
            groups.append((range(len(blocking)), all_docks))
        for trucks, docks in groups:
            self.cp.add_cumulative([blocking[truck] for truck in trucks], [1] * len(trucks), docks)

    def add_dock_assignment(self) -> None:
        """Each truck that has variables for its docks takes one, and no two overlap at a dock."""
        for at_dock in self.variables.at_dock.values():
            self.cp.add_exactly_one(at_dock)
        for candidates in self._candidates_by_dock():
            self.cp.add_no_overlap([self._blocking_at(truck, d) for truck, d in candidates.items()])

    def _candidates_by_dock(self) -> list[dict[int, int]]:
        """Return for each dock the trucks that could use it, each with its own number for it."""
        instance = self._instance
        docks: dict[tuple[str, int], dict[int, int]] = defaultdict(dict)
        for truck, at_dock in self.variables.at_dock.items():
            side = "inbound" if truck in self._inbound else "outbound"
            own_docks = len(at_dock) - instance.mixed_docks
            for d in range(len(at_dock)):
                docks[(side, d) if d < own_docks else ("mixed", d - own_docks)][truck] = d
        return list(docks.values())

    def _blocking_at(self, truck: int, d: int) -> Any:
        """Return the optional interval for which a truck blocks this dock."""
        start, length, end = self.stays[truck]
        is_there = self.variables.at_dock[truck][d]
        if truck in self._numbers.handling_by_dock and not self._numbers.may_linger[truck]:
            length = self._numbers.handling_by_dock[truck][d]
            end = start + length
        return self.cp.new_optional_interval_var(
            start, length + self._gap, end + self._gap, is_there, ""
        )

    def add_changeovers(self) -> None:
        """Two trucks at one dock keep their own changeover, where that exceeds the least of all."""
        orders: dict[tuple[int, int], list[Expression]] = {}
        for candidates in self._candidates_by_dock():
            for a, b in combinations(candidates, 2):
                if (a, b) not in orders:
                    orders[a, b] = self._orders(a, b)
                if orders[a, b]:
                    a_is_there = self.variables.at_dock[a][candidates[a]]
                    b_is_there = self.variables.at_dock[b][candidates[b]]
                    self.cp.add_bool_or([~a_is_there, ~b_is_there, *orders[a, b]])

    def _orders(self, a: int, b: int) -> list[Expression]:
        """Return a boolean for each order of two trucks, or none if the least gap will do."""
        changeovers = {pair: self._numbers.changeover(*pair) for pair in ((a, b), (b, a))}
        if all(changeover.most == self._gap for changeover in changeovers.values()):
            return []
        orders = []
        for (first, second), changeover in changeovers.items():
            orders.append(self.cp.new_bool_var(""))
            free = self.stays[first].end + changeover.value
            self.cp.add(self.stays[second].start >= free).only_enforce_if(orders[-1])
        return orders

    def add_dock_workloads(self) -> None:
        """The makespan covers each dock's work. This cut shows CP-SAT the bin packing."""
        numbers = self._numbers
        is_plain = not (numbers.demands or numbers.moving_times or self._instance.mixed_docks)
        if self._instance.handover == "unit":  # a longer stay need not wait for the goods to cross
            loads = times_of(self._instance).handling
            is_plain &= all(
                time.most == loads[truck] for truck, time in enumerate(numbers.handling)
            )
        crossing = self._instance.moving_time if is_plain and all_crosses(self._instance) else 0
        for candidates in self._candidates_by_dock():
            work = 0
            for truck, d in candidates.items():
                by_dock = numbers.handling_by_dock.get(truck)
                handling = by_dock[d] if by_dock else numbers.handling[truck].least
                work += (handling + self._gap) * self.variables.at_dock[truck][d]
            self.cp.add(work - self._gap + crossing <= self.variables.makespan)

    # The goods

    def add_stock_levels(self) -> None:
        """Under truck handover, no product's stock is ever negative.

        The stock is a reservoir, which we write as a cumulative resource. An inbound truck holds
        its units until they have crossed, and an outbound truck holds its units from its start on.
        """
        cp = self.cp
        instance = self._instance
        moving_times = [time.least for time in self._numbers.moving_times.values()]
        moving_time = min([instance.moving_time, *moving_times])
        intervals = []
        for i in self._inbound:
            crossed = self.stays[i].end + moving_time
            intervals.append(cp.new_interval_var(0, crossed, crossed, ""))
        for j in self._outbound:
            start = self.stays[j].start
            intervals.append(
                cp.new_interval_var(start, self._latest + 1 - start, self._latest + 1, "")
            )

        loads = np.vstack([instance.supply, instance.demand])
        totals = instance.supply.sum(axis=0) + stock_of(instance)
        for k, total in enumerate(totals.tolist()):
            trucks = np.flatnonzero(loads[:, k]).tolist()
            units = [
                int(loads[truck, k])
                if truck in self._inbound
                else self.as_variable(self._numbers.demand(truck, k))
                for truck in trucks
            ]
            cp.add_cumulative([intervals[truck] for truck in trucks], units, total)

    def add_flow_balances(self) -> None:
        """Each outbound truck gets what it must load, and no source sends more than it has."""
        instance = self._instance
        sent = defaultdict(list)
        received = defaultdict(list)
        for (i, j, k), flow in self.variables.flows.items():
            sent[i, k].append(flow)
            received[j, k].append(flow)
        is_balanced = all_crosses(instance) and not self._numbers.demands
        for (i, k), flows in sent.items():
            units = int(stock_of(instance)[k] if i == STOCK else instance.supply[i, k])
            self.cp.add_linear_constraint(sum(flows), units if is_balanced else 0, units)
        for (j, k), flows in received.items():
            self.cp.add(sum(flows) == self._numbers.demand(j, k).value)

    def add_links(self) -> None:
        """Two trucks are linked exactly when goods pass between them."""
        for pair, units in self.shipped().items():
            link = self.variables.links[pair]
            self.cp.add(units == 0).only_enforce_if(~link)
            self.cp.add(units >= 1).only_enforce_if(link)

    def shipped(self) -> dict[tuple[int, int], Expression]:
        """Return the units of all products that pass between each two trucks."""
        shipped: dict[tuple[int, int], Expression] = defaultdict(int)
        for (i, j, _), flow in self.variables.flows.items():
            if i != STOCK:
                shipped[i, j] = shipped[i, j] + flow
        return shipped

    def add_precedences(self) -> None:
        """Under truck handover, an outbound truck starts once its feeders' goods have crossed."""
        at_dock = self.variables.at_dock
        for (i, j), link in self.variables.links.items():
            wait = self.stays[j].start - self.stays[i].end
            self.cp.add(wait >= self._numbers.moving_time(i, j).value).only_enforce_if(link)
            for d, times in enumerate(self._instance.moving_times or ()):
                time = sum(
                    time * is_there for time, is_there in zip(times, at_dock[j], strict=True)
                )
                self.cp.add(wait >= time).only_enforce_if([link, at_dock[i][d]])

    # The times

    def add_time_windows(self) -> None:
        """A truck docks no sooner than it arrives, and leaves by its deadline and the makespan."""
        times = times_of(self._instance)
        crossing = self._instance.moving_time if all_crosses(self._instance) else 0
        for truck, (start, _, end) in enumerate(self.stays):
            # Goods must cross after any unloading, and before any loading.
            time_before = crossing if truck in self._outbound else 0
            time_after = crossing if truck in self._inbound else 0
            self.cp.add(start >= max(time_before, int(times.arrival[truck])))
            self.cp.add(end <= int(times.deadline[truck]))
            self.cp.add(end + time_after <= self.variables.makespan)

    def add_objective(self) -> Expression:
        """Return the instance's objective, and add the variables that it needs."""
        if self._instance.objective == "makespan":
            return self.variables.makespan
        objective = costs_of(self._instance)
        most_tardiness = self._latest - min(0, int(objective.target.min()))
        costs = []
        for j, target, weight in zip(
            self._outbound, objective.target, objective.weight, strict=True
        ):
            if target < UNSET:
                tardiness = self.cp.new_int_var(0, most_tardiness, "")
                self.cp.add(tardiness >= self.stays[j].end - int(target))
                costs.append(int(weight) * tardiness)
        if objective.is_sum:
            return sum(costs)
        largest = self.cp.new_int_var(0, most_tardiness, "")
        self.cp.add_max_equality(largest, costs)
        return largest
