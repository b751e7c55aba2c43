"""What the trees that place trucks one by one share: their tables, parts and docks."""

from typing import NamedTuple

import numpy as np

from ...rules.trucks import Trucks
from ...runtime.arrays import Array, writable
from ...runtime.kernels.compiler import inlined
from .pruning import TESTS


class Tables(NamedTuple):
    """What follows from the instance alone."""

    common: Array  # [inbound, outbound]: the most that can pass between them
    feeders: Array  # [outbound]: the inbound trucks, from the most in common to the least
    twin: Array  # [truck]: the nearest earlier truck with the same load and times, or −1
    by_load: Array  # each side's trucks, lightest first
    margins: Array  # [test]


class Scope(NamedTuple):
    """One part of a tree. A branch belongs to the part that its first `depth` choices hash to."""

    horizon: int  # a makespan, less the moving time
    depth: int = 0
    parts: int = 1
    part: int = 0


def tables_for(trucks: Trucks, common: Array) -> Tables:
    side = np.arange(len(trucks.loads)) >= trucks.inbound
    last_alike: dict[tuple[object, ...], int] = {}
    twin = []
    for truck, row in enumerate(trucks.units):
        key = side[truck], row.tobytes(), trucks.loads[truck], *trucks.times[:, truck]
        key += (trucks.allowed[truck : truck + 1].tobytes(),)
        twin.append(last_alike.get(key, -1))
        last_alike[key] = truck
    return Tables(
        common=common,
        feeders=writable(np.argsort(-common.T, axis=1, kind="stable")),
        twin=writable(twin),
        by_load=writable(np.lexsort((trucks.loads, side))),
        margins=np.zeros(len(TESTS), np.int64),
    )


@inlined
def outside(scope: Scope, choices: Array, made: int) -> bool:
    """Whether the last of so many choices has left this part of the tree."""
    if made != scope.depth:
        return False
    code = 0
    for index in range(made):
        code = ((code ^ (code >> 15)) + choices[index] + 1) * 0x2C1B3C6D & 0xFFFFFFFF
    return bool((code >> 12) % scope.parts != scope.part)


@inlined
def is_next(tables: Tables, placed: Array, truck: int) -> bool:
    """Whether a truck is unplaced, and has no twin that should come first."""
    return bool(not placed[truck] and (tables.twin[truck] < 0 or placed[tables.twin[truck]]))


@inlined
def occupy(before: Array, after: Array, dock: int, until: int) -> int:
    """Copy the ascending times at which docks come free, with one later. Returns its new rank."""
    rank = dock
    for other in range(len(before)):
        moves = (other > dock) & (before[other] < until)
        after[other] = before[other]
        after[other - moves] = before[other]
        rank += moves
    after[rank] = until
    return rank


@inlined
def receive(trucks: Trucks, free: Array, unloading: Array, level: int, truck: int) -> None:
    """Fill in the receiving docks of the level below, with the truck on the first to come free."""
    until = free[level, 0] + trucks.loads[truck] + trucks.changeover_time
    rank = occupy(free[level][: trucks.docks[0]], free[level + 1], 0, until)
    for dock in range(trucks.docks[0]):
        unloading[level + 1, dock] = (
            truck if dock == rank else unloading[level, dock + (dock < rank)]
        )
