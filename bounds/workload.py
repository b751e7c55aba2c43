"""The closed-form bound from the work at each side's docks."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ..instances import Instance
from ..instances.objectives import SUM, TARDINESS
from ..instances.queries import least_stays, usable_docks
from ..rules.engines import require
from ..runtime.arrays import Ints


def workload(instance: Instance) -> int:
    """A bound on the makespan, from the work that the docks of the busier side must share.

    It is the usual bound for identical parallel machines, plus the moving time, less one
    changeover.
    """
    busiest = max(machine_bound(jobs, docks) for jobs, docks in sides(instance))
    return busiest + overhead(instance)


def sides(instance: Instance) -> list[tuple[list[int], int]]:
    """Each side as a parallel-machine problem: a job of stay + D for each truck, and the docks."""
    require("workload", instance, "The bound workload", ignoring=(TARDINESS, SUM))
    return [
        ((loads + instance.changeover_time).tolist(), docks)
        for loads, docks in zip(least_stays(instance), usable_docks(instance), strict=True)
    ]


def overhead(instance: Instance) -> int:
    """What the makespan adds to a dock's jobs: one crossing, less the last changeover."""
    return instance.moving_time - instance.changeover_time


def machine_bound(jobs: Sequence[int], docks: int) -> int:
    longest = [0, *accumulate(sorted(jobs, reverse=True))]
    # Of the k × docks + 1 longest jobs, some dock has k + 1.
    crowded = (
        longest[k * docks + 1] - longest[k * docks - k] for k in range((len(jobs) - 1) // docks + 1)
    )
    return max(-(-sum(jobs) // docks), *crowded)


def busy_until(starts: Ints, jobs: Ints, docks: int) -> Ints:
    """For the jobs from each rank on, a time before which the docks cannot have done them.

    They come by earliest start. As many as there are docks begin the docks' work.
    """
    idle = np.convolve(starts, np.ones(docks, np.int64), "valid")
    done: Ints = -(-(idle + jobs[::-1].cumsum()[::-1][: len(idle)]) // docks)
    return done
