"""One cell's time: a whole number, a clock time, or a date."""

import re
from datetime import date
from typing import NamedTuple

from ....runtime.errors import InputError, shown
from ..draft import number

DAY = 24 * 60
PLAIN, CLOCK, DATE = "plain number", "clock time", "date"  # as messages call them
# Spreadsheets store 24:00 as the start of this day, and pandas parses a bare time onto it.
FIRST_OF_1900 = date(1900, 1, 1).toordinal()

_TIME = re.compile(
    r"(?=-?\d)(?:(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"
    r"|(?P<dotted>\d\d?\.\d\d?\.\d{4})|(?P<days>-?\d{1,4}) days?,?|(?P<minus>-))?[ T+]*"
    r"(?:(?P<hour>\d{1,5})[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?)?",
    re.IGNORECASE,
)


class Time(NamedTuple):
    kind: str
    minutes: int | None  # from its day's midnight. A date alone has none.
    day: int = 0  # the date's ordinal


def time_in(text: str, where: str, header: str, signed: bool = False) -> Time:
    """With `signed`, it may lie before 0."""
    spelt = _with_colon(text, where, header)[:60].replace("\u2212", "-")
    if not (found := _TIME.fullmatch(spelt)):
        if re.search(r"\d[:/]\d|\d-\d+-\d", spelt):
            raise InputError(
                f"{where}: cannot tell the time from {shown(text)}. Write it as 8:30 or as "
                "2026-03-01 8:30, with no time zone."
            )
        return Time(PLAIN, number(text, where, signed))
    hour, second = int(found["hour"] or 0), float(found["second"] or 0)
    if found["half"]:
        if not 1 <= hour <= 12:
            raise InputError(f"{where}: {shown(text)} is no time of day.")
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    if 0.1 < second < 59.9:  # a spreadsheet's times are fractions of a day, and not exact
        raise InputError(f"{where}: {text} has seconds, but times are whole minutes. Round it.")
    minutes = int(found["days"] or 0) * DAY + hour * 60 + int(found["minute"] or 0) + (second > 1)
    if not (found["year"] or found["dotted"]):
        return Time(CLOCK, -minutes if found["minus"] else minutes)
    parts = (
        found["dotted"].split(".")[::-1] if found["dotted"] else found.group("year", "month", "day")
    )
    try:
        day = date(*map(int, parts)).toordinal()
    except ValueError:
        raise InputError(f"{where}: {shown(text)} is no date.") from None
    if day < FIRST_OF_1900:  # a spreadsheet's day 0
        return Time(CLOCK, minutes)
    return Time(DATE, minutes if found["hour"] else None, day)


def is_date(text: str) -> bool:
    """Whether it is meant as a day with no time, be it one that `time_in` takes or not."""
    day = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2}"
    return re.fullmatch(f"({day})([ T]0?0:00(:00)?)?", text) is not None


def _with_colon(text: str, where: str, header: str) -> str:
    """0810 is 8:10 where the header says so. Elsewhere its zero leaves it in doubt."""
    hint = re.search(r"(?i)h\W?mm(\W?ss)?|military|24\W?h", header)
    if hint and (digits := re.fullmatch(r"(\d{1,6})(\.0)?", text)):
        padded = digits[1].zfill(6 if hint[1] else 4)
        hours = len(padded) - (4 if hint[1] else 2)
        return f"{padded[:hours]}:{padded[hours:][:2]}:{padded[hours + 2 :] or '00'}"
    if re.fullmatch(r"0(?!000)\d[0-5]\d", text) and not re.search("(?i)min", header):
        raise InputError(
            f"{where}: {text} may be a clock time, or minutes. Add (HHMM) or (min) to the header."
        )
    return text
