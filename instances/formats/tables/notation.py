"""How one column writes its times: as numbers in some unit, or as clock times and dates.

The column is read as a whole, since one cell may show how the others are meant.
"""

import re
from decimal import Decimal
from typing import NamedTuple

from ....runtime.errors import InputError, shown
from ..draft import decimal, is_number
from .cells import sample
from .context import Context
from .doubts import as_role, flag
from .entries import Entry
from .headers import LITERAL, SECONDS_IN, words_of
from .layout import Column
from .times import Time, date_order, duration_in, time_in

_DOTTED = re.compile(r"([01]?\d|2[0-4])[.,][0-5]\d")
_PADDED = re.compile(r"0(?!000)\d[0-5]\d")
_LONGEST_HOURS = 6  # a handling time of 25:00 is likelier to be minutes and seconds
_LEAST_SERIAL = 30_000  # spreadsheets count today's dates from here on, and Unix far beyond
_LEAST_DIGITS_OF_A_DATE = 19_000_101
_MEANINGS = {
    **{unit: f"they are {unit}" for unit in SECONDS_IN},
    "clock": "8.30 and 830 are 8:30",
    "hours": "they are hours, so 8.5 is 8:30",
}


class Reading(NamedTuple):
    """An entry with its time. A plain number counts as that many minutes."""

    entry: Entry
    time: Time
    is_plain: bool = False  # whether it is a number of which nothing says that it is on a clock


def read_column(entries: list[Entry], order: str | None, context: Context) -> list[Reading]:
    """Return the times of one column's entries, or none if the column is in doubt.

    `order` says whether days or months come first, if the file shows that.
    """
    column = entries[0].column
    texts = list(dict.fromkeys(entry.text for entry in entries))
    if column.unit not in (*SECONDS_IN, "clock", LITERAL) and _doubt_numbers(
        column, texts, context
    ):
        return []
    if column.role == "handling" and not column.unit and _doubt_long_stays(column, texts, context):
        return []
    order = order_of(column, texts, order, context)
    if order == "either":
        return []
    return [_reading(entry, order) for entry in entries]


def order_shown_by(texts: list[str]) -> str | None:
    """Return whether days or months come first, if some of these dates show it, and all agree."""
    with_slashes = [text for text in set(texts) if not re.search(r"\d\.\d\d?\.\d", text)]
    orders = set(map(date_order, with_slashes)) - {None, "either"}
    return orders.pop() if len(orders) == 1 else None


def order_of(column: Column, texts: list[str], order: str | None, context: Context) -> str | None:
    """Return the order of a column's dates. It is "either", with a doubt, if nothing shows it."""
    if column.unit in ("day-first", "month-first"):
        return column.unit
    unclear = [text for text in texts if date_order(text) == "either"]
    if order or not unclear:
        return order
    context.doubts.add(
        f"The column {shown(column.header)} has dates in which the day or the month may come "
        f"first: {sample(unclear)}.",
        as_role(column.header, f"{column.role}:day-first", "3/1 is in January"),
        as_role(column.header, f"{column.role}:month-first", "3/1 is in March"),
    )
    return "either"


def _doubt_numbers(column: Column, texts: list[str], context: Context) -> bool:
    """Record a doubt if a column's numbers may be no plain minutes, and return whether so."""
    numbers = [text for text in texts if is_number(text)]
    values = [decimal(text, f"The column {shown(column.header)}") for text in numbers]
    if not numbers:
        return False
    is_instant = column.role != "handling"
    fractions = [text for text, value in zip(numbers, values, strict=True) if value != int(value)]
    dotted = list(filter(_DOTTED.fullmatch, numbers)) if max(values) < 25 else []

    if dotted and (is_instant or fractions):
        doubt = "may be clock times or decimals"
        units = ["clock", "hours"]
    elif fractions:
        doubt = "are not whole"
        units = ["hours", "days"]
    elif any(map(_PADDED.fullmatch, numbers)) or (is_instant and _look_like_clock_times(values)):
        doubt = "may be clock times or minutes"
        units = ["clock"]
    elif is_instant and _look_like_dates(values):
        doubt = "may be dates as a program counts them, which must be written as dates"
        units = []
    elif not {"day", "days"}.isdisjoint(words_of(column.header)):
        doubt = "may be days"
        units = ["days"]
    elif context.unit_in_title:
        doubt = f"may be meant by {shown(context.unit_in_title)}"
        units = ["hours", "seconds", "days"]
    else:
        return False
    context.doubts.add(
        f"The column {shown(column.header)} has numbers that {doubt}: {sample(numbers)}.",
        *(as_role(column.header, f"{column.role}:{u}", _MEANINGS[u]) for u in (*units, "minutes")),
    )
    return True


