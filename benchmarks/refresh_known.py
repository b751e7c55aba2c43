"""Refresh the bundled table of bounds and schedules: refresh_known.py SECONDS [NAME...]

A schedule can be checked, so the best one stays. A bound is only as good as the code that proved
it. So one from another commit is replaced, even by a lower one. With 0 seconds only the
certificates are refreshed. One from the Lagrangian tree is bundled only if it is small, and meets
the schedule.
"""

import gzip
import json
import subprocess
import sys

from crossdock.bounds.certificates.certificate import certificate_of, problem_of
from crossdock.bounds.certificates.unions import union_proof
from crossdock.instances import bundled_names, public, read
from crossdock.instances.queries import fingerprint
from crossdock.rules.engines import runs
from crossdock.runtime.budget import Budget
from crossdock.solver import certify, solve
from crossdock.validation.deviations import known
from crossdock.validation.deviations.reference import tabled_result

MOST_BYTES = 300_000


def present_commit():
    def git(*arguments):
        command = ["git", "-C", known.FOLDER, *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()

    if git("status", "--porcelain", "--", ":/*.py"):
        sys.exit("Commit the code first: each bound is stored with its commit.")
    return git("rev-parse", "--short=7", "HEAD")


def save():
    known.TABLE.write_text(json.dumps(known.table(), indent=1, sort_keys=True) + "\n")


def refresh(result, commit):
    name, instance = result.instance, read(result.instance)
    old = known.known(instance)
    schedules = [result.schedule, *([old.schedule] if old else [])]
    schedule = min(schedules, key=lambda schedule: schedule.makespan)
    bounds = [(result.lower_bound, result.bound_source)]
    bounds += [old[:2]] if old and known.table()[name]["bound_commit"] == commit else []
    lower_bound, source = max(bounds, key=lambda pair: pair[0])
    known.table()[name] = known.table().get(name, {}) | {
        "fingerprint": fingerprint(instance),
        "lower_bound": lower_bound,
        "bound_source": source,
        "bound_commit": commit,
        "makespan": schedule.makespan,
    }
    parts = json.dumps(list(vars(schedule).values()), separators=(",", ":"))
    known.schedule_path(name).write_bytes(gzip.compress(parts.encode(), mtime=0))
    save()
    print(name, lower_bound, source, schedule.makespan, flush=True)


def refresh_certificate(name):
    best = tabled_result(instance := read(name))
    found = certify(instance, best, branching=False)
    union = runs("union", instance) and union_proof(instance, found.bound, Budget(2))
    if union:
        found = certificate_of(problem_of(instance), union.bound, [union.step])
    if found.bound < best.makespan == best.lower_bound:
        larger = certify(instance, best, time_limit=2)
        if larger.bound == best.makespan and len(larger.text) < MOST_BYTES:
            found = larger
    known.certificate_path(name).write_bytes(gzip.compress(found.text.encode(), mtime=0))
    entry = known.table()[name]
    entry["certified_bound"] = found.bound
    if found.bound > entry["lower_bound"]:
        entry.update(lower_bound=found.bound, bound_source="certificate")
    save()
    print(name, "certified", found.bound, "of", best.makespan, flush=True)


if __name__ == "__main__":
    head = (seconds := float(sys.argv[1])) and present_commit()
    for name in sys.argv[2:] or [*bundled_names(), *public.SAMPLE]:
        if seconds:
            refresh(solve(read(name), time_limit=seconds), head)
        refresh_certificate(name)
