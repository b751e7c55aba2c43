"""Branching in the fixed-flow tree: choosing a threshold, and the trucks that may be late at it.

`kernel` defines thresholds, and early and late trucks. Three rules prune here:

- Late work. What a side's docks cannot do by the time that its early trucks have ended, its late
  trucks must do. So only so many trucks can be made early. A truck must be early if the other side
  cannot afford to make all of that truck's partners early.
- Unions. The trucks that may still be late must hold a biclique with that work on both sides. The
  search of the union bound decides that. One of its nodes takes a hundredth of the time of ours.
- Dominance. Suppose a truck was made early after its other branch, with all its partners early, had
  been searched. If those partners then become early anyway, the node lies within that branch.

The `margins` are 0, except in tests that show each rule to be tight.
"""

from ....rules.links import Links
from ....runtime.arrays import WORD_BITS, Array
from ....runtime.kernels.bits import count_shared, flip_bit, has_bit, lowest_bit
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.sequences import NEVER, copy
from ...unions.bicliques import VISITS, rules_out_biclique
from ..pruning import LATE_WORK, REFUTED_SIBLING
from .sides import greatest_linked_mark
from .state import INBOUND, NONE, OUTBOUND, SIDE, TIME, TOP, State

# This was tuned on public instances of 20 and 30 inbound trucks, with seeds 21 to 25.
_THRESHOLDS_TRIED = 7
_SCORE_OFFSET = 0.05  # so that one side still counts where the other needs no late truck
_MOST_VISITS = 200_000  # of one search for a biclique, which then takes about one step of a task


@helper
def choose_threshold(links: Links, state: State, top: int) -> bool:
    """Give the top frame a threshold through a link that the two packings violate.

    Among evenly spread candidates, the best is that at which both sides need many late trucks. The
    side that needs fewer is branched on. Returns False if no link is violated.
    """
    # An inbound truck violates a link if its mark exceeds what the outbound packing allows it.
    allowed_marks = state.scratch
    lowest = NEVER
    highest = -NEVER
    for truck in range(links.first[OUTBOUND]):
        allowed = state.horizon - greatest_linked_mark(links, state.ends, OUTBOUND, truck)
        allowed_marks[truck] = allowed
        mark = state.ends[truck] - links.offsets[truck]
        if mark > allowed:
            lowest = min(lowest, allowed)
            highest = max(highest, mark - 1)
    if lowest > highest:
        return False

    deadlines = state.deadlines[top]
    best_score = 0.0
    for sample in range(_THRESHOLDS_TRIED):
        # Aim at the middle of one of this many equal parts of the range.
        aim = lowest + (highest - lowest) * (2 * sample + 1) // (2 * _THRESHOLDS_TRIED)
        inbound_time = _nearest_violation(links, state.ends, allowed_marks, aim)
        outbound_time = state.horizon - 1 - inbound_time
        late_inbound = _measure_late_work(links, state, deadlines, INBOUND, inbound_time)
        late_outbound = _measure_late_work(links, state, deadlines, OUTBOUND, outbound_time)
        score = (late_inbound + _SCORE_OFFSET) * (late_outbound + _SCORE_OFFSET)
        if score > best_score:
            best_score = score
            if late_outbound < late_inbound:
                state.thresholds[top, SIDE] = OUTBOUND
                state.thresholds[top, TIME] = outbound_time
            else:
                state.thresholds[top, SIDE] = INBOUND
                state.thresholds[top, TIME] = inbound_time

    for word in range(state.tried_late.shape[1]):
        state.tried_late[top, word] = 0
    return True


@inlined
def _nearest_violation(links: Links, ends: Array, allowed_marks: Array, aim: int) -> int:
    """Return the inbound time nearest to `aim` at which two linked trucks are both packed late."""
    nearest = NEVER
    for truck in range(links.first[OUTBOUND]):
        mark = ends[truck] - links.offsets[truck]
        time = min(max(aim, allowed_marks[truck]), mark - 1)
        if time >= allowed_marks[truck] and abs(time - aim) < abs(nearest - aim):
            nearest = time
    return nearest


@helper
def _measure_late_work(links: Links, state: State, deadlines: Array, side: int, time: int) -> float:
    """Fill in a side's `late`, `late_work` and `slack`, for a threshold at this time on that side.

    Returns an estimate of how many of its trucks must be late.
    """
    first = links.first[side]
    after = links.first[side + 1]
    total_work = 0
    greatest_offset = 0
    for truck in range(first, after):
        total_work += links.jobs[truck]
        greatest_offset = max(greatest_offset, links.offsets[truck])
    early_end = max(0, time + greatest_offset)  # no early truck is at work after this

    late = state.late[side]
    for word in range(len(late)):
        late[word] = 0
    possible_work = 0
    late_count = 0
    for truck in range(first, after):
        if deadlines[truck] - links.offsets[truck] > time:
            flip_bit(late, truck - first)
            state.late_work[truck] = max(0, min(links.jobs[truck], deadlines[truck] - early_end))
            possible_work += state.late_work[truck]
            late_count += 1

    needed_work = total_work - links.docks[side] * early_end
    state.slack[side] = possible_work - needed_work - state.packing.margins[LATE_WORK]
    return float(max(0, needed_work) * late_count / max(1, possible_work))


