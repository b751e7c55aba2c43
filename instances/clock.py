"""What time 0 and one time unit mean. It is for display, and changes no schedule or value."""

import contextlib
import re
from collections.abc import Mapping
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from ..runtime.errors import InputError, one_of, shown, within
from ..runtime.frozen import FrozenDict

DAY = 24 * 3600  # in seconds
_NO_DAY = datetime(1, 1, 1)


class Clock(NamedTuple):
    """The moment that time 0 stands for, and the length of one time unit."""

    zero: datetime  # on the first of all days, if the clock has no date
    minutes: float  # in one time unit

    @property
    def is_dated(self) -> bool:
        """Whether the clock has a date, and not only a time of day."""
        return self.zero.date() != _NO_DAY.date()

    def seconds(self, units: float) -> int:
        """Return an instance's time as seconds since the midnight before time 0."""
        return round(60 * (60 * self.zero.hour + self.zero.minute + units * self.minutes))

    def short(self, units: float) -> str:
        """Return a time as text, such as 06:00, or 01:30+1 on the next day."""
        days, seconds = divmod(self.seconds(units), DAY)
        return f"{_hours(seconds)}{days:+}" if days else _hours(seconds)

    def cell(self, units: int) -> datetime | str:
        """Return a time so that a table reads it back: with a date, or in hours beyond 24."""
        seconds = self.seconds(units)
        midnight = self.zero.replace(hour=0, minute=0)
        if self.is_dated and 0 <= seconds < (datetime.max - midnight).total_seconds():
            return midnight + timedelta(seconds=seconds)
        return f"-{_hours(-seconds)}" if seconds < 0 else _hours(seconds)


def _hours(seconds: int) -> str:
    """Return a duration as hours and minutes, with seconds only if there are any."""
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text


def clock_of(stated: Mapping[str, Any] | None) -> Clock | None:
    """Return the clock that an instance's attribute `clock` describes, if it has one."""
    if stated is None:
        return None
    zero = stated["zero"]
    dated = zero if "T" in zero else f"{_NO_DAY.date()}T{zero}"
    return Clock(datetime.fromisoformat(dated), stated["minutes"])


def checked_clock(given: Any) -> Mapping[str, Any] | None:
    """Check a caller's description of a clock, and return it in its standard form."""
    if given is None:
        return None
    if not isinstance(given, Mapping) or "zero" not in given:
        example = '{"zero": "2026-03-02T00:00", "minutes": 1}'
        raise InputError(f"The clock must look like {example}, not be {shown(given)}.")
    for key in given:
        one_of(key, "key of the clock", ("zero", "minutes"))
    minutes = within(given.get("minutes", 1), "The clock's minutes", 1e-3, 1e6)
    return FrozenDict(
        zero=_zero(given["zero"]), minutes=int(minutes) if minutes % 1 == 0 else minutes
    )


def _zero(given: object) -> str:
    """Return a clock's zero as HH:MM, or as YYYY-MM-DDTHH:MM if it has a date."""
    text = given.isoformat() if isinstance(given, datetime | time) else str(given)
    found = re.fullmatch(r"(\d{4}-\d\d-\d\d)?[T ]?(?:(\d\d?:\d\d)(?::00)?)?", text)
    if text and found:
        day, hour = found.groups()
        hour = (hour or "00:00").zfill(5)
        zero = f"{day}T{hour}" if day else hour
        with contextlib.suppress(ValueError):  # such as a 13th month
            clock_of({"zero": zero, "minutes": 1})
            return zero
    raise InputError(
        f"The clock's zero must be like 06:00 or 2026-03-02T06:00, in whole minutes and with no "
        f"time zone, not {shown(given)}."
    )
