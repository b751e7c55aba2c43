"""The most trucks a side that `auto` proves, up to its first miss: reach.py SECONDS"""

import sys

from crossdock.instances import generate
from crossdock.solver import solve

SIZES = range(10, 25, 2)


def reach(family, docks):
    for trucks in SIZES:
        instance = generate(
            seed=1,
            family=family,
            inbound=trucks,
            outbound=trucks,
            products=2 * trucks if family == "pooled" else trucks,
            units=300 * trucks,
            receiving_docks=docks,
            shipping_docks=docks,
        )
        if solve(instance, time_limit=float(sys.argv[1])).status != "optimal":
            return trucks - SIZES.step if trucks > SIZES[0] else f"under {trucks}"
    return f"{SIZES[-1]} or more"


print("| Docks a side | 1 | 2 | 3 |")
for family in ("pooled", "addressed"):
    print(f"| {family}", *(reach(family, d) for d in (1, 2, 3)), sep=" | ", end=" |\n", flush=True)