@helper
def branch_at_threshold(links: Links, state: State, top: int) -> int:
    """Take one step at the top frame's threshold, and return the nodes of its search for bicliques.

    The frame is pruned, or split on one truck. If no two linked trucks can both be late any more,
    it loses its threshold instead.
    """
    deadlines = state.deadlines[top]
    side = state.thresholds[top, SIDE]
    time = state.thresholds[top, TIME]
    other = 1 - side
    other_time = state.horizon - 1 - time
    _measure_late_work(links, state, deadlines, side, time)
    _measure_late_work(links, state, deadlines, other, other_time)
    truck = _propagate_and_select(links, state, deadlines, side, time)
    if min(state.slack[INBOUND], state.slack[OUTBOUND]) < 0 or _is_dominated(links, state, top):
        state.counters[TOP] -= 1
        return 0
    if truck == NONE:
        state.thresholds[top, SIDE] = NONE
        return 0
    state.stacks[side].counters[VISITS] = 0
    is_pruned = _lacks_late_trucks(links, state, side)
    visits = int(state.stacks[side].counters[VISITS])
    if is_pruned:
        state.counters[TOP] -= 1
        return visits

    # The first branch is a new frame, in which all of the truck's links are early.
    child_deadlines = state.deadlines[top + 1]
    copy(child_deadlines, deadlines)
    copy(state.thresholds[top + 1], state.thresholds[top])
    copy(state.tried_late[top + 1], state.tried_late[top])
    first = links.first[other]
    for link in range(first, links.first[other + 1]):
        if has_bit(links.linked[truck], link - first):
            child_deadlines[link] = min(child_deadlines[link], other_time + links.offsets[link])
    state.counters[TOP] += 1

    # This frame becomes the second branch, in which the truck itself is early.
    deadlines[truck] = time + links.offsets[truck]
    flip_bit(state.tried_late[top], truck - links.first[side])
    return visits


@helper
def _lacks_late_trucks(links: Links, state: State, side: int) -> bool:
    """Return whether it is shown that no unlinked trucks can do both sides' late work."""
    other = 1 - side
    graph = state.graphs[side]
    # A side's slack is its possible late work less what it needs. So it needs that less its slack.
    needed = -state.slack[side]
    for lane in range(len(graph.trucks)):
        graph.jobs[lane] = _late_work_of(links, state, side, graph.trucks[lane])
        needed += graph.jobs[lane]
    other_needed = -state.slack[other]
    for number in range(len(graph.other_jobs)):
        graph.other_jobs[number] = _late_work_of(links, state, other, number)
        other_needed += graph.other_jobs[number]
    return rules_out_biclique(graph, state.stacks[side], needed, other_needed, _MOST_VISITS)


@inlined
def _late_work_of(links: Links, state: State, side: int, number: int) -> int:
    """Return the late work of the truck with this number on its side, which is 0 if it is early."""
    if has_bit(state.late[side], number):
        return int(state.late_work[links.first[side] + number])
    return 0


@helper
def _propagate_and_select(
    links: Links, state: State, deadlines: Array, side: int, time: int
) -> int:
    """Make early each truck of this side whose links the other side cannot afford to make early.

    Returns the truck to branch on, which is that whose two branches both take away much late work.
    Returns NONE if no two linked trucks can both be late.
    """
    other = 1 - side
    first = links.first[side]
    chosen = NONE
    best_score = 0.0
    for truck in range(first, links.first[side + 1]):
        if not has_bit(state.late[side], truck - first):
            continue
        linked_work = 0
        has_late_link = False
        for word in range(links.linked.shape[1]):
            late_links = links.linked[truck, word] & state.late[other, word]
            while late_links:
                link = links.first[other] + WORD_BITS * word + lowest_bit(late_links)
                late_links &= late_links - 1
                linked_work += state.late_work[link]
                has_late_link = True

        if linked_work > state.slack[other]:
            deadlines[truck] = time + links.offsets[truck]
            flip_bit(state.late[side], truck - first)
            state.slack[side] -= state.late_work[truck]
        elif has_late_link:
            score = (state.late_work[truck] + 1.0) * (linked_work + 1)
            if score > best_score:
                chosen = truck
                best_score = score
    return chosen


@inlined
def _is_dominated(links: Links, state: State, top: int) -> bool:
    """Return whether a truck whose late branch has been searched now has only early partners."""
    side = state.thresholds[top, SIDE]
    first = links.first[side]
    for truck in range(first, links.first[side + 1]):
        if has_bit(state.tried_late[top], truck - first):
            late_links = count_shared(links.linked[truck], state.late[1 - side])
            if late_links <= state.packing.margins[REFUTED_SIBLING]:
                return True
    return False
