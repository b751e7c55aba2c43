"""The search on total tardiness, beside another version: tardiness.py SECONDS [FOLDER]

FOLDER holds that version's checkout, under the name crossdock. It gets SECONDS on one thread, and
this version is then timed to the same value. Without a folder, the other version is this one. The
instances have whole trucks, and seeds on which nothing was tuned.
"""

import json
import os
import subprocess
import sys

CASES = [("bench-20", seed) for seed in range(31, 37)] + [
    ("large-2", seed) for seed in (31, 32, 33)
]
RUN = """
import json, sys
from crossdock import solve
from crossdock.instances import generate

shape, seed, seconds, target = json.loads(sys.argv[1])
options = {"windows": True, "handover": "truck", "objective": "total-tardiness"}
solve(generate("bench-03", **options), "search", iterations=100)  # loads the kernels
result = solve(
    generate(shape, seed=seed, **options), "search", time_limit=seconds, threads=1,
    callback=lambda progress: progress.objective_value <= target,
)
print(json.dumps([point[:2] for point in result.history]))
"""


def history(shape, seed, seconds, target=0, folder=None):
    """Return the seconds and the value of each improvement, from a process of its own."""
    environment = os.environ | ({"PYTHONPATH": folder} if folder else {})
    command = [sys.executable, "-P", "-c", RUN, json.dumps([shape, seed, seconds, target])]
    return json.loads(subprocess.check_output(command, env=environment))


def seconds_to(value, points):
    return next((f"{seconds:.2f}" for seconds, reached in points if reached <= value), "never")


limit, *folder = sys.argv[1:]
print("| Shape | Seed | The other's value | Its seconds to that | Ours | Our value by a quarter |")
for shape, seed in CASES if folder else CASES[:1]:
    theirs = history(shape, seed, float(limit), folder=next(iter(folder), None))
    value = min(reached for _, reached in theirs)
    ours = history(shape, seed, float(limit), target=value)
    early = min((reached for seconds, reached in ours if seconds <= float(limit) / 4), default="–")
    cells = shape, seed, value, seconds_to(value, theirs), seconds_to(value, ours), early
    print("|", " | ".join(map(str, cells)), "|", flush=True)
