"""The fixed-flow tree: it gives limits to the trucks that matter, and packs the rest.

A node is a limit on each truck's end. A threshold is a time on one side, and the horizon less that
time on the other, so that no two linked trucks are both late. A branch makes a truck early, or else
all of its links. docs/trees.md proves that no schedule is lost.
"""

from typing import NamedTuple

import numpy as np

from ....rules.links import Links, horizon_of
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.bits import flip_bit, has_bit, lowest_bit, shared
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.sequences import NEVER, copy, sort_by
from ..due_packing.exact import begin_packing, pack, read_packing
from ..due_packing.room import COUNT, DOCKS, FAILS, FITS, UNDECIDED, Packing, has_room, packing_for
from ..pruning import BARRED, EXHAUSTED, LATE, LEAF, PAUSED, PROBING, ROOM

TOP, PENDING = range(2)
SIDE, TIME = range(2)
_NONE = -1
_FIRST_FRAMES = 32
# Tuned on public instances of 20 and 30 inbound trucks, with seeds 21 to 25.
_PACKING_NODES = 200  # of the exact test, in a probe or for one step of this tree
_PATIENCE = 15_000  # its nodes before we branch without its answer
_FEW_JOBS = 2.5  # to a dock: then it pays in probes too
_THRESHOLDS_TRIED = 7


class State(NamedTuple):
    horizon: int
    limits: Array  # [frame, truck]
    thresholds: Array  # [frame]: the side that is branched on, or none, and its time
    barred: Array  # [frame]: the bit set of trucks that were tried late at this threshold
    figures: Array  # the top frame, and the side whose packing must be settled, or none
    docks: Array  # [truck]: in its side's last packing
    ends: Array  # [truck]: likewise
    fits: Array  # [side]: whether that packing is real, or a guess
    order: Array  # each side's trucks, by falling limit
    keys: Array  # [truck]
    late: Array  # [side]: the bit set of trucks that may still be late
    weights: Array  # [truck]: the work that it could do after the threshold
    spare: Array  # [side]: the weight that may yet become early
    packing: Packing


def state_for(links: Links, makespan: int, margins: Array) -> State:
    count, words = links.linked.shape
    latest = horizon_of(links, makespan - links.changeover)
    return State(
        horizon_of(links, makespan),
        np.full((_FIRST_FRAMES, count), latest, np.int64),
        np.full((_FIRST_FRAMES, 2), _NONE, np.int64),
        zeros(_FIRST_FRAMES, words),
        writable([0, _NONE]),
        zeros(count),
        zeros(count),
        zeros(2),
        writable(range(count)),
        zeros(count),
        zeros(2, words),
        zeros(count),
        zeros(2),
        packing_for(int(np.diff(links.first).max()), max(links.docks), max(latest, 0), margins),
    )


def with_room(tree: State) -> State:
    """The tree, with more frames if `explore` has paused for want of them."""
    if tree.figures[TOP] + 1 < len(tree.limits):
        return tree
    limits, thresholds, barred = (
        np.tile(part, (2, 1)) for part in (tree.limits, tree.thresholds, tree.barred)
    )
    return tree._replace(limits=limits, thresholds=thresholds, barred=barred)


@kernel
def branch_on_fixed_flows(links: Links, tree: State, nodes: int) -> int:
    """At a leaf, `docks` and `ends` keep every link."""
    figures = tree.figures
    while figures[TOP] >= 0:
        top = figures[TOP]
        if nodes <= 0 or top + 1 == len(tree.limits):
            return PAUSED
        nodes -= 1
        if tree.thresholds[top, SIDE] != _NONE:
            _branch(links, tree, top)
            continue
        nodes -= 20
        if figures[PENDING] != _NONE:
            status = pack(tree.packing, _PACKING_NODES)
            if status == UNDECIDED:
                continue
            if status == FITS:
                read_packing(tree.packing, True, tree.docks, tree.ends)
                tree.fits[figures[PENDING]] = 1
            figures[PENDING], alive = _NONE, status == FITS
        else:
            limits = tree.limits[top]
            alive = _tighten(links, tree, limits) and _pack_both(links, tree, limits)
            nodes -= _PATIENCE // _PACKING_NODES * (2 - tree.fits[0] - tree.fits[1])
        if not alive:
            figures[TOP] -= 1
        elif not _choose_threshold(links, tree, top):
            if tree.fits[0] and tree.fits[1]:
                return LEAF
            figures[PENDING] = tree.fits[0]
            _line_up(links, tree, tree.limits[top], figures[PENDING], _NONE, 0)
            begin_packing(tree.packing)
    return EXHAUSTED


