"""Simulated annealing on the inbound sequence alone, with list scheduling of the outbound trucks.

This is for addressed freight, in which nearly every unit has only one possible outbound truck. That
truck can only wait for the inbound trucks that bring its goods, its *feeders*. A good move must
then change both sides together, which random moves seldom do. So only the inbound sequence is
searched, and the rest follows from it by a rule of our own:

1. Each inbound truck in turn takes the first dock to come free.
2. That gives each outbound truck a *head*, or release date: an estimate of the earliest time from
   which it can load without a pause.
3. The outbound trucks take the first dock to come free, in the order of their heads.

The cost is a weighted mean of the times at which the shipping docks end. It is only an estimate,
so the caller puts the resulting queues to the shortfall test.
"""

import math
from typing import NamedTuple

from ....rules.docks import take_dock
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import inlined, kernel
from ....runtime.kernels.randomness import below, tolerance, uniform
from ....runtime.kernels.sequences import INSERTION, SWAP, copy, rearrange, sort_by
from ....schedules.schedule import Queues
from .. import tuning


class HeadState(NamedTuple):
    """The current inbound sequence, and what follows from the sequence that was scored last.

    Outbound trucks are numbered from 0 here, except in `dock`.

    Attributes
    ----------
    common_units
        The most units that can pass between two trucks, by [inbound truck, outbound truck].
    sequence, trial
        The current inbound sequence, and the one that is being scored.
    dock
        The dock of each truck, with the inbound trucks first.
    by_head
        The outbound trucks in the order of their heads.
    heads
        The head of each outbound truck.
    missing
        The units that each outbound truck still lacks, while the heads are computed.
    free
        The time at which each dock comes free, for the side that is being scheduled.
    """

    common_units: Array
    sequence: Array
    trial: Array
    dock: Array
    by_head: Array
    heads: Array
    missing: Array
    free: Array


def head_state(trucks: Trucks, common_units: Array, sequence: Array) -> HeadState:
    """Return the state from which `anneal_heads` anneals the inbound sequence in place."""
    outbound = len(trucks.handling) - trucks.inbound
    return HeadState(
        common_units=common_units,
        sequence=sequence,
        trial=sequence.copy(),
        dock=zeros(len(trucks.handling)),
        by_head=writable(range(outbound)),
        heads=zeros(outbound),
        missing=zeros(outbound),
        free=zeros(max(trucks.docks)),
    )


def queues_by_head(trucks: Trucks, state: HeadState) -> Queues:
    """Return the dock queues of the current sequence, after a call of `anneal_heads`."""
    receiving_docks, shipping_docks = trucks.docks
    return Queues(
        _split_by_dock(state.sequence, state.dock[: trucks.inbound], receiving_docks),
        _split_by_dock(state.by_head, state.dock[trucks.inbound :], shipping_docks),
    )


def _split_by_dock(sequence: Array, dock_of: Array, docks: int) -> list[list[int]]:
    """Return each dock's trucks, in the order of the sequence."""
    return [sequence[dock_of[sequence] == dock].tolist() for dock in range(docks)]


@kernel
def anneal_heads(
    trucks: Trucks, state: HeadState, temperature: float, moves: int, rng: Array
) -> None:
    """Make `moves` random swaps or insertions in the inbound sequence, at one temperature.

    Two more passes score the current sequence as it stands. The first finds its cost, and the last
    leaves its docks and heads in the state, for `queues_by_head`.
    """
    cost = math.inf
    count = len(state.trial)
    for move in range(moves + 2):
        copy(state.trial, state.sequence)
        if 0 < move <= moves:
            kind = INSERTION if uniform(rng) < tuning.HEADS_INSERTION_CHANCE else SWAP
            rearrange(state.trial, kind, below(rng, count), below(rng, count))
        _schedule_inbound(trucks, state)
        trial_cost = _schedule_outbound(trucks, state)
        if trial_cost <= cost + tolerance(rng, temperature):
            cost = trial_cost
            copy(state.sequence, state.trial)


@inlined
def _schedule_inbound(trucks: Trucks, state: HeadState) -> None:
    """Dock the inbound trucks in the order of the trial, and compute the outbound trucks' heads.

    An outbound truck that still lacks m units when one of its feeders becomes ready cannot end
    until m time units later. Its head is the latest such end, less its own load.
    """
    free = state.free
    missing = state.missing
    ends = state.heads  # the array holds earliest ends until the last loop
    for receiver in range(len(ends)):
        load = trucks.handling[trucks.inbound + receiver]
        ends[receiver] = load
        missing[receiver] = load
    for dock in range(len(free)):
        free[dock] = 0

    for feeder in state.trial:
        dock, start = take_dock(trucks, free, trucks.docks[0], feeder, 0)
        state.dock[feeder] = dock
        ready = start + int(tuning.RECEIVER_WAIT_SHARE * trucks.handling[feeder]) if start else 0
        units = state.common_units[feeder]
        for receiver in range(len(ends)):
            # `&` in place of `and` avoids a branch, so that the loop is vectorised.
            waits = (units[receiver] > 0) & (missing[receiver] > 0)
            ends[receiver] = max(ends[receiver], ready + missing[receiver] if waits else 0)
            missing[receiver] -= units[receiver]

    for receiver in range(len(ends)):
        ends[receiver] -= trucks.handling[trucks.inbound + receiver]


@inlined
def _schedule_outbound(trucks: Trucks, state: HeadState) -> float:
    """Dock the outbound trucks in the order of their heads, and return the trial's cost."""
    free = state.free
    _, docks = trucks.docks
    sort_by(state.by_head, state.heads)
    for dock in range(docks):
        free[dock] = 0
    for receiver in state.by_head:
        truck = trucks.inbound + receiver
        dock, _ = take_dock(trucks, free, docks, truck, state.heads[receiver])
        state.dock[truck] = dock

    total = 0
    last = 0
    for dock in range(docks):
        total += free[dock]
        last = max(last, free[dock])
    return (1 - tuning.LAST_DOCK_WEIGHT) * total / docks + tuning.LAST_DOCK_WEIGHT * last
