"""The neighbourhood of dock-queue annealing: random swaps and insertions in a plan.

A plan lists the queue of every dock in one array, with END after each (see `rules/docks.py`). A
swap or insertion of trucks changes at most two queues, so a balanced assignment of trucks to docks
mostly survives it. A move in a sequence that is decoded by list scheduling would instead reassign
all later trucks. An END can be moved too, which passes trucks between neighbouring docks.
"""

from ...rules.docks import END, outbound_begins
from ...rules.trucks import Trucks
from ...runtime.arrays import Array
from ...runtime.kernels.compiler import helper, inlined
from ...runtime.kernels.randomness import below, uniform
from ...runtime.kernels.sequences import INSERTION, NEVER, SWAP, rearrange
from . import tuning

ANY_TIME = -1  # the focus of a move that may take any truck

# The sample from which a partner is chosen grows with the number of entries, up to a limit.
_ENTRIES_PER_DRAW = 3
_MOST_DRAWS = 100


@helper
def make_move(trucks: Trucks, plan: Array, start: Array, focus: int, rng: Array) -> None:
    """Change the plan in place by a random swap or insertion, or sometimes by several.

    `start` holds each truck's start in the plan. The move prefers a truck that starts near the
    time `focus`, unless that is ANY_TIME. Further moves give a chance to restore the balance of
    the docks before the plan is scored.
    """
    boundary = outbound_begins(trucks)
    while True:
        # A side's final END is left out, so that it stays in place.
        side = plan[: boundary - 1] if uniform(rng) < 0.5 else plan[boundary:-1]
        position = _position_near(side, start, focus, rng)
        if focus != ANY_TIME and uniform(rng) < tuning.SAME_DOCK_CHANCE:
            partner = _position_in_same_queue(side, position, rng)
        else:
            measure = start if uniform(rng) < tuning.NEAR_IN_TIME_CHANCE else trucks.handling
            partner = similar_position(side, position, measure, rng)
        involves_end = side[position] == END or side[partner] == END
        inserts = involves_end or uniform(rng) < tuning.INSERTION_CHANCE
        rearrange(side, INSERTION if inserts else SWAP, partner, position)
        if uniform(rng) > tuning.FURTHER_MOVE_CHANCE:
            return


@inlined
def similar_position(side: Array, position: int, measure: Array, rng: Array) -> int:
    """Draw the position of a truck that resembles the one at `position`, by `measure[truck]`.

    It is the most similar in a sample of random size. So small changes, which are accepted most
    often, are the most likely, but every position can be drawn.
    """
    nearest = below(rng, len(side))
    least_distance = NEVER
    draws = below(rng, 2 + min(len(side) // _ENTRIES_PER_DRAW, _MOST_DRAWS))
    for _ in range(draws):
        candidate = below(rng, len(side))
        if candidate != position and side[candidate] != END and side[position] != END:
            distance = abs(measure[side[candidate]] - measure[side[position]])
            if distance < least_distance:
                nearest = candidate
                least_distance = distance
    return nearest


@inlined
def _position_near(side: Array, start: Array, focus: int, rng: Array) -> int:
    """Draw a position: of a random sample, the one whose truck starts nearest to `focus`.

    If the focus is ANY_TIME, all positions are equally likely.
    """
    nearest = below(rng, len(side))
    if focus == ANY_TIME:
        return nearest
    least_distance = NEVER
    for _ in range(below(rng, tuning.FOCUS_DRAWS)):
        candidate = below(rng, len(side))
        if side[candidate] != END:
            distance = abs(start[side[candidate]] - focus)
            if distance < least_distance:
                nearest = candidate
                least_distance = distance
    return nearest


@inlined
def _position_in_same_queue(side: Array, position: int, rng: Array) -> int:
    """Draw a position in the queue that holds `position`.

    A move within one queue keeps the dock's workload, however unlike the two trucks are.
    """
    first = position
    while first > 0 and side[first - 1] != END:
        first -= 1
    stop = position + 1
    while stop < len(side) and side[stop] != END:
        stop += 1
    return first + below(rng, stop - first)