@helper
def _tighten(links: Links, tree: State, limits: Array) -> bool:
    """Lower each truck's limit until the other side has room for what it would ask of its links."""
    side, calm = 0, 0
    while calm < 2:
        other, calm = 1 - side, calm + 1
        _sort(links, tree, limits, other)
        if not _admits(links, tree, limits, other, _NONE, 0):
            return False
        known = tree.ends if _still_fits(links, tree, limits, other) else limits
        for truck in range(links.first[side], links.first[side + 1]):
            asked = tree.horizon - limits[truck] + links.offsets[truck]
            enough = _latest_link(links, known, other, truck)
            if asked >= enough or _admits(links, tree, limits, other, truck, asked):
                continue
            refused, step = asked, 1
            while refused + 1 < enough:
                tried = min(refused + step, (refused + enough) // 2)
                if _admits(links, tree, limits, other, truck, tried):
                    enough = tried
                else:
                    refused, step = tried, 4 * step
            limits[truck] -= max(0, enough - asked + tree.packing.margins[PROBING])
            if tree.packing.margins[PROBING] >= 0:
                calm = 1
        side = other
    return True


@inlined
def _latest_link(links: Links, ends: Array, side: int, truck: int) -> int:
    """The greatest mark of the truck's links, which are on that side."""
    latest = -NEVER
    for word in range(links.linked.shape[1]):
        bits = links.linked[truck, word]
        while bits:
            link = links.first[side] + 64 * word + lowest_bit(bits)
            bits &= bits - 1
            latest = max(latest, ends[link] - links.offsets[link])
    return latest


@helper
def _sort(links: Links, tree: State, limits: Array, side: int) -> None:
    """Of equal limits, the longest job goes first: the packing is then decided soonest."""
    for truck in range(links.first[side], links.first[side + 1]):
        tree.keys[truck] = -(limits[truck] << 31) - links.jobs[truck]
    sort_by(tree.order[links.first[side] : links.first[side + 1]], tree.keys)


@helper
def _admits(links: Links, tree: State, limits: Array, side: int, truck: int, mark: int) -> bool:
    _line_up(links, tree, limits, side, truck, mark)
    packing = tree.packing
    count, docks = packing.figures[COUNT], packing.figures[DOCKS]
    if not has_room(packing.jobs, packing.limits, count, docks, packing.margins[ROOM]):
        return False
    if truck == _NONE or count > _FEW_JOBS * docks:
        return True
    begin_packing(packing)
    return pack(packing, _PACKING_NODES) != FAILS


@helper
def _line_up(links: Links, tree: State, limits: Array, side: int, truck: int, mark: int) -> None:
    """Hand a sorted side to the packing, with no greater a mark for that truck's links."""
    packing, first, count, held = tree.packing, links.first[side], 0, 0
    waiting = tree.keys[first:]
    for own in tree.order[first : links.first[side + 1]]:
        limit = limits[own]
        if truck != _NONE and has_bit(links.linked[truck], own - first) & (limit > mark):
            waiting[held], held = own, held + 1
            continue
        if limit <= mark:
            count, held = _release(links, packing, limits, waiting[:held], mark, count), 0
        count = _append(packing, count, own, links.jobs[own], limit)
    packing.figures[COUNT] = _release(links, packing, limits, waiting[:held], mark, count)
    packing.figures[DOCKS] = links.docks[side]


@inlined
def _release(links: Links, packing: Packing, limits: Array, held: Array, mark: int, at: int) -> int:
    for own in held:
        at = _append(packing, at, own, links.jobs[own], min(limits[own], mark + links.offsets[own]))
    return at


@inlined
def _append(packing: Packing, count: int, truck: int, job: int, limit: int) -> int:
    trucks, jobs, limits, rank = packing.trucks, packing.jobs, packing.limits, count
    while rank and limits[rank - 1] < limit:
        trucks[rank], jobs[rank], limits[rank] = trucks[rank - 1], jobs[rank - 1], limits[rank - 1]
        rank -= 1
    trucks[rank], jobs[rank], limits[rank] = truck, job, limit
    return count + 1


@inlined
def _still_fits(links: Links, tree: State, limits: Array, side: int) -> bool:
    fits = tree.fits[side] != 0
    for truck in range(links.first[side], links.first[side + 1]):
        fits &= tree.ends[truck] <= limits[truck]
    return bool(fits)


@helper
def _pack_both(links: Links, tree: State, limits: Array) -> bool:
    for side in range(2):
        _sort(links, tree, limits, side)
        if not _still_fits(links, tree, limits, side):
            _line_up(links, tree, limits, side, _NONE, 0)
            begin_packing(tree.packing)
            status = pack(tree.packing, _PATIENCE)
            if status == FAILS:
                return False
            tree.fits[side] = status == FITS
            read_packing(tree.packing, status == FITS, tree.docks, tree.ends)
    return True


@helper
def _choose_threshold(links: Links, tree: State, top: int) -> bool:
    """One through links that the packings break, where both sides need many trucks to be late."""
    allowed, inbound, low, high = tree.keys, links.first[1], NEVER, -NEVER
    for truck in range(inbound):
        allowed[truck] = tree.horizon - _latest_link(links, tree.ends, 1, truck)
        if tree.ends[truck] - links.offsets[truck] > allowed[truck]:
            low = min(low, allowed[truck])
            high = max(high, tree.ends[truck] - links.offsets[truck] - 1)
    if low > high:
        return False
    best = 0.0
    for sample in range(_THRESHOLDS_TRIED):
        wanted, threshold = low + (high - low) * (2 * sample + 1) // (2 * _THRESHOLDS_TRIED), NEVER
        for truck in range(inbound):
            nearest = min(max(wanted, allowed[truck]), tree.ends[truck] - links.offsets[truck] - 1)
            if nearest >= allowed[truck] and abs(nearest - wanted) < abs(threshold - wanted):
                threshold = nearest
        own = _weigh(links, tree, tree.limits[top], 0, threshold)
        other = _weigh(links, tree, tree.limits[top], 1, tree.horizon - 1 - threshold)
        score = (own + 0.05) * (other + 0.05)
        if score > best:
            best, tree.thresholds[top, SIDE] = score, other < own
            tree.thresholds[top, TIME] = tree.horizon - 1 - threshold if other < own else threshold
    for word in range(tree.barred.shape[1]):
        tree.barred[top, word] = 0
    return True


@helper
def _weigh(links: Links, tree: State, limits: Array, side: int, threshold: int) -> float:
    """Find the trucks that may be late. Returns about how many of them must be."""
    first, last, late = links.first[side], links.first[side + 1], tree.late[side]
    work = weight = count = reach = 0
    for word in range(len(late)):
        late[word] = 0
    for truck in range(first, last):
        work, reach = work + links.jobs[truck], max(reach, links.offsets[truck])
    now = max(0, threshold + reach)  # no early truck is at work after this
    for truck in range(first, last):
        if limits[truck] - links.offsets[truck] > threshold:
            flip_bit(late, truck - first)
            tree.weights[truck] = max(0, min(links.jobs[truck], limits[truck] - now))
            weight, count = weight + tree.weights[truck], count + 1
    needed = work - links.docks[side] * now
    tree.spare[side] = weight - needed - tree.packing.margins[LATE]
    return float(max(0, needed) * count / max(1, weight))


@helper
def _branch(links: Links, tree: State, top: int) -> None:
    limits, side, threshold = (
        tree.limits[top],
        tree.thresholds[top, SIDE],
        tree.thresholds[top, TIME],
    )
    other, other_time = 1 - side, tree.horizon - 1 - threshold
    _weigh(links, tree, limits, side, threshold)
    _weigh(links, tree, limits, other, other_time)
    truck = _sift(links, tree, limits, side, threshold)
    if min(tree.spare[0], tree.spare[1]) < 0 or _was_tried(links, tree, top):
        tree.figures[TOP] -= 1
        return
    if truck == _NONE:
        tree.thresholds[top, SIDE] = _NONE
        return
    child, first = tree.limits[top + 1], links.first[other]
    copy(child, limits)
    copy(tree.thresholds[top + 1], tree.thresholds[top])
    copy(tree.barred[top + 1], tree.barred[top])
    for link in range(first, links.first[other + 1]):
        if has_bit(links.linked[truck], link - first):
            child[link] = min(child[link], other_time + links.offsets[link])
    limits[truck] = threshold + links.offsets[truck]
    flip_bit(tree.barred[top], truck - links.first[side])
    tree.figures[TOP] += 1


@helper
def _sift(links: Links, tree: State, limits: Array, side: int, threshold: int) -> int:
    """Make early each truck whose links weigh too much. Returns one to branch on, or none."""
    other, chosen, best = 1 - side, _NONE, 0.0
    for truck in range(links.first[side], links.first[side + 1]):
        if not has_bit(tree.late[side], truck - links.first[side]):
            continue
        lost = conflicts = 0
        for word in range(links.linked.shape[1]):
            bits = links.linked[truck, word] & tree.late[other, word]
            conflicts |= bits
            while bits:
                lost += tree.weights[links.first[other] + 64 * word + lowest_bit(bits)]
                bits &= bits - 1
        if lost > tree.spare[other]:
            limits[truck] = threshold + links.offsets[truck]
            flip_bit(tree.late[side], truck - links.first[side])
            tree.spare[side] -= tree.weights[truck]
        elif conflicts:
            score = (tree.weights[truck] + 1.0) * (lost + 1)
            if score > best:
                chosen, best = truck, score
    return chosen


@inlined
def _was_tried(links: Links, tree: State, top: int) -> bool:
    """Whether a barred truck could be late at no cost. Its own branch then held this node."""
    side = tree.thresholds[top, SIDE]
    for number in range(links.first[side + 1] - links.first[side]):
        links_of_it = links.linked[links.first[side] + number]
        allowed = tree.packing.margins[BARRED]  # of its links that may still be late
        if (
            has_bit(tree.barred[top], number)
            and shared(links_of_it, tree.late[1 - side]) <= allowed
        ):
            return True
    return False
