"""Each ready-made extension's value and bound: ready_made.py SECONDS [NAME...]

The data are set from a plan without the extension, so that every limit binds.
"""

import logging
import sys
from dataclasses import replace
from itertools import accumulate

from crossdock import extensions, read, solve
from crossdock.solver import NoScheduleError


def data_for(instance, plan):
    """By extension, its arguments."""
    ins, outs, end = instance.receiving_docks, instance.shipping_docks, plan.makespan
    loads = dict(zip(instance.inbound_trucks, instance.supply.sum(axis=1), strict=True))
    taken = [(visit.start, loads[visit.truck]) for visit in plan.inbound]
    loads = dict(zip(instance.outbound_trucks, instance.demand.sum(axis=1), strict=True))
    freed = [(visit.end, -loads[visit.truck]) for visit in plan.outbound]
    peak = max(accumulate(amount for _, amount in sorted(taken + freed)))
    last, first = max(plan.inbound, key=lambda v: v.end), min(plan.outbound, key=lambda v: v.end)
    return {
        "crews": (ins + outs) // 2,
        "storage": int(peak) - 1,
        "breaks": [(end // 2, end // 2 + 30)],
        "vehicles": [(last.truck, first.truck)],
        "earliness": 1,
        "travel_cost": [[abs(a - b) / 10 for b in range(outs)] for a in range(ins)],
    }


def cell(instance, name, *arguments):
    def extend(model):
        getattr(extensions, name)(model, *arguments)

    try:
        found = solve(instance, "mip", extend=extend, time_limit=float(sys.argv[1]))
    except NoScheduleError:
        return "none"
    proven = found.model_status == "optimal"
    return f"{found.model_objective:g}" + (", proven" if proven else f" ≥ {found.model_bound:g}")


def main():
    logging.disable()
    rows = {}
    for instance in map(read, sys.argv[2:] or ["windows-03", "windows-12", "windows-20"]):
        result = solve(instance, "search", iterations=200_000)
        rows.setdefault("Extension", []).append(f"`{instance.name}`")
        rows.setdefault("None", []).append(f"{result.makespan}")
        for name, data in data_for(instance, result.schedule).items():
            rows.setdefault(f"`{name}`", []).append(cell(instance, name, data))
        first_come = solve(instance, "ns", iterations=1, repetitions=1)
        plan = replace(result, schedule=first_come.schedule)
        rows.setdefault("`replan`", []).append(cell(instance, "replan", plan, result.makespan // 3))
    for name, cells in rows.items():
        print(f"| {name}", *cells, sep=" | ", end=" |\n")


if __name__ == "__main__":
    main()