def _look_like_clock_times(values: list[Decimal]) -> bool:
    """Return whether numbers such as 800, 930 and 1415 fit a clock better than chance would."""
    if not (min(values) >= 400 and 1000 <= max(values) <= 2400):
        return False
    minutes = {value % 100 for value in values}
    are_quarters = len(values) >= 3 and len(minutes) > 1 and minutes <= {0, 15, 30, 45}
    return are_quarters or (len(minutes) >= 8 and max(minutes) < 60)


def _look_like_dates(values: list[Decimal]) -> bool:
    """Return whether numbers lie close together and far from 0, as a few days' dates do."""
    least = _LEAST_SERIAL if len(values) > 1 else _LEAST_DIGITS_OF_A_DATE
    return min(values) >= least and 1000 * (max(values) - min(values)) < min(values)


def _doubt_long_stays(column: Column, texts: list[str], context: Context) -> bool:
    """Record a doubt if handling times may be minutes and seconds, and return whether so."""
    with_colon = [text for text in texts if re.fullmatch(r"\d{1,4}:\d\d", text)]
    long = [text for text in with_colon if int(text.split(":")[0]) >= _LONGEST_HOURS]
    if long:
        context.doubts.add(
            f"The column {shown(column.header)} may give minutes and seconds: {sample(long)}. "
            "If so, write them as 0:25:00 or 25 min.",
            as_role(column.header, "handling:clock", "they are hours and minutes"),
        )
    return bool(long)


def _reading(entry: Entry, order: str | None) -> Reading:
    """Read one cell, in its column's unit."""
    column = entry.column
    text = entry.text
    if column.unit == "clock" and is_number(text):
        text = _with_colons(text, column.header)
    if is_number(text):
        seconds = decimal(text, entry.where) * SECONDS_IN.get(column.unit, 60)
        # Hours, seconds and days are real time. Minutes may also be the paper's time unit.
        is_real_time = column.unit in SECONDS_IN and column.unit != "minutes"
        reading = Reading(entry, Time(round(seconds)), is_plain=not is_real_time)
    elif entry.option == "handling" or (re.search("[a-zA-Z]$", text) and duration_in(text)):
        reading = _duration_reading(entry, text)
    else:
        try:
            reading = Reading(entry, time_in(text, order))
        except InputError as error:
            advice = f"If it means none, give {flag('replace', f'{entry.text}=')}."
            raise InputError(f"{entry.where}: {error} {advice}") from None
    if (reading.time.seconds or 0) < 0 and entry.option != "due":
        raise InputError(f"{entry.where}: {entry.text} is negative.")
    return reading


def _duration_reading(entry: Entry, text: str) -> Reading:
    """Read a cell such as 20 min. As a point in time, it counts from time 0."""
    seconds = duration_in(text)
    if seconds is None:
        raise InputError(
            f"{entry.where}: expected a duration such as 20, 20 min or 0:20, found "
            f"{shown(str(entry.text))}."
        )
    return Reading(entry, Time(seconds), is_plain=True)


def _with_colons(text: str, header: str) -> str:
    """Return a clock time that is written as a number, such as 0830 or 8.30, as 8:30."""
    whole, _, fraction = text.replace(",", ".").partition(".")
    is_hhmm = len(whole) > 2 or re.search(r"(?i)h\W?mm|24\W?h|military", header)
    if not is_hhmm or fraction.strip("0"):
        return f"{whole}:{fraction:0<2}"  # a spreadsheet drops the last zeros of 8.30 and 8.00
    if re.search(r"(?i)mm\W?ss", header):
        digits = whole.zfill(6)
        return f"{digits[:-4]}:{digits[-4:-2]}:{digits[-2:]}"
    digits = whole.zfill(4)
    return f"{digits[:-2]}:{digits[-2:]}"
