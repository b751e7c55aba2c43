"""Improve the bundled table of bounds and schedules: refresh_known.py SECONDS [NAME...]"""

import gzip
import json
import sys

from crossdock.instances import bundled_names, public, read
from crossdock.instances.queries import fingerprint
from crossdock.solver import solve
from crossdock.validation.deviations import known


def improve(result):
    name, instance = result.instance, read(result.instance)
    old = known.known(instance)
    schedules = [result.schedule, *([old.schedule] if old else [])]
    schedule = min(schedules, key=lambda schedule: schedule.makespan)
    bounds = [(result.lower_bound, result.bound_source), *([old[:2]] if old else [])]
    lower_bound, source = max(bounds, key=lambda pair: pair[0])
    known.table()[name] = {
        "fingerprint": fingerprint(instance),
        "lower_bound": lower_bound,
        "bound_source": source,
        "makespan": schedule.makespan,
    }
    parts = json.dumps(list(vars(schedule).values()), separators=(",", ":"))
    known.schedule_path(name).write_bytes(gzip.compress(parts.encode(), mtime=0))
    known.TABLE.write_text(json.dumps(known.table(), indent=1, sort_keys=True) + "\n")
    print(name, lower_bound, source, schedule.makespan, flush=True)


if __name__ == "__main__":
    for name in sys.argv[2:] or [*bundled_names(), *public.SAMPLE]:
        improve(solve(read(name), time_limit=float(sys.argv[1])))
