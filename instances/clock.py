"""What time 0 and one time unit mean. It is for display, and changes no schedule or value."""

import re
from collections.abc import Mapping
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from ..runtime.errors import InputError, one_of, shown, within
from ..runtime.frozen import FrozenDict

_NO_DAY = datetime(1, 1, 1)


class Clock(NamedTuple):
    zero: datetime  # on the first of all days, if the clock has no date
    minutes: float  # in one time unit

    @property
    def is_dated(self) -> bool:
        return self.zero.date() != _NO_DAY.date()

    def seconds(self, units: float) -> int:
        """From the first midnight."""
        return round(60 * (60 * self.zero.hour + self.zero.minute + units * self.minutes))

    def short(self, units: float) -> str:
        """06:00, and 01:30+1 on the next day."""
        days, seconds = divmod(self.seconds(units), 86_400)
        return _hours(seconds) + f"{days:+}" * bool(days)

    def cell(self, units: int) -> datetime | str:
        """For a table, which reads it back: a date and time, or else hours that go on past 24."""
        seconds, midnight = self.seconds(units), self.zero.replace(hour=0, minute=0)
        if self.is_dated and 0 <= seconds < (datetime.max - midnight).total_seconds():
            return midnight + timedelta(seconds=seconds)
        return "-" * (seconds < 0) + _hours(abs(seconds))


def _hours(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}" + f":{seconds % 60:02}" * (
        seconds % 60 > 0
    )


def clock_of(stated: Mapping[str, Any] | None) -> Clock | None:
    """From an instance's `clock`."""
    if stated is None:
        return None
    zero = stated["zero"]
    dated = zero if "T" in zero else f"{_NO_DAY.date()}T{zero}"
    return Clock(datetime.fromisoformat(dated), stated["minutes"])


def checked_clock(given: Any) -> Mapping[str, Any] | None:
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
    text = given.isoformat() if isinstance(given, datetime | time) else str(given)
    try:
        if found := re.fullmatch(r"(\d{4}-\d\d-\d\d)?[T ]?(?:(\d\d?:\d\d)(?::00)?)?", text or "?"):
            zero = "T".join(filter(None, (found[1], (found[2] or "00:00").zfill(5))))
            clock_of({"zero": zero, "minutes": 1})
            return zero
    except ValueError:
        pass
    raise InputError(
        f"The clock's zero must be like 06:00 or 2026-03-02T06:00, in whole minutes and with no "
        f"time zone, not {shown(given)}."
    )
