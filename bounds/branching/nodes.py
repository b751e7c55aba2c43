"""What the trees that place trucks one by one share: tables of the instance, and steps on docks.

Identical docks are not told apart. A node only keeps the times at which they come free, in
ascending order, so a dock's number here is its rank in that order.
"""

from typing import NamedTuple

import numpy as np

from ...rules.trucks import Trucks
from ...runtime.arrays import Array, writable, zeros
from ...runtime.kernels.compiler import inlined
from .pruning import TESTS

NO_TRUCK = -1


class Tables(NamedTuple):
    """The data that follow from the instance alone, and are the same at every node.

    Where a table is indexed by outbound truck, those are numbered from 0.

    Attributes
    ----------
    common_units
        The most units that can pass between two trucks, by [inbound truck, outbound truck].
    feeders
        For each outbound truck, all inbound trucks, from the most units in common to the fewest.
    twin
        For each truck, the nearest earlier one that is interchangeable with it, or `NO_TRUCK`.
    by_load
        The inbound trucks and then the outbound ones, each side from the shortest to the longest.
    margins
        The margin of each test in `pruning.py`.
    """

    common_units: Array
    feeders: Array
    twin: Array
    by_load: Array
    margins: Array


def tables_for(trucks: Trucks, common_units: Array) -> Tables:
    """Build the tables, given the most units that can pass between each pair of trucks."""
    is_outbound = np.arange(len(trucks.handling)) >= trucks.inbound
    return Tables(
        common_units=common_units,
        feeders=writable(np.argsort(-common_units.T, axis=1, kind="stable")),
        twin=writable(_twins(trucks)),
        by_load=writable(np.lexsort((trucks.handling, is_outbound))),
        margins=zeros(len(TESTS)),
    )


def _twins(trucks: Trucks) -> list[int]:
    """Return each truck's nearest predecessor with the same side, goods, times and docks."""
    last_of_kind: dict[tuple[object, ...], int] = {}
    twins = []
    for truck, units in enumerate(trucks.units):
        kind = (
            truck < trucks.inbound,
            units.tobytes(),
            trucks.handling[truck],
            tuple(trucks.times[:, truck]),
            trucks.allowed[truck : truck + 1].tobytes(),  # a slice, as the array may have no rows
        )
        twins.append(last_of_kind.get(kind, NO_TRUCK))
        last_of_kind[kind] = truck
    return twins


@inlined
def may_place(tables: Tables, placed: Array, truck: int) -> bool:
    """Return whether the truck may be placed next: it is unplaced, and any earlier twin is placed.

    This breaks a symmetry, as interchangeable trucks are tried in one order only.
    """
    if placed[truck]:
        return False
    twin = tables.twin[truck]
    return bool(twin < 0 or placed[twin])


@inlined
def occupy(before: Array, after: Array, dock: int, until: int) -> int:
    """Copy the times at which docks come free, with that of `dock` postponed to `until`.

    The times in `before` ascend, and so will those in `after`. Returns the dock's new rank.
    """
    rank = dock
    for other in range(len(before)):
        # Each dock that is overtaken moves down by one. The truth value is used as a number,
        # because a branch here would be hard for the processor to predict.
        is_overtaken = (other > dock) & (before[other] < until)
        after[other] = before[other]
        after[other - is_overtaken] = before[other]
        rank += is_overtaken
    after[rank] = until
    return rank


@inlined
def dock_inbound(trucks: Trucks, free: Array, unloading: Array, level: int, truck: int) -> None:
    """Put an inbound truck on the first receiving dock to come free.

    `free` and `unloading` hold the time at which each dock comes free and its last truck, by
    [level, dock]. They are read at `level`, and written at the next one.
    """
    receiving_docks = trucks.docks[0]
    until = free[level, 0] + trucks.handling[truck] + trucks.changeover_time
    rank = occupy(free[level][:receiving_docks], free[level + 1], 0, until)
    for dock in range(receiving_docks):
        former_rank = dock + 1 if dock < rank else dock
        unloading[level + 1, dock] = truck if dock == rank else unloading[level, former_rank]
