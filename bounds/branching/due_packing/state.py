"""The input and the working memory of a search for a packing.

Jobs are sorted by falling deadline, and a job's rank is its position in that order.
"""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import WORD_BITS, Array, zeros
from ..memory import KEY, memory_for

FAILS, UNDECIDED, FITS = range(3)  # the answers of a search

# The entries of `Packing.counters`.
JOB_COUNT = 0
DOCK_COUNT = 1
DEPTH = 2  # where a paused search resumes: a rank in `by_jobs`, and a frame in `by_docks`
SEARCH_NUMBER = 3  # how many searches have begun
SUM_WORDS = 4  # how many words of each row of `Packing.subset_sums` are in use
_COUNTERS = 5

# The columns of `Packing.frames`. A frame is a partly filled dock. Sets are bit sets of ranks.
UNPACKED = 0  # the set of jobs that the earlier docks have left
TAKEN = 1  # those of them that this dock takes
OPEN = 2  # those of them on which it has yet to decide
TAKEN_WORK = 3  # the total duration of the jobs that it takes
SKIPPED_WORK = 4  # the total duration of the jobs that it leaves to later docks
PIVOT = 5  # the rank of the job that it must take
LATER_DOCKS = 6  # the number of docks that are still empty
_FRAME_WIDTH = 7

# The rows of `Packing.remaining`.
REMAINING_DURATIONS = 0  # scratch for the energetic test
REMAINING_DEADLINES = 1  # likewise
REMAINING_SETS = 2  # the UNPACKED set of each dock so far, by its number of LATER_DOCKS
_REMAINING_ROWS = 3

# The columns of the key in `Packing.memory_row`.
KEY_SEARCH = KEY  # the search's number, so that the rows of earlier searches never match
KEY_JOBS = KEY + 1  # the jobs that are left: a first rank in `by_jobs`, and a set in `by_docks`
KEY_DOCKS = KEY + 2  # their docks: each one's free time in `by_jobs`, their number in `by_docks`

_MAX_SUM_WORDS = 512  # with longer times, subset sums are not computed
_MEMORY_BYTES = 2**21


class Packing(NamedTuple):
    """A problem of parallel machines with deadlines, and the state of the search that decides it.

    The caller fills in the first three arrays, `JOB_COUNT` and `DOCK_COUNT`. One `Packing` can
    serve for many problems in turn.

    Attributes
    ----------
    trucks
        The truck that each job stands for, by rank.
    durations, deadlines
        Each job's duration and latest end, by rank.
    counters
        The scalars, indexed by `JOB_COUNT` and the constants after it.
    memory_row
        Scratch in which a state is written for the memory. Between searches it holds dock times.
    memory
        The states from which no packing exists, as in `branching/memory.py`.
    margins
        The margin of each pruning test, as in `branching/pruning.py`.
    work_from
        For `by_jobs`: the total duration of the jobs from each rank on.
    choices
        For `by_jobs`: the position in `free` of the dock that each job has taken, by rank.
    subset_sums
        For `by_jobs`: the bit set of the loads that the jobs from a rank on can give one dock, by
        [rank, word].
    free
        For `by_jobs`: the docks' free times before a job is placed, by [rank, position]. Each row
        is in falling order, and is capped at that job's deadline.
    frames
        For `by_docks`: the stack of the depth-first search, by [frame, column].
    remaining
        For `by_docks`: the jobs that are left, in the rows named above. They share one array
        because numba copies the header of every array at every call.
    """

    trucks: Array
    durations: Array
    deadlines: Array
    counters: Array
    memory_row: Array
    memory: Array
    margins: Array
    work_from: Array
    choices: Array
    subset_sums: Array
    free: Array
    frames: Array
    remaining: Array


def packing_for(jobs: int, docks: int, latest_deadline: int, margins: Array) -> Packing:
    """Allocate a packing for up to these numbers of jobs and docks, and no later deadline."""
    sum_words = latest_deadline // WORD_BITS + 1
    if sum_words > _MAX_SUM_WORDS:
        sum_words = 0
    row_width = KEY_DOCKS + docks
    ranks = jobs + 1  # the last rank stands for the state in which all jobs are placed
    return Packing(
        trucks=zeros(ranks),
        durations=zeros(ranks),
        deadlines=zeros(ranks),
        counters=zeros(_COUNTERS),
        memory_row=zeros(row_width),
        memory=memory_for(row_width, _MEMORY_BYTES, np.int64),
        margins=margins,
        work_from=zeros(ranks),
        choices=zeros(ranks),
        subset_sums=zeros(ranks, sum_words),
        free=zeros(ranks, docks),
        frames=zeros(jobs + docks + 1, _FRAME_WIDTH),
        remaining=zeros(_REMAINING_ROWS, jobs),
    )
