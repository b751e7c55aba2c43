"""Deciding exactly whether a packing exists, by whichever of two searches suits the problem.

Both rest on the earliest-due-date rule of Jackson (1955): if a dock can serve a set of jobs on time
at all, it can do so in order of rising deadline. So only the assignment to docks is searched.

Call `begin_packing`, then `pack` until it has an answer, and then `read_packing`.
"""

from ....runtime.arrays import Array
from ....runtime.kernels.compiler import helper, inlined
from .by_docks import MAX_JOBS, begin_by_docks, pack_by_docks, read_by_docks
from .by_jobs import begin_by_jobs, pack_by_jobs, read_by_jobs
from .state import DEPTH, DOCK_COUNT, JOB_COUNT, SEARCH_NUMBER, Packing

# From this many docks on, the search goes dock by dock. At 10 docks and 20 jobs that is some 50
# times as fast as job by job. At 4 docks and 30 jobs it is 100 times as slow.
MANY_DOCKS = 5


@helper
def begin_packing(packing: Packing) -> None:
    """Start a new search on the jobs and docks that the packing holds."""
    packing.counters[DEPTH] = 0
    packing.counters[SEARCH_NUMBER] += 1
    if _goes_by_docks(packing):
        begin_by_docks(packing)
    else:
        begin_by_jobs(packing)


@helper
def pack(packing: Packing, nodes: int) -> int:
    """Continue the search for about this many nodes. Returns FITS, FAILS or UNDECIDED."""
    if _goes_by_docks(packing):
        return pack_by_docks(packing, nodes)
    return pack_by_jobs(packing, nodes)


@helper
def read_packing(packing: Packing, fits: bool, docks: Array, ends: Array) -> None:
    """Write each job's dock and end into `docks` and `ends`, which are indexed by truck.

    If the search has answered FITS, pass `fits` to get its packing, without idle time. Otherwise
    the result is a greedy guess, in which every job ends on time but may start before 0 or overlap
    another.
    """
    if fits and _goes_by_docks(packing):
        read_by_docks(packing, docks)
    else:
        read_by_jobs(packing, fits, docks, ends)

    # Move the jobs as early as they can go, by rising deadline.
    loads = packing.memory_row[: packing.counters[DOCK_COUNT]]
    for dock in range(len(loads)):
        loads[dock] = 0
    for rank in range(packing.counters[JOB_COUNT] - 1, -1, -1):
        truck = packing.trucks[rank]
        dock = docks[truck]
        loads[dock] += packing.durations[rank]
        ends[truck] = loads[dock] if fits else min(ends[truck], loads[dock])


@inlined
def _goes_by_docks(packing: Packing) -> bool:
    """Return whether this problem is searched dock by dock, and not job by job."""
    counters = packing.counters
    return bool(counters[DOCK_COUNT] >= MANY_DOCKS and counters[JOB_COUNT] <= MAX_JOBS)
