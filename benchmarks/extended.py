"""How well extended models are solved: extended.py SECONDS EXTENSION [NAME...]

EXTENSION is nothing, side_rules, arrivals, tardiness, or a file with an `extend`. The last
column is what `auto` makes of the instance in that time: bare, or with the option built in.
"""

import runpy
import sys

import pyomo.environ as pyo

from crossdock.instances import bundled_names, read
from crossdock.solver import NoScheduleError, solve


def nothing(m, stated):
    pass


def side_rules(m, stated):
    first, second, *pair = list(m.outbound)[:4]
    for i in list(m.inbound)[:2]:
        m.inbound_dock[i, 1].fix(1)
    m.waits = pyo.Constraint(expr=m.outbound_start[second] >= m.departure[first])
    m.apart = pyo.Constraint(
        m.shipping_docks, rule=lambda m, d: sum(m.outbound_dock[j, d] for j in pair) <= 1
    )


def arrivals(m, stated):
    m.arrivals = pyo.ConstraintList()
    for side in ("inbound", "outbound"):
        for truck, times in getattr(stated, f"{side}_times").items():
            m.arrivals.add(m.component(f"{side}_start")[truck] >= times.get("arrival", 0))


def tardiness(m, stated):
    arrivals(m, stated)
    m.late = pyo.Var(m.outbound, within=pyo.NonNegativeIntegers)
    m.due = pyo.Constraint(
        m.outbound, rule=lambda m, j: m.late[j] >= m.departure[j] - stated.outbound_times[j]["due"]
    )
    m.objective.expr = sum(m.late.values())


def from_file(m, stated):
    runpy.run_path(kind)["extend"](m)


seconds, kind, names = float(sys.argv[1]), sys.argv[2], sys.argv[3:]
extend = {f.__name__: f for f in (nothing, side_rules, arrivals, tardiness)}.get(kind, from_file)
family = "windows" if extend in (arrivals, tardiness) else "bench"
print("| Instance | Objective | Bound | Status | Time s | auto's bound | auto |")
for name in names or [name for name in bundled_names() if name.startswith(family)]:
    stated = read(name, objective="total-tardiness" if extend is tardiness else "makespan")
    bare = stated.replace(inbound_times={}, outbound_times={}, objective="makespan")
    try:
        found = solve(bare, "mip", extend=lambda m, s=stated: extend(m, s), time_limit=seconds)
        cells = found.model_objective, found.model_bound, found.model_status, f"{found.seconds:.1f}"
    except NoScheduleError:
        cells = "-", "-", "no schedule", seconds
    auto = solve(stated, time_limit=seconds)
    print(f"| {name}", *cells, auto.lower_bound, auto.objective_value, sep=" | ", flush=True)
