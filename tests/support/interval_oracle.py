"""The optimum of a tiny instance with further rules, by a disjunctive model in whole numbers.

It has no big-M and no tolerance, so late times and large quantities cannot mislead it. It shares
no code with the product. As in the MIP, an inbound truck leaves as soon as it is empty.
"""

from collections import defaultdict
from itertools import product

from ortools.sat.python import cp_model


class IntervalOracle:
    """A rule adds constraints to `cp`, and costs to `costs`. Trucks are known by their names."""

    def __init__(self, instance, latest):
        self.instance = instance
        self.latest = latest  # a time far beyond any optimum
        self.cp = cp_model.CpModel()
        self.trucks = instance.inbound_trucks + instance.outbound_trucks
        self.loads = dict(zip(self.trucks, [*instance.supply, *instance.demand], strict=True))
        self.options = defaultdict(dict, instance.inbound_times | instance.outbound_times)
        self.start = {truck: self.new_time() for truck in self.trucks}
        self.end = {truck: self.new_time() for truck in self.trucks}
        self.at_dock = {}
        self.shipped = {}
        self.costs = []
        self._add_stays()
        if instance.handover == "truck":
            self._add_whole_trucks()
        else:
            self._add_single_units()
        self._add_objective()

    def new_time(self):
        return self.cp.new_int_var(0, self.latest, "")

    def new_flag(self):
        return self.cp.new_bool_var("")

    def stay(self, truck, more=0):
        """The start of the truck's stay, and the time that lies this much after its end."""
        return self.start[truck], self.end[truck] + more

    def keep_apart(self, first, second, conditions=()):
        """Where all conditions hold, one of the two spans ends before the other starts."""
        in_order = self.new_flag()
        self.cp.add(first[1] <= second[0]).only_enforce_if([in_order, *conditions])
        self.cp.add(second[1] <= first[0]).only_enforce_if([~in_order, *conditions])

    def optimum(self):
        """The least sum of the costs, or None if there is no solution."""
        self.cp.minimize(sum(self.costs))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 8  # a single strategy may creep through long times
        solver.parameters.presolve_inclusion_work_limit = 0
        status = solver.solve(self.cp)
        assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        return round(solver.objective_value) if status == cp_model.OPTIMAL else None

    def _add_stays(self):
        instance, cp = self.instance, self.cp
        mixed = [("mixed", dock) for dock in range(instance.mixed_docks)]
        blocked = defaultdict(list)
        for truck in self.trucks:
            options = self.options[truck]
            start, end = self.start[truck], self.end[truck]
            handling = options.get("handling", int(self.loads[truck].sum()))
            if truck in instance.inbound_trucks:
                docks = [("receiving", dock) for dock in range(instance.receiving_docks)]
                cp.add(end == start + handling)
            else:
                docks = [("shipping", dock) for dock in range(instance.shipping_docks)]
                cp.add(end >= start + handling)
            cp.add(start >= options.get("arrival", 0))
            cp.add(end <= options.get("deadline", self.latest))
            self.at_dock[truck] = [self.new_flag() for _ in docks + mixed]
            cp.add_exactly_one(self.at_dock[truck])
            span = self.stay(truck, instance.changeover_time)
            for dock, is_there in zip(docks + mixed, self.at_dock[truck], strict=True):
                for other, is_there_too in blocked[dock]:
                    self.keep_apart(span, other, [is_there, is_there_too])
                blocked[dock].append((span, is_there))

    def _add_whole_trucks(self):
        instance, cp = self.instance, self.cp
        inbound, outbound = instance.inbound_trucks, instance.outbound_trucks
        products = range(len(instance.products))
        flow = {
            (i, j, k): cp.new_int_var(0, int(min(self.loads[i][k], self.loads[j][k])), "")
            for i, j, k in product(inbound, outbound, products)
        }
        for i, k in product(inbound, products):
            cp.add(sum(flow[i, j, k] for j in outbound) == int(self.loads[i][k]))
        for j, k in product(outbound, products):
            cp.add(sum(flow[i, j, k] for i in inbound) == int(self.loads[j][k]))
        for i, j in product(inbound, outbound):
            self.shipped[i, j] = sum(flow[i, j, k] for k in products)
            linked = self.new_flag()
            cp.add(self.shipped[i, j] == 0).only_enforce_if(~linked)
            cp.add(self.start[j] >= self.end[i] + instance.moving_time).only_enforce_if(linked)

    def _add_single_units(self):
        """Each unit has an instant of unloading and one of loading, and they are matched."""
        instance, cp = self.instance, self.cp
        unloaded, loaded = defaultdict(list), defaultdict(list)
        for truck in self.trucks:
            handled = unloaded if truck in instance.inbound_trucks else loaded
            instants = []
            for k, units in enumerate(self.loads[truck]):
                for number in range(units):
                    instant = self.new_time()
                    cp.add(instant >= self.start[truck])
                    cp.add(instant < self.end[truck])
                    for other in instants:
                        self.keep_apart((instant, instant + 1), (other, other + 1))
                    if number:
                        cp.add(instant > instants[-1])
                    instants.append(instant)
                    handled[k].append(instant)
        for k, sources in unloaded.items():
            matched = [[self.new_flag() for _ in sources] for _ in sources]
            for flags in [*matched, *zip(*matched, strict=True)]:
                cp.add_exactly_one(flags)
            for (a, source), (b, target) in product(enumerate(sources), enumerate(loaded[k])):
                cp.add(target >= source + instance.moving_time).only_enforce_if(matched[a][b])

    def _add_objective(self):
        objective = self.instance.objective
        largest = self.new_time()
        for truck in self.instance.outbound_trucks:
            options = self.options[truck]
            since = {"makespan": 0, "total-flow-time": options.get("arrival", 0)}.get(objective)
            if since is None:
                since = options.get("due", self.latest)
            cost = self.new_time()
            self.cp.add(cost >= self.end[truck] - since)
            if objective.startswith("total"):
                self.costs.append(options.get("weight", 1) * cost)
            else:
                self.cp.add(largest >= cost)
        self.costs.append(largest)
