"""One side's packing, in time that runs backwards, so that an arrival is a limit."""

from ....runtime.kernels.compiler import kernel
from ..due_packing.exact import begin_packing, pack
from ..due_packing.room import COUNT, DOCKS, FAILS, Packing, has_room
from ..pruning import ROOM


@kernel
def branch_on_release_dates(packing: Packing, begins: bool, nodes: int) -> int:
    count, docks = packing.figures[COUNT], packing.figures[DOCKS]
    if begins:
        if not has_room(packing.jobs, packing.limits, count, docks, packing.margins[ROOM]):
            return FAILS
        begin_packing(packing)
    return pack(packing, nodes)
