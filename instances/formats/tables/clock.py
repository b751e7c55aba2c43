"""The trucks' options in a table: whole numbers, or clock times and dates."""

import logging
import re
from datetime import date
from typing import NamedTuple

from ....runtime.errors import InputError, shown
from ..draft import SIDES, Draft, Stated, number

log = logging.getLogger("crossdock")

_DAY = 24 * 60
_CLOCK = re.compile(
    r"(?=\d)(?:(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"
    r"|(?P<dotted>\d\d?\.\d\d?\.\d{4})|(?P<days>\d{1,4}) days?,?)?[ T]*"
    r"(?:(?P<hour>\d{1,5}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?)?",
    re.IGNORECASE,
)
_INSTANTS = ("arrival", "deadline", "due")


class _Time(NamedTuple):
    minutes: int
    kind: str  # as messages call it


def add_times(draft: Draft, objective: str) -> None:
    """Give the draft's trucks the options that its cells state."""
    entries = _without_doubtful_weights(draft.cells, objective)
    times = [_time(entry) for entry in entries]
    pairs = list(zip(entries, times, strict=True))
    # A plain 0 is the start, on any clock.
    kinds = {t.kind: e for e, t in pairs if e.option in _INSTANTS and t != (0, "plain number")}
    if len(kinds) > 1:
        (kind, first), (other, second) = list(kinds.items())[:2]
        raise InputError(
            f"{first.place} gives a {kind}, {first.text}, but {second.place} a {other}, "
            f"{second.text}. Write all times in one way."
        )
    midnight = min((t.minutes // _DAY * _DAY for t in times if t.kind == "date"), default=0)
    for entry, time in pairs:
        side, value = _side(draft, entry), time.minutes - midnight * (time.kind == "date")
        own = draft.stated.setdefault(f"{side}_times", {}).setdefault(entry.truck, {})
        if own.setdefault(entry.option, value) != value:
            raise InputError(
                f"{entry.place}: {side} truck {entry.truck} has a second {entry.option}, "
                f"{entry.text}. If the column is not the truck's {entry.option}, give "
                "--column NAME=ignore."
            )
    for side in SIDES if "clock time" in kinds else ():
        for truck, own in draft.stated.get(f"{side}_times", {}).items():
            if min(own.get(limit, _DAY) for limit in _INSTANTS[1:]) < own.get("arrival", 0) < _DAY:
                log.warning(
                    "The %s truck %s should leave before it arrives. If that is on the next day, "
                    "write dates, or hours above 24.",
                    side,
                    truck,
                )


def _without_doubtful_weights(entries: list[Stated], objective: str) -> list[Stated]:
    """Beside loads, a column named weight may well hold kilograms."""
    wanted = objective.startswith("total") or any(entry.option == "due" for entry in entries)
    if not wanted and any(entry.doubtful for entry in entries):
        log.warning(
            "The column weight is not used, as nothing is weighted. To keep it as the trucks' "
            "weights in the objective, give --column weight=weight."
        )
    return [entry for entry in entries if wanted or not entry.doubtful]


def _side(draft: Draft, entry: Stated) -> str:
    sides = [side for side in SIDES if entry.truck in draft.loads[side]]
    if entry.side in sides or (entry.side is None and len(sides) == 1):
        return entry.side or sides[0]
    if len(sides) == 2:
        raise InputError(
            f"{entry.place}: both sides have a truck {entry.truck}. Add a column direction."
        )
    raise InputError(f"{entry.place}: {entry.side or 'the'} truck {entry.truck} has no load.")


def _time(entry: Stated) -> _Time:
    where, text = f"{entry.place}, {entry.option}", entry.text
    found = _CLOCK.fullmatch(text[:60]) if entry.option != "weight" else None
    if not found:
        if re.search(r"\d[:/]\d|\d-\d+-\d", text):
            raise InputError(
                f"{where}: cannot tell the time from {shown(text)}. Write it as 8:30 or as "
                "2026-03-01 8:30, with no time zone."
            )
        return _Time(number(text, where), "plain number")
    hour, second = int(found["hour"] or 0), float(found["second"] or 0)
    if found["half"]:
        if not 1 <= hour <= 12:
            raise InputError(f"{where}: {shown(text)} is no time of day.")
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    if 0.1 < second < 59.9:  # a spreadsheet's times are fractions of a day, and not exact
        raise InputError(f"{where}: {text} has seconds, but times are whole minutes. Round it.")
    minutes = int(found["days"] or 0) * _DAY + hour * 60 + int(found["minute"] or 0) + (second > 1)
    if not (found["year"] or found["dotted"]):
        return _Time(minutes, "clock time")
    parts = (
        found["dotted"].split(".")[::-1] if found["dotted"] else found.group("year", "month", "day")
    )
    try:
        day = date(*map(int, parts))
    except ValueError:
        raise InputError(f"{where}: {shown(text)} is no date.") from None
    if day.year <= 1900:  # a spreadsheet's way to hold 24 hours or more
        return _Time(minutes + max(0, (day - date(1899, 12, 31)).days) * _DAY, "clock time")
    if entry.option not in _INSTANTS:
        raise InputError(f"{where}: expected a duration, found the date {text}.")
    return _Time(minutes + day.toordinal() * _DAY, "date")
