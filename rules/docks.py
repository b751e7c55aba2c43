"""Placing trucks on docks in compiled code, by list scheduling or from a plan.

A plan holds the queues of all docks in one array. Trucks are numbered across both sides, inbound
first, and END closes each queue. The inbound queues come first. A mixed dock has a queue on either
side, after that side's own docks, and serves its inbound trucks first. For example, with three
inbound trucks at two docks and two outbound trucks at one, a plan is::

    [0, 2, END, 1, END, 4, 3, END]
"""

import numpy as np

from ..instances import limits
from ..runtime.arrays import Array, writable
from ..runtime.kernels.compiler import helper, inlined
from ..schedules.schedule import Queues
from .trucks import ARRIVAL, CHANGEOVER, DEADLINE, Trucks

# A truck's or a dock's number fits in this many bits, and can be packed below a time.
TRUCK_BITS = limits.TRUCKS.bit_length()
TRUCK_MASK = 2**TRUCK_BITS - 1
END = -1  # closes a queue in a plan


@inlined
def first_free(free: Array, docks: int) -> int:
    """Return the dock that comes free first among the first `docks`. Ties go to the lowest."""
    # The dock's number is packed below its time, so that a minimum finds both without a branch.
    best = free[0] << TRUCK_BITS
    dock = 1
    # `best` is never negative. The test keeps LLVM from vectorising a loop too short to gain by it.
    while dock < docks and best >= 0:
        best = min(best, free[dock] << TRUCK_BITS | dock)
        dock += 1
    return int(best & TRUCK_MASK)


@inlined
def take_dock(trucks: Trucks, free: Array, docks: int, truck: int, ready: int) -> tuple[int, int]:
    """Put a truck on the first dock to come free, once it is ready. Returns the dock and start."""
    dock = first_free(free, docks)
    start = max(free[dock], ready)
    free[dock] = start + trucks.handling[truck] + trucks.times[CHANGEOVER, truck]
    return dock, start


def plan_of(trucks: Trucks, queues: Queues) -> Array:
    """Convert dock queues to a plan. Docks for which there is no queue get an empty one."""
    plan: list[int] = []
    first_trucks = (0, trucks.inbound)
    for side, own_docks, first_truck in zip(queues, trucks.docks, first_trucks, strict=True):
        for queue in side:
            plan.extend(first_truck + truck for truck in queue)
            plan.append(END)
        unused_docks = own_docks + trucks.mixed_docks - len(side)
        plan.extend([END] * unused_docks)
    return writable(plan)


def queues_in(trucks: Trucks, plan: Array) -> Queues:
    """Convert a plan to dock queues. Every dock has a queue, even if it is empty."""
    closed_queues = np.split(plan, np.flatnonzero(plan == END) + 1)[:-1]
    queues = [queue[:-1] for queue in closed_queues]
    receiving_docks, _ = trucks.docks
    inbound_queues = receiving_docks + trucks.mixed_docks
    return Queues(
        [queue.tolist() for queue in queues[:inbound_queues]],
        [(queue - trucks.inbound).tolist() for queue in queues[inbound_queues:]],
    )


@inlined
def outbound_begins(trucks: Trucks) -> int:
    """Return the index in a plan at which the outbound queues begin."""
    receiving_docks, _ = trucks.docks
    return trucks.inbound + receiving_docks + trucks.mixed_docks


@helper
def set_windows(trucks: Trucks, plan: Array, horizon: int, start: Array, end: Array) -> int:
    """Time a plan with its inbound trucks as early, and its outbound trucks as late, as can be.

    This fills `start` and `end` with the windows of the shortfall test, so the horizon is a
    makespan less the moving time. Returns the total time by which the queues overrun the horizon.
    With options, that includes the time by which trucks miss their deadlines or arrivals.
    """
    if not trucks.is_plain:
        overrun = _set_inbound_windows(trucks, plan, horizon, start, end)
        return overrun + _set_outbound_windows(trucks, plan, horizon, start, end)
    boundary = outbound_begins(trucks)
    overrun = 0
    busy = 0  # the length of the jobs so far in the queue at hand
    for index in range(boundary):
        truck = plan[index]
        if truck == END:
            overrun += max(0, busy - trucks.changeover_time - horizon)
            busy = 0
        else:
            start[truck] = busy
            end[truck] = busy + trucks.handling[truck]
            busy += trucks.handling[truck] + trucks.changeover_time
    # The outbound queues are read backwards, so each is finished by the END in front of it.
    for index in range(len(plan) - 2, boundary - 2, -1):
        truck = plan[index]
        if truck == END:
            overrun += max(0, busy - trucks.changeover_time - horizon)
            busy = 0
        else:
            start[truck] = horizon - busy - trucks.handling[truck]
            end[truck] = horizon - busy
            busy += trucks.handling[truck] + trucks.changeover_time
    return overrun


@helper
def _set_inbound_windows(
    trucks: Trucks, plan: Array, horizon: int, start: Array, end: Array
) -> int:
    """Time the inbound queues as early as arrivals allow.

    Returns the total time by which they pass the horizon and their trucks' deadlines.
    """
    overrun = 0
    free = 0
    for truck in plan[: outbound_begins(trucks)]:
        if truck == END:
            overrun += max(0, free - trucks.changeover_time - horizon)
            free = 0
            continue
        departure = max(free, trucks.times[ARRIVAL, truck]) + trucks.handling[truck]
        start[truck] = departure - (1 if trucks.truck_handover else trucks.handling[truck])
        end[truck] = departure
        free = departure + trucks.changeover_time
        overrun += max(0, departure - trucks.times[DEADLINE, truck])
    return overrun


@helper
def _set_outbound_windows(
    trucks: Trucks, plan: Array, horizon: int, start: Array, end: Array
) -> int:
    """Time the outbound queues as late as deadlines allow, once the inbound ones are timed.

    Returns the total time by which trucks start before they arrive or before their dock opens.
    """
    changeover_time = trucks.changeover_time
    moving_time = trucks.moving_time
    boundary = outbound_begins(trucks)
    overrun = 0
    latest_end = horizon
    # Read backwards, the mixed docks come first on both sides. `cursor` follows them through the
    # inbound queues, and rests on the END of the next one.
    mixed_left = trucks.mixed_docks
    cursor = boundary - 1
    for index in range(len(plan) - 2, boundary - 2, -1):
        truck = plan[index]
        if truck != END:
            loading_ends = min(latest_end, trucks.times[DEADLINE, truck] - moving_time)
            loading_starts = loading_ends - trucks.handling[truck]
            if trucks.truck_handover:
                start[truck] = loading_starts - 1
                end[truck] = loading_starts
            else:
                start[truck] = loading_starts
                end[truck] = loading_ends
            overrun += max(0, trucks.times[ARRIVAL, truck] - moving_time - max(loading_starts, 0))
            latest_end = loading_starts - changeover_time
            continue
        # The queue is complete. Under truck handover no goods are ready before time 1.
        opens = 1 if trucks.truck_handover else 0
        if mixed_left:
            mixed_left -= 1
            cursor -= 1
            serves_both_sides = cursor >= 0 and plan[cursor] != END and latest_end < horizon
            if serves_both_sides:
                opens = max(opens, end[plan[cursor]] + changeover_time - moving_time)
            while cursor >= 0 and plan[cursor] != END:
                cursor -= 1
        overrun += max(0, opens - changeover_time - latest_end)
        latest_end = horizon
    return overrun
