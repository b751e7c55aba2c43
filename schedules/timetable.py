"""A timetable: when each truck docks, without all that a `Schedule` says.

Articles and most programs give start times, with no transfers and often no docks. The package
`retiming.timetables` finds the rest.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ..instances import Instance
from ..instances.queries import least_stays
from .schedule import Schedule, Transfer, Visit


class Appointment(NamedTuple):
    """A truck's stay as a timetable gives it. A dock or an end that is left out is None."""

    truck: str
    dock: int | None
    start: int
    end: int | None


class Timetable(NamedTuple):
    """The appointments of both sides, and the transfers, which are None if they are left out."""

    inbound: tuple[Appointment, ...]
    outbound: tuple[Appointment, ...]
    transfers: tuple[Transfer, ...] | None


def schedule_or_timetable(
    inbound: Iterable[Appointment],
    outbound: Iterable[Appointment],
    transfers: Iterable[Transfer] | None,
) -> Schedule | Timetable:
    """Return a schedule if nothing is left out, and otherwise a timetable."""
    inbound = tuple(inbound)
    outbound = tuple(outbound)
    if transfers is None:
        return Timetable(inbound, outbound, None)
    if any(None in appointment for appointment in inbound + outbound):
        return Timetable(inbound, outbound, tuple(transfers))
    return Schedule(map(Visit._make, inbound), map(Visit._make, outbound), transfers)


def left_out(timetable: Timetable) -> list[str]:
    """Return which of "docks" and "transfers" have to be found for a timetable."""
    parts = []
    if any(each.dock is None for each in timetable.inbound + timetable.outbound):
        parts.append("docks")
    if timetable.transfers is None:
        parts.append("transfers")
    return parts


def outline(instance: Instance, given: Schedule | Timetable) -> Schedule:
    """Return a timetable as a schedule that has the right times, and so the right value.

    A missing end is the start plus the handling time. A truck without a dock is put at the first
    one that it may use, whether that is free or not. A schedule is returned as it is.
    """
    if isinstance(given, Schedule):
        return given
    inbound_handling, outbound_handling = least_stays(instance)
    sides = []
    for appointments, trucks, handling, options in (
        (given.inbound, instance.inbound_trucks, inbound_handling, instance.inbound_times),
        (given.outbound, instance.outbound_trucks, outbound_handling, instance.outbound_times),
    ):
        handling_of = dict(zip(trucks, handling.tolist(), strict=True))
        visits = []
        for truck, dock, start, end in appointments:
            if dock is None:
                dock = min(options.get(truck, {}).get("docks", [1]))
            if end is None:
                end = start + handling_of.get(truck, 0)  # the checker reports an unknown truck
            visits.append(Visit(truck, dock, start, end))
        sides.append(visits)
    inbound, outbound = sides
    return Schedule(inbound, outbound, given.transfers or ())
