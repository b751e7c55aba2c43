"""The compiled entry to the exact search of `due_packing`, for the release-date tree."""

from ....runtime.kernels.compiler import kernel
from ..due_packing.energetic import passes_energetic_test
from ..due_packing.exact import begin_packing, pack
from ..due_packing.state import DOCK_COUNT, FAILS, JOB_COUNT, Packing
from ..pruning import CAPACITY


@kernel
def branch_on_release_dates(packing: Packing, is_first_step: bool, nodes: int) -> int:
    """Search for a packing for about this many nodes. Returns FITS, FAILS or UNDECIDED.

    The first step tries the energetic test and begins the search. Later steps continue it.
    """
    if is_first_step:
        count = packing.counters[JOB_COUNT]
        docks = packing.counters[DOCK_COUNT]
        margin = packing.margins[CAPACITY]
        if not passes_energetic_test(packing.durations, packing.deadlines, count, docks, margin):
            return FAILS
        begin_packing(packing)
    return pack(packing, nodes)
