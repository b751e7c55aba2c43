"""Energetic reasoning: a necessary condition for jobs to meet their deadlines on identical docks.

By any time t, the docks must have done all jobs that are due by t, and of every other job the part
that lies before t even if the job starts as late as it can. That work must not exceed the docks'
capacity. See Baptiste, Le Pape and Nuijten (1999), "Satisfiability tests and time-bound adjustments
for cumulative scheduling problems", Annals of Operations Research 92.

We test the intervals from 0 to each deadline, with a smaller capacity than t for each dock. A dock
that does no such part adds to that work only by jobs that are due by t, and so is of use only until
the deadline of its last job. Different docks have different last jobs.
"""

from ....runtime.arrays import Array
from ....runtime.kernels.compiler import helper


@helper
def passes_energetic_test(
    durations: Array, deadlines: Array, count: int, docks: int, margin: int
) -> bool:
    """Test the first `count` jobs, which must be sorted by falling deadline.

    Returns False only if they have no packing. The margin is added to the work.
    """
    due_work = 0
    for rank in range(count):
        due_work += durations[rank]
        if durations[rank] > deadlines[rank]:
            return False

    first_started = 0  # no job of a lower rank has to start before `time`
    for rank in range(count):
        time = deadlines[rank]
        if rank == 0 or time < deadlines[rank - 1]:
            while deadlines[first_started] - durations[first_started] >= time:
                first_started += 1
            partial_work = 0
            partial_jobs = 0
            for other in range(first_started, rank):
                part = max(0, time - deadlines[other] + durations[other])
                partial_work += part
                partial_jobs += part > 0  # avoids a branch in the hottest loop

            busy_docks = min(partial_jobs, docks)
            capacity = busy_docks * time
            for last_job in range(rank, min(count, rank + docks - busy_docks)):
                capacity += deadlines[last_job]
            if due_work + partial_work + margin > capacity:
                return False
        due_work -= durations[rank]
    return True
