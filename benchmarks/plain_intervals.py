"""The short CP-SAT model that one would write by hand for a variant. It is a rival to measure by.

It takes truck handover with arrivals, the makespan or the total tardiness, and one variant.
"""

from itertools import permutations

import numpy as np
from ortools.sat.python import cp_model


class PlainModel:
    """A truck is a pair of its side and its name."""

    def __init__(self, instance, name, data):
        self.instance = instance
        self.name = name
        self.data = data
        self.cp = cp_model.CpModel()
        self.inbound = [("inbound", truck) for truck in instance.inbound_trucks]
        self.outbound = [("outbound", truck) for truck in instance.outbound_trucks]
        loads = np.vstack([instance.supply, instance.demand]).tolist()
        self.loads = dict(zip(self.inbound + self.outbound, loads, strict=True))
        self.horizon = sum(2 * sum(load) + 3 * instance.changeover_time for load in loads)
        self.add_stays()
        self.add_docks(self.inbound, instance.receiving_docks)
        self.add_docks(self.outbound, instance.shipping_docks)
        moved = self.add_goods()
        self.cp.minimize(self.own_objective() + self.further_cost(moved))

    def option(self, truck, key):
        return getattr(self.instance, f"{truck[0]}_times").get(truck[1], {}).get(key, 0)

    def add_stays(self):
        cp = self.cp
        self.start = {
            t: cp.new_int_var(self.option(t, "arrival"), self.horizon, "") for t in self.loads
        }
        self.end = {t: cp.new_int_var(0, self.horizon, "") for t in self.loads}
        self.length = {t: cp.new_int_var(0, self.horizon, "") for t in self.loads}
        stays = [
            cp.new_interval_var(self.start[t], self.length[t], self.end[t], "") for t in self.loads
        ]
        if self.name == "workers":
            sizes = range(1, self.data["most"] + 1)
            teams = [cp.new_int_var(1, sizes[-1], "") for _ in stays]
            for (truck, load), team in zip(self.loads.items(), teams, strict=True):
                cp.add_element(team - 1, [-(-sum(load) // n) for n in sizes], self.length[truck])
            cp.add_cumulative(stays, teams, self.data["pool"])
        elif self.name != "dock_handling":
            for truck, load in self.loads.items():
                cp.add(self.length[truck] == sum(load))

    def add_docks(self, trucks, docks):
        cp = self.cp
        pause = self.instance.changeover_time
        spans = {t: (self.start[t], self.length[t] + pause, self.end[t] + pause) for t in trucks}
        cp.add_cumulative(
            [cp.new_interval_var(*s, "") for s in spans.values()], [1] * len(trucks), docks
        )
        if self.name not in ("dock_handling", "changeovers"):
            return
        at = {truck: [cp.new_bool_var("") for _ in range(docks)] for truck in trucks}
        for truck in trucks:
            cp.add_exactly_one(at[truck])
        for dock in range(docks):
            cp.add_no_overlap(
                cp.new_optional_interval_var(*spans[t], at[t][dock], "") for t in trucks
            )
        if self.name == "dock_handling":
            for truck in trucks:
                times = self.data[truck[0]][truck[1]]
                cp.add(self.length[truck] == cp_model.LinearExpr.weighted_sum(at[truck], times))
            return
        is_first = {pair: cp.new_bool_var("") for pair in permutations(trucks, 2)}
        for (a, b), first in is_first.items():
            cp.add(self.start[b] >= self.end[a] + self.data[a[0]][a[1]][b[1]]).only_enforce_if(
                first
            )
            for dock in range(docks) if a < b else ():
                cp.add_bool_or(~at[a][dock], ~at[b][dock], first, is_first[b, a])

    def add_goods(self):
        """Add the flows, and return the total of all that is moved."""
        cp = self.cp
        handled = {(t, k): [] for t, load in self.loads.items() for k in np.flatnonzero(load)}
        for i in self.inbound:
            for j in self.outbound:
                link = cp.new_bool_var("")
                cp.add(self.start[j] >= self.end[i] + self.instance.moving_time).only_enforce_if(
                    link
                )
                most = np.minimum(self.loads[i], self.loads[j])
                for k in np.flatnonzero(most):
                    flow = cp.new_int_var(0, int(most[k]), "")
                    cp.add(flow == 0).only_enforce_if(~link)
                    handled[i, k].append(flow)
                    handled[j, k].append(flow)
                    if self.name == "shelf_life" and self.instance.products[k] in self.data:
                        is_fresh = cp.new_bool_var("")
                        life = self.data[self.instance.products[k]]
                        cp.add(self.end[j] <= self.start[i] + life).only_enforce_if(is_fresh)
                        cp.add(flow == 0).only_enforce_if(~is_fresh)
        for (truck, k), flows in handled.items():
            units = self.loads[truck][k]
            cp.add_linear_constraint(sum(flows), 0 if self.name == "missed" else units, units)
        return sum(sum(flows) for (truck, _), flows in handled.items() if truck in self.outbound)

    def largest(self, expressions):
        largest = self.cp.new_int_var(0, self.horizon, "")
        self.cp.add_max_equality(largest, [0, *expressions])
        return largest

    def own_objective(self):
        if self.instance.objective == "makespan":
            return self.largest(self.end.values())
        return sum(self.largest([self.end[j] - self.option(j, "due")]) for j in self.outbound)

    def further_cost(self, moved):
        units = {truck: sum(load) for truck, load in self.loads.items()}
        if self.name == "waiting":
            return self.data * sum(self.start[t] - self.option(t, "arrival") for t in self.loads)
        if self.name == "missed":
            return self.data * (sum(units[j] for j in self.outbound) - moved)
        if self.name == "holding":
            leaving = sum(units[j] * self.end[j] for j in self.outbound)
            return self.data * (leaving - sum(units[i] * self.start[i] for i in self.inbound))
        return 0


def value_and_bound(instance, name, data, seconds):
    """Solve with CP-SAT's usual eight workers. The value is None if no solution was found."""
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 8
    solver.parameters.presolve_inclusion_work_limit = 0  # see runtime/ortools.py
    status = solver.solve(PlainModel(instance, name, data).cp)
    is_found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return round(solver.objective_value) if is_found else None, round(solver.best_objective_bound)
