"""The workload bound: the lower bound for identical parallel machines, on each side's docks.

A truck's job is its stay plus the changeover time D. The trucks at one dock take the sum of their
jobs, less the last changeover. On the receiving side the last unit must still cross after that, and
on the shipping side the first unit must have crossed before. So with the moving time V, if some
dock has jobs of total length W, the makespan is at least W + V − D.

W is bounded as for the problem P||Cmax: by the mean work per dock and the longest job (McNaughton,
1959, "Scheduling with deadlines and loss functions", Management Science), and by the pigeonhole
principle. This is a reconstruction of the paper's bound.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np

from ..instances import Instance
from ..instances.objectives import SUM, TARDINESS
from ..instances.queries import least_stays, usable_docks
from ..rules.engines import require
from ..runtime.arrays import Ints

_Integers = TypeVar("_Integers", int, Ints)


class Side(NamedTuple):
    """One side as a parallel-machine problem: each truck's job, and the number of docks."""

    jobs: list[int]
    docks: int


def workload(instance: Instance) -> int:
    """Return a bound on the makespan, from the work that the docks of the busier side must share.

    It is the usual bound for identical parallel machines, plus the moving time, less one
    changeover.
    """
    busiest = max(machine_bound(jobs, docks) for jobs, docks in sides(instance))
    return busiest + overhead(instance)


def sides(instance: Instance) -> list[Side]:
    """Return the inbound and the outbound side as parallel-machine problems."""
    require("workload", instance, "The bound workload", ignoring=(TARDINESS, SUM))
    return [
        Side((stays + instance.changeover_time).tolist(), docks)
        for stays, docks in zip(least_stays(instance), usable_docks(instance), strict=True)
    ]


def overhead(instance: Instance) -> int:
    """Return what the makespan adds to a dock's jobs: one crossing, less the last changeover."""
    return instance.moving_time - instance.changeover_time


def machine_bound(jobs: Sequence[int], docks: int) -> int:
    """Return a lower bound on the total of the busiest dock, however the jobs are shared."""
    bound = divide_up(sum(jobs), docks)
    sum_of_longest = [0, *accumulate(sorted(jobs, reverse=True))]
    # Of the k × docks + 1 longest jobs some dock has k + 1, which are at best the shortest of them.
    for k in range((len(jobs) - 1) // docks + 1):
        count = k * docks + 1
        bound = max(bound, sum_of_longest[count] - sum_of_longest[count - (k + 1)])
    return bound


def busy_until(starts: Ints, jobs: Ints, docks: int) -> Ints:
    """Bound the time at which the docks can have done jobs that are sorted by earliest start.

    Each dock idles until its first job can start. So for any set of at least as many jobs as docks,
    the docks share the set's work and its smallest starts, one for each dock (Carlier, 1987,
    "Scheduling jobs with release dates and tails on identical machines to minimize the makespan",
    European Journal of Operational Research). Entry r of the result is the bound for the jobs from
    index r on.
    """
    idle = np.convolve(starts, np.ones(docks, np.int64), "valid")  # sums of consecutive starts
    work_from = jobs[::-1].cumsum()[::-1]
    total: Ints = idle + work_from[: len(idle)]
    return divide_up(total, docks)


def divide_up(dividend: _Integers, divisor: int) -> _Integers:
    """Divide and round up, in exact integer arithmetic."""
    return -(-dividend // divisor)
