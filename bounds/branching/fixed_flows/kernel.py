"""The fixed-flow tree: branch and bound on deadlines, for trucks with fixed flows between them.

`rules/links.py` states the problem. Each side is a set of jobs on identical docks, and the outbound
side runs backwards in time. A truck's *mark* is the end of its job less a constant offset. Two
trucks are *linked* if goods must pass between them, and their marks must then add up to at most the
horizon. The tree decides whether such marks exist.

A node gives each truck a deadline. It is processed in three steps:

1. Shaving lowers the deadlines, and each side is packed on its docks by itself (`sides`). If one
   side has no packing, the node is pruned.
2. If the two packings keep every link, they are a solution.
3. Otherwise a *threshold* is laid through a violated link (`thresholds`). That is a time t on one
   side and horizon − 1 − t on the other. A truck is *late* if its mark exceeds its side's time, and
   otherwise *early*. Two linked trucks cannot both be late, so a branch either makes all of a
   truck's *partners*, the trucks linked to it, early, or the truck itself. This loses no solution.
   Once no two linked trucks can both be late, the node returns to step 1, and its deadlines exclude
   the former pair of packings.

The algorithm is our own. Its argument at a single threshold is the union bound of Provezano
Coutinho (2026), github.com/provezano/crossdock-union-bounds. See also docs/trees.md.
"""

from ....rules.links import Links
from ....runtime.kernels.compiler import kernel
from ..due_packing.exact import begin_packing, pack, read_packing
from ..due_packing.state import FITS, UNDECIDED
from ..pruning import EXHAUSTED, LEAF, PAUSED
from .sides import LONG_SEARCH_NODES, SHORT_SEARCH_NODES, load_side, pack_both_sides, shave
from .state import INBOUND, NONE, OUTBOUND, PENDING_SIDE, SIDE, TOP, State
from .thresholds import branch_at_threshold, choose_threshold

# A step that packs counts as this many more nodes, so that a node stands for a similar effort.
_PACKING_COST = 20
_VISITS_PER_NODE = 50  # of the search for bicliques
_UNDECIDED_SIDE_COST = LONG_SEARCH_NODES // SHORT_SEARCH_NODES


@kernel
def branch_on_fixed_flows(links: Links, state: State, nodes: int) -> int:
    """Continue the search for about this many nodes.

    Returns LEAF if `state.docks` and `state.ends` are a solution, and EXHAUSTED if there is none.
    Returns PAUSED if the nodes have run out or the stack is full.
    """
    counters = state.counters
    is_packed = state.is_packed
    while counters[TOP] >= 0:
        top = counters[TOP]
        if nodes <= 0 or top + 1 == len(state.deadlines):
            return PAUSED
        nodes -= 1
        if state.thresholds[top, SIDE] != NONE:
            nodes -= branch_at_threshold(links, state, top) // _VISITS_PER_NODE
            continue

        nodes -= _PACKING_COST
        deadlines = state.deadlines[top]
        if counters[PENDING_SIDE] != NONE:
            status = pack(state.packing, SHORT_SEARCH_NODES)
            if status == UNDECIDED:
                continue
            survives = status == FITS
            if survives:
                read_packing(state.packing, True, state.docks, state.ends)
                is_packed[counters[PENDING_SIDE]] = 1
            counters[PENDING_SIDE] = NONE
        else:
            survives = shave(links, state, deadlines) and pack_both_sides(links, state, deadlines)
            undecided_sides = 2 - is_packed[INBOUND] - is_packed[OUTBOUND]
            nodes -= _UNDECIDED_SIDE_COST * undecided_sides

        if not survives:
            counters[TOP] -= 1
        elif not choose_threshold(links, state, top):
            if is_packed[INBOUND] and is_packed[OUTBOUND]:
                return LEAF
            # No link is violated, but one packing is only a guess. It has to be decided after all.
            counters[PENDING_SIDE] = OUTBOUND if is_packed[INBOUND] else INBOUND
            load_side(links, state, deadlines, counters[PENDING_SIDE], NONE, 0)
            begin_packing(state.packing)
    return EXHAUSTED
