"""Bounds and values of `auto` with options: options.py SECONDS TABLE [SEED]

TABLE is windows, flow or large. With another seed, the instances are drawn afresh.
"""

import logging
import sys

from crossdock import bounds
from crossdock.instances import bundled_names, generate
from crossdock.solver import solve

seconds, table, seed = float(sys.argv[1]), sys.argv[2], int((sys.argv[3:] or [2021])[0])
logging.getLogger("crossdock").setLevel(logging.ERROR)
names = [name for name in bundled_names() if name.startswith("windows")]
mixed = {"receiving_docks": 15, "shipping_docks": 15, "mixed_docks": 10}


def by_handover(*objectives):
    return [{"objective": o, "handover": h} for o in objectives for h in ("unit", "truck")]


def cell(instance):
    result = solve(instance, time_limit=seconds)
    root = [bounds.prices(instance, seconds)] if table == "flow" else []
    return ", ".join(map(str, dict.fromkeys([*root, result.lower_bound, result.objective_value])))


rows, columns = {
    "windows": (names, by_handover("makespan", "total-tardiness")),
    "flow": (["windows-08", *names[6:]], by_handover("total-flow-time")),
    "large": (["large-2"], [{"windows": True}, {"handover": "truck"}, mixed]),
}[table]
for name in rows:
    cells = (cell(generate(name, seed=seed, **options)) for options in columns)
    print(f"| {name}", *cells, sep=" | ", end=" |\n", flush=True)
