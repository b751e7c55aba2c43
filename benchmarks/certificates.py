"""How far certificates get: certificates.py SECONDS TABLE

TABLE is bench, sums, cota, or a seed from which the 20 benchmarks' shapes are drawn afresh.
"""

import logging
import sys
import time

from crossdock import certify, read, solve
from crossdock.bounds import prices
from crossdock.bounds.certificates.certificate import checked
from crossdock.instances import generate, public
from crossdock.solver.certifying import SOLVING_SHARE

logging.disable()
seconds, table = float(sys.argv[1]), sys.argv[2]
names = [f"bench-{number:02}" for number in range(1, 21)]
if table == "sums":
    instances = [
        read(f"windows-{number}", handover=handover, objective=f"total-{objective}")
        for number in ("08", "12", "15", "17", "20")
        for handover in ("unit", "truck")
        for objective in ("tardiness", "flow-time")
    ]
elif table == "cota":
    instances = list(map(read, public.SAMPLE))
else:
    instances = [read(n) if table == "bench" else generate(n, seed=int(table)) for n in names]

print("| Instance | Root of prices | Certified | Proven | Value | kB | Check s |")
for instance in instances:
    result = solve(instance, time_limit=SOLVING_SHARE * seconds)
    found = certify(instance, result, time_limit=max(0, seconds - result.seconds))
    began = time.perf_counter()
    checked(instance, found.text.encode(), instance.name)
    took, root = time.perf_counter() - began, prices(instance) if table == "sums" else "-"
    name = f"{instance.name} {instance.handover} {instance.objective}"
    cells = root, found.bound, result.lower_bound, result.objective_value, len(found.text) // 1000
    print(f"| {name}", *cells, f"{took:.1f} |", sep=" | ", flush=True)
