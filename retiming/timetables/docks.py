"""Docks for stays whose times are fixed, which is interval scheduling.

Where the docks of a side are alike, the first-fit rule finds docks whenever there are any, and
otherwise there is an instant with more trucks than docks. With mixed docks, allowed docks or some
docks given, the problem is NP-complete, and `search` decides what is left. See Kolen, Lenstra,
Papadimitriou and Spieksma (2007), "Interval scheduling: a survey", Naval Research Logistics.
"""

from collections.abc import Iterator

import numpy as np

from ...runtime.arrays import Array, Ints
from ...runtime.max_flow import maximum_flow
from ...schedules import Violation
from .stays import FixedStays

NO_DOCKS = "no-docks-fit"
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def first_fit(stays: FixedStays) -> tuple[Ints, bool]:
    """Give each truck, in order of time, the first dock that it may use and that is free.

    Trucks that have only one dock go first. Returns the docks, and whether each truck found a free
    one. A truck that did not is put at the dock that comes free soonest.
    """
    docks = np.full(len(stays.start), -1)
    free_at = stays.free_at
    has_choice = stays.allowed.sum(axis=1) > 1
    all_fit = True
    for truck in np.lexsort([stays.start, has_choice]).tolist():
        overlaps = (docks >= 0) & (stays.start < free_at[truck]) & (stays.start[truck] < free_at)
        taken_until = np.zeros(stays.allowed.shape[1], int)
        np.maximum.at(taken_until, docks[overlaps], free_at[overlaps])
        choices = stays.docks_for(truck)
        choices = choices[stays.allowed[truck, choices]]
        docks[truck] = choices[taken_until[choices].argmin()]
        if taken_until[docks[truck]]:
            all_fit = False
    return docks, all_fit


def crowds(stays: FixedStays, trucks: Array) -> Iterator[tuple[int, Ints]]:
    """Yield each instant at which one of these trucks docks, with those that then hold a dock."""
    free_at = stays.free_at
    for time in np.unique(stays.start[trucks]).tolist():
        yield time, trucks[(stays.start[trucks] <= time) & (time < free_at[trucks])]


def overcrowding(stays: FixedStays) -> Violation | None:
    """Return the first instant at which some trucks have fewer docks than they need, if any."""
    dock_count = stays.allowed.shape[1]
    for time, present in crowds(stays, np.arange(len(stays.start))):
        # Each dock holds one place, and each truck needs one. The docks are the first nodes.
        is_dock = np.arange(dock_count + len(present)) < dock_count
        trucks, docks = np.nonzero(stays.allowed[present])
        places = is_dock.astype(int)
        capacities = np.full(len(docks), 2)  # no arc is ever full, so none is in the minimum cut
        flow = maximum_flow(places, 1 - places, docks, dock_count + trucks, capacities)
        short = present[flow.is_short[dock_count:]]
        if len(short):
            return Violation(NO_DOCKS, _too_many(stays, time, short))
    return None


def _too_many(stays: FixedStays, time: int, trucks: Ints) -> str:
    """Say that these trucks all hold a dock at this time, and how few there are for them."""
    kind = ""
    if (trucks < stays.inbound).all():
        kind = "inbound "
    elif (trucks >= stays.inbound).all():
        kind = "outbound "
    state = "are docked"
    if (stays.end[trucks] <= time).any():
        state = "are docked or in their changeover"
    docks = int(stays.allowed[trucks].any(axis=0).sum())
    there_are = "there is one dock" if docks == 1 else f"there are {_in_words(docks)} docks"
    return (
        f"At {time}, {_in_words(len(trucks))} {kind}trucks {state}, and {there_are} for them: "
        f"{stays.names(trucks)}."
    )


def _in_words(count: int) -> str:
    """Return a small number as a word, so that it is not taken for a time."""
    return _NUMBERS[count] if count < len(_NUMBERS) else str(count)
