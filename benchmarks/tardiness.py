"""The search on total tardiness, beside another version: tardiness.py SECONDS [FOLDER]

FOLDER holds that version's checkout, under the name crossdock. It gets SECONDS on one thread, and
this version is then timed to the same value. Without a folder, the other version is this one. The
instances have whole trucks, and seeds on which nothing was tuned. One run's value is much a matter
of luck, so each figure is the median of three runs.
"""

import json
import math
import os
import subprocess
import sys
from statistics import median

CASES = [("bench-20", seed) for seed in range(41, 47)] + [
    ("large-2", seed) for seed in (41, 42, 43)
]
SEARCH_SEEDS = 0, 1, 2
RUN = """
import json, sys
from crossdock import solve
from crossdock.instances import generate

shape, seed, search_seed, seconds, target = json.loads(sys.argv[1])
options = {"windows": True, "handover": "truck", "objective": "total-tardiness"}
solve(generate("bench-03", **options), "search", iterations=100)  # loads the kernels
result = solve(
    generate(shape, seed=seed, **options), "search", time_limit=seconds, threads=1,
    seed=search_seed, callback=lambda progress: progress.objective_value <= target,
)
print(json.dumps([point[:2] for point in result.history]))
"""


def histories(shape, seed, seconds, target=0, folder=None):
    """Yield for each run the seconds and the value of each improvement."""
    environment = os.environ | ({"PYTHONPATH": folder} if folder else {})
    for search_seed in SEARCH_SEEDS:
        arguments = json.dumps([shape, seed, search_seed, seconds, target])
        command = [sys.executable, "-P", "-c", RUN, arguments]
        yield json.loads(subprocess.check_output(command, env=environment))


def seconds_to(value, runs):
    return median(
        next((seconds for seconds, reached in run if reached <= value), math.inf) for run in runs
    )


limit = float(sys.argv[1])
folder = next(iter(sys.argv[2:]), None)
print("| Shape | Seed | The other's value | Its seconds to that | Our seconds to that |")
for shape, seed in CASES if folder else CASES[:1]:
    theirs = list(histories(shape, seed, limit, folder=folder))
    value = median(min(reached for _, reached in run) for run in theirs)
    ours = list(histories(shape, seed, limit, target=value))
    times = (f"{seconds_to(value, runs):.2f}" for runs in (theirs, ours))
    print(f"| {shape}", seed, value, *times, sep=" | ", end=" |\n", flush=True)
