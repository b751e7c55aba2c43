"""The stays of a timetable as arrays, and the words in which a message speaks of them."""

import bisect
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ...instances import Instance
from ...instances.formats.tables.cells import some
from ...instances.queries import allowed_docks, changeovers_of, side_docks, terminal_docks
from ...runtime.arrays import Array, Ints
from ...runtime.budget import OutOfTimeError, UnsettledError
from ...schedules.assembly import stays_of
from ...schedules.timetable import Timetable, outline

_MOST_NAMED = 8


@dataclass(frozen=True)
class FixedStays:
    """Stays whose times are given. Trucks are numbered across both sides, inbound ones first.

    Docks are numbered across the terminal: the receiving, the mixed, and then the shipping ones.

    Attributes
    ----------
    start, end
        Each truck's stay.
    allowed
        Whether a truck may use a dock, by [truck, dock]. A dock that is given is the only one.
    """

    instance: Instance
    start: Ints
    end: Ints
    allowed: Array

    @property
    def inbound(self) -> int:
        """The number of inbound trucks, and so that of the first outbound one."""
        return len(self.instance.supply)

    @property
    def free_at(self) -> Ints:
        """When each truck's dock is free again, after its changeover."""
        return self.end + changeovers_of(self.instance)

    def docks_for(self, truck: int) -> Ints:
        """Return the docks of a truck's side in the order of their numbers: its own, then mixed."""
        inbound_docks, outbound_docks = side_docks(self.instance)
        return inbound_docks if truck < self.inbound else outbound_docks

    def rows(self, docks: Ints) -> Ints:
        """Return a row for each truck at these docks: its dock on its side from 0, start, end."""
        numbers = [np.argmax(self.docks_for(truck) == dock) for truck, dock in enumerate(docks)]
        return np.column_stack([numbers, self.start, self.end])

    def names(self, trucks: Iterable[int]) -> str:
        """Return the names of these trucks, for a message."""
        names = self.instance.inbound_trucks + self.instance.outbound_trucks
        return listed([names[truck] for truck in trucks])


def fixed_stays(instance: Instance, timetable: Timetable) -> FixedStays:
    """Return the stays of a timetable that names each truck once, at a dock that it may use."""
    numbers, start, end = stays_of(instance, outline(instance, timetable)).T
    allowed = allowed_docks(instance)
    docks = terminal_docks(instance, numbers)
    first = 0
    for trucks, appointments in (
        (instance.inbound_trucks, timetable.inbound),
        (instance.outbound_trucks, timetable.outbound),
    ):
        with_a_dock = {each.truck for each in appointments if each.dock is not None}
        for truck, name in enumerate(trucks, first):
            if name in with_a_dock:
                allowed[truck] = False
                allowed[truck, docks[truck]] = True
        first += len(trucks)
    return FixedStays(instance, start, end, allowed)


def listed(names: list[str]) -> str:
    """Return names as in "A, B and C". A long list is cut short."""
    if len(names) > _MOST_NAMED:
        return some(names, _MOST_NAMED - 1)
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def first_misfit(count: int, fit: Callable[[int], bool]) -> int:
    """Return a small number n such that the first n of `count` trucks are proven not to fit.

    `fit` says whether the first n do, and it is known that all together do not. The number is the
    least one, unless a test runs out of time. Even then it is one that has been refuted.
    """

    def are_refuted(number: int) -> bool:
        try:
            return not fit(number)
        except (OutOfTimeError, UnsettledError):
            return False

    return bisect.bisect_left(range(count), True, lo=1, key=are_refuted)
