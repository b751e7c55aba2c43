"""Placing trucks on docks in compiled code: from a sequence, or from a plan.

A plan is the queue at every dock, as one array. Trucks are numbered across both sides, inbound
first, and END closes each dock's queue. A mixed dock has a queue on either side, after the side's
own, and serves its inbound trucks first.
"""

import numpy as np

from ..instances import limits
from ..runtime.arrays import Array, writable
from ..runtime.kernels.compiler import helper, inlined
from ..schedules.schedule import Queues
from .trucks import ARRIVAL, DEADLINE, Trucks

TRUCK_BITS = limits.TRUCKS.bit_length()
TRUCK_MASK = 2**TRUCK_BITS - 1
END = -1


@inlined
def first_free(free: Array, docks: int) -> int:
    """The dock with the least value. The dock rides in the low bits, which avoids branches."""
    best, dock = free[0] << TRUCK_BITS, 1
    # No value is negative. The test keeps LLVM from vectorising a loop too short to gain by it.
    while dock < docks and best >= 0:
        best = min(best, free[dock] << TRUCK_BITS | dock)
        dock += 1
    return int(best & TRUCK_MASK)


@inlined
def take_dock(trucks: Trucks, free: Array, docks: int, truck: int, ready: int) -> tuple[int, int]:
    """Put a truck on the first dock to come free, once it is ready. Returns the dock and start."""
    dock = first_free(free, docks)
    start = max(free[dock], ready)
    free[dock] = start + trucks.loads[truck] + trucks.changeover_time
    return dock, start


def plan_of(trucks: Trucks, queues: Queues) -> Array:
    entries = []
    for side, docks, first in zip(queues, trucks.docks, (0, trucks.inbound), strict=True):
        for queue in [*side, *[()] * (docks + trucks.mixed_docks - len(side))]:
            entries += [*(first + truck for truck in queue), END]
    return writable(entries)


def queues_in(trucks: Trucks, plan: Array) -> Queues:
    """One for each dock, even if it is empty."""
    queues = [queue[:-1] for queue in np.split(plan, np.flatnonzero(plan == END) + 1)[:-1]]
    receiving = trucks.docks[0] + trucks.mixed_docks
    return Queues(
        [queue.tolist() for queue in queues[:receiving]],
        [(queue - trucks.inbound).tolist() for queue in queues[receiving:]],
    )


@inlined
def outbound_begins(trucks: Trucks) -> int:
    return trucks.inbound + trucks.docks[0] + trucks.mixed_docks


@helper
def set_windows(trucks: Trucks, plan: Array, horizon: int, start: Array, end: Array) -> int:
    """Pack inbound trucks from 0, and outbound trucks back from the horizon.

    Returns the time by which the docks overrun, summed. The windows are the shortfall test's.
    """
    if not trucks.is_plain:
        return _set_windows_with_options(trucks, plan, horizon, start, end)
    overrun = offset = 0
    boundary = outbound_begins(trucks)
    for step in range(len(plan)):
        # Outbound entries are read backwards, with the last END kept for the end.
        index = (
            step if step < boundary or step == len(plan) - 1 else boundary + len(plan) - 2 - step
        )
        truck = plan[index]
        if truck == END:
            overrun += max(0, offset - trucks.changeover_time - horizon)
            offset = 0
        else:
            start[truck] = offset if step < boundary else horizon - offset - trucks.loads[truck]
            end[truck] = start[truck] + trucks.loads[truck]
            offset += trucks.loads[truck] + trucks.changeover_time
    return overrun


@helper
def _set_windows_with_options(
    trucks: Trucks, plan: Array, horizon: int, start: Array, end: Array
) -> int:
    """A truck that leaves after its deadline, or docks before it has arrived, overruns too."""
    gap, crossing, boundary = trucks.changeover_time, trucks.moving_time, outbound_begins(trucks)
    overrun = free = 0
    for truck in plan[:boundary]:
        if truck == END:
            overrun, free = overrun + max(0, free - gap - horizon), 0
            continue
        end[truck] = leaves = max(free, trucks.times[ARRIVAL, truck]) + trucks.loads[truck]
        start[truck], free = (
            leaves - (1 if trucks.truck_handover else trucks.loads[truck]),
            leaves + gap,
        )
        overrun += max(0, leaves - trucks.times[DEADLINE, truck])
    latest, shared, cursor = horizon, trucks.mixed_docks, boundary - 1
    for index in range(len(plan) - 2, boundary - 2, -1):
        truck = plan[index]
        if truck != END:
            leaves = min(latest, trucks.times[DEADLINE, truck] - crossing)
            docks = leaves - trucks.loads[truck]
            start[truck], end[truck] = (
                (docks - 1, docks) if trucks.truck_handover else (docks, leaves)
            )
            overrun += max(0, trucks.times[ARRIVAL, truck] - crossing - max(docks, 0))
            latest = docks - gap
            continue
        opens = int(trucks.truck_handover)
        if shared:
            shared, cursor = shared - 1, cursor - 1
            if cursor >= 0 and plan[cursor] != END and latest < horizon:
                opens = max(opens, end[plan[cursor]] + gap - crossing)
            while cursor >= 0 and plan[cursor] != END:
                cursor -= 1
        overrun, latest = overrun + max(0, opens - gap - latest), horizon
    return overrun
