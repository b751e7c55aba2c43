"""One cell's time: a duration, a time of day or a date.

dateutil reads dates and times of day, and pandas reads durations. Both accept more than is certain,
such as a date without a year, or 8:00-10:00 as a time with an offset. So this module says which of
their readings count.
"""

import contextlib
import functools
import re
import warnings
from datetime import datetime, timedelta
from typing import NamedTuple

from ....runtime.errors import InputError, shown
from ...clock import DAY
from .suspects import UNIT_WORDS

_LONGEST_TEXT = 60
_NUMERIC_DATE = re.compile(r"(\d\d?)([./-])(\d\d?)\2\d\d")
_UNIT = "|".join(UNIT_WORDS.values())
_WITH_UNITS = re.compile(rf"(?i)(\d+([.,]\d\d?)?\s*({_UNIT})\b\.?\s*|\d+({_UNIT})(?=\d))+")
_WITH_COLONS = re.compile(r"(-?\d+ days?,? \+?|-)?\d+:[0-5]\d(?P<seconds>:[0-5]\d(\.\d+)?)?")
_ISO_DURATION = re.compile(r"P(\d+D)?(T(\d+H)?(\d+M)?(\d+S)?)")
_TIME_OF_DAY = re.compile(r"(?i)\d[:h]\d\d|\d\s*[ap]\.?m\b|\dT\d")
_TIME_WINDOW = re.compile(r"(?i)(^|\s)\d\d?:\d\d\s*([ap]m)?\s*[-\u2013]\s*\d|(utc|gmt)\s*[+-]")
# A text is parsed with each of these for what it leaves out. They differ in every field.
_DEFAULTS = datetime(2001, 1, 1), datetime(2003, 3, 4)


class Time(NamedTuple):
    """A point in time.

    Attributes
    ----------
    seconds
        The time since its day's midnight, or since the first midnight. A date alone has None.
    day
        The ordinal of its date, if it has one.
    offset
        The seconds by which its time zone is ahead of UTC, if it names one.
    """

    seconds: int | None
    day: int | None = None
    offset: int | None = None


@functools.lru_cache(maxsize=4096)
def duration_in(text: str) -> int | None:
    """Return the seconds of a text such as 20 min, 1h30m, 0:20 or 25:30, or None if it is none."""
    text = text.replace("\u2212", "-")
    with_colons = _WITH_COLONS.fullmatch(text)
    if len(text) > _LONGEST_TEXT:
        return None
    if with_colons:
        text += "" if with_colons["seconds"] else ":00"
    elif re.fullmatch(r"\d+h[0-5]\d", text):
        text += "min"
    elif _WITH_UNITS.fullmatch(text):
        text = re.sub(r"[a-z]+\.?", _unit_for_pandas, text.lower().replace(",", "."))
    elif not _ISO_DURATION.fullmatch(text):
        return None

    from pandas import Timedelta

    with contextlib.suppress(ValueError, OverflowError):
        return round(float(Timedelta(text).total_seconds()))  # a spreadsheet's times are not exact
    return None


def _unit_for_pandas(word: re.Match[str]) -> str:
    """Return the full name of a unit, as pandas does not know "mins" or "hrs"."""
    units = (unit for unit, words in UNIT_WORDS.items() if re.fullmatch(f"({words})\\.?", word[0]))
    return f" {next(units)} "


def date_order(text: str) -> str | None:
    """Return what a date such as 13/03/2026 shows of its order: "day-first" or "month-first".

    It is "either" if both would do and differ, and None if the text is no such date.
    """
    found = _NUMERIC_DATE.search(re.sub(r"\d{4}[./-]\d\d?[./-]\d\d?", "", text))
    if found is None or int(found[1]) == int(found[3]):
        return None
    if int(found[3]) > 12:
        return "month-first"
    if int(found[1]) > 12 or found[2] == ".":
        return "day-first"
    return "either"


@functools.lru_cache(maxsize=4096)
def time_in(text: str, order: str | None = None) -> Time:
    """Read a time of day or a date. Raise `InputError` if the text is not surely one.

    `order` is as in `date_order`, for a date that does not show its own.
    """
    own_order = date_order(text)
    order = order if own_order == "either" else own_order
    time = None
    is_unclear = (own_order == "either" and order is None) or _TIME_WINDOW.search(text)
    if len(text) <= _LONGEST_TEXT and not is_unclear:
        time = _parsed(text, order == "day-first")
    if time is None and _WITH_COLONS.fullmatch(text.replace("\u2212", "-")):
        seconds = duration_in(text)  # such as 25:30, which counts from the first midnight
        time = None if seconds is None else Time(seconds)
    if time is None:
        raise InputError(
            f"cannot tell the time from {shown(str(text))}. Write 8:30 or 2026-03-01 8:30."
        )
    return time


def _parsed(text: str, day_first: bool) -> Time | None:
    """Return what dateutil reads in a text, if that is a whole date, a time of day, or both."""
    from dateutil import parser

    if not re.match(r"\w", text) or re.match(r"-?\d+ days?\b", text):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # as for a time zone that it does not know
            one, other = (parser.parse(text, default=d, dayfirst=day_first) for d in _DEFAULTS)
            offset = one.utcoffset()
            moment = one + timedelta(microseconds=500_000)  # to the nearest second
    except (ValueError, ArithmeticError, Warning):
        return None

    has_time = bool(_TIME_OF_DAY.search(text))
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
    if one.date() == other.date():
        if not has_time:
            return None if seconds else Time(None, one.toordinal())
        ahead = None if offset is None else int(offset.total_seconds())
        return Time(seconds, moment.toordinal(), ahead)
    has_no_date = (one.date(), other.date()) == tuple(default.date() for default in _DEFAULTS)
    if has_time and has_no_date and offset is None:
        return Time(seconds + DAY * (moment.date() - one.date()).days)
    return None


@functools.lru_cache(maxsize=4096)
def weekday_in(text: str) -> int | None:
    """Return the day of the week that a text names, from 0 for Monday, or None."""
    from dateutil import parser

    weekday: int | None = parser.parserinfo().weekday(text.rstrip("."))
    return weekday


def is_day(text: str) -> bool:
    """Return whether a text names a day, and no time on it but midnight."""
    if weekday_in(text) is not None:
        return True
    try:
        time = time_in(text, "day-first")
    except InputError:
        return False
    return time.day is not None and not time.seconds


def is_time(text: str) -> bool:
    """Return whether a text can be read as a duration, a time of day or a day."""
    with contextlib.suppress(InputError):
        time_in(text, "day-first")
        return True
    return is_day(text) or duration_in(text) is not None


def looks_like_time(text: str) -> bool:
    """Return whether a text seems meant as a time, a date or an amount, be it readable or not."""
    is_amount = re.fullmatch(
        r"[^\w\s]?\d[\d.,\s]*(\s[^\W\d]{1,7}[23]?\.?|[^\w\s]|kg|[mh]|min)", text
    )
    is_dated = re.search(r"\d([./-])\d+\1\d", text)
    return bool(is_amount or is_dated or _TIME_OF_DAY.search(text) or is_day(text))
