"""The problem by links: pairs of trucks between which goods pass in every routing.

Each side is a set of jobs on identical docks. Inbound trucks are timed from the start, and
outbound trucks backwards from the end. A truck's mark is the end of its job less its offset,
and the marks of two linked trucks add up to at most the horizon. docs/trees.md has the proof.
"""

from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.options import UNSET
from ..instances.queries import necessary_flows, times_of, usable_docks
from ..runtime.arrays import Array, Ints, writable, zeros
from ..schedules import Schedule
from ..schedules.schedule import Queues
from .engines import is_linked
from .stays import whole_truck_schedule


class Links(NamedTuple):
    """Trucks are numbered with the inbound ones first. Times are in multiples of `unit`."""

    first: tuple[int, int, int]  # the first truck of each side, and the end
    docks: tuple[int, int]
    jobs: Array  # [truck]: its stay and one changeover
    offsets: Array  # [truck]
    linked: Array  # [truck, word]: the bit set of its links, by their number on their own side
    unit: int
    changeover: int  # in the instance's own time, like `overhead`
    overhead: int  # a makespan less its horizon
    whole: bool  # whether this is the whole problem, and not a relaxation of it


def links_of(instance: Instance) -> Links:
    times, inbound, flows = times_of(instance), len(instance.supply), necessary_flows(instance)
    by_truck = instance.handover == "truck"
    jobs = times.handling + instance.changeover_time
    offsets = 0 * jobs if by_truck else times.handling - _shares(flows)
    unit = int(np.gcd.reduce([*jobs, *offsets]))
    linked = zeros(len(jobs), (max(flows.shape) + 63) // 64)
    for rows, matrix in ((linked[:inbound], flows), (linked[inbound:], flows.T)):
        packed = np.packbits(matrix > 0, axis=1, bitorder="little")
        padded = np.pad(packed, [(0, 0), (0, 8 * rows.shape[1] - packed.shape[1])])
        rows[:] = np.ascontiguousarray(padded).view("<i8")
    return Links(
        (0, inbound, len(jobs)),
        usable_docks(instance),
        writable(jobs // unit),
        writable(offsets // unit),
        linked,
        unit,
        instance.changeover_time,
        instance.moving_time - 2 * instance.changeover_time,
        is_linked(instance),
    )


def horizon_of(links: Links, makespan: int) -> int:
    return (makespan - links.overhead) // links.unit


def feeders_of(links: Links) -> Array:
    """[outbound, inbound]: whether the two are linked."""
    inbound = links.first[1]
    octets = links.linked[inbound:].astype("<i8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=inbound, bitorder="little").astype(bool)


def queues_by_ends(links: Links, docks: Array, ends: Array) -> Queues:
    """From each truck's dock on its own side, and the end of its job."""
    sides: tuple[dict[int, list[int]], ...] = ({}, {})
    for side, sign in enumerate((1, -1)):
        own = slice(*links.first[side : side + 2])
        dock_of = docks[own].tolist()
        for truck in np.argsort(sign * ends[own]).tolist():
            sides[side].setdefault(dock_of[truck], []).append(truck)
    return Queues(*(list(side.values()) for side in sides))


def linked_schedule(instance: Instance, links: Links, queues: Queues) -> Schedule:
    """Every truck as early as its queue and its feeders allow. The links must be whole."""
    handling, inbound = times_of(instance).handling, links.first[1]
    stays, feeders = zeros(len(handling), 3), feeders_of(links)
    for side, first in zip(queues, links.first, strict=False):
        for dock, queue in enumerate(side):
            start = 0
            for truck in queue:
                if first:
                    ready = stays[:inbound, 2][feeders[truck]].max() + instance.moving_time
                    start = max(start, ready)
                stays[first + truck] = dock, start, start + handling[first + truck]
                start = stays[first + truck, 2] + instance.changeover_time
    return whole_truck_schedule(instance, stays)


def _shares(flows: Ints) -> Ints:
    """A share for each truck, such that those of two linked trucks add up to at most their flow."""

    def least(values: Ints, axis: int) -> Ints:
        found = values.min(axis, initial=UNSET, where=flows > 0)
        return np.where(found == UNSET, 0, found)

    outbound = least(flows - least(flows, 1)[:, None] // 2, 0)
    return np.concatenate([least(flows - outbound, 1), outbound])
