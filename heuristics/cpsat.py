"""OR-Tools CP-SAT on the interval model of an instance, which serves as a rival in benchmarks.

Under unit handover the model is a restriction (see `models/intervals/runs.py`). So only its
schedules are used, and its bound is never reported.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ..instances import Instance
from ..instances.queries import route_count
from ..models.intervals.constraints import Constraints
from ..models.intervals.runs import Run, add_runs
from ..models.intervals.variables import Expression, new_variables, numbers_of
from ..rules.stays import whole_truck_schedule
from ..runtime import ortools
from ..runtime.budget import Budget
from ..runtime.errors import InputError
from ..schedules import Schedule
from ..schedules.assembly import assemble, stays_of
from ..schedules.incumbent import Incumbent

_MOST_ROUTES = 100_000  # each route, of one product between two trucks, is a variable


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
    ortools.complete_hint(model.cp, budget.share(0.2))

    def on_solution(solution: Expression) -> None:
        best.offer(model.schedule(solution.value))

    ortools.solve(model.cp, budget, seed, on_solution, {"num_workers": threads})


class _Model:
    """The CP-SAT model `cp` of an instance, given a lower bound on its value and a horizon."""

    def __init__(self, instance: Instance, bound: int, horizon: int) -> None:
        self.cp = ortools.cp_model().CpModel()
        self._instance = instance
        self._variables = new_variables(self.cp, instance, horizon)
        self._runs: dict[tuple[int, int], Run] = {}

        constraints = Constraints(self.cp, self._variables, numbers_of(instance), horizon)
        constraints.add_time_windows()
        constraints.add_dock_capacities()
        constraints.add_dock_assignment()
        constraints.add_dock_workloads()
        constraints.add_flow_balances()
        constraints.add_links()
        if instance.handover == "truck":
            constraints.add_precedences()
        else:
            self._runs = add_runs(constraints, instance, horizon)
        objective = constraints.add_objective()
        self.cp.add(objective >= bound)
        self.cp.minimize(objective)
        self._stays = constraints.stays

    def hint(self, schedule: Schedule) -> None:
        """Give the solver a schedule to start from. Outbound stays begin once goods can cross."""
        cp = self.cp
        instance = self._instance
        variables = self._variables
        cp.add_hint(variables.makespan, schedule.makespan)
        for truck, (dock, start, end) in enumerate(stays_of(instance, schedule).tolist()):
            if truck in variables.departures:
                cp.add_hint(variables.departures[truck], end)
                start = max(start, instance.moving_time)
            cp.add_hint(variables.starts[truck], start)
            for other, is_there in enumerate(variables.at_dock[truck]):
                cp.add_hint(is_there, int(other == dock))

        lots_by_pair = defaultdict(list)
        for lot in schedule.transfers:
            lots_by_pair[lot.inbound, lot.outbound].append(lot)
        names = [*instance.inbound_trucks, *instance.outbound_trucks]
        for (i, j, k), flow in variables.flows.items():
            lots = lots_by_pair[names[i], names[j]]
            cp.add_hint(
                flow, sum(lot.quantity for lot in lots if lot.product == instance.products[k])
            )
        for (i, j), run in self._runs.items():
            lots = lots_by_pair[names[i], names[j]]
            cp.add_hint(run.unload_start, lots[0].unload_start if lots else 0)
            cp.add_hint(run.load_start, lots[0].load_start if lots else 0)

    def schedule(self, value_of: Callable[[Expression], int]) -> Schedule:
        """Build the schedule of a solution, given a function that reads its variables."""
        instance = self._instance
        inbound = len(instance.supply)
        stays = []
        for truck, stay in enumerate(self._stays):
            dock = [value_of(is_there) for is_there in self._variables.at_dock[truck]].index(1)
            stays.append((dock, value_of(stay.start), value_of(stay.end)))
        if instance.handover == "truck":
            return whole_truck_schedule(instance, np.array(stays))

        # A run becomes one lot for each of its products, one after another.
        lots = []
        done: dict[tuple[int, int], int] = defaultdict(int)
        for (i, j, k), flow in self._variables.flows.items():
            units = value_of(flow)
            if units:
                unload_start = value_of(self._runs[i, j].unload_start) + done[i, j]
                load_start = value_of(self._runs[i, j].load_start) + done[i, j]
                lots.append((i, j - inbound, k, units, unload_start, load_start))
                done[i, j] += units
        return assemble(instance, stays[:inbound], stays[inbound:], lots)
