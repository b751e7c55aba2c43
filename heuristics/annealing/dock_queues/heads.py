"""Annealing on the inbound sequence alone, for freight that has little choice of route.

There an outbound truck can only wait for its own feeders, and a good move must change both
sides together, which random moves seldom do. So the outbound trucks simply follow: they dock
in the order in which they could begin to load.
"""

import math
from typing import NamedTuple

import numpy as np

from ....rules.docks import take_dock
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, zeros
from ....runtime.kernels.compiler import inlined, kernel
from ....runtime.kernels.randomness import below, tolerance, uniform
from ....runtime.kernels.sequences import INSERTION, SWAP, copy, rearrange, sort_by
from ....schedules.schedule import Queues
from ..tuning import HEADS_INSERTIONS, WAIT, WEIGHT_OF_LAST


class HeadState(NamedTuple):
    common: Array  # [inbound, outbound]: the most that can pass between them
    sequence: Array
    trial: Array
    dock: Array  # [truck]: in the sequence that was scored last
    by_head: Array  # the outbound trucks
    heads: Array
    missing: Array
    free: Array


def head_state(trucks: Trucks, common: Array, sequence: Array) -> HeadState:
    heads, missing = zeros(2, common.shape[1])
    by_head, docks = np.arange(len(heads), dtype=np.int64), zeros(len(trucks.loads))
    return HeadState(
        common, sequence, sequence.copy(), docks, by_head, heads, missing, zeros(max(trucks.docks))
    )


def queues_by_head(trucks: Trucks, state: HeadState) -> Queues:
    sides = zip((state.sequence, state.by_head), (0, trucks.inbound), trucks.docks, strict=True)
    return Queues(
        *(
            [order[state.dock[first + order] == dock].tolist() for dock in range(docks)]
            for order, first, docks in sides
        )
    )


@kernel
def anneal_heads(
    trucks: Trucks, state: HeadState, temperature: float, moves: int, rng: Array
) -> None:
    """Make so many moves. The sequence is scored as it stands before them and after them."""
    cost, count = math.inf, len(state.trial)
    for move in range(moves + 2):
        copy(state.trial, state.sequence)
        if 0 < move <= moves:
            kind = INSERTION if uniform(rng) < HEADS_INSERTIONS else SWAP
            rearrange(state.trial, kind, below(rng, count), below(rng, count))
        _receive(trucks, state)
        trial_cost = _ship(trucks, state)
        if trial_cost <= cost + tolerance(rng, temperature):
            cost = trial_cost
            copy(state.sequence, state.trial)


@inlined
def _receive(trucks: Trucks, state: HeadState) -> None:
    """Dock the inbound trucks, and find when each outbound truck could begin to load."""
    free, heads, missing = state.free, state.heads, state.missing
    for target in range(len(heads)):
        heads[target] = missing[target] = trucks.loads[trucks.inbound + target]
    for dock in range(len(free)):
        free[dock] = 0
    for source in state.trial:
        state.dock[source], start = take_dock(trucks, free, trucks.docks[0], source, 0)
        ready = start + int(WAIT * trucks.loads[source]) if start else 0
        common = state.common[source]
        for target in range(len(heads)):
            waits = (common[target] > 0) & (missing[target] > 0)
            heads[target] = max(heads[target], ready + missing[target] if waits else 0)
            missing[target] -= common[target]
    for target in range(len(heads)):
        heads[target] -= trucks.loads[trucks.inbound + target]


@inlined
def _ship(trucks: Trucks, state: HeadState) -> float:
    """Dock the outbound trucks in order of their heads, and return the cost."""
    free, docks = state.free, trucks.docks[1]
    sort_by(state.by_head, state.heads)
    for dock in range(docks):
        free[dock] = 0
    for target in state.by_head:
        truck = trucks.inbound + target
        state.dock[truck], _ = take_dock(trucks, free, docks, truck, state.heads[target])
    total = last = 0
    for dock in range(docks):
        total, last = total + free[dock], max(last, free[dock])
    return (1 - WEIGHT_OF_LAST) * total / docks + WEIGHT_OF_LAST * last
