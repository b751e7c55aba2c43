"""Random moves in a plan.

Unlike a move in a sequence, such a move leaves all other docks as they are, so an even packing
of the docks survives it.
"""

from ...rules.docks import END, outbound_begins
from ...rules.trucks import Trucks
from ...runtime.arrays import Array
from ...runtime.kernels.compiler import helper, inlined
from ...runtime.kernels.randomness import below, uniform
from ...runtime.kernels.sequences import INSERTION, NEVER, SWAP, rearrange
from .tuning import FOCUS_DRAWS, FURTHER_MOVES, INSERTIONS, NEAR_IN_TIME, SAME_DOCK

ANY_TIME = -1


@helper
def make_move(trucks: Trucks, plan: Array, start: Array, focus: int, rng: Array) -> None:
    """Make a random move on one side, and now and then more, which may even the docks out again.

    It moves a truck that starts near the time `focus`.
    """
    boundary = outbound_begins(trucks)
    while True:
        side = plan[: boundary - 1] if uniform(rng) < 0.5 else plan[boundary:-1]
        first, nearest = below(rng, len(side)), NEVER
        for _ in range(0 if focus == ANY_TIME else below(rng, FOCUS_DRAWS)):
            other = below(rng, len(side))
            if side[other] != END and abs(start[side[other]] - focus) < nearest:
                first, nearest = other, abs(start[side[other]] - focus)
        if focus != ANY_TIME and uniform(rng) < SAME_DOCK:
            second = _in_same_queue(side, first, rng)
        else:
            by_time = uniform(rng) < NEAR_IN_TIME
            second = partner(side, first, start if by_time else trucks.loads, rng)
        inserts = side[first] == END or side[second] == END or uniform(rng) < INSERTIONS
        rearrange(side, INSERTION if inserts else SWAP, second, first)
        if uniform(rng) > FURTHER_MOVES:
            return


@inlined
def partner(side: Array, first: int, measure: Array, rng: Array) -> int:
    """Of a few random entries, the nearest by some measure: small changes pay most often."""
    best, nearest = below(rng, len(side)), NEVER
    for _ in range(below(rng, 2 + min(len(side) // 3, 100))):
        other = below(rng, len(side))
        if other != first and side[other] != END and side[first] != END:
            distance = abs(measure[side[other]] - measure[side[first]])
            if distance < nearest:
                best, nearest = other, distance
    return best


@inlined
def _in_same_queue(side: Array, entry: int, rng: Array) -> int:
    """A move with this one leaves the dock's work as it is, however unlike the two trucks are."""
    first, after = entry, entry + 1
    while first and side[first - 1] != END:
        first -= 1
    while after < len(side) and side[after] != END:
        after += 1
    return first + below(rng, after - first)
