"""The fixed-flow relaxation: two parallel-machine problems, coupled by links.

A link is a pair of an inbound and an outbound truck between which goods pass in every routing.
A truck's job is its stay plus one changeover, and each side's jobs share identical docks. Inbound
jobs are timed from 0, and outbound jobs backwards from the makespan T, so that on both sides a job
wants to end early. A truck's mark is the end of its job less its offset. With moving time V and
changeover time D, the marks of two linked trucks add up to at most the horizon T − V + 2D:

- Under truck handover, the outbound truck starts at least V after the inbound one has left. That
  is the inequality with offsets of 0.
- Under unit handover, a flow of f units makes the outbound truck leave at least V + f after the
  inbound one has started. Each truck gets a share such that those of two linked trucks add up to
  at most their f, and its offset is its stay less its share.

Under truck handover, with one route for every unit and no further option, the links are the whole
problem. The formulation is our own, and docs/trees.md has more on it.
"""

from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.options import UNSET
from ..instances.queries import necessary_flows, times_of, usable_docks
from ..runtime.arrays import WORD_BITS, Array, Ints, bit_sets, writable, zeros
from ..schedules import Schedule
from ..schedules.schedule import Queues
from .engines import is_fixed_flow_problem
from .stays import whole_truck_schedule


class Links(NamedTuple):
    """The fixed-flow relaxation of an instance. Trucks are numbered with the inbound ones first.

    Attributes
    ----------
    first
        The first inbound truck, the first outbound truck, and the number of trucks.
    docks
        The number of docks that each side can use.
    jobs
        Each truck's stay plus one changeover, in multiples of `unit`.
    offsets
        The end of each truck's job less its mark, in multiples of `unit`.
    linked
        For each truck, the bit set of the trucks that it is linked to, by [truck, word]. The bits
        number those trucks from 0 on their own side.
    unit
        The greatest common divisor of all jobs and offsets.
    changeover
        The changeover time, in the instance's own time.
    overhead
        A makespan less its horizon, in the instance's own time.
    is_exact
        Whether the links state the problem exactly, and not only a relaxation of it.
    """

    first: tuple[int, int, int]
    docks: tuple[int, int]
    jobs: Array
    offsets: Array
    linked: Array
    unit: int
    changeover: int
    overhead: int
    is_exact: bool


def links_of(instance: Instance) -> Links:
    """Build the fixed-flow relaxation of an instance."""
    handling = times_of(instance).handling
    flows = necessary_flows(instance)
    jobs = handling + instance.changeover_time
    offsets = zeros(len(jobs)) if instance.handover == "truck" else handling - _shares(flows)
    unit = int(np.gcd.reduce([*jobs, *offsets]))
    words = (max(flows.shape) + WORD_BITS - 1) // WORD_BITS
    linked = np.concatenate([bit_sets(flows > 0, words), bit_sets(flows.T > 0, words)])
    return Links(
        first=(0, len(instance.supply), len(jobs)),
        docks=usable_docks(instance),
        jobs=writable(jobs // unit),
        offsets=writable(offsets // unit),
        linked=writable(linked),
        unit=unit,
        changeover=instance.changeover_time,
        overhead=instance.moving_time - 2 * instance.changeover_time,
        is_exact=is_fixed_flow_problem(instance),
    )


def _shares(flows: Ints) -> Ints:
    """Return a share for each truck, so that two linked trucks' add up to at most their flow.

    Each inbound truck reserves half of its least flow. The outbound trucks take all that this
    leaves them, and the inbound trucks then take all that the outbound ones have left.
    """

    def least_over_links(values: Ints, axis: int) -> Ints:
        least = values.min(axis, initial=UNSET, where=flows > 0)
        return np.where(least == UNSET, 0, least)

    reserved = least_over_links(flows, axis=1) // 2
    outbound_shares = least_over_links(flows - reserved[:, None], axis=0)
    inbound_shares = least_over_links(flows - outbound_shares, axis=1)
    return np.concatenate([inbound_shares, outbound_shares])


def horizon_of(links: Links, makespan: int) -> int:
    """Return the most that two linked marks may add up to, for this makespan."""
    return (makespan - links.overhead) // links.unit


def feeders_of(links: Links) -> Array:
    """Return whether two trucks are linked, by [outbound truck, inbound truck]."""
    _, inbound, _ = links.first
    octets = links.linked[inbound:].astype("<i8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=inbound, bitorder="little").astype(bool)


def queues_by_ends(links: Links, docks: Array, ends: Array) -> Queues:
    """Return the dock queues, given each truck's dock on its own side and the end of its job."""
    _, inbound, count = links.first
    return Queues(
        _queues_sorted_by(ends[:inbound], docks[:inbound]),
        # Outbound jobs are timed backwards, so the one that ends last is served first.
        _queues_sorted_by(-ends[inbound:count], docks[inbound:count]),
    )


def _queues_sorted_by(keys: Array, docks: Array) -> list[list[int]]:
    """Group one side's trucks by their docks, each group in the order of the keys."""
    dock_of = docks.tolist()
    queues: dict[int, list[int]] = {}
    for truck in np.argsort(keys).tolist():
        queues.setdefault(dock_of[truck], []).append(truck)
    return list(queues.values())


def linked_schedule(instance: Instance, links: Links, queues: Queues) -> Schedule:
    """Build the schedule in which every truck is as early as its queue and its feeders allow.

    The links must be the whole problem.
    """
    handling = times_of(instance).handling
    _, inbound, _ = links.first
    feeders = feeders_of(links)
    stays = zeros(len(handling), 3)
    _, _, inbound_ends = stays[:inbound].T  # a view, which fills up with `stays`
    for dock, queue in enumerate(queues.inbound):
        start = 0
        for truck in queue:
            end = start + handling[truck]
            stays[truck] = dock, start, end
            start = end + instance.changeover_time
    for dock, queue in enumerate(queues.outbound):
        start = 0
        for truck in queue:
            start = max(start, inbound_ends[feeders[truck]].max() + instance.moving_time)
            end = start + handling[inbound + truck]
            stays[inbound + truck] = dock, start, end
            start = end + instance.changeover_time
    return whole_truck_schedule(instance, stays)
