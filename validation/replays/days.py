"""The days on which plans are replayed: drawn from a distribution of delays, or observed."""

import math
import re
from typing import NamedTuple

import numpy as np

from ...instances import Instance, limits
from ...instances.clock import DAY, clock_of
from ...instances.decoding import read_bytes
from ...instances.formats.draft import number
from ...instances.formats.tables.cells import is_blank
from ...instances.formats.tables.fixed_columns import Record, records_in
from ...instances.formats.tables.names import alike
from ...instances.queries import times_of
from ...runtime.arrays import Ints
from ...runtime.errors import InputError, one_of, shown, whole_number, within
from ...runtime.output import PathLike
from ...schedules.truck_table import side_of

_PARAMETERS = {"normal": "MEAN,DEVIATION", "uniform": "LEAST,MOST", "exponential": "MEAN"}
_COLUMNS = {"scenario", "direction", "truck", "arrival"}
_MOST_ARRIVALS = 20_000_000  # of all days together
# A time of day that would be earlier than either of these may as well be late on the next day.
_MOST_SECONDS_EARLY = 6 * 3600
_MOST_SECONDS_BEFORE_ZERO = 2 * 3600


class Days(NamedTuple):
    """Each day's name, and its arrivals by [day, truck], with the inbound trucks first."""

    names: tuple[str, ...]
    arrivals: Ints


def planned_day(instance: Instance) -> Days:
    """Return the one day on which every truck comes as the instance says."""
    return Days(("as planned",), times_of(instance).arrival[None])


def drawn_days(instance: Instance, delay: str, scenarios: int, seed: int) -> Days:
    """Draw days on which each truck's arrival is shifted by a delay of its own.

    A delay is rounded to a whole time unit, and no truck arrives before time 0.
    """
    planned = times_of(instance).arrival
    most = _MOST_ARRIVALS // len(planned)
    shape = whole_number(scenarios, "The number of scenarios", 1, most), len(planned)
    rng = np.random.default_rng(whole_number(seed, "The seed"))
    name, parameters = _distribution(delay)
    delays = getattr(rng, name)(*parameters, size=shape)
    arrivals = (planned + np.rint(delays)).clip(0).astype(np.int64)
    whole_number(arrivals.max(), f"With the delay {shown(delay)}, an arrival", 0, limits.TIME)
    return Days(tuple(map(str, range(1, len(arrivals) + 1))), arrivals)


def _distribution(delay: object) -> tuple[str, list[float]]:
    """Read a distribution such as normal:0,20, and return its name and its checked parameters."""
    stated_name, _, rest = str(delay).partition(":")
    name = one_of(stated_name.strip().lower(), "distribution", _PARAMETERS)
    keys = _PARAMETERS[name].split(",")
    try:
        stated = dict(zip(keys, map(float, rest.split(",")), strict=True))
    except ValueError:
        raise InputError(
            f"Write the delay as {name}:{_PARAMETERS[name]}, with numbers, not {shown(delay)}."
        ) from None
    least_values = {"DEVIATION": 0.0, "MOST": stated.get("LEAST", 0.0)}
    if name == "exponential":
        least_values["MEAN"] = 0.0
    return name, [
        within(value, f"The {key} of {name}", least_values.get(key, -limits.TIME), limits.TIME)
        for key, value in stated.items()
    ]


def observed_days(instance: Instance, path: PathLike) -> Days:
    """Read a table with the columns scenario, direction, truck and arrival.

    A truck that a day does not list comes as planned.
    """
    try:
        records = records_in(
            read_bytes(path), _COLUMNS.issubset, "scenario, direction, truck and arrival"
        )
        return _days_in(instance, records)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _days_in(instance: Instance, records: list[Record]) -> Days:
    """Return the days of a table's records, in the order in which they first appear."""
    planned = times_of(instance).arrival
    trucks = [("inbound", name) for name in instance.inbound_trucks]
    trucks += [("outbound", name) for name in instance.outbound_trucks]
    number_of = {truck: index for index, truck in enumerate(trucks)}
    days: dict[str, Ints] = {}
    places: dict[tuple[str, int], str] = {}  # where each day has listed each truck
    for record in records:
        place = record.row.place
        day = record.cells["scenario"]
        side = side_of(record)
        name = record.cells["truck"]
        if record.row.is_hidden or record.row.is_struck:
            raise InputError(f"{place} is hidden or struck through. Restore it, or delete it.")
        if is_blank(day):
            raise InputError(f"{place}: the scenario has no name.")
        if (side, name) not in number_of:
            raise InputError(f"{place}: the instance has no {side} truck {shown(name)}.")
        truck = number_of[side, name]
        first_place = places.setdefault((day, truck), place)
        if first_place != place:
            raise InputError(
                f"{place}: {name} is listed twice in scenario {day}. See {first_place.lower()}."
            )
        if day not in days:
            whole_number((len(days) + 1) * len(trucks), "Scenarios × trucks", 0, _MOST_ARRIVALS)
            days[day] = planned.copy()
        arrival = _arrival(instance, record.cells["arrival"], int(planned[truck]), place)
        days[day][truck] = whole_number(max(0, arrival), f"{place}: the arrival", 0, limits.TIME)
    if not days:
        raise InputError("The table has no row.")
    with_stray_points = ((day, f"{day}.") for day in days if f"{day}." in days)
    pair = next(alike(days), None) or next(with_stray_points, None)
    if pair:
        raise InputError(
            f"The scenarios {shown(pair[0])} and {shown(pair[1])} look alike. If they are the "
            "same, spell them in one way."
        )
    return Days(tuple(days), np.array(list(days.values())))


def _arrival(instance: Instance, cell: str, planned: int, place: str) -> int:
    """Read an arrival in time units, or as a time of day if the instance has a clock.

    A time of day is taken on the day that is nearest to the planned arrival, and is rounded up.
    One of 24:00 or more counts from the midnight before time 0.
    """
    clock = clock_of(instance.clock)
    time_of_day = re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", cell)
    if clock and time_of_day:
        hours, minutes, seconds = map(int, time_of_day.groups("0"))
        since_midnight = 3600 * hours + 60 * minutes + seconds
        delay: float = since_midnight - clock.seconds(planned)
        if since_midnight < DAY:
            delay = math.remainder(delay, DAY)
            before_zero = clock.seconds(0) - clock.seconds(planned) - delay
            if -delay > _MOST_SECONDS_EARLY or before_zero > _MOST_SECONDS_BEFORE_ZERO:
                raise InputError(
                    f"{place}: the arrival {cell} may be early or late, as the truck is planned "
                    f"for {clock.short(planned)}. Give it in time units."
                )
        return planned + math.ceil(round(delay / 60 / clock.minutes, 9))
    if time_of_day:
        raise InputError(
            f"{place}: the arrival {cell} is a time of day, but the instance has no clock."
        )
    if re.fullmatch(r"0\d+|\d\d?[.,]\d\d", cell):
        raise InputError(
            f"{place}: the arrival {cell} may be a time of day. Write one as 06:30, or else give "
            "whole time units."
        )
    return number(cell, f"{place}, arrival", signed=True)


def day_instance(instance: Instance, name: str, arrivals: Ints) -> Instance:
    """Return the instance with the arrivals of one day."""
    changes = {}
    times = iter(arrivals.tolist())
    for side in ("inbound", "outbound"):
        stated = getattr(instance, f"{side}_times")
        changes[f"{side}_times"] = {
            truck: {**stated.get(truck, {}), "arrival": next(times)}
            for truck in getattr(instance, f"{side}_trucks")
        }
    return instance.replace(name=f"{instance.name}, day {name}", **changes)
