"""A first schedule, in plain Python, so that a run has one before any kernel is loaded."""

import heapq

import numpy as np

from ..instances import Instance
from ..instances.queries import dock_pools, least_stays, times_of
from ..rules.stays import first_in_first_out, in_turn, whole_truck_schedule
from ..schedules import Schedule
from ..schedules.assembly import assemble


def first_schedule(instance: Instance) -> Schedule:
    """First come, first served, with SBR. Inbound trucks have the mixed docks first.

    It may miss deadlines.
    """
    (receiving, shipping, mixed), gap = dock_pools(instance), instance.changeover_time
    arrivals = np.split(times_of(instance).arrival, [len(instance.supply)])
    sources, targets = (np.argsort(side, kind="stable").tolist() for side in arrivals)
    unloading, loading = (side.tolist() for side in least_stays(instance))
    inbound, outbound, lots = [(0, 0, 0)] * len(sources), [(0, 0, 0)] * len(targets), []

    free = [(0, dock) for dock in range(receiving + mixed)]
    jobs = [stay + gap for stay in unloading]
    for i, dock, start in in_turn(sources, jobs, free, arrivals[0].tolist()):
        inbound[i] = dock, start, start + unloading[i]
    free = [(time, dock - receiving + shipping) for time, dock in free if dock >= receiving]
    free = sorted(free + [(0, dock) for dock in range(shipping)])

    whole = instance.handover == "truck"
    frontier = [stay[2 if whole else 1] for stay in inbound]
    sources.sort(key=frontier.__getitem__)
    for j, claims in first_in_first_out(instance, sources, targets):
        now = start = max(free[0][0], int(arrivals[1][j]))
        if whole:
            start = max(start, frontier[claims[-1][0]] + instance.moving_time)
            now = start + loading[j]
        for i, k, units in () if whole else claims:
            now = max(now, frontier[i] + instance.moving_time)
            lots.append((i, j, k, units, frontier[i], now))
            frontier[i] += units
            now += units
        outbound[j] = free[0][1], start, now
        heapq.heapreplace(free, (now + gap, free[0][1]))
    if whole:
        return whole_truck_schedule(instance, np.array(inbound + outbound))
    return assemble(instance, inbound, outbound, lots)


def one_at_a_time(instance: Instance) -> Schedule:
    """All at the first dock, and each outbound truck as soon as its goods are in.

    Few rules on what is shared forbid this. It may miss deadlines.
    """
    times, inbound = times_of(instance), len(instance.supply)
    arrival, handling = times.arrival.tolist(), times.handling.tolist()
    sources, targets = (
        np.argsort(side, kind="stable").tolist() for side in np.split(times.arrival, [inbound])
    )
    stays, handled, lots, free = dict[int, tuple[int, int, int]](), [0] * len(arrival), [], 0
    for j, claims in first_in_first_out(instance, sources, targets):
        for truck in dict.fromkeys([i for i, _, _ in claims if i not in stays] + [inbound + j]):
            goods = [stays[i][2] + instance.moving_time for i, _, _ in claims if truck >= inbound]
            start = max(free, arrival[truck], *goods)
            stays[truck], handled[truck] = (0, start, start + handling[truck]), start
            free = start + handling[truck] + instance.changeover_time
        for i, k, units in claims:
            lots.append((i, j, k, units, handled[i], handled[inbound + j]))
            handled[i] += units
            handled[inbound + j] += units
    table = [stays[truck] for truck in range(len(arrival))]
    if instance.handover == "truck":
        return whole_truck_schedule(instance, np.array(table))
    return assemble(instance, table[:inbound], table[inbound:], lots)
